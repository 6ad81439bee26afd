"""Matrix Market files. scipy reads them, once each line has been checked.

Such a file has a *banner*, a size line and a line for each entry::

    %%MatrixMarket matrix coordinate real symmetric
    3 3 2
    2 1 0.5
    3 2 -1
"""

import io
import re
from collections.abc import Callable, Collection, Iterator
from inspect import signature
from typing import Any, NamedTuple

import numpy as np

from stab2.errors import FormatError
from stab2.formats.numerals import count
from stab2.formats.sizes import check_declared_size, warn_if_truncated, wrong_count
from stab2.formats.text import Line, at, check_memory_for_parsing, line_of, numbered_lines, quoted

# The memory for each line, and for each further word in it.
_BYTES_BY_MARK = {"\n": 300, " ": 60}

# The banner, such as "%%MatrixMarket matrix array real general". The group is what follows the
# first word. The Network Repository writes a single per cent sign.
_BANNER = re.compile(r"^[ \t]*+%++[ \t]*+MatrixMarket\b(.*)", re.IGNORECASE | re.MULTILINE)
# A comment such as "% 34 34 78". Some files of the Network Repository have their size only there.
_SIZE_IN_COMMENT = re.compile(
    r"%++ \s*+ (?P<size> (?P<order> [0-9]++ ) \s++ (?P=order) \s++ [0-9]++ )", re.VERBOSE
)
# A row and a column, such as "2 1".
_INDICES = r"[0-9]{1,18} [0-9]{1,18}"
# A real value, such as -1, .5 or 2.5e-3.
_REAL = r"-?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]{1,3})?"
# The pattern of a value, for each field that a banner may name.
_VALUE_PATTERNS = {
    "pattern": "",
    "integer": "-?[0-9]{1,18}",
    "unsigned-integer": "[0-9]{1,20}",
    "real": _REAL,
    "double": _REAL,
}
# The start of a message of scipy that names a line, such as "Line 3: ".
_SCIPY_LINE = re.compile(r"Line (\d+): ")


class _Banner(NamedTuple):
    """What the banner of a file says, and where it stands."""

    #: "coordinate" if each entry has its row and column, or "array" if all entries are listed.
    layout: str
    #: The type of the values. A "pattern" has none, and its entries are 1.
    field: str
    #: "general", or "symmetric" if an entry also stands for the transposed one.
    symmetry: str
    line: int
    #: The offset in the text at which the banner ends.
    end: int


def is_matrix_market(text: str) -> bool:
    """Tell whether ``text`` has the banner of Matrix Market."""
    return _BANNER.search(text) is not None


def from_matrix_market(text: str, options: Collection[str] = ()) -> Any:
    """Return the square matrix of a Matrix Market file, as a sparse array."""
    from scipy import sparse

    banner = _read_banner(text)
    if second_banner := _BANNER.search(text, banner.end):
        line = line_of(text, second_banner.start())
        raise at(line, "there are several matrices, and one is expected")
    size, *entries = _data_lines(text, banner)
    n, declared = _read_size(size, banner)
    _check_entries(entries, banner)

    size_line, _ = size
    may_miscount = banner.layout == "coordinate" and "nocount" in options
    if len(entries) != declared and not may_miscount:
        raise wrong_count(declared, len(entries), size_line, "mtx", of="entries")
    if not entries:
        return sparse.coo_array((n, n), dtype=np.int64)
    if banner.layout == "coordinate":
        size = (size_line, f"{n} {n} {len(entries)}")
    if banner.field == "pattern":
        last_line, last_entry = entries[-1]
        warn_if_truncated(text, last_line, last_vertex=int(last_entry.split()[1]), largest=n)

    matrix = _read_with_scipy(banner, [size, *entries], n)
    if banner.field == "pattern":
        matrix = matrix.astype(np.int64)
    return _without_repeats(matrix)


def entries_as_written(
    text: str, warn: Callable[[int, str], None]
) -> Iterator[tuple[int, int, str, int]]:
    """Yield the row, the column, the text of the value, and the line of each entry.

    Rows and columns count from 0, and a symmetric file yields both halves. `from_matrix_market`
    must have accepted the text. ``warn`` is called with a line and a message.
    """
    banner = _read_banner(text)
    (_, size), *entries = _data_lines(text, banner)
    n = int(size.split()[0])
    is_array = banner.layout == "array"
    is_symmetric = banner.symmetry == "symmetric"
    has_values = banner.field != "pattern"

    # An array is listed column by column, and of a symmetric one only the lower half.
    array_positions = ((i, j) for j in range(n) for i in range(j if is_symmetric else 0, n))
    seen = set()
    for number, line in entries:
        words = line.split()
        if is_array:
            i, j = next(array_positions)
        else:
            i = int(words[0]) - 1
            j = int(words[1]) - 1
        value = words[-1] if has_values else "1"
        if (i, j) not in seen:
            seen.add((i, j))
            yield i, j, value, number
        elif has_values:
            warn(number, f"row {i + 1}, column {j + 1} is listed again, and counts once")
        if is_symmetric and (j, i) not in seen:
            seen.add((j, i))
            yield j, i, value, number

    if has_values and entries:
        values = [line.split()[-1] for _, line in entries]
        if text.endswith(values[-1]) and len(values[-1]) < max(map(len, values)):
            last_line, _ = entries[-1]
            warn(last_line, f"there is no line end, so {quoted(values[-1])} may be cut short")


