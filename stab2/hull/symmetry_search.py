"""The permutations that keep a symmetric matrix, found by individualisation and refinement.

The symmetries of a graph and those of a polyhedron are both of this kind. Any subgroup will do for
reducing a problem, so the search may give up, which BLISS cannot (see
docs/reference/benchmarks.md).

The rows of the matrix are called *points*. A *colouring* gives each point a number, and the points
of one colour are a *cell*. To *refine* a colouring is to split its cells by the entries that their
points have with the other cells. To *individualise* a point is to give it a colour of its own.
Doing both in turn until every cell is a single point gives the *first path* of the search tree, and
the points that it individualises are the *base*. A symmetry is a second path that looks the same.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from stab2.runtime.arrays import Integers, distinct
from stab2.runtime.deadline import NEVER, Deadline

Permutation = Integers

# The search gives up on a longer base, since each of its points takes a frame on Python's stack.
_MAX_DEPTH = 500


def merged_orbits(least: Integers, generators: Sequence[Permutation]) -> Integers:
    """Merge classes of points until the generators keep them.

    ``least`` gives each point the least point of its class, and so does the result.
    """
    while True:
        before = least
        least = least.copy()
        for generator in generators:
            np.minimum.at(least, least.copy(), least[generator])
            least = least[least]
        if np.array_equal(before, least):
            return least


class PairMatrix(Protocol):
    """A symmetric matrix with an entry for each pair of points, which need not be stored."""

    def signatures(self, colouring: Integers) -> NDArray[Any]:
        """Return a hash of each point's colour, and of its entries with each colour's points."""

    def is_kept_by(self, permutation: Permutation) -> bool:
        """Tell whether a permutation keeps the matrix."""


class StoredMatrix:
    """The `PairMatrix` for an array of small non-negative integers."""

    def __init__(self, matrix: NDArray[Any]) -> None:
        self._matrix = matrix
        self._floats = matrix.astype(float)
        n = len(matrix)
        # Each colour has two random codes: one for the point itself, and one for the other points.
        # They are so small that a signature is exact in floating point, in any order of its terms.
        largest = 2**52 // (n * int(matrix.max(initial=1)) + 1)
        codes = np.random.default_rng(0).integers(largest, size=(2, n + 1)).astype(float)
        self._codes_of_others = codes[0]
        self._own_codes = codes[1]

    def signatures(self, colouring: Integers) -> NDArray[Any]:
        """Return a hash of each point's colour, and of its entries with each colour's points."""
        return self._floats @ self._codes_of_others[colouring] + self._own_codes[colouring]

    def is_kept_by(self, permutation: Permutation) -> bool:
        """Tell whether a permutation keeps the matrix."""
        moved = np.flatnonzero(permutation != np.arange(len(permutation)))
        return np.array_equal(self._matrix[permutation[moved]][:, permutation], self._matrix[moved])


class _Refined(NamedTuple):
    """A colouring that refinement does not split any further."""

    colouring: Integers
    #: The sorted signatures. They are equal for two colourings if a symmetry maps one to the other.
    fingerprint: bytes


class SymmetrySearch:
    """The search for the permutations that keep a ``matrix`` and the ``colours`` of its points.

    It gives up after the given number of ``refinements``, or at the ``deadline``. ``confirm`` may
    reject a permutation that keeps the matrix.
    """

    def __init__(
        self,
        matrix: PairMatrix,
        colours: Integers,
        refinements: int,
        deadline: Deadline = NEVER,
        confirm: Callable[[Permutation], bool] = lambda _: True,
    ) -> None:
        self._matrix = matrix
        self._colours = colours
        self._confirm = confirm
        self._refinements_left = refinements
        self._deadline = deadline
        self._base: list[int] = []
        # Entry d is the colouring in which the first d points of the base are individualised.
        self._first_path = [self._refine(colours)]

    def levels(self) -> Iterator[tuple[list[Permutation], int]]:
        """Yield what each point of the base adds to the group, from the last point to the first.

        That is a list of new generators, which fix the earlier points of the base, and the size of
        the point's orbit. The order of the group grows by this factor. It is given as 0 if the
        search has given up, since the orbit may then be incomplete.
        """
        if not self._complete_first_path():
            return
        # For each point, the least point of its orbit under the generators found so far.
        orbits = np.arange(len(self._colours))
        for depth in reversed(range(len(self._base))):
            generators, orbits = self._search_level(depth, orbits)
            if self.has_given_up():
                yield generators, 0
            else:
                yield generators, int((orbits == orbits[self._base[depth]]).sum())

    def has_given_up(self) -> bool:
        """Tell whether the search has come to one of its limits."""
        is_late = self._deadline.has_passed()
        return is_late or self._refinements_left <= 0 or len(self._base) > _MAX_DEPTH

    def _complete_first_path(self) -> bool:
        """Individualise points of the largest cell until all are alone, or give up with False."""
        while True:
            colouring = self._first_path[-1].colouring
            cell_sizes = np.bincount(colouring, minlength=1)
            if cell_sizes.max() <= 1:
                return True
            if self.has_given_up():
                return False
            point = int(np.argmax(colouring == cell_sizes.argmax()))
            self._base.append(point)
            self._first_path.append(self._individualise(colouring, point))

    def _search_level(self, depth: int, orbits: Integers) -> tuple[list[Permutation], Integers]:
        """Try to take a base point to each point of its cell. Return new generators and orbits."""
        point = self._base[depth]
        colouring = self._first_path[depth].colouring
        generators = []
        # The answer is known for these points, and so for all points in their orbits.
        decided = [point]
        for image in np.flatnonzero(colouring == colouring[point]).tolist():
            if orbits[image] in orbits[decided]:
                continue
            symmetry = self._find_symmetry(depth, colouring, image)
            if symmetry is None:
                decided.append(image)
            else:
                generators.append(symmetry)
                orbits = merged_orbits(orbits, [symmetry])
        return generators, orbits

    def _find_symmetry(self, depth: int, colouring: Integers, image: int) -> Permutation | None:
        """Continue a second path, which has this ``colouring`` at a ``depth``, to a symmetry.

        The symmetry takes the base point of that depth to ``image``.
        """
        if self.has_given_up():
            return None
        first = self._first_path[depth + 1]
        second = self._individualise(colouring, image)
        if second.fingerprint != first.fingerprint:
            return None
        # Moving as few points as possible is often right, long before all cells are single.
        guess = _permutation_between(first.colouring, second.colouring)
        if self._is_symmetry(guess):
            return guess
        if depth + 1 == len(self._base):
            return None
        next_colour = first.colouring[self._base[depth + 1]]
        for next_image in np.flatnonzero(second.colouring == next_colour).tolist():
            symmetry = self._find_symmetry(depth + 1, second.colouring, next_image)
            if symmetry is not None:
                return symmetry
        return None

    def _is_symmetry(self, permutation: Permutation) -> bool:
        return (
            np.array_equal(self._colours[permutation], self._colours)
            and self._matrix.is_kept_by(permutation)
            and self._confirm(permutation)
        )

    def _individualise(self, colouring: Integers, point: int) -> _Refined:
        """Give a point a colour of its own, and refine."""
        colouring = colouring.copy()
        colouring[point] = colouring.max() + 1
        return self._refine(colouring)

    def _refine(self, colouring: Integers) -> _Refined:
        """Split the cells by the signatures of their points, until none splits."""
        while True:
            self._refinements_left -= 1
            cells_before = colouring.max(initial=-1) + 1
            signatures = self._matrix.signatures(colouring)
            ascending = np.sort(signatures)
            values = distinct(ascending)
            colouring = np.searchsorted(values, signatures)
            if len(values) <= cells_before:
                return _Refined(colouring, fingerprint=ascending.tobytes())


def _permutation_between(first: Integers, second: Integers) -> Permutation:
    """Return a permutation that takes one colouring to another, and moves the fewest points."""
    permutation = np.arange(len(first))
    moved = np.flatnonzero(first != second)
    permutation[moved[np.argsort(first[moved])]] = moved[np.argsort(second[moved])]
    return permutation
