"""Matrix Market files. scipy reads them, once each line is known to be whole."""

import io
import re
from collections.abc import Callable, Collection, Iterator
from inspect import signature
from typing import Any

import numpy as np

from stab2.errors import FormatError
from stab2.formats.numerals import count
from stab2.formats.sizes import check_declared_size, warn_if_cut, wrong_count
from stab2.formats.text import at, line_of, numbered_lines, quoted, require_room

# The Network Repository writes a single per cent sign.
_BANNER = re.compile(r"^[ \t]*+%++[ \t]*+MatrixMarket\b(.*)", re.IGNORECASE | re.MULTILINE)
_INDICES = r"[0-9]{1,18} [0-9]{1,18}"
_REAL = r"-?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]{1,3})?"
_VALUES = {"pattern": "", "integer": "-?[0-9]{1,18}", "real": _REAL, "double": _REAL}
_VALUES["unsigned-integer"] = "[0-9]{1,20}"
# The Network Repository has files whose size stands in the last comment.
_HIDDEN_SIZE = re.compile(r"%++\s*+(([0-9]++)\s++\2\s++[0-9]++)")
_BYTES_PER_LINE, _BYTES_PER_WORD = 300, 60


def is_matrix_market(text: str) -> bool:
    """Tell whether ``text`` has the banner of Matrix Market."""
    return _BANNER.search(text) is not None


def from_matrix_market(text: str, options: Collection[str] = ()) -> Any:
    """Return the square matrix of a Matrix Market file, as a sparse array."""
    from scipy import sparse
    from scipy.io import mmread

    banner = _BANNER.search(text)
    if banner is None:
        raise at(1, "the banner '%%MatrixMarket matrix ...' is missing")
    banner_line = line_of(text, banner.start())
    layout, field, symmetry = _kind(banner[1], banner_line)
    if second := _BANNER.search(text, banner.end()):
        raise at(line_of(text, second.start()), "there are several matrices, and one is expected")
    lines = _data_lines(text, banner_line, layout, field)
    n = _check_lines(lines, layout, field, symmetry, options)
    if layout == "coordinate":
        lines[0] = lines[0][0], f"{n} {n} {len(lines) - 1}"
    if field == "pattern" and len(lines) > 1:
        warn_if_cut(text, lines[-1][0], int(lines[-1][1].split()[1]), n)
    if len(lines) == 1:
        return sparse.coo_array((n, n), dtype=np.int64)
    clean = [f"%%MatrixMarket matrix {layout} {field} {symmetry}", *(line for _, line in lines), ""]
    # From 1.18 on scipy warns unless it is told the type of the result. Before 1.15 it cannot be.
    as_array = {"spmatrix": False} if "spmatrix" in signature(mmread).parameters else {}
    try:
        matrix = sparse.coo_array(mmread(io.BytesIO("\n".join(clean).encode()), **as_array))
    except (ValueError, OverflowError) as error:
        where = re.match(r"Line (\d+): ", str(error))
        if where is None or not 2 <= int(where[1]) < len(clean):
            raise FormatError(str(error)) from None
        number, line = lines[int(where[1]) - 2]
        if "bounds" in str(error):
            raise at(number, f"{quoted(line)} is out of range: the indices are 1 to {n}") from None
        raise at(number, str(error)[where.end() :]) from None
    return _without_repeats(matrix.astype(np.int64) if field == "pattern" else matrix)


def spelled_entries(
    text: str, doubt: Callable[[int, str], None]
) -> Iterator[tuple[int, int, str, int]]:
    """Yield the row, the column, the digits and the line of each entry of a file that was read."""
    banner = _BANNER.search(text)
    assert banner is not None
    banner_line = line_of(text, banner.start())
    layout, field, symmetry = _kind(banner[1], banner_line)
    (_, size), *lines = _data_lines(text, banner_line, layout, field)
    n, is_symmetric, seen = int(size.split()[0]), symmetry == "symmetric", set()
    places = ((i, j) for j in range(n) for i in range(j * is_symmetric, n))
    for number, line in lines:
        words = [*line.split(), "1"]
        i, j = next(places) if layout == "array" else (int(words[0]) - 1, int(words[1]) - 1)
        if (i, j) in seen and field != "pattern":
            doubt(number, f"row {i + 1}, column {j + 1} is listed again, and counts once")
        for place in dict.fromkeys([(i, j), (j, i)][: 1 + is_symmetric]):
            if place not in seen:
                seen.add(place)
                yield *place, words[0 if layout == "array" else 2], number
    values = [line.split()[-1] for _, line in lines if field != "pattern"]
    if values and text.endswith(values[-1]) and len(values[-1]) < max(map(len, values)):
        doubt(lines[-1][0], f"there is no line end, so {quoted(values[-1])} may be cut short")


