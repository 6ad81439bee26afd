"""Which row is which vertex: `nodelist`, the warning without it, and results that say."""

import json
import warnings
from fractions import Fraction
from itertools import combinations
from types import MappingProxyType

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stab2
from stab2.proofs.certificate import to_document
from stab2.strategies import graphs, points

pytestmark = pytest.mark.filterwarnings("error::stab2.Stab2Warning")

FROM_ONE, FROM_ZERO = nx.Graph([(1, 3), (2, 3)]), nx.Graph([(0, 2), (1, 2)])
HALF = np.eye(3) / 2


def level_three(graph, nodelist):
    row = {v: i for i, v in enumerate(nodelist)}
    Y = cp.Variable((len(row) + 1,) * 2, PSD=True)
    X = Y[1:, 1:]
    model = [
        Y[0, 0] == 1,
        cp.diag(X) == Y[0, 1:],
        *(X[row[u], row[v]] == 0 for u, v in graph.edges),
    ]
    model += stab2.exact_subgraph_constraints(X, combinations(graph, 3), graph, nodelist=nodelist)
    return cp.Problem(cp.Maximize(cp.trace(X)), model).solve(solver="CLARABEL")


@pytest.mark.parametrize("order", [sorted, list])
@pytest.mark.parametrize("graph", [FROM_ONE, FROM_ZERO])
def test_a_path_has_alpha_2_in_either_order_of_the_rows(graph, order):
    assert level_three(graph, order(graph)) == pytest.approx(2, abs=1e-5)


@pytest.mark.parametrize("graph", [FROM_ONE, FROM_ZERO])
def test_weights_follow_the_nodelist_or_their_keys(graph):
    assert stab2.bound(graph, weight=[1, 5, 1], nodelist=graph.nodes).alpha == 5
    assert stab2.bound(graph, weight=[1, 5, 1], nodelist=sorted(graph)).alpha == 6
    by_vertex = dict(zip(graph, [1, 5, 1], strict=True))
    assert stab2.bound(graph, weight=by_vertex).alpha == 5
    assert stab2.bound(graph, weight=MappingProxyType(by_vertex)).alpha == 5


def test_separated_subsets_go_straight_into_the_model():
    graph = nx.empty_graph([1])
    nx.add_cycle(graph, [2, 3, 4, 5, 6])
    model = stab2.theta_model(graph)
    for _ in range(5):
        model.solve()
        model.add_subgraphs(stab2.separate(model.X.value, 3, graph=graph, tolerance=1e-4).subsets)
    assert model.solve() == pytest.approx(3, abs=1e-4)


MODEL = stab2.theta_model(nx.empty_graph(3))
PAIRINGS = {
    "constraints": lambda g, **k: stab2.exact_subgraph_constraints(
        cp.Variable((3, 3), PSD=True), [g], g, **k
    ),
    "rows": lambda g, **k: stab2.exact_subgraph_rows(3, [g], g, **k),
    "separate": lambda g, **k: stab2.separate(HALF, 3, graph=g, **k),
    "membership": lambda g, **k: stab2.membership(HALF, g, **k),
    "tighten": lambda g, **k: stab2.tighten(MODEL.problem(), MODEL.X, 2, g, **k),
    "graph_polytope": stab2.graph_polytope,
    "bound": lambda g, **k: stab2.bound(g, weight=[1, 5, 1], **k),
    "theta_model": lambda g, **k: stab2.theta_model(g, weight=np.array([1, 5, 1]), **k),
    "hierarchy_model": lambda g, **k: stab2.hierarchy_model(g, 2, weight=(1, 5, 1), **k),
    "protocol": lambda g, **k: stab2.subgraph_protocol(g, 2, weight=[1, 5, 1], **k),
    "check_certificate": lambda g, **k: stab2.check_certificate(
        stab2.bound(g, weight=[1, 5, 1], nodelist=k.get("nodelist", stab2.bound(g).nodes)),
        g,
        [1, 5, 1],
        **k,
    ),
}


@pytest.mark.parametrize("call", PAIRINGS.values(), ids=PAIRINGS)
@pytest.mark.parametrize(
    ("graph", "taken"),
    [(FROM_ONE, r"order of graph.nodes, \[1, 3, 2\]"), (FROM_ZERO, r"sorted order, \[0, 1, 2\]")],
)
def test_a_doubtful_order_gets_one_warning_at_the_callers_line(call, graph, taken):
    with pytest.warns(stab2.Stab2Warning, match=f"in the {taken}.*nodelist=") as caught:
        call(graph)
    assert [warning.filename for warning in caught] == [__file__]
    call(graph, nodelist=sorted(graph))
    call(nx.path_graph([4, 7, 9]))
    call(nx.path_graph("bca"))


