"""GraphML and GEXF, which networkx reads, once all that is not used is taken out."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from fractions import Fraction
from io import BytesIO
from itertools import islice
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from stab2.errors import FormatError
from stab2.formats.cells import as_labels
from stab2.formats.graphs.edge_weights import Link, doubt_unused_attribute, weighed
from stab2.formats.graphs.edges import from_links
from stab2.formats.numerals import is_number, rational
from stab2.formats.text import at, line_of, quoted, require_room, warn
from stab2.graphs.graph import Graph
from stab2.runtime.warning_filter import warnings_filtered

_XML_START = re.compile(r"(^|>)[ \t]*+<(\?xml|graphml|gexf)\b", re.IGNORECASE | re.MULTILINE)
_NAMESPACES = {
    "graphml": "http://graphml.graphdrawing.org/xmlns",
    "gexf": "http://www.gexf.net/1.2draft",
}
_BYTES_PER_TAG = 1500
_NUMERIC_TYPES = ("int", "integer", "long", "float", "double")


def is_xml(text: str) -> bool:
    """Tell whether ``text`` is XML."""
    return _XML_START.search(text) is not None


def from_xml(text: str, options: Collection[str] = ()) -> tuple[str, Graph]:
    """Return the format of a GraphML or GEXF file, and its graph."""
    import networkx as nx

    root = _parse(text)
    graphs = list(root.iter("graph"))
    if root.tag not in _NAMESPACES or not graphs:
        raise FormatError("this XML holds no GraphML or GEXF graph")
    if len(graphs) > 1:
        raise FormatError("there are several graphs, or nested ones, and one is expected")
    if root.find(".//hyperedge") is not None:
        raise FormatError("there is a hyperedge, and only graphs are read")
    if graphs[0].get("mode") == "dynamic":
        warn(
            line_of(text, text.find("dynamic")),
            "the graph changes in time: all its edges are taken",
        )
    _check_ids(root, text)
    stream = BytesIO(ElementTree.tostring(_skeleton(root, graphs[0])))
    with networkx_errors("GEXF" if root.tag == "gexf" else "GraphML"):
        graph = nx.read_gexf(stream) if root.tag == "gexf" else nx.read_graphml(stream)
    weights = zip(root.iter("node"), _weights(root, "node"), strict=True)
    nx.set_node_attributes(graph, {node.get("id"): w for node, w in weights if w}, "weight")

    def links() -> Iterator[Link]:
        position, edges = {node: i for i, node in enumerate(graph)}, [*root.iter("edge")]
        attributes = zip(edges, _weights(root, "edge"), strict=True)
        weights = [edge.get("weight", attribute) for edge, attribute in attributes]
        if edges and not any(weights) and (other := _numeric_edge_attribute(root)):
            doubt_unused_attribute(other, next(_lines_of("edge", text)))
        for edge, weight, line in zip(edges, weights, _lines_of("edge", text), strict=False):
            u, v = position[edge.get("source")], position[edge.get("target")]
            yield Link(u, v, weight, line, _is_arc(edge, root, graphs[0]))

    return root.tag, weighed(from_networkx(graph, root.tag, options), links)


@contextmanager
def networkx_errors(kind: str) -> Iterator[None]:
    """Turn whatever networkx raises for a damaged file into a `FormatError`."""
    try:
        with warnings_filtered("ignore"):
            yield
    except MemoryError:
        raise
    except Exception as error:
        message = str(error)
        where = re.search(r" at \((\d+), \d+\)$", message)
        cause = f"the {kind} is truncated or damaged ({message[: where and where.start()][:100]})"
        raise at(int(where[1]), cause) if where else FormatError(cause) from None


def from_networkx(graph: Any, format: str, options: Collection[str]) -> Graph:
    """Return a graph that was read, with the nodes' labels if those are distinct, else ids."""
    names = [str(label) for _, label in graph.nodes(data="label") if label is not None]
    if len(set(names)) < len(graph):
        names = list(map(str, graph))
    if len(set(names)) < len(names):
        raise FormatError("two nodes have the same id")
    given = [weight for _, weight in graph.nodes(data="weight")]
    weights = None if all(w is None for w in given) else list(map(_weight, given))
    position = {node: i for i, node in enumerate(graph)}
    links = [(position[u], position[v]) for u, v in graph.edges()]
    edges, arcs = ([], links) if graph.is_directed() else (links, [])
    return from_links(as_labels(names), edges, arcs, format, options, weights)


