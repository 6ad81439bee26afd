"""Matrices in the binary files of numpy and MATLAB."""

import io
import re
import warnings
from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np

from stab2.errors import FormatError, TooLargeError
from stab2.formats.text import MAX_BYTES, quoted
from stab2.graphs.convert import from_edges
from stab2.graphs.graph import Graph
from stab2.graphs.limits import check_size

_REAL_KINDS = "biuf"
# Version 4 has no mark: it starts with a type, two sizes, a flag, and a name with its length.
_MAT_START = re.compile(
    rb"MATLAB \d\.\d MAT-file|[\0-\x34]\0\0\0.{3}\0.{3}\0[\0\1]\0\0\0[^\0]\0\0\0[A-Za-z]", re.DOTALL
)


def is_npy(content: bytes) -> bool:
    """Tell whether ``content`` was written by ``numpy.save``."""
    return content.startswith(b"\x93NUMPY")


def is_mat(content: bytes) -> bool:
    """Tell whether ``content`` is a binary MATLAB file."""
    has_mark = content[126:128] in (b"IM", b"MI") and 0 in content[124:126]
    return has_mark or _MAT_START.match(content) is not None


def from_npy(content: bytes) -> Any:
    """Return the array in a .npy file. Nothing is unpickled."""
    stream = io.BytesIO(content)
    npy = np.lib.format
    try:
        major, _ = npy.read_magic(stream)
        read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        with warnings.catch_warnings(action="ignore"):
            shape, is_fortran, dtype = read_header(stream)
    except Exception as error:  # numpy lets the errors of Python's parser through
        raise FormatError(f"the .npy header is truncated or damaged ({error})") from None
    if dtype.kind not in _REAL_KINDS:
        raise FormatError(f"the array holds {dtype}, and not real numbers")
    _check_square(shape)
    data, needed = content[stream.tell() :], prod(shape) * dtype.itemsize
    if len(data) != needed:
        cause = "the file is truncated" if len(data) < needed else "one array is expected"
        raise FormatError(f"the array takes {needed} bytes, but there are {len(data)}: {cause}")
    array = np.frombuffer(data, dtype).reshape(shape, order="F" if is_fortran else "C")
    return array.astype(np.float32 if dtype.char == "e" else dtype.newbyteorder("="))


def from_mat(content: bytes, variable: str | None = None) -> Any:
    """Return the only square matrix in a MATLAB file, or the one called ``variable``."""
    from scipy import sparse

    if content.startswith(b"MATLAB 7.3"):
        raise FormatError("MATLAB's -v7.3 files are not read: save it with -v7")
    found = dict(_matrices(_load_variables(content)))
    squares = [name for name, value in found.items() if value.shape[0] == value.shape[1]]
    # Any scalar is a square matrix too.
    candidates = [name for name in squares if found[name].shape[0] > 1] or squares or list(found)
    if variable is None and len(candidates) > 1 and squares:
        raise FormatError(
            f"there are several square matrices ({', '.join(candidates)}), and one is expected: "
            f"for a graph, choose with --input-format mat:{candidates[0]}"
        )
    if not found or (variable is not None and variable not in found):
        raise FormatError("there is no real matrix" + (f" {quoted(variable)}" if variable else ""))
    matrix = found[variable or candidates[0]]
    _check_square(matrix.shape)
    if sparse.issparse(matrix) and matrix.format == "csc":
        try:
            matrix.check_format(full_check=True)
        except ValueError as error:
            raise FormatError(f"the sparse matrix is damaged ({error})") from None
    return matrix


def adjacency_graph(matrix: Any, first: int) -> Graph:
    """Return the graph of a dense or sparse square matrix, with vertices from ``first`` on."""
    from scipy import sparse

    entries = sparse.csr_array(matrix.astype(matrix.dtype.newbyteorder("=")))
    n = entries.shape[0]
    check_size(n, entries.nnz // 2)
    if not np.isfinite(entries.data).all():
        raise FormatError("the matrix has an entry that is not a finite number")
    for i, j in np.column_stack((entries != entries.T).nonzero())[:1]:
        raise FormatError(
            f"the matrix is not symmetric: row {i + 1}, column {j + 1} is {entries[i, j]}, "
            f"but row {j + 1}, column {i + 1} is {entries[j, i]}"
        )
    return from_edges(range(first, first + n), np.column_stack(entries.nonzero()))


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 0:
        raise FormatError(f"the array has the shape {shape}, and is not a square matrix")
    check_size(shape[0])


def _load_variables(content: bytes) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    try:
        with warnings.catch_warnings(action="ignore"):
            # The variables are compressed, so the file's size does not bound theirs.
            listing = whosmat(io.BytesIO(content))
            dense = sum(
                prod(shape) for _, shape, kind in listing if kind not in ("sparse", "logical")
            )
            if dense <= MAX_BYTES:
                return loadmat(io.BytesIO(content))
    except Exception as error:  # scipy raises a dozen kinds for a damaged file
        raise FormatError(f"the MATLAB file is truncated or damaged ({error})") from None
    raise TooLargeError(f"{dense} dense entries are more than the limit of {MAX_BYTES}")


def _matrices(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the real matrices by name, also from structs such as SuiteSparse's ``Problem``."""
    for name, value in variables.items():
        if name.startswith("__") or not hasattr(value, "dtype"):
            continue
        if value.dtype.names and value.size == 1:
            fields = {field: value[field].item() for field in value.dtype.names}
            yield from _matrices(fields, f"{prefix}{name}.")
        elif value.dtype.kind in _REAL_KINDS and value.ndim == 2:
            yield prefix + name, value
