"""Three ways to store a set of points, and the conversions between them.

- A Python int, or *mask*, in which bit i stands for point i.
- A row of 64-bit *words* with the same bits. The kernels take an array of such rows.
- A row of *flags*, with one bool for each point.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from stab2.runtime.arrays import Flags, Integers

#: An array with a row of words for each set.
Masks = NDArray[np.uint64]


def to_words(sets: Iterable[int], n: int) -> Masks:
    """Return a row of words for each subset of n points."""
    words = (n + 63) // 64
    packed = b"".join([mask.to_bytes(8 * words, "little") for mask in sets])
    return np.frombuffer(packed, dtype="<u8").astype(np.uint64, copy=False).reshape(-1, words)


def from_words(masks: Masks) -> list[int]:
    """Return the set in each row of words."""
    packed = np.ascontiguousarray(masks, dtype="<u8").view(f"V{8 * masks.shape[1]}")
    return [int.from_bytes(row, "little") for row in packed.ravel().tolist()]


def to_flags(mask: int, n: int) -> Flags:
    """Return which of n points are in the set."""
    packed = np.frombuffer(mask.to_bytes((n + 7) // 8, "little"), dtype=np.uint8)
    return np.unpackbits(packed, count=n, bitorder="little").view(bool)


def to_flag_rows(masks: Masks, n: int) -> Flags:
    """Return which of n points are in each row of words."""
    packed = np.ascontiguousarray(masks, dtype="<u8").view(np.uint8)
    return np.unpackbits(packed, axis=1, count=n, bitorder="little").view(bool)


def from_flags(flags: Flags) -> int:
    """Return the set of the flagged points."""
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def sizes(masks: Masks) -> Integers:
    """Return the number of points in each row of words."""
    return np.bitwise_count(masks).sum(axis=1, dtype=np.int64)


def from_flag_rows(flags: Flags) -> Masks:
    """Return a row of words for each row of flags."""
    padded = np.pad(flags, ((0, 0), (0, -flags.shape[1] % 64)))
    packed = np.packbits(padded, axis=1, bitorder="little")
    return np.ascontiguousarray(packed).view("<u8").astype(np.uint64, copy=False)
