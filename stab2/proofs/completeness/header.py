"""The reference checker's reading of a header: the points, and the group with its maps.

A *map* is a member of the group, which the records name by a number. This module verifies that
every map is an affine symmetry of the polytope. docs/internals/completeness-certificates.md has the
format.
"""

import codecs
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import permutations

import numpy as np

from stab2.errors import FormatError, TooLargeError, VerificationError
from stab2.proofs.completeness.arrays import distinct, from_integers, packed, rank_of, unpacked
from stab2.proofs.completeness.limits import (
    LARGEST_ORDER,
    MOST_BYTES,
    MOST_COORDINATES,
    MOST_DIGITS_IN_VERSION_1,
    MOST_DIGITS_IN_VERSION_2,
    MOST_LEVELS,
    MOST_POINTS,
    MOST_SYMMETRIES,
)
from stab2.proofs.completeness.proved import FORMAT, Array
from stab2.proofs.completeness.settings import CheckSettings

# A factor for each word of a set, to hash it. Any numbers would give the right result.
_HASH_FACTORS = np.array([3, 5, 7, 11], dtype=np.uint64) ** 39
# For each bit of a number v below 64, the word that flags those v in which that bit is 0.
_WITHOUT_BIT = [np.uint64(sum(1 << v for v in range(64) if not v & (1 << bit))) for bit in range(6)]


def require(condition: object, fault: str) -> None:
    """Refuse the proof unless a condition holds."""
    if not condition:
        raise VerificationError(fault)


def split_off_words(line: bytes, count: int) -> list[bytes]:
    """Return the first ``count`` words of a line, and then its rest. What is missing is empty."""
    parts = line.split(maxsplit=count)
    while len(parts) <= count:
        parts.append(b"")
    return parts


def read_integers(text: bytes, most_digits: int) -> Array:
    """Return the integers in a text, which must have only blanks between them."""
    if not re.fullmatch(rb"\s*+(?:-?\d{1,%d}+(?:\s++|\Z))*+" % most_digits, text):
        raise FormatError(f"a number is not an integer of at most {most_digits} digits")
    if most_digits <= 9 and text.strip():
        # Numbers of nine digits are small enough for machine integers, which numpy reads faster.
        return np.fromstring(text, dtype=np.int64, sep=" ")
    return from_integers(list(map(int, text.split())))


class SymmetricPolytope(ABC):
    """The polytope of a certificate, with a group of its affine symmetries.

    Attributes
    ----------
    k : int or None
        The order, if the polytope is STAB²(G_k^0).
    points : ndarray
        A row (t, x) of integers for each point x / t.
    symmetries : ndarray
        The generators that the header lists, each as a row with the image of each point.
    map_count : int
        The maps have the numbers from 0 to ``map_count`` - 1.
    most_digits : int
        The limit on each number in the records.
    """

    k: int | None = None
    points: Array
    symmetries: Array
    map_count: int
    most_digits: int

    @abstractmethod
    def images(self, maps: Array, points: Array) -> Array:
        """Return a row for each map's number, with the images of some points' numbers."""

    @abstractmethod
    def members(self, facet: Array, settings: CheckSettings) -> tuple[Array, int]:
        """Return the orbit of a row of flags, as some packed sets and a number T.

        The orbit consists of the `switchings` of those sets by each t < T. So if T is 1, it
        consists of the sets themselves.
        """

    def switchings(self, sets: Array) -> Array:
        """Return an array whose entry t has the packed sets, with each point v replaced by v XOR t.

        Only STAB²(G_k^0) has such symmetries. For any other polytope, t is just 0.
        """
        found = sets[None]
        for bit in range(self.k or 0):
            if bit < 6:
                # This bit of a point's number tells its place within a word.
                distance = 1 << bit
                moved_up = (found & _WITHOUT_BIT[bit]) << distance
                moved_down = (found >> distance) & _WITHOUT_BIT[bit]
                switched = moved_up | moved_down
            else:
                # This bit tells in which word a point lies.
                words = np.arange(sets.shape[1]) ^ (1 << (bit - 6))
                switched = found.take(words, axis=2)
            found = np.concatenate([found, switched])
        return found


