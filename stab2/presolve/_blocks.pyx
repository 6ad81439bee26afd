# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The blocks of a graph, by the depth-first search of Hopcroft and Tarjan."""

from libc.stdint cimport int64_t

import numpy as np


def label_blocks(const int64_t[::1] starts, const int64_t[::1] heads):
    """Return the first block of each vertex, and for each block the vertex at which it hangs.

    The arcs from v are ``starts[v]`` to ``starts[v + 1]`` - 1, and lead to the ``heads``. A block
    consists of the vertices whose first block it is, and of the one at which it hangs, which lies
    in an earlier block. The root of each component is a block of its own, and hangs at -1.
    """
    cdef Py_ssize_t n = starts.shape[0] - 1
    cdef Py_ssize_t root, v, u, time
    cdef Py_ssize_t count = 0
    cdef int64_t[::1] next_arcs = np.array(starts)
    cdef int64_t[::1] parents = np.full(n, -1, dtype=np.int64)
    # The vertices in the order of their visits, and the place of each in that order.
    cdef int64_t[::1] visited = np.empty(n, dtype=np.int64)
    cdef int64_t[::1] times = np.full(n, -1, dtype=np.int64)
    # The earliest time of a neighbour of the subtree below each vertex.
    cdef int64_t[::1] earliest = np.empty(n, dtype=np.int64)
    cdef int64_t[::1] blocks = np.empty(n, dtype=np.int64)
    cdef int64_t[::1] hinges = np.empty(n, dtype=np.int64)

    time = 0
    for root in range(n):
        v = root if times[root] < 0 else -1
        while v >= 0:
            if times[v] < 0:
                visited[time] = v
                times[v] = time
                earliest[v] = time
                time += 1
            if next_arcs[v] == starts[v + 1]:
                u = parents[v]
                if u >= 0:
                    earliest[u] = min(earliest[u], earliest[v])
                v = u
                continue
            u = heads[next_arcs[v]]
            next_arcs[v] += 1
            if times[u] < 0:
                parents[u] = v
                v = u
            else:
                earliest[v] = min(earliest[v], times[u])

    for time in range(n):
        v = visited[time]
        u = parents[v]
        if u >= 0 and earliest[v] < times[u]:
            blocks[v] = blocks[u]
        else:
            blocks[v] = count
            hinges[count] = u
            count += 1
    return np.asarray(blocks), np.asarray(hinges)[:count]
