"""Edge lists: numbered or named vertices, with or without headings, a size line and weights.

A row has the two ends of an edge and perhaps its weight, or a *lone vertex*, which is isolated
unless an edge has it too. The vertices are *numbered* if they are a range of integers, some of
which may not occur. They are *named* if they are just those that occur.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Sequence
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from stab2.errors import FormatError
from stab2.formats.advice import advice
from stab2.formats.cells import as_labels
from stab2.formats.graphs.edge_weights import (
    Links,
    attach_edge_weights,
    require_all_or_none,
    warn_if_weight_truncated,
    warn_of_unused_attribute,
    weight_value,
    weights_matter,
)
from stab2.formats.graphs.edges import NumberedEdges
from stab2.formats.graphs.unmarked.edge_headings import below_headings, weight_cells
from stab2.formats.graphs.unmarked.size_line import count_size_rows, numbered_edges
from stab2.formats.numerals import as_count, is_count, is_number
from stab2.formats.rows import Row, Run, count_lines, unfolded
from stab2.formats.sizes import check_declared_size, warn_if_truncated
from stab2.formats.text import at, head_of, line_of, quoted, warn
from stab2.graphs.convert import from_edges
from stab2.graphs.graph import Graph
from stab2.graphs.limits import MAX_VERTICES, check_size
from stab2.runtime.arrays import Integers, distinct

# The options that may follow "edgelist:". docs/reference/graph-files.md explains them.
OPTIONS = ("header", "noheader", "0", "1", "names", "nocount")

# For `advice`: the format that accepts any word as a vertex.
_AS_NAME = {"edgelist:names": "takes it for a name"}
# For `advice`: the format that accepts any cells after the two ends.
_AS_EDGES = {"edgelist": "takes the first two cells of each line"}

# The signs that may stand between the two ends of an edge.
_CONNECTORS = ("-", "--", "->", "<->", "|", "–")
# Two vertex numbers with such a sign and no blanks, such as 1-2 or 1->2.
_CONNECTED_PAIR = re.compile(rf"([0-9]++)(?:{'|'.join(map(re.escape, _CONNECTORS))})([0-9]++)")
# A cell that is unlikely to be the name of a vertex, and so shows that the table is something else.
_UNLIKELY_NAME = re.compile(
    r"""
      [(\[{] [^)\]}]*+      # the first half of a name in brackets, such as "(0," of "(0, 1)"
    | [^(\[{]* [)\]}]       # its second half, such as "1)"
    | - [0-9.]++            # a negative number, such as -1
    | [0-9]*+ \. [0-9]++    # a decimal, such as 0.5
    | [!-/:-@]++            # mere punctuation, such as "=>"
    """,
    re.VERBOSE,
)
# A weight of zero, such as 0, -0,0 or 0.0e+00.
_ZERO = re.compile(r"[-+0.,]*+([eE][-+]?[0-9]*+)?")

# The comment of a SNAP file that gives its size, such as "# Nodes: 34 Edges: 78".
_SNAP_SIZE = re.compile(
    r"^# *+Nodes: *+(?P<n>[0-9]{1,18})\s++Edges: *+(?P<m>[0-9]{1,18})", re.MULTILINE
)
# The comments that give the size of a sparse matrix of Octave: "# nnz: 78" above "# rows: 34".
_OCTAVE_SIZE = re.compile(r"^# nnz: (?P<m>[0-9]{1,18})\n# rows: (?P<n>[0-9]{1,18})$", re.MULTILINE)
# The start of a file of KONECT, "% sym" or "% asym". Its edges may have a weight and a time.
_KONECT_START = re.compile(r"% ?a?sym\b")
# The number of vertices in a title or a comment.
_ORDER_IN_WORDS = re.compile(
    r"""
      \b (?: n [ ]? = | (?: nodes | vertices ) [ ]? [=:] ) [ ]? ([0-9]{1,18}) \b  # n = 7, nodes: 7
    | \b ([0-9]{1,18}) [ ] (?: vertices | nodes ) \b                              # 7 vertices
    """,
    re.VERBOSE | re.IGNORECASE,
)
# That remark is sought in this many characters at the start of a file.
_REMARK_CHARACTERS = 2000

# The dictionary that networkx writes after an edge, such as " {}" or " {'weight': 3}".
_EDGE_DATA = re.compile(r"[ \t,;]\{('.*)?\}")
# The weight in such a dictionary: the 3 of "'weight': 3" or of "'weight': np.float64(3)".
_WEIGHT_IN_DATA = re.compile(r"'weight': (?:np\.\w+\()?([^,})]*)")
# The key of any number in such a dictionary, such as "'capacity': 3".
_NUMBER_IN_DATA = re.compile(r"'([^'\n]{1,80}+)': (?:np\.\w++\()?-?[0-9]")


class _Listing(NamedTuple):
    """The vertices and the edges of a list, before they become a graph."""

    labels: Sequence[Hashable]
    #: The edges with their lines, in the order of the file.
    edges: NumberedEdges
    #: The positions in ``labels`` of the two ends of each edge.
    positions: Integers


def is_rudy(rows: list[Row]) -> bool:
    """Tell whether ``N M`` stands above just M lines ``U V WEIGHT`` on the vertices 1 to N.

    This is the format of the generator rudy, and of most max-cut instances. A small file of this
    kind might pass for METIS or for an adjacency list, but hardly the other way round.
    """
    if len(rows) < 2 or len(rows[0].cells) != 2 or not rows[0].is_counts():
        return False
    n, m = map(int, rows[0].cells)
    if count_lines(rows) != 1 + m:
        return False
    for _, cells in rows[1:]:
        if len(cells) != 3 or cells[0] == cells[1]:
            return False
        if not all(0 < (as_count(end) or 0) <= n for end in cells[:2]):
            return False
    return True


def from_edge_list(
    rows: list[Row], text: str, options: Collection[str] = (), *, format_is_given: bool = False
) -> Graph:
    """Return the graph of an edge list.

    ``format_is_given`` means that the user named the format. Then odd columns and names are
    accepted, whereas otherwise they suggest that the file is no edge list at all.
    """
    table = list(map(_without_connector, rows))
    body = below_headings(table, options)
    showg_rows = _split_showg_rows(body)
    if showg_rows is not None:
        body = showg_rows
    has_weights = showg_rows is None and any(len(row.cells) > 2 for row in table)
    if has_weights and weights_matter():
        _check_weights_are_numbers(body)

    listing = _read_listing(body, text, options, format_is_given)
    graph = from_edges(listing.labels, listing.positions)
    if not has_weights:
        return graph
    return attach_edge_weights(graph, lambda: _links(listing, table, text, options))


def _without_connector(row: Row) -> Row:
    """Turn ``1 -- 2`` and ``1-2`` into two cells."""
    line, cells = row
    if len(cells) > 2 and cells[1] in _CONNECTORS:
        return Row(line, (cells[0], *cells[2:]))
    pair = _CONNECTED_PAIR.fullmatch(cells[0]) if len(cells) == 1 else None
    return Row(line, pair.groups()) if pair else row


def _split_showg_rows(rows: list[Row]) -> list[Row] | None:
    """Return a row for each edge if the rows come from nauty's ``showg -e``, or else None.

    That writes ``N M``, and then M edges with several in a line.
    """
    if len(rows) < 2 or len(rows[0].cells) != 2 or len(rows[1].cells) < 4:
        return None
    if not is_count(rows[0].cells[1]) or any(len(row.cells) % 2 for row in rows):
        return None
    m = int(rows[0].cells[1])
    pairs = [
        Row(line, cells[i : i + 2])
        for line, cells in unfolded(rows)
        for i in range(0, len(cells), 2)
    ]
    return pairs if len(pairs) == 1 + m else None


def _read_listing(
    rows: list[Row], text: str, options: Collection[str], format_is_given: bool
) -> _Listing:
    """Read the vertices as names if at least half of the ends are not numbers, else as numbers."""
    if not rows:
        raise FormatError("there are no edges")
    check_size(n=0, m=count_lines(rows))
    for line, cells in rows:
        if not all(cells[:2]):
            raise at(line, "a vertex is missing")
    if not format_is_given and all(len(row.cells) == 1 for row in rows):
        cause = "no line has two vertices, so this is not a graph in any known format"
        raise at(rows[0].line, cause)

    names = [(line, end) for line, cells in rows for end in cells[:2] if as_count(end) is None]
    name_count = len(names)
    end_count = sum(min(len(row.cells), 2) for row in rows)
    # These counts have only the first line of each run so far.
    for run in (row for row in rows if isinstance(row, Run)):
        further_ends = 2 * (run.size - 1)
        end_count += further_ends
        if not is_count(run.cells[0]):
            name_count += further_ends

    if "names" in options or 2 * name_count >= end_count:
        return _read_named(rows, text, options, format_is_given)
    if names:  # A few words among numbers are more likely damage than names.
        line, name = names[0]
        raise at(line, f"{quoted(name)} is not a vertex number like the others{advice(_AS_NAME)}")
    return _read_numbered(rows, text, options, format_is_given)


# Named vertices.


def _read_named(
    rows: list[Row], text: str, options: Collection[str], format_is_given: bool
) -> _Listing:
    first = rows[0]
    has_size = _is_size_above_names(first, rows[1:], options)
    body = rows[1:] if has_size else rows
    _check_columns(body, text, format_is_given=format_is_given, has_edge_count=has_size)

    # A name gets the next position when it is first looked up.
    position: dict[str, int] = defaultdict(count().__next__)
    edges = NumberedEdges()
    for row in body:
        if isinstance(row, Run):
            names, pairs = row.named_ends()
            positions = np.array([position[name] for name in names])
            edges.add_lines(positions[pairs], row.line)
            continue
        ends = []
        for name in row.cells[:2]:
            if not format_is_given and _UNLIKELY_NAME.fullmatch(name):
                raise at(row.line, f"{quoted(name)} does not look like a vertex{advice(_AS_NAME)}")
            ends.append(position[name])
        if len(ends) == 2:
            edges.add(ends[0], ends[1], row.line)

    if has_size:
        n, m = map(int, first.cells)
        check_declared_size(n, m, first.line)
        edges.check_count(m, first.line, "edgelist", options)
        if n != len(position):
            raise at(first.line, f"{n} vertices are declared, but {len(position)} are named")
    check_size(len(position))
    return _Listing(as_labels(list(position)), edges, edges.pairs)


def _is_size_above_names(first: Row, rest: list[Row], options: Collection[str]) -> bool:
    """Tell whether the first row is the size ``N M``, and not an edge between named vertices.

    Unless an option decides, two counts are the size if no other row starts with a number.
    """
    if "noheader" in options or len(first.cells) != 2 or not first.is_counts():
        return False
    if "header" in options:
        return True
    return bool(rest) and not any(is_number(row.cells[0]) for row in rest)


# Numbered vertices.


def _read_numbered(
    rows: list[Row], text: str, options: Collection[str], format_is_given: bool
) -> _Listing:
    first_line = rows[0].line
    n, m, body = _split_off_size(rows, text, options)
    _check_columns(body, text, format_is_given=format_is_given, has_edge_count=m is not None)
    edges = numbered_edges(body)
    if m is not None:
        edges.check_count(m, first_line, "edgelist", options)
    elif snap := _SNAP_SIZE.search(head_of(text)):
        edges.check_count(int(snap["m"]), line_of(text, snap.start()), "edgelist", options)

    has_lone_vertices = len(edges) != count_lines(body)
    all_rows = numbered_edges(body, with_lone_vertices=True) if has_lone_vertices else edges
    present = distinct(all_rows.pairs)
    if len(edges):
        last_line = edges.line(len(edges) - 1)
        warn_if_truncated(text, last_line, last_vertex=edges.pairs[-1, 1], largest=present[-1])

    # The vertices are a range from 0 or 1, unless the numbers turn out to be mere names.
    first = 0 if "0" in options or (0 in present and "1" not in options) else 1
    range_is_given = "0" in options or "1" in options
    if n is None:
        n = int(present[-1]) + 1 - first
        if not range_is_given and _omits_gaps(len(present), first, n, text, first_line, options):
            return _listing_on(present, edges)
    elif m is not None and not range_is_given:
        vertices = _arbitrary_vertices(present, first, n, header_is_given="header" in options)
        if vertices is not None:
            return _listing_on(vertices, edges)
    check_size(n)
    all_rows.check_range(first, n)
    return _Listing(range(first, first + n), edges, edges.pairs - first)


def _split_off_size(
    rows: list[Row], text: str, options: Collection[str]
) -> tuple[int | None, int | None, list[Row]]:
    """Return the numbers of vertices and of edges, where they are declared, and the other rows."""
    size_rows = 0
    if "noheader" not in options:
        size_rows = count_size_rows(rows, header_is_given="header" in options)
    numbers = [as_count(cell) or 0 for row in rows[:size_rows] for cell in row.cells]
    if not numbers:
        octave = _OCTAVE_SIZE.search(head_of(text))
        if octave is None:
            return None, None, rows
        numbers = [int(octave["n"]), int(octave["m"])]
    check_declared_size(numbers[0], numbers[-1], rows[0].line)
    m = numbers[-1] if len(numbers) > 1 else None
    return numbers[0], m, rows[size_rows:]


def _arbitrary_vertices(
    present: Integers, first: int, n: int, *, header_is_given: bool
) -> Integers | None:
    """Return the n vertices if the numbers that occur go beyond the range, but are at most n.

    Then the numbers are mere names. Fewer than n are accepted only if the user has confirmed the
    size. The remaining vertices get the least numbers that are free.
    """
    exceeds_range = present.max(initial=0) >= first + n
    if not exceeds_range or len(present) > n:
        return None
    if len(present) < n and not header_is_given:
        return None
    free = np.setdiff1d(np.arange(first, first + 2 * n), present)
    return distinct(np.append(present, free[: n - len(present)]))


def _listing_on(vertices: Integers, edges: NumberedEdges) -> _Listing:
    """Return the listing whose labels are the given sorted numbers."""
    check_size(len(vertices))
    return _Listing(vertices.tolist(), edges, np.searchsorted(vertices, edges.pairs))


def _omits_gaps(
    present: int, first: int, n: int, text: str, line: int, options: Collection[str]
) -> bool:
    """Decide whether the numbers that a list without a size skips are left out of the graph.

    Of the n numbers from ``first`` on, ``present`` many occur, and the data start at ``line``.
    A remark such as "34 vertices" above that decides. Otherwise a few gaps are taken for isolated
    vertices. If most numbers are skipped, those that occur are taken for mere names.
    """
    above_data = "\n".join(text[:_REMARK_CHARACTERS].split("\n")[: line - 1])
    if remark := _ORDER_IN_WORDS.search(above_data):
        remarked_order = int(remark[1] or remark[2])
        if remarked_order == n:
            return False
        if remarked_order == present:
            return True
        warn(
            line_of(above_data, remark.start()),
            f"{quoted(remark[0])} does not fit the {present} vertices that occur; "
            "a first line 'N M' sets the size",
        )

    gaps = f"{n - present} of the numbers {first} to {first + n - 1} do not occur"
    # These warnings are common on long lists, which `advice` would read again. The two options
    # that they suggest always work, and need no trial.
    given_format = "--input-format edgelist:" + "".join(f"{option}," for option in options)
    if n > 2 * present:
        hint = f"; {given_format}{first} adds them" if n <= MAX_VERTICES else ""
        warn(line, f"{gaps}, and are not vertices{hint}")
        return True
    if n > present:
        check_size(n)
        warn(line, f"{gaps}, and are isolated vertices; {given_format}names omits them")
    return False


# The cells of each row.


def _check_columns(
    rows: list[Row], text: str, *, format_is_given: bool, has_edge_count: bool
) -> None:
    """Refuse a table unless its rows are lone vertices, or edges that all have the same shape."""
    edges = [row for row in rows if len(row.cells) > 1]
    if edges and len(rows[-1].cells) == 1:
        # A lone vertex at the end is half an edge if it is not isolated, or its line has no end.
        has_edge = any(row.mentions(rows[-1].cells[0], width=2) for row in edges)
        if has_edge or not text.endswith("\n"):
            raise at(rows[-1].line, "the last edge has one end only: the file may be truncated")
    if edges and not format_is_given:
        _check_equal_widths(edges)
        _check_cells_after_ends(edges, text)
    # A declared number of edges has already confirmed that those of weight 0 count.
    if not has_edge_count and not weights_matter():
        _warn_of_zero_weight(edges)


def _check_equal_widths(edges: list[Row]) -> None:
    """Refuse the first row that does not have the most common number of cells."""
    widths = Counter(len(row.cells) for row in edges)
    for run in (row for row in edges if isinstance(row, Run)):
        widths[len(run.cells)] += run.size - 1
    [(width, _)] = widths.most_common(1)
    for line, cells in edges:
        if len(cells) != width:
            cause = f"this line has {len(cells)} cells, and others have {width}"
            raise at(line, cause + advice(_AS_EDGES))


def _check_cells_after_ends(edges: list[Row], text: str) -> None:
    """Warn of anything after the ends but one number, or refuse it. The rows are equally wide."""
    width = len(edges[0].cells)
    if width == 2:
        return
    if width == 3:
        odd_row = next(
            (row for row in edges if not is_number(row.cells[2].replace(",", "."))), None
        )
        if odd_row is None:
            return
    else:
        odd_row = edges[0]
    shown = quoted(" ".join(odd_row.cells))
    if not _has_attributes(edges, text):
        cause = f"{shown} is no edge, and no row of a square matrix"
        raise at(odd_row.line, cause + advice(_AS_EDGES))
    hint = advice({"edgelist": "confirms it"})
    warn(odd_row.line, f"took {shown} for an edge with attributes{hint}")


def _has_attributes(edges: list[Row], text: str) -> bool:
    """Tell whether the cells after two vertex numbers cannot be further vertices or entries."""
    if not all(is_count(cell) for row in edges for cell in row.cells[:2]):
        return False
    if _KONECT_START.match(text):
        return True
    # A word among numbered vertices is neither a vertex nor an entry.
    if all(any(cell[:1].isalpha() for cell in row.cells[2:]) for row in edges):
        return True
    # A tall table is not a matrix, and one with decimals or signs has not only vertices.
    is_tall = len(edges) > 2 * len(edges[0].cells)
    return is_tall and not all(row.is_counts() for row in edges)


# Weights.


def _warn_of_zero_weight(edges: list[Row]) -> None:
    """Warn of the first weight of 0, by which the file may mean that there is no edge."""
    for row in edges:
        line = _line_of_zero_weight(row) if len(row.cells) > 2 else None
        if line is not None:
            warn(line, "stable sets ignore edge weights, so a weight of 0 still makes an edge")
            return


def _line_of_zero_weight(row: Row) -> int | None:
    if not isinstance(row, Run):
        return row.line if _ZERO.fullmatch(row.cells[2]) else None
    if is_count(row.cells[0]):
        weights = row.numbers[:, 2]
    else:
        third_cells = islice(row.words(), 2, None, 3)
        weights = np.fromiter(map(float, third_cells), float)
    zeros = np.flatnonzero(weights == 0)
    return row.line + int(zeros[0]) if len(zeros) else None


def _check_weights_are_numbers(rows: list[Row]) -> None:
    """Report a bad weight as such. `_check_columns` would only say that its line is no edge."""
    for row in rows:
        if len(row.cells) == 3 and not isinstance(row, Run):
            weight_value(row.cells[2], row.line)


def _links(listing: _Listing, table: list[Row], text: str, options: Collection[str]) -> Links:
    """Return the edges with their weights. ``table`` still has its headings and all columns."""
    cells = weight_cells(table, options)
    cells = cells[len(cells) - len(listing.edges) :]
    has_dictionaries = "{'" in text or " {}" in text
    if has_dictionaries:
        cells = _weights_in_dictionaries(cells, listing.edges.lines, text)
    links = listing.edges.links(listing.positions, cells)
    if not has_dictionaries:  # networkx writes a weight only for the edges that have one.
        require_all_or_none(links)
    warn_if_weight_truncated(text, links)
    return links


def _weights_in_dictionaries(
    cells: list[str | None], line_numbers: Integers, text: str
) -> list[str | None]:
    """Return the weights of the cells, from the text where it has ``1 2 {'weight': 3}``."""
    if "'weight'" not in text:
        unused = _NUMBER_IN_DATA.search(text)
        if unused:
            warn_of_unused_attribute(unused[1], line_of(text, unused.start()))
    lines = text.split("\n")
    weights = []
    for cell, number in zip(cells, line_numbers.tolist(), strict=True):
        data = _EDGE_DATA.search(lines[number - 1])
        if data is None:
            weights.append(cell)
        else:
            weight = _WEIGHT_IN_DATA.search(data[0])
            weights.append(weight[1] if weight else None)
    return weights
