"""Writing PORTA's .poi and .ieq files."""

from collections.abc import Iterable, Iterator
from itertools import chain, count, repeat

from stab2.formats.numerals import format_rational
from stab2.formats.polyhedra.document import Document
from stab2.formats.polyhedra.formatting import (
    CellFormatter,
    column_widths,
    formatted_blocks,
    join_columns,
)
from stab2.formats.polyhedra.porta import EMPTY_SET_COMMENT, ONE_ROW_SECTIONS
from stab2.hull.representations import HRepresentation, Rows, VRepresentation


def to_porta(document: Document, remarks: Iterable[str] = ()) -> Iterator[str]:
    """Yield the text in pieces. Each row gets the next of the ``remarks``, if there are any.

    Examples
    --------
    >>> h = HRepresentation(2, ((-1, 0, 0), (2, 1, 3)))
    >>> print(*to_porta(Document(h, "porta", valid=(0, 0))), sep="", end="")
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
    polyhedron = document.polyhedron
    comments = document.comments
    line_endings = chain((f" # {remark}" if remark else "" for remark in remarks), repeat(""))
    yield f"DIM = {polyhedron.dimension}\n\n"
    if isinstance(polyhedron, HRepresentation):
        yield from _one_row_sections(document)
        yield from _constraint_section(polyhedron, line_endings)
    else:
        yield from _generator_sections(polyhedron, line_endings)
        if not (polyhedron.points or polyhedron.rays or polyhedron.lines):
            comments += (EMPTY_SET_COMMENT,)
    if comments:
        yield _comment_section(comments)
    yield "END\n"


def _one_row_sections(document: Document) -> Iterator[str]:
    for attribute, keyword in ONE_ROW_SECTIONS.items():
        row = getattr(document, attribute)
        if row is not None:
            yield f"{keyword}\n{' '.join(map(format_rational, row))}\n\n"


def _constraint_section(polyhedron: HRepresentation, line_endings: Iterator[str]) -> Iterator[str]:
    yield "INEQUALITIES_SECTION\n"
    for rows, relation in ((polyhedron.equations, "=="), (polyhedron.inequalities, "<=")):
        if rows:
            blocks = formula_blocks(rows, polyhedron.dimension, relation)
            yield from _with_labels(blocks, line_endings)


def _generator_sections(polyhedron: VRepresentation, line_endings: Iterator[str]) -> Iterator[str]:
    if rays := all_rays(polyhedron):
        yield "CONE_SECTION\n"
        yield from _with_labels(_vector_blocks(rays), line_endings)
    yield "CONV_SECTION\n"
    yield from _with_labels(_vector_blocks(polyhedron.points), line_endings)


def _comment_section(comments: Iterable[str]) -> str:
    lines = ["COMMENT"]
    for comment in comments:
        # A line in capitals may be a keyword. With a mark before it, it cannot end the comment.
        may_be_keyword = "".join(comment.split()).isupper()
        lines.append(f"# {comment}" if may_be_keyword else comment)
    return "\n".join(lines) + "\n\n"


def all_rays(v: VRepresentation) -> Rows:
    """Return the rows of CONE_SECTION: the lines, their opposites, and the rays.

    The files of PORTA and PANDA have no lines, so a line is written as two opposite rays.
    """
    if not v.lines:
        return v.rays
    opposites = [tuple(-x for x in line) for line in v.lines]
    return (*v.lines, *opposites, *v.rays)


def formula_blocks(rows: Rows, dimension: int, relation: str) -> Iterator[Iterable[str]]:
    """Yield the rows (a, b) as formulas whose variables stand in columns, block by block."""
    magnitude_widths = column_widths(rows, _magnitude)
    right_side_width = max(column_widths(rows)[-1], 1)

    def format_right_side(number: str) -> str:
        return f" {relation} {number:>{right_side_width}}"

    def formatter_of(column: int) -> CellFormatter:
        if column == dimension:
            return format_right_side
        return _term_formatter(f"x{column + 1}", magnitude_widths[column])

    for *terms, right_sides in formatted_blocks(rows, formatter_of):
        left_sides = (left if left.strip() else "0x1" for left in join_columns(terms, gap=""))
        yield map(str.__add__, left_sides, right_sides)


def _term_formatter(variable: str, magnitude_width: int) -> CellFormatter:
    """Return the formatter that turns a coefficient into a term, such as "-2" into "- 2x1"."""
    # A variable that occurs in no row has the width -1, and takes no room.
    blank = " " * (1 + magnitude_width + len(variable)) if magnitude_width >= 0 else ""

    def format_term(coefficient: str) -> str:
        if coefficient == "0":
            return blank
        sign = "-" if coefficient[0] == "-" else "+"
        return sign + _magnitude(coefficient).rjust(magnitude_width) + variable

    return format_term


def _magnitude(coefficient: str) -> str:
    """Return what stands between a term's sign and its variable, which is nothing for ±1."""
    return "" if coefficient in ("1", "-1") else coefficient.removeprefix("-")


def _vector_blocks(rows: Rows) -> Iterator[Iterable[str]]:
    """Yield the rows as lines whose numbers stand in columns, block by block."""
    widths = column_widths(rows)

    def formatter_of(column: int) -> CellFormatter:
        return lambda number: number.rjust(widths[column])

    return map(join_columns, formatted_blocks(rows, formatter_of))


def _with_labels(blocks: Iterator[Iterable[str]], line_endings: Iterator[str]) -> Iterator[str]:
    """Yield the text of each block with its rows numbered, and then an empty line."""
    labels = count(1)
    for lines in blocks:
        # The lines come first, so that the end of a block uses up no label and no ending.
        rows = zip(lines, labels, line_endings, strict=False)
        yield "".join([f"({label:3}) {line}{ending}\n" for line, label, ending in rows])
    yield "\n"
