"""PANDA's files.

A file consists of sections, each under a heading. "Names" names the variables, and "Maps" gives
affine symmetries. The other sections hold constraints (equations and inequalities) or generators
(vertices and rays). A *reduced* section lists only one row of each orbit under the maps.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, repeat

from stab2.errors import FormatError
from stab2.formats.numerals import count
from stab2.formats.polyhedra.document import Document, places_in_order
from stab2.formats.polyhedra.formatting import CellFormatter, formatted_blocks, join_columns
from stab2.formats.polyhedra.formulas import (
    FormulaParser,
    default_names,
    format_map,
    parse_vector,
    warn_of_labels,
    without_label,
)
from stab2.formats.polyhedra.porta_text import all_rays
from stab2.formats.sizes import check_polyhedron_size
from stab2.formats.text import Line, at, in_line, numbered_lines, quoted, warn
from stab2.hull.representations import (
    Description,
    HRepresentation,
    RowArray,
    Rows,
    Vector,
    VRepresentation,
    coprime,
    divided,
)

#: Affine maps. Each has a row for each coordinate: the coefficients of its image, and a constant.
Maps = Sequence[tuple[Vector, ...]]

# The kinds of section, with the patterns of their headings. "both" has vertices and rays.
_HEADING_PATTERNS = {
    "names": "names?|index|indices",
    "maps": "maps?",
    "both": r"vertices\ /\ rays",
    "vertices": "vertices|convex_hull|conv(?=_section)",
    "rays": "rays|conical_hull|cone(?=_section)",
    "equations": "equations?",
    "inequalities": "inequalit(?:ies|y)",
    "end": "end",
}
_CONSTRAINT_KINDS = ("equations", "inequalities")

_ANY_KIND = "|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _HEADING_PATTERNS.items())
# A heading, such as "Reduced Inequalities:" or "CONV_SECTION". Its last group names its kind.
_HEADING = re.compile(rf"(?P<reduced>reduced[ _])?(?:{_ANY_KIND})(?:_section)?:?", re.IGNORECASE)
# A heading that PORTA has as well, such as "CONV_SECTION".
_HEADING_OF_PORTA = re.compile(r"(con[ve]|inequalit(ies|y))_section:?|end", re.IGNORECASE)
# The declaration of the dimension, such as "DIM = 3" or "Dimension=3".
_DIMENSION = re.compile(r"dim(?:ension)?\s*+=\s*+(?P<dimension>\S*)", re.IGNORECASE)
# A remark at the end of a line: the "# the origin" in "0 0 # the origin".
_REMARK = re.compile(r"(?<!\S)#.*")
# A variable in a formula: the "y_1" in "2y_1 <= 1e3". The lookahead passes over the "e3".
_VARIABLE = re.compile(r"(?!(?<=[0-9.])[eE][-+]?[0-9]+(?![^\s<=>≤≥]))[^\W\d][^-+\s<=>≤≥]*+")
# A character with which no name may start: the "2" in "2nd", or the "(" in "(a)".
_START_OF_NUMBER_OR_LABEL = re.compile(r"[-+0-9.(*/<=>]")
# A letter that cannot be the exponent's mark in a number: the "x" in "1e3x".
_LETTER_OUTSIDE_NUMBERS = re.compile(r"[^\W\deE]")
# The sign of a relation, such as "<=" or "≥".
_RELATION = re.compile("[<=>≤≥]+")
# One character of such a sign in ASCII, such as "<".
_ASCII_RELATION = re.compile("[<=>]")
# An inequality in integers without variables, such as "1 -1 0" or "1 -1 <= 0".
_ROW_OF_INTEGERS = re.compile(r"[-+\d\s]+([<=>]+[-+\d\s]+)?")
# A sign that stands apart as in a sum: the "+ " in "1 + 2 <= 3".
_SIGN_BEFORE_BLANK = re.compile(r"[-+]\s")
# Nothing but numbers, such as "1/2 -0.5 3".
_ONLY_NUMBERS = re.compile(r"[-+0-9./\s]+")
# The start of a line that looks like a row, such as "1 0 0" or "x + y <= 1".
_START_OF_ROW = re.compile(r"[-+0-9]\S*+\s++[-+0-9]|.*[<>]=")
# A number within a name: the "10" in "x10".
_DIGITS = re.compile("[0-9]+")


@dataclass
class _Section:
    """The lines under one heading."""

    #: The number of the heading's line.
    line: int
    is_reduced: bool
    #: The rows, without their labels and remarks.
    rows: list[Line] = field(default_factory=list)


def is_panda(text: str, has_dim: bool) -> bool:
    """Tell whether ``text`` is a file of PANDA.

    ``has_dim`` says that it has PORTA's line ``DIM = n``. It then needs something that PORTA does
    not know, before any comment and before its end.
    """
    previous = ""
    for _, line in numbered_lines(text):
        if has_dim and (line.upper().startswith("COMMENT") or previous.lower() == "end"):
            return False
        heading = _HEADING.fullmatch(line) if line[0].isalpha() else None
        if heading and not heading["end"]:
            may_be_porta = has_dim and _HEADING_OF_PORTA.fullmatch(line)
            if not may_be_porta:
                return True
        if previous.upper().startswith("INEQ") and _ROW_OF_INTEGERS.fullmatch(line):
            # Only PANDA has inequalities as plain rows of numbers.
            left_side = _ASCII_RELATION.split(line)[0]
            return len(left_side.split()) > 1 and not _SIGN_BEFORE_BLANK.search(line)
        previous = line
    return False


def from_panda(text: str) -> Document:
    """Return the content of a PANDA file, with every member of the orbits of a reduced section."""
    sections, declared_dimension = _split_into_sections(text)
    names = _parse_names(sections.pop("names", None))
    map_section = sections.pop("maps", None)
    if not sections:
        raise FormatError("there is no section of vertices, rays or inequalities")
    if not names and not any(section.rows for section in sections.values()):
        raise FormatError("there are no rows: the file may be truncated")

    sections = _sections_of_one_description(sections)
    has_constraints = any(kind in _CONSTRAINT_KINDS for kind in sections)
    if has_constraints and not names and not declared_dimension:
        names = _names_in_formulas([row for section in sections.values() for row in section.rows])
    dimension = _find_dimension(sections, names, declared_dimension)

    parser = FormulaParser(dimension, names)
    map_rows = map_section.rows if map_section else []
    maps = [parser.affine_map(number, line) for number, line in map_rows]
    for section in sections.values():
        if section.is_reduced and not maps:
            cause = "the rows stand for orbits, and there are no Maps that give the rest"
            raise at(section.line, cause)

    if has_constraints:
        return Document(_parse_constraints(sections, parser, dimension, maps), "panda", names)
    generators, order = _parse_generators(sections, dimension, maps)
    return Document(generators, "panda", names, order=order)


def _split_into_sections(text: str) -> tuple[dict[str, _Section], Line | None]:
    """Return the sections by their kind, and the declared dimension with the number of its line."""
    sections: dict[str, _Section] = {}
    declared_dimension = None
    rows_with_labels: list[Line] = []
    # The lines before the first heading are outside any section, like those after END.
    kind = "end"
    for number, whole_line in numbered_lines(text):
        line = whole_line
        if kind != "names":
            line = _REMARK.sub("", without_label(whole_line)).strip()
        heading = _HEADING.fullmatch(line)
        if not heading and kind not in ("names", "maps", "end") and whole_line[0] != "#":
            rows_with_labels.append((number, whole_line))
        # A variable may well be called "index".
        is_variable = kind == "names" and line.isalpha() and line.islower()
        if heading and not is_variable:
            kind = str(heading.lastgroup)
            if kind in sections:
                earlier = sections[kind].line
                warn(number, f"as for PANDA, this section replaces that of line {earlier}")
            if kind != "end":
                sections[kind] = _Section(number, is_reduced=bool(heading["reduced"]))
        elif declaration := _DIMENSION.match(line):
            declared_dimension = (number, declaration["dimension"])
        elif line and kind != "end":
            sections[kind].rows.append((number, line))
        elif _START_OF_ROW.match(line):
            warn(number, f"as for PANDA, {quoted(line)} is ignored outside a section")
    warn_of_labels(rows_with_labels)
    return sections, declared_dimension


def _sections_of_one_description(sections: dict[str, _Section]) -> dict[str, _Section]:
    """Return only the constraints or only the generators, and warn of the other sections.

    As for PANDA, the first section decides, unless it holds equations.
    """
    first = next((kind for kind in sections if kind != "equations"), "equations")
    kept = {}
    for kind, section in sections.items():
        if (kind in _CONSTRAINT_KINDS) == (first in _CONSTRAINT_KINDS):
            kept[kind] = section
        else:
            warn(section.line, f"as for PANDA, this section is ignored after the {first}")
    return kept


def _parse_names(section: _Section | None) -> tuple[str, ...]:
    if section is None:
        return ()
    names: dict[str, None] = {}  # A dict serves as a set that keeps its order.
    for number, line in section.rows:
        for name in _REMARK.sub("", line).split():
            if name in names:
                raise at(number, f"the name {quoted(name)} is there twice")
            if _START_OF_NUMBER_OR_LABEL.match(name):
                raise at(number, f"the name {quoted(name)} starts like a number or a label")
            names[name] = None
    return tuple(names)


def _names_in_formulas(rows: list[Line]) -> tuple[str, ...]:
    """Return the variables of formulas, which PANDA prints without a section that names them."""
    formulas = [line for _, line in rows if _RELATION.search(line)]
    variables = {name for formula in formulas for name in _VARIABLE.findall(formula)}
    if not variables:
        return ()
    names = tuple(sorted(variables, key=_natural_order))
    listed = quoted(" ".join(names))
    doubt = f"there is no section Names, so the {len(names)} variables are taken to be {listed}"
    first_line, _ = rows[0]
    warn(first_line, f"{doubt}, in this order")
    return names


def _natural_order(name: str) -> str:
    """Return a key by which x2 comes before x10."""
    return _DIGITS.sub(lambda digits: digits[0].zfill(20), name)


def _find_dimension(
    sections: dict[str, _Section], names: tuple[str, ...], declared: Line | None
) -> int:
    """Return the dimension as it is declared, or else as the names or the first row give it."""
    if declared:
        number, word = declared
        dimension = count(word, number)
        if names and dimension != len(names):
            raise at(number, f"the dimension is {dimension}, but there are {len(names)} names")
    elif names:
        number = next(iter(sections.values())).line
        dimension = len(names)
    else:
        number, dimension = _dimension_of_first_row(sections)
    row_count = sum(len(section.rows) for section in sections.values())
    check_polyhedron_size(dimension, row_count, number)
    return dimension


def _dimension_of_first_row(sections: dict[str, _Section]) -> tuple[int, int]:
    """Return the number of the first row's line, and the dimension that its length implies."""
    unknown = "the variables are unknown: list them in a section 'Names'"
    kind = next((kind for kind, section in sections.items() if section.rows), None)
    if kind is None:
        raise at(next(iter(sections.values())).line, unknown)
    number, line = sections[kind].rows[0]
    if _LETTER_OUTSIDE_NUMBERS.search(line):
        raise at(number, unknown)
    length = len(parse_vector(number, _RELATION.sub(" ", line)))
    if kind in ("vertices", "rays"):
        return number, length
    return number, length - 1  # The last entry is a constant, or a denominator.


