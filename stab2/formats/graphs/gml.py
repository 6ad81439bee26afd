"""GML, which networkx reads, once the attributes that could stop it are taken out."""

import re
from collections.abc import Collection, Iterator

from stab2.errors import FormatError
from stab2.formats.graphs.edge_weights import Link, doubt_unused_attribute, weighed
from stab2.formats.graphs.graphml_gexf import from_networkx, networkx_errors
from stab2.formats.numerals import is_number
from stab2.formats.text import at, line_of
from stab2.graphs.graph import Graph

_START = re.compile(r"(?:^[ \t]*+|\"[ \t]++)graph\s*+\[", re.IGNORECASE | re.MULTILINE)
_TOKEN = re.compile(r'"[^"]*+"|#.*|[\[\]\n"]|[^\s\[\]"]++')
# The keys that are used, by the list that they stand in.
_USED = {
    "graph": ("directed", "node", "edge"),
    "node": ("id", "label", "weight"),
    "edge": ("source", "target"),
}
# These keys of an edge may hold numbers, but never its weight.
_STRUCTURAL_KEYS = ("source", "target", "id", "key", "directed")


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
    # As a multigraph it may list an edge twice.
    opening = "\n" * (first_line - 1) + "graph [ multigraph 1 "
    values: list[dict[str, tuple[str, int]]] = []
    body = " ".join(_used_tokens(text[start.end() :], first_line, values))
    with networkx_errors("GML"):
        graph = nx.parse_gml((opening + body).split("\n"), label=None)

    def links() -> Iterator[Link]:
        position = {node: i for i, node in enumerate(graph)}
        key = "weight" if any("weight" in edge for edge in values) else "value"
        if not any(key in edge for edge in values):
            _doubt_other_numbers(values)
        for u, v, place in graph.edges(data="place"):
            word, line = values[place].get(key, (None, 0))
            yield Link(position[u], position[v], word, line, graph.is_directed())

    return weighed(from_networkx(graph, "gml", options), links)


def _doubt_other_numbers(values: list[dict[str, tuple[str, int]]]) -> None:
    for edge in values:
        for name, (word, line) in edge.items():
            if is_number(word):
                doubt_unused_attribute(name, line)
                return


def _used_tokens(text: str, line: int, values: list[dict[str, tuple[str, int]]]) -> Iterator[str]:
    """Yield the line ends and the used keys with their values, from inside the graph's list.

    Each edge gets a place in ``values``, for what may be its weight and the line of that.
    """
    lists, key = ["graph"], ""
    for token in (match[0] for match in _TOKEN.finditer(text) if match[0][0] != "#"):
        is_used = bool(lists) and key in _USED.get(lists[-1], ())
        if token == "\n":
            pass
        elif not lists:
            if token.lower() == "graph" or token == "]":
                cause = (
                    "there are several graphs, and one is expected"
                    if token != "]"
                    else "the brackets do not match"
                )
                raise at(line, cause)
        elif not key and token not in '[]"':
            key = token.lower()
        elif token == '"' or (token == "]") == bool(key) or (token == "[" and not key):
            raise at(line, "the GML is truncated or damaged: a key, a value or a mark is missing")
        elif token == "]":
            yield "]" * (lists.pop() in _USED)
        elif token == "[":
            lists.append(key if is_used and key in _USED else "")
            yield f"{key} [" if lists[-1] else ""
            if lists[-1] == "edge":
                yield f"place {len(values)}"
                values.append({})
            key = ""
        else:
            # networkx stumbles over strings that span lines, and over most words and numbers.
            is_plain = token[0] == '"' or re.fullmatch(r"[+-]?[0-9]{1,18}", token)
            value = token.replace("\n", " ") if is_plain else f'"{token}"'
            yield f"{key} {value}" if is_used else ""
            if lists[-1] == "edge" and key not in _STRUCTURAL_KEYS:
                values[-1][key] = token.strip('"'), line
            key = ""
        line += token.count("\n")
        yield "\n" * token.count("\n")
