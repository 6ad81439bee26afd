"""Membership in STAB²(G) and SSTAB²(G), decided from the polytope's own vertices.

The matrix is projected on the convex hull of the vertices, in exact arithmetic. If it is inside,
the projection is a convex combination that proves so. Otherwise the supporting hyperplane at the
projection is tilted into a violated facet. If only some entries of the matrix exist, the vertices
lose their other coordinates first.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from itertools import compress
from typing import Any, SupportsFloat, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stab2.errors import InputError, TooLargeError, warn_caller
from stab2.graphs.convert import GraphLike, matched_to_graphs
from stab2.graphs.graph import Graph
from stab2.graphs.names import has_labels, in_order_of_labels
from stab2.hull.nearest import NearestPoint, PointHull
from stab2.polytope.coordinates import to_matrix, to_vector
from stab2.polytope.exact_matrix import (
    exact_coordinates,
    restricted,
    rough_floats,
    rounded,
    square_array,
    with_diagonal,
)
from stab2.polytope.forms import (
    CUT,
    checked_form,
    extra_rows,
    graph_in_form,
    points_of,
    warn_of_form,
)
from stab2.polytope.membership_proof import Membership
from stab2.polytope.support import graph_of_support, support_flags
from stab2.polytope.vertices import list_stable_sets
from stab2.runtime.arrays import Flags, MatrixLike
from stab2.runtime.figures import counted

# Membership is decided only for polytopes up to this dimension.
MAX_DIMENSION = 250
# The vertices, of which there is one for each stable set, may have so many coordinates together.
MAX_COORDINATES = 2**15 * MAX_DIMENSION

#: The upper triangle of a matrix, row by row, with None for each entry that does not exist.
_Coordinates = Sequence[Fraction | None]


def membership(
    X: MatrixLike | Sequence[Sequence[SupportsFloat | None]],
    graph: GraphLike | None = None,
    scaled: bool = False,
    *,
    form: str = "boolean",
    diagonal: ArrayLike | Sequence[SupportsFloat] | None = None,
    tolerance: float | Fraction | None = None,
    support: GraphLike | None = None,
    nodelist: Iterable[Hashable] | None = None,
) -> Membership:
    """Decide whether X lies in STAB²(G), or in SSTAB²(G), and prove the answer.

    Parameters
    ----------
    X : nested lists, a numpy or sympy matrix, or a pandas DataFrame
        A symmetric matrix of integers, fractions or floats. An entry off the diagonal that is NaN,
        None or masked is *missing*, and counts as outside the ``support``. An entry that a sparse
        matrix does not store is 0. The names in a data frame are the vertices: its columns, the
        graph, the support and a series as ``diagonal`` are matched to its rows by name.
    graph : networkx graph or adjacency matrix, optional
        By default there are no edges.
    scaled : bool
        Whether the polytope is SSTAB²(G).
    form, diagonal
        As for `exact_subgraph_constraints`. With "cut" the polytope is the hull of the ±1 matrices
        y yᵀ, and the ``combination`` names each y by the rows in which its sign differs from that
        of its first entry.
    tolerance : float or Fraction, optional
        X counts as inside if its upper triangle is within this Euclidean distance of the
        polytope. The default is 0, or 1e-6 if an entry of X is a float.
    support : networkx graph or adjacency matrix, optional
        Only the diagonal and the entries of its edges exist, and the others are not read. X is then
        inside if some values for the others put it inside, and an inequality does not mention them.
        If its vertices have names, they must be the vertices of ``graph``. Otherwise its vertices
        are the rows of X.
    nodelist : sequence, optional
        The vertex of each row of X, as for `exact_subgraph_constraints`. If X has names, this gives
        their order in the answer, and in the arguments that have no names.

    Returns
    -------
    `Membership`
        ``inside`` is the answer. A yes has the ``combination`` of stable sets that gives X, and a
        no has an ``inequality`` a·x ≤ b and its ``violation``. ``check()`` re-checks either.

    Raises
    ------
    TooLargeError
        If the polytope's dimension exceeds 250, or that times the number of stable sets exceeds
        8,192,000. Without edges and with all entries that allows order 15, or 16 in the form "cut".

    Warns
    -----
    Stab2Warning
        If the values of X suggest the other form, or an entry of the given support is missing.

    Examples
    --------
    >>> from fractions import Fraction
    >>> half = Fraction(1, 2)
    >>> membership([[half, 0], [0, half]]).combination
    {(0,): Fraction(1, 2), (1,): Fraction(1, 2)}
    >>> answer = membership([[half, 0], [0, half + Fraction(1, 10**30)]])
    >>> answer.inside, answer.a, answer.b
    (False, (1, -1, 1), 1)
    >>> membership([[1, 0], [0, 1]], form="cut").combination
    {(): Fraction(1, 2), (1,): Fraction(1, 2)}
    >>> membership([[1, 1, None], [1, 1, -1], [None, -1, 1]], form="cut").combination
    {(2,): Fraction(1, 1)}
    """
    form = checked_form(form, scaled, diagonal)
    X, nodelist = matched_to_graphs(X, nodelist, graph, support)
    has_names = nodelist is not None or has_labels(graph) or has_labels(support)
    if hasattr(X, "toarray"):
        # A sparse matrix that is too large is refused before it becomes a dense one.
        check_order_for_membership(min(np.shape(cast(Any, X))))
    array = square_array(X)
    check_order_for_membership(len(array))
    if graph is None and support is not None:
        graph = graph_of_support(support, nodelist, order=len(array))
    else:
        graph = graph_in_form(len(array), graph, nodelist, form)
    diagonal = in_order_of_labels(diagonal, graph.labels, has_names, "diagonal")
    in_support = support_flags(support, graph)
    array = restricted(array, in_support)
    completed = _with_whole_diagonal(array, diagonal, form)
    x, allowed = exact_coordinates(completed, tolerance)
    exists = to_matrix([value is not None for value in x])
    polytope = _Polytope(graph, exists, form, scaled)

    if support is not None:
        _warn_if_missing(in_support & ~exists)
    if diagonal is None:
        warn_of_form(rough_floats(completed), form)
    else:
        warn_of_form(rough_floats(array), form, diagonal=rough_floats(completed.diagonal()))

    nearest = polytope.project(x)
    fixed_errors = polytope.errors_in_fixed_coordinates(x)
    squared_distance = nearest.squared_distance + sum(error**2 for error in fixed_errors.values())
    inside = squared_distance <= allowed**2

    a = None
    b = None
    violation = Fraction(0)
    if squared_distance:
        a, b = polytope.violated_inequality(x, nearest, allowed)
        violation = sum((c * value for c, value in zip(a, x, strict=True) if value), -Fraction(b))

    return Membership(
        inside=inside,
        combination=polytope.combination(nearest) if inside else None,
        a=a,
        b=b,
        violation=float(rounded(violation)) if allowed else violation,
        distance=float(rounded(squared_distance).sqrt()),
        tolerance=allowed,
        x=x,
        graph=graph,
        scaled=bool(scaled),
        form=form,
        has_vector=diagonal is not None,
    )


def check_order_for_membership(n: int) -> None:
    """Refuse an order at which even the complete graph's polytope is too large."""
    if n > MAX_DIMENSION:
        raise _too_large(f"order {MAX_DIMENSION}, not {n}")


