"""Converting the graphs and the errors of networkx's readers, for GML, GraphML and GEXF."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from stab2.errors import FormatError
from stab2.formats.cells import as_labels
from stab2.formats.graphs.edges import from_edges_and_arcs
from stab2.formats.numerals import is_number, rational
from stab2.formats.text import at, quoted
from stab2.graphs.graph import Graph
from stab2.runtime.warning_filter import warnings_filtered

# The line and the column at the end of a message of networkx, such as " at (4, 1)".
_LOCATION = re.compile(r" at \((\d+), \d+\)$")
# At most this many characters of such a message are passed on, since it may quote the input.
_MESSAGE_CHARACTERS = 100


@contextmanager
def networkx_errors(format_name: str) -> Iterator[None]:
    """Turn whatever networkx raises for a damaged file into a `FormatError`."""
    try:
        with warnings_filtered("ignore"):
            yield
    except MemoryError:
        raise
    except Exception as error:
        message = str(error)
        location = _LOCATION.search(message)
        if location:
            message = message[: location.start()]
        cause = f"the {format_name} is truncated or damaged ({message[:_MESSAGE_CHARACTERS]})"
        raise at(int(location[1]), cause) if location else FormatError(cause) from None


def from_networkx(graph: Any, format: str, options: Collection[str]) -> Graph:
    """Convert a graph of networkx. Its labels name the vertices if distinct, else its ids."""
    names = [str(label) for _, label in graph.nodes(data="label") if label is not None]
    if len(set(names)) < len(graph):
        names = list(map(str, graph))
    if len(set(names)) < len(names):
        raise FormatError("two nodes have the same id")

    given_weights = [weight for _, weight in graph.nodes(data="weight")]
    vertex_weights = None
    if any(weight is not None for weight in given_weights):
        vertex_weights = list(map(_vertex_weight, given_weights))

    position = {node: i for i, node in enumerate(graph)}
    pairs = [(position[u], position[v]) for u, v in graph.edges()]
    return from_edges_and_arcs(
        as_labels(names),
        edges=[] if graph.is_directed() else pairs,
        arcs=pairs if graph.is_directed() else [],
        format=format,
        options=options,
        vertex_weights=vertex_weights,
    )


def _vertex_weight(value: Any) -> Fraction:
    word = "1" if value is None else str(value).strip()
    if not is_number(word):
        raise FormatError(f"the vertex weight {quoted(word)} is not a number")
    return Fraction(rational(word, line=1))  # networkx does not keep the line.
