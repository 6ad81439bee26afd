# Elimination on rows of machine integers. Overflow raises OverflowError.
#
# Every stored value is below 2³¹ in size, so that a difference of two products fits in 64 bits.

cdef extern from "stab2/hull/_vectors.h" nogil:
    int64_t subtract_multiples(
        int64_t* to, int64_t s, const int64_t* x, int64_t t, const int64_t* y, Py_ssize_t size
    )

cdef enum:
    # The largest absolute value that may be stored.
    LARGEST = 0x7FFFFFFF
    # Removing a common divisor is the slow step, so it is done only for rows with larger entries.
    LARGEST_UNREDUCED = 0x7FFF


cdef inline int64_t* values_at(const Rows* rows, Py_ssize_t i) noexcept nogil:
    """Return a row as signed integers."""
    return <int64_t*> row_at(rows, i)


cdef inline int64_t gcd(int64_t a, int64_t b) noexcept nogil:
    a = magnitude(a)
    b = magnitude(b)
    while b:
        a, b = b, a % b
    return a


cdef inline int combine(
    int64_t* to, int64_t s, const int64_t* x, int64_t t, const int64_t* y, Py_ssize_t size
) except -1 nogil:
    """Set ``to`` to a positive multiple of s x - t y, where s > 0."""
    cdef int64_t common = 1 if s == 1 else gcd(t, s)
    if common > 1:
        s = s // common
        t = t // common
    if subtract_multiples(to, s, x, t, y, size) > LARGEST_UNREDUCED:
        divide_out(to, size)
    return 0


cdef int divide_out(int64_t* x, Py_ssize_t size) except -1 nogil:
    """Divide by the greatest common divisor. The entries must then fit in 31 bits."""
    cdef Py_ssize_t i
    cdef int64_t bits = 0
    remove_common_divisor(x, size, 1)
    for i in range(size):
        bits |= magnitude(x[i])
    if bits > LARGEST:
        raise OverflowError("a value needs more than 31 bits")
    return 0


cdef inline int64_t magnitude(int64_t x) noexcept nogil:
    return -x if x < 0 else x


cdef void remove_common_divisor(int64_t* x, Py_ssize_t size, Py_ssize_t step) noexcept nogil:
    """Divide entries that are ``step`` apart by their greatest common divisor.

    Division is slow, so multiplication takes its place. An odd d divides x exactly if x times the
    inverse of d modulo 2⁶⁴ is at most 2⁶⁴ / d, and that product is then the quotient. So the odd
    part of the divisor and its power of two are found separately.
    """
    cdef Py_ssize_t i
    cdef uint64_t bits = 0
    cdef uint64_t odd = 0
    cdef uint64_t inverse = 1
    cdef uint64_t largest_quotient = 0
    cdef uint64_t entry
    cdef int twos
    for i in range(size):
        entry = magnitude(x[i * step])
        bits |= entry
        if entry * inverse > largest_quotient:
            # The odd divisor of the earlier entries does not divide this one.
            odd = gcd(entry, odd)
            odd >>= lowest_bit(odd)
            inverse = inverse_of_odd(odd)
            largest_quotient = <uint64_t> -1 // odd
    if bits:
        twos = lowest_bit(bits)
        for i in range(size):
            x[i * step] = <int64_t> (<uint64_t> (x[i * step] >> twos) * inverse)


cdef inline uint64_t inverse_of_odd(uint64_t odd) noexcept nogil:
    """Return the inverse modulo 2⁶⁴, by Newton's method.

    The first guess is right in its lowest 5 bits, and each step doubles that number.
    """
    cdef uint64_t inverse = (3 * odd) ^ 2
    cdef int _
    for _ in range(4):
        inverse *= 2 - odd * inverse
    return inverse


cdef inline void negate(int64_t* x, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        x[i] = -x[i]


cdef inline void exchange(int64_t* x, int64_t* y, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        x[i], y[i] = y[i], x[i]


cdef int pivot(Rows* rows, Py_ssize_t fixed, Py_ssize_t column, Py_ssize_t start) except -1 nogil:
    """Do one step of Gaussian elimination, after ``fixed`` earlier ones.

    A row from ``fixed`` on that is not zero in the ``column`` moves to the index ``fixed``, and is
    made positive there. All other rows from ``start`` on are made zero there. Return 1, or 0 if
    there is no such row.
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


cdef Py_ssize_t least_ratio(const int64_t* g, const int64_t* h, Py_ssize_t size) noexcept nogil:
    """Return the index at which g / h is least among those with h > 0, or -1 if there is none."""
    cdef Py_ssize_t best = -1
    cdef Py_ssize_t i
    # The least ratio so far is top / bottom, which starts at infinity.
    cdef int64_t top = 1
    cdef int64_t bottom = 0
    for i in range(size):
        if g[i] * bottom < top * h[i] and h[i] > 0:
            best = i
            top = g[i]
            bottom = h[i]
    return best
