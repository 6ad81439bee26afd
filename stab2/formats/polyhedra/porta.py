"""PORTA's .poi and .ieq files."""

import re
from collections.abc import Iterator, Sequence

from stab2.errors import FormatError
from stab2.formats.numerals import Rational, count, rational, rationals, spell
from stab2.formats.polyhedra.porta_tables import Vector, statistics_comment
from stab2.formats.sizes import check_polyhedron_size
from stab2.formats.text import at, numbered_lines, quoted, warn
from stab2.hull.representations import HRepresentation, VRepresentation

_DIM = re.compile(r"^[^\S\n]*+DIM[^\S\n]*+=[^\S\n]*+([^\s#]*)", re.IGNORECASE | re.MULTILINE)
_KEYWORD = re.compile(
    r"(CON[VE][ _]SECTION|INEQUALIT(?:IES|Y)[ _]SECTION|(?:LOWER|UPPER)[ _]BOUNDS"
    r"|ELIMINATION[ _]ORDER|VALID|COMMENT|END)\b[\s:]*+(.*)",
    re.IGNORECASE,
)
_ONE_ROW_SECTIONS = ("VALID", "LOWER_BOUNDS", "UPPER_BOUNDS", "ELIMINATION_ORDER")
_LABEL = re.compile(r"\(\s*+[0-9]*+\s*+\)")
_RELATION = re.compile(r"(<=|=<|>=|=>|==|[=≤≥<>])")
_TERM = re.compile(r"([+-])([0-9./]*+)(?:\*?x_?([0-9]{1,18}+))?")


def is_porta(text: str) -> bool:
    """Tell whether ``text`` has PORTA's line ``DIM = n``."""
    return _DIM.search(text) is not None


def from_porta(text: str) -> HRepresentation | VRepresentation:
    """Return the polyhedron in a PORTA file."""
    lines = numbered_lines(text)
    dimension, dimension_line = _dimension(lines)
    sections = _sections(lines, dimension_line)
    for number, line in lines:
        if _DIM.match(line):
            raise at(number, "there are several polyhedra, and one is expected")
        if line.upper() in ("CONV_SECTION", "CONE_SECTION", "INEQUALITIES_SECTION"):
            warn(number, "this section comes after END, and is ignored")
    check_polyhedron_size(dimension, sum(map(len, sections.values())), dimension_line)
    for name in _ONE_ROW_SECTIONS:
        for number, line in sections.get(name, [])[1:2]:
            raise at(number, f"{name} takes one row, so a keyword is missing before {quoted(line)}")
        for number, line in sections.get(name, []):
            _vector(number, line, dimension)
    if bounds := sections.get("LOWER_BOUNDS") or sections.get("UPPER_BOUNDS"):
        warn(bounds[0][0], "LOWER_BOUNDS and UPPER_BOUNDS are ignored, as by PORTA's traf")

    has_generators = "CONV_SECTION" in sections or "CONE_SECTION" in sections
    if has_generators and "INEQUALITIES_SECTION" in sections:
        raise FormatError("there are both inequalities and points or rays: keep one of the two")
    if has_generators:
        points, rays = (
            tuple(_vector(number, line, dimension) for number, line in sections.get(name, []))
            for name in ("CONV_SECTION", "CONE_SECTION")
        )
        is_cone = not points and (rays or "CONV_SECTION" not in sections)
        return VRepresentation(dimension, ((0,) * dimension,) if is_cone else points, rays)
    if "INEQUALITIES_SECTION" not in sections:
        raise FormatError("there is no CONV_SECTION, CONE_SECTION or INEQUALITIES_SECTION")
    rows = [_constraint(*line, dimension) for line in sections["INEQUALITIES_SECTION"]]
    return HRepresentation(
        dimension,
        tuple(row for row, is_equation in rows if not is_equation),
        tuple(row for row, is_equation in rows if is_equation),
    )


def to_ieq(
    h: HRepresentation, valid: Sequence[Rational] | None = None, *, statistics: bool = False
) -> str:
    """Return the text of an .ieq file. PORTA needs the ``valid`` point if the origin is not one.

    Examples
    --------
    >>> print(to_ieq(HRepresentation(2, ((-1, 0, 0), (2, 1, 3))), valid=(0, 0)), end="")
    DIM = 2
    <BLANKLINE>
    VALID
    0 0
    <BLANKLINE>
    INEQUALITIES_SECTION
    (  1) - x1    <= 0
    (  2) +2x1+x2 <= 3
    <BLANKLINE>
    END
    """
    text = f"DIM = {h.dimension}\n\n"
    if valid is not None:
        text += f"VALID\n{' '.join(map(spell, valid))}\n\n"
    text += "INEQUALITIES_SECTION\n"
    for rows, relation in ((h.equations, "=="), (h.inequalities, "<=")):
        if rows:
            coefficients = [row[:-1] for row in rows] if statistics else None
            text += _labelled(_formulas(rows, relation), coefficients)
    return text + "END\n"


def to_poi(v: VRepresentation, *, statistics: bool = False) -> str:
    """Return the text of a .poi file, in which a line is two opposite rays.

    Examples
    --------
    >>> print(to_poi(VRepresentation(2, ((0, 0), (1, -1)))), end="")
    DIM = 2
    <BLANKLINE>
    CONV_SECTION
    (  1) 0  0
    (  2) 1 -1
    <BLANKLINE>
    END
    """
    text = f"DIM = {v.dimension}\n\n"
    if rays := all_rays(v):
        text += "CONE_SECTION\n" + _labelled(_aligned(rays), rays if statistics else None)
    points = _labelled(_aligned(v.points), v.points if statistics else None)
    return f"{text}CONV_SECTION\n{points}END\n"


