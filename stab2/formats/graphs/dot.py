"""Graphviz's DOT language, as far as it says which vertices and edges there are.

pydot refuses legal files, takes a millisecond for an edge, and doubles that with each nested
subgraph. pygraphviz reads only the first of several graphs, and prints its errors.
"""

import re
from bisect import bisect_left
from collections.abc import Collection, Iterator
from itertools import pairwise, product
from typing import NamedTuple

from stab2.errors import FormatError
from stab2.formats.cells import as_labels
from stab2.formats.graphs.edge_weights import Link, doubt_unused_attribute, weighed
from stab2.formats.graphs.edges import from_links
from stab2.formats.text import at, line_of, quoted
from stab2.graphs.graph import Graph
from stab2.graphs.limits import check_size

_STRING = r'"(?:[^"\\]++|\\.)*+"'
_BLANK = r"(?:\s++|//[^\n]*+|#[^\n]*+|/\*.*?\*/)*+"
_WORD = r"[A-Za-z_\x80-\U0010ffff][0-9A-Za-z_\x80-\U0010ffff]*+"
_NUMBER = r"-?(?:\.[0-9]++|[0-9]++\.?[0-9]*+)"
_START = re.compile(
    rf"^[^\S\n]*+(?:/\*[^\n]*\*/\s*+)?(?:strict\s++)?(di)?graph\b{_BLANK}(?:{_STRING}|[^\s{{]++)?{_BLANK}\{{",
    re.IGNORECASE | re.MULTILINE | re.DOTALL,
)
_TOKEN = re.compile(
    rf"{_BLANK}(?:(?P<string>{_STRING}(?:\s*+\+\s*+{_STRING})*+)|(?P<word>{_WORD}|{_NUMBER})"
    r"|(?P<mark>--|->|\S))",
    re.DOTALL,
)
_KEYWORDS = ("graph", "digraph", "subgraph", "node", "edge", "strict")
_MOST_NESTED = 100  # Each level takes frames on Python's stack.
# An edge with a numeric attribute other than `key`, by which networkx numbers parallel edges.
_NUMBER_ON_AN_EDGE = re.compile(
    r'-[->][^;\n\[]{1,80}+\[[^\]]{0,200}?\b(?!key\b)(\w{1,80}+) ?= ?"?-?[0-9.]++"?[\s,;\]]'
)


class _Token(NamedTuple):
    kind: str  # "name", or the mark or the keyword itself
    text: str
    offset: int
    weight: tuple[str, int] | None = None  # with its offset, from the attributes just before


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
    parser = _Parser(text, start.end(), "->" if start[1] else "--")
    parser.read_statements(depth=0)
    parser.accept(";")
    if parser.next.kind != "end":
        is_graph = parser.next.kind in _KEYWORDS
        raise parser.fault("there are several graphs, and one is expected" if is_graph else None)
    edges, arcs = ([], parser.links) if start[1] else (parser.links, [])
    graph = from_links(as_labels(list(parser.position)), edges, arcs, "dot", options)

    def links() -> Iterator[Link]:
        if not any(parser.weights) and (other := _NUMBER_ON_AN_EDGE.search(text)):
            doubt_unused_attribute(other[1], line_of(text, other.start()))
        ends = [match.start() for match in re.finditer("\n", text)]
        for (u, v), weight in zip(parser.links, parser.weights, strict=True):
            word, offset = weight or (None, 0)
            yield Link(u, v, word, 1 + bisect_left(ends, offset), is_arc=bool(start[1]))

    return weighed(graph, links)


