# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Heuristics for an order of elimination: minimum degree, minimum fill, and a sweep.

A graph is given by two arrays: the neighbours of v are ``neighbours[starts[v]:starts[v + 1]]``.
Ties go to the lowest vertex, so the order within a component does not depend on the others.
"""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport UINT64_MAX, int32_t, int64_t, uint8_t, uint32_t, uint64_t

import numpy as np

cdef enum:
    # The deadline is looked at after this many vertices, which also lets signals through.
    VERTICES_PER_POLL = 4096
    # No caller may allow a larger width.
    MOST_WIDTH = 31


def adjacency_lists(Py_ssize_t n, const int64_t[:, :] links):
    """Return ``starts`` and ``neighbours`` for the graph whose edges are the links."""
    starts = np.zeros(n + 1, dtype=np.int64)
    np.cumsum(np.bincount(np.ravel(links), minlength=n), out=starts[1:])
    cdef int64_t[::1] next_free = starts.copy()
    cdef int32_t[::1] neighbours = np.empty(2 * links.shape[0], dtype=np.int32)
    cdef Py_ssize_t link, end, v
    for link in range(links.shape[0]):
        for end in range(2):
            v = links[link, end]
            neighbours[next_free[v]] = links[link, 1 - end]
            next_free[v] += 1
    return starts, np.asarray(neighbours)


# ---- The vertex with the lowest score ------------------------------------------------------------


@cython.final
cdef class _Queue:
    """A priority queue of vertices, as a binary tree in which each node has the least key below it.

    A key has the score in its upper half, and the vertex in its lower half.
    """

    cdef Py_ssize_t n
    cdef uint64_t[::1] keys

    def __init__(self, Py_ssize_t n):
        self.n = n
        self.keys = np.full(2 * n + 2, UINT64_MAX, dtype=np.uint64)

    cdef inline void put(self, Py_ssize_t v, uint64_t score) noexcept:
        self._set_key(v, score << 32 | <uint64_t>v)

    cdef inline void remove(self, Py_ssize_t v) noexcept:
        self._set_key(v, UINT64_MAX)

    cdef inline Py_ssize_t first(self) noexcept:
        """Return the vertex with the lowest score, or -1 if the queue is empty."""
        if self.keys[1] == UINT64_MAX:
            return -1
        return <uint32_t>self.keys[1]

    cdef void _set_key(self, Py_ssize_t v, uint64_t key) noexcept:
        cdef Py_ssize_t node = self.n + v
        while node and self.keys[node] != key:
            self.keys[node] = key
            key = min(key, self.keys[node ^ 1])
            node >>= 1


# ---- Minimum degree and minimum fill -------------------------------------------------------------


cdef struct Neighbourhood:
    # A hash set with linear probing. A slot holds a vertex plus 1, or 0 if it is empty.
    int32_t* slots
    # The number of slots, which is a power of two.
    uint32_t capacity
    # The slots that are not empty. Some may hold vertices that have been eliminated.
    uint32_t used
    # The neighbours that have not been eliminated.
    uint32_t degree


cdef inline int32_t* _slot_of(Neighbourhood* around, int32_t v) noexcept:
    """Return the slot that holds a vertex, or else the empty one in which it belongs."""
    cdef uint32_t hashed = <uint32_t>v * 2654435769U  # Knuth's multiplicative hash
    cdef uint32_t slot = (<uint64_t>hashed * around.capacity) >> 32
    while around.slots[slot] and around.slots[slot] != v + 1:
        slot = (slot + 1) & (around.capacity - 1)
    return around.slots + slot


@cython.final
cdef class _ShrinkingGraph:
    """A graph in which eliminating a vertex joins all of its neighbours to each other."""

    cdef Py_ssize_t n
    cdef Neighbourhood* around
    cdef uint8_t[::1] is_eliminated

    def __init__(self, const int64_t[::1] starts, const int32_t[::1] neighbours):
        cdef Py_ssize_t n = starts.shape[0] - 1
        cdef Py_ssize_t v, k
        self.is_eliminated = np.zeros(n, dtype=np.uint8)
        self.around = <Neighbourhood*>PyMem_Calloc(n + 1, sizeof(Neighbourhood))
        if not self.around:
            raise MemoryError
        self.n = n
        for v in range(n):
            self._rebuild(v, starts[v + 1] - starts[v])
            for k in range(starts[v], starts[v + 1]):
                self._add_neighbour(v, neighbours[k])

    def __dealloc__(self):
        cdef Py_ssize_t v
        for v in range(self.n):
            PyMem_Free(self.around[v].slots)
        PyMem_Free(self.around)

    cdef int list_neighbours(self, Py_ssize_t v, int32_t* found) except -1:
        """Write the neighbours of a vertex to ``found``, and return their number."""
        cdef Neighbourhood* around = self.around + v
        cdef int count = 0
        cdef uint32_t slot
        if around.capacity > 16 * (around.degree + 1):
            self._rebuild(v, around.degree)  # A former hub would be slow to list again and again.
        for slot in range(around.capacity):
            if around.slots[slot] and not self.is_eliminated[around.slots[slot] - 1]:
                found[count] = around.slots[slot] - 1
                count += 1
        return count

    cdef int fill(self, Py_ssize_t v) except -1:
        """Return the number of edges that eliminating a vertex would add."""
        cdef int32_t[MOST_WIDTH] scope
        cdef int width = self.list_neighbours(v, scope)
        cdef int missing = 0
        cdef int i, j
        for i in range(width):
            for j in range(i):
                missing += not _slot_of(self.around + scope[i], scope[j])[0]
        return missing

    cdef int eliminate(self, Py_ssize_t v, int32_t* scope) except -1:
        """Eliminate a vertex. Write its neighbours to ``scope``, and return their number."""
        cdef int width = self.list_neighbours(v, scope)
        cdef int i, j
        self.is_eliminated[v] = True
        PyMem_Free(self.around[v].slots)
        self.around[v].slots = NULL
        for i in range(width):
            self.around[scope[i]].degree -= 1
            for j in range(i):
                if not _slot_of(self.around + scope[i], scope[j])[0]:
                    self._add_neighbour(scope[i], scope[j])
                    self._add_neighbour(scope[j], scope[i])
        return width

    cdef inline int _add_neighbour(self, Py_ssize_t v, int32_t new) except -1:
        cdef Neighbourhood* around = self.around + v
        if 4 * (<uint64_t>around.used + 1) > 3 * <uint64_t>around.capacity:
            self._rebuild(v, around.degree + 1)
        _slot_of(around, new)[0] = new + 1
        around.used += 1
        around.degree += 1
        return 0

    cdef int _rebuild(self, Py_ssize_t v, uint64_t degree) except -1:
        """Give a vertex a new hash set, without eliminated vertices and with room for a degree."""
        cdef Neighbourhood old = self.around[v]
        cdef Neighbourhood new = Neighbourhood(NULL, 4, old.degree, old.degree)
        cdef uint32_t slot
        while new.capacity < 2 * degree:
            new.capacity *= 2
        new.slots = <int32_t*>PyMem_Calloc(new.capacity, sizeof(int32_t))
        if not new.slots:
            raise MemoryError
        for slot in range(old.capacity):
            if old.slots[slot] and not self.is_eliminated[old.slots[slot] - 1]:
                _slot_of(&new, old.slots[slot] - 1)[0] = old.slots[slot]
        PyMem_Free(old.slots)
        self.around[v] = new
        return 0


def greedy_order(
    const int64_t[::1] starts, const int32_t[::1] neighbours, int most_width, bint by_fill, deadline
):
    """Return the vertices that can be eliminated, each when it has the least degree or fill.

    The *fill* of a vertex is the number of edges that its elimination adds. The order ends when
    every degree exceeds ``most_width``, or at the deadline.
    """
    assert most_width <= MOST_WIDTH
    cdef Py_ssize_t n = starts.shape[0] - 1
    cdef _ShrinkingGraph graph = _ShrinkingGraph(starts, neighbours)
    cdef _Queue queue = _Queue(n)
    cdef int64_t[::1] order = np.empty(n, dtype=np.int64)
    cdef int32_t[MOST_WIDTH] scope
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t v, i
    for v in range(n):
        _rate(graph, queue, v, most_width, by_fill)
    while queue.first() >= 0:
        v = queue.first()
        queue.remove(v)
        order[count] = v
        count += 1
        # The fill of other vertices can fall too. Finding those would take longer than it is worth.
        for i in range(graph.eliminate(v, scope)):
            _rate(graph, queue, scope[i], most_width, by_fill)
        if count % VERTICES_PER_POLL == 0 and deadline.has_passed():
            break
    return np.asarray(order)[:count]


cdef inline int _rate(
    _ShrinkingGraph graph, _Queue queue, Py_ssize_t v, uint32_t most_width, bint by_fill
) except -1:
    """Bring the score of a vertex up to date. Among equal fills, the lower degree comes first."""
    cdef uint32_t degree = graph.around[v].degree
    if degree > most_width:
        queue.remove(v)
    elif by_fill:
        queue.put(v, graph.fill(v) * (MOST_WIDTH + 1) + degree)
    else:
        queue.put(v, degree)
    return 0


# ---- The sweep -----------------------------------------------------------------------------------


def sweep_order(const int64_t[::1] starts, const int32_t[::1] neighbours, int most_width):
    """Return the vertices by their distance from one end of the graph, as Cuthill and McKee do.

    The *front* consists of the vertices that have an eliminated neighbour. Among vertices of equal
    distance, the next is the one that adds the fewest to the front, which is King's rule. A *hub*,
    whose degree exceeds ``most_width``, would make all distances short, and so it is left out.
    """
    assert most_width <= MOST_WIDTH
    cdef Py_ssize_t n = starts.shape[0] - 1
    is_hub = (np.diff(starts) > most_width).view(np.uint8)
    cdef int32_t[::1] distance = _distances_from_periphery(starts, neighbours, is_hub)
    cdef uint8_t[::1] is_waiting = 1 - is_hub
    cdef uint8_t[::1] has_entered_front = is_hub.copy()
    # The distance is the leading part of a score. The rest counts the neighbours beyond the front.
    cdef uint64_t[::1] score = np.zeros(n, dtype=np.uint64)
    cdef _Queue queue = _Queue(n)
    cdef int64_t[::1] order = np.empty(n, dtype=np.int64)
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t v, u, w, k, j
    for v in range(n):
        has_entered_front[v] |= distance[v] == 0
    for v in range(n):
        if is_waiting[v]:
            score[v] = <uint64_t>distance[v] * (MOST_WIDTH + 1)
            for k in range(starts[v], starts[v + 1]):
                score[v] += not has_entered_front[neighbours[k]]
            if has_entered_front[v]:
                queue.put(v, score[v])

    while queue.first() >= 0:
        v = queue.first()
        queue.remove(v)
        is_waiting[v] = False
        order[count] = v
        count += 1
        for k in range(starts[v], starts[v + 1]):
            u = neighbours[k]
            if has_entered_front[u]:
                continue
            has_entered_front[u] = True
            queue.put(u, score[u])
            for j in range(starts[u], starts[u + 1]):
                w = neighbours[j]
                score[w] -= is_waiting[w]
                if is_waiting[w] and has_entered_front[w]:
                    queue.put(w, score[w])
    return np.asarray(order)[:count]


cdef int32_t[::1] _distances_from_periphery(
    const int64_t[::1] starts, const int32_t[::1] neighbours, const uint8_t[::1] is_hub
):
    """Return each vertex's distance from an outermost vertex of its component, without the hubs."""
    cdef Py_ssize_t n = starts.shape[0] - 1
    cdef int32_t[::1] distance = np.full(n, -1, dtype=np.int32)
    cdef int32_t[::1] reached = np.empty(n, dtype=np.int32)
    cdef Py_ssize_t v, count, k, _
    for v in range(n):
        if is_hub[v] or distance[v] >= 0:
            continue
        count = _breadth_first(starts, neighbours, is_hub, v, distance, reached)
        # Each further search begins at the vertex that the one before it reached last.
        for _ in range(2):
            for k in range(count):
                distance[reached[k]] = -1
            _breadth_first(starts, neighbours, is_hub, reached[count - 1], distance, reached)
    return distance


