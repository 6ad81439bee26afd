"""Max-cuts, QUBOs and Ising models, from what users pass."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction
from numbers import Real
from typing import Any, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from stab2.errors import FormatError, InputError, warn_caller
from stab2.graphs.convert import GraphLike, as_graph, graph_of_matrix
from stab2.graphs.entries import Entries, matrix_entries
from stab2.graphs.graph import CUT_WEIGHT, CUT_WEIGHT_ERROR, CUT_WEIGHT_WARNING, Graph, edgeless_on
from stab2.graphs.model_input import (
    DimodModel,
    dimod_model,
    is_dimod_model,
    ising_model,
    qubo_model,
)
from stab2.graphs.multiples import exact_multiples
from stab2.graphs.order import labelled_rows
from stab2.graphs.problem import ISING, MAXCUT, QUBO, Problem, stable_sets
from stab2.graphs.terms import Terms
from stab2.runtime.arrays import MatrixLike

#: Coefficients by pairs of labels.
ByPairs = Mapping[tuple[Hashable, Hashable], SupportsFloat]
#: What `as_problem` takes.
ProblemLike = GraphLike | Problem | DimodModel


class MaxCut(Problem):
    """The max-cut problem of a graph, for `bound` and `solve`.

    It asks for a split of the vertices into two sides such that the edges between the sides weigh
    as much as possible.

    Parameters
    ----------
    graph : networkx graph or symmetric matrix of weights
        Weights may be integers, fractions or floats of any sign, and are taken exactly. Parallel
        edges add up. The rows and columns of a pandas DataFrame are matched by name.
    weight : str or None
        The name of the edge attribute that holds the weights. An edge without it has the weight
        that `read_graph` found in the file, or else 1. With None each edge weighs 1, so k parallel
        edges weigh k.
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
            matrix, labels = labelled_rows(graph, nodelist, "the matrix of weights")
            entries = matrix_entries(matrix, "the matrix of weights")
            plain = graph_of_matrix(entries.n, None, labels, "the matrix of weights")
            terms = _upper_half(entries)
            if weight is None:
                terms = Terms(terms.pairs, np.ones(len(terms), dtype=object), Fraction(1))
        # The edges of a problem's graph would forbid solutions. Those to be cut are in the terms.
        without_edges = edgeless_on(plain.labels)
        super().__init__(MAXCUT, without_edges, terms)


class Qubo(Problem):
    """The best value of xᵀQx + offset for x in {0, 1}ⁿ, for `bound` and `solve`.

    QUBO stands for quadratic unconstrained binary optimisation.

    Parameters
    ----------
    Q : square matrix (dense or sparse), dict {(u, v): q} or pandas DataFrame
        Its entries are taken exactly. Both Q[u, v] and Q[v, u] count, so it may be triangular.
        The keys of a dict, and the rows and columns of a data frame, name the variables.
    graph : networkx graph or adjacency matrix, optional
        Each of its edges is a constraint x_u + x_v ≤ 1. If Q names its variables, these names are
        the graph's vertices.
    minimize : bool
        The default is to maximise.
    nodelist : sequence, optional
        The label of each row of Q. If Q names its variables, this lists the names in the order that
        the rows of X are to have.
    offset : number
        A constant, which is part of every value, bound and certificate.

    Examples
    --------
    >>> import stab2
    >>> Q = [[1, -3, 0], [0, 2, 1], [0, 0, -0.5]]
    >>> result = stab2.bound(Qubo(Q), level=3)
    >>> result.optimum, result.solution
    (2.5, (1, 2))
    >>> Q = {("a", "a"): -1, ("b", "b"): -2, ("a", "b"): 4}
    >>> result = stab2.solve(Qubo(Q, minimize=True, offset=10))
    >>> result.optimum, result.sample
    (8, {'a': 0, 'b': 1})
    """

    def __init__(
        self,
        Q: MatrixLike | ByPairs,
        graph: GraphLike | None = None,
        minimize: bool = False,
        *,
        nodelist: Iterable[Hashable] | None = None,
        offset: SupportsFloat = 0,
    ) -> None:
        if not isinstance(minimize, bool | np.bool_):
            raise InputError(f"minimize must be True or False, not {minimize!r}")
        problem = qubo_model(Q, graph, nodelist, offset).problem(bool(minimize))
        super().__init__(QUBO, problem.graph, problem.terms, problem.minimize, problem.offset)


