# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The two searches for violated inequalities: through all subsets, and by local search."""

from libc.math cimport INFINITY, fabs, llround
from libc.stdint cimport int64_t, uint64_t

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


cdef class Finds:
    """The records with the largest violations above a threshold, kept in a heap.

    With ``merge_equal``, equal violations count as one find: in a symmetric matrix they come
    from images of one inequality.
    """

    cdef double threshold
    cdef bint merge_equal
    cdef Py_ssize_t size
    cdef double[::1] violations
    cdef int[::1] slots
    cdef int[:, ::1] records
    cdef uint64_t[::1] seen

    def __init__(self, int capacity, int width, double threshold, bint merge_equal):
        self.threshold = threshold
        self.merge_equal = merge_equal
        self.size = 0
        self.violations = np.full(capacity, -np.inf)
        self.slots = np.arange(capacity, dtype=np.intc)
        self.records = np.empty((capacity, width), dtype=np.intc)
        self.seen = np.zeros(min(SEEN_SLOTS, 16 * capacity), dtype=np.uint64)

    def result(self):
        """Return the records and their violations, in no particular order."""
        violations = np.asarray(self.violations)
        used = violations > -np.inf
        return np.asarray(self.records)[np.asarray(self.slots)[used]], violations[used]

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


cdef struct Placement:
    int point[MOST_POINTS]
    int sign[MOST_POINTS]
    int anchor  # the position that stays on point 0, or -1


def place(
    const double[:, ::1] Q,
    const double[:, ::1] W,
    double constant,
    bint anchored,
    int64_t descents,
    uint64_t seed,
    Finds finds,
):
    """Search for distinct points p and signs s with constant + Σ W_ij s_i s_j Q[p_i, p_j] < 0.

    The sum is over i < j. If ``anchored``, one of the points is 0. This is iterated local search;
    each local minimum offers the record (p..., s...).
    """
    cdef int size = W.shape[0], n = Q.shape[0], i
    cdef double[::1] field = np.empty(n)
    cdef Placement kept, trial
    cdef double value, kept_value = INFINITY
    cdef int record[2 * MOST_POINTS]
    cdef int failures = 0
    cdef uint64_t identity
    cdef int64_t descent
    # If all positions play the same part, nothing is gained by exchanging their points.
    cdef bint uniform = _is_uniform(np.asarray(W))
    with nogil:
        for descent in range(descents):
            if descent == 0 or failures >= 2 * size:
                kept_value, failures = INFINITY, 0
                trial.anchor = _draw(&seed, size) if anchored else -1
                for i in range(size):
                    trial.point[i] = 0 if i == trial.anchor else -1
                    trial.sign[i] = 1
                for i in range(size):
                    _scatter(&trial, i, size, n, &seed)
            else:
                trial = kept
                for i in range(2):
                    _scatter(&trial, _draw(&seed, size), size, n, &seed)
                if not uniform and _draw(&seed, 2):
                    _exchange(&trial, _draw(&seed, size), _draw(&seed, size))

            _descend(Q, W, &trial, &field[0], _draw(&seed, size))
            while not uniform and _improve_by_exchange(Q, W, &trial):
                _descend(Q, W, &trial, &field[0], _draw(&seed, size))
            value = constant + _value(Q, W, &trial)
            failures = 0 if value < kept_value - 1e-12 else failures + 1
            if value <= kept_value + 1e-12:
                kept, kept_value = trial, value
            if -value > finds.threshold:
                identity = 0
                for i in range(size):
                    record[i], record[size + i] = trial.point[i], trial.sign[i]
                    identity += _mix(trial.point[i])
                finds.offer(-value, record, identity)


cdef bint _is_uniform(W):
    switched = W[1:, 1:] * np.outer(W[0, 1:], W[0, 1:])
    return (np.abs(W[0, 1:]) == 1).all() and (switched + np.eye(len(switched)) == 1).all()


