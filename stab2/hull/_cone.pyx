# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Facets of the faces of a cone, in machine integers. Overflow raises OverflowError.

A linear function is kept as its values on the points of a face. Every stored value is below 2³¹
in size, so that a difference of two products fits in 64 bits.
"""

cimport cython

include "_masks.pxi"
include "_adjacency.pxi"

cdef enum:
    LARGEST = 0x7FFFFFFF
    # Common divisors are removed only above this size: division is the slow step.
    TIDY = 0x3FF

cdef enum:
    FACE, TABLEAU, SPARE, POINTS, BASIS, COLUMNS, FOUND
    VALUES, NEXT_VALUES, ZEROS, SORTED_ZEROS, ORDER, NEAR, PAIRS, LISTS


cdef inline int64_t* values_at(const Rows* rows, Py_ssize_t i) noexcept nogil:
    return <int64_t*> row_at(rows, i)


cdef inline int combine(
    int64_t* to, int64_t s, const int64_t* x, int64_t t, const int64_t* y, Py_ssize_t size
) except -1 nogil:
    """Set ``to`` to a positive multiple of s x - t y."""
    cdef Py_ssize_t i
    cdef int64_t value, bits = 0
    for i in range(size):
        value = s * x[i] - t * y[i]
        to[i] = value
        bits |= value if value >= 0 else -value
    if bits > TIDY:
        divide_out(to, size)
    return 0


cdef int divide_out(int64_t* x, Py_ssize_t size) except -1 nogil:
    cdef Py_ssize_t i
    cdef int64_t divisor = 0, value
    for i in range(size):
        value = x[i] if x[i] >= 0 else -x[i]
        while divisor and value:
            value, divisor = divisor, value % divisor
        divisor += value
        if divisor == 1:
            break
    for i in range(size):
        if divisor > 1:
            x[i] //= divisor
        if not -LARGEST <= x[i] <= LARGEST:
            raise OverflowError("a value needs more than 31 bits")
    return 0


cdef inline void negate(int64_t* x, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        x[i] = -x[i]


cdef inline void exchange(int64_t* x, int64_t* y, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        x[i], y[i] = y[i], x[i]


cdef int pivot(Rows* rows, Py_ssize_t fixed, Py_ssize_t column, Py_ssize_t start) except -1 nogil:
    """Make row ``fixed`` positive in a column, and the other rows from ``start`` on zero there.

    Returns 0 if all rows from ``fixed`` on are zero in that column.
    """
    cdef Py_ssize_t i = fixed
    while i < rows.count and values_at(rows, i)[column] == 0:
        i += 1
    if i == rows.count:
        return 0
    cdef int64_t* chosen = values_at(rows, fixed)
    cdef int64_t* row
    if i != fixed:
        exchange(chosen, values_at(rows, i), rows.width)
    if chosen[column] < 0:
        negate(chosen, rows.width)
    for i in range(start, rows.count):
        row = values_at(rows, i)
        if i != fixed and row[column]:
            combine(row, chosen[column], row, row[column], chosen, rows.width)
    return 1


cdef int copy_rows(Rows* to, const Rows* source) except -1 nogil:
    reset(to, source.width)
    reserve(to, source.count)
    memcpy(to.data, source.data, source.count * source.width * sizeof(uint64_t))
    to.count = source.count
    return 0


cdef Py_ssize_t least_ratio(const int64_t* g, const int64_t* h, Py_ssize_t size) noexcept nogil:
    """Return where g / h is least, among the places with h > 0."""
    cdef Py_ssize_t i, best = -1
    for i in range(size):
        if h[i] > 0 and (best < 0 or g[i] * h[best] < g[best] * h[i]):
            best = i
    return best


@cython.final
@cython.auto_pickle(False)
cdef class Face:
    """The cone spanned by the nonempty set ``mask`` of the rows of ``points``.

    Sets going in and out are over all rows of ``points``. One thread uses a face at a time.
    """

    cdef Rows lists[<int> LISTS]
    cdef const int64_t[:, ::1] coordinates
    cdef Py_ssize_t words, size
    cdef readonly int rank

    def __init__(self, const int64_t[:, ::1] points, const uint64_t[::1] mask):
        cdef Py_ssize_t i, j
        cdef int64_t* row
        cdef Rows* face = &self.lists[<int> FACE]
        cdef Rows* members = &self.lists[<int> POINTS]
        self.coordinates = points
        self.words = mask.shape[0]
        reset(members, 1)
        for i in range(points.shape[0]):
            if has(&mask[0], i):
                append(members)[0] = i
        self.size = members.count
        reset(face, self.size)
        for j in range(points.shape[1]):
            row = <int64_t*> append(face)
            for i in range(self.size):
                row[i] = points[members.data[i], j]
                if not -LARGEST <= row[i] <= LARGEST:
                    raise OverflowError("a coordinate needs more than 31 bits")
        for i in range(self.size):
            self.rank += pivot(face, self.rank, i, 0)
        face.count = self.rank

    def __dealloc__(self):
        release(self.lists, LISTS)

    cdef int focus(self, const uint64_t* mask) except -1 nogil:
        """Split a subset's points into a basis and other columns, and return its rank.

        Row i of the tableau becomes positive on basis point i and zero on the rest of the basis.
        """
        cdef Rows* tableau = &self.lists[<int> TABLEAU]
        cdef Rows* basis = &self.lists[<int> BASIS]
        cdef Rows* columns = &self.lists[<int> COLUMNS]
        cdef Py_ssize_t i
        copy_rows(tableau, &self.lists[<int> FACE])
        reset(basis, 1)
        reset(columns, 1)
        for i in range(self.size):
            if mask == NULL or has(mask, self.lists[<int> POINTS].data[i]):
                if pivot(tableau, basis.count, i, 0):
                    append(basis)[0] = i
                else:
                    append(columns)[0] = i
        return basis.count

    cdef int describe(self, Py_ssize_t limit, Rows* out) except -1 nogil:
        """Append the facets of the subset in focus, by the double description method.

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
        find_adjacent(
            grouped.data, words, negative, at[1], total, rank, &self.lists[<int> NEAR], pairs
        )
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

    cdef int focus_on_facet(self, const uint64_t* facet) except -1 nogil:
        """Focus on a facet, and leave its slack in the last row of the tableau."""
        cdef Py_ssize_t i
        if self.focus(facet) != self.rank - 1:
            raise ValueError("a supposed facet has the wrong dimension")
        cdef int64_t* slack = values_at(&self.lists[<int> TABLEAU], self.rank - 1)
        for i in range(self.size):
            if slack[i]:
                if slack[i] < 0:
                    negate(slack, self.size)
                break
        for i in range(self.size):
            if slack[i] <= 0 and not has(facet, self.lists[<int> POINTS].data[i]):
                raise ValueError("a supposed facet is not a face")
        return 0

    cdef int rotate(self, const uint64_t* ridge) except -1 nogil:
        """Record the other facet through a ridge of the facet in focus."""
        cdef Rows* tableau = &self.lists[<int> TABLEAU]
        cdef Rows* basis = &self.lists[<int> BASIS]
        cdef Rows* columns = &self.lists[<int> COLUMNS]
        cdef Rows* spare = &self.lists[<int> SPARE]
        cdef const uint64_t* points = self.lists[<int> POINTS].data
        cdef Py_ssize_t i, best, fixed = 0, outside = 0
        reset(spare, self.size)
        for i in range(basis.count):
            if not has(ridge, points[basis.data[i]]):
                outside = basis.data[i]
                memcpy(append(spare), row_at(tableau, i), self.size * sizeof(uint64_t))
        for i in range(columns.count):
            if has(ridge, points[columns.data[i]]):
                fixed += pivot(spare, fixed, columns.data[i], fixed)
        if fixed != spare.count - 1:
            raise ValueError("a supposed ridge has the wrong dimension")
        cdef int64_t* g = values_at(spare, fixed)
        cdef const int64_t* h = values_at(tableau, self.rank - 1)
        if g[outside] < 0:
            negate(g, self.size)
        best = least_ratio(g, h, self.size)
        cdef uint64_t* mask = append(&self.lists[<int> FOUND])
        copy_words(mask, ridge, self.words)
        for i in range(self.size):
            if h[i] and g[i] * h[best] == g[best] * h[i]:
                add(mask, points[i])
        return 0

    def facets(self, Py_ssize_t limit):
        """Return all facets, or None if that takes more than ``limit`` rays at some step."""
        cdef int done
        with nogil:
            reset(&self.lists[<int> FOUND], self.words)
            self.focus(NULL)
            done = self.describe(limit, &self.lists[<int> FOUND])
        return to_array(&self.lists[<int> FOUND]) if done else None

    def across(self, const uint64_t[::1] facet, const uint64_t[:, ::1] ridges):
        """Return the neighbours of a facet across the given ridges."""
        cdef Py_ssize_t i
        with nogil:
            reset(&self.lists[<int> FOUND], self.words)
            self.focus_on_facet(&facet[0])
            for i in range(ridges.shape[0]):
                self.rotate(&ridges[i, 0])
        return to_array(&self.lists[<int> FOUND])

    def classify(self, const uint64_t[:, ::1] faces):
        """Return which of the faces are facets, and the two facets through each that is a ridge."""
        cdef Py_ssize_t i
        cdef int codimension
        is_facet = np.zeros(faces.shape[0], dtype=np.uint16)
        cdef uint16_t[::1] view = is_facet
        with nogil:
            reset(&self.lists[<int> FOUND], self.words)
            for i in range(faces.shape[0]):
                codimension = self.rank - self.focus(&faces[i, 0])
                view[i] = codimension == 1
                if codimension == 2:
                    self.outermost(1)
                    self.outermost(-1)
        return is_facet.astype(bool), to_array(&self.lists[<int> FOUND])

    cdef int outermost(self, int turn) except -1 nogil:
        """Record a facet through the ridge in focus: a side of the plane cone seen along it."""
        cdef const int64_t* x = values_at(&self.lists[<int> TABLEAU], self.rank - 2)
        cdef const int64_t* y = values_at(&self.lists[<int> TABLEAU], self.rank - 1)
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

    def some_facets(self, int count):
        """Return ``count`` facets, perhaps with repeats. The first coordinate must be positive."""
        cdef uint64_t state = 1
        cdef int i
        with nogil:
            reset(&self.lists[<int> FOUND], self.words)
            for i in range(count):
                self.wrap(&state)
        return to_array(&self.lists[<int> FOUND])

    cdef int wrap(self, uint64_t* state) except -1 nogil:
        """Tilt a positive function about its zeros until these span a facet, and record it."""
        cdef Rows* tableau = &self.lists[<int> TABLEAU]
        cdef Rows* spare = &self.lists[<int> SPARE]
        cdef const uint64_t* points = self.lists[<int> POINTS].data
        cdef Py_ssize_t i, best, fixed = 0
        cdef int64_t* g
        cdef int64_t* slack
        cdef int64_t* tilted
        copy_rows(tableau, &self.lists[<int> FACE])
        reset(spare, self.size)
        reserve(spare, 2)
        slack, tilted = values_at(spare, 0), values_at(spare, 1)
        for i in range(self.size):
            slack[i] = self.coordinates[points[i], 0]
        while fixed < self.rank - 1:
            state[0] = state[0] * 6364136223846793005ULL + 1442695040888963407ULL
            # Pivoting on the direction of the tilt keeps the slack as small as a determinant.
            g = values_at(tableau, fixed)
            i = fixed + <Py_ssize_t> (state[0] >> 33) % (self.rank - fixed)
            exchange(g, values_at(tableau, i), self.size)
            if (state[0] >> 32) & 1:
                negate(g, self.size)
            best = least_ratio(g, slack, self.size)
            combine(tilted, slack[best], g, g[best], slack, self.size)
            if least_ratio(g, tilted, self.size) < 0:
                continue  # g was a multiple of the slack
            slack, tilted = tilted, slack
            for i in range(self.size):
                if slack[i] == 0 and tilted[i]:
                    fixed += pivot(tableau, fixed, i, fixed)
        cdef uint64_t* mask = append(&self.lists[<int> FOUND])
        memset(mask, 0, self.words * sizeof(uint64_t))
        for i in range(self.size):
            if slack[i] == 0:
                add(mask, points[i])
        return 0


def adjacent_pairs(const uint64_t[:, ::1] zeros, Py_ssize_t first, Py_ssize_t second, int rank):
    """Return the adjacent rays i < first ≤ j < second of a pointed cone, given all rays' zeros."""
    cdef Rows lists[2]
    memset(lists, 0, sizeof(lists))
    try:
        with nogil:
            find_adjacent(
                &zeros[0, 0], zeros.shape[1], first, second, zeros.shape[0], rank,
                &lists[0], &lists[1],
            )
        return to_array(&lists[1]).astype(np.intp)
    finally:
        release(lists, 2)