def test_there_is_no_warning_where_the_order_cannot_matter():
    results = [stab2.bound(FROM_ONE), stab2.bound(FROM_ONE, weight=[3, 2, 2])]
    assert [result.alpha for result in results] == [2, 5]
    assert stab2.hierarchy_model(FROM_ONE, subsets=[(1, 2)]).nodes == (1, 3, 2)
    assert stab2.theta_model(FROM_ZERO).nodes == (0, 1, 2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"nodelist": [1, 2]}, "lacks the vertex 3"),
        ({"nodelist": [1, 2, 2]}, "repeats the vertex 2"),
        ({"nodelist": [0, 1, 2]}, "has 0, which is not a vertex"),
        ({"nodelist": [[1], 2, 3]}, "not a vertex"),
        ({"nodelist": {1, 2, 3}}, "this set does not"),
        ({"nodelist": 3}, "this int does not"),
        ({"weight": {1: 1, 2: 1}}, "no weight for the vertex 3"),
        ({"weight": {0: 1, 1: 1, 2: 1}}, "weight for 0, which is not a vertex"),
        ({"weight": {1, 2, 3}}, "dict by vertex"),
    ],
)
def test_a_bad_nodelist_or_dict_is_named(options, cause):
    with pytest.raises(stab2.InputError, match=cause):
        stab2.bound(FROM_ONE, **options)


def test_a_nodelist_names_the_rows_of_a_matrix():
    A = nx.to_numpy_array(FROM_ZERO)
    assert stab2.bound(A, nodelist=list(FROM_ZERO)).stable_set == (0, 1)
    assert stab2.separate(HALF, 3, nodelist="xyz").subsets == [("x", "y", "z")]
    with pytest.raises(stab2.InputError, match="order 3, but nodelist has 2"):
        stab2.membership(HALF, nodelist="xy")


def test_a_variable_that_is_not_symmetric_gets_a_warning():
    plain = cp.Variable((4, 4))
    for X in (plain, plain[1:, 1:], plain.T, plain[[0, 1, 3]][:, [0, 1, 3]]):
        with pytest.warns(stab2.Stab2Warning, match="not declared symmetric"):
            stab2.exact_subgraph_constraints(X, [(0, 1)])
    for X in (plain + plain.T, cp.Variable((4, 4), symmetric=True)[1:, 1:]):
        assert stab2.exact_subgraph_constraints(X, [(0, 1)])


def test_member_warns_of_a_files_order_and_lets_the_user_choose(cli, tmp_path):
    (tmp_path / "g").write_text("1: 3\n3: 1 2\n2: 3\n")
    (tmp_path / "X").write_text("1 1 0\n1 1 0\n0 0 0\n")
    for order, inside in ((None, False), ("file", False), ("sorted", True), ("2, 1, 3", True)):
        flags = ["--nodelist", order] if order else []
        run = cli("member", tmp_path / "X", "--graph", tmp_path / "g", "--json", *flags)
        assert json.loads(run.stdout)["inside"] == inside
        assert ("the file's order, 1, 3, 2" in run.stderr) == (order is None)
    for command in (["vertices"], ["export", "--level", 0], ["facets", "--graph"]):
        assert "rows of X are the vertices 1, 3, 2" in cli(*command, tmp_path / "g").stderr


@st.composite
def disguises(draw):
    """Draw a point, and its graph under other names, built in another order."""
    point = draw(points(graphs(2, 5)))
    n = len(point.graph)
    names = [range(n), range(1, n + 1), range(-7, 99, 9), "vwxyz", [(0, 1), "a", 2, 0.5, 0]]
    name = draw(st.permutations(draw(st.sampled_from(names))[:n]))
    graph = nx.empty_graph(draw(st.permutations(name)))
    graph.add_edges_from(
        (name[u], name[v]) for u, v in draw(st.permutations(list(point.graph.edges)))
    )
    weights = draw(st.lists(st.integers(1, 9), min_size=n, max_size=n))
    return point, weights, graph, name


