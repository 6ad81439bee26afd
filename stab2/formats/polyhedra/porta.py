"""Reading PORTA's .poi and .ieq files.

A file has a line ``DIM = n``, then sections that each start with a keyword, and then ``END``.
The difficult section is ``COMMENT``: its free text may contain keywords, and only some of them
end it.
"""

import re
from dataclasses import dataclass, field

from stab2.errors import FormatError
from stab2.formats.numerals import count
from stab2.formats.polyhedra.document import Document, places_in_order
from stab2.formats.polyhedra.formulas import (
    FormulaParser,
    parse_vector,
    warn_of_labels,
    without_label,
)
from stab2.formats.sizes import check_polyhedron_size
from stab2.formats.text import Line, at, numbered_lines, quoted, warn
from stab2.hull.representations import HRepresentation, Vector, VRepresentation

#: The keywords of the sections that have one row, by the field of `Document` that holds the row.
ONE_ROW_SECTIONS = {
    "valid": "VALID",
    "lower": "LOWER_BOUNDS",
    "upper": "UPPER_BOUNDS",
    "elimination": "ELIMINATION_ORDER",
}
#: stab2 writes this comment into a file without points, and reads such a file without a warning.
EMPTY_SET_COMMENT = "The empty set, which PORTA takes for the origin."

_POINTS = "CONV_SECTION"
_RAYS = "CONE_SECTION"
_INEQUALITIES = "INEQUALITIES_SECTION"
_COMMENT = "COMMENT"
_END = "END"
# The sections that describe the polyhedron, and those of them that each kind of file may have.
_MAIN_SECTIONS = (_POINTS, _RAYS, _INEQUALITIES)
_MAIN_SECTIONS_BY_SUFFIX = {".poi": (_POINTS, _RAYS), ".ieq": (_INEQUALITIES,)}
# The keywords as PORTA needs them, apart from COMMENT. PORTA ignores blanks within them.
_EXACT_KEYWORDS = (*_MAIN_SECTIONS, *ONE_ROW_SECTIONS.values(), _END)

# The line with the dimension, such as "DIM = 3" or "dim=+3 # space". If no integer follows the
# "=", the group holds the word that does, for the error message.
_DIMENSION_LINE = re.compile(
    r"^[^\S\n]*+D ?I ?M[^\S\n]*+=[^\S\n]*+\+?(?P<dimension>[0-9]++(?![.,/eE]\S)|[^\s#]*)",
    re.IGNORECASE | re.MULTILINE,
)
# A keyword as people type it, and the rest of its line, such as "Inequality section: x1 <= 1".
# In capitals, any word that starts with COMMENT is that keyword.
_LOOSE_KEYWORD = re.compile(
    r"(?P<keyword>CON[VE][ _]SECTION|INEQUALIT(?:IES|Y)[ _]SECTION|(?:LOWER|UPPER)[ _]BOUNDS"
    r"|ELIMINATION[ _]ORDER|VALID|COMMENT(?-i:(?<=COMMENT)\S*)?|END)\b[\s:]*+(?P<rest>.*)",
    re.IGNORECASE,
)
# Two digits with blanks between them: the "1 2" in "x1 2x2 <= 3".
_BLANK_WITHIN_NUMBER = re.compile(r"[0-9.]\s++[0-9.]")


@dataclass
class _Sections:
    """The lines of a file up to END, sorted by section."""

    #: The rows under each keyword, without their labels and remarks.
    rows: dict[str, list[Line]] = field(default_factory=dict)
    #: The rows of all sections as the file has them, with their labels.
    rows_with_labels: list[Line] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    #: The lines of a comment that name a main section, and yet do not end the comment.
    keywords_in_comments: list[Line] = field(default_factory=list)
    #: The place of END in the list of lines, or None if it is missing.
    end_place: int | None = None

    @property
    def is_complete(self) -> bool:
        """Whether there is a main section, and END."""
        has_main_section = any(keyword in self.rows for keyword in _MAIN_SECTIONS)
        return has_main_section and self.end_place is not None


def is_porta(text: str) -> bool:
    """Tell whether ``text`` has PORTA's line ``DIM = n``."""
    return _DIMENSION_LINE.search(text) is not None


