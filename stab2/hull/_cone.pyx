# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Facets of the faces of a cone, in machine integers. Overflow raises OverflowError.

A linear function is kept as its values on the points.
"""

cimport cython

include "_masks.pxi"
include "_rows.pxi"
include "_adjacency.pxi"

cdef enum:
    TABLEAU, SPARE, POINTS, ENDS, BASIS, COLUMNS, FOUND
    VALUES, NEXT_VALUES, ZEROS, SORTED_ZEROS, ORDER, PAIRS
    LISTS = PAIRS + ADJACENCY_LISTS


@cython.final
@cython.auto_pickle(False)
cdef class Face:
    """The cone spanned by the nonempty set ``mask`` of the rows of ``points``.

    ``above`` continues it to a flag: each of those faces has the one before it as a facet. Sets
    going in and out are over all rows of ``points``. One thread uses a face at a time.

    The tableau has a column for each point, the face's own first and then those that each face
    above adds. Row i < rank is positive on basis point i, and zero on the rest of the basis. Each
    later row is the slack of one face of the flag in the next.
    """

    cdef Rows lists[<int> LISTS]
    cdef const int64_t[:, ::1] coordinates
    cdef Py_ssize_t words, size, levels
    cdef const unsigned char* halt
    cdef readonly int rank

    def __init__(
        self,
        const int64_t[:, ::1] points,
        const uint64_t[::1] mask,
        const uint64_t[:, ::1] above=None,
    ):
        cdef Py_ssize_t level
        self.coordinates = points
        self.words = mask.shape[0]
        self.levels = 0 if above is None else above.shape[0]
        reset(&self.lists[<int> POINTS], 1)
        reset(&self.lists[<int> ENDS], 1)
        with nogil:
            self.add_columns(&mask[0], NULL)
            self.size = self.lists[<int> POINTS].count
            for level in range(self.levels):
                self.add_columns(&above[level, 0], &above[level - 1, 0] if level else &mask[0])
            self.eliminate()

    def __dealloc__(self):
        release(self.lists, LISTS)

    cdef int add_columns(self, const uint64_t* face, const uint64_t* below) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.coordinates.shape[0]):
            if has(face, i) and not (below and has(below, i)):
                append(&self.lists[<int> POINTS])[0] = i
        append(&self.lists[<int> ENDS])[0] = self.lists[<int> POINTS].count
        return 0

    cdef int eliminate(self) except -1 nogil:
        cdef Rows* tableau = &self.lists[<int> TABLEAU]
        cdef const Rows* points = &self.lists[<int> POINTS]
        cdef const uint64_t* ends = self.lists[<int> ENDS].data
        cdef Py_ssize_t i, j, level, fixed
        cdef int64_t* row
        reset(tableau, points.count)
        for j in range(self.coordinates.shape[1]):
            row = <int64_t*> append(tableau)
            for i in range(points.count):
                row[i] = self.coordinates[points.data[i], j]
                if not -LARGEST <= row[i] <= LARGEST:
                    raise OverflowError("a coordinate needs more than 31 bits")
        reset(&self.lists[<int> BASIS], 1)
        reset(&self.lists[<int> COLUMNS], 1)
        for i in range(self.size):
            fixed = pivot(tableau, self.rank, i, 0)
            append(&self.lists[<int> BASIS if fixed else <int> COLUMNS])[0] = i
            self.rank += fixed
        for level in range(self.levels):
            fixed = self.rank + level
            if ends[level] == ends[level + 1] or not pivot(tableau, fixed, ends[level], fixed):
                raise ValueError("a supposed facet is not a face")
            for i in range(<Py_ssize_t> ends[level], <Py_ssize_t> ends[level + 1]):
                if pivot(tableau, fixed + 1, i, tableau.count):
                    raise ValueError("a supposed facet has the wrong dimension")
                if values_at(tableau, fixed)[i] <= 0:
                    raise ValueError("a supposed facet is not a face")
        tableau.count = self.rank + self.levels
        return 0

    cdef int describe(self, Py_ssize_t limit, Rows* out) except -1 nogil:
        """Append the facets, by the double description method.

        Returns 0, and appends nothing, as soon as there are more than ``limit`` rays.
        """
        cdef Rows* basis = &self.lists[<int> BASIS]
        cdef Rows* columns = &self.lists[<int> COLUMNS]
        cdef Rows* values = &self.lists[<int> VALUES]
        cdef Rows* zeros = &self.lists[<int> ZEROS]
        cdef const uint64_t* points = self.lists[<int> POINTS].data
        cdef Py_ssize_t rank = basis.count, extra = columns.count, i, j
        cdef uint64_t* mask
        cdef int64_t* row
        reset(values, extra)
        reset(zeros, (rank + extra + 63) // 64)
        for i in range(rank):
            row = <int64_t*> append(values)
            for j in range(extra):
                row[j] = values_at(&self.lists[<int> TABLEAU], i)[columns.data[j]]
            mask = append(zeros)
            memset(mask, 0, zeros.width * sizeof(uint64_t))
            for j in range(rank):
                if j != i:
                    add(mask, j)
        for j in range(extra):
            if not self.cut(rank, rank + j, limit):
                return 0
        for i in range(zeros.count):
            mask = append(out)
            memset(mask, 0, self.words * sizeof(uint64_t))
            for j in range(rank + extra):
                if has(row_at(zeros, i), j):
                    add(mask, points[basis.data[j] if j < rank else columns.data[j - rank]])
        return 1

    cdef int cut(self, int rank, Py_ssize_t bit, Py_ssize_t limit) except -1 nogil:
        """Keep the rays whose first value is not negative, add the new ones, drop that value."""
        cdef Rows* values = &self.lists[<int> VALUES]
        cdef Rows* following = &self.lists[<int> NEXT_VALUES]
        cdef Rows* zeros = &self.lists[<int> ZEROS]
        cdef Rows* grouped = &self.lists[<int> SORTED_ZEROS]
        cdef Rows* order = &self.lists[<int> ORDER]
        cdef Rows* pairs = &self.lists[<int> PAIRS]
        cdef Py_ssize_t words = zeros.width, total = zeros.count, i, j, w, negative = 0, positive = 0
        cdef Py_ssize_t at[3]
        cdef int side
        cdef int64_t* below
        cdef int64_t* above
        cdef uint64_t* mask
        for i in range(total):
            negative += values_at(values, i)[0] < 0
            positive += values_at(values, i)[0] > 0
        at[0], at[1], at[2] = 0, negative, negative + positive
        reset(order, 1)
        reserve(order, total)
        reset(grouped, words)
        reserve(grouped, total)
        for i in range(total):
            side = 0 if values_at(values, i)[0] < 0 else 1 if values_at(values, i)[0] else 2
            order.data[at[side]] = i
            copy_words(row_at(grouped, at[side]), row_at(zeros, i), words)
            at[side] += 1
        cdef Groups groups = Groups(negative, negative, at[1], total, NULL)
        find_adjacent(grouped.data, words, groups, 0, negative, rank, pairs, self.halt)
        if total - negative + pairs.count > max(limit, rank):
            return 0
        reset(following, values.width - 1)
        reset(zeros, words)
        for i in range(negative, total):
            copy_words(append(following), row_at(values, order.data[i]) + 1, following.width)
            mask = append(zeros)
            copy_words(mask, row_at(grouped, i), words)
            if i >= at[1]:
                add(mask, bit)
        for w in range(pairs.count):
            i, j = row_at(pairs, w)[0], row_at(pairs, w)[1]
            below, above = values_at(values, order.data[i]), values_at(values, order.data[j])
            combine(
                <int64_t*> append(following), above[0], below + 1, below[0], above + 1,
                following.width,
            )
            mask = append(zeros)
            for side in range(words):
                mask[side] = row_at(grouped, i)[side] & row_at(grouped, j)[side]
            add(mask, bit)
        values[0], following[0] = following[0], values[0]
        return 1

    cdef int vanish(self, const uint64_t* mask, Py_ssize_t width) except -1 nogil:
        """Return a subset's codimension. So many spare rows, the last ones, are then zero on it."""
        cdef Rows* basis = &self.lists[<int> BASIS]
        cdef Rows* columns = &self.lists[<int> COLUMNS]
        cdef Rows* spare = &self.lists[<int> SPARE]
        cdef const uint64_t* points = self.lists[<int> POINTS].data
        cdef Py_ssize_t i, fixed = 0
        reset(spare, width)
        for i in range(basis.count):
            if not has(mask, points[basis.data[i]]):
                memcpy(append(spare), row_at(&self.lists[<int> TABLEAU], i), 8 * width)
        for i in range(columns.count):
            if has(mask, points[columns.data[i]]):
                fixed += pivot(spare, fixed, columns.data[i], fixed)
        return spare.count - fixed

    cdef inline int64_t* spare_row(self, Py_ssize_t from_last) noexcept nogil:
        return values_at(&self.lists[<int> SPARE], self.lists[<int> SPARE].count - 1 - from_last)

    cdef int rotate(self, const uint64_t* facet, uint64_t* out, Py_ssize_t step) except -1 nogil:
        """Write for each face above, ``step`` words apart, its facet that cuts out this one."""
        cdef Rows* tableau = &self.lists[<int> TABLEAU]
        cdef const uint64_t* points = self.lists[<int> POINTS].data
        cdef const uint64_t* ends = self.lists[<int> ENDS].data
        cdef Py_ssize_t i = 0, level, start, best
        cdef const int64_t* h
        if self.vanish(facet, tableau.width) != 1:
            raise ValueError("a supposed ridge has the wrong dimension")
        cdef int64_t* g = self.spare_row(0)
        while g[i] == 0:
            i += 1
        if g[i] < 0:
            negate(g, tableau.width)
        copy_words(out, facet, self.words)
        for level in range(self.levels):
            start, h = ends[level], values_at(tableau, self.rank + level)
            best = start + least_ratio(g + start, h + start, ends[level + 1] - start)
            combine(g + start, h[best], g + start, g[best], h + start, tableau.width - start)
            copy_words(out + step, out, self.words)
            out += step
            for i in range(start, <Py_ssize_t> ends[level + 1]):
                if g[i] == 0:
                    add(out, points[i])
        return 0

    def facets(self, Py_ssize_t limit, const unsigned char[::1] halt=None):
        """Return all facets, or None if that takes more than ``limit`` rays at some step.

        Another thread ends the work with a KeyboardInterrupt, by setting ``halt[0]``.
        """
        cdef int done
        self.halt = NULL
        if halt is not None:
            self.halt = &halt[0]
        with nogil:
            reset(&self.lists[<int> FOUND], self.words)
            done = self.describe(limit, &self.lists[<int> FOUND])
        return to_array(&self.lists[<int> FOUND]) if done else None

    def lifts(self, const uint64_t[:, ::1] facets, bint all_levels=False):
        """Return the facets of the top face that cut out the given ones, by rotating upwards.

        With ``all_levels``, return those of each face of the flag, from this one up.
        """
        cdef Py_ssize_t i, count = facets.shape[0], step = count * self.words if all_levels else 0
        result = np.empty((1 + self.levels if all_levels else 1, count, self.words), np.uint64)
        cdef uint64_t[:, :, ::1] view = result
        with nogil:
            for i in range(count):
                self.rotate(&facets[i, 0], &view[0, i, 0], step)
        return result if all_levels else result[0]

    def codimensions(self, const uint64_t[:, ::1] faces):
        """Return by how much the rank of each subset falls short of this face's."""
        cdef Py_ssize_t i
        result = np.empty(faces.shape[0], dtype=np.int64)
        cdef int64_t[::1] view = result
        with nogil:
            for i in range(faces.shape[0]):
                view[i] = self.vanish(&faces[i, 0], self.size)
        return result

    def beside(self, const uint64_t[:, ::1] ridges):
        """Return the two facets through each ridge."""
        cdef Py_ssize_t i
        with nogil:
            reset(&self.lists[<int> FOUND], self.words)
            for i in range(ridges.shape[0]):
                if self.vanish(&ridges[i, 0], self.size) != 2:
                    raise ValueError("a supposed ridge has the wrong dimension")
                self.outermost(1)
                self.outermost(-1)
        return to_array(&self.lists[<int> FOUND])

    cdef int outermost(self, int turn) except -1 nogil:
        """Record a facet through the last ridge: a side of the plane cone seen along it."""
        cdef const int64_t* x = self.spare_row(0)
        cdef const int64_t* y = self.spare_row(1)
        cdef Py_ssize_t i, best = -1
        for i in range(self.size):
            if (x[i] or y[i]) and (best < 0 or turn * (x[best] * y[i] - y[best] * x[i]) > 0):
                best = i
        cdef uint64_t* mask = append(&self.lists[<int> FOUND])
        memset(mask, 0, self.words * sizeof(uint64_t))
        for i in range(self.size):
            if x[best] * y[i] == y[best] * x[i]:
                add(mask, self.lists[<int> POINTS].data[i])
        return 0

    def some_facets(self, int count, Py_ssize_t avoided=-1):
        """Return ``count`` facets, perhaps with repeats, that lack the point ``avoided``.

        The first coordinate must be positive.
        """
        cdef uint64_t state = 1
        cdef int i
        with nogil:
            reset(&self.lists[<int> FOUND], self.words)
            for i in range(count):
                self.wrap(&state, avoided)
        return to_array(&self.lists[<int> FOUND])

    cdef int wrap(self, uint64_t* state, Py_ssize_t avoided) except -1 nogil:
        """Tilt a positive function about its zeros until these span a facet, and record it."""
        cdef Rows* directions = &self.lists[<int> SPARE]
        cdef Rows* slacks = &self.lists[<int> VALUES]
        cdef const uint64_t* points = self.lists[<int> POINTS].data
        cdef Py_ssize_t i, best, fixed = 0, kept = 0
        cdef int64_t* g
        reset(directions, self.size)
        for i in range(self.rank):
            memcpy(append(directions), row_at(&self.lists[<int> TABLEAU], i), 8 * self.size)
        reset(slacks, self.size)
        reserve(slacks, 2)
        cdef int64_t* slack = values_at(slacks, 0)
        cdef int64_t* tilted = values_at(slacks, 1)
        for i in range(self.size):
            slack[i] = self.coordinates[points[i], 0]
            if <Py_ssize_t> points[i] == avoided:
                fixed = kept = pivot(directions, 0, i, 0)
        while fixed - kept < self.rank - 1:
            state[0] = state[0] * 6364136223846793005ULL + 1442695040888963407ULL
            # Pivoting on the direction of the tilt keeps the slack as small as a determinant.
            g = values_at(directions, fixed)
            i = fixed + <Py_ssize_t> (state[0] >> 33) % (self.rank - fixed)
            exchange(g, values_at(directions, i), self.size)
            if (state[0] >> 32) & 1:
                negate(g, self.size)
            best = least_ratio(g, slack, self.size)
            if kept and g[best] >= 0:
                continue  # The avoided point would be met first.
            combine(tilted, slack[best], g, g[best], slack, self.size)
            if least_ratio(g, tilted, self.size) < 0:
                continue  # g was a multiple of the slack
            slack, tilted = tilted, slack
            for i in range(self.size):
                if slack[i] == 0 and tilted[i]:
                    fixed += pivot(directions, fixed, i, fixed)
        cdef uint64_t* mask = append(&self.lists[<int> FOUND])
        memset(mask, 0, self.words * sizeof(uint64_t))
        for i in range(self.size):
            if slack[i] == 0:
                add(mask, points[i])
        return 0


