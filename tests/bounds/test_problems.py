"""Max-cut and QUBO, against brute force and against plain cvxpy models."""

import pickle
from fractions import Fraction
from itertools import combinations, product

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import stab2
from stab2.proofs.certificate import to_document
from stab2.runtime.figures import float_below

WEIGHTS = st.fractions(-5, 5, max_denominator=4) | st.sampled_from([0, 1, -1, 0.1])
OPTIMA = {
    **{"g05_60.0": 536, "g05_80.0": 929, "g05_100.0": 1430, "g05_100.4": 1440},
    **{"pm1s_100.0": 127, "pm1d_80.0": 227, "w01_100.0": 651},
    **{"be100.1.sparse.mc": 19412, "be120.3.1.sparse.mc": 13067, "bqp250-1.sparse.mc": 45607},
}


def checked(problem, *arguments, **options):
    result = stab2.bound(problem, *arguments, **options)
    verdict = stab2.check_certificate(to_document(result.certificate), problem)
    proved = verdict.lower_bound if problem.minimize else verdict.upper_bound
    assert proved == result.certificate.bound
    assert result.lower_bound <= proved <= result.upper_bound
    assert options.get("subsets") or verdict.order <= result.level
    return result


def cut_value(graph, side):
    weights = graph.edges(data="weight", default=1)
    return sum(Fraction(w) for u, v, w in weights if (u in side) != (v in side))


def subsets_of(n):
    return [{i for i in range(n) if bits[i]} for bits in product((0, 1), repeat=n)]


@st.composite
def weighted_edges(draw):
    graph, density = nx.empty_graph(draw(st.integers(0, 8))), draw(st.integers(1, 3))
    for u, v in combinations(graph, 2):
        if draw(st.integers(0, 3)) < density:
            graph.add_edge(u, v, weight=draw(WEIGHTS))
    return graph


@settings(max_examples=150)
@given(weighted_edges(), st.integers(0, 9))
def test_a_small_max_cut(graph, level):
    best = max(cut_value(graph, side) for side in subsets_of(len(graph)))
    result = checked(stab2.MaxCut(graph), level)
    assert result.problem == "maxcut" and result.level_solved
    assert result.certificate.bound >= best == cut_value(graph, set(result.solution))
    assert result.lower_bound == float_below(best) and result.optimum in (None, float(best))
    assert result.X.diagonal() == pytest.approx(np.ones(len(graph)))
    if level >= len(graph):
        assert result.upper_bound == pytest.approx(float(best), abs=2e-4)


@pytest.mark.slow
@settings(max_examples=150)
@given(weighted_edges(), st.integers(0, 8), st.booleans(), st.booleans(), st.data())
def test_a_small_qubo(graph, level, is_restricted, minimize, data):
    n = len(graph)
    Q = [[data.draw(st.just(0) | WEIGHTS) for _ in range(n)] for _ in range(n)]
    allowed = [x for x in subsets_of(n) if not (is_restricted and graph.subgraph(x).edges)]
    values = [sum(Fraction(Q[i][j]) for i in x for j in x) for x in allowed]
    best, sign = (min(values), -1) if minimize else (max(values), 1)
    result = checked(stab2.Qubo(Q, graph if is_restricted else None, minimize), level)
    assert result.problem == "qubo" and result.level_solved
    assert sign * result.certificate.bound >= sign * best
    assert values[allowed.index(set(result.solution))] == best
    reached = -result.upper_bound if minimize else result.lower_bound
    assert reached == float_below(sign * Fraction(best))
    if level >= n:
        assert result.upper_bound - result.lower_bound < 2e-4


@pytest.mark.parametrize("solver", ["admm", "clarabel"])
@pytest.mark.parametrize("level", [0, 2, 3, 5])
def test_a_level_of_a_max_cut_counts_its_points(level, solver):
    W = np.triu(np.random.default_rng(3).choice([0, 1, 1, 1, 1, 1], (9, 9)), 1)
    W = W + W.T
    Y = cp.Variable((9, 9), PSD=True)
    rows = stab2.exact_subgraph_constraints(Y, combinations(range(9), level), form="cut")
    model = cp.Problem(cp.Maximize(cp.sum(cp.multiply(W, 1 - Y)) / 4), [cp.diag(Y) == 1, *rows])
    result = checked(stab2.MaxCut(W), level, solver=solver)
    assert result.upper_bound == pytest.approx(model.solve(solver="CLARABEL"), abs=1.1e-4)


@pytest.mark.parametrize("level", [0, 2, 3])
def test_a_level_of_a_qubo_counts_its_variables(level):
    Q, graph = np.random.default_rng(5).integers(-4, 5, (10, 10)), nx.path_graph(10)
    Y = cp.Variable((11, 11), PSD=True)
    X = Y[1:, 1:]
    rows = [Y[0, 0] == 1, cp.diag(X) == Y[0, 1:], *(X[edge] == 0 for edge in graph.edges)]
    rows += stab2.exact_subgraph_constraints(X, combinations(range(10), level), graph)
    value = cp.Problem(cp.Maximize(cp.sum(cp.multiply(Q, X))), rows).solve(solver="CLARABEL")
    assert checked(stab2.Qubo(Q, graph), level).upper_bound == pytest.approx(value, abs=1.1e-4)


def test_the_stability_number_is_a_qubo():
    graph = nx.from_graph6_bytes(b"HCpdQj{")
    result = checked(stab2.Qubo(np.eye(9), graph), 3)
    assert (result.upper_bound, result.optimum) == (pytest.approx(3.0605, abs=1e-4), 3)


