"""Variable elimination: its optima, its orders, its limits, and the components that it gathers."""

import json
import random
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import stab2
from stab2.graphs.quadratic import as_problem
from stab2.presolve.elimination.optimum import solve_by_elimination
from stab2.presolve.elimination.orders import OrderSearch
from stab2.presolve.settings import EliminationSettings, PresolveSettings
from stab2.presolve.steps import PRESOLVE_STEPS, presolve
from stab2.presolve.subproblem import Optimum, Subproblem
from stab2.proofs.checker import MAX_WORK
from stab2.runtime.deadline import NEVER, Deadline
from tests.search.searches import KINDS, SEMIDEFINITE, brute_force, proved, random_problem
from tests.settings import changed

LIMITS = EliminationSettings()
# With these, every heuristic is tried however good the first order is.
THOROUGH = replace(LIMITS, negligible_work_per_vertex=0)


def only(*steps, **fields):
    """Return the settings of a search with just these steps of presolve."""
    skipped = frozenset(PRESOLVE_STEPS) - {*steps}
    fields = {f"node__presolve__{name}": value for name, value in fields.items()}
    return changed(SEMIDEFINITE, node__presolve__skipped_steps=skipped, **fields)


def records_of(result):
    return [*map(json.loads, result.certificate.lines())][1:]


def shuffled(graph):
    """Return the graph with its vertices in a random order."""
    vertices = random.Random(0).sample(list(graph), len(graph))
    copy = nx.empty_graph(vertices)
    copy.add_edges_from(graph.edges)
    return nx.convert_node_labels_to_integers(copy)


def problem_on(kind, graph, weight=lambda r: r.randint(1, 9)):
    """Return a problem whose links are the edges. In a QUBO, a third of them are constraints."""
    r = random.Random(0)
    graph = nx.convert_node_labels_to_integers(graph)
    if kind == "stable":
        return as_problem(graph, {v: weight(r) for v in graph})
    terms = {edge: weight(r) * r.choice([1, -1]) for edge in graph.edges}
    if kind == "maxcut":
        nx.set_edge_attributes(graph, terms, "weight")
        return stab2.MaxCut(graph)
    constraints = nx.empty_graph(graph)
    constraints.add_edges_from(list(graph.edges)[::3])
    return stab2.Qubo({(v, v): weight(r) for v in graph} | terms, constraints)


def width_of(graph, settings=THOROUGH):
    search = OrderSearch(Subproblem.of(as_problem(shuffled(graph))), settings, NEVER)
    return search.tree(search.order).widths.max()


@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_is_that_of_brute_force(kind):
    settings = only("elimination", elimination=THOROUGH)
    leaves = 0
    for seed in range(150):
        problem = random_problem(kind, seed, range(5, 13))
        result = proved(problem, settings)
        assert result.exact_optimum == brute_force(problem), seed
        leaves += "order" in records_of(result)[0]
    assert leaves > 100


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("bits", [*range(50, 66), *range(114, 130), 400])
def test_no_length_of_the_gains_overflows(kind, bits):
    def weight(r):
        return 2**bits - r.randint(1, 3)

    for graph in (nx.complete_graph(9), nx.wheel_graph(8), nx.star_graph(2)):
        problem = problem_on(kind, graph, weight)
        assert proved(problem, only("elimination")).exact_optimum == brute_force(problem)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("weight", [lambda r: r.randint(1, 9), lambda r: r.random()])
def test_wider_graphs_agree_with_the_checker(kind, weight):
    for graph in (
        nx.grid_2d_graph(5, 12, periodic=True),
        nx.random_regular_graph(3, 60, 1),
        nx.barabasi_albert_graph(70, 2, 1),
        nx.complete_bipartite_graph(7, 30),
    ):
        result = proved(problem_on(kind, graph, weight), only("elimination"))
        assert result.status == "optimal" and "order" in records_of(result)[0]


@pytest.mark.parametrize("kind", KINDS)
def test_a_leaf_is_resumed_from_a_checkpoint(kind, tmp_path):
    problem = problem_on(kind, nx.grid_2d_graph(4, 9), lambda r: Fraction(r.randint(1, 9), 21))
    first = proved(problem, checkpoint=tmp_path / "log")
    saved = (tmp_path / "log").read_bytes()
    second = proved(problem, only(), checkpoint=tmp_path / "log")
    assert records_of(second) == records_of(first) and b'"order"' in saved
    assert (tmp_path / "log").read_bytes() == saved


def test_the_orders_reach_the_treewidth_of_plain_families():
    assert width_of(nx.barabasi_albert_graph(500, 1, 1)) == 1
    assert width_of(nx.complete_bipartite_graph(3, 500)) == 3
    assert width_of(nx.grid_2d_graph(12, 100)) == 12
    assert width_of(nx.grid_2d_graph(8, 100, periodic=True)) == 16


def test_a_hub_and_hanging_trees_do_not_spoil_the_sweep():
    graph = nx.grid_2d_graph(12, 60)
    grid = list(graph)
    graph.add_edges_from((v, ("leaf", v)) for v in grid)
    assert width_of(graph) == 12
    graph.add_edges_from(("hub", v) for v in grid)
    assert width_of(graph) == 13


