# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""A largest flow from one copy of a graph's vertices to another, by pushing and relabelling.

Each vertex v is a *sender*, with the node number v, and a *receiver*, with the number n + v. A
sender may send any amount to the receivers of its neighbours. The amounts are Python's integers,
so nothing overflows. scipy's flows have only 32 bits, and cannot be stopped at a deadline.
"""

from libc.stdint cimport int64_t, uint8_t

import numpy as np


cdef class Preflow:
    """Moves the surplus of the nodes towards those that lack something.

    The arcs from v are ``starts[v]`` to ``starts[v + 1]`` - 1, and lead to the ``heads``. Each has
    its reverse at ``opposite``. Every vertex may send its weight, and may receive as much.
    """

    #: What each arc carries from the sender of its tail to the receiver of its head.
    cdef readonly list amounts
    #: For each node its surplus, or the negative of what it can still receive.
    cdef readonly list balances
    cdef Py_ssize_t n
    cdef const int64_t[::1] starts
    cdef const int64_t[::1] heads
    cdef const int64_t[::1] opposite
    # For an arc from v to u, whether the receiver v has something from u that it could send back.
    cdef uint8_t[::1] can_return
    # A lower bound on the distance to a node that lacks something. 2n stands for no path.
    cdef int64_t[::1] labels
    # Before this arc, none leads to a node with a lower label.
    cdef int64_t[::1] next_arcs
    # A ring with the nodes that have a surplus. It also serves the search that sets the labels.
    cdef int64_t[::1] queue
    cdef Py_ssize_t front
    cdef Py_ssize_t waiting

    def __init__(self, starts, heads, opposite, list weights):
        self.n = len(weights)
        self.starts = starts
        self.heads = heads
        self.opposite = opposite
        self.amounts = [0] * len(heads)
        self.balances = weights + [-weight for weight in weights]
        self.can_return = np.zeros(len(heads), dtype=np.uint8)
        self.labels = np.empty(2 * self.n, dtype=np.int64)
        self.next_arcs = np.empty(2 * self.n, dtype=np.int64)
        self.queue = np.empty(2 * self.n, dtype=np.int64)

    def advance(self):
        """Work for a time that is linear in the graph's size. Tell whether the flow is complete.

        A complete flow is a largest one, and no receiver has more than its weight.
        """
        cdef Py_ssize_t node
        cdef Py_ssize_t steps = 4 * (self.n + self.heads.shape[0])
        self.set_labels()
        self.front = 0
        self.waiting = 0
        for node in range(2 * self.n):
            if self.labels[node] < 2 * self.n and self.balances[node] > 0:
                self.append(node)
        while self.waiting and steps > 0:
            steps -= self.discharge(self.pop())
        if self.waiting:
            return False
        self.return_surplus()
        return True

    cdef void append(self, Py_ssize_t node) noexcept:
        self.queue[(self.front + self.waiting) % (2 * self.n)] = node
        self.waiting += 1

    cdef Py_ssize_t pop(self) noexcept:
        cdef Py_ssize_t node = self.queue[self.front]
        self.front = (self.front + 1) % (2 * self.n)
        self.waiting -= 1
        return node

    cdef int set_labels(self) except -1:
        """Give each node its exact distance, by a search backwards from those that lack some."""
        cdef Py_ssize_t n = self.n
        cdef Py_ssize_t node, arc, other
        self.labels[:] = 2 * n
        self.front = 0
        self.waiting = 0
        for node in range(2 * n):
            self.next_arcs[node] = self.starts[node % n]
            if self.balances[node] < 0:
                self.labels[node] = 0
                self.append(node)
        while self.waiting:
            node = self.pop()
            for arc in range(self.starts[node % n], self.starts[node % n + 1]):
                if node >= n:
                    other = self.heads[arc]
                elif self.can_return[self.opposite[arc]]:
                    other = n + self.heads[arc]
                else:
                    continue
                if self.labels[other] == 2 * n:
                    self.labels[other] = self.labels[node] + 1
                    self.append(other)
        return 0

    cdef Py_ssize_t discharge(self, Py_ssize_t node) except -1:
        """Push a node's surplus to nodes with lower labels, or else raise its label.

        Return the number of steps that this took.
        """
        cdef Py_ssize_t n = self.n
        cdef bint is_sender = node < n
        cdef Py_ssize_t offset = n if is_sender else 0
        cdef Py_ssize_t first = self.starts[node % n]
        cdef Py_ssize_t end = self.starts[node % n + 1]
        cdef Py_ssize_t resumed = self.next_arcs[node]
        cdef Py_ssize_t lowest = 2 * n
        cdef Py_ssize_t arc, other
        for arc in range(resumed, end):
            other = offset + self.heads[arc]
            if (is_sender or self.can_return[arc]) and self.labels[other] < self.labels[node]:
                had_surplus = self.balances[other] > 0
                self.push(node, arc)
                if not had_surplus and self.balances[other] > 0:
                    self.append(other)
                if not self.balances[node]:
                    self.next_arcs[node] = arc
                    return 1 + arc - resumed
        for arc in range(first, end):
            if is_sender or self.can_return[arc]:
                lowest = min(lowest, self.labels[offset + self.heads[arc]] + 1)
        self.labels[node] = lowest
        self.next_arcs[node] = first
        if lowest < 2 * n:
            self.append(node)
        return 1 + 2 * (end - first)

    cdef int push(self, Py_ssize_t node, Py_ssize_t arc) except -1:
        """Send as much of a node's surplus as possible along an arc."""
        cdef Py_ssize_t reverse = self.opposite[arc]
        cdef Py_ssize_t other = self.heads[arc]
        amount = self.balances[node]
        if node < self.n:
            other += self.n
            self.amounts[arc] += amount
            self.can_return[reverse] = True
        else:
            if amount >= self.amounts[reverse]:
                amount = self.amounts[reverse]
                self.can_return[arc] = False
            self.amounts[reverse] -= amount
        self.balances[node] -= amount
        self.balances[other] += amount
        return 0

    cdef int return_surplus(self) except -1:
        """Give back to the senders what a receiver has beyond its weight."""
        cdef Py_ssize_t v, arc
        for v in range(self.n):
            for arc in range(self.starts[v], self.starts[v + 1]):
                if self.can_return[arc] and self.balances[self.n + v] > 0:
                    self.push(self.n + v, arc)
        return 0
