"""DIMACS graphs, as text and binary, and PACE's, which only lack the ``e`` before an edge.

The first word of a line gives its kind::

    c a comment
    p edge 3 2      the problem line, with the numbers of vertices and of edges
    n 1 5           vertex 1 has the weight 5
    e 1 2           an edge, which may be followed by its weight
    e 2 3

The shortest-path challenge writes ``p sp``, and an arc ``a U V LENGTH`` for each direction.

A binary file starts with the length of its *preamble*, which is such a text without the edges. The
lower half of the adjacency matrix follows, with a bit for each entry.
"""

import re
import sys
from array import array
from collections.abc import Collection
from fractions import Fraction

import numpy as np

from stab2.errors import FormatError
from stab2.formats.graphs.edge_weights import (
    Links,
    attach_edge_weights,
    require_all_or_none,
    warn_if_weight_truncated,
)
from stab2.formats.graphs.edges import NumberedEdges, out_of_range
from stab2.formats.numerals import count, is_count, rational
from stab2.formats.sizes import check_declared_size, warn_if_truncated, wrong_count
from stab2.formats.text import at, check_memory_for_parsing, decode, numbered_lines, quoted
from stab2.graphs.convert import from_edges
from stab2.graphs.graph import Graph
from stab2.graphs.limits import check_size
from stab2.runtime.arrays import Integers

# The words that may follow the p: those of DIMACS, of PACE, and of the shortest-path challenge.
_DIMACS_PROBLEMS = ("edge", "edges", "col", "clq", "clique", "graph")
_PACE_PROBLEMS = ("tw", "td", "tdp", "vc", "ds", "cep")
_PROBLEMS = (*_DIMACS_PROBLEMS, *_PACE_PROBLEMS, "sp")
# The kinds of line that describe how a graph was generated, and are ignored.
_IGNORED_KINDS = ("d", "v", "x")
# The memory for each line, and for each further word in it.
_BYTES_BY_MARK = {"\n": 100, " ": 20}

# A line that is typical of DIMACS. The class [^\S\n] is any blank but the line end.
_TYPICAL_LINE = re.compile(
    rf"""
    ^ [^\S\n]*
    (?P<content>
        p (?: [^\S\n] | [,;] )+ ({"|".join(_PROBLEMS)}) \b      # "p edge", or "p,edge"
      | ( p [^\S\n]+ [a-z]+ | e ) ( [^\S\n]+ [0-9]+ ){{2}}      # "p cnf 3 2", or "e 1 2"
    )
    """,
    re.VERBOSE | re.IGNORECASE | re.MULTILINE,
)
# An edge of PACE, such as "1 2".
_BARE_EDGE = re.compile(r"^[ \t]*+[0-9]++[ \t]++[0-9]++[ \t]*+$", re.MULTILINE)
# Eight or more lines of one simple shape. Nearly all of a file consists of these, and they are read
# several times faster together than one by one. Lines with weights are split into words, so their
# number is limited.
_PLAIN_LINES = re.compile(
    r"""
    ^( (?: (?: e[ ] )? [0-9]{1,9} [ ] [0-9]{1,9} [ ]? \n ){8,}+                 # "e 1 2" or "1 2"
     | (?: e [ ] [0-9]{1,9} [ ] [0-9]{1,9} [ ] -?[0-9.]++ [ ]? \n ){8,10000}+   # "e 1 2 -0.5"
     | (?: n [ ] [0-9]{1,9} [ ] -?[0-9.]++ [ ]? \n ){8,10000}+                  # "n 1 5"
    )
    """,
    re.VERBOSE | re.MULTILINE,
)
# A cell of a line such as "e,1,2", as a spreadsheet saves it.
_SPREADSHEET_CELL = re.compile(r"[^,;]+")

# The first line of a binary file, such as "11", which is the length of the preamble in bytes.
_PREAMBLE_LENGTH = re.compile(rb"[ \t]*([0-9]{1,9})[ \t]*\r?\n")
# The start of a preamble, which is a comment or the problem line: "c " or "p ".
_PREAMBLE_START = re.compile(rb"[cp](\s|$)")
# The start of the problem line in a preamble, such as "p edge 3".
_PROBLEM_IN_PREAMBLE = re.compile(rb"^p[ \t]++\w++[ \t]++\d", re.IGNORECASE | re.MULTILINE)


def is_dimacs(text: str) -> bool:
    """Tell whether ``text`` is DIMACS or PACE, or just the comments that start such a file."""
    if _TYPICAL_LINE.search(text):
        return True
    return all(line[:2].lower().rstrip() == "c" for _, line in numbered_lines(text))


def has_problem_line(text: str) -> bool:
    """Tell whether ``text`` has a line such as ``p edge N M``, which no other format has."""
    return any(line["content"][0] in "pP" for line in _TYPICAL_LINE.finditer(text))