cdef inline void _exchange(Placement* p, int i, int j) noexcept nogil:
    p.point[i], p.point[j] = p.point[j], p.point[i]
    if p.anchor == i or p.anchor == j:
        p.anchor = i + j - p.anchor


cdef bint _improve_by_exchange(
    const double[:, ::1] Q, const double[:, ::1] W, Placement* p
) noexcept nogil:
    """Let the two positions that gain most by it exchange points, with their best signs."""
    cdef int size = W.shape[0], i, j, k, s, t, best_i = -1, best_j = 0, best_s = 0, best_t = 0
    # What position i would feel from all others, if it lay on the point of position j.
    cdef double felt[MOST_POINTS][MOST_POINTS]
    cdef double moments[MOST_POINTS][MOST_POINTS]
    cdef double between, before, after, at_i, at_j, factor, gain = 1e-10
    for i in range(size):
        for j in range(size):
            moments[i][j] = Q[p.point[i], p.point[j]] if i != j else 0
    for i in range(size):
        for j in range(size):
            felt[i][j] = 0
        for k in range(size):
            factor = W[i, k] * p.sign[k]
            for j in range(size):
                felt[i][j] += factor * moments[k][j]
    for i in range(size):
        for j in range(i):
            between = W[i, j] * moments[i][j]
            before = p.sign[i] * felt[i][i] + p.sign[j] * felt[j][j]
            before -= p.sign[i] * p.sign[j] * between
            at_i, at_j = felt[i][j], felt[j][i]
            for s in range(-1, 2, 2):
                t = -1 if at_j + s * between > 0 else 1
                after = s * at_i + t * (at_j + s * between)
                if before - after > gain:
                    gain, best_i, best_j, best_s, best_t = before - after, i, j, s, t
    if best_i < 0:
        return False
    _exchange(p, best_i, best_j)
    p.sign[best_i], p.sign[best_j] = best_s, best_t
    return True


cdef inline int _draw(uint64_t* state, int choices) noexcept nogil:
    state[0] = _mix(state[0])
    return ((state[0] >> 32) * choices) >> 32


cdef void _scatter(Placement* p, int position, int size, int n, uint64_t* state) noexcept nogil:
    """Give a position a random sign and a random free point."""
    cdef int i, point
    p.sign[position] = 2 * _draw(state, 2) - 1
    if position == p.anchor:
        return
    p.point[position] = -1
    while p.point[position] < 0:
        point = _draw(state, n)
        for i in range(size):
            if p.point[i] == point:
                point = -1
                break
        p.point[position] = point


cdef double _value(const double[:, ::1] Q, const double[:, ::1] W, Placement* p) noexcept nogil:
    cdef double total = 0
    cdef int i, j
    for i in range(W.shape[0]):
        for j in range(i):
            total += W[i, j] * p.sign[i] * p.sign[j] * Q[p.point[i], p.point[j]]
    return total


cdef void _descend(
    const double[:, ::1] Q, const double[:, ::1] W, Placement* p, double* field, int position
) noexcept nogil:
    """Give one position after another its best point and sign, until none gains."""
    cdef int size = W.shape[0], n = Q.shape[0], settled = 0, j, v, best, reach
    cdef double factor, strongest, current
    cdef const double* entries
    while settled < size:
        position = (position + 1) % size
        reach = 1 if position == p.anchor else n
        for v in range(reach):
            field[v] = 0
        for j in range(size):
            factor, entries = W[position, j] * p.sign[j], &Q[p.point[j], 0]
            if factor != 0:
                for v in range(reach):
                    field[v] += factor * entries[v]
        best = p.point[position]
        current = field[best] * p.sign[position]
        strongest = fabs(field[best])
        for j in range(size):
            if j != position:
                field[p.point[j]] = 0
        for v in range(reach):
            if fabs(field[v]) > strongest:
                best, strongest = v, fabs(field[v])
        settled += 1
        if -strongest < current - 1e-10:
            p.point[position], p.sign[position] = best, -1 if field[best] > 0 else 1
            settled = 1
