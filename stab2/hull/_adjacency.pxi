# The combinatorial adjacency test of the double description method.

from cpython.exc cimport PyErr_CheckSignals

cdef enum:
    COMPARISONS_BETWEEN_SIGNALS = 20000000


cdef inline int count_common(const uint64_t* a, const uint64_t* b, Py_ssize_t words) noexcept nogil:
    cdef int total = 0
    cdef Py_ssize_t w
    for w in range(words):
        total += count_bits(a[w] & b[w])
    return total


cdef inline bint covers(
    const uint64_t* third, const uint64_t* a, const uint64_t* b, Py_ssize_t words
) noexcept nogil:
    cdef Py_ssize_t w
    for w in range(words):
        if a[w] & b[w] & ~third[w]:
            return False
    return True


cdef int find_adjacent(
    const uint64_t* masks,
    Py_ssize_t words,
    Py_ssize_t first,
    Py_ssize_t second,
    Py_ssize_t total,
    int rank,
    Rows* near,
    Rows* pairs,
) except -1 nogil:
    """List the adjacent extreme rays i < first ≤ j < second, given the zeros of all ``total``.

    Two rays are adjacent when no third is zero wherever both are. Such a third shares at least
    rank - 2 zeros with either, so only the rays near one of them need a look.
    """
    cdef Py_ssize_t i, j, c, other, count, opposite, work = 0
    cdef const uint64_t* ray
    cdef const uint64_t* partner
    cdef uint64_t* found
    cdef uint64_t* pair
    cdef bint adjacent, simple
    reset(pairs, 2)
    reset(near, 1)
    reserve(near, total)
    found = near.data
    for i in range(first):
        ray = masks + i * words
        opposite = scan(masks, words, ray, first, second, rank - 2, found)
        count = opposite
        # With just rank - 1 zeros these are independent, and sharing all but one is enough.
        simple = count_common(ray, ray, words) == rank - 1
        if opposite and not simple:
            count += scan(masks, words, ray, second, total, rank - 2, found + count)
            count += scan(masks, words, ray, 0, first, rank - 2, found + count)
        for c in range(opposite):
            j = found[c]
            partner = masks + j * words
            adjacent = True
            if not simple and count_common(partner, partner, words) != rank - 1:
                for other in range(count):
                    if covers(masks + found[other] * words, ray, partner, words):
                        if other != c and found[other] != <uint64_t> i:
                            adjacent = False
                            break
            if adjacent:
                pair = append(pairs)
                pair[0], pair[1] = i, j
        work += (total + opposite * count) * words
        if work > COMPARISONS_BETWEEN_SIGNALS:
            work = 0
            with gil:
                PyErr_CheckSignals()
    return 0


cdef inline Py_ssize_t scan(
    const uint64_t* masks,
    Py_ssize_t words,
    const uint64_t* ray,
    Py_ssize_t start,
    Py_ssize_t stop,
    int shared,
    uint64_t* found,
) noexcept nogil:
    cdef Py_ssize_t j, count = 0
    cdef uint64_t word = ray[0]
    if words == 1:
        for j in range(start, stop):
            if count_bits(word & masks[j]) >= shared:
                found[count] = j
                count += 1
    else:
        for j in range(start, stop):
            if count_common(ray, masks + j * words, words) >= shared:
                found[count] = j
                count += 1
    return count