def _parse_generators(
    sections: dict[str, _Section], dimension: int, maps: Maps
) -> tuple[VRepresentation, tuple[int, ...]]:
    """Return the points and rays of all sections, and their `Document.order`."""
    points: list[Vector] = []
    rays: list[Vector] = []
    are_points: list[bool] = []
    for kind, section in sections.items():
        listed = _parse_generator_section(kind, section, dimension)
        if section.is_reduced:
            whole = _with_whole_orbits(listed, section, maps)
            assert isinstance(whole, VRepresentation)
            # Expanding a section of rays adds an apex, which is no point of the file.
            listed = whole if listed.points else replace(whole, points=())
        points += listed.points
        rays += listed.rays
        are_points += [True] * len(listed.points)
        are_points += [False] * len(listed.rays)
    if rays and not points:
        points = [(0,) * dimension]  # A cone has its apex at the origin.
    return VRepresentation(dimension, tuple(points), tuple(rays)), places_in_order(are_points)


def _parse_generator_section(kind: str, section: _Section, dimension: int) -> VRepresentation:
    length = dimension + 1 if kind == "both" else dimension
    rows = [_parse_row(number, line, length) for number, line in section.rows]
    if kind == "vertices":
        return VRepresentation(dimension, points=rows)
    if kind == "rays":
        return VRepresentation(dimension, points=(), rays=rows)
    # The last entry is a point's denominator, or 0 for a ray.
    points = [divided(row[:-1], row[-1]) for row in rows if row[-1] != 0]
    rays = [row[:-1] for row in rows if row[-1] == 0]
    return VRepresentation(dimension, points, rays)


