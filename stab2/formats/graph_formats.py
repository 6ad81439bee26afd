"""Recognising the format of a graph file from its content, and calling its parser."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from stab2.errors import FormatError, InputError, TooLargeError
from stab2.formats import adjacency_list, arrays, dimacs, edge_list, graph6, markup, matlab, metis
from stab2.formats.cells import Row, split_rows
from stab2.formats.matrix_market import from_matrix_market, is_matrix_market
from stab2.formats.matrix_text import from_adjacency_matrix, is_adjacency_matrix, split_matrices
from stab2.formats.text import at, decode, line_of, warn
from stab2.graphs.graph import Graph

# The line at which a graph starts, or 0 for a file's only graph; and the graph or its fault.
Record = tuple[int, Graph | InputError | TooLargeError]

FORMATS = (
    *("dimacs", "dimacs-binary", "pace", "graph6", "sparse6", "metis", "mtx", "edgelist"),
    *("matrix", "npy", "mat", "adjlist", "graphml", "gml"),
)
_ALIASES = {
    **dict.fromkeys(("clq", "col"), "dimacs"),
    **dict.fromkeys(("edge-list", "edges"), "edgelist"),
    **dict.fromkeys(("adjacency", "adjacency-matrix"), "matrix"),
    **dict.fromkeys(("adjacency-list", "hog", "lst"), "adjlist"),
    **dict.fromkeys(("matrix-market", "matrixmarket"), "mtx"),
    **{"g6": "graph6", "s6": "sparse6", "gr": "pace", "matlab": "mat"},
}
_OPTIONS = {"edgelist": edge_list.OPTIONS, "graphml": ("undirected",), "gml": ("undirected",)}
# Their lines would pass for edges between named vertices.
_FOREIGN = {
    "Pajek": r"(?i:\*vertices[ \t]++\d)",
    "Graphviz": r"(strict )?(di)?graph\b[^\n{]{0,80}+\s?\{",
    "LEDA": r"LEDA\.GRAPH",
    "JSON": r'\{\s*+"[a-z_]++"\s*+:\s*+(true|false|\{|\[\s*+\{)',
    "HTML": r"(?i:<!doctype html|<html)",
    "a Git LFS pointer": r"version https://git-lfs",
    "a polyhedron (see stab2 traf)": r"[HV]-representation|DIM ?= ?\d",
}


class Choice(NamedTuple):
    """The format that the user named, if any, and what followed it after a colon."""

    name: str | None = None
    options: tuple[str, ...] = ()


def parse_choice(format: str | None) -> Choice:
    """Return the meaning of ``--input-format``, such as ``edgelist:header,0`` or ``mat:A``."""
    if format is None or format == "auto":
        return Choice()
    word, _, rest = str(format).partition(":")
    name = word.strip().lower().replace("_", "-")
    name = _ALIASES.get(name, name)
    if name not in FORMATS:
        raise InputError(f"the input format must be one of {', '.join(FORMATS)}, not {format!r}")
    options = tuple(rest.split(",")) if rest else ()
    allowed = _OPTIONS.get(name, ())
    if name != "mat" and not set(options) <= set(allowed):
        takes = f"the options {', '.join(allowed)}" if allowed else "no options"
        raise InputError(f"the input format {name} takes {takes}, not {rest!r}")
    return Choice(name, options)


def parse_graphs(content: bytes, choice: Choice, path: str) -> tuple[str, Iterator[Record]]:
    """Return the name of the format of ``content``, and its graphs."""
    name = choice.name
    if name == "npy" or (name in (None, "matrix") and arrays.is_npy(content)):
        return "npy", _only(arrays.adjacency_graph(arrays.from_npy(content), 0))
    if name in (None, "matrix", "mat") and matlab.is_mat(content):
        return "mat", _only(
            arrays.adjacency_graph(matlab.from_mat(content, *choice.options[:1]), 1)
        )
    if name == "dimacs-binary" or (name in (None, "dimacs") and dimacs.is_binary_dimacs(content)):
        return "dimacs-binary", _only(dimacs.from_binary_dimacs(content))
    text = decode(content)
    if not text.strip():
        raise FormatError("it is empty")
    name = name or _marked_format(text)
    match name:
        case "dimacs" | "pace":
            return "pace" if dimacs.is_pace(text) else "dimacs", _only(dimacs.from_dimacs(text))
        case "graph6" | "sparse6":
            found = "sparse6" if re.search(r"(^|<<):", text, re.MULTILINE) else "graph6"
            return found, graph6.graph6_records(re.findall(r".*\n|.+", text))
        case "mtx":
            return name, _only(arrays.adjacency_graph(from_matrix_market(text), 1))
        case "graphml":
            return name, _only(markup.from_graphml(text, bool(choice.options)))
        case "gml":
            return name, _only(markup.from_gml(text, bool(choice.options)))
        case "adjlist" if adjacency_list.has_colons(text):
            return name, _lists(adjacency_list.colon_rows(text))
    rows = split_rows(text)
    name = name or _table_format(rows, text, path)
    match name:
        case "matrix" | "mat":  # The House of Graphs calls its text matrices .mat.
            return "matrix", _each(split_matrices(rows), from_adjacency_matrix)
        case "metis":
            return name, _only(metis.from_metis(rows, text))
        case "adjlist":
            return name, _lists(rows)
    certain = choice.name is not None
    return name, _only(edge_list.from_edge_list(rows, text, choice.options, certain=certain))


def _only(graph: Graph) -> Iterator[Record]:
    return iter([(0, graph)])


def _lists(rows: list[Row]) -> Iterator[Record]:
    return _each(adjacency_list.split_graphs(rows), adjacency_list.from_adjacency_list)


def _each(blocks: list[list[Row]], parse: Callable[[list[Row]], Graph]) -> Iterator[Record]:
    for block in blocks:
        line = block[0].line if len(blocks) > 1 else 0
        try:
            yield line, parse(block)
        except (InputError, TooLargeError) as error:
            yield line, error


def _marked_format(text: str) -> str | None:
    """Return the format, if it is one that has a mark of its own."""
    for name, is_format in (
        ("mtx", is_matrix_market),
        ("graphml", markup.is_graphml),
        ("gml", markup.is_gml),
        ("dimacs", dimacs.is_dimacs),
    ):
        if is_format(text):
            return name
    for kind, pattern in _FOREIGN.items():
        if mark := re.search(rf"^[ \t]*+({pattern})", text[:2000], re.MULTILINE):
            cause = f"this is {kind}, which is not among the graph formats that stab2 reads"
            raise at(line_of(text, mark.start()), cause)
    if graph6.is_graph6(text):
        return "graph6"
    return "adjlist" if adjacency_list.has_colons(text) else None


def _table_format(rows: list[Row], text: str, path: str) -> str:
    """Tell apart the formats that are nothing but rows of numbers or names."""
    if "\n" not in text and text[-1] not in ")]};":
        warn(1, "this is a single line without an end, so the file may be truncated")
    has_metis_suffix = path.lower().removesuffix(".gz").endswith((".graph", ".metis"))
    if metis.is_metis(rows, text):
        is_all_pairs = len(rows) > 4 and all(len(row.cells) == 2 for row in rows[1:])
        if is_all_pairs and len(rows[0].cells) == 2 and not has_metis_suffix:
            advice = "--input-format metis or edgelist settles it"
            warn(rows[0].line, f"read as METIS, though the lines may be edges; {advice}")
        return "metis"
    if adjacency_list.is_adjacency_list(rows, text):
        return "adjlist"
    if is_adjacency_matrix(rows):
        return "matrix"
    # No other format has a short first line above long and uneven ones.
    widths = {len(row.cells) for row in rows[1:]}
    is_uneven = len(widths) > (1 if has_metis_suffix else 2) and max(widths) > 3
    return "metis" if is_uneven and len(rows[0].cells) <= 4 and rows[0].is_counts() else "edgelist"
