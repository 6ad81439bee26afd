"""What the row of a new pair would do to a moment matrix Y, before the matrix has it.

Some entries of the row b are fixed: at 0, or by variables that Y has. The others are free. The
larger matrix is semidefinite if bᵀY⁻¹b is at most the pair's own diagonal entry. So the least
bᵀY⁻¹b tells how far Y would have to move, and the b that attains it is where the row should start.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from stab2.runtime.arrays import Floats, Integers
from stab2.solver.moments import Moments
from stab2.solver.relaxation import Relaxation

# This multiple of the mean eigenvalue is added before inverting. Y is singular, and will move.
_RIDGE = 0.1
_CONJUGATE_GRADIENT_STEPS = 12
# Rows are worked on in batches of this many entries, to bound the memory.
_ENTRIES_AT_A_TIME = 2 * 10**6
# A pair that hardly occurs gains little. So this fraction of a usual entry is added to its own.
_FRACTION_OF_USUAL_ENTRY = 0.1
# This keeps quotients finite.
_TINY = 1e-30


class _BestRows(NamedTuple):
    """For each of some pairs, the row b with the least bᵀY⁻¹b, in the relaxation's scale."""

    rows: Floats
    #: Y⁻¹b for each row.
    images: Floats


class CandidateScorer:
    """Tries new rows on the matrix of a relaxation's variables u, in single precision.

    Attributes
    ----------
    Y : ndarray
        That matrix, made semidefinite, and without the relaxation's scale.
    """

    def __init__(self, relaxation: Relaxation, u: Floats) -> None:
        self._scale = relaxation.scale.astype(np.float32)
        self._moments = relaxation.moments or Moments(relaxation.adjacency, relaxation.pairs, ())
        values_of_variables = np.append(u / relaxation.lengths, 0)
        self._moment_values = values_of_variables[relaxation.variables_of_moments()]

        eigenvalues, vectors, _ = lapack.ssyevd(relaxation.matrix(u).astype(np.float32))
        eigenvalues = np.maximum(eigenvalues, 0)
        self.Y = _product(vectors * eigenvalues, vectors.T) / np.outer(self._scale, self._scale)
        ridge = _RIDGE * eigenvalues[:-1].mean() + _TINY**0.5
        self._inverse = _product(vectors / (eigenvalues + ridge), vectors.T)

        usual_x = max(self.Y[0, 1 : relaxation.n + 1].sum(), 1) / relaxation.n
        self._least_diagonal = _FRACTION_OF_USUAL_ENTRY * usual_x**2

    def scores(self, pairs: Integers) -> Floats:
        """Return for each pair the ratio of what its row needs on the diagonal to what it has."""
        needed = []
        for batch in self._batches(pairs):
            best = self._best_rows(batch)
            needed.append((best.rows * best.images).sum(axis=1))
        return np.concatenate(needed) / (self._diagonal(pairs) + self._least_diagonal)

    def extended(self, pairs: Integers) -> Floats:
        """Return Y with a row for each pair, as nearly semidefinite as these allow."""
        batches = [self._best_rows(batch) for batch in self._batches(pairs)]
        rows = np.vstack([best.rows for best in batches])
        images = np.vstack([best.images for best in batches])
        del batches  # They are large.
        corner = _product(rows, images.T)
        np.fill_diagonal(corner, self._diagonal(pairs))
        rows /= self._scale
        return np.block([[self.Y, rows.T], [rows, corner]])

    def _diagonal(self, pairs: Integers) -> Floats:
        """Return the diagonal entry of each pair, which is its X_ij."""
        keys = self._moments.union_keys(pairs + 1, pairs + 1)
        return np.maximum(self._moment_values[keys], 0)

    def _batches(self, pairs: Integers) -> list[Integers]:
        return np.array_split(pairs, 1 + len(pairs) * len(self.Y) // _ENTRIES_AT_A_TIME)

    def _best_rows(self, pairs: Integers) -> _BestRows:
        moments = self._moments
        # An entry is fixed at 0 if its set of vertices holds an edge.
        is_free = moments.are_stable(pairs + 1)
        i, j = np.nonzero(is_free)
        # It is fixed at a value if Y has that set elsewhere.
        numbers = moments.number_of(moments.union_keys(pairs[i] + 1, moments.sets[j]))
        is_known = numbers >= 0
        i = i[is_known]
        j = j[is_known]
        rows: Floats = np.zeros(is_free.shape, dtype=np.float32)
        rows[i, j] = self._moment_values[numbers[is_known]] * self._scale[j]
        is_free[i, j] = False

        # Preconditioned conjugate gradients on the free entries, for all rows at once.
        images = _product(rows, self._inverse)
        preconditioner = is_free / self._inverse.diagonal()
        direction = np.zeros_like(rows)
        last_residual = np.ones_like(rows[:, :1])
        for _ in range(_CONJUGATE_GRADIENT_STEPS):
            descent = -images * preconditioner
            residual = -_row_products(descent, images)
            direction = descent + residual / (last_residual + _TINY) * direction
            last_residual = residual
            change_of_images = _product(direction, self._inverse)
            step = residual / (_row_products(direction, change_of_images) + _TINY)
            rows += step * direction
            images += step * change_of_images
        return _BestRows(rows, images)


def _row_products(first: Floats, second: Floats) -> Floats:
    """Return the inner product of each row of one matrix with that of another, as a column."""
    return np.einsum("ij,ij->i", first, second)[:, None]


def _product(first: Floats, second: Floats) -> Floats:
    """Return the matrix product in single precision."""
    return blas.sgemm(1, second.T, first.T).T
