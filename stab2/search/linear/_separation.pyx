# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Finding violated inequalities in a sparse graph: odd cycles by shortest paths, and cliques.

A graph is given as in `stab2.presolve.adjacency.Adjacency`.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t

import numpy as np

# Two vertices that are closer than this lie on the same short walks, or nearly so.
cdef double NEGLIGIBLE_DISTANCE = 1e-3
# A cycle with more steps takes long to find, so its vertices need no searches of their own.
cdef Py_ssize_t LONG_CYCLE = 24

# The values of `OddPaths.heap_place` for a state that is not in the heap.
cdef enum:
    UNSEEN = -1
    SETTLED = -2


cdef class OddPaths:
    """Dijkstra's method on the *states* 2 v + p: at the vertex v, after p marked steps modulo 2.

    Two paths from the source that reach one vertex with different parities form an odd closed walk.
    So it is enough to search up to half of the length that such a walk may have.
    """

    cdef const int64_t[::1] starts
    cdef const int64_t[::1] heads
    # The length of each arc as a plain step, and as a marked one.
    cdef const double[:, ::1] arc_lengths
    cdef double[::1] distance
    cdef int64_t[::1] previous
    cdef int64_t[::1] depth
    # A binary heap of states by their distance, and the place of each state in it.
    cdef int64_t[::1] heap
    cdef int64_t[::1] heap_place
    cdef Py_ssize_t heap_size
    # The states that the present search has reached, so that only those have to be reset.
    cdef int64_t[::1] seen
    cdef Py_ssize_t seen_count
    # The vertices from which a search would give nothing new.
    cdef uint8_t[::1] is_spared
    # The cycles so far, as in `inequalities.Inequalities`.
    cdef list lengths
    cdef list vertices
    cdef list marks

    def __init__(self, starts, heads, arc_lengths):
        states = 2 * (len(starts) - 1)
        self.starts = starts
        self.heads = heads
        self.arc_lengths = arc_lengths
        self.distance = np.full(states, INFINITY)
        self.previous = np.empty(states, dtype=np.int64)
        self.depth = np.empty(states, dtype=np.int64)
        self.heap = np.empty(states, dtype=np.int64)
        self.heap_place = np.full(states, UNSEEN, dtype=np.int64)
        self.seen = np.empty(states, dtype=np.int64)
        self.is_spared = np.zeros(states // 2, dtype=np.uint8)
        self.lengths = []
        self.vertices = []
        self.marks = []

    cdef void search(self, int64_t source, double limit, int64_t reach, int64_t wanted):
        """Add up to ``wanted`` cycles below the ``limit``, from the nearest ``reach`` states."""
        cdef int64_t state, arc, mark, target, degree
        cdef double length
        cdef Py_ssize_t cycles_before = len(self.lengths)
        self.reset()
        self.reach_state(2 * source, 2 * source, 0)
        self.depth[2 * source] = 0
        while self.heap_size and wanted > 0:
            state = self.pop_nearest()
            degree = self.starts[state // 2 + 1] - self.starts[state // 2]
            # A hub counts for several vertices, or each search would run through all of its arcs.
            reach -= 1 + degree // 16
            if reach < 0:
                self.spare_near_source(self.depth[state] // 2)
                return
            for arc in range(self.starts[state // 2], self.starts[state // 2 + 1]):
                for mark in range(2):
                    target = 2 * self.heads[arc] + ((state & 1) ^ mark)
                    length = self.distance[state] + self.arc_lengths[arc, mark]
                    if self.heap_place[target ^ 1] == SETTLED:
                        if wanted > 0 and length + self.distance[target ^ 1] < limit:
                            wanted -= self.add_cycle(state, target ^ 1)
                    elif 2 * length < limit and length < self.distance[target]:
                        self.reach_state(target, state, length)
        if len(self.lengths) == cycles_before:
            self.spare_near_source(self.seen_count)

    cdef void spare_near_source(self, int64_t steps) noexcept:
        """Spare the vertices at a negligible distance from the source, within so many steps.

        A search from them would be much the same. They are many, as most of a point is integral.
        """
        cdef Py_ssize_t k
        cdef int64_t state
        for k in range(self.seen_count):
            state = self.seen[k]
            if self.distance[state] < NEGLIGIBLE_DISTANCE and self.depth[state] <= steps:
                self.is_spared[state // 2] = True

    cdef bint add_cycle(self, int64_t first, int64_t last) except -1:
        """Join the paths to two states by a step, without their common beginning.

        Return False if that leaves no cycle.
        """
        cdef list way_out = []
        cdef list way_back = []
        cdef int64_t state
        while first != last:
            if self.depth[first] >= self.depth[last]:
                way_out.append(first)
                first = self.previous[first]
            else:
                way_back.append(last)
                last = self.previous[last]
        if len(way_out) + len(way_back) < 2:
            return False
        # The vertices that are closer to the source than the cycle is would find the same one.
        self.spare_near_source(self.depth[first] - 1)
        cdef bint is_long = len(way_out) + len(way_back) > LONG_CYCLE
        # On the way back, the parity is the opposite of that on the path from the source.
        way_out.append(first)
        way_out.reverse()
        for state in way_back:
            way_out.append(state ^ 1)
        way_out.append(first ^ 1)
        self.lengths.append(len(way_out) - 1)
        for place in range(len(way_out) - 1):
            state = way_out[place]
            self.vertices.append(state // 2)
            self.is_spared[state // 2] |= is_long
            self.marks.append((state ^ <int64_t>way_out[place + 1]) & 1)
        return True

    cdef void reset(self) noexcept:
        cdef Py_ssize_t k
        for k in range(self.seen_count):
            self.distance[self.seen[k]] = INFINITY
            self.heap_place[self.seen[k]] = UNSEEN
        self.seen_count = 0
        self.heap_size = 0

    cdef void reach_state(self, int64_t state, int64_t previous, double length) noexcept:
        """Note a shorter path to a state, and move that state up the heap."""
        cdef Py_ssize_t place = self.heap_place[state]
        if place == UNSEEN:
            self.seen[self.seen_count] = state
            self.seen_count += 1
            place = self.heap_size
            self.heap_size += 1
        self.distance[state] = length
        self.previous[state] = previous
        self.depth[state] = self.depth[previous] + 1
        while place and self.distance[self.heap[(place - 1) // 2]] > length:
            self.put(self.heap[(place - 1) // 2], place)
            place = (place - 1) // 2
        self.put(state, place)

    cdef int64_t pop_nearest(self) noexcept:
        """Settle the nearest state in the heap, and return it."""
        cdef int64_t nearest = self.heap[0]
        cdef Py_ssize_t place = 0
        cdef Py_ssize_t child = 1
        self.heap_size -= 1
        cdef int64_t moved = self.heap[self.heap_size]
        while child < self.heap_size:
            if child + 1 < self.heap_size:
                child += self.distance[self.heap[child + 1]] < self.distance[self.heap[child]]
            if self.distance[self.heap[child]] >= self.distance[moved]:
                break
            self.put(self.heap[child], place)
            place = child
            child = 2 * place + 1
        self.put(moved, place)
        self.heap_place[nearest] = SETTLED
        return nearest

    cdef inline void put(self, int64_t state, Py_ssize_t place) noexcept:
        self.heap[place] = state
        self.heap_place[state] = place


def short_odd_cycles(
    starts,
    heads,
    arc_lengths,
    const int64_t[::1] sources,
    double limit,
    int64_t visits,
    int64_t least_reach,
    int64_t cycles_per_source,
    is_time_up,
):
    """Return odd closed walks below the ``limit``, as their lengths, vertices and marks.

    Each search may visit a part of the states that are left of all ``visits``, and at least
    ``least_reach``. So a few searches can go around the whole graph, but not all.
    """
    cdef OddPaths paths = OddPaths(starts, heads, arc_lengths)
    cdef Py_ssize_t k
    for k in range(sources.shape[0]):
        if k % 64 == 0 and is_time_up():
            break
        if not paths.is_spared[sources[k]]:
            paths.search(sources[k], limit, max(visits // 16, least_reach), cycles_per_source)
            visits -= paths.seen_count
    return (
        np.array(paths.lengths, dtype=np.int64),
        np.array(paths.vertices, dtype=np.int64),
        np.array(paths.marks, dtype=bool),
    )


def heavy_cliques(
    const int64_t[::1] starts,
    const int64_t[::1] heads,
    const int64_t[::1] edge_numbers,
    const double[::1] x,
    double limit,
):
    """Return maximal cliques whose x add up to more than the ``limit``, as lengths and vertices.

    One is grown from each edge that lies in no earlier result, by the vertices with the largest x.
    """
    cdef Py_ssize_t n = starts.shape[0] - 1
    cdef uint8_t[::1] is_covered = np.zeros(heads.shape[0] // 2, dtype=np.uint8)
    # For each vertex, to how many members of the growing clique it is adjacent.
    cdef int64_t[::1] adjacent_members = np.zeros(n, dtype=np.int64)
    cdef uint8_t[::1] is_member = np.zeros(n, dtype=np.uint8)
    cdef int64_t[::1] members = np.empty(n, dtype=np.int64)
    cdef int64_t first, seed, entering, size, arc, k, member
    cdef double total
    cdef list lengths = []
    cdef list vertices = []
    for first in range(n):
        PyErr_CheckSignals()
        # The first vertex stays in place for all of its edges, so a hub is not scanned for each.
        members[0] = first
        is_member[first] = True
        _count_member(starts, heads, adjacent_members, first, 1)
        for seed in range(starts[first], starts[first + 1]):
            entering = heads[seed]
            if is_covered[edge_numbers[seed]] or x[first] + x[entering] <= 0:
                continue
            if starts[entering + 1] - starts[entering] > starts[first + 1] - starts[first]:
                continue
            size = 1
            total = x[first]
            while entering >= 0:
                member = entering
                members[size] = member
                is_member[member] = True
                size += 1
                total += x[member]
                entering = -1
                for arc in range(starts[member], starts[member + 1]):
                    k = heads[arc]
                    adjacent_members[k] += 1
                    if adjacent_members[k] == size and (entering < 0 or x[k] > x[entering]):
                        entering = k
            if total > limit:
                lengths.append(size)
                for k in range(size):
                    vertices.append(members[k])
                for k in range(1, size):
                    for arc in range(starts[members[k]], starts[members[k] + 1]):
                        is_covered[edge_numbers[arc]] |= is_member[heads[arc]]
            for k in range(1, size):
                is_member[members[k]] = False
                _count_member(starts, heads, adjacent_members, members[k], -1)
        is_member[first] = False
        _count_member(starts, heads, adjacent_members, first, -1)
    return np.array(lengths, dtype=np.int64), np.array(vertices, dtype=np.int64)


def cover_greedily(const int64_t[::1] lengths, const int64_t[::1] vertices, weights):
    """Return a multiplier for each clique in turn, which is taken off the weights of its vertices.

    It is the second largest of the weights that are left there. No other lowers the bound more.
    """
    cdef double[::1] left = np.maximum(weights, 0)
    result = np.zeros(lengths.shape[0])
    cdef double[::1] multipliers = result
    cdef Py_ssize_t clique, k
    cdef Py_ssize_t start = 0
    cdef double largest, second
    for clique in range(lengths.shape[0]):
        largest = 0
        second = 0
        for k in range(start, start + lengths[clique]):
            second = max(second, min(largest, left[vertices[k]]))
            largest = max(largest, left[vertices[k]])
        for k in range(start, start + lengths[clique]):
            left[vertices[k]] = max(left[vertices[k]] - second, 0)
        multipliers[clique] = second
        start += lengths[clique]
    return result


cdef inline void _count_member(
    const int64_t[::1] starts,
    const int64_t[::1] heads,
    int64_t[::1] adjacent_members,
    int64_t member,
    int64_t change,
) noexcept:
    cdef int64_t arc
    for arc in range(starts[member], starts[member + 1]):
        adjacent_members[heads[arc]] += change
