"""Graphs from files of any format, from standard input and from generators."""

import codecs
import os
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import BinaryIO

from stab2.errors import FormatError, InputError, Stab2Error, TooLargeError
from stab2.formats.graphs.edge_weights import WeightRequest, requesting_weights
from stab2.formats.graphs.graph6 import graph6_records, has_a_graph, is_graph6_line
from stab2.formats.graphs.recognition import Choice, Record, parse_choice, parse_graphs
from stab2.formats.text import (
    MAX_BYTES,
    Source,
    at,
    open_bytes,
    read_rest,
    reading,
    with_file_name,
)
from stab2.graphs.generators import FAMILIES, generate
from stab2.graphs.graph import Graph
from stab2.graphs.graph6 import from_graph6
from stab2.graphs.limits import OrderCheck, checking_order

# The length of a graph6 string for 20,000 vertices. A file that starts with longer lines is read
# as a whole, and not line by line.
_LONGEST_GRAPH6_BYTES = 2**25
# A source that is meant as a generator even if its name is wrong, such as payley:61.
_LIKE_A_GENERATOR = re.compile(r"\w{2,}:[\d,:.]+")


def load_graph_and_format(source: Source, format: str | None = None) -> tuple[Graph, str]:
    """Return the one graph of ``source``, and the name of the format that it was read in."""
    choice = parse_choice(format)
    graph = _graph_without_file(source)
    if graph is not None:
        return graph, "generated" if _is_generator(str(source)) else "graph6"
    with reading(source), open_bytes(source) as stream:
        format_name, records = _parse_stream(stream, source, choice)
        return _only_graph(records), format_name


def iter_graphs(
    source: Source,
    format: str | None = None,
    check_order: OrderCheck | None = None,
    with_edge_weights: bool = False,
) -> Iterator[tuple[str, Graph | Stab2Error]]:
    """Yield a name and a graph for each graph of a collection, or the error in its place.

    The name is ``source``, followed by ``:LINE`` in the formats that can hold several graphs. Files
    and pipes of graph6 and sparse6 are read a line at a time, and may have any length.
    ``check_order`` is called with each number of vertices, and may refuse it by raising an error.

    Examples
    --------
    >>> [(name, graph.n) for name, graph in iter_graphs("cycle:5")]
    [('cycle:5', 5)]
    """
    choice = parse_choice(format)
    name = str(source)
    try:
        with checking_order(check_order):
            graph = _graph_without_file(source)
    except Stab2Error as error:
        yield name, error
        return
    if graph is not None:
        yield name, graph
        return

    records = _records(source, choice)
    weights = WeightRequest(strict=True) if with_edge_weights else None
    while True:
        # The block must not span a yield, or the caller's own code would run inside it.
        try:
            with reading(source), checking_order(check_order), requesting_weights(weights):
                line, graph_or_error = next(records)
        except StopIteration:
            return
        except Stab2Error as error:
            yield name, error
            return
        if not isinstance(graph_or_error, Graph):
            graph_or_error = with_file_name(graph_or_error, source)
        yield f"{name}:{line}" if line else name, graph_or_error


def _only_graph(records: Iterator[Record]) -> Graph:
    """Return the graph of a file that must have exactly one."""
    graph = None
    for line, graph_or_error in islice(records, 2):
        if not isinstance(graph_or_error, Graph):
            raise graph_or_error
        if graph is not None:
            cause = "there are several graphs, and one is expected (stab2 sweep takes them all)"
            raise at(line, cause) if line else FormatError(cause)
        graph = graph_or_error
    if graph is None:
        raise FormatError("there is no graph")
    return graph


def _records(source: Source, choice: Choice) -> Iterator[Record]:
    """Yield the graphs of a file, which stays open until the last one."""
    with open_bytes(source) as stream:
        _, records = _parse_stream(stream, source, choice)
        yield from records


def _parse_stream(stream: BinaryIO, source: Source, choice: Choice) -> tuple[str, Iterator[Record]]:
    """Return the name of the format, and the graphs.

    A collection in graph6 or sparse6 is read line by line, and anything else as a whole.
    """
    first_lines = [stream.readline(_LONGEST_GRAPH6_BYTES)]
    if first_lines[0].endswith(b"\n"):
        first_lines.append(stream.readline(_LONGEST_GRAPH6_BYTES))
    if choice.name in (None, "graph6", "sparse6") and _start_graph6_collection(first_lines):
        format_name = "sparse6" if b":" in first_lines[0] else "graph6"
        lines = map(_decode_line, chain(first_lines, _further_lines(stream)))
        return format_name, graph6_records(lines)
    return parse_graphs(read_rest(stream, *first_lines), choice, str(source))


def _start_graph6_collection(first_lines: list[bytes]) -> bool:
    """Tell whether two whole lines have the alphabet of graph6, and one of them is a graph."""
    if len(first_lines) < 2 or len(first_lines[1]) >= _LONGEST_GRAPH6_BYTES:
        return False
    if not all(is_graph6_line(_decode_line(line).strip()) for line in first_lines):
        return False
    return any(has_a_graph(_decode_line(line)) for line in first_lines)


def _further_lines(stream: BinaryIO) -> Iterator[bytes]:
    while line := stream.readline(MAX_BYTES):
        if len(line) == MAX_BYTES:
            raise TooLargeError(f"a line is longer than the limit of {MAX_BYTES >> 20} MB")
        yield line


def _decode_line(line: bytes) -> str:
    """Decode a line of graph6. Latin-1 never fails, so the parser gets to report any bad byte."""
    return line.removeprefix(codecs.BOM_UTF8).decode("latin-1")


def _is_generator(text: str) -> bool:
    family, colon, _ = text.partition(":")
    return bool(colon) and family.strip().lower() in FAMILIES


def _graph_without_file(source: Source) -> Graph | None:
    """Return the graph of a generator or a graph6 string, unless a file has that name."""
    if not isinstance(source, str) or source == "-" or os.path.lexists(source):
        return None
    if _is_generator(source):
        return generate(source)
    if _LIKE_A_GENERATOR.fullmatch(source) or source.lower() in FAMILIES:
        raise FormatError(
            f"{source}: no such file, and no generator such as paley:61 ({', '.join(FAMILIES)})"
        )
    if not is_graph6_line(source):
        return None
    try:
        return from_graph6(source)
    except (InputError, TooLargeError) as error:
        raise FormatError(f"{source[:60]}: no such file, and not graph6 either: {error}") from None
