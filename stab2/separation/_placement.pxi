# Iterated local search for the placements in which a pattern is most violated.
#
# The rows of the pattern W are its *positions*, and the rows of the matrix Q are *points*. A
# *placement* gives each position i a point p_i and a sign s_i, with no point used twice. Its
# *value* is constant + Σ_{i<j} W_ij s_i s_j Q[p_i, p_j], and it is violated if that is negative.
#
# The *field* of position i at point v is Σ_j W_ij s_j Q[p_j, v]. On that point, the position would
# add s_i times the field to the value. So its best point has the field of the largest magnitude,
# and its best sign is opposite to that field.
#
# The moves are chosen on a copy of Q in 32-bit fixed point, in which sums are exact and one
# instruction handles eight points. The values of local minima are computed in floating point.

cdef extern from "_lanes.h" nogil:
    void combine(int32_t* sum, const int32_t** rows, const int32_t* factors, int count, int width)

cdef enum:
    # This many positions are moved at random between two descents. After fewer, the next descent
    # tends to return to the same minimum.
    RANDOM_MOVES = 3
    # The search restarts after this many descents without an improvement, times the positions.
    FAILURES_PER_POSITION = 4
    # The 32-bit integers in one vector register.
    LANES = 8

PADDING = LANES  # The rows of the fixed-point matrix are padded to a multiple of this.


cdef struct Search:
    const double* Q
    const int32_t* fixed  # Q in fixed point
    int32_t* field  # at each point, for the position that was last given to `_compute_field`
    int32_t* vacant  # a mask for each point: all bits if no position is on it, and otherwise none
    int32_t W[MOST_POINTS][MOST_POINTS]
    int n  # the number of points
    int width  # the length of a padded row of `fixed`
    int size  # the number of positions
    int32_t losses[MOST_POINTS]  # what each position would lose on its second best point
    bint anchored  # whether some position must be on point 0
    bint uniform  # whether all positions are alike, so that exchanging two gains nothing
    double constant
    int64_t descents
    uint64_t state  # of the random numbers


cdef struct Placement:
    int point[MOST_POINTS]
    int sign[MOST_POINTS]
    int anchor  # the position that stays on point 0, or -1


def place(
    const double[:, ::1] Q,
    const int32_t[:, ::1] fixed,
    const int64_t[:, ::1] W,
    double constant,
    bint anchored,
    int64_t descents,
    uint64_t seed,
    Finds finds,
):
    """Search for distinct points p and signs s with constant + Σ W_ij s_i s_j Q[p_i, p_j] < 0.

    The sum is over i < j. If ``anchored``, one of the points is 0. ``fixed`` is a rounded multiple
    of Q, with padded rows and a zero diagonal. Each local minimum that passes the threshold of
    ``finds`` offers its record (p..., s...). So does its best neighbour, if that passes too.
    """
    cdef Search search
    cdef int32_t[:, ::1] scratch = np.zeros((2, fixed.shape[1]), dtype=np.int32)
    cdef int i, j
    search.Q = &Q[0, 0]
    search.fixed = &fixed[0, 0]
    search.n = Q.shape[0]
    search.width = fixed.shape[1]
    search.size = W.shape[0]
    # All points are vacant at first. The padding never is.
    scratch[1, : search.n] = -1
    search.field = &scratch[0, 0]
    search.vacant = &scratch[1, 0]
    for i in range(MOST_POINTS):
        for j in range(MOST_POINTS):
            search.W[i][j] = W[i, j] if max(i, j) < search.size else 0
    search.anchored = anchored
    search.uniform = _is_uniform(W)
    search.constant = constant
    search.descents = descents
    search.state = seed
    with nogil:
        _search(&search, <void*>finds)


