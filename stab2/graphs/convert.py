"""Making a `Graph` from what users pass."""

from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from stab2.errors import InputError, warn_caller
from stab2.graphs.graph import Graph, edgeless
from stab2.graphs.names import (
    NamedMatrix,
    has_labels,
    is_data_frame,
    listed,
    matching_positions,
    names_of_axes,
)
from stab2.graphs.order import (
    Nodes,
    checked_nodelist,
    default_order,
    labelled_rows,
    other_likely_order,
    warn_of_order,
)
from stab2.graphs.weights import exact_weights, is_by_position
from stab2.runtime.arrays import Floats, MatrixLike, distinct, real_array


class NetworkxGraph(Protocol):
    """A networkx graph, named without loading networkx."""

    def is_directed(self) -> bool:
        """Tell whether the edges are arcs."""


GraphLike = NetworkxGraph | MatrixLike | Graph


def as_graph(
    graph: Any,
    weight: Any = None,
    nodelist: Iterable[Hashable] | None = None,
    *,
    has_rows: bool = False,
) -> Graph:
    """Return a networkx graph or an adjacency matrix (dense or sparse) as a `Graph`.

    Position i gets the vertex ``nodelist[i]``. So that list orders the vertices of a graph or of a
    data frame with names, and it names the rows of any other matrix. Without it, a networkx graph
    is taken in its `default_order`, and a data frame in the order of its rows.

    There is a warning if the user may have another order in mind, and the order matters. It matters
    if the weights are given by position, or if the caller ``has_rows``: a matrix of the user's,
    whose rows it will pair with the vertices.
    """
    is_networkx = hasattr(graph, "is_directed")
    if is_networkx or isinstance(graph, Graph):
        plain = _from_networkx(graph) if is_networkx else graph
        if nodelist is not None:
            plain = reordered(plain, checked_nodelist(nodelist, plain.labels))
    else:
        matrix, labels = labelled_rows(graph, nodelist, "the adjacency matrix")
        plain = _with_labels(from_matrix(matrix), labels, "the adjacency matrix")
    if weight is not None:
        plain = Graph(plain.labels, plain.edges, exact_weights(weight, graph, plain.labels))
    if is_networkx and nodelist is None:
        _warn_if_order_is_in_doubt(tuple(graph), plain, weight, has_rows)
    return plain


def _warn_if_order_is_in_doubt(nodes: Nodes, graph: Graph, weight: Any, has_rows: bool) -> None:
    """Warn if another likely order of the networkx ``nodes`` would give another result."""
    other_order = other_likely_order(nodes, graph.labels)
    if other_order is None:
        return
    if has_rows:
        warn_of_order("the rows of X", nodes, graph.labels)
        return
    has_listed_weights = weight is not None and is_by_position(weight, graph.labels)
    if has_listed_weights and reordered(graph, other_order).weights != graph.weights:
        warn_of_order("the weights", nodes, graph.labels)


def graph_of_matrix(
    n: int, graph: Any, nodelist: Iterable[Hashable] | None, name: str = "X"
) -> Graph:
    """Return the graph that belongs to the user's n×n matrix; without one, the edgeless graph."""
    if graph is None:
        return _with_labels(edgeless(n), nodelist, name)
    plain = as_graph(graph, nodelist=nodelist, has_rows=True)
    if plain.n != n:
        raise InputError(f"{name} has order {n}, but the graph has {plain.n} vertices")
    return plain


def matched_to_graphs(
    X: Any, nodelist: Iterable[Hashable] | None, graph: Any, support: Any = None
) -> NamedMatrix:
    """Return a user's X as a plain matrix, and the nodelist that pairs its rows with the vertices.

    If X has names, they must be those of the graph and of the support, where these have any.
    """
    rows = labelled_rows(X, nodelist, "X")
    if rows.names is None or not is_data_frame(X) or not has_labels(X):
        return rows
    for given, what in ((graph, "the graph"), (support, "the support")):
        if has_labels(given):
            vertices = _vertices(given, what)
            matching_positions(rows.names, vertices, "the rows of X", f"{what}'s vertices")
        elif given is not None and nodelist is None:
            warn_if_numbered_out_of_order(rows.names, what)
    return rows


def _vertices(graph: Any, what: str) -> Nodes:
    """Return the vertices of a graph that `has_labels`, in any order."""
    if is_data_frame(graph):
        rows, _ = names_of_axes(graph, what)
        return rows or ()
    return graph.labels if isinstance(graph, Graph) else tuple(graph)


