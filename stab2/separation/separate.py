"""Separation for cutting-plane loops of the user's own."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from stab2.errors import InputError
from stab2.graphs.convert import GraphLike
from stab2.polytope.exact_matrix import check_vector
from stab2.polytope.forms import checked_form, graph_in_form, warn_of_form
from stab2.runtime.arguments import positive_number, whole_number
from stab2.runtime.arrays import Floats, MatrixLike, real_array
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts
from stab2.separation.families import OrbitChoice
from stab2.separation.interface import SeparationRequest
from stab2.separation.level_search import LevelSearch
from stab2.separation.report import Separation, Wording

_ASYMMETRY = 1e-6  # A solver's X is symmetric to its own accuracy.


def separate(
    X: MatrixLike,
    order: int,
    *,
    graph: GraphLike | None = None,
    form: str = "boolean",
    diagonal: ArrayLike | None = None,
    orbits: OrbitChoice | None = None,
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
        Up to order 7, or 8 in the form "cut", the search covers every orbit of facets. Beyond, it
        adds hypermetric inequalities. Places left over go to inequalities from projection, which
        need be no facets.
    graph : networkx graph or adjacency matrix, optional
        X is taken to be zero on its edges, and a cut may be valid for this graph alone.
    form, diagonal
        As for `exact_subgraph_constraints`, with numbers for ``diagonal``.
    orbits : name or Orbit, or a list of them, optional
        Use only these. A name is one that ``Cut.orbit`` gives, such as "pentagonal", or that of a
        whole family: "hypermetric" or "clique-web".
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

    Warns
    -----
    Stab2Warning
        If the values of X suggest the other form.

    Examples
    --------
    >>> separate(np.eye(3) / 2, 3).cuts
    (Cut(subset=(0, 1, 2), a=(1, -1, -1, 1, -1, 1), b=1, violation=0.5, vertices=(0, 1, 2)),)
    >>> [cut] = separate(1.5 * np.eye(3) - 0.5, 3, form="cut").cuts
    >>> cut.orbit, cut.formula
    ('triangle', 'X12 + X13 + X23 >= -1')
    """
    clock = Clock(time_limit, jobs)
    form = checked_form(form, scaled, diagonal)
    matrix = _symmetric_matrix(X)
    n = len(matrix)
    order = whole_number(order, "order", minimum=1)
    most = whole_number(most, "most", minimum=1)
    tolerance = positive_number(tolerance, "tolerance")
    plain = graph_in_form(n, graph, nodelist, form)
    search = LevelSearch(plain.adjacency, order, form, scaled, orbits, seed)
    if exhaustive is None:
        exhaustive = search.is_affordable
    elif exhaustive and time_limit is None:
        search.refuse_if_hopeless()
    vector = None if diagonal is None else _vector(diagonal, n)
    warn_of_form(matrix, form, vector)
    if vector is not None:
        np.fill_diagonal(matrix, vector)
    matrix[plain.adjacency] = 0

    question, facets, others = (matrix, most, tolerance), Cuts.join(), Cuts.join()
    if not (exhaustive and search.is_listed):
        facets = search.facets(*question, clock)
    if exhaustive:
        others, exhaustive = search.everything(*question, clock)
    elif len(facets) < most:
        others = search.guesses(*question, facets, clock)
    # A projection's coefficients can be large, and its violation with them: facets have priority.
    ranked = Cuts.join([_worst_first(part, matrix, tolerance) for part in (facets, others)])
    chosen = _worst_first(_first_on_each_subset(ranked, most), matrix, tolerance)
    cuts = Wording(plain.labels, form, vector is not None).cuts(chosen, chosen.violations(matrix))
    return Separation(tuple(cuts), bool(exhaustive), n, plain.labels, search.orbits)


def _worst_first(cuts: Cuts, X: Floats, tolerance: float) -> Cuts:
    return cuts.take(SeparationRequest(len(cuts), tolerance).worst(cuts.violations(X)))


def _first_on_each_subset(cuts: Cuts, most: int) -> Cuts:
    firsts: dict[tuple[int, ...], int] = {}
    for start in range(0, len(cuts), most):
        numbers = np.arange(start, min(start + most, len(cuts)))
        for number, subset in zip(numbers.tolist(), cuts.take(numbers).supports(), strict=True):
            firsts.setdefault(subset, number)
        if len(firsts) >= most:
            break
    return cuts.take(np.fromiter(firsts.values(), np.int64)[:most])


def _vector(diagonal: Any, n: int) -> Floats:
    if (vector := real_array(diagonal, "diagonal")) is None or not np.isfinite(vector).all():
        raise InputError(
            f"diagonal must be a vector of finite numbers, and this {type(diagonal).__name__} is "
            "not (for a cvxpy expression, solve first and pass its value)"
        )
    check_vector(vector.shape, n)
    return vector.ravel()


def _symmetric_matrix(X: Any) -> Floats:
    matrix = real_array(X.toarray() if sparse.issparse(X) else X, "X")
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