def all_rays(v: VRepresentation) -> list[Vector]:
    """Return the rows of CONE_SECTION: the lines, their opposites, and the rays."""
    return [*v.lines, *(tuple(-x for x in line) for line in v.lines), *v.rays]


def _dimension(lines: Iterator[tuple[int, str]]) -> tuple[int, int]:
    for number, line in lines:
        if dim := _DIM.match(line):
            dimension = count(dim[1], number)
            check_polyhedron_size(dimension, 0, number)
            return dimension, number
        if (keyword := _KEYWORD.fullmatch(line)) and "SECTION" in keyword[1].upper():
            raise at(number, "a section comes before the line 'DIM = N'")
    raise FormatError("there is no line 'DIM = N'")


def _sections(lines: Iterator[tuple[int, str]], number: int) -> dict[str, list[tuple[int, str]]]:
    """Read up to END, and return the rows under each keyword."""
    sections: dict[str, list[tuple[int, str]]] = {}
    name = ""
    for number, whole_line in lines:
        line = whole_line.partition("#")[0].strip()
        keyword = _KEYWORD.fullmatch(line)
        # A comment may well start with the word "valid" or "end".
        if keyword and not (name == "COMMENT" and keyword[2] and keyword[1].isalpha()):
            name = keyword[1].upper().replace(" ", "_").replace("ITY_", "ITIES_")
            if name == "END":
                return sections
            sections.setdefault(name, [])
            line = keyword[2]
        if line and not name:
            raise at(number, f"{quoted(line)} is not the keyword of a section")
        if line and name != "COMMENT":
            sections[name].append((number, line))
    raise at(number, "END is missing: the file may be truncated")


def _unlabelled(line: str) -> str:
    label = _LABEL.match(line)
    return line[label.end() :] if label else line


def _vector(number: int, line: str, dimension: int) -> Vector:
    # PORTA pads denominators.
    words = "/".join(part.strip() for part in _unlabelled(line).split("/")).split()
    values = rationals(words, number)
    if len(values) != dimension:
        raise at(number, f"the row has {len(values)} values, but DIM is {dimension}")
    return tuple(values)


def _constraint(number: int, line: str, dimension: int) -> tuple[Vector, bool]:
    """Return the row (a, b) of a·x ≤ b, and whether it is an equation."""
    formula = _unlabelled(line)
    # Without its blanks, "x1 2" would be x12.
    if gap := re.search(r"[0-9.]\s++[0-9.]", formula):
        raise at(number, f"a sign or a relation is missing in {quoted(formula[gap.start() :])}")
    parts = _RELATION.split("".join(formula.split()).lower().replace("−", "-"))
    if len(parts) != 3 or not all(parts):
        raise at(number, f"expected two sides and one of <=, >= and ==, not {quoted(line)}")
    left, relation, right = parts
    if relation in ("<", ">"):
        raise at(number, f"a polyhedron has no strict inequalities: write {relation}=")
    direction = -1 if relation in (">=", "=>", "≥") else 1
    row: list[Rational] = [0] * (dimension + 1)
    for side, side_sign in ((left, direction), (right, -direction)):
        terms, offset = side if side[0] in "+-" else "+" + side, 0
        while offset < len(terms):
            term = _TERM.match(terms, offset)
            if term is None or not (term[2] or term[3]):
                raise at(number, f"{quoted(terms[offset:])} is not a term such as -2/3x1")
            offset = term.end()
            value = rational(term[2], number) if term[2] else 1
            value *= -side_sign if term[1] == "-" else side_sign
            if term[3] is None:
                row[-1] -= value
            elif 1 <= int(term[3]) <= dimension:
                row[int(term[3]) - 1] += value
            else:
                raise at(number, f"x{term[3]} is out of range: DIM is {dimension}")
    return tuple(row), relation in ("=", "==")


def _labelled(lines: list[str], coefficients: Sequence[Vector] | None) -> str:
    if coefficients is not None:
        comments = map(statistics_comment, coefficients)
        lines = [f"{line} {comment}" for line, comment in zip(lines, comments, strict=True)]
    return "".join(f"({label:3}) {line}\n" for label, line in enumerate(lines, 1)) + "\n"


def _aligned(rows: Sequence[Vector]) -> list[str]:
    columns = [_padded(column) for column in zip(*rows, strict=True)]
    return list(map(" ".join, zip(*columns, strict=True)))


def _formulas(rows: Sequence[Vector], relation: str) -> list[str]:
    *coefficients, sides = zip(*rows, strict=True)
    columns = [_terms(column, f"x{i}") for i, column in enumerate(coefficients, 1)]
    lefts = map("".join, zip(*columns, strict=True))
    return [
        f"{left if left.strip() else '0x1'} {relation} {side}"
        for left, side in zip(lefts, _padded(sides), strict=True)
    ]


def _padded(column: Sequence[Rational]) -> list[str]:
    spelled = {value: spell(value) for value in set(column)}
    width = _width(spelled)
    return list(
        map({value: word.rjust(width) for value, word in spelled.items()}.__getitem__, column)
    )


def _terms(column: Sequence[Rational], variable: str) -> list[str]:
    sizes = {value: spell(value).lstrip("-") for value in set(column) - {0}}
    sizes |= {unit: "" for unit in (1, -1) if unit in sizes}
    width = _width(sizes)
    terms = {
        value: ("+" if value > 0 else "-") + size.rjust(width) + variable
        for value, size in sizes.items()
    }
    terms[0] = " " * (1 + width + len(variable)) if terms else ""
    return list(map(terms.__getitem__, column))


def _width(words: dict[Rational, str]) -> int:
    """Return the width of a column. One huge number must not widen every row."""
    return max((len(word) for word in words.values() if len(word) <= 24), default=0)
