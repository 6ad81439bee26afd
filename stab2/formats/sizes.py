"""The size that a file declares, against the limits and against what the file holds."""

from stab2.errors import FormatError, TooLargeError
from stab2.formats.advice import advice
from stab2.formats.text import at, in_line, line_of, warn
from stab2.graphs.limits import check_size
from stab2.runtime import memory

MAX_DIMENSION = 10_000
MAX_ENTRIES = 100_000_000
_BYTES_PER_ENTRY = 16


def wrong_count(
    declared: int, listed: int, line: int, format: str, of: str = "edges"
) -> FormatError:
    """Return the error for a file that has not as many edges as its header says."""
    cause = ": the file may be truncated" if listed < declared else ""
    cause += ", or counts each edge twice" if 2 * listed == declared else ""
    cause += advice({f"{format}:nocount": "takes those that are there"})
    return at(line, f"{declared} {of} are declared, but {listed} are listed{cause}")


def check_declared_size(n: int, m: int, line: int) -> None:
    """Refuse a header that is beyond the limits."""
    with in_line(line):
        check_size(n, m)


def warn_if_cut(text: str, line: int, last_vertex: int, largest: int) -> None:
    """Warn if the text stops in a vertex that may have lost digits, which no count reveals."""
    could_go_on = 0 < 10 * int(last_vertex) <= largest and text.endswith(str(last_vertex))
    if could_go_on and line == line_of(text, len(text)):
        warn(line, f"there is no line end, so the last vertex, {last_vertex}, may be cut short")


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