def _read_banner(text: str) -> _Banner:
    found = _BANNER.search(text)
    if found is None:
        raise at(1, "the banner '%%MatrixMarket matrix ...' is missing")
    line = line_of(text, found.start())
    description = found[1].strip()
    match description.lower().split():
        case ["matrix", "coordinate" | "array" as layout, field, "general" | "symmetric" as shape]:
            if field in _VALUE_PATTERNS and (layout, field) != ("array", "pattern"):
                return _Banner(layout, field, symmetry=shape, line=line, end=found.end())
    raise at(line, f"{quoted(description)} is not a real matrix, general or symmetric")


def _data_lines(text: str, banner: _Banner) -> list[Line]:
    """Return the size line and then the entries, with single blanks between their words."""
    check_memory_for_parsing(text, _BYTES_BY_MARK)
    lines = [(number, line) for number, line in numbered_lines(text) if number > banner.line]
    # scipy does not read a plus sign before a value.
    rows = [
        (number, " ".join(line.replace(" +", " ").split()))
        for number, line in lines
        if line[0] not in "%#"
    ]
    if banner.layout == "coordinate":
        size_row = _size_in_comment(lines, rows)
        if size_row is not None:
            rows.insert(0, size_row)
    if not rows:
        raise at(banner.line, "no size follows the banner: the file may be truncated")

    if banner.field == "pattern":  # Whatever follows the two indices is not used.
        rows[1:] = [(number, " ".join(line.split()[:2])) for number, line in rows[1:]]
    return rows


def _size_in_comment(lines: list[Line], rows: list[Line]) -> Line | None:
    """Return the last comment above the data as a row, if it takes the place of the size line.

    ``lines`` are all lines below the banner, and ``rows`` are those with data.
    """
    comments = [(number, line) for number, line in lines if not rows or number < rows[0][0]]
    if not comments:
        return None
    line, comment = comments[-1]
    found = _SIZE_IN_COMMENT.fullmatch(comment)
    if found is None:
        return None

    first_row = rows[0][1].split() if rows else []
    has_size_line = (
        len(first_row) == 3 and first_row[0] == first_row[1] and first_row[2] == str(len(rows) - 1)
    )
    if has_size_line:
        return None
    # The comment is the size if it counts the rows, or if the first row is too short to be one.
    size = found["size"].split()
    if size[2] == str(len(rows)) or len(first_row) == 2:
        return line, " ".join(size)
    return None


def _read_size(size: Line, banner: _Banner) -> tuple[int, int]:
    """Return the order and the number of entries. scipy would allocate whatever the line says."""
    line, text = size
    words = text.split()
    is_array = banner.layout == "array"
    if len(words) != (2 if is_array else 3):
        raise at(line, f"{quoted(text)} is not the size of a matrix in {banner.layout} format")
    numbers = [count(word, line) for word in words]
    n, columns = numbers[:2]
    if n != columns:
        raise at(line, f"a matrix of {n} rows and {columns} columns is not square")

    is_symmetric = banner.symmetry == "symmetric"
    if not is_array:
        entries = numbers[2]
    elif is_symmetric:
        entries = n * (n + 1) // 2
    else:
        entries = n * n
    edges = entries if is_symmetric else entries // 2
    check_declared_size(n, edges, line)
    return n, entries


def _check_entries(entries: list[Line], banner: _Banner) -> None:
    """Refuse a line that is not exactly one entry. scipy would read 1,5 as 1."""
    indices = _INDICES if banner.layout == "coordinate" else ""
    entry = re.compile(f"{indices} {_VALUE_PATTERNS[banner.field]}".strip())
    for number, line in entries:
        if not entry.fullmatch(line):
            kind = f"{banner.layout} {banner.field}"
            raise at(number, f"{quoted(line)} is not an entry of a {kind} matrix")


def _read_with_scipy(banner: _Banner, lines: list[Line], n: int) -> Any:
    """Return the sparse array of order n whose size and entries are the ``lines``."""
    from scipy import sparse
    from scipy.io import mmread

    first_line = f"%%MatrixMarket matrix {banner.layout} {banner.field} {banner.symmetry}"
    content = "\n".join([first_line, *(line for _, line in lines), ""]).encode()
    # From 1.18 on scipy warns unless it is told the type of the result. Before 1.15 it cannot be.
    as_array = {"spmatrix": False} if "spmatrix" in signature(mmread).parameters else {}
    try:
        return sparse.coo_array(mmread(io.BytesIO(content), **as_array))
    except (ValueError, OverflowError) as error:
        raise _with_original_line(str(error), lines, n) from None


def _with_original_line(message: str, lines: list[Line], n: int) -> FormatError:
    """Return the error for a message of scipy, with the line's number in the user's file."""
    prefix = _SCIPY_LINE.match(message)
    if prefix is None:
        return FormatError(message)
    index = int(prefix[1]) - 2  # scipy counts from 1, and its first line is the banner.
    if not 0 <= index < len(lines):
        return FormatError(message)
    number, line = lines[index]
    if "bounds" in message:
        return at(number, f"{quoted(line)} is out of range: the indices are 1 to {n}")
    return at(number, message[prefix.end() :])


def _without_repeats(matrix: Any) -> Any:
    """Keep one copy of an entry that is listed twice, where scipy would add the two up."""
    positions = matrix.row.astype(np.int64) * matrix.shape[0] + matrix.col
    _, firsts, group = np.unique(positions, return_index=True, return_inverse=True)
    conflicts = np.flatnonzero(matrix.data != matrix.data[firsts][group])
    if len(conflicts):
        k = conflicts[0]
        raise FormatError(f"row {matrix.row[k] + 1}, column {matrix.col[k] + 1} has two values")
    kept = (matrix.data[firsts], (matrix.row[firsts], matrix.col[firsts]))
    return type(matrix)(kept, shape=matrix.shape)
