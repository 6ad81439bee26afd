"""Adjacency matrices: telling one from other tables, and converting it to a graph."""

import re
import sys
from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stab2.errors import FormatError
from stab2.formats.advice import undirected_advice
from stab2.formats.cells import as_labels
from stab2.formats.graphs.edge_weights import Link, Links, attach_edge_weights, warn_about_weights
from stab2.formats.matrices.headings import column_order, matched_by_name
from stab2.formats.matrices.matrix_market import entries_as_written
from stab2.formats.matrices.plain import EDGE_WIDTH, is_entry, square_matrix
from stab2.formats.matrices.regular import regular_entries
from stab2.formats.numerals import Rational, is_count, is_number, rational
from stab2.formats.rows import Row, count_lines, unfolded
from stab2.formats.text import at, quoted
from stab2.graphs.convert import from_edges
from stab2.graphs.graph import Graph
from stab2.graphs.limits import check_size
from stab2.runtime.arguments import exact_number

# The number 0 or 1 in any usual notation, such as 1, 0.0, 1.000e+00 or TRUE.
_BIT = re.compile(r"[01]([.,]0*(e[+-]0+)?)?|true|false", re.IGNORECASE)
# A table that ends in this many narrow rows is an edge list, and need not be examined further.
_MANY_ROWS = 1000


def is_adjacency_matrix(rows: list[Row]) -> bool:
    """Tell whether a table is meant as an adjacency matrix, though perhaps a damaged one."""
    rows = _split_bit_strings(rows)
    is_long = count_lines(rows) > _MANY_ROWS
    if is_long and all(len(row.cells) <= EDGE_WIDTH for row in rows[-_MANY_ROWS:]):
        return False
    rows = unfolded(rows)
    try:
        matrix, row_names, column_names, _ = square_matrix(rows)
    except FormatError:
        return _is_damaged_matrix(rows)
    if all(_BIT.fullmatch(cell) for row in matrix for cell in row.cells):
        return True
    if len(matrix) > EDGE_WIDTH:
        return True
    # Two edges, or three with weights, form a square too. But these rarely have a zero diagonal.
    own_columns = column_order(row_names or (), column_names or ()) or range(len(matrix))
    diagonal = [row.cells[j] for row, j in zip(matrix, own_columns, strict=True)]
    return not any(cell.strip("0.,e+") for cell in diagonal)


def _is_damaged_matrix(rows: list[Row]) -> bool:
    """Tell whether a table that is no valid matrix is still more like one than like an edge list.

    Then the user gets the error of the matrix reader, which names the true cause.
    """
    # A square table with a zero diagonal is a matrix in which some cell is not a number.
    is_square = len(rows) >= EDGE_WIDTH and all(len(row.cells) == len(rows) for row in rows)
    if is_square and not any(row.cells[i].strip("0.") for i, row in enumerate(rows)):
        return True

    # Otherwise most rows must be zeros and ones, after any name. An edge list has few such rows.
    data = [row.cells for row in rows if is_entry(row.cells[-1])]
    without_names = (cells if is_entry(cells[0]) else cells[1:] for cells in data)
    rows_of_bits = sum(all(map(_BIT.fullmatch, cells)) for cells in without_names)
    has_zero = any(cell[:1] == "0" for cells in data for cell in cells)
    # A single row such as "0 1 1" is an edge with its weight.
    least_width = EDGE_WIDTH + 1 if len(data) == 1 else EDGE_WIDTH
    is_wide = max(map(len, data), default=0) >= least_width
    return has_zero and is_wide and 2 * rows_of_bits > len(data)


def split_matrices(rows: list[Row]) -> list[list[Row]]:
    """Split a table where blank lines or titles separate whole matrices."""
    rows = _split_bit_strings(rows)
    data = [row for row in rows if is_count(row.cells[0])]
    # The first row of each matrix shows how many rows it has.
    blocks = []
    start = 0
    while start < len(data):
        order = len(data[start].cells)
        blocks.append(data[start : start + order])
        start += order
    if len(blocks) < 2:
        return [rows]

    are_apart = all(lower[0].line > upper[-1].line + 1 for upper, lower in pairwise(blocks))
    # The last matrix may be truncated, which is reported when it is parsed.
    are_square = all(len(row.cells) == len(block) for block in blocks[:-1] for row in block)
    # A lone number on top is the size of one matrix, unless it is 0, the matrix of a single vertex.
    has_size_line = len(data[0].cells) == 1 and data[0].cells != ("0",)
    return blocks if are_apart and are_square and not has_size_line else [rows]


