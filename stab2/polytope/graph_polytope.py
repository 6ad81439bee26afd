"""STAB²(G) and SSTAB²(G) of any small graph, from the graph's own stable sets.

With a support they are projected on the entries that exist. In the form "cut" that gives the cut
polytope of the support.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from stab2.errors import InputError, TooLargeError, VerificationError
from stab2.graphs.convert import GraphLike, as_graph
from stab2.graphs.graph import Graph
from stab2.graphs.names import split_off_names
from stab2.hull import integers
from stab2.hull._cone import Face
from stab2.hull.conversion.convert import to_inequalities
from stab2.hull.conversion.settings import RunSettings
from stab2.hull.integers import ExactIntegers
from stab2.hull.masks import from_flag_rows
from stab2.hull.representations import VRepresentation
from stab2.polytope.automorphisms import automorphism_group
from stab2.polytope.coordinates import dimension, to_matrix, to_vector
from stab2.polytope.exact_matrix import exact_coordinates, restricted, square_array
from stab2.polytope.facet_classes import FacetClasses, facet_classes
from stab2.polytope.forms import BOOLEAN, CUT, checked_form, graph_in_form
from stab2.polytope.formulas import MOST_DISPLAYED, aligned, displayed, to_latex
from stab2.polytope.projected_vertices import Vertices, vertex_coordinates, vertex_vectors
from stab2.polytope.support import graph_of_support, support_flags
from stab2.runtime.arguments import Reporter, check_callback
from stab2.runtime.arrays import Integers, MatrixLike, refuse_masked
from stab2.runtime.figures import counted

# Facets are listed only for polytopes with up to this many vertices, which are stable sets or cuts.
MOST_STABLE_SETS = 512
# Facets are listed only for graphs with up to this many vertices.
LARGEST_ORDER = 40

# What the polytope's vertices stand for, in each form.
_KIND_OF_VERTEX = {BOOLEAN: "stable sets", CUT: "cuts"}


@dataclass(frozen=True, eq=False)
class GraphPolytope:
    """The polytope of a graph, by its vertices, its facets A x ≤ b and its equations.

    Here x is the vector (X11, X12, …, X1n, X22, …, Xnn). With a support, no inequality or equation
    mentions an entry outside it. So they hold for just those matrices whose entries on the diagonal
    and in the support are a point of the projected polytope.

    Attributes
    ----------
    nodes, labels : tuple
        The graph's vertices, in the order of the rows of X.
    vertices : tuple of tuple
        The coordinates of each vertex of the polytope, as integers or fractions. An entry outside
        the support is written as 0.
    dimension : int
        The dimension of the polytope, in which the entries outside the support do not count.
    A, b : ndarray
        One row of coprime integers for each facet, the sparsest first.
    A_eq, b_eq : ndarray
        The equations ``A_eq @ x == b_eq`` of the affine hull: X_ij = 0 for each edge whose entry
        exists, or in the form "cut" X_ii = 1.
    form : {"boolean", "cut"}
        Whether X is a 0/1 matrix s sᵀ, or a ±1 matrix y yᵀ.
    graph, support : `Graph` or None
        The graph and the support, if there is one, with their ``edges`` as pairs of rows.
    """

    labels: tuple[Hashable, ...]
    vertices: Vertices
    dimension: int
    A: Integers
    b: Integers
    A_eq: Integers
    b_eq: Integers
    form: str = BOOLEAN
    graph: Graph | None = None
    support: Graph | None = None

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The vertex of each row of X."""
        return self.labels

    def orbits(self) -> FacetClasses:
        """Return one facet for each class under the automorphisms of the graph.

        With a support, these are the permutations that keep both the graph and the support.
        Switchings are not among them, in either form.

        Returns
        -------
        `FacetClasses`
            A sequence with a `FacetClass` for each class.

        Examples
        --------
        >>> import networkx as nx, stab2
        >>> classes = stab2.graph_polytope(nx.cycle_graph(5)).orbits()
        >>> classes
        <FacetClasses: 11 facets in 3 classes under 10 automorphisms>
        >>> classes[1].size, str(classes[1].inequality)
        (5, 'X13 + X14 <= X11')
        """
        # Without the graph, as in a polytope that was built by hand, the equations name the edges.
        is_edge = self.graph.adjacency if self.graph else to_matrix(self.A_eq.any(axis=0))
        colours = is_edge.astype(np.int64)
        if self.support is not None:
            colours += 2 * self.support.adjacency
        points = _homogeneous(self.vertices)
        return facet_classes(self.A, self.b, points, automorphism_group(colours), self.form)

    def __contains__(self, point: MatrixLike) -> bool:
        """Tell exactly whether a symmetric matrix, or its upper triangle, lies in the polytope.

        Floats count at their exact values. `membership` has a tolerance, and gives a proof. The
        names in a data frame must be the ``nodes``, in any order.
        """
        n = len(self.labels)
        point, _ = split_off_names(point, "X", self.labels, "the polytope's nodes")
        if np.asarray(point, dtype=object).shape == (dimension(n),):
            refuse_masked(point, "the point")
            point = to_matrix(np.asarray(point, dtype=object))
        array = square_array(point)
        if len(array) != n:
            raise InputError(f"X has order {len(array)}, but the polytope has order {n}")
        exists = np.ones((n, n), dtype=bool)
        if self.support is not None:
            exists = self.support.adjacency | np.eye(n, dtype=bool)
        x, _ = exact_coordinates(restricted(array, exists), tolerance=0)
        if x.count(None) > np.count_nonzero(~to_vector(exists)):
            raise InputError("X has a missing entry that the polytope needs: use membership")
        [row] = integers.from_rationals([[*(value or 0 for value in x), -1]], len(x) + 1)
        excesses = integers.product(np.column_stack([self.A, self.b]), row)
        errors = integers.product(np.column_stack([self.A_eq, self.b_eq]), row)
        return not (excesses > 0).any() and not errors.any()

    def __repr__(self) -> str:
        subject = f"n={len(self.labels)}"
        if self.form == CUT:
            subject += ", as cuts"
        if self.support is not None:
            subject += f", on a support of {counted(self.support.m, 'edge')}"
        sizes = f"vertices={len(self.vertices)}, facets={len(self.b)}"
        return f"<GraphPolytope {subject}: dimension={self.dimension}, {sizes}>"

    def _repr_latex_(self) -> str:
        shown = zip(self.A[:MOST_DISPLAYED], self.b, strict=False)
        rows = [to_latex(a, b, form=self.form) for a, b in shown]
        title = rf"\text{{{len(self.b)} facets in dimension {self.dimension}}}"
        return displayed(title, aligned(rows), left_out=len(self.b) - len(rows))


