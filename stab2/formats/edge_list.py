"""Edge lists: numbered or named vertices, with or without headings, a size line and weights."""

import re
from collections import Counter
from collections.abc import Collection
from math import comb

import numpy as np

from stab2.errors import FormatError
from stab2.formats.cells import Row, as_labels
from stab2.formats.numbered import NumberedEdges, check_declared_size, warn_if_cut
from stab2.formats.numerals import as_count, is_missing_value, is_number
from stab2.formats.text import at, quoted, warn
from stab2.graphs.convert import from_edges
from stab2.graphs.graph import Graph
from stab2.graphs.limits import check_size

OPTIONS = ("header", "noheader", "0", "1", "names")

_NOUN = r"(?:node|vertex|id|name|label|index)"
_ENDS = [
    re.compile(rf"{_NOUN}?(?:{words}){_NOUN}*|(?:{_NOUN}|end|endpoint|endnodes)+[{marks}]")
    for words, marks in (
        ("source|src|from|start|tail", "1au"),
        ("target|tgt|dst|dest|destination|to|end|head", "2bv"),
    )
]
# These are headings unless they are vertices of other edges too.
_SHORT_HEADINGS = {("u", "v"), ("i", "j"), ("v1", "v2"), ("row", "col"), ("row", "column")}
_SNAP_SIZE = re.compile(r"^#\s*+Nodes:\s*+([0-9]{1,18})\s++Edges:\s*+([0-9]{1,18})", re.MULTILINE)
_OCTAVE_SIZE = re.compile(r"^# nnz: ([0-9]{1,18})\n# rows: ([0-9]{1,18})$", re.MULTILINE)
_HOW_TO_CHOOSE = "--input-format edgelist:header or edgelist:noheader settles it"


def from_edge_list(
    rows: list[Row], text: str, options: Collection[str] = (), *, certain: bool = False
) -> Graph:
    """Return the graph of an edge list.

    ``certain`` means that the user named the format, so that odd columns need raise no doubt.
    """
    rows = _below_headings(rows, options)
    if not rows:
        raise FormatError("there are no edges")
    check_size(0, len(rows))
    for line, cells in rows:
        if not all(cells[:2]):
            raise at(line, "a vertex is missing")
    if not certain and all(len(row.cells) == 1 for row in rows):
        cause = "no line has two vertices, so this is not a graph in any known format"
        raise at(rows[0].line, cause)
    ends = [[as_count(cell) for cell in row.cells[:2]] for row in rows]
    numbers = sum(end is not None for pair in ends for end in pair)
    total = sum(map(len, ends))
    if "names" in options or 2 * numbers <= total:
        return _named(rows, text, options, certain)
    for row, pair in zip(rows, ends, strict=True):
        if None in pair:
            cell = quoted(row.cells[pair.index(None)])
            advice = "if it is a name, use --input-format edgelist:names"
            raise at(row.line, f"{cell} is not a vertex number like the others: {advice}")
    return _numbered(rows, text, options, certain)


def _below_headings(rows: list[Row], options: Collection[str]) -> list[Row]:
    """Drop titles and headings, and keep the two columns that the headings point to."""
    if "noheader" in options:
        return rows
    for index, row in enumerate(rows[:5]):
        words = [re.sub(r"[\W_]", "", cell.lower()) for cell in row.cells]
        columns = [next((i for i, w in enumerate(words) if end.fullmatch(w)), -1) for end in _ENDS]
        body = rows[index + 1 :]
        if min(columns) < 0 and tuple(words[:2]) in _SHORT_HEADINGS:
            columns = [0, 1]
        elif min(columns) < 0 and len(words) > 2 and words[0] in ("", "id", "index", "edge"):
            columns = [1, 2] if all(len(other.cells) == len(words) for other in body) else columns
        if min(columns) < 0 or any(row.is_counts() for row in rows[:index]):
            continue
        names = {row.cells[i] for i in columns if not is_number(row.cells[i])}
        if all(names.isdisjoint(other.cells) for other in body):
            return _columns(body, columns, len(words))
    start = next((i for i, row in enumerate(rows) if is_number(row.cells[0])), len(rows))
    is_numbered = start and all(is_number(cell) for row in rows[start:] for cell in row.cells[:2])
    if (
        "names" not in options
        and 0 < start <= len(rows) - start + 1
        and is_numbered
        and rows[start:]
    ):
        for row in rows[:start]:
            if len(row.cells) == len(rows[-1].cells) and is_number(row.cells[-1]):
                if is_missing_value(row.cells[0]) or not row.cells[0].isalpha():
                    raise at(row.line, f"{quoted(row.cells[0])} is not a vertex number")
                warn(row.line, f"skipped {quoted(' '.join(row.cells))} as a title")
        return rows[start:]
    if "header" in options and not is_number(rows[0].cells[0] if rows else "0"):
        return rows[1:]
    return rows


