# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Canonical forms and orbits of sets of points under a permutation group."""

cimport cython

include "_masks.pxi"
include "_hashing.pxi"

cdef extern from "stab2/hull/_vectors.h" nogil:
    enum: MOVES_AT_ONCE
    int64_t least_sum(
        const uint16_t* weights, Py_ssize_t width, Py_ssize_t count,
        const uint16_t* points, int size,
    )

cdef enum:
    CURRENT, FOLLOWING, SLOTS, MEMORY, MEMORY_SLOTS, RECENT, IMAGES, LISTS
    MOST_REMEMBERED_WORDS = 1 << 23
    MOST_RECENT_WORDS = 1 << 17
    # So many words of an orbit's members stay in the fastest cache while the faces go by.
    WORDS_AT_A_TIME = 2048
    # For a level with more moves, a table of all weights would not stay in the processor's cache.
    MOST_MOVES_IN_A_TABLE = 512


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


@cython.final
@cython.auto_pickle(False)
cdef class Weights:
    """The numbers that a set's points add to its hash, at each level of a stabiliser chain.

    ``labels[l]`` names each point's orbit under the stabiliser below level l. A point's weight
    depends on that orbit alone. Threads may share this object.
    """

    cdef uint64_t[:, ::1] of_points
    # Level after level, a row for each point with 16 bits of its weight after each move.
    # A level with too many moves has the width 0.
    cdef uint16_t[::1] of_images
    cdef int64_t[::1] widths

    def __init__(
        self,
        const uint16_t[:, ::1] moves,
        const int64_t[::1] starts,
        const uint16_t[:, ::1] labels,
    ):
        cdef Py_ssize_t level, t, p, n = moves.shape[1], offset = 0
        cdef uint16_t* rows
        widths = (np.diff(starts) + MOVES_AT_ONCE - 1) // MOVES_AT_ONCE * MOVES_AT_ONCE
        self.widths = np.where(widths <= MOST_MOVES_IN_A_TABLE, widths, 0)
        self.of_points = np.empty((labels.shape[0], n), dtype=np.uint64)
        self.of_images = np.zeros(n * np.sum(self.widths) + 1, dtype=np.uint16)
        for level in range(labels.shape[0]):
            rows = &self.of_images[offset]
            for p in range(n):
                self.of_points[level, p] = mix(labels[level, p] + 1)
            if self.widths[level] == 0:
                continue
            for t in range(starts[level], starts[level + 1]):
                for p in range(n):
                    rows[p * self.widths[level] + t - starts[level]] = <uint16_t> (
                        self.of_points[level, moves[t, p]]
                    )
            offset += n * self.widths[level]


