"""The permutations that keep a symmetric matrix, found by individualisation and refinement.

The symmetries of a graph and those of a polyhedron are both of this kind. Any subgroup will do for
reducing a problem, so the search may give up, which BLISS cannot (see docs/benchmarks.md).
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from stab2.runtime.arrays import Integers, distinct
from stab2.runtime.deadline import NEVER, Deadline

Permutation = Integers

_MOST_DEPTH = 500  # Each level is a frame on Python's stack.


def merged_orbits(least: Integers, generators: Sequence[Permutation]) -> Integers:
    """Merge the classes given by their ``least`` members until the generators keep them."""
    while True:
        before, least = least, least.copy()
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
        # A row's sum of such codes is exact in floating point, whatever the order of its terms.
        largest = 2**52 // (n * int(matrix.max(initial=1)) + 1)
        self._codes = np.random.default_rng(0).integers(largest, size=(2, n + 1)) * 1.0

    def signatures(self, colouring: Integers) -> NDArray[Any]:
        """Return a hash of each point's colour, and of its entries with each colour's points."""
        return self._floats @ self._codes[0, colouring] + self._codes[1, colouring]

    def is_kept_by(self, permutation: Permutation) -> bool:
        """Tell whether a permutation keeps the matrix."""
        moved = np.flatnonzero(permutation != np.arange(len(permutation)))
        return np.array_equal(self._matrix[permutation[moved]][:, permutation], self._matrix[moved])


class SymmetrySearch:
    """Keeps a ``matrix``, and the ``colours`` of its rows.

    It gives up after so many ``refinements``, or at the ``deadline``. ``confirm`` may reject a
    permutation that keeps the matrix.
    """

    def __init__(
        self,
        matrix: PairMatrix,
        colours: Integers,
        refinements: int,
        deadline: Deadline = NEVER,
        confirm: Callable[[Permutation], bool] = lambda _: True,
    ) -> None:
        self._matrix, self._colours, self._confirm = matrix, colours, confirm
        self._refinements_left, self._deadline = refinements, deadline
        # The first path down the tree: colourings, their fingerprints, and the points chosen.
        self._path = [self._refine(colours)]
        self._base: list[int] = []

    def levels(self) -> Iterator[tuple[list[Permutation], int]]:
        """Yield what each point of a base adds to the group, from the last point to the first.

        That is new generators, and the factor by which the order grows, or 0 if it is in doubt.
        """
        while (sizes := np.bincount(self._path[-1][0], minlength=1)).max() > 1:
            if self.has_given_up():
                return
            colouring = self._path[-1][0]
            self._base.append(int(np.argmax(colouring == sizes.argmax())))
            self._path.append(self._single_out(colouring, self._base[-1]))
        orbit = np.arange(len(self._colours))
        for depth, point in reversed(list(enumerate(self._base))):
            colouring, tried, generators = self._path[depth][0], [point], []
            for image in np.flatnonzero(colouring == colouring[point]).tolist():
                if orbit[image] in orbit[tried]:
                    continue
                if (found := self._match(depth, colouring, image)) is None:
                    tried.append(image)
                else:
                    generators.append(found)
                    orbit = merged_orbits(orbit, [found])
            yield generators, 0 if self.has_given_up() else int((orbit == orbit[point]).sum())

    def _match(self, depth: int, colouring: Integers, image: int) -> Permutation | None:
        """Return a symmetry that takes the first path to ``colouring``, then ``image``."""
        if self.has_given_up():
            return None
        theirs, fingerprint = self._single_out(colouring, image)
        ours, expected = self._path[depth + 1]
        if fingerprint != expected:
            return None
        # Moving as few points as possible is often right, long before all cells are single.
        guess = np.arange(len(ours))
        moved = np.flatnonzero(ours != theirs)
        guess[moved[np.argsort(ours[moved])]] = moved[np.argsort(theirs[moved])]
        if (
            np.array_equal(self._colours[guess], self._colours)
            and self._matrix.is_kept_by(guess)
            and self._confirm(guess)
        ):
            return guess
        if depth + 1 < len(self._base):
            for deeper in np.flatnonzero(theirs == ours[self._base[depth + 1]]).tolist():
                if (found := self._match(depth + 1, theirs, deeper)) is not None:
                    return found
        return None

    def _single_out(self, colouring: Integers, point: int) -> tuple[Integers, bytes]:
        colouring = colouring.copy()
        colouring[point] = colouring.max() + 1
        return self._refine(colouring)

    def _refine(self, colouring: Integers) -> tuple[Integers, bytes]:
        """Split the cells by the colours of the neighbours, until none splits."""
        while True:
            self._refinements_left -= 1
            cells = colouring.max(initial=-1) + 1
            hashed = self._matrix.signatures(colouring)
            ascending = np.sort(hashed)
            values = distinct(ascending)
            colouring = np.searchsorted(values, hashed)
            if len(values) <= cells:
                return colouring, ascending.tobytes()

    def has_given_up(self) -> bool:
        """Tell whether the search has come to one of its limits."""
        is_late = self._deadline.has_passed()
        return is_late or self._refinements_left <= 0 or len(self._base) > _MOST_DEPTH
