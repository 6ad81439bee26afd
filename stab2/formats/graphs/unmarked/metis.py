"""METIS graphs: a header ``N M [FMT [NCON]]``, and then a line of neighbours for each vertex.

The vertices count from 1, and a line does not name its own vertex. The three digits of the format
code FMT say whether a line starts with the vertex's size, whether NCON vertex weights come next,
and whether each neighbour is followed by the weight of the edge.
"""

from array import array
from collections.abc import Collection
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from stab2.errors import FormatError, TooLargeError
from stab2.formats.graphs.edge_weights import Links, attach_edge_weights
from stab2.formats.graphs.edges import NumberedEdges
from stab2.formats.numerals import count, is_count, rational
from stab2.formats.rows import Row, Run, count_lines, unfolded
from stab2.formats.sizes import check_declared_size, wrong_count
from stab2.formats.text import at, quoted
from stab2.graphs.graph import Graph
from stab2.runtime.arrays import Integers, distinct

# A table is not taken for METIS, even for a damaged file, if its rows exceed 2 N by more than this.
_SPARE_ROWS = 10
# A damaged file needs this many arcs with a reverse to pass for METIS. Fewer may be an accident.
_FEWEST_SYMMETRIC_ARCS = 6


class _Header(NamedTuple):
    """What the first line of data says."""

    line: int
    n: int
    m: int
    #: The format code, with three digits.
    code: str
    #: The number of cells in a line that give the vertex's size, which is 0 or 1.
    size_cells: int
    #: The number of cells after those that give the vertex's weights.
    weight_cells: int
    has_edge_weights: bool

    @property
    def first_neighbour(self) -> int:
        """The column of the first neighbour."""
        return self.size_cells + self.weight_cells

    @property
    def cells_per_neighbour(self) -> int:
        """The distance from the column of one neighbour to that of the next."""
        return 2 if self.has_edge_weights else 1


def is_metis(rows: list[Row], text: str) -> bool:
    """Tell whether a table is a METIS file, whole or with a little damage.

    In METIS every edge is named at both ends. If an edge list is read in this way, that is a rare
    accident.
    """
    first_cell = next((row.cells[0] for row in rows if not row.is_prose()), "")
    if not is_count(first_cell) or count_lines(rows) > 2 * int(first_cell) + _SPARE_ROWS:
        return False
    try:
        lists = _NeighbourLists(rows, text)
    except (FormatError, TooLargeError):
        return False
    n = lists.header.n
    m = lists.header.m
    if not len(lists.arcs):
        # A graph without edges still has a line for each vertex, which may be blank.
        return m == 0 and (len(lists.lines) == n or text.count("\n") > n > 1)

    # An arc to a vertex after the last list cannot be checked, since the file may be truncated.
    tails, heads = lists.arcs.pairs.T
    last_tail = int(tails[-1])
    is_checkable = heads <= last_tail
    tails = tails[is_checkable]
    heads = heads[is_checkable]
    symmetric_arcs = _count_arcs_with_reverse(tails, heads, largest=last_tail)
    if symmetric_arcs == len(lists.arcs) == 2 * m:
        return True

    # The file is damaged, or it is an edge list. That has rows of equal length. It also tends to
    # give loops when read as METIS, and to have M rows rather than N.
    has_equal_rows = len({len(row.cells) for row in lists.rows}) <= 1
    has_loops = bool((tails == heads).any())
    if has_equal_rows and (has_loops or len(lists.lines) == m != n):
        return False
    return symmetric_arcs >= _FEWEST_SYMMETRIC_ARCS and 4 * symmetric_arcs >= 3 * len(tails)


def has_metis_shape(rows: list[Row], has_metis_suffix: bool) -> bool:
    """Tell whether a table that fits no format is most like METIS, whose error is then reported.

    No other format has a short first line of counts above long lines of different lengths.
    """
    widths = {len(row.cells) for row in rows[1:]}
    # Two widths may also be an edge list with one bad line, unless the suffix says METIS.
    fewest_widths = 2 if has_metis_suffix else 3
    if len(widths) < fewest_widths or max(widths) <= 3:
        return False
    return len(rows[0].cells) <= 4 and rows[0].is_counts()


def from_metis(rows: list[Row], text: str, options: Collection[str] = ()) -> Graph:
    """Return the graph of a METIS file, with its vertex weights if each vertex has just one."""
    lists = _NeighbourLists(rows, text)
    header = lists.header
    arcs = lists.arcs
    n = header.n
    check_declared_size(n, header.m, header.line)
    surplus_lines = lists.lines[lists.vertices > n]
    if len(surplus_lines):
        raise at(surplus_lines[0], f"there are more lines than the {n} vertices that are declared")
    arcs.check_range(1, n)

    # Isolated vertices at the end may have lost their blank lines. But a vertex that has a weight
    # or is a neighbour must have its line.
    last = lists.vertices.max(initial=0)
    if last < n and (lists.vertex_weights or arcs.pairs.max(initial=0) > last):
        cause = f"{n} vertices are declared, but the lines stop at vertex {last}"
        raise at(rows[-1].line, f"{cause}: the file may be truncated")
    arcs.check_symmetric("metis", options)
    if "nocount" not in options:
        _check_edge_count(arcs, header, options)

    graph = arcs.to_graph(1, n, lists.vertex_weights or None)
    if not header.has_edge_weights:
        return graph

    def list_links() -> Links:
        columns = slice(header.first_neighbour + 1, None, 2)
        weights = (cell for row in unfolded(lists.rows) for cell in row.cells[columns])
        return arcs.links(arcs.pairs - 1, weights, are_arcs=True)

    return attach_edge_weights(graph, list_links)


