"""The linear description of one small subgraph's polytope, to be copied for each of its subsets.

Such a description is a *template*. It has either the polytope's facets as inequalities, or says
that the submatrix X_I is a convex combination of the polytope's vertices, which is its *hull*
representation. No row mentions an entry on an edge: whoever uses a template holds those at zero.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stab2.errors import TooLargeError
from stab2.graphs.graph import Graph, edgeless
from stab2.hull.masks import from_flag_rows
from stab2.polytope.coordinates import dimension, to_matrix, to_vector
from stab2.polytope.forms import CUT, extra_rows, points_of
from stab2.polytope.tables.table import LARGEST_LISTED_ORDER, facet_table
from stab2.polytope.vertices import stable_set_matrices, stable_sets
from stab2.runtime.arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class Template:
    """Sparse rows over the coordinates of X_I, followed by ``weights`` non-negative variables.

    Attributes
    ----------
    lengths : ndarray
        The number of non-zero entries in each row.
    columns, values : ndarray
        The non-zero entries of all rows in turn.
    b, is_equation : ndarray
        For each row, its right-hand side, and whether it is a·x = b and not a·x ≤ b.
    weights : int
        The number of convex weights. It is 0 in a description by facets.
    unshared : int
        The number of entries in rows that no other subset can have. It measures what each further
        subset costs a solver.
    """

    lengths: NDArray[np.intp]
    columns: NDArray[np.int32]
    values: Floats
    b: Floats
    is_equation: Flags
    weights: int
    unshared: int


@dataclass(frozen=True)
class Subgraph:
    """An induced subgraph, together with the choice of its polytope.

    Attributes
    ----------
    order : int
        The number of its vertices.
    pattern : bytes
        The upper triangle of its adjacency matrix as packed bits, from `subsets.by_subgraph`.
    scaled : bool
        Whether the polytope is SSTAB², and not STAB².
    form : {"boolean", "cut"}
        With "cut", the polytope is the cut polytope.
    """

    order: int
    pattern: bytes
    scaled: bool
    form: str

    @property
    def k(self) -> int:
        """The order of its facet table, which in the cut form is one less than its own."""
        return self.order - extra_rows(self.form)

    @property
    def is_fixed(self) -> Flags:
        """Mark the coordinates that are constant: the edges, or in the cut form the diagonal."""
        if self.form == CUT:
            return to_vector(np.eye(self.order, dtype=bool))
        bits = np.unpackbits(np.frombuffer(self.pattern, np.uint8), count=dimension(self.order))
        return bits.astype(bool)

    def vertices(self) -> Floats:
        """Return the coordinates of the polytope's vertices, that of the empty set first."""
        edges = np.argwhere(np.triu(to_matrix(self.is_fixed), 1))
        sets = stable_sets(Graph(tuple(range(self.k)), edges))
        divisors = np.maximum(sets.sum(axis=1, keepdims=True), 1) if self.scaled else 1
        return stable_set_matrices(points_of(sets, self.form)) / divisors


def cheaper_template(subgraph: Subgraph) -> Template:
    """Return the description that costs a solver less.

    Up to k = 4 that is the facets, most of which subsets share. From k = 6 on they far outnumber
    the vertices. At k = 5 it depends on the edges.
    """
    if subgraph.k <= 4:
        return facet_template(subgraph)
    hull = hull_template(subgraph)
    if subgraph.k >= 6:
        return hull
    facets = facet_template(subgraph)
    return facets if facets.unshared <= hull.unshared else hull


def hull_template(subgraph: Subgraph) -> Template:
    """Return X_I = v_0 + Σ λ_s (v_s - v_0) and Σ λ_s ≤ 1, over the non-empty stable sets s.

    The vertex v_0 belongs to the empty set, which takes up the rest of the weight. There is an
    equation for each coordinate that is not fixed, and the inequality is the last row.
    """
    if subgraph.k == 0:
        return facet_template(subgraph)  # The polytope is a point, and needs no rows.
    vertices = subgraph.vertices()
    free = np.flatnonzero(~subgraph.is_fixed)
    equation_count = len(free)
    weight_count = len(vertices) - 1
    first_weight_column = vertices.shape[1]
    differences = (vertices[1:] - vertices[0]).T[free]
    equation, weight = np.nonzero(differences)

    # The entries come in three groups: X in the equations, λ in the equations, and λ in the sum.
    rows = np.concatenate(
        [np.arange(equation_count), equation, np.full(weight_count, equation_count)]
    )
    columns = np.concatenate(
        [free, first_weight_column + weight, first_weight_column + np.arange(weight_count)]
    )
    values = np.concatenate(
        [np.ones(equation_count), -differences[equation, weight], np.ones(weight_count)]
    )
    by_row = np.argsort(rows, kind="stable")
    return Template(
        lengths=np.bincount(rows),
        columns=columns[by_row].astype(np.int32),
        values=values[by_row],
        b=np.append(vertices[0, free], 1),
        is_equation=np.arange(equation_count + 1) < equation_count,
        weights=weight_count,
        unshared=len(values) + weight_count,  # The solver also gets a row λ_s ≥ 0 for each weight.
    )


