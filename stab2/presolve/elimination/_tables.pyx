# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The scopes and the tables of variable elimination.

Here a vertex is named by its position in the order. Its *parent* is the first vertex of its scope,
and is the one that uses its table. Bit k of an index into a table is the x of the scope's vertex k.
In a max-cut, x and 1 - x have the same entry, so only the half is kept in which the last x is 0.

A number consists of ``words`` 64-bit words in two's complement, with the lowest first. The caller
chooses so many that no sum can overflow.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

import numpy as np

cdef enum:
    # An index into a table has 32 bits, of which one is needed for the vertex that is eliminated.
    MOST_WIDTH = 31
    # The deadline is looked at after this many words of tables, which also lets signals through.
    WORDS_PER_POLL = 1 << 22


@cython.final
cdef class EliminationTree:
    """The scopes that an order gives to the vertices of a graph, and the work for their tables.

    Attributes
    ----------
    widths : array of int
        The size of each scope. One above ``most_width`` is not made, and its work is infinite.
    work : array of float
        The entries of each vertex's table, and those to which its children's tables are added.
    most_entries, total_entries : int
        The entries of the largest table, and of all tables together.
    """

    cdef readonly object widths
    cdef readonly object work
    cdef readonly int64_t most_entries
    cdef readonly int64_t total_entries
    cdef Py_ssize_t n
    cdef bint is_cut
    # The ascending scope of v is ``members[scope_starts[v]:scope_starts[v + 1]]``.
    cdef int64_t[::1] scope_starts
    cdef int32_t[::1] members
    # The children of each vertex as a linked list, from the last to the first. -1 ends it.
    cdef int32_t[::1] last_child
    cdef int32_t[::1] previous_sibling

    def __init__(
        self,
        const int64_t[::1] starts,
        const int32_t[::1] neighbours,
        const int64_t[::1] order,
        int most_width,
        bint is_cut,
    ):
        assert most_width <= MOST_WIDTH
        cdef Py_ssize_t n = order.shape[0]
        self.n = n
        self.is_cut = is_cut
        self.widths = np.zeros(n, dtype=np.int64)
        self.work = np.full(n, INFINITY)
        self.scope_starts = np.zeros(n + 1, dtype=np.int64)
        self.members = np.empty(n * (most_width + 1) + 1, dtype=np.int32)
        self.last_child = np.full(n, -1, dtype=np.int32)
        self.previous_sibling = np.full(n, -1, dtype=np.int32)

        cdef int64_t[::1] widths = self.widths
        cdef double[::1] work = self.work
        cdef int32_t[::1] position = np.empty(n, dtype=np.int32)
        cdef int32_t* scope
        cdef Py_ssize_t v, k, child
        cdef int width
        for v in range(n):
            position[order[v]] = v
        for v in range(n):
            scope = self._scope(v)
            width = 0
            child = self.last_child[v]
            while child >= 0:
                for k in range(1, self._width(child)):
                    width = _insert(scope, width, self._scope(child)[k], most_width)
                child = self.previous_sibling[child]
            for k in range(starts[order[v]], starts[order[v] + 1]):
                if position[neighbours[k]] > v:
                    width = _insert(scope, width, position[neighbours[k]], most_width)
            widths[v] = width
            if width > most_width:
                self.scope_starts[v + 1] = self.scope_starts[v]
                continue
            self.scope_starts[v + 1] = self.scope_starts[v] + width
            work[v] = self._work_of(v)
            self.most_entries = max(self.most_entries, self._entries(v))
            self.total_entries += self._entries(v)
            if width:
                self.previous_sibling[v] = self.last_child[scope[0]]
                self.last_child[scope[0]] = v

    cdef inline int32_t* _scope(self, Py_ssize_t v) noexcept:
        return &self.members[self.scope_starts[v]]

    cdef inline int _width(self, Py_ssize_t v) noexcept:
        return self.scope_starts[v + 1] - self.scope_starts[v]

    cdef inline int _bits(self, Py_ssize_t v) noexcept:
        """Return the number of bits in an index into the table of a vertex."""
        return max(self._width(v) - self.is_cut, 0)

    cdef inline Py_ssize_t _entries(self, Py_ssize_t v) noexcept:
        return <Py_ssize_t>1 << self._bits(v)

    cdef inline int _bits_for_child(self, Py_ssize_t v, Py_ssize_t child) noexcept:
        """Return how many of the lowest bits of an index decide which entry of a child is added."""
        cdef int32_t last = self._scope(child)[self._width(child) - 1]
        cdef int bits = self._bits(v)
        while bits and self._scope(v)[bits - 1] > last:
            bits -= 1
        return bits

    cdef double _work_of(self, Py_ssize_t v) noexcept:
        cdef double work = self._entries(v)
        cdef Py_ssize_t child = self.last_child[v]
        while child >= 0:
            work += <Py_ssize_t>1 << self._bits_for_child(v, child)
            child = self.previous_sibling[child]
        return work

    def postorder(self):
        """Return the positions in an order with the same scopes, in which few tables have to wait.

        Each vertex comes right after the subtrees of its children, of which the largest is first.
        """
        cdef int64_t[::1] size = np.ones(self.n, dtype=np.int64)
        cdef int64_t[::1] new_position = np.empty(self.n, dtype=np.int64)
        cdef int64_t[::1] order = np.empty(self.n, dtype=np.int64)
        cdef Py_ssize_t last_free = self.n - 1
        cdef Py_ssize_t v, child, largest, end
        for v in range(self.n):
            if self._width(v):
                size[self._scope(v)[0]] += size[v]
        for v in reversed(range(self.n)):
            if not self._width(v):
                new_position[v] = last_free
                last_free -= size[v]
            order[new_position[v]] = v
            largest = self._largest_child(v, size)
            end = new_position[v] - 1
            child = self.last_child[v]
            while child >= 0:
                if child != largest:
                    new_position[child] = end
                    end -= size[child]
                child = self.previous_sibling[child]
            if largest >= 0:
                new_position[largest] = end
        return np.asarray(order)

    cdef Py_ssize_t _largest_child(self, Py_ssize_t v, const int64_t[::1] size) noexcept:
        cdef Py_ssize_t largest = self.last_child[v]
        cdef Py_ssize_t child = largest
        while child >= 0:
            if size[child] > size[largest]:
                largest = child
            child = self.previous_sibling[child]
        return largest

    def most_waiting_entries(self):
        """Return the most entries that the tables have which wait for their parents at one time."""
        cdef int64_t[::1] waiting_for = np.zeros(self.n, dtype=np.int64)
        cdef int64_t waiting = 0
        cdef int64_t most = 0
        cdef Py_ssize_t v
        for v in range(self.n):
            waiting += self._entries(v) - waiting_for[v]
            most = max(most, waiting)
            if self._width(v):
                waiting_for[self._scope(v)[0]] += self._entries(v)
            else:
                waiting -= 1
        return most


