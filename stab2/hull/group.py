"""Permutation groups of known order, acting on sets of points.

A permutation g is the array of its images, so g∘h is ``g[h]``. The *orbit* of a point or a set
consists of its images, and its *stabiliser* is the subgroup that keeps it. The *canonical form* of
a set is a member of its orbit that depends on nothing but the orbit.

A group is stored as a *stabiliser chain*. Level 0 is the whole group. Each level has a *base
point*, whose stabiliser is the next level, and the chain ends with the trivial group. For each
point in the orbit of its base point, a level has one *move*: an element that takes that point to
the base point. So the order of the group is the product of the numbers of moves.

The chain is filled from random elements, and is complete exactly when it reaches the known order.
So no result depends on the draws.
"""

import pickle
import random
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import pairwise
from math import prod
from typing import Any, NamedTuple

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
# A sample of this many random elements nearly always fills the chain.
_FIRST_SAMPLE_SIZE = 48
# If this many do not, the expected order is wrong.
_MAX_SAMPLE_SIZE = 1 << 16
# After this many rounds of multiplication, a random element is a product of thousands of
# generators.
_MIXING_ROUNDS = 12


@dataclass(frozen=True, eq=False)
class Group:
    """A group as a stabiliser chain. The base point of a level is the first point that it moves.

    Attributes
    ----------
    moves : ndarray
        The moves of all levels, one level after the other.
    sources : ndarray
        For each move, the point that it takes to the base point of its level.
    starts : ndarray
        Where each level starts among the moves, and where the last one ends.
    labels : ndarray
        Row l has, for each point, the least point of its orbit under the group of level l. The last
        row is that of the trivial group.
    """

    moves: Permutations
    sources: NDArray[np.uint16]
    starts: Integers
    labels: NDArray[np.uint16]
    _per_thread: threading.local = field(default_factory=threading.local, repr=False)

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

    @cached_property
    def elements(self) -> Permutations:
        """All elements. This is for small groups only."""
        products = np.arange(self.n, dtype=np.uint16)[None]
        for moves in self.levels:
            products = moves.take(products, axis=1).reshape(-1, self.n)
        return products

    @cached_property
    def generators(self) -> Permutations:
        """A few moves that generate the group.

        From the last level to the first, a move is chosen if those chosen so far do not yet take
        its source to the base point.
        """
        chosen: list[int] = []
        for level in reversed(range(len(self.starts) - 1)):
            labels = self.labels[level + 1]
            # The first move of a level is the one whose source is the base point itself.
            base_point = self.sources[self.starts[level]]
            for move in range(self.starts[level] + 1, self.starts[level + 1]):
                if labels[self.sources[move]] != labels[base_point]:
                    chosen.append(move)
                    labels = orbit_labels(self.moves[chosen], labels)
        return self.moves[chosen]

    def locate(
        self, masks: Masks, probes: ArrayLike = (), cache: str = "facets"
    ) -> tuple[Masks, Integers, Permutations]:
        """Return for each set its canonical form, the size of its orbit, and a map to that form.

        The map is an element of the group, given by its images of the points ``probes``. Earlier
        results are kept in the ``cache`` of that name. With a cache for each kind of set, those of
        one kind do not crowd out those of another.
        """
        probes = np.asarray(probes, dtype=np.uint16)
        forms, stabiliser_orders, probe_images = self._canoniser(cache).locate(masks, probes)
        return forms, self.order // stabiliser_orders, probe_images

    def orbits_of(self, masks: Masks) -> dict[int, int]:
        """Return the size of each orbit that the sets belong to, by its canonical form."""
        forms, sizes, _ = self.locate(masks)
        first_of_each = SetTable(forms.shape[1]).add(forms)
        distinct_forms = from_words(forms[first_of_each])
        return dict(zip(distinct_forms, sizes[first_of_each].tolist(), strict=True))

    def canonical(self, mask: int) -> tuple[int, int]:
        """Return the canonical form of one set, and the size of its orbit."""
        return self.orbits_of(to_words([mask], self.n)).popitem()

    def canonical_forms(self, masks: Masks) -> list[int]:
        """Return the canonical form of each set."""
        forms, _, _ = self.locate(masks)
        return from_words(forms)

    def orbit(self, mask: int) -> Masks:
        """Return all images of a set."""
        members, _ = self._orbit_with_steps(mask)
        return members.copy()

    def slack_orbit(self, slacks: NDArray[Any], at: ArrayLike) -> NDArray[Any]:
        """Return a row for each image of an inequality, with its slacks ``at`` some of the points.

        The inequality is given by its ``slacks`` at all points. It must be determined by the points
        on which it is tight, as a facet is.
        """
        _, steps = self._orbit_with_steps(from_flags(slacks == 0))
        values, labels = np.unique(slacks, return_inverse=True)
        labels_in_images = _group.carry(self.generators, steps.copy(), labels)
        return values[labels_in_images[:, np.asarray(at, dtype=np.intp)]]

    def common_points(self, mask: int) -> int:
        """Return the points that lie in every image of a set."""
        # These are the orbits of points that the set contains in full.
        orbit_of_point = self.labels[0]
        has_point_outside = np.zeros(self.n, dtype=bool)
        has_point_outside[orbit_of_point[~to_flags(mask, self.n)]] = True
        return from_flags(~has_point_outside[orbit_of_point])

    def __reduce__(self) -> tuple[Any, ...]:
        # In this way the tasks of a remote worker share one group, and with it the caches.
        chain = pickle.dumps((self.moves, self.sources, self.starts, self.labels))
        return _unpickled_once, (chain,)

    def _orbit_with_steps(self, mask: int) -> tuple[Masks, Masks]:
        """Return the images of a set, and for each the earlier image and generator that gave it."""
        rows = _group.orbit(self.generators, to_words([mask], self.n)[0])
        return rows[:, :-2], rows[:, -2:]

    def _canoniser(self, cache: str) -> _group.Canoniser:
        # A canoniser holds working memory, so threads must not share one.
        canonisers = vars(self._per_thread)
        if cache not in canonisers:
            canonisers[cache] = _group.Canoniser(
                self.moves, self.sources, self.starts, self._weights
            )
        return canonisers[cache]

    @cached_property
    def _weights(self) -> _group.Weights:
        return _group.Weights(self.moves, self.starts, self.labels[1:])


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
        # This is product replacement: in every round, each element is multiplied by a random other
        # one. So the number of generators in each product doubles.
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
    """Return the image of every set under every permutation, set by set."""
    return _group.images(np.ascontiguousarray(permutations), masks)


