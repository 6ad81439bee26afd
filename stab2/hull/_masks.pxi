# Sets of points, and growing lists of them, for all polyhedral kernels.
#
# A set is a *mask*: a row of 64-bit words, in which bit i % 64 of word i // 64 stands for point i.

from libc.stdint cimport int64_t, uint16_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset

import numpy as np

cdef extern from "stab2/hull/_vectors.h" nogil:
    int count_bits(uint64_t word)
    int lowest_bit(uint64_t word)
    void prefer_large_pages(void* memory, size_t size)
    void prefetch(const void* address)
    Py_ssize_t sharing_rows(
        const uint64_t* rows, Py_ssize_t words, Py_ssize_t start, Py_ssize_t stop,
        const uint64_t* mask, int least, uint64_t* found,
    )
    Py_ssize_t sharing_blocks(
        const uint64_t* blocks, Py_ssize_t words, Py_ssize_t count,
        const uint64_t* mask, int least, uint64_t* found,
    )

cdef enum:
    # `sharing_rows` and `sharing_blocks` take sets in groups of this many. Their output needs room
    # for one group more than they find.
    SETS_AT_ONCE = 8


# A growing list of `count` rows with `width` words each, in memory for `capacity` words. A list
# starts with all fields zero, and its owner calls `release` in the end.
cdef struct Rows:
    uint64_t* data
    Py_ssize_t count
    Py_ssize_t width
    Py_ssize_t capacity


cdef inline void reset(Rows* rows, Py_ssize_t width) noexcept nogil:
    """Empty a list and give it a new width. It keeps its memory."""
    rows.count = 0
    rows.width = width


cdef inline void release(Rows* rows, int lists) noexcept nogil:
    """Free the memory of an array of lists."""
    cdef int i
    for i in range(lists):
        free(rows[i].data)


cdef inline uint64_t* row_at(const Rows* rows, Py_ssize_t i) noexcept nogil:
    return rows.data + i * rows.width


cdef int reserve(Rows* rows, Py_ssize_t count) except -1 nogil:
    """Make room for ``count`` rows in all. This may move the rows."""
    cdef Py_ssize_t needed = count * rows.width + 1
    cdef void* grown
    if needed > rows.capacity:
        grown = realloc(rows.data, 2 * needed * sizeof(uint64_t))
        if grown == NULL:
            raise MemoryError
        prefer_large_pages(grown, 2 * needed * sizeof(uint64_t))
        rows.data = <uint64_t*> grown
        rows.capacity = 2 * needed
    return 0


cdef inline uint64_t* append(Rows* rows) except NULL nogil:
    """Return a new last row, which is not initialised. This may move the earlier rows."""
    if (rows.count + 1) * rows.width >= rows.capacity:
        reserve(rows, rows.count + 1)
    rows.count += 1
    return row_at(rows, rows.count - 1)


cdef inline void copy_words(uint64_t* to, const uint64_t* source, Py_ssize_t words) noexcept nogil:
    cdef Py_ssize_t w
    for w in range(words):
        to[w] = source[w]


cdef inline int count_common(const uint64_t* a, const uint64_t* b, Py_ssize_t words) noexcept nogil:
    """Return the number of points in both sets. With the same set twice, that is its size."""
    cdef int total = 0
    cdef Py_ssize_t w
    for w in range(words):
        total += count_bits(a[w] & b[w])
    return total


cdef inline bint has(const uint64_t* mask, Py_ssize_t point) noexcept nogil:
    return (mask[point >> 6] >> (point & 63)) & 1


cdef inline void add(uint64_t* mask, Py_ssize_t point) noexcept nogil:
    mask[point >> 6] |= (<uint64_t> 1) << (point & 63)


cdef object to_array(const Rows* rows):
    """Return a copy of a list as a numpy array."""
    array = np.empty((rows.count, rows.width), dtype=np.uint64)
    cdef uint64_t[:, ::1] view = array
    if rows.count:
        memcpy(&view[0, 0], rows.data, rows.count * rows.width * sizeof(uint64_t))
    return array