def from_porta(text: str, suffix: str = "") -> Document:
    """Return the content of a PORTA file, whose ``suffix`` tells which keywords end a comment."""
    lines = list(numbered_lines(text))
    dimension, dimension_place = _find_dimension(lines)
    start = dimension_place + 1
    sections = _SectionReader(lines, dimension, suffix, is_strict=True).read_from(start)
    if not sections.is_complete:
        # PORTA could not read this file, so a keyword in any form may end a comment.
        sections = _SectionReader(lines, dimension, suffix="", is_strict=False).read_from(start)
    if sections.end_place is None:
        last_line, _ = lines[-1]
        raise at(last_line, "END is missing: the file may be truncated")

    _check_lines_after_end(lines[sections.end_place + 1 :])
    for number, line in sections.keywords_in_comments:
        warn(number, f"{quoted(line)} does not end the comment, for PORTA as well")
    warn_of_labels(sections.rows_with_labels)
    dimension_line, _ = lines[dimension_place]
    check_polyhedron_size(dimension, sum(map(len, sections.rows.values())), dimension_line)
    end_line, _ = lines[sections.end_place]
    return _to_document(sections, dimension, end_line)


def _find_dimension(lines: list[Line]) -> tuple[int, int]:
    """Return the dimension, and the place of its line in the list."""
    for place, (number, line) in enumerate(lines):
        if declaration := _DIMENSION_LINE.match(line):
            dimension = count(declaration["dimension"], number)
            check_polyhedron_size(dimension, 0, number)
            return dimension, place
        keyword, _ = _split_keyword(line)
        if "SECTION" in keyword:
            raise at(number, "a section comes before the line 'DIM = N'")
    raise FormatError("there is no line 'DIM = N'")


def _check_lines_after_end(lines: list[Line]) -> None:
    for number, line in lines:
        if _DIMENSION_LINE.match(line):
            raise at(number, "there are several polyhedra, and one is expected")
        if line.upper() in _MAIN_SECTIONS:
            warn(number, "this section comes after END, and is ignored")


def _split_keyword(line: str) -> tuple[str, str]:
    """Return the keyword that a line starts with, or "", and the rest without label and remark."""
    line = without_label(line).partition("#")[0].strip()
    is_row = not line[:1].isalpha() or line[0] == "x"
    if is_row:
        return "", line
    without_blanks = "".join(line.split())
    if without_blanks in _EXACT_KEYWORDS:
        return without_blanks, ""
    loose = _LOOSE_KEYWORD.fullmatch(line)
    if not loose:
        return "", line
    keyword = loose["keyword"].upper().replace(" ", "_").replace("ITY_", "ITIES_")
    if keyword.startswith(_COMMENT):
        keyword = _COMMENT
    return keyword, loose["rest"]


class _SectionReader:
    """Sorts the lines of a file into sections.

    If ``is_strict``, a comment ends only where it ends for PORTA.
    """

    def __init__(self, lines: list[Line], dimension: int, suffix: str, is_strict: bool) -> None:
        self._lines = lines
        self._dimension = dimension
        self._suffix = suffix
        self._is_strict = is_strict
        self._sections = _Sections()

    def read_from(self, start: int) -> _Sections:
        """Return the sections from the place ``start`` in the list of lines up to END."""
        sections = self._sections
        section = ""
        comment_resumes = False
        for place in range(start, len(self._lines)):
            number, line = self._lines[place]
            keyword, rest = _split_keyword(line)
            if section == _COMMENT and not self._ends_comment(place, keyword, rest):
                self._add_to_comment(place, keyword, rest)
                continue
            if keyword == _END:
                sections.end_place = place
                break

            if keyword:
                # Those of PORTA's programs that do not need a section of one row take it for a
                # part of the comment. So the comment goes on after that row.
                comment_resumes = section == _COMMENT and keyword in ONE_ROW_SECTIONS.values()
                section = keyword
                sections.rows.setdefault(section, [])
            elif line[0] != "#":
                sections.rows_with_labels.append(self._lines[place])

            if not rest:
                continue
            if not section:
                raise at(number, f"{quoted(rest)} is not the keyword of a section")
            if section == _COMMENT:
                sections.comments.append(rest)
            else:
                sections.rows[section].append((number, rest))
                if comment_resumes:
                    section = _COMMENT
        return sections

    def _add_to_comment(self, place: int, keyword: str, rest: str) -> None:
        number, line = self._lines[place]
        if "SECTION" in keyword:
            self._sections.keywords_in_comments.append((number, line))
        text = rest if keyword == _COMMENT else line
        if text:
            self._sections.comments.append(text)

    def _ends_comment(self, place: int, keyword: str, rest: str) -> bool:
        """Tell whether a line, which consists of ``keyword`` and ``rest``, ends a comment."""
        earlier_sections = self._sections.rows
        if keyword in ONE_ROW_SECTIONS.values():
            is_expected = self._suffix != ".poi" and keyword not in earlier_sections
            return not rest and is_expected and self._is_vector(place + 1)
        if not self._is_strict:
            return "SECTION" in keyword or (keyword == _END and not rest)
        _, line = self._lines[place]
        word = "".join(without_label(line).split())
        return word == _END or (word in self._expected_keywords() and word not in earlier_sections)

    def _expected_keywords(self) -> tuple[str, ...]:
        """Return the keywords of this kind of file, known from its sections or else its suffix."""
        for keywords in _MAIN_SECTIONS_BY_SUFFIX.values():
            if any(keyword in self._sections.rows for keyword in keywords):
                return keywords
        return _MAIN_SECTIONS_BY_SUFFIX.get(self._suffix, _EXACT_KEYWORDS)

    def _is_vector(self, place: int) -> bool:
        """Tell whether there is a line at this place, and it has a number for each coordinate."""
        if place >= len(self._lines):
            return False
        number, line = self._lines[place]
        _, rest = _split_keyword(line)
        try:
            return bool(_parse_row(number, rest, self._dimension))
        except FormatError:
            return False


