"""The .ine and .ext files of cdd and lrs.

A file has a matrix between ``begin`` and ``end``, and options around it, which `cdd_options`
reads. An inequality ``b a1 ... ad`` means b + a·x ≥ 0, so stab2's a·x ≤ b is written
``b -a1 ... -ad``. The row of a point starts with 1, and that of a ray with 0.
"""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

from stab2.errors import FormatError
from stab2.formats.numerals import Rational, count, format_rational, rationals
from stab2.formats.polyhedra.cdd_options import (
    CDD,
    COMMENT_MARKS,
    LRS,
    FileOptions,
    Interpretation,
)
from stab2.formats.polyhedra.document import Document, places_in_order
from stab2.formats.polyhedra.formatting import CellFormatter, formatted_blocks, join_columns
from stab2.formats.sizes import check_polyhedron_size
from stab2.formats.text import Line, at, numbered_lines, quoted, warn
from stab2.hull.representations import (
    Description,
    HRepresentation,
    Rows,
    Vector,
    VRepresentation,
    divided,
)

_NUMBER_TYPES = ("integer", "rational", "real")
_NUMBER_TYPES_OF_LRS = ("integer", "rational")
_SEVERAL_POLYHEDRA = "there are several polyhedra, and one is expected"

# A quick first test of a whole text in lower case. It also finds the "begin" in "beginning".
_KEYWORD_ANYWHERE = re.compile("begin|representation")
# The keyword "begin" outside a comment, with nothing but the size or a comment after it, as in
# "H-representation begin 3 4 integer".
_BEGIN = re.compile(
    r"(?P<before>(?:[^\s*#%]\S*+\s++)*?)(?P<keyword>begin(?::|\b))(?=$|\s+[0-9*#])", re.IGNORECASE
)
# A word that starts with "end", such as "end" or "End.".
_END = re.compile(r"(?<!\S)end\S*+", re.IGNORECASE)
# The name of a representation, such as "V-representation" or "H representation".
_REPRESENTATION = re.compile(r"[HV][\s\-_‐‑–—]*+representation\b", re.IGNORECASE)
# The size as lrs writes it before it knows the number of rows, such as "***** 4 rational".
_SIZE_WITHOUT_ROW_COUNT = re.compile(r"\*++\s++\d++\s++(rational|integer)", re.IGNORECASE)
# A comment, or one of the bases that lrs reports between its rows if asked, such as "V#1 R#0 B#1".
_LINE_WITHOUT_DATA = re.compile(r"[*#%]|[VF]#\d")
# The start of a comment after some data: the " #" in "1 0 0 # the origin".
_TRAILING_COMMENT = re.compile(r"\s[*#%]")
# A fraction up to the sign of its denominator: the "-1/-" in "-1/-2".
_SIGNED_DENOMINATOR = re.compile(r"(?P<sign>[+-]?)(?P<numerator>[0-9]++/)(?P<lower_sign>[+-])")
# Enough decimal places to suggest that a number was rounded: the ".333333" in "0.333333".
_MANY_DECIMAL_PLACES = re.compile(r"\.[0-9]{5,}[1-9]")


@dataclass
class Matrix:
    """The numbers between ``begin`` and ``end``."""

    #: The number of the line with ``begin``.
    begin_line: int
    #: The number of the line that declares the size.
    size_line: int
    #: The number of rows that the file declares, or None if lrs has written stars in its place.
    declared_rows: int | None
    width: int
    number_type: str
    #: Each row, after the number of the line in which it starts.
    rows: list[tuple[int, Vector]] = field(default_factory=list)


def is_cdd(text: str) -> bool:
    """Tell whether ``text`` has the keywords of cdd and lrs."""
    if not _KEYWORD_ANYWHERE.search(text.lower()):
        return False
    return any(
        _match_begin(line) or _REPRESENTATION.match(line) for _, line in numbered_lines(text)
    )


