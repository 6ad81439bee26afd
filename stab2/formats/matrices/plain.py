"""Square matrices as text or CSV, with or without a title, a size line and names on the margins."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stab2.errors import FormatError
from stab2.formats.cells import as_labels
from stab2.formats.graphs.arcs import undirected_advice
from stab2.formats.numerals import is_count, is_missing_value, is_number, rational
from stab2.formats.rows import Row, count_lines, spelled_out
from stab2.formats.text import at, quoted
from stab2.graphs.convert import from_edges
from stab2.graphs.graph import Graph
from stab2.graphs.limits import check_size

_TRUTH = {"true": "1", "false": "0"}
_BIT = re.compile(r"[01]([.,]0*(e[+-]0+)?)?|true|false", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[+\-−]?[0-9]+,[0-9]+([eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+\-−]?[1-9][0-9]{0,2},[0-9]{3}")
# Up to this width a row may as well be an edge with its weight.
_EDGE_WIDTH = 3
# So many narrow rows are edges, and need no closer look.
_LONG = 1000


class Square(NamedTuple):
    """The entries of a square matrix as they are spelled, and the names of its rows, if any."""

    rows: list[Row]
    names: tuple[str, ...] | None


def is_adjacency_matrix(rows: list[Row]) -> bool:
    """Tell whether a table is meant as an adjacency matrix, though perhaps a damaged one."""
    rows = _spread_bits(rows)
    if count_lines(rows) > _LONG and all(len(row.cells) <= _EDGE_WIDTH for row in rows[-_LONG:]):
        return False
    rows = spelled_out(rows)
    try:
        body = square(rows).rows
    except FormatError:
        data = [row.cells for row in rows if _is_entry(row.cells[-1])]
        entries = (cells if _is_entry(cells[0]) else cells[1:] for cells in data)
        bits = sum(all(map(_BIT.fullmatch, cells)) for cells in entries)
        has_zero = any(cell[:1] == "0" for cells in data for cell in cells)
        is_wide = max(map(len, data), default=0) >= _EDGE_WIDTH + (len(data) == 1)
        return has_zero and is_wide and 2 * bits > len(data)
    if all(_BIT.fullmatch(cell) for row in body for cell in row.cells):
        return True
    diagonal = [row.cells[i] for i, row in enumerate(body)]
    return len(body) > _EDGE_WIDTH or not any(cell.strip("0.,e+") for cell in diagonal)


def split_matrices(rows: list[Row]) -> list[list[Row]]:
    """Split a table where blank lines or titles part whole matrices."""
    rows = _spread_bits(rows)
    data = [row for row in rows if is_count(row.cells[0])]
    blocks, start = [], 0
    while start < len(data):
        width = len(data[start].cells)
        blocks.append(data[start : start + width])
        start += width
    is_parted = all(lower[0].line > upper[-1].line + 1 for upper, lower in pairwise(blocks))
    is_square = all(len(row.cells) == len(block) for block in blocks[:-1] for row in block)
    # A lone number on top is the size of one matrix.
    has_size = bool(data) and len(data[0].cells) == 1 and data[0].cells != ("0",)
    return blocks if len(blocks) > 1 and is_parted and is_square and not has_size else [rows]


def from_adjacency_matrix(table: list[Row], options: Collection[str] = ()) -> Graph:
    """Return the graph whose edges are the entries other than 0."""
    rows, names = square(table)
    # Equal numbers get equal codes however they are spelled, and zero gets 0.
    code_of_value = {rational("0", 0): 0}
    code_of_cell: dict[str, int] = {}
    for row in rows:
        for cell in set(row.cells).difference(code_of_cell):
            value = rational(cell, row.line)
            code_of_cell[cell] = code_of_value.setdefault(value, len(code_of_value))
    codes = np.array([[code_of_cell[cell] for cell in row.cells] for row in rows], dtype=np.int32)
    for i, j in np.argwhere(codes != codes.T)[: "undirected" not in options]:
        raise at(
            rows[i].line,
            f"the matrix is not symmetric: row {i + 1}, column {j + 1} is "
            f"{quoted(rows[i].cells[j])}, but row {j + 1}, column {i + 1} is "
            f"{quoted(rows[j].cells[i])}{undirected_advice('matrix')}",
        )
    if names and len(set(names)) < len(names):
        raise at(rows[0].line, "two vertices have the same name")
    check_size(len(rows), int(np.count_nonzero(codes)) // 2)
    return from_edges(
        as_labels(names) if names else range(len(rows)), np.argwhere(np.triu(codes | codes.T))
    )


def square(rows: list[Row]) -> Square:
    """Return the square matrix in a table. Decimal commas become points."""
    if not rows:
        raise FormatError("there is no matrix")
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    start = next((i for i, row in enumerate(rows) if not _is_heading(row, rows[-1], width)), 0)
    heading, body = rows[start - 1].cells if start else (), rows[start:]
    first, rest = body[0].cells, body[1:]
    names_rows = first == tuple(row.cells[0] for row in rest) and len(rest) == width - 1 > 1
    if names_rows or (len(rest) == width == len(first) > 2 and _is_numbering(first)):
        heading, body = first, rest
    elif len(rest) == width and len(first) <= 2 and first[0] == str(width):
        body = rest  # the size

    n = len(body)
    names = heading[-n:] if len(heading) in (n, n + 1) else None
    margin = tuple(row.cells[0] for row in body)
    is_numbered = _is_numbering(margin) and (names is not None or n > _EDGE_WIDTH)
    # By symmetry, a matrix with a bad first entry looks like one whose margins are names.
    has_words = not all(map(_is_entry, margin))
    is_named = not any(map(_is_entry, margin)) or (
        margin == names and (has_words or _are_distinct_counts(margin))
    )
    if names and is_missing_value(heading[0]) and all(map(_is_entry, names)):
        raise at(rows[start - 1].line, f"{quoted(heading[0])} is not a number")
    if width == n + 1 and margin == names and not is_named:
        raise at(rows[max(start - 1, 0)].line, "the first entry is missing, or is not a number")
    if width == n + 1 and (is_named or is_numbered):
        if names and names != margin and set(names) == set(margin):
            raise at(body[0].line, "the rows are not in the order of the columns")
        names, body = margin, [Row(row.line, row.cells[1:]) for row in body]
        width -= 1
    elif len(heading) != n:
        names = None
    _check_shape(body, width)
    return Square(_plain_numbers(body), names)


def _is_entry(cell: str) -> bool:
    return is_number(cell) or cell.lower() in _TRUTH or bool(_DECIMAL_COMMA.fullmatch(cell))


def _is_heading(row: Row, last: Row, width: int) -> bool:
    if _is_entry(row.cells[0]):
        return is_number(row.cells[0]) and row.is_prose() and not _is_entry(row.cells[1])
    has_names = not _is_entry(last.cells[0])
    is_like_data = len(row.cells) == width > 1 and 2 * sum(map(_is_entry, row.cells)) >= width
    return not (is_like_data and has_names and row.cells[0])


def _are_distinct_counts(cells: tuple[str, ...]) -> bool:
    return all(map(is_count, cells)) and len(set(cells)) == len(cells) > 1


def _is_numbering(cells: tuple[str, ...]) -> bool:
    return any(cells == tuple(map(str, range(first, first + len(cells)))) for first in (0, 1))


def _check_shape(body: list[Row], width: int) -> None:
    for row in body:
        if "*" in row.cells:
            raise at(row.line, "a common factor is not read: in MATLAB, use writematrix or save")
        if len(row.cells) != width:
            raise at(row.line, f"this row has {len(row.cells)} entries, and others have {width}")
    if len(body) != width:
        cause = "the file may be truncated" if len(body) < width else "one matrix is expected"
        shape = f"{len(body)} rows of {width} entries"
        raise at(body[min(len(body) - 1, width)].line, f"{shape} are not square: {cause}")


def _plain_numbers(body: list[Row]) -> list[Row]:
    spellings = {cell for row in body for cell in row.cells}
    commas = set(filter(_DECIMAL_COMMA.fullmatch, spellings))
    is_ambiguous = all(map(_THOUSANDS.fullmatch, commas))
    plain = {cell: _TRUTH.get(cell.lower(), cell.replace(",", ".")) for cell in spellings}
    faulty = {cell for cell in spellings if not _is_entry(cell) or (is_ambiguous and "," in cell)}
    for row in body if faulty else ():
        for cell in filter(faulty.__contains__, row.cells):
            cause = (
                "may have a decimal or a thousands comma" if cell in commas else "is not a number"
            )
            raise at(row.line, f"{quoted(cell)} {cause}" if cell else "a cell is empty")
    return [Row(row.line, tuple(map(plain.__getitem__, row.cells))) for row in body]


def _spread_bits(rows: list[Row]) -> list[Row]:
    """Give each digit a cell if the rows are written like 01101, as nauty's showg does."""
    if not rows or len(rows[-1].cells) > 1:
        return rows
    data = [row for row in rows if is_number(row.cells[0])]
    words = [row.cells[0] for row in data if len(row.cells) == 1 and not row.cells[0].strip("01")]
    if len(words) < 2 or 2 * len(words) <= len(data) or len(words[-1]) < 2:
        return rows
    is_packed = set(words)
    return [
        Row(row.line, tuple(row.cells[0]))
        if row.cells[0] in is_packed and not row.cells[1:]
        else row
        for row in rows
    ]
