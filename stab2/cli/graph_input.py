"""The GRAPH argument and its options, as every command takes them."""

import csv
from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING

from stab2.cli.output import note, shown
from stab2.runtime.compression import unpacked_name

if TYPE_CHECKING:
    from stab2.graphs.graph import Graph


def load(
    source: str,
    input_format: str | None = None,
    complement: bool = False,
    check_order: Callable[[int], None] | None = None,
) -> "Graph":
    """Return the graph that the user named, and say on standard error what was read.

    ``check_order`` gets the number of vertices before the edges are read, and may raise an error.
    """
    from stab2.formats.graphs.sources import load_graph_and_format
    from stab2.formats.text import source_name
    from stab2.graphs.limits import checking_order

    with checking_order(check_order):
        graph, found_format = load_graph_and_format(source, input_format)
    name = source_name(source)
    if len(name) > 200:  # A graph6 string in place of a file can be very long.
        name = name[:40] + "..."
    summary = f"{name} ({found_format}): n = {graph.n}, m = {graph.m}"
    if graph.weights is not None:
        summary += ", with vertex weights"
    if graph.edge_weights is not None:
        summary += ", with edge weights"
    if complement:
        graph = graph.complement()
        note(f"{summary}; complemented: m = {graph.m}")
    else:
        note(f"{summary}; not complemented")
        hint_at_complement(source)
    return graph


def in_chosen_order(
    graph: "Graph",
    nodelist: str | None,
    matrix: str = "X",
    advice: str = "choose with --nodelist file or --nodelist sorted",
) -> "Graph":
    """Return the graph with its vertices in the order of the rows of the user's matrix.

    ``nodelist`` is the value of --nodelist. Without it the file's order is taken. If the user may
    have meant the sorted order, a warning names the ``matrix`` and gives the ``advice``.
    """
    from stab2.graphs.convert import as_graph
    from stab2.graphs.order import other_likely_order

    if nodelist is None:
        if other_likely_order(graph.labels, graph.labels):
            note(
                f"warning: the rows of {matrix} are taken in the file's order, "
                f"{_listed(graph.labels)}, which is not the sorted order: {advice}"
            )
        return graph
    if nodelist == "file":
        return graph
    if nodelist == "sorted":
        return as_graph(graph, nodelist=sorted(graph.labels))  # type: ignore[type-var]
    by_name = {str(label): label for label in graph.labels}
    # The list is read as a line of CSV, so that a name in quotes may contain a comma.
    one_line = " ".join(nodelist.splitlines())
    names = next(csv.reader([one_line], skipinitialspace=True), [])
    return as_graph(graph, nodelist=[by_name.get(name, name) for name in names])


def note_the_rows(graph: "Graph") -> None:
    """Say which vertex each row of X belongs to, unless the vertices are numbered in order."""
    if graph.labels not in (tuple(range(graph.n)), tuple(range(1, graph.n + 1))):
        note(f"the rows of X are the vertices {_listed(graph.labels)}")


def _listed(labels: Iterable[Hashable]) -> str:
    return ", ".join(map(shown, labels))


def hint_at_complement(source: str) -> None:
    """Remind the user that a DIMACS clique instance is usually complemented."""
    name = unpacked_name(str(source).lower())
    if name.endswith((".clq", ".clq.b")):
        note("hint: a .clq file is a clique instance; add --complement to bound its clique number")