# The C name and the untyped arguments let _lanes.h declare this function for two instruction sets.
cdef void _search "stab2_search"(void* search, void* finds) noexcept nogil:
    """Descend again and again, from a perturbation of the best placement since the last restart."""
    cdef Search* s = <Search*>search
    cdef Placement best, trial
    cdef double value
    cdef double best_value = INFINITY
    cdef int size = s.size
    cdef int failures = 0
    cdef int i
    cdef int64_t descent
    for i in range(MOST_POINTS):
        trial.point[i] = 0  # `_improve_by_exchange` also reads beyond the last position.

    for descent in range(s.descents):
        if descent == 0 or failures >= FAILURES_PER_POSITION * size:
            best_value = INFINITY
            failures = 0
            _start_at_random(s, &trial)
        else:
            trial = best
            _perturb(s, &trial)

        _descend(s, &trial, _draw(s, size))
        while not s.uniform and _improve_by_exchange(s, &trial):
            _descend(s, &trial, _draw(s, size))

        # A value that is equal up to rounding errors counts as a failure, but its placement is
        # kept, so that the search can cross a plateau.
        value = s.constant + _sum_of_terms(s, &trial)
        if value < best_value - 1e-12:
            failures = 0
        else:
            failures += 1
        if value <= best_value + 1e-12:
            best = trial
            best_value = value

        if -value > (<Finds>finds).threshold:
            _offer(s, &trial, value, finds)
            _move_to_best_neighbour(s, &trial)
            value = s.constant + _sum_of_terms(s, &trial)
            if -value > (<Finds>finds).threshold:
                _offer(s, &trial, value, finds)

        for i in range(size):
            s.vacant[trial.point[i]] = -1


cdef inline void _start_at_random(Search* s, Placement* p) noexcept nogil:
    """Make a random placement. All points must be vacant."""
    cdef int size = s.size
    cdef int i
    p.anchor = _draw(s, size) if s.anchored else -1
    for i in range(size):
        p.point[i] = 0 if i == p.anchor else -1
    s.vacant[0] = 0 if s.anchored else -1
    for i in range(size):
        _move_at_random(s, p, i)


cdef inline void _perturb(Search* s, Placement* p) noexcept nogil:
    """Occupy the points of a placement, and change it a little. All points must be vacant."""
    cdef int size = s.size
    cdef int i
    for i in range(size):
        s.vacant[p.point[i]] = 0
    for i in range(RANDOM_MOVES):
        _move_at_random(s, p, _draw(s, size))
    if not s.uniform and _draw(s, 2):
        _exchange(p, _draw(s, size), _draw(s, size))


cdef inline void _offer(Search* s, Placement* p, double value, void* finds) noexcept nogil:
    cdef int record[2 * MOST_POINTS]
    cdef int i
    for i in range(s.size):
        record[i] = p.point[i]
        record[s.size + i] = p.sign[i]
    (<Finds>finds).offer(-value, record, _hash_of_set(record, s.size))


cdef void _move_to_best_neighbour(Search* s, Placement* p) noexcept nogil:
    """Move one position of a local minimum to its second best point: the one that loses least."""
    cdef int position = 0
    cdef int i
    cdef int32_t strongest
    for i in range(s.size):
        if s.losses[i] < s.losses[position]:
            position = i
    strongest = _compute_field(s, p, position)
    if strongest:
        _move(s, p, position, strongest)


cdef bint _is_uniform(const int64_t[:, ::1] W):
    """Tell whether some switching makes all entries off the diagonal 1."""
    cdef int i, j
    for i in range(1, W.shape[0]):
        for j in range(i):
            # Row 0 determines that switching.
            if W[i, j] * W[0, i] * (W[0, j] if j else 1) != 1:
                return False
    return True


cdef inline void _exchange(Placement* p, int i, int j) noexcept nogil:
    """Exchange the points of two positions."""
    p.point[i], p.point[j] = p.point[j], p.point[i]
    if p.anchor == i or p.anchor == j:
        p.anchor = i + j - p.anchor


cdef bint _improve_by_exchange(Search* s, Placement* p) noexcept nogil:
    """Exchange the two positions that gain most by it, with their best signs, if any two gain."""
    cdef int size = s.size
    cdef int width = (size + LANES - 1) & -LANES  # the size, rounded up to whole registers
    cdef int best_i = -1
    cdef int best_j = 0
    cdef int32_t best_gain = 0
    cdef int i, j
    # The submatrix of Q on the placement's points.
    cdef int32_t moments[MOST_POINTS][MOST_POINTS]
    # At [i][j], the field of position i at the point of position j. It has no term for j, because
    # the diagonal of the fixed-point matrix is zero.
    cdef int32_t fields[MOST_POINTS][MOST_POINTS]
    cdef int32_t factors[MOST_POINTS]
    cdef const int32_t* rows[MOST_POINTS]
    cdef int32_t coupling, before, after

    for i in range(size):
        rows[i] = moments[i]
        for j in range(width):
            moments[i][j] = s.fixed[p.point[i] * s.width + p.point[j]]
    for i in range(size):
        for j in range(size):
            factors[j] = s.W[i][j] * p.sign[j]
        combine(fields[i], rows, factors, size, width)

    # Compare the terms of the value that involve i or j, before and after their exchange.
    for i in range(size):
        for j in range(i):
            coupling = s.W[i][j] * moments[i][j]
            before = p.sign[i] * fields[i][i] + p.sign[j] * fields[j][j]
            before -= p.sign[i] * p.sign[j] * coupling  # Both fields contain this term.
            after = _least_over_signs(fields[i][j], fields[j][i], coupling)
            if before - after > best_gain:
                best_gain = before - after
                best_i = i
                best_j = j
    if best_i < 0:
        return False

    i = best_i
    j = best_j
    coupling = s.W[i][j] * moments[i][j]
    _exchange(p, i, j)
    after = _least_over_signs(fields[i][j], fields[j][i], coupling)
    p.sign[i] = 1 if fields[i][j] - abs(fields[j][i] + coupling) == after else -1
    p.sign[j] = -1 if fields[j][i] + p.sign[i] * coupling > 0 else 1
    return True


