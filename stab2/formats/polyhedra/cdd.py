"""The .ine and .ext files of cdd and lrs.

Their row ``b a1 ... ad`` means b + a·x ≥ 0, so stab2's a·x ≤ b is written ``b -a1 ... -ad``.
"""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

from stab2.errors import FormatError
from stab2.formats.numerals import Rational, count, rationals, spell
from stab2.formats.polyhedra.cdd_options import Meaning, Surroundings
from stab2.formats.polyhedra.document import Document, places_in_order
from stab2.formats.polyhedra.formatting import cells, joined
from stab2.formats.sizes import check_polyhedron_size
from stab2.formats.text import Line, at, numbered_lines, quoted, warn
from stab2.hull.representations import (
    Description,
    HRepresentation,
    Vector,
    VRepresentation,
    divided,
)

# Outside a comment, and with nothing but the size or a comment after it.
_BEGIN = re.compile(r"((?:[^\s*#%]\S*+\s++)*?)(begin(?::|\b))(?=$|\s+[0-9*#])", re.IGNORECASE)
_KIND = re.compile(r"([HV])[\s\-_‐‑–—]*+representation\b", re.IGNORECASE)
_OPEN_SIZE = re.compile(r"\*++\s++\d++\s++(rational|integer)", re.IGNORECASE)
_NUMBER_TYPES = ("integer", "rational", "real")
# lrs reports bases between its rows when asked to.
_LRS_REMARK = re.compile(r"[*#%]|[VF]#\d")
_END = re.compile(r"(?<!\S)end\S*+", re.IGNORECASE)
_SIGNED_DENOMINATOR = re.compile(r"([+-]?)([0-9]++/)([+-])")
_ROUNDED = re.compile(r"\.[0-9]{5,}[1-9]")


def is_cdd(text: str) -> bool:
    """Tell whether ``text`` has the keywords of cdd and lrs."""
    if not re.search("begin|representation", text.lower()):
        return False
    return any(_begin(line) or _KIND.match(line) for _, line in numbered_lines(text))


def from_cdd(text: str, suffix: str = "") -> Document:
    """Return the content of a file of cdd or lrs. ``suffix`` only serves to warn."""
    matrix, meaning = read_matrix(text)
    d, rows = matrix.width - 1, matrix.rows
    if meaning.kind == "V":
        if meaning.nonnegative:
            warn(matrix.line, "the option 'nonnegative' is ignored for points and rays")
        return _generators(d, rows, meaning.linear)
    if not meaning.kind and suffix == ".ext":
        warn(matrix.begin, "without 'V-representation' these are inequalities, as for cdd and lrs")
    flipped = [(*(-a for a in row[1:]), row[0]) for _, row in rows]
    inequalities = [row for i, row in enumerate(flipped) if i not in meaning.linear]
    if meaning.nonnegative:
        check_polyhedron_size(d, len(rows) + d, matrix.line)
        inequalities += [tuple(-(i == j) for j in range(d + 1)) for i in range(d)]
    equations = tuple(flipped[i] for i in sorted(meaning.linear))
    return Document(HRepresentation(d, tuple(inequalities), equations), "cdd")


def to_cdd(polyhedron: Description, remark: str = "") -> Iterator[str]:
    """Yield the text of an .ine file with the equations first, or of an .ext file, in pieces.

    The latter has lines, then rays, then points. ``remark`` is a comment without any keyword.

    Examples
    --------
    >>> print(*to_cdd(HRepresentation(3, ((1, 1, -1, 1),))), sep="", end="")
    H-representation
    begin
    1 4 integer
    1 -1 -1 1
    end
    """
    d = polyhedron.dimension
    if isinstance(polyhedron, HRepresentation):
        kind, parts = "H", [polyhedron.equations, polyhedron.inequalities]
        # cdd and lrs cannot read a system without rows, so all of space is 0 ≤ 1.
        parts += [] if any(parts) else [[(*[0] * d, 1)]]
        blocks = (
            block
            for rows in parts
            for block in cells(rows, lambda j: _minus_sign if j < d else None)
        )
        body = deque("\n".join(joined([b, *a])) + "\n" for *a, b in blocks)
    else:
        kind, parts = "V", [polyhedron.lines, polyhedron.rays, polyhedron.points]
        body = deque(
            f"{t} " + f"\n{t} ".join(joined(block)) + "\n"
            for t, rows in zip("001", parts, strict=True)
            for block in cells(rows)
        )
    linear = len(parts[0])
    yield f"{kind}-representation\n" + (f"* {remark}\n" if remark else "")
    if linear:
        yield f"linearity {linear} {' '.join(map(str, range(1, linear + 1)))}\n"
    numbers = "rational" if any("/" in block for block in body) else "integer"
    yield f"begin\n{sum(map(len, parts))} {d + 1} {numbers}\n"
    while body:
        yield body.popleft()
    yield "end\n"


