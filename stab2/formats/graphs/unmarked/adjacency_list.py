"""Adjacency lists: ``1: 2 3`` from the House of Graphs and showg, or networkx's ``1 2 3``.

Either form becomes one row for each vertex, with that vertex, the *head*, before its neighbours.
"""

import re
from collections.abc import Collection, Iterator
from itertools import islice, pairwise

from stab2.errors import FormatError
from stab2.formats.advice import undirected_advice
from stab2.formats.cells import as_labels
from stab2.formats.numerals import is_count, is_number
from stab2.formats.rows import Row, Run, unfolded
from stab2.formats.text import Line, at, head_of, is_comment, numbered_lines, quoted
from stab2.graphs.convert import from_edges
from stab2.graphs.graph import Graph
from stab2.graphs.limits import check_size
from stab2.runtime.arrays import distinct

# This many lines are examined for colons, which are enough to outnumber a title.
_SAMPLE_LINES = 20
# networkx starts a file with comments, and this one gives the time of writing.
_NETWORKX_COMMENT = "\n# GMT "

# A list with a colon, such as "1: 2 3" or "{'a': ['b', 'c'],".
_LIST_WITH_COLON = re.compile(
    r"""
    [{\s]*+
    ["']? (?P<head> [^\s:,;"']++ ) ["']? \s*+
    :
    (?P<neighbours> [^:]*+ )    # A second colon shows other data, such as a time of day.
    """,
    re.VERBOSE,
)
# One neighbour, such as the b of "['b', 'c']".
_NEIGHBOUR = re.compile(r"""[^\s,;\[\](){}"']+""")
# A semicolon at the end of a line, as in showg's "0 : 1 2;".
_FINAL_SEMICOLON = re.compile(r";[ \t]*+$", re.MULTILINE)
# The start of the title that showg puts above each graph: "Graph 1, order 3."
_GRAPH_TITLE = re.compile(r"graph\b", re.IGNORECASE)

# The start of a line that shows an export of the House of Graphs, such as "Average Degree:".
_KNOWN_INVARIANT = re.compile(
    r"""
    ^ [ \t]*+
    (?: Acyclic
      | Average \s Degree
      | Bipartite
      | (?: Chromatic | Clique | Independence ) \s Number
      | Number \s of \s (?: Edges | Vertices )
    )
    \s? :
    """,
    re.VERBOSE | re.IGNORECASE | re.MULTILINE,
)
# The line of any invariant, such as "Girth: 5".
_INVARIANT = re.compile(r"^[ \t]*+[A-Za-z][^:\n]*+:.*", re.MULTILINE)
# A line of the graph in such an export: it starts with a digit, or is graph6 such as "Bg".
_EXPORTED_GRAPH = re.compile(r"^\s*+(?:[0-9]|[:?-~]++$)", re.MULTILINE)


def without_invariants(text: str) -> str:
    """Blank the lines such as ``Girth: 5`` that the House of Graphs puts below each graph."""
    head = head_of(text)
    # Where the lists themselves start with names, "Bipartite: a b" may be one of them. So the text
    # must also have a graph in a form that the House of Graphs exports.
    if _KNOWN_INVARIANT.search(head) and _EXPORTED_GRAPH.search(head):
        return _INVARIANT.sub("", text)
    return text


def has_colons(text: str) -> bool:
    """Tell whether enough of the first lines are a vertex, a colon and neighbours."""
    sample = [_LIST_WITH_COLON.fullmatch(line) for _, line in islice(_lines(text), _SAMPLE_LINES)]
    heads = [match["head"] for match in sample if match]
    if heads and heads[0] in ("0", "1"):
        # That is a strong sign, so a third of the lines will do. The others may be wrapped lists.
        return 3 * len(heads) >= len(sample)
    # Titles such as "Name: karate" have this form too, so most lines need it, including the last.
    return len(sample) > 1 and 2 * len(heads) > len(sample) and sample[-1] is not None


def colon_rows(text: str) -> list[Row]:
    """Return a row for each list of the form ``VERTEX: NEIGHBOURS``."""
    lists: list[tuple[int, list[str]]] = []
    size_line = 0  # the line of a number that stands alone, which counts the vertices
    declared = 0
    # showg wraps a long list over several lines, and ends each list with a semicolon.
    has_semicolons = _FINAL_SEMICOLON.search(text) is not None
    list_goes_on = False
    for number, line in _lines(text):
        if match := _LIST_WITH_COLON.fullmatch(line):
            lists.append((number, [match["head"], *_NEIGHBOUR.findall(match["neighbours"])]))
        elif list_goes_on:
            _, cells = lists[-1]
            cells.extend(_NEIGHBOUR.findall(line))
        elif lists and _NEIGHBOUR.search(line) and not _GRAPH_TITLE.match(line):
            raise at(number, f"expected 'VERTEX: NEIGHBOURS', not {quoted(line)}")
        else:
            # This is a title, the size, or mere punctuation such as a closing brace.
            if is_count(line):
                size_line = number
                declared = int(line)
            continue
        list_goes_on = has_semicolons and not line.endswith(";")
    if size_line and declared != len(lists):
        raise at(size_line, f"{declared} vertices are declared, but {len(lists)} have a list")
    return _without_title([Row(number, tuple(cells)) for number, cells in lists])


