"""Which row of a matrix, or entry of a sequence, belongs to which vertex."""

import reprlib
from collections.abc import Hashable, Iterable, Sequence
from numbers import Integral
from typing import Any

from stab2.errors import InputError, warn_caller
from stab2.graphs.names import NamedMatrix, split_off_names
from stab2.runtime.arrays import refuse_masked

Nodes = tuple[Hashable, ...]


def default_order(nodes: Nodes) -> Nodes:
    """Return a networkx graph's nodes as they are, except that 0 to n - 1 are put in order."""
    if all(isinstance(v, Integral) and 0 <= int(v) < len(nodes) for v in nodes):
        return tuple(range(len(nodes)))
    return nodes


def sorted_if_possible(labels: Iterable[Hashable]) -> Nodes:
    """Return the distinct labels, sorted if they can be, and else as they first appear.

    A certificate's file has only positions. Sorting lets it hold for every equal dict.
    """
    names: tuple[Any, ...] = tuple(dict.fromkeys(labels))
    try:
        return tuple(sorted(names))
    except TypeError:
        return names


def other_likely_order(nodes: Nodes, taken: Nodes) -> Nodes | None:
    """Return an order that the user may have in mind in place of the one ``taken``, or None.

    Integers that networkx does not list in ascending order have two likely orders: that of the
    list ``nodes``, and the sorted one.
    """
    if not all(isinstance(v, Integral) for v in nodes):
        return None
    ascending = tuple(sorted(nodes))  # type: ignore[type-var]
    if ascending == nodes:
        return None
    return nodes if taken == ascending else ascending


def warn_of_order(what: str, nodes: Nodes, taken: Nodes) -> None:
    """Say which of two likely orders ``what`` was taken to follow, and how to choose."""
    listed = "the order of graph.nodes"
    ascending = "the sorted order"
    chosen = listed if taken == nodes else ascending
    other = ascending if taken == nodes else listed
    warn_caller(
        f"{what} are taken in {chosen}, {reprlib.repr(list(taken))}, which is not {other}: choose "
        "with nodelist=list(graph.nodes) or nodelist=sorted(graph)"
    )


def labelled_rows(matrix: Any, nodelist: Iterable[Hashable] | None, what: str) -> NamedMatrix:
    """Return a user's matrix as a plain one, with the vertex of each row if that is known.

    ``nodelist`` orders the rows of a data frame with names, and it names those of any other matrix.
    """
    order = None if nodelist is None else checked_nodelist(nodelist)
    plain, names = split_off_names(matrix, what, order)
    return NamedMatrix(plain, order if names is None else names)


def checked_nodelist(nodelist: Any, labels: Sequence[Hashable] | None = None) -> Nodes:
    """Return the user's ``nodelist`` as a tuple, if it lists distinct vertices in some order.

    If the graph's ``labels`` are given, it must list exactly those. The result then holds the
    graph's own objects, such as 1 where the list has 1.0.
    """
    if isinstance(nodelist, set | frozenset) or not isinstance(nodelist, Iterable):
        kind = type(nodelist).__name__
        raise InputError(f"nodelist must list the vertices in order, and this {kind} does not")
    refuse_masked(nodelist, "nodelist")
    if hasattr(nodelist, "tolist"):
        nodelist = nodelist.tolist()
    own_label = None if labels is None else {label: label for label in labels}
    found: dict[Hashable, None] = {}  # This serves as a set that keeps its order.
    for vertex in nodelist:
        if not isinstance(vertex, Hashable) or (own_label is not None and vertex not in own_label):
            raise InputError(f"nodelist has {vertex!r}, which is not a vertex")
        if vertex in found:
            raise InputError(f"nodelist repeats the vertex {vertex!r}")
        label = vertex if own_label is None else own_label[vertex]
        found[label] = None
    missing = [label for label in labels or () if label not in found]
    if missing:
        raise InputError(
            f"nodelist lacks the vertex {missing[0]!r}: list all, or pass a subgraph as the graph"
        )
    return tuple(found)