@lru_cache(maxsize=2048)
def facet_template(subgraph: Subgraph) -> Template:
    """Return exactly the facets of the subgraph's polytope, in coprime integers."""
    A, b, divisors = facets_of(subgraph)
    A = (A * ~subgraph.is_fixed) // divisors[:, None]
    rows, columns = np.nonzero(A)
    lengths = np.bincount(rows, minlength=len(A))
    # A row that leaves out a vertex of the subset may also be a row of another subset.
    uses_every_vertex = (to_matrix(A != 0).sum(axis=1) > 0).all(axis=1)
    return Template(
        lengths=lengths,
        columns=columns.astype(np.int32),
        values=A[rows, columns].astype(float),
        b=b / divisors,
        is_equation=np.zeros(len(b), dtype=bool),
        weights=0,
        unshared=int(lengths[uses_every_vertex].sum()),
    )


def facets_of(subgraph: Subgraph) -> tuple[Integers, Integers, Integers]:
    """Return a row A x ≤ b of the facet table for each facet of the subgraph's polytope.

    The third array has the greatest common divisor of each row, without its entries on the edges.

    By Lemma 3 the subgraph's polytope is the face of the edgeless graph's on which the edge entries
    vanish. So its facets are cut out by the rows whose sets of tight vertices, within that face,
    are maximal.
    """
    if subgraph.k > LARGEST_LISTED_ORDER:
        limit = LARGEST_LISTED_ORDER + extra_rows(subgraph.form)
        raise TooLargeError(
            f"the facets of subsets of order {subgraph.order} are too many to list (the limit is "
            f"order {limit}): use the representation 'hull'"
        )
    if subgraph.k == 0:
        empty = np.empty(0, dtype=np.int64)
        return empty.reshape(0, 1), empty, empty
    polytope = _edgeless_polytope(subgraph.k, subgraph.scaled, subgraph.form)
    is_edge = subgraph.is_fixed
    if subgraph.form == CUT or not is_edge.any():
        return polytope.A, polytope.b, np.ones_like(polytope.b)

    is_in_face = polytope.matrices @ is_edge == 0
    face = from_flag_rows(is_in_face[None])[0, 0]
    # A facet has at least as many vertices as the face has dimensions.
    face_dimension = int((~is_edge).sum())
    kept = _maximal_proper_subsets(polytope.tight_vertices & face, face, min_size=face_dimension)
    A = polytope.A[kept]
    b = polytope.b[kept]
    divisors = np.gcd(np.gcd.reduce(A * ~is_edge, axis=1), b)
    return A, b, divisors


class _EdgelessPolytope(NamedTuple):
    """The polytope of a graph without edges."""

    #: The left-hand sides of its facets A x ≤ b.
    A: Integers
    #: Their right-hand sides.
    b: Integers
    #: For each facet, a bit set of the vertices on it. There are at most 64 vertices.
    tight_vertices: NDArray[np.uint64]
    #: For each vertex, the coordinates of its matrix s sᵀ before any scaling.
    matrices: Integers


@cache
def _edgeless_polytope(k: int, scaled: bool, form: str) -> _EdgelessPolytope:
    sets = stable_sets(edgeless(k))
    matrices = stable_set_matrices(points_of(sets, form))
    if scaled:
        A, b = _scaled_facets(k)
        denominators = np.maximum(sets.sum(axis=1), 1)
    else:
        table = facet_table(k, form=form)
        A = table.A
        b = table.b
        denominators = np.ones(len(sets), dtype=int)
    # A vertex is its matrix divided by its denominator. The comparison stays in integers.
    is_tight = np.outer(b, denominators) == A @ matrices.T
    return _EdgelessPolytope(A, b, from_flag_rows(is_tight)[:, 0], matrices)


def _scaled_facets(order: int) -> tuple[Integers, Integers]:
    """Return the facets of SSTAB²: the homogeneous facets of STAB², and trace(X) ≤ 1."""
    table = facet_table(order)
    homogeneous = table.A[table.b == 0]
    trace = to_vector(np.eye(order, dtype=np.int64))
    A = np.vstack([homogeneous, trace])
    b = np.append(np.zeros(len(homogeneous), dtype=np.int64), 1)
    return A, b


def _maximal_proper_subsets(
    sets: NDArray[np.uint64], whole: np.uint64, min_size: int
) -> NDArray[np.intp]:
    """Return the first index of each bit set that is maximal among those other than ``whole``.

    Sets with fewer than ``min_size`` members are known not to be maximal, and are skipped.
    """
    candidates = np.flatnonzero((np.bitwise_count(sets) >= min_size) & (sets != whole))
    distinct, first = np.unique(sets[candidates], return_index=True)
    sizes = np.bitwise_count(distinct)
    is_maximal = np.zeros(len(distinct), dtype=bool)
    # A set can lie only within a larger one, so the largest sets are settled first.
    for size in np.unique(sizes)[::-1]:
        has_size = sizes == size
        is_inside = (distinct[has_size, None] & ~distinct[is_maximal]) == 0
        is_maximal[has_size] = ~is_inside.any(axis=1)
    return np.sort(candidates[first[is_maximal]])
