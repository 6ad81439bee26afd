"""Separation for cutting-plane loops of the user's own."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from math import comb
from typing import Any

import numpy as np
from scipy import sparse

from stab2.errors import InputError, TooLargeError
from stab2.graphs.convert import GraphLike, graph_of_matrix
from stab2.polytope.coordinates import coordinate, dimension, upper_triangle
from stab2.polytope.tables.table import LARGEST_LISTED_ORDER
from stab2.runtime.arguments import positive_number, whole_number
from stab2.runtime.arrays import Floats, Integers, MatrixLike, real_array
from stab2.runtime.blas import one_blas_thread
from stab2.runtime.clock import Clock
from stab2.runtime.figures import counted, readable
from stab2.separation.cuts import Cuts
from stab2.separation.interface import Goal, find_with
from stab2.separation.plan import Plan

_AFFORDABLE, _HOPELESS = 6 * 10**9, 3 * 10**14  # in operations: two seconds, and a day
_SEARCH_EFFORT = 16  # The user's solver takes far longer for a round than ours does.
# The searches rank by distance and may repeat a subset, so they are asked for more, within reason.
_SURPLUS, _MOST_CANDIDATES = 4, 10**6
_ASYMMETRY = 1e-6  # A solver's X is symmetric to its own accuracy.


@dataclass(frozen=True)
class Cut:
    """The inequality a·x ≤ b, where x is the upper triangle of X on ``subset``, row by row.

    ``subset`` holds the ascending rows of X that the inequality mentions, and ``vertices`` their
    labels. ``violation`` is a·x - b. The numbers a and b are coprime integers.
    """

    subset: tuple[int, ...]
    a: tuple[int, ...]
    b: int
    violation: float
    vertices: tuple[Hashable, ...] = field(default=(), compare=False)


@dataclass(frozen=True)
class Separation:
    """Violated inequalities, the worst first, and at most one for each subset.

    If ``exhaustive``, no subset was passed over, so that having no cuts shows that none exist.
    ``nodes`` has the vertex of each row of X.
    """

    cuts: tuple[Cut, ...]
    exhaustive: bool
    n: int
    nodes: tuple[Hashable, ...] = field(default=(), compare=False)

    @property
    def subsets(self) -> list[tuple[Hashable, ...]]:
        """The vertices of the cuts, as `exact_subgraph_constraints` takes them."""
        return [cut.vertices for cut in self.cuts]

    def __repr__(self) -> str:
        worst = f", violated by up to {self.cuts[0].violation:.3g}" if self.cuts else ""
        return f"<Separation {counted(len(self.cuts), 'cut')}{worst}, exhaustive={self.exhaustive}>"

    def rows(self) -> tuple[sparse.csr_array, Floats]:
        """Return the cuts as A x ≤ b, where x is ``X[numpy.triu_indices(n)]``."""
        A = sparse.lil_array((len(self.cuts), dimension(self.n)))
        for row, cut in enumerate(self.cuts):
            ends = (np.array(cut.subset)[end] for end in upper_triangle(len(cut.subset)))
            A[row, coordinate(self.n, *ends)] = cut.a
        return A.tocsr(), np.array([cut.b for cut in self.cuts], dtype=float)


def separate(
    X: MatrixLike,
    order: int,
    *,
    graph: GraphLike | None = None,
    most: int = 100,
    tolerance: float = 1e-6,
    scaled: bool = False,
    exhaustive: bool | None = None,
    seed: int = 0,
    jobs: int | None = None,
    time_limit: float | None = None,
    nodelist: Iterable[Hashable] | None = None,
) -> Separation:
    """Return the inequalities of STAB², on at most ``order`` vertices, that X violates most.

    Parameters
    ----------
    X : array_like
        A symmetric matrix: the X of (T_n), or the block ``Y[1:, 1:]`` of (T_{n+1}).
    order : int
        Up to order 7 the search covers every orbit of facets. Beyond, it adds hypermetric
        inequalities. Places left over go to inequalities from projection, which need be no facets.
    graph : networkx graph or adjacency matrix, optional
        X is taken to be zero on its edges, and a cut may be valid for this graph alone.
    most : int
        The number of cuts wanted.
    tolerance : float
        The violation that a cut must exceed.
    scaled : bool
        Separate from SSTAB² instead, which is the stronger choice under (T_n).
    exhaustive : bool, optional
        Whether to try all subsets, or to use local search. The default is to try all if that
        takes no more than a few seconds.
    seed : int
        For the local search.
    jobs : int, optional
        Threads. The default is one per core; the result does not depend on it.
    time_limit : float, optional
        Seconds after which to return what has been found.
    nodelist : sequence, optional
        The vertex of each row of X, as for `exact_subgraph_constraints`.

    Examples
    --------
    >>> separate(np.eye(3) / 2, 3).cuts
    (Cut(subset=(0, 1, 2), a=(1, -1, -1, 1, -1, 1), b=1, violation=0.5, vertices=(0, 1, 2)),)
    """
    clock = Clock(time_limit, jobs)
    matrix = _symmetric_matrix(X)
    n = len(matrix)
    order = min(whole_number(order, "order", minimum=1), n)
    most = whole_number(most, "most", minimum=1)
    tolerance = positive_number(tolerance, "tolerance")
    random = np.random.default_rng(whole_number(seed, "seed"))
    plain = graph_of_matrix(n, graph, nodelist)
    adjacency, nodes = plain.adjacency, plain.labels
    matrix[adjacency] = 0

    plan = Plan(adjacency, order, [], np.arange(n), random, scaled=scaled)
    if exhaustive is None:
        exhaustive = plan.proof_cost <= _AFFORDABLE
    elif exhaustive and plan.proof_cost > _HOPELESS and time_limit is None:
        raise TooLargeError(
            f"trying all {readable(comb(n, order))} subsets of order {order} would take days: "
            "leave out exhaustive=True, or give a time_limit"
        )
    candidates = min(_SURPLUS * most, comb(n + order, order), _MOST_CANDIDATES)
    goal = Goal(candidates, tolerance, homogeneous=scaled, effort=_SEARCH_EFFORT)
    projected = Cuts.join()
    with one_blas_thread():
        if exhaustive and order <= LARGEST_LISTED_ORDER:
            found, exhaustive = find_with(plan.all_facets, matrix, goal, clock)
        else:
            found = find_with(plan.facets, matrix, goal, clock).cuts
            if exhaustive:
                projected, exhaustive = find_with(plan.exhaustive, matrix, goal, clock)
            elif len(found) < most:
                projected = find_with(plan.guesses, matrix, replace(goal, hints=found), clock).cuts
    # A projection's coefficients can be large, and its violation with them: facets have priority.
    cuts: dict[tuple[int, ...], Cut] = {}
    for cut in chain(
        *(_worst_first(batch, matrix, nodes, tolerance) for batch in (found, projected))
    ):
        cuts.setdefault(cut.subset, cut)
        if len(cuts) == most:
            break
    ranked = sorted(cuts.values(), key=lambda cut: -cut.violation)
    return Separation(tuple(ranked), bool(exhaustive), n, nodes)


def _symmetric_matrix(X: Any) -> Floats:
    matrix = real_array(X.toarray() if sparse.issparse(X) else X)
    if matrix is None:
        raise InputError(
            f"X must be a matrix of real numbers, not this {type(X).__name__} "
            "(for a cvxpy expression, solve first and pass X.value)"
        )
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"X must be square and not empty, but its shape is {matrix.shape}")
    if not np.isfinite(matrix).all():
        raise InputError("X has an entry that is not a finite number")
    difference = np.abs(matrix - matrix.T)
    if difference.max() > _ASYMMETRY * max(np.abs(matrix).max(), 1):
        i, j = divmod(int(difference.argmax()), len(matrix))
        raise InputError(f"X is not symmetric: [{i}, {j}] is not [{j}, {i}]")
    return np.ascontiguousarray(matrix + matrix.T) / 2


def _worst_first(
    found: Cuts, X: Floats, nodes: tuple[Hashable, ...], tolerance: float
) -> Iterator[Cut]:
    violations = found.violations(X)
    ranking = Goal(len(found), tolerance).worst(violations)
    ranked = found.take(ranking)
    for (terms, b), subset, number in zip(ranked, ranked.supports(), ranking, strict=True):
        a: Integers = np.zeros((len(subset), len(subset)), dtype=np.int64)
        for i, j, coefficient in terms:
            a[subset.index(i), subset.index(j)] += coefficient
        row = tuple(a[upper_triangle(len(subset))].tolist())
        yield Cut(subset, row, b, float(violations[number]), tuple(nodes[v] for v in subset))