class _Polytope:
    """STAB²(G), SSTAB²(G) or the cut polytope, as the convex hull of its vertices.

    It has only the coordinates of the entries that exist. Some of them are *fixed*: all vertices
    are 0 on the edges, or in the form "cut" they are 1 on the diagonal. In the others, which are
    *free*, the polytope has full dimension.
    """

    def __init__(self, graph: Graph, exists: Flags, form: str, scaled: bool) -> None:
        if form == CUT:
            is_fixed = np.eye(graph.n, dtype=bool)
            self._fixed_value = 1
        else:
            is_fixed = graph.adjacency
            self._fixed_value = 0
        self._is_free = to_vector(exists & ~is_fixed)

        # In the form "cut" the first sign is always 1, so the sets consist of the other rows.
        first = extra_rows(form)
        self._labels = graph.labels[first:]
        dimension = int(self._is_free.sum())
        self._sets = _stable_sets_within_limit(graph.adjacency[first:, first:], dimension, form)

        vectors = points_of(self._sets, form)
        rows, columns = np.triu_indices(graph.n)
        numerators = vectors[:, rows[self._is_free]] * vectors[:, columns[self._is_free]]
        if scaled:
            denominators = np.maximum(vectors.sum(axis=1), 1)
        else:
            denominators = np.ones(len(vectors), dtype=np.int64)
        self._hull = PointHull(numerators, denominators)

    def project(self, x: _Coordinates) -> NearestPoint:
        """Return the nearest point of the polytope, in the free coordinates."""
        return self._hull.project(self._free_part(x))

    def errors_in_fixed_coordinates(self, x: _Coordinates) -> dict[int, Fraction]:
        """Return x minus the fixed value, for each fixed coordinate in which they differ."""
        return {
            i: value - self._fixed_value
            for i, value in enumerate(x)
            if value is not None and not self._is_free[i] and value != self._fixed_value
        }

    def combination(self, nearest: NearestPoint) -> dict[tuple[Hashable, ...], Fraction]:
        """Return the weights of a projection, with each vertex named by its stable set."""
        return {
            tuple(compress(self._labels, self._sets[j])): weight
            for j, weight in nearest.weights.items()
        }

    def violated_inequality(
        self, x: _Coordinates, nearest: NearestPoint, tolerance: Fraction
    ) -> tuple[tuple[int, ...], int]:
        """Return a valid a·x ≤ b that a point outside violates, given its projection.

        It is a facet, or one side of the equation for a fixed coordinate.
        """
        a = np.zeros(len(x), dtype=object)
        errors = self.errors_in_fixed_coordinates(x)
        if errors:
            worst = max(errors, key=lambda i: abs(errors[i]))
            # A solver's noise in a fixed coordinate must not hide a real violation in the others.
            if errors[worst] ** 2 > min(tolerance**2, nearest.squared_distance):
                sign = 1 if errors[worst] > 0 else -1
                a[worst] = sign
                return tuple(a), sign * self._fixed_value
        *free_coefficients, b = self._hull.tilt_to_facet(nearest.supporting, self._free_part(x))
        a[self._is_free] = np.array(free_coefficients, dtype=object)
        return tuple(a), b

    def _free_part(self, x: _Coordinates) -> list[Fraction]:
        return cast(list[Fraction], list(compress(x, self._is_free)))


