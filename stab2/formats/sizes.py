"""Checking the size that a file declares, against the limits and against what the file holds."""

from stab2.errors import FormatError, TooLargeError
from stab2.formats.advice import advice
from stab2.formats.text import at, in_line, line_of, warn
from stab2.graphs.limits import check_size
from stab2.runtime import memory

# The largest dimension of a polyhedron in a file.
MAX_DIMENSION = 10_000
# The largest product of a polyhedron's dimension and its number of rows.
MAX_ENTRIES = 100_000_000
# The memory that one coefficient of a polyhedron takes while it is read.
_BYTES_PER_ENTRY = 16


def wrong_count(
    declared: int, listed: int, line: int, format: str, of: str = "edges"
) -> FormatError:
    """Return the error for a file that does not have as many edges as its header declares."""
    cause = f"{declared} {of} are declared, but {listed} are listed"
    if listed < declared:
        cause += ": the file may be truncated"
    if 2 * listed == declared:
        cause += ", or counts each edge twice"
    cause += advice({f"{format}:nocount": "takes those that are there"})
    return at(line, cause)


def check_declared_size(n: int, m: int, line: int) -> None:
    """Refuse a header whose n vertices or m edges are beyond the limits."""
    with in_line(line):
        check_size(n, m)


def warn_if_truncated(text: str, line: int, last_vertex: int, largest: int) -> None:
    """Warn if the text ends, without a line end, in a vertex that may have lost digits.

    Such a file still has the declared number of edges, so no other check finds the damage.
    ``line`` is that of the last edge, and ``largest`` is the largest vertex of the graph.
    """
    could_have_more_digits = 0 < 10 * int(last_vertex) <= largest
    if not could_have_more_digits or not text.endswith(str(last_vertex)):
        return
    if line == line_of(text, len(text)):
        warn(line, f"there is no line end, so the last vertex, {last_vertex}, may be cut short")


def check_polyhedron_size(dimension: int, rows: int, line: int) -> None:
    """Refuse a size beyond the limits, before anything is allocated for it."""
    if dimension < 1:
        raise at(line, "the dimension must be at least 1")
    if dimension > MAX_DIMENSION:
        raise TooLargeError(
            f"line {line}: the dimension {dimension} is more than the limit of {MAX_DIMENSION}"
        )
    size = f"line {line}: {rows} rows in dimension {dimension}"
    if rows * dimension > MAX_ENTRIES:
        raise TooLargeError(f"{size} exceed the limit of {MAX_ENTRIES} entries")
    memory.require(_BYTES_PER_ENTRY * rows * dimension, size, "use a program that streams")
