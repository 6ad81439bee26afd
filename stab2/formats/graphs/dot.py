"""Graphviz's DOT language, as far as it says which vertices and edges there are.

This is a parser by recursive descent, since the libraries do not serve. pydot refuses legal files,
takes a millisecond for an edge, and doubles that with each nested subgraph. pygraphviz reads only
the first of several graphs, and prints its errors.
"""

import re
from bisect import bisect_left
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import NamedTuple

from stab2.errors import FormatError
from stab2.formats.cells import as_labels
from stab2.formats.graphs.edge_weights import Link, attach_edge_weights, warn_of_unused_attribute
from stab2.formats.graphs.edges import from_edges_and_arcs
from stab2.formats.text import at, line_of, quoted
from stab2.graphs.graph import Graph
from stab2.graphs.limits import check_size

# A string in quotation marks, such as "a \"b\"".
_STRING = r'"(?:[^"\\]++|\\.)*+"'
# Any blanks and comments: // to the line end, # to the line end, and /* ... */.
_BLANKS = r"(?:\s++|//[^\n]*+|\#[^\n]*+|/\*.*?\*/)*+"
# A name without quotation marks, such as v_1 or Köln.
_WORD = r"[A-Za-z_\x80-\U0010ffff][0-9A-Za-z_\x80-\U0010ffff]*+"
# A number such as -1, 2.5 or .5. DOT has no exponents.
_NUMBER = r"-?(?:\.[0-9]++|[0-9]++\.?[0-9]*+)"

# The opening of a graph, such as: strict digraph "my graph" {
_START = re.compile(
    rf"""
    ^ [^\S\n]*+
    (?: /\* [^\n]* \*/ \s*+ )?              # a comment in the same line
    (?: strict \s++ )?
    (?P<directed> di )? graph \b {_BLANKS}
    (?: {_STRING} | [^\s{{]++ )? {_BLANKS}  # the name of the graph
    \{{
    """,
    re.VERBOSE | re.IGNORECASE | re.MULTILINE | re.DOTALL,
)
_TOKEN = re.compile(
    rf"""
    {_BLANKS}
    (?: (?P<string> {_STRING} (?: \s*+ \+ \s*+ {_STRING} )*+ )  # "a", or "a" + "b"
      | (?P<word> {_WORD} | {_NUMBER} )                         # a, node, or 2.5
      | (?P<mark> -- | -> | \S )                                # --, or a sign such as ;
    )
    """,
    re.VERBOSE | re.DOTALL,
)
# Each of the strings in "a" + "b".
_STRING_PART = re.compile(_STRING, re.DOTALL)
# The brackets of a name in HTML, such as <<b>a</b>>.
_ANGLE_BRACKET = re.compile("[<>]")
# A line end.
_LINE_END = re.compile("\n")
# An edge with a numeric attribute, such as: a -- b [color=red, capacity=3]
_EDGE_WITH_NUMBER = re.compile(
    r"""
    -[->] [^;\n\[]{1,80}+               # the edge operator and the second end
    \[ [^\]]{0,200}?                    # any other attributes
    \b (?! key\b )                      # By "key" networkx numbers parallel edges.
    (?P<name> \w{1,80}+ ) [ ]? = [ ]?
    "? -? [0-9.]++ "? [\s,;\]]
    """,
    re.VERBOSE,
)

_KEYWORDS = ("graph", "digraph", "subgraph", "node", "edge", "strict")
# These tokens cannot stand in a list of attributes. Any but the first shows that the list has lost
# its closing bracket.
_AFTER_ATTRIBUTES = ("]", "[", "--", "->", "{", "}", "end")
# The deepest nesting of subgraphs. Each level takes frames on Python's stack.
_MAX_DEPTH = 100

# The text of a weight, and its offset in the file.
_Weight = tuple[str, int]
# The positions of some vertices. The dictionary serves as a set that keeps its order.
_Vertices = dict[int, None]


class _Token(NamedTuple):
    #: "name" for a name or a number, "end" after the last token, or else the keyword or the sign.
    kind: str
    text: str
    offset: int
    #: The weight in the list of attributes just before this token, if there is one.
    weight: _Weight | None = None


