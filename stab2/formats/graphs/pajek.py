"""Pajek's networks, which igraph reads, once the attributes that could stop it are taken out.

A file consists of sections, whose headings start with a star::

    *Vertices 3
    1 "a"
    2 "b"
    3 "c"
    *Edges
    1 2 0.5
    *Arcslist
    2 3
    3 2

A *two-mode* network is bipartite. Its heading ``*Vertices N K`` says that the first K vertices are
one side. Its ``*Matrix`` has a row for each of those, and a column for each of the others.
"""

import re
from collections.abc import Collection, Hashable, Iterator, Sequence
from typing import NamedTuple

from stab2.errors import FormatError
from stab2.formats.cells import as_labels
from stab2.formats.graphs.edge_weights import Link, attach_edge_weights, weight_value
from stab2.formats.graphs.edges import from_edges_and_arcs
from stab2.formats.graphs.igraph_readers import read_with_igraph
from stab2.formats.numerals import count, is_count, rationals
from stab2.formats.sizes import check_declared_size, warn_if_truncated
from stab2.formats.text import Line, at, is_comment, numbered_lines, quoted, warn
from stab2.graphs.graph import Graph

# The start of the heading "*Vertices 3".
_VERTICES_HEADING = re.compile(r"^[ \t]*+\*vertices[ \t]++[0-9]", re.IGNORECASE | re.MULTILINE)
# The number and the label at the start of a vertex's line, such as: 1 "New York"
_NUMBER_AND_LABEL = re.compile(r'[0-9]++(?:\s++(?:"[^"]*+"|\S++))?')
# The name of an edge's attribute, such as the c of "1 2 c Blue". It may stand where a weight would.
_ATTRIBUTE_NAME = re.compile(r"[aclpsw]|ap|[ahk][12]|fos|font|l[acpr]|lphi", re.IGNORECASE)

# The headings of sections with undirected edges.
_EDGE_SECTIONS = ("*edges", "*edgeslist")
# The headings of sections with arcs.
_ARC_SECTIONS = ("*arcs", "*arcslist", "*matrix")
# The headings of what a project file holds besides its network.
_IGNORED_SECTIONS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


class _Section(NamedTuple):
    """A section as igraph gets it: the heading in lower case, and the rows without attributes."""

    line: int
    heading: str
    rows: list[Line]


def is_pajek(text: str) -> bool:
    """Tell whether ``text`` has Pajek's line ``*Vertices N``."""
    return _VERTICES_HEADING.search(text) is not None


def from_pajek(text: str, options: Collection[str] = ()) -> Graph:
    r"""Return the graph of a Pajek file, with the labels if all are distinct, else the numbers.

    Examples
    --------
    >>> from_pajek("*Vertices 4\n*Edges\n1 2\n2 3\n").labels
    (1, 2, 3, 4)
    """
    vertices, *sections = _split_sections(text)
    size_words = vertices.heading.split()[1:]
    n = count(size_words[0], vertices.line)
    first_side = count(size_words[1], vertices.line) if len(size_words) > 1 else None
    check_declared_size(n, m=0, line=vertices.line)
    if not sections:
        warn(vertices.line, "no section of edges or arcs follows, so the file may be truncated")
    labels = _labels(vertices, n)

    edges: list[tuple[int, int]] = []
    arcs: list[tuple[int, int]] = []
    for section in sections:
        if section.heading == "*matrix":
            _check_matrix(section, n, first_side)
        elif section.rows:
            last_line, last_row = section.rows[-1]
            last_word = last_row.split()[-1]
            if is_count(last_word):
                warn_if_truncated(text, last_line, last_vertex=int(last_word), largest=n)
        # Each section is read alone, since igraph would give all the direction of the last.
        headings = [(vertices.line, vertices.heading), (section.line, section.heading)]
        part = read_with_igraph("Pajek", headings + section.rows)
        if part.is_directed():
            arcs += part.get_edgelist()
        else:
            edges += part.get_edgelist()
    graph = from_edges_and_arcs(labels, edges=edges, arcs=arcs, format="pajek", options=options)
    return attach_edge_weights(graph, lambda: _links(text, sections, first_column=first_side or 0))


def _labels(vertices: _Section, n: int) -> Sequence[Hashable]:
    """Return the labels if each vertex has one of its own, and otherwise the numbers."""
    parsed = read_with_igraph("Pajek", [(vertices.line, vertices.heading), *vertices.rows]).vs
    names = parsed["name"] if "name" in parsed.attributes() else []
    if len(set(names) - {""}) == n:
        return as_labels(names)
    return range(1, n + 1)