def read_header(next_line: Callable[[], bytes]) -> SymmetricPolytope:
    """Read the lines before the first record."""
    words = next_line().removeprefix(codecs.BOM_UTF8).split()
    if words == [FORMAT.encode(), b"1"]:
        order = re.fullmatch(rb"\s*k\s+([1-%d])\s*" % LARGEST_ORDER, next_line())
        if not order:
            raise FormatError(f"it is not 'k' and an order from 1 to {LARGEST_ORDER}")
        return TablePolytope(int(order[1]))
    if words == [FORMAT.encode(), b"2"]:
        return ListedPolytope(next_line)
    raise FormatError(
        f"it is not '{FORMAT} 1' or 2, in ASCII and with a line feed, "
        "the format that this stab2 reads"
    )


class TablePolytope(SymmetricPolytope):
    """Version 1: STAB²(G_k^0), whose point v is s sᵀ for the bits s of v.

    This is the cut polytope of k + 1 signs. The map p · 2^k + t first *relabels* the points, by the
    p-th permutation of the signs. It then *switches* them, by replacing each v with v XOR t.
    """

    k: int
    most_digits = MOST_DIGITS_IN_VERSION_1

    def __init__(self, k: int) -> None:
        self.k = k
        s = (np.arange(2**k)[:, None] >> np.arange(k)) & 1
        i, j = np.triu_indices(k)
        self.points = np.insert(s[:, i] * s[:, j], 0, 1, axis=1)
        self.symmetries = np.empty((0, 2**k), dtype=np.int64)
        self._relabellings = _relabellings(k)
        self.map_count = len(self._relabellings) * 2**k

    def images(self, maps: Array, points: Array) -> Array:
        """Return a row for each map's number, with the images of some points' numbers."""
        p = maps >> self.k
        t = (maps % 2**self.k).astype(np.uint8)
        return self._relabellings[p][:, points] ^ t[:, None]

    def members(self, facet: Array, settings: CheckSettings) -> tuple[Array, int]:
        """Return the orbit of a row of flags, as packed sets and how many switchings each has."""
        sets = distinct(packed(facet[self._relabellings]))
        step = settings.block_words // 2**self.k
        for start in range(0, len(sets), step):
            # Any switching of a set can stand for it. Taking the least hash makes many sets equal.
            switched = self.switchings(sets[start : start + step])
            hashes = switched @ _HASH_FACTORS[: sets.shape[1]]
            t = hashes.argmin(axis=0)
            sets[start : start + step] = switched[t, np.arange(len(t))]
        sets = distinct(sets)

        # The sets are stored word by word, which is how `close_pairs` reads them. A large orbit is
        # kept without its switchings, which would take up to 2^k times the memory.
        is_large_orbit = len(sets) > 16 * step
        if is_large_orbit:
            return np.asfortranarray(sets), 2**self.k
        whole_orbit = distinct(np.vstack(list(self.switchings(sets))))
        return np.asfortranarray(whole_orbit), 1


def _relabellings(k: int) -> Array:
    """Return in row p the image of each point under the p-th permutation of the signs 0 to k.

    Such a map is linear modulo 2 in the bits of a point. So the images of the points with a single
    bit determine all the others.
    """
    targets = np.array(list(permutations(range(k + 1))))[:, 1:]
    # Sign j > 0 belongs to bit j - 1. The bits say which signs differ from sign 0, so a bit that
    # moves to sign 0 sets all bits.
    images_of_bits = np.where(targets > 0, (1 << targets) >> 1, 2**k - 1).astype(np.uint8)
    table = np.zeros((len(targets), 1), dtype=np.uint8)
    for image_of_bit in images_of_bits.T:
        table = np.hstack([table, table ^ image_of_bit[:, None]])
    return table


