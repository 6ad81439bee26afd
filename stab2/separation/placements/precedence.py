"""Using the symmetries of an inequality, so that a search meets each of its placements once.

Two placements give the same inequality if they differ by a symmetry. Of these, only the
lexicographically least is wanted. It is the one that meets some conditions of the form "position i
is on a lower row than position j". A *precedence* is the matrix that has True at each such [i, j].
"""

from math import factorial, prod

import numpy as np

from stab2.hull.symmetry_search import merged_orbits
from stab2.polytope.automorphisms import automorphisms
from stab2.runtime.arrays import Flags, Integers


def precedence_of(matrix: Integers) -> Flags:
    """Return the precedence for the permutations that keep a symmetric matrix.

    Examples
    --------
    >>> precedence_of(np.diag([1, 2, 1])).astype(int).tolist()
    [[0, 0, 1], [0, 0, 0], [0, 0, 0]]
    """
    return _precedence(matrix, size=len(matrix))


def precedence_up_to_switching(W: Integers) -> Flags:
    """Return the precedence for the permutations that keep the weights W after some switching."""
    # Each position gets two further rows, one for each of its signs. A symmetry of the larger
    # matrix moves them along with the position, and switches it by exchanging them.
    size = len(W)
    ties = np.eye(size, dtype=np.int64)
    matrix = np.block([[ties, ties, ties], [ties, W, -W], [ties, -W, W]])
    return _precedence(matrix, size)


def count_arrangements(precedence: Flags) -> int:
    """Return the number of rows of `arrangements`."""
    orbit_sizes = 1 + precedence.sum(axis=1)
    return factorial(len(precedence)) // prod(orbit_sizes.tolist())


def arrangements(precedence: Flags) -> Integers:
    """Return the placements on the rows 0, 1, 2, … that use all of these and meet a precedence.

    Examples
    --------
    >>> arrangements(precedence_of(np.diag([1, 2, 1]))).tolist()
    [[0, 1, 2], [0, 2, 1], [1, 0, 2]]
    """
    size = len(precedence)
    # The rows are handed out in ascending order. A position that has none yet holds -1.
    placements = np.full((1, size), -1, dtype=np.int8)
    for row in range(size):
        is_waiting = placements < 0
        parents, positions = np.nonzero(is_waiting & ~(is_waiting @ precedence))
        placements = placements[parents]
        placements[np.arange(len(parents)), positions] = row
    return placements.astype(np.int64)


def _precedence(matrix: Integers, size: int) -> Flags:
    """Return the precedence of the first ``size`` rows, which the symmetries keep among themselves.

    Position i precedes its images under the symmetries that fix all earlier positions. If the
    search misses a symmetry, then some inequalities are met twice, but none is lost.
    """
    _, codes = np.unique(matrix, return_inverse=True)
    codes = codes.reshape(matrix.shape)
    colours = codes.diagonal().tolist()
    precedence = np.zeros((size, size), dtype=bool)
    for position in range(size):
        generators = automorphisms(codes, colours)
        if not generators:
            break
        orbits = merged_orbits(np.arange(len(codes)), generators)
        precedence[position, position + 1 :] = orbits[position + 1 : size] == position
        # A colour of its own fixes the position from now on.
        colours[position] = -1 - position
    return precedence
