"""Max-cut and QUBO, from what users pass."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from stab2.errors import FormatError, InputError, warn_caller
from stab2.graphs.convert import GraphLike, as_graph, graph_of_matrix
from stab2.graphs.graph import CUT_WEIGHT, CUT_WEIGHT_ERROR, CUT_WEIGHT_WARNING, Graph, edgeless_on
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
        pairs, sums = added_up(self.n, self.places, self.values)
        return Terms(pairs, sums, self.values.unit)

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
            terms = _weighted_edges(graph, plain, weight).terms()
        else:
            if weight not in (None, "weight"):
                raise InputError(f"a matrix has no edge attribute {weight!r}: leave out weight")
            entries = matrix_entries(graph, "the matrix of weights")
            plain = graph_of_matrix(entries.n, None, nodelist, "the matrix of weights")
            terms = _upper_half(entries)
            if weight is None:
                terms = Terms(terms.pairs, np.ones(len(terms), dtype=object), Fraction(1))
        # The edges of a problem's graph would forbid solutions. Those to be cut are in the terms.
        without_edges = edgeless_on(plain.labels)
        super().__init__(MAXCUT, without_edges, terms)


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
        without_weights = Graph(plain.labels, plain.edges)
        super().__init__(QUBO, without_weights, qubo_terms(entries), minimize=bool(minimize))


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
    array = _square_array(matrix, name)
    is_sparse = hasattr(matrix, "tocoo")
    values = array.data if is_sparse else array
    is_nonzero = values != 0
    check_memory_for_numbers(int(np.count_nonzero(is_nonzero)), bits=64)
    if is_sparse:
        places = np.column_stack([array.row, array.col]).astype(np.int64)[is_nonzero]
    else:
        places = np.argwhere(is_nonzero)

    def name_of(k: int) -> str:
        return f"the entry {places[k].tolist()} of {name}"

    return Entries(array.shape[0], places, exact_multiples(values[is_nonzero], name_of))


def _square_array(matrix: Any, name: str) -> Any:
    """Return a square matrix as an array of numpy, or a sparse one in scipy's coordinate format."""
    refuse_masked(matrix, name)
    try:
        if hasattr(matrix, "tocoo"):
            array = matrix.tocoo()
        elif isinstance(matrix, np.ndarray):
            array = np.asarray(matrix)
        else:
            # As objects, large integers and fractions are not rounded to suit their neighbours.
            array = np.asarray(matrix, dtype=object)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a square matrix, with rows of equal length") from None
    if array.shape == (0,):  # An empty list stands for the matrix of order 0.
        array = np.zeros((0, 0))
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        found = f"of shape {array.shape}" if array.ndim else f"a {type(matrix).__name__}"
        raise InputError(f"{name} must be a square matrix, not {found}")
    return array


def _upper_half(entries: Entries) -> Terms:
    """Return the terms above the diagonal of a matrix of weights, which must be symmetric."""
    rows, columns = entries.places.T
    upper = entries.where(rows < columns).terms().without_zeros()
    lower = entries.where(rows > columns).terms().without_zeros()
    has_same_pairs = np.array_equal(upper.pairs, lower.pairs)
    if not (has_same_pairs and np.array_equal(upper.multiples, lower.multiples)):
        differing_terms = upper.items() ^ lower.items()
        (i, j), _ = min(differing_terms)
        raise InputError(f"the matrix of weights is not symmetric: [{i}, {j}] is not [{j}, {i}]")
    loops = rows[rows == columns]
    if len(loops):
        warn_caller(f"ignored {len(loops)} loop(s), the first in row {loops[0]}")
    return upper


def _weighted_edges(graph: Any, plain: Graph, name: str | None) -> Entries:
    """Return the edges of ``graph`` with their weights, at their positions in ``plain``.

    ``name`` is the edge attribute that holds the weights. With None, each edge weighs 1.
    """
    position = {label: i for i, label in enumerate(plain.labels)}
    if isinstance(graph, Graph):
        new_positions = np.array([position[label] for label in graph.labels], np.int64)
        places = new_positions[graph.edges]
        weights = graph.edge_weights if name is not None else None
    else:
        edges = [(u, v, data) for u, v, data in graph.edges(data=True) if u != v]
        ends = [(position[u], position[v]) for u, v, _ in edges]
        places = np.array(ends, dtype=np.int64).reshape(-1, 2)
        weights = None if name is None else _attribute_values(graph, edges, name)

    def name_of(k: int) -> str:
        return f"the weight of the edge {tuple(plain.labels[v] for v in places[k])!r}"

    values = np.ones(len(places), int) if weights is None else np.fromiter(weights, dtype=object)
    return Entries(plain.n, places, exact_multiples(values, name_of))


def _attribute_values(graph: Any, edges: list[Any], name: str) -> tuple[Any, ...]:
    """Return the weight of each edge of a networkx graph.

    That is its attribute ``name``, or else the weight that was read from the graph's file, or 1.
    """
    edges_with_attribute = sum(name in data for _, _, data in edges)
    if edges and edges_with_attribute == 0 and name not in ("weight", CUT_WEIGHT):
        raise InputError(f"no edge has the attribute {name!r}")
    needs_weights_of_file = edges_with_attribute < len(edges) or name == CUT_WEIGHT
    if needs_weights_of_file:
        if CUT_WEIGHT_ERROR in graph.graph:
            raise FormatError(graph.graph[CUT_WEIGHT_ERROR])
        if CUT_WEIGHT_WARNING in graph.graph:
            warn_caller(graph.graph[CUT_WEIGHT_WARNING])
    if name == "weight" and edges_with_attribute == 0:
        _warn_of_other_numbers(edges)
    values = []
    for _, _, data in edges:
        key = name if name in data else CUT_WEIGHT
        value = data.get(key, 1)
        if key == CUT_WEIGHT and isinstance(value, str):
            value = _fraction_or_text(value)
        values.append(value)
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
    """Return the value of a text such as "1/3". Any other text is kept, to be refused later."""
    numerator, _, denominator = text.partition("/")
    try:
        return Fraction(int(numerator), int(denominator or 1))
    except (ValueError, ZeroDivisionError):
        return text
