r"""The tables that a notebook shows for a list of results.

They are HTML, which JupyterLab and myst-nb both pass on as it is. A formula stands between \( and
\) in an element of the class "math". JupyterLab's MathJax looks for those delimiters, and that of a
Sphinx site for the class too. Every plain string is escaped, so users' text stays text.
"""

import html
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeVar

Item = TypeVar("Item")

# The characters with which MathJax's delimiters and commands begin.
_START_OF_MATHEMATICS = re.compile(r"[$\\]")
# The blank before a sign or a relation, at which a formula may continue on the next line.
_BEFORE_TERM = re.compile(r" (?=[-+=] |\\[lg]e )")
# MathJax keeps a formula on one line. So a long one is typeset in pieces of this many terms.
_TERMS_IN_A_PIECE = 4
# A Sphinx theme leaves these tables without any style. A translucent grey suits dark pages too.
_CELL_STYLE = "padding: 0.25em 0.5em; border-bottom: 1px solid #8884"
_TABLE_STYLE = "table-layout: auto; border-collapse: collapse; font-size: 0.85em"


@dataclass(frozen=True)
class Cell:
    """The content of a cell as HTML, which is not escaped again."""

    html: str
    is_number: bool = False


def escaped(text: str) -> str:
    """Return HTML that shows a text as it is.

    Examples
    --------
    >>> escaped("<b> costs $1")
    '&lt;b&gt; costs <span>$</span>1'
    """
    # A file's name may hold bytes that are no UTF-8, and a notebook could not store those.
    printable = text.encode(errors="backslashreplace").decode()
    # MathJax pairs no delimiters that lie in different elements.
    return _START_OF_MATHEMATICS.sub(r"<span>\g<0></span>", html.escape(printable))


def number(value: object) -> Cell:
    """Return a cell that is aligned to the right. None gives an empty one."""
    return Cell("" if value is None else escaped(str(value)), is_number=True)


def formula(latex: str) -> Cell:
    """Return a cell with a typeset formula. Its LaTeX must not come from a user."""
    terms = _BEFORE_TERM.split(latex)
    pieces = []
    for start in range(0, len(terms), _TERMS_IN_A_PIECE):
        piece = " ".join(terms[start : start + _TERMS_IN_A_PIECE])
        if start > 0:
            piece = "{}" + piece  # The empty group keeps the space around the first sign.
        pieces.append(rf'<span class="math notranslate">\({html.escape(piece)}\)</span>')
    return Cell("<wbr>".join(pieces))


def html_table(
    headings: Sequence[str],
    rows: Sequence[Sequence[str | Cell]],
    notes: Iterable[str] = (),
) -> str:
    """Return a table with some notes below it. Empty notes are left out.

    If a row is shorter than the headings, its last cell fills the remaining columns.
    """
    lines = []
    if not rows:
        lines.append("<p>There are no rows.</p>")
    else:
        body = [[_as_cell(entry) for entry in row] for row in rows]
        # Each heading is aligned like the cell below it in a full row.
        fullest_row = max(body, key=len)
        numeric = {column for column, cell in enumerate(fullest_row) if cell.is_number}
        head = [Cell(escaped(text), column in numeric) for column, text in enumerate(headings)]
        lines.append(f'<div style="overflow-x: auto"><table style="{_TABLE_STYLE}">')
        lines.append(f"<thead>{_row(head, 'th', len(headings))}</thead><tbody>")
        lines += [_row(cells, "td", len(headings)) for cells in body]
        lines.append("</tbody></table></div>")
    lines += [f"<p><small>{escaped(note)}</small></p>" for note in notes if note]
    return "\n".join(["<div>", *lines, "</div>"])


def titled(title: str, table: str) -> str:
    """Return an `html_table` below a line of text."""
    return f"<p>{escaped(title)}</p>\n{table}"


def _as_cell(entry: str | Cell) -> Cell:
    return entry if isinstance(entry, Cell) else Cell(escaped(entry))


def _row(cells: Sequence[Cell], tag: str, columns: int) -> str:
    parts = []
    for place, cell in enumerate(cells, start=1):
        side = "right" if cell.is_number else "left"
        attributes = f'style="text-align: {side}; {_CELL_STYLE}"'
        is_last = place == len(cells)
        if is_last and place < columns:
            attributes += f' colspan="{columns - place + 1}"'
        parts.append(f"<{tag} {attributes}>{cell.html}</{tag}>")
    return f"<tr>{''.join(parts)}</tr>"


class _ShownAsTable:
    """A mixin that makes a notebook show a tuple or a list, and each of its slices, as a table."""

    #: A longer table is truncated after this many rows.
    _most_rows: ClassVar[int] = 50

    def _table(self, truncation_note: str) -> str:
        """Return all items as an `html_table`, whose first note is ``truncation_note``."""
        raise NotImplementedError

    def __getitem__(self, place: Any) -> Any:
        found = super().__getitem__(place)  # type: ignore[misc]
        if not isinstance(place, slice):
            return found
        part = type(self)(found)  # type: ignore[call-arg]
        # A slice keeps the attributes that a subclass needs for its table.
        vars(part).update(vars(self))
        return part

    def _truncated(self) -> tuple[Self, str]:
        """Return the items that are shown, and a note on the others if there are any."""
        more = len(self) - self._most_rows  # type: ignore[arg-type]
        note = f"… and {more:,} more. A slice shows other rows." if more > 0 else ""
        return self[: self._most_rows], note

    def _repr_html_(self) -> str:
        shown, truncation_note = self._truncated()
        return shown._table(truncation_note)

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        # A notebook stores this text beside the table, so it is truncated at the same place.
        shown, truncation_note = self._truncated()
        printer.pretty(tuple(shown) if isinstance(shown, tuple) else list(shown))  # type: ignore[call-overload]
        if truncation_note:
            printer.text(f" {truncation_note}")


class TableTuple(_ShownAsTable, tuple[Item, ...]):
    """A tuple that a notebook shows as a table. A subclass defines ``_table``."""


class TableList(_ShownAsTable, list[Item]):
    """A list that a notebook shows as a table. A subclass defines ``_table``."""
