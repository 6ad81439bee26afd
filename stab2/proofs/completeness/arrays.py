"""The reference checker's computations on sets of points and on integer matrices.

A set is a row of flags, or those flags `packed` into 64-bit words. A matrix holds machine integers
while they are small enough, and else Python's own.
"""

from functools import reduce
from operator import iadd, iand, ior

import numpy as np
from flint import fmpz_mat

from stab2.proofs.completeness.proved import Array

_SMALL = 2**31  # A difference of two products of such numbers fits in 64 bits.
BLOCK = 2**16  # So many words stay in the processor's cache.


def facets_of(points: Array, most: int) -> Array | None:
    """Return the points on each facet of their cone, or None beyond ``most`` rays on the way.

    This is the double description method. A ray is a linear function that is not negative on the
    points taken so far. It is kept as the set of its zeros among them, and its values on the
    others.
    """
    tableau, basis = tableau_of(points)
    units = packed(np.eye(len(points), dtype=bool))
    others = np.delete(range(len(points)), basis)
    zeros = np.bitwise_or.reduce(units[basis]) ^ units[basis]
    values = tableau[:, others]
    for point in others:
        values = _with_room(values)
        first, values = values[:, 0], values[:, 1:]
        below, above = np.flatnonzero(first < 0), np.flatnonzero(first > 0)
        i, j = close_pairs(zeros[below], zeros[above], len(basis) - 2)
        i, j = below[i], above[j]
        # Two rays are adjacent if no third is zero wherever both are.
        adjacent = holders(zeros[i] & zeros[j], zeros) == 2
        i, j = i[adjacent], j[adjacent]
        new = first[j, None] * values[i] - first[i, None] * values[j]
        new //= np.maximum(np.gcd.reduce(new, axis=1, keepdims=True, initial=0), 1)
        zeros[first == 0] |= units[point]
        zeros = np.vstack([zeros[first >= 0], zeros[i] & zeros[j] | units[point]])
        values = np.vstack([values[first >= 0], new])
        if len(zeros) > most:
            return None
    return zeros


def close_pairs(left: Array, right: Array, least: int) -> tuple[Array, Array]:
    """Return the i and j for which ``left[i]`` and ``right[j]`` share at least ``least`` points."""
    step, words = 1 + BLOCK // (len(right) + 1), np.ascontiguousarray(right.T)
    found = [np.arange(0)]
    for at in range(0, len(left), step):
        pairs = zip(left[at : at + step].T, words, strict=True)
        counts = (np.bitwise_count(ours[:, None] & theirs) for ours, theirs in pairs)
        sizes = reduce(iadd, counts, np.zeros((len(left[at : at + step]), len(right)), np.uint16))
        found.append(np.flatnonzero(sizes >= least) + at * len(right))
    return np.divmod(np.concatenate(found), max(len(right), 1))