@dataclass
class _Subgraph:
    """What has been read of a subgraph, or of the graph itself."""

    vertices: _Vertices = field(default_factory=dict)
    #: The subgraphs directly inside it, by name. One that is opened again keeps its vertices.
    named_children: "dict[str, _Subgraph]" = field(default_factory=dict)


def is_dot(text: str) -> bool:
    """Tell whether ``text`` opens a graph of Graphviz."""
    return _START.search(text) is not None


def from_dot(text: str, options: Collection[str] = ()) -> Graph:
    """Return the graph of a DOT file. Its vertices are the nodes' names, and not their labels.

    Examples
    --------
    >>> from_dot("graph { a -- {b c} [color=red] }").edges.tolist()
    [[0, 1], [0, 2]]
    """
    start = _START.search(text)
    if start is None:
        raise FormatError("there is no 'graph {', with which DOT starts")
    is_directed = start["directed"] is not None
    parser = _Parser(text, start.end(), edge_operator="->" if is_directed else "--")
    parser.read_graph()
    graph = from_edges_and_arcs(
        as_labels(list(parser.position_by_name)),
        edges=[] if is_directed else parser.pairs,
        arcs=parser.pairs if is_directed else [],
        format="dot",
        options=options,
    )

    def list_links() -> Iterator[Link]:
        if not any(parser.weights):
            unused = _EDGE_WITH_NUMBER.search(text)
            if unused:
                warn_of_unused_attribute(unused["name"], line_of(text, unused.start()))
        line_ends = [match.start() for match in _LINE_END.finditer(text)]
        for (u, v), weight in zip(parser.pairs, parser.weights, strict=True):
            word, offset = weight or (None, 0)
            line = 1 + bisect_left(line_ends, offset)
            yield Link(u, v, word, line, is_arc=is_directed)

    return attach_edge_weights(graph, list_links)


class _Parser:
    """Collects the vertices and edges of a graph, from the ``offset`` after its opening brace."""

    def __init__(self, text: str, offset: int, edge_operator: str) -> None:
        #: The vertices, in the order of their appearance.
        self.position_by_name: dict[str, int] = {}
        #: The positions of the ends of each edge.
        self.pairs: list[tuple[int, int]] = []
        #: The weight of each edge.
        self.weights: list[_Weight | None] = []

        self._text = text
        self._edge_operator = edge_operator
        self._tokens = _without_attributes(_tokens(text, offset))
        self._next = next(self._tokens)
        # The weight that a statement such as "edge [weight=3]" has set.
        self._default_weight: _Weight | None = None

    def read_graph(self) -> None:
        """Read all statements, and refuse anything after the closing brace."""
        self._read_statements(_Subgraph(), depth=0)
        self._accept(";")
        if self._next.kind in _KEYWORDS:
            raise self._error("there are several graphs, and one is expected")
        if self._next.kind != "end":
            raise self._error()

    def _read_statements(self, subgraph: _Subgraph, depth: int) -> None:
        """Read up to the closing brace of a subgraph, and add the vertices that occur to it."""
        if depth > _MAX_DEPTH:
            raise self._error(f"subgraphs are nested deeper than the limit of {_MAX_DEPTH}")
        outer_default = self._default_weight
        while not self._accept("}"):
            if self._accept("edge"):
                self._default_weight = self._next.weight or self._default_weight
            elif self._next.kind in (";", "graph", "node"):
                self._accept(self._next.kind)  # Any attributes after these are gone already.
            else:
                self._read_chain(subgraph, depth)
        self._default_weight = outer_default

    def _read_chain(self, subgraph: _Subgraph, depth: int) -> None:
        """Read a statement such as ``a`` or ``a -- {b c} -- d``."""
        operands = [self._read_operand(subgraph, depth)]
        while self._accept(self._edge_operator):
            operands.append(self._read_operand(subgraph, depth))
        for tails, heads in pairwise(operands):
            if len(tails) > 1:  # A short statement may then stand for very many edges.
                check_size(n=0, m=len(self.pairs) + len(tails) * len(heads))
            self.pairs += product(tails, heads)
        weight = self._next.weight or self._default_weight
        new_edges = len(self.pairs) - len(self.weights)
        self.weights += [weight] * new_edges
        for operand in operands:
            subgraph.vertices.update(operand)

    def _read_operand(self, parent: _Subgraph, depth: int) -> _Vertices:
        """Read one side of an edge, which is a subgraph or a list of nodes."""
        named_subgraph = None
        if self._accept("subgraph") and self._next.kind == "name":
            named_subgraph = parent.named_children.setdefault(self._read_name(), _Subgraph())
        if self._accept("{"):
            subgraph = named_subgraph or _Subgraph()
            self._read_statements(subgraph, depth + 1)
            return subgraph.vertices
        if named_subgraph is not None:
            raise self._error()
        return self._read_nodes()

    def _read_nodes(self) -> _Vertices:
        """Read a list such as ``a`` or ``a:north, b``."""
        names = [self._read_name()]
        if self._accept("="):  # This is a setting such as rank=same, which has no vertex.
            self._read_name()
            return {}
        while self._next.kind in (":", ","):
            if self._accept(":"):
                self._read_name()  # A port, as in a:north, only says where an edge is drawn.
            elif self._accept(","):
                names.append(self._read_name())
        positions = self.position_by_name
        return {positions.setdefault(name, len(positions)): None for name in names}

    def _read_name(self) -> str:
        token = self._next
        if not self._accept("name"):
            raise self._error()
        return token.text

    def _accept(self, kind: str) -> bool:
        """Consume the next token if it is of that kind, and tell whether it was."""
        if self._next.kind != kind:
            return False
        self._next = next(self._tokens)
        return True

    def _error(self, cause: str | None = None) -> FormatError:
        """Return the error for the next token."""
        if self._next.kind == "end":
            cause = "a brace, a bracket or a quotation is not closed: the file may be truncated"
        elif cause is None:
            cause = f"{quoted(self._next.text)} is out of place in DOT"
        return at(line_of(self._text, self._next.offset), cause)


