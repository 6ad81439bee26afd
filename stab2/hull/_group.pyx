# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Canonical forms and orbits of sets of points under a permutation group.

The module `group` defines the terms: stabiliser chain, level, base point and move.
"""

cimport cython

include "_masks.pxi"
include "_hashing.pxi"

cdef extern from "stab2/hull/_vectors.h" nogil:
    enum: MOVES_AT_ONCE
    int64_t least_sum(
        const uint16_t* weights, Py_ssize_t width, Py_ssize_t count,
        const uint16_t* points, int size,
    )

# The lists of a `Canoniser`.
cdef enum:
    # The tied images at one level of `descend_all_ties`, those at the next, and the slots for
    # these.
    CURRENT
    FOLLOWING
    SLOTS
    # A hash table of the results of `descend_all_ties`. A row has the set, and then its result.
    MEMORY
    MEMORY_SLOTS
    # A cache of the results of `identify`, in which a set replaces any other with the same index.
    RECENT
    # The images that `descend_one_way` has given for a batch of sets.
    IMAGES
    # The number of these lists.
    LISTS

cdef enum:
    # MEMORY is emptied when it has more words than this.
    MOST_REMEMBERED_WORDS = 1 << 23
    # RECENT grows up to this many words.
    MOST_RECENT_WORDS = 1 << 17
    # This many words of an orbit's members stay in the fastest cache while `sections` uses them.
    WORDS_AT_A_TIME = 2048
    # For a level with more moves, a table of all weights would not stay in the processor's cache.
    MOST_MOVES_IN_A_TABLE = 512


cdef inline void complement(uint64_t* mask, Py_ssize_t n) noexcept nogil:
    """Replace a set by its complement among n points."""
    cdef Py_ssize_t w
    for w in range(n >> 6):
        mask[w] = ~mask[w]
    if n & 63:
        mask[n >> 6] ^= ((<uint64_t> 1) << (n & 63)) - 1


cdef inline int list_points(const uint64_t* mask, Py_ssize_t words, uint16_t* to) noexcept nogil:
    """Write the points of a set in ascending order, and return their number."""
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
    """Write the image of a list of points under a permutation, as a set."""
    cdef int i
    cdef uint64_t low = 0
    cdef uint64_t high = 0
    cdef uint64_t point, upper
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
    """The numbers from which the hash of a set is summed, at each level of a stabiliser chain.

    The hash of a set is the sum of the weights of its points. ``labels[l]`` names the orbit of each
    point under the stabiliser below level l, and the weight of a point depends on that orbit alone.
    So the moves of later levels do not change the hash. Threads may share this object.
    """

    # For each level, the weight of each point.
    cdef uint64_t[:, ::1] of_points
    # A table for each level, one after the other. It has a row for each point and a column for each
    # move, with the lowest 16 bits of the weight of the point's image.
    cdef uint16_t[::1] of_images
    # The width of each table, which is 0 for a level with too many moves.
    cdef int64_t[::1] widths

    def __init__(
        self,
        const uint16_t[:, ::1] moves,
        const int64_t[::1] starts,
        const uint16_t[:, ::1] labels,
    ):
        cdef Py_ssize_t n = moves.shape[1]
        cdef Py_ssize_t offset = 0
        cdef Py_ssize_t level, t, p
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
    """Finds the canonical form of a set, by descending a stabiliser chain.

    Level l has the rows ``starts[l]:starts[l + 1]`` of ``moves``, and row t takes ``sources[t]`` to
    the base point of the level. A *way* is a choice of one move at each level. It is stored as a
    number with a digit for each level, the first level lowest.

    At each level the moves are applied, and only the images with the least hash are kept. Later
    levels do not change that hash, so the images at the end depend on the orbit of the set alone.
    The least of them is the canonical form. The ways that lead to it are a coset of the set's
    stabiliser, so counting them gives the stabiliser's order.

    Keeping all tied images is slow, and most ties are due to symmetry. So a set first descends
    along a single way, by a shorter hash. The members of an orbit end at only a few different
    images, and the result of the full descent from each of these is remembered.
    """

    cdef const uint16_t[:, ::1] moves
    cdef const uint16_t[::1] sources
    cdef const int64_t[::1] starts
    cdef Weights weights
    cdef Py_ssize_t n, words, levels
    # The number of sets that have been looked up.
    cdef Py_ssize_t calls
    cdef Rows lists[<int> LISTS]
    # Scratch space for the points of one set.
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

    cdef inline uint64_t image_hash(self, Py_ssize_t level, Py_ssize_t t, int size) noexcept nogil:
        """Return the hash of the image under move t of the set in ``self.points``."""
        cdef const uint64_t* weights = &self.weights.of_points[level, 0]
        cdef const uint16_t* move = &self.moves[t, 0]
        cdef const uint16_t* points = &self.points[0]
        cdef Py_ssize_t i
        cdef uint64_t total = 0
        for i in range(size):
            total += weights[move[points[i]]]
        return total

    cdef inline bint has_a_source(self, const uint64_t* mask, Py_ssize_t level) noexcept nogil:
        """Tell whether some move of a level takes a point of the set to the base point.

        If so, only such moves are tried.
        """
        cdef Py_ssize_t t
        for t in range(self.starts[level], self.starts[level + 1]):
            if has(mask, self.sources[t]):
                return True
        return False

    cdef int identify(self, const uint64_t* masks, Py_ssize_t count, uint64_t* out) except -1 nogil:
        """Write a row of ``words`` + 3 words for each of up to LOOKUPS_AT_ONCE sets.

        The row has the canonical form, the order of the stabiliser, the way of the full descent,
        and the single way that comes before it. The sets go through each step together, so that
        their waits for memory overlap.
        """
        cdef Py_ssize_t words = self.words
        cdef Py_ssize_t uncached_count = 0
        cdef Py_ssize_t i
        cdef Py_ssize_t uncached[<int> LOOKUPS_AT_ONCE]
        cdef uint64_t* recent_rows[<int> LOOKUPS_AT_ONCE]
        cdef uint64_t* images = self.lists[<int> IMAGES].data
        cdef uint64_t* image
        cdef uint64_t* result
        cdef uint64_t* recent
        cdef uint64_t* descended
        self.grow_recent(count)
        for i in range(count):
            recent_rows[i] = self.recent_row(masks + i * words)
            prefetch(recent_rows[i])
            prefetch(recent_rows[i] + 2 * words + 2)
        for i in range(count):
            recent = recent_rows[i]
            result = out + i * (words + 3)
            # A row of RECENT has a set and then its result. It is unused if the order there is 0.
            if recent[2 * words] and compare(recent, masks + i * words, words) == 0:
                copy_words(result, recent + words, words + 3)
            else:
                image = images + uncached_count * words
                result[words + 2] = self.descend_one_way(masks + i * words, image)
                uncached[uncached_count] = i
                uncached_count += 1
        prefetch_lookups(
            &self.lists[<int> MEMORY], &self.lists[<int> MEMORY_SLOTS],
            images, uncached_count, words,
        )
        for i in range(uncached_count):
            image = images + i * words
            result = out + uncached[i] * (words + 3)
            descended = self.remembered(image)
            if descended == NULL:
                descended = self.remember(image)
            copy_words(result, descended, words + 2)
            recent = recent_rows[uncached[i]]
            copy_words(recent, masks + uncached[i] * words, words)
            copy_words(recent + words, result, words + 3)
        return 0

    cdef int grow_recent(self, Py_ssize_t calls) except -1 nogil:
        """Double the cache RECENT, which empties it, if there have been more lookups than rows."""
        cdef Rows* recent = &self.lists[<int> RECENT]
        self.calls += calls
        if self.calls > recent.count and 2 * recent.count * recent.width < MOST_RECENT_WORDS:
            reserve(recent, max(1, 2 * recent.count))
            recent.count = max(1, 2 * recent.count)
            memset(recent.data, 0, 8 * recent.count * recent.width)
        return 0

    cdef inline uint64_t* recent_row(self, const uint64_t* mask) noexcept nogil:
        """Return the only row of RECENT in which a set can be."""
        cdef Rows* recent = &self.lists[<int> RECENT]
        return row_at(recent, hash_of(mask, self.words) & (recent.count - 1))

    cdef uint64_t descend_one_way(self, const uint64_t* mask, uint64_t* image) noexcept nogil:
        """Apply one move with the least hash at each level. Write the image, and return the way."""
        cdef uint16_t* points = &self.points[0]
        cdef const uint16_t* weights = &self.weights.of_images[0]
        cdef const uint16_t* move
        cdef Py_ssize_t level, best, count, width
        cdef uint64_t way = 0
        cdef uint64_t place_value = 1
        cdef int i
        copy_words(image, mask, self.words)
        cdef bint is_complemented = 2 * count_common(mask, mask, self.words) > self.n
        if is_complemented:
            complement(image, self.n)
        cdef int size = list_points(image, self.words, points)
        for level in range(self.levels):
            count = self.starts[level + 1] - self.starts[level]
            width = self.weights.widths[level]
            if width:
                best = least_sum(weights, width, count, points, size)
            else:
                best = self.move_with_least_hash(level, size, image)
            weights += self.n * width
            way += place_value * best
            place_value *= count
            move = &self.moves[self.starts[level] + best, 0]
            for i in range(size):
                points[i] = move[points[i]]
        memset(image, 0, 8 * self.words)
        for i in range(size):
            add(image, points[i])
        if is_complemented:
            complement(image, self.n)
        return way

    cdef Py_ssize_t move_with_least_hash(
        self, Py_ssize_t level, int size, uint64_t* mask
    ) noexcept nogil:
        """Choose the move of a level that has no table, among those that `descend_all_ties` tries.

        The set is in ``self.points``, and ``mask`` is scratch space.
        """
        cdef Py_ssize_t best = 0
        cdef Py_ssize_t i, t
        cdef uint64_t least = <uint64_t> -1
        cdef uint64_t hash_value
        memset(mask, 0, 8 * self.words)
        for i in range(size):
            add(mask, self.points[i])
        cdef bint has_a_source = self.has_a_source(mask, level)
        for t in range(self.starts[level], self.starts[level + 1]):
            if not has_a_source or has(mask, self.sources[t]):
                hash_value = self.image_hash(level, t, size)
                if hash_value <= least:
                    least = hash_value
                    best = t - self.starts[level]
        return best

    cdef inline uint64_t* remembered(self, const uint64_t* mask) noexcept nogil:
        """Return the result of `descend_all_ties` for a set, or NULL if it is not in MEMORY."""
        cdef Rows* memory = &self.lists[<int> MEMORY]
        cdef Py_ssize_t index = index_of(memory, &self.lists[<int> MEMORY_SLOTS], mask, self.words)
        return row_at(memory, index) + self.words if index >= 0 else NULL

    cdef uint64_t* remember(self, const uint64_t* mask) except NULL nogil:
        """Compute the result of `descend_all_ties` for a set, and return it from MEMORY."""
        cdef Rows* memory = &self.lists[<int> MEMORY]
        cdef Py_ssize_t words = self.words
        if memory.count * memory.width > MOST_REMEMBERED_WORDS:
            memory.count = 0
        cdef const uint64_t* found = self.descend_all_ties(mask)
        cdef uint64_t* row = append(memory)
        copy_words(row, mask, words)
        copy_words(row + words, found, words + 2)
        return row_at(memory, keep_if_new(memory, &self.lists[<int> MEMORY_SLOTS], words)) + words

    cdef uint64_t* descend_all_ties(self, const uint64_t* mask) except NULL nogil:
        """Return a row with a set's canonical form, its stabiliser's order, and a way to the form.

        While the descent runs, a row has an image, the number of ways to it, and one of these.
        """
        cdef Py_ssize_t words = self.words
        cdef Py_ssize_t level, c, t, index, before
        cdef Rows* current = &self.lists[<int> CURRENT]
        cdef Rows* following = &self.lists[<int> FOLLOWING]
        cdef uint16_t* points = &self.points[0]
        cdef uint64_t* candidate
        cdef uint64_t* image
        cdef uint64_t place_value = 1
        cdef uint64_t least, hash_value
        cdef int size
        cdef bint has_a_source
        reset(current, words + 2)
        candidate = append(current)
        copy_words(candidate, mask, words)
        candidate[words] = 1
        candidate[words + 1] = 0
        # The work grows with the square of the size. A set has the same stabiliser as its
        # complement, so the smaller of the two descends.
        cdef bint is_complemented = 2 * count_common(mask, mask, words) > self.n
        if is_complemented:
            complement(candidate, self.n)
        for level in range(self.levels):
            reset(following, current.width)
            least = <uint64_t> -1
            for c in range(current.count):
                candidate = row_at(current, c)
                size = list_points(candidate, words, points)
                has_a_source = self.has_a_source(candidate, level)
                for t in range(self.starts[level], self.starts[level + 1]):
                    if has_a_source and not has(candidate, self.sources[t]):
                        continue
                    hash_value = self.image_hash(level, t, size)
                    if hash_value > least:
                        continue
                    if hash_value < least:
                        least = hash_value
                        following.count = 0
                    before = following.count
                    image = append(following)
                    map_points(&self.moves[t, 0], points, size, image, words)
                    index = keep_if_new(following, &self.lists[<int> SLOTS], words)
                    if index < before:
                        row_at(following, index)[words] += candidate[words]
                    else:
                        image[words] = candidate[words]
                        image[words + 1] = (
                            candidate[words + 1] + place_value * (t - self.starts[level])
                        )
            place_value *= self.starts[level + 1] - self.starts[level]
            current, following = following, current
        image = current.data
        for c in range(1, current.count):
            if compare(row_at(current, c), image, words) < 0:
                image = row_at(current, c)
        if is_complemented:
            complement(image, self.n)
        return image

    def locate(self, const uint64_t[:, ::1] masks, const uint16_t[::1] probes):
        """Return each set's canonical form, its stabiliser's order, and the probes' images.

        The images are those under a map that takes the set to its canonical form.
        """
        cdef Py_ssize_t words = self.words
        cdef Py_ssize_t count = masks.shape[0]
        cdef Py_ssize_t i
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
                    self.apply_way(found[words + 2], &view[i, 0], probes.shape[0])
                    self.apply_way(found[words + 1], &view[i, 0], probes.shape[0])
        return forms, orders, moved

    cdef void apply_way(self, uint64_t way, uint16_t* points, Py_ssize_t size) noexcept nogil:
        """Replace some points by their images under the moves of a way."""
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
    """Return sets in the layout that suits vector instructions, which `sections` takes.

    A block has SETS_AT_ONCE sets: the first word of each, then the second word of each, and so on.
    The last block is filled up with empty sets.
    """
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
    """Return the distinct intersections of a face with the images of some sets under ``inverses``.

    The sets come from `in_blocks`. The face itself is left out, and so are intersections with fewer
    than ``least`` points, which must be positive. Mapping every set would be slow. So the face is
    mapped by the ``permutations`` instead, and only the intersections are mapped back.
    """
    cdef const uint64_t[:, ::1] faces = images(permutations, face)
    cdef uint16_t[::1] points = np.empty(permutations.shape[1], dtype=np.uint16)
    cdef Py_ssize_t words = faces.shape[1]
    cdef Py_ssize_t step = 1 + WORDS_AT_A_TIME // (SETS_AT_ONCE * words)
    cdef Py_ssize_t start = 0
    cdef Py_ssize_t count, near_count, g, i, w
    cdef uint64_t[::1] near = np.empty((step + 1) * SETS_AT_ONCE, dtype=np.uint64)
    cdef int size = count_common(&faces[0, 0], &faces[0, 0], words)
    cdef int shared
    cdef uint64_t* row
    # The rows and the slots of a hash table.
    cdef Rows found[2]
    memset(found, 0, sizeof(found))
    reset(found, words)
    try:
        with nogil:
            while start < blocks.shape[0]:
                count = SETS_AT_ONCE * min(step, blocks.shape[0] - start)
                for g in range(faces.shape[0]):
                    near_count = sharing_blocks(
                        &blocks[start, 0, 0], words, count, &faces[g, 0], least, &near[0]
                    )
                    for i in range(near_count):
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
    cdef Py_ssize_t words = masks.shape[1]
    cdef Py_ssize_t count = permutations.shape[0]
    cdef Py_ssize_t i, g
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
    """Return a row for each image of a set, by breadth-first search from the set itself.

    Two further words follow each image: the index of an earlier image, and the index of the
    generator that maps that one to this one.
    """
    cdef Py_ssize_t words = mask.shape[0]
    cdef Py_ssize_t done = 0
    cdef Py_ssize_t g
    cdef uint16_t[::1] points = np.empty(64 * words, dtype=np.uint16)
    cdef uint64_t* image
    cdef int size
    # The rows and the slots of a hash table.
    cdef Rows lists[2]
    memset(lists, 0, sizeof(lists))
    reset(&lists[0], words + 2)
    try:
        with nogil:
            image = append(&lists[0])
            copy_words(image, &mask[0], words)
            image[words] = 0
            image[words + 1] = 0
            while done < lists[0].count:
                size = list_points(row_at(&lists[0], done), words, &points[0])
                for g in range(generators.shape[0]):
                    image = append(&lists[0])
                    map_points(&generators[g, 0], &points[0], size, image, words)
                    image[words] = done
                    image[words + 1] = g
                    keep_if_new(&lists[0], &lists[1], words)
                done += 1
        return to_array(&lists[0])
    finally:
        release(lists, 2)


def carry(const uint16_t[:, ::1] generators, const uint64_t[:, ::1] steps, labels):
    """Move a label on each point along with a set, and return the labels for each of its images.

    ``steps`` are the last two columns of the result of `orbit`.
    """
    cdef Py_ssize_t i, p
    result = np.empty((steps.shape[0], generators.shape[1]), dtype=np.uint16)
    result[0] = labels
    cdef uint16_t[:, ::1] view = result
    for i in range(1, steps.shape[0]):
        for p in range(generators.shape[1]):
            view[i, generators[steps[i, 1], p]] = view[steps[i, 0], p]
    return result
