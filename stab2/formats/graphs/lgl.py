"""LGL, the format of the Large Graph Layout, which igraph reads.

A *head* line names a vertex. Each line below it is a neighbour, with or without a weight::

    # a
    b
    c 0.5
    # b
    c
"""

import re
from collections.abc import Iterator

from stab2.formats.advice import advice
from stab2.formats.cells import as_labels
from stab2.formats.graphs.edge_weights import Link, attach_edge_weights
from stab2.formats.graphs.edges import from_edges_and_arcs
from stab2.formats.graphs.igraph_readers import read_with_igraph
from stab2.formats.numerals import is_count, is_number
from stab2.formats.text import numbered_lines, warn
from stab2.graphs.graph import Graph
from stab2.runtime.compression import unpacked_name

# A head line, such as "# a".
_HEAD = re.compile(r"#[ \t]*+[^\s#]++")
# This many lines are examined, which are enough for a head to occur as a neighbour too.
_SAMPLE_LINES = 1000


def is_lgl(text: str, path: str) -> bool:
    """Tell whether the lines with ``#`` are heads of LGL, rather than comments in an edge list.

    Where both readings are possible, this takes the likelier one and warns.
    """
    lines = [line for _, line in numbered_lines(text)][:_SAMPLE_LINES]
    if not lines or not _HEAD.fullmatch(lines[0]):
        return False
    heads = {line[1:].strip() for line in lines if _HEAD.fullmatch(line)}
    rows = [line.split() for line in lines if not _HEAD.fullmatch(line)]
    if not all(map(_may_be_neighbour, rows)):
        return False
    if unpacked_name(path.lower()).endswith(".lgl"):
        return True
    if not rows:
        return False
    # A word above numbered vertices is a comment, such as "# edges".
    if all(is_count(row[0]) for row in rows) and not all(map(is_count, heads)):
        return False

    # It speaks for LGL that a head is also a neighbour, and against it that a weight is an integer,
    # which may as well be the second end of an edge.
    head_is_neighbour = any(row[0] in heads for row in rows)
    may_be_edges = any(len(row) == 2 and is_count(row[1]) for row in rows)
    if head_is_neighbour and not may_be_edges:
        return True
    if (head_is_neighbour and len(heads) > 1) or not may_be_edges:
        hint = advice({"lgl": "confirms it", "edgelist": "takes them for comments"})
        warn(1, f"read as LGL, though the lines with # may be comments{hint}")
        return True
    hint = advice({"lgl": "takes them so", "edgelist": "confirms it"})
    warn(1, f"the lines with # are taken for comments, though they may be LGL's{hint}")
    return False


def from_lgl(text: str) -> Graph:
    r"""Return the graph of an LGL file.

    Examples
    --------
    >>> from_lgl("# a\nb\nc 0.5\n").labels
    ('a', 'b', 'c')
    """
    # igraph does not get the weights. It would round them, and stop at one that is not a number.
    lines = [
        (number, line if line[0] == "#" else line.split()[0])
        for number, line in numbered_lines(text)
    ]
    parsed = read_with_igraph("Lgl", lines, weights=False)
    names = parsed.vs["name"]
    graph = from_edges_and_arcs(as_labels(names), edges=parsed.get_edgelist(), format="lgl")
    return attach_edge_weights(graph, lambda: _links(text, names))


def _may_be_neighbour(words: list[str]) -> bool:
    """Tell whether a line is a name alone, or a name and a number."""
    return len(words) <= 2 and words[0][0] != "#" and all(map(is_number, words[1:]))


def _links(text: str, names: list[str]) -> Iterator[Link]:
    """Yield a link for each line. That of a head is a loop, and so will be dropped."""
    position = {name: i for i, name in enumerate(names)}
    head = ""
    for number, line in numbered_lines(text):
        words = line.removeprefix("#").split()
        if line[0] == "#":
            head = words[0]
        weight = words[1] if len(words) > 1 else None
        yield Link(position[head], position[words[0]], weight, number)
