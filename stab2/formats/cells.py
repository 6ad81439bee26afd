"""Text as rows of cells, whether blanks, tabs, commas, semicolons or brackets part them."""

import csv
import re
from collections.abc import Hashable, Sequence

from stab2.formats.numerals import is_count, is_number, with_decimal_point
from stab2.formats.rows import Row, fold_runs
from stab2.formats.text import at, is_comment, numbered_lines, require_room

_PLAIN_NUMBERS = re.compile(r"[0-9eE+\-./\s]*")
_QUOTED = re.compile(r'"[^"]*"')
_SAMPLE_LINES = 25  # enough to outvote a footer
_BYTES_PER_LINE, _BYTES_PER_CELL = 400, 60

# What stands before the first bracket in "A = np.array([[0, 1], [1, 0]])" and its like.
_LITERAL_START = re.compile(r"(?:[\w.]++\s*+(?:=|<-|:=)\s*+)?(?:[\w.]++(?=\(\[))?(?=[\[({])")
_LITERAL = re.compile(r"[0-9eE+\-−./,;\s\[\](){}]*")
_INNERMOST = re.compile(r"[\[({]([^\[\](){}]*+)[\])}]")


def split_rows(text: str, fold: bool = False) -> list[Row]:
    """Return the rows of a table, without blank lines, comments and empty cells around it.

    With ``fold``, a long run of like edges is a single `Run`, which is far faster.
    """
    pieces, runs = fold_runs(text) if fold else ([(1, text)], {})
    left = "\n".join(piece for _, piece in pieces)
    require_room(left, {"\n": _BYTES_PER_LINE, **dict.fromkeys(" \t,;", _BYTES_PER_CELL)})
    numbered = (line for first, piece in pieces for line in numbered_lines(piece, first))
    lines = [(number, _bare(line)) for number, line in numbered if not is_comment(line)]
    if runs and any(_LITERAL_START.match(line) for _, line in lines[:4]):
        return split_rows(text)
    rows = _rows(lines)
    if sum(row.line in runs and row.cells == runs[row.line].cells for row in rows) < len(runs):
        return split_rows(text)  # The table's delimiter is not that of the runs.
    return [runs.get(row.line, row) for row in rows]


def as_labels(names: Sequence[str]) -> list[Hashable]:
    """Return the names of vertices, as integers if that is what they all are."""
    if all(is_count(name) and str(int(name)) == name for name in names):
        return [int(name) for name in names]
    return list(names)


def _rows(lines: list[tuple[int, str]]) -> list[Row]:
    if lines and re.fullmatch(r'"?sep=.?"?', lines[0][1], re.IGNORECASE):  # Excel's hint
        del lines[0]
    if (rows := _literal_rows(lines)) is not None:
        return rows
    # The last lines are data, whatever stands at the top.
    delimiter = _delimiter([_QUOTED.sub("x", line) for _, line in lines[-_SAMPLE_LINES:]])
    rows = []
    for number, line in lines:
        try:
            cells = line.split() if _PLAIN_NUMBERS.fullmatch(line) else _split(line, delimiter)
        except csv.Error as error:
            raise at(number, f"the cells cannot be told apart ({error})") from None
        while cells and not cells[-1]:
            cells.pop()
        if cells and not cells[0].startswith("# "):
            rows.append(Row(number, tuple(cells)))
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [Row(row.line, row.cells[margin:]) for row in rows] if margin else rows


def _bare(line: str) -> str:
    """Strip a trailing comment, and turn networkx's edge data into a plain weight."""
    if _PLAIN_NUMBERS.fullmatch(line):
        return line
    if '"' not in line and (comment := re.search(r"\s(#|%|//)(\s|$)|\d\s(#|%|//)", line)):
        line = line[: comment.start() + 1].rstrip()
    start = line.find("{")
    if start > 0 and line[start - 1] in " \t,;" and re.fullmatch(r"\{('.*)?\}", line[start:]):
        return line[:start] + "1"
    return line


def _literal_rows(lines: list[tuple[int, str]]) -> list[Row] | None:
    """Return the rows of a literal of Python, JSON, MATLAB or Mathematica, if that is the text."""
    first = next((i for i, (_, line) in enumerate(lines[:3]) if _LITERAL_START.match(line)), None)
    if first is None or any(is_number(line.split()[0]) for _, line in lines[:first] if line):
        return None
    text = "\n".join(line for _, line in lines[first:])
    text = re.sub(r"dtype=[\w.]+|[\"']", "", _LITERAL_START.sub("", text, count=1))
    if not _LITERAL.fullmatch(text) or re.search(r"\d", _INNERMOST.sub("", text)):
        return None
    if any(text.count(opening) != text.count(closing) for opening, closing in ("[]", "()", "{}")):
        raise at(lines[-1][0], "the brackets do not match: the file may be truncated")
    groups = list(_INNERMOST.finditer(text))
    # Inside a single pair of brackets a line is a row; numpy wraps its bracketed rows.
    row_pattern = re.compile(r"[^;\n]+" if len(groups) == 1 else r"[^;]+")
    rows, index, offset = [], first, 0
    for group in groups:
        for row in row_pattern.finditer(text, *group.span(1)):
            index, offset = index + text.count("\n", offset, row.start()), row.start()
            if cells := row[0].replace(",", " ").split():
                rows.append(Row(lines[index][0], tuple(cells)))
    return rows


def _has_decimal_commas(sample: list[str]) -> bool:
    """Tell whether the commas are decimal ones in cells that blanks separate, as in "1 2 1,5"."""
    rows = [line.split() for line in sample if "," in line]
    words = [word for row in rows for word in row]
    are_numbers = all(is_number(with_decimal_point(word)) for word in words)
    return are_numbers and all(len(row) > 2 for row in rows) and any("," not in w for w in words)


def _delimiter(sample: list[str]) -> str:
    if _has_decimal_commas(sample):
        return "\t" if any("\t" in line for line in sample) else " "
    for delimiter in ";\t,":
        if delimiter == "\t" and any(",\t" in line or "\t," in line for line in sample):
            continue
        # A semicolon that only ends a line parts nothing.
        having = [delimiter in line.rstrip(";") for line in sample if line.strip(";,")]
        if having and 2 * sum(having) >= len(having) and (having[-1] or sum(having) > 1):
            return delimiter
    return next((mark for mark in ",;\t" if any(mark in s.rstrip(";") for s in sample[1:])), " ")


def _split(line: str, delimiter: str) -> list[str]:
    line = line.rstrip(";")
    if delimiter not in line or delimiter == " ":
        # Outside a table of names, blanks part cells as well.
        if delimiter != " " and not any(map(is_number, line.split())):
            return [line.strip('"')]
        line, delimiter = " ".join(line.split()), " "
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        if line.count('"') % 2 and cells[-1:] != [line.rpartition(delimiter)[2]]:
            raise csv.Error("a quotation mark is not closed")
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    return [cell for cell in cells if cell] if delimiter == "\t" else cells
