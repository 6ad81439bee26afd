"""numpy's .npy files."""

import io
from math import prod
from typing import Any

import numpy as np

from stab2.errors import FormatError
from stab2.graphs.limits import check_size
from stab2.runtime.warning_filter import warnings_filtered

# The values of `dtype.kind` for real numbers: Booleans, signed and unsigned integers, and floats.
REAL_KINDS = "biuf"


def is_npy(content: bytes) -> bool:
    """Tell whether ``content`` was written by ``numpy.save``."""
    return content.startswith(b"\x93NUMPY")


def from_npy(content: bytes) -> Any:
    """Return the array in a .npy file. Nothing is unpickled."""
    stream = io.BytesIO(content)
    shape, is_fortran, dtype = _read_header(stream)
    if dtype.kind not in REAL_KINDS:
        raise FormatError(f"the array holds {dtype}, and not real numbers")
    check_square(shape)

    data = content[stream.tell() :]
    needed = prod(shape) * dtype.itemsize
    if len(data) != needed:
        cause = "the file is truncated" if len(data) < needed else "one array is expected"
        raise FormatError(f"the array takes {needed} bytes, but there are {len(data)}: {cause}")
    array = np.frombuffer(data, dtype).reshape(shape, order="F" if is_fortran else "C")
    # scipy's sparse arrays take neither half precision nor the byte order of another machine.
    is_half_precision = dtype.char == "e"
    return array.astype(np.float32 if is_half_precision else dtype.newbyteorder("="))


def _read_header(stream: io.BytesIO) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """Return the shape, whether the entries are listed column by column, and their type."""
    npy = np.lib.format
    try:
        major_version, _ = npy.read_magic(stream)
        with warnings_filtered("ignore"):
            if major_version == 1:
                return npy.read_array_header_1_0(stream)
            return npy.read_array_header_2_0(stream)
    except Exception as error:  # numpy lets the errors of Python's parser through.
        raise FormatError(f"the .npy header is truncated or damaged ({error})") from None


def check_square(shape: tuple[int, ...]) -> None:
    """Refuse a shape that is not square, or is beyond the limit."""
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 0:
        raise FormatError(f"the array has the shape {shape}, and is not a square matrix")
    check_size(shape[0])
