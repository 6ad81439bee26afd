"""Deciding whether the numbers on top of an edge list are its size, or already an edge.

The size of a graph with n vertices and m edges may be written as ``n m``, as ``n n m``, as ``n``
alone, or as ``n`` above ``m``. But ``n m`` may also be an edge, ``n n m`` a loop with a weight, and
``n`` an isolated vertex.
"""

from math import comb

import numpy as np

from stab2.errors import FormatError
from stab2.formats.advice import advice
from stab2.formats.graphs.edge_weights import weights_matter
from stab2.formats.graphs.edges import NumberedEdges
from stab2.formats.graphs.unmarked.edge_headings import HEADER_OR_EDGE
from stab2.formats.numerals import as_count
from stab2.formats.rows import Row, Run
from stab2.formats.sizes import check_declared_size
from stab2.formats.text import at, warn
from stab2.runtime.arrays import Integers, distinct


def count_size_rows(rows: list[Row], *, header_is_given: bool) -> int:
    """Return how many rows on top give the size, which is 0, 1 or 2.

    ``header_is_given`` means that the user has said that the first row is not an edge.
    """
    first = rows[0]
    rest = rows[1:]
    numbers = [number for number in map(as_count, first.cells) if number is not None]
    if len(numbers) < len(first.cells) or len(numbers) > 3:
        return 0
    if len(numbers) == 1:
        return _count_lone_size_rows(rows, numbers[0], header_is_given)
    if header_is_given:
        return 1

    edge_widths = {len(row.cells) for row in rest} - {1}
    if len(numbers) == 2:
        n, m = numbers
        is_empty_rudy_graph = weights_matter() and not rest and m == 0
        # Above edges that all have weights, two numbers cannot be an edge.
        if is_empty_rudy_graph or edge_widths == {3}:
            return 1
        return 1 if _is_size(n, m, first.line, numbered_edges(rest)) else 0

    n, columns, _ = numbers
    if n != columns:
        return 0
    # Above edges without weights, three numbers cannot be an edge. Otherwise they would be a loop
    # at the largest vertex, which is less likely than a size. But "1 1 w" is a loop.
    if edge_widths == {2} or n >= max(numbered_edges(rest).pairs.max(initial=0), 2):
        return 1
    return 0


def numbered_edges(rows: list[Row], with_lone_vertices: bool = False) -> NumberedEdges:
    """Return the edges of rows that start with vertex numbers.

    A row with a single vertex is skipped, or ``with_lone_vertices`` is recorded as a loop.
    """
    edges = NumberedEdges()
    for row in rows:
        if isinstance(row, Run):
            edges.add_lines(row.numbers[:, :2], row.line)
        elif len(row.cells) > 1:
            edges.add(as_count(row.cells[0]) or 0, as_count(row.cells[1]) or 0, row.line)
        elif with_lone_vertices:
            vertex = as_count(row.cells[0]) or 0
            edges.add(vertex, vertex, row.line)
    return edges


def _count_lone_size_rows(rows: list[Row], n: int, header_is_given: bool) -> int:
    """Decide on a first row with the single number n, which may also be an isolated vertex."""
    edges = numbered_edges(rows)
    lone_rows = next((i for i, row in enumerate(rows) if len(row.cells) > 1), len(rows))
    largest = int(edges.pairs.max(initial=0))
    if lone_rows == 2 and (header_is_given or n >= largest):
        # The second number is m if it counts the edges, or makes no sense as an isolated vertex.
        m = as_count(rows[1].cells[0]) or 0
        if edges.has_count(m) or m > largest or m in edges.pairs:
            return 2
    if header_is_given:
        return 1
    if lone_rows != 1:
        return 0  # Several lone numbers are a list of vertices.

    fewest_vertices = largest + 1 if 0 in edges.pairs else largest
    if n == len(edges) and n > fewest_vertices:
        raise at(rows[0].line, f"{n} may count the vertices or the edges: write both, as 'N M'")
    # Only a number below the largest vertex that no edge has is taken for an isolated vertex.
    return 1 if n >= largest or n in edges.pairs else 0


