# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Finding the pairs of adjacent rays on opposite sides of a new row.

Each ray is given as a mask of its zeros: the rows that vanish on it. A ray is simple if it has just
rank - 1 zeros. The masks come in the four groups of `Rays.neighbourhood`.
"""

from libc.stdint cimport uint32_t
from libc.stdlib cimport calloc

include "../_masks.pxi"
include "../_adjacency.pxi"

cdef extern from *:
    """
    #if defined(__GNUC__)
    #define prefetch(address) __builtin_prefetch(address)
    #else
    #define prefetch(address)
    #endif
    """
    void prefetch(const void* address) nogil


cdef inline uint64_t first_slot(uint64_t key, uint64_t table_size) noexcept nogil:
    """Return where the probing for a key starts. The size of the table is a power of two."""
    return (key ^ key >> 32) & (table_size - 1)


cdef inline uint64_t row_hash(uint64_t row) noexcept nogil:
    """Return the hash of one row. That of a set of rows is the exclusive or of theirs."""
    row = (row + 1) * 0x9E3779B97F4A7C15ULL
    return (row ^ row >> 29) * 0xBF58476D1CE4E5B9ULL


def simple_pairs(
    const uint64_t[:, ::1] masks, Py_ssize_t cut_off_end, Py_ssize_t simple_end, int rank
):
    """Return the pairs i < cut_off_end ≤ j < simple_end of simple rays that are adjacent.

    All rays from ``cut_off_end`` to ``simple_end`` must be simple. Each edge at a simple ray is
    given by all of its zeros but one. So the edges of the rays that are cut off go into a hash
    table, in which those of the other rays are looked up.
    """
    cdef Py_ssize_t words = masks.shape[1]
    cdef Py_ssize_t simple_cut_off = 0
    cdef uint64_t table_size = 16
    cdef Py_ssize_t i, j, k, w
    cdef uint64_t ray_hash, key, word, slot
    # An entry of the table has the upper half of a key, and below it the ray's index plus one.
    cdef uint64_t* table = NULL
    cdef uint64_t* pair
    cdef uint64_t[::1] zeros = np.empty(rank, dtype=np.uint64)
    cdef Rows pairs
    memset(&pairs, 0, sizeof(pairs))
    reset(&pairs, 2)
    for i in range(cut_off_end):
        simple_cut_off += count_common(&masks[i, 0], &masks[i, 0], words) == rank - 1
    # The table is at most two thirds full.
    while table_size < <uint64_t> (3 * simple_cut_off * rank // 2):
        table_size *= 2
    try:
        table = <uint64_t*> calloc(table_size, 8)
        if table == NULL:
            raise MemoryError
        if not simple_cut_off:
            return to_array(&pairs)
        for i in range(simple_end):
            if count_common(&masks[i, 0], &masks[i, 0], words) != rank - 1:
                continue
            ray_hash = 0
            k = 0
            for w in range(words):
                word = masks[i, w]
                while word:
                    zeros[k] = 64 * w + lowest_bit(word)
                    ray_hash ^= row_hash(zeros[k])
                    word &= word - 1
                    k += 1
            for k in range(rank - 1):
                prefetch(table + first_slot(ray_hash ^ row_hash(zeros[k]), table_size))
            for k in range(rank - 1):
                key = ray_hash ^ row_hash(zeros[k])  # This is the edge that leaves zero k.
                slot = first_slot(key, table_size)
                while table[slot]:
                    j = <uint32_t> table[slot] - 1
                    # Hashes can collide, so the masks confirm that ray j lies on this edge.
                    if (
                        i >= cut_off_end
                        and table[slot] >> 32 == key >> 32
                        and count_common(&masks[i, 0], &masks[j, 0], words) == rank - 2
                        and not has(&masks[j, 0], zeros[k])
                    ):
                        pair = append(&pairs)
                        pair[0] = j
                        pair[1] = i
                        break
                    slot = (slot + 1) & (table_size - 1)
                if i < cut_off_end:
                    table[slot] = key >> 32 << 32 | <uint64_t> (i + 1)
        return to_array(&pairs)
    finally:
        free(table)
        release(&pairs, 1)


def adjacent_pairs(const uint64_t[:, ::1] masks, ends, int rank, Py_ssize_t start, Py_ssize_t stop):
    """Return the adjacent pairs with a ray that is not simple, which `simple_pairs` leaves out.

    Only the cut-off rays from ``start`` to ``stop`` are paired. ``ends`` has the ends of the first
    three groups. This is fastest if the masks within each group are sorted.
    """
    cdef Rows lists[<int> ADJACENCY_LISTS + <int> LEVELS]
    cdef Groups groups = Groups(ends[0], ends[1], ends[2], masks.shape[0], NULL)
    groups.unions = lists + <int> ADJACENCY_LISTS
    memset(lists, 0, sizeof(lists))
    try:
        with nogil:
            unite(&masks[0, 0], masks.shape[1], masks.shape[0], lists + <int> ADJACENCY_LISTS)
            find_adjacent(&masks[0, 0], masks.shape[1], groups, start, stop, rank, lists, NULL)
        return to_array(lists)
    finally:
        release(lists, ADJACENCY_LISTS + LEVELS)
