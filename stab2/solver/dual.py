"""Making a feasible dual solution out of any approximate one, in floating point.

A *dual solution* is a positive semidefinite matrix, with a multiplier for each cut, that proves an
upper bound on the objective (see `Dual`). A solver's output meets the conditions only roughly. It
is repaired in two steps: the matrix is corrected to satisfy the *dual equations*, of which there is
one for each variable, and its diagonal is then raised until it is semidefinite. Both steps cost a
little of the bound. `proofs.certify` turns the result into an exact proof.
"""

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

#: A relative margin that exceeds the rounding error of an eigenvalue.
_MARGIN = 1e-13
#: A dual of (T_n) is divided by the multiplier of the trace, and so is of no use below this one.
_MIN_TRACE_MULTIPLIER = 1e-9
#: The distances from a starting point at which shifts of the diagonal are tried. They form a
#: geometric grid, because the best shift may have any order of magnitude.
_SHIFT_GRID = np.append(0, np.geomspace(1e-13, 100, 200))


@dataclass(frozen=True)
class Dual:
    """A dual solution, which proves that the objective is at most ``value``.

    Up to rounding, every feasible Y has objective + ⟨S, Y⟩ + Σ λ (b - a·X) ≤ ``value``, and the
    two further terms are not negative. Y is X with a border and the rows of the ``pairs``, or in a
    max-cut X itself.

    Attributes
    ----------
    value : float
        The upper bound.
    matrix : ndarray
        The positive semidefinite matrix S. It is singular, or else the value could be lowered.
    cuts : Cuts
        The inequalities a·X ≤ b.
    multipliers : ndarray
        The λ ≥ 0 of each cut.
    shortfall : float
        How far below zero the least eigenvalue of the solver's own matrix was. It is not measured
        for a max-cut, and is 0 there.
    automorphisms : sequence of ndarray
        The inequality above is claimed only for those Y that these permutations keep.
    pairs : ndarray
        The pairs of vertices that have rows in Y (see `moments`).
    """

    value: float
    matrix: Floats
    cuts: Cuts
    multipliers: Floats
    shortfall: float = 0.0
    automorphisms: Sequence[Permutation] = ()
    pairs: Integers = field(default_factory=NO_PAIRS.copy)


def trivial_dual(objective: Floats, nonnegative: bool) -> Dual:
    """Return the dual that bounds each term of ⟨objective, X⟩ on its own, and needs no matrix.

    The entries of X lie in [0, 1] if they are ``nonnegative``. Otherwise only the diagonal does,
    and the other entries lie in [-1, 1].
    """
    largest_terms = np.maximum(objective, 0) if nonnegative else np.abs(objective)
    np.fill_diagonal(largest_terms, np.maximum(objective.diagonal(), 0))
    return Dual(
        value=float(largest_terms.sum()),
        matrix=np.zeros((0, 0)),
        cuts=Cuts.empty(),
        multipliers=np.zeros(0),
    )


def feasible_dual(pool: RelaxationPool, packed: Floats) -> Dual | None:
    """Return the dual made from a packed matrix and the pool's multipliers, if they allow one."""
    dual = _repair(pool, packed)
    if dual is None:
        return None
    return replace(dual, automorphisms=pool.relaxation.generators, pairs=pool.relaxation.pairs)