def normals(const int64_t[:, ::1] points, const uint64_t[:, ::1] masks):
    """Return for each set that spans a hyperplane a normal of it, and for any other set zeros."""
    cdef Py_ssize_t m, i, j, size, fixed, width = points.shape[1]
    cdef int64_t* row
    cdef Rows rows
    result = np.zeros((masks.shape[0], width), dtype=np.int64)
    cdef int64_t[:, ::1] view = result
    if abs(np.asarray(points)).max() > LARGEST:
        raise OverflowError("a coordinate needs more than 31 bits")
    memset(&rows, 0, sizeof(rows))
    try:
        with nogil:
            for m in range(masks.shape[0]):
                size = count_common(&masks[m, 0], &masks[m, 0], masks.shape[1])
                reset(&rows, size + width)
                reserve(&rows, width)
                rows.count, fixed = width, 0
                memset(rows.data, 0, 8 * width * rows.width)
                for i in range(points.shape[0]):
                    if has(&masks[m, 0], i):
                        for j in range(width):
                            values_at(&rows, j)[fixed] = points[i, j]
                        fixed += 1
                for j in range(width):
                    values_at(&rows, j)[size + j] = 1
                fixed = 0
                for i in range(size):
                    fixed += pivot(&rows, fixed, i, fixed)
                if fixed == width - 1:
                    row = values_at(&rows, fixed) + size
                    divide_out(row, width)
                    memcpy(&view[m, 0], row, 8 * width)
        return result
    finally:
        release(&rows, 1)
