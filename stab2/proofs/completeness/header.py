"""The reference checker's reading of a header: the points, and the group with its maps."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import permutations
from math import prod

import numpy as np

from stab2.errors import FormatError, TooLargeError, VerificationError
from stab2.proofs.completeness.arrays import (
    BLOCK,
    distinct,
    from_integers,
    packed,
    rank_of,
    unpacked,
)
from stab2.proofs.completeness.proved import FORMAT, Array

LARGEST_ORDER = 8  # The table of all relabellings takes 93 MB there.
MOST_POINTS = 8192
MOST_DIGITS = 4000  # in version 2; Python reads no more than 4300
_MOST_COORDINATES = 8192
_MOST_SYMMETRIES = 1024
_MOST_LEVELS = 64
_MOST_BYTES = 2**31  # of the members of one orbit
_ODD = np.array([3, 5, 7, 11], dtype=np.uint64) ** 39  # Any numbers would be right.
_LOW = [np.uint64(sum(1 << v for v in range(64) if not v >> bit & 1)) for bit in range(6)]


def require(condition: object, fault: str) -> None:
    """Refuse the proof unless a condition holds."""
    if not condition:
        raise VerificationError(fault)


def read_integers(text: bytes, most_digits: int) -> Array:
    """Return the numbers of a text."""
    if not re.fullmatch(rb"\s*+(?:-?\d{1,%d}+(?:\s++|\Z))*+" % most_digits, text):
        raise FormatError(f"a number is not an integer of at most {most_digits} digits")
    if most_digits <= 9 and text.strip():
        return np.fromstring(text, dtype=np.int64, sep=" ")
    return from_integers(list(map(int, text.split())))


class SymmetricPolytope(ABC):
    """The points (t, x) of a certificate, and the maps that its pairs name."""

    k: int | None = None
    points: Array
    symmetries: Array
    map_count: int
    most_digits: int

    @abstractmethod
    def images(self, maps: Array, points: Array) -> Array:
        """Return for each map's number the images of some points."""

    @abstractmethod
    def members(self, facet: Array) -> tuple[Array, int]:
        """Return sets and a number, such that their switchings by each lesser t are the orbit."""

    def switchings(self, sets: Array) -> Array:
        """Return in place t the sets with each vertex v replaced by v XOR t."""
        found = sets[None]
        for bit in range(self.k or 0):
            if bit < 6:
                moved = (found & _LOW[bit]) << (1 << bit) | found >> (1 << bit) & _LOW[bit]
            else:
                moved = found.take(np.arange(sets.shape[1]) ^ 1 << bit - 6, axis=2)
            found = np.concatenate([found, moved])
        return found


def read_header(next_line: Callable[[], bytes]) -> SymmetricPolytope:
    """Read the lines before the first record."""
    words = next_line().removeprefix(b"\xef\xbb\xbf").split()
    if words == [FORMAT.encode(), b"1"]:
        if not (found := re.fullmatch(rb"\s*k\s+([1-%d])\s*" % LARGEST_ORDER, next_line())):
            raise FormatError(f"it is not 'k' and an order from 1 to {LARGEST_ORDER}")
        return TablePolytope(int(found[1]))
    if words == [FORMAT.encode(), b"2"]:
        return ListedPolytope(next_line)
    raise FormatError(
        f"it is not '{FORMAT} 1' or 2, in ASCII and with a line feed, "
        "the format that this stab2 reads"
    )


class TablePolytope(SymmetricPolytope):
    """Version 1: STAB²(G_k^0), with the maps that permute and switch the signs."""

    k: int
    most_digits = 9

    def __init__(self, k: int) -> None:
        self.k = k
        s = np.arange(2**k)[:, None] >> np.arange(k) & 1
        i, j = np.triu_indices(k)
        self.points = np.insert(s[:, i] * s[:, j], 0, 1, axis=1)
        self.symmetries = np.empty((0, 2**k), dtype=np.int64)
        # Row p has each vertex's image under the p-th permutation, which is linear modulo 2.
        places = np.array(list(permutations(range(k + 1))))[:, 1:]
        units = np.where(places, (1 << places) >> 1, 2**k - 1).astype(np.uint8)
        self._relabelled = np.zeros((len(places), 1), dtype=np.uint8)
        for unit in units.T:
            self._relabelled = np.hstack([self._relabelled, self._relabelled ^ unit[:, None]])
        self.map_count = self._relabelled.size

    def images(self, maps: Array, points: Array) -> Array:
        """Return for each map's number the images of some points."""
        switchings = (maps % 2**self.k).astype(np.uint8)
        return self._relabelled[maps >> self.k][:, points] ^ switchings[:, None]

    def members(self, facet: Array) -> tuple[Array, int]:
        """Return sets and a number, such that their switchings by each lesser t are the orbit."""
        found = distinct(packed(facet[self._relabelled]))
        step = BLOCK // 2**self.k
        for at in range(0, len(found), step):
            # Any switching of a set can stand for it. This choice makes many of them equal.
            switched = self.switchings(found[at : at + step])
            best = (switched @ _ODD[: found.shape[1]]).argmin(axis=0)
            found[at : at + step] = switched[best, np.arange(len(best))]
        if len(found := distinct(found)) > 16 * step:
            return np.asfortranarray(found), 2**self.k
        return np.asfortranarray(distinct(np.vstack(list(self.switchings(found))))), 1