def is_adjacency_list(rows: list[Row], text: str) -> bool:
    """Tell whether a table without colons is an adjacency list.

    In such a list every vertex is the head of exactly one row. In an edge list, with or without
    weights, that is a rare accident.
    """
    rows = _without_title(rows)
    widths = [len(row.cells) for row in rows]
    if max(widths, default=0) < 2:
        return False
    # Pairs above one lone vertex may be a truncated edge list, unless networkx wrote the file.
    if max(widths) == 2 and widths.count(1) < 2 and _NETWORKX_COMMENT not in text:
        return False
    # This is far faster than unfolding the runs, and settles the matter for most edge lists.
    if any(isinstance(row, Run) and _repeats_a_head(row) for row in rows):
        return False

    rows = unfolded(rows)
    heads = {row.cells[0] for row in rows}
    if len(heads) < len(rows) or not all(heads.issuperset(row.cells) for row in rows):
        return False
    # Either each edge is listed at both ends, or only at the first, as networkx does. Then the last
    # vertex has no neighbours left.
    arcs = {(row.cells[0], v) for row in rows for v in row.cells[1:]}
    is_symmetric = all(u != v and (v, u) in arcs for u, v in arcs)
    return is_symmetric or widths[-1] == 1


def split_graphs(rows: list[Row]) -> list[list[Row]]:
    """Split the rows into graphs. A new one starts wherever the first head comes again."""
    rows = _without_title(rows)
    if not rows:
        raise FormatError("there is no adjacency list")
    starts = [i for i, row in enumerate(rows) if row.cells[0] == rows[0].cells[0]]
    return [rows[start:stop] for start, stop in pairwise([*starts, len(rows)])]


def from_adjacency_list(rows: list[Row], options: Collection[str] = ()) -> Graph:
    """Return the graph whose vertices are the heads of the rows."""
    check_size(len(rows), sum(len(row.cells) - 1 for row in rows) // 2)
    position: dict[str, int] = {}
    for row in rows:
        head = row.cells[0]
        if head in position:
            raise at(row.line, f"vertex {quoted(head)} has a second list")
        position[head] = len(position)

    line_of_arc = {}
    for u, row in enumerate(rows):
        for name in row.cells[1:]:
            if name not in position:
                cause = "it is out of range, or the file is truncated"
                raise at(row.line, f"the neighbour {quoted(name)} has no list of its own: {cause}")
            line_of_arc[u, position[name]] = row.line
    if "undirected" not in options:
        _check_directions(line_of_arc, rows)
    return from_edges(as_labels(list(position)), list(line_of_arc))


def _check_directions(line_of_arc: dict[tuple[int, int], int], rows: list[Row]) -> None:
    """Refuse lists that name some edges at both ends and others at one end, which shows damage."""
    one_way = next(((u, v) for u, v in line_of_arc if (v, u) not in line_of_arc), None)
    if one_way is None:
        return
    if any(u != v and (v, u) in line_of_arc for u, v in line_of_arc):
        head, neighbour = (quoted(rows[end].cells[0]) for end in one_way)
        cause = f"{head} has the neighbour {neighbour}, but {neighbour} has not {head}"
        raise at(line_of_arc[one_way], cause + undirected_advice("adjlist"))


def _repeats_a_head(run: Run) -> bool:
    """Tell whether two lines of a run start with the same vertex."""
    if is_count(run.cells[0]):
        return len(distinct(run.numbers[:, 0])) < run.size
    return len(set(run.words(width=1))) < run.size


def _lines(text: str) -> Iterator[Line]:
    """Yield the lines without comments."""
    for number, line in numbered_lines(text):
        if not is_comment(line):
            yield number, line.partition(" #")[0].rstrip()


def _without_title(rows: list[Row]) -> list[Row]:
    """Drop rows of words above numbered vertices, unless their first word is a neighbour below."""
    if not rows or not is_count(rows[-1].cells[0]):
        return rows
    start = next(i for i, row in enumerate(rows) if is_number(row.cells[0]))
    first_word = rows[0].cells[0]
    if any(row.mentions(first_word) for row in rows[start:]):
        return rows
    return rows[start:]
