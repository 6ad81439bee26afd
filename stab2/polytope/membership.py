"""Membership in STAB²(G) and SSTAB²(G), decided from the polytope's own vertices."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from itertools import compress
from typing import Any, SupportsFloat, cast

import numpy as np
from numpy.typing import ArrayLike

from stab2.errors import TooLargeError
from stab2.graphs.convert import GraphLike
from stab2.hull.nearest import PointHull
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
from stab2.runtime.arrays import MatrixLike

MAX_DIMENSION = 250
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
        check_order_for_membership(min(np.shape(cast(Any, X))))
    array = square_array(X)
    graph = graph_in_form(len(array), graph, nodelist, form)
    extra = extra_rows(form)
    if (size := dimension(graph.n - extra) - graph.m) > MAX_DIMENSION:
        raise _too_large(f"dimension {MAX_DIMENSION}, and the polytope has dimension {size}")
    x, allowed = exact_coordinates(with_diagonal(array, diagonal), tolerance)
    values = rough_floats(to_matrix(np.array(x)))
    if diagonal is None:
        warn_of_form(values, form)
    else:
        warn_of_form(rough_floats(array), form, values.diagonal())

    if (flags := list_stable_sets(graph.adjacency[extra:, extra:], MAX_STABLE_SETS)) is None:
        sets_of = "cuts, and this order" if form == CUT else "stable sets, and the graph"
        raise _too_large(f"{MAX_STABLE_SETS} {sets_of} has more")
    sets = points_of(flags, form)
    is_free = to_vector(~np.eye(graph.n, dtype=bool) if form == CUT else ~graph.adjacency)
    rows, columns = (indices[is_free] for indices in np.triu_indices(graph.n))
    divisors = np.maximum(sets.sum(axis=1), 1) if scaled else np.ones(len(sets), dtype=np.int64)
    hull = PointHull(sets[:, rows] * sets[:, columns], divisors)
    free = list(compress(x, is_free))
    nearest = hull.project(free)

    # Every vertex is 0 on the edges, or 1 on the diagonal. Elsewhere the dimension is full.
    fixed = int(form == CUT)
    off = {at: x[at] - fixed for at in np.flatnonzero(~is_free).tolist() if x[at] != fixed}
    squared_distance = nearest.squared_distance + sum(value**2 for value in off.values())
    inside = squared_distance <= allowed**2

    a, b, violation = None, None, Fraction(0)
    if squared_distance:
        coefficients = np.zeros(len(x), dtype=object)
        # A solver's noise there must not hide a real violation elsewhere.
        worst = max(off, key=lambda at: abs(off[at]), default=None)
        if worst is not None and off[worst] ** 2 > min(allowed**2, nearest.squared_distance):
            coefficients[worst] = 1 if off[worst] > 0 else -1
            b = coefficients[worst] * fixed
        else:
            facet = hull.tilt_to_facet(nearest.supporting, free)
            coefficients[is_free], b = np.array(facet[:-1], dtype=object), facet[-1]
        a = tuple(coefficients)
        violation = coefficients @ x - b

    labels = graph.labels[extra:]
    combination = {tuple(compress(labels, flags[j])): w for j, w in nearest.weights.items()}
    return Membership(
        inside=inside,
        combination=combination if inside else None,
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


def _too_large(limit: str) -> TooLargeError:
    instead = "test principal submatrices, since X is outside if one of them is"
    return TooLargeError(f"membership is decided up to the limit of {limit}: {instead}")
