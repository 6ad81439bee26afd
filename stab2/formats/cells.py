"""Splitting text into rows of cells, at blanks, tabs, commas, semicolons or brackets.

A table is either delimited text, such as CSV, or a *literal*: a list or a matrix in the syntax of
Python, JSON, MATLAB or Mathematica.
"""

import csv
import re
from collections.abc import Hashable, Sequence

from stab2.formats.numerals import is_count, is_number, with_decimal_point
from stab2.formats.rows import Row, fold_runs
from stab2.formats.text import Line, at, check_memory_for_parsing, is_comment, numbered_lines

# The delimiter is inferred from this many last lines, which are enough to outnumber a footer.
_SAMPLE_LINES = 25
# A literal must start within this many lines. Those above it are a title.
_LITERAL_START_LINES = 3
# The memory for a row at each line end, and for a cell at each delimiter.
_BYTES_BY_MARK = {"\n": 400, " ": 60, "\t": 60, ",": 60, ";": 60}

# A line with nothing but the characters of numbers and blanks, such as "1 2 -0.5".
_PLAIN_NUMBERS = re.compile(r"[0-9eE+\-./\s]*")
# A cell in quotation marks, such as "Le Mans, FR".
_QUOTED_CELL = re.compile(r'"[^"]*"')
# The line with which a file tells Excel its delimiter, such as sep=;
_EXCEL_HINT = re.compile(r'"?sep=.?"?', re.IGNORECASE)
# The start of a comment after data. The match begins with one character that is not part of it.
_TRAILING_COMMENT = re.compile(
    r"""
      \s (\#|%|//) (\s|$)   # a comment sign between blanks, as in "a b # note"
    | \d \s (\#|%|//)       # or after a number, where it starts no name, as in "1 2 #note"
    """,
    re.VERBOSE,
)
# The dictionary that networkx writes after an edge, such as {} or {'weight': 3}.
_EDGE_DATA = re.compile(r"\{('.*)?\}")

# What stands before the first bracket of a literal, as in "A = np.array([[0, 1], [1, 0]])".
_LITERAL_START = re.compile(
    r"""
    (?: [\w.]++ \s*+ (?: = | <- | := ) \s*+ )?  # an assignment, such as "A = "
    (?: [\w.]++ (?= \(\[ ) )?                   # a function, such as "np.array"
    (?= [\[({] )
    """,
    re.VERBOSE,
)
# What a literal may have that does not matter: quotation marks, and numpy's dtype=float32.
_LITERAL_DECORATION = re.compile(r"dtype=[\w.]+|[\"']")
# A text of numbers, separators and brackets alone, such as "([[0, 1], [1, 0]]);".
_LITERAL = re.compile(r"[0-9eE+\-−./,;\s\[\](){}]*")
# A pair of brackets without brackets inside, such as [0, 1]. The group is its content.
_INNERMOST_BRACKETS = re.compile(r"[\[({]([^\[\](){}]*+)[\])}]")
# Any digit, such as 7.
_DIGIT = re.compile(r"\d")
# A row of MATLAB's [0 1; 1 0], which ends at a semicolon or at a line end.
_ROW_WITHIN_LINE = re.compile(r"[^;\n]+")
# A row with its own brackets, as in [[0, 1], [1, 0]], which numpy wraps over several lines.
_ROW_ACROSS_LINES = re.compile(r"[^;]+")


def split_rows(text: str, fold: bool = False) -> list[Row]:
    """Return the rows of a table, without blank lines, comments and the empty cells around it.

    With ``fold``, many consecutive edges of one shape become a single `Run`, which is far faster.
    """
    pieces, runs = fold_runs(text) if fold else ([(1, text)], {})
    check_memory_for_parsing("\n".join(piece for _, piece in pieces), _BYTES_BY_MARK)
    lines = [
        (number, _without_annotations(line))
        for first_line, piece in pieces
        for number, line in numbered_lines(piece, first_line)
        if not is_comment(line)
    ]
    # Runs cannot be used within a literal. One more line is searched, for Excel's hint.
    if runs and any(_LITERAL_START.match(line) for _, line in lines[: _LITERAL_START_LINES + 1]):
        return split_rows(text, fold=False)

    rows = _rows_of_lines(lines)
    # The first line of each run was split along with the other rows. If that gave other cells
    # than the run has, the table's delimiter is not that of the run.
    confirmed_runs = sum(row.line in runs and row.cells == runs[row.line].cells for row in rows)
    if confirmed_runs < len(runs):
        return split_rows(text, fold=False)
    return [runs.get(row.line, row) for row in rows]


def as_labels(names: Sequence[str]) -> list[Hashable]:
    """Return the names of vertices, as integers if all are integers without leading zeros."""
    if all(is_count(name) and str(int(name)) == name for name in names):
        return [int(name) for name in names]
    return list(names)


def _without_annotations(line: str) -> str:
    """Strip a trailing comment, and replace networkx's dictionary of edge data by the cell 1.

    The reader of edge lists looks up the true weight in the text, if it is needed.
    """
    if _PLAIN_NUMBERS.fullmatch(line):
        return line
    if '"' not in line:  # Within quotation marks, a comment sign is part of a name.
        comment = _TRAILING_COMMENT.search(line)
        if comment:
            line = line[: comment.start() + 1].rstrip()
    brace = line.find("{")
    if brace > 0 and line[brace - 1] in " \t,;" and _EDGE_DATA.fullmatch(line, brace):
        return line[:brace] + "1"
    return line


def _rows_of_lines(lines: list[Line]) -> list[Row]:
    if lines and _EXCEL_HINT.fullmatch(lines[0][1]):
        lines = lines[1:]
    literal_rows = _literal_rows(lines)
    if literal_rows is not None:
        return literal_rows
    return _without_empty_margin(_delimited_rows(lines))


