r"""Tables in LaTeX that need no package: their layout, and users' text made safe for them.

A table has *label* columns on the left, and then one column of values for each level. A table that
is too long or too wide for a page is cut into *parts*, each with the headings and its own notes.
The parts are no floats, so that the user can put them into a ``table`` environment.
"""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

#: The first line of every output, by which stab2 knows a file that it may replace.
FIRST_LINE = "% Written by stab2. This needs no package, and fits into a table environment."

_ESCAPES = {
    **{character: f"\\{character}" for character in "#$%&_{} "},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\`{}",  # The character itself gives a quotation mark, and ?` gives ¿.
    '"': r"\symbol{34}",  # With babel, the character itself can be a command.
    "ß": r"\ss{}",
}
# By default LaTeX draws these characters, or takes them from other fonts with a warning. The
# typewriter font has them all, and only its own can be copied from the PDF.
_BORROWED_GLYPHS = "_${}\\<>|"
# LaTeX's command for each combining accent that its typewriter font has.
_ACCENTS = {
    "\u0300": "`",
    "\u0301": "'",
    "\u0302": "^",
    "\u0303": "~",
    "\u0308": '"',
    "\u030c": "v",
    "\u0327": "c",
}
# The place within --, ,, and '', which some fonts join to one sign.
_WITHIN_LIGATURE = re.compile(r"(?<=([-,']))(?=\1)")
# A command, or a character that only structures a formula.
_MARKUP = re.compile(r"\\[a-zA-Z]+|[${}^_]")


@dataclass(frozen=True)
class LayoutSettings:
    """How much fits on a page, in the small type of the tables."""

    #: The most lines of a part, without its headings and notes.
    lines_per_part: int = 42
    #: The most characters side by side. That is 15.5 cm, an A4 page without its margins.
    characters_per_line: int = 104
    #: The space between two columns, in characters.
    column_gap: int = 2
    #: A longer name is continued on the next line.
    name_width: int = 32
    #: A name that needs more lines is cut short, such as the graph6 string of a large graph.
    lines_per_name: int = 4


_DEFAULT_SETTINGS = LayoutSettings()


@dataclass(frozen=True)
class Cell:
    """The LaTeX of one cell, and the note below the table that explains a mark in it."""

    latex: str = ""
    note: str = ""
    #: The number of characters in print, if the LaTeX does not show that.
    width: int | None = None
    #: The number of lines in print.
    height: int = 1


#: Rows that belong together, such as those of one graph. A part never ends among them.
Group = Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Table:
    """What a table holds. All text is LaTeX."""

    headings: Sequence[str]
    #: "l" or "r" for each label column. Values are aligned to the right.
    label_alignment: str
    groups: Sequence[Group]
    #: What the values are. It stands below each part, before the notes.
    legend: str


def typewritten(text: str) -> str:
    r"""Return LaTeX that prints any text as it is. A character without a glyph gets an escape.

    Examples
    --------
    >>> print(typewritten("[Köln_50%--α"))
    \texttt{[K\"{o}ln\_50\%-{}-\textbackslash{}u03b1}
    """
    escaped = "".join(map(_escaped, _with_glyphs(text)))
    return rf"\texttt{{{_WITHIN_LIGATURE.sub('{}', escaped)}}}"


def _with_glyphs(text: str) -> str:
    """Return the text with Python's escapes in place of the characters that LaTeX may lack."""
    composed = unicodedata.normalize("NFC", text)
    return "".join(c if _has_glyph(c) else ascii(c)[1:-1] for c in composed)


def _decomposed(character: str) -> tuple[str, str]:
    """Return the letter without its accents, and the accents."""
    parts = unicodedata.normalize("NFD", character)
    return parts[0], parts[1:]


def _has_glyph(character: str) -> bool:
    base, accents = _decomposed(character)
    if accents:
        return base.isascii() and base.isalpha() and accents in _ACCENTS
    return character in _ESCAPES or (character.isascii() and character.isprintable())


def _escaped(character: str) -> str:
    base, accents = _decomposed(character)
    if accents:
        return f"\\{_ACCENTS[accents]}{{{base}}}"
    return _ESCAPES.get(character, character)


