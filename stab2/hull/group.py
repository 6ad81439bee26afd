"""Permutation groups of known order, acting on sets of points.

A permutation g is the array of images, so g∘h is ``g[h]``. Random elements only fill a stabiliser
chain, which is complete exactly when it reaches the known order. No result depends on the draws.
"""

import pickle
import random
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import pairwise
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stab2.errors import VerificationError
from stab2.hull import _group
from stab2.hull._sets import SetTable
from stab2.hull.masks import Masks, from_flags, from_words, to_flags, to_words
from stab2.runtime.arrays import Integers

Permutations = NDArray[np.uint16]

# The kernel counts group elements in 64 bits.
LARGEST_ORDER = 2**63
# The first sample nearly always generates the group. If the largest does not, the order is wrong.
_FIRST_SAMPLES, _MOST_SAMPLES = 48, 1 << 16
_MIXING_ROUNDS = 12  # The words then have thousands of letters.


@dataclass(frozen=True, eq=False)
class Group:
    """A stabiliser chain, whose base takes the first moved point at each level.

    Attributes
    ----------
    moves : ndarray
        Level after level, permutations that take each point of the level's orbit to its base point.
    sources : ndarray
        The point that each move takes to the base point.
    starts : ndarray
        Where each level starts among the moves, and where the last one ends.
    labels : ndarray
        Row l has the least point of each point's orbit under the group of level l; the last row
        is that of the trivial group.
    """

    moves: Permutations
    sources: NDArray[np.uint16]
    starts: Integers
    labels: NDArray[np.uint16]
    _threads: threading.local = field(default_factory=threading.local, repr=False)

    @property
    def n(self) -> int:
        """The number of points."""
        return self.moves.shape[1]

    @cached_property
    def order(self) -> int:
        """The number of elements."""
        return prod(np.diff(self.starts).tolist())

    @property
    def levels(self) -> list[Permutations]:
        """The moves of each level."""
        return [self.moves[start:stop] for start, stop in pairwise(self.starts)]

    @property
    def base(self) -> tuple[int, ...]:
        """The base point of each level."""
        first_moves = self.starts[:-1]
        return tuple(self.moves[first_moves, self.sources[first_moves]].tolist())

    def locate(
        self, masks: Masks, probes: ArrayLike = (), memory: str = "facets"
    ) -> tuple[Masks, Integers, Permutations]:
        """Return for each set the canonical member and the size of its orbit, and a map to there.

        The map is given by the images of the ``probes``. Earlier results are remembered under the
        name ``memory``, so that sets of one kind do not crowd out those of another.
        """
        probes = np.asarray(probes, dtype=np.uint16)
        forms, stabiliser_orders, moved = self._canoniser(memory).locate(masks, probes)
        return forms, self.order // stabiliser_orders, moved

    def orbits_of(self, masks: Masks) -> dict[int, int]:
        """Return the canonical member and the size of each orbit that the sets belong to."""
        forms, sizes, _ = self.locate(masks)
        first = SetTable(forms.shape[1]).add(forms)
        return dict(zip(from_words(forms[first]), sizes[first].tolist(), strict=True))

    def canonical(self, mask: int) -> tuple[int, int]:
        """Return the canonical member and the size of one set's orbit."""
        return self.orbits_of(to_words([mask], self.n)).popitem()

    def canonical_forms(self, masks: Masks) -> list[int]:
        """Return the canonical member of each set's orbit."""
        return from_words(self.locate(masks)[0])

    def orbit(self, mask: int) -> Masks:
        """Return all images of a set."""
        return _group.orbit(self.generators, to_words([mask], self.n)[0])[:, :-2].copy()

    def slack_orbit(self, slacks: NDArray[Any], at: ArrayLike) -> NDArray[Any]:
        """Return the values ``at`` some points of each image of a function that its zeros fix."""
        found = _group.orbit(self.generators, to_words([from_flags(slacks == 0)], self.n)[0])
        values, labels = np.unique(slacks, return_inverse=True)
        moved = _group.carry(self.generators, found[:, -2:].copy(), labels)
        return values[moved[:, np.asarray(at, dtype=np.intp)]]

    def core(self, mask: int) -> int:
        """Return the points that lie in every image of the set."""
        left = np.zeros(self.n, dtype=bool)
        left[self.labels[0][~to_flags(mask, self.n)]] = True
        return from_flags(~left[self.labels[0]])

    def __reduce__(self) -> tuple[Any, ...]:
        # The tasks of a remote worker then share one group, and what its canonisers remember.
        return _shared, (pickle.dumps((self.moves, self.sources, self.starts, self.labels)),)

    def _canoniser(self, memory: str) -> _group.Canoniser:
        # It holds working memory, so threads must not share one.
        own = vars(self._threads)
        if memory not in own:
            own[memory] = _group.Canoniser(self.moves, self.sources, self.starts, self._weights)
        return own[memory]

    @cached_property
    def _weights(self) -> _group.Weights:
        return _group.Weights(self.moves, self.starts, self.labels[1:])

    @cached_property
    def elements(self) -> Permutations:
        """All elements, of a small group."""
        found = np.arange(self.n, dtype=np.uint16)[None]
        for moves in self.levels:
            found = moves.take(found, axis=1).reshape(-1, self.n)
        return found

    @cached_property
    def generators(self) -> Permutations:
        """Few moves that generate the group: enough at each level to cover its orbit."""
        chosen: list[int] = []
        for level in reversed(range(len(self.starts) - 1)):
            labels, first = self.labels[level + 1], self.starts[level]
            for move in range(first + 1, self.starts[level + 1]):
                if labels[self.sources[move]] != labels[self.sources[first]]:
                    chosen.append(move)
                    labels = orbit_labels(self.moves[chosen], labels)
        return self.moves[chosen]