def from_cdd(text: str, suffix: str = "") -> Document:
    """Return the content of a file of cdd or lrs. The file's ``suffix`` only serves to warn."""
    matrix, interpretation = read_matrix(text)
    if interpretation.representation == "V":
        if interpretation.nonnegative:
            warn(matrix.size_line, "the option 'nonnegative' is ignored for points and rays")
        return _as_generators(matrix, interpretation.linear_rows)
    if not interpretation.representation and suffix == ".ext":
        doubt = "without 'V-representation' these are inequalities, as for cdd and lrs"
        warn(matrix.begin_line, doubt)
    return _as_constraints(matrix, interpretation)


def _as_constraints(matrix: Matrix, interpretation: Interpretation) -> Document:
    """Return the inequalities and equations for which a matrix stands."""
    dimension = matrix.width - 1
    linear_rows = interpretation.linear_rows
    # The file's row (b, -a) becomes (a, b).
    rows = [(*(-entry for entry in row[1:]), row[0]) for _, row in matrix.rows]
    inequalities = [row for index, row in enumerate(rows) if index not in linear_rows]
    equations = [rows[index] for index in sorted(linear_rows)]
    if interpretation.nonnegative:
        check_polyhedron_size(dimension, len(rows) + dimension, matrix.size_line)
        for variable in range(dimension):
            bound = [0] * (dimension + 1)
            bound[variable] = -1
            inequalities.append(tuple(bound))
    return Document(HRepresentation(dimension, tuple(inequalities), tuple(equations)), "cdd")


def _as_generators(matrix: Matrix, linear_rows: frozenset[int]) -> Document:
    """Return the points, rays and lines for which a matrix stands."""
    dimension = matrix.width - 1
    points: list[Vector] = []
    linear_points: list[Vector] = []
    rays: list[Vector] = []
    lines: list[Vector] = []
    for index, (number, row) in enumerate(matrix.rows):
        scale = row[0]
        entries = row[1:]
        is_linear = index in linear_rows
        if scale < 0 and not is_linear:
            cause = "a row starts with a positive number for a point or 0 for a ray"
            raise at(number, f"{cause}, not {format_rational(scale)[:40]}")
        if scale == 0:
            target = lines if is_linear else rays
            target.append(entries)
        else:
            target = linear_points if is_linear else points
            target.append(entries if scale == 1 else divided(entries, scale))

    if linear_points:
        # A point under linearity may have a negative multiplier. So one such point is enough, and
        # every other point gives a direction away from it.
        anchor = linear_points[0]
        lines += [_difference(point, anchor) for point in linear_points[1:]]
        rays += [_difference(point, anchor) for point in points]
        points = [anchor]
        order = None
    else:
        are_points = [
            row[0] != 0 for index, (_, row) in enumerate(matrix.rows) if index not in linear_rows
        ]
        order = places_in_order(are_points)
    if matrix.rows and not points:
        points = [(0,) * dimension]  # A cone has its apex at the origin.
    generators = VRepresentation(dimension, tuple(points), tuple(rays), tuple(lines))
    return Document(generators, "cdd", order=order)


def _difference(point: Vector, origin: Vector) -> Vector:
    return tuple(x - y for x, y in zip(point, origin, strict=True))


def read_matrix(text: str) -> tuple[Matrix, Interpretation]:
    """Return the rows as the file has them, and what they stand for."""
    lines = numbered_lines(text)  # Each step below goes on where the one before it has stopped.
    head: list[Line] = []
    for begin_line, line in lines:
        if begin := _match_begin(line):
            break
        head.append((begin_line, line))
    else:
        is_infeasible = "no feasible solution" in text.lower()
        cause = ", since lrs found the polyhedron empty" if is_infeasible else ""
        raise FormatError(f"there is no line 'begin'{cause}")
    head.append((begin_line, begin["before"]))

    matrix, after_size = _read_size(begin_line, line[begin.end() :].strip(), lines)
    options = FileOptions(head, has_real_numbers=matrix.number_type == "real")
    after_end = _read_rows(
        matrix, after_size, lines, end_is_optional=options.intended_program == LRS
    )

    tail = [after_end, *lines]
    for number, line in tail:
        if _match_begin(line):
            raise at(number, _SEVERAL_POLYHEDRA)
    options.add_lines(tail, after_end=True)

    _reconcile_row_count(matrix, is_for_lrs=options.intended_program == LRS)
    programs = _programs_that_can_read(begin["keyword"], matrix.number_type)
    return matrix, options.interpret(len(matrix.rows), programs)