def name_cell(
    name: str, mark: str = "", note: str = "", settings: LayoutSettings = _DEFAULT_SETTINGS
) -> Cell:
    """Return the cell for a user's name, which may be long. The ``mark`` after it is LaTeX."""
    text = _with_glyphs(name)
    width = settings.name_width
    longest = width * settings.lines_per_name
    if len(text) > longest:
        ending = "..." + text[-width:]  # The ending tells the files of a folder apart.
        text = text[: longest - len(ending)] + ending
    lines = [typewritten(text[start : start + width]) for start in range(0, len(text), width)]
    latex = r"\\".join(lines) + mark
    if len(lines) > 1:
        latex = rf"\begin{{tabular}}[t]{{@{{}}l@{{}}}}{latex}\end{{tabular}}"
    printed_width = min(len(text), width) + _width(Cell(mark))
    return Cell(latex, note, printed_width, height=max(len(lines), 1))


def to_latex(tables: Iterable[Table], settings: LayoutSettings = _DEFAULT_SETTINGS) -> str:
    """Return the tables as text that can be pasted into any document."""
    parts = [
        _part(table, columns, groups)
        for table in tables
        for columns in _columns_of_parts(table, settings)
        for groups in _groups_of_parts(table, settings)
    ]
    return FIRST_LINE + "\n" + "\n".join(parts)


def _width(cell: Cell) -> int:
    """Estimate the characters of a cell in print."""
    return len(_MARKUP.sub("", cell.latex)) if cell.width is None else cell.width


def _columns_of_parts(table: Table, settings: LayoutSettings) -> Iterator[list[int]]:
    """Yield the indices of the label columns, each time with the next values that fit beside."""
    rows = [list(map(Cell, table.headings)), *(row for group in table.groups for row in group)]
    widths = [max(map(_width, column)) + settings.column_gap for column in zip(*rows, strict=True)]
    labels = list(range(len(table.label_alignment)))
    values: list[int] = []
    for column in range(len(labels), len(widths)):
        width = sum(widths[index] for index in (*labels, *values, column))
        if values and width > settings.characters_per_line:
            yield labels + values
            values = []
        values.append(column)
    yield labels + values


def _groups_of_parts(table: Table, settings: LayoutSettings) -> Iterator[list[Group]]:
    """Yield as many groups at a time as fit on a page."""
    groups: list[Group] = []
    lines = 0
    for group in table.groups:
        height = sum(max(cell.height for cell in row) for row in group)
        if groups and lines + height > settings.lines_per_part:
            yield groups
            groups = []
            lines = 0
        groups.append(group)
        lines += height
    yield groups


def _part(table: Table, columns: list[int], groups: list[Group]) -> str:
    """Return some columns of some groups as one block, which stays on a page with its notes."""
    rule = r"\hline"
    has_rules_between_groups = any(len(group) > 1 for group in groups)
    body = [rule, _row(table.headings[column] for column in columns), rule]
    notes = [table.legend]
    for group in groups:
        for row in group:
            cells = [row[column] for column in columns]
            body.append(_row(cell.latex for cell in cells))
            notes += [cell.note for cell in cells if cell.note]
        if has_rules_between_groups:
            body.append(rule)
    if not has_rules_between_groups:
        body.append(rule)

    alignment = table.label_alignment.ljust(len(columns), "r")
    paragraphs = (
        textwrap.fill(note, 100, break_long_words=False, break_on_hyphens=False) + r"\par"
        for note in dict.fromkeys(notes)
    )
    lines = [
        r"\begin{center}\begin{minipage}{\linewidth}",
        r"\footnotesize\setlength{\tabcolsep}{4pt}\raggedright",
        *_glyph_definitions("".join(body)),
        rf"\centerline{{\begin{{tabular}}{{{alignment}}}",
        *body,
        r"\end{tabular}}\smallskip",
        *paragraphs,
        r"\end{minipage}\end{center}",
    ]
    return "\n".join(lines) + "\n"


def _glyph_definitions(latex: str) -> Iterator[str]:
    """Yield definitions by which the escapes in some LaTeX print the typewriter font's glyphs."""
    for character in _BORROWED_GLYPHS:
        command = _ESCAPES[character].removesuffix("{}")
        if command in latex:
            yield rf"\def{command}{{\symbol{{{ord(character)}}}}}"


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"
