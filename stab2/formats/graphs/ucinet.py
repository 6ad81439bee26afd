"""UCINET's DL files. igraph's reader refuses node lists of numbers, and UCINET's own headers.

A header with settings and labels comes before the data::

    DL N=3 FORMAT=EDGELIST1
    LABELS:
    a, b, c
    DATA:
    1 2
    2 3

The data describe a matrix, and each of its two *sides*, "row" and "col", may have labels of its
own. With ``LABELS EMBEDDED`` the labels stand in the data, in place of vertex numbers.
"""

import re
from collections.abc import Collection, Iterator
from itertools import islice

from stab2.errors import FormatError
from stab2.formats.cells import as_labels
from stab2.formats.graphs.edge_weights import Link, attach_edge_weights
from stab2.formats.graphs.edges import from_edges_and_arcs, out_of_range
from stab2.formats.numerals import count, is_count, rational
from stab2.formats.rows import Row
from stab2.formats.sizes import check_declared_size
from stab2.formats.text import at, line_of, numbered_lines, quoted
from stab2.graphs.graph import Graph

# The start of the header, such as "DL N=3" or "dl format". An edge such as "DL AA" does not match.
_START = re.compile(
    r"^[ \t]*+dl[\s,]++(?:n[rcm]?[\s=,]++[0-9]|format\b)", re.IGNORECASE | re.MULTILINE
)
# The keyword "DATA:", which ends the header.
_DATA = re.compile(r"(?<!\S)data[ \t]*+:", re.IGNORECASE)
# A setting and its value, such as "N=3" or "DIAGONAL ABSENT". NR, NC and NM count the rows, the
# columns and the matrices.
_SETTING = re.compile(r"\b(n[rcm]?|format|diagonal)[\s=,]++(\w++)", re.IGNORECASE)
# A line that starts with a setting, such as "format = nodelist1". It ends a list of labels.
_LINE_OF_SETTINGS = re.compile(
    r"^[ \t]*+(?:n[rcm]?|format|diagonal)[ \t]*+=", re.IGNORECASE | re.MULTILINE
)
# A keyword about labels, such as "LABELS:" or "ROW LABELS EMBEDDED".
_LABELS = re.compile(
    r"""
    (?<!\S)
    (?: ( row | col | column | level | matrix ) [ \t]++ )?  # what is labelled
    labels
    (?: [ \t=]++ (embedded) [ \t]*+ :?                      # Either the labels are in the data,
      | [ \t]*+ :                                           # or their list follows.
    )
    """,
    re.VERBOSE | re.IGNORECASE,
)
# A cell in quotation marks, such as "New York", or one up to a blank or a comma.
_CELL = re.compile(r"""\"([^"]*+)"|([^\s,]++)""")
# A value of zero, such as 0, -0 or 0.00.
_ZERO = re.compile(r"-?0*\.?0*")

# The layout of the data for each value of FORMAT.
_LAYOUTS = {
    **dict.fromkeys(("fullmatrix", "full", "fm"), "full"),
    **dict.fromkeys(("upperhalf", "uh"), "upper"),
    **dict.fromkeys(("lowerhalf", "lh"), "lower"),
    **dict.fromkeys(("edgelist1", "edgelist", "el1"), "edges"),
    **dict.fromkeys(("nodelist1", "nodelist", "nl1"), "nodes"),
}
# The cells of the line that ends the data of one relation, which is UCINET's word for a graph.
_END_OF_RELATION = ("!",)


def is_dl(text: str) -> bool:
    """Tell whether ``text`` has the header of UCINET."""
    return _START.search(text) is not None


def from_dl(text: str, options: Collection[str] = ()) -> Graph:
    r"""Return the graph of a DL file that has one square matrix, in any layout.

    Examples
    --------
    >>> from_dl("dl n=3 format=nodelist1\ndata:\n1 2 3\n").edges.tolist()
    [[0, 1], [0, 2]]
    """
    start = _START.search(text)
    data = _DATA.search(text, start.start()) if start else None
    if not start or not data:
        raise FormatError("there is no 'DL N=...' followed by 'DATA:': the file may be truncated")
    header = _Header(text[start.start() : data.start()], line_of(text, start.start()))
    rows = _data_rows(text[data.end() :], line_of(text, data.end()))
    if header.layout == "edges":
        links = list(_links_of_edge_list(rows, header))
    elif header.layout == "nodes":
        links = list(_links_of_node_list(rows, header))
    else:
        links = list(_links_of_matrix(rows, header))

    pairs = [(link.u, link.v) for link in links]
    is_directed = header.layout == "full"
    graph = from_edges_and_arcs(
        as_labels(header.all_labels()),
        edges=[] if is_directed else pairs,
        arcs=pairs if is_directed else [],
        format="dl",
        options=options,
    )
    return attach_edge_weights(graph, lambda: links)


