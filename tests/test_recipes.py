"""The functions of docs/guides/recipes.md, as they are printed, against brute force."""

import re
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pytest

from tests.models.problems import symmetric

pytestmark = pytest.mark.parametrize("seed", range(6))
N, LEVELS, ERROR = 8, (0, 3, 5, 8), 2e-3
SETS = np.array(list(product((0, 1), repeat=N)))


@pytest.fixture(scope="module")
def recipes():
    page = (Path(__file__).parents[1] / "docs" / "guides" / "recipes.md").read_text("utf-8")
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), namespace := {})
    return namespace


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