def orbit_labels(permutations: Permutations, labels: NDArray[np.uint16]) -> NDArray[np.uint16]:
    """Merge classes of points until the permutations keep them.

    The ``labels`` give each point the least point of its class, and so does the result.
    """
    while True:
        merged = np.minimum(labels, labels[permutations].min(axis=0))
        merged = merged[merged]
        if np.array_equal(merged, labels):
            return labels
        labels = merged


class _Level(NamedTuple):
    """One level of a stabiliser chain, with its moves in ascending order of their sources."""

    sources: NDArray[np.uint16]
    moves: Permutations


@lru_cache(maxsize=4)
def _unpickled_once(chain: bytes) -> Group:
    return Group(*pickle.loads(chain))


def _random_indices(count: int, below: int, draws: random.Random) -> Integers:
    # Importing numpy.random would take longer than all the draws for a small table of facets.
    return np.frombuffer(draws.randbytes(4 * count), dtype=np.uint32).astype(np.int64) % below


def _from_samples(sample: Callable[[int], Permutations], n: int, order: int) -> Group:
    """Draw more and more random elements, until the chain that they fill has the given order."""
    elements = sample(min(4 * order, _FIRST_SAMPLE_SIZE))
    while True:
        levels = _levels_from(elements)
        reached = prod(len(level.sources) for level in levels)
        if reached == order:
            return _assemble(levels, n)
        if reached > order or len(elements) > _MAX_SAMPLE_SIZE:
            raise VerificationError(f"a group of order {order} was expected, not {reached}")
        elements = np.vstack([elements, sample(2 * len(elements))])


def _levels_from(elements: Permutations) -> list[_Level]:
    """Return as much of a stabiliser chain as some elements of the group reveal."""
    identity = np.arange(elements.shape[1], dtype=np.uint16)
    elements = np.vstack([identity, elements])
    levels: list[_Level] = []
    while True:
        is_moved = (elements != identity).any(axis=0)
        if not is_moved.any():
            return levels
        base_point = int(is_moved.argmax())
        level = _level_at(base_point, elements)
        levels.append(level)
        # Followed by the move that brings the base point back, each element lies in the next level.
        moves_back = level.moves[level.sources.searchsorted(elements[:, base_point])]
        elements = compose(moves_back, elements)


def _level_at(base_point: int, elements: Permutations) -> _Level:
    """Return the level of a base point, given elements of which the first is the identity."""
    # There is one of these for each image of the base point that has been reached. Products soon
    # reach the whole orbit, which random elements alone would need many draws to cover.
    reaching = elements[:1]
    while True:
        sources, first = np.unique(elements[:, reaching[:, base_point]], return_index=True)
        if len(sources) == len(reaching):
            return _Level(sources, moves=inverse(reaching))
        outer, inner = np.divmod(first, len(reaching))
        reaching = compose(elements[outer], reaching[inner])


def _assemble(levels: list[_Level], n: int) -> Group:
    """Join the levels, of which the trivial group has none, into the arrays of a `Group`."""
    identity = np.arange(n, dtype=np.uint16)
    moves = np.vstack([np.empty((0, n), dtype=np.uint16), *(level.moves for level in levels)])
    sources = np.concatenate([identity[:0], *(level.sources for level in levels)])
    starts = np.cumsum([0, *(len(level.sources) for level in levels)], dtype=np.int64)
    # The moves of a level and of those after it generate the group of that level.
    labels = [identity]
    for start in reversed(starts[:-1]):
        labels.append(orbit_labels(moves[start:], labels[-1]))
    return Group(moves, sources, starts, np.array(labels[::-1]))
