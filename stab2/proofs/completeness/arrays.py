"""The reference checker's computations on sets of points and on integer matrices.

A set is either a row of flags, one for each point, or those flags `packed` into 64-bit words. A
matrix holds machine integers while they are small enough, and else Python's own.

A point is a row (t, x) of integers, so the affine functions of x / t are linear here. A *function*
is held as the row of its values on the points.
"""

import numpy as np
from flint import fmpz_mat

from stab2.proofs.completeness.proved import Array
from stab2.proofs.completeness.settings import DEFAULTS, CheckSettings

# If four numbers are below this in size, then ab - cd fits in 64 bits.
_SMALL = 2**31
# `_count_supersets_by_table` makes one table for this many sets. Their count must fit in 16 bits.
_SETS_PER_TABLE = 4096
# `codimensions` eliminates in this many matrices at once.
_MATRICES_AT_A_TIME = 256


# ---- Sets ----------------------------------------------------------------------------------------


def packed(flags: Array) -> Array:
    """Return a row of words for each row of flags."""
    count, length = flags.shape
    words = (length + 63) // 64
    octets = np.zeros((count, 8 * words), dtype=np.uint8)
    octets[:, : (length + 7) // 8] = np.packbits(flags, axis=1, bitorder="little")
    return octets.view(np.uint64)


def unpacked(sets: Array) -> Array:
    """Return a row of flags for each row of words, 64 for each word."""
    octets = np.ascontiguousarray(sets).view(np.uint8)
    return np.unpackbits(octets, axis=1, bitorder="little").view(bool)


def distinct(sets: Array) -> Array:
    """Return each packed set once."""
    has_one_word = sets.shape[1] == 1
    in_order = np.sort(sets, axis=0) if has_one_word else sets[np.lexsort(sets.T)]
    is_new = np.ones(len(sets), dtype=bool)
    is_new[1:] = (in_order[1:] != in_order[:-1]).any(axis=1)
    return in_order[is_new]


def close_pairs(
    left: Array, right: Array, least: int, settings: CheckSettings = DEFAULTS
) -> tuple[Array, Array]:
    """Return the i and j for which ``left[i]`` and ``right[j]`` share at least ``least`` points."""
    step = 1 + settings.block_words // (len(right) + 1)
    right_by_word = np.ascontiguousarray(right.T)
    # The pair (i, j) is found as the number i · len(right) + j.
    found = [np.arange(0)]
    for start in range(0, len(left), step):
        batch = left[start : start + step]
        shared = np.zeros((len(batch), len(right)), dtype=np.uint16)
        for left_words, right_words in zip(batch.T, right_by_word, strict=True):
            shared += np.bitwise_count(left_words[:, None] & right_words)
        found.append(start * len(right) + np.flatnonzero(shared >= least))
    return np.divmod(np.concatenate(found), max(len(right), 1))


def count_supersets(subsets: Array, sets: Array, settings: CheckSettings = DEFAULTS) -> Array:
    """Return for each of the packed ``subsets`` the number of ``sets`` that contain it."""
    if len(subsets) * len(sets) >= settings.block_words:
        return _count_supersets_by_table(subsets, sets, settings)
    # Entry [i, j] stays 0 if subset i has no point outside of set j.
    outside = subsets[:, :1] & ~sets[:, 0]
    for word in range(1, subsets.shape[1]):
        outside |= subsets[:, word, None] & ~sets[:, word]
    return np.count_nonzero(outside == 0, axis=1)


def _count_supersets_by_table(subsets: Array, sets: Array, settings: CheckSettings) -> Array:
    """Do the same as `count_supersets`, but for 64 sets and 8 points in one operation.

    A set contains a subset if it contains each of that subset's octets. For each octet, a table
    gives the sets that contain it, as bits. The bits that all octets have in common are counted.
    """
    octets = np.ascontiguousarray(subsets).view(np.uint8)
    width = octets.shape[1]
    # A place at which all subsets have an empty octet can be skipped, but one place must remain.
    is_used = np.bitwise_or.reduce(subsets).view(np.uint8) != 0
    is_used[0] = True
    places = np.flatnonzero(is_used)
    # For each of those places, the row of the table that each subset needs.
    lookups = octets.T[places].astype(np.int64) * width + places[:, None]

    counts = np.zeros(len(subsets), dtype=np.int64)
    for first_set in range(0, len(sets), _SETS_PER_TABLE):
        table = _table_of_supersets(sets[first_set : first_set + _SETS_PER_TABLE])
        step = settings.block_words // table.shape[1] // 4
        for start in range(0, len(subsets), step):
            batch = slice(start, start + step)
            supersets = table.take(lookups[0, batch], axis=0)
            for rows in lookups[1:, batch]:
                supersets &= table.take(rows, axis=0)
            counts[batch] += np.bitwise_count(supersets).sum(axis=1, dtype=np.uint16)
    return counts


def _table_of_supersets(sets: Array) -> Array:
    """Return a table with a row for each value c of an octet, and each place q of one in a set.

    Row c · (the octets in a set) + q has a bit for each set. The bit is 1 if the set has all the
    points that c flags at the place q.
    """
    flags_by_point = unpacked(sets).T.copy()
    sets_by_point = packed(flags_by_point)
    words = sets_by_point.shape[1]
    table = np.empty((256, 8 * sets.shape[1], words), dtype=np.uint64)
    table[0] = packed(np.ones_like(flags_by_point[:1]))
    for bit in range(8):
        # The values from 2^bit to 2^(bit + 1) ask for one more point than those below 2^bit.
        known = 1 << bit
        np.bitwise_and(table[:known], sets_by_point[bit::8].copy(), out=table[known : 2 * known])
    return table.reshape(-1, words)


# ---- Integer matrices ----------------------------------------------------------------------------


def from_integers(entries: list[int]) -> Array:
    """Return integers as an array, in machine integers if they are small."""
    is_small = not entries or -_SMALL < min(entries) <= max(entries) < _SMALL
    return np.array(entries, dtype=np.int64 if is_small else object)


def _safe_to_multiply(values: Array) -> Array:
    """Return the values in a type that holds a difference of two of their products."""
    return values.astype(object) if abs(values).max(initial=0) >= _SMALL else values


def slacks_of(points: Array, inequalities: Array) -> Array:
    """Return t b - a·x at each point (t, x), for one inequality (b, a) or for each row of them."""
    functions = np.concatenate([inequalities[..., :1], -inequalities[..., 1:]], axis=-1)
    largest_sum = int(abs(points).max()) * int(abs(functions).max(initial=0)) * points.shape[1]
    if largest_sum >= 2**63:
        functions = functions.astype(object)
    return functions @ points.T


def rank_of(matrix: Array) -> int:
    """Return the exact rank. For points, that is 1 more than the dimension of their hull."""
    return int(fmpz_mat(*matrix.shape, matrix.ravel().tolist()).rank())


def tableau_of(points: Array) -> tuple[Array, Array]:
    """Return a basis of the functions on some points, and the places of a basis of the points.

    Function i is positive on basis point i, and zero on the other basis points.
    """
    reduced, scale, rank = fmpz_mat(points.T.tolist()).rref()
    entries = [int(entry) for entry in reduced.entries()[: rank * len(points)]]
    functions = from_integers(entries).reshape(rank, len(points))
    if scale <= 0:
        functions = -functions
    basis = (functions != 0).argmax(axis=1)
    return functions // np.gcd.reduce(functions, axis=1, keepdims=True), basis


def codimensions(tableau: Array, basis: Array, subsets: Array) -> Array:
    """Return for each row of flags the number of independent functions that are zero on it.

    This is 1 for a facet of the points' hull, and 2 for a ridge.

    A function that is zero on a subset is a combination of the tableau's rows for those basis
    points that the subset lacks. It must also be zero on the subset's other points. So the answer
    is the number of these rows, less their rank on these points.
    """
    others = np.delete(np.arange(subsets.shape[1]), basis)
    found = [np.arange(0)]
    for start in range(0, len(subsets), _MATRICES_AT_A_TIME):
        batch = subsets[start : start + _MATRICES_AT_A_TIME]
        lacks_basis_point = ~batch[:, basis]
        row_counts = lacks_basis_point.sum(axis=1)
        # All matrices get the same shape. Rows and columns that do not belong are set to zero.
        rows = np.argsort(~lacks_basis_point, axis=1)[:, : row_counts.max()]
        keeps_row = np.take_along_axis(lacks_basis_point, rows, axis=1)[:, :, None]
        keeps_column = batch[:, None, others]
        matrices = tableau[:, others][rows] * (keeps_row & keeps_column)
        found.append(row_counts - _ranks(matrices))
    return np.concatenate(found)


def _ranks(matrices: Array) -> Array:
    """Return the rank of each matrix in a stack, by Bareiss's elimination without fractions."""
    each = np.arange(len(matrices))
    ranks = np.zeros(len(matrices), dtype=np.int64)
    previous_pivot = np.ones((len(matrices), 1, 1), dtype=np.int64)
    while matrices.size:
        matrices = _safe_to_multiply(matrices)
        top = matrices[:, :1]
        rest = matrices[:, 1:]
        column = (top[:, 0] != 0).argmax(axis=1)
        pivot = top[each, 0, column][:, None, None]
        ranks += pivot.ravel() != 0
        # If the top row is zero, then with this pivot the step leaves the other rows as they are.
        pivot = np.where(pivot != 0, pivot, previous_pivot)
        below_pivot = rest[each, :, column][:, :, None]
        matrices = (pivot * rest - below_pivot * top) // previous_pivot
        previous_pivot = pivot
    return ranks


# ---- The facets of a face ------------------------------------------------------------------------


def facets_of(points: Array, most: int, settings: CheckSettings = DEFAULTS) -> Array | None:
    """Return the packed set of the points on each facet of their hull.

    This is the double description method. It takes the points one at a time, and keeps the facets
    of those taken so far. Such a facet is a *ray*: a function that is not negative on these points.
    A ray is held as the set of its zeros among them, and its values on the points still to come.

    If there are ever more than ``most`` rays, the result is None.
    """
    tableau, basis = tableau_of(points)
    singletons = packed(np.eye(len(points), dtype=bool))
    others = np.delete(range(len(points)), basis)
    # The basis points form a simplex. Each of its facets has all of them but one.
    zeros = np.bitwise_or.reduce(singletons[basis]) ^ singletons[basis]
    values = tableau[:, others]

    for point in others:
        values = _safe_to_multiply(values)
        at_point = values[:, 0]
        values = values[:, 1:]
        # Each adjacent pair with opposite signs at the point has a combination that is zero there.
        i, j = _adjacent_pairs(zeros, at_point, len(basis), settings)
        new_values = at_point[j, None] * values[i] - at_point[i, None] * values[j]
        new_values //= np.maximum(np.gcd.reduce(new_values, axis=1, keepdims=True, initial=0), 1)
        new_zeros = (zeros[i] & zeros[j]) | singletons[point]

        zeros[at_point == 0] |= singletons[point]
        is_kept = at_point >= 0
        zeros = np.vstack([zeros[is_kept], new_zeros])
        values = np.vstack([values[is_kept], new_values])
        if len(zeros) > most:
            return None
    return zeros


def _adjacent_pairs(
    zeros: Array, at_point: Array, rank: int, settings: CheckSettings
) -> tuple[Array, Array]:
    """Return the adjacent rays i and j of which i is negative at a point, and j is positive.

    Two rays are adjacent if no third is zero wherever both are. That needs at least rank - 2 common
    zeros, which is tested first because it is cheaper.
    """
    negative = np.flatnonzero(at_point < 0)
    positive = np.flatnonzero(at_point > 0)
    i, j = close_pairs(zeros[negative], zeros[positive], rank - 2, settings)
    i = negative[i]
    j = positive[j]
    is_adjacent = count_supersets(zeros[i] & zeros[j], zeros, settings) == 2
    return i[is_adjacent], j[is_adjacent]
