"""GML, which networkx reads, once the attributes that could stop it are taken out.

GML consists of keys and values, and a value may be a list of further ones in brackets::

    graph [
      node [ id 1 label "a" ]
      node [ id 2 label "b" ]
      edge [ source 1 target 2 weight 0.5 ]
    ]
"""

import re
from collections.abc import Collection, Iterator

from stab2.errors import FormatError
from stab2.formats.graphs.edge_weights import Link, attach_edge_weights, warn_of_unused_attribute
from stab2.formats.graphs.networkx_graphs import from_networkx, networkx_errors
from stab2.formats.numerals import is_number
from stab2.formats.text import at, line_of
from stab2.graphs.graph import Graph

# The opening "graph [", at the start of a line or after a string, as in: Creator "x" graph [
_START = re.compile(r"(?:^[ \t]*+|\"[ \t]++)graph\s*+\[", re.IGNORECASE | re.MULTILINE)
_TOKEN = re.compile(
    r"""
      "[^"]*+"          # a string, which may span lines
    | \#.*              # a comment
    | [\[\]\n"]         # a bracket, a line end, or a quotation mark that is never closed
    | [^\s\[\]"]++      # a key or a value, such as id or -1.5
    """,
    re.VERBOSE,
)
# An integer such as -12, which networkx reads without trouble.
_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")

# The keys that networkx gets to see, by the list that they stand in.
_USED_KEYS = {
    "graph": ("directed", "node", "edge"),
    "node": ("id", "label", "weight"),
    "edge": ("source", "target"),
}
# These keys of an edge may hold numbers, but never its weight.
_STRUCTURAL_KEYS = ("source", "target", "id", "key", "directed")

# The other keys of one edge, each with the text of its value and its line.
_Attributes = dict[str, tuple[str, int]]


def is_gml(text: str) -> bool:
    """Tell whether ``text`` opens a GML graph."""
    return _START.search(text) is not None


def from_gml(text: str, options: Collection[str] = ()) -> Graph:
    """Return the graph of a GML file, with the nodes' labels if those are distinct, else ids."""
    import networkx as nx

    start = _START.search(text)
    if start is None:
        raise FormatError("there is no 'graph [', with which GML starts")
    first_line = line_of(text, start.end())
    simplifier = _Simplifier()
    body = " ".join(simplifier.simplify(text[start.end() :], first_line))
    # The empty lines keep the line numbers, and as a multigraph the file may list an edge twice.
    opening = "\n" * (first_line - 1) + "graph [ multigraph 1 "
    with networkx_errors("GML"):
        graph = nx.parse_gml((opening + body).split("\n"), label=None)

    def list_links() -> Iterator[Link]:
        attributes = simplifier.edge_attributes
        key = "weight" if any("weight" in edge for edge in attributes) else "value"
        if not any(key in edge for edge in attributes):
            _warn_of_first_number(attributes)
        position = {node: i for i, node in enumerate(graph)}
        for u, v, place in graph.edges(data="place"):
            weight, line = attributes[place].get(key, (None, 0))
            yield Link(position[u], position[v], weight, line, is_arc=graph.is_directed())

    return attach_edge_weights(from_networkx(graph, "gml", options), list_links)


def _warn_of_first_number(edge_attributes: list[_Attributes]) -> None:
    """Warn if an edge has a numeric attribute, which may have been meant as its weight."""
    for attributes in edge_attributes:
        for name, (value, line) in attributes.items():
            if is_number(value):
                warn_of_unused_attribute(name, line)
                return


class _Simplifier:
    """Reduces GML to the `_USED_KEYS`, and sets aside the attributes that may be edge weights."""

    def __init__(self) -> None:
        #: The attributes of each edge. Its index here is added to the edge, under the key "place".
        self.edge_attributes: list[_Attributes] = []
        # The keys of the lists that are open, with "" for a list that is dropped.
        self._open_lists = ["graph"]

    def simplify(self, text: str, line: int) -> Iterator[str]:
        """Yield the pieces that remain of the text after ``graph [``, which starts in ``line``.

        All line ends remain, so that the line numbers in networkx's messages are right.
        """
        key = ""  # the key whose value comes next, if any
        for match in _TOKEN.finditer(text):
            token = match[0]
            if token[0] == "#":
                continue
            if token == "\n":
                pass
            elif not self._open_lists:
                _check_token_after_graph(token, line)
            elif not key and token not in '[]"':
                key = token.lower()
            elif not key and token == "]":
                yield self._close_list()
            elif not key or token in ('"', "]"):
                cause = "the GML is truncated or damaged: a key, a value or a mark is missing"
                raise at(line, cause)
            elif token == "[":
                yield self._open_list(key)
                key = ""
            else:
                yield self._key_and_value(key, token, line)
                key = ""
            line_ends = token.count("\n")
            line += line_ends
            yield "\n" * line_ends

    def _open_list(self, key: str) -> str:
        is_used = key in _USED_KEYS and key in _USED_KEYS.get(self._open_lists[-1], ())
        if not is_used:
            self._open_lists.append("")
            return ""
        self._open_lists.append(key)
        if key != "edge":
            return f"{key} ["
        place = len(self.edge_attributes)
        self.edge_attributes.append({})
        return f"edge [ place {place}"

    def _close_list(self) -> str:
        key = self._open_lists.pop()
        return "]" if key else ""

    def _key_and_value(self, key: str, value: str, line: int) -> str:
        current_list = self._open_lists[-1]
        if current_list == "edge" and key not in _STRUCTURAL_KEYS:
            self.edge_attributes[-1][key] = (value.strip('"'), line)
        if key not in _USED_KEYS.get(current_list, ()):
            return ""
        # networkx fails on strings that span lines, and on most bare words and numbers.
        if value[0] == '"' or _INTEGER.fullmatch(value):
            return key + " " + value.replace("\n", " ")
        return f'{key} "{value}"'


def _check_token_after_graph(token: str, line: int) -> None:
    """Refuse what may not follow the closing bracket of the graph. Anything else is ignored."""
    if token == "]":
        raise at(line, "the brackets do not match")
    if token.lower() == "graph":
        raise at(line, "there are several graphs, and one is expected")