cdef inline int _insert(int32_t* scope, int width, int32_t v, int most_width) noexcept:
    """Add a vertex to an ascending scope that is not too wide yet, and return the new width."""
    cdef int place = width
    cdef int k
    if width > most_width:
        return width
    while place and scope[place - 1] > v:
        place -= 1
    if place and scope[place - 1] == v:
        return width
    for k in range(width, place, -1):
        scope[k] = scope[k - 1]
    scope[place] = v
    return width + 1


def best_solution(
    EliminationTree tree,
    const int64_t[::1] term_starts,
    const int64_t[::1] partners,
    const uint64_t[:, ::1] gains,
    deadline,
):
    """Return an x with the largest value, or None at the deadline. The tree must be in postorder.

    The terms from ``term_starts[v]`` to ``term_starts[v + 1]`` join v to their ``partners``, which
    ascend and are no earlier than v. A row of ``gains`` is the number of one term.
    """
    cdef _Tables tables = _Tables(tree, term_starts, partners, gains)
    cdef int64_t words_since_poll = 0
    cdef const double[::1] work = tree.work
    cdef Py_ssize_t v
    for v in range(tree.n):
        tables.eliminate(v)
        words_since_poll += <int64_t>work[v] * gains.shape[1]
        if words_since_poll > WORDS_PER_POLL:
            words_since_poll = 0
            if deadline.has_passed():
                return None
    return tables.trace_back()


