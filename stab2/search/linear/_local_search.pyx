# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Solutions on a sparse graph: rounding along a spanning forest, and simulated annealing.

A graph is given as in `stab2.presolve.adjacency.Adjacency`. A *sweep* offers a move to each vertex
in turn. The move is made if it loses no more than that vertex's entry of ``allowances``.
"""

from libc.stdint cimport int64_t, uint8_t

import numpy as np


def cut_along_forest(Py_ssize_t n, const int64_t[:, ::1] pairs, const uint8_t[::1] is_cut):
    """Return the cut that treats each pair as ``is_cut`` says, unless earlier ones decide it."""
    cdef int64_t[::1] parent = np.arange(n, dtype=np.int64)
    # Whether a vertex lies opposite to its parent.
    cdef uint8_t[::1] is_opposite = np.zeros(n, dtype=np.uint8)
    sides = np.zeros(n, dtype=np.uint8)
    cdef uint8_t[::1] side = sides
    cdef int64_t k, first_root, second_root
    cdef uint8_t parity
    with nogil:
        for k in range(pairs.shape[0]):
            parity = is_cut[k]
            first_root = _root(parent, is_opposite, pairs[k, 0], &parity)
            second_root = _root(parent, is_opposite, pairs[k, 1], &parity)
            if first_root != second_root:
                parent[second_root] = first_root
                is_opposite[second_root] = parity
        for k in range(n):
            _root(parent, is_opposite, k, &side[k])
    return sides.view(bool)


cdef inline int64_t _root(
    int64_t[::1] parent, uint8_t[::1] is_opposite, int64_t v, uint8_t* parity
) noexcept nogil:
    """Return the root of v, and switch the ``parity`` if v lies opposite to it."""
    while parent[v] != v:
        # Skipping the parent halves the path for the next time.
        is_opposite[v] ^= is_opposite[parent[v]]
        parent[v] = parent[parent[v]]
        parity[0] ^= is_opposite[v]
        v = parent[v]
    return v


def sweep_cut(
    const int64_t[::1] starts,
    const int64_t[::1] heads,
    const double[::1] arc_gains,
    const double[:, ::1] allowances,
    uint8_t[::1] side,
):
    """Make a sweep for each row of ``allowances``. A move takes a vertex to the other side."""
    cdef int64_t sweep, v, arc
    cdef double loss
    with nogil:
        for sweep in range(allowances.shape[0]):
            for v in range(side.shape[0]):
                loss = 0
                for arc in range(starts[v], starts[v + 1]):
                    loss += arc_gains[arc] * (2 * (side[v] ^ side[heads[arc]]) - 1)
                side[v] ^= loss <= allowances[sweep, v]


def sweep_stable_set(
    const int64_t[::1] starts,
    const int64_t[::1] heads,
    const double[::1] weights,
    const double[:, ::1] allowances,
    uint8_t[::1] is_inside,
):
    """Make a sweep for each row of ``allowances``. A vertex moves in and expels its neighbours."""
    cdef int64_t sweep, v, arc
    cdef double loss
    with nogil:
        for sweep in range(allowances.shape[0]):
            for v in range(is_inside.shape[0]):
                if is_inside[v]:
                    continue
                loss = -weights[v]
                for arc in range(starts[v], starts[v + 1]):
                    loss += weights[heads[arc]] * is_inside[heads[arc]]
                if loss <= allowances[sweep, v]:
                    is_inside[v] = True
                    for arc in range(starts[v], starts[v + 1]):
                        is_inside[heads[arc]] = False


def greedy_stable_set(
    const int64_t[::1] starts, const int64_t[::1] heads, const int64_t[::1] order
):
    """Return the stable set that takes each vertex of the ``order`` if it can."""
    chosen = np.zeros(starts.shape[0] - 1, dtype=np.uint8)
    cdef uint8_t[::1] is_inside = chosen
    cdef uint8_t[::1] is_blocked = np.zeros_like(chosen)
    cdef int64_t k, v, arc
    with nogil:
        for k in range(order.shape[0]):
            v = order[k]
            if not is_blocked[v]:
                is_inside[v] = True
                for arc in range(starts[v], starts[v + 1]):
                    is_blocked[heads[arc]] = True
    return chosen.view(bool)