def _parse(text: str) -> Element:
    """Return the root, with tags in lower case and without their namespaces."""
    if "<!ENTITY" in text:
        raise at(line_of(text, text.index("<!ENTITY")), "XML entities are not expanded")
    require_room(text, {"<": _BYTES_PER_TAG})
    start = max(text.find("<"), 0)  # after any title
    try:
        root = ElementTree.fromstring(text[start:])
    except ElementTree.ParseError as error:
        line = line_of(text, start) + error.position[0] - 1
        raise at(line, f"the XML is truncated or damaged ({str(error).split(':')[0]})") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    # An editor's own data may have elements called node, edge or graph too.
    for data in [*root.iter("data"), *root.iter("default")]:
        del data[:]
    return root


def _skeleton(root: Element, graph: Element) -> Element:
    """Return a document of the nodes and of arcs alone, since networkx refuses mixed graphs."""
    is_gexf = root.tag == "gexf"
    bare = Element(root.tag, xmlns=_NAMESPACES[root.tag], version="1.2")
    nodes = edges = SubElement(bare, "graph", edgedefault="directed", defaultedgetype="directed")
    if is_gexf:
        nodes, edges = SubElement(nodes, "nodes"), SubElement(nodes, "edges")
    for node in graph.iter("node"):
        keys = ("id", "label") if is_gexf and "label" in node.attrib else ("id",)
        SubElement(nodes, "node", {key: node.attrib[key] for key in keys})
    for edge in graph.iter("edge"):
        ends = edge.attrib["source"], edge.attrib["target"]
        for u, v in [ends] if _is_arc(edge, root, graph) else [ends, ends[::-1]]:
            SubElement(edges, "edge", source=u, target=v)
    return bare


def _is_arc(edge: Element, root: Element, graph: Element) -> bool:
    own, usual = ("type", "defaultedgetype") if root.tag == "gexf" else ("directed", "edgedefault")
    return edge.get(own, graph.get(usual, "")).lower() in ("directed", "true", "1")


def _declarations(root: Element, kind: str) -> list[Element]:
    """Return the elements that declare the attributes of nodes or of edges."""
    keys = [key for key in root.iter("key") if key.get("for", "all") in (kind, "all")]
    return keys + root.findall(f".//attributes[@class='{kind}']/attribute")


def _name_of(declaration: Element) -> str | None:
    return declaration.get("attr.name", declaration.get("title"))


def _numeric_edge_attribute(root: Element) -> str | None:
    for key in _declarations(root, "edge"):
        is_numeric = key.get("attr.type", key.get("type")) in _NUMERIC_TYPES
        if is_numeric and _name_of(key) != "networkx_key":
            return _name_of(key)
    return None


def _weights(root: Element, kind: str) -> Iterator[str | None]:
    """Yield each node's or edge's attribute weight, as it is spelled, whatever type it declares."""
    names = ("weight", "Weight") if kind == "edge" else ("weight",)  # Gephi capitalises it.
    keys = [key for key in _declarations(root, kind) if _name_of(key) in names]
    ids = {key.get("id") for key in keys}
    default = next((text for key in keys if (text := key.findtext("default"))), None)
    for element in root.iter(kind):
        values = [data.text for data in element.findall("data") if data.get("key") in ids]
        values += [
            v.get("value")
            for v in (element.findall("attvalues/attvalue") if keys else ())
            if v.get("for", v.get("id")) in ids
        ]
        yield next(filter(None, values), default)


def _lines_of(kind: str, text: str) -> Iterator[int]:
    """Yield the line of each tag of a kind, and then the last of them for ever."""
    line, done = 1, 0
    for tag in re.finditer(rf"<(?:\w+:)?{kind}[\s/>]", text, re.IGNORECASE):
        line, done = line + text.count("\n", done, tag.start()), tag.start()
        yield line
    while True:
        yield line


def _check_ids(root: Element, text: str) -> None:
    """Refuse what networkx would mend silently: a repeated node, or an edge to an unknown one."""

    def fault(kind: str, index: int, cause: str) -> FormatError:
        return at(next(islice(_lines_of(kind, text), index, None)), cause)

    known: set[str] = set()
    for index, node in enumerate(root.iter("node")):
        if not node.get("id") or node.attrib["id"] in known:
            raise fault("node", index, "a node has no id, or that of another node")
        known.add(node.attrib["id"])
    for index, edge in enumerate(root.iter("edge")):
        for end in (edge.get("source", ""), edge.get("target", "")):
            if end not in known:
                raise fault("edge", index, f"an edge ends at {quoted(end)}, which is not a node")


def _weight(value: Any) -> Fraction:
    word = "1" if value is None else str(value).strip()
    if not is_number(word):
        raise FormatError(f"the vertex weight {quoted(word)} is not a number")
    return Fraction(rational(word, 1))
