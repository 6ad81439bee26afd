"""Edge lists: numbered or named vertices, with or without headings, a size line and weights."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from stab2.errors import FormatError
from stab2.formats.cells import Row, as_labels
from stab2.formats.edge_headings import below_headings, numbered_edges, size_rows
from stab2.formats.numbered import NumberedEdges, check_declared_size, warn_if_cut
from stab2.formats.numerals import as_count, is_count, is_number
from stab2.formats.text import at, line_of, quoted, warn
from stab2.graphs.convert import from_edges
from stab2.graphs.graph import Graph
from stab2.graphs.limits import check_size

OPTIONS = ("header", "noheader", "0", "1", "names")

_CONNECTORS = ("-", "--", "->", "<->", "|", "–")
_JOINED = re.compile(rf"([0-9]++)(?:{'|'.join(map(re.escape, _CONNECTORS))})([0-9]++)")
# Half of a bracketed name, a number that is no vertex, or mere punctuation.
_NO_NAME = re.compile(r"[(\[{][^)\]}]*+|[^(\[{]*[)\]}]|-[0-9.]++|[0-9]*+\.[0-9]++|[!-/:-@]++")
_SNAP_SIZE = re.compile(r"^# *+Nodes: *+([0-9]{1,18})\s++Edges: *+([0-9]{1,18})", re.MULTILINE)
_OCTAVE_SIZE = re.compile(r"^# nnz: ([0-9]{1,18})\n# rows: ([0-9]{1,18})$", re.MULTILINE)
_ORDER_IN_WORDS = re.compile(
    r"\b(?:n ?=|(?:nodes|vertices) ?[=:]) ?([0-9]{1,18})\b|\b([0-9]{1,18}) (?:vertices|nodes)\b",
    re.IGNORECASE,
)


def from_edge_list(
    rows: list[Row], text: str, options: Collection[str] = (), *, certain: bool = False
) -> Graph:
    """Return the graph of an edge list.

    ``certain`` means that the user named the format, so that odd columns need raise no doubt.
    """
    rows = _one_edge_a_row(below_headings(list(map(_without_connector, rows)), options))
    if not rows:
        raise FormatError("there are no edges")
    check_size(0, len(rows))
    for line, cells in rows:
        if not all(cells[:2]):
            raise at(line, "a vertex is missing")
    if not certain and all(len(row.cells) == 1 for row in rows):
        cause = "no line has two vertices, so this is not a graph in any known format"
        raise at(rows[0].line, cause)
    names = [(line, end) for line, cells in rows for end in cells[:2] if as_count(end) is None]
    if "names" in options or 2 * len(names) >= sum(min(len(row.cells), 2) for row in rows):
        return _named(rows, text, options, certain)
    for line, name in names[:1]:
        advice = "if it is a name, use --input-format edgelist:names"
        raise at(line, f"{quoted(name)} is not a vertex number like the others: {advice}")
    return _numbered(rows, text, options, certain)


def _without_connector(row: Row) -> Row:
    """Turn ``1 -- 2`` and ``1-2`` into two cells."""
    line, cells = row
    if len(cells) > 2 and cells[1] in _CONNECTORS:
        return Row(line, (cells[0], *cells[2:]))
    joined = _JOINED.fullmatch(cells[0]) if len(cells) == 1 else None
    return Row(line, joined.groups()) if joined else row


def _one_edge_a_row(rows: list[Row]) -> list[Row]:
    """Part the edges that nauty's ``showg -e`` puts on one line."""
    if len(rows) < 2 or len(rows[0].cells) != 2 or len(rows[1].cells) < 4:
        return rows
    if not is_count(rows[0].cells[1]) or any(len(row.cells) % 2 for row in rows):
        return rows
    pairs = [Row(line, cells[i : i + 2]) for line, cells in rows for i in range(0, len(cells), 2)]
    return pairs if len(pairs) == 1 + int(rows[0].cells[1]) else rows


