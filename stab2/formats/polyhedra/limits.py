"""The largest polyhedron that a file may declare."""

from stab2.errors import TooLargeError
from stab2.formats.text import at
from stab2.runtime import memory

MAX_DIMENSION = 10_000
MAX_ENTRIES = 100_000_000
_BYTES_PER_ENTRY = 16


def check_polyhedron_size(dimension: int, rows: int, line: int) -> None:
    """Refuse a size beyond the limits, before anything is allocated for it."""
    if dimension < 1:
        raise at(line, "the dimension must be at least 1")
    if dimension > MAX_DIMENSION:
        cause = f"the dimension {dimension} is more than the limit of {MAX_DIMENSION}"
    elif rows * dimension > MAX_ENTRIES:
        cause = f"{rows} rows in dimension {dimension} exceed the limit of {MAX_ENTRIES} entries"
    else:
        what = f"line {line}: {rows} rows in dimension {dimension}"
        memory.require(_BYTES_PER_ENTRY * rows * dimension, what, "use a program that streams")
        return
    raise TooLargeError(f"line {line}: {cause}")