def graph_polytope(
    graph: GraphLike | None = None,
    scaled: bool = False,
    *,
    support: GraphLike | None = None,
    form: str = "boolean",
    progress: Reporter | None = None,
    nodelist: Iterable[Hashable] | None = None,
) -> GraphPolytope:
    """Return the vertices, dimension and facets of STAB²(G), or of SSTAB²(G) if ``scaled``.

    STAB²(G) is the convex hull of the matrices s sᵀ of the stable sets s of the graph G. The facets
    are computed in exact integers. If there are at most 2000, cddlib computes them too, as a check.
    The number of facets, and with it the time, grows steeply with the number of stable sets.

    Parameters
    ----------
    graph : networkx.Graph or adjacency matrix, optional
        At most 40 vertices and 512 stable sets. With a support, the default has no edges.
    scaled : bool
        Whether each stable set matrix is divided by its trace.
    support : networkx.Graph or adjacency matrix, optional
        The polytope is projected on the diagonal and the entries of this graph's edges. If its
        vertices have names, they must be the vertices of ``graph``. Otherwise its vertices are the
        rows of X.
    form : {"boolean", "cut"}
        With "cut" the polytope is the hull of the ±1 matrices y yᵀ, with a row for each vertex. So
        it is the cut polytope of the support, and ``graph`` only names the rows.
    progress : callable, optional
        Receives lines of text as the work goes on.
    nodelist : sequence, optional
        The vertex of each row of X, as for `exact_subgraph_constraints`.

    Returns
    -------
    `GraphPolytope`
        The vertices, the facets A x ≤ b, and the equations of the affine hull.

    Examples
    --------
    >>> import networkx as nx
    >>> graph_polytope(nx.cycle_graph(5))
    <GraphPolytope n=5: dimension=10, vertices=11, facets=11>
    >>> graph_polytope(support=nx.complete_bipartite_graph(2, 2), form="cut")
    <GraphPolytope n=4, as cuts, on a support of 4 edges: dimension=4, vertices=8, facets=16>
    """
    check_callback(progress)
    form = checked_form(form, scaled)
    if graph is not None:
        graph = as_graph(graph, nodelist=nodelist, has_rows=True)
    elif support is not None:
        graph = graph_of_support(support, nodelist)
    else:
        raise InputError("give a graph, a support or both")
    check_order_for_facets(graph.n)
    if form == CUT and graph.n == 0:
        raise InputError("the form cut needs at least one point")
    graph = graph_in_form(graph.n, graph, None, form)
    exists = support_flags(support, graph)
    vectors = vertex_vectors(graph, exists, form, scaled)
    if len(vectors) > MOST_STABLE_SETS:
        raise _too_large(f"{graph.n} vertices and {len(vectors)} {_KIND_OF_VERTEX[form]}", form)
    vertices = vertex_coordinates(vectors, exists, scaled)
    d = dimension(graph.n)

    settings = RunSettings(progress=progress, cddlib=True)
    found = to_inequalities(VRepresentation(d, vertices), settings)
    facets = np.array(found.inequalities, dtype=np.int64).reshape(-1, d + 1)
    # The facets are sorted by their number of terms, and then by their right-hand side.
    term_counts = np.count_nonzero(facets[:, :-1], axis=1)
    facets = facets[np.lexsort([facets[:, -1], term_counts])]
    equations = np.array(found.equations[::-1], dtype=np.int64).reshape(-1, d + 1)

    _verify(_homogeneous(vertices), facets, equations)
    # The vertices are 0 outside the support only to fill the place. That is no equation.
    is_outside = ~to_vector(exists)
    mentions_outside = equations[:, :-1][:, is_outside].any(axis=1)
    kept_equations = equations[~mentions_outside]
    return GraphPolytope(
        labels=graph.labels,
        vertices=vertices,
        dimension=d - len(equations),
        A=facets[:, :-1],
        b=facets[:, -1],
        A_eq=kept_equations[:, :-1],
        b_eq=kept_equations[:, -1],
        form=form,
        graph=graph,
        support=None if support is None else Graph(graph.labels, np.argwhere(np.triu(exists, 1))),
    )


def check_order_for_facets(n: int) -> None:
    """Refuse a graph with too many vertices for its facets to be listed."""
    if n > LARGEST_ORDER:
        raise _too_large(f"{n} vertices")


def _too_large(size: str, form: str = BOOLEAN) -> TooLargeError:
    return TooLargeError(
        f"facets are listed up to the limit of {LARGEST_ORDER} vertices and {MOST_STABLE_SETS} "
        f"{_KIND_OF_VERTEX[form]}, and this graph has {size}: take a subgraph, or test single "
        "matrices for membership"
    )


def _homogeneous(vertices: Vertices) -> ExactIntegers:
    """Return the row (x, -1) for each vertex x, scaled to integers."""
    return integers.from_rationals([(*x, -1) for x in vertices], len(vertices[0]) + 1)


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