def is_pace(text: str) -> bool:
    """Tell whether a file like DIMACS has edges without the ``e``."""
    return _BARE_EDGE.search(text) is not None


def is_binary_dimacs(content: bytes) -> bool:
    """Tell whether ``content`` starts with the length of a preamble, and then the preamble."""
    first_line = _PREAMBLE_LENGTH.match(content)
    if first_line is None:
        return False
    length = int(first_line[1])
    preamble = content[first_line.end() : first_line.end() + length]
    # A truncated file may have lost its problem line, and should still be reported as DIMACS.
    if len(preamble) < length and _PREAMBLE_START.match(preamble):
        return True
    return _PROBLEM_IN_PREAMBLE.search(preamble) is not None


def from_dimacs(text: str, options: Collection[str] = ()) -> Graph:
    """Return the graph of a DIMACS or PACE file, with the vertex weights of its ``n`` lines."""
    parsed = _DimacsText(text)
    edges = parsed.edges
    n = parsed.n
    # The generator that came with the binary format writes "p clq", and counts from 0.
    first = 0 if parsed.problem == "clq" and (edges.pairs == 0).any() else 1
    edges.check_range(first, n)
    edges.check_count(parsed.m, parsed.problem_line, "dimacs", options)
    if parsed.has_arcs:
        edges.check_symmetric("dimacs", options)
    if len(edges):
        last_line = edges.line(len(edges) - 1)
        warn_if_truncated(text, last_line, last_vertex=edges.pairs[-1, 1], largest=first + n - 1)
    graph = edges.to_graph(first, n, parsed.vertex_weights(first))
    if not parsed.edge_weight_by_line:
        return graph

    def list_links() -> Links:
        weights = map(parsed.edge_weight_by_line.get, edges.lines.tolist())
        links = edges.links(edges.pairs - first, weights, are_arcs=parsed.has_arcs)
        require_all_or_none(links)
        warn_if_weight_truncated(text, links)
        return links

    return attach_edge_weights(graph, list_links)


def from_binary_dimacs(content: bytes, options: Collection[str] = ()) -> Graph:
    """Return the graph of a binary DIMACS file."""
    first_line = _PREAMBLE_LENGTH.match(content)
    if first_line is None:
        raise at(1, "binary DIMACS starts with the length of its preamble")
    length = int(first_line[1])
    matrix_start = first_line.end() + length
    if matrix_start > len(content):
        raise at(1, f"a preamble of {length} bytes is declared: the file is truncated")
    # An empty line stands for the first one, so that messages have the right line numbers.
    preamble = _DimacsText("\n" + decode(content[first_line.end() : matrix_start]))

    edges = _edges_of_bit_matrix(content[matrix_start:], preamble.n)
    # A file that was converted from a list of both directions has kept the count of that list.
    if preamble.m not in (len(edges), 2 * len(edges)) and "nocount" not in options:
        raise wrong_count(preamble.m, len(edges), preamble.problem_line, "dimacs")
    return from_edges(range(1, preamble.n + 1), edges, preamble.vertex_weights(first=1))