def from_adjacency_matrix(table: list[Row], options: Collection[str] = ()) -> Graph:
    """Return the graph of a matrix in text. Every nonzero entry is an edge."""
    rows, names, _ = matched_by_name(square_matrix(table))
    codes, values = _encode_entries(rows)
    if "undirected" not in options:
        _check_symmetric(rows, codes)
    check_size(len(rows), int(np.count_nonzero(codes)) // 2)
    labels = as_labels(names) if names else range(len(rows))
    graph = from_edges(labels, np.argwhere(np.triu(codes | codes.T)))
    if values <= {0, 1}:
        return graph

    def list_links() -> Iterator[Link]:
        for i, j in np.argwhere(codes).tolist():
            yield Link(i, j, rows[i].cells[j], rows[i].line, is_arc=True)

    return attach_edge_weights(graph, list_links)


def _encode_entries(rows: list[Row]) -> tuple[NDArray[np.int32], set[Rational]]:
    """Return a matrix with an integer code for each entry, and the distinct values with 0.

    Equal numbers get equal codes however they are written, and zero gets the code 0. So numpy can
    compare the entries exactly, and each distinct cell is parsed only once.
    """
    code_of_value: dict[Rational, int] = {0: 0}
    code_of_cell: dict[str, int] = {}
    for row in rows:
        for cell in set(row.cells).difference(code_of_cell):
            value = rational(cell, row.line)
            code_of_cell[cell] = code_of_value.setdefault(value, len(code_of_value))
    codes = np.array([[code_of_cell[cell] for cell in row.cells] for row in rows], dtype=np.int32)
    return codes, set(code_of_value)


def _check_symmetric(rows: list[Row], codes: NDArray[np.int32]) -> None:
    differences = np.argwhere(codes != codes.T)
    if len(differences):
        i, j = differences[0]
        cause = _not_symmetric(i, j, quoted(rows[i].cells[j]), quoted(rows[j].cells[i]))
        raise at(rows[i].line, cause + undirected_advice("matrix"))


def from_array(
    matrix: Any,
    format: str,
    options: Collection[str],
    *,
    first_vertex: int,
    market_text: str | None = None,
) -> Graph:
    """Return the graph of a dense or sparse square array, with vertices from ``first_vertex``.

    For Matrix Market, ``market_text`` is the file's text, which has the weights with all digits.
    """
    from scipy import sparse

    entries = sparse.csr_array(matrix.astype(matrix.dtype.newbyteorder("=")))
    n = entries.shape[0]
    check_size(n, entries.nnz // 2)
    if not np.isfinite(entries.data).all():
        raise FormatError("the matrix has an entry that is not a finite number")
    if "undirected" not in options:
        differences = np.column_stack((entries != entries.T).nonzero())
        if len(differences):
            i, j = differences[0]
            cause = _not_symmetric(i, j, entries[i, j], entries[j, i])
            raise FormatError(cause + undirected_advice(format))

    graph = from_edges(range(first_vertex, first_vertex + n), np.column_stack(entries.nonzero()))
    if market_text is not None:
        return attach_edge_weights(graph, lambda: _links_of_market_text(market_text, graph))
    if (entries.data == 1).all():
        return graph
    return attach_edge_weights(graph, lambda: _links_of_sparse_array(entries))


def _links_of_market_text(text: str, graph: Graph) -> Iterable[Link]:
    """Return the entries with all their digits. Only a file with a fault needs their lines."""
    entries = regular_entries(text.encode(), graph.n)
    if entries is not None:
        upper, lower = entries.triangles()
        if upper.has_same_multiples(lower) and np.array_equal(upper.pairs, graph.edges):
            weights = list(map(sys.intern, upper.as_text()))
            no_lines = np.zeros(graph.m, dtype=np.int64)
            return Links(upper.pairs, weights, no_lines, are_arcs=np.zeros(graph.m, dtype=bool))
    listed = entries_as_written(text, warn_about_weights)
    return (Link(i, j, weight, line, is_arc=True) for i, j, weight, line in listed)


def _links_of_sparse_array(matrix: Any) -> Iterator[Link]:
    entries = matrix.tocoo()
    for i, j, weight in zip(entries.row.tolist(), entries.col.tolist(), entries.data, strict=True):
        yield Link(i, j, exact_number(weight, "a weight"), line=0, is_arc=True)


def _not_symmetric(i: int, j: int, entry: object, transposed_entry: object) -> str:
    return (
        f"the matrix is not symmetric: row {i + 1}, column {j + 1} is {entry}, "
        f"but row {j + 1}, column {i + 1} is {transposed_entry}"
    )


def _split_bit_strings(rows: list[Row]) -> list[Row]:
    """Give each digit a cell if the rows are written like 01101, as nauty's showg does."""
    if not rows or len(rows[-1].cells) > 1:
        return rows
    data = [row for row in rows if is_number(row.cells[0])]
    strings = [row.cells[0] for row in data if len(row.cells) == 1 and not row.cells[0].strip("01")]
    # A lone vertex 10 in an edge list looks the same, so there must be several, and in most rows.
    if len(strings) < 2 or 2 * len(strings) <= len(data) or len(strings[-1]) < 2:
        return rows
    bit_rows = {(string,) for string in strings}
    return [Row(row.line, tuple(row.cells[0])) if row.cells in bit_rows else row for row in rows]
