from itertools import product

import numpy as np
import pytest

from stab2.search.children import cases_of
from stab2.search.subproblem import Subproblem
from stab2.search.warm_start import WarmStart
from stab2.separation.cuts import Cuts
from stab2.solver.dual import Dual
from tests.search.searches import KINDS, WHOLE_WEIGHTS, random_problem


def slack(dual, kind, x):
    """Return what the dual adds to the objective at x."""
    point = 1.0 - 2 * x if kind == "maxcut" else x.astype(float)
    y = point if kind == "maxcut" else np.append(1, point)
    return y @ dual.matrix @ y, -dual.cuts.violations(np.outer(point, point))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_an_heir_has_the_dual_and_the_cuts_of_its_ancestor(kind, seed):
    random, n, is_cut = np.random.default_rng(seed), 9, kind == "maxcut"
    subproblem = Subproblem.of(random_problem(kind, seed, [n], WHOLE_WEIGHTS))
    root = random.normal(size=(n + (not is_cut), 4))
    subsets = np.array([random.permutation(n)[:6] for _ in range(8)])
    A = random.integers(1, 9, (8, 21))
    dual = Dual(0, root @ root.T, Cuts.on_subsets(subsets, A, np.arange(8)), np.arange(1.0, 9))
    legacy = WarmStart(kind, np.eye(n), dual, 3, np.arange(n), np.zeros(n, bool), None, None)
    lifts = []
    while len(lifts) < 3 and subproblem.n > 3:
        variable = sorted(random.permutation(subproblem.n)[: 1 + is_cut].tolist())
        rule = {"branch": variable, "automorphisms": []}
        child, lift = cases_of(subproblem, rule)[(seed + len(lifts)) % 2]
        lifts.append((lift, subproblem.n))
        subproblem, legacy = child, legacy.handed_down(child, lift, False)

    heirs = legacy.heirs_dual(unit=3)
    assert np.linalg.eigvalsh(legacy.primal()).min(initial=0) > -1e-9
    for own in product([False, True], repeat=subproblem.n):
        x = own = np.array(own, dtype=bool)
        for lift, order in reversed(lifts):
            lift.write(x, x := np.zeros(order, dtype=bool))
        (square, cuts), (own_square, own_cuts) = slack(dual, kind, x), slack(heirs, kind, own)
        assert own_square == pytest.approx(square)
        assert own_cuts == pytest.approx(cuts[heirs.multipliers.astype(int) - 1])