def _tokens(text: str, offset: int) -> Iterator[_Token]:
    """Yield the tokens from ``offset`` on, and then tokens of the kind "end" for ever."""
    while match := _TOKEN.match(text, offset):
        group = match.lastgroup or ""
        word = match[group]
        start, offset = match.span(group)
        if group == "string":
            joined = "".join(part[1:-1] for part in _STRING_PART.findall(word))
            unescaped = joined.replace("\\\n", "").replace('\\"', '"')
            yield _Token("name", unescaped, start)
        elif group == "word":
            lower = word.lower()
            yield _Token(lower if lower in _KEYWORDS else "name", word, start)
        elif word == "<":
            offset = _end_of_html(text, start)
            yield _Token("name", text[start + 1 : offset - 1], start)
        elif word == '"' or text.startswith("/*", start):
            break  # This string or comment is never closed.
        else:
            yield _Token(word, word, start)
    while True:
        yield _Token("end", "", len(text.rstrip()))


def _end_of_html(text: str, start: int) -> int:
    """Return the offset after the ``>`` that matches the ``<`` at ``start``."""
    depth = 0
    for bracket in _ANGLE_BRACKET.finditer(text, start):
        depth += 1 if bracket[0] == "<" else -1
        if depth == 0:
            return bracket.end()
    return len(text)


def _without_attributes(tokens: Iterator[_Token]) -> Iterator[_Token]:
    """Drop the lists of attributes in brackets. The token after them gets the weight they set."""
    weight = None
    for token in tokens:
        if token.kind != "[":
            yield token._replace(weight=weight) if weight else token
            weight = None
            continue
        attributes = []
        last = next(tokens)
        while last.kind not in _AFTER_ATTRIBUTES:
            attributes.append(last)
            last = next(tokens)
        weight = _weight_among(attributes) or weight
        if last.kind == "end":
            yield last
        elif last.kind != "]":
            yield last._replace(kind="[")  # The parser accepts no such token, and reports it.


def _weight_among(tokens: list[_Token]) -> _Weight | None:
    """Return the value after the last ``weight =`` in a list of attributes."""
    for index in reversed(range(2, len(tokens))):
        if tokens[index - 2].text == "weight" and tokens[index - 1].kind == "=":
            word = tokens[index].text
            offset = tokens[index].offset
            # DOT's numbers have no exponent, so 1e-3 is several tokens without blanks between.
            for piece in tokens[index + 1 :]:
                if piece.offset == offset + len(word) and piece.kind not in (",", ";"):
                    word += piece.text
            return word, offset
    return None