def _edges_of_bit_matrix(content: bytes, n: int) -> Integers:
    """Return the positions of the set bits. Row i has the bits 0 to i, padded to whole bytes."""
    data = np.frombuffer(content, dtype=np.uint8)
    row_starts = np.concatenate([[0], np.cumsum(np.arange(n) // 8 + 1)])
    size = row_starts[-1]
    has_surplus = bool(content[size:].strip(b"\r\n"))
    if len(data) < size or has_surplus:
        raise FormatError(
            f"{n} vertices take {size} bytes after the preamble, but there are "
            f"{len(data)}: the file is truncated or damaged"
        )
    data = data[:size]
    check_size(n, int(np.bitwise_count(data).sum()))
    set_bits = np.flatnonzero(np.unpackbits(data))
    rows = np.searchsorted(8 * row_starts, set_bits, side="right") - 1
    columns = set_bits - 8 * row_starts[rows]
    bad_rows = rows[columns > rows]
    if len(bad_rows):
        raise FormatError(f"vertex {bad_rows[0] + 1} has a bit set beyond the diagonal")
    return np.column_stack([rows, columns])


def _words(line: str) -> list[str]:
    """Return the words of a line, without a comment after them. There is at least one."""
    words = line.partition("#")[0].split()
    if len(words) > 1:
        return words
    # A spreadsheet saves the lines with commas or semicolons in place of the blanks. Its empty
    # rows are given a kind that is ignored.
    return _SPREADSHEET_CELL.findall(words[0]) or ["x"]


class _DimacsText:
    """What the lines of a text say, before it is checked against the problem line."""

    def __init__(self, text: str) -> None:
        check_memory_for_parsing(text, _BYTES_BY_MARK)
        #: The number of the problem line, or 0 until that has been read.
        self.problem_line = 0
        #: The three values of the problem line, such as "edge", 3 and 2.
        self.problem = ""
        self.n = 0
        self.m = 0
        self.edges = NumberedEdges()
        self.has_arcs = False
        self.edge_weight_by_line: dict[int, str] = {}
        self._weight_by_vertex: dict[int, Fraction] = {}
        #: The line of each item of that dictionary.
        self._vertex_weight_lines = array("q")
        #: Fractions are slow to make, so equal weights share one.
        self._value_of_word: dict[str, Fraction] = {}
        self._read_text(text)
        if not self.problem_line:
            raise FormatError("there is no problem line 'p edge N M'")

    def vertex_weights(self, first: int) -> list[Fraction] | None:
        """Return the weights of the vertices from ``first`` on, or None if the file gives none."""
        if not self._weight_by_vertex:
            return None
        weights = [Fraction(1)] * self.n
        listed = zip(self._weight_by_vertex.items(), self._vertex_weight_lines, strict=True)
        for (vertex, weight), line in listed:
            if not first <= vertex < first + self.n:
                raise out_of_range(vertex, first, self.n, line)
            weights[vertex - first] = weight
        return weights

    def _read_text(self, text: str) -> None:
        first_line = 1
        # The pieces alternate between other lines and matches of the pattern.
        for index, piece in enumerate(_PLAIN_LINES.split(text)):
            is_plain = index % 2 == 1
            if is_plain and self.problem_line:
                self._read_plain_lines(piece, first_line)
            else:
                for number, line in numbered_lines(piece, first_line):
                    if line[0] not in "cC#%":
                        self._read_line(_words(line), number)
            first_line += piece.count("\n")

    def _read_plain_lines(self, text: str, first_line: int) -> None:
        """Read a match of `_PLAIN_LINES`."""
        first_words = text[: text.index("\n")].split()
        if first_words[0] == "n" and self.problem == "sp":
            return  # Here the lines name the sources of the shortest paths.
        if first_words[0] == "n":
            words = text.split()
            listed = zip(map(int, words[1::3]), words[2::3], strict=True)
            for line, (vertex, weight) in enumerate(listed, first_line):
                self._read_vertex_weight(vertex, weight, line)
        elif len(first_words) == 4:
            words = text.split()
            ends = np.array([words[1::4], words[2::4]], dtype=np.int64)
            self.edges.add_lines(ends.T, first_line)
            weights = map(sys.intern, words[3::4])  # Equal weights then share one string.
            self.edge_weight_by_line.update(enumerate(weights, first_line))
        else:
            ends = np.fromstring(text.replace("e", ""), dtype=np.int64, sep=" ")
            self.edges.add_lines(ends.reshape(-1, 2), first_line)

    def _read_line(self, words: list[str], line: int) -> None:
        kind = words[0].lower()
        # A title such as "P is a path" differs from the problem line in having no numbers.
        if kind == "p" and (self.problem_line or any(map(is_count, words[2:]))):
            self._read_problem(words, line)
        elif not self.problem_line:
            # Above the problem line, anything but data is a title.
            if all(map(is_count, words[1:])) and (kind in ("e", "n") or is_count(kind)):
                raise at(line, "data comes before any problem line 'p edge N M'")
        elif kind in ("e", "a") and len(words) >= 3:
            self.edges.add(count(words[1], line), count(words[2], line), line)
            if kind == "a":
                self.has_arcs = True
            if len(words) > 3:
                self.edge_weight_by_line[line] = words[3]
        elif is_count(kind) and len(words) in (2, 3):  # an edge of PACE
            self.edges.add(int(kind), count(words[1], line), line)
            if len(words) > 2:
                self.edge_weight_by_line[line] = words[2]
        elif kind == "n" and self.problem == "sp":
            pass  # Here the line names the source of the shortest paths.
        elif kind == "n" and len(words) == 3:
            self._read_vertex_weight(count(words[1], line), words[2], line)
        elif kind not in _IGNORED_KINDS:
            raise at(line, f"{quoted(' '.join(words))} is no edge, vertex weight or comment")

    def _read_problem(self, words: list[str], line: int) -> None:
        if self.problem_line:
            raise at(line, "a second problem line: there are several graphs, and one is expected")
        if len(words) != 4 or words[1].lower() not in _PROBLEMS:
            raise at(line, f"expected 'p edge N M' or 'p tw N M', not {quoted(' '.join(words))}")
        self.problem_line = line
        self.problem = words[1].lower()
        self.n = count(words[2], line)
        self.m = count(words[3], line)
        check_declared_size(self.n, self.m, line)

    def _read_vertex_weight(self, vertex: int, word: str, line: int) -> None:
        if word not in self._value_of_word:
            self._value_of_word[word] = Fraction(rational(word, line))
        weight = self._value_of_word[word]
        if vertex not in self._weight_by_vertex:
            self._weight_by_vertex[vertex] = weight
            self._vertex_weight_lines.append(line)
        elif weight != self._weight_by_vertex[vertex]:
            raise at(line, f"vertex {vertex} already has another weight")