def exact_answers(X, graph, name):
    """Return what must not change at all, with vertices as rows."""
    row, options = {v: i for i, v in enumerate(name)}, {"nodelist": name}
    member, polytope = stab2.membership(X, graph, **options), stab2.graph_polytope(graph, **options)
    found = stab2.separate(1.5 * X.astype(float), 3, graph=graph, **options)
    A, b = stab2.exact_subgraph_rows(len(X), combinations(name, min(3, len(X))), graph, **options)
    for result in (member, polytope, found):
        assert result.nodes == tuple(name)
    assert [tuple(row[v] for v in subset) for subset in found.subsets] == [
        c.subset for c in found.cuts
    ]
    combination = {tuple(row[v] for v in s): w for s, w in (member.combination or {}).items()}
    return [
        (member.inside, member.a, member.b, combination),
        (polytope.vertices, polytope.A.tolist(), polytope.b.tolist()),
        found.cuts,
        (A.toarray().tolist(), b.tolist()),
    ]


@settings(max_examples=25)
@given(disguises())
def test_a_nodelist_makes_names_and_insertion_order_irrelevant(case):
    point, weights, graph, name = case
    rows = list(point.graph)
    assert exact_answers(point.X, graph, name) == exact_answers(point.X, point.graph, rows)
    assert level_three(graph, name) == pytest.approx(level_three(point.graph, rows), abs=1e-5)
    ours = stab2.bound(graph, 3, weight=weights, nodelist=name)
    plain = stab2.bound(point.graph, 3, weight=weights)
    assert (ours.nodes, ours.X.tolist()) == (tuple(name), plain.X.tolist())
    verdict = stab2.check_certificate(to_document(plain.certificate), graph, weights, nodelist=name)
    assert verdict.upper_bound == ours.certificate.bound


@given(disguises(), st.data())
def test_points_are_drawn_in_the_order_of_the_nodelist(case, data):
    point, _, graph, name = case
    drawn = data.draw(points(graph, nodelist=name))
    assert drawn.nodes == tuple(name)
    assert stab2.membership(drawn.X, point.graph).inside == (drawn.kind != "outside")


def values(graph, name, weights):
    """Return what needs no nodelist, since all is given and read by vertex."""
    weight = dict(zip(name, weights, strict=True))
    nx.set_node_attributes(graph, weight, "w")
    subsets = list(combinations(name[1:], 2))
    result = stab2.bound(graph, subsets=subsets, weight=weight)
    assert not graph.subgraph(result.stable_set).edges
    assert sum(map(weight.get, result.stable_set)) == result.lower_bound
    reinserted = nx.empty_graph(reversed(list(graph)))
    reinserted.add_edges_from(graph.edges)
    model = stab2.theta_model(graph, weight="w")
    theta = model.solve()
    assert [weight[v] for v in model.nodes] @ model.X.value.diagonal() == pytest.approx(theta)
    return [
        theta,
        result.upper_bound,
        float(stab2.check_certificate(result, reinserted, weight).upper_bound),
        stab2.hierarchy_model(graph, subsets=subsets, hierarchy="cesh", weight=weight).solve(),
        stab2.subgraph_protocol(graph, 5, weight=weight).esh.upper_bound,
        next(stab2.sweep([graph], 3, weight="w", jobs=1)).upper_bound,
    ]


@pytest.mark.slow
@settings(max_examples=25)
@given(disguises())
def test_without_a_nodelist_the_values_are_the_same(case):
    point, weights, graph, name = case
    expected = values(point.graph, list(point.graph), weights)
    assert values(graph, name, weights) == pytest.approx(expected, abs=2e-4)


@settings(max_examples=25)
@given(disguises())
def test_the_default_order_is_the_one_that_the_result_states(case):
    point, _, graph, name = case
    with warnings.catch_warnings(action="ignore"):
        rows = [name.index(v) for v in stab2.graph_polytope(graph).nodes]
        answer = stab2.membership(point.X[np.ix_(rows, rows)], graph, tolerance=Fraction(0))
    assert answer.inside == (point.kind != "outside")


def test_every_public_function_of_a_graph_takes_a_nodelist():
    from inspect import isfunction, signature

    public = [getattr(stab2, name) for name in stab2.__all__] + [points]
    takes = [signature(function).parameters for function in public if isfunction(function)]
    assert (
        sum("graph" in names for names in takes) == sum("nodelist" in names for names in takes) > 10
    )