class _Header:
    """The settings and the labels of a file. Embedded labels are added as they occur."""

    def __init__(self, text: str, line: int) -> None:
        settings, listed_labels, embedded_sides = _split_header(text)
        #: The sides whose labels stand in the data.
        self.embedded_sides = embedded_sides
        # Without a size, the message calls it N.
        self.n = count(settings.get("n") or settings.get("nr", "N"), line)
        check_declared_size(self.n, m=0, line=line)
        if settings.get("nm", "1") != "1":
            raise at(line, "there are several graphs, and one is expected")

        format = settings.get("format", "full")
        is_square = settings.get("nc", str(self.n)) == str(self.n)
        if format not in _LAYOUTS or not is_square:
            raise at(
                line,
                "of UCINET's layouts, stab2 reads one set of vertices, "
                "as fullmatrix, upperhalf, lowerhalf, edgelist1 or nodelist1",
            )
        self.layout = _LAYOUTS[format]
        self.has_diagonal = settings.get("diagonal") != "absent"

        labels = listed_labels.get("row") or listed_labels.get("col", ())
        if listed_labels.get("col", labels) != labels:
            raise at(line, "the rows and the columns have different labels")
        if labels and not len(set(labels)) == len(labels) == self.n:
            raise at(line, f"{self.n} vertices are declared, but {len(set(labels))} are labelled")
        self._position = {label: i for i, label in enumerate(labels)}

    def position(self, word: str, line: int, side: str) -> int:
        """Return the position of a vertex that the data give by its number or by its label."""
        is_embedded = side in self.embedded_sides
        if is_count(word) and not is_embedded:
            if not 1 <= int(word) <= self.n:
                raise out_of_range(word, first=1, n=self.n, line=line)
            return int(word) - 1
        if word not in self._position:
            if not is_embedded or len(self._position) == self.n:
                raise at(line, f"{quoted(word)} is not among the {self.n} vertices")
            self._position[word] = len(self._position)
        return self._position[word]

    def all_labels(self) -> list[str]:
        """Return the n labels. Vertices without one get the least numbers that are not labels."""
        numbers = map(str, range(1, 2 * self.n + 1))
        unused = (number for number in numbers if number not in self._position)
        return [*self._position, *islice(unused, self.n - len(self._position))]


def _split_header(text: str) -> tuple[dict[str, str], dict[str, tuple[str, ...]], set[str]]:
    """Return the settings, the listed labels of each side, and the sides with embedded labels."""
    listed_labels = {}
    embedded_sides: set[str] = set()
    # Each keyword about labels gives three parts: its two groups, and the text up to the next.
    settings_text, *parts = _LABELS.split(text)
    for labelled, embedded, following in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        sides = [labelled.lower()[:3]] if labelled else ["row", "col"]
        if embedded:
            embedded_sides.update(sides)
            settings_text += " " + following
            continue
        more_settings = _LINE_OF_SETTINGS.search(following)
        end_of_labels = more_settings.start() if more_settings else len(following)
        listed_labels.update(dict.fromkeys(sides, _cells(following[:end_of_labels])))
        settings_text += " " + following[end_of_labels:]
    settings = {key.lower(): value.lower() for key, value in _SETTING.findall(settings_text)}
    return settings, listed_labels, embedded_sides


def _cells(text: str) -> tuple[str, ...]:
    return tuple(in_quotes or bare for in_quotes, bare in _CELL.findall(text))


def _data_rows(text: str, first_line: int) -> list[Row]:
    """Return the rows of the data, and refuse a second relation."""
    rows = []
    for number, line in numbered_lines(text, first_line):
        if cells := _cells(line):
            rows.append(Row(number, cells))
    if rows and rows[-1].cells == _END_OF_RELATION:
        rows.pop()
    separator = next((row for row in rows if row.cells == _END_OF_RELATION), None)
    if separator is not None:
        raise at(separator.line, "there are several graphs, and one is expected")
    return rows


def _links_of_edge_list(rows: list[Row], header: _Header) -> Iterator[Link]:
    """Yield the edges of rows ``U V [VALUE]``."""
    for line, cells in rows:
        u = header.position(cells[0], line, "row")
        if len(cells) == 1:
            if "row" in header.embedded_sides:
                continue  # The label of an isolated vertex can only be given in this way.
            raise at(line, "the edge has one end only: the file may be truncated")
        v = header.position(cells[1], line, "col")
        value = cells[2] if len(cells) > 2 else None
        # The value is an entry of the matrix, so 0 means that there is no edge.
        if value is None or not _ZERO.fullmatch(value):
            yield Link(u, v, value, line)


def _links_of_node_list(rows: list[Row], header: _Header) -> Iterator[Link]:
    """Yield the edges of rows that are a vertex and its neighbours."""
    for line, (vertex, *neighbours) in rows:
        u = header.position(vertex, line, "row")
        for neighbour in neighbours:
            yield Link(u, header.position(neighbour, line, "col"), None, line)


def _links_of_matrix(rows: list[Row], header: _Header) -> Iterator[Link]:
    """Yield the nonzero entries of a full or half matrix. Its line breaks carry no meaning."""
    n = header.n
    cells = ((cell, row.line) for row in rows for cell in row.cells)

    def next_cell() -> tuple[str, int]:
        cell = next(cells, None)
        if cell is None:
            raise FormatError(f"a matrix of order {n} is declared, but the file is truncated")
        return cell

    def next_position(side: str, index: int) -> int:
        """Return the vertex of a row or a column, reading its label if that is embedded."""
        if side not in header.embedded_sides:
            return index
        label, line = next_cell()
        return header.position(label, line, side)

    is_full = header.layout == "full"
    columns = [next_position("col", j) for j in range(n)]
    for i in range(n):
        u = next_position("row", i)
        first_column = i if header.layout == "upper" else 0
        last_column = i if header.layout == "lower" else n - 1
        for j in range(first_column, last_column + 1):
            if i == j and not header.has_diagonal:
                continue
            value, line = next_cell()
            if rational(value, line):
                yield Link(u, columns[j], value, line, is_arc=is_full)

    surplus = next(cells, None)
    if surplus is not None:
        _, line = surplus
        raise at(line, f"there are more entries than a matrix of order {n} has")
