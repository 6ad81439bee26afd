"""Which row of a matrix, or entry of a sequence, belongs to which vertex."""

import reprlib
from collections.abc import Hashable, Iterable, Sequence
from numbers import Integral
from typing import Any

from stab2.errors import InputError, warn_caller
from stab2.runtime.arrays import refuse_masked

Nodes = tuple[Hashable, ...]


def default_order(nodes: Nodes) -> Nodes:
    """Return a networkx graph's nodes as they are, except that 0 to n - 1 are put in order."""
    if all(isinstance(v, Integral) and 0 <= int(v) < len(nodes) for v in nodes):
        return tuple(range(len(nodes)))
    return nodes


def rival_order(nodes: Nodes, taken: Nodes) -> Nodes | None:
    """Return the order that a user may have in mind instead: integers suggest being sorted."""
    if not all(isinstance(v, Integral) for v in nodes):
        return None
    ascending = tuple(sorted(nodes))  # type: ignore[type-var]
    return None if ascending == nodes else nodes if taken == ascending else ascending


def warn_of_order(what: str, nodes: Nodes, taken: Nodes) -> None:
    """Say which of two likely orders ``what`` was taken to follow, and how to choose."""
    listed, ascending = "the order of graph.nodes", "the sorted order"
    chosen, other = (listed, ascending) if taken == nodes else (ascending, listed)
    warn_caller(
        f"{what} are taken in {chosen}, {reprlib.repr(list(taken))}, which is not {other}: choose "
        "with nodelist=list(graph.nodes) or nodelist=sorted(graph)"
    )


def checked_nodelist(nodelist: Any, labels: Sequence[Hashable] | None = None) -> Nodes:
    """Return distinct vertices. With ``labels``, it must be all of these, which are returned."""
    if isinstance(nodelist, set | frozenset) or not isinstance(nodelist, Iterable):
        kind = type(nodelist).__name__
        raise InputError(f"nodelist must list the vertices in order, and this {kind} does not")
    refuse_masked(nodelist, "nodelist")
    known = None if labels is None else {label: label for label in labels}
    found: dict[Hashable, None] = {}
    for vertex in nodelist.tolist() if hasattr(nodelist, "tolist") else nodelist:
        if not isinstance(vertex, Hashable) or (known is not None and vertex not in known):
            raise InputError(f"nodelist has {vertex!r}, which is not a vertex")
        if vertex in found:
            raise InputError(f"nodelist repeats the vertex {vertex!r}")
        found[vertex if known is None else known[vertex]] = None
    for vertex in (label for label in labels or () if label not in found):
        raise InputError(
            f"nodelist lacks the vertex {vertex!r}: list all, or pass a subgraph as the graph"
        )
    return tuple(found)