@pytest.mark.parametrize("n", [13, 15])
def test_symmetry_serves_a_max_cut_and_respects_its_weights(n):
    graph = nx.circulant_graph(n, [1, 2, 5])
    nx.set_edge_attributes(graph, {(v, (v + 1) % n): 2 for v in range(n)}, "weight")
    result = checked(stab2.MaxCut(graph), 3)
    everything = checked(stab2.MaxCut(graph), subsets=[*combinations(graph, 3)])
    assert result.certificate.automorphisms and not everything.certificate.automorphisms
    assert result.upper_bound == pytest.approx(everything.upper_bound, abs=1e-4)


def test_orbits_that_are_not_hypermetric_are_used():
    [orbit, *_] = [o for o in stab2.facet_table(6, form="cut").orbits if "clique-web" in o.name]
    W = np.zeros((7, 7), dtype=int)
    W[np.triu_indices(7)] = orbit.a
    problem = stab2.MaxCut(-(W + W.T))
    exact, weaker = checked(problem, 7), checked(problem, 6)
    assert exact.upper_bound - exact.lower_bound < 1e-4 < weaker.upper_bound - exact.upper_bound


@pytest.mark.slow
@pytest.mark.parametrize("name", OPTIMA)
def test_rounding_finds_the_published_optima(instances, name):
    graph = stab2.read_graph(instances / "maxcut" / name)
    result = checked(stab2.MaxCut(graph), 0)
    assert result.lower_bound == OPTIMA[name] < result.upper_bound
    assert nx.cut_size(graph, result.solution, weight="cut_weight") == OPTIMA[name]


@pytest.mark.parametrize("time_limit", [1e-9, 0.3])
@pytest.mark.parametrize("minimize", [False, True])
def test_the_bound_is_certified_after_a_time_limit(time_limit, minimize, clock):
    clock.tick = 0.005
    Q = np.random.default_rng(1).integers(-9, 10, (90, 90))
    for problem in stab2.Qubo(Q, minimize=minimize), stab2.MaxCut((Q + Q.T) * (1 - np.eye(90))):
        result = checked(problem, 7, time_limit=time_limit)
        assert result.status == "time_limit" and result.lower_bound < result.upper_bound


def test_every_way_to_give_the_weights():
    W = np.array([[0, 2, -1], [2, 0, 0.5], [-1, 0.5, 0]])
    multigraph = nx.MultiGraph([(0, 1), (0, 1), (0, 2, {"weight": -1}), (1, 2, {"weight": 0.5})])
    expected = {(0, 1): 2, (0, 2): -1, (1, 2): Fraction(1, 2)}
    for form in (W, W.tolist(), sparse.csr_array(W), nx.from_numpy_array(W), multigraph):
        assert stab2.MaxCut(form).terms == expected
    assert set(stab2.MaxCut(W, None).terms.values()) == {1}
    assert stab2.Qubo([[10**30 + 1, 0.5], [0.5, 0]]).terms == {(0, 0): 10**30 + 1, (0, 1): 1}
    named = nx.Graph([("b", "a", {"cost": 3}), ("a", "c", {"cost": -1})])
    result = checked(stab2.MaxCut(named, "cost", nodelist="abc"))
    assert (result.solution, result.optimum, result.nodes) == (("b",), 3, ("a", "b", "c"))
    assert pickle.loads(pickle.dumps(result)).X.shape == (3, 3)


def test_results_say_what_they_bound():
    cut, low = (
        stab2.bound(stab2.MaxCut(nx.path_graph(3))),
        stab2.bound(stab2.Qubo([[-1.5]], None, True)),
    )
    assert "2 <= max cut <= 2.0000" in repr(cut) and "max cut <= 2.0000" in repr(cut.certificate)
    assert "-1.5000 <= min xᵀQx <= -1.5000" in repr(low) and r"\min x" in low._repr_latex_()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: stab2.MaxCut([[0, 1], [2, 0]]), "not symmetric"),
        (lambda: stab2.MaxCut(nx.DiGraph([(0, 1)])), "directed"),
        (lambda: stab2.MaxCut(nx.path_graph(2), "cost"), "no edge has the attribute 'cost'"),
        (lambda: stab2.MaxCut(nx.Graph([(0, 1, {"weight": "x"})])), r"edge \(0, 1\)"),
        (lambda: stab2.MaxCut(nx.Graph([(0, 1, {"weight": np.nan})])), "must be finite"),
        (lambda: stab2.MaxCut("graph.txt"), "not a str"),
        (lambda: stab2.Qubo([[1, 2]]), "square"),
        (lambda: stab2.Qubo([[1, None], [0, 0]]), r"entry \[0, 1\] of Q"),
        (lambda: stab2.Qubo([[np.inf]]), "must be finite"),
        (lambda: stab2.Qubo([[1j]]), "must be an integer, a fraction or a float"),
        (lambda: stab2.Qubo(np.eye(2), nx.path_graph(3)), "Q has order 2"),
        (lambda: stab2.Qubo(np.eye(2), minimize="no"), "True or False"),
        (lambda: stab2.bound(stab2.Qubo([[1e300]])), "rescale"),
        (lambda: stab2.bound(stab2.Qubo([[1]]), hierarchy="cesh"), "stable sets only"),
        (lambda: stab2.bound(stab2.Qubo([[1]]), weight=[2]), "have their own"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(stab2.InputError, match=cause):
        call()