def _match_begin(line: str) -> re.Match[str] | None:
    """Return the match of the keyword ``begin``, if the matrix begins in this line."""
    if "begin" not in line.lower():
        return None
    begin = _BEGIN.match(line)
    if begin and begin["before"] and not begin["keyword"].islower():
        return None  # This is a title that ends in the word, such as "Where to Begin".
    return begin


def _read_size(begin_line: int, after_begin: str, lines: Iterator[Line]) -> tuple[Matrix, str]:
    """Read the three words of the size. Return a matrix without rows, and the rest of the line."""
    number = begin_line
    line = after_begin
    words: list[str] = []
    while True:
        is_comment = line[:1] in COMMENT_MARKS and not _SIZE_WITHOUT_ROW_COUNT.match(line)
        if not is_comment:
            words += line.split()
        if len(words) >= 3:
            break
        number, line = next(lines, (number, ""))
        if not line:
            raise at(number, "the size is missing after 'begin': the file may be truncated")

    row_word, column_word, type_word, *rest = words
    number_type = type_word.lower()
    if not number_type.startswith(_NUMBER_TYPES):
        shown = quoted(" ".join(words))
        raise at(number, f"expected 'ROWS COLUMNS integer', 'rational' or 'real', not {shown}")
    declared_rows = None
    if row_word.strip("*"):
        declared_rows = count(row_word.removeprefix("+"), number)
    width = count(column_word.removeprefix("+"), number)
    check_polyhedron_size(width - 1, declared_rows or 0, number)
    matrix = Matrix(
        begin_line=begin_line,
        size_line=number,
        declared_rows=declared_rows,
        width=width,
        number_type=number_type,
    )
    return matrix, " ".join(rest)


def _read_rows(
    matrix: Matrix, after_size: str, lines: Iterator[Line], end_is_optional: bool
) -> Line:
    """Read the rows into ``matrix``, up to ``end``. Return what is left of the line with ``end``.

    If ``end_is_optional``, as it is for lrs, any word after the declared rows ends the matrix.
    """
    collector = _RowCollector(matrix)
    number = matrix.size_line
    for number, line in chain([(matrix.size_line, after_size)], lines):
        if matrix.declared_rows is None and _REPRESENTATION.match(line):
            # lrs has overflowed, and starts its output again in wider arithmetic.
            _skip_repeated_head(matrix, number, lines)
            collector.drop_unfinished_row()
            continue
        data = "" if _LINE_WITHOUT_DATA.match(line) else _TRAILING_COMMENT.split(line, 1)[0]
        if end := _END.search(data):
            collector.add_line(number, data[: end.start()])
            rest = line[end.end() :].strip()
            break
        if end_is_optional and len(matrix.rows) == matrix.declared_rows and data[:1].isalpha():
            warn(number, "'end' is missing, which lrs allows and cdd does not")
            rest = line
            break
        collector.add_line(number, data)
    else:
        raise at(number, "'end' is missing: the file may be truncated")
    collector.check_line_breaks()
    collector.warn_of_decimals()
    return number, rest


