"""Recognising the format of a graph file from its content, and calling its parser.

Unless the user names the format, four steps try to recognise it, from the surest to the least sure:

1. The binary formats have their own first bytes (`_parse_binary`).
2. The marked formats have a keyword, such as ``p edge`` (`_format_by_keyword`).
3. Some formats have lines of a typical form, such as ``1: 2 3`` (`_format_by_lines`).
4. Anything else is a table, and its shape decides (`_format_of_table`).
"""

import gc
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from stab2.errors import FormatError, InputError, TooLargeError
from stab2.formats.advice import Trial, advice, trying
from stab2.formats.cells import split_rows
from stab2.formats.graphs import dimacs, graph6, graphml_gexf
from stab2.formats.graphs.dot import from_dot, is_dot
from stab2.formats.graphs.edge_weights import requesting_weights
from stab2.formats.graphs.foreign import refuse_foreign
from stab2.formats.graphs.gml import from_gml, is_gml
from stab2.formats.graphs.lgl import from_lgl, is_lgl
from stab2.formats.graphs.pajek import from_pajek, is_pajek
from stab2.formats.graphs.ucinet import from_dl, is_dl
from stab2.formats.graphs.unmarked import adjacency_list, edge_list, metis
from stab2.formats.graphs.unmarked.adjacency_matrix import (
    from_adjacency_matrix,
    from_array,
    is_adjacency_matrix,
    split_matrices,
)
from stab2.formats.matrices import matlab, npy
from stab2.formats.matrices.matrix_market import from_matrix_market, is_matrix_market
from stab2.formats.rows import Row, count_lines, unfolded
from stab2.formats.text import (
    check_memory_for_parsing,
    decode,
    guessed_characters,
    head_of,
    line_of,
    quoted,
    warn,
)
from stab2.graphs.graph import Graph
from stab2.graphs.limits import checking_order
from stab2.runtime.compression import unpacked_name
from stab2.runtime.warning_filter import warnings_filtered

# The line at which a graph starts, or 0 for a file's only graph; and the graph or its error.
Record = tuple[int, Graph | InputError | TooLargeError]


class _Format(NamedTuple):
    """The other names by which the user may call a format, and the options that it takes."""

    aliases: tuple[str, ...] = ()
    options: tuple[str, ...] = ()


_FORMATS = {
    "dimacs": _Format(aliases=("clq", "col"), options=("undirected", "nocount")),
    "dimacs-binary": _Format(options=("undirected", "nocount")),
    "pace": _Format(aliases=("gr",), options=("undirected", "nocount")),
    "graph6": _Format(aliases=("g6",)),
    "sparse6": _Format(aliases=("s6",)),
    "metis": _Format(options=("undirected", "nocount")),
    "mtx": _Format(aliases=("matrix-market", "matrixmarket"), options=("undirected", "nocount")),
    "edgelist": _Format(aliases=("edge-list", "edges"), options=edge_list.OPTIONS),
    "matrix": _Format(aliases=("adjacency", "adjacency-matrix"), options=("undirected",)),
    "npy": _Format(options=("undirected",)),
    "mat": _Format(aliases=("matlab",)),  # It takes any option, as the name of a variable.
    "adjlist": _Format(aliases=("adjacency-list", "hog", "lst"), options=("undirected",)),
    "graphml": _Format(options=("undirected",)),
    "gml": _Format(options=("undirected",)),
    "gexf": _Format(options=("undirected",)),
    "dot": _Format(aliases=("gv", "graphviz"), options=("undirected",)),
    "pajek": _Format(aliases=("net",), options=("undirected",)),
    "dl": _Format(aliases=("ucinet",), options=("undirected",)),
    "lgl": _Format(),
}
FORMATS = tuple(_FORMATS)
_ALIASES = {alias: name for name, format in _FORMATS.items() for alias in format.aliases}
_BINARY_FORMATS = ("npy", "mat", "dimacs-binary")

