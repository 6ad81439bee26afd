"""The GRAPH argument and its options, as every command takes them."""

import csv
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING

from stab2.cli.output import note, shown
from stab2.errors import InputError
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
    graph, summary = _read(source, input_format, check_order)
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


def check_graph_options(
    file: str, graph: str | None, support: str | None, input_format: str | None, complement: bool
) -> None:
    """Refuse options for a graph that is not given, and a second use of standard input."""
    if graph is None and complement:
        raise InputError("--complement describes the graph: add --graph GRAPH")
    if graph is None and support is None and input_format:
        raise InputError("--input-format describes a graph: add --graph GRAPH or --support GRAPH")
    if [file, graph, support].count("-") > 1:
        raise InputError("only one of the file, the graph and the support can be standard input")


def load_graph_and_support(
    graph: str | None,
    support: str | None,
    input_format: str | None,
    complement: bool,
    check_order: Callable[[int], None],
) -> tuple["Graph | None", "Graph | None"]:
    """Return the graphs of --graph and of --support, or None for one that is not given."""
    loaded = None if graph is None else load(graph, input_format, complement, check_order)
    if support is None:
        return loaded, None
    return loaded, _load_support(support, loaded, input_format, check_order)


def _load_support(
    source: str,
    graph: "Graph | None",
    input_format: str | None,
    check_order: Callable[[int], None],
) -> "Graph":
    """Return the graph of --support, with the labels of the ``graph`` if there is one.

    Generators count from 0 and many files from 1. If that is all in which the labels of the two
    differ, the support is renumbered, with a warning. ``input_format`` is the value of
    --input-format, which describes the support only if there is no graph.
    """
    support, summary = _read(source, input_format if graph is None else None, check_order)
    note(f"support {summary}")
    if graph is None:
        return support
    return numbered_like(support, "support", graph.labels, "graph")


def numbered_like(
    graph: "Graph", name: str, labels: Sequence[Hashable], owner: str, noun: str = "vertex"
) -> "Graph":
    """Return a graph with other ``labels``, if all that differs is whether they count from 0 or 1.

    A warning then calls the graph ``name``, and each of the labels a ``noun`` of its ``owner``.
    """
    from stab2.graphs.graph import Graph

    first = _first_number(graph.labels)
    other_first = _first_number(labels)
    if graph.n != len(labels) or first is None or other_first is None or first == other_first:
        return graph
    note(
        f"warning: the {name} counts from {first} and the {owner} from {other_first}, so the "
        f"{name}'s vertex {first} is the {owner}'s {noun} {other_first}, and so on"
    )
    renumbered: dict[Hashable, int] = {first + i: other_first + i for i in range(graph.n)}
    new_labels = tuple(renumbered[label] for label in graph.labels)
    return Graph(new_labels, graph.edges, graph.weights, graph.edge_weights)


def _read(
    source: str, input_format: str | None, check_order: Callable[[int], None] | None
) -> tuple["Graph", str]:
    """Return a graph, and a line with its source and its size."""
    from stab2.formats.graphs.sources import load_graph_and_format
    from stab2.formats.text import source_name
    from stab2.graphs.limits import checking_order

    with checking_order(check_order):
        graph, found_format = load_graph_and_format(source, input_format)
    name = source_name(source)
    if len(name) > 200:  # A graph6 string in place of a file can be very long.
        name = name[:40] + "..."
    return graph, f"{name} ({found_format}): n = {graph.n}, m = {graph.m}"


def _first_number(labels: Sequence[Hashable]) -> int | None:
    """Return 0 or 1 if the labels, in some order, count from there. Otherwise return None."""
    for first in (0, 1):
        if set(labels) == set(range(first, first + len(labels))):
            return first
    return None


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
    from stab2.formats.matrices.headings import are_default_names_out_of_order
    from stab2.graphs.convert import as_graph
    from stab2.graphs.order import other_likely_order

    if nodelist is None:
        has_unsorted_numbers = other_likely_order(graph.labels, graph.labels) is not None
        if has_unsorted_numbers or are_default_names_out_of_order(graph.labels):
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


def in_order_of_names(
    graph: "Graph", names: Sequence[str], nodelist: str | None, what: str
) -> "Graph":
    """Return the graph with its vertices in the order of the ``names`` of the rows of X.

    ``nodelist`` is the value of --nodelist, which must agree. Errors call the graph ``what``.
    """
    from stab2.graphs.convert import reordered
    from stab2.graphs.names import matching_positions, spelt_like

    labels = spelt_like(names, graph.labels)
    matching_positions(labels, graph.labels, "the rows of X", f"{what}'s vertices")
    if nodelist is not None and in_chosen_order(graph, nodelist).labels != labels:
        raise InputError(
            f"the rows of X have the names {_listed(labels)}, and --nodelist gives another order: "
            "leave it out"
        )
    return reordered(graph, labels)


def note_the_rows(graph: "Graph", noun: str = "vertices") -> None:
    """Say which vertex each row of X belongs to, unless the vertices are numbered in order."""
    if graph.labels not in (tuple(range(graph.n)), tuple(range(1, graph.n + 1))):
        note(f"the rows of X are the {noun} {_listed(graph.labels)}")


def _listed(labels: Iterable[Hashable]) -> str:
    return ", ".join(map(shown, labels))


def hint_at_complement(source: str) -> None:
    """Remind the user that a DIMACS clique instance is usually complemented."""
    name = unpacked_name(str(source).lower())
    if name.endswith((".clq", ".clq.b")):
        note("hint: a .clq file is a clique instance; add --complement to bound its clique number")