class ListedPolytope(SymmetricPolytope):
    """Version 2: the header lists the points, the symmetries that generate the group, and levels.

    A *level* is a list of *moves*, which are products of the symmetries. A map applies one move of
    each level, from the last level to the first.
    """

    most_digits = MOST_DIGITS_IN_VERSION_2

    def __init__(self, next_line: Callable[[], bytes]) -> None:
        self._next_line = next_line
        n, coordinates, symmetry_count, level_count = self._read_sizes()
        self.points = np.array([self._read_point(1 + coordinates) for _ in range(n)])
        self._rank = rank_of(self.points)
        symmetries = [self._read_symmetry() for _ in range(symmetry_count)]
        self.symmetries = np.array(symmetries, dtype=np.int64).reshape(symmetry_count, n)
        self.map_count = 1
        self._levels: list[Array] = []
        for _ in range(level_count):
            self._levels.append(self._read_level())
            self.map_count *= len(self._levels[-1])

    def images(self, maps: Array, points: Array) -> Array:
        """Return a row for each map's number, with the images of some points' numbers."""
        # A map's number has a digit for each level, which is the number of its move there.
        digits = []
        rest = maps
        for moves in self._levels:
            rest, digit = np.divmod(rest, len(moves))
            digits.append(digit)
        images = np.tile(points, (len(maps), 1))
        for moves, digit in zip(reversed(self._levels), reversed(digits), strict=True):
            images = moves[digit[:, None], images]
        return images

    def members(self, facet: Array, settings: CheckSettings) -> tuple[Array, int]:
        """Return the whole orbit of a row of flags as packed sets, and the number 1."""
        newest = packed(facet[None])
        words = newest.shape[1]

        def as_array(sets: set[bytes]) -> Array:
            return np.frombuffer(b"".join(sets), dtype=np.uint64).reshape(-1, words)

        seen = {newest.tobytes()}
        while len(newest):
            flags = unpacked(newest)
            images = {row.tobytes() for g in self.symmetries for row in packed(flags[:, g])}
            unseen = images - seen
            seen |= unseen
            if 8 * words * len(seen) > MOST_BYTES:
                raise TooLargeError("an array would take more than 2 GB")
            newest = as_array(unseen)
        return as_array(seen), 1

    def _read(self, keyword: str) -> Array:
        """Return the numbers in the next line, which must begin with the keyword."""
        first, rest = split_off_words(self._next_line(), 1)
        if first != keyword.encode():
            raise FormatError(f"the header needs '{keyword}' here")
        return read_integers(rest, self.most_digits)

    def _read_sizes(self) -> list[int]:
        """Return the numbers of points, coordinates, symmetries and levels."""
        sizes = self._read("polytope").tolist()
        if len(sizes) != 4 or sizes[0] < 1 or min(sizes) < 0:
            raise FormatError(
                "'polytope' needs the numbers of points, coordinates, symmetries and levels"
            )
        limits = MOST_POINTS, MOST_COORDINATES, MOST_SYMMETRIES, MOST_LEVELS
        if any(size > limit for size, limit in zip(sizes, limits, strict=True)):
            raise TooLargeError(
                f"the limits are {MOST_POINTS} points, {MOST_COORDINATES} coordinates, "
                f"{MOST_SYMMETRIES} symmetries and {MOST_LEVELS} levels"
            )
        return sizes

    def _read_point(self, length: int) -> Array:
        """Verify that the next line is a point (t, x) with t > 0, and return it."""
        point = self._read("point")
        if len(point) != length or point[0] <= 0:
            raise FormatError(f"a point has {length} numbers, and the first is positive")
        return point

    def _read_symmetry(self) -> list[int]:
        """Verify that the next line permutes the points by an affine map, and return the images."""
        images = self._read("symmetry").tolist()
        is_permutation = sorted(images) == list(range(len(self.points)))
        require(is_permutation, "the symmetry is no permutation of the points")
        # The images are linear functions of the rows (t, x) if they add nothing to the rank. A
        # linear map that keeps t is an affine map of x / t.
        moved = self.points[images]
        is_linear = rank_of(np.hstack([self.points, moved])) == self._rank
        keeps_t = (moved[:, 0] == self.points[:, 0]).all()
        require(is_linear and keeps_t, "the symmetry is not affine")
        return images

    def _read_level(self) -> Array:
        """Verify that each move of the next level is a product of symmetries, and return them all.

        Move 0 is the identity. Each other move applies an earlier one, and then a symmetry.
        """
        numbers = self._read("level").tolist()
        move_count = 1 + len(numbers) // 2
        if len(numbers) % 2 or move_count > len(self.points):
            raise FormatError(
                "a level has two numbers for each move, and no more moves than points"
            )
        if move_count * self.map_count >= 2**63:
            raise TooLargeError("there are 2^63 maps or more")
        moves = [np.arange(len(self.points), dtype=np.uint16)]
        for symmetry, earlier in zip(numbers[::2], numbers[1::2], strict=True):
            both_exist = 0 <= symmetry < len(self.symmetries) and 0 <= earlier < len(moves)
            require(both_exist, "a move needs a symmetry and an earlier move")
            moves.append(self.symmetries[symmetry, moves[earlier]].astype(np.uint16))
        return np.array(moves)