def first_in_component(const int64_t[::1] starts, const int32_t[::1] neighbours):
    """Return the lowest vertex in each vertex's component. SciPy is far slower on a small graph."""
    cdef Py_ssize_t n = starts.shape[0] - 1
    cdef uint8_t[::1] no_hubs = np.zeros(n, dtype=np.uint8)
    cdef int32_t[::1] distance = np.full(n, -1, dtype=np.int32)
    cdef int32_t[::1] reached = np.empty(n, dtype=np.int32)
    cdef int64_t[::1] first = np.empty(n, dtype=np.int64)
    cdef Py_ssize_t v, k
    for v in range(n):
        if distance[v] < 0:
            for k in range(_breadth_first(starts, neighbours, no_hubs, v, distance, reached)):
                first[reached[k]] = v
    return np.asarray(first)


cdef Py_ssize_t _breadth_first(
    const int64_t[::1] starts,
    const int32_t[::1] neighbours,
    const uint8_t[::1] is_hub,
    int32_t source,
    int32_t[::1] distance,
    int32_t[::1] reached,
) noexcept:
    """Set the distances from a source, which were -1. List those vertices, and count them."""
    cdef Py_ssize_t count = 1
    cdef Py_ssize_t done = 0
    cdef Py_ssize_t v, u, k
    reached[0] = source
    distance[source] = 0
    while done < count:
        v = reached[done]
        done += 1
        for k in range(starts[v], starts[v + 1]):
            u = neighbours[k]
            if distance[u] < 0 and not is_hub[u]:
                distance[u] = distance[v] + 1
                reached[count] = u
                count += 1
    return count
