"""Adjacency lists: ``1: 2 3`` from the House of Graphs and showg, or networkx's ``1 2 3``."""

import re
from collections.abc import Collection, Iterator
from itertools import islice, pairwise

from stab2.errors import FormatError
from stab2.formats.advice import undirected_advice
from stab2.formats.cells import as_labels
from stab2.formats.numerals import is_count, is_number
from stab2.formats.rows import Row, Run, spelled_out
from stab2.formats.text import at, head_of, is_comment, numbered_lines, quoted
from stab2.graphs.convert import from_edges
from stab2.graphs.graph import Graph
from stab2.graphs.limits import check_size
from stab2.runtime.arrays import distinct

_ENTRY = re.compile(r"""[{\s]*+["']?([^\s:,;"']++)["']?\s*+:(?!\S*+:)([^:]*+)""")
_NAME = re.compile(r"""[^\s,;\[\](){}"']+""")
_SAMPLE_LINES = 20  # enough to outvote a title
_KNOWN_INVARIANT = re.compile(
    r"^[ \t]*+(?:Acyclic|Average\sDegree|Bipartite|(?:Chromatic|Clique|Independence)\sNumber"
    r"|Number\sof\s(?:Edges|Vertices))\s?:",
    re.IGNORECASE | re.MULTILINE,
)
_INVARIANT = re.compile(r"^[ \t]*+[A-Za-z][^:\n]*+:.*", re.MULTILINE)


def without_invariants(text: str) -> str:
    """Blank the lines such as ``Girth: 5`` that the House of Graphs puts below each graph."""
    head = head_of(text)
    # Where the lists themselves start with names, such a line may be one of them.
    is_export = _KNOWN_INVARIANT.search(head) and re.search(r"(?m)^\s*+(?:[0-9]|[:?-~]++$)", head)
    return _INVARIANT.sub("", text) if is_export else text


def has_colons(text: str) -> bool:
    """Tell whether most of the first lines are a vertex, a colon and neighbours."""
    sample = [_ENTRY.fullmatch(line) for _, line in islice(_lines(text), _SAMPLE_LINES)]
    heads = [entry[1] for entry in sample if entry]
    if heads and heads[0] in ("0", "1"):
        return 3 * len(heads) >= len(sample)
    return 2 * len(heads) > len(sample) > 1 and sample[-1] is not None


def colon_rows(text: str) -> list[Row]:
    """Return each list as a row that starts with its vertex."""
    lists: list[tuple[int, list[str]]] = []
    is_open, declared = False, None
    has_semicolons = bool(re.search(r";[ \t]*+$", text, re.MULTILINE))
    for number, line in _lines(text):
        if entry := _ENTRY.fullmatch(line):
            lists.append((number, [entry[1], *_NAME.findall(entry[2])]))
        elif is_open:  # showg wraps a long list, and ends it with a semicolon.
            lists[-1][1].extend(_NAME.findall(line))
        elif lists and _NAME.search(line) and not re.match(r"graph\b", line, re.IGNORECASE):
            raise at(number, f"expected 'VERTEX: NEIGHBOURS', not {quoted(line)}")
        else:
            declared = (number, int(line)) if is_count(line) else declared
            continue
        is_open = has_semicolons and not line.endswith(";")
    if declared and declared[1] != len(lists):
        raise at(declared[0], f"{declared[1]} vertices are declared, but {len(lists)} have a list")
    return _without_title([Row(number, tuple(cells)) for number, cells in lists])


def is_adjacency_list(rows: list[Row], text: str) -> bool:
    """Tell whether a table has one row for each vertex, as no edge list with weights has."""
    rows = _without_title(rows)
    widths = [len(row.cells) for row in rows]
    if max(widths, default=0) < 2:
        return False
    # Pairs above one lone vertex may be a truncated edge list, unless networkx has signed them.
    if max(widths) == 2 and widths.count(1) < 2 and "\n# GMT " not in text:
        return False
    if any(isinstance(row, Run) and _rules_lists_out(row) for row in rows):
        return False
    rows = spelled_out(rows)
    heads = {row.cells[0] for row in rows}
    if len(heads) < len(rows) or not all(heads.issuperset(row.cells) for row in rows):
        return False
    arcs = {(row.cells[0], v) for row in rows for v in row.cells[1:]}
    is_mutual = all(u != v and (v, u) in arcs for u, v in arcs)
    return is_mutual or widths[-1] == 1


def split_graphs(rows: list[Row]) -> list[list[Row]]:
    """Split the lists wherever the first vertex comes again."""
    rows = _without_title(rows)
    if not rows:
        raise FormatError("there is no adjacency list")
    starts = [i for i, row in enumerate(rows) if row.cells[0] == rows[0].cells[0]]
    return [rows[start:stop] for start, stop in pairwise([*starts, len(rows)])]


def from_adjacency_list(rows: list[Row], options: Collection[str] = ()) -> Graph:
    """Return the graph whose vertices start the rows."""
    check_size(len(rows), sum(len(row.cells) - 1 for row in rows) // 2)
    position: dict[str, int] = {}
    for line, (vertex, *_) in rows:
        if vertex in position:
            raise at(line, f"vertex {quoted(vertex)} has a second list")
        position[vertex] = len(position)
    arcs = {}
    for u, (line, (_, *neighbours)) in enumerate(rows):
        for name in neighbours:
            if name not in position:
                cause = "it is out of range, or the file is truncated"
                raise at(line, f"the neighbour {quoted(name)} has no list of its own: {cause}")
            arcs[u, position[name]] = line
    # Lists name each edge at both ends, or each edge at one end. A mixture is damage.
    lonely = [(u, v) for u, v in arcs if (v, u) not in arcs]
    if lonely and "undirected" not in options and any(u != v and (v, u) in arcs for u, v in arcs):
        one, other = (quoted(rows[end].cells[0]) for end in lonely[0])
        cause = f"{one} has the neighbour {other}, but {other} has not {one}"
        raise at(arcs[lonely[0]], cause + undirected_advice("adjlist"))
    return from_edges(as_labels(list(position)), list(arcs))


def _rules_lists_out(run: Run) -> bool:
    """Tell whether a vertex starts two lines, so that the run need not be looked at in full."""
    is_numbered = is_count(run.cells[0])
    return len(distinct(run.numbers[:, 0]) if is_numbered else set(run.words(1))) < run.size


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in numbered_lines(text):
        if not is_comment(line):
            yield number, line.partition(" #")[0].rstrip()


def _without_title(rows: list[Row]) -> list[Row]:
    if rows and is_count(rows[-1].cells[0]):
        start = next(i for i, row in enumerate(rows) if is_number(row.cells[0]))
        if not any(row.mentions(rows[0].cells[0]) for row in rows[start:]):
            return rows[start:]
    return rows
