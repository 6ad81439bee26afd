"""Graphs from files of any format, from standard input and from generators."""

import codecs
import os
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import BinaryIO

from stab2.errors import FormatError, InputError, Stab2Error, TooLargeError
from stab2.formats.graphs.edge_weights import Weighing, weighing
from stab2.formats.graphs.graph6 import graph6_records, has_a_graph, is_graph6_line
from stab2.formats.graphs.recognition import Choice, Record, parse_choice, parse_graphs
from stab2.formats.text import MAX_BYTES, Source, at, named, open_bytes, read_rest, reading
from stab2.graphs.generators import FAMILIES, generate
from stab2.graphs.graph import Graph
from stab2.graphs.graph6 import from_graph6
from stab2.graphs.limits import OrderCheck, checking_order

# That of a graph of 20,000 vertices. With longer ones, a collection is not read line by line.
_LONGEST_STRING = 2**25


def load_graph_and_format(source: Source, format: str | None = None) -> tuple[Graph, str]:
    """Return the one graph of ``source``, and the name of the format that it was read in."""
    choice = parse_choice(format)
    if (graph := _without_file(source)) is not None:
        return graph, "generated" if _is_generator(str(source)) else "graph6"
    with reading(source), open_bytes(source) as stream:
        found, records = _parse(stream, source, choice)
        graphs = []
        for line, record in islice(records, 2):
            if not isinstance(record, Graph):
                raise record
            graphs.append(record)
            if len(graphs) > 1:
                cause = "there are several graphs, and one is expected (stab2 sweep takes them all)"
                raise at(line, cause) if line else FormatError(cause)
        if not graphs:
            raise FormatError("there is no graph")
        return graphs[0], found


def iter_graphs(
    source: Source,
    format: str | None = None,
    admit: OrderCheck | None = None,
    with_edge_weights: bool = False,
) -> Iterator[tuple[str, Graph | Stab2Error]]:
    """Yield a name and a graph for each graph of a collection, or the error in its place.

    The name is ``source``, followed by ``:LINE`` in the formats that can hold several graphs. Files
    and pipes of graph6 and sparse6 are read a line at a time, and may have any length. ``admit``
    may refuse a number of vertices.

    Examples
    --------
    >>> [(name, graph.n) for name, graph in iter_graphs("cycle:5")]
    [('cycle:5', 5)]
    """
    choice = parse_choice(format)
    name = str(source)
    try:
        with checking_order(admit):
            graph = _without_file(source)
        if graph is not None:
            yield name, graph
            return
    except Stab2Error as error:
        yield name, error
        return
    records, wanted = _records(source, choice), Weighing(strict=True) if with_edge_weights else None
    while True:
        # The block must not span a yield, or the caller would run inside it.
        try:
            with reading(source), checking_order(admit), weighing(wanted):
                line, record = next(records)
        except StopIteration:
            return
        except Stab2Error as error:
            yield name, error
            return
        result = record if isinstance(record, Graph) else named(record, source)
        yield f"{name}:{line}" if line else name, result


def _records(source: Source, choice: Choice) -> Iterator[Record]:
    with open_bytes(source) as stream:
        yield from _parse(stream, source, choice)[1]


def _parse(stream: BinaryIO, source: Source, choice: Choice) -> tuple[str, Iterator[Record]]:
    head = [stream.readline(_LONGEST_STRING)]
    head += [stream.readline(_LONGEST_STRING)] if head[0].endswith(b"\n") else []
    are_whole = len(head) == 2 and len(head[1]) < _LONGEST_STRING
    has_alphabet = are_whole and all(is_graph6_line(_ascii(line).strip()) for line in head)
    if (
        choice.name in (None, "graph6", "sparse6")
        and has_alphabet
        and any(has_a_graph(_ascii(line)) for line in head)
    ):
        lines = map(_ascii, chain(head, _lines(stream)))
        return "sparse6" if b":" in head[0] else "graph6", graph6_records(lines)
    return parse_graphs(read_rest(stream, *head), choice, str(source))


def _lines(stream: BinaryIO) -> Iterator[bytes]:
    while line := stream.readline(MAX_BYTES):
        if len(line) == MAX_BYTES:
            raise TooLargeError(f"a line is longer than the limit of {MAX_BYTES >> 20} MB")
        yield line


def _ascii(line: bytes) -> str:
    return line.removeprefix(codecs.BOM_UTF8).decode("latin-1")


def _is_generator(text: str) -> bool:
    family, colon, _ = text.partition(":")
    return bool(colon) and family.strip().lower() in FAMILIES


def _without_file(source: Source) -> Graph | None:
    """Return the graph that ``source`` itself spells out, unless it is the name of a file."""
    if not isinstance(source, str) or source == "-" or os.path.lexists(source):
        return None
    if _is_generator(source):
        return generate(source)
    if re.fullmatch(r"\w{2,}:[\d,:.]+", source) or source.lower() in FAMILIES:
        raise FormatError(
            f"{source}: no such file, and no generator such as paley:61 ({', '.join(FAMILIES)})"
        )
    if not is_graph6_line(source):
        return None
    try:
        return from_graph6(source)
    except (InputError, TooLargeError) as error:
        raise FormatError(f"{source[:60]}: no such file, and not graph6 either: {error}") from None