# The parsers of these formats make an object of every line and word, without checking the memory.
_UNCHECKED_FORMATS = ("gml", "dot", "pajek", "dl", "lgl", "adjlist", "graph6", "sparse6")
# The memory that they need for each line end and each character between words.
_BYTES_BY_MARK = {"\n": 200, " ": 60, "\t": 60, ",": 60, ";": 60, "-": 60}

# The colon that starts a sparse6 string, as in :Fa@x^ or >>sparse6<<:Fa@x^.
_SPARSE6_START = re.compile(r"(^|<<):", re.MULTILINE)
# A line such as "Bg\n", with its line end if it has one.
_LINE = re.compile(r".*\n|.+")


class Choice(NamedTuple):
    """The format that the user named, if any, and the options that followed it after a colon."""

    name: str | None = None
    options: tuple[str, ...] = ()


def parse_choice(format: str | None) -> Choice:
    """Return the meaning of ``--input-format``, such as ``edgelist:header,0`` or ``mat:A``."""
    if format is None or format == "auto":
        return Choice()
    word, _, after_colon = str(format).partition(":")
    name = word.strip().lower().replace("_", "-")
    name = _ALIASES.get(name, name)
    if name not in FORMATS:
        raise InputError(f"the input format must be one of {', '.join(FORMATS)}, not {format!r}")
    options = tuple(after_colon.split(",")) if after_colon else ()
    allowed = _FORMATS[name].options
    if name != "mat" and not set(options) <= set(allowed):
        takes = f"the options {', '.join(allowed)}" if allowed else "no options"
        raise InputError(f"the input format {name} takes {takes}, not {after_colon!r}")
    return Choice(name, options)


def parse_graphs(content: bytes, choice: Choice, path: str) -> tuple[str, Iterator[Record]]:
    """Return the name of the format of ``content``, and its graphs.

    The suffix of ``path`` only settles cases that the content leaves open.
    """
    trial = partial(_try_format, content, choice, path)
    with trying(trial), _no_garbage_collection():
        name, records = _parse(content, choice, path)
    return name, _finish_records(records, trial, content, is_text=name not in _BINARY_FORMATS)


def _finish_records(
    records: Iterator[Record], trial: Trial, content: bytes, *, is_text: bool
) -> Iterator[Record]:
    """Yield the records, and warn of labels whose encoding was guessed.

    The graphs of a collection are parsed only now, so their messages need the ``trial`` too.
    """
    guessed = guessed_characters(content) if is_text else set()
    while True:
        # The block must not span a yield, or the caller's own code would run inside it.
        with trying(trial):
            record = next(records, None)
        if record is None:
            return
        _, graph = record
        if guessed and isinstance(graph, Graph):
            _warn_of_guessed_labels(graph, guessed, content)
        yield record


def _try_format(content: bytes, given: Choice, path: str, format: str) -> str | None:
    """Return ``format``, joined with the options that the user gave, if that reads the file."""
    choice = _with_given_options(parse_choice(format), given)
    if choice == given:
        return None
    try:
        with warnings_filtered("ignore"), checking_order(None), requesting_weights(None):
            _, records = _parse(content, choice, path)
            results = [graph_or_error for _, graph_or_error in records]
    except (InputError, TooLargeError):
        return None
    if not results or not all(isinstance(result, Graph) for result in results):
        return None
    return f"{choice.name}:{','.join(choice.options)}".rstrip(":")


def _with_given_options(suggested: Choice, given: Choice) -> Choice:
    """Put the user's options before the suggested ones, if both are for the same format."""
    if suggested.name != given.name:
        return suggested
    kept = given.options
    exclusive = {"header", "noheader"}
    if exclusive.intersection(suggested.options):
        kept = tuple(option for option in kept if option not in exclusive)
    without_repeats = dict.fromkeys(kept + suggested.options)
    return Choice(suggested.name, tuple(without_repeats))


