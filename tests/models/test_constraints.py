from contextlib import nullcontext
from itertools import combinations

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

import stab2
from stab2 import exact_subgraph_constraints

pytestmark = pytest.mark.front_door

REPRESENTATIONS = ["facets", "hull", "auto"]
HOG = nx.from_graph6_bytes(b"HCpdQj{")


def maximum(objective, constraints):
    return cp.Problem(cp.Maximize(objective), constraints).solve(solver="CLARABEL")


@pytest.mark.parametrize("representation", REPRESENTATIONS)
@pytest.mark.parametrize("graph", [None, HOG])
def test_in_a_users_own_models(representation, graph):
    triples = list(combinations(HOG, 3))
    Y = cp.Variable((10, 10), PSD=True)
    X = Y[1:, 1:]
    model = [Y[0, 0] == 1, cp.diag(X) == Y[0, 1:], *(X[edge] == 0 for edge in HOG.edges)]
    model += exact_subgraph_constraints(X, triples, graph, representation)
    assert maximum(cp.trace(X), model) == pytest.approx(3.0605, abs=1e-4)

    X = cp.Variable((9, 9), symmetric=True)
    model = [X >> 0, cp.trace(X) == 1, *(X[edge] == 0 for edge in HOG.edges)]
    model += exact_subgraph_constraints(X, triples, graph, representation)
    assert maximum(cp.sum(X), model) == pytest.approx(3.1765, abs=1e-4)


@pytest.mark.parametrize("representation", REPRESENTATIONS)
@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_constraints_alone_describe_the_polytope(representation, scaled, symmetric, seed):
    """Nothing else here holds the edge entries at zero, or the matrix symmetric."""
    graph = nx.gnp_random_graph(6, 0.4, seed=seed)
    C = np.random.default_rng(seed).normal(0.3, size=(6, 6))
    C += C.T
    sets = [np.isin(range(6), s) for s in nx.enumerate_all_cliques(nx.complement(graph))]
    best = max(0, *(s @ C @ s / (s.sum() if scaled else 1) for s in sets))
    X = cp.Variable((6, 6), symmetric=symmetric)
    subsets = [range(6), (0, 3), (1, 2, 4, 5)]
    with nullcontext() if symmetric else pytest.warns(stab2.Stab2Warning, match="symmetric"):
        model = exact_subgraph_constraints(X, subsets, graph, representation, scaled=scaled)
    assert maximum(cp.sum(cp.multiply(C, X)), model) == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("representation", REPRESENTATIONS)
def test_only_edges_within_a_subset_are_zeroed(representation):
    X = cp.Variable((3, 3), symmetric=True)
    model = exact_subgraph_constraints(X, [(0, 1)], nx.path_graph(3), representation)
    assert maximum(X[0, 1] + X[1, 2], [*model, X <= 7]) == pytest.approx(7)


@pytest.mark.parametrize("representation", REPRESENTATIONS)
@pytest.mark.parametrize("graph", [None, HOG])
def test_the_number_of_objects_does_not_grow(representation, graph):
    X = cp.Variable((9, 9), symmetric=True)
    few = exact_subgraph_constraints(X, [range(5)], graph, representation)
    subsets = (s for k in range(1, 6) for s in combinations(range(9), k))
    assert len(exact_subgraph_constraints(X, subsets, graph, representation)) == len(few) <= 2


def test_a_graph_removes_rows():
    def rows(graph):
        X = cp.Variable((9, 9), symmetric=True)
        constraints = exact_subgraph_constraints(X, combinations(range(9), 4), graph, "facets")
        return sum(constraint.size for constraint in constraints)

    assert rows(HOG) < rows(None) / 2


def test_the_hull_takes_a_large_subset():
    X = cp.Variable((15, 15), symmetric=True)
    model = exact_subgraph_constraints(X, [range(15)], nx.cycle_graph(15))
    assert maximum(cp.trace(X), model) == pytest.approx(7)


def test_no_subsets_give_no_constraints():
    assert exact_subgraph_constraints(cp.Variable((3, 3), PSD=True), [], nx.path_graph(3)) == []


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        (cp.Variable((3, 4)), {}, "square"),
        (cp.Variable(3), {}, "square"),
        (np.zeros((3, 4)), {}, "square"),
        ("X", {}, "cvxpy expression"),
        (cp.Variable((3, 3), hermitian=True), {}, "real affine"),
        (cp.square(cp.Variable((3, 3))), {}, "real affine"),
        (cp.Variable((4, 4), PSD=True), {"graph": nx.path_graph(3)}, "order 4.*3 vertices"),
        (cp.Variable((3, 3), PSD=True), {"graph": nx.DiGraph([(0, 1), (1, 2)])}, "directed"),
        (cp.Variable((3, 3), PSD=True), {"representation": "vertices"}, "representation"),
    ],
)
def test_bad_input(X, options, message):
    with pytest.raises(stab2.InputError, match=message):
        exact_subgraph_constraints(X, [(0, 1)], **options)
