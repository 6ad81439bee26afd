"""The .ine and .ext files of cdd and lrs.

Their row ``b a1 ... ad`` means b + a·x ≥ 0, so stab2's a·x ≤ b is written ``b -a1 ... -ad``.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

from stab2.errors import FormatError
from stab2.formats.numerals import Rational, count, is_count, rationals, spell
from stab2.formats.polyhedra.porta_tables import Vector
from stab2.formats.sizes import check_polyhedron_size
from stab2.formats.text import Line, at, numbered_lines, quoted, warn
from stab2.hull.representations import HRepresentation, VRepresentation

_BEGIN = re.compile(r"begin(?=$|\s+[0-9*#])", re.IGNORECASE)
_KIND = re.compile(r"([HV])[\s\-_‐‑–—]*+representation\b", re.IGNORECASE)
_LINEARITY = ("linearity", "equality", "partial_enum")
# These make cdd or lrs answer another question than the plain conversion.
_OTHER_QUESTIONS = (
    *("maximize", "minimize", "lponly", "bound", "project", "eliminate", "redund", "voronoi"),
    *("preprojection", "extract", "truncate", "maxoutput", "maxdepth", "restart"),
)
# lrs reports bases between its rows when asked to.
_LRS_REMARK = re.compile(r"[*#%]|[VF]#\d")
_ROUNDED = re.compile(r"\.[0-9]{5,}[1-9]")


def is_cdd(text: str) -> bool:
    """Tell whether ``text`` has the keywords of cdd and lrs."""
    return any(_BEGIN.match(line) or _KIND.match(line) for _, line in numbered_lines(text))


def from_cdd(text: str, suffix: str = "") -> HRepresentation | VRepresentation:
    """Return the polyhedron in a file of cdd or lrs. ``suffix`` only serves to warn."""
    lines = numbered_lines(text)
    options = _Options()
    begin = options.take_until_begin(lines)
    if begin is None:
        is_infeasible = "no feasible solution" in text.lower()
        cause = ", since lrs found the polyhedron empty" if is_infeasible else ""
        raise FormatError(f"there is no line 'begin'{cause}")
    dimension, rows = _matrix(begin, lines)
    if second := options.take_until_begin(lines):
        raise at(second[0], "there are several polyhedra, and one is expected")
    linear = options.linear_rows(len(rows))
    if options.kind == "V":
        return _generators(dimension, rows, linear)
    if not options.kind and suffix == ".ext":
        warn(begin[0], "without 'V-representation' these are inequalities, as for cdd and lrs")
    flipped = [(*(-a for a in row[1:]), row[0]) for _, row in rows]
    inequalities = [row for i, row in enumerate(flipped) if i not in linear]
    if options.nonnegative:
        check_polyhedron_size(dimension, len(rows) + dimension, begin[0])
        inequalities += [tuple(-(i == j) for j in range(dimension + 1)) for i in range(dimension)]
    equations = tuple(flipped[i] for i in sorted(linear))
    return HRepresentation(dimension, tuple(inequalities), equations)


def to_ine(h: HRepresentation) -> str:
    """Return the text of an .ine file, with the equations first.

    Examples
    --------
    >>> print(to_ine(HRepresentation(3, ((1, 1, -1, 1),))), end="")
    H-representation
    begin
    1 4 integer
    1 -1 -1 1
    end
    """
    # cdd and lrs cannot read a system without rows, so all of space is 0 ≤ 1.
    rows = (*h.equations, *h.inequalities) or ((*[0] * h.dimension, 1),)
    flipped = ((row[-1], *(-a for a in row[:-1])) for row in rows)
    return _document("H", h.dimension, len(h.equations), flipped)


def to_ext(v: VRepresentation) -> str:
    """Return the text of an .ext file: lines, then rays, then points.

    Examples
    --------
    >>> print(to_ext(VRepresentation(2, ((0, 0),), rays=((1, 2),))), end="")
    V-representation
    begin
    2 3 integer
    0 1 2
    1 0 0
    end
    """
    rows = [*((0, *row) for row in (*v.lines, *v.rays)), *((1, *row) for row in v.points)]
    return _document("V", v.dimension, len(v.lines), rows)


def _document(kind: str, dimension: int, linear: int, rows: Iterable[Sequence[Rational]]) -> str:
    body = [" ".join(map(spell, row)) + "\n" for row in rows]
    numbers = "rational" if any("/" in line for line in body) else "integer"
    marked = f"linearity {linear} {' '.join(map(str, range(1, linear + 1)))}\n" if linear else ""
    size = f"{len(body)} {dimension + 1} {numbers}\n"
    return f"{kind}-representation\n{marked}begin\n{size}{''.join(body)}end\n"


class _Options:
    """What the lines around the matrix say about it."""

    def __init__(self) -> None:
        self.kind = ""
        self.nonnegative = False
        self._linearity: list[tuple[int, list[int]]] = []

    def take_until_begin(self, lines: Iterator[Line]) -> Line | None:
        """Read up to the word ``begin``, and return the rest of its line."""
        continues = False
        for number, whole_line in lines:
            line = re.split(r"[*#%]", whole_line, maxsplit=1)[0].strip()
            word, *rest = line.lower().split() or [""]
            if _BEGIN.match(whole_line):
                return number, whole_line[len("begin") :].strip()
            if continues and is_count(word):
                self._linearity[-1][1].extend(count(index, number) for index in (word, *rest))
                continue
            continues = word in _LINEARITY and not (rest and rest[0].isalpha())
            if continues:
                self._linearity.append((number, [count(index, number) for index in rest]))
            elif kind := _KIND.match(line):
                self._set_kind(kind[1].upper(), number)
            elif word == "hull" and not rest:
                self._set_kind("V", number)
            elif word == "nonnegative" and not rest:
                self.nonnegative = True
            elif word in _OTHER_QUESTIONS and not (rest and rest[0].isalpha()):
                warn(number, f"the option {word!r} is ignored")
        return None

    def _set_kind(self, kind: str, line: int) -> None:
        if self.kind not in ("", kind):
            raise at(line, "the file is marked both as inequalities and as generators")
        self.kind = kind

    def linear_rows(self, rows: int) -> set[int]:
        """Return the equations or lines, counted from 0."""
        for line, numbers in self._linearity:
            if not numbers or numbers[0] != len(numbers) - 1:
                raise at(line, "linearity takes a count, and then that many row numbers")
            for index in numbers[1:]:
                if not 1 <= index <= rows:
                    raise at(line, f"row {index} is out of range: the rows are 1 to {rows}")
        return {index - 1 for _, numbers in self._linearity for index in numbers[1:]}


def _matrix(begin: Line, lines: Iterator[Line]) -> tuple[int, list[tuple[int, Vector]]]:
    """Read up to ``end``; return the dimension, and each row with the line where it starts."""
    size_line, declared, width, words = _size(begin, lines)
    rows: list[tuple[int, Vector]] = []
    pending: list[Rational] = []
    number = start = size_line
    data_lines, uneven, rounded = 0, 0, 0
    while True:
        has_ended = bool(words) and words[-1].lower() == "end"
        if values := rationals(words[:-1] if has_ended else words, number):
            data_lines += 1
            uneven = uneven or (number if len(values) % width else 0)
            start = start if pending else number
            pending += values
            whole = len(pending) - len(pending) % width
            rows += [(start, tuple(pending[i : i + width])) for i in range(0, whole, width)]
            del pending[:whole]
        if has_ended:
            break
        number, line = next(lines, (number, ""))
        if not line:
            raise at(number, "'end' is missing: the file may be truncated")
        if declared is None and _KIND.match(line):
            # lrs has overflowed, and starts again in wider arithmetic.
            again = next((found for found in lines if _BEGIN.match(found[1])), (number, ""))
            if _size((again[0], ""), lines)[2] != width:
                raise at(number, "there are several polyhedra, and one is expected")
            pending, line = [], "*"
        words = [] if _LRS_REMARK.match(line) else re.split(r"\s[*#%]", line, maxsplit=1)[0].split()
        if words and words[0].lower() == "end":
            del words[1:]
        rounded = rounded or (number if words and "." in line and _ROUNDED.search(line) else 0)
    # Line breaks carry no meaning, but where each row has a line, an uneven one is a slip.
    if uneven and (pending or data_lines == len(rows)):
        raise at(uneven, f"the entries do not make rows of {width}, as the size line declares")
    if declared is not None and declared != len(rows):
        raise at(size_line, f"{declared} rows are declared, but {len(rows)} are listed")
    if declared is None:  # After starting again, lrs repeats rows.
        rows = list({row: (line, row) for line, row in rows}.values())
    if rounded:
        warn(rounded, "decimals are taken exactly as written: write 1/3 and not 0.333333")
    return width - 1, rows


def _size(begin: Line, lines: Iterator[Line]) -> tuple[int, int | None, int, list[str]]:
    """Return the size's line, the rows (None if lrs left them open), the columns and the rest."""
    number, line = begin
    words: list[str] = []
    while True:
        if re.match(r"\*++\s++\d++\s++(rational|integer)", line, re.I) or line[:1] not in "*#%":
            words += line.split()
        if len(words) >= 3:
            break
        number, line = next(lines, (number, ""))
        if not line:
            raise at(number, "the size is missing after 'begin': the file may be truncated")
    if words[2].lower() not in ("integer", "rational", "real"):
        shown = quoted(" ".join(words))
        raise at(number, f"expected 'ROWS COLUMNS integer', 'rational' or 'real', not {shown}")
    rows = count(words[0], number) if words[0].strip("*") else None
    columns = count(words[1], number)
    check_polyhedron_size(columns - 1, rows or 0, number)
    return (
        number,
        rows,
        columns,
        [] if line.partition(words[2])[2].lstrip()[:1] in "*#" else words[3:],
    )


def _generators(
    dimension: int, rows: list[tuple[int, Vector]], linear: set[int]
) -> VRepresentation:
    points, anchors, rays, lines = (list[Vector]() for _ in range(4))
    for index, (number, (scale, *entries)) in enumerate(rows):
        if scale not in (0, 1):
            raise at(
                number, f"a row starts with 1 for a point or 0 for a ray, not {spell(scale)[:40]}"
            )
        if scale:
            (anchors if index in linear else points).append(tuple(entries))
        else:
            (lines if index in linear else rays).append(tuple(entries))
    if anchors:
        # A point under linearity may have a negative multiplier, so the others recede from it.
        lines += [_minus(point, anchors[0]) for point in anchors[1:]]
        rays += [_minus(point, anchors[0]) for point in points]
        points = anchors[:1]
    if rows and not points:
        points = [(0,) * dimension]  # A cone has its apex at the origin.
    return VRepresentation(dimension, tuple(points), tuple(rays), tuple(lines))


def _minus(point: Vector, origin: Vector) -> Vector:
    return tuple(x - y for x, y in zip(point, origin, strict=True))
