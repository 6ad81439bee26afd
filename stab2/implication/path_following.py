"""An interior-point method for the SDPs of this package, in floating point.

With the rows G and an orthonormal basis Q, the two problems are

    minimise c·w  subject to  u·w = 1,  G w ≥ 0,  S = Qᵀ Y(w) Q ⪰ 0,
    maximise λ    subject to  c = λ u + Gᵀ y + (the row of ⟨Q Z Qᵀ, Y(w)⟩),  y ≥ 0,  Z ⪰ 0.

The method is Mehrotra's predictor and corrector with the HKM direction. A general solver would not
serve as well. The caller needs each iterate, since it can stop once the sign of the value is clear.
And every w here is strictly feasible, which leaves room for rounding it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from stab2.implication.cone import LevelCone
from stab2.implication.limits import check_time
from stab2.runtime.arrays import Floats, Integers
from stab2.runtime.deadline import Deadline

_MAX_STEPS = 80
# A step goes this share of the way to the boundary.
_STEP_SHARE = 0.95
# A duality gap below this is the end of what floats can give.
_LEAST_GAP = 1e-14
# Up to this many entries, the rows are faster as a dense array.
_MOST_DENSE_ENTRIES = 20_000
# A pivot below this counts as zero, in a Gram matrix with a unit diagonal.
_ZERO_PIVOT = 1e-10


@dataclass(frozen=True)
class ConicProblem:
    """The data c, u, G and Q. The rows of G have length 1, and no entry of c exceeds 1."""

    cone: LevelCone
    objective: Floats
    unit: Floats
    rows: sparse.csr_array
    basis: Floats


class Iterate(NamedTuple):
    """A strictly feasible w with its slacks G w and its S, and a nearly feasible dual."""

    w: Floats
    slacks: Floats
    S: Floats
    y: Floats
    Z: Floats
    #: The value c·w.
    value: float
    #: The dual value λ.
    bound: float
    #: The sum of the complementary products, which is 0 at the optimum.
    gap: float
    #: The largest error in the dual equation.
    residual: float


class _Direction(NamedTuple):
    """The change of each part of an `Iterate` in a step of length 1."""

    w: Floats
    slacks: Floats
    S: Floats
    y: Floats
    Z: Floats
    bound: float


def follow_path(problem: ConicProblem, deadline: Deadline) -> Iterator[Iterate]:
    """Yield iterates along the central path, at least one, until floats can do no better."""
    path = _Path(problem)
    iterate = path.start()
    for _ in range(_MAX_STEPS):
        yield iterate
        check_time(deadline)
        if iterate.gap < _LEAST_GAP:
            return
        try:
            iterate = path.step(iterate)
        except np.linalg.LinAlgError:
            return


def independent_rows(gram: Floats) -> Integers:
    """Return the indices of a basis of the vectors that have this Gram matrix."""
    lengths = np.sqrt(np.maximum(gram.diagonal(), 0))
    used = np.flatnonzero(lengths**2 > _ZERO_PIVOT**1.5)
    if not len(used):
        return used
    cosines = gram[np.ix_(used, used)] / np.outer(lengths[used], lengths[used])
    _, pivots, rank, _ = lapack.dpstrf(cosines, tol=_ZERO_PIVOT)
    return np.sort(used[pivots[:rank] - 1])


class _Path:
    """The steps for one problem."""

    def __init__(self, problem: ConicProblem) -> None:
        self._cone = problem.cone
        self._c = problem.objective
        self._u = problem.unit
        self._Q = problem.basis
        self._G = _in_fastest_form(problem.rows)
        self._from_places = _in_fastest_form(self._cone.from_places.astype(float))
        self._degree = problem.rows.shape[0] + self._Q.shape[1]
        # If Q has few columns, some directions change no constraint. They are left out.
        identity = np.eye(self._Q.shape[1])
        gram = self._schur_complement(np.ones(problem.rows.shape[0]), identity, identity)
        self._moving = independent_rows(gram)

    def start(self) -> Iterate:
        """Return a point at which all complementary products are equal."""
        w, _ = self._cone.centre()
        w = w / (self._u @ w)
        mu = (1 + abs(self._c @ w)) / self._degree
        return self._iterate(w, mu / (self._G @ w), mu * np.linalg.inv(self._block(w)), 0.0)

    def step(self, at: Iterate) -> Iterate:
        """Return the next iterate. Raise a LinAlgError if rounding errors have taken over."""
        S_root = _inverse_root(at.S)
        Z_root = _inverse_root(at.Z)
        S_inverse = S_root.T @ S_root
        factor = self._factorise(self._schur_complement(at.y / at.slacks, at.Z, S_inverse))
        along_unit = self._solve(factor, self._u)

        def direction(y_goal: Floats, Z_goal: Floats) -> _Direction:
            """Return Newton's direction. The goals are the new y and Z if w were to stay."""
            dw = np.zeros(len(at.w))
            bound = at.bound
            y = y_goal
            Z = Z_goal
            # The second pass removes the rounding errors of the first.
            for _ in range(2):
                change = self._solve(factor, -self._dual_error(y, Z, bound))
                shift = float((1 - self._u @ (at.w + dw + change)) / (self._u @ along_unit))
                change += shift * along_unit
                dw += change
                bound += shift
                y = y - at.y / at.slacks * (self._G @ change)
                Z = Z - _symmetric(at.Z @ self._block(change) @ S_inverse)
            return _Direction(dw, self._G @ dw, self._block(dw), y - at.y, Z - at.Z, bound)

        def lengths(d: _Direction) -> tuple[float, float]:
            return _length(at.slacks, d.slacks, S_root, d.S), _length(at.y, d.y, Z_root, d.Z)

        d = direction(np.zeros_like(at.y), np.zeros_like(at.Z))
        primal, dual = lengths(d)
        predicted = (at.slacks + primal * d.slacks) @ (at.y + dual * d.y)
        predicted += np.vdot(at.S + primal * d.S, at.Z + dual * d.Z)
        mu = min(float(predicted) / at.gap, 1.0) ** 2 * at.gap / self._degree

        y_goal = (mu - d.y * d.slacks) / at.slacks
        d = direction(y_goal, mu * S_inverse - _symmetric(d.Z @ d.S @ S_inverse))
        primal, dual = lengths(d)
        bound = at.bound + dual * (d.bound - at.bound)
        following = self._iterate(at.w + primal * d.w, at.y + dual * d.y, at.Z + dual * d.Z, bound)
        if not (following.gap > 0 and (following.slacks > 0).all()):
            raise np.linalg.LinAlgError("the iterate has left the cone")
        return following

    def _iterate(self, w: Floats, y: Floats, Z: Floats, bound: float) -> Iterate:
        slacks = self._G @ w
        S = self._block(w)
        gap = float(slacks @ y + np.vdot(S, Z))
        residual = float(np.abs(self._dual_error(y, Z, bound)).max())
        return Iterate(w, slacks, S, y, Z, float(self._c @ w), bound, gap, residual)

    def _block(self, w: Floats) -> Floats:
        return self._Q.T @ self._cone.matrix(w) @ self._Q

    def _dual_error(self, y: Floats, Z: Floats, bound: float) -> Floats:
        from_matrix = self._cone.row_of_matrix(self._Q @ Z @ self._Q.T)
        return self._c - bound * self._u - y @ self._G - from_matrix

    def _schur_complement(self, ratios: Floats, Z: Floats, S_inverse: Floats) -> Floats:
        """Return the matrix of the form Σ ratios (G w)² + trace(S(w) Z S(w) S_inverse) in w."""
        p, q = self._cone.places.T
        A = self._Q @ Z @ self._Q.T
        B = self._Q @ S_inverse @ self._Q.T
        Ap, Aq, Bp, Bq = A[p], A[q], B[p], B[q]
        crossed = Ap[:, q] * Bq[:, p]
        on_places = Ap[:, p] * Bq[:, q] + Aq[:, q] * Bp[:, p] + crossed + crossed.T
        of_matrix = self._from_places @ (self._from_places @ on_places).T / 4
        of_rows = self._G.T @ (self._G * ratios[:, None])
        return of_matrix + (of_rows.toarray() if sparse.issparse(of_rows) else of_rows)

    def _factorise(self, schur: Floats) -> Floats:
        """Return a Cholesky factor, with the least shift of the diagonal that allows one."""
        part = schur[np.ix_(self._moving, self._moving)]
        for shift in (0, 1e-15, 1e-13):
            factor, failure = lapack.dpotrf(part + np.diag(shift * part.diagonal()))
            if not failure:
                return factor
        raise np.linalg.LinAlgError("the Schur complement is not positive definite")

    def _solve(self, factor: Floats, right_side: Floats) -> Floats:
        solution = np.zeros(len(right_side))
        solution[self._moving], _ = lapack.dpotrs(factor, right_side[self._moving])
        return solution


def _in_fastest_form(matrix: sparse.csr_array) -> Any:
    height, width = matrix.shape
    return matrix.toarray() if height * width <= _MOST_DENSE_ENTRIES else matrix


def _symmetric(matrix: Floats) -> Floats:
    return (matrix + matrix.T) / 2


def _inverse_root(matrix: Floats) -> Floats:
    """Return the R for which R matrix Rᵀ is the identity."""
    return np.linalg.inv(np.linalg.cholesky(matrix))


def _length(values: Floats, changes: Floats, inverse_root: Floats, change: Floats) -> float:
    """Return a step length, at most 1, that keeps some values and a matrix positive."""
    eigenvalues = np.linalg.eigvalsh(inverse_root @ change @ inverse_root.T)
    fastest_fall = -min((changes / values).min(initial=0), eigenvalues.min(initial=0))
    return float(_STEP_SHARE / max(fastest_fall, _STEP_SHARE))
