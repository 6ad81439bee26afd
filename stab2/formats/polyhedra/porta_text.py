"""Writing PORTA's .poi and .ieq files."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, count, repeat

from stab2.formats.numerals import spell
from stab2.formats.polyhedra.document import Document
from stab2.formats.polyhedra.formatting import cells, joined, widths
from stab2.formats.polyhedra.porta import EMPTY_SET, ONE_ROW_SECTIONS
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
    polyhedron, comments = document.polyhedron, document.comments
    d = polyhedron.dimension
    endings = chain((text and f" # {text}" for text in remarks), repeat(""))
    yield f"DIM = {d}\n\n"
    if isinstance(polyhedron, HRepresentation):
        for place, name in ONE_ROW_SECTIONS.items():
            if (row := getattr(document, place)) is not None:
                yield f"{name}\n{' '.join(map(spell, row))}\n\n"
        yield "INEQUALITIES_SECTION\n"
        for rows, relation in ((polyhedron.equations, "=="), (polyhedron.inequalities, "<=")):
            if rows:
                yield from _labelled(formula_blocks(rows, d, relation), endings)
    else:
        if rays := all_rays(polyhedron):
            yield "CONE_SECTION\n"
            yield from _labelled(_vectors(rays), endings)
        yield "CONV_SECTION\n"
        yield from _labelled(_vectors(polyhedron.points), endings)
        comments += (EMPTY_SET,) * (not rays and not polyhedron.points)
    if comments:
        # With a mark before it, no line of a comment is a keyword.
        lines = (f"# {line}" if "".join(line.split()).isupper() else line for line in comments)
        yield "COMMENT\n" + "".join(f"{line}\n" for line in lines) + "\n"
    yield "END\n"


def all_rays(v: VRepresentation) -> Rows:
    """Return the rows of CONE_SECTION: the lines, their opposites, and the rays."""
    if not v.lines:
        return v.rays
    return (*v.lines, *(tuple(-x for x in line) for line in v.lines), *v.rays)


def formula_blocks(rows: Rows, dimension: int, relation: str) -> Iterator[Iterable[str]]:
    """Yield the rows (a, b) as formulas whose variables stand in columns, block by block."""
    sizes, side = widths(rows, _size), max(widths(rows)[-1], 1)

    def dresser(j: int) -> Callable[[str], str]:
        if j == dimension:
            return lambda word: f" {relation} {word:>{side}}"
        name, width = f"x{j + 1}", sizes[j]
        blank = " " * (1 + width + len(name)) if width >= 0 else ""
        return lambda w: blank if w == "0" else "+-"[w[0] == "-"] + _size(w).rjust(width) + name

    for *terms, sides in cells(rows, dresser):
        lefts = (left if left.strip() else "0x1" for left in joined(terms, ""))
        yield map(str.__add__, lefts, sides)


def _size(word: str) -> str:
    return "" if word in ("1", "-1") else word.removeprefix("-")


def _vectors(rows: Rows) -> Iterator[Iterable[str]]:
    sizes = widths(rows)
    return map(joined, cells(rows, lambda j: lambda word: word.rjust(sizes[j])))


def _labelled(blocks: Iterator[Iterable[str]], endings: Iterator[str]) -> Iterator[str]:
    labels = count(1)
    for lines in blocks:
        rows = zip(lines, labels, endings, strict=False)
        yield "".join([f"({label:3}) {line}{ending}\n" for line, label, ending in rows])
    yield "\n"