def _columns(body: list[Row], columns: list[int], width: int) -> list[Row]:
    # R's write.table gives its row numbers no heading.
    if body and all(
        len(r.cells) == width + 1 and r.cells[0] == str(i) for i, r in enumerate(body, 1)
    ):
        columns = [column + 1 for column in columns]
    return [
        Row(line, tuple(cells[i] for i in columns if i < len(cells)) or ("",))
        for line, cells in body
    ]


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
    size = None
    if "noheader" not in options and len(first.cells) == 2 and first.is_counts() and rest:
        if "header" in options or not any(is_number(row.cells[0]) for row in rest):
            size, rows = tuple(map(int, first.cells)), rest
            check_declared_size(size[0], size[1], first.line)
    elif not options and len(rest) > 1:
        others = {cell for row in rest for cell in row.cells[:2]}
        if others.isdisjoint(first.cells[:2]):
            rows = _settle_first_line(first, rest)
    _check_columns(rows, text, certain)
    position: dict[str, int] = {}
    edges = NumberedEdges()
    for line, cells in rows:
        ends = [position.setdefault(cell, len(position)) for cell in cells[:2]]
        if not certain and (word := next(filter(is_number, cells[:2]), "")) and "." in word:
            raise at(line, f"{quoted(word)} is not a vertex number")
        if len(ends) == 2:
            edges.add(ends[0], ends[1], line)
    if size:
        edges.check_count(size[1], first.line)
        if size[0] != len(position):
            raise at(first.line, f"{size[0]} vertices are declared, but {len(position)} are named")
    check_size(len(position))
    return from_edges(as_labels(list(position)), edges.pairs)


def _settle_first_line(first: Row, rest: list[Row]) -> list[Row]:
    """Decide on a first line whose names occur nowhere else."""
    shown = quoted(" ".join(first.cells))
    width = len(rest[-1].cells)
    lacks_weight = width > 2 and is_number(rest[-1].cells[2]) and not is_number(first.cells[-1])
    if len(first.cells) == width and lacks_weight:
        return rest
    if (
        len(first.cells) > max(width, 2)
        or lacks_weight
        or " " in first.cells[0] * (not first.cells[1:])
    ):
        warn(first.line, f"skipped {shown} as a title; edgelist:noheader keeps it")
        return rest
    kind = "an edge" if first.cells[1:] else "an isolated vertex"
    warn(first.line, f"took {shown} for {kind}, though it may be a title; {_HOW_TO_CHOOSE}")
    return [first, *rest]


def _numbered(rows: list[Row], text: str, options: Collection[str], certain: bool) -> Graph:
    size_rows = 0 if "noheader" in options else _size_rows(rows, "header" in options)
    body = rows[size_rows:]
    size = [as_count(cell) or 0 for row in rows[:size_rows] for cell in row.cells]
    size_line = rows[0].line
    if size:
        check_declared_size(size[0], size[-1], size_line)
    elif octave := _OCTAVE_SIZE.search(text):
        size = [int(octave[2]), int(octave[1])]
        check_declared_size(size[0], size[1], size_line)
    _check_columns(body, text, certain)
    edges = _edges(body)
    vertices = edges if len(edges) == len(body) else _edges(body, with_lone_vertices=True)
    if len(size) > 1:
        edges.check_count(size[-1], size_line)
    present = np.unique(vertices.pairs)
    if len(edges):
        warn_if_cut(text, edges.line(len(edges) - 1), edges.pairs[-1, 1], present[-1])
    first = 0 if "0" in options or (0 in present and "1" not in options) else 1
    if size:
        vertices.check_range(first, size[0])
        return edges.to_graph(first, size[0])

    n = int(present[-1]) + 1 - first
    snap = _SNAP_SIZE.search(text)
    if snap:
        edges.check_count(int(snap[2]), text.count("\n", 0, snap.start()) + 1)
    is_stated = "0" in options or "1" in options
    if not is_stated and n > len(present):
        missing = f"{n - len(present)} of the numbers {first} to {present[-1]} do not occur"
        if n > 2 * len(present) or (snap and int(snap[1]) == len(present)):
            warn(size_line, f"{missing}, and are not vertices; edgelist:{first} makes them so")
            check_size(len(present))
            return from_edges(present.tolist(), np.searchsorted(present, edges.pairs))
        warn(size_line, f"{missing}, and are isolated vertices; edgelist:names leaves them out")
    check_size(n)
    vertices.check_range(first, n)
    return edges.to_graph(first, n)