class ListedPolytope(SymmetricPolytope):
    """Version 2: the header lists the points, the symmetries, and the levels of moves."""

    most_digits = MOST_DIGITS

    def __init__(self, next_line: Callable[[], bytes]) -> None:
        self._next_line = next_line
        sizes = self._read("polytope").tolist()
        if len(sizes) != 4 or sizes[0] < 1 or min(sizes) < 0:
            raise FormatError(
                "'polytope' needs the numbers of points, coordinates, symmetries and levels"
            )
        limits = MOST_POINTS, _MOST_COORDINATES, _MOST_SYMMETRIES, _MOST_LEVELS
        if any(size > limit for size, limit in zip(sizes, limits, strict=True)):
            wording = "the limits are {} points, {} coordinates, {} symmetries and {} levels"
            raise TooLargeError(wording.format(*limits))
        n, coordinates, symmetries, levels = sizes
        self.points = np.array([self._read_point(1 + coordinates) for _ in range(n)])
        self._rank = rank_of(self.points)
        listed = [self._read_symmetry() for _ in range(symmetries)]
        self.symmetries = np.array(listed, dtype=np.int64).reshape(symmetries, n)
        self._levels: list[Array] = []
        for _ in range(levels):
            self._levels.append(self._read_level())
        self.map_count = prod(map(len, self._levels))

    def images(self, maps: Array, points: Array) -> Array:
        """Return for each map's number the images of some points."""
        digits = []
        for moves in self._levels:
            maps, digit = np.divmod(maps, len(moves))
            digits.append(digit)
        images = np.tile(points, (len(maps), 1))
        for moves, digit in zip(self._levels[::-1], digits[::-1], strict=True):
            images = moves[digit[:, None], images]
        return images

    def members(self, facet: Array) -> tuple[Array, int]:
        """Return all images of a set under the group that the symmetries generate, and 1."""
        newest = packed(facet[None])
        words = newest.shape[1]
        seen = {newest.tobytes()}
        while len(newest):
            flags = unpacked(newest)
            images = {row.tobytes() for g in self.symmetries for row in packed(flags[:, g])} - seen
            seen |= images
            if 8 * words * len(seen) > _MOST_BYTES:
                raise TooLargeError("an array would take more than 2 GB")
            newest = np.frombuffer(b"".join(images), dtype=np.uint64).reshape(-1, words)
        return np.frombuffer(b"".join(seen), dtype=np.uint64).reshape(-1, words), 1

    def _read(self, kind: str) -> Array:
        first, rest = [*self._next_line().split(maxsplit=1), b"", b""][:2]
        if first != kind.encode():
            raise FormatError(f"the header needs '{kind}' here")
        return read_integers(rest, self.most_digits)

    def _read_point(self, length: int) -> Array:
        point = self._read("point")
        if len(point) != length or point[0] <= 0:
            raise FormatError(f"a point has {length} numbers, and the first is positive")
        return point

    def _read_symmetry(self) -> list[int]:
        images = self._read("symmetry").tolist()
        is_permutation = sorted(images) == list(range(len(self.points)))
        require(is_permutation, "the symmetry is no permutation of the points")
        # The images are linear functions of the points if they add nothing to the rank.
        moved = self.points[images]
        is_linear = rank_of(np.hstack([self.points, moved])) == self._rank
        keeps_t = (moved[:, 0] == self.points[:, 0]).all()
        require(is_linear and keeps_t, "the symmetry is not affine")
        return images

    def _read_level(self) -> Array:
        numbers = self._read("level").tolist()
        count = 1 + len(numbers) // 2
        if len(numbers) % 2 or count > len(self.points):
            raise FormatError(
                "a level has two numbers for each move, and no more moves than points"
            )
        if count * prod(map(len, self._levels)) >= 2**63:
            raise TooLargeError("there are 2^63 maps or more")
        moves = [np.arange(len(self.points), dtype=np.uint16)]
        for symmetry, earlier in zip(numbers[::2], numbers[1::2], strict=True):
            exist = 0 <= symmetry < len(self.symmetries) and 0 <= earlier < len(moves)
            require(exist, "a move needs a symmetry and an earlier move")
            moves.append(self.symmetries[symmetry, moves[earlier]].astype(np.uint16))
        return np.array(moves)