def _parse_constraints(
    sections: dict[str, _Section], parser: FormulaParser, dimension: int, maps: Maps
) -> Description:
    inequalities: list[Vector] = []
    equations: list[Vector] = []
    for kind, section in sections.items():
        among_equations = kind == "equations"
        for number, line in section.rows:
            if parser.has_relation(line):
                row, is_equation = _parse_relation(number, line, parser, dimension)
            else:
                row = _parse_bare_constraint(number, line, dimension)
                is_equation = among_equations
            if is_equation:
                equations.append(row)
            elif among_equations:
                raise at(number, f"{quoted(line)} stands among the equations, and is none")
            else:
                inequalities.append(row)
    listed = HRepresentation(dimension, tuple(inequalities), tuple(equations))
    reduced = [section for section in sections.values() if section.is_reduced]
    return _with_whole_orbits(listed, reduced[0], maps) if reduced else listed


def _parse_relation(
    number: int, line: str, parser: FormulaParser, dimension: int
) -> tuple[Vector, bool]:
    """Return the row (a, b) of "x - y <= 2" or of "1 -1 <= 2", and whether it is an equation."""
    left, right, direction = parser.sides(number, line)
    if not _ONLY_NUMBERS.fullmatch(left + right):
        return parser.constraint(number, line)
    row = _parse_row(number, left, dimension) + _parse_row(number, right, 1)
    if direction < 0:
        row = tuple(-entry for entry in row)
    return row, direction == 0


