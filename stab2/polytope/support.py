"""Supports: graphs that say which off-diagonal entries of a matrix exist.

With a support, a polytope is projected on the diagonal and the entries of the support's edges. So
an entry outside the support may have any value, whereas an edge of G forces its entry to be 0.
"""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from stab2.errors import InputError
from stab2.graphs.convert import GraphLike, as_graph, reordered
from stab2.graphs.graph import Graph, edgeless_on
from stab2.graphs.names import has_labels, is_data_frame
from stab2.graphs.order import labelled_rows
from stab2.runtime.arrays import Flags, real_array


def support_flags(support: GraphLike | None, graph: Graph) -> Flags:
    """Return the symmetric flags of the entries that exist, with the rows of the ``graph``.

    The diagonal always exists, and without a support every entry does. A support with labels must
    have the graph's vertices, in any order. A matrix without names has the graph's rows.

    Examples
    --------
    >>> import networkx as nx
    >>> support = nx.Graph([("a", "b"), ("b", "c")])
    >>> support_flags(support, graph_of_support(support, "bca")).astype(int).tolist()
    [[1, 1, 1], [1, 1, 0], [1, 0, 1]]
    """
    if support is None:
        return np.ones((graph.n, graph.n), dtype=bool)
    plain = _as_support(support)
    if plain.n != graph.n:
        raise InputError(
            f"the support has {plain.n} vertices, but the graph has {graph.n}: it needs all of "
            "them, also those without an edge"
        )
    if has_labels(support):
        _check_same_vertices(plain, graph)
        plain = reordered(plain, graph.labels)
    return plain.adjacency | np.eye(graph.n, dtype=bool)


def graph_of_support(
    support: GraphLike,
    nodelist: Iterable[Hashable] | None = None,
    *,
    order: int | None = None,
    has_rows: bool = True,
) -> Graph:
    """Return the graph without edges on the vertices of a support, in the order of the rows.

    ``order`` is the number of rows of the user's matrix X, if there is one. ``has_rows`` is as for
    `as_graph`.
    """
    plain = _as_support(support, nodelist, has_rows)
    if order is not None and plain.n != order:
        raise InputError(
            f"X has order {order}, but the support has {plain.n} vertices: it needs one for each "
            "row, also for a row without an edge"
        )
    return edgeless_on(plain.labels)


def _as_support(
    support: GraphLike, nodelist: Iterable[Hashable] | None = None, has_rows: bool = False
) -> Graph:
    """Call `as_graph`, with errors that say which of the user's two graphs is meant."""
    try:
        if is_data_frame(support):
            support, nodelist = labelled_rows(support, nodelist, "the adjacency matrix")
        if not has_labels(support):
            support = _without_full_diagonal(support)
        return as_graph(support, nodelist=nodelist, has_rows=has_rows)
    except InputError as error:
        raise InputError(f"support: {error}") from None


def _without_full_diagonal(matrix: Any) -> Any:
    """Clear a diagonal without zeros. It says that the diagonal exists, and means no loops."""
    if hasattr(matrix, "tolil"):
        if matrix.ndim == 2 and matrix.diagonal().all():
            matrix = matrix.tolil(copy=True)
            matrix.setdiag(0)
        return matrix
    floats = real_array(matrix, "the adjacency matrix")
    if floats is None or floats.ndim != 2 or not np.isfinite(floats).all():
        return matrix  # It is refused later.
    if not floats.diagonal().all():
        return matrix
    cleared = np.array(matrix, dtype=object)
    np.fill_diagonal(cleared, 0)
    return cleared


def _check_same_vertices(support: Graph, graph: Graph) -> None:
    """Refuse a support with other labels than the graph, which has as many vertices."""
    own_labels = set(graph.labels)
    foreign = [label for label in support.labels if label not in own_labels]
    if not foreign:
        return
    support_labels = set(support.labels)
    lacking = next(label for label in graph.labels if label not in support_labels)
    raise InputError(
        f"the support has the vertex {foreign[0]!r} and lacks the graph's vertex {lacking!r}: "
        "give both the same labels"
    )
