"""Max-cut and QUBO, from what users pass."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from stab2.errors import FormatError, InputError, warn_caller
from stab2.graphs.convert import GraphLike, as_graph, graph_of_matrix
from stab2.graphs.graph import CUT_WEIGHT, CUT_WEIGHT_DOUBT, CUT_WEIGHT_ERROR, Graph
from stab2.graphs.multiples import Multiples, check_memory_for_numbers, exact_multiples
from stab2.graphs.problem import MAXCUT, QUBO, Problem, stable_sets
from stab2.graphs.terms import Terms, added_up
from stab2.runtime.arrays import Flags, Integers, MatrixLike, refuse_masked


class Entries(NamedTuple):
    """Numbers at ``places`` (row, column) of a matrix of order n. Those at one place add up."""

    n: int
    places: Integers
    values: Multiples

    def terms(self) -> Terms:
        """Return the sum for each pair, in which (i, j) and (j, i) both count."""
        return Terms(*added_up(self.n, self.places, self.values), self.values.unit)

    def where(self, is_kept: Flags) -> Entries:
        """Return the entries for which ``is_kept`` is true."""
        return Entries(self.n, self.places[is_kept], self.values.take(is_kept))


class MaxCut(Problem):
    """The heaviest set of edges between two sides of a graph, for `bound` and `solve`.

    Parameters
    ----------
    graph : networkx graph or symmetric matrix of weights
        Weights may be integers, fractions or floats of any sign, and are taken exactly. Parallel
        edges add up.
    weight : str or None
        The edge attribute. An edge without it weighs what `read_graph` found, or else 1. With
        None each edge weighs 1, so k parallel edges weigh k.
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
            terms = _weighed_edges(graph, plain, weight).terms()
        else:
            if weight not in (None, "weight"):
                raise InputError(f"a matrix has no edge attribute {weight!r}: leave out weight")
            entries = matrix_entries(graph, "the matrix of weights")
            plain = graph_of_matrix(entries.n, None, nodelist, "the matrix of weights")
            terms = _upper_half(entries)
            if weight is None:
                terms = Terms(terms.pairs, np.ones(len(terms), dtype=object), Fraction(1))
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
        entries = matrix_entries(Q, "Q")
        plain = graph_of_matrix(entries.n, graph, nodelist, "Q")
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


def qubo_terms(entries: Entries) -> Terms:
    """Return the terms of xᵀQx, without those that are 0."""
    return entries.terms().without_zeros()


def matrix_entries(matrix: Any, name: str) -> Entries:
    """Return the entries of a square matrix, exactly. Zeros may be left out."""
    refuse_masked(matrix, name)
    is_sparse = hasattr(matrix, "tocoo")
    try:
        # As objects, large integers and fractions are not rounded to suit their neighbours.
        kind = None if isinstance(matrix, np.ndarray) else object
        array: Any = matrix.tocoo() if is_sparse else np.asarray(matrix, dtype=kind)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a square matrix, with rows of equal length") from None
    if array.shape == (0,):
        array = np.zeros((0, 0))
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        found = f"of shape {array.shape}" if array.ndim else f"a {type(matrix).__name__}"
        raise InputError(f"{name} must be a square matrix, not {found}")
    values = array.data if is_sparse else array
    is_entry = values != 0
    check_memory_for_numbers(int(np.count_nonzero(is_entry)), bits=64)
    if is_sparse:
        places = np.column_stack([array.row, array.col]).astype(np.int64)[is_entry]
    else:
        places = np.argwhere(is_entry)
    exact = exact_multiples(values[is_entry], lambda k: f"the entry {places[k].tolist()} of {name}")
    return Entries(array.shape[0], places, exact)


def _upper_half(entries: Entries) -> Terms:
    """Return the edges of a symmetric matrix of weights."""
    rows, columns = entries.places.T
    upper = entries.where(rows < columns).terms().without_zeros()
    lower = entries.where(rows > columns).terms().without_zeros()
    has_same_pairs = np.array_equal(upper.pairs, lower.pairs)
    if not (has_same_pairs and np.array_equal(upper.multiples, lower.multiples)):
        (i, j), _ = min(upper.items() ^ lower.items())
        raise InputError(f"the matrix of weights is not symmetric: [{i}, {j}] is not [{j}, {i}]")
    loops = rows[rows == columns]
    if len(loops):
        warn_caller(f"ignored {len(loops)} loop(s), the first in row {loops[0]}")
    return upper


def _weighed_edges(graph: Any, plain: Graph, name: str | None) -> Entries:
    """Return the edges of ``graph`` with their weights, at their positions in ``plain``."""
    position = {label: i for i, label in enumerate(plain.labels)}
    if isinstance(graph, Graph):
        places = np.array([position[label] for label in graph.labels], np.int64)[graph.edges]
        weights = graph.edge_weights if name is not None else None
    else:
        edges = [edge for edge in graph.edges(data=True) if edge[0] != edge[1]]
        ends = [(position[u], position[v]) for u, v, _ in edges]
        places = np.array(ends, dtype=np.int64).reshape(-1, 2)
        weights = None if name is None else _attribute_values(graph, edges, name)

    def name_of(k: int) -> str:
        return f"the weight of the edge {tuple(plain.labels[v] for v in places[k])!r}"

    values = np.ones(len(places), int) if weights is None else np.fromiter(weights, dtype=object)
    return Entries(plain.n, places, exact_multiples(values, name_of))


def _attribute_values(graph: Any, edges: list[Any], name: str) -> tuple[Any, ...]:
    """Return the weight of each edge of a networkx graph."""
    having = sum(name in data for _, _, data in edges)
    if edges and not having and name not in ("weight", CUT_WEIGHT):
        raise InputError(f"no edge has the attribute {name!r}")
    if having < len(edges) or name == CUT_WEIGHT:
        if CUT_WEIGHT_ERROR in graph.graph:
            raise FormatError(graph.graph[CUT_WEIGHT_ERROR])
        if CUT_WEIGHT_DOUBT in graph.graph:
            warn_caller(graph.graph[CUT_WEIGHT_DOUBT])
    if name == "weight" and not having:
        _warn_of_other_numbers(edges)
    values = []
    for _, _, data in edges:
        key = name if name in data else CUT_WEIGHT
        value = data.get(key, 1)
        is_spelled = key == CUT_WEIGHT and isinstance(value, str)
        values.append(_fraction_or_text(value) if is_spelled else value)
    return tuple(values)


def _warn_of_other_numbers(edges: list[Any]) -> None:
    """Warn if edges without a weight have another attribute that may be meant for it."""
    attributes = (item for _, _, data in edges for item in data.items())
    numeric = {key: None for key, value in attributes if isinstance(value, Real)}
    if numeric and CUT_WEIGHT not in numeric:
        other = next(iter(numeric))
        warn_caller(
            f"no edge has the attribute 'weight', so 1 is taken for it: weight={other!r} uses "
            "that attribute, and weight=None confirms the 1"
        )


def _fraction_or_text(text: str) -> Fraction | str:
    numerator, _, denominator = text.partition("/")
    try:
        return Fraction(int(numerator), int(denominator or 1))
    except (ValueError, ZeroDivisionError):
        return text
