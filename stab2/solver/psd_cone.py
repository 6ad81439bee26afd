"""Projection on the semidefinite cone, which takes most of the first-order solver's time."""

import numpy as np
from scipy.linalg import blas, lapack

from stab2.runtime.arrays import Floats
from stab2.solver.blocks import find_blocks
from stab2.solver.relaxation import Relaxation

# Up to this order, neither single precision nor blocks repay their overhead.
_SMALL_ORDER = 40
_LARGE_ORDER = 300  # From here on, the work that can be saved outweighs the further calls.
_WORK_PER_ROW = 128  # lets LAPACK work on blocks


class PsdCone:
    """The positive semidefinite matrices of a relaxation, in packed form."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        self._blocks = find_blocks(relaxation) if relaxation.order > _SMALL_ORDER else None

    def project(self, packed: Floats, roughly: bool = False) -> Floats:
        """Return the nearest matrix in the cone; if ``roughly``, to single precision."""
        if self._blocks is not None:
            sides = map(_positive_part, self._blocks.split(packed))
            return self._blocks.join([*sides])
        single = roughly and self._relaxation.order > _SMALL_ORDER
        matrix = self._relaxation.unpack(packed, np.float32 if single else np.float64)
        root, is_positive = _root_of_smaller_side(matrix)
        side = self._relaxation.pack(_times_transpose(root))
        return side if is_positive else packed + side


def _positive_part(matrix: Floats) -> Floats:
    root, is_positive = _root_of_smaller_side(matrix)
    return root @ root.T if is_positive else matrix + root @ root.T


def _times_transpose(root: Floats) -> Floats:
    """Return a matrix with the same packed form as R Rᵀ."""
    if len(root) < _LARGE_ORDER or not root.size:
        return root @ root.T
    # numpy has a BLAS of its own, whose waiting threads would take the cores from scipy's.
    upper = blas.get_blas_funcs("syrk", [root])(2, root)
    upper[np.diag_indices(len(root))] /= 2
    return upper.T


def _root_of_smaller_side(matrix: Floats) -> tuple[Floats, bool]:
    """Return R and whether R Rᵀ is the matrix's positive part, or else its negative part."""
    if len(matrix) >= _LARGE_ORDER and matrix.itemsize == 4 and (found := _in_steps(matrix)):
        return found
    decompose = lapack.ssyevd if matrix.itemsize == 4 else lapack.dsyevd
    values, vectors, failed = decompose(matrix.T, lower=1)
    if failed:
        values, vectors, _ = lapack.dsyev(matrix)
    return _smaller_side(values, vectors)


def _in_steps(matrix: Floats) -> tuple[Floats, bool] | None:
    """Decompose the tridiagonal form, and carry only the eigenvectors that are needed back."""
    if not hasattr(lapack, "sstevd"):  # before scipy 1.16
        return None
    work = _WORK_PER_ROW * len(matrix)
    reflectors, diagonal, beside, factors, _ = lapack.ssytrd(matrix.T, lower=1, lwork=work)
    values, vectors, failed = lapack.sstevd(diagonal, beside)
    if failed:
        return None
    root, is_positive = _smaller_side(values, vectors)
    if root.size:
        root[1:] = lapack.sormqr("L", "N", reflectors[1:, :-1], factors, root[1:], work)[0]
    return root, is_positive


def _smaller_side(values: Floats, vectors: Floats) -> tuple[Floats, bool]:
    negatives = int(values.searchsorted(0))
    if 2 * negatives >= len(values):
        return vectors[:, negatives:] * np.sqrt(values[negatives:]), True
    return vectors[:, :negatives] * np.sqrt(-values[:negatives]), False
