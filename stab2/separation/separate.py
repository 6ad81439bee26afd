"""Separation for cutting-plane loops of the user's own."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from stab2.errors import InputError
from stab2.graphs.convert import GraphLike, matched_to_graphs
from stab2.graphs.names import has_labels, in_order_of_labels
from stab2.polytope.exact_matrix import check_vector
from stab2.polytope.forms import checked_form, graph_in_form, warn_of_form
from stab2.runtime.arguments import positive_number, whole_number
from stab2.runtime.arrays import Floats, MatrixLike, real_array
from stab2.runtime.blas import one_blas_thread
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts
from stab2.separation.interface import SeparationRequest
from stab2.separation.level_search import LevelSearch
from stab2.separation.placements.choice import OrbitChoice
from stab2.separation.report import CutLabeller, Separation
from stab2.separation.strategy import StagedResult

# X may differ from its transpose by this share of its largest entry, or of 1 if that is more. A
# solver's X is symmetric only to the solver's accuracy.
_ASYMMETRY = 1e-6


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
        A symmetric matrix: the X of (T_n), or the block ``Y[1:, 1:]`` of (T_{n+1}). These SDPs are
        defined at `theta_model`. The names in a pandas DataFrame are matched as for `membership`.
    order : int
        The most vertices in a cut. Up to order 7, or 8 in the form "cut", the search covers every
        orbit of facets. Beyond that, it adds hypermetric inequalities. If these are fewer than
        ``most``, it adds inequalities from projection, which need not be facets.
    graph : networkx graph or adjacency matrix, optional
        X is taken to be zero on its edges, and a cut may be valid for this graph alone.
    form, diagonal
        As for `exact_subgraph_constraints`, with numbers for ``diagonal``.
    orbits : name, `Orbit` or inequality, or a list of them, optional
        Use only these orbits of facets, or these inequalities. A name is the ``orbit`` of a `Cut`,
        such as "pentagonal", or that of a whole family: "hypermetric" or "clique-web". An
        inequality is whatever `Inequality` takes, and a text is read in the call's ``form``. If it
        is valid without edges, it is placed on all subsets, with all switchings. Otherwise it is
        placed, without switching, wherever the edges of ``graph`` make it valid.
    most : int
        The number of cuts wanted.
    tolerance : float
        The violation that a cut must exceed.
    scaled : bool
        Separate from SSTAB² instead, which is the stronger choice under (T_n).
    exhaustive : bool, optional
        Whether to try all subsets, or to use a heuristic. The default is to try all if that
        takes no more than some seconds.
    seed : int
        The seed of the random choices in the search.
    jobs : int, optional
        The number of threads. The default is one per core. The result does not depend on it.
    time_limit : float, optional
        Seconds after which to return what has been found.
    nodelist : sequence, optional
        The vertex of each row of X, as for `exact_subgraph_constraints`.

    Returns
    -------
    `Separation`
        Its ``cuts`` are the violated inequalities, the most violated first.

    Raises
    ------
    InputError
        If an inequality in ``orbits`` has more than ``order`` vertices, or none is valid anywhere.

    Warns
    -----
    Stab2Warning
        If the values of X suggest the other form, or no subset was found on which an inequality in
        ``orbits`` is valid.

    Examples
    --------
    >>> import numpy as np
    >>> separate(np.eye(3) / 2, 3).cuts
    (Cut(subset=(0, 1, 2), a=(1, -1, -1, 1, -1, 1), b=1, violation=0.5, vertices=(0, 1, 2)),)
    >>> [cut] = separate(1.5 * np.eye(3) - 0.5, 3, form="cut").cuts
    >>> cut.orbit, cut.formula
    ('triangle', 'X12 + X13 + X23 >= -1')

    The odd cycle inequality is valid on the pentagon that this graph has:

    >>> import networkx as nx
    >>> graph = nx.Graph([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 1)])
    >>> found = separate(np.eye(6) / 2, 5, graph=graph, orbits="x1 + x2 + x3 + x4 + x5 <= 2")
    >>> [cut.inequality for cut in found.cuts]
    [Inequality('X22 + X33 + X44 + X55 + X66 <= 2')]
    """
    clock = Clock(time_limit, jobs)
    form = checked_form(form, scaled, diagonal)
    X, nodelist = matched_to_graphs(X, nodelist, graph)
    matrix = _symmetric_matrix(X)
    n = len(matrix)
    order = whole_number(order, "order", minimum=1)
    most = whole_number(most, "most", minimum=1)
    tolerance = positive_number(tolerance, "tolerance")
    plain_graph = graph_in_form(n, graph, nodelist, form)

    search = LevelSearch(
        plain_graph, order, form=form, scaled=scaled, orbits=orbits, seed=seed, clock=clock
    )

    has_names = nodelist is not None or has_labels(graph)
    diagonal = in_order_of_labels(diagonal, plain_graph.labels, has_names, "diagonal")
    vector = None if diagonal is None else _checked_diagonal(diagonal, n)
    warn_of_form(matrix, form, vector)
    if vector is not None:
        np.fill_diagonal(matrix, vector)
    matrix[plain_graph.adjacency] = 0

    with one_blas_thread():
        found = search.find_once(
            matrix, clock, wanted=most, threshold=tolerance, exhaustive=exhaustive
        )
    search.warn_of_unplaced()
    chosen = _best_cuts(found, matrix, most, tolerance)

    labeller = CutLabeller(plain_graph.labels, form, has_vector=vector is not None)
    return Separation(
        cuts=tuple(labeller.cuts(chosen, chosen.violations(matrix))),
        exhaustive=found.is_complete,
        n=n,
        nodes=plain_graph.labels,
        orbits=search.orbits,
    )


