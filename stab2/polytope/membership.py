"""Membership in STAB²(G) and SSTAB²(G), decided from the polytope's own vertices.

The matrix is projected on the convex hull of the vertices, in exact arithmetic. If it is inside,
the projection is a convex combination that proves so. Otherwise the supporting hyperplane at the
projection is tilted into a violated facet.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from itertools import compress
from typing import Any, SupportsFloat, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stab2.errors import TooLargeError
from stab2.graphs.convert import GraphLike
from stab2.graphs.graph import Graph
from stab2.hull.nearest import NearestPoint, PointHull
from stab2.polytope.coordinates import dimension, to_matrix, to_vector
from stab2.polytope.exact_matrix import (
    exact_coordinates,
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
from stab2.polytope.vertices import list_stable_sets
from stab2.runtime.arrays import Flags, MatrixLike

# Membership is decided only for polytopes up to this dimension.
MAX_DIMENSION = 250
# The polytope may have up to this many vertices, of which there is one for each stable set.
MAX_STABLE_SETS = 2**15


def membership(
    X: MatrixLike,
    graph: GraphLike | None = None,
    scaled: bool = False,
    *,
    form: str = "boolean",
    diagonal: ArrayLike | Sequence[SupportsFloat] | None = None,
    tolerance: float | Fraction | None = None,
    nodelist: Iterable[Hashable] | None = None,
) -> Membership:
    """Decide whether X lies in STAB²(G), or in SSTAB²(G), and prove the answer.

    Parameters
    ----------
    X : nested lists, or a numpy or sympy matrix
        A symmetric matrix of integers, fractions or floats.
    graph : networkx graph or adjacency matrix, optional
        By default there are no edges.
    scaled : bool
        Whether the polytope is SSTAB²(G).
    form, diagonal
        As for `exact_subgraph_constraints`. With "cut" the polytope is the hull of the ±1 matrices
        y yᵀ, and the ``combination`` names each y by its rows with the sign opposite to the first.
    tolerance : float or Fraction, optional
        X counts as inside if its upper triangle is within this Euclidean distance of the
        polytope. The default is 0, or 1e-6 if an entry of X is a float.
    nodelist : sequence, optional
        The vertex of each row of X, as for `exact_subgraph_constraints`.

    Returns
    -------
    Membership
        ``inside`` is the answer. A yes has the ``combination`` of stable sets that gives X, and a
        no has an inequality ``a``·x ≤ ``b`` and its ``violation``. ``check()`` re-checks either.

    Raises
    ------
    TooLargeError
        If the graph has more than 32768 stable sets (order 15, without edges), or more than 250
        vertices and non-edges together. The form "cut" goes up to order 16.

    Warns
    -----
    Stab2Warning
        If the values of X suggest the other form.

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
    """
    form = checked_form(form, scaled, diagonal)
    if hasattr(X, "toarray"):
        # A sparse matrix that is too large is refused before it becomes a dense one.
        check_order_for_membership(min(np.shape(cast(Any, X))))
    array = square_array(X)
    graph = graph_in_form(len(array), graph, nodelist, form)
    _check_dimension(graph, form)
    x, allowed = exact_coordinates(with_diagonal(array, diagonal), tolerance)
    _warn_if_form_is_in_doubt(array, x, form, has_vector=diagonal is not None)

    polytope = _Polytope(graph, form, scaled)
    nearest = polytope.project(x)
    fixed_errors = polytope.errors_in_fixed_coordinates(x)
    squared_distance = nearest.squared_distance + sum(error**2 for error in fixed_errors.values())
    inside = squared_distance <= allowed**2

    a = None
    b = None
    violation = Fraction(0)
    if squared_distance:
        a, b = polytope.violated_inequality(x, nearest, allowed)
        violation = np.array(a, dtype=object) @ x - b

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

    Some coordinates are *fixed*: all vertices are 0 on the edges, or in the form "cut" they are 1
    on the diagonal. In the other coordinates, which are *free*, the polytope has full dimension.
    """

    def __init__(self, graph: Graph, form: str, scaled: bool) -> None:
        # In the form "cut" the first sign is always 1, so the sets consist of the other rows.
        first = extra_rows(form)
        self._labels = graph.labels[first:]
        self._sets = _stable_sets_within_limit(graph.adjacency[first:, first:], form)
        if form == CUT:
            self._is_free = to_vector(~np.eye(graph.n, dtype=bool))
            self._fixed_value = 1
        else:
            self._is_free = to_vector(~graph.adjacency)
            self._fixed_value = 0

        vectors = points_of(self._sets, form)
        rows, columns = np.triu_indices(graph.n)
        numerators = vectors[:, rows[self._is_free]] * vectors[:, columns[self._is_free]]
        if scaled:
            denominators = np.maximum(vectors.sum(axis=1), 1)
        else:
            denominators = np.ones(len(vectors), dtype=np.int64)
        self._hull = PointHull(numerators, denominators)

    def project(self, x: Sequence[Fraction]) -> NearestPoint:
        """Return the nearest point of the polytope, in the free coordinates."""
        return self._hull.project(self._free_part(x))

    def errors_in_fixed_coordinates(self, x: Sequence[Fraction]) -> dict[int, Fraction]:
        """Return x minus the fixed value, for each fixed coordinate in which they differ."""
        fixed = np.flatnonzero(~self._is_free).tolist()
        return {i: x[i] - self._fixed_value for i in fixed if x[i] != self._fixed_value}

    def combination(self, nearest: NearestPoint) -> dict[tuple[Hashable, ...], Fraction]:
        """Return the weights of a projection, with each vertex named by its stable set."""
        return {
            tuple(compress(self._labels, self._sets[j])): weight
            for j, weight in nearest.weights.items()
        }

    def violated_inequality(
        self, x: Sequence[Fraction], nearest: NearestPoint, tolerance: Fraction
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

    def _free_part(self, x: Sequence[Fraction]) -> list[Fraction]:
        return list(compress(x, self._is_free))


def _check_dimension(graph: Graph, form: str) -> None:
    size = dimension(graph.n - extra_rows(form)) - graph.m
    if size > MAX_DIMENSION:
        raise _too_large(f"dimension {MAX_DIMENSION}, and the polytope has dimension {size}")


def _warn_if_form_is_in_doubt(
    array: NDArray[Any], x: Sequence[Fraction], form: str, has_vector: bool
) -> None:
    """Call `warn_of_form` for an array. Its coordinates x may have a vector as their diagonal."""
    values = rough_floats(to_matrix(np.array(x)))
    if has_vector:
        warn_of_form(rough_floats(array), form, diagonal=values.diagonal())
    else:
        warn_of_form(values, form)


def _stable_sets_within_limit(adjacency: Flags, form: str) -> Flags:
    sets = list_stable_sets(adjacency, MAX_STABLE_SETS)
    if sets is not None:
        return sets
    if form == CUT:
        raise _too_large(f"{MAX_STABLE_SETS} cuts, and this order has more")
    raise _too_large(f"{MAX_STABLE_SETS} stable sets, and the graph has more")


def _too_large(limit: str) -> TooLargeError:
    instead = "test principal submatrices, since X is outside if one of them is"
    return TooLargeError(f"membership is decided up to the limit of {limit}: {instead}")
