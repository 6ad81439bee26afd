"""MATLAB's .mat files, which scipy reads."""

import io
import re
import struct
from collections.abc import Iterator
from math import prod
from typing import Any

from stab2.errors import FormatError, TooLargeError
from stab2.formats.advice import advice
from stab2.formats.matrices.npy import REAL_KINDS, check_square
from stab2.formats.text import MAX_BYTES, quoted
from stab2.runtime import memory
from stab2.runtime.warning_filter import warnings_filtered

_BYTE_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
_BYTES_PER_ENTRY = 24
_MOST_SUGGESTED = 5  # Each suggestion reads the file once more.
_HDF5_MARK = b"\0\2IM"
_MATRIX, _COMPRESSED = 14, 15
_CHARACTERS, _SPARSE, _LAST_NUMERIC, _COMPLEX = 4, 5, 15, 0x800
_TYPES = {*range(1, 8), 9, *range(12, 19)}
# Version 4 has no mark: it starts with a type, two sizes, a flag, and a name with its length.
_START = re.compile(
    rb"MATLAB \d\.\d MAT-file|[\0-\x34]\0\0\0.{3}\0.{3}\0[\0\1]\0\0\0[^\0]\0\0\0[A-Za-z]", re.DOTALL
)


def is_mat(content: bytes) -> bool:
    """Tell whether ``content`` is a binary MATLAB file."""
    has_mark = content[124:128] in (*_BYTE_ORDERS, _HDF5_MARK)
    return has_mark or _START.match(content) is not None


def from_mat(content: bytes, variable: str | None = None) -> Any:
    """Return the only square matrix in a MATLAB file, or the one called ``variable``."""
    from scipy import sparse

    if content[124:128] == _HDF5_MARK:
        raise FormatError("MATLAB's -v7.3 files are not read: save it with -v7")
    if order := _BYTE_ORDERS.get(content[124:128]):
        _check_elements(memoryview(content)[128:], order)
    found = dict(_matrices(_load_variables(content)))
    squares = [name for name, value in found.items() if value.shape[0] == value.shape[1]]
    # Any scalar is a square matrix too.
    candidates = [name for name in squares if found[name].shape[0] > 1] or squares or list(found)
    if variable is None and len(candidates) > 1 and squares:
        raise FormatError(
            f"there are several square matrices ({', '.join(candidates)}), and one is expected"
            + advice({f"mat:{name}": f"takes {name}" for name in candidates[:_MOST_SUGGESTED]})
        )
    if not found or (variable is not None and variable not in found):
        raise FormatError("there is no real matrix" + (f" {quoted(variable)}" if variable else ""))
    matrix = found[variable or candidates[0]]
    check_square(matrix.shape)
    if sparse.issparse(matrix) and matrix.format == "csc":
        try:
            matrix.check_format(full_check=True)
        except ValueError as error:
            raise FormatError(f"the sparse matrix is damaged ({error})") from None
    return matrix


def _check_elements(data: memoryview, order: str, depth: int = 0) -> None:
    """Refuse elements of unknown type or size, on which scipy's reader can crash Python."""
    offset, kinds = 0, []
    while offset + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, offset)
        offset += 8
        if kind >> 16:  # A small element shares its eight bytes with its size.
            kind, size = kind & 0xFFFF, 0
        if kind not in _TYPES or offset + size > len(data) or depth > 50:
            raise FormatError("the MATLAB file is truncated or damaged")
        if kind == _MATRIX:
            _check_elements(data[offset : offset + size], order, depth + 1)
        offset += size if kind == _COMPRESSED else size + -size % 8
        kinds.append(kind)
    flags = struct.unpack_from(order + "I", data, 8)[0] if depth and len(data) >= 12 else 0
    if _CHARACTERS <= flags & 0xFF <= _LAST_NUMERIC:
        # Flags, shape, name and entries; two more for sparse indices, one for imaginary parts.
        needed = 4 + 2 * (flags & 0xFF == _SPARSE) + bool(flags & _COMPLEX)
        if len(kinds) < needed or _MATRIX in kinds or _COMPRESSED in kinds:
            raise FormatError("the MATLAB file is damaged")


def _load_variables(content: bytes) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    try:
        with warnings_filtered("ignore"):
            # The variables are compressed, so the file's size does not bound theirs.
            listing = whosmat(io.BytesIO(content))
            dense = sum(
                prod(shape) for _, shape, kind in listing if kind not in ("sparse", "logical")
            )
            if dense <= min(MAX_BYTES, memory.available_memory() // _BYTES_PER_ENTRY):
                return loadmat(io.BytesIO(content))
    except Exception as error:  # scipy raises a dozen kinds for a damaged file
        raise FormatError(f"the MATLAB file is truncated or damaged ({error})") from None
    memory.require(dense * _BYTES_PER_ENTRY, f"{dense:,} dense entries", "save a sparse matrix")
    raise TooLargeError(f"{dense} dense entries are more than the limit of {MAX_BYTES}")


def _matrices(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the real matrices by name, also from structs such as SuiteSparse's ``Problem``."""
    for name, value in variables.items():
        if name.startswith("__") or not hasattr(value, "dtype"):
            continue
        if value.dtype.names and value.size == 1:
            fields = {field: value[field].item() for field in value.dtype.names}
            yield from _matrices(fields, f"{prefix}{name}.")
        elif value.dtype.kind in REAL_KINDS and value.ndim == 2:
            yield prefix + name, value
