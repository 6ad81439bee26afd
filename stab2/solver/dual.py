"""Making a feasible dual solution of (T_{n+1}) out of any approximate one, in floating point."""

from dataclasses import dataclass

import numpy as np

from stab2.runtime.arrays import Floats
from stab2.separation.cuts import Cuts
from stab2.solver.pool import RelaxationPool

_MARGIN = 1e-13  # above the error of an eigenvalue
_LEAST_TRACE_MULTIPLIER, _LEAST_ROOM = 1e-9, 1e-6  # The dual is divided by each of these.
_STEPS = np.append(0, np.geomspace(1e-13, 0.9, 150))  # The best shift may have any size.


@dataclass(frozen=True)
class Dual:
    """A positive semidefinite ``matrix`` S and ``multipliers`` λ ≥ 0 of ``cuts``.

    Up to rounding, every feasible Y has w·x + ⟨S, Y⟩ + Σ λ (b - a·X) ≤ ``value``.
    """

    value: float
    matrix: Floats
    cuts: Cuts
    multipliers: Floats


def trivial_dual(weights: Floats) -> Dual:
    """Return the dual for the sum of all weights: w·x + Σ w_i (1 - x_i)² is that sum."""
    S = np.diag(np.append(weights.sum(), weights))
    S[0, 1:] = S[1:, 0] = -weights
    return Dual(float(weights.sum()), S, Cuts.join(), np.zeros(0))


def feasible_dual(pool: RelaxationPool, packed: Floats) -> Dual | None:
    """Return the dual made from a packed matrix and the pool's multipliers, if they allow one."""
    relaxation, weights = pool.relaxation, pool.relaxation.weights
    multipliers = np.maximum(pool.multipliers, 0)
    excess = relaxation.objective + relaxation.restrict(packed) - multipliers @ pool.A
    # A negative excess on a variable with a floor is that floor's multiplier.
    excess = np.maximum(excess, relaxation.floor)
    S = relaxation.unscaled_dual(packed - relaxation.embed(excess))
    if not np.isfinite(S).all():
        return None

    multipliers = multipliers / pool.norms
    used = np.flatnonzero(multipliers[pool.pinned :])
    cuts, shares = pool.cuts.take(used), multipliers[pool.pinned + used]
    if relaxation.bordered:
        return _shifted(S[1:, 1:], S[0, 1:], weights, cuts, shares)
    # With t for the trace, S = t diag(w) - wwᵀ/guess + ...; a Schur complement makes it bordered.
    t = multipliers[0]
    if t <= _LEAST_TRACE_MULTIPLIER:
        return None
    block = (S + np.outer(weights, weights) / relaxation.guess) / t
    return _shifted(block, -weights, weights, cuts, shares / t)


def _shifted(
    block: Floats, border: Floats, weights: Floats, cuts: Cuts, shares: Floats
) -> Dual | None:
    """Make the dual semidefinite at the least cost.

    Adding μ diag(w) to the block and dividing everything by 1 - μ keeps the dual equations. The
    corner is then the least that the Schur complement allows, and μ is chosen for the best value.
    """
    roots = np.sqrt(weights)
    values, vectors = np.linalg.eigh(block / np.outer(roots, roots))
    loads = ((border / roots) @ vectors) ** 2
    least = -values[0] + _MARGIN * max(values[-1], 1)
    if least >= 1 - _LEAST_ROOM:
        return None
    # The best shift lies close to the least, or close to zero.
    shifts = np.concatenate([least + (1 - least) * _STEPS, _STEPS, -_STEPS])
    shifts = shifts[shifts >= least]
    corners = (1 / np.add.outer(shifts, values)) @ loads * (1 + _MARGIN) + _MARGIN
    bounds = (corners + shares @ cuts.b) / (1 - shifts)
    best = int(bounds.argmin())
    shift = shifts[best]
    S = np.empty((len(weights) + 1, len(weights) + 1))
    S[0, 0], S[0, 1:], S[1:, 0] = corners[best], border, border
    S[1:, 1:] = block + np.diag(shift * weights)
    return Dual(float(bounds[best]), S / (1 - shift), cuts, shares / (1 - shift))
