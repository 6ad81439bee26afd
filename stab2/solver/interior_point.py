"""A second-order method for the SDP without cuts, where that has few equations.

Optima of sparse graphs are degenerate, and ADMM crawls towards them. Newton's method along the
central path takes about fifteen steps whatever the optimum is like. It is that of Helmberg, Rendl,
Vanderbei and Wolkowicz, with Mehrotra's corrector, and all its iterates are strictly feasible.

    maximise ⟨C, B⟩   subject to   B ⪰ 0,   some entries of B fixed,   and perhaps trace B = 1.

For ϑ this is (T_n), which has n equations fewer than (T_{n+1}). A max-cut fixes the diagonal.

The *dual matrix* is Z = Σ y_e E_e + t I - C ⪰ 0. Here E_e marks a fixed entry and its mirror image,
and t is 0 unless the trace is fixed. The *gap* ⟨B, Z⟩ is the difference between the dual and the
primal value. The *central path* consists of the feasible pairs with B Z = μ I, and leads to an
optimum as μ falls to 0.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from stab2.runtime.arrays import Floats, Integers
from stab2.runtime.blas import seconds_for
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts
from stab2.solver import _schur
from stab2.solver.dual import Dual
from stab2.solver.instance import Instance
from stab2.solver.settings import DEFAULT_INTERIOR_POINT_SETTINGS, InteriorPointSettings

#: The bytes for each entry of B that all matrices but the Newton matrix take together.
_BYTES_PER_ENTRY = 110
#: The operations of a step's matrix products and factorisations, in units of n³.
_CUBIC_OPERATIONS_PER_STEP = 14
#: The rest of a step takes as long as this many operations for each entry of B.
_OPERATIONS_PER_ENTRY = 3000


def count_equations(instance: Instance) -> int:
    """Return the number of equations: for the diagonal, or for the edges and the trace."""
    if instance.traits.is_cut:
        return instance.n
    return len(instance.edges) + 1


def bytes_needed(n: int, equations: int) -> int:
    """Return the memory that the method needs. The Newton matrix has a row for each equation."""
    return _BYTES_PER_ENTRY * n * n + 8 * equations**2


def operations_of_a_step(n: int, equations: int) -> float:
    """Estimate the work of a step, in the operations of a matrix product."""
    on_matrices_of_order_n = n * n * (_CUBIC_OPERATIONS_PER_STEP * n + _OPERATIONS_PER_ENTRY)
    on_newton_matrix = equations**3 / 2
    return on_matrices_of_order_n + on_newton_matrix


def seconds_for_a_step(n: int, equations: int) -> float:
    """Estimate the time of a step on one core."""
    return seconds_for(operations_of_a_step(n, equations))


class InteriorPointSolver:
    """A strictly feasible primal matrix B and dual matrix Z, which `advance` improves.

    Parameters
    ----------
    objective : ndarray
        The matrix C of a max-cut, or the vertex weights w for ϑ, where C_ij is √(w_i w_j).
    edges : ndarray, optional
        The edges for ϑ. Without them the problem is a max-cut.
    """

    def __init__(
        self,
        objective: Floats,
        edges: Integers | None = None,
        settings: InteriorPointSettings = DEFAULT_INTERIOR_POINT_SETTINGS,
    ) -> None:
        n = len(objective)
        self._settings = settings
        self._has_trace = edges is not None
        # The fixed entries of B are those at (self._i, self._j).
        if edges is not None:
            self._i, self._j = np.ascontiguousarray(edges.T)
            self._root_weights = np.sqrt(objective)
            self._C = np.outer(self._root_weights, self._root_weights)
            self._B = np.eye(n) / n
            # The largest eigenvalue of C is the sum of the weights, so Z is positive definite.
            self._Z = 1.5 * objective.sum() * np.eye(n) - self._C
        else:
            self._i = np.arange(n)
            self._j = self._i
            self._C = objective
            self._B = np.eye(n)
            # Z is strictly diagonally dominant, and so positive definite.
            row_sums = np.abs(objective).sum(axis=1)
            typical_sum = row_sums.mean() or 1
            self._Z = np.diag(1.1 * row_sums + 0.1 * typical_sum) - objective
        self._Z_inverse = _inverse(self._Z)

    def advance(self) -> bool:
        """Take a step, and return whether that was possible."""
        settings = self._settings
        newton_factor = self._factor_newton_matrix()
        if newton_factor is None:
            return False
        correction = self._mehrotra_correction(newton_factor)
        dB, sparse_dZ = self._direction(newton_factor, correction)
        del newton_factor, correction  # This lowers the peak of the memory.

        dZ = sparse_dZ.toarray()
        primal_step = _step_length(self._B, dB, settings.corrector_bisections, settings)
        dual_step = _step_length(self._Z, dZ, settings.corrector_bisections, settings)
        if max(primal_step, dual_step) < settings.shortest_step:
            return False
        Z = self._Z + dual_step * dZ
        try:
            self._Z_inverse = _inverse(Z)
        except np.linalg.LinAlgError:
            return False
        self._Z = Z
        self._B = self._B + primal_step * dB
        return True

    def primal(self) -> tuple[float, Floats]:
        """Return the value of a feasible X, and that X. For ϑ it is feasible in (T_{n+1})."""
        B = self._B
        if not self._has_trace:
            return float(np.vdot(self._C, B)), B
        # Write B as the Gram matrix of vectors b_i, and let c be the unit vector along Σ √w_i b_i.
        # Then X is the Gram matrix of the projections of c on the b_i.
        roots = self._root_weights
        products_with_sum = B @ roots
        factors = products_with_sum / B.diagonal() / np.sqrt(roots @ products_with_sum)
        X = B * np.outer(factors, factors)
        return float(X.diagonal() @ roots**2), X

    def dual(self) -> Dual:
        """Return the dual solution. For ϑ it is converted to one of (T_{n+1})."""
        Z = self._Z
        if not self._has_trace:
            return Dual(float(np.trace(Z)), Z, cuts=Cuts.empty(), multipliers=np.zeros(0))
        roots = self._root_weights
        t = Z[0, 0] + roots[0] ** 2  # No edge is on the diagonal, so Z_00 = t - C_00.
        S = np.empty((len(Z) + 1, len(Z) + 1))
        S[1:, 1:] = (Z + self._C) * (self._C / t)
        S[0, 1:] = -(roots**2)
        S[1:, 0] = S[0, 1:]
        # This is the least corner that the Schur complement allows. The inverse of Z + C, which
        # that needs, follows from the inverse of Z by the formula of Sherman and Morrison.
        quadratic_form = roots @ self._Z_inverse @ roots
        S[0, 0] = t * quadratic_form / (1 + quadratic_form)
        return Dual(float(S[0, 0]), S, cuts=Cuts.empty(), multipliers=np.zeros(0))

    def _factor_newton_matrix(self) -> Floats | None:
        """Return the Cholesky factor of the linear system for a step in y and t, if it has one."""
        size = len(self._i) + int(self._has_trace)
        matrix = np.empty((size, size))
        for ridge in self._settings.ridges:
            # A failed factorisation overwrites the matrix, so it is filled for each attempt.
            _schur.fill(matrix, self._B, self._Z_inverse, self._i, self._j)
            if self._has_trace:
                matrix[-1, -1] = np.vdot(self._B, self._Z_inverse)
            matrix[np.diag_indices(size)] *= 1 + ridge
            factor, failed = lapack.dpotrf(matrix.T, overwrite_a=True, clean=False)
            if not failed:
                return factor
        return None

    def _mehrotra_correction(self, newton_factor: Floats) -> Floats:
        """Return dZ dB - μ I, where dB and dZ are the *predictor*, the direction towards B Z = 0.

        With this correction, the direction aims at B Z = μ I and makes up for the product dZ dB,
        which Newton's method leaves out. The more the predictor closes the gap, the smaller is μ.
        """
        B = self._B
        Z = self._Z
        settings = self._settings
        dB, sparse_dZ = self._direction(newton_factor, correction=None)
        dZ = sparse_dZ.toarray()
        primal_step = _step_length(B, dB, settings.predictor_bisections, settings)
        dual_step = _step_length(Z, dZ, settings.predictor_bisections, settings)

        gap = float(np.vdot(B, Z))
        predicted_gap = gap + primal_step * np.vdot(dB, Z) + dual_step * np.vdot(B, dZ)
        # Mehrotra's exponent is 3. After short steps it is lowered, to stay closer to the path.
        exponent = 1 + 2 * min(primal_step, dual_step) ** 2
        centring = max(predicted_gap / gap, 0) ** exponent
        mu = min(centring, 1) * gap / len(B)

        correction = sparse_dZ @ dB
        correction[np.diag_indices(len(B))] -= mu
        return correction

    def _direction(self, newton_factor: Floats, correction: Floats | None) -> tuple[Floats, Any]:
        """Solve Z dB + dZ B = -Z B - correction, for dB and dZ that keep B and Z feasible.

        The matrix dZ is returned in sparse form.
        """
        B = self._B
        Z_inverse = self._Z_inverse
        i = self._i
        j = self._j
        n = len(B)

        # dB = -(known + Z⁻¹ dZ B) must leave the equations as they are, which determines dZ.
        known = B if correction is None else B + Z_inverse @ correction
        solution = lapack.dpotrs(newton_factor, -self._left_sides(known))[0]
        dy = solution[: len(i)]
        dt = solution[-1] if self._has_trace else 0.0
        diagonal = np.arange(n)
        values = np.concatenate([dy, dy, np.full(n, dt)])
        rows = np.concatenate([i, j, diagonal])
        columns = np.concatenate([j, i, diagonal])
        dZ = sparse.csr_array((values, (rows, columns)), shape=(n, n))

        dB = Z_inverse @ (dZ @ B)
        dB += known
        dB = (dB + dB.T) * -0.5
        # Rounding errors must not move the fixed entries.
        dB[i, j] = 0
        dB[j, i] = 0
        return dB, dZ

    def _left_sides(self, matrix: Floats) -> Floats:
        """Return ⟨E_e, matrix⟩ for each fixed entry, and then the trace if that is fixed."""
        entries = matrix[self._i, self._j] + matrix[self._j, self._i]
        return np.append(entries, np.trace(matrix)) if self._has_trace else entries


def solver_for(
    instance: Instance, settings: InteriorPointSettings = DEFAULT_INTERIOR_POINT_SETTINGS
) -> InteriorPointSolver:
    """Return the solver, at its starting point, for a max-cut or a stable set problem."""
    if instance.traits.is_cut:
        return InteriorPointSolver(instance.objective, settings=settings)
    return InteriorPointSolver(instance.weights, instance.edges, settings)


def polish_dual(
    dual: Dual,
    accuracy: float,
    clock: Clock,
    settings: InteriorPointSettings = DEFAULT_INTERIOR_POINT_SETTINGS,
) -> Dual:
    """Return a max-cut's dual with the same multipliers, and the least diagonal that they allow.

    A first-order dual is made semidefinite by one shift of all diagonal entries, which loses much
    of the bound. Finding the best diagonal is itself the SDP of a max-cut, and is solved here up to
    a gap of ``accuracy``, or until the time is over.
    """
    S = dual.matrix
    solver = InteriorPointSolver(np.diag(S.diagonal()) - S, settings=settings)
    value_of_cuts = dual.value - np.trace(S)
    seconds_per_step = seconds_for_a_step(len(S), equations=len(S))
    best = dual
    while not clock.expired(within=seconds_per_step):
        if not solver.advance():
            break
        candidate = solver.dual()
        value = candidate.value + value_of_cuts
        if value < best.value:
            best = replace(dual, value=value, matrix=candidate.matrix)
        primal_value, _ = solver.primal()
        if candidate.value - primal_value < accuracy:
            break
    return best


def _inverse(matrix: Floats) -> Floats:
    """Return the inverse of a positive definite matrix, or raise a LinAlgError."""
    factor, failed = lapack.dpotrf(matrix.T)
    if failed:
        raise np.linalg.LinAlgError("the dual matrix lost its definiteness")
    triangle = lapack.dpotri(factor, overwrite_c=True)[0]
    inverse = triangle.T + triangle
    inverse[np.diag_indices(len(matrix))] /= 2
    return np.ascontiguousarray(inverse)


def _step_length(
    matrix: Floats, direction: Floats, bisections: int, settings: InteriorPointSettings
) -> float:
    """Return a step of at most 1 that keeps the matrix positive definite, with some room.

    Steps are tried by Cholesky factorisations, since a few of those are far cheaper than the least
    eigenvalue.
    """
    trial = np.empty_like(matrix)

    def is_inside(step: float) -> bool:
        np.multiply(direction, step / settings.share_to_boundary, out=trial)
        np.add(trial, matrix, out=trial)
        _, failed = lapack.dpotrf(trial.T, lower=True, overwrite_a=True, clean=False)
        return not failed

    step = 1.0
    too_long = None
    while not is_inside(step):
        if step < settings.shortest_step:
            return 0.0
        too_long = step
        step = settings.backtracking_factor * step
    if too_long is None:
        return step
    for _ in range(bisections):
        middle = (step + too_long) / 2
        if is_inside(middle):
            step = middle
        else:
            too_long = middle
    return step