def _check_columns(rows: list[Row], text: str, certain: bool) -> None:
    """Refuse rows that are not all edges of one shape, or lone vertices."""
    edges = [row for row in rows if len(row.cells) > 1]
    if edges and len(rows[-1].cells) == 1:
        is_known = any(rows[-1].cells[0] in row.cells[:2] for row in edges)
        if is_known or not text.endswith("\n"):
            raise at(rows[-1].line, "the last edge has one end only: the file may be truncated")
    width = Counter(len(row.cells) for row in edges).most_common(1)[0][0] if edges else 0
    advice = "if each line starts with an edge, use --input-format edgelist"
    for line, cells in () if certain else edges:
        if len(cells) != width:
            raise at(line, f"this line has {len(cells)} cells, and others have {width}: {advice}")
        if width > 3 or (width == 3 and not is_number(cells[2].replace(",", "."))):
            shown = quoted(" ".join(cells))
            raise at(line, f"{shown} is no edge, and no row of a square matrix: {advice}")
    for line, cells in edges:
        if len(cells) > 2 and not cells[2].strip("-0.,e+"):
            warn(line, "edge weights are ignored, so a weight of 0 still makes an edge")
            break


def _named(rows: list[Row], text: str, options: Collection[str], certain: bool) -> Graph:
    first, rest = rows[0], rows[1:]
    may_be_size = "noheader" not in options and len(first.cells) == 2 and first.is_counts()
    is_above_words = bool(rest) and not any(is_number(row.cells[0]) for row in rest)
    has_size = may_be_size and ("header" in options or is_above_words)
    rows = rest if has_size else rows
    _check_columns(rows, text, certain)
    position: dict[str, int] = {}
    edges = NumberedEdges()
    for line, cells in rows:
        for name in () if certain else filter(_NO_NAME.fullmatch, cells[:2]):
            advice = "if it is a name, use --input-format edgelist:names"
            raise at(line, f"{quoted(name)} does not look like a vertex: {advice}")
        ends = [position.setdefault(cell, len(position)) for cell in cells[:2]]
        if len(ends) == 2:
            edges.add(ends[0], ends[1], line)
    if has_size:
        n, m = map(int, first.cells)
        check_declared_size(n, m, first.line)
        edges.check_count(m, first.line)
        if n != len(position):
            raise at(first.line, f"{n} vertices are declared, but {len(position)} are named")
    check_size(len(position))
    return from_edges(as_labels(list(position)), edges.pairs)


def _numbered(rows: list[Row], text: str, options: Collection[str], certain: bool) -> Graph:
    start = 0 if "noheader" in options else size_rows(rows, "header" in options)
    size = [as_count(cell) or 0 for row in rows[:start] for cell in row.cells]
    if not size and (octave := _OCTAVE_SIZE.search(text)):
        size = [int(octave[2]), int(octave[1])]
    if size:
        check_declared_size(size[0], size[-1], rows[0].line)
    body = rows[start:]
    _check_columns(body, text, certain)
    edges = numbered_edges(body)
    vertices = edges if len(edges) == len(body) else numbered_edges(body, with_lone_vertices=True)
    if len(size) > 1:
        edges.check_count(size[-1], rows[0].line)
    elif snap := _SNAP_SIZE.search(text):
        edges.check_count(int(snap[2]), line_of(text, snap.start()))
    present = np.unique(vertices.pairs)
    if len(edges):
        warn_if_cut(text, edges.line(len(edges) - 1), edges.pairs[-1, 1], present[-1])
    first = 0 if "0" in options or (0 in present and "1" not in options) else 1
    n = size[0] if size else int(present[-1]) + 1 - first
    is_stated = size or "0" in options or "1" in options
    if not is_stated and _are_names(len(present), first, n, text, rows[0].line):
        check_size(len(present))
        return from_edges(present.tolist(), np.searchsorted(present, edges.pairs))
    check_size(n)
    vertices.check_range(first, n)
    return edges.to_graph(first, n)


def _are_names(present: int, first: int, n: int, text: str, line: int) -> bool:
    """Decide whether the numbers that a list without a size skips are left out of the graph."""
    above = "\n".join(text[:2000].split("\n")[: line - 1])
    remark = _ORDER_IN_WORDS.search(above)
    remarked = int(remark[1] or remark[2]) if remark else None
    if remarked in (present, n):
        return remarked != n
    if remark:
        doubt = f"{quoted(remark[0])} does not fit the {present} vertices that occur"
        warn(line_of(above, remark.start()), f"{doubt}; a first line 'N M' sets the size")
    missing = f"{n - present} of the numbers {first} to {first + n - 1} do not occur"
    if n > 2 * present:
        warn(line, f"{missing}, and are not vertices; --input-format edgelist:{first} adds them")
    elif n > present:
        warn(
            line, f"{missing}, and are isolated vertices; --input-format edgelist:names omits them"
        )
    return n > 2 * present