@cython.final
@cython.auto_pickle(False)
cdef class Canoniser:
    """Finds one fixed member of a set's orbit, by descending a stabiliser chain.

    Level l has the rows ``starts[l]:starts[l + 1]`` of ``moves``: row t takes ``sources[t]`` to the
    level's base point.

    At each level only the images with the least hash of their orbit counts are kept. The next
    stabiliser does not change that hash, so the outcome depends on the set's orbit alone. The ways
    of reaching the outcome are the elements of a coset of the set's stabiliser, and are counted.

    Following all ties is slow, and most are due to symmetry. So a set first takes a single way
    down by a shorter hash. That ends at one of few images, whose outcome is remembered.
    """

    cdef const uint16_t[:, ::1] moves
    cdef const uint16_t[::1] sources
    cdef const int64_t[::1] starts
    cdef Weights weights
    cdef Py_ssize_t n, words, levels, calls
    cdef Rows lists[<int> LISTS]
    cdef uint16_t[::1] points

    def __init__(self, moves, sources, starts, Weights weights):
        self.moves = moves
        self.sources = sources
        self.starts = starts
        self.weights = weights
        self.n = moves.shape[1]
        self.words = (self.n + 63) // 64
        self.levels = len(starts) - 1
        self.points = np.empty(self.n, dtype=np.uint16)
        reset(&self.lists[<int> MEMORY], 2 * self.words + 2)
        reset(&self.lists[<int> IMAGES], self.words)
        reserve(&self.lists[<int> IMAGES], LOOKUPS_AT_ONCE)
        reset(&self.lists[<int> RECENT], 2 * self.words + 3)

    def __dealloc__(self):
        release(self.lists, LISTS)

    cdef inline uint64_t key(self, Py_ssize_t level, Py_ssize_t t, int size) noexcept nogil:
        """Return the hash of a set's image under a move. Its points are in ``self.points``."""
        cdef const uint64_t* weights = &self.weights.of_points[level, 0]
        cdef const uint16_t* move = &self.moves[t, 0]
        cdef const uint16_t* points = &self.points[0]
        cdef Py_ssize_t i
        cdef uint64_t total = 0
        for i in range(size):
            total += weights[move[points[i]]]
        return total

    cdef inline bint meets(self, const uint64_t* mask, Py_ssize_t level) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(self.starts[level], self.starts[level + 1]):
            if has(mask, self.sources[t]):
                return True
        return False

    cdef int identify(self, const uint64_t* masks, Py_ssize_t count, uint64_t* out) except -1 nogil:
        """Write for each of a few sets its canonical form, its stabiliser's order, and two ways.

        A way is a number with a digit for the move at each level. The second way is taken first,
        and the first one goes on to the canonical form.
        """
        cdef Py_ssize_t words = self.words, i, unknown = 0
        cdef Py_ssize_t places[<int> LOOKUPS_AT_ONCE]
        cdef uint64_t* recent_rows[<int> LOOKUPS_AT_ONCE]
        cdef uint64_t* images = self.lists[<int> IMAGES].data
        cdef uint64_t* image
        cdef uint64_t* result
        cdef uint64_t* recent
        self.grow_recent(count)
        for i in range(count):
            recent_rows[i] = self.recent_row(masks + i * words)
            prefetch(recent_rows[i])
            prefetch(recent_rows[i] + 2 * words + 2)
        for i in range(count):
            recent = recent_rows[i]
            result = out + i * (words + 3)
            if recent[2 * words] and compare(recent, masks + i * words, words) == 0:
                copy_words(result, recent + words, words + 3)
            else:
                result[words + 2] = self.hurry(masks + i * words, images + unknown * words)
                places[unknown] = i
                unknown += 1
        prefetch_places(
            &self.lists[<int> MEMORY], &self.lists[<int> MEMORY_SLOTS], images, unknown, words
        )
        for i in range(unknown):
            image = images + i * words
            result = out + places[i] * (words + 3)
            copy_words(result, self.recall(image) or self.remember(image), words + 2)
            recent = recent_rows[places[i]]
            copy_words(recent, masks + places[i] * words, words)
            copy_words(recent + words, result, words + 3)
        return 0

    cdef int grow_recent(self, Py_ssize_t calls) except -1 nogil:
        """Let the cache of recent sets grow with its use. An empty row has the order 0."""
        cdef Rows* recent = &self.lists[<int> RECENT]
        self.calls += calls
        if self.calls > recent.count and 2 * recent.count * recent.width < MOST_RECENT_WORDS:
            reserve(recent, max(1, 2 * recent.count))
            recent.count = max(1, 2 * recent.count)
            memset(recent.data, 0, 8 * recent.count * recent.width)
        return 0

    cdef inline uint64_t* recent_row(self, const uint64_t* mask) noexcept nogil:
        cdef Rows* recent = &self.lists[<int> RECENT]
        return row_at(recent, hashed(mask, self.words) & (recent.count - 1))

    cdef uint64_t hurry(self, const uint64_t* mask, uint64_t* image) noexcept nogil:
        """Take a set down by one move with the least hash at each level, and return the way."""
        cdef uint16_t* points = &self.points[0]
        cdef const uint16_t* weights = &self.weights.of_images[0]
        cdef const uint16_t* move
        cdef Py_ssize_t level, best, count, width
        cdef uint64_t way = 0, digit = 1
        cdef int i
        copy_words(image, mask, self.words)
        cdef bint large = 2 * count_common(mask, mask, self.words) > self.n
        if large:
            complement(image, self.n)
        cdef int size = list_points(image, self.words, points)
        for level in range(self.levels):
            count = self.starts[level + 1] - self.starts[level]
            width = self.weights.widths[level]
            if width:
                best = least_sum(weights, width, count, points, size)
            else:
                best = self.least_key(level, size, image)
            weights += self.n * width
            way += digit * best
            digit *= count
            move = &self.moves[self.starts[level] + best, 0]
            for i in range(size):
                points[i] = move[points[i]]
        memset(image, 0, 8 * self.words)
        for i in range(size):
            add(image, points[i])
        if large:
            complement(image, self.n)
        return way

    cdef Py_ssize_t least_key(self, Py_ssize_t level, int size, uint64_t* mask) noexcept nogil:
        """Return a move of a level with the least `key`, among those that `descend` would try.

        The set is in ``self.points``, and ``mask`` is scratch space.
        """
        cdef Py_ssize_t i, t, best = 0
        cdef uint64_t key, least = <uint64_t> -1
        memset(mask, 0, 8 * self.words)
        for i in range(size):
            add(mask, self.points[i])
        cdef bint meets = self.meets(mask, level)
        for t in range(self.starts[level], self.starts[level + 1]):
            if not meets or has(mask, self.sources[t]):
                key = self.key(level, t, size)
                if key <= least:
                    least = key
                    best = t - self.starts[level]
        return best

    cdef inline uint64_t* recall(self, const uint64_t* mask) noexcept nogil:
        cdef Rows* memory = &self.lists[<int> MEMORY]
        cdef Py_ssize_t place = place_of(memory, &self.lists[<int> MEMORY_SLOTS], mask, self.words)
        return row_at(memory, place) + self.words if place >= 0 else NULL

    cdef uint64_t* remember(self, const uint64_t* mask) except NULL nogil:
        cdef Rows* memory = &self.lists[<int> MEMORY]
        cdef Py_ssize_t words = self.words
        if memory.count * memory.width > MOST_REMEMBERED_WORDS:
            memory.count = 0
        cdef const uint64_t* found = self.descend(mask)
        cdef uint64_t* row = append(memory)
        copy_words(row, mask, words)
        copy_words(row + words, found, words + 2)
        return row_at(memory, keep_if_new(memory, &self.lists[<int> MEMORY_SLOTS], words)) + words

    cdef uint64_t* descend(self, const uint64_t* mask) except NULL nogil:
        """Return a row as `identify` writes it, with a single way, following all ties."""
        cdef Py_ssize_t words = self.words, level, c, t, known, before
        cdef Rows* current = &self.lists[<int> CURRENT]
        cdef Rows* following = &self.lists[<int> FOLLOWING]
        cdef uint16_t* points = &self.points[0]
        cdef uint64_t* candidate
        cdef uint64_t* image
        cdef uint64_t least, key, digit = 1
        cdef int size
        cdef bint meets
        reset(current, words + 2)
        candidate = append(current)
        copy_words(candidate, mask, words)
        candidate[words], candidate[words + 1] = 1, 0
        # The work grows with the square of the size, and a set moves with its complement.
        cdef bint large = 2 * count_common(mask, mask, words) > self.n
        if large:
            complement(candidate, self.n)
        for level in range(self.levels):
            reset(following, current.width)
            least = <uint64_t> -1
            for c in range(current.count):
                candidate = row_at(current, c)
                size = list_points(candidate, words, points)
                meets = self.meets(candidate, level)
                for t in range(self.starts[level], self.starts[level + 1]):
                    if meets and not has(candidate, self.sources[t]):
                        continue
                    key = self.key(level, t, size)
                    if key > least:
                        continue
                    if key < least:
                        least = key
                        following.count = 0
                    before = following.count
                    image = append(following)
                    map_points(&self.moves[t, 0], points, size, image, words)
                    known = keep_if_new(following, &self.lists[<int> SLOTS], words)
                    if known < before:
                        row_at(following, known)[words] += candidate[words]
                    else:
                        image[words] = candidate[words]
                        image[words + 1] = candidate[words + 1] + digit * (t - self.starts[level])
            digit *= self.starts[level + 1] - self.starts[level]
            current, following = following, current
        image = current.data
        for c in range(1, current.count):
            if compare(row_at(current, c), image, words) < 0:
                image = row_at(current, c)
        if large:
            complement(image, self.n)
        return image

    def locate(self, const uint64_t[:, ::1] masks, const uint16_t[::1] probes):
        """Return each set's canonical form and stabiliser's order, and where the probes go."""
        cdef Py_ssize_t i, words = self.words, count = masks.shape[0]
        cdef uint64_t[:, ::1] batch = np.empty((LOOKUPS_AT_ONCE, words + 3), dtype=np.uint64)
        cdef const uint64_t* found
        forms = np.empty((count, words), dtype=np.uint64)
        orders = np.empty(count, dtype=np.int64)
        moved = np.empty((count, probes.shape[0]), dtype=np.uint16)
        cdef uint64_t[:, ::1] form_view = forms
        cdef int64_t[::1] order_view = orders
        cdef uint16_t[:, ::1] view = moved
        with nogil:
            for i in range(count):
                if i % LOOKUPS_AT_ONCE == 0:
                    self.identify(
                        &masks[i, 0], min(<Py_ssize_t> LOOKUPS_AT_ONCE, count - i), &batch[0, 0]
                    )
                found = &batch[i % LOOKUPS_AT_ONCE, 0]
                copy_words(&form_view[i, 0], found, words)
                order_view[i] = found[words]
                if probes.shape[0]:
                    memcpy(&view[i, 0], &probes[0], 2 * probes.shape[0])
                    self.follow(found[words + 2], &view[i, 0], probes.shape[0])
                    self.follow(found[words + 1], &view[i, 0], probes.shape[0])
        return forms, orders, moved

    cdef void follow(self, uint64_t way, uint16_t* points, Py_ssize_t size) noexcept nogil:
        cdef Py_ssize_t level, i
        cdef uint64_t count, digit
        cdef const uint16_t* move
        for level in range(self.levels):
            count = self.starts[level + 1] - self.starts[level]
            digit = way % count
            way //= count
            move = &self.moves[self.starts[level] + digit, 0]
            for i in range(size):
                points[i] = move[points[i]]


