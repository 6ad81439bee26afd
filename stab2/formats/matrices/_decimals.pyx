# cython: boundscheck=False, wraparound=False, initializedcheck=False
"""Reading a table of plain decimal numbers with every digit, and without Python objects."""

from libc.stdint cimport int16_t, uint8_t, uint64_t

cdef enum:
    # This many significant digits fit in 64 bits, and numpy.savetxt writes as many.
    MOST_DIGITS = 19
    # The most characters before the exponent, including leading zeros.
    LONGEST_NUMBER = 100
    # The most digits of an exponent. With both limits, the power of ten fits in 16 bits.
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
    """Fill the arrays with the numbers ±digits · 10^exponent, from the offset ``start`` on.

    Return whether the content has exactly that many numbers, in the following form. Each line has
    ``width`` numbers and a line end. They are separated by commas if ``has_commas``, and otherwise
    by blanks. The first ``integer_columns`` of a line have neither a point nor an exponent.
    """
    # Python keeps a zero byte after the content, which stops every loop below.
    cdef const char* at = content
    cdef const char* end = at + len(content)
    cdef const char* number_start
    cdef Py_ssize_t k
    at += start
    for k in range(digits.shape[0]):
        at = _after_blanks(at)
        is_negative[k] = at[0] == c"-"
        if at[0] == c"-" or at[0] == c"+":
            at += 1
        number_start = at
        at = _read_number(at, &digits[k], &exponents[k])
        if at == NULL:
            return False
        if k % width < integer_columns and at != _after_digits(number_start):
            return False

        # A line end must follow the last number of a line, and a delimiter any other.
        if (k + 1) % width == 0:
            at = _after_blanks(at)
            if at[0] == c"\r":
                at += 1
            if at[0] != c"\n":
                return False
        elif has_commas:
            if at[0] != c",":
                return False
        elif at[0] != c" " and at[0] != c"\t":
            return False
        at += 1

    # Only blank lines may follow the table.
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
    """Read a number without a sign as digits · 10^exponent.

    Return where it ends, or NULL if there is no number or it is too long.
    """
    cdef const char* start = at
    cdef uint64_t value = 0
    cdef int significant_digits = 0
    cdef int power = 0
    cdef int written_exponent = 0
    cdef int exponent_sign = 1
    cdef bint has_point = False

    while _is_digit(at[0]) or (at[0] == c"." and not has_point):
        if at[0] == c".":
            has_point = True
        else:
            if value != 0 or at[0] != c"0":  # Leading zeros take no room in the value.
                significant_digits += 1
            value = 10 * value + (at[0] - c"0")
            if has_point:
                power -= 1
        at += 1
        if significant_digits > MOST_DIGITS or at - start > LONGEST_NUMBER:
            return NULL
    if at - start == (1 if has_point else 0):  # There was no digit.
        return NULL

    if at[0] == c"e" or at[0] == c"E":
        at += 1
        if at[0] == c"-" or at[0] == c"+":
            exponent_sign = -1 if at[0] == c"-" else 1
            at += 1
        start = at
        while _is_digit(at[0]) and at - start < MOST_EXPONENT_DIGITS:
            written_exponent = 10 * written_exponent + (at[0] - c"0")
            at += 1
        if at == start:
            return NULL
        power += exponent_sign * written_exponent

    # Drop zeros at the end of the decimals, so that 3.000e+00 becomes the integer 3.
    while value != 0 and power < 0 and value % 10 == 0:
        value //= 10
        power += 1
    digits[0] = value
    exponent[0] = power if value != 0 else 0
    return at
