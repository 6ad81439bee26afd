"""MATLAB's .mat files, which scipy reads once they have been checked.

From version 5 on, such a file is a header followed by *elements*. Each element is a tag, which
gives its type and its size, and then its data. A matrix is an element that holds further ones.
"""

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

# The length of the header.
_HEADER_BYTES = 128
# The last four bytes of the header are a mark, which gives the version and the byte order.
_MARK = slice(_HEADER_BYTES - 4, _HEADER_BYTES)
# The marks of the versions 5 to 7, each with its byte order as `struct` writes it.
_BYTE_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
# The mark of version 7.3, which is HDF5.
_HDF5_MARK = b"\0\2IM"

# The length of a tag. Elements are padded to a multiple of it.
_TAG_BYTES = 8
# The type of element that is a matrix.
_MATRIX_TYPE = 14
# The type of element that is compressed with zlib. It is not padded.
_COMPRESSED_TYPE = 15
# All types of element. The format reserves 8, 10 and 11.
_ELEMENT_TYPES = {*range(1, 8), 9, *range(12, 19)}
# The deepest nesting of matrices. Each level takes a frame on Python's stack.
_MAX_DEPTH = 50

# The classes of matrices that hold plain entries: characters, sparse, and the kinds of numbers.
_PLAIN_CLASSES = range(4, 16)
# The class of sparse matrices.
_SPARSE_CLASS = 5
# The flag of a matrix that has imaginary parts.
_COMPLEX_FLAG = 0x800

# The memory that one dense entry takes while it is read.
_BYTES_PER_ENTRY = 24
# A message suggests at most this many variables, since each suggestion reads the file once more.
_MOST_SUGGESTED = 5

# The start of a file. Version 4 has no mark, and begins with five 32-bit numbers and a name.
_START = re.compile(
    rb"""
      MATLAB [ ] \d\.\d [ ] MAT-file    # MATLAB 5.0 MAT-file
    | [\0-\x34] \0\0\0                  # version 4: the type,
      .{3}\0  .{3}\0                    # the numbers of rows and columns,
      [\0\1] \0\0\0                     # whether there are imaginary parts,
      [^\0] \0\0\0                      # the length of the name,
      [A-Za-z]                          # and its first letter
    """,
    re.VERBOSE | re.DOTALL,
)


def is_mat(content: bytes) -> bool:
    """Tell whether ``content`` is a binary MATLAB file."""
    has_mark = content[_MARK] in (*_BYTE_ORDERS, _HDF5_MARK)
    return has_mark or _START.match(content) is not None


def from_mat(content: bytes, variable: str | None = None) -> Any:
    """Return the only square matrix in a MATLAB file, or the one called ``variable``."""
    from scipy import sparse

    if content[_MARK] == _HDF5_MARK:
        raise FormatError("MATLAB's -v7.3 files are not read: save it with -v7")
    if byte_order := _BYTE_ORDERS.get(content[_MARK]):
        _check_elements(memoryview(content)[_HEADER_BYTES:], byte_order)
    matrices = dict(_real_matrices(_load_variables(content)))
    matrix = _choose_matrix(matrices, variable)
    check_square(matrix.shape)
    if sparse.issparse(matrix) and matrix.format == "csc":
        try:
            matrix.check_format(full_check=True)
        except ValueError as error:
            raise FormatError(f"the sparse matrix is damaged ({error})") from None
    return matrix


def _choose_matrix(matrices: dict[str, Any], variable: str | None) -> Any:
    """Return the matrix that the user named, or else the only one that can be meant."""
    if not matrices or (variable is not None and variable not in matrices):
        raise FormatError("there is no real matrix" + (f" {quoted(variable)}" if variable else ""))
    if variable is not None:
        return matrices[variable]
    squares = [name for name, matrix in matrices.items() if matrix.shape[0] == matrix.shape[1]]
    if not squares:
        return next(iter(matrices.values()))  # The caller will report its shape.
    # To MATLAB a scalar is a square matrix too, so scalars count only if there is nothing else.
    candidates = [name for name in squares if matrices[name].shape[0] > 1] or squares
    if len(candidates) > 1:
        hint = advice({f"mat:{name}": f"takes {name}" for name in candidates[:_MOST_SUGGESTED]})
        names = ", ".join(candidates)
        raise FormatError(f"there are several square matrices ({names}), and one is expected{hint}")
    return matrices[candidates[0]]