cdef inline int32_t _least_over_signs(int32_t a, int32_t b, int32_t coupling) noexcept nogil:
    """Return the least value of s a + t b + s t coupling, over the signs s and t."""
    return min(a - abs(b + coupling), -a - abs(b - coupling))


cdef inline int _draw(Search* s, int choices) noexcept nogil:
    """Return a random integer from 0 to choices - 1."""
    s.state = _mix(s.state)
    return ((s.state >> 32) * choices) >> 32


cdef void _move_at_random(Search* s, Placement* p, int position) noexcept nogil:
    """Give a position a random sign, and a random vacant point unless it is the anchor."""
    cdef int point = p.point[position]
    p.sign[position] = 2 * _draw(s, 2) - 1
    if position == p.anchor:
        return
    if point >= 0:
        s.vacant[point] = -1
    point = _draw(s, s.n)
    while not s.vacant[point]:
        point = _draw(s, s.n)
    p.point[position] = point
    s.vacant[point] = 0


cdef double _sum_of_terms(Search* s, Placement* p) noexcept nogil:
    """Return the value of a placement without the constant, in floating point."""
    cdef double total = 0
    cdef double row
    cdef int i, j
    for i in range(s.size):
        row = 0
        for j in range(i):
            row += s.W[i][j] * p.sign[j] * s.Q[p.point[i] * s.n + p.point[j]]
        total += p.sign[i] * row
    return total


cdef void _descend(Search* s, Placement* p, int position) noexcept nogil:
    """Give one position after another its best point and sign, until none gains."""
    cdef int settled = 0  # the number of positions in a row that are at their best
    cdef int32_t strongest, current
    while settled < s.size:
        position = position + 1 if position + 1 < s.size else 0
        settled += 1
        strongest = _compute_field(s, p, position)
        current = s.field[p.point[position]]
        s.losses[position] = abs(abs(current) - strongest)
        if strongest > abs(current):
            _move(s, p, position, strongest)
            settled = 1
        elif current * p.sign[position] > 0:
            p.sign[position] = -p.sign[position]
            settled = 1


cdef inline int32_t _compute_field(Search* s, Placement* p, int position) noexcept nogil:
    """Store a position's field in ``s.field``, and return its largest magnitude at a vacant point.

    The anchor cannot move. So its field is computed only near point 0, and the result is 0.
    """
    cdef int32_t factors[MOST_POINTS]
    cdef const int32_t* rows[MOST_POINTS]
    cdef int32_t* field = s.field
    cdef int32_t* vacant = s.vacant
    cdef int32_t strongest = 0
    cdef int width = s.width
    cdef int count = 0
    cdef int j, v
    for j in range(s.size):
        factors[count] = s.W[position][j] * p.sign[j]
        rows[count] = s.fixed + p.point[j] * width
        count += factors[count] != 0  # A zero factor is overwritten, which needs no branch.
    combine(field, rows, factors, count, LANES if position == p.anchor else width)
    if position != p.anchor:
        for v in range(width):
            strongest = max(strongest, abs(field[v]) & vacant[v])
    return strongest


cdef inline void _move(Search* s, Placement* p, int position, int32_t strongest) noexcept nogil:
    """Put a position on the vacant point for which `_compute_field` has just returned that much."""
    cdef int32_t* field = s.field
    cdef int32_t* vacant = s.vacant
    cdef int best = 0
    cdef int v
    for v in range(s.width):
        # This finds the last such point. The mask replaces a branch, so that the loop vectorises.
        best = max(best, v & -<int>((abs(field[v]) & vacant[v]) == strongest))
    vacant[p.point[position]] = -1
    vacant[best] = 0
    p.point[position] = best
    p.sign[position] = -1 if field[best] > 0 else 1
