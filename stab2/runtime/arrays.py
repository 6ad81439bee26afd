"""The types of arrays, and the helpers that every layer needs for them."""

import sys
from collections.abc import Sequence
from typing import Any, Protocol, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stab2.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

# The factor of Knuth's multiplicative hash: 2^64 divided by the golden ratio.
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)


class SparseMatrix(Protocol):
    """A sparse matrix or array of scipy."""

    def toarray(self) -> ArrayLike:
        """Return the dense form."""


MatrixLike = ArrayLike | SparseMatrix | Sequence[Sequence[SupportsFloat]]


def distinct(values: NDArray[Any]) -> NDArray[Any]:
    """Return each value once, ascending. `numpy.unique` hashes, which on millions is far slower."""
    ascending = np.sort(values, axis=None)
    differs_from_previous = ascending[1:] != ascending[:-1]
    return np.append(ascending[:1], ascending[1:][differs_from_previous])


def hashed(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Return a hash of each word. Sums of hashes then tell most different multisets apart."""
    mixed = words * _HASH_FACTOR
    return (mixed ^ (mixed >> 32)) * _HASH_FACTOR


def refuse_masked(value: Any, name: str) -> None:
    """Refuse an array with masked entries, whose hidden values numpy would use silently."""
    # Nothing is masked unless that module is loaded, and loading it takes time.
    if "numpy.ma" in sys.modules and _is_masked(value):
        raise InputError(
            f"{name} has masked entries, and stab2 needs every entry: give them a value, "
            "as .filled(0) does"
        )


def _is_masked(value: Any, depth: int = 2) -> bool:
    """Tell whether an array has a masked entry, or a list has one within ``depth`` levels."""
    if isinstance(value, np.ma.MaskedArray):
        return bool(np.ma.is_masked(value))
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.tolist()
    if not depth or not isinstance(value, list | tuple):
        return False
    # Looking at the types first saves a call for each number in a long list.
    entry_types = set(map(type, value))
    is_nested = any(issubclass(kind, list | tuple | np.ndarray) for kind in entry_types)
    return is_nested and any(_is_masked(part, depth - 1) for part in value)


def real_array(value: Any, name: str) -> Floats | None:
    """Return an array of real numbers as floats, or None for anything else."""
    refuse_masked(value, name)
    try:
        array = np.asarray(value)
        is_text_or_complex = array.dtype.kind in "SUc"
        if is_text_or_complex or array.ndim == 0:
            return None
        return array.astype(float)
    except (TypeError, ValueError):
        return None