def _edges(rows: list[Row], with_lone_vertices: bool = False) -> NumberedEdges:
    edges = NumberedEdges()
    for line, cells in rows:
        if len(cells) > 1 or with_lone_vertices:
            edges.add(as_count(cells[0]) or 0, as_count(cells[:2][-1]) or 0, line)
    return edges


def _size_rows(rows: list[Row], is_stated: bool) -> int:
    """Return how many rows on top give the size: ``n m``, ``n n m``, ``n``, or ``n`` over ``m``."""
    first, rest = rows[0], rows[1:]
    numbers = [as_count(cell) for cell in first.cells]
    if None in numbers or len(numbers) > 3:
        return 0
    n, m = numbers[0] or 0, numbers[-1] or 0
    edges = _edges(rest)
    widths = {len(row.cells) for row in rest} - {1}
    largest = int(edges.pairs.max(initial=0))
    if len(numbers) == 1:
        return _lone_size_rows(rows, edges, is_stated)
    if len(numbers) == 3:
        fits = n == numbers[1] and (widths == {2} or n >= max(largest, 2))
        return int(fits or is_stated)
    if is_stated or widths == {3}:
        return 1
    is_listed = bool((np.sort(edges.pairs, axis=1) == sorted((n, m))).all(axis=1).any())
    first_vertex = int(0 not in edges.pairs)
    beyond = np.flatnonzero((edges.pairs >= first_vertex + n).any(axis=1))
    if edges.has_count(m) and not len(beyond) and (rest or n > 1):
        check_declared_size(n, m, first.line)
        if m < n and not is_listed:
            warn(
                first.line,
                f"took '{n} {m}' for the size, though it may be an edge; {_HOW_TO_CHOOSE}",
            )
        return 1
    if not rest or m > comb(n, 2):
        return 0
    # The line may be the size of a damaged list.
    if (
        n >= largest
        and m != len(edges)
        and (m == n or (m > min(len(edges), largest) and not is_listed))
    ):
        check_declared_size(n, m, first.line)
        listed = f"{m} edges are declared, but {len(edges)} are listed"
        raise at(first.line, f"{listed}: the file is damaged, or this is an edge; {_HOW_TO_CHOOSE}")
    if (
        len(beyond)
        and m == len(edges)
        and (n >= largest or m > largest or len(beyond) <= 1 + m // 10)
    ):
        cause = f"vertex {edges.pairs[beyond[0]].max()} is out of range if '{n} {m}' is the size"
        raise at(edges.line(beyond[0]), f"{cause}; {_HOW_TO_CHOOSE}")
    return 0


def _lone_size_rows(rows: list[Row], edges: NumberedEdges, is_stated: bool) -> int:
    """Decide on a first row of one number, which may also be an isolated vertex."""
    n = as_count(rows[0].cells[0]) or 0
    lone = next((i for i, row in enumerate(rows) if len(row.cells) > 1), len(rows))
    largest = int(edges.pairs.max(initial=0))
    if lone == 2 and (is_stated or n >= largest):
        m = as_count(rows[1].cells[0]) or 0
        if edges.has_count(m) or m > largest or m in edges.pairs:
            return 2
    if is_stated:
        return 1
    if lone == 1 and n == len(edges) > largest + (0 in edges.pairs):
        raise at(rows[0].line, f"{n} may count the vertices or the edges: write both, as 'N M'")
    return int(lone == 1 and (n >= largest or n in edges.pairs))
