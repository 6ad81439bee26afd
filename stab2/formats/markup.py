"""GraphML and GML, which networkx reads."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any
from xml.etree import ElementTree

from stab2.errors import FormatError
from stab2.formats.cells import as_labels
from stab2.formats.numerals import is_number, rational
from stab2.formats.text import at, line_of, quoted
from stab2.graphs.convert import from_edges
from stab2.graphs.graph import Graph
from stab2.graphs.limits import check_size

_GRAPHML_START = re.compile(r"(^|>)[ \t]*+<(\?xml|graphml)\b", re.IGNORECASE | re.MULTILINE)
_GRAPHML_NAMESPACE = "{http://graphml.graphdrawing.org/xmlns}"
_GML_START = re.compile(r"(?:^[ \t]*+|\"[ \t]++)graph\s*+\[", re.IGNORECASE | re.MULTILINE)
_GML_STRING_COMMENT_OR_KEY = re.compile(r'"[^"]*+"|#.*|\b[A-Za-z]\w*+')


def is_graphml(text: str) -> bool:
    """Tell whether ``text`` is XML."""
    return _GRAPHML_START.search(text) is not None


def is_gml(text: str) -> bool:
    """Tell whether ``text`` opens a GML graph."""
    return _GML_START.search(text) is not None


def from_graphml(text: str, undirected: bool = False) -> Graph:
    """Return the graph of a GraphML file. ``undirected`` allows arcs without their reverse."""
    from networkx.readwrite.graphml import GraphMLReader

    if "<!ENTITY" in text:
        raise at(line_of(text, text.index("<!ENTITY")), "XML entities are not expanded")
    start = max(text.find("<"), 0)  # after any title
    try:
        root = ElementTree.fromstring(text[start:])
    except ElementTree.ParseError as error:
        line = line_of(text, start) + error.position[0] - 1
        raise at(line, f"the XML is truncated or damaged ({str(error).split(':')[0]})") from None
    for element in root.iter():
        element.tag = _GRAPHML_NAMESPACE + element.tag.rpartition("}")[2].lower()
    graphs = list(root.iter(_GRAPHML_NAMESPACE + "graph"))
    if root.tag != _GRAPHML_NAMESPACE + "graphml" or not graphs:
        raise FormatError("this XML holds no GraphML graph")
    if len(graphs) > 1:
        raise FormatError("there are several graphs, or nested ones, and one is expected")
    _check_ids(root, text)
    with _networkx_errors("GraphML"):
        graph = next(GraphMLReader(force_multigraph=True)(string=ElementTree.tostring(root)))
    default = graph.graph.get("node_default", {}).get("weight")
    return _convert(graph, list(graph), default, "graphml", undirected)


def from_gml(text: str, undirected: bool = False) -> Graph:
    """Return the graph of a GML file, with the nodes' labels if those are distinct, else ids."""
    import networkx as nx

    start = _GML_START.search(text)
    if start is None:
        raise FormatError("there is no 'graph [', with which GML starts")
    body = _GML_STRING_COMMENT_OR_KEY.sub(_plain_gml, text[start.end() :])
    if second := _GML_START.search(body):
        line = line_of(text, start.end()) + line_of(body, second.end()) - 1
        raise at(line, "there are several graphs, and one is expected")
    # As a multigraph it may list an edge twice.
    opening = "\n" * (line_of(text, start.end()) - 1) + "graph [ multigraph 1 "
    with _networkx_errors("GML"):
        graph = nx.parse_gml((opening + body).split("\n"), label=None)
    names = [str(data["label"]) for _, data in graph.nodes(data=True) if "label" in data]
    if len(set(names)) < len(graph):
        names = list(map(str, graph))
    return _convert(graph, names, None, "gml", undirected)


def _plain_gml(match: re.Match[str]) -> str:
    word = match[0]
    if word[0] == '"':  # networkx stumbles over most strings that span lines.
        return word.replace("\n", " ") + "\n" * word.count("\n")
    return "" if word[0] == "#" else word if word in ("INF", "NAN") else word.lower()


def _check_ids(root: ElementTree.Element, text: str) -> None:
    """Refuse what networkx would mend silently: a repeated node, or an edge to an unknown one."""

    def fault(kind: str, index: int, cause: str) -> FormatError:
        tags = list(re.finditer(rf"<{kind}[\s/>]", text))
        return at(line_of(text, tags[index].start()), cause) if tags[index:] else FormatError(cause)

    known: set[str] = set()
    for index, node in enumerate(root.iter(_GRAPHML_NAMESPACE + "node")):
        if not node.get("id") or node.attrib["id"] in known:
            raise fault("node", index, "a node has no id, or that of another node")
        known.add(node.attrib["id"])
    for index, edge in enumerate(root.iter(_GRAPHML_NAMESPACE + "edge")):
        for end in (edge.get("source", ""), edge.get("target", "")):
            if end not in known:
                raise fault("edge", index, f"an edge ends at {quoted(end)}, which is not a node")


@contextmanager
def _networkx_errors(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # networkx raises many kinds for a damaged file
        message = str(error)
        where = re.search(r" at \((\d+), \d+\)$", message)
        cause = f"the {kind} is truncated or damaged ({message[: where and where.start()][:100]})"
        raise at(int(where[1]), cause) if where else FormatError(cause) from None


def _convert(graph: Any, names: list[str], default: Any, format: str, undirected: bool) -> Graph:
    check_size(len(graph), graph.number_of_edges())
    if len(set(names)) < len(names):
        raise FormatError("two nodes have the same id")
    position = {node: i for i, node in enumerate(graph)}
    for u, v in graph.edges() if graph.is_directed() and not undirected else ():
        if not graph.has_edge(v, u):
            raise FormatError(
                f"the graph is directed, and the arc from {quoted(names[position[u]])} to "
                f"{quoted(names[position[v]])} has no reverse: "
                f"--input-format {format}:undirected takes every arc as an edge"
            )
    given = [data.get("weight", default) for _, data in graph.nodes(data=True)]
    weights = None if all(w is None for w in given) else list(map(_weight, given))
    return from_edges(
        as_labels(names), [(position[u], position[v]) for u, v in graph.edges()], weights
    )


def _weight(value: Any) -> Fraction:
    word = "1" if value is None else str(value).strip()
    if not is_number(word):
        raise FormatError(f"the vertex weight {quoted(word)} is not a number")
    return Fraction(rational(word, 1))
