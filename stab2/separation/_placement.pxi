# Local search for where a pattern is most violated. It descends on the matrix in 32-bit fixed
# point, which is exact and takes eight points to an instruction, and judges in floating point.

cdef extern from "_lanes.h" nogil:
    void combine(int32_t* sum, const int32_t** rows, const int32_t* factors, int count, int width)

cdef enum:
    KICKS = 3  # So many positions are moved at random between descents: fewer tend to fall back.
    PATIENCE = 4  # The search starts afresh after so many vain descents for each position.
    LANES = 8

PADDING = LANES  # The rows of the fixed-point matrix are padded to a multiple of this.


cdef struct Search:
    const double* Q
    const int32_t* fixed
    int32_t* field
    int32_t* vacant  # for each point, all bits if no position has it, and else none
    int32_t W[MOST_POINTS][MOST_POINTS]
    int n, width, size
    int32_t losses[MOST_POINTS]  # what each position would lose on its next best point
    bint anchored, uniform
    double constant
    int64_t descents
    uint64_t state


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

    The sum is over i < j. If ``anchored``, one of the points is 0. This is iterated local search.
    Each local minimum offers the record (p..., s...), and a good one that of its best neighbour.
    ``fixed`` is a rounded multiple of Q, with padded rows and a zero diagonal.
    """
    cdef Search search
    cdef int32_t[:, ::1] scratch = np.zeros((2, fixed.shape[1]), dtype=np.int32)
    cdef int i, j
    search.Q, search.fixed = &Q[0, 0], &fixed[0, 0]
    search.n, search.width, search.size = Q.shape[0], fixed.shape[1], W.shape[0]
    scratch[1, : search.n] = -1
    search.field, search.vacant = &scratch[0, 0], &scratch[1, 0]
    for i in range(MOST_POINTS):
        for j in range(MOST_POINTS):
            search.W[i][j] = W[i, j] if max(i, j) < search.size else 0
    # If all positions play the same part, nothing is gained by exchanging their points.
    search.anchored, search.uniform = anchored, _is_uniform(W)
    search.constant, search.descents, search.state = constant, descents, seed
    with nogil:
        _search(&search, <void*>finds)


cdef void _search "stab2_search"(void* given, void* finds) noexcept nogil:
    cdef Search* s = <Search*>given
    cdef Placement kept, trial
    cdef double value, kept_value = INFINITY
    cdef int size = s.size, failures = 0, i
    cdef int64_t descent
    for i in range(MOST_POINTS):
        trial.point[i] = 0  # The exchange reads whole lanes.
    for descent in range(s.descents):
        if descent == 0 or failures >= PATIENCE * size:
            kept_value, failures = INFINITY, 0
            trial.anchor = _draw(s, size) if s.anchored else -1
            for i in range(size):
                trial.point[i] = 0 if i == trial.anchor else -1
            s.vacant[0] = 0 if s.anchored else -1
            for i in range(size):
                _scatter(s, &trial, i)
        else:
            trial = kept
            for i in range(size):
                s.vacant[trial.point[i]] = 0
            for i in range(KICKS):
                _scatter(s, &trial, _draw(s, size))
            if not s.uniform and _draw(s, 2):
                _exchange(&trial, _draw(s, size), _draw(s, size))

        _descend(s, &trial, _draw(s, size))
        while not s.uniform and _improve_by_exchange(s, &trial):
            _descend(s, &trial, _draw(s, size))
        value = s.constant + _value(s, &trial)
        failures = 0 if value < kept_value - 1e-12 else failures + 1
        if value <= kept_value + 1e-12:
            kept, kept_value = trial, value
        if -value > (<Finds>finds).threshold:
            _offer(s, &trial, value, finds)
            _step_aside(s, &trial)
            value = s.constant + _value(s, &trial)
            if -value > (<Finds>finds).threshold:
                _offer(s, &trial, value, finds)
        for i in range(size):
            s.vacant[trial.point[i]] = -1


cdef inline void _offer(Search* s, Placement* p, double value, void* finds) noexcept nogil:
    cdef int record[2 * MOST_POINTS]
    cdef int i
    for i in range(s.size):
        record[i], record[s.size + i] = p.point[i], p.sign[i]
    (<Finds>finds).offer(-value, record, _identity(record, s.size))


cdef void _step_aside(Search* s, Placement* p) noexcept nogil:
    """Move the position that loses least by it to its next best point."""
    cdef int position = 0, i
    cdef int32_t strongest
    for i in range(s.size):
        if s.losses[i] < s.losses[position]:
            position = i
    strongest = _feel(s, p, position)
    if strongest:
        _move(s, p, position, strongest)


cdef bint _is_uniform(const int64_t[:, ::1] W):
    cdef int i, j
    for i in range(1, W.shape[0]):
        for j in range(i):
            if W[i, j] * W[0, i] * (W[0, j] if j else 1) != 1:
                return False
    return True


cdef inline void _exchange(Placement* p, int i, int j) noexcept nogil:
    p.point[i], p.point[j] = p.point[j], p.point[i]
    if p.anchor == i or p.anchor == j:
        p.anchor = i + j - p.anchor


cdef bint _improve_by_exchange(Search* s, Placement* p) noexcept nogil:
    """Let the two positions that gain most by it exchange points, with their best signs."""
    cdef int size = s.size, width = (size + LANES - 1) & -LANES, i, j, best_i = -1, best_j = 0
    # What position i would feel from all others, if it lay on the point of position j.
    cdef int32_t felt[MOST_POINTS][MOST_POINTS]
    cdef int32_t moments[MOST_POINTS][MOST_POINTS]
    cdef int32_t factors[MOST_POINTS]
    cdef const int32_t* rows[MOST_POINTS]
    cdef int32_t between, before, after, gain = 0
    for i in range(size):
        rows[i] = moments[i]
        for j in range(width):
            moments[i][j] = s.fixed[p.point[i] * s.width + p.point[j]]
    for i in range(size):
        for j in range(size):
            factors[j] = s.W[i][j] * p.sign[j]
        combine(felt[i], rows, factors, size, width)
    for i in range(size):
        for j in range(i):
            between = s.W[i][j] * moments[i][j]
            before = p.sign[i] * felt[i][i] + p.sign[j] * felt[j][j]
            before -= p.sign[i] * p.sign[j] * between
            after = _least(felt[i][j], felt[j][i], between)
            if before - after > gain:
                gain, best_i, best_j = before - after, i, j
    if best_i < 0:
        return False
    i, j = best_i, best_j
    between = s.W[i][j] * moments[i][j]
    _exchange(p, i, j)
    after = _least(felt[i][j], felt[j][i], between)
    p.sign[i] = 1 if felt[i][j] - abs(felt[j][i] + between) == after else -1
    p.sign[j] = -1 if felt[j][i] + p.sign[i] * between > 0 else 1
    return True


cdef inline int32_t _least(int32_t at_i, int32_t at_j, int32_t between) noexcept nogil:
    """Return the least s at_i + t at_j + s t between, over the signs s and t."""
    return min(at_i - abs(at_j + between), -at_i - abs(at_j - between))


cdef inline int _draw(Search* s, int choices) noexcept nogil:
    s.state = _mix(s.state)
    return ((s.state >> 32) * choices) >> 32


cdef void _scatter(Search* s, Placement* p, int position) noexcept nogil:
    """Give a position a random sign and a random vacant point."""
    cdef int point = p.point[position]
    p.sign[position] = 2 * _draw(s, 2) - 1
    if position == p.anchor:
        return
    if point >= 0:
        s.vacant[point] = -1
    point = _draw(s, s.n)
    while not s.vacant[point]:
        point = _draw(s, s.n)
    p.point[position], s.vacant[point] = point, 0


cdef double _value(Search* s, Placement* p) noexcept nogil:
    cdef double total = 0, row
    cdef int i, j
    for i in range(s.size):
        row = 0
        for j in range(i):
            row += s.W[i][j] * p.sign[j] * s.Q[p.point[i] * s.n + p.point[j]]
        total += p.sign[i] * row
    return total


cdef void _descend(Search* s, Placement* p, int position) noexcept nogil:
    """Give one position after another its best point and sign, until none gains."""
    cdef int settled = 0
    cdef int32_t strongest, current
    while settled < s.size:
        position = position + 1 if position + 1 < s.size else 0
        settled += 1
        strongest = _feel(s, p, position)
        current = s.field[p.point[position]]
        s.losses[position] = abs(abs(current) - strongest)
        if strongest > abs(current):
            _move(s, p, position, strongest)
            settled = 1
        elif current * p.sign[position] > 0:
            p.sign[position], settled = -p.sign[position], 1


cdef inline int32_t _feel(Search* s, Placement* p, int position) noexcept nogil:
    """Store what a position would feel at each point. Return the most at a vacant one, or 0."""
    cdef int32_t factors[MOST_POINTS]
    cdef const int32_t* rows[MOST_POINTS]
    cdef int32_t* field = s.field
    cdef int32_t* vacant = s.vacant
    cdef int32_t strongest = 0
    cdef int width = s.width, count = 0, j, v
    for j in range(s.size):
        factors[count], rows[count] = s.W[position][j] * p.sign[j], s.fixed + p.point[j] * width
        count += factors[count] != 0
    combine(field, rows, factors, count, LANES if position == p.anchor else width)
    if position != p.anchor:
        for v in range(width):
            strongest = max(strongest, abs(field[v]) & vacant[v])
    return strongest


cdef inline void _move(Search* s, Placement* p, int position, int32_t strongest) noexcept nogil:
    """Put a position on the vacant point where it has just felt that much."""
    cdef int32_t* field = s.field
    cdef int32_t* vacant = s.vacant
    cdef int best = 0, v
    for v in range(s.width):
        best = max(best, v & -<int>((abs(field[v]) & vacant[v]) == strongest))
    vacant[p.point[position]], vacant[best] = -1, 0
    p.point[position], p.sign[position] = best, -1 if field[best] > 0 else 1