def _split_sections(text: str) -> list[_Section]:
    """Return the section of the vertices, and then those of the edges and arcs."""
    sections: list[_Section] = []
    kind = ""  # the first word of the current heading
    for number, line in numbered_lines(text):
        if line[0] == "*":
            kind = _read_heading(line.split(), number, sections, previous_kind=kind)
        elif is_comment(line) or not sections or kind in _IGNORED_SECTIONS:
            continue
        elif kind == "*vertices":
            vertex = _NUMBER_AND_LABEL.match(line)
            sections[-1].rows.append((number, vertex[0] if vertex else line))
        else:
            words = _words_of_links(line)
            if kind in ("*edges", "*arcs"):
                words = words[:2]
            # igraph would skip an empty line, but it reports the question mark.
            sections[-1].rows.append((number, " ".join(words) or "?"))
    if not sections:
        raise FormatError("there is no line '*Vertices N'")
    return sections


def _read_heading(words: list[str], line: int, sections: list[_Section], previous_kind: str) -> str:
    """Append a section if the heading starts one of the network, and return the heading's kind."""
    kind, _, _ = words[0].lower().partition(":")  # The number of a relation may follow: *Edges:1
    if kind == "*vertices" and previous_kind in _IGNORED_SECTIONS:
        return previous_kind  # A partition and its like have such a line of their own.
    if not sections:
        # Any other heading above the vertices is skipped, as a title would be.
        if kind == "*vertices" and len(words) > 1:
            heading = f"{kind} {words[1]}"
            if len(words) > 2 and is_count(words[2]):
                heading += f" {words[2]}"
            sections.append(_Section(line, heading, rows=[]))
    elif kind in _EDGE_SECTIONS + _ARC_SECTIONS:
        sections.append(_Section(line, kind, rows=[]))
    elif kind in ("*network", "*vertices"):
        raise at(line, "there are several graphs, and one is expected")
    elif kind not in _IGNORED_SECTIONS:
        raise at(line, f"{quoted(words[0])} is not a section of a Pajek network")
    return kind


def _words_of_links(line: str) -> list[str]:
    """Return the words of a line of edges or arcs, without the number of a relation: "2: 1 3"."""
    words = line.split()
    return words[1:] if words[0].endswith(":") else words


def _check_matrix(section: _Section, n: int, first_side: int | None) -> None:
    """Refuse a matrix of the wrong shape, which igraph would fill up with zeros or cut off."""
    height = n if first_side is None else first_side
    width = n if first_side is None else n - first_side
    for number, row in section.rows:
        entries = rationals(row.split(), number)
        if len(entries) != width:
            raise at(number, f"this row has {len(entries)} entries, and {width} are declared")
    if len(section.rows) != height:
        cause = f"the matrix has {len(section.rows)} rows of {height}: the file may be truncated"
        raise at(section.line, cause)


def _links(text: str, sections: list[_Section], first_column: int) -> Iterator[Link]:
    """Yield the edges and arcs with their weights. A matrix's columns start at ``first_column``."""
    lines = text.split("\n")
    for section in sections:
        if section.heading == "*matrix":
            yield from _links_of_matrix(section, first_column)
            continue
        is_arc = section.heading in _ARC_SECTIONS
        is_list = section.heading.endswith("list")  # A list of neighbours has no weights.
        for number, row in section.rows:
            weight = None if is_list else _weight_in(lines[number - 1])
            # igraph ignores a minus sign before a vertex in a list, so it is dropped here too.
            u, *neighbours = (count(word.lstrip("-"), number) - 1 for word in row.split())
            for v in neighbours:
                yield Link(u, v, weight, number, is_arc)


def _links_of_matrix(section: _Section, first_column: int) -> Iterator[Link]:
    for u, (number, row) in enumerate(section.rows):
        for v, word in enumerate(row.split(), first_column):
            if weight_value(word, number):
                yield Link(u, v, word, number, is_arc=True)


def _weight_in(line: str) -> str | None:
    """Return the word after the two ends of an edge, unless it is the name of an attribute."""
    words = _words_of_links(line)
    if len(words) < 3 or _ATTRIBUTE_NAME.fullmatch(words[2]):
        return None
    return words[2]
