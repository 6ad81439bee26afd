"""Recognising the format of a graph file from its content, and calling its parser."""

import gc
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from stab2.errors import FormatError, InputError, TooLargeError
from stab2.formats.advice import advice, trying
from stab2.formats.cells import split_rows
from stab2.formats.graphs import dimacs, graph6, graphml_gexf
from stab2.formats.graphs.dot import from_dot, is_dot
from stab2.formats.graphs.edge_weights import weighing
from stab2.formats.graphs.foreign import refuse_foreign
from stab2.formats.graphs.gml import from_gml, is_gml
from stab2.formats.graphs.pajek import from_lgl, from_pajek, is_lgl, is_pajek
from stab2.formats.graphs.ucinet import from_dl, is_dl
from stab2.formats.graphs.unmarked import adjacency_list, edge_list, metis
from stab2.formats.graphs.unmarked.adjacency_matrix import (
    adjacency_graph,
    from_adjacency_matrix,
    is_adjacency_matrix,
    split_matrices,
)
from stab2.formats.matrices import matlab, npy
from stab2.formats.matrices.matrix_market import from_matrix_market, is_matrix_market
from stab2.formats.rows import Row, count_lines, spelled_out
from stab2.formats.text import (
    decode,
    guessed_characters,
    head_of,
    line_of,
    quoted,
    require_room,
    warn,
)
from stab2.graphs.graph import Graph
from stab2.graphs.limits import checking_order
from stab2.runtime.compression import unpacked_name
from stab2.runtime.warning_filter import warnings_filtered

# The line at which a graph starts, or 0 for a file's only graph; and the graph or its fault.
Record = tuple[int, Graph | InputError | TooLargeError]

FORMATS = (
    *("dimacs", "dimacs-binary", "pace", "graph6", "sparse6", "metis", "mtx", "edgelist"),
    *("matrix", "npy", "mat", "adjlist", "graphml", "gml", "gexf", "dot", "pajek", "dl", "lgl"),
)
_ALIASES = {
    **dict.fromkeys(("clq", "col"), "dimacs"),
    **dict.fromkeys(("edge-list", "edges"), "edgelist"),
    **dict.fromkeys(("adjacency", "adjacency-matrix"), "matrix"),
    **dict.fromkeys(("adjacency-list", "hog", "lst"), "adjlist"),
    **dict.fromkeys(("matrix-market", "matrixmarket"), "mtx"),
    **{"g6": "graph6", "s6": "sparse6", "gr": "pace", "matlab": "mat"},
    **{"gv": "dot", "graphviz": "dot", "net": "pajek", "ucinet": "dl"},
}
_OPTIONS = {
    **dict.fromkeys(("dimacs", "dimacs-binary", "pace", "metis", "mtx"), ("undirected", "nocount")),
    **dict.fromkeys(("matrix", "npy", "adjlist", "graphml", "gml"), ("undirected",)),
    **dict.fromkeys(("gexf", "dot", "pajek", "dl"), ("undirected",)),
    "edgelist": edge_list.OPTIONS,
}
_BY_WORDS = {"gml": from_gml, "dot": from_dot, "pajek": from_pajek, "dl": from_dl}
# For the readers that make an object of every line and word.
_BYTES_BY_MARK = {"\n": 200, **dict.fromkeys(" \t,;-", 60)}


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
    trial = partial(_option_that_reads, content, choice, path)
    with trying(trial), _no_garbage_collection():
        found, records = _parse(content, choice, path)

    def checked() -> Iterator[Record]:
        guessed = (
            guessed_characters(content) if found not in ("npy", "mat", "dimacs-binary") else set()
        )
        while True:
            with trying(trial):  # The block must not span a yield.
                record = next(records, None)
            if record is None:
                return
            if guessed and isinstance(record[1], Graph):
                _warn_of_guessed_labels(record[1], guessed, content)
            yield record

    return found, checked()


def _option_that_reads(content: bytes, given: Choice, path: str, format: str) -> str | None:
    """Return ``format``, joined with the options that the user gave, if that reads the file."""
    name, options = parse_choice(format)
    if name == given.name:
        replaced = ("header", "noheader") if {"header", "noheader"} & set(options) else ()
        options = tuple(dict.fromkeys([*(o for o in given.options if o not in replaced), *options]))
    if (name, options) == given:
        return None
    try:
        with warnings_filtered("ignore"), checking_order(None), weighing(None):
            graphs = [graph for _, graph in _parse(content, Choice(name, options), path)[1]]
    except (InputError, TooLargeError):
        return None
    is_read = graphs and all(isinstance(graph, Graph) for graph in graphs)
    return f"{name}:{','.join(options)}".rstrip(":") if is_read else None