def _to_document(sections: _Sections, dimension: int, end_line: int) -> Document:
    """Parse the rows of all sections."""
    single_rows = {
        attribute: _parse_single_row(sections, keyword, dimension)
        for attribute, keyword in ONE_ROW_SECTIONS.items()
    }
    comments = tuple(line for line in sections.comments if line != EMPTY_SET_COMMENT)
    has_generators = _POINTS in sections.rows or _RAYS in sections.rows
    if has_generators and _INEQUALITIES in sections.rows:
        raise FormatError("there are both inequalities and points or rays: keep one of the two")
    if not sections.is_complete:
        raise FormatError("there is no CONV_SECTION, CONE_SECTION or INEQUALITIES_SECTION")
    if has_generators:
        generators = _parse_generators(sections, dimension, end_line)
        return Document(generators, "porta", comments=comments, order=_order_in_file(sections))
    constraints = _parse_constraints(sections.rows[_INEQUALITIES], dimension)
    return Document(constraints, "porta", names=(), comments=comments, order=None, **single_rows)


def _parse_single_row(sections: _Sections, keyword: str, dimension: int) -> Vector | None:
    """Return the row of a section that takes only one, or None if there is none."""
    rows = sections.rows.get(keyword, [])
    if not rows:
        return None
    if len(rows) > 1:
        number, line = rows[1]
        raise at(number, f"{keyword} takes one row, so a keyword is missing before {quoted(line)}")
    number, line = rows[0]
    return _parse_row(number, line, dimension)


def _parse_generators(sections: _Sections, dimension: int, end_line: int) -> VRepresentation:
    def parse_section(keyword: str) -> tuple[Vector, ...]:
        rows = sections.rows.get(keyword, [])
        return tuple(_parse_row(number, line, dimension) for number, line in rows)

    points = parse_section(_POINTS)
    rays = parse_section(_RAYS)
    if not points and (rays or _POINTS not in sections.rows):
        points = ((0,) * dimension,)  # A cone has its apex at the origin.
    if not points and EMPTY_SET_COMMENT not in sections.comments:
        warn(end_line, "without a point this is the empty set, which PORTA takes for the origin")
    return VRepresentation(dimension, points, rays)


def _order_in_file(sections: _Sections) -> tuple[int, ...]:
    """Return `Document.order` for the points and rays, whose sections may alternate."""
    rows = [(number, True) for number, _ in sections.rows.get(_POINTS, [])]
    rows += [(number, False) for number, _ in sections.rows.get(_RAYS, [])]
    return places_in_order([is_point for _, is_point in sorted(rows)])


def _parse_row(number: int, line: str, dimension: int) -> Vector:
    values = parse_vector(number, line)
    if len(values) != dimension:
        raise at(number, f"the row has {len(values)} values, but DIM is {dimension}")
    return values


def _parse_constraints(lines: list[Line], dimension: int) -> HRepresentation:
    parser = FormulaParser(dimension)
    inequalities: list[Vector] = []
    equations: list[Vector] = []
    for number, line in lines:
        formula = "".join(line.split())  # PORTA ignores all blanks.
        if line[0] in "<=>":
            formula = "0" + formula  # PORTA writes nothing for a left side that is zero.
        row, is_equation = parser.constraint(number, formula)
        if is_equation:
            equations.append(row)
        else:
            inequalities.append(row)
        if digits := _BLANK_WITHIN_NUMBER.search(line):
            warn(number, f"as for PORTA, {quoted(digits[0])} is one number: is a sign missing?")
    return HRepresentation(dimension, tuple(inequalities), tuple(equations))
