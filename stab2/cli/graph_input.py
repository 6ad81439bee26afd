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
    admit: Callable[[int], None] | None = None,
) -> "Graph":
    """Return the graph that the user named, and say on standard error what was read.

    ``admit`` may refuse the number of vertices, before the edges are read.
    """
    from stab2.formats.graphs.sources import load_graph_and_format
    from stab2.formats.text import source_name
    from stab2.graphs.limits import checking_order

    with checking_order(admit):
        graph, found = load_graph_and_format(source, input_format)
    name = source_name(source)
    name = name if len(name) <= 200 else name[:40] + "..."
    summary = f"{name} ({found}): n = {graph.n}, m = {graph.m}"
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
    """Return the graph with its vertices in the order of the rows of the user's matrix."""
    from stab2.graphs.convert import as_graph
    from stab2.graphs.order import rival_order

    if nodelist is None:
        if rival_order(graph.labels, graph.labels):
            note(
                f"warning: the rows of {matrix} are taken in the file's order, "
                f"{_listed(graph.labels)}, which is not the sorted order: {advice}"
            )
        return graph
    if nodelist in ("file", "sorted"):
        return graph if nodelist == "file" else as_graph(graph, nodelist=sorted(graph.labels))  # type: ignore[type-var]
    by_name = {str(label): label for label in graph.labels}
    names = next(csv.reader([" ".join(nodelist.splitlines())], skipinitialspace=True), [])
    return as_graph(graph, nodelist=[by_name.get(name, name) for name in names])


def note_the_rows(graph: "Graph") -> None:
    """Say which vertex each row of X belongs to, unless the vertices just count."""
    if graph.labels not in (tuple(range(graph.n)), tuple(range(1, graph.n + 1))):
        note(f"the rows of X are the vertices {_listed(graph.labels)}")


def _listed(labels: Iterable[Hashable]) -> str:
    return ", ".join(map(shown, labels))


def hint_at_complement(source: str) -> None:
    """Remind the user that a DIMACS clique instance is usually complemented."""
    if unpacked_name(str(source).lower()).removesuffix(".b").endswith(".clq"):
        note("hint: a .clq file is a clique instance; add --complement to bound its clique number")
