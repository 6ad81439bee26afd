"""GraphML and GEXF, which networkx reads, once all that is not used is taken out.

Both are XML with the elements ``graph``, ``node`` and ``edge``. They differ in their attributes:

========  ==============================================  =================================
Format    Declaration                                     Value in a node or an edge
========  ==============================================  =================================
GraphML   ``<key id="w" for="edge" attr.name="weight">``  ``<data key="w">3</data>``
GEXF      ``<attribute id="w" title="weight">``           ``<attvalue for="w" value="3"/>``
========  ==============================================  =================================
"""

import re
from collections.abc import Collection, Iterator
from io import BytesIO
from itertools import islice
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from stab2.errors import FormatError
from stab2.formats.graphs.edge_weights import Link, attach_edge_weights, warn_of_unused_attribute
from stab2.formats.graphs.networkx_graphs import from_networkx, networkx_errors
from stab2.formats.text import at, check_memory_for_parsing, line_of, quoted, warn
from stab2.graphs.graph import Graph

# The tag <?xml, <graphml or <gexf, at the start of a line or after another tag.
_XML_START = re.compile(r"(^|>)[ \t]*+<(\?xml|graphml|gexf)\b", re.IGNORECASE | re.MULTILINE)
# The namespace that networkx expects, by the tag of the root.
_NAMESPACES = {
    "graphml": "http://graphml.graphdrawing.org/xmlns",
    "gexf": "http://www.gexf.net/1.2draft",
}
# The memory for each tag, in the trees of elements and in networkx's graph.
_BYTES_PER_TAG = 1500
# The types that a declaration may give to numbers.
_NUMERIC_TYPES = ("int", "integer", "long", "float", "double")


def is_xml(text: str) -> bool:
    """Tell whether ``text`` is XML."""
    return _XML_START.search(text) is not None


def from_xml(text: str, options: Collection[str] = ()) -> tuple[str, Graph]:
    """Return the format of a GraphML or GEXF file, and its graph."""
    root = _parse_xml(text)
    graph_element = _only_graph_element(root)
    if graph_element.get("mode") == "dynamic":
        line = line_of(text, text.find("dynamic"))
        warn(line, "the graph changes in time: all its edges are taken")
    _check_ids(root, text)
    graph = _read_with_networkx(root, graph_element)

    def list_links() -> Iterator[Link]:
        edges = list(root.iter("edge"))
        # In GEXF the weight may also stand in the tag itself, as in <edge weight="3">.
        weights = [
            edge.get("weight", attribute)
            for edge, attribute in zip(edges, _weight_attributes(root, "edge"), strict=True)
        ]
        if edges and not any(weights):
            unused = _numeric_edge_attribute(root)
            if unused:
                warn_of_unused_attribute(unused, next(_lines_of_tags("edge", text)))
        position = {node: i for i, node in enumerate(graph)}
        for edge, weight, line in zip(edges, weights, _lines_of_tags("edge", text), strict=False):
            u = position[edge.get("source")]
            v = position[edge.get("target")]
            yield Link(u, v, weight, line, is_arc=_is_arc(edge, root, graph_element))

    return root.tag, attach_edge_weights(from_networkx(graph, root.tag, options), list_links)


def _parse_xml(text: str) -> Element:
    """Return the root, with tags in lower case and without their namespaces."""
    if "<!ENTITY" in text:  # Nested entities could expand a small file to any size.
        raise at(line_of(text, text.index("<!ENTITY")), "XML entities are not expanded")
    check_memory_for_parsing(text, {"<": _BYTES_PER_TAG})
    start = max(text.find("<"), 0)  # after any title
    try:
        root = ElementTree.fromstring(text[start:])
    except ElementTree.ParseError as error:
        line = line_of(text, start) + error.position[0] - 1
        cause, _, _ = str(error).partition(":")
        raise at(line, f"the XML is truncated or damaged ({cause})") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    # An editor's own data may have elements called node, edge or graph too, so these are removed.
    for value in [*root.iter("data"), *root.iter("default")]:
        del value[:]
    return root


def _only_graph_element(root: Element) -> Element:
    """Return the element of the graph, which must be the only one, and no hypergraph."""
    graphs = list(root.iter("graph"))
    if root.tag not in _NAMESPACES or not graphs:
        raise FormatError("this XML holds no GraphML or GEXF graph")
    if len(graphs) > 1:
        raise FormatError("there are several graphs, or nested ones, and one is expected")
    if root.find(".//hyperedge") is not None:
        raise FormatError("there is a hyperedge, and only graphs are read")
    return graphs[0]


def _check_ids(root: Element, text: str) -> None:
    """Refuse what networkx would accept silently: a repeated node, or an edge to an unknown one."""
    ids: set[str] = set()
    for index, node in enumerate(root.iter("node")):
        node_id = node.get("id")
        if not node_id or node_id in ids:
            line = _line_of_tag("node", index, text)
            raise at(line, "a node has no id, or that of another node")
        ids.add(node_id)
    for index, edge in enumerate(root.iter("edge")):
        for end in (edge.get("source", ""), edge.get("target", "")):
            if end not in ids:
                line = _line_of_tag("edge", index, text)
                raise at(line, f"an edge ends at {quoted(end)}, which is not a node")


