# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Facets of the faces of a cone, in machine integers. Overflow raises OverflowError.

The cone is spanned by the rows of an array, which are called its *points*, and a face is the set of
the points on it. A *flag* is a sequence of faces in which each is a facet of the next. The *slack*
of a facet is a linear function that is zero on it and positive on the other points.

The facets of a face are the extreme rays of its dual cone, so the double description method calls
them *rays*. The *zeros* of a ray are the points on that facet. A linear function is stored either
as its values on the points, or as its coefficients for the rows of the face's tableau.
"""

cimport cython

include "_masks.pxi"
include "_rows.pxi"
include "_adjacency.pxi"

cdef extern from "stab2/hull/_vectors.h" nogil:
    enum: ROTATED_AT_ONCE
    int64_t multiply_rows(
        int64_t* products, const int64_t* rows, Py_ssize_t width,
        const uint64_t* chosen, Py_ssize_t count, const int64_t* x,
    )
    int64_t meet_point(
        int64_t* g, int64_t* top, int64_t* bottom,
        const int64_t* coefficients, const int64_t* terms, Py_ssize_t count, int64_t h,
    )
    int64_t mark_point(
        uint64_t* words, uint64_t bit,
        const int64_t* g, int64_t h, const int64_t* top, const int64_t* bottom,
    )
    int64_t extend_functions(
        int64_t* coefficients, Py_ssize_t rows, const int64_t* top, const int64_t* bottom
    )

# The lists of a `Face`.
cdef enum:
    # The tableau, which the docstring of `Face` describes.
    TABLEAU
    # The point that each column of the tableau stands for.
    POINTS
    # For each face of the flag, the number of columns up to its last one.
    ENDS
    # The columns of the face's own points: those in the basis, and the others.
    BASIS
    NONBASIS

    # The coefficients of the rays' functions, and the indices of the rows that are free again.
    FUNCTIONS
    UNUSED
    # For each ray: the index of its row in FUNCTIONS, its zeros, and its value at the next point.
    RAYS
    ZEROS
    VALUES
    # The same three lists, sorted by the sign of that value.
    SORTED_RAYS
    SORTED_ZEROS
    SORTED_VALUES

    # The nonzero entries of the columns above the face, and where each column's entries end.
    TERMS
    TERM_ENDS
    # For the facets that `rotate` treats side by side: their coefficients, values and points.
    LANE_FUNCTIONS
    LANE_VALUES
    LANE_SETS

    # Scratch space.
    SCRATCH
    CHOSEN
    # The sets that a method returns.
    FOUND
    # The first of the lists of `find_adjacent`, in which it leaves the adjacent pairs.
    PAIRS
    # The number of all lists.
    LISTS = PAIRS + ADJACENCY_LISTS


cdef bint lies_in_two(
    const Rows* blocks, Py_ssize_t count, const uint64_t* mask, Py_ssize_t words
) noexcept nogil:
    """Tell whether a set lies in two of ``count`` sets in the layout of `sharing_blocks`."""
    cdef uint64_t found[<int> RAYS_AT_A_TIME + <int> SETS_AT_ONCE]
    cdef int size = count_common(mask, mask, words)
    cdef Py_ssize_t start = 0
    cdef Py_ssize_t holders = 0
    cdef Py_ssize_t step
    while start < count and holders < 2:
        step = min(<Py_ssize_t> RAYS_AT_A_TIME, count - start)
        holders += sharing_blocks(blocks.data + start * words, words, step, mask, size, found)
        start += step
    return holders >= 2


@cython.final
@cython.auto_pickle(False)
cdef class Face:
    """The cone spanned by the nonempty set ``mask`` of the rows of ``points``.

    The faces ``above`` continue it to a flag, and each of them is called a *level*. All sets that
    go in and out are subsets of all rows of ``points``. Only one thread may use a face at a time.

    The *tableau* has a row for each of some linear functions, with its value at each point. The
    columns of the face's own points come first, and then those that each level adds. The *basis* is
    a largest independent set of the face's own points. Row i < rank is positive on point i of the
    basis, and zero on the rest of the basis. Each later row is the slack of one face of the flag
    within the next.
    """

    cdef Rows lists[<int> LISTS]
    cdef const int64_t[:, ::1] coordinates
    # The number of words in a set, of points on the face, and of faces above it.
    cdef Py_ssize_t words, size, levels
    cdef const unsigned char* halt
    # The array that `facets` has returned, as long as RAYS and FUNCTIONS still describe it.
    cdef object last_listed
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
            self.build_tableau()

    def __dealloc__(self):
        release(self.lists, LISTS)

    cdef int add_columns(self, const uint64_t* face, const uint64_t* below) except -1 nogil:
        """Give a column to each point of a face that is not on the face ``below``, if any."""
        cdef Py_ssize_t i
        for i in range(self.coordinates.shape[0]):
            if has(face, i) and not (below and has(below, i)):
                append(&self.lists[<int> POINTS])[0] = i
        append(&self.lists[<int> ENDS])[0] = self.lists[<int> POINTS].count
        return 0

    cdef int build_tableau(self) except -1 nogil:
        """Find the basis and the tableau by Gaussian elimination, and check the flag."""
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
        reset(&self.lists[<int> NONBASIS], 1)
        for i in range(self.size):
            if pivot(tableau, self.rank, i, 0):
                append(&self.lists[<int> BASIS])[0] = i
                self.rank += 1
            else:
                append(&self.lists[<int> NONBASIS])[0] = i
        for level in range(self.levels):
            # Each level must raise the rank by exactly one, and its new row must be positive on
            # all of its new points.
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

    cdef inline Rows* empty_list(
        self, int name, Py_ssize_t width, Py_ssize_t room
    ) except NULL nogil:
        """Empty one of the lists, make room in it for ``room`` rows, and return it."""
        reset(&self.lists[name], width)
        reserve(&self.lists[name], room)
        return &self.lists[name]

    cdef int double_description(self, Py_ssize_t limit) except -1 nogil:
        """Find the facets and return 1, or return 0 if that takes more than ``limit`` rays.

        The method starts from the simplex of the basis, whose facets are the first rows of the
        tableau, and adds the other points one by one. The bits in ZEROS stand for the points in
        this order.
        """
        cdef Rows* columns = &self.lists[<int> NONBASIS]
        cdef Py_ssize_t rank = self.rank
        cdef Py_ssize_t i, j
        # `multiply_rows` needs a width that is a multiple of 8.
        cdef Rows* functions = self.empty_list(FUNCTIONS, (rank + 7) // 8 * 8, rank)
        cdef Rows* rays = self.empty_list(RAYS, 1, rank)
        cdef Rows* zeros = self.empty_list(ZEROS, 1 + rank // 64, rank)
        cdef uint64_t* row
        reset(&self.lists[<int> UNUSED], 1)
        for i in range(rank):
            append(rays)[0] = i
            row = append(functions)
            memset(row, 0, 8 * functions.width)
            row[i] = 1
            row = append(zeros)
            memset(row, 0, 8 * zeros.width)
            for j in range(rank):
                if j != i:
                    add(row, j)
        for j in range(columns.count):
            if not self.add_point(columns.data[j], rank + j, limit):
                return 0
        return 1

    cdef int evaluate_rays(self, Py_ssize_t column) except -1 nogil:
        """Write to VALUES the value of each ray at the point of a column."""
        cdef Rows* functions = &self.lists[<int> FUNCTIONS]
        cdef Rows* rays = &self.lists[<int> RAYS]
        cdef int64_t* values = values_at(self.empty_list(VALUES, 1, rays.count), 0)
        cdef int64_t* point = values_at(self.empty_list(SCRATCH, functions.width, 1), 0)
        cdef int64_t total = 0
        cdef int64_t bits
        cdef Py_ssize_t i
        memset(point, 0, 8 * functions.width)
        for i in range(self.rank):
            point[i] = values_at(&self.lists[<int> TABLEAU], i)[column]
            total += magnitude(point[i])
        if total > 2 * <int64_t> LARGEST:
            raise OverflowError("a sum could need more than 63 bits")
        bits = multiply_rows(
            values, values_at(functions, 0), functions.width, rays.data, rays.count, point
        )
        if bits > LARGEST:
            # The values may fit once the functions have lost their common divisors.
            for i in range(rays.count):
                divide_out(values_at(functions, rays.data[i]), functions.width)
            bits = multiply_rows(
                values, values_at(functions, 0), functions.width, rays.data, rays.count, point
            )
        if bits > LARGEST:
            raise OverflowError("a value needs more than 31 bits")
        return 0

    cdef int sort_by_sign(self, Py_ssize_t words, Groups* groups) except -1 nogil:
        """Fill the SORTED lists with the rays of negative, then positive, and then zero value.

        The zeros are widened to ``words`` words, and ``groups`` is told where each sign ends.
        """
        cdef Rows* zeros = &self.lists[<int> ZEROS]
        cdef const uint64_t* rays = self.lists[<int> RAYS].data
        cdef const int64_t* values = values_at(&self.lists[<int> VALUES], 0)
        cdef Py_ssize_t total = zeros.count
        cdef Py_ssize_t negative = 0
        cdef Py_ssize_t positive = 0
        cdef Py_ssize_t i, to, side
        cdef uint64_t* sorted_rays = self.empty_list(SORTED_RAYS, 1, total).data
        cdef uint64_t* sorted_zeros = self.empty_list(SORTED_ZEROS, words, total).data
        cdef int64_t* sorted_values = values_at(self.empty_list(SORTED_VALUES, 1, total), 0)
        cdef Py_ssize_t next_place[3]
        for i in range(total):
            negative += values[i] < 0
            positive += values[i] > 0
        next_place[0] = 0
        next_place[1] = negative
        next_place[2] = negative + positive
        for i in range(total):
            side = (values[i] > 0) + 2 * (values[i] == 0)
            to = next_place[side]
            next_place[side] += 1
            sorted_rays[to] = rays[i]
            sorted_values[to] = values[i]
            sorted_zeros[to * words + words - 1] = 0
            copy_words(sorted_zeros + to * words, row_at(zeros, i), zeros.width)
        groups[0] = Groups(
            first=negative, plain=negative, second=negative + positive, total=total, unions=NULL
        )
        return 0

    cdef int add_point(self, Py_ssize_t column, Py_ssize_t bit, Py_ssize_t limit) except -1 nogil:
        """Do one step of the double description method, or return 0 beyond ``limit`` rays.

        The point is that of a ``column``, and it gets this ``bit`` in ZEROS.
        """
        cdef Rows* functions = &self.lists[<int> FUNCTIONS]
        cdef Rows* unused = &self.lists[<int> UNUSED]
        cdef Rows* pairs = &self.lists[<int> PAIRS]
        cdef Py_ssize_t words = bit // 64 + 1
        cdef Py_ssize_t i, j, w, pair, count
        cdef uint64_t place
        cdef uint64_t* mask
        cdef Groups groups
        self.evaluate_rays(column)
        self.sort_by_sign(words, &groups)
        cdef const uint64_t* old_rays = self.lists[<int> SORTED_RAYS].data
        cdef const uint64_t* old_zeros = self.lists[<int> SORTED_ZEROS].data
        cdef const int64_t* values = values_at(&self.lists[<int> SORTED_VALUES], 0)
        find_adjacent(old_zeros, words, groups, 0, groups.first, self.rank, pairs, self.halt)
        count = groups.total - groups.first + pairs.count
        if count > max(limit, self.rank):
            return 0
        cdef Rows* rays = self.empty_list(RAYS, 1, count)
        cdef Rows* zeros = self.empty_list(ZEROS, words, count)
        # The rays that are not negative at the point stay, and those that are zero gain its bit.
        rays.count = groups.total - groups.first
        zeros.count = rays.count
        memcpy(rays.data, old_rays + groups.first, 8 * rays.count)
        memcpy(zeros.data, old_zeros + groups.first * words, 8 * rays.count * words)
        for i in range(groups.second - groups.first, zeros.count):
            add(row_at(zeros, i), bit)
        # Each adjacent pair of a negative and a positive ray gives a new ray, which is zero there.
        for pair in range(pairs.count):
            i = row_at(pairs, pair)[0]
            j = row_at(pairs, pair)[1]
            if unused.count:
                unused.count -= 1
                place = unused.data[unused.count]
            else:
                place = functions.count
                append(functions)
            append(rays)[0] = place
            combine(
                values_at(functions, place),
                values[j], values_at(functions, old_rays[i]),
                values[i], values_at(functions, old_rays[j]),
                functions.width,
            )
            mask = append(zeros)
            for w in range(words):
                mask[w] = old_zeros[i * words + w] & old_zeros[j * words + w]
            add(mask, bit)
        # The negative rays go, and leave their rows of FUNCTIONS to later steps.
        for i in range(groups.first):
            append(unused)[0] = old_rays[i]
        return 1

    cdef int list_facets(self) except -1 nogil:
        """Write to FOUND the set of points on each facet that `double_description` has found."""
        cdef Rows* zeros = &self.lists[<int> ZEROS]
        cdef Rows* found = self.empty_list(FOUND, self.words, zeros.count)
        cdef const uint64_t* points = self.lists[<int> POINTS].data
        cdef Rows* point_of_bit = self.empty_list(SCRATCH, 1, self.size)
        cdef uint64_t* face = self.empty_list(CHOSEN, self.words, 1).data
        cdef uint64_t* mask
        cdef uint64_t lacking, point, column
        cdef Py_ssize_t i, w, bit
        memset(face, 0, 8 * self.words)
        for bit in range(self.size):
            if bit < self.rank:
                column = self.lists[<int> BASIS].data[bit]
            else:
                column = self.lists[<int> NONBASIS].data[bit - self.rank]
            point_of_bit.data[bit] = points[column]
            add(face, points[column])
        # A facet usually has most points of the face, so it is faster to remove those it lacks.
        for i in range(zeros.count):
            mask = append(found)
            copy_words(mask, face, self.words)
            for w in range((self.size + 63) // 64):
                lacking = ~row_at(zeros, i)[w]
                if self.size < 64 * (w + 1):
                    lacking &= ((<uint64_t> 1) << (self.size & 63)) - 1
                while lacking:
                    point = point_of_bit.data[64 * w + lowest_bit(lacking)]
                    mask[point >> 6] ^= (<uint64_t> 1) << (point & 63)
                    lacking &= lacking - 1
        return 0

    cdef int codimension(self, const uint64_t* mask, bint with_coefficients) except -1 nogil:
        """Return by how much the rank of a subset falls short of the rank of the face.

        As many independent functions that vanish on the subset are left in the last rows of
        SCRATCH. Such a function combines only the rows of those basis points that the subset lacks.
        So these rows are restricted to the subset's points outside the basis, and eliminated. If
        ``with_coefficients``, each row goes on with its coefficients.
        """
        cdef Rows* basis = &self.lists[<int> BASIS]
        cdef Rows* columns = &self.lists[<int> NONBASIS]
        cdef Rows* chosen = self.empty_list(CHOSEN, 1, columns.count)
        cdef const uint64_t* points = self.lists[<int> POINTS].data
        cdef const int64_t* values
        cdef int64_t* row
        cdef Py_ssize_t fixed = 0
        cdef Py_ssize_t i, j
        for i in range(columns.count):
            chosen.data[chosen.count] = columns.data[i]
            chosen.count += has(mask, points[columns.data[i]])
        cdef Rows* scratch = &self.lists[<int> SCRATCH]
        reset(scratch, chosen.count + (self.rank if with_coefficients else 0))
        for i in range(basis.count):
            if not has(mask, points[basis.data[i]]):
                row = <int64_t*> append(scratch)
                values = values_at(&self.lists[<int> TABLEAU], i)
                for j in range(chosen.count):
                    row[j] = values[chosen.data[j]]
                if with_coefficients:
                    memset(row + chosen.count, 0, 8 * self.rank)
                    row[chosen.count + i] = 1
        for j in range(chosen.count):
            if fixed < scratch.count:
                fixed += pivot(scratch, fixed, j, fixed)
        return scratch.count - fixed

    cdef inline int64_t* vanishing_function(self, Py_ssize_t from_last) noexcept nogil:
        """Return the coefficients of one of the functions that `codimension` has left."""
        cdef Rows* scratch = &self.lists[<int> SCRATCH]
        return values_at(scratch, scratch.count - 1 - from_last) + scratch.width - self.rank

    cdef int find_functions(self, const uint64_t[:, ::1] facets) except -1 nogil:
        """Fill RAYS and FUNCTIONS for given facets."""
        cdef Rows* functions = self.empty_list(FUNCTIONS, self.rank, facets.shape[0])
        cdef Rows* rays = self.empty_list(RAYS, 1, facets.shape[0])
        cdef int64_t* function
        cdef Py_ssize_t i, j
        for i in range(facets.shape[0]):
            if self.codimension(&facets[i, 0], True) != 1:
                raise ValueError("a supposed ridge has the wrong dimension")
            function = <int64_t*> append(functions)
            memcpy(function, self.vanishing_function(0), 8 * self.rank)
            for j in range(self.rank):
                if function[j] < 0:
                    negate(function, self.rank)
                    break
            append(rays)[0] = i
        return 0

    cdef int64_t list_terms(self) except -1 nogil:
        """List in TERMS the nonzero entries of the columns above the face, as pairs (row, value).

        Return a bound on the coefficients within which a step of the rotation cannot overflow.
        """
        cdef Rows* tableau = &self.lists[<int> TABLEAU]
        cdef Rows* terms = self.empty_list(TERMS, 2, tableau.count * tableau.width + 1)
        cdef uint64_t* term_ends = self.empty_list(TERM_ENDS, 1, tableau.width + 1).data
        cdef const uint64_t* ends = self.lists[<int> ENDS].data
        cdef int64_t largest_total = 1
        cdef int64_t largest_slack = 1
        cdef int64_t value, total
        cdef Py_ssize_t level, p, i
        term_ends[self.size] = 0
        for level in range(self.levels):
            for p in range(<Py_ssize_t> ends[level], <Py_ssize_t> ends[level + 1]):
                total = 0
                for i in range(self.rank + level):
                    value = values_at(tableau, i)[p]
                    values_at(terms, terms.count)[0] = i
                    values_at(terms, terms.count)[1] = value
                    terms.count += value != 0
                    total += magnitude(value)
                term_ends[p + 1] = terms.count
                largest_total = max(largest_total, total)
                largest_slack = max(largest_slack, values_at(tableau, self.rank + level)[p])
        return ((<int64_t> 1) << 62) // largest_total // largest_slack

    cdef int rotate(self, const uint64_t* facets, uint64_t* out, Py_ssize_t step) except -1 nogil:
        """Lift the ``facets``, whose functions are in RAYS, through all faces of the flag.

        Let g be the slack of a facet of one face, and h the slack of that face within the next.
        Then g - t h is the slack of a facet of the next face, where t is the least ratio g / h.
        Many facets take these steps side by side, each in its own *lane* of the vectors.

        The lifts of successive levels are written ``step`` words apart. With a step of 0, only
        those of the last level remain.
        """
        cdef Py_ssize_t count = self.lists[<int> RAYS].count
        cdef Py_ssize_t words = self.words
        cdef Py_ssize_t first = 0
        cdef Py_ssize_t lanes, level, i, w
        cdef int64_t safe = self.list_terms()
        cdef int64_t bits
        cdef Rows* sets = self.empty_list(LANE_SETS, ROTATED_AT_ONCE, words)
        self.empty_list(LANE_FUNCTIONS, ROTATED_AT_ONCE, self.rank + self.levels)
        self.empty_list(LANE_VALUES, ROTATED_AT_ONCE, self.lists[<int> TABLEAU].width)
        memcpy(out, facets, 8 * count * words)
        while first < count:
            lanes = min(<Py_ssize_t> ROTATED_AT_ONCE, count - first)
            bits = self.fill_lanes(facets, first, lanes)
            for level in range(self.levels):
                if bits > safe and self.reduce_lanes(self.rank + level, lanes) > safe:
                    raise OverflowError("a product could need more than 63 bits")
                bits = self.rotate_lanes(level)
                if step or level == self.levels - 1:
                    for i in range(lanes):
                        for w in range(words):
                            out[(level + 1) * step + (first + i) * words + w] = row_at(sets, w)[i]
            first += lanes
        return 0

    cdef int64_t fill_lanes(
        self, const uint64_t* facets, Py_ssize_t first, Py_ssize_t lanes
    ) noexcept nogil:
        """Put ``lanes`` rays from ``first`` on into the lanes, and bound their coefficients."""
        cdef Rows* functions = &self.lists[<int> LANE_FUNCTIONS]
        cdef Rows* sets = &self.lists[<int> LANE_SETS]
        cdef const uint64_t* rays = self.lists[<int> RAYS].data
        cdef const int64_t* function
        cdef int64_t bits = 0
        cdef Py_ssize_t i, j
        memset(functions.data, 0, 8 * ROTATED_AT_ONCE * self.rank)
        for i in range(lanes):
            function = values_at(&self.lists[<int> FUNCTIONS], rays[first + i])
            for j in range(self.rank):
                functions.data[j * ROTATED_AT_ONCE + i] = function[j]
                bits |= function[j]
            for j in range(self.words):
                sets.data[j * ROTATED_AT_ONCE + i] = facets[(first + i) * self.words + j]
        return bits

    cdef int64_t reduce_lanes(self, Py_ssize_t rows, Py_ssize_t lanes) noexcept nogil:
        """Make the coefficients of each lane coprime, and return the largest."""
        cdef int64_t* functions = values_at(&self.lists[<int> LANE_FUNCTIONS], 0)
        cdef int64_t largest = 0
        cdef Py_ssize_t i
        for i in range(lanes):
            remove_common_divisor(functions + i, rows, ROTATED_AT_ONCE)
        for i in range(rows * ROTATED_AT_ONCE):
            largest = max(largest, magnitude(functions[i]))
        return largest

    cdef int64_t rotate_lanes(self, Py_ssize_t level) noexcept nogil:
        """Lift the facet in each lane by one level, and return a bound on the new coefficients.

        The first pass over the level's points finds the least ratio ``top`` / ``bottom`` of each
        lane. The second adds the points at which that ratio is attained to the lane's set.
        """
        cdef int64_t top[<int> ROTATED_AT_ONCE]
        cdef int64_t bottom[<int> ROTATED_AT_ONCE]
        cdef int64_t* functions = values_at(&self.lists[<int> LANE_FUNCTIONS], 0)
        cdef const int64_t* h = values_at(&self.lists[<int> TABLEAU], self.rank + level)
        cdef const uint64_t* points = self.lists[<int> POINTS].data
        cdef const uint64_t* term_ends = self.lists[<int> TERM_ENDS].data
        cdef Rows* values = &self.lists[<int> LANE_VALUES]
        cdef Py_ssize_t start = self.lists[<int> ENDS].data[level]
        cdef Py_ssize_t stop = self.lists[<int> ENDS].data[level + 1]
        cdef Py_ssize_t p, i
        for i in range(ROTATED_AT_ONCE):
            top[i] = 1
            bottom[i] = 0
        for p in range(start, stop):
            meet_point(
                values_at(values, p - start), top, bottom, functions,
                values_at(&self.lists[<int> TERMS], term_ends[p]), term_ends[p + 1] - term_ends[p],
                h[p],
            )
        for p in range(start, stop):
            mark_point(
                row_at(&self.lists[<int> LANE_SETS], points[p] >> 6),
                (<uint64_t> 1) << (points[p] & 63),
                values_at(values, p - start), h[p], top, bottom,
            )
        return extend_functions(functions, self.rank + level, top, bottom)

    def facets(self, Py_ssize_t limit, const unsigned char[::1] halt=None):
        """Return all facets, or None if that takes more than ``limit`` rays at some step.

        Another thread ends the work with a KeyboardInterrupt, by setting ``halt[0]``.
        """
        cdef int done
        self.halt = NULL
        if halt is not None:
            self.halt = &halt[0]
        self.last_listed = None
        with nogil:
            done = self.double_description(limit)
            if done:
                self.list_facets()
        if done:
            self.last_listed = to_array(&self.lists[<int> FOUND])
        return self.last_listed

    def lifts(self, facets, bint all_levels=False):
        """Return for each of some facets a facet of the flag's top face that cuts it out.

        With ``all_levels``, return such an array for each face of the flag, from this one up. The
        call is fastest for the very array that `facets` has just returned.
        """
        cdef const uint64_t[:, ::1] given = facets
        cdef Py_ssize_t count = given.shape[0]
        cdef Py_ssize_t step = count * self.words if all_levels else 0
        cdef bint has_functions = facets is self.last_listed
        result = np.empty((1 + self.levels if all_levels else 1, count, self.words), np.uint64)
        cdef uint64_t[:, :, ::1] view = result
        self.last_listed = None
        if count:
            with nogil:
                if not has_functions:
                    self.find_functions(given)
                self.rotate(&given[0, 0], &view[0, 0, 0], step)
        return result if all_levels else result[0]

    def facets_and_ridges(self, const uint64_t[:, ::1] faces):
        """Return the facets among some faces, and the ridges that are not in two of these facets.

        The faces must be distinct proper faces of this one, with the largest first. A face that
        lies in two of the facets before it is no facet, and if it is a ridge then these are its
        facets. So its rank need not be computed.
        """
        cdef Py_ssize_t words = self.words
        cdef Py_ssize_t count = 0
        cdef Py_ssize_t i, w
        cdef uint64_t* block
        cdef Rows* blocks = self.empty_list(FOUND, SETS_AT_ONCE * words, 0)
        codimensions = np.zeros(faces.shape[0], dtype=np.int64)
        cdef int64_t[::1] view = codimensions
        with nogil:
            for i in range(faces.shape[0]):
                if lies_in_two(blocks, count, &faces[i, 0], words):
                    continue
                view[i] = self.codimension(&faces[i, 0], False)
                if view[i] == 1:
                    # The facets are collected in the blocks that `lies_in_two` takes.
                    if count % SETS_AT_ONCE == 0:
                        block = append(blocks)
                        memset(block, 0, 8 * blocks.width)
                    for w in range(words):
                        block[w * SETS_AT_ONCE + count % SETS_AT_ONCE] = faces[i, w]
                    count += 1
        given = np.asarray(faces)
        return given[codimensions == 1], given[codimensions == 2]

    def codimensions(self, const uint64_t[:, ::1] faces):
        """Return by how much the rank of each subset falls short of this face's."""
        cdef Py_ssize_t i
        result = np.empty(faces.shape[0], dtype=np.int64)
        cdef int64_t[::1] view = result
        with nogil:
            for i in range(faces.shape[0]):
                view[i] = self.codimension(&faces[i, 0], False)
        return result

    def beside(self, const uint64_t[:, ::1] ridges):
        """Return the two facets through each ridge."""
        cdef Py_ssize_t i
        with nogil:
            reset(&self.lists[<int> FOUND], self.words)
            for i in range(ridges.shape[0]):
                if self.codimension(&ridges[i, 0], True) != 2:
                    raise ValueError("a supposed ridge has the wrong dimension")
                self.project_along_ridge()
                self.append_outermost_facet(1)
                self.append_outermost_facet(-1)
        return to_array(&self.lists[<int> FOUND])

    cdef int project_along_ridge(self) except -1 nogil:
        """Write to VALUES the two functions that `codimension` has found to vanish on a ridge.

        Their values project the face's points to a plane, in which the ridge is the origin.
        """
        cdef Rows* values = self.empty_list(VALUES, self.size, 2)
        cdef const Rows* tableau = &self.lists[<int> TABLEAU]
        cdef const int64_t* function
        cdef int64_t* row
        cdef int64_t bits
        cdef Py_ssize_t i, j
        for j in range(2):
            function = self.vanishing_function(j)
            row = <int64_t*> append(values)
            memset(row, 0, 8 * self.size)
            for i in range(self.rank):
                if function[i]:
                    bits = subtract_multiples(
                        row, 1, row, function[i], values_at(tableau, i), self.size
                    )
                    if bits >> 62:
                        raise OverflowError("a sum could need more than 63 bits")
            divide_out(row, self.size)
        return 0

    cdef int append_outermost_facet(self, int turn) except -1 nogil:
        """Append to FOUND one of the two facets through the ridge that was projected along.

        These are the two sides of the cone in the plane. A ``turn`` of 1 or -1 selects one.
        """
        cdef const int64_t* x = values_at(&self.lists[<int> VALUES], 0)
        cdef const int64_t* y = values_at(&self.lists[<int> VALUES], 1)
        cdef Py_ssize_t best = -1
        cdef Py_ssize_t i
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

        They look random, but are the same in every call. The first coordinate of the points must be
        positive.
        """
        cdef uint64_t state = 1
        cdef int i
        with nogil:
            reset(&self.lists[<int> FOUND], self.words)
            for i in range(count):
                self.append_random_facet(&state, avoided)
        return to_array(&self.lists[<int> FOUND])

    cdef int append_random_facet(self, uint64_t* state, Py_ssize_t avoided) except -1 nogil:
        """Append to FOUND a facet that lacks the point ``avoided``, by gift wrapping.

        A function that is positive on all points is tilted about its zeros in random directions,
        each time until it meets a further point. That ends when the zeros span a facet. The rows
        of ``directions`` from ``fixed`` on vanish on the zeros so far, and on the avoided point.
        ``state`` is that of a linear congruential generator.
        """
        cdef Rows* directions = &self.lists[<int> SCRATCH]
        cdef Rows* slacks = &self.lists[<int> VALUES]
        cdef const uint64_t* points = self.lists[<int> POINTS].data
        cdef Py_ssize_t fixed = 0
        cdef Py_ssize_t avoided_rank = 0
        cdef Py_ssize_t i, best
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
                avoided_rank = pivot(directions, 0, i, 0)
                fixed = avoided_rank
        while fixed - avoided_rank < self.rank - 1:
            state[0] = state[0] * 6364136223846793005ULL + 1442695040888963407ULL
            # Pivoting on the direction of the tilt keeps the slack as small as a determinant.
            g = values_at(directions, fixed)
            i = fixed + <Py_ssize_t> (state[0] >> 33) % (self.rank - fixed)
            exchange(g, values_at(directions, i), self.size)
            if (state[0] >> 32) & 1:
                negate(g, self.size)
            best = least_ratio(g, slack, self.size)
            if avoided_rank and g[best] >= 0:
                continue  # The avoided point would be met first.
            combine(tilted, slack[best], g, g[best], slack, self.size)
            if least_ratio(g, tilted, self.size) < 0:
                continue  # The direction was a multiple of the slack.
            slack, tilted = tilted, slack
            for i in range(self.size):
                # After the exchange, `tilted` is the earlier slack. So these are the new zeros.
                if slack[i] == 0 and tilted[i]:
                    fixed += pivot(directions, fixed, i, fixed)
        cdef uint64_t* mask = append(&self.lists[<int> FOUND])
        memset(mask, 0, self.words * sizeof(uint64_t))
        for i in range(self.size):
            if slack[i] == 0:
                add(mask, points[i])
        return 0


def normals(const int64_t[:, ::1] points, const uint64_t[:, ::1] masks):
    """Return a coprime normal for each set that spans a hyperplane, and zeros for any other set.

    The transposed points of a set are eliminated beside an identity matrix. The row that becomes
    zero on all of them then ends with the normal.
    """
    cdef Py_ssize_t width = points.shape[1]
    cdef Py_ssize_t m, i, j, size, column, fixed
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
                rows.count = width
                column = 0
                memset(rows.data, 0, 8 * width * rows.width)
                for i in range(points.shape[0]):
                    if has(&masks[m, 0], i):
                        for j in range(width):
                            values_at(&rows, j)[column] = points[i, j]
                        column += 1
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
