"""The vertices of STAB², SSTAB² or the cut polytope, after the projection on a support.

In this module ``exists`` flags the entries of X that are kept, as `support_flags` returns them. The
projection can merge vertices, or take one to a point between others. What is listed here is each
vertex of the image, once.
"""

from fractions import Fraction

import numpy as np

from stab2.errors import TooLargeError
from stab2.graphs.graph import Graph, edgeless
from stab2.polytope.coordinates import dimension, to_vector
from stab2.polytope.forms import CUT
from stab2.polytope.vertices import (
    MAX_COORDINATES,
    scaled_stable_set_matrices,
    stable_set_matrices,
    stable_sets,
)
from stab2.runtime.arrays import Flags, Integers

#: The coordinates of each vertex.
Vertices = tuple[tuple[int | Fraction, ...], ...]


def vertex_vectors(graph: Graph, exists: Flags, form: str, scaled: bool) -> Integers:
    """Return a row for each vertex: its stable set s, or in the form "cut" its signs y.

    Examples
    --------
    >>> one_entry = np.array([[1, 1, 0], [1, 1, 0], [0, 0, 1]], dtype=bool)
    >>> vertex_vectors(edgeless(3), one_entry, "cut", scaled=False).tolist()
    [[1, 1, 1], [1, -1, 1]]
    """
    if form == CUT:
        return _signs_of_cuts(exists)
    sets = stable_sets(graph)
    if scaled and not exists.all():
        # If the support splits a set into parts, its scaled matrix is a convex combination of
        # theirs. Otherwise it is a vertex.
        return sets[_are_connected(sets.astype(bool), exists)]
    return sets


def vertex_coordinates(vectors: Integers, exists: Flags, scaled: bool) -> Vertices:
    """Return the upper triangle of each vector's matrix, with 0 where an entry does not exist."""
    rows = scaled_stable_set_matrices(vectors) if scaled else stable_set_matrices(vectors).tolist()
    if exists.all():
        return tuple(map(tuple, rows))
    is_kept = to_vector(exists).tolist()
    return tuple(tuple(x * kept for x, kept in zip(row, is_kept, strict=True)) for row in rows)


def _signs_of_cuts(exists: Flags) -> Integers:
    """Return the signs y that are 1 at the first point of each component of the support.

    Negating the signs of a whole component changes no entry that exists.
    """
    n = len(exists)
    is_first = np.zeros(n, dtype=bool)
    is_unseen = np.ones(n, dtype=bool)
    while is_unseen.any():
        is_first[is_unseen.argmax()] = True
        is_unseen &= ~_first_components(is_unseen[None], exists)[0]

    free_signs = n - int(is_first.sum())
    if 2**free_signs * dimension(n) > MAX_COORDINATES:
        raise TooLargeError(
            f"the 2^{free_signs} cuts on {n} points are too many to list (the limit is "
            f"{MAX_COORDINATES:,} entries): take fewer points"
        )
    signs = np.ones((2**free_signs, n), dtype=np.int64)
    signs[:, ~is_first] = 1 - 2 * stable_sets(edgeless(free_signs))
    return signs


def _are_connected(sets: Flags, exists: Flags) -> Flags:
    """Tell for each set whether it is empty, or induces a connected subgraph of the support."""
    is_in_first_component = _first_components(sets, exists)
    return np.asarray((is_in_first_component == sets).all(axis=1))


def _first_components(sets: Flags, exists: Flags) -> Flags:
    """Return for each set the members that paths within it connect to its first member."""
    reached = sets & (sets.cumsum(axis=1) == 1)
    while True:
        with_neighbours = sets & (reached @ exists)
        if np.array_equal(with_neighbours, reached):
            return reached
        reached = with_neighbours
