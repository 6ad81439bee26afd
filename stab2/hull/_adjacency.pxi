# The combinatorial adjacency test of the double description method.

from cpython.exc cimport PyErr_CheckSignals

cdef enum:
    ADJACENT, NEAR, HOLDERS, SHARED, NEAR_ZEROS, ADJACENCY_LISTS
    COMPARISONS_BETWEEN_SIGNALS = 20000000
    # With more partners than this, it pays to index a ray's neighbourhood by its zeros.
    WORTH_AN_INDEX = 48
    # Sets of up to two words are compared so quickly that an index pays only much later.
    WORTH_AN_INDEX_IF_SHORT = 512
    # The search for a third ray looks at so many before it asks whether it has found one.
    RAYS_AT_A_TIME = 32
    # A union of zeros stands for so many rays, or so many unions of the level below.
    FAN = 8
    LEVELS = 3

# The rays that a row cuts off end at `first`, and those above it at `second`; the rest lie on it.
# Those from `first` to `plain` are simple, and the caller pairs them with the simple rays itself.
cdef struct Groups:
    Py_ssize_t first, plain, second, total
    # For each level its unions, if rays that are alike stand together; or else NULL.
    const Rows* unions


cdef int find_adjacent(
    const uint64_t* masks,
    Py_ssize_t words,
    Groups groups,
    Py_ssize_t start,
    Py_ssize_t stop,
    int rank,
    Rows* lists,
    const unsigned char* halt,
) except -1 nogil:
    """List the adjacent extreme rays start ≤ i < stop and first ≤ j < second, given all zeros.

    Two rays are adjacent when no third is zero wherever both are. Such a third shares at least
    rank - 2 zeros with either, so only the rays near one of them need a look.
    """
    cdef Py_ssize_t first = groups.first, second = groups.second, total = groups.total
    cdef Py_ssize_t i, c, other, count, opposite, work = 0
    cdef const Rows* unions = groups.unions
    cdef const uint64_t* ray
    cdef const uint64_t* partner
    cdef uint64_t* near
    cdef uint64_t* pair
    cdef bint adjacent, simple
    cdef Py_ssize_t worth_an_index = WORTH_AN_INDEX if words > 2 else WORTH_AN_INDEX_IF_SHORT
    reset(lists + <int> ADJACENT, 2)
    reset(lists + <int> NEAR, 1)
    reserve(lists + <int> NEAR, total + SETS_AT_ONCE)
    near = lists[<int> NEAR].data
    for i in range(start, stop):
        ray = masks + i * words
        # With just rank - 1 zeros these are independent, and sharing all but one is enough.
        simple = count_common(ray, ray, words) == rank - 1
        other = groups.plain if simple else first
        opposite = count = search(masks, unions, words, ray, other, second, rank - 2, near)
        if opposite and not simple:
            count += search(masks, unions, words, ray, second, total, rank - 2, near + count)
            count += search(masks, unions, words, ray, 0, i, rank - 2, near + count)
            count += search(masks, unions, words, ray, i + 1, first, rank - 2, near + count)
            if opposite > worth_an_index:
                index_by_zeros(masks, words, ray, near, count, lists + <int> HOLDERS)
            else:
                gather_shared(masks, words, ray, near, count, lists + <int> NEAR_ZEROS)
        for c in range(opposite):
            partner = masks + near[c] * words
            adjacent = True
            if simple or count_common(partner, partner, words) == rank - 1:
                pass
            elif opposite > worth_an_index:
                adjacent = is_alone(ray, partner, words, c, lists)
            else:
                adjacent = lies_in_no_other(lists + <int> NEAR_ZEROS, c)
            if adjacent:
                pair = append(lists + <int> ADJACENT)
                pair[0], pair[1] = i, near[c]
        work += (total + opposite * count) * words
        if work > COMPARISONS_BETWEEN_SIGNALS:
            work = 0
            with gil:
                PyErr_CheckSignals()
                if halt and halt[0]:
                    raise KeyboardInterrupt
    return 0


cdef int gather_shared(
    const uint64_t* masks,
    Py_ssize_t words,
    const uint64_t* ray,
    const uint64_t* near,
    Py_ssize_t count,
    Rows* shared,
) except -1 nogil:
    """List the zeros that a ray shares with each of the near ones."""
    cdef Py_ssize_t c, w
    reset(shared, words)
    reserve(shared, count)
    shared.count = count
    for w in range(words):
        for c in range(count):
            shared.data[c * words + w] = ray[w] & masks[near[c] * words + w]
    return 0


