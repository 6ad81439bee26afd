"""Making a feasible dual solution out of any approximate one, in floating point."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import eigh

from stab2.hull.symmetry_search import Permutation
from stab2.polytope.forms import CUT
from stab2.runtime.arrays import Floats, Integers
from stab2.separation.cuts import Cuts
from stab2.solver.moments import NO_PAIRS
from stab2.solver.pool import RelaxationPool

_MARGIN = 1e-13  # above the error of an eigenvalue
_LEAST_TRACE_MULTIPLIER = 1e-9  # The dual is divided by it.
_STEPS = np.append(0, np.geomspace(1e-13, 100, 200))  # The best shift may have any size.


@dataclass(frozen=True)
class Dual:
    """A positive semidefinite ``matrix`` S and ``multipliers`` λ ≥ 0 of ``cuts``.

    Up to rounding, every feasible Y has objective + ⟨S, Y⟩ + Σ λ (b - a·X) ≤ ``value``. Y is X
    with a border and the rows of the ``pairs``, or in a max-cut X itself, and is kept by the
    ``automorphisms``. S is singular, or else the value could be lowered. The solver's own matrix
    had its least eigenvalue ``shortfall`` below zero.
    """

    value: float
    matrix: Floats
    cuts: Cuts
    multipliers: Floats
    shortfall: float = 0.0
    automorphisms: Sequence[Permutation] = ()
    pairs: Integers = field(default_factory=NO_PAIRS.copy)


def trivial_dual(objective: Floats, nonnegative: bool) -> Dual:
    """Return the dual that bounds each term on its own, and needs no matrix."""
    largest = np.maximum(objective, 0) if nonnegative else np.abs(objective)
    np.fill_diagonal(largest, np.maximum(objective.diagonal(), 0))
    return Dual(float(largest.sum()), np.zeros((0, 0)), Cuts.join(), np.zeros(0))


def feasible_dual(pool: RelaxationPool, packed: Floats) -> Dual | None:
    """Return the dual made from a packed matrix and the pool's multipliers, if they allow one."""
    relaxation, dual = pool.relaxation, _repaired(pool, packed)
    return dual and replace(dual, automorphisms=relaxation.generators, pairs=relaxation.pairs)


def _repaired(pool: RelaxationPool, packed: Floats) -> Dual | None:
    relaxation, weights = pool.relaxation, pool.relaxation.weights
    multipliers = np.maximum(pool.multipliers, 0)
    excess = relaxation.objective + relaxation.restrict(packed)
    excess[: relaxation.size_of_X] -= multipliers @ pool.A
    # A negative excess on a variable with a floor is that floor's multiplier.
    excess = np.maximum(excess, relaxation.floor)
    S = relaxation.unscaled_dual(packed - relaxation.embed(excess))
    if not np.isfinite(S).all():
        return None

    multipliers = multipliers / pool.norms
    used = np.flatnonzero(multipliers[pool.pinned :])
    cuts, shares = pool.cuts.take(used), multipliers[pool.pinned + used]
    if relaxation.form == CUT:
        # The diagonal is free, and costs its sum.
        least = eigh(S, eigvals_only=True, subset_by_index=(0, 0), check_finite=False)[0]
        S[np.diag_indices(len(S))] += _MARGIN * np.abs(S).max() - least
        return Dual(float(np.trace(S) + shares @ cuts.b), S, cuts, shares)
    if relaxation.bordered:
        return _shifted(S[1:, 1:], S[0, 1:], relaxation.scale[1:] ** 2, cuts, shares)
    # With t for the trace, S = t diag(w) - wwᵀ/guess + ...; a Schur complement makes it bordered.
    t = multipliers[0]
    if t <= _LEAST_TRACE_MULTIPLIER:
        return None
    block = (S + np.outer(weights, weights) / relaxation.guess) / t
    return _shifted(block, -weights, weights, cuts, shares / t)


def _shifted(block: Floats, border: Floats, weights: Floats, cuts: Cuts, shares: Floats) -> Dual:
    """Make the dual semidefinite at the least cost.

    Adding μ diag(w) to the block and -μ w / 2 to the border keeps the dual equations, as Y_ii is
    Y_0i. The corner is then the least that the Schur complement allows, and μ is chosen for the
    best value.
    """
    roots = np.sqrt(weights)
    values, vectors = np.linalg.eigh(block / np.outer(roots, roots))
    least = -values[0] + _MARGIN * max(values[-1], 1)
    # The best shift lies close to the least, or close to zero.
    shifts = np.concatenate([least + _STEPS, _STEPS, -_STEPS])
    shifts = shifts[shifts >= least]
    loads = (border / roots) @ vectors - np.outer(shifts / 2, roots @ vectors)
    corners = (loads**2 / np.add.outer(shifts, values)).sum(axis=1) * (1 + _MARGIN) + _MARGIN
    best = int(corners.argmin())
    S = np.empty((len(weights) + 1, len(weights) + 1))
    S[0, 0] = corners[best]
    S[0, 1:] = S[1:, 0] = border - shifts[best] / 2 * weights
    S[1:, 1:] = block + np.diag(shifts[best] * weights)
    return Dual(float(corners[best] + shares @ cuts.b), S, cuts, shares, float(least))