def _with_whole_diagonal(array: NDArray[Any], diagonal: Any, form: str) -> NDArray[Any]:
    """Return the array with the user's vector as its diagonal, and with no entry missing there."""
    completed = with_diagonal(array, diagonal).copy()
    missing = [i for i, value in enumerate(completed.diagonal()) if value is None]
    if missing and form != CUT:
        raise InputError(
            f"X[{missing[0]}, {missing[0]}] must be finite: NaN, None and masked entries may stand "
            'on the diagonal only with form="cut" (--form cut), where it is 1'
        )
    completed[missing, missing] = 1
    return completed


def _warn_if_missing(is_missing: Flags) -> None:
    """Warn of the flagged entries, which the user's support has and the matrix lacks."""
    pairs = np.argwhere(np.triu(is_missing)).tolist()
    if pairs:
        warn_caller(
            f"X has no value for {counted(len(pairs), 'edge')} of the support, the first at "
            f"X{pairs[0]}: the answer is for the support without such edges"
        )


def _stable_sets_within_limit(adjacency: Flags, dimension: int, form: str) -> Flags:
    if dimension > MAX_DIMENSION:
        raise _too_large(f"dimension {MAX_DIMENSION}, and the polytope has dimension {dimension}")
    # A set takes a flag for each row, even if its vertex has fewer coordinates.
    most = MAX_COORDINATES // max(dimension, len(adjacency), 1)
    sets = list_stable_sets(adjacency, most)
    if sets is not None:
        return sets
    if form == CUT:
        raise _too_large(f"{most} cuts in dimension {dimension}, and this order has more")
    raise _too_large(f"{most} stable sets in dimension {dimension}, and the graph has more")


def _too_large(limit: str) -> TooLargeError:
    instead = "test principal submatrices, since X is outside if one of them is"
    return TooLargeError(f"membership is decided up to the limit of {limit}: {instead}")