def _warn_of_guessed_labels(graph: Graph, guessed: set[str], content: bytes) -> None:
    label = next((v for v in graph.labels if isinstance(v, str) and guessed & set(v)), None)
    if label is not None:
        line = line_of(text := decode(content), text.find(label))
        doubt = f"the file is not UTF-8, so a vertex is read in Windows-1252, as {quoted(label)}"
        warn(line, f"{doubt}; if that is wrong, save the file as UTF-8")


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Pause the collector, whose passes over millions of new rows make reading superlinear."""
    if not gc.isenabled():  # The user has paused it, or another thread, which will resume it.
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _parse(content: bytes, choice: Choice, path: str) -> tuple[str, Iterator[Record]]:
    name, options = choice
    if name == "npy" or (name in (None, "matrix") and npy.is_npy(content)):
        return "npy", _only(adjacency_graph(npy.from_npy(content), 0, "npy", options))
    if name in (None, "matrix", "mat") and matlab.is_mat(content):
        variable = next((option for option in options if option != "undirected"), None)
        matrix = matlab.from_mat(content, variable)
        return "mat", _only(adjacency_graph(matrix, 1, "mat", options))
    if name == "dimacs-binary" or (name in (None, "dimacs") and dimacs.is_binary_dimacs(content)):
        return "dimacs-binary", _only(dimacs.from_binary_dimacs(content, options))
    text = decode(content)
    if not text or text.isspace():
        raise FormatError("it is empty")
    name = name or _marked_format(head_of(text))
    if name in (None, "adjlist", "matrix", "mat", "graph6"):
        text = adjacency_list.without_invariants(text)
    head = head_of(text)
    name = name or _unmarked_format(head, path)
    if name in (*_BY_WORDS, "lgl", "adjlist", "graph6", "sparse6"):
        require_room(text, _BYTES_BY_MARK)
    match name:
        case "dimacs" | "pace":
            found = "pace" if dimacs.is_pace(head) else "dimacs"
            return found, _only(dimacs.from_dimacs(text, options))
        case "graph6" | "sparse6":
            found = "sparse6" if re.search(r"(^|<<):", head, re.MULTILINE) else "graph6"
            return found, graph6.graph6_records(line[0] for line in re.finditer(r".*\n|.+", text))
        case "mtx":
            matrix = from_matrix_market(text, options)
            return name, _only(adjacency_graph(matrix, 1, name, options, text))
        case "graphml" | "gexf":
            found, graph = graphml_gexf.from_xml(text, options)
            return found, _only(graph)
        case "gml" | "dot" | "pajek" | "dl":
            return name, _only(_BY_WORDS[name](text, options))
        case "lgl":
            return name, _only(from_lgl(text))
        case "adjlist" if adjacency_list.has_colons(head):
            return name, _lists(adjacency_list.colon_rows(text), options)
    rows = split_rows(text, fold=name in (None, "edgelist"))
    name = name or _table_format(rows, text, path)
    match name:
        case "matrix" | "mat":  # The House of Graphs calls its text matrices .mat.
            parse = partial(from_adjacency_matrix, options=options)
            return "matrix", _each(split_matrices(spelled_out(rows)), parse)
        case "metis":
            return name, _only(metis.from_metis(spelled_out(rows), text, options))
        case "adjlist":
            return name, _lists(spelled_out(rows), options)
    certain = choice.name is not None
    return name, _only(edge_list.from_edge_list(rows, text, options, certain=certain))


def _only(graph: Graph) -> Iterator[Record]:
    return iter([(0, graph)])


def _lists(rows: list[Row], options: tuple[str, ...]) -> Iterator[Record]:
    parse = partial(adjacency_list.from_adjacency_list, options=options)
    return _each(adjacency_list.split_graphs(rows), parse)


def _each(blocks: list[list[Row]], parse: Callable[[list[Row]], Graph]) -> Iterator[Record]:
    for block in blocks:
        line = block[0].line if len(blocks) > 1 else 0
        try:
            yield line, parse(block)
        except (InputError, TooLargeError) as error:
            yield line, error


def _marked_format(head: str) -> str | None:
    """Return the format, if it is one that has a mark of its own."""
    for name, is_format in (
        ("mtx", is_matrix_market),
        ("graphml", graphml_gexf.is_xml),
        ("dot", is_dot),  # It may have a line "graph [" too.
        ("gml", is_gml),
        ("pajek", is_pajek),
        ("dl", is_dl),
        ("dimacs", dimacs.has_problem_line),
    ):
        if is_format(head):
            return name
    refuse_foreign(head)
    return "dimacs" if dimacs.is_dimacs(head) else None


def _unmarked_format(head: str, path: str) -> str | None:
    """Return the format, if the shape of its lines shows it."""
    is_graph6 = graph6.is_graph6(head)
    if not (is_graph6 and graph6.has_a_graph(head)) and is_lgl(head, path):
        return "lgl"
    return "graph6" if is_graph6 else "adjlist" if adjacency_list.has_colons(head) else None


def _table_format(rows: list[Row], text: str, path: str) -> str:
    """Tell apart the formats that are nothing but rows of numbers or names."""
    if "\n" not in text and text[-1] not in ")]};":
        warn(1, "this is a single line without an end, so the file may be truncated")
    has_metis_suffix = unpacked_name(path.lower()).endswith((".graph", ".metis"))
    if edge_list.is_rudy(rows):
        return "edgelist"
    if metis.is_metis(rows, text):
        is_all_pairs = count_lines(rows) > 4 and all(len(row.cells) == 2 for row in rows[1:])
        if is_all_pairs and len(rows[0].cells) == 2 and not has_metis_suffix:
            hint = advice({"metis": "confirms it", "edgelist": "takes them for edges"})
            warn(rows[0].line, f"read as METIS, though the lines may be edges{hint}")
        return "metis"
    if adjacency_list.is_adjacency_list(rows, text):
        return "adjlist"
    if is_adjacency_matrix(rows):
        return "matrix"
    # No other format has a short first line above long and uneven ones.
    widths = {len(row.cells) for row in rows[1:]}
    is_uneven = len(widths) > (1 if has_metis_suffix else 2) and max(widths) > 3
    return "metis" if is_uneven and len(rows[0].cells) <= 4 and rows[0].is_counts() else "edgelist"