def test_each_component_gets_the_order_that_suits_it():
    # A sweep is far too wide for the second component, and minimum degree for the first.
    branching = nx.cartesian_product(nx.balanced_tree(2, 6), nx.complete_graph(4))
    assert width_of(nx.disjoint_union(nx.grid_2d_graph(12, 100), branching)) == 12


def test_minimum_fill_improves_on_the_other_orders():
    subproblem = Subproblem.of(as_problem(nx.random_geometric_graph(600, 0.07, seed=1)))
    without_fill = replace(LIMITS, most_vertices_for_fill=0)
    works = [OrderSearch(subproblem, s, NEVER).work.sum() for s in (LIMITS, without_fill)]
    assert works[0] < works[1]


@pytest.mark.parametrize(
    "limit",
    [
        {"fixed_work": 10**4, "work_per_vertex": 10},
        {"most_work": 10**4},
        {"most_table_words": 2**7},
        {"most_table_bytes": 2**12},
    ],
    ids=lambda limit: next(iter(limit)),
)
def test_each_limit_is_kept(limit):
    subproblem = Subproblem.of(as_problem(nx.grid_2d_graph(9, 20)))
    assert solve_by_elimination(subproblem, LIMITS, NEVER).leaf["bound"] == "90"
    assert solve_by_elimination(subproblem, replace(LIMITS, **limit), NEVER) is None


def test_a_lack_of_memory_is_no_error(monkeypatch):
    monkeypatch.setattr("stab2.runtime.memory.available_memory", lambda: 0)
    subproblem = Subproblem.of(as_problem(nx.complete_graph(22)))
    assert solve_by_elimination(subproblem, LIMITS, NEVER) is None


def test_few_tables_wait_at_a_time():
    # Minimum degree takes all leaves of the tree first, and their tables would all have to wait.
    graph = nx.strong_product(nx.balanced_tree(2, 8), nx.complete_graph(4))
    settings = replace(LIMITS, most_table_bytes=2**13)
    assert solve_by_elimination(Subproblem.of(as_problem(graph)), settings, NEVER) is not None


def test_the_deadline_ends_a_long_elimination():
    subproblem = Subproblem.of(as_problem(nx.grid_2d_graph(16, 30)))
    assert solve_by_elimination(subproblem, LIMITS, Deadline.after(-1)) is None
    assert solve_by_elimination(subproblem, LIMITS, NEVER).leaf["bound"] == "240"


def test_below_a_relaxation_less_work_is_allowed():
    subproblem = Subproblem.of(stab2.MaxCut(nx.grid_2d_graph(18, 18)))
    settings = only("cheap elimination", "elimination").node.presolve
    assert presolve(subproblem, settings, NEVER, is_below_relaxation=True) is None
    assert isinstance(presolve(subproblem, settings, NEVER), Optimum)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("weight", [lambda r: r.randint(1, 9), lambda r: r.random()])
def test_the_most_work_is_within_the_default_limit_of_the_checker(kind, weight):
    for graph in (nx.path_graph(300), nx.grid_2d_graph(12, 16), nx.complete_graph(15)):
        problem = problem_on(kind, graph, weight)
        work = OrderSearch(Subproblem.of(problem), LIMITS, NEVER).work.sum()
        result = proved(problem, only("elimination"))
        max_work = MAX_WORK * work / LIMITS.most_work
        assert stab2.check_certificate(result, problem, max_work=max_work).optimum is not None


@pytest.mark.parametrize("kind", KINDS)
def test_easy_components_beside_a_hard_one_form_one_part(kind):
    easy = [nx.gnp_random_graph(2 + seed % 9, 0.6, seed) for seed in range(200)]
    graph = nx.disjoint_union_all([*easy[:100], nx.complete_graph(30), *easy[100:]])
    subproblem = Subproblem.of(problem_on(kind, graph))
    rule = presolve(subproblem, only("components", "elimination").node.presolve, NEVER)
    assert [len(part) for part in rule["parts"]] == [30, len(graph) - 30]
    assert len(presolve(subproblem, only("components").node.presolve, NEVER)["parts"]) > 150


def test_components_that_are_too_much_for_one_leaf_share_several():
    pieces = [nx.complete_graph(10 + number % 3) for number in range(30)]
    limits = replace(LIMITS, fixed_work=3 * 10**5, work_per_vertex=0)
    problem = problem_on("maxcut", nx.disjoint_union_all(pieces))
    result = proved(problem, only("components", "elimination", elimination=limits))
    rule, *leaves = records_of(result)
    assert 1 < len(rule["parts"]) == len(leaves) < 10 and all("order" in leaf for leaf in leaves)
    assert result.optimum == proved(problem).optimum


def test_dense_graphs_are_left_to_the_other_methods():
    subproblem = Subproblem.of(stab2.MaxCut(nx.gnp_random_graph(60, 0.5, 1)))
    assert presolve(subproblem, PresolveSettings(), NEVER) is None


def test_a_tree_beyond_the_limit_of_a_matrix_is_solved():
    n = 25_000
    parents = np.random.default_rng(1).integers(0, np.arange(1, n))
    result = proved(stab2.MaxCut(nx.Graph(zip(parents.tolist(), range(1, n), strict=True))))
    assert (result.optimum, result.certificate.leaves) == (n - 1, 1)
