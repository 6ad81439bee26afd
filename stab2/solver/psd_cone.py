"""Projection on the semidefinite cone, which takes most of the first-order solver's time.

A symmetric matrix is P - N, where its *positive part* P has its positive eigenvalues, and its
*negative part* N has the absolute values of the negative ones. The projection is P. Either part
gives the other, so only the one of lower rank is computed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from stab2.runtime.arrays import Floats
from stab2.solver.blocks import find_blocks
from stab2.solver.relaxation import Relaxation
from stab2.solver.settings import DEFAULT_CONE_SETTINGS, ConeSettings

#: The floats of work space for each row of the matrix. With that much, LAPACK can use its faster
#: algorithms, which work on many columns at a time.
_WORK_SPACE_PER_ROW = 128
# The operations of an eigendecomposition and all that goes with it: for n³, and for n².
_EIGEN_CUBIC = 12
_EIGEN_SQUARE = 4000
# The calls from Python in an iteration take as long as this many operations, at any order.
_OPERATIONS_OF_CALLS = 10**7


def operations_to_decompose(order: int) -> int:
    """Estimate the work of an eigendecomposition, in the operations of a matrix product."""
    return order**2 * (_EIGEN_CUBIC * order + _EIGEN_SQUARE)


def operations_to_project(orders: Sequence[int]) -> int:
    """Estimate the work of projecting blocks of these orders, and so of an iteration of ADMM."""
    return _OPERATIONS_OF_CALLS + sum(map(operations_to_decompose, orders))


class _Part(NamedTuple):
    """The positive or the negative part of a matrix, written as R Rᵀ with R for the ``root``."""

    root: Floats
    is_positive: bool


class PsdCone:
    """The positive semidefinite matrices of a relaxation, in packed form.

    Attributes
    ----------
    operations : int
        The estimated work of one projection.
    """

    def __init__(
        self, relaxation: Relaxation, settings: ConeSettings = DEFAULT_CONE_SETTINGS
    ) -> None:
        self._relaxation = relaxation
        self._large_order = settings.large_order
        self._is_small = relaxation.order <= settings.small_order
        self._blocks = None if self._is_small else find_blocks(relaxation, settings)
        if self._blocks is None:
            self.operations = operations_to_project([relaxation.order])
        else:
            self.operations = operations_to_project(self._blocks.orders) + self._blocks.operations

    def project(self, packed: Floats, roughly: bool = False) -> Floats:
        """Return the nearest matrix in the cone. With ``roughly``, single precision is enough."""
        if self._blocks is not None:
            blocks = self._blocks.split(packed)
            return self._blocks.join([self._project_block(block) for block in blocks])
        dtype = np.float32 if roughly and not self._is_small else np.float64
        root, is_positive = self._smaller_part(self._relaxation.unpack(packed, dtype))
        part = self._packed_product(root)
        return part if is_positive else packed + part

    def _project_block(self, block: Floats) -> Floats:
        root, is_positive = self._smaller_part(block)
        part = root @ root.T
        return part if is_positive else block + part

    def _smaller_part(self, matrix: Floats) -> _Part:
        """Return the matrix's positive or negative part, whichever has the lower rank."""
        is_single_precision = matrix.itemsize == 4
        if is_single_precision and len(matrix) >= self._large_order:
            part = _smaller_part_by_tridiagonal_form(matrix)
            if part is not None:
                return part
        decompose = lapack.ssyevd if is_single_precision else lapack.dsyevd
        values, vectors, failed = decompose(matrix.T, lower=1)
        if failed:
            values, vectors, _ = lapack.dsyev(matrix)
        return _smaller_part_of_spectrum(values, vectors)

    def _packed_product(self, root: Floats) -> Floats:
        """Return the packed form of R Rᵀ."""
        if len(root) < self._large_order or not root.size:
            return self._relaxation.pack(root @ root.T)
        # This calls scipy's BLAS, as the decomposition does. numpy has a BLAS of its own, whose
        # waiting threads would take the cores from scipy's. The routine fills only one triangle.
        # Packing averages each entry with its mirror image, so those off the diagonal are doubled.
        triangle = blas.get_blas_funcs("syrk", [root])(2, root)
        triangle[np.diag_indices(len(root))] /= 2
        return self._relaxation.pack(triangle.T)


def _smaller_part_by_tridiagonal_form(matrix: Floats) -> _Part | None:
    """Return the smaller part of a matrix in single precision, or None if this way fails.

    The matrix is reduced to tridiagonal form, which is then decomposed. LAPACK's usual routine
    transforms all eigenvectors back, whereas here only those of the smaller part are.
    """
    if not hasattr(lapack, "sstevd"):  # scipy has this routine from version 1.16 on.
        return None
    work_space = _WORK_SPACE_PER_ROW * len(matrix)
    reflectors, diagonal, subdiagonal, factors, _ = lapack.ssytrd(
        matrix.T, lower=1, lwork=work_space
    )
    values, vectors, failed = lapack.sstevd(diagonal, subdiagonal)
    if failed:
        return None
    root, is_positive = _smaller_part_of_spectrum(values, vectors)
    if root.size:
        # The reflections of the reduction leave the first row alone.
        root[1:] = lapack.sormqr("L", "N", reflectors[1:, :-1], factors, root[1:], work_space)[0]
    return _Part(root, is_positive)


def _smaller_part_of_spectrum(values: Floats, vectors: Floats) -> _Part:
    """Return the smaller part of the matrix with these ascending eigenvalues and eigenvectors."""
    negatives = int(values.searchsorted(0))
    if 2 * negatives >= len(values):
        return _Part(vectors[:, negatives:] * np.sqrt(values[negatives:]), is_positive=True)
    return _Part(vectors[:, :negatives] * np.sqrt(-values[:negatives]), is_positive=False)