def _skip_repeated_head(matrix: Matrix, number: int, lines: Iterator[Line]) -> None:
    """Skip a second ``begin`` and size, which must be those of the same polyhedron."""
    begin_line = next((later for later, line in lines if _match_begin(line)), number)
    repeated, _ = _read_size(begin_line, "", lines)
    if repeated.width != matrix.width:
        raise at(number, _SEVERAL_POLYHEDRA)


class _RowCollector:
    """Cuts the numbers of a matrix into rows, wherever its lines break, and notes what is odd."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self._unfinished_row: list[Rational] = []
        self._line_of_unfinished_row = matrix.size_line
        self._lines_with_numbers = 0
        # The first line whose numbers do not make whole rows.
        self._first_uneven_line: int | None = None
        # The first line with a decimal, and the first with one that seems to be rounded.
        self._first_decimal_line: int | None = None
        self._first_rounded_line: int | None = None

    def add_line(self, number: int, data: str) -> None:
        """Add the numbers of one line to the matrix."""
        values = _parse_numbers(data, number)
        if not values:
            return
        width = self._matrix.width
        self._lines_with_numbers += 1
        if len(values) % width and self._first_uneven_line is None:
            self._first_uneven_line = number

        pending = self._unfinished_row
        if not pending:
            self._line_of_unfinished_row = number
        pending += values
        in_whole_rows = len(pending) - len(pending) % width
        for start in range(0, in_whole_rows, width):
            row = tuple(pending[start : start + width])
            self._matrix.rows.append((self._line_of_unfinished_row, row))
        del pending[:in_whole_rows]

        if "." in data or "e" in data.lower():
            if self._first_decimal_line is None:
                self._first_decimal_line = number
            if self._first_rounded_line is None and _MANY_DECIMAL_PLACES.search(data):
                self._first_rounded_line = number

    def drop_unfinished_row(self) -> None:
        """Forget the numbers that do not make a whole row yet."""
        self._unfinished_row.clear()

    def check_line_breaks(self) -> None:
        """Refuse numbers that do not make the declared rows, and warn of a likely slip.

        Line breaks carry no meaning. But if there are as many lines as rows, the author meant each
        line as a row, and a line of another length is a slip.
        """
        line = self._first_uneven_line
        if line is None:
            return
        width = self._matrix.width
        row_count = len(self._matrix.rows)
        has_a_line_per_row = self._lines_with_numbers == row_count
        is_count_wrong = row_count != self._matrix.declared_rows
        if self._unfinished_row or (has_a_line_per_row and is_count_wrong):
            raise at(line, f"the entries do not make rows of {width}, as the size line declares")
        if has_a_line_per_row:
            warn(line, f"as for cdd and lrs, every {width} entries are a row, whatever the lines")

    def warn_of_decimals(self) -> None:
        """Warn of decimals that seem to be rounded, or that the file's number type forbids."""
        is_real = self._matrix.number_type.startswith("real")
        if self._first_rounded_line is not None:
            doubt = "decimals are taken exactly as written: write 1/3 and not 0.333333"
            warn(self._first_rounded_line, doubt)
        elif self._first_decimal_line is not None and not is_real:
            doubt = "decimals are taken as written, but cdd and lrs misread them in such a file"
            warn(self._first_decimal_line, doubt)


def _parse_numbers(text: str, line: int) -> list[Rational]:
    """Return the numbers of a line, in which a denominator may have a sign."""
    if "/-" in text or "/+" in text:
        text = _SIGNED_DENOMINATOR.sub(_with_sign_in_front, text)
    return rationals(text.split(), line)


def _with_sign_in_front(fraction: re.Match[str]) -> str:
    """Return the start of a fraction with both of its signs as one: "1/-" becomes "-1/"."""
    is_negative = (fraction["sign"] == "-") != (fraction["lower_sign"] == "-")
    return f"-{fraction['numerator']}" if is_negative else fraction["numerator"]


