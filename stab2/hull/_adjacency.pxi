# The combinatorial adjacency test of the double description method.
#
# The *zeros* of an extreme ray are the set of the inequalities that are tight on it. Two rays are
# *adjacent* if no third ray has all the zeros that they share. Adjacent rays share at least
# rank - 2 zeros, and a ray that shares so many with a given one is called *near* it. A ray is
# *simple* if it has just rank - 1 zeros. These are then independent, so that it is adjacent to
# every near ray.

from cpython.exc cimport PyErr_CheckSignals

# The lists that `find_adjacent` works in.
cdef enum:
    # The result: a pair of indices in each row.
    ADJACENT
    # The indices of the rays that are near the current ray.
    NEAR
    # For each zero of the current ray, which near rays have it too: see `index_by_zeros`.
    HOLDERS
    # The zeros that the current ray shares with one partner, as numbers.
    SHARED
    # The zeros that the current ray shares with each near ray, as sets.
    NEAR_ZEROS
    # The number of these lists.
    ADJACENCY_LISTS

cdef enum:
    # After about this many comparisons of words, the test checks whether it has been interrupted.
    COMPARISONS_BETWEEN_SIGNALS = 20000000
    # If a ray has more partners than this, it pays to index the near rays by their zeros.
    WORTH_AN_INDEX = 48
    # Sets of up to two words are compared so quickly that an index pays only with this many.
    WORTH_AN_INDEX_IF_SHORT = 512
    # The search for a third ray looks at this many before it checks whether it has found one.
    RAYS_AT_A_TIME = 32
    # A union of zeros stands for this many rays, or for this many unions of the level below.
    FAN = 8
    # The number of levels of unions. `list_near_rays` has a loop for each.
    LEVELS = 3

# How the rays are sorted by the sign that a new inequality has on them.
cdef struct Groups:
    # The rays before this index violate the inequality.
    Py_ssize_t first
    # The rays from `first` to here are simple, and the caller pairs them with simple rays itself.
    Py_ssize_t plain
    # The rays from `first` to here satisfy the inequality strictly, and the later ones are tight.
    Py_ssize_t second
    # The number of rays.
    Py_ssize_t total
    # The result of `unite`, or NULL. It pays only if rays with similar zeros stand together.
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
    """List the pairs of adjacent rays i and j with start ≤ i < stop and first ≤ j < second.

    ``masks`` has the zeros of all rays, and the result goes to the list ADJACENT of the ``lists``.
    A *partner* of ray i is a ray j that is near it. A third ray that refutes their adjacency is
    near ray i too, so only the near rays are looked at. Setting ``halt[0]`` raises
    KeyboardInterrupt.
    """
    cdef Py_ssize_t first = groups.first
    cdef Py_ssize_t second = groups.second
    cdef Py_ssize_t total = groups.total
    cdef Py_ssize_t work = 0
    cdef Py_ssize_t i, c, first_candidate, count, partners
    cdef int least = rank - 2
    cdef const Rows* unions = groups.unions
    cdef const uint64_t* ray
    cdef const uint64_t* partner
    cdef uint64_t* near
    cdef uint64_t* pair
    cdef bint is_adjacent, is_simple
    cdef Py_ssize_t worth_an_index = WORTH_AN_INDEX if words > 2 else WORTH_AN_INDEX_IF_SHORT
    reset(lists + <int> ADJACENT, 2)
    reset(lists + <int> NEAR, 1)
    reserve(lists + <int> NEAR, total + SETS_AT_ONCE)
    near = lists[<int> NEAR].data
    for i in range(start, stop):
        ray = masks + i * words
        is_simple = count_common(ray, ray, words) == rank - 1
        first_candidate = groups.plain if is_simple else first
        partners = list_near_rays(masks, unions, words, ray, first_candidate, second, least, near)
        count = partners
        if partners and not is_simple:
            # The other near rays follow the partners: the tight ones, and then the violating ones.
            count += list_near_rays(masks, unions, words, ray, second, total, least, near + count)
            count += list_near_rays(masks, unions, words, ray, 0, i, least, near + count)
            count += list_near_rays(masks, unions, words, ray, i + 1, first, least, near + count)
            if partners > worth_an_index:
                index_by_zeros(masks, words, ray, near, count, lists + <int> HOLDERS)
            else:
                gather_shared(masks, words, ray, near, count, lists + <int> NEAR_ZEROS)
        for c in range(partners):
            partner = masks + near[c] * words
            if is_simple or count_common(partner, partner, words) == rank - 1:
                is_adjacent = True
            elif partners > worth_an_index:
                is_adjacent = is_only_holder(ray, partner, words, c, lists)
            else:
                is_adjacent = lies_in_no_other(lists + <int> NEAR_ZEROS, c)
            if is_adjacent:
                pair = append(lists + <int> ADJACENT)
                pair[0] = i
                pair[1] = near[c]
        work += (total + partners * count) * words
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
    """Tell whether no other set of a list contains set c."""
    cdef uint64_t found[<int> RAYS_AT_A_TIME + <int> SETS_AT_ONCE]
    cdef const uint64_t* own = row_at(sets, c)
    cdef int size = count_common(own, own, sets.width)
    cdef Py_ssize_t start = 0
    cdef Py_ssize_t stop, holders
    while start < sets.count:
        stop = min(start + RAYS_AT_A_TIME, sets.count)
        holders = sharing_rows(sets.data, sets.width, start, stop, own, size, found)
        # Set c contains itself, and does not count.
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
    """For each zero of a ray, flag the near rays that have it too.

    Each row of ``holders`` serves 64 near rays. It has a word for each inequality, with a bit for
    each of these rays. The bits start as ones, and those of the rays that lack a zero are cleared.
    """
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


