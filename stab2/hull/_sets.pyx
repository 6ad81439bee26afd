# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""A hash table of sets of points, which looks up a whole array of sets in one call."""

cimport cython

include "_masks.pxi"
include "_hashing.pxi"

cdef enum:
    # Fewer lookups take less time than handing the interpreter to another thread.
    WORTH_RELEASING = 2000


@cython.final
cdef class SetTable:
    """Distinct sets with a given number of ``words``, numbered from 0 as they are added."""

    # The rows and the slots of the table, as _hashing.pxi describes them.
    cdef Rows lists[2]

    def __init__(self, Py_ssize_t words):
        reset(self.lists, words)

    def __dealloc__(self):
        release(self.lists, 2)

    def __len__(self):
        return self.lists[0].count

    def __reduce__(self):
        return SetTable, (self.lists[0].width,), (to_array(self.lists),)

    def __setstate__(self, state):
        self.add(*state)

    def add(self, const uint64_t[:, ::1] masks):
        """Add the sets that are new, and return the index at which each of them first occurs."""
        cdef Rows first
        memset(&first, 0, sizeof(first))
        reset(&first, 1)
        self.check_width(masks)
        try:
            if masks.shape[0] < WORTH_RELEASING:
                self.add_all(masks, &first)
            else:
                with nogil:
                    self.add_all(masks, &first)
            return to_array(&first).view(np.int64).ravel()
        finally:
            release(&first, 1)

    def find(self, const uint64_t[:, ::1] masks):
        """Return the number of each set, or -1 if it has none."""
        numbers = np.empty(masks.shape[0], dtype=np.int64)
        cdef int64_t[::1] view = numbers
        self.check_width(masks)
        if masks.shape[0] < WORTH_RELEASING:
            self.find_all(masks, view)
        else:
            with nogil:
                self.find_all(masks, view)
        return numbers

    cdef check_width(self, const uint64_t[:, ::1] masks):
        if masks.shape[1] != self.lists[0].width:
            raise ValueError("the sets have another number of words than the table")

    cdef int add_all(self, const uint64_t[:, ::1] masks, Rows* first) except -1 nogil:
        cdef Py_ssize_t words = masks.shape[1]
        cdef Py_ssize_t i, before
        for i in range(masks.shape[0]):
            self.prefetch_batch(masks, i)
            before = self.lists[0].count
            copy_words(append(self.lists), &masks[i, 0], words)
            if keep_if_new(self.lists, self.lists + 1, words) == before:
                append(first)[0] = i
        return 0

    cdef void find_all(self, const uint64_t[:, ::1] masks, int64_t[::1] numbers) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(masks.shape[0]):
            self.prefetch_batch(masks, i)
            numbers[i] = index_of(self.lists, self.lists + 1, &masks[i, 0], masks.shape[1])

    cdef inline void prefetch_batch(
        self, const uint64_t[:, ::1] masks, Py_ssize_t i
    ) noexcept nogil:
        """If set i is the first of a batch, ask for the memory that the batch will read."""
        cdef Py_ssize_t count = min(<Py_ssize_t> LOOKUPS_AT_ONCE, masks.shape[0] - i)
        if i % LOOKUPS_AT_ONCE == 0:
            prefetch_lookups(self.lists, self.lists + 1, &masks[i, 0], count, masks.shape[1])


def number_rows(rows):
    """Number the distinct rows in the order of their first occurrence.

    Return the index of the first row with each number, and the number of each row.
    """
    table = SetTable(rows.shape[1])
    return table.add(rows), table.find(rows)


def distinct(rows):
    """Return each distinct row once, in the order of first occurrence."""
    return rows[SetTable(rows.shape[1]).add(rows)]