class _Parser:
    def __init__(self, text: str, offset: int, connector: str) -> None:
        self._text, self._connector = text, connector
        self._tokens = _without_attributes(_tokens(text, offset))
        self._subgraphs: dict[tuple[int, str], dict[int, None]] = {}
        self._parents: list[dict[int, None]] = []
        self.next = next(self._tokens)
        self.position: dict[str, int] = {}
        self.links: list[tuple[int, int]] = []
        self.weights: list[tuple[str, int] | None] = []
        self._usual_weight: tuple[str, int] | None = None

    def read_statements(
        self, depth: int, members: dict[int, None] | None = None
    ) -> dict[int, None]:
        """Read up to the closing brace, and return the vertices met, after any earlier members."""
        members = {} if members is None else members
        if depth > _MOST_NESTED:
            raise self.fault(f"subgraphs are nested deeper than the limit of {_MOST_NESTED}")
        outer_weight = self._usual_weight
        while not self.accept("}"):
            if self.accept("edge"):
                self._usual_weight = self.next.weight or self._usual_weight
                continue
            if any(map(self.accept, (";", "graph", "node"))):
                continue
            ends = [self._end(depth, members)]
            while self.accept(self._connector):
                ends.append(self._end(depth, members))
            for tails, heads in pairwise(ends):
                if len(tails) > 1:
                    check_size(0, len(self.links) + len(tails) * len(heads))
                self.links += product(tails, heads)
            weight = self.next.weight or self._usual_weight
            self.weights += [weight] * (len(self.links) - len(self.weights))
            for end in ends:
                members.update(end)
        self._usual_weight = outer_weight
        return members

    def accept(self, kind: str) -> bool:
        """Pass over the next token, if it is of that kind."""
        if self.next.kind != kind:
            return False
        self.next = next(self._tokens)
        return True

    def fault(self, cause: str | None = None) -> FormatError:
        """Return the error for the next token."""
        if self.next.kind == "end":
            cause = "a brace, a bracket or a quotation is not closed: the file may be truncated"
        cause = cause or f"{quoted(self.next.text)} is out of place in DOT"
        return at(line_of(self._text, self.next.offset), cause)

    def _end(self, depth: int, parent: dict[int, None]) -> dict[int, None]:
        """Read one side of an edge: some nodes, or a subgraph. A setting has no vertex."""
        known = None
        if self.accept("subgraph") and self.next.kind == "name":
            self._parents.append(parent)  # Once it were freed, another could get its id.
            known = self._subgraphs.setdefault((id(parent), self._name()), {})
        if self.accept("{"):
            return self.read_statements(depth + 1, known)
        if known is not None:
            raise self.fault()
        names = [self._name()]
        if self.accept("="):
            self._name()
            return {}
        while self.next.kind in (":", ","):
            if self.accept(":"):
                self._name()  # a port
            elif self.accept(","):
                names.append(self._name())
        return {self.position.setdefault(name, len(self.position)): None for name in names}

    def _name(self) -> str:
        token = self.next
        if not self.accept("name"):
            raise self.fault()
        return token.text


def _tokens(text: str, offset: int) -> Iterator[_Token]:
    while match := _TOKEN.match(text, offset):
        kind = match.lastgroup or ""
        word, start, offset = match[kind], match.start(kind), match.end()
        if kind == "string":
            joined = "".join(part[1:-1] for part in re.findall(_STRING, word, re.DOTALL))
            yield _Token("name", joined.replace("\\\n", "").replace('\\"', '"'), start)
        elif kind == "word":
            yield _Token(word.lower() if word.lower() in _KEYWORDS else "name", word, start)
        elif word == "<":
            offset = _end_of_html(text, start)
            yield _Token("name", text[start + 1 : offset - 1], start)
        elif word == '"' or text.startswith("/*", start):
            break
        else:
            yield _Token(word, word, start)
    while True:
        yield _Token("end", "", len(text.rstrip()))


def _end_of_html(text: str, start: int) -> int:
    depth = 0
    for mark in re.compile("[<>]").finditer(text, start):
        depth += 1 if mark[0] == "<" else -1
        if not depth:
            return mark.end()
    return len(text)


def _without_attributes(tokens: Iterator[_Token]) -> Iterator[_Token]:
    """Drop the lists of attributes. The token after them gets the weight that they set."""
    weight = None
    for token in tokens:
        if token.kind != "[":
            yield token._replace(weight=weight) if weight else token
            weight = None
            continue
        inside = []
        # An edge or a brace in a list shows that its closing bracket is lost.
        while (last := next(tokens)).kind not in ("]", "[", "--", "->", "{", "}", "end"):
            inside.append(last)
        weight = _weight_among(inside) or weight
        if last.kind != "]":
            yield last._replace(kind="end" if last.kind == "end" else "[")


def _weight_among(tokens: list[_Token]) -> tuple[str, int] | None:
    for place in reversed(range(2, len(tokens))):
        if (tokens[place - 2].text, tokens[place - 1].kind) == ("weight", "="):
            word, offset = tokens[place].text, tokens[place].offset
            # DOT's numbers have no exponent, so 1e-3 comes in pieces.
            for piece in tokens[place + 1 :]:
                if piece.offset == offset + len(word) and piece.kind not in (",", ";"):
                    word += piece.text
            return word, offset
    return None
