"""Reading PORTA's .poi and .ieq files."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from stab2.errors import FormatError
from stab2.formats.numerals import count
from stab2.formats.polyhedra.document import Document, places_in_order
from stab2.formats.polyhedra.formulas import Formulas, unlabelled, vector, warn_of_labels
from stab2.formats.sizes import check_polyhedron_size
from stab2.formats.text import Line, at, numbered_lines, quoted, warn
from stab2.hull.representations import HRepresentation, Vector, VRepresentation

# The sections of one row, by their place in a document.
ONE_ROW_SECTIONS = {
    "valid": "VALID",
    "lower": "LOWER_BOUNDS",
    "upper": "UPPER_BOUNDS",
    "elimination": "ELIMINATION_ORDER",
}
EMPTY_SET = "The empty set, which PORTA takes for the origin."

_POINTS, _RAYS, _INEQUALITIES = "CONV_SECTION", "CONE_SECTION", "INEQUALITIES_SECTION"
_SECTIONS_OF = {".poi": (_POINTS, _RAYS), ".ieq": (_INEQUALITIES,)}
_EXACT_KEYWORDS = (_POINTS, _RAYS, _INEQUALITIES, *ONE_ROW_SECTIONS.values(), "END")
_DIM = re.compile(
    r"^[^\S\n]*+D ?I ?M[^\S\n]*+=[^\S\n]*+\+?([0-9]++(?![.,/eE]\S)|[^\s#]*)", re.I | re.MULTILINE
)
_KEYWORD = re.compile(
    r"(CON[VE][ _]SECTION|INEQUALIT(?:IES|Y)[ _]SECTION|(?:LOWER|UPPER)[ _]BOUNDS"
    r"|ELIMINATION[ _]ORDER|VALID|COMMENT(?-i:(?<=COMMENT)\S*)?|END)\b[\s:]*+(.*)",
    re.IGNORECASE,
)
_GAP = re.compile(r"[0-9.]\s++[0-9.]")


def is_porta(text: str) -> bool:
    """Tell whether ``text`` has PORTA's line ``DIM = n``."""
    return _DIM.search(text) is not None


def from_porta(text: str, suffix: str = "") -> Document:
    """Return the content of a PORTA file, whose ``suffix`` tells which keywords end a comment."""
    lines = list(numbered_lines(text))
    dimension, start = _dimension(lines)
    found = _Sections(dimension, suffix).read(lines, start, is_strict=True)
    if not found.is_complete:
        # PORTA could not read this, so any spelling of a keyword may end a comment.
        found = _Sections(dimension, "").read(lines, start, is_strict=False)
    if found.end is None:
        raise at(lines[-1][0], "END is missing: the file may be truncated")
    for number, line in lines[found.end + 1 :]:
        if _DIM.match(line):
            raise at(number, "there are several polyhedra, and one is expected")
        if line.upper() in (_POINTS, _RAYS, _INEQUALITIES):
            warn(number, "this section comes after END, and is ignored")
    for number, line in found.passed_over:
        warn(number, f"{quoted(line)} does not end the comment, for PORTA as well")
    warn_of_labels(found.whole_rows)
    check_polyhedron_size(dimension, sum(map(len, found.rows.values())), lines[start - 1][0])
    return _document(found, dimension, lines[found.end][0])


@dataclass
class _Sections:
    """The rows under each keyword, up to END."""

    dimension: int
    suffix: str
    rows: dict[str, list[Line]] = field(default_factory=dict)
    whole_rows: list[Line] = field(default_factory=list)  # with their labels
    comments: list[str] = field(default_factory=list)
    passed_over: list[Line] = field(default_factory=list)
    end: int | None = None

    @property
    def is_complete(self) -> bool:
        return self.end is not None and not {_POINTS, _RAYS, _INEQUALITIES}.isdisjoint(self.rows)

    def read(self, lines: list[Line], start: int, is_strict: bool) -> "_Sections":
        name, interrupts_comment = "", False
        for place in range(start, len(lines)):
            number, whole_line = lines[place]
            keyword, line = _keyword(whole_line)
            if name == "COMMENT" and not self._ends_comment(keyword, lines, place, is_strict):
                if "SECTION" in keyword:
                    self.passed_over.append(lines[place])
                self.comments += filter(None, [line if keyword == name else whole_line])
                continue
            if keyword == "END":
                self.end = place
                break
            if keyword:
                interrupts_comment = name == "COMMENT" and keyword in ONE_ROW_SECTIONS.values()
                name = keyword
                self.rows.setdefault(name, [])
            if name != "COMMENT" and not keyword and whole_line[0] != "#":
                self.whole_rows.append(lines[place])
            if line and not name:
                raise at(number, f"{quoted(line)} is not the keyword of a section")
            if line and name == "COMMENT":
                self.comments.append(line)
            elif line:
                self.rows[name].append((number, line))
                # For those of PORTA's programs that need no such row, the comment goes on.
                name = "COMMENT" if interrupts_comment else name
        return self

    def _ends_comment(self, keyword: str, lines: list[Line], place: int, is_strict: bool) -> bool:
        bare = "".join(unlabelled(lines[place][1]).split())
        if keyword in ONE_ROW_SECTIONS.values():
            is_alone = not _keyword(lines[place][1])[1]
            is_wanted = self.suffix != ".poi" and keyword not in self.rows
            return is_alone and is_wanted and self._is_vector(lines[place + 1 : place + 2])
        if not is_strict:
            return "SECTION" in keyword or (keyword == "END" and not _keyword(lines[place][1])[1])
        kinds = [kinds for kinds in _SECTIONS_OF.values() if self.rows.keys() & kinds]
        allowed = kinds[0] if kinds else _SECTIONS_OF.get(self.suffix, _EXACT_KEYWORDS)
        return bare == "END" or (bare in allowed and bare not in self.rows)

    def _is_vector(self, lines: list[Line]) -> bool:
        with suppress(FormatError):
            return any(_vector(n, _keyword(line)[1], self.dimension) for n, line in lines)
        return False


