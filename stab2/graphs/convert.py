"""Making a `Graph` from what users pass."""

import warnings
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Rational, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stab2.errors import InputError, Stab2Warning
from stab2.graphs.graph import Graph


def as_graph(graph: Any, weight: str | Iterable[Any] | None = None) -> Graph:
    """Return a networkx graph or an adjacency matrix (dense or sparse) as a `Graph`.

    Vertices come in the order of ``graph.nodes``, except that a graph labelled 0 to n - 1 has
    vertex i at position i. ``weight`` is a node attribute (1 where it is missing), or one number
    per position.
    """
    if isinstance(graph, Graph):
        plain = graph
    elif hasattr(graph, "is_directed"):
        plain = _from_networkx(graph)
    else:
        plain = from_matrix(graph)
    if weight is None:
        return plain
    if isinstance(weight, str):
        weight = _node_attribute(graph, plain.labels, weight)
    if isinstance(weight, dict) or not isinstance(weight, Iterable):
        raise InputError("weight must be a node attribute's name, or one number per vertex")
    weights = tuple(map(_exact_weight, weight))
    if len(weights) != plain.n:
        raise InputError(f"there are {len(weights)} weights for {plain.n} vertices")
    return Graph(plain.labels, plain.edges, weights)


def from_edges(
    labels: Sequence[Hashable], pairs: ArrayLike, weights: Sequence[Fraction] | None = None
) -> Graph:
    """Return the graph with the given pairs of positions; repeats merge, and loops are dropped."""
    ends = np.sort(np.asarray(pairs, dtype=np.int64).reshape(-1, 2), axis=1)
    is_loop = ends[:, 0] == ends[:, 1]
    if is_loop.any():
        looped = np.unique(ends[is_loop, 0])
        message = f"ignored {len(looped)} loop(s), the first at vertex {labels[looped[0]]!r}"
        warnings.warn(message, Stab2Warning, stacklevel=2)
    base = max(len(labels), 1)
    codes = np.unique(ends[~is_loop, 0] * base + ends[~is_loop, 1])
    edges = np.column_stack(np.divmod(codes, base))
    return Graph(tuple(labels), edges, None if weights is None else tuple(weights))


def real_array(value: Any) -> NDArray[np.float64] | None:
    """Return an array of real numbers as floats, or None for anything else."""
    try:
        array = np.asarray(value)
        return None if array.dtype.kind in "SUc" or array.ndim == 0 else array.astype(float)
    except (TypeError, ValueError):
        return None


def from_matrix(matrix: Any) -> Graph:
    """Return the graph whose edges are the non-zero entries of a symmetric matrix."""
    from scipy import sparse

    if not sparse.issparse(matrix):
        kind = type(matrix).__name__
        if (matrix := real_array(matrix)) is None:
            raise InputError(
                f"a graph must be a networkx graph or an adjacency matrix, and this {kind} is "
                "neither (stab2.read_graph reads files)"
            )
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, not of shape {matrix.shape}")
    entries = sparse.csr_array(matrix)
    if not np.isfinite(entries.data).all():
        raise InputError("the adjacency matrix has an entry that is not a finite number")
    rows, columns = (entries != entries.T).nonzero()
    if len(rows):
        i, j = rows[0], columns[0]
        raise InputError(f"the adjacency matrix is not symmetric: [{i}, {j}] is not [{j}, {i}]")
    return from_edges(range(matrix.shape[0]), np.column_stack(entries.nonzero()))


def _from_networkx(graph: Any) -> Graph:
    if graph.is_directed():
        raise InputError("the graph is directed: pass graph.to_undirected()")
    labels = list(graph.nodes)
    if all(isinstance(v, Integral) and 0 <= int(v) < len(labels) for v in labels):
        labels = list(range(len(labels)))
    position = {label: i for i, label in enumerate(labels)}
    return from_edges(labels, [(position[u], position[v]) for u, v in graph.edges()])


def _node_attribute(graph: Any, labels: Sequence[Hashable], name: str) -> list[Any]:
    if not hasattr(graph, "nodes") or not any(name in graph.nodes[v] for v in labels):
        raise InputError(f"no vertex has the attribute {name!r}")
    return [graph.nodes[v].get(name, 1) for v in labels]


def _exact_weight(value: Any) -> Fraction:
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, Real | Decimal) and np.isfinite(float(value)):
        return Fraction(value if isinstance(value, Decimal) else float(value))
    raise InputError(f"a vertex weight must be a finite number, not {value!r}")
