# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""A largest flow from one copy of a graph's vertices to another.

Each vertex v is two *nodes*: a sender with the number v, and a receiver with the number n + v. A
sender may send any amount to the receivers of its neighbours. The *slack* of a node is its weight
less the flow through it, and may be negative on the way. A sender with slack has an *excess*, and
so has a receiver with negative slack. The opposite is a *deficit*.

A *wave* moves all excesses along shortest paths towards the deficits, or the other way round. The
two directions take turns. With one alone, as in the push-relabel method, a large excess would need
a wave for each small deficit on a long path.

The amounts are Python's integers, so nothing overflows. scipy's flows have only 32 bits, and cannot
be stopped at a deadline.
"""

cimport cython
from libc.stdint cimport int8_t, int64_t, uint8_t

import numpy as np

cdef enum:
    EXCESS = 1
    UNREACHED = -1


@cython.final
cdef class Pseudoflow:
    """A flow on its way to a largest one, in which no node's flow exceeds its weight.

    The arcs from v are ``starts[v]`` to ``starts[v + 1]`` - 1, and lead to the ``heads``. Each has
    its reverse at ``opposite``.
    """

    #: What each arc carries from the sender of its tail to the receiver of its head.
    cdef readonly list amounts
    cdef readonly list slacks
    cdef Py_ssize_t n
    cdef const int64_t[::1] starts
    cdef const int64_t[::1] heads
    cdef const int64_t[::1] opposite
    # Whether each amount is positive.
    cdef uint8_t[::1] is_used
    # For each node EXCESS, its negative for a deficit, or 0.
    cdef int8_t[::1] imbalances
    # The imbalance that the next wave moves.
    cdef int moving
    # For each node its distance to the other imbalance, and the nodes in the order of those.
    cdef int64_t[::1] distances
    cdef int64_t[::1] order

    def __init__(self, starts, heads, opposite, list weights):
        self.n = len(weights)
        self.starts = starts
        self.heads = heads
        self.opposite = opposite
        self.amounts = [0] * len(heads)
        self.slacks = weights + weights
        self.is_used = np.zeros(len(heads), dtype=np.uint8)
        self.imbalances = np.empty(2 * self.n, dtype=np.int8)
        self.moving = EXCESS
        self.distances = np.empty(2 * self.n, dtype=np.int64)
        self.order = np.empty(2 * self.n, dtype=np.int64)
        for node in range(2 * self.n):
            self.set_slack(node, self.slacks[node])

    def advance(self):
        """Run one wave, which takes linear time. Tell whether the flow is complete."""
        cdef Py_ssize_t place, node
        cdef bint has_moved = False
        cdef bint has_arrived = False
        for place in reversed(range(self.measure_distances())):
            node = self.order[place]
            if self.imbalances[node] == self.moving:
                has_moved = True
                has_arrived |= self.pass_on(node)
        if not has_moved:
            self.remove_overflow()
            return True
        # In one direction the distances only grow, so something arrives in the end. Each turn thus
        # follows a fall of the total imbalance, and the waves cannot go on for ever.
        if has_arrived:
            self.moving = -self.moving
        return False

    cdef Py_ssize_t measure_distances(self) noexcept:
        """Search backwards from the imbalance that rests. Return the number of nodes reached."""
        cdef Py_ssize_t node, arc, other
        cdef Py_ssize_t place = 0
        cdef Py_ssize_t count = 0
        cdef bint is_open
        self.distances[:] = UNREACHED
        for node in range(2 * self.n):
            if self.imbalances[node] == -self.moving:
                self.distances[node] = 0
                self.order[count] = node
                count += 1
        while place < count:
            node = self.order[place]
            place += 1
            is_open = not self.adds_flow(node)
            for arc in range(self.first_arc(node), self.end_of_arcs(node)):
                other = self.other_end(node, arc)
                if self.distances[other] != UNREACHED:
                    continue
                if is_open or self.is_used[self.carrier(node, arc)]:
                    self.distances[other] = self.distances[node] + 1
                    self.order[count] = other
                    count += 1
        return count

    cdef int pass_on(self, Py_ssize_t node) except -1:
        """Move a node's imbalance one step closer. Tell whether some of it has met the opposite."""
        cdef Py_ssize_t arc, other
        cdef Py_ssize_t closer = self.distances[node] - 1
        cdef bint has_arrived = False
        for arc in range(self.first_arc(node), self.end_of_arcs(node)):
            other = self.other_end(node, arc)
            if self.distances[other] != closer:
                continue
            change = self.slacks[node]
            if closer == 0:
                if self.imbalances[other] == 0:
                    continue
                change = change if abs(change) < abs(self.slacks[other]) else self.slacks[other]
            if self.change_flow(node, arc, change) and closer == 0:
                has_arrived = True
            if self.imbalances[node] == 0:
                break
        return has_arrived

    cdef int remove_overflow(self) except -1:
        """Take back the flow that exceeds a weight. No excess can reach a deficit by now."""
        cdef Py_ssize_t node, arc
        for node in range(2 * self.n):
            for arc in range(self.first_arc(node), self.end_of_arcs(node)):
                if self.slacks[node] >= 0:
                    break
                self.change_flow(node, arc, self.slacks[node])
        return 0

    cdef int change_flow(self, Py_ssize_t node, Py_ssize_t arc, change) except -1:
        """Add to the flow at an arc of a node, but keep it at least 0. Tell whether it changed."""
        cdef Py_ssize_t carrier = self.carrier(node, arc)
        cdef Py_ssize_t other = self.other_end(node, arc)
        if change < 0:
            if not self.is_used[carrier]:
                return False
            change = max(change, -self.amounts[carrier])
        self.amounts[carrier] += change
        self.is_used[carrier] = self.amounts[carrier] != 0
        self.set_slack(node, self.slacks[node] - change)
        self.set_slack(other, self.slacks[other] - change)
        return True

    cdef int set_slack(self, Py_ssize_t node, slack) except -1:
        self.slacks[node] = slack
        if not slack:
            self.imbalances[node] = 0
        else:
            self.imbalances[node] = EXCESS if (slack > 0) == (node < self.n) else -EXCESS
        return 0

    cdef inline bint adds_flow(self, Py_ssize_t node) noexcept:
        """Tell whether the moving imbalance leaves a node by adding flow, which is unlimited."""
        return (node < self.n) == (self.moving == EXCESS)

    cdef inline Py_ssize_t first_arc(self, Py_ssize_t node) noexcept:
        return self.starts[node if node < self.n else node - self.n]

    cdef inline Py_ssize_t end_of_arcs(self, Py_ssize_t node) noexcept:
        return self.starts[1 + (node if node < self.n else node - self.n)]

    cdef inline Py_ssize_t other_end(self, Py_ssize_t node, Py_ssize_t arc) noexcept:
        return self.n + self.heads[arc] if node < self.n else self.heads[arc]

    cdef inline Py_ssize_t carrier(self, Py_ssize_t node, Py_ssize_t arc) noexcept:
        """Return where the flow is kept that belongs to an arc of a node."""
        return arc if node < self.n else self.opposite[arc]
