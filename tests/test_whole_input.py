"""No input is rounded, merged or ignored without a word."""

import warnings
from fractions import Fraction

import cvxpy as cp
import mpmath
import networkx as nx
import numpy as np
import pytest

import stab2

pytestmark = pytest.mark.filterwarnings("error::stab2.Stab2Warning")

PATH = nx.path_graph(3)
HAS_LONG_DOUBLES = np.finfo(np.longdouble).nmant > 60


@pytest.mark.parametrize("weight", ["weight", None])
def test_parallel_edges_add_up(weight):
    graph = nx.MultiGraph([(0, 1), (0, 1), (0, 1), (1, 2), (0, 2)])
    problem = stab2.MaxCut(graph, weight=weight)
    assert stab2.check_certificate(stab2.solve(problem, jobs=1), problem).optimum == 4


def wide(kind):
    if kind == "mpmath":
        with mpmath.workdps(40):
            return [mpmath.mpf(2**60), mpmath.mpf(2**60 + 1)]
    if not HAS_LONG_DOUBLES:
        pytest.skip("numpy's longdouble is a double here")
    return np.array([2**60, 2**60 + 1], np.longdouble)


@pytest.mark.parametrize("kind", ["longdouble", "mpmath"])
def test_wide_floats_keep_their_digits(kind):
    weights, edge = wide(kind), nx.path_graph(2)
    result = stab2.solve(edge, weight=weights, jobs=1)
    assert result.solution == (1,)
    assert stab2.check_certificate(result, edge, iter(weights)).optimum == 2**60 + 1
    nx.set_edge_attributes(edge, weights[1], "weight")
    assert stab2.solve(stab2.MaxCut(edge), jobs=1).optimum == 2**60 + 1
    assert stab2.solve(stab2.Qubo([[weights[1]]]), jobs=1).optimum == 2**60 + 1


def test_a_certificate_for_rounded_weights_opens_with_a_warning():
    edge = nx.path_graph(2)
    stored = stab2.solve(edge, weight=list(map(float, wide("mpmath"))), jobs=1)
    with pytest.warns(stab2.Stab2Warning, match="rounded to doubles"):
        assert stab2.check_certificate(stored, edge, wide("mpmath")).optimum == 2**60
    with pytest.raises(stab2.VerificationError, match="other weights"):
        stab2.check_certificate(stored, edge, [2**60, 2**60 + 1])


def test_a_tiny_entry_of_an_adjacency_matrix_is_an_edge():
    tiny = Fraction(1, 10**400)
    assert stab2.solve([[0, tiny], [tiny, 0]], jobs=1).optimum == 1
    with pytest.raises(stab2.InputError, match="not symmetric"):
        stab2.solve([[0, tiny], [0, 0]])


HALVES = np.eye(3) / 2
TAKING_ARRAYS = {
    "adjacency matrix": lambda m: stab2.bound(m(nx.to_numpy_array(PATH))),
    "weight": lambda m: stab2.bound(PATH, weight=m(np.arange(1, 4))),
    "subsets": lambda m: stab2.bound(PATH, subsets=m(np.array([[0, 1]]))),
    "nodelist": lambda m: stab2.Qubo(HALVES, nodelist=m(np.arange(3))),
    "Qubo": lambda m: stab2.Qubo(m(HALVES)),
    "rows of a Qubo": lambda m: stab2.Qubo(list(m(HALVES))),
    "MaxCut": lambda m: stab2.MaxCut(m(nx.to_numpy_array(PATH))),
    "membership": lambda m: stab2.membership(m(HALVES)),
    "its diagonal": lambda m: stab2.membership(HALVES, diagonal=m(np.ones(3) / 2)),
    "separate": lambda m: stab2.separate(m(HALVES), 3),
    "diagonal": lambda m: stab2.separate(HALVES, 3, diagonal=m(np.ones(3) / 2)),
    "constraints": lambda m: stab2.exact_subgraph_constraints(m(HALVES), [(0, 1)]),
    "Polyhedron": lambda m: stab2.Polyhedron(m(HALVES)),
    "orbit_of": lambda m: stab2.facet_table(2).orbit_of(m(np.array([1, -1, 1])), 1),
    "graph_polytope": lambda m: stab2.graph_polytope(m(nx.to_numpy_array(PATH))),
}


@pytest.mark.parametrize("call", TAKING_ARRAYS.values(), ids=TAKING_ARRAYS)
def test_masked_entries_are_refused(call):
    def with_first_masked(array):
        return np.ma.array(array, mask=np.arange(array.size).reshape(array.shape) == 0)

    with pytest.raises(stab2.InputError, match="masked entries"):
        call(with_first_masked)
    call(lambda array: np.ma.array(array, mask=False))


