# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The two searches for violated inequalities: through all subsets, and by local search."""

from libc.math cimport INFINITY, llround
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport abs

import numpy as np

cdef enum:
    MOST_POINTS = 32
    SEEN_SLOTS = 65536


cdef inline uint64_t _mix(uint64_t x) noexcept nogil:
    """Return the SplitMix64 hash."""
    x += 0x9E3779B97F4A7C15ULL
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL
    return x ^ (x >> 31)


cdef inline uint64_t _identity(const int* points, int count) noexcept nogil:
    """Return a hash of a set of points."""
    cdef uint64_t total = 0
    cdef int i
    for i in range(count):
        total += _mix(points[i])
    return total


cdef class Finds:
    """The records with the largest violations above a threshold, kept in a heap.

    With ``merge_equal``, equal violations count as one find: in a symmetric matrix they come
    from images of one inequality.
    """

    cdef public double threshold
    cdef bint merge_equal
    cdef double[::1] violations
    cdef int[::1] slots
    cdef int[:, ::1] records
    cdef uint64_t[::1] seen

    def __init__(self, int capacity, int width, double threshold, bint merge_equal):
        self.threshold = threshold
        self.merge_equal = merge_equal
        self.violations = np.full(capacity, -np.inf)
        self.slots = np.arange(capacity, dtype=np.intc)
        self.records = np.empty((capacity, width), dtype=np.intc)
        self.seen = np.zeros(min(SEEN_SLOTS, 16 * capacity), dtype=np.uint64)

    def result(self):
        """Return the records and their violations, in no particular order."""
        violations = np.asarray(self.violations)
        used = violations > -np.inf
        return np.asarray(self.records)[np.asarray(self.slots)[used]], violations[used]

    def values(self):
        """Return the violations alone, in the same order."""
        violations = np.asarray(self.violations)
        return violations[violations > -np.inf]

    def absorb(self, Finds other):
        """Take over the placements that another search has found."""
        cdef Py_ssize_t size = self.records.shape[1] // 2, i
        cdef const int* record
        for i in range(other.violations.shape[0]):
            if other.violations[i] > self.threshold:
                record = &other.records[other.slots[i], 0]
                self.offer(other.violations[i], record, _identity(record, size))

    cdef void offer(self, double violation, const int* record, uint64_t identity) noexcept nogil:
        cdef Py_ssize_t i, child, capacity = self.violations.shape[0]
        cdef uint64_t key = _mix(llround(violation * 1e11) + (0 if self.merge_equal else identity))
        if self.seen[key % self.seen.shape[0]] == key:
            return
        self.seen[key % self.seen.shape[0]] = key

        # The root is the weakest find, or an unused place; the new one sinks from there.
        cdef int slot = self.slots[0]
        for i in range(self.records.shape[1]):
            self.records[slot, i] = record[i]
        i = 0
        while 2 * i + 1 < capacity:
            child = 2 * i + 1
            if child + 1 < capacity and self.violations[child + 1] < self.violations[child]:
                child += 1
            if self.violations[child] >= violation:
                break
            self.violations[i], self.slots[i] = self.violations[child], self.slots[child]
            i = child
        self.violations[i], self.slots[i] = violation, slot
        self.threshold = max(self.threshold, self.violations[0])


def scan_subsets(
    const double[:, ::1] X,
    const double[:, :, ::1] rows,
    const double[::1] limits,
    const int[:, ::1] pairs,
    Finds finds,
):
    """Try every row on every ascending subset that starts with one of ``pairs``.

    Row r says that the sum of rows[r, i, j] X[v_i, v_j] over i ≤ j is at most limits[r]. There
    are at least three vertices v. Each subset offers the record (v..., r) of its worst row.
    """
    cdef Py_ssize_t n = X.shape[0], last = rows.shape[1] - 1, pair, i, j
    cdef double[:, ::1] scratch = np.empty((3, n))
    cdef int subset[MOST_POINTS]
    with nogil:
        for i in range(n):
            scratch[0, i] = X[i, i]
        for pair in range(pairs.shape[0]):
            subset[0] = pairs[pair, 0]
            for i in range(1, last):
                subset[i] = pairs[pair, 1] + i - 1
            while subset[last - 1] < n - 1:
                _scan_last_vertex(X, rows, limits, subset, scratch, finds)
                i = last - 1
                while i >= 2 and subset[i] == n - 1 - (last - i):
                    i -= 1
                if i < 2:
                    break
                subset[i] += 1
                for j in range(i + 1, last):
                    subset[j] = subset[j - 1] + 1


cdef void _scan_last_vertex(
    const double[:, ::1] X,
    const double[:, :, ::1] rows,
    const double[::1] limits,
    int* subset,
    double[:, ::1] scratch,
    Finds finds,
) noexcept nogil:
    """Complete ``subset`` by each later vertex, in loops that the compiler can vectorise."""
    cdef Py_ssize_t n = X.shape[0], last = rows.shape[1] - 1, first = subset[last - 1] + 1
    cdef Py_ssize_t row, i, j, v
    cdef double* diagonal = &scratch[0, 0]
    cdef double* excess = &scratch[1, 0]
    cdef double* worst = &scratch[2, 0]
    cdef const double* entries
    cdef double constant, factor
    cdef uint64_t identity
    for v in range(first, n):
        worst[v] = -INFINITY
    for row in range(rows.shape[0]):
        constant = _row_value(X, rows, row, subset, last) - limits[row]
        factor = rows[row, last, last]
        for v in range(first, n):
            excess[v] = constant + factor * diagonal[v]
        for i in range(last):
            factor, entries = rows[row, i, last], &X[subset[i], 0]
            for v in range(first, n):
                excess[v] += factor * entries[v]
        for v in range(first, n):
            worst[v] = max(worst[v], excess[v])

    for v in range(first, n):
        if worst[v] <= finds.threshold:
            continue
        subset[last] = v
        constant = -INFINITY
        for row in range(rows.shape[0]):
            factor = _row_value(X, rows, row, subset, last + 1) - limits[row]
            if factor > constant:
                constant, subset[last + 1] = factor, row
        identity = 0
        for j in range(last + 1):
            identity = _mix(identity + subset[j])
        finds.offer(worst[v], subset, identity)


cdef inline double _row_value(
    const double[:, ::1] X, const double[:, :, ::1] rows, Py_ssize_t row, int* subset, int size
) noexcept nogil:
    cdef double total = 0
    cdef int i, j
    for i in range(size):
        for j in range(i, size):
            total += rows[row, i, j] * X[subset[i], subset[j]]
    return total


include "_placement.pxi"