def _warn_of_guessed_labels(graph: Graph, guessed: set[str], content: bytes) -> None:
    """Warn of the first label that has one of the ``guessed`` characters."""
    label = next((v for v in graph.labels if isinstance(v, str) and guessed & set(v)), None)
    if label is None:
        return
    text = decode(content)
    warn(
        line_of(text, text.find(label)),
        f"the file is not UTF-8, so a vertex is read in Windows-1252, as {quoted(label)}; "
        "if that is wrong, save the file as UTF-8",
    )


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Pause the collector, whose passes over millions of new rows make reading superlinear."""
    if not gc.isenabled():  # The user or another thread has paused it, and will resume it.
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


# Calling the parsers. These functions return the name of the format, and the graphs.


def _parse(content: bytes, choice: Choice, path: str) -> tuple[str, Iterator[Record]]:
    if binary := _parse_binary(content, choice):
        return binary
    text = decode(content)
    if not text or text.isspace():
        raise FormatError("it is empty")

    name = choice.name or _format_by_keyword(head_of(text))
    if name in (None, "adjlist", "matrix", "mat", "graph6"):  # what the House of Graphs exports
        text = adjacency_list.without_invariants(text)
    name = name or _format_by_lines(head_of(text), path)
    if name in _UNCHECKED_FORMATS:
        check_memory_for_parsing(text, _BYTES_BY_MARK)
    if name is not None and (parsed := _parse_text(text, name, choice.options)):
        return parsed

    rows = split_rows(text, fold=name in (None, "edgelist"))
    name = name or _format_of_table(rows, text, path)
    return _parse_table(rows, text, name, choice)


def _parse_binary(content: bytes, choice: Choice) -> tuple[str, Iterator[Record]] | None:
    """Parse a file in a binary format, or return None if it is text."""
    name, options = choice
    if name == "npy" or (name in (None, "matrix") and npy.is_npy(content)):
        graph = from_array(npy.from_npy(content), "npy", options, first_vertex=0)
        return "npy", _single_record(graph)
    if name in (None, "matrix", "mat") and matlab.is_mat(content):
        variable = next((option for option in options if option != "undirected"), None)
        graph = from_array(matlab.from_mat(content, variable), "mat", options, first_vertex=1)
        return "mat", _single_record(graph)
    if name == "dimacs-binary" or (name in (None, "dimacs") and dimacs.is_binary_dimacs(content)):
        return "dimacs-binary", _single_record(dimacs.from_binary_dimacs(content, options))
    return None


def _parse_text(
    text: str, name: str, options: tuple[str, ...]
) -> tuple[str, Iterator[Record]] | None:
    """Parse a format that has a syntax of its own, or return None if it is a table.

    Where one parser reads two formats, the text decides which name is returned.
    """
    match name:
        case "graph6" | "sparse6":
            name = "sparse6" if _SPARSE6_START.search(head_of(text)) else "graph6"
            return name, graph6.graph6_records(line[0] for line in _LINE.finditer(text))
        case "adjlist" if adjacency_list.has_colons(head_of(text)):
            return name, _adjacency_list_records(adjacency_list.colon_rows(text), options)
        case "dimacs" | "pace":
            name = "pace" if dimacs.is_pace(head_of(text)) else "dimacs"
            graph = dimacs.from_dimacs(text, options)
        case "mtx":
            matrix = from_matrix_market(text, options)
            graph = from_array(matrix, name, options, first_vertex=1, market_text=text)
        case "graphml" | "gexf":
            name, graph = graphml_gexf.from_xml(text, options)
        case "gml":
            graph = from_gml(text, options)
        case "dot":
            graph = from_dot(text, options)
        case "pajek":
            graph = from_pajek(text, options)
        case "dl":
            graph = from_dl(text, options)
        case "lgl":
            graph = from_lgl(text)
        case _:
            return None
    return name, _single_record(graph)


def _parse_table(
    rows: list[Row], text: str, name: str, choice: Choice
) -> tuple[str, Iterator[Record]]:
    options = choice.options
    match name:
        case "matrix" | "mat":  # The House of Graphs calls its text matrices .mat.
            parse = partial(from_adjacency_matrix, options=options)
            return "matrix", _records_of_blocks(split_matrices(unfolded(rows)), parse)
        case "adjlist":
            return name, _adjacency_list_records(unfolded(rows), options)
        case "metis":
            graph = metis.from_metis(unfolded(rows), text, options)
        case _:
            is_named = choice.name is not None
            graph = edge_list.from_edge_list(rows, text, options, format_is_given=is_named)
    return name, _single_record(graph)


def _single_record(graph: Graph) -> Iterator[Record]:
    return iter([(0, graph)])


def _adjacency_list_records(rows: list[Row], options: tuple[str, ...]) -> Iterator[Record]:
    parse = partial(adjacency_list.from_adjacency_list, options=options)
    return _records_of_blocks(adjacency_list.split_graphs(rows), parse)


def _records_of_blocks(
    blocks: list[list[Row]], parse: Callable[[list[Row]], Graph]
) -> Iterator[Record]:
    """Yield the graph of each block of rows. An error in one block does not stop the others."""
    for block in blocks:
        line = block[0].line if len(blocks) > 1 else 0
        try:
            yield line, parse(block)
        except (InputError, TooLargeError) as error:
            yield line, error


# Recognising the formats of text.


def _format_by_keyword(head: str) -> str | None:
    """Return the format if a keyword shows it, and refuse the keywords of formats not read."""
    for name, is_format in (
        ("mtx", is_matrix_market),
        ("graphml", graphml_gexf.is_xml),
        ("dot", is_dot),  # It comes before GML, since it may have a line "graph [" too.
        ("gml", is_gml),
        ("pajek", is_pajek),
        ("dl", is_dl),
        ("dimacs", dimacs.has_problem_line),
    ):
        if is_format(head):
            return name
    refuse_foreign(head)
    # Without a problem line the signs of DIMACS are weak, so they come after the foreign keywords.
    return "dimacs" if dimacs.is_dimacs(head) else None


def _format_by_lines(head: str, path: str) -> str | None:
    """Return the format if the form of the single lines shows it."""
    has_graph6_alphabet = graph6.is_graph6(head)
    # The names in LGL have that alphabet too, so graph6 wins at once only if a line is a graph.
    if has_graph6_alphabet and graph6.has_a_graph(head):
        return "graph6"
    if is_lgl(head, path):
        return "lgl"
    if has_graph6_alphabet:
        return "graph6"
    if adjacency_list.has_colons(head):
        return "adjlist"
    return None


def _format_of_table(rows: list[Row], text: str, path: str) -> str:
    """Tell apart the formats that are nothing but rows of numbers or names.

    Almost any table can be read as an edge list, so that is the last resort.
    """
    # Only a literal, such as [(1, 2), (2, 3)], usually comes without any line end.
    if "\n" not in text and text[-1] not in ")]};":
        warn(1, "this is a single line without an end, so the file may be truncated")
    has_metis_suffix = unpacked_name(path.lower()).endswith((".graph", ".metis"))
    if edge_list.is_rudy(rows):
        return "edgelist"
    if metis.is_metis(rows, text):
        # The METIS file of a cycle has two numbers in every line, just as an edge list has.
        is_all_pairs = count_lines(rows) > 4 and all(len(row.cells) == 2 for row in rows)
        if is_all_pairs and not has_metis_suffix:
            hint = advice({"metis": "confirms it", "edgelist": "takes them for edges"})
            warn(rows[0].line, f"read as METIS, though the lines may be edges{hint}")
        return "metis"
    if adjacency_list.is_adjacency_list(rows, text):
        return "adjlist"
    if is_adjacency_matrix(rows):
        return "matrix"
    if metis.has_metis_shape(rows, has_metis_suffix):
        return "metis"
    return "edgelist"