class Ising(Problem):
    """The least energy Σ h_u s_u + Σ J_uv s_u s_v + offset of spins s in {-1, +1}ⁿ.

    It is converted exactly to the QUBO in x = (s + 1) / 2, for `bound` and `solve`.

    Parameters
    ----------
    h : vector, dict {u: h} or pandas Series
        The fields. An empty h means that there are no fields.
    J : square matrix (dense or sparse), dict {(u, v): J} or pandas DataFrame
        The couplings. Both J[u, v] and J[v, u] count, so a matrix should be triangular. The
        diagonal must be 0. Names are matched with those of h.
    offset : number
        A constant, which is part of every value, bound and certificate.

    Examples
    --------
    >>> import stab2
    >>> triangle = {("a", "b"): 1, ("b", "c"): 1, ("a", "c"): 1}
    >>> result = stab2.solve(Ising({"a": -1, "b": -0.5}, triangle))
    >>> result.optimum, result.sample
    (-2.5, {'a': 1, 'b': 1, 'c': -1})
    """

    def __init__(
        self,
        h: ArrayLike | Mapping[Hashable, SupportsFloat],
        J: MatrixLike | ByPairs,
        offset: SupportsFloat = 0,
    ) -> None:
        problem = ising_model(h, J, offset).problem(minimize=True)
        super().__init__(ISING, problem.graph, problem.terms, problem.minimize, problem.offset)


def as_problem(
    given: ProblemLike, weight: Any = None, nodelist: Iterable[Hashable] | None = None
) -> Problem:
    """Return the problem that an argument stands for.

    For a graph that is its heaviest stable set, and for a model of dimod its least energy.
    """
    if isinstance(given, dict) and not hasattr(given, "tocoo"):
        raise InputError("a dict must be made a stab2.Qubo, a stab2.Ising or a networkx graph")
    if not isinstance(given, Problem) and not is_dimod_model(given):
        return stable_sets(as_graph(given, weight, nodelist))
    if weight is not None or nodelist is not None:
        raise InputError("weight and nodelist are for a graph: MaxCut and Qubo have their own")
    if isinstance(given, Problem):
        return given
    return dimod_model(given).problem(minimize=True)


def _upper_half(entries: Entries) -> Terms:
    """Return the terms above the diagonal of a matrix of weights, which must be symmetric."""
    upper, lower = entries.triangles()
    if not upper.has_same_multiples(lower):
        differing_terms = upper.items() ^ lower.items()
        (i, j), _ = min(differing_terms)
        raise InputError(f"the matrix of weights is not symmetric: [{i}, {j}] is not [{j}, {i}]")
    rows, columns = entries.places.T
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
        weights = None
        if name is not None and graph.edge_weights is not None:
            # Integers are converted several times faster than fractions.
            weights = [w.numerator if w.denominator == 1 else w for w in graph.edge_weights]
    else:
        # A tuple for each of a million edges would keep the garbage collector busy.
        ends: list[int] = []
        edges = []
        for u, v, data in graph.edges(data=True):
            if u != v:
                ends += position[u], position[v]
                edges.append(data)
        places = np.array(ends, dtype=np.int64).reshape(-1, 2)
        weights = None if name is None else _attribute_values(graph, edges, name)

    def name_of(k: int) -> str:
        return f"the weight of the edge {tuple(plain.labels[v] for v in places[k])!r}"

    values = np.ones(len(places), int) if weights is None else np.fromiter(weights, dtype=object)
    return Entries(plain.n, places, exact_multiples(values, name_of))


def _attribute_values(graph: Any, edges: list[dict[str, Any]], name: str) -> list[Any]:
    """Return the weight of each edge of a networkx graph, given its attributes.

    That is its attribute ``name``, or else the weight that was read from the graph's file, or 1.
    """
    edges_with_attribute = sum(name in data for data in edges)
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
    for data in edges:
        key = name if name in data else CUT_WEIGHT
        value = data.get(key, 1)
        if key == CUT_WEIGHT and isinstance(value, str):
            value = _fraction_or_text(value)
        values.append(value)
    return values


def _warn_of_other_numbers(edges: list[dict[str, Any]]) -> None:
    """Warn if edges without a weight have another attribute that may be meant for it."""
    attributes = (item for data in edges for item in data.items())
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
