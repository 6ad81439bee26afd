# cython: boundscheck=False, wraparound=False, initializedcheck=False
"""Reading a table of plain decimal numbers with every digit, and without Python objects."""

from libc.stdint cimport int16_t, uint8_t, uint64_t

cdef enum:
    MOST_DIGITS = 19  # They fit in 64 bits, and numpy.savetxt writes as many.
    LONGEST_NUMBER = 100
    MOST_EXPONENT_DIGITS = 3


def scan(
    bytes content,
    Py_ssize_t start,
    Py_ssize_t width,
    Py_ssize_t integer_columns,
    bint has_commas,
    uint64_t[::1] digits,
    uint8_t[::1] is_negative,
    int16_t[::1] exponents,
):
    """Fill the arrays with the numbers ±digits · 10^exponent, and tell whether that is all there is.

    Each line must have ``width`` numbers and a line end. Its first ``integer_columns`` numbers must
    have neither a point nor an exponent.
    """
    # The zero byte after the content stops every loop below.
    cdef const char* at = content
    cdef const char* end = at + len(content)
    cdef const char* first
    cdef Py_ssize_t k
    at += start
    for k in range(digits.shape[0]):
        at = _after_blanks(at)
        is_negative[k] = at[0] == c"-"
        if at[0] == c"-" or at[0] == c"+":
            at += 1
        first = at
        at = _read_number(at, &digits[k], &exponents[k])
        if at == NULL or (k % width < integer_columns and at != _after_digits(first)):
            return False
        if (k + 1) % width == 0:
            at = _after_blanks(at)
            at += at[0] == c"\r"
            if at[0] != c"\n":
                return False
        elif has_commas:
            if at[0] != c",":
                return False
        elif at[0] != c" " and at[0] != c"\t":
            return False
        at += 1
    while at[0] == c"\n" or at[0] == c"\r" or at[0] == c" ":
        at += 1
    return at == end


cdef inline const char* _after_blanks(const char* at) noexcept:
    while at[0] == c" " or at[0] == c"\t":
        at += 1
    return at


cdef inline const char* _after_digits(const char* at) noexcept:
    while _is_digit(at[0]):
        at += 1
    return at


cdef inline bint _is_digit(char letter) noexcept:
    return c"0" <= letter <= c"9"


cdef const char* _read_number(const char* at, uint64_t* digits, int16_t* exponent) noexcept:
    """Return the end of a number without a sign, or NULL if it is none or is too long."""
    cdef const char* first = at
    cdef uint64_t value = 0
    cdef int significant = 0, power = 0, stated = 0, sign = 1
    cdef bint has_point = False
    while _is_digit(at[0]) or (at[0] == c"." and not has_point):
        if at[0] == c".":
            has_point = True
        else:
            significant += value != 0 or at[0] != c"0"
            value = 10 * value + (at[0] - c"0")
            power -= has_point
        at += 1
        if significant > MOST_DIGITS or at - first > LONGEST_NUMBER:
            return NULL
    if at - first == has_point:
        return NULL
    if at[0] == c"e" or at[0] == c"E":
        at += 1
        if at[0] == c"-" or at[0] == c"+":
            sign = -1 if at[0] == c"-" else 1
            at += 1
        first = at
        while _is_digit(at[0]) and at - first < MOST_EXPONENT_DIGITS:
            stated = 10 * stated + (at[0] - c"0")
            at += 1
        if at == first:
            return NULL
        power += sign * stated
    while value != 0 and power < 0 and value % 10 == 0:
        value //= 10
        power += 1
    digits[0] = value
    exponent[0] = power if value != 0 else 0
    return at