@pytest.mark.parametrize(
    "call",
    [
        lambda **graph: stab2.membership(np.eye(3), form="cut", **graph),
        lambda **graph: stab2.separate(np.eye(3), 3, form="cut", **graph),
        lambda **graph: stab2.exact_subgraph_rows(3, [(0, 1, 2)], form="cut", **graph),
        lambda **graph: stab2.exact_subgraph_constraints(
            cp.Variable((3, 3), PSD=True), [(0, 1, 2)], form="cut", **graph
        ),
    ],
    ids=["membership", "separate", "rows", "constraints"],
)
def test_the_cut_form_says_that_it_ignores_edges(call):
    with pytest.warns(stab2.Stab2Warning, match="only names the rows"):
        call(graph=PATH)
    call(graph=nx.empty_graph(3))
    call(nodelist=[0, 1, 2])


def test_so_does_the_command(cli, cases):
    run = cli("member", cases / "correlations.txt", "--form", "cut", "--graph", cases / "k22.txt")
    assert "only names the rows" in run.stderr


def with_capacities():
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 5), (1, 2, 3)], weight="capacity")
    return graph


def test_numbers_beside_missing_edge_weights_get_a_warning():
    with pytest.warns(stab2.Stab2Warning, match="weight='capacity'"):
        stab2.MaxCut(with_capacities())
    for weight, optimum in (None, 2), ("capacity", 8):
        assert stab2.solve(stab2.MaxCut(with_capacities(), weight), jobs=1).optimum == optimum


def write_dot(graph, path):
    edges = (f"{u} -- {v} [capacity={c}];\n" for u, v, c in graph.edges(data="capacity"))
    path.write_text(f"graph {{\n{''.join(edges)}}}\n")


@pytest.mark.parametrize(
    "write", [nx.write_edgelist, nx.write_gml, nx.write_graphml, nx.write_gexf, write_dot]
)
def test_and_so_do_those_in_a_file(write, cli, tmp_path):
    write(with_capacities(), path := tmp_path / "graph")
    assert "1 is taken for it, not 'capacity'" in cli("solve", path, "--problem", "maxcut").stderr
    assert "warning" not in cli("solve", path).stderr


@pytest.mark.parametrize(
    "write", [nx.write_edgelist, nx.write_gml, nx.write_graphml, nx.write_gexf]
)
def test_a_file_without_attributes_gets_none(write, cli, tmp_path):
    write(PATH, path := tmp_path / "graph")
    assert "warning" not in cli("solve", path, "--problem", "maxcut").stderr


def test_the_commands_print_these_warnings(cli, cases):
    solved = cli("solve", cases / "capacity.edgelist", "--problem", "maxcut")
    assert "not 'capacity'" in solved.stderr
    converted = cli("traf", cases / "bracket.ieq", "--output", "-")
    assert "'(1/2)' is taken as a label" in converted.stderr


def test_decimal_commas_between_blanks(cli, cases, tmp_path):
    assert (
        "max cut      8.75\n"
        in cli("solve", cases / "decimal_comma.mc", "--problem", "maxcut").stdout
    )
    (path := tmp_path / "q.txt").write_text("1,5 0 0\n0 -1 0\n0 0 0,25\n")
    assert "upper bound  1.75 " in cli("solve", path, "--problem", "qubo").stdout


def test_arguments_without_a_use_are_named(cli, cases, tmp_path):
    with pytest.raises(stab2.InputError, match="no edge attribute"):
        stab2.MaxCut(nx.to_numpy_array(PATH), weight="capacity")
    with pytest.raises(stab2.InputError, match="no order"):
        stab2.Polyhedron([{1, 0}])
    (path := tmp_path / "q.txt").write_text("1 0\n0 1\n")
    run = cli("solve", path, "--problem", "qubo", "--graph", cases / "third.dimacs")
    assert "ignores the vertex weights" in run.stderr
    run = cli("check", cases / "split_orbit.json", "empty:4", "--jobs", 2)
    assert "--jobs is ignored" in run.stderr


@pytest.mark.parametrize(
    ("rows", "label"),
    [
        ("INEQUALITIES_SECTION\n(1/2)x1 + x2 <= 3", "(1/2)"),
        ("INEQUALITIES_SECTION\n(2)x1 + x2 <= 3", "(2)"),
        ("INEQUALITIES_SECTION\n(2) x1 + x2 <= 3\nx1 >= 0", "(2)"),
        ("INEQUALITIES_SECTION\n(-1) x1 <= 3", "(-1)"),
        ("INEQUALITIES_SECTION\n(x1 + x2) <= 3", "(x1 + x2)"),
        ("CONV_SECTION\n0 0\n(3 3)", "(3 3)"),
        ("Vertices:\n0 0\n(3, 3)", "(3, 3)"),
        ("INEQUALITIES_SECTION\n(1) x1 <= 3\n( 2) -x2 <= 0", None),
        ("INEQUALITIES_SECTION\n(first row) x1 <= 3\n(7) -x2 <= 0\nx2 <= 1", None),
        ("CONV_SECTION\n(1) 0 0\n3 3", None),
    ],
)
def test_a_bracketed_number_that_is_taken_as_a_label(rows, label, tmp_path):
    (path := tmp_path / "file").write_text(f"DIM = 2\n{rows}\nEND\n")
    with warnings.catch_warnings(record=True, action="always") as caught:
        stab2.Polyhedron.read(path)
    assert [f"'{label}' is taken as a label" in str(w.message) for w in caught] == (
        [True] if label else []
    )