def _best_cuts(found: StagedResult, X: Floats, most: int, tolerance: float) -> Cuts:
    """Return at most ``most`` cuts on distinct subsets, the most violated first."""
    # The cheap stage finds facets, which have priority. A cut from projection can have large
    # coefficients, and then a large violation that says little.
    facets = _most_violated_first(found.cheap_cuts, X, tolerance)
    others = _most_violated_first(found.later_cuts, X, tolerance)
    chosen = _first_on_each_subset(Cuts.join([facets, others]), most)
    return _most_violated_first(chosen, X, tolerance)


def _most_violated_first(cuts: Cuts, X: Floats, tolerance: float) -> Cuts:
    """Return the cuts whose violation exceeds the tolerance, in descending order of it."""
    request = SeparationRequest(most=len(cuts), threshold=tolerance)
    return cuts.take(request.most_violated(cuts.violations(X)))


def _first_on_each_subset(cuts: Cuts, most: int) -> Cuts:
    """Return the first cut on each subset, up to ``most`` cuts."""
    first_on_subset: dict[tuple[int, ...], int] = {}
    # The cuts are examined in parts, since the first ones are usually enough.
    for start in range(0, len(cuts), most):
        indices = np.arange(start, min(start + most, len(cuts)))
        for index, subset in zip(indices.tolist(), cuts.take(indices).supports(), strict=True):
            first_on_subset.setdefault(subset, index)
        if len(first_on_subset) >= most:
            break
    return cuts.take(np.fromiter(first_on_subset.values(), np.int64)[:most])


def _checked_diagonal(diagonal: Any, n: int) -> Floats:
    """Return the user's ``diagonal`` as a vector of n finite numbers."""
    vector = real_array(diagonal, "diagonal")
    if vector is None or not np.isfinite(vector).all():
        raise InputError(
            f"diagonal must be a vector of finite numbers, and this {type(diagonal).__name__} is "
            "not (for a cvxpy expression, solve first and pass its value)"
        )
    check_vector(vector.shape, n)
    return vector.ravel()


def _symmetric_matrix(X: Any) -> Floats:
    """Check the user's X, and return a copy of it that is exactly symmetric."""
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
