# A hash table of sets, with linear probing.
#
# A table consists of two lists. Each of the `rows` starts with a set of so many `words`, and may
# go on with other data. Each of the `slots`, whose number is a power of two, holds the index of a
# row plus one, or 0 if it is free. A table with fewer than two rows does not use its slots.

cdef enum:
    # `prefetch_lookups` takes up to this many sets.
    LOOKUPS_AT_ONCE = 16


cdef inline uint64_t mix(uint64_t x) noexcept nogil:
    """Scramble the bits of a word, by the finaliser of splitmix64."""
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL
    return x ^ (x >> 31)


cdef inline uint64_t hash_of(const uint64_t* mask, Py_ssize_t words) noexcept nogil:
    cdef uint64_t total = 0
    cdef Py_ssize_t w
    for w in range(words):
        total = (total >> 29 | total << 35) + mask[w] * 0x9E3779B97F4A7C15ULL + (mask[w] >> 32)
    return mix(total)


cdef inline int compare(const uint64_t* a, const uint64_t* b, Py_ssize_t words) noexcept nogil:
    """Return -1, 0 or 1 by the lexicographic order of the words."""
    cdef Py_ssize_t w
    for w in range(words):
        if a[w] != b[w]:
            return -1 if a[w] < b[w] else 1
    return 0


cdef inline uint64_t* slot_of(
    const Rows* rows, const Rows* slots, const uint64_t* mask, Py_ssize_t words
) noexcept nogil:
    """Return the slot that holds a set, or the free slot where it belongs."""
    cdef uint64_t at = hash_of(mask, words) & (slots.count - 1)
    while slots.data[at] and compare(row_at(rows, slots.data[at] - 1), mask, words):
        at = (at + 1) & (slots.count - 1)
    return slots.data + at


cdef Py_ssize_t keep_if_new(Rows* rows, Rows* slots, Py_ssize_t words) except -1 nogil:
    """Enter a row that has just been appended, or drop it if an earlier row has the same set.

    Return the index of the row that has the set.
    """
    cdef Py_ssize_t i, size
    cdef uint64_t* slot
    if rows.count == 1:
        slots.count = 0
        return 0
    if 2 * rows.count > slots.count:
        # The slots are more than half full, so the earlier rows move to a larger table.
        size = max(16, 4 * slots.count)
        reset(slots, 1)
        reserve(slots, size)
        slots.count = size
        memset(slots.data, 0, size * sizeof(uint64_t))
        for i in range(rows.count - 1):
            slot_of(rows, slots, row_at(rows, i), words)[0] = i + 1
    slot = slot_of(rows, slots, row_at(rows, rows.count - 1), words)
    if slot[0]:
        rows.count -= 1
    else:
        slot[0] = rows.count
    return slot[0] - 1


cdef inline Py_ssize_t index_of(
    const Rows* rows, const Rows* slots, const uint64_t* mask, Py_ssize_t words
) noexcept nogil:
    """Return the index of the row that starts with a set, or -1."""
    if rows.count < 2:
        return 0 if rows.count and compare(rows.data, mask, words) == 0 else -1
    return <Py_ssize_t> slot_of(rows, slots, mask, words)[0] - 1


cdef inline void prefetch_lookups(
    const Rows* rows, const Rows* slots, const uint64_t* masks, Py_ssize_t count, Py_ssize_t words
) noexcept nogil:
    """Ask for the memory that looking up some sets will read, so that the waits for it overlap."""
    cdef const uint64_t* first_slots[<int> LOOKUPS_AT_ONCE]
    cdef Py_ssize_t i
    if rows.count < 2:
        return
    for i in range(count):
        first_slots[i] = slots.data + (hash_of(masks + i * words, words) & (slots.count - 1))
        prefetch(first_slots[i])
    for i in range(count):
        if first_slots[i][0]:
            # These are the first and the last word of the row.
            prefetch(row_at(rows, first_slots[i][0] - 1))
            prefetch(row_at(rows, first_slots[i][0]) - 1)
