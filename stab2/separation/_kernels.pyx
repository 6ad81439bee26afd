# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The two searches for violated inequalities: a scan of all subsets, and local search.

Both collect their results in a `Finds`. The local search is in ``_placement.pxi``.
"""

from libc.math cimport INFINITY, llround
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport abs

import numpy as np

cdef enum:
    # The length of the fixed arrays for the vertices of a subset, or the points of a pattern.
    MOST_POINTS = 32
    # The most slots in the hash table with which a `Finds` recognises repeated offers.
    SEEN_SLOTS = 65536


cdef inline uint64_t _mix(uint64_t x) noexcept nogil:
    """Return the SplitMix64 hash."""
    x += 0x9E3779B97F4A7C15ULL
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL
    return x ^ (x >> 31)


cdef inline uint64_t _hash_of_set(const int* points, int count) noexcept nogil:
    """Return a hash of some points that does not depend on their order."""
    cdef uint64_t total = 0
    cdef int i
    for i in range(count):
        total += _mix(points[i])
    return total


cdef class Finds:
    """The ``capacity`` most violated inequalities so far, each as a record of ``width`` integers.

    With ``merge_equal``, inequalities with equal violations count as one. In a matrix with
    symmetries they are images of each other.
    """

    # The violation that an inequality must exceed to be offered. It rises once the heap is full.
    cdef public double threshold
    cdef bint merge_equal
    # A binary heap with the least violation at its root. An unused place holds minus infinity.
    cdef double[::1] violations
    # For each place in the heap, its row in `records`. So records never move.
    cdef int[::1] slots
    cdef int[:, ::1] records
    # The keys of recent offers. A new key overwrites the one in its slot.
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
        is_used = violations > -np.inf
        slots = np.asarray(self.slots)[is_used]
        return np.asarray(self.records)[slots], violations[is_used]

    def values(self):
        """Return the violations alone, in the order of `result`."""
        violations = np.asarray(self.violations)
        return violations[violations > -np.inf]

    def absorb(self, Finds other):
        """Take over the records of another local search. The first half of each has its points."""
        cdef Py_ssize_t size = self.records.shape[1] // 2
        cdef Py_ssize_t i
        cdef const int* record
        for i in range(other.violations.shape[0]):
            if other.violations[i] > self.threshold:
                record = &other.records[other.slots[i], 0]
                self.offer(other.violations[i], record, _hash_of_set(record, size))

    cdef void offer(self, double violation, const int* record, uint64_t identity) noexcept nogil:
        """Store a record in place of the least violated one, unless it repeats a recent offer.

        The violation must exceed the threshold. ``identity`` is a hash of the record's points.
        """
        cdef Py_ssize_t capacity = self.violations.shape[0]
        cdef Py_ssize_t i, child
        # Violations count as equal if they agree to 11 decimals.
        cdef uint64_t key = _mix(llround(violation * 1e11) + (0 if self.merge_equal else identity))
        if self.seen[key % self.seen.shape[0]] == key:
            return
        self.seen[key % self.seen.shape[0]] = key

        # The new record replaces the root's, and then sinks to its place in the heap.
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
            self.violations[i] = self.violations[child]
            self.slots[i] = self.slots[child]
            i = child
        self.violations[i] = violation
        self.slots[i] = slot
        self.threshold = max(self.threshold, self.violations[0])


def scan_subsets(
    const double[:, ::1] X,
    const double[:, :, ::1] rows,
    const double[::1] limits,
    const int[:, ::1] pairs,
    Finds finds,
):
    """Try every row on every ascending subset (v_0, v_1, ...) that starts with one of ``pairs``.

    Row r says that the sum of rows[r, i, j] X[v_i, v_j] over i ≤ j is at most limits[r]. A subset
    has at least three vertices. If it is violated, it offers the record (v_0, v_1, ..., r) with its
    most violated row.
    """
    cdef Py_ssize_t n = X.shape[0]
    cdef Py_ssize_t last = rows.shape[1] - 1  # the index of a subset's last vertex
    cdef Py_ssize_t pair, i, j
    # The first row of this is the diagonal of X. The others are room for `_scan_last_vertex`.
    cdef double[:, ::1] scratch = np.empty((3, n))
    cdef int subset[MOST_POINTS]
    with nogil:
        for i in range(n):
            scratch[0, i] = X[i, i]
        for pair in range(pairs.shape[0]):
            subset[0] = pairs[pair, 0]
            for i in range(1, last):
                subset[i] = pairs[pair, 1] + i - 1
            # The vertices between the pair and the last one run in lexicographic order.
            while subset[last - 1] < n - 1:
                _scan_last_vertex(X, rows, limits, subset, scratch, finds)
                # Find the rightmost of them that can still rise, and restart those after it.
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
    """Complete ``subset`` by each later vertex v, in loops that the compiler can vectorise."""
    cdef Py_ssize_t n = X.shape[0]
    cdef Py_ssize_t last = rows.shape[1] - 1
    cdef Py_ssize_t first = subset[last - 1] + 1
    cdef Py_ssize_t row, i, j, v
    cdef double* diagonal = &scratch[0, 0]
    cdef double* violations = &scratch[1, 0]  # for each v, that of the current row
    cdef double* worst = &scratch[2, 0]  # for each v, the largest over the rows
    cdef const double* entries
    cdef double constant, factor, violation, largest
    cdef uint64_t identity

    for v in range(first, n):
        worst[v] = -INFINITY
    for row in range(rows.shape[0]):
        constant = _row_value(X, rows, row, subset, last) - limits[row]
        factor = rows[row, last, last]
        for v in range(first, n):
            violations[v] = constant + factor * diagonal[v]
        for i in range(last):
            factor = rows[row, i, last]
            entries = &X[subset[i], 0]
            for v in range(first, n):
                violations[v] += factor * entries[v]
        for v in range(first, n):
            worst[v] = max(worst[v], violations[v])

    # Few subsets pass the threshold, so only for those is the most violated row identified.
    for v in range(first, n):
        if worst[v] <= finds.threshold:
            continue
        subset[last] = v
        largest = -INFINITY
        for row in range(rows.shape[0]):
            violation = _row_value(X, rows, row, subset, last + 1) - limits[row]
            if violation > largest:
                largest = violation
                subset[last + 1] = row
        identity = 0
        for j in range(last + 1):
            identity = _mix(identity + subset[j])
        finds.offer(worst[v], subset, identity)


cdef inline double _row_value(
    const double[:, ::1] X, const double[:, :, ::1] rows, Py_ssize_t row, int* subset, int size
) noexcept nogil:
    """Return the sum of a row's terms on the first ``size`` vertices of the subset."""
    cdef double total = 0
    cdef int i, j
    for i in range(size):
        for j in range(i, size):
            total += rows[row, i, j] * X[subset[i], subset[j]]
    return total


include "_placement.pxi"