cdef inline bint lies_in_no_other(const Rows* sets, Py_ssize_t c) noexcept nogil:
    cdef uint64_t found[<int> RAYS_AT_A_TIME + <int> SETS_AT_ONCE]
    cdef const uint64_t* own = row_at(sets, c)
    cdef int size = count_common(own, own, sets.width)
    cdef Py_ssize_t start = 0, stop, holders
    while start < sets.count:
        stop = min(start + RAYS_AT_A_TIME, sets.count)
        holders = sharing_rows(sets.data, sets.width, start, stop, own, size, found)
        if holders > (start <= c < stop):
            return False
        start = stop
    return True


cdef int index_by_zeros(
    const uint64_t* masks,
    Py_ssize_t words,
    const uint64_t* ray,
    const uint64_t* near,
    Py_ssize_t count,
    Rows* holders,
) except -1 nogil:
    """For each zero of a ray, flag the near rays that have it too. A row serves 64 of these."""
    cdef Py_ssize_t c, w
    cdef uint64_t word
    cdef uint64_t* row
    reset(holders, 64 * words)
    for c in range(count):
        if c % 64 == 0:
            row = append(holders)
            for w in range(holders.width):
                row[w] = <uint64_t> -1 if count - c >= 64 else ((<uint64_t> 1) << count - c) - 1
        for w in range(words):
            word = ray[w] & ~masks[near[c] * words + w]
            while word:
                row[64 * w + lowest_bit(word)] ^= (<uint64_t> 1) << c % 64
                word &= word - 1
    return 0


cdef int is_alone(
    const uint64_t* ray, const uint64_t* partner, Py_ssize_t words, Py_ssize_t c, Rows* lists
) except -1 nogil:
    """Tell whether the partner, near ray c, is the only one with all zeros that the two share."""
    cdef Rows* shared = lists + <int> SHARED
    cdef Py_ssize_t block, w, i
    cdef uint64_t word
    cdef const uint64_t* row
    reset(shared, 1)
    for w in range(words):
        word = ray[w] & partner[w]
        while word:
            append(shared)[0] = 64 * w + lowest_bit(word)
            word &= word - 1
    for block in range(lists[<int> HOLDERS].count):
        row = row_at(lists + <int> HOLDERS, block)
        word = ~(<uint64_t> (block == c // 64) << c % 64)
        i = 0
        while word and i + 4 <= shared.count:
            word &= row[shared.data[i]] & row[shared.data[i + 1]]
            word &= row[shared.data[i + 2]] & row[shared.data[i + 3]]
            i += 4
        while word and i < shared.count:
            word &= row[shared.data[i]]
            i += 1
        if word:
            return False
    return True


cdef int unite(const uint64_t* masks, Py_ssize_t words, Py_ssize_t count, Rows* unions) except -1 nogil:
    cdef Py_ssize_t level, i, w
    cdef uint64_t* row
    for level in range(<int> LEVELS):
        reset(unions + level, words)
        for i in range(count):
            if i % FAN == 0:
                row = append(unions + level)
                memset(row, 0, 8 * words)
            for w in range(words):
                row[w] |= masks[i * words + w]
        masks, count = unions[level].data, unions[level].count
    return 0


cdef inline Py_ssize_t search(
    const uint64_t* masks,
    const Rows* unions,
    Py_ssize_t words,
    const uint64_t* ray,
    Py_ssize_t start,
    Py_ssize_t stop,
    int shared,
    uint64_t* found,
) noexcept nogil:
    """Do as `sharing_rows`, but skip rays whose union shares too few zeros with this one."""
    cdef uint64_t large[<int> FAN + 1]
    cdef uint64_t small[<int> FAN + 1]
    cdef Py_ssize_t top, i, j, low, count = 0, span = FAN * FAN * FAN
    if unions == NULL or start >= stop:
        return sharing_rows(masks, words, start, stop, ray, shared, found)
    for top in range(start // span, (stop - 1) // span + 1):
        if count_common(ray, row_at(unions + 2, top), words) < shared:
            continue
        for i in range(scan_fan(unions + 1, ray, top, shared, large)):
            for j in range(scan_fan(unions, ray, large[i], shared, small)):
                low = FAN * small[j]
                count += sharing_rows(
                    masks, words, max(low, start), min(low + FAN, stop), ray, shared, found + count
                )
    return count


cdef inline Py_ssize_t scan_fan(
    const Rows* unions, const uint64_t* ray, Py_ssize_t above, int shared, uint64_t* found
) noexcept nogil:
    cdef Py_ssize_t j, count = 0
    for j in range(FAN * above, min(FAN * above + FAN, unions.count)):
        found[count] = j
        count += count_common(ray, row_at(unions, j), unions.width) >= shared
    return count
