"""The functions in the manual's guides, as they are printed, against independent computations."""

import re
from fractions import Fraction
from itertools import combinations, pairwise, product
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

import stab2
from tests.models.problems import symmetric

pytestmark = pytest.mark.parametrize("seed", range(6))
N, LEVELS, ERROR = 8, (0, 3, 5, 8), 2e-3
SETS = np.array(list(product((0, 1), repeat=N)))


def names_defined_in(guide):
    """Run the plain Python blocks of a guide. Its doctests are left to tests/test_docs.py."""
    page = (Path(__file__).parents[1] / "docs" / "guides" / guide).read_text("utf-8")
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    namespace = {}
    exec("".join(block for block in blocks if ">>>" not in block), namespace)
    return namespace


@pytest.fixture(scope="module")
def recipes():
    return names_defined_in("recipes.md")


@pytest.fixture(scope="module")
def lazy_cuts():
    return names_defined_in("lazy-cuts.md")["lazy_cuts"]


@pytest.fixture(scope="module")
def correlations():
    return names_defined_in("correlations.md")


def forms(Q, points):
    return np.einsum("pi,ij,pj->p", points, Q, points)


def cut_weights(W):
    return np.einsum("pi,ij,pj->p", SETS, W, 1 - SETS)


def assert_closing_in(results, optimum, sign):
    """Check that the gaps are not negative and do not grow, and return the last."""
    gaps = [sign * (result.value - optimum) for result in results]
    assert {result.status for result in results} == {"solved"}
    assert all(later <= earlier + ERROR for earlier, later in pairwise(gaps))
    assert gaps[-1] >= -ERROR
    return gaps[-1]


def test_max_cut(recipes, seed):
    W = symmetric(N, seed) + 3
    results = [recipes["max_cut"](W, level) for level in LEVELS]
    assert assert_closing_in(results, cut_weights(W).max(), 1) <= ERROR


@pytest.mark.slow
@pytest.mark.parametrize("is_concave", [False, True])
def test_box_qp(recipes, seed, is_concave):
    Q = symmetric(N, seed) + np.diag(np.full(N, -18.5 if is_concave else 6.5))
    c, candidates = -Q.sum(axis=0) + seed, []
    # At a minimum, each entry is at a bound or has a vanishing derivative.
    for x in np.array(list(product((0, 1, np.nan), repeat=N))):
        free = np.isnan(x)
        x[free] = 0
        x[free] = np.linalg.lstsq(2 * Q[np.ix_(free, free)], -(c + 2 * Q @ x)[free], rcond=None)[0]
        candidates.append(x.clip(0, 1))
    optimum = (forms(Q, np.array(candidates)) + np.array(candidates) @ c).min()
    results = [recipes["box_qp"](Q, c, level) for level in LEVELS]
    assert assert_closing_in(results, optimum, -1) <= (ERROR if is_concave else 0.01 * -optimum)