def _check_elements(data: memoryview, byte_order: str, depth: int = 0) -> None:
    """Refuse elements of unknown type or size, on which scipy's reader can crash Python.

    ``data`` is the file after its header or, at a positive ``depth``, the content of a matrix.
    """
    offset = 0
    types = []
    while offset + _TAG_BYTES <= len(data):
        element_type, size = struct.unpack_from(byte_order + "II", data, offset)
        offset += _TAG_BYTES
        if element_type >> 16:  # A small element packs its size and its data into the tag.
            element_type &= 0xFFFF
            size = 0
        if element_type not in _ELEMENT_TYPES or offset + size > len(data) or depth > _MAX_DEPTH:
            raise FormatError("the MATLAB file is truncated or damaged")
        if element_type == _MATRIX_TYPE:
            _check_elements(data[offset : offset + size], byte_order, depth + 1)
        padding = 0 if element_type == _COMPRESSED_TYPE else -size % _TAG_BYTES
        offset += size + padding
        types.append(element_type)

    if depth > 0 and len(data) >= _TAG_BYTES + 4:  # A matrix starts with 32 bits of flags.
        (flags,) = struct.unpack_from(byte_order + "I", data, _TAG_BYTES)
        _check_parts_of_matrix(flags, types)


def _check_parts_of_matrix(flags: int, types: list[int]) -> None:
    """Refuse a matrix of plain entries that lacks an element, or has another matrix inside."""
    matrix_class = flags & 0xFF
    if matrix_class not in _PLAIN_CLASSES:
        return
    needed = 4  # the flags, the shape, the name and the entries
    if matrix_class == _SPARSE_CLASS:
        needed += 2  # the row indices and the starts of the columns
    if flags & _COMPLEX_FLAG:
        needed += 1
    if len(types) < needed or _MATRIX_TYPE in types or _COMPRESSED_TYPE in types:
        raise FormatError("the MATLAB file is damaged")


def _load_variables(content: bytes) -> dict[str, Any]:
    """Return the variables of a file by name, unless they are too large."""
    from scipy.io import loadmat, whosmat

    try:
        with warnings_filtered("ignore"):
            # The variables are compressed, so the file's size does not bound theirs.
            listing = whosmat(io.BytesIO(content))
            entries = sum(
                prod(shape) for _, shape, kind in listing if kind not in ("sparse", "logical")
            )
            if entries <= min(MAX_BYTES, memory.available_memory() // _BYTES_PER_ENTRY):
                return loadmat(io.BytesIO(content))
    except Exception as error:  # scipy raises a dozen kinds for a damaged file.
        raise FormatError(f"the MATLAB file is truncated or damaged ({error})") from None
    # The variables are too large, either for the memory or for the limit.
    memory.require(entries * _BYTES_PER_ENTRY, f"{entries:,} dense entries", "save a sparse matrix")
    raise TooLargeError(f"{entries} dense entries are more than the limit of {MAX_BYTES}")


def _real_matrices(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the real matrices by name, also from structs such as SuiteSparse's ``Problem``."""
    for name, value in variables.items():
        if name.startswith("__") or not hasattr(value, "dtype"):
            continue
        is_single_struct = value.dtype.names and value.size == 1
        if is_single_struct:
            fields = {field: value[field].item() for field in value.dtype.names}
            yield from _real_matrices(fields, f"{prefix}{name}.")
        elif value.dtype.kind in REAL_KINDS and value.ndim == 2:
            yield prefix + name, value
