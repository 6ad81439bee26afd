"""Text as rows of cells, whether blanks, tabs, commas or semicolons part them."""

import csv
import re
from collections.abc import Callable
from typing import NamedTuple

from stab2.formats.numerals import is_number
from stab2.formats.text import at, numbered_lines

_COMMENT_STARTS = ("#", "%", "//")
_PLAIN_NUMBERS = re.compile(r"[0-9eE+\-./\s]*")
_QUOTED = re.compile(r'"[^"]*"')
_SAMPLE_LINES = 25


class Row(NamedTuple):
    """The cells of a line, and the line's number."""

    line: int
    cells: tuple[str, ...]

    def is_numeric(self) -> bool:
        """Tell whether every cell is a number."""
        return all(map(is_number, self.cells))


def split_rows(text: str) -> list[Row]:
    """Return the rows of a table, without blank lines, comments and empty cells at a line's end."""
    lines = [
        (number, _bare(line))
        for number, line in numbered_lines(text)
        if not line.startswith(_COMMENT_STARTS)
    ]
    if lines and re.fullmatch(r'"?sep=.?"?', lines[0][1], re.IGNORECASE):  # Excel's hint
        del lines[0]
    # The last lines are data, whatever stands at the top.
    split = _splitter([_QUOTED.sub("x", line) for _, line in lines[-_SAMPLE_LINES:]])
    rows = []
    for number, line in lines:
        try:
            cells = line.split() if _PLAIN_NUMBERS.fullmatch(line) else split(line)
        except csv.Error as error:
            raise at(number, f"the cells cannot be told apart ({error})") from None
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, tuple(cells)))
    return rows


def _bare(line: str) -> str:
    """Strip a trailing comment, networkx's edge data, and the brackets around a row of numbers."""
    if _PLAIN_NUMBERS.fullmatch(line):
        return line
    if '"' not in line and (comment := re.search(r"\s(#|%|//)", line)):
        line = line[: comment.start()].rstrip()
    if data := re.search(r"[\s,;]\{(\}|'.*\}$)", line) if line.count("{") == 1 else None:
        weight = re.search(r"'weight': ([^,}]*)", data[0])
        # Only a zero weight says anything about the edge, and it may be given for some edges only.
        is_zero = weight and re.fullmatch(r"-?0(\.0)?", weight[1])
        return line[: data.start() + 1] + ("0" if is_zero else "1")
    inner = line.lstrip("[({ \t").rstrip("])},; \t")
    return (
        inner if re.fullmatch(r"[0-9eE+\-−./,;\s]*", inner) and re.search(r"\d|^$", inner) else line
    )


def _splitter(sample: list[str]) -> Callable[[str], list[str]]:
    for delimiter in ";\t,":
        if delimiter == "\t" and any(",\t" in line or "\t," in line for line in sample):
            continue
        having = [delimiter in line for line in sample if line]
        if having and 2 * sum(having) >= len(having) and (having[-1] or sum(having) > 1):
            return lambda line: _split(line, delimiter)
    return lambda line: _split(" ".join(line.split()), " ")


def _split(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    return [cell for cell in cells if cell] if delimiter == "\t" else cells