def _count_arcs_with_reverse(tails: Integers, heads: Integers, largest: int) -> int:
    """Return how many arcs other than loops have a reverse. No vertex is above ``largest``."""
    if not len(tails):
        return 0
    base = largest + 1
    arcs = np.sort(tails * base + heads)
    reverses = np.sort((heads * base + tails)[tails != heads])
    nearest_arcs = arcs.take(arcs.searchsorted(reverses), mode="clip")
    return int(np.count_nonzero(nearest_arcs == reverses))


def _check_edge_count(arcs: NumberedEdges, header: _Header, options: Collection[str]) -> None:
    """Refuse a header whose M does not count the edges, with or without the loops."""
    loops = np.count_nonzero(arcs.pairs[:, 0] == arcs.pairs[:, 1])
    edges = int(len(arcs) - loops) // 2
    if header.m in (edges, edges + loops):
        return
    # With repeated or missing arcs, M may still count the distinct edges. But it may count the arcs
    # themselves only with the option "undirected".
    if (len(arcs) > header.m or "undirected" in options) and arcs.has_count(header.m):
        return
    raise wrong_count(header.m, edges, header.line, "metis")


class _NeighbourLists:
    """The lines of a file, each assigned to its vertex, before they are checked."""

    def __init__(self, rows: list[Row], text: str) -> None:
        start = next((i for i, row in enumerate(rows) if not row.is_prose()), None)
        if start is None:
            raise FormatError("there is no header 'N M'")
        self.header = _parse_header(rows[start])
        #: The rows below the header.
        self.rows = rows[start + 1 :]
        #: The weight in each line, if the vertices have exactly one.
        self.vertex_weights: list[Fraction] = []
        lines, degrees, neighbours = self._read_rows()
        #: The numbers of the lines that are not blank.
        self.lines = lines
        #: The vertex of each of those lines.
        self.vertices = self._vertices_of_lines(neighbours, text)
        #: An arc from each vertex to each of its neighbours.
        self.arcs = NumberedEdges()
        pairs = np.column_stack([self.vertices.repeat(degrees), neighbours])
        self.arcs.add_all(pairs, lines.repeat(degrees))

    def _read_rows(self) -> tuple[Integers, Integers, Integers]:
        """Return the number of each line, how many neighbours it has, and all the neighbours."""
        header = self.header
        first = header.first_neighbour
        step = header.cells_per_neighbour
        lines_and_degrees = array("q")
        neighbours = array("q")
        for row in self.rows:
            if len(row.cells) < first or (len(row.cells) - first) % step:
                raise at(row.line, f"a weight is missing, for the format code {header.code}")
            if isinstance(row, Run) and row.has_only_counts and not header.weight_cells:
                block = row.numbers[:, first::step]
                run_lines = np.arange(row.line, row.line + row.size)
                run_degrees = np.full_like(run_lines, block.shape[1])
                lines_and_degrees.frombytes(np.column_stack([run_lines, run_degrees]).tobytes())
                neighbours.frombytes(block.tobytes())
                continue
            single_rows = row.rows() if isinstance(row, Run) else [row]
            for line, cells in single_rows:
                neighbour_cells = cells[first::step]
                lines_and_degrees.extend((line, len(neighbour_cells)))
                neighbours.extend(count(cell, line) for cell in neighbour_cells)
                if header.weight_cells == 1:
                    self.vertex_weights.append(Fraction(rational(cells[header.size_cells], line)))
        lines, degrees = np.array(lines_and_degrees, dtype=np.int64).reshape(-1, 2).T
        return lines, degrees, np.array(neighbours, dtype=np.int64)

    def _vertices_of_lines(self, neighbours: Integers, text: str) -> Integers:
        """Return the vertex of each line that is not blank.

        A blank line is an isolated vertex, but editors add and drop blank lines. So these are only
        counted if nothing else settles the question.
        """
        n = self.header.n
        # No vertex has a blank line if each has a size or a weight, or if there are lines enough.
        if self.header.first_neighbour > 0 or len(self.lines) >= n:
            return np.arange(1, len(self.lines) + 1)
        # The vertices that have neighbours are exactly those that are neighbours.
        named = distinct(neighbours)
        if len(named) == len(self.lines) and ((named > 0) & (named <= n)).all():
            return named
        return self._distances_from_header(text)

    def _distances_from_header(self, text: str) -> Integers:
        """Return how many lines below the header each line is, if comments do not count."""
        if "%" not in text and "#" not in text:
            return self.lines - self.header.line
        is_comment = [line.lstrip().startswith(("%", "#")) for line in text.split("\n")]
        rank = np.arange(len(is_comment)) - np.cumsum(is_comment)
        return rank[self.lines - 1] - rank[self.header.line - 1]


def _parse_header(row: Row) -> _Header:
    line, cells = row
    code = cells[2].zfill(3) if len(cells) > 2 else "000"
    if not 2 <= len(cells) <= 4 or len(code) > 3 or code.strip("01"):
        raise at(line, f"expected the header 'N M [FMT [NCON]]', not {quoted(' '.join(cells))}")
    has_size, has_weights, has_edge_weights = (digit == "1" for digit in code)
    weights_per_vertex = max(count(cells[3], line), 1) if len(cells) > 3 else 1
    return _Header(
        line=line,
        n=count(cells[0], line),
        m=count(cells[1], line),
        code=code,
        size_cells=1 if has_size else 0,
        weight_cells=weights_per_vertex if has_weights else 0,
        has_edge_weights=has_edge_weights,
    )