def warn_if_numbered_out_of_order(names: Nodes, what: str, matrix: str = "X") -> None:
    """Warn if a matrix's names could also be the row numbers of a plain adjacency matrix."""
    numbers = tuple(range(len(names)))
    if names != numbers and set(names) == set(numbers):
        warn_caller(
            f"the rows of {matrix} have the names {listed(names)}, and those of {what} are taken "
            f"to be in this order too: choose with nodelist=list({matrix}.index) or "
            f"nodelist=range({len(names)})"
        )


def reordered(graph: Graph, labels: Sequence[Hashable]) -> Graph:
    """Return the same graph with its vertices in another order."""
    old_positions = graph.positions(labels)
    new_positions = np.argsort(old_positions)
    weights = None if graph.weights is None else [graph.weights[i] for i in old_positions]
    return from_edges(labels, new_positions[graph.edges], weights)


def from_edges(
    labels: Sequence[Hashable], pairs: ArrayLike, weights: Sequence[Fraction] | None = None
) -> Graph:
    """Return the graph with the given pairs of positions; repeats merge, and loops are dropped."""
    u, v = np.asarray(pairs, dtype=np.int64).reshape(-1, 2).T
    is_loop = u == v
    if is_loop.any():
        looped = distinct(u[is_loop])
        warn_caller(f"ignored {len(looped)} loop(s), the first at vertex {labels[looped[0]]!r}")
    # The edge i < j gets the code i * base + j, so that sorting the codes sorts the edges.
    base = max(len(labels), 1)
    codes = distinct((np.minimum(u, v) * base + np.maximum(u, v))[~is_loop])
    edges = np.column_stack(np.divmod(codes, base))
    return Graph(tuple(labels), edges, None if weights is None else tuple(weights))


def from_matrix(matrix: Any) -> Graph:
    """Return the graph whose edges are the non-zero entries of a symmetric matrix."""
    from scipy import sparse

    if not sparse.issparse(matrix):
        type_name = type(matrix).__name__
        matrix = _comparable_floats(matrix)
        if matrix is None:
            raise InputError(
                f"a graph must be a networkx graph or an adjacency matrix, and this {type_name} "
                "is neither (stab2.read_graph reads files)"
            )
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, not of shape {matrix.shape}")
    entries = sparse.csr_array(matrix)
    if not np.isfinite(entries.data).all():
        raise InputError("the adjacency matrix has an entry that is not a finite number")
    rows, columns = (entries != entries.T).nonzero()
    if len(rows):
        i = rows[0]
        j = columns[0]
        raise InputError(f"the adjacency matrix is not symmetric: [{i}, {j}] is not [{j}, {i}]")
    return from_edges(range(matrix.shape[0]), np.column_stack(entries.nonzero()))


def _comparable_floats(matrix: Any) -> Floats | None:
    """Return floats that are 0, and equal to each other, just where a dense matrix's entries are.

    The result is None if that is no array of real numbers.
    """
    floats = real_array(matrix, "the adjacency matrix")
    if floats is None or not np.isfinite(floats).all():
        return floats
    entries = np.asarray(matrix, dtype=None if isinstance(matrix, np.ndarray) else object)
    fits_in_floats = entries.dtype != object and entries.itemsize <= floats.itemsize
    if fits_in_floats:
        return floats
    # As a float, a tiny entry would be 0 and lose its edge. So each distinct value gets a number.
    numbers = {0: 0}
    codes = [numbers.setdefault(entry, len(numbers)) for entry in entries.flat]
    return np.array(codes, dtype=float).reshape(floats.shape)


def _from_networkx(graph: Any) -> Graph:
    if graph.is_directed():
        raise InputError("the graph is directed: pass graph.to_undirected()")
    labels = default_order(tuple(graph))
    position = {label: i for i, label in enumerate(labels)}
    ends = (position[end] for edge in graph.edges() for end in edge)
    return from_edges(labels, np.fromiter(ends, dtype=np.int64))


def _with_labels(graph: Graph, nodelist: Iterable[Hashable] | None, matrix_name: str) -> Graph:
    """Return the graph of a matrix with ``nodelist`` as its labels, if there is such a list."""
    labels = graph.labels if nodelist is None else checked_nodelist(nodelist)
    if len(labels) != graph.n:
        raise InputError(
            f"{matrix_name} has order {graph.n}, but nodelist has {len(labels)} vertices"
        )
    return Graph(labels, graph.edges)
