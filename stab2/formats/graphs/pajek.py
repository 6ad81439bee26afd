"""Pajek and LGL, which igraph reads, once the attributes that could stop it are taken out."""

import re
from collections.abc import Collection, Iterator
from tempfile import TemporaryFile
from typing import Any

from stab2.errors import FormatError
from stab2.formats.advice import advice
from stab2.formats.cells import as_labels
from stab2.formats.graphs.edge_weights import Link, weighed, weight_value
from stab2.formats.graphs.edges import from_links
from stab2.formats.numerals import count, is_count, is_number, rationals
from stab2.formats.sizes import check_declared_size, warn_if_cut
from stab2.formats.text import Line, at, is_comment, numbered_lines, quoted, warn
from stab2.graphs.graph import Graph
from stab2.runtime.compression import unpacked_name
from stab2.runtime.warning_filter import warnings_filtered

_VERTICES = re.compile(r"^[ \t]*+\*vertices[ \t]++[0-9]", re.IGNORECASE | re.MULTILINE)
_VERTEX = re.compile(r'[0-9]++(?:\s++(?:"[^"]*+"|\S++))?')
_EDGES, _ARCS = ("*edges", "*edgeslist"), ("*arcs", "*arcslist", "*matrix")
# What a project file holds beside its network.
_EXTRAS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
# What may follow the ends of an edge that has no weight: the first of its attributes.
_PARAMETER = re.compile(r"[aclpsw]|ap|[ahk][12]|fos|font|l[acpr]|lphi", re.IGNORECASE)
_LGL_HEAD = re.compile(r"#[ \t]*+[^\s#]++")
_SAMPLE_LINES = 1000  # enough for a vertex to come again
# Each warning of igraph's C library names a source file.
_IGRAPH_WARNING = r"(?s).*\bsrc[/\\]"


def is_pajek(text: str) -> bool:
    """Tell whether ``text`` has Pajek's line ``*Vertices N``."""
    return _VERTICES.search(text) is not None


def from_pajek(text: str, options: Collection[str] = ()) -> Graph:
    r"""Return the graph of a Pajek file, with the labels if all are distinct, else the numbers.

    Examples
    --------
    >>> from_pajek("*Vertices 4\n*Edges\n1 2\n2 3\n").labels
    (1, 2, 3, 4)
    """
    (size, *vertices), *sections = _sections(text)
    n, *first_mode = (count(word, size[0]) for word in size[1].split()[1:3])
    check_declared_size(n, 0, size[0])
    if not sections:
        warn(size[0], "no section of edges or arcs follows, so the file may be truncated")
    names = _read("Pajek", [size, *vertices]).vs
    names = names["name"] if "name" in names.attributes() else []
    is_named = len(set(names) - {""}) == n
    links: dict[bool, list[tuple[int, int]]] = {False: [], True: []}
    for heading, *rows in sections:
        if heading[1] == "*matrix":
            _check_matrix(
                heading[0], rows, *((first_mode[0], n - first_mode[0]) if first_mode else (n, n))
            )
        elif rows and is_count(last := rows[-1][1].split()[-1]):
            warn_if_cut(text, rows[-1][0], int(last), n)
        # igraph would give all sections the direction of the last.
        part = _read("Pajek", [size, heading, *rows])
        links[part.is_directed()] += part.get_edgelist()
    labels = as_labels(names) if is_named else range(1, n + 1)
    graph = from_links(labels, links[False], links[True], "pajek", options)
    return weighed(graph, lambda: _pajek_links(text, sections, sum(first_mode)))


def _pajek_links(text: str, sections: list[list[Line]], first_column: int) -> Iterator[Link]:
    lines = text.split("\n")
    for (_, kind), *rows in sections:
        for place, (number, row) in enumerate(rows):
            words, is_arc = row.split(), kind in _ARCS
            if kind == "*matrix":
                for column, word in enumerate(words, first_column):
                    if weight_value(word, number):
                        yield Link(place, column, word, number, is_arc)
                continue
            whole = lines[number - 1].split()
            rest = [] if kind.endswith("list") else whole[2 + whole[0].endswith(":") :]
            weight = rest[0] if rest and not _PARAMETER.fullmatch(rest[0]) else None
            u, *others = (count(word.lstrip("-"), number) - 1 for word in words)
            yield from (Link(u, v, weight, number, is_arc) for v in others)


