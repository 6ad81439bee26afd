"""A second-order method for the SDP without cuts, where that has few equations.

Optima of sparse graphs are degenerate, and ADMM crawls towards them. Newton's method along the
central path takes about fifteen steps whatever the optimum is like. It is that of Helmberg, Rendl,
Vanderbei and Wolkowicz, with Mehrotra's corrector, and all its iterates are strictly feasible.

    maximise ⟨C, B⟩   subject to   B ⪰ 0,   some entries of B fixed,   and perhaps trace B = 1.

For ϑ this is (T_n), which has n equations fewer than (T_{n+1}). A max-cut fixes the diagonal.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from stab2.graphs.problem import MAXCUT, QUBO
from stab2.runtime.arrays import Floats, Integers
from stab2.runtime.blas import seconds_for
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts
from stab2.solver import _schur
from stab2.solver.dual import Dual
from stab2.solver.instance import Instance

_MOST_EQUATIONS_PER_VERTEX = 8  # With more, one Newton step costs as much as fifty of ADMM.
_BYTES_PER_ENTRY = 110  # beside the Newton matrix
_PRODUCTS_PER_STEP, _OPERATIONS_PER_ENTRY = 14, 3000  # in n³, and for each entry of X
_TO_THE_BOUNDARY = 0.95
_ROUGH, _FINE = 2, 4  # bisections for the length of a step: the predictor's, and the real one
_SHORTEST_STEP = 1e-3  # Shorter ones mean that rounding errors have taken over.
_RIDGES = (0, 1e-14, 1e-11, 1e-8)  # Near a degenerate optimum the Newton matrix is nearly singular.


def equations_of(instance: Instance) -> int:
    """Return how many there are: for the diagonal, or for the edges and the trace."""
    return instance.n if instance.kind == MAXCUT else len(instance.edges) + 1


def has_few_equations(instance: Instance) -> bool:
    """Return whether the method suits an instance."""
    most = _MOST_EQUATIONS_PER_VERTEX * instance.n
    return instance.kind != QUBO and equations_of(instance) <= most


def bytes_needed(n: int, equations: int) -> int:
    """Return the memory that the method needs."""
    return _BYTES_PER_ENTRY * n * n + 8 * equations**2


def seconds_for_a_step(n: int, equations: int) -> float:
    """Estimate the time of a step on one core."""
    return seconds_for(n * n * (_PRODUCTS_PER_STEP * n + _OPERATIONS_PER_ENTRY) + equations**3 / 2)


class InteriorPointSolver:
    """The primal B, and the dual Z = Σ y_e E_e + t I - C, with t = 0 unless the trace is fixed."""

    def __init__(self, objective: Floats, edges: Integers | None = None) -> None:
        """Start for the matrix of a max-cut, or for the vertex weights and ``edges`` of ϑ."""
        n, self._has_trace = len(objective), edges is not None
        if edges is not None:
            self._i, self._j = np.ascontiguousarray(edges.T)
            self._roots = roots = np.sqrt(objective)
            self._C, self._B = np.outer(roots, roots), np.eye(n) / n
            self._Z = 1.5 * objective.sum() * np.eye(n) - self._C
        else:
            self._i = self._j = np.arange(n)
            self._C, self._B, sums = objective, np.eye(n), np.abs(objective).sum(axis=1)
            self._Z = np.diag(1.1 * sums + 0.1 * (sums.mean() or 1)) - objective
        self._inverse = _inverse(self._Z)

    def advance(self) -> bool:
        """Take a step, and return whether that was possible."""
        B, Z = self._B, self._Z
        n, gap = len(B), float(np.vdot(B, Z))
        if (factor := self._newton_matrix()) is None:
            return False
        dB, dZ = self._direction(factor, None)
        dense = dZ.toarray()
        primal, dual = _reach(B, dB, _ROUGH), _reach(Z, dense, _ROUGH)
        left = gap + primal * np.vdot(dB, Z) + dual * np.vdot(B, dense)
        centring = max(left / gap, 0) ** (1 + 2 * min(primal, dual) ** 2)
        # The corrector aims at B Z = μ I, less the product that the predictor left out.
        aim = dZ @ dB
        aim[np.diag_indices(n)] -= min(centring, 1) * gap / n
        del dB, dense
        dB, dZ = self._direction(factor, aim)
        del factor, aim
        dense = dZ.toarray()
        primal, dual = _reach(B, dB, _FINE), _reach(Z, dense, _FINE)
        if max(primal, dual) < _SHORTEST_STEP:
            return False
        try:
            self._inverse = _inverse(Z := Z + dual * dense)
        except np.linalg.LinAlgError:
            return False
        self._B, self._Z = B + primal * dB, Z
        return True

    def primal(self) -> tuple[float, Floats]:
        """Return the value of a feasible X, and that X: for ϑ, one of (T_{n+1})."""
        B = self._B
        if not self._has_trace:
            return float(np.vdot(self._C, B)), B
        # With B as a Gram matrix, project the unit vector along Σ √w_i b_i on each b_i.
        along = B @ self._roots
        lengths = along / B.diagonal() / np.sqrt(self._roots @ along)
        X = B * np.outer(lengths, lengths)
        return float(X.diagonal() @ self._roots**2), X

    def dual(self) -> Dual:
        """Return the dual solution: for ϑ, as one of (T_{n+1})."""
        Z, nothing = self._Z, (Cuts.join(), np.zeros(0))
        if not self._has_trace:
            return Dual(float(np.trace(Z)), Z, *nothing)
        roots = self._roots
        t, load = Z[0, 0] + roots[0] ** 2, roots @ self._inverse @ roots
        S = np.empty((len(Z) + 1, len(Z) + 1))
        S[1:, 1:] = (Z + self._C) * (self._C / t)
        S[0, 1:] = S[1:, 0] = -(roots**2)
        S[0, 0] = t * load / (1 + load)  # the least that the Schur complement allows
        return Dual(float(S[0, 0]), S, *nothing)

    def _newton_matrix(self) -> Floats | None:
        """Return its Cholesky factor."""
        B, V, i, j = self._B, self._inverse, self._i, self._j
        size = len(i) + self._has_trace
        matrix = np.empty((size, size))
        for ridge in _RIDGES:
            _schur.fill(matrix, B, V, i, j)
            if self._has_trace:
                matrix[-1, -1] = np.vdot(B, V)
            matrix[np.diag_indices(size)] *= 1 + ridge
            factor, failed = lapack.dpotrf(matrix.T, overwrite_a=True, clean=False)
            if not failed:
                return factor
        return None

    def _constrained(self, matrix: Floats) -> Floats:
        """Return what the equations measure."""
        entries = matrix[self._i, self._j] + matrix[self._j, self._i]
        return np.append(entries, np.trace(matrix)) if self._has_trace else entries

    def _direction(self, factor: Floats, aim: Floats | None) -> tuple[Floats, Any]:
        """Solve Z dB + dZ B = -Z B - aim, for a dB that keeps the equations and a sparse dZ."""
        B, V, i, j = self._B, self._inverse, self._i, self._j
        n = len(B)
        known = B if aim is None else B + V @ aim
        y = lapack.dpotrs(factor, -self._constrained(known))[0]
        diagonal, t = np.arange(n), y[-1] if self._has_trace else 0.0
        values = np.concatenate([y[: len(i)], y[: len(i)], np.full(n, t)])
        places = np.concatenate([i, j, diagonal]), np.concatenate([j, i, diagonal])
        dZ = sparse.csr_array((values, places), shape=(n, n))
        dB = V @ (dZ @ B)
        dB += known
        dB = (dB + dB.T) * -0.5
        dB[i, j] = dB[j, i] = 0  # Rounding errors must not make B infeasible.
        return dB, dZ


def solver_for(instance: Instance) -> InteriorPointSolver:
    """Return the path of an instance that `has_few_equations`."""
    if instance.kind == MAXCUT:
        return InteriorPointSolver(instance.objective)
    return InteriorPointSolver(instance.weights, instance.edges)


def polish_dual(dual: Dual, accuracy: float, clock: Clock) -> Dual:
    """Return a max-cut's dual with the same multipliers, and the least diagonal that they allow.

    That is itself a max-cut's SDP. A first-order dual loses much by one shift for all entries.
    """
    S, best = dual.matrix, dual
    path, rest = InteriorPointSolver(np.diag(S.diagonal()) - S), dual.value - np.trace(S)
    seconds = seconds_for_a_step(len(S), len(S))
    while not clock.expired(within=seconds) and path.advance():
        found = path.dual()
        if found.value + rest < best.value:
            best = replace(dual, value=found.value + rest, matrix=found.matrix)
        if found.value - path.primal()[0] < accuracy:
            break
    return best


def _inverse(matrix: Floats) -> Floats:
    factor, failed = lapack.dpotrf(matrix.T)
    if failed:
        raise np.linalg.LinAlgError("the dual matrix lost its definiteness")
    half = lapack.dpotri(factor, overwrite_c=True)[0]
    inverse = half.T + half
    inverse[np.diag_indices(len(matrix))] /= 2
    return np.ascontiguousarray(inverse)


def _reach(matrix: Floats, direction: Floats, bisections: int) -> float:
    """Return a step of at most 1 that keeps the matrix positive definite, with some room.

    A few Cholesky factorisations are far cheaper than the least eigenvalue.
    """
    trial = np.empty_like(matrix)

    def is_inside(step: float) -> bool:
        np.multiply(direction, step / _TO_THE_BOUNDARY, out=trial)
        np.add(trial, matrix, out=trial)
        return not lapack.dpotrf(trial.T, lower=True, overwrite_a=True, clean=False)[1]

    inside = outside = 1.0
    while not is_inside(inside):
        if inside < _SHORTEST_STEP:
            return 0.0
        inside, outside = 0.6 * inside, inside
    for _ in range(bisections if inside < 1 else 0):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if is_inside(middle) else (inside, middle)
    return inside