def _kind(banner: str, line: int) -> tuple[str, str, str]:
    match banner.lower().split():
        case ["matrix", "coordinate" | "array" as layout, field, "general" | "symmetric" as shape]:
            if field in _VALUES and (layout, field) != ("array", "pattern"):
                return layout, field, shape
    raise at(line, f"{quoted(banner.strip())} is not a real matrix, general or symmetric")


def _data_lines(text: str, banner_line: int, layout: str, field: str) -> list[tuple[int, str]]:
    """Return the size and the entries, with single blanks."""
    require_room(text, {"\n": _BYTES_PER_LINE, " ": _BYTES_PER_WORD})
    below = [(number, line) for number, line in numbered_lines(text) if number > banner_line]
    rows = [
        (number, line.replace(" +", " ").split()) for number, line in below if line[0] not in "%#"
    ]
    above = [row for row in below if not rows or row[0] < rows[0][0]]
    if layout == "coordinate" and above and (size := _HIDDEN_SIZE.fullmatch(above[-1][1])):
        first = rows[0][1] if rows else []
        is_size = len(first) == 3 and first[0] == first[1] and first[2] == str(len(rows) - 1)
        if not is_size and (size[1].split()[2] == str(len(rows)) or len(first) == 2):
            rows.insert(0, (above[-1][0], size[1].split()))
    if not rows:
        raise at(banner_line, "no size follows the banner: the file may be truncated")
    # What follows the two indices of a pattern is not used.
    width = 2 if field == "pattern" else None
    return [
        (number, " ".join(words[: width if i else None])) for i, (number, words) in enumerate(rows)
    ]


def _check_lines(
    lines: list[tuple[int, str]], layout: str, field: str, symmetry: str, options: Collection[str]
) -> int:
    """Return the order. scipy would read '1,5' as 1, and allocate whatever the size line says."""
    size_line, words = lines[0][0], lines[0][1].split()
    if len(words) != (3 if layout == "coordinate" else 2):
        raise at(size_line, f"{quoted(lines[0][1])} is not the size of a matrix in {layout} format")
    n, columns, *stated = (count(word, size_line) for word in words)
    if n != columns:
        raise at(size_line, f"a matrix of {n} rows and {columns} columns is not square")
    entries = stated[0] if stated else n * n if symmetry == "general" else n * (n + 1) // 2
    check_declared_size(n, entries // 2 if symmetry == "general" else entries, size_line)
    entry = re.compile(f"{_INDICES if stated else ''} {_VALUES[field]}".strip())
    for number, line in lines[1:]:
        if not entry.fullmatch(line):
            raise at(number, f"{quoted(line)} is not an entry of a {layout} {field} matrix")
    if len(lines) - 1 != entries and not (stated and "nocount" in options):
        raise wrong_count(entries, len(lines) - 1, size_line, "mtx", "entries")
    return n


def _without_repeats(matrix: Any) -> Any:
    """Keep an entry that is listed twice once, where scipy would add the two up."""
    places = matrix.row.astype(np.int64) * matrix.shape[0] + matrix.col
    _, firsts, group = np.unique(places, return_index=True, return_inverse=True)
    for k in np.flatnonzero(matrix.data != matrix.data[firsts][group])[:1]:
        raise FormatError(f"row {matrix.row[k] + 1}, column {matrix.col[k] + 1} has two values")
    kept = (matrix.data[firsts], (matrix.row[firsts], matrix.col[firsts]))
    return type(matrix)(kept, shape=matrix.shape)
