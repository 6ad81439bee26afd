"""The linear description of one small subgraph's polytope, to be copied for each of its subsets.

A subgraph is given by its order and its pattern (see `subsets.by_subgraph`). No row mentions an
entry on an edge: whoever uses a template holds those entries at zero.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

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
    lengths, columns, values : ndarray
        The number of entries in each row, and the entries of all rows in turn.
    b, is_equation : ndarray
        For each row a·x ≤ b or a·x = b.
    weights : int
        The number of convex weights.
    unshared : int
        How many entries lie in rows that no other subset can have.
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
    """The polytope that a template describes."""

    order: int
    pattern: bytes
    scaled: bool
    form: str

    @property
    def k(self) -> int:
        """The order of its table."""
        return self.order - extra_rows(self.form)

    @property
    def is_fixed(self) -> Flags:
        """For each coordinate, whether all vertices agree in it."""
        if self.form == CUT:
            return to_vector(np.eye(self.order, dtype=bool))
        bits = np.unpackbits(np.frombuffer(self.pattern, np.uint8), count=dimension(self.order))
        return bits.astype(bool)

    def vertices(self) -> Floats:
        """Return the coordinates of the vertices, that of the empty set first."""
        edges = np.argwhere(np.triu(to_matrix(self.is_fixed), 1))
        sets = stable_sets(Graph(tuple(range(self.k)), edges))
        sizes = np.maximum(sets.sum(axis=1, keepdims=True), 1) if self.scaled else 1
        return stable_set_matrices(points_of(sets, self.form)) / sizes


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
    return min(facet_template(subgraph), hull, key=lambda t: t.unshared)


def hull_template(subgraph: Subgraph) -> Template:
    """Return X_I = v_0 + Σ λ_s (v_s - v_0) and Σ λ_s ≤ 1, over the non-empty stable sets s.

    The empty set, whose vertex is v_0, takes up the rest of the weight.
    """
    if not subgraph.k:
        return facet_template(subgraph)
    vertices, free = subgraph.vertices(), np.flatnonzero(~subgraph.is_fixed)
    steps = (vertices[1:] - vertices[0]).T[free]
    coupling, weight = np.nonzero(steps)
    width, count = vertices.shape[1], len(vertices) - 1

    rows = np.concatenate([np.arange(len(free)), coupling, np.full(count, len(free))])
    columns = np.concatenate([free, width + weight, width + np.arange(count)])
    values = np.concatenate([np.ones(len(free)), -steps[coupling, weight], np.ones(count)])
    by_row = np.argsort(rows, kind="stable")
    return Template(
        lengths=np.bincount(rows),
        columns=columns[by_row].astype(np.int32),
        values=values[by_row],
        b=np.append(vertices[0, free], 1),
        is_equation=np.arange(len(free) + 1) < len(free),
        weights=count,
        unshared=len(values) + count,
    )


@lru_cache(maxsize=2048)
def facet_template(subgraph: Subgraph) -> Template:
    """Return exactly the facets of the subgraph's polytope."""
    A, b, divisors = own_facets(subgraph)
    A = A * ~subgraph.is_fixed // divisors[:, None]
    rows, columns = np.nonzero(A)
    lengths = np.bincount(rows, minlength=len(A))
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


def own_facets(subgraph: Subgraph) -> tuple[Integers, Integers, Integers]:
    """Return a row of the table for each facet, and its common divisor once the edges are zero.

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
    if not subgraph.k:
        nothing = np.empty(0, dtype=np.int64)
        return nothing.reshape(0, 1), nothing, nothing
    A, b, tight, vertices = _edgeless_polytope(subgraph.k, subgraph.scaled, subgraph.form)
    is_edge = subgraph.is_fixed
    if subgraph.form == CUT or not is_edge.any():
        return A, b, np.ones_like(b)
    face = from_flag_rows((vertices @ is_edge == 0)[None])[0, 0]
    kept = _maximal_proper(tight & face, face, fewest=int((~is_edge).sum()))
    return A[kept], b[kept], np.gcd(np.gcd.reduce(A[kept] * ~is_edge, axis=1), b[kept])


@cache
def _edgeless_polytope(k: int, scaled: bool, form: str) -> tuple[NDArray[Any], ...]:
    """Return the facets A and b, each facet's tight vertices as a bit set, and the matrices ssᵀ."""
    sets, table = stable_sets(edgeless(k)), facet_table(k, form=form)
    vertices = stable_set_matrices(points_of(sets, form))
    A, b = _scaled_facets(k) if scaled else (table.A, table.b)
    denominators = np.maximum(sets.sum(axis=1), 1) if scaled else np.ones(len(sets), dtype=int)
    return A, b, from_flag_rows(np.outer(b, denominators) == A @ vertices.T)[:, 0], vertices


def _scaled_facets(order: int) -> tuple[Integers, Integers]:
    table = facet_table(order)
    sides = table.A[table.b == 0]
    base = to_vector(np.eye(order, dtype=np.int64))
    return np.vstack([sides, base]), np.append(np.zeros(len(sides), dtype=np.int64), 1)


def _maximal_proper(sets: NDArray[np.uint64], whole: Any, fewest: int) -> NDArray[np.intp]:
    """Return where each maximal proper subset of ``whole`` first stands; none is below `fewest`."""
    candidates = np.flatnonzero((np.bitwise_count(sets) >= fewest) & (sets != whole))
    distinct, first = np.unique(sets[candidates], return_index=True)
    sizes = np.bitwise_count(distinct)
    is_maximal = np.zeros(len(distinct), dtype=bool)
    for size in np.unique(sizes)[::-1]:
        peers = sizes == size
        is_inside = (distinct[peers, None] & ~distinct[is_maximal]) == 0
        is_maximal[peers] = ~is_inside.any(axis=1)
    return np.sort(candidates[first[is_maximal]])
