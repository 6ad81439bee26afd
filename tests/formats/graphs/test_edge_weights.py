"""Edge weights are read exactly from every format that has them, and harm no stable set."""

import io
import json
import math
from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import scipy.io
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import sparse

import stab2
from stab2.cli.problem_input import ProblemInput

pytestmark = pytest.mark.filterwarnings("error::stab2.Stab2Warning")

# A path on four vertices. @ stands for the weight of its second edge.
TEXTS = {
    "rudy": "4 3\n1 2 3\n2 3 @\n3 4 -2\n",
    "plain": "0 1 3\n1 2 @\n2 3 -2\n",
    "names": "a b 3\nb c @\nc d -2\nb a 3\nc b @\nd c -2\n",
    "csv": "id,weight,source,target,year\n0,3,a,b,1999\n1,@,b,c,2000\n2,-2,c,d,2001\n",
    "networkx": "0 1 {'weight': 3}\n1 2 {'c': 7, 'weight': @}\n2 3 {'weight': np.float64(-2.0)}\n",
    "dimacs": "p edge 4 3\ne 1 2 3\ne 2 3 @\ne 3 4 -2\n",
    "arcs": "p sp 4 6\na 1 2 3\na 2 1 3\na 2 3 @\na 3 2 @\na 3 4 -2\na 4 3 -2\n",
    "pace": "p tw 4 3\n1 2 3\n2 3 @\n3 4 -2\n",
    "metis": "4 3 011\n5 2 3\n5 1 3 3 @\n5 2 @ 4 -2\n5 3 -2\n",
    "mtx": "%%MatrixMarket matrix coordinate real symmetric\n4 4 3\n2 1 3\n3 2 @\n4 3 -2\n",
    "array": "%%MatrixMarket matrix array real symmetric\n4 4\n0\n3\n0\n0\n0\n@\n0\n0\n-2\n0\n",
    "matrix": "0 3 0 0\n3 0 @ 0\n0 @ 0 -2\n0 0 -2 0\n",
    "graphml": """<graphml><key id="w" for="edge" attr.name="weight"><default>3</default></key>
<graph edgedefault="undirected"><node id="a"/><node id="b"/><node id="c"/><node id="d"/>
<edge source="a" target="b"/>
<edge source="b" target="c"><data key="w">@</data></edge>
<edge source="d" target="c"><data key="w">-2</data></edge></graph></graphml>""",
    "gexf": """<gexf><graph><nodes><node id="a"/><node id="b"/><node id="c"/><node id="d"/></nodes>
<edges><edge source="a" target="b" weight="3"/>
<edge source="b" target="c" weight="@"/>
<edge source="d" target="c" weight="-2"/></edges></graph></gexf>""",
    "gml": """graph [ node [id 0] node [id 1] node [id 2] node [id 3]
edge [source 0 target 1 value 3]
edge [source 1 target 2 value @]
edge [source 3 target 2 value -2] ]""",
    "dot": """graph { a [weight=9]; b; c; d; edge [weight=3]
{ edge [weight=@] b -- c }
a -- b; c -- d [color=red, weight="-2"] }""",
    "pajek": "*Vertices 4\n*Edges\n1 2 3 c Blue\n2 3 @\n*Arcs\n3 4 -2\n4 3 -2\n",
    "pajek matrix": "*Vertices 4\n*Matrix\n0 3 0 0\n3 0 @ 0\n0 @ 0 -2\n0 0 -2 0\n",
    "dl": "dl n=4 format=edgelist1\ndata:\n1 2 3\n2 3 @\n3 4 -2\n",
    "dl matrix": "dl n=4 format=lowerhalf\ndata:\n0\n3 0\n0 @ 0\n0 0 -2 0\n",
    "lgl": "# a\nb 3\n# b\nc @\n# c\nd -2\n",
}


