# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Building stable sets: greedily, and by tabu search for a linear or a quadratic objective."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t

import numpy as np


def greedy(const uint8_t[:, ::1] adjacency, const int64_t[:, ::1] orders):
    """Return, as 0/1 rows, the maximal stable set that each order of the vertices gives."""
    cdef Py_ssize_t n = adjacency.shape[0]
    cdef Py_ssize_t row, i, u, v
    sets = np.zeros((orders.shape[0], n), dtype=np.uint8)
    cdef uint8_t[:, ::1] chosen = sets
    cdef uint8_t[::1] blocked = np.empty(n, dtype=np.uint8)
    with nogil:
        for row in range(orders.shape[0]):
            blocked[:] = 0
            for i in range(n):
                v = orders[row, i]
                if not blocked[v]:
                    chosen[row, v] = 1
                    for u in range(n):
                        blocked[u] |= adjacency[v, u]
    return sets


def improve(
    const uint8_t[:, ::1] adjacency,
    const double[::1] weights,
    const uint8_t[::1] start,
    const double[::1] noise,
):
    """Return the heaviest stable set met on a walk from ``start``, a step per number in ``noise``.

    A step brings in the vertex that gains most and expels its neighbours. These are then *tabu*:
    they may not return for a few steps. The numbers, uniform in [0, 1), break ties and draw how
    many steps that is.
    """
    cdef Py_ssize_t n = adjacency.shape[0]
    cdef Py_ssize_t step, i, u, v, entering
    best = np.array(start)
    cdef uint8_t[::1] best_set = best
    cdef uint8_t[::1] inside = np.array(start)
    # The weight of each vertex, less that of the neighbours that it would expel.
    cdef double[::1] gain = np.array(weights)
    cdef int64_t[::1] tabu_until = np.zeros(n, dtype=np.int64)
    cdef double total = 0
    cdef double best_total, best_gain
    with nogil:
        for v in range(n):
            if inside[v]:
                total += weights[v]
                _charge_neighbours(adjacency, gain, v, weights[v])
        best_total = total
        for step in range(noise.shape[0]):
            # The scan starts at a random vertex, which breaks ties.
            v = <Py_ssize_t>(noise[step] * n)
            entering = -1
            best_gain = -INFINITY
            if _is_forced_move(step) and not inside[v]:
                entering = v
                best_gain = INFINITY
            for i in range(n):
                v = v + 1 if v + 1 < n else 0
                if gain[v] > best_gain and not inside[v] and tabu_until[v] <= step:
                    entering = v
                    best_gain = gain[v]
            if entering < 0:
                continue
            total += gain[entering]
            for u in range(n):
                if inside[u] & adjacency[entering, u]:
                    inside[u] = 0
                    # Later digits of the random number choose between 3 and 10 steps.
                    tabu_until[u] = step + 3 + <int64_t>(noise[step] * 1e6) % 8
                    _charge_neighbours(adjacency, gain, u, -weights[u])
            inside[entering] = 1
            _charge_neighbours(adjacency, gain, entering, weights[entering])
            # Rounding errors add up in the total, and must not count as an improvement.
            if total > best_total * (1 + 1e-12):
                best_total = total
                best_set[:] = inside
    return best


cdef inline bint _is_forced_move(Py_ssize_t step) noexcept nogil:
    """Tell whether a step takes a random vertex, whatever it gains. This breaks cycles."""
    return step % 64 == 63


cdef inline void _charge_neighbours(
    const uint8_t[:, ::1] adjacency, double[::1] gain, Py_ssize_t vertex, double amount
) noexcept nogil:
    cdef Py_ssize_t u
    for u in range(adjacency.shape[0]):
        gain[u] -= amount * adjacency[vertex, u]


def flip(
    const double[:, ::1] Q,
    const uint8_t[:, ::1] adjacency,
    const uint8_t[::1] start,
    const double[::1] noise,
):
    """Return the stable set s with the largest sᵀQs on a walk like that of `improve`.

    A step flips the variable that gains most. Flipping it back is then tabu for a while, unless
    that gives the best value so far. Q is symmetric.
    """
    cdef Py_ssize_t n = Q.shape[0]
    cdef Py_ssize_t step, i, v, chosen
    best = np.array(start)
    cdef uint8_t[::1] best_set = best
    cdef uint8_t[::1] inside = np.zeros(n, dtype=np.uint8)
    # What each variable adds by being 1, given the others.
    cdef double[::1] worth = np.array(np.diagonal(Q))
    # How many neighbours of each variable are 1, and so keep it at 0.
    cdef int[::1] conflicts = np.zeros(n, dtype=np.intc)
    cdef int64_t[::1] tabu_until = np.zeros(n, dtype=np.int64)
    # A flip is tabu for the least number of steps, and a random number below the spread on top.
    cdef int64_t least_tabu_steps = 2 + n // 50
    cdef int64_t tabu_spread = 2 + n // 8
    cdef double rounding_error = 1e-12 * np.abs(Q).max()
    cdef double total = 0
    cdef double best_total, best_gain, gain
    with nogil:
        for v in range(n):
            if start[v]:
                total += _toggle(Q, adjacency, inside, worth, conflicts, v)
        best_total = total
        for step in range(noise.shape[0]):
            v = <Py_ssize_t>(noise[step] * n)
            chosen = -1
            best_gain = -INFINITY
            if _is_forced_move(step) and not conflicts[v]:
                chosen = v
                best_gain = INFINITY
            for i in range(n):
                v = v + 1 if v + 1 < n else 0
                gain = (1 - 2 * inside[v]) * worth[v]
                if gain > best_gain and not conflicts[v]:
                    if tabu_until[v] <= step or total + gain > best_total + rounding_error:
                        chosen = v
                        best_gain = gain
            if chosen < 0:
                continue
            total += _toggle(Q, adjacency, inside, worth, conflicts, chosen)
            tabu_until[chosen] = step + least_tabu_steps + <int64_t>(noise[step] * 1e9) % tabu_spread
            if total > best_total + rounding_error:
                best_total = total
                best_set[:] = inside
    return best


cdef inline double _toggle(
    const double[:, ::1] Q,
    const uint8_t[:, ::1] adjacency,
    uint8_t[::1] inside,
    double[::1] worth,
    int[::1] conflicts,
    Py_ssize_t v,
) noexcept nogil:
    """Flip a variable, and return the gain."""
    cdef int sign = 1 - 2 * inside[v]
    cdef double own = worth[v]
    cdef Py_ssize_t u
    inside[v] ^= 1
    for u in range(Q.shape[0]):
        worth[u] += 2 * sign * Q[v, u]
    for u in range(Q.shape[0]):
        conflicts[u] += sign * adjacency[v, u]
    worth[v] = own  # What a variable adds does not depend on its own value.
    return sign * own