def _reconcile_row_count(matrix: Matrix, is_for_lrs: bool) -> None:
    """Drop the rows that lrs has repeated or would not read, and refuse any other wrong count."""
    declared = matrix.declared_rows
    listed = len(matrix.rows)
    if declared is None:
        # After starting again, lrs repeats rows.
        line_by_row = {row: line for line, row in matrix.rows}
        matrix.rows = [(line, row) for row, line in line_by_row.items()]
    elif declared != listed:
        cause = f"{declared} rows are declared, but {listed} are listed"
        if not is_for_lrs or declared > listed:
            raise at(matrix.size_line, cause)
        warn(matrix.size_line, f"{cause}: as for lrs, the first {declared} count")
        del matrix.rows[declared:]


def _programs_that_can_read(begin_keyword: str, number_type: str) -> list[str]:
    """Return those of cdd and lrs that accept this form of ``begin`` and this type of number."""
    programs = []
    if begin_keyword.startswith("begin"):
        programs.append(CDD)
    if begin_keyword == "begin" and number_type in _NUMBER_TYPES_OF_LRS:
        programs.append(LRS)
    return programs


def to_cdd(polyhedron: Description, remark: str = "") -> Iterator[str]:
    """Yield the text of an .ine file or an .ext file, in pieces.

    An .ine file has the equations first. An .ext file has the lines, then the rays, then the
    points. ``remark`` becomes a comment. It must not contain a keyword, on which cdd would act.

    Examples
    --------
    >>> print(*to_cdd(HRepresentation(3, ((1, 1, -1, 1),))), sep="", end="")
    H-representation
    begin
    1 4 integer
    1 -1 -1 1
    end
    """
    dimension = polyhedron.dimension
    # The head declares whether there are fractions, so all rows are formatted before it.
    body: deque[str] = deque()
    if isinstance(polyhedron, HRepresentation):
        representation = "H"
        inequalities = polyhedron.inequalities
        if not inequalities and not polyhedron.equations:
            # cdd and lrs cannot read a system without rows, so all of space is written as 0 ≤ 1.
            inequalities = [(*[0] * dimension, 1)]
        linear_count = len(polyhedron.equations)
        row_count = linear_count + len(inequalities)
        body.extend(_format_constraints(polyhedron.equations, dimension))
        body.extend(_format_constraints(inequalities, dimension))
    else:
        representation = "V"
        linear_count = len(polyhedron.lines)
        row_count = linear_count + polyhedron.size
        body.extend(_format_generators(polyhedron.lines, first_entry="0"))
        body.extend(_format_generators(polyhedron.rays, first_entry="0"))
        body.extend(_format_generators(polyhedron.points, first_entry="1"))

    comment = f"* {remark}\n" if remark else ""
    yield f"{representation}-representation\n{comment}"
    if linear_count:
        linear_rows = " ".join(map(str, range(1, linear_count + 1)))
        yield f"linearity {linear_count} {linear_rows}\n"
    number_type = "rational" if any("/" in block for block in body) else "integer"
    yield f"begin\n{row_count} {dimension + 1} {number_type}\n"
    while body:
        yield body.popleft()  # The memory of a block is free once the caller is done with it.
    yield "end\n"


def _format_constraints(rows: Rows, dimension: int) -> Iterator[str]:
    """Yield the rows (a, b) as lines ``b -a1 ... -ad``, block by block."""

    def formatter_of(column: int) -> CellFormatter | None:
        return _negated if column < dimension else None

    for *coefficients, right_sides in formatted_blocks(rows, formatter_of):
        yield "\n".join(join_columns([right_sides, *coefficients])) + "\n"


def _format_generators(rows: Rows, first_entry: str) -> Iterator[str]:
    """Yield the rows as lines that start with ``first_entry``, block by block."""
    for columns in formatted_blocks(rows):
        yield f"{first_entry} " + f"\n{first_entry} ".join(join_columns(columns)) + "\n"


def _negated(number: str) -> str:
    if number[0] == "-":
        return number[1:]
    return number if number == "0" else "-" + number
