# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Canonical forms and orbits of sets of points under a permutation group."""

cimport cython

include "_masks.pxi"


cdef inline uint64_t mix(uint64_t x) noexcept nogil:
    # The finaliser of splitmix64.
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL
    return x ^ (x >> 31)


cdef inline int compare(const uint64_t* a, const uint64_t* b, Py_ssize_t words) noexcept nogil:
    cdef Py_ssize_t w
    for w in range(words):
        if a[w] != b[w]:
            return -1 if a[w] < b[w] else 1
    return 0


cdef inline void complement(uint64_t* mask, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t w
    for w in range(n >> 6):
        mask[w] = ~mask[w]
    if n & 63:
        mask[n >> 6] ^= ((<uint64_t> 1) << (n & 63)) - 1


cdef inline int list_points(const uint64_t* mask, Py_ssize_t words, uint16_t* to) noexcept nogil:
    cdef int size = 0
    cdef Py_ssize_t w
    cdef uint64_t word
    for w in range(words):
        word = mask[w]
        while word:
            to[size] = 64 * w + lowest_bit(word)
            size += 1
            word &= word - 1
    return size


cdef inline void map_points(
    const uint16_t* permutation, const uint16_t* points, int size, uint64_t* to, Py_ssize_t words
) noexcept nogil:
    cdef int i
    cdef uint64_t low = 0, high = 0, point, upper
    if words <= 2:
        # Two registers are much faster than a chain of dependent stores.
        for i in range(size):
            point = permutation[points[i]]
            upper = point >> 6
            low |= (upper ^ 1) << (point & 63)
            high |= upper << (point & 63)
        to[words - 1] = high
        to[0] = low
        return
    for i in range(words):
        to[i] = 0
    for i in range(size):
        add(to, permutation[points[i]])


cdef inline uint64_t* slot_of(
    const Rows* rows, const Rows* slots, const uint64_t* mask, Py_ssize_t words
) noexcept nogil:
    cdef uint64_t at = 0
    cdef Py_ssize_t w
    for w in range(words):
        at = mix(at + mask[w])
    at &= slots.count - 1
    while slots.data[at] and compare(row_at(rows, slots.data[at] - 1), mask, words):
        at = (at + 1) & (slots.count - 1)
    return slots.data + at


cdef Py_ssize_t keep_if_new(Rows* rows, Rows* slots, Py_ssize_t words) except -1 nogil:
    """Return the index of the last row's set, and drop that row if the set came earlier."""
    cdef Py_ssize_t i, size
    cdef uint64_t* slot
    if rows.count == 1:
        slots.count = 0
        return 0
    if 2 * rows.count > slots.count:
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


@cython.final
@cython.auto_pickle(False)
cdef class Canoniser:
    """Finds one fixed member of a set's orbit, by descending a stabiliser chain.

    Level l has the rows ``starts[l]:starts[l + 1]`` of ``moves``: row t takes ``sources[t]`` to the
    level's base point. ``labels[l]`` names each point's orbit under the next stabiliser.

    At each level only the images with the least hash of their orbit counts are kept. The next
    stabiliser does not change that hash, so the outcome depends on the set's orbit alone. The ways
    of reaching the outcome are the elements of a coset of the set's stabiliser, and are counted.
    """

    cdef const uint16_t[:, ::1] moves
    cdef const uint16_t[::1] sources
    cdef const int64_t[::1] starts
    cdef uint64_t[:, ::1] weights
    cdef Py_ssize_t n, words, levels
    cdef Rows lists[3]
    cdef uint16_t[::1] points

    def __init__(self, moves, sources, starts, const uint16_t[:, ::1] labels):
        cdef Py_ssize_t level, t, p
        self.moves, self.sources, self.starts = moves, sources, starts
        self.n = moves.shape[1]
        self.words = (self.n + 63) // 64
        self.levels = len(starts) - 1
        self.points = np.empty(self.n, dtype=np.uint16)
        self.weights = np.empty(moves.shape, dtype=np.uint64)
        for level in range(self.levels):
            for t in range(self.starts[level], self.starts[level + 1]):
                for p in range(self.n):
                    self.weights[t, p] = mix(labels[level, self.moves[t, p]] + 1)

    def __dealloc__(self):
        release(self.lists, 3)

    cdef uint64_t* descend(self, const uint64_t* mask) except NULL nogil:
        """Return a row of the canonical set, the stabiliser's order, and the move at each level."""
        cdef Py_ssize_t words = self.words, level, c, t, known, before
        cdef Rows* current = &self.lists[0]
        cdef Rows* following = &self.lists[1]
        cdef uint16_t* points = &self.points[0]
        cdef uint64_t* candidate
        cdef uint64_t* image
        cdef const uint64_t* weights
        cdef uint64_t least, key
        cdef int size, i
        cdef bint meets
        reset(current, words + 1 + self.levels)
        candidate = append(current)
        copy_words(candidate, mask, words)
        candidate[words] = 1
        # The work grows with the square of the size, and a set moves with its complement.
        cdef bint large = 2 * list_points(mask, words, points) > self.n
        if large:
            complement(candidate, self.n)
        for level in range(self.levels):
            reset(following, current.width)
            least = <uint64_t> -1
            for c in range(current.count):
                candidate = row_at(current, c)
                size = list_points(candidate, words, points)
                meets = False
                for t in range(self.starts[level], self.starts[level + 1]):
                    meets |= has(candidate, self.sources[t])
                for t in range(self.starts[level], self.starts[level + 1]):
                    if meets and not has(candidate, self.sources[t]):
                        continue
                    weights = &self.weights[t, 0]
                    key = 0
                    for i in range(size):
                        key += weights[points[i]]
                    if key > least:
                        continue
                    if key < least:
                        least = key
                        following.count = 0
                    before = following.count
                    image = append(following)
                    map_points(&self.moves[t, 0], points, size, image, words)
                    known = keep_if_new(following, &self.lists[2], words)
                    if known < before:
                        row_at(following, known)[words] += candidate[words]
                    else:
                        copy_words(image + words, candidate + words, 1 + level)
                        image[words + 1 + level] = t
            current, following = following, current
        image = current.data
        for c in range(1, current.count):
            if compare(row_at(current, c), image, words) < 0:
                image = row_at(current, c)
        if large:
            complement(image, self.n)
        return image

    def forms(self, const uint64_t[:, ::1] masks):
        """Return the canonical form of each set."""
        cdef Py_ssize_t i
        result = np.empty((masks.shape[0], self.words), dtype=np.uint64)
        cdef uint64_t[:, ::1] view = result
        with nogil:
            for i in range(masks.shape[0]):
                copy_words(&view[i, 0], self.descend(&masks[i, 0]), self.words)
        return result

    def distinct_forms(self, const uint64_t[:, ::1] masks):
        """Return each canonical set that occurs, followed by the order of its stabiliser."""
        cdef Rows lists[2]
        cdef Py_ssize_t i
        cdef uint64_t* found
        memset(lists, 0, sizeof(lists))
        reset(&lists[0], self.words + 1)
        try:
            with nogil:
                for i in range(masks.shape[0]):
                    found = self.descend(&masks[i, 0])
                    copy_words(append(&lists[0]), found, self.words + 1)
                    keep_if_new(&lists[0], &lists[1], self.words)
            return to_array(&lists[0])
        finally:
            release(lists, 2)

    def transporters(self, const uint64_t[:, ::1] masks):
        """Return for each set a permutation that takes it to its canonical form."""
        cdef Py_ssize_t i, level, p
        cdef uint64_t* found
        cdef const uint16_t* move
        result = np.empty((masks.shape[0], self.n), dtype=np.uint16)
        cdef uint16_t[:, ::1] view = result
        with nogil:
            for i in range(masks.shape[0]):
                found = self.descend(&masks[i, 0])
                for p in range(self.n):
                    view[i, p] = p
                for level in range(self.levels):
                    move = &self.moves[found[self.words + 1 + level], 0]
                    for p in range(self.n):
                        view[i, p] = move[view[i, p]]
        return result


def images(const uint16_t[:, ::1] permutations, const uint64_t[:, ::1] masks):
    """Return the image of every set under every permutation, set by set."""
    cdef Py_ssize_t words = masks.shape[1], count = permutations.shape[0], i, g
    cdef uint16_t[::1] points = np.empty(64 * words, dtype=np.uint16)
    cdef int size
    result = np.empty((masks.shape[0] * count, words), dtype=np.uint64)
    cdef uint64_t[:, ::1] view = result
    for i in range(masks.shape[0]):
        size = list_points(&masks[i, 0], words, &points[0])
        for g in range(count):
            map_points(&permutations[g, 0], &points[0], size, &view[i * count + g, 0], words)
    return result


def orbit(const uint16_t[:, ::1] generators, const uint64_t[::1] mask):
    """Return the images of a set, itself first, and how each came about.

    An image is followed by the index of an earlier one, and of the generator that maps that to it.
    """
    cdef Py_ssize_t words = mask.shape[0], done = 0, g
    cdef uint16_t[::1] points = np.empty(64 * words, dtype=np.uint16)
    cdef uint64_t* image
    cdef int size
    cdef Rows lists[2]
    memset(lists, 0, sizeof(lists))
    reset(&lists[0], words + 2)
    try:
        with nogil:
            image = append(&lists[0])
            copy_words(image, &mask[0], words)
            image[words] = image[words + 1] = 0
            while done < lists[0].count:
                size = list_points(row_at(&lists[0], done), words, &points[0])
                for g in range(generators.shape[0]):
                    image = append(&lists[0])
                    map_points(&generators[g, 0], &points[0], size, image, words)
                    image[words], image[words + 1] = done, g
                    keep_if_new(&lists[0], &lists[1], words)
                done += 1
        return to_array(&lists[0])
    finally:
        release(lists, 2)


def carry(const uint16_t[:, ::1] generators, const uint64_t[:, ::1] steps, labels):
    """Return how the points' labels lie in each image, given the last two columns of `orbit`."""
    cdef Py_ssize_t i, p
    result = np.empty((steps.shape[0], generators.shape[1]), dtype=np.uint16)
    result[0] = labels
    cdef uint16_t[:, ::1] view = result
    for i in range(1, steps.shape[0]):
        for p in range(generators.shape[1]):
            view[i, generators[steps[i, 1], p]] = view[steps[i, 0], p]
    return result
