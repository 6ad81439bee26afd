"""The types of arrays, and the two helpers that every layer needs for them."""

from collections.abc import Sequence
from typing import Any, Protocol, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


class SparseMatrix(Protocol):
    """A sparse matrix or array of scipy."""

    def toarray(self) -> ArrayLike:
        """Return the dense form."""


MatrixLike = ArrayLike | SparseMatrix | Sequence[Sequence[SupportsFloat]]


def distinct(values: NDArray[Any]) -> NDArray[Any]:
    """Return each value once, ascending. `numpy.unique` hashes, which on millions is far slower."""
    ascending = np.sort(values, axis=None)
    return np.append(ascending[:1], ascending[1:][ascending[1:] != ascending[:-1]])


def real_array(value: Any) -> Floats | None:
    """Return an array of real numbers as floats, or None for anything else."""
    try:
        array = np.asarray(value)
        return None if array.dtype.kind in "SUc" or array.ndim == 0 else array.astype(float)
    except (TypeError, ValueError):
        return None