def _keyword(line: str) -> tuple[str, str]:
    """Return the keyword that a line starts with, if any, and the rest without label and remark."""
    line = unlabelled(line).partition("#")[0].strip()
    if not line[:1].isalpha() or line[0] == "x":
        return "", line
    if (bare := "".join(line.split())) in _EXACT_KEYWORDS:
        return bare, ""
    if not (keyword := _KEYWORD.fullmatch(line)):
        return "", line
    name = keyword[1].upper().replace(" ", "_").replace("ITY_", "ITIES_")
    return "COMMENT" if name.startswith("COMMENT") else name, keyword[2]


def _dimension(lines: list[Line]) -> tuple[int, int]:
    """Return the dimension, and the place of the next line."""
    for place, (number, line) in enumerate(lines):
        if dim := _DIM.match(line):
            dimension = count(dim[1], number)
            check_polyhedron_size(dimension, 0, number)
            return dimension, place + 1
        if "SECTION" in _keyword(line)[0]:
            raise at(number, "a section comes before the line 'DIM = N'")
    raise FormatError("there is no line 'DIM = N'")


def _document(found: _Sections, dimension: int, last_line: int) -> Document:
    sections, single = found.rows, {}
    for place, name in ONE_ROW_SECTIONS.items():
        for number, line in sections.get(name, [])[1:2]:
            raise at(number, f"{name} takes one row, so a keyword is missing before {quoted(line)}")
        single[place] = next((_vector(*line, dimension) for line in sections.get(name, [])), None)
    comments = tuple(line for line in found.comments if line != EMPTY_SET)
    has_generators = _POINTS in sections or _RAYS in sections
    if has_generators and _INEQUALITIES in sections:
        raise FormatError("there are both inequalities and points or rays: keep one of the two")
    if not found.is_complete:
        raise FormatError("there is no CONV_SECTION, CONE_SECTION or INEQUALITIES_SECTION")
    if not has_generators:
        rows = list(_constraints(sections[_INEQUALITIES], dimension))
        parts = (tuple(row for row, equal in rows if equal == wanted) for wanted in (False, True))
        h = HRepresentation(dimension, *parts)
        return Document(h, "porta", (), **single, comments=comments, order=None)
    listed = [sections.get(name, []) for name in (_POINTS, _RAYS)]
    points, rays = (tuple(_vector(*line, dimension) for line in lines) for lines in listed)
    if not points and (rays or _POINTS not in sections):
        points = ((0,) * dimension,)
    if not points and EMPTY_SET not in found.comments:
        warn(last_line, "without a point this is the empty set, which PORTA takes for the origin")
    kinds = sorted((number, not i) for i, lines in enumerate(listed) for number, _ in lines)
    order = places_in_order([is_point for _, is_point in kinds])
    v = VRepresentation(dimension, points, rays)
    return Document(v, "porta", comments=comments, order=order)


def _vector(number: int, line: str, dimension: int) -> Vector:
    if len(values := vector(number, line)) != dimension:
        raise at(number, f"the row has {len(values)} values, but DIM is {dimension}")
    return values


def _constraints(lines: list[Line], dimension: int) -> Iterator[tuple[Vector, bool]]:
    formulas = Formulas(dimension)
    for number, line in lines:
        # PORTA writes nothing for a left side that is zero.
        yield formulas.constraint(number, "0" * (line[0] in "<=>") + "".join(line.split()))
        if gap := _GAP.search(line):
            warn(number, f"as for PORTA, {quoted(gap[0])} is one number: is a sign missing?")
