"""STAB²(G) and SSTAB²(G) of any small graph, from the graph's own stable sets."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from stab2.errors import TooLargeError, VerificationError
from stab2.graphs.convert import GraphLike, as_graph
from stab2.hull import integers
from stab2.hull._cone import Face
from stab2.hull.conversion.convert import to_inequalities
from stab2.hull.conversion.settings import RunSettings
from stab2.hull.integers import ExactIntegers
from stab2.hull.masks import from_flag_rows
from stab2.hull.representations import VRepresentation
from stab2.polytope.coordinates import dimension
from stab2.polytope.formulas import MOST_DISPLAYED, aligned, displayed, to_latex
from stab2.polytope.vertices import scaled_stable_set_matrices, stable_set_matrices, stable_sets
from stab2.runtime.arguments import Reporter, check_callback
from stab2.runtime.arrays import Integers

# Facets are listed only for graphs with up to this many stable sets.
MOST_STABLE_SETS = 512
# Facets are listed only for graphs with up to this many vertices.
LARGEST_ORDER = 40


@dataclass(frozen=True, eq=False)
class GraphPolytope:
    """The x = (X11, X12, …, X1n, X22, …, Xnn) with A x ≤ b and A_eq x = b_eq.

    Attributes
    ----------
    nodes, labels : tuple
        The graph's vertices, in the order of the rows of X.
    vertices : tuple of tuple
        The coordinates of each (scaled) stable set matrix, as integers or fractions.
    dimension : int
        The dimension of the polytope.
    A, b : ndarray
        One row of coprime integers for each facet, the sparsest first.
    A_eq, b_eq : ndarray
        The affine hull: X_ij = 0 for each edge.
    """

    labels: tuple[Hashable, ...]
    vertices: tuple[tuple[int | Fraction, ...], ...]
    dimension: int
    A: Integers
    b: Integers
    A_eq: Integers
    b_eq: Integers

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The vertex of each row of X."""
        return self.labels

    def __repr__(self) -> str:
        sizes = f"vertices={len(self.vertices)}, facets={len(self.b)}"
        return f"<GraphPolytope n={len(self.labels)}: dimension={self.dimension}, {sizes}>"

    def _repr_latex_(self) -> str:
        rows = list(map(to_latex, self.A[:MOST_DISPLAYED], self.b))
        title = rf"\text{{{len(self.b)} facets in dimension {self.dimension}}}"
        return displayed(title, aligned(rows), left_out=len(self.b) - len(rows))


def graph_polytope(
    graph: GraphLike,
    scaled: bool = False,
    *,
    progress: Reporter | None = None,
    nodelist: Iterable[Hashable] | None = None,
) -> GraphPolytope:
    """Return the vertices, dimension and facets of STAB²(G), or of SSTAB²(G) if ``scaled``.

    cddlib computes up to 2000 facets, and exact integers confirm them and their completeness.
    Beyond that the integer computation runs alone. The number of facets, and with it the time,
    grows steeply with the number of stable sets.

    Parameters
    ----------
    graph : networkx.Graph or adjacency matrix
        At most 40 vertices and 512 stable sets.
    scaled : bool
        Whether each stable set matrix is divided by its trace.
    progress : callable, optional
        Receives lines of text as the work goes on.
    nodelist : sequence, optional
        The vertex of each row of X, as for `exact_subgraph_constraints`.

    Examples
    --------
    >>> import networkx as nx
    >>> graph_polytope(nx.cycle_graph(5))
    <GraphPolytope n=5: dimension=10, vertices=11, facets=11>
    """
    check_callback(progress)
    graph = as_graph(graph, nodelist=nodelist, has_rows=True)
    check_order_for_facets(graph.n)
    sets = stable_sets(graph)
    if len(sets) > MOST_STABLE_SETS:
        raise _too_large(f"{graph.n} vertices and {len(sets)} stable sets")
    matrices = scaled_stable_set_matrices(sets) if scaled else stable_set_matrices(sets).tolist()
    vertices = tuple(map(tuple, matrices))
    d = dimension(graph.n)

    settings = RunSettings(progress=progress, cddlib=True)
    found = to_inequalities(VRepresentation(d, vertices), settings)
    facets = np.array(found.inequalities, dtype=np.int64).reshape(-1, d + 1)
    # The facets are sorted by their number of terms, and then by their right-hand side.
    term_counts = np.count_nonzero(facets[:, :-1], axis=1)
    facets = facets[np.lexsort([facets[:, -1], term_counts])]
    equations = np.array(found.equations[::-1], dtype=np.int64).reshape(-1, d + 1)

    _verify(integers.from_rationals([(*x, -1) for x in vertices], d + 1), facets, equations)
    return GraphPolytope(
        labels=graph.labels,
        vertices=vertices,
        dimension=d - len(equations),
        A=facets[:, :-1],
        b=facets[:, -1],
        A_eq=equations[:, :-1],
        b_eq=equations[:, -1],
    )


def check_order_for_facets(n: int) -> None:
    """Refuse a graph with too many vertices for its facets to be listed."""
    if n > LARGEST_ORDER:
        raise _too_large(f"{n} vertices")


def _too_large(size: str) -> TooLargeError:
    return TooLargeError(
        f"facets are listed up to the limit of {LARGEST_ORDER} vertices and {MOST_STABLE_SETS} "
        f"stable sets, and this graph has {size}: take a subgraph, or test single matrices for "
        "membership"
    )


def _verify(points: ExactIntegers, facets: ExactIntegers, equations: ExactIntegers) -> None:
    """Check the rows (a, b) of the equations and the facets against the ``points`` (x, -1)."""
    rank = integers.rank(points)
    if integers.product(equations, points.T).any() or rank + len(equations) != points.shape[1]:
        raise VerificationError("the equations found are not those of the affine hull")
    values = integers.product(facets, points.T)
    if (values > 0).any():
        raise VerificationError("an inequality found is violated by a vertex")
    [all_points] = from_flag_rows(np.ones((1, len(points)), bool))
    whole = Face(np.ascontiguousarray(points), all_points)
    if (whole.codimensions(from_flag_rows(values == 0)) != 1).any():
        raise VerificationError("an inequality found is not a facet")