@pytest.fixture
def saved(tmp_path):
    def save(content, name="graph"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def terms(path, format=None):
    return stab2.MaxCut(stab2.read_graph(path, format)).terms


@pytest.mark.parametrize("word", ["0.1", "1e-1"])
@pytest.mark.parametrize("name", TEXTS)
def test_the_weights_keep_every_digit(name, word, saved, cli):
    path = saved(TEXTS[name].replace("@", word), "graph.lgl" if name == "lgl" else "graph")
    assert terms(path) == {(0, 1): 3, (1, 2): Fraction(1, 10), (2, 3): -2}
    run = cli("bound", path, "--problem", "maxcut", "--json")
    # The float 3.1 is above 31/10, so it is no lower bound.
    assert json.loads(run.stdout)["lower_bound"] == math.nextafter(3.1, 0)
    assert "with edge weights" in run.stderr and "warning" not in run.stderr


@pytest.mark.parametrize("word", ["abc", "nan"])
@pytest.mark.parametrize("name", TEXTS)
def test_a_weight_that_is_no_number_is_reported_with_its_line(name, word, saved, cli):
    text = TEXTS[name]
    path = saved(text.replace("@", word), "graph.lgl" if name == "lgl" else "graph")
    format = ["--input-format", "lgl"] if name == "lgl" else []
    run = cli("bound", path, "--problem", "maxcut", *format)
    line = 1 + text.count("\n", 0, text.index("@"))
    assert (run.returncode, run.stdout) == (2, "") and f"line {line}:" in run.stderr
    assert word in run.stderr


@pytest.mark.parametrize("name", ["dimacs", "graphml", "gml", "dot", "csv"])
def test_a_bad_weight_stops_a_max_cut_and_no_stable_set(name, saved):
    graph = stab2.read_graph(saved(TEXTS[name].replace("@", "abc")))
    assert stab2.bound(graph).alpha == 2
    assert stab2.bound(stab2.MaxCut(graph, None)).optimum == 3
    with pytest.raises(
        stab2.FormatError, match=r"graph, line \d: the weight 'abc' is not a number"
    ):
        stab2.MaxCut(graph)


def test_networkx_sees_the_same_graph_with_or_without_weights(saved):
    graph = stab2.read_graph(saved(TEXTS["rudy"].replace("@", "1/3")))
    assert nx.to_numpy_array(graph).sum() == 6
    nx.write_graphml(graph, io.BytesIO())


def test_binary_matrices(saved):
    W = np.array([[0, 0.1, 0], [0.1, 0, -2], [0, -2, 0]])
    for write in (np.save, lambda f, A: scipy.io.savemat(f, {"W": sparse.csc_array(A)})):
        stream = io.BytesIO()
        write(stream, W)
        assert terms(saved(stream.getvalue())) == {(0, 1): Fraction(0.1), (1, 2): -2}


def test_repeated_edges_add_up_with_a_warning(saved):
    with pytest.warns(stab2.Stab2Warning, match="line 3: the edge from '2' to '1' is listed again"):
        assert terms(saved("p edge 3 3\ne 1 2 3\ne 2 1 4\ne 2 3 1\n")) == {(0, 1): 7, (1, 2): 1}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("p sp 2 2\na 1 2 3\na 2 1 4\n", "line 2: the edge from '1' to '2' weighs 3, but 4"),
        ("p sp 2 2\na 1 2 1e5000\na 2 1 4\n", "line 2: .* weighs 10{5000}, but 4"),
        ("p edge 3 2\ne 1 2 3\ne 2 3\n", "line 3: this edge has no weight"),
        ("a;b;1,000\nb;c;2\nc;a;2\nc;d;2\n", "line 1: .* thousands comma"),
        ("a;b;1,5\nb;c;1.200\nc;a;2\nc;d;2\n", "line 2: .* thousands point"),
        ("0;1,5;0\n1,5;0;1.200\n0;1.200;0\n", "line 2: .* thousands point"),
        ("source,target,weight\na,b,\nb,c,\n", "line 2: the weight '' is not a number"),
    ],
)
def test_weights_in_doubt_are_refused(text, cause, saved):
    with pytest.raises(stab2.FormatError, match=cause):
        terms(saved(text))


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("3 2\n1 2 15\n2 3 1", "the last weight may be cut short"),
        ("source,target,year\na,b,1999\nb,c,2000\n", "no column is headed weight"),
    ],
)
def test_doubts_are_warned_of_once_the_weights_are_used(text, doubt, saved):
    graph = stab2.read_graph(saved(text))
    with pytest.warns(stab2.Stab2Warning, match=doubt):
        stab2.MaxCut(graph)