def _read_with_networkx(root: Element, graph_element: Element) -> Any:
    """Return a directed graph of networkx, with the vertex weights as text."""
    import networkx as nx

    stream = BytesIO(ElementTree.tostring(_minimal_document(root, graph_element)))
    is_gexf = root.tag == "gexf"
    with networkx_errors("GEXF" if is_gexf else "GraphML"):
        graph = nx.read_gexf(stream) if is_gexf else nx.read_graphml(stream)
    nodes_and_weights = zip(root.iter("node"), _weight_attributes(root, "node"), strict=True)
    weights = {node.get("id"): weight for node, weight in nodes_and_weights if weight}
    nx.set_node_attributes(graph, weights, "weight")
    return graph


def _minimal_document(root: Element, graph_element: Element) -> Element:
    """Return a document with nothing but nodes and arcs.

    An undirected edge becomes two arcs, since networkx refuses a mixture of edges and arcs.
    """
    is_gexf = root.tag == "gexf"
    document = Element(root.tag, xmlns=_NAMESPACES[root.tag], version="1.2")
    graph = SubElement(document, "graph", edgedefault="directed", defaultedgetype="directed")
    nodes = SubElement(graph, "nodes") if is_gexf else graph
    edges = SubElement(graph, "edges") if is_gexf else graph
    for node in graph_element.iter("node"):
        keys = ("id", "label") if is_gexf and "label" in node.attrib else ("id",)
        SubElement(nodes, "node", {key: node.attrib[key] for key in keys})
    for edge in graph_element.iter("edge"):
        u = edge.attrib["source"]
        v = edge.attrib["target"]
        SubElement(edges, "edge", source=u, target=v)
        if not _is_arc(edge, root, graph_element):
            SubElement(edges, "edge", source=v, target=u)
    return document


def _is_arc(edge: Element, root: Element, graph_element: Element) -> bool:
    """Tell whether an edge is directed, by its own attribute or by the default of the graph."""
    if root.tag == "gexf":
        direction = edge.get("type", graph_element.get("defaultedgetype", ""))
    else:
        direction = edge.get("directed", graph_element.get("edgedefault", ""))
    return direction.lower() in ("directed", "true", "1")


# Attributes. In these functions ``tag`` is "node" or "edge".


def _declarations(root: Element, tag: str) -> list[Element]:
    """Return the elements that declare the attributes of the nodes or of the edges."""
    of_graphml = [key for key in root.iter("key") if key.get("for", "all") in (tag, "all")]
    of_gexf = root.findall(f".//attributes[@class='{tag}']/attribute")
    return of_graphml + of_gexf


def _declared_name(declaration: Element) -> str | None:
    return declaration.get("attr.name", declaration.get("title"))


def _numeric_edge_attribute(root: Element) -> str | None:
    """Return the name of the first attribute of the edges that may have been meant as a weight."""
    for declaration in _declarations(root, "edge"):
        name = _declared_name(declaration)
        is_numeric = declaration.get("attr.type", declaration.get("type")) in _NUMERIC_TYPES
        if is_numeric and name != "networkx_key":  # By that one networkx numbers parallel edges.
            return name
    return None


def _weight_attributes(root: Element, tag: str) -> Iterator[str | None]:
    """Yield the attribute "weight" of each node or edge as text, whatever type is declared."""
    names = ("weight", "Weight") if tag == "edge" else ("weight",)  # Gephi capitalises it.
    declarations = [key for key in _declarations(root, tag) if _declared_name(key) in names]
    ids = {declaration.get("id") for declaration in declarations}
    defaults = (declaration.findtext("default") for declaration in declarations)
    default = next(filter(None, defaults), None)
    for element in root.iter(tag):
        values = [data.text for data in element.findall("data") if data.get("key") in ids]
        if declarations:  # The search for a path is slow, and needless without a declaration.
            for attvalue in element.findall("attvalues/attvalue"):
                if attvalue.get("for", attvalue.get("id")) in ids:
                    values.append(attvalue.get("value"))
        yield next(filter(None, values), default)


# ElementTree keeps no line numbers, so messages find them in the text.


def _lines_of_tags(tag: str, text: str) -> Iterator[int]:
    """Yield the line of each opening tag with that name, and then the last of them for ever."""
    opening_tag = re.compile(rf"<(?:\w+:)?{tag}[\s/>]", re.IGNORECASE)  # <edge>, or <g:edge ...
    line = 1
    offset = 0
    for match in opening_tag.finditer(text):
        line += text.count("\n", offset, match.start())
        offset = match.start()
        yield line
    while True:
        yield line


def _line_of_tag(tag: str, index: int, text: str) -> int:
    return next(islice(_lines_of_tags(tag, text), index, None))
