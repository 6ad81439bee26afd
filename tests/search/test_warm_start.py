from itertools import product

import numpy as np
import pytest

from stab2.presolve.subproblem import Subproblem
from stab2.search.children import children_of
from stab2.search.warm_start import WarmStart
from stab2.separation.cuts import Cuts
from stab2.solver.dual import Dual
from stab2.solver.units import Units
from tests.search.searches import KINDS, WHOLE_WEIGHTS, random_problem


def slack(dual, kind, x):
    """Return what the dual adds to the objective at x."""
    point = 1.0 - 2 * x if kind == "maxcut" else x.astype(float)
    y = point if kind == "maxcut" else np.append(1, point)
    return y @ dual.matrix @ y, -dual.cuts.violations(np.outer(point, point))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_a_descendant_has_the_dual_and_the_cuts_of_its_ancestor(kind, seed):
    random, n, is_cut = np.random.default_rng(seed), 9, kind == "maxcut"
    subproblem = Subproblem.of(random_problem(kind, seed, [n], WHOLE_WEIGHTS))
    root = random.normal(size=(n + (not is_cut), 4))
    subsets = np.array([random.permutation(n)[:6] for _ in range(8)])
    A = random.integers(1, 9, (8, 21))
    dual = Dual(0, root @ root.T, Cuts.on_subsets(subsets, A, np.arange(8)), np.arange(1.0, 9))
    units = Units(unit=3, offset=0)
    warm_start = WarmStart.at_ancestor(kind, np.eye(n), dual, units)
    steps = []
    while len(steps) < 3 and subproblem.n > 3:
        variable = sorted(random.permutation(subproblem.n)[: 1 + is_cut].tolist())
        rule = {"branch": variable, "automorphisms": []}
        child = children_of(subproblem, rule)[(seed + len(steps)) % 2]
        steps.append((child.postsolve, subproblem.n))
        subproblem = child.subproblem
        warm_start = warm_start.for_child(child, is_component=False)

    inherited = warm_start.child_dual(units)
    assert np.linalg.eigvalsh(warm_start.child_primal()).min(initial=0) > -1e-9
    for own in product([False, True], repeat=subproblem.n):
        x = own = np.array(own, dtype=bool)
        for postsolve, order in reversed(steps):
            postsolve.write_solution(x, x := np.zeros(order, dtype=bool))
        (square, cuts), (own_square, own_cuts) = slack(dual, kind, x), slack(inherited, kind, own)
        assert own_square == pytest.approx(square)
        assert own_cuts == pytest.approx(cuts[inherited.multipliers.astype(int) - 1])