def holders(parts: Array, sets: Array) -> Array:
    """Return for each part the number of sets that contain it."""
    if len(parts) * len(sets) < BLOCK:
        outside = (ours[:, None] & theirs for ours, theirs in zip(parts.T, ~sets.T, strict=True))
        return np.count_nonzero(reduce(ior, outside) == 0, axis=1)
    counts, width = np.zeros(len(parts), dtype=np.int64), 8 * parts.shape[1]
    octets = np.ascontiguousarray(parts).view(np.uint8)
    used = np.flatnonzero(np.bitwise_or.reduce(parts).view(np.uint8) | (np.arange(width) == 0))
    places = octets.T[used].astype(np.int64) * width + used[:, None]
    for start in range(0, len(sets), 4096):
        flags = unpacked(sets[start : start + 4096]).T.copy()
        having = packed(flags)
        # Entry [c, q] flags the sets that have all those points of octet q which c flags.
        table = np.empty((256, width, having.shape[1]), dtype=np.uint64)
        table[0] = packed(np.ones_like(flags[:1]))
        for bit in range(8):
            np.bitwise_and(table[: 1 << bit], having[bit::8].copy(), out=table[1 << bit : 2 << bit])
        entries = table.reshape(-1, having.shape[1])
        for at in range(0, len(parts), step := BLOCK // having.shape[1] // 4):
            holding = reduce(iand, (entries.take(row, axis=0) for row in places[:, at : at + step]))
            counts[at : at + step] += np.bitwise_count(holding).sum(axis=1, dtype=np.uint16)
    return counts


def tableau_of(points: Array) -> tuple[Array, Array]:
    """Return a basis of the points, and for each member a function that is zero on the others.

    A function is a row of its values on all points, and is positive on its own point.
    """
    reduced, scale, rank = fmpz_mat(points.T.tolist()).rref()
    rows = from_integers(list(map(int, reduced.entries()[: rank * len(points)])))
    rows = rows.reshape(rank, len(points)) * (1 if scale > 0 else -1)
    return rows // np.gcd.reduce(rows, axis=1, keepdims=True), (rows != 0).argmax(axis=1)


def codimensions(tableau: Array, basis: Array, subsets: Array) -> Array:
    """Return for each subset the number of independent functions that are zero on it."""
    others, found = np.delete(np.arange(subsets.shape[1]), basis), [np.arange(0)]
    for at in range(0, len(subsets), 256):
        # They combine the rows of the basis points that the subset lacks. Zeros pad the stack.
        lacking, has = ~subsets[at : at + 256, basis], subsets[at : at + 256, None, others]
        counts = lacking.sum(axis=1)
        rows = np.argsort(~lacking, axis=1)[:, : counts.max()]
        is_lacking = np.take_along_axis(lacking, rows, axis=1)[:, :, None]
        found.append(counts - _ranks(tableau[:, others][rows] * (is_lacking & has)))
    return np.concatenate(found)


def _ranks(stack: Array) -> Array:
    """Return the rank of each matrix, by Bareiss's elimination."""
    each, ranks = np.arange(len(stack)), np.zeros(len(stack), dtype=np.int64)
    previous = np.ones((len(stack), 1, 1), dtype=np.int64)
    while stack.size:
        stack = _with_room(stack)
        row, stack = stack[:, :1], stack[:, 1:]
        column = (row[:, 0] != 0).argmax(axis=1)
        pivot = row[each, 0, column][:, None, None]
        ranks += pivot.ravel() != 0
        pivot = np.where(pivot != 0, pivot, previous)
        stack = (pivot * stack - stack[each, :, column][:, :, None] * row) // previous
        previous = pivot
    return ranks


def _with_room(values: Array) -> Array:
    """Return the values in a type that holds a difference of two of their products."""
    return values.astype(object) if abs(values).max(initial=0) >= _SMALL else values


def from_integers(entries: list[int]) -> Array:
    """Return integers as an array, in machine integers if they are small."""
    is_small = not entries or -_SMALL < min(entries) <= max(entries) < _SMALL
    return np.array(entries, dtype=np.int64 if is_small else object)


def slacks_of(points: Array, inequalities: Array) -> Array:
    """Return t b - a·x at each point (t, x), for one inequality (b, a) or for each row of them."""
    functions = np.concatenate([inequalities[..., :1], -inequalities[..., 1:]], axis=-1)
    bound = int(abs(points).max()) * int(abs(functions).max(initial=0)) * points.shape[1]
    return (functions if bound < 2**63 else functions.astype(object)) @ points.T


def rank_of(matrix: Array) -> int:
    """Return the rank."""
    return int(fmpz_mat(*matrix.shape, matrix.ravel().tolist()).rank())


def packed(flags: Array) -> Array:
    """Return a row of words for each row of flags."""
    octets = np.zeros((len(flags), (flags.shape[1] + 63) // 64 * 8), dtype=np.uint8)
    octets[:, : (flags.shape[1] + 7) // 8] = np.packbits(flags, axis=1, bitorder="little")
    return octets.view(np.uint64)


def unpacked(sets: Array) -> Array:
    """Return a row of flags for each row of words, 64 for each word."""
    octets = np.ascontiguousarray(sets).view(np.uint8)
    return np.unpackbits(octets, axis=1, bitorder="little").view(bool)


def distinct(sets: Array) -> Array:
    """Return each row of words once."""
    sets = np.sort(sets, axis=0) if sets.shape[1] == 1 else sets[np.lexsort(sets.T)]
    return np.vstack([sets[:1], sets[1:][(sets[1:] != sets[:-1]).any(axis=1)]])