@pytest.mark.slow
def test_knapsack(recipes, seed):
    P, w = np.abs(symmetric(N, seed)), np.random.default_rng(seed).integers(1, 10, N)
    optimum = forms(P, SETS[SETS @ w <= w.sum() // 2]).max()
    results = [recipes["knapsack"](P, w, w.sum() // 2, level) for level in LEVELS]
    assert assert_closing_in(results, optimum, 1) <= 0.25 * optimum


@pytest.mark.slow
@pytest.mark.parametrize("difference", [0, 2])
def test_bisection(recipes, seed, difference):
    W = np.abs(symmetric(N, seed))
    optimum = cut_weights(W)[np.abs(2 * SETS.sum(axis=1) - N) <= difference].min()
    results = [recipes["bisection"](W, level, difference) for level in LEVELS]
    assert assert_closing_in(results, optimum, -1) <= (0.1 * optimum if difference else ERROR)


def test_correlations_are_classical_up_to_the_scale_that_an_lp_finds(correlations, seed):
    classical = correlations["classical"]
    E = np.random.default_rng(seed).uniform(-1, 1, (3, 4))
    outcomes = product((1, -1), repeat=7)
    strategies = np.array([np.outer(y[:3], y[3:]).ravel() for y in outcomes])
    # The strategies come in opposite pairs, so E divided by the least total weight is on a facet.
    least_weight = linprog(np.ones(len(strategies)), A_eq=strategies.T, b_eq=E.ravel()).fun
    assert classical(0.99 * E / least_weight).inside
    assert not classical(1.01 * E / least_weight).inside
    exact = np.vectorize(Fraction)(1.25 * E / least_weight)
    assert correlations["critical_visibility"](exact) == pytest.approx(0.8)


def lazy_instance(kind, seed):
    """Return an asymmetric objective, the keywords for `lazy_cuts`, and all feasible vectors."""
    random = np.random.default_rng(seed)
    if kind == "cut":
        # Nearly equal weights on all pairs leave a gap at level 3.
        return random.integers(-6, -3, (N, N)), {"form": "cut"}, 1 - 2 * SETS
    # Items that are worth taking, but not together, leave a gap at the low levels.
    C = random.integers(-4, 1, (N, N)) + np.diag(random.integers(9, 13, N))
    if kind == "boolean":
        return C, {}, SETS
    # The graph lists its vertices out of order, and the weights of its edges must not matter.
    graph = nx.empty_graph(random.permutation(N).tolist())
    graph.add_edges_from(nx.gnp_random_graph(N, 0.3, seed=seed).edges, weight=0)
    is_stable = forms(nx.to_numpy_array(graph, weight=None), SETS) == 0
    return C, {"graph": graph}, SETS[is_stable]


def value_with_all_rows(C, level, form="boolean", graph=None):
    """Solve the LP in which the facets of every subset are listed, without any separation."""
    if graph is not None:
        graph = nx.to_numpy_array(graph, weight=None)
    A, b = stab2.exact_subgraph_rows(N, combinations(range(N), level), graph, form=form)
    i, j = np.triu_indices(N)
    costs = (np.triu(C) + np.tril(C, -1).T)[i, j]
    bounds = [(1, 1) if form == "cut" and is_diagonal else (None, None) for is_diagonal in i == j]
    return -linprog(-costs, A_ub=A, b_ub=b, bounds=bounds).fun


@pytest.mark.parametrize("kind", ["boolean", "cut", "graph"])
def test_lazy_cuts_give_the_value_with_all_rows_listed(lazy_cuts, seed, kind):
    C, keywords, _ = lazy_instance(kind, seed)
    for level in (2, 3, 4, 5):
        value, X, is_solved = lazy_cuts(C, level, **keywords)
        assert is_solved
        assert value == pytest.approx(value_with_all_rows(C, level, **keywords), abs=1e-5)
        assert value == pytest.approx((C * X).sum())


@pytest.mark.parametrize("kind", ["boolean", "cut", "graph"])
def test_lazy_cuts_give_the_optimum_at_the_last_level(lazy_cuts, seed, kind):
    C, keywords, points = lazy_instance(kind, seed)
    value, _, is_solved = lazy_cuts(C, N, **keywords)
    assert is_solved
    assert value == pytest.approx(forms(C, points).max(), abs=1e-5)


@pytest.mark.parametrize("kind", ["boolean", "cut", "graph"])
def test_lazy_cuts_from_the_heuristic_give_a_bound_but_claim_no_level(lazy_cuts, seed, kind):
    C, keywords, _ = lazy_instance(kind, seed)
    value, _, is_solved = lazy_cuts(C, 5, exhaustive=False, **keywords)
    assert not is_solved
    assert value >= value_with_all_rows(C, 5, **keywords) - 1e-5


def test_lazy_cuts_with_a_multiplied_constraint_bound_the_constrained_optimum(lazy_cuts, seed):
    C, most = np.abs(symmetric(N, seed)), 3
    i, j = np.triu_indices(N)
    products = [1.0 * ((i == v) | (j == v)) - most * ((i == v) & (j == v)) for v in range(N)]
    value, _, is_solved = lazy_cuts(C, N, own_rows=(csr_array(products), np.zeros(N)))
    assert is_solved
    assert forms(C, SETS[SETS.sum(axis=1) <= most]).max() - 1e-5 <= value < C.sum() - 1