def _parse_bare_constraint(number: int, line: str, dimension: int) -> Vector:
    """Return the row (a, b) of a line ``a1 ... ad c``, which compares a·x + c with 0."""
    if _LETTER_OUTSIDE_NUMBERS.search(line):
        raise at(number, f"{quoted(line)} is no heading, and has none of <=, >= and =")
    *coefficients, constant = _parse_row(number, line, dimension + 1)
    return (*coefficients, -constant)


def _parse_row(number: int, text: str, length: int) -> Vector:
    row = parse_vector(number, text)
    if len(row) != length:
        raise at(number, f"the row has {len(row)} values, where {length} are expected")
    return row


def _with_whole_orbits(listed: Description, section: _Section, maps: Maps) -> Description:
    """Return all the rows for which those of a reduced section stand."""
    from stab2.hull.operations.expansion import expanded

    with in_line(section.line):
        return expanded(listed, maps)


def to_panda(document: Document, labels: Iterable[str] = (), maps: Maps = ()) -> Iterator[str]:
    """Yield the text in pieces. Each row gets the next of the ``labels``, if there are any.

    With ``maps`` the rows stand for their orbits.

    Examples
    --------
    >>> h = HRepresentation(2, ((3, -1, 6),))
    >>> print(*to_panda(Document(h, "panda", ("u", "v"))), sep="", end="")
    Names:
    u v
    <BLANKLINE>
    Inequalities:
    3u -v <= 6
    """
    names = document.names or default_names(document.polyhedron.dimension)
    line_starts = chain((f"({label}) " if label else "" for label in labels), repeat(""))
    yield f"Names:\n{' '.join(names)}\n"
    if maps:
        yield "\nMaps:\n" + "".join(f"{format_map(rows, names)}\n" for rows in maps)
    for heading, blocks in _format_sections(document.polyhedron, names, is_reduced=bool(maps)):
        yield f"\n{heading}:\n"
        for lines in blocks:
            # The lines come first, so that the end of a block uses up no label.
            rows = zip(lines, line_starts, strict=False)
            yield "".join([f"{start}{line}\n" for line, start in rows])


def _format_sections(
    polyhedron: Description, names: Sequence[str], is_reduced: bool
) -> Iterator[tuple[str, Iterator[Iterable[str]]]]:
    """Yield the heading of each section of rows, with its lines in blocks."""
    prefix = "Reduced " if is_reduced else ""
    if isinstance(polyhedron, HRepresentation):
        if polyhedron.equations:
            yield "Equations", _formula_blocks(polyhedron.equations, names, "=")
        # PANDA refuses a file without inequalities, so all of space is written as 0 ≤ 1.
        inequalities = polyhedron.inequalities or [(*[0] * len(names), 1)]
        yield f"{prefix}Inequalities", _formula_blocks(inequalities, names, "<=")
    else:
        if rays := all_rays(polyhedron):
            yield f"{prefix}Rays", map(join_columns, formatted_blocks(rays))
        yield f"{prefix}Vertices", map(join_columns, formatted_blocks(polyhedron.points))


def _formula_blocks(rows: Rows, names: Sequence[str], relation: str) -> Iterator[Iterable[str]]:
    """Yield the rows (a, b) as formulas such as "3u -v <= 6", block by block."""

    def formatter_of(column: int) -> CellFormatter | None:
        is_right_side = column == len(names)
        return None if is_right_side else partial(_format_term, names[column])

    # PANDA knows no fractions in a formula. Constraints in an array are integers already.
    integer_rows = rows if isinstance(rows, RowArray) else list(map(coprime, rows))
    zero = f"0{names[0]}"
    for *terms, right_sides in formatted_blocks(integer_rows, formatter_of):
        # The first term loses its blank and its plus sign.
        left_sides = (left[1:].removeprefix("+") or zero for left in join_columns(terms, gap=""))
        sides = zip(left_sides, right_sides, strict=True)
        yield [f"{left} {relation} {right}" for left, right in sides]


def _format_term(variable: str, coefficient: str) -> str:
    """Return a term with a blank before it, such as " +3u" or " -v", or nothing for zero."""
    if coefficient == "0":
        return ""
    sign = "-" if coefficient[0] == "-" else "+"
    magnitude = coefficient.removeprefix("-")
    if magnitude == "1":
        magnitude = ""
    return f" {sign}{magnitude}{variable}"
