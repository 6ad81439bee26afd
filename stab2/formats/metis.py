"""METIS graphs: ``n m [fmt [ncon]]``, then the neighbours of each vertex on a line."""

from fractions import Fraction

import numpy as np

from stab2.errors import FormatError, TooLargeError
from stab2.formats.cells import Row
from stab2.formats.numbered import NumberedEdges, check_declared_size
from stab2.formats.numerals import count, is_count, rational
from stab2.formats.text import at, quoted
from stab2.graphs.graph import Graph


def is_metis(rows: list[Row], text: str) -> bool:
    """Tell whether a table is a METIS file, whole or with a little damage.

    In METIS every edge is named at both ends, which in an edge list is a rare accident.
    """
    header = next((row.cells for row in rows if not row.is_prose()), ("",))
    if not is_count(header[0]) or len(rows) > 2 * int(header[0]) + 10:
        return False
    try:
        lists = _Lists(rows, text)
    except (FormatError, TooLargeError):
        return False
    u, v = lists.arcs.pairs.T
    if not len(u):
        return lists.m == 0 and (len(lists.rows) == lists.n or text.count("\n") > lists.n > 1)
    checkable = v <= u[-1]  # The lines of the others may have been cut off.
    base = int(u[-1]) + 1
    u, v = u[checkable], v[checkable]
    mutual = np.count_nonzero(np.isin(v * base + u, u * base + v) & (u != v))
    if mutual == len(lists.arcs) == 2 * lists.m:
        return True
    loops = np.count_nonzero(u == v)
    is_ragged = len({len(row.cells) for row in lists.rows}) > 1
    may_be_edges = not is_ragged and (loops or len(lists.rows) == lists.m != lists.n)
    return bool(mutual >= 6 and 4 * mutual >= 3 * len(u) and not may_be_edges)


def from_metis(rows: list[Row], text: str) -> Graph:
    """Return the graph of a METIS file, with its vertex weights if each vertex has just one."""
    lists = _Lists(rows, text)
    arcs, n, m = lists.arcs, lists.n, lists.m
    check_declared_size(n, m, lists.header_line)
    if lists.owners and lists.owners[-1] > n:
        line = next(row.line for row, u in zip(lists.rows, lists.owners, strict=True) if u > n)
        raise at(line, f"there are more lines than the {n} vertices that are declared")
    arcs.check_range(1, n)
    last = lists.owners[-1] if lists.owners else 0
    if last < n and (lists.weights or arcs.pairs.max(initial=0) > last):
        cause = f"{n} vertices are declared, but the lines stop at vertex {last}"
        raise at(rows[-1].line, f"{cause}: the file may be truncated")
    arcs.check_mutual()
    loops = np.count_nonzero(arcs.pairs[:, 0] == arcs.pairs[:, 1])
    listed = (len(arcs) - loops) // 2
    if m not in (listed, listed + loops) and not (len(arcs) > m and arcs.has_count(m)):
        raise at(lists.header_line, f"{m} edges are declared, but {listed} are listed")
    return arcs.to_graph(1, n, lists.weights or None)


class _Lists:
    """The lines of a file, each given to its vertex."""

    def __init__(self, rows: list[Row], text: str) -> None:
        start = next((i for i, row in enumerate(rows) if not row.is_prose()), None)
        if start is None:
            raise FormatError("there is no header 'N M'")
        header, self.rows = rows[start], rows[start + 1 :]
        self.header_line = header.line
        self.n, self.m, code, per_vertex = _parse_header(header)
        has_size, has_weight, has_edge_weight = (digit == "1" for digit in code)
        skipped = has_size + has_weight * per_vertex
        step = 1 + has_edge_weight
        neighbours = []
        self.weights: list[Fraction] = []
        for line, cells in self.rows:
            if len(cells) < skipped or (len(cells) - skipped) % step:
                raise at(line, f"a weight is missing, for the format code {code}")
            neighbours.append([count(cell, line) for cell in cells[skipped::step]])
            if has_weight and per_vertex == 1:
                self.weights.append(Fraction(rational(cells[has_size], line)))

        # A blank line is an isolated vertex, but editors add and drop blank lines. The lines that
        # are not blank belong to the vertices that are named as neighbours, which settles it.
        named = sorted({v for row in neighbours for v in row})
        if skipped or len(self.rows) >= self.n:
            self.owners = list(range(1, len(self.rows) + 1))
        elif len(named) == len(self.rows) and all(0 < v <= self.n for v in named):
            self.owners = named
        else:
            self.owners = self._positions(text)
        self.arcs = NumberedEdges()
        for u, row, (line, _) in zip(self.owners, neighbours, self.rows, strict=True):
            for v in row:
                self.arcs.add(u, v, line)

    def _positions(self, text: str) -> list[int]:
        lines = text.split("\n")
        comments = np.cumsum([line.lstrip().startswith(("%", "#")) for line in lines])
        position = np.arange(len(lines)) - comments
        return [int(position[row.line - 1] - position[self.header_line - 1]) for row in self.rows]


def _parse_header(header: Row) -> tuple[int, int, str, int]:
    line, cells = header
    code = cells[2].zfill(3) if len(cells) > 2 else "000"
    if not 2 <= len(cells) <= 4 or len(code) > 3 or code.strip("01"):
        raise at(line, f"expected the header 'N M [FMT [NCON]]', not {quoted(' '.join(cells))}")
    per_vertex = max(count(cells[3], line), 1) if len(cells) > 3 else 1
    return count(cells[0], line), count(cells[1], line), code, per_vertex