def _is_size(n: int, m: int, line: int, edges: NumberedEdges) -> bool:
    """Decide whether ``n m`` is the size or an edge, and refuse what may be a damaged list.

    ``line`` is that of the two numbers, and ``edges`` are the ones below them.
    """
    pairs = edges.pairs
    u, v = pairs.T
    # If the same pair is an edge below, reading it as the size loses no edge.
    is_listed_below = bool((((u == n) & (v == m)) | ((u == m) & (v == n))).any())
    last_vertex = n - 1 if 0 in pairs else n
    edges_out_of_range = np.flatnonzero(np.maximum(u, v) > last_vertex)
    is_in_range = len(edges_out_of_range) == 0
    is_single_edge = not len(edges) and n <= 1  # The file has nothing but "1 0", for example.

    if not is_in_range and _is_size_above_any_numbers(n, m, line, edges):
        return True
    if is_in_range and not is_single_edge and edges.has_count(m):
        check_declared_size(n, m, line)
        if m < n and not is_listed_below:  # Then m is a vertex too, and n m may be an edge.
            _warn_of_edge_like_size(n, m, line)
        return True

    # The numbers are not the size of these edges. They may still be that of a damaged file.
    if len(edges) and m <= comb(n, 2):
        _refuse_several_graphs(n, m, edges)
        if m != len(edges):
            _refuse_wrong_edge_count(n, m, line, edges, is_listed_below)
        else:
            _refuse_stray_vertices(n, m, edges, edges_out_of_range)
    return False


def _is_size_above_any_numbers(n: int, m: int, line: int, edges: NumberedEdges) -> bool:
    """Tell whether ``n m`` is the size of a part of a larger graph, with any vertex numbers."""
    # m counts the lines, or half of them if both directions are listed. This is quick to test.
    if not 0 < len(edges) // 2 <= m <= len(edges):
        return False
    present = len(distinct(edges.pairs))
    if not n // 2 < present <= n or not edges.has_count(m):
        return False
    if present < n:
        cause = f"'{n} {m}' counts the edges below it, but {present} vertices occur"
        raise at(line, cause + advice(HEADER_OR_EDGE))
    if n in edges.pairs or m in edges.pairs:
        _warn_of_edge_like_size(n, m, line)
    return True


def _warn_of_edge_like_size(n: int, m: int, line: int) -> None:
    warn(line, f"took '{n} {m}' for the size, though it may be an edge{advice(HEADER_OR_EDGE)}")


def _refuse_several_graphs(n: int, m: int, edges: NumberedEdges) -> None:
    if 0 < m < len(edges) and _is_collection(np.vstack([[n, m], edges.pairs])):
        raise at(edges.line(m), "there are several graphs, and one is expected")


def _is_collection(pairs: Integers) -> bool:
    """Tell whether the pairs fall into sizes, each followed by just as many edges as it says."""
    start = 0
    while start < len(pairs):
        n, m = map(int, pairs[start])
        edges = pairs[start + 1 : start + 1 + m]
        if not 1 < m <= comb(n, 2) or edges.max(initial=0) > n:
            return False
        start += 1 + m
    return start == len(pairs)


def _refuse_wrong_edge_count(
    n: int, m: int, line: int, edges: NumberedEdges, is_listed_below: bool
) -> None:
    """Refuse ``n m``, whose m is wrong, if n fits the vertices and the pair is unlike an edge."""
    largest = int(edges.pairs.max(initial=0))
    # As an edge it would be a loop, or end at a vertex that is large for so short a list.
    is_unlikely_edge = m == n or (m > min(len(edges), largest) and not is_listed_below)
    if n >= largest and is_unlikely_edge:
        check_declared_size(n, m, line)
        raise _wrong_edge_count(m, len(edges), line)


def _wrong_edge_count(declared: int, listed: int, line: int) -> FormatError:
    formats = {
        "edgelist:header,nocount": "takes those that are there",
        "edgelist:noheader": "takes it for an edge",
    }
    cause = f"{declared} edges are declared, but {listed} are listed"
    return at(line, f"{cause}: the file is damaged, or this is an edge{advice(formats)}")


def _refuse_stray_vertices(
    n: int, m: int, edges: NumberedEdges, edges_out_of_range: Integers
) -> None:
    """Refuse ``n m`` if m counts the edges, and the vertices beyond n look like damage.

    They do if about a tenth of the edges at most have one. They also do if the pair, as an edge,
    would have the largest vertex of all, since it would hardly count the edges as well.
    """
    largest = int(edges.pairs.max(initial=0))
    if max(n, m - 1) >= largest or len(edges_out_of_range) <= 1 + m // 10:
        index = edges_out_of_range[0]
        cause = f"vertex {edges.pairs[index].max()} is out of range if '{n} {m}' is the size"
        raise at(edges.line(index), cause + advice(HEADER_OR_EDGE))