def test_the_smallest_rudy_file_is_no_adjacency_list(saved):
    assert terms(saved("2 1\n1 2 2\n")) == {(0, 1): 2}


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(1, 14), st.sampled_from([1, 2, 99]), st.data())
def test_any_rudy_file(saved, n, largest, data):
    pairs = data.draw(st.permutations([*combinations(range(n), 2)]))
    pairs = pairs[: data.draw(st.integers(0, len(pairs)))]
    least = data.draw(st.sampled_from([-largest, 0, 1]))
    weights = {pair: data.draw(st.integers(least, largest)) for pair in pairs}
    lines = [f"{n} {len(pairs)} ", *(f"{i + 1} {j + 1} {w}" for (i, j), w in weights.items())]
    path = saved("\n".join(lines) + "\n")
    problem = ProblemInput("maxcut", None, False, False, None).load(path)
    assert (problem.n, problem.terms) == (n, weights)
    assert not pairs or terms(path) == weights


def long_path(layout, weights):
    """Return a path with these weights, as a file that the readers take many lines at a time."""
    n = len(weights) + 1
    m = len(weights)
    head, line = {
        "rudy": (f"{n} {m}\n", "{v} {u} {w}\n"),
        "csv": ("source,target,weight\n", "{u},{v},{w}\n"),
        "dimacs": (f"p edge {n} {m}\n", "e {v} {u} {w}\n"),
        "arcs": (f"p sp {n} {2 * m}\n", "a {u} {v} {w}\na {v} {u} {w}\n"),
        "mtx": (f"%%MatrixMarket matrix coordinate real symmetric\n{n} {n} {m}\n", "{v} {u} {w}\n"),
    }[layout]
    order = np.random.default_rng(0).permutation(m).tolist()
    return head + "".join(line.format(u=k + 1, v=k + 2, w=weights[k]) for k in order)


@pytest.mark.parametrize("layout", ["rudy", "csv", "dimacs", "arcs", "mtx"])
def test_each_edge_of_a_long_file_gets_its_own_weight(layout, saved):
    weights = [f"{k % 701 - 350}.{k % 9 + 1}" for k in range(12_000)]
    expected = {(k, k + 1): Fraction(weight) for k, weight in enumerate(weights)}
    assert dict(terms(saved(long_path(layout, weights)))) == expected


@pytest.mark.parametrize("layout", ["rudy", "csv", "dimacs", "arcs"])
def test_a_bad_weight_in_a_long_file_is_reported_at_its_first_line(layout, saved):
    text = long_path(layout, ["1.2.3" if k % 100 == 50 else "7" for k in range(300)])
    line = text[: text.index("1.2.3")].count("\n") + 1
    with pytest.raises(stab2.FormatError, match=f"line {line}: "):
        ProblemInput("maxcut", None, False, False, None).load(str(saved(text)))


def test_many_vertex_weights_are_read_and_checked(saved):
    head = "p edge 30 1\n" + "".join(f"n {v} {v % 4}.5\n" for v in range(30, 0, -1))
    graph = stab2.read_graph(saved(head + "e 1 2\n"))
    assert dict(graph.nodes(data="weight")) == {v: v % 4 + Fraction(1, 2) for v in range(1, 31)}
    with pytest.raises(stab2.FormatError, match="line 32: vertex 4 already has another weight"):
        stab2.read_graph(saved(head + "n 4 1\ne 1 2\n"))
    with pytest.raises(stab2.FormatError, match="line 33: vertex 31 is out of range"):
        stab2.read_graph(saved(head + "n 4 0.50\nn 31 1\ne 1 2\n"))
