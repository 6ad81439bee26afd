# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Which rays on either side of a cut are adjacent, given the rows that vanish on each."""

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


cdef inline uint64_t slot_of(uint64_t key, uint64_t size) noexcept nogil:
    return (key ^ key >> 32) & (size - 1)


cdef inline uint64_t code(uint64_t row) noexcept nogil:
    row = (row + 1) * 0x9E3779B97F4A7C15ULL
    return (row ^ row >> 29) * 0xBF58476D1CE4E5B9ULL


def simple_pairs(const uint64_t[:, ::1] masks, Py_ssize_t first, Py_ssize_t plain, int rank):
    """Return the adjacent simple rays i < first ≤ j < plain. All of the latter are simple.

    An edge of a simple ray is all of its zeros but one, so the edges are looked up by a hash.
    """
    cdef Py_ssize_t i, j, k, w, words = masks.shape[1], simple = 0
    cdef uint64_t whole, key, word, slot, size = 16
    cdef uint64_t* table = NULL
    cdef uint64_t* pair
    cdef uint64_t[::1] zeros = np.empty(rank, dtype=np.uint64)
    cdef Rows pairs
    memset(&pairs, 0, sizeof(pairs))
    reset(&pairs, 2)
    for i in range(first):
        simple += count_common(&masks[i, 0], &masks[i, 0], words) == rank - 1
    while size < <uint64_t> (3 * simple * rank // 2):
        size *= 2
    try:
        table = <uint64_t*> calloc(size, 8)
        if table == NULL:
            raise MemoryError
        for i in range(plain if simple else 0):
            if count_common(&masks[i, 0], &masks[i, 0], words) != rank - 1:
                continue
            whole = k = 0
            for w in range(words):
                word = masks[i, w]
                while word:
                    zeros[k] = 64 * w + lowest_bit(word)
                    whole, word, k = whole ^ code(zeros[k]), word & word - 1, k + 1
            for k in range(rank - 1):
                prefetch(table + slot_of(whole ^ code(zeros[k]), size))
            for k in range(rank - 1):
                # An entry is the key's upper half, and one more than the ray's index.
                key = whole ^ code(zeros[k])
                slot = slot_of(key, size)
                while table[slot]:
                    j = <uint32_t> table[slot] - 1
                    if (
                        i >= first
                        and table[slot] >> 32 == key >> 32
                        and count_common(&masks[i, 0], &masks[j, 0], words) == rank - 2
                        and not has(&masks[j, 0], zeros[k])
                    ):
                        pair = append(&pairs)
                        pair[0], pair[1] = j, i
                        break
                    slot = (slot + 1) & (size - 1)
                if i < first:
                    table[slot] = key >> 32 << 32 | <uint64_t> (i + 1)
        return to_array(&pairs)
    finally:
        free(table)
        release(&pairs, 1)


def adjacent_pairs(const uint64_t[:, ::1] masks, ends, int rank, Py_ssize_t start, Py_ssize_t stop):
    """Return the adjacent pairs that `simple_pairs` leaves, for the rays from ``start`` to ``stop``.

    This is fastest if the masks of each group are sorted.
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