def generated_by(generators: ArrayLike, n: int, order: int) -> Group:
    """Return the group with the given generators, whose order is known to be at most ``order``.

    Raises
    ------
    VerificationError
        If the group does not turn out to have exactly that order.

    Examples
    --------
    >>> square = generated_by([[1, 2, 3, 0], [0, 3, 2, 1]], 4, order=8)
    >>> square.canonical(0b0011)[1], square.canonical(0b0101)[1]
    (4, 2)
    """
    given = np.vstack([np.arange(n), np.reshape(generators, (-1, n))]).astype(np.uint16)
    draws = random.Random(0)

    def sample(count: int) -> Permutations:
        # Product replacement: the words double in length with every round.
        count = max(count, 4 * len(given))
        elements = given[np.arange(count) % len(given)]
        for _ in range(_MIXING_ROUNDS + 2 * n.bit_length()):
            elements = compose(elements, elements[_random_indices(count, count, draws)])
        return np.vstack([given, elements])

    return _from_samples(sample, n, order)


def compose(first: Permutations, second: Permutations) -> Permutations:
    """Return ``first[i]∘second[i]`` for each i."""
    return np.take_along_axis(first, second, axis=1)


def inverse(permutations: Permutations) -> Permutations:
    """Return the inverse of each row."""
    inverses = np.empty(permutations.shape, dtype=np.uint16)
    np.put_along_axis(inverses, permutations, np.arange(permutations.shape[-1]), axis=-1)
    return inverses


def images(permutations: Permutations, masks: Masks) -> Masks:
    """Return the image of every set under every permutation."""
    return _group.images(np.ascontiguousarray(permutations), masks)


def orbit_labels(permutations: Permutations, labels: NDArray[np.uint16]) -> NDArray[np.uint16]:
    """Return the least label that the permutations, applied again and again, reach from a point."""
    while True:
        merged = np.minimum(labels, labels[permutations].min(axis=0))
        merged = merged[merged]
        if np.array_equal(merged, labels):
            return labels
        labels = merged


@lru_cache(maxsize=4)
def _shared(chain: bytes) -> Group:
    return Group(*pickle.loads(chain))


def _random_indices(count: int, below: int, draws: random.Random) -> Integers:
    # Importing numpy.random would take longer than all the draws of a small table.
    return np.frombuffer(draws.randbytes(4 * count), dtype=np.uint32).astype(np.int64) % below


def _from_samples(sample: Callable[[int], Permutations], n: int, order: int) -> Group:
    elements = sample(min(4 * order, _FIRST_SAMPLES))
    while True:
        levels = _sift(elements)
        reached = prod(len(sources) for sources, _ in levels)
        if reached == order:
            return _assemble(levels, n)
        if reached > order or len(elements) > _MOST_SAMPLES:
            raise VerificationError(f"a group of order {order} was expected, not {reached}")
        elements = np.vstack([elements, sample(2 * len(elements))])


def _sift(elements: Permutations) -> list[tuple[NDArray[np.uint16], Permutations]]:
    identity = np.arange(elements.shape[1], dtype=np.uint16)
    elements = np.vstack([identity, elements])
    levels = []
    while (moved := (elements != identity).any(axis=0)).any():
        point = moved.argmax()
        # Products reach the rest of the orbit, which a sample would need many draws to cover.
        reaching = identity[None]
        while True:
            sources, first = np.unique(elements[:, reaching[:, point]], return_index=True)
            if len(sources) == len(reaching):
                break
            outer, inner = np.divmod(first, len(reaching))
            reaching = compose(elements[outer], reaching[inner])
        moves = inverse(reaching)
        levels.append((sources, moves))
        elements = compose(moves[sources.searchsorted(elements[:, point])], elements)
    return levels


def _assemble(levels: list[tuple[NDArray[np.uint16], Permutations]], n: int) -> Group:
    identity = np.arange(n, dtype=np.uint16)
    moves = np.vstack([np.empty((0, n), dtype=np.uint16), *(moves for _, moves in levels)])
    sources = np.concatenate([identity[:0], *(sources for sources, _ in levels)])
    starts = np.cumsum([0, *(len(sources) for sources, _ in levels)], dtype=np.int64)
    labels = [identity]
    for start in starts[-2::-1]:
        labels.append(orbit_labels(moves[start:], labels[-1]))
    return Group(moves, sources, starts, np.array(labels[::-1]))