@cython.final
cdef class _Tables:
    """The tables that wait for their parents, and the best x of each vertex for each entry."""

    cdef EliminationTree tree
    cdef const int64_t[::1] term_starts
    cdef const int64_t[::1] partners
    cdef const uint64_t[:, ::1] gains
    cdef Py_ssize_t words
    # In postorder the waiting tables form a stack, with those of the next vertex's children on top.
    cdef uint64_t[::1] stack
    cdef int64_t[::1] table_starts
    cdef Py_ssize_t stack_height
    # The sum of a vertex's terms and of its children's tables, if its own x is 0, and if it is 1.
    cdef uint64_t[::1] if_zero
    cdef uint64_t[::1] if_one
    # For each index into those sums, the index into the table of one child.
    cdef uint32_t[::1] child_indices
    # One bit for each entry of each table, in the order of their making. It is the better x.
    cdef uint64_t[::1] decisions
    cdef int64_t decision_count

    def __init__(self, EliminationTree tree, term_starts, partners, gains):
        self.tree = tree
        self.term_starts = term_starts
        self.partners = partners
        self.gains = gains
        self.words = gains.shape[1]
        self.stack = np.empty(tree.most_waiting_entries() * self.words, dtype=np.uint64)
        self.table_starts = np.empty(tree.n, dtype=np.int64)
        self.if_zero = np.empty(tree.most_entries * self.words, dtype=np.uint64)
        self.if_one = np.empty(tree.most_entries * self.words, dtype=np.uint64)
        self.child_indices = np.empty(tree.most_entries, dtype=np.uint32)
        self.decisions = np.zeros(tree.total_entries // 64 + 1, dtype=np.uint64)

    cdef void eliminate(self, Py_ssize_t v) noexcept:
        """Replace the tables of a vertex's children by its own.

        The two sums begin with one entry each, and double for each vertex of the scope. A child's
        table is added as early as possible, so that a small one costs little.
        """
        cdef EliminationTree tree = self.tree
        cdef int32_t* scope = tree._scope(v)
        cdef Py_ssize_t term = self.term_starts[v]
        cdef Py_ssize_t end = self.term_starts[v + 1]
        cdef const uint64_t* gain
        cdef uint64_t bits_with_children = 0
        cdef Py_ssize_t child = tree.last_child[v]
        cdef Py_ssize_t k
        cdef int bits
        while child >= 0:
            bits_with_children |= <uint64_t>1 << tree._bits_for_child(v, child)
            self.stack_height = self.table_starts[child]
            child = tree.previous_sibling[child]

        for k in range(self.words):
            self.if_zero[k] = 0
            self.if_one[k] = 0
        if term < end and self.partners[term] == v:
            _add(&self.if_one[0], &self.gains[term, 0], self.words)
            term += 1
        if tree.is_cut and term < end and self.partners[end - 1] == scope[tree._width(v) - 1]:
            # The x of this partner is 0, so the pair is cut if that of the vertex is 1.
            _add(&self.if_one[0], &self.gains[end - 1, 0], self.words)

        for bits in range(tree._bits(v) + 1):
            if bits:
                gain = NULL
                if term < end and self.partners[term] == scope[bits - 1]:
                    gain = &self.gains[term, 0]
                    term += 1
                self._double(<Py_ssize_t>1 << (bits - 1), gain)
            if bits_with_children >> bits & 1:
                self._add_children(v, bits)
        self._push_maximum(v)

    cdef void _double(self, Py_ssize_t count, const uint64_t* gain) noexcept:
        """Extend the sums to a further vertex of the scope, with the gain of its term or NULL."""
        cdef Py_ssize_t words = self.words
        cdef uint64_t* if_zero = &self.if_zero[0]
        cdef uint64_t* if_one = &self.if_one[0]
        cdef Py_ssize_t half = count * words
        cdef Py_ssize_t k
        for k in range(half):
            if_zero[half + k] = if_zero[k]
            if_one[half + k] = if_one[k]
        if not gain:
            return
        if self.tree.is_cut:
            _add_to_all(if_one, count, gain, words)
            _add_to_all(if_zero + half, count, gain, words)
        else:
            _add_to_all(if_one + half, count, gain, words)

    cdef void _add_children(self, Py_ssize_t v, int bits) noexcept:
        """Add the tables of those children that need just so many bits of an index."""
        cdef Py_ssize_t child = self.tree.last_child[v]
        while child >= 0:
            if self.tree._bits_for_child(v, child) == bits:
                self._find_child_indices(v, child, bits)
                self._add_table(child, <Py_ssize_t>1 << bits)
            child = self.tree.previous_sibling[child]

    cdef void _find_child_indices(self, Py_ssize_t v, Py_ssize_t child, int bits) noexcept:
        """Set the ``child_indices`` for the case that the x of v, which is their bit 0, is 0."""
        cdef uint32_t* indices = &self.child_indices[0]
        cdef int place_in_child = 1
        cdef uint32_t child_bit
        cdef Py_ssize_t count, k
        cdef int place
        indices[0] = 0
        for place in range(bits):
            child_bit = 0
            if self.tree._scope(child)[place_in_child] == self.tree._scope(v)[place]:
                child_bit = <uint32_t>1 << place_in_child
                place_in_child += 1
            count = <Py_ssize_t>1 << place
            for k in range(count):
                indices[count + k] = indices[k] | child_bit

    cdef void _add_table(self, Py_ssize_t child, Py_ssize_t count) noexcept:
        cdef Py_ssize_t words = self.words
        cdef uint64_t* if_zero = &self.if_zero[0]
        cdef uint64_t* if_one = &self.if_one[0]
        cdef const uint32_t* indices = &self.child_indices[0]
        cdef const uint64_t* table = &self.stack[self.table_starts[child]]
        cdef size_t entries = self.tree._entries(child)
        # The half of a max-cut's table that is not kept is the mirror image of the other half. So a
        # table of one entry serves for both values of x.
        cdef size_t bit_of_parent = entries > 1
        cdef size_t index
        cdef Py_ssize_t k
        for k in range(count):
            index = indices[k]
            if index >= entries:
                index = 2 * entries - 1 - index
            _add(if_zero + k * words, table + index * words, words)
            index ^= bit_of_parent
            _add(if_one + k * words, table + index * words, words)

    cdef void _push_maximum(self, Py_ssize_t v) noexcept:
        """Make the table of a vertex from the larger of the two sums, and note which that is."""
        cdef Py_ssize_t words = self.words
        cdef Py_ssize_t entries = self.tree._entries(v)
        cdef const uint64_t* if_zero = &self.if_zero[0]
        cdef const uint64_t* if_one = &self.if_one[0]
        cdef uint64_t* table = &self.stack[self.stack_height]
        cdef int64_t count = self.decision_count
        cdef uint64_t decided = self.decisions[count >> 6]
        cdef uint64_t is_one
        cdef Py_ssize_t k
        for k in range(entries):
            is_one = _take_larger(table + k * words, if_zero + k * words, if_one + k * words, words)
            decided |= is_one << (count & 63)
            count += 1
            if not count & 63:
                self.decisions[(count >> 6) - 1] = decided
                decided = 0
        self.decisions[count >> 6] = decided
        self.decision_count = count
        self.table_starts[v] = self.stack_height
        if self.tree._width(v):
            self.stack_height += entries * words

    cdef object trace_back(self):
        """Return the x that follows the decisions, from the last vertex to the first."""
        cdef EliminationTree tree = self.tree
        solution = np.zeros(tree.n, dtype=bool)
        cdef uint8_t[::1] x = solution.view(np.uint8)
        cdef int64_t first_decision = self.decision_count
        cdef int64_t index
        cdef uint8_t is_mirrored
        cdef Py_ssize_t v
        cdef int place
        for v in reversed(range(tree.n)):
            first_decision -= tree._entries(v)
            is_mirrored = tree.is_cut and tree._width(v) and x[tree._scope(v)[tree._width(v) - 1]]
            index = first_decision
            for place in range(tree._bits(v)):
                index += <int64_t>(x[tree._scope(v)[place]] ^ is_mirrored) << place
            x[v] = (self.decisions[index >> 6] >> (index & 63) & 1) ^ is_mirrored
        return solution


# ---- Numbers of several words --------------------------------------------------------------------


cdef inline void _add(uint64_t* total, const uint64_t* addend, Py_ssize_t words) noexcept:
    cdef uint64_t carry = 0
    cdef uint64_t partial
    cdef Py_ssize_t k
    if words == 1:
        total[0] += addend[0]
        return
    for k in range(words):
        partial = addend[k] + carry
        total[k] += partial
        carry = (partial < carry) | (total[k] < partial)


cdef inline void _add_to_all(
    uint64_t* totals, Py_ssize_t count, const uint64_t* addend, Py_ssize_t words
) noexcept:
    cdef Py_ssize_t k
    for k in range(count):
        _add(totals + k * words, addend, words)


cdef inline bint _take_larger(
    uint64_t* larger, const uint64_t* first, const uint64_t* second, Py_ssize_t words
) noexcept:
    """Copy the larger of two numbers, and tell whether the second exceeds the first."""
    cdef Py_ssize_t top = words - 1
    cdef bint is_second = False
    cdef Py_ssize_t k
    if words == 1:
        larger[0] = max(<int64_t>first[0], <int64_t>second[0])
        return <int64_t>second[0] > <int64_t>first[0]
    # A higher word overrules the lower ones, unless it is equal. Only the highest has a sign.
    for k in range(top):
        is_second = (second[k] > first[k]) | ((second[k] == first[k]) & is_second)
    is_second = (<int64_t>second[top] > <int64_t>first[top]) | (
        (second[top] == first[top]) & is_second
    )
    for k in range(words):
        larger[k] = second[k] if is_second else first[k]
    return is_second
