"""What a new row would do to a moment matrix Y, before the matrix has it.

Some entries of the row b are fixed: at 0, or by variables that Y has. The others are free. The
larger matrix is semidefinite if bᵀY⁻¹b is at most the pair's own entry. So the least bᵀY⁻¹b tells
how hard the row would push, and the b that attains it is where the row should start.
"""

import numpy as np
from scipy.linalg import blas, lapack

from stab2.runtime.arrays import Floats, Integers
from stab2.solver.moments import Moments
from stab2.solver.relaxation import Relaxation

_RIDGE = 0.1  # times the mean eigenvalue: Y is singular, and will move anyway
_STEPS = 12  # of conjugate gradients
_ENTRIES_AT_A_TIME = 2 * 10**6
# A pair that hardly occurs gains little. So its entry counts with this part of a usual one added.
_PART_OF_USUAL = 0.1
_TINY = 1e-30


class CandidateScorer:
    """Tries rows on the matrix of a relaxation's variables u.

    Attributes
    ----------
    Y : ndarray
        That matrix, made semidefinite, and without the relaxation's scale.
    """

    def __init__(self, relaxation: Relaxation, u: Floats) -> None:
        self._scale = relaxation.scale.astype(np.float32)
        self._moments = relaxation.moments or Moments(relaxation.adjacency, relaxation.pairs, ())
        self._means = np.append(u / relaxation.lengths, 0)[relaxation.variables_of_moments()]
        values, vectors, _ = lapack.ssyevd(relaxation.matrix(u).astype(np.float32))
        values = np.maximum(values, 0)
        self.Y = _product(vectors * values, vectors.T) / np.outer(self._scale, self._scale)
        vertex = max(self.Y[0, 1 : relaxation.n + 1].sum(), 1) / relaxation.n
        self._least = _PART_OF_USUAL * vertex**2
        ridge = _RIDGE * values[:-1].mean() + _TINY**0.5
        self._inverse = _product(vectors / (values + ridge), vectors.T)

    def gains(self, pairs: Integers) -> Floats:
        """Return for each pair the ratio of what its row needs on the diagonal to what it has."""
        needs = [(b * image).sum(axis=1) for b, image in map(self._best_rows, self._chunks(pairs))]
        return np.concatenate(needs) / (self._own(pairs) + self._least)

    def extended(self, pairs: Integers) -> Floats:
        """Return Y with a row for each pair, as well as these fit."""
        rows, images = map(np.vstack, zip(*map(self._best_rows, self._chunks(pairs)), strict=True))
        corner = _product(rows, images.T)
        np.fill_diagonal(corner, self._own(pairs))
        rows /= self._scale
        return np.block([[self.Y, rows.T], [rows, corner]])

    def _own(self, pairs: Integers) -> Floats:
        keys = self._moments.union_keys(pairs + 1, pairs + 1)
        return np.maximum(self._means[keys], 0)

    def _chunks(self, pairs: Integers) -> list[Integers]:
        return np.array_split(pairs, 1 + len(pairs) * len(self.Y) // _ENTRIES_AT_A_TIME)

    def _best_rows(self, pairs: Integers) -> tuple[Floats, Floats]:
        """Return the scaled b of each pair, and Y⁻¹b."""
        moments, inverse = self._moments, self._inverse
        is_free = moments.are_stable(pairs + 1)
        i, j = np.nonzero(is_free)
        numbers = moments.number_of(moments.union_keys(pairs[i] + 1, moments.sets[j]))
        i, j, numbers = (part[numbers >= 0] for part in (i, j, numbers))
        b: Floats = np.zeros(is_free.shape, dtype=np.float32)
        b[i, j], is_free[i, j] = self._means[numbers] * self._scale[j], False

        image, weights = _product(b, inverse), is_free / inverse.diagonal()
        direction, last = np.zeros_like(b), np.ones_like(b[:, :1])
        for _ in range(_STEPS):
            descent = -image * weights
            size = -_dots(descent, image)
            direction = descent + size / (last + _TINY) * direction
            change, last = _product(direction, inverse), size
            step = size / (_dots(direction, change) + _TINY)
            b += step * direction
            image += step * change
        return b, image


def _dots(first: Floats, second: Floats) -> Floats:
    return np.einsum("ij,ij->i", first, second)[:, None]


def _product(first: Floats, second: Floats) -> Floats:
    return blas.sgemm(1, second.T, first.T).T