def _minus_sign(word: str) -> str:
    return word[1:] if word[0] == "-" else word if word == "0" else "-" + word


@dataclass
class Matrix:
    """The numbers between ``begin`` and ``end``: each row with the line where it starts.

    ``line`` is that of the size, and ``declared`` is None if lrs has left the rows open.
    """

    begin: int
    line: int
    declared: int | None
    width: int
    number_type: str
    rows: list[tuple[int, Vector]] = field(default_factory=list)


def read_matrix(text: str) -> tuple[Matrix, Meaning]:
    """Return the rows as the file has them, and what they stand for."""
    lines, head = numbered_lines(text), []
    for number, line in lines:
        if begin := _begin(line):
            break
        head.append((number, line))
    else:
        is_infeasible = "no feasible solution" in text.lower()
        cause = ", since lrs found the polyhedron empty" if is_infeasible else ""
        raise FormatError(f"there is no line 'begin'{cause}")
    matrix, rest = _size((number, line[begin.end() :].strip()), lines)
    around = Surroundings([*head, (number, begin[1])], is_real=matrix.number_type == "real")
    tail = [*_read_rows(matrix, rest, lines, stops_when_full=around.owner == "lrs"), *lines]
    for number, line in tail:
        if _begin(line):
            raise at(number, "there are several polyhedra, and one is expected")
    around.add(tail, after_end=True)
    if matrix.declared is None:  # After starting again, lrs repeats rows.
        matrix.rows = list({row: (line, row) for line, row in matrix.rows}.values())
    elif matrix.declared != len(matrix.rows):
        cause = f"{matrix.declared} rows are declared, but {len(matrix.rows)} are listed"
        if around.owner != "lrs" or matrix.declared > len(matrix.rows):
            raise at(matrix.line, cause)
        warn(matrix.line, f"{cause}: as for lrs, the first {matrix.declared} count")
        del matrix.rows[matrix.declared :]
    can_read = {
        "cdd": begin[2].startswith("begin"),
        "lrs": begin[2] == "begin" and matrix.number_type in _NUMBER_TYPES[:2],
    }
    return matrix, around.meaning(len(matrix.rows), filter(can_read.get, can_read))


def _begin(line: str) -> re.Match[str] | None:
    found = _BEGIN.match(line) if "begin" in line.lower() else None
    # A title may end in that word.
    is_title = found and found[1] and not found[2].islower()
    return None if is_title else found


def _size(begin: Line, lines: Iterator[Line]) -> tuple[Matrix, str]:
    """Return a matrix without its rows, and the rest of the size's line."""
    number, line = begin
    words: list[str] = []
    while True:
        if _OPEN_SIZE.match(line) or line[:1] not in "*#%":
            words += line.split()
        if len(words) >= 3:
            break
        number, line = next(lines, (number, ""))
        if not line:
            raise at(number, "the size is missing after 'begin': the file may be truncated")
    if not words[2].lower().startswith(_NUMBER_TYPES):
        shown = quoted(" ".join(words))
        raise at(number, f"expected 'ROWS COLUMNS integer', 'rational' or 'real', not {shown}")
    rows = count(words[0].removeprefix("+"), number) if words[0].strip("*") else None
    columns = count(words[1].removeprefix("+"), number)
    check_polyhedron_size(columns - 1, rows or 0, number)
    return Matrix(begin[0], number, rows, columns, words[2].lower()), " ".join(words[3:])