def in_blocks(masks):
    """Return sets in the order of words that `sections` takes, filled up with empty ones."""
    rows = (len(masks) + SETS_AT_ONCE - 1) // SETS_AT_ONCE * SETS_AT_ONCE
    padded = np.pad(masks, ((0, rows - len(masks)), (0, 0)))
    blocks = padded.reshape(-1, SETS_AT_ONCE, masks.shape[1]).transpose(0, 2, 1)
    return np.ascontiguousarray(blocks)


def sections(
    const uint64_t[:, :, ::1] blocks,
    const uint16_t[:, ::1] permutations,
    const uint16_t[:, ::1] inverses,
    face,
    int least,
):
    """Return how the sets' preimages meet a face, if in ``least`` or more of its points, not all.

    The sets are `in_blocks`, and ``least`` is positive. The results are distinct.
    """
    cdef const uint64_t[:, ::1] faces = images(permutations, face)
    cdef uint16_t[::1] points = np.empty(permutations.shape[1], dtype=np.uint16)
    cdef Py_ssize_t words = faces.shape[1], step = 1 + WORDS_AT_A_TIME // (SETS_AT_ONCE * words)
    cdef Py_ssize_t start = 0, count, g, i, w
    cdef uint64_t[::1] near = np.empty((step + 1) * SETS_AT_ONCE, dtype=np.uint64)
    cdef int shared, size = count_common(&faces[0, 0], &faces[0, 0], words)
    cdef uint64_t* row
    cdef Rows found[2]
    memset(found, 0, sizeof(found))
    reset(found, words)
    try:
        with nogil:
            while start < blocks.shape[0]:
                count = SETS_AT_ONCE * min(step, blocks.shape[0] - start)
                for g in range(faces.shape[0]):
                    for i in range(
                        sharing_blocks(
                            &blocks[start, 0, 0], words, count, &faces[g, 0], least, &near[0]
                        )
                    ):
                        row = append(found)
                        for w in range(words):
                            row[w] = faces[g, w] & blocks[
                                start + near[i] // SETS_AT_ONCE, w, near[i] % SETS_AT_ONCE
                            ]
                        shared = list_points(row, words, &points[0])
                        if shared == size:
                            found[0].count -= 1
                            continue
                        map_points(&inverses[g, 0], &points[0], shared, row, words)
                        keep_if_new(found, found + 1, words)
                start += step
        return to_array(found)
    finally:
        release(found, 2)


def images(const uint16_t[:, ::1] permutations, const uint64_t[:, ::1] masks):
    """Return the image of every set under every permutation, set by set."""
    cdef Py_ssize_t words = masks.shape[1], count = permutations.shape[0], i, g
    cdef uint16_t[::1] points = np.empty(64 * words, dtype=np.uint16)
    cdef int size
    result = np.empty((masks.shape[0] * count, words), dtype=np.uint64)
    cdef uint64_t[:, ::1] view = result
    with nogil:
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