cdef int is_only_holder(
    const uint64_t* ray, const uint64_t* partner, Py_ssize_t words, Py_ssize_t c, Rows* lists
) except -1 nogil:
    """Tell whether the partner is the only near ray with all zeros that it shares with the ray.

    The partner has the index c among the near rays, and `index_by_zeros` has filled HOLDERS.
    """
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
        # Of the 64 rays of this row, all but the partner are candidates for a third ray.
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


cdef int unite(
    const uint64_t* masks, Py_ssize_t words, Py_ssize_t count, Rows* unions
) except -1 nogil:
    """Fill a list for each of the LEVELS with the unions of FAN sets of the level below."""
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
        masks = unions[level].data
        count = unions[level].count
    return 0


cdef inline Py_ssize_t list_near_rays(
    const uint64_t* masks,
    const Rows* unions,
    Py_ssize_t words,
    const uint64_t* ray,
    Py_ssize_t start,
    Py_ssize_t stop,
    int least,
    uint64_t* found,
) noexcept nogil:
    """Write the indices of the rays that share ``least`` or more zeros with one, and count them.

    Only the rays from ``start`` to ``stop`` count. If a union of rays shares too few zeros, all of
    its rays are skipped.
    """
    cdef uint64_t large[<int> FAN + 1]
    cdef uint64_t small[<int> FAN + 1]
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t span = FAN * FAN * FAN
    cdef Py_ssize_t top, i, j, low
    if unions == NULL or start >= stop:
        return sharing_rows(masks, words, start, stop, ray, least, found)
    for top in range(start // span, (stop - 1) // span + 1):
        if count_common(ray, row_at(unions + 2, top), words) < least:
            continue
        for i in range(list_near_unions(unions + 1, ray, top, least, large)):
            for j in range(list_near_unions(unions, ray, large[i], least, small)):
                low = FAN * small[j]
                count += sharing_rows(
                    masks, words, max(low, start), min(low + FAN, stop), ray, least, found + count
                )
    return count


cdef inline Py_ssize_t list_near_unions(
    const Rows* unions, const uint64_t* ray, Py_ssize_t above, int least, uint64_t* found
) noexcept nogil:
    """Write and count the parts of the union ``above`` that share enough zeros with a ray."""
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t j
    for j in range(FAN * above, min(FAN * above + FAN, unions.count)):
        found[count] = j
        count += count_common(ray, row_at(unions, j), unions.width) >= least
    return count