def _read_rows(
    matrix: Matrix, rest: str, lines: Iterator[Line], stops_when_full: bool
) -> list[Line]:
    """Read up to ``end``, which lrs does without, and return what is left of that line."""
    rows, width, left = matrix.rows, matrix.width, None
    pending: list[Rational] = []
    number = start = matrix.line
    data_lines, uneven, decimal, rounded = 0, 0, 0, 0
    for number, line in chain([(matrix.line, rest)], lines):
        if matrix.declared is None and _KIND.match(line):
            # lrs has overflowed, and starts again in wider arithmetic.
            again = next((found for found in lines if _begin(found[1])), (number, ""))
            if _size((again[0], ""), lines)[0].width != width:
                raise at(number, "there are several polyhedra, and one is expected")
            pending = []
            continue
        data = "" if _LRS_REMARK.match(line) else re.split(r"\s[*#%]", line, maxsplit=1)[0]
        if end := _END.search(data):
            data, left = data[: end.start()], [(number, line[end.end() :].strip())]
        elif stops_when_full and len(rows) == matrix.declared and data[:1].isalpha():
            warn(number, "'end' is missing, which lrs allows and cdd does not")
            data, left = "", [(number, line)]
        if values := _numbers(data, number):
            data_lines += 1
            uneven = uneven or (number if len(values) % width else 0)
            start = start if pending else number
            pending += values
            whole = len(pending) - len(pending) % width
            rows += [(start, tuple(pending[i : i + width])) for i in range(0, whole, width)]
            del pending[:whole]
            if "." in data or "e" in data.lower():
                decimal = decimal or number
                rounded = rounded or (number if _ROUNDED.search(data) else 0)
        if left:
            break
    else:
        raise at(number, "'end' is missing: the file may be truncated")
    # Line breaks carry no meaning, but where each row has a line, an uneven one is a slip.
    if uneven and (pending or data_lines == len(rows) != matrix.declared):
        raise at(uneven, f"the entries do not make rows of {width}, as the size line declares")
    if uneven and data_lines == len(rows):
        warn(uneven, f"as for cdd and lrs, every {width} entries are a row, whatever the lines")
    if rounded:
        warn(rounded, "decimals are taken exactly as written: write 1/3 and not 0.333333")
    elif decimal and not matrix.number_type.startswith("real"):
        warn(decimal, "decimals are taken as written, but cdd and lrs misread them in such a file")
    return left


def _numbers(text: str, line: int) -> list[Rational]:
    if "/-" in text or "/+" in text:
        text = _SIGNED_DENOMINATOR.sub(
            lambda m: "-" * ((m[1] == "-") != (m[3] == "-")) + m[2], text
        )
    return rationals(text.split(), line)


def _generators(dimension: int, rows: list[tuple[int, Vector]], linear: frozenset[int]) -> Document:
    points, anchors, rays, lines = (list[Vector]() for _ in range(4))
    for index, (number, (scale, *entries)) in enumerate(rows):
        if scale < 0 and index not in linear:
            cause = "a row starts with a positive number for a point or 0 for a ray"
            raise at(number, f"{cause}, not {spell(scale)[:40]}")
        if scale:
            point = tuple(entries) if scale == 1 else divided(entries, scale)
            (anchors if index in linear else points).append(point)
        else:
            (lines if index in linear else rays).append(tuple(entries))
    order = places_in_order([row[0] != 0 for i, (_, row) in enumerate(rows) if i not in linear])
    if anchors:
        # A point under linearity may have a negative multiplier, so the others recede from it.
        lines += [_minus(point, anchors[0]) for point in anchors[1:]]
        rays += [_minus(point, anchors[0]) for point in points]
        points = anchors[:1]
    if rows and not points:
        points = [(0,) * dimension]  # A cone has its apex at the origin.
    v = VRepresentation(dimension, tuple(points), tuple(rays), tuple(lines))
    return Document(v, "cdd", order=None if anchors else order)


def _minus(point: Vector, origin: Vector) -> Vector:
    return tuple(x - y for x, y in zip(point, origin, strict=True))
