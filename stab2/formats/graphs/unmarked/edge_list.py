"""Edge lists: numbered or named vertices, with or without headings, a size line and weights."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Sequence
from itertools import count, islice

import numpy as np

from stab2.errors import FormatError
from stab2.formats.advice import advice
from stab2.formats.cells import as_labels
from stab2.formats.graphs.edge_weights import (
    Link,
    doubt_unused_attribute,
    require_all_or_none,
    warn_if_weight_cut,
    weighed,
    weight_value,
    weights_matter,
)
from stab2.formats.graphs.edges import NumberedEdges
from stab2.formats.graphs.unmarked.edge_headings import (
    below_headings,
    numbered_edges,
    size_rows,
    weight_cells,
)
from stab2.formats.numerals import as_count, is_count, is_number
from stab2.formats.rows import Row, Run, count_lines, spelled_out
from stab2.formats.sizes import check_declared_size, warn_if_cut
from stab2.formats.text import at, head_of, line_of, quoted, warn
from stab2.graphs.convert import from_edges
from stab2.graphs.graph import Graph
from stab2.graphs.limits import MAX_VERTICES, check_size
from stab2.runtime.arrays import Integers, distinct

OPTIONS = ("header", "noheader", "0", "1", "names", "nocount")

_AS_NAME = {"edgelist:names": "takes it for a name"}
_AS_EDGES = {"edgelist": "takes the first two cells of each line"}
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
_DATA = re.compile(r"[ \t,;]\{('.*)?\}")
_WEIGHT_IN_DATA = re.compile(r"'weight': (?:np\.\w+\()?([^,})]*)")
_NUMBER_IN_DATA = re.compile(r"'([^'\n]{1,80}+)': (?:np\.\w++\()?-?[0-9]")

# The labels, the edges as the file has them, and the positions of their ends.
_Listing = tuple[Sequence[Hashable], NumberedEdges, Integers]


def is_rudy(rows: list[Row]) -> bool:
    """Tell whether ``N M`` stands above just M lines ``U V WEIGHT`` on the vertices 1 to N."""
    if len(rows) < 2 or len(rows[0].cells) != 2 or not rows[0].is_counts():
        return False
    n, m = map(int, rows[0].cells)
    return count_lines(rows) == 1 + m and all(
        len(cells) == 3
        and cells[0] != cells[1]
        and all(0 < (as_count(v) or 0) <= n for v in cells[:2])
        for _, cells in rows[1:]
    )


def from_edge_list(
    rows: list[Row], text: str, options: Collection[str] = (), *, certain: bool = False
) -> Graph:
    """Return the graph of an edge list.

    ``certain`` means that the user named the format, so that odd columns need raise no doubt.
    """
    table = list(map(_without_connector, rows))
    rows = _one_edge_a_row(body := below_headings(table, options))
    has_weights = rows is body and any(len(row.cells) > 2 for row in table)
    if has_weights and weights_matter():
        # A weight that is no number would be reported as a line that is no edge.
        for row in (row for row in rows if len(row.cells) == 3 and not isinstance(row, Run)):
            weight_value(row.cells[2], row.line)
    labels, edges, positions = _edges(rows, text, options, certain)
    graph = from_edges(labels, positions)

    def links() -> list[Link]:
        cells = weight_cells(table, options)
        cells = cells[len(cells) - len(edges) :]
        words = _in_dictionaries(text, cells) if "{'" in text or " {}" in text else cells
        found = edges.links(positions, (word for word, _ in words))
        if words is cells:
            require_all_or_none(found)
        warn_if_weight_cut(text, found)
        return found

    return weighed(graph, links) if has_weights else graph


def _in_dictionaries(
    text: str, cells: list[tuple[str | None, int]]
) -> list[tuple[str | None, int]]:
    """Return the weights, where networkx has written them as in ``1 2 {'weight': 3}``."""
    lines, found = text.split("\n"), []
    if "'weight'" not in text and (other := _NUMBER_IN_DATA.search(text)):
        doubt_unused_attribute(other[1], line_of(text, other.start()))
    for word, number in cells:
        if data := _DATA.search(lines[number - 1]):
            word = (weight := _WEIGHT_IN_DATA.search(data[0])) and weight[1]
        found.append((word, number))
    return found


def _edges(rows: list[Row], text: str, options: Collection[str], certain: bool) -> _Listing:
    if not rows:
        raise FormatError("there are no edges")
    check_size(0, count_lines(rows))
    for line, cells in rows:
        if not all(cells[:2]):
            raise at(line, "a vertex is missing")
    if not certain and all(len(row.cells) == 1 for row in rows):
        cause = "no line has two vertices, so this is not a graph in any known format"
        raise at(rows[0].line, cause)
    names = [(line, end) for line, cells in rows for end in cells[:2] if as_count(end) is None]
    runs = [row for row in rows if isinstance(row, Run)]
    ends = sum(min(len(row.cells), 2) for row in rows) + 2 * (count_lines(runs) - len(runs))
    words = len(names) + sum(2 * (run.size - 1) for run in runs if not is_count(run.cells[0]))
    if "names" in options or 2 * words >= ends:
        return _named(rows, text, options, certain)
    for line, name in names[:1]:
        raise at(line, f"{quoted(name)} is not a vertex number like the others{advice(_AS_NAME)}")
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
    pairs = [
        Row(line, cells[i : i + 2])
        for line, cells in spelled_out(rows)
        for i in range(0, len(cells), 2)
    ]
    return pairs if len(pairs) == 1 + int(rows[0].cells[1]) else rows


def _check_columns(rows: list[Row], text: str, certain: bool, has_size: bool) -> None:
    """Refuse rows that are not all edges of one shape, or lone vertices."""
    edges = [row for row in rows if len(row.cells) > 1]
    if edges and len(rows[-1].cells) == 1:
        is_known = any(row.mentions(rows[-1].cells[0], 2) for row in edges)
        if is_known or not text.endswith("\n"):
            raise at(rows[-1].line, "the last edge has one end only: the file may be truncated")
    widths = Counter(len(row.cells) for row in edges)
    for run in (row for row in edges if isinstance(row, Run)):
        widths[len(run.cells)] += run.size - 1
    width = widths.most_common(1)[0][0] if edges else 0
    for line, cells in () if certain else edges:
        if len(cells) != width:
            raise at(
                line,
                f"this line has {len(cells)} cells, and others have {width}{advice(_AS_EDGES)}",
            )
    edges = [row for row in edges if len(row.cells) > 2]
    odd = next(
        (
            row
            for row in edges
            if width > 3 or not all(is_number(cell.replace(",", ".")) for cell in row.cells[2:])
        ),
        None,
    )
    if odd and not certain:
        shown = quoted(" ".join(odd.cells))
        if not _has_attributes(edges, text):
            raise at(
                odd.line, f"{shown} is no edge, and no row of a square matrix{advice(_AS_EDGES)}"
            )
        warn(
            odd.line,
            f"took {shown} for an edge with attributes{advice({'edgelist': 'confirms it'})}",
        )
    # A size line has counted such an edge as one.
    doubtful = [] if has_size or weights_matter() else edges
    for line in filter(None, map(_line_of_weight_zero, doubtful)):
        warn(line, "stable sets ignore edge weights, so a weight of 0 still makes an edge")
        break


def _has_attributes(edges: list[Row], text: str) -> bool:
    """Tell whether the cells after two vertex numbers cannot be further vertices or entries."""
    if not all(is_count(cell) for row in edges for cell in row.cells[:2]):
        return False
    is_konect = re.match(r"% ?a?sym\b", text) is not None
    are_words = all(any(cell[:1].isalpha() for cell in row.cells[2:]) for row in edges)
    is_tall = len(edges) > 2 * len(edges[0].cells)
    return is_konect or are_words or (is_tall and not all(row.is_counts() for row in edges))


def _line_of_weight_zero(row: Row) -> int | None:
    if isinstance(row, Run):
        is_numbered = is_count(row.cells[0])
        weights = (
            row.numbers[:, 2]
            if is_numbered
            else np.fromiter(map(float, islice(row.words(), 2, None, 3)), float)
        )
        return next(iter((row.line + np.flatnonzero(weights == 0)).tolist()), None)
    return row.line if re.fullmatch(r"[-+0.,]*+([eE][-+]?[0-9]*+)?", row.cells[2]) else None


def _named(rows: list[Row], text: str, options: Collection[str], certain: bool) -> _Listing:
    first, rest = rows[0], rows[1:]
    may_be_size = "noheader" not in options and len(first.cells) == 2 and first.is_counts()
    is_above_words = bool(rest) and not any(is_number(row.cells[0]) for row in rest)
    has_size = may_be_size and ("header" in options or is_above_words)
    rows = rest if has_size else rows
    _check_columns(rows, text, certain, has_size)
    position: dict[str, int] = defaultdict(count().__next__)
    edges = NumberedEdges()
    for row in rows:
        if isinstance(row, Run):
            names, pairs = row.named_ends()
            edges.add_lines(np.array([position[name] for name in names])[pairs], row.line)
            continue
        for name in () if certain else filter(_NO_NAME.fullmatch, row.cells[:2]):
            raise at(row.line, f"{quoted(name)} does not look like a vertex{advice(_AS_NAME)}")
        ends = [position[cell] for cell in row.cells[:2]]
        if len(ends) == 2:
            edges.add(ends[0], ends[1], row.line)
    if has_size:
        n, m = map(int, first.cells)
        check_declared_size(n, m, first.line)
        edges.check_count(m, first.line, "edgelist", options)
        if n != len(position):
            raise at(first.line, f"{n} vertices are declared, but {len(position)} are named")
    check_size(len(position))
    return as_labels(list(position)), edges, edges.pairs


def _numbered(rows: list[Row], text: str, options: Collection[str], certain: bool) -> _Listing:
    start = 0 if "noheader" in options else size_rows(rows, "header" in options)
    size = [as_count(cell) or 0 for row in rows[:start] for cell in row.cells]
    if not size and (octave := _OCTAVE_SIZE.search(head_of(text))):
        size = [int(octave[2]), int(octave[1])]
    if size:
        check_declared_size(size[0], size[-1], rows[0].line)
    body = rows[start:]
    _check_columns(body, text, certain, has_size=len(size) > 1)
    edges = numbered_edges(body)
    vertices = (
        edges if len(edges) == count_lines(body) else numbered_edges(body, with_lone_vertices=True)
    )
    if len(size) > 1:
        edges.check_count(size[-1], rows[0].line, "edgelist", options)
    elif snap := _SNAP_SIZE.search(head_of(text)):
        edges.check_count(int(snap[2]), line_of(text, snap.start()), "edgelist", options)
    present = distinct(vertices.pairs)
    if len(edges):
        warn_if_cut(text, edges.line(len(edges) - 1), edges.pairs[-1, 1], present[-1])
    first = 0 if "0" in options or (0 in present and "1" not in options) else 1
    n = size[0] if size else int(present[-1]) + 1 - first
    is_range = "0" in options or "1" in options
    if (
        size
        and not is_range
        and len(size) > 1
        and len(present) <= n < present.max(initial=0) + 1 - first
    ):
        # The numbers are just names. Vertices that none names get the least that are free.
        free = np.setdiff1d(np.arange(first, first + 2 * n), present)[: n - len(present)]
        if len(present) == n or "header" in options:
            return _on_numbers(distinct(np.append(present, free)), edges)
    if (
        not size
        and not is_range
        and _are_names(len(present), first, n, text, rows[0].line, options)
    ):
        return _on_numbers(present, edges)
    check_size(n)
    vertices.check_range(first, n)
    return range(first, first + n), edges, edges.pairs - first


def _on_numbers(vertices: Integers, edges: NumberedEdges) -> _Listing:
    check_size(len(vertices))
    return vertices.tolist(), edges, np.searchsorted(vertices, edges.pairs)


def _are_names(
    present: int, first: int, n: int, text: str, line: int, options: Collection[str]
) -> bool:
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
    # These two are common on long lists, and work without being tried.
    format = f"--input-format edgelist:{''.join(f'{option},' for option in options)}"
    if n > 2 * present:
        hint = f"; {format}{first} adds them" if n <= MAX_VERTICES else ""
        warn(line, f"{missing}, and are not vertices{hint}")
    elif n > present:
        check_size(n)
        warn(line, f"{missing}, and are isolated vertices; {format}names omits them")
    return n > 2 * present