def _repair(pool: RelaxationPool, packed: Floats) -> Dual | None:
    relaxation = pool.relaxation
    row_multipliers = np.maximum(pool.multipliers, 0)
    S = _satisfy_dual_equations(pool, packed, row_multipliers)
    if not np.isfinite(S).all():
        return None

    # The pool's rows have length 1. These multipliers belong to the rows as they were given.
    multipliers = row_multipliers / pool.norms
    used = np.flatnonzero(multipliers[pool.pinned :])
    cuts = pool.cuts.take(used)
    cut_multipliers = multipliers[pool.pinned + used]
    if relaxation.form == CUT:
        return _semidefinite_cut_dual(S, cuts, cut_multipliers)
    if relaxation.bordered:
        return _semidefinite_bordered_dual(
            block=S[1:, 1:],
            border=S[0, 1:],
            weights=relaxation.scale[1:] ** 2,
            cuts=cuts,
            multipliers=cut_multipliers,
        )

    # This is (T_n). With t for the multiplier of the trace, S = t diag(w) - wwᵀ/guess + ... So S is
    # the Schur complement in a bordered matrix, and that gives a dual of (T_{n+1}).
    t = multipliers[0]
    if t <= _MIN_TRACE_MULTIPLIER:
        return None
    w = relaxation.weights
    return _semidefinite_bordered_dual(
        block=(S + np.outer(w, w) / relaxation.guess) / t,
        border=-w,
        weights=w,
        cuts=cuts,
        multipliers=cut_multipliers / t,
    )


def _satisfy_dual_equations(
    pool: RelaxationPool, packed: Floats, row_multipliers: Floats
) -> Floats:
    """Return the unscaled matrix with which every variable cancels out of the bound."""
    relaxation = pool.relaxation
    excess = relaxation.objective + relaxation.restrict(packed)
    excess[: relaxation.size_of_X] -= row_multipliers @ pool.A
    # A negative excess may stay if the variable is non-negative. It is that bound's multiplier.
    excess = np.maximum(excess, relaxation.floor)
    return relaxation.unscaled_dual(packed - relaxation.embed(excess))


def _semidefinite_cut_dual(S: Floats, cuts: Cuts, multipliers: Floats) -> Dual:
    """Shift the diagonal of a max-cut's dual matrix, in place, until it is just semidefinite.

    X has a unit diagonal. So the diagonal of S may be anything, and its sum counts in the bound.
    """
    least_eigenvalue = eigh(S, eigvals_only=True, subset_by_index=(0, 0), check_finite=False)[0]
    S[np.diag_indices(len(S))] += _MARGIN * np.abs(S).max() - least_eigenvalue
    return Dual(float(np.trace(S) + multipliers @ cuts.b), S, cuts, multipliers)


def _semidefinite_bordered_dual(
    block: Floats, border: Floats, weights: Floats, cuts: Cuts, multipliers: Floats
) -> Dual:
    """Complete [[corner, borderᵀ], [border, block]] to a semidefinite matrix at the least cost.

    The corner counts in the bound. Adding μ diag(w) to the block and -μ w / 2 to the border keeps
    the dual equations, since Y_ii equals Y_0i. For each *shift* μ that makes the block positive
    definite, the Schur complement gives the least possible corner. The best shift is taken.
    """
    # In the eigenvectors of the block, scaled by the weights, a shift adds μ to each eigenvalue.
    roots = np.sqrt(weights)
    values, vectors = np.linalg.eigh(block / np.outer(roots, roots))
    least_shift = -values[0] + _MARGIN * max(values[-1], 1)
    # The best shift lies close to the least one, or close to zero.
    shifts = np.concatenate([least_shift + _SHIFT_GRID, _SHIFT_GRID, -_SHIFT_GRID])
    shifts = shifts[shifts >= least_shift]

    # Each row of these arrays belongs to one shift.
    borders = (border / roots) @ vectors - np.outer(shifts / 2, roots @ vectors)
    shifted_values = np.add.outer(shifts, values)
    corners = (borders**2 / shifted_values).sum(axis=1) * (1 + _MARGIN) + _MARGIN
    best = int(corners.argmin())

    S = np.empty((len(weights) + 1, len(weights) + 1))
    S[0, 0] = corners[best]
    S[0, 1:] = border - shifts[best] / 2 * weights
    S[1:, 0] = S[0, 1:]
    S[1:, 1:] = block + np.diag(shifts[best] * weights)
    value = float(corners[best] + multipliers @ cuts.b)
    return Dual(value, S, cuts, multipliers, shortfall=float(least_shift))