def is_lgl(text: str, path: str) -> bool:
    """Tell whether the lines with ``#`` start lists of neighbours, or are comments. Doubts warn."""
    lines = [line for _, line in numbered_lines(text)][:_SAMPLE_LINES]
    heads = {line[1:].strip() for line in lines if _LGL_HEAD.fullmatch(line)}
    rows = [line.split() for line in lines if not _LGL_HEAD.fullmatch(line)]
    fits = all(not row[2:] and all(map(is_number, row[1:])) and row[0][0] != "#" for row in rows)
    if not fits or not lines or not _LGL_HEAD.fullmatch(lines[0]):
        return False
    if unpacked_name(path.lower()).endswith(".lgl"):
        return True
    if all(is_count(row[0]) for row in rows) and not (rows and all(map(is_count, heads))):
        return False  # words above numbers
    recurs = any(row[0] in heads for row in rows)
    may_be_edges = any(len(row) == 2 and is_count(row[1]) for row in rows)
    if recurs and not may_be_edges:
        return True
    if (recurs and len(heads) > 1) or not may_be_edges:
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
    lines = [(n, line if line[0] == "#" else line.split()[0]) for n, line in numbered_lines(text)]
    graph = _read("Lgl", lines, weights=False)

    def links() -> Iterator[Link]:
        position, head = {name: i for i, name in enumerate(graph.vs["name"])}, ""
        for number, line in numbered_lines(text):
            name, weight, *_ = *line.removeprefix("#").split(), None
            head = str(name) if line[0] == "#" else head
            yield Link(position[head], position[name], weight, number)

    plain = from_links(as_labels(graph.vs["name"]), graph.get_edgelist(), [], "lgl", ())
    return weighed(plain, links)


def _sections(text: str) -> list[list[Line]]:
    """Return the vertices' section and those of the links, each under its heading."""
    sections: list[list[Line]] = []
    kind = ""
    for number, line in numbered_lines(text):
        words = line.split()
        if line[0] == "*":
            was, kind = kind, words[0].lower().partition(":")[0]
            if kind == "*vertices" and was in _EXTRAS:
                kind = was
            elif kind == "*vertices" and not sections and words[1:]:
                sections.append(
                    [(number, " ".join([kind, *words[1:2], *filter(is_count, words[2:3])]))]
                )
            elif kind in _EDGES + _ARCS and sections:
                sections.append([(number, kind)])
            elif kind in ("*network", "*vertices") and sections:
                raise at(number, "there are several graphs, and one is expected")
            elif kind not in ("*network", *_EXTRAS) and sections:
                raise at(number, f"{quoted(words[0])} is not a section of a Pajek network")
        elif is_comment(line) or not sections or kind in _EXTRAS:
            continue
        elif kind == "*vertices":
            sections[-1].append((number, vertex[0] if (vertex := _VERTEX.match(line)) else line))
        else:
            words = words[words[0].endswith(":") :]  # the number of a relation
            sections[-1].append(
                (number, " ".join(words[: 2 if kind in ("*edges", "*arcs") else None] or ["?"]))
            )
    if not sections:
        raise FormatError("there is no line '*Vertices N'")
    return sections


def _check_matrix(line: int, rows: list[Line], height: int, width: int) -> None:
    """Refuse what igraph would fill up with zeros, or cut off."""
    for number, row in rows:
        if len(rationals(row.split(), number)) != width:
            raise at(number, f"this row has {len(row.split())} entries, and {width} are declared")
    if len(rows) != height:
        raise at(line, f"the matrix has {len(rows)} rows of {height}: the file may be truncated")


def _read(format: str, lines: list[Line], **options: object) -> Any:
    import igraph

    # igraph reads from nothing but a real file, and only warns of what it leaves out.
    with TemporaryFile() as stream, warnings_filtered("ignore", _IGRAPH_WARNING) as said:
        stream.write("".join(f"{line}\n" for _, line in lines).encode())
        stream.seek(0)
        try:
            graph = getattr(igraph.Graph, f"Read_{format}")(stream, **options)
            faults = said
        except (igraph.InternalError, UnicodeDecodeError) as error:
            faults = [str(error)]
    if not faults:
        return graph
    message = re.sub(r"^Error at \S+ | -- [A-Z][\w ]*$|\.? Location: .*", "", faults[0])
    if place := re.search(r",? (?:on )?line (\d+)", message):
        line = lines[min(int(place[1]), len(lines)) - 1][0]
        raise at(line, message.replace(place[0], "")[:200])
    vertex = re.search(r"\((-?\d+)\)", message)
    for line, _ in (row for row in lines[1:] if vertex and vertex[1] in row[1].split()):
        raise at(line, message[:200])
    raise FormatError(message[:200])
