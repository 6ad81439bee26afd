"""Max-cut and QUBO, from what users pass."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from stab2.errors import FormatError, InputError, warn_caller
from stab2.graphs.convert import GraphLike, as_graph, graph_of_matrix
from stab2.graphs.graph import CUT_WEIGHT, CUT_WEIGHT_DOUBT, CUT_WEIGHT_ERROR, Graph
from stab2.graphs.problem import MAXCUT, QUBO, Problem, Terms, stable_sets
from stab2.runtime.arguments import exact_number
from stab2.runtime.arrays import MatrixLike

MatrixEntry = tuple[int, int, Fraction]


class MaxCut(Problem):
    """The heaviest set of edges between two sides of a graph, for `bound` and `solve`.

    Parameters
    ----------
    graph : networkx graph or symmetric matrix of weights
        Weights may be integers, fractions or floats of any sign, and are taken exactly. Parallel
        edges add up.
    weight : str or None
        The edge attribute. An edge without it weighs what `read_graph` found, or else 1. With
        None all edges weigh 1.
    nodelist : sequence, optional
        The vertex of each row of X, as for `exact_subgraph_constraints`.

    Examples
    --------
    >>> import networkx as nx, stab2
    >>> result = stab2.bound(MaxCut(nx.petersen_graph()), level=3)
    >>> result.optimum, len(result.solution) in (4, 6)
    (12, True)
    """

    def __init__(
        self,
        graph: GraphLike,
        weight: str | None = "weight",
        *,
        nodelist: Iterable[Hashable] | None = None,
    ) -> None:
        if weight is not None and not isinstance(weight, str):
            raise InputError(f"weight must be the name of an edge attribute, not {weight!r}")
        if hasattr(graph, "is_directed") or isinstance(graph, Graph):
            plain = as_graph(graph, nodelist=nodelist)
            edges = [(i, j, Fraction(1)) for i, j in plain.edges.tolist()]
            terms = _added_up(edges if weight is None else _weighed(graph, plain, weight))
        else:
            n, entries = matrix_entries(graph, "the matrix of weights")
            plain = graph_of_matrix(n, None, nodelist, "the matrix of weights")
            terms = _upper_half(entries)
            terms = dict.fromkeys(terms, Fraction(1)) if weight is None else terms
        super().__init__(MAXCUT, Graph(plain.labels, plain.edges[:0]), terms)


class Qubo(Problem):
    """The best value of xᵀQx for x in {0, 1}ⁿ, for `bound` and `solve`.

    Parameters
    ----------
    Q : square matrix, dense or sparse
        Its entries are taken exactly. Both Q[i, j] and Q[j, i] count, so it may be triangular.
    graph : networkx graph or adjacency matrix, optional
        Restricts x to its stable sets.
    minimize : bool
        The default is to maximise.
    nodelist : sequence, optional
        The vertex of each row of Q, as for `exact_subgraph_constraints`.

    Examples
    --------
    >>> import stab2
    >>> Q = [[1, -3, 0], [0, 2, 1], [0, 0, -0.5]]
    >>> result = stab2.bound(Qubo(Q), level=3)
    >>> result.optimum, result.solution
    (2.5, (1, 2))
    >>> stab2.bound(Qubo(Q, minimize=True), level=3).optimum
    -0.5
    """

    def __init__(
        self,
        Q: MatrixLike,
        graph: GraphLike | None = None,
        minimize: bool = False,
        *,
        nodelist: Iterable[Hashable] | None = None,
    ) -> None:
        if not isinstance(minimize, bool | np.bool_):
            raise InputError(f"minimize must be True or False, not {minimize!r}")
        n, entries = matrix_entries(Q, "Q")
        plain = graph_of_matrix(n, graph, nodelist, "Q")
        super().__init__(
            QUBO, Graph(plain.labels, plain.edges), qubo_terms(entries), bool(minimize)
        )


def as_problem(
    given: GraphLike | Problem, weight: Any = None, nodelist: Iterable[Hashable] | None = None
) -> Problem:
    """Return a problem as it is, and for a graph that of its heaviest stable set."""
    if not isinstance(given, Problem):
        return stable_sets(as_graph(given, weight, nodelist))
    if weight is not None or nodelist is not None:
        raise InputError("weight and nodelist are for a graph: MaxCut and Qubo have their own")
    return given


def qubo_terms(entries: Iterable[MatrixEntry]) -> Terms:
    """Return the terms of xᵀQx."""
    return {pair: c for pair, c in _added_up(entries).items() if c}


def matrix_entries(matrix: Any, name: str) -> tuple[int, list[MatrixEntry]]:
    """Return the order of a square matrix, and its entries other than 0, exactly."""
    is_sparse = hasattr(matrix, "tocoo")
    try:
        # As objects, large integers and fractions are not rounded to suit their neighbours.
        kind = None if isinstance(matrix, np.ndarray) else object
        array: Any = matrix.tocoo() if is_sparse else np.asarray(matrix, dtype=kind)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a square matrix, with rows of equal length") from None
    if array.shape == (0,):
        return 0, []
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        found = f"of shape {array.shape}" if array.ndim else f"a {type(matrix).__name__}"
        raise InputError(f"{name} must be a square matrix, not {found}")
    rows, columns = (array.row, array.col) if is_sparse else np.nonzero(array != 0)
    values = array.data if is_sparse else array[rows, columns]
    places = zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True)
    entries = ((i, j, exact_number(c, f"the entry [{i}, {j}] of {name}")) for i, j, c in places)
    return array.shape[0], [entry for entry in entries if entry[2]]


def _added_up(entries: Iterable[MatrixEntry]) -> Terms:
    terms: dict[tuple[int, int], Fraction] = {}
    for i, j, c in entries:
        pair = (i, j) if i <= j else (j, i)
        terms[pair] = terms[pair] + c if pair in terms else c
    return dict(sorted(terms.items()))


def _upper_half(entries: list[MatrixEntry]) -> Terms:
    upper = _added_up(entry for entry in entries if entry[0] < entry[1])
    lower = _added_up(entry for entry in entries if entry[0] > entry[1])
    for (i, j), _ in sorted(upper.items() ^ lower.items())[:1]:
        raise InputError(f"the matrix of weights is not symmetric: [{i}, {j}] is not [{j}, {i}]")
    if loops := [i for i, j, _ in entries if i == j]:
        warn_caller(f"ignored {len(loops)} loop(s), the first in row {loops[0]}")
    return upper


def _weighed(graph: Any, plain: Graph, name: str) -> Iterator[MatrixEntry]:
    """Yield the edges of ``graph`` with their weights, at their positions in ``plain``."""
    position = {label: i for i, label in enumerate(plain.labels)}
    if isinstance(graph, Graph):
        weights = graph.edge_weights or (Fraction(1),) * graph.m
        for (i, j), weight in zip(graph.edges.tolist(), weights, strict=True):
            yield position[graph.labels[i]], position[graph.labels[j]], weight
        return
    edges = [edge for edge in graph.edges(data=True) if edge[0] != edge[1]]
    having = sum(name in data for _, _, data in edges)
    if edges and not having and name not in ("weight", CUT_WEIGHT):
        raise InputError(f"no edge has the attribute {name!r}")
    if having < len(edges) or name == CUT_WEIGHT:
        if CUT_WEIGHT_ERROR in graph.graph:
            raise FormatError(graph.graph[CUT_WEIGHT_ERROR])
        if CUT_WEIGHT_DOUBT in graph.graph:
            warn_caller(graph.graph[CUT_WEIGHT_DOUBT])
    for u, v, data in edges:
        key = name if name in data else CUT_WEIGHT
        value = data.get(key, 1)
        if key == CUT_WEIGHT and isinstance(value, str):
            value = _fraction_or_text(value)
        yield position[u], position[v], exact_number(value, f"the weight of the edge {(u, v)!r}")


def _fraction_or_text(text: str) -> Fraction | str:
    numerator, _, denominator = text.partition("/")
    try:
        return Fraction(int(numerator), int(denominator or 1))
    except (ValueError, ZeroDivisionError):
        return text