# Literals.


def _literal_rows(lines: list[Line]) -> list[Row] | None:
    """Return the rows of a literal, or None if the lines are not one."""
    first = _first_line_of_literal(lines)
    if first is None:
        return None
    text = "\n".join(line for _, line in lines[first:])
    text = _LITERAL_START.sub("", text, count=1)
    text = _LITERAL_DECORATION.sub("", text)
    # In a list or a matrix, every number stands in one of the innermost pairs of brackets.
    if not _LITERAL.fullmatch(text) or _DIGIT.search(_INNERMOST_BRACKETS.sub("", text)):
        return None
    if any(text.count(opening) != text.count(closing) for opening, closing in ("[]", "()", "{}")):
        last_line, _ = lines[-1]
        raise at(last_line, "the brackets do not match: the file may be truncated")

    brackets = list(_INNERMOST_BRACKETS.finditer(text))
    row_pattern = _ROW_WITHIN_LINE if len(brackets) == 1 else _ROW_ACROSS_LINES
    rows = []
    index = first  # lines[index] holds text[offset].
    offset = 0
    for pair in brackets:
        for row in row_pattern.finditer(text, *pair.span(1)):
            index += text.count("\n", offset, row.start())
            offset = row.start()
            if cells := row[0].replace(",", " ").split():
                rows.append(Row(lines[index][0], tuple(cells)))
    return rows


def _first_line_of_literal(lines: list[Line]) -> int | None:
    """Return the index of the line that opens a literal. No data may stand above it."""
    for index, (_, line) in enumerate(lines[:_LITERAL_START_LINES]):
        if _LITERAL_START.match(line):
            return index
        if line and is_number(line.split()[0]):
            return None
    return None


# Delimited text.


def _delimited_rows(lines: list[Line]) -> list[Row]:
    # The last lines are data, whatever stands at the top. Delimiters within quotes do not count.
    sample = [_QUOTED_CELL.sub("x", line) for _, line in lines[-_SAMPLE_LINES:]]
    delimiter = _infer_delimiter(sample)
    rows = []
    for number, line in lines:
        try:
            cells = line.split() if _PLAIN_NUMBERS.fullmatch(line) else _split(line, delimiter)
        except csv.Error as error:
            raise at(number, f"the cells cannot be told apart ({error})") from None
        while cells and not cells[-1]:
            cells.pop()
        # A spreadsheet may put quotation marks around a comment, which hid it until now.
        if cells and not cells[0].startswith("# "):
            rows.append(Row(number, tuple(cells)))
    return rows


def _without_empty_margin(rows: list[Row]) -> list[Row]:
    """Drop the columns on the left that are empty in all rows."""
    first_filled_columns = (next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    margin = min(first_filled_columns, default=0)
    if margin == 0:
        return rows
    return [Row(row.line, row.cells[margin:]) for row in rows]


def _infer_delimiter(sample: list[str]) -> str:
    """Return the character that separates the cells of the sample lines."""
    if _has_decimal_commas(sample):
        return "\t" if any("\t" in line for line in sample) else " "
    # The comma comes last, since it is the most likely to occur within the cells of other tables.
    for delimiter in ";\t,":
        # A tab next to a comma is only padding.
        if delimiter == "\t" and any(",\t" in line or "\t," in line for line in sample):
            continue
        if _separates_most_lines(delimiter, sample):
            return delimiter
    # Most lines may be single cells. Then any line decides but the first, which may be a title.
    for delimiter in ",;\t":
        if any(delimiter in line.rstrip(";") for line in sample[1:]):
            return delimiter
    return " "


def _has_decimal_commas(sample: list[str]) -> bool:
    """Tell whether blanks separate the cells and the commas are decimal ones, as in "1 2 1,5".

    The lines with commas must be three or more numbers each, and some number must have no comma.
    That rules out "1,2", which is an edge in CSV, and "1,2 2,3 3,4", which is a list of pairs.
    """
    rows = [line.split() for line in sample if "," in line]
    words = [word for row in rows for word in row]
    return (
        all(is_number(with_decimal_point(word)) for word in words)
        and all(len(row) > 2 for row in rows)
        and any("," not in word for word in words)
    )


def _separates_most_lines(delimiter: str, sample: list[str]) -> bool:
    """Tell whether at least half of the lines have the delimiter."""
    # A semicolon that only ends a line separates nothing, and an empty row tells nothing.
    has_delimiter = [delimiter in line.rstrip(";") for line in sample if line.strip(";,")]
    if not has_delimiter:
        return False
    hits = sum(has_delimiter)
    # A single line with the delimiter may be a title, unless it is the last.
    return 2 * hits >= len(has_delimiter) and (hits > 1 or has_delimiter[-1])


def _split(line: str, delimiter: str) -> list[str]:
    """Return the cells of a line, without quotation marks and surrounding blanks."""
    line = line.rstrip(";")
    if delimiter != " " and delimiter not in line:
        # A line without numbers is one name, such as New York. Otherwise blanks separate it.
        if not any(map(is_number, line.split())):
            return [line.strip('"')]
        delimiter = " "
    if delimiter == " ":
        line = " ".join(line.split())

    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        # A single mark is harmless if the last cell comes out as it is written, like 5" for inches.
        if line.count('"') % 2 and cells[-1:] != [line.rpartition(delimiter)[2]]:
            raise csv.Error("a quotation mark is not closed")
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    if delimiter == "\t":  # Several tabs in a row align the columns, and hold no empty cells.
        return [cell for cell in cells if cell]
    return cells
