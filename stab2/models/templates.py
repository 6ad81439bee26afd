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


def cheaper_template(order: int, pattern: bytes, scaled: bool) -> Template:
    """Return the description that costs a solver less.

    Up to order 4 that is the facets, most of which subsets share. From order 6 on they far
    outnumber the vertices. At order 5 it depends on the edges.
    """
    if order <= 4:
        return facet_template(order, pattern, scaled)
    hull = hull_template(order, pattern, scaled)
    if order >= 6:
        return hull
    return min(facet_template(order, pattern, scaled), hull, key=lambda t: t.unshared)


def hull_template(order: int, pattern: bytes, scaled: bool) -> Template:
    """Return X_I = Σ λ_s s sᵀ and Σ λ_s ≤ 1, over the non-empty stable sets s of the subgraph.

    The empty set takes up the rest of the weight. If ``scaled``, each s sᵀ is divided by sᵀs.
    """
    is_edge = _edge_coordinates(order, pattern)
    subgraph = Graph(tuple(range(order)), np.argwhere(np.triu(to_matrix(is_edge))))
    sets = stable_sets(subgraph)[1:]
    vertices = stable_set_matrices(sets) / (sets.sum(axis=1, keepdims=True) if scaled else 1)
    free = np.flatnonzero(~is_edge)
    coupling, weight = np.nonzero(vertices.T[free])
    everyone, couplings = np.arange(len(sets)), np.arange(len(free))

    rows = np.concatenate([couplings, coupling, np.full(len(sets), len(free))])
    columns = np.concatenate([free, len(is_edge) + weight, len(is_edge) + everyone])
    values = np.concatenate(
        [np.ones(len(free)), -vertices[weight, free[coupling]], np.ones(len(sets))]
    )
    by_row = np.argsort(rows, kind="stable")
    is_equation = np.arange(len(free) + 1) < len(free)
    return Template(
        lengths=np.bincount(rows),
        columns=columns[by_row].astype(np.int32),
        values=values[by_row],
        b=(~is_equation).astype(float),
        is_equation=is_equation,
        weights=len(sets),
        unshared=len(values) + len(sets),
    )


@lru_cache(maxsize=2048)
def facet_template(order: int, pattern: bytes, scaled: bool) -> Template:
    """Return exactly the facets of the subgraph's polytope.

    By Lemma 3 it is the face of the edgeless graph's polytope on which the edge entries vanish. So
    its facets are cut out by the rows of the table whose sets of tight vertices, within that face,
    are maximal.
    """
    A, b, tight, vertices = _edgeless_polytope(order, scaled)
    is_edge = _edge_coordinates(order, pattern)
    if is_edge.any():
        face = from_flag_rows((vertices @ is_edge == 0)[None])[0, 0]
        kept = _maximal_proper(tight & face, face, fewest=int((~is_edge).sum()))
        A, b = A[kept] * ~is_edge, b[kept]
        divisor = np.gcd(np.gcd.reduce(A, axis=1), b)
        A, b = A // divisor[:, None], b // divisor
    rows, columns = np.nonzero(A)
    lengths = np.bincount(rows, minlength=len(A))
    uses_every_vertex = (to_matrix(A != 0).sum(axis=1) > 0).all(axis=1)
    return Template(
        lengths=lengths,
        columns=columns.astype(np.int32),
        values=A[rows, columns].astype(float),
        b=b.astype(float),
        is_equation=np.zeros(len(b), dtype=bool),
        weights=0,
        unshared=int(lengths[uses_every_vertex].sum()),
    )


@cache
def _edgeless_polytope(order: int, scaled: bool) -> tuple[NDArray[Any], ...]:
    """Return the facets A and b, each facet's tight vertices as a bit set, and the matrices ssᵀ."""
    if order > LARGEST_LISTED_ORDER:
        raise TooLargeError(
            f"the facets of subsets of order {order} are too many to list (the limit is order "
            f"{LARGEST_LISTED_ORDER}): use the representation 'hull'"
        )
    sets = stable_sets(edgeless(order))
    vertices = stable_set_matrices(sets)
    A, b = _scaled_facets(order) if scaled else (facet_table(order).A, facet_table(order).b)
    denominators = np.maximum(sets.sum(axis=1), 1) if scaled else np.ones(len(sets), dtype=int)
    return A, b, from_flag_rows(np.outer(b, denominators) == A @ vertices.T)[:, 0], vertices


def _scaled_facets(order: int) -> tuple[Integers, Integers]:
    table = facet_table(order)
    sides = table.A[table.b == 0]
    base = to_vector(np.eye(order, dtype=np.int64))
    return np.vstack([sides, base]), np.append(np.zeros(len(sides), dtype=np.int64), 1)


def _edge_coordinates(order: int, pattern: bytes) -> Flags:
    return np.unpackbits(np.frombuffer(pattern, np.uint8), count=dimension(order)).astype(bool)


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
