# The few operations on long integers that are needed to combine two rays.
#
# On numbers of a few words, Python's integers and FLINT's spend ten times as long on allocation as
# on arithmetic, and GMP's headers are not available where stab2 is built. Greatest common divisors
# are left to Python.
#
# A long number is an array of 64-bit words. Word 0 is its count of digits, which is negative for a
# negative number. The digits of its absolute value follow, from the lowest. While products are
# being added up, the digits hold the sum in two's complement, until `finish_sum` converts it.

from cpython.bytes cimport PyBytes_FromStringAndSize

cdef extern from *:
    """
    #include <stdint.h>
    /* Returns the lower digit of x y + z + *carry, and leaves the upper one in *carry. */
    static inline uint64_t multiply_add(uint64_t x, uint64_t y, uint64_t z, uint64_t* carry) {
        uint64_t low, high;
    #if defined(__SIZEOF_INT128__)
        unsigned __int128 product = (unsigned __int128) x * y;
        low = (uint64_t) product;
        high = (uint64_t) (product >> 64);
    #else
        uint64_t x_low = (uint32_t) x, x_high = x >> 32;
        uint64_t y_low = (uint32_t) y, y_high = y >> 32;
        uint64_t middle = x_high * y_low + (x_low * y_low >> 32);
        uint64_t other_middle = x_low * y_high + (uint32_t) middle;
        low = x * y;
        high = x_high * y_high + (middle >> 32) + (other_middle >> 32);
    #endif
        low += z;
        high += low < z;
        low += *carry;
        *carry = high + (low < *carry);
        return low;
    }
    """
    uint64_t multiply_add(uint64_t x, uint64_t y, uint64_t z, uint64_t* carry) nogil

ctypedef uint64_t* Long

cdef object from_bytes = int.from_bytes


cdef inline int bit_length(uint64_t value) noexcept nogil:
    """Return the number of binary digits, by a binary search without branches."""
    cdef int bits = 0
    cdef int step = 32
    cdef int shift
    while step:
        shift = step if value >> step else 0
        value >>= shift
        bits += shift
        step >>= 1
    return bits + <int> value


cdef inline bint is_negative(const uint64_t* x) noexcept nogil:
    return <int64_t> x[0] < 0


cdef inline Py_ssize_t digits(const uint64_t* x) noexcept nogil:
    """Return the number of 64-bit digits."""
    return -<int64_t> x[0] if is_negative(x) else <int64_t> x[0]


cdef inline int64_t long_bits(const uint64_t* x) noexcept nogil:
    """Return the bit length of the absolute value."""
    return 64 * (digits(x) - 1) + bit_length(x[digits(x)]) if x[0] else 0


cdef inline void set_digits(Long x, Py_ssize_t count, bint negative) noexcept nogil:
    """Set the sign and the count of digits, which leaves out leading zeros."""
    while count and not x[count]:
        count -= 1
    x[0] = <uint64_t> <int64_t> (-count if negative else count)


cdef inline void set_short(Long x, int64_t value) noexcept nogil:
    """Write a machine integer as a long number, which takes two words."""
    x[1] = value if value >= 0 else -value
    set_digits(x, 1, value < 0)


cdef inline int64_t leading_part(const uint64_t* x, int64_t shift) noexcept nogil:
    """Return x / 2^shift, rounded towards zero. The result must fit in a machine integer."""
    cdef uint64_t part = 0
    cdef Py_ssize_t at = 1 + shift // 64
    if x[0] and shift < 0:
        part = x[1] << -shift
    elif x[0] and at <= digits(x):
        part = x[at] >> shift % 64
        if at < digits(x) and shift % 64:
            part |= x[at + 1] << 64 - shift % 64
    return -<int64_t> part if is_negative(x) else <int64_t> part


cdef inline void add_multiple(
    uint64_t* total, Py_ssize_t room, const uint64_t* x, uint64_t factor, bint subtract
) noexcept nogil:
    """Add or subtract ``factor`` times |x|, in the ``room`` digits that start at total."""
    cdef Py_ssize_t i
    cdef Py_ssize_t count = digits(x)
    cdef uint64_t carry = 0
    # Subtraction is addition to the complement: a - b = ~(~a + b).
    cdef uint64_t flip = -<uint64_t> subtract
    for i in range(count):
        total[i] = multiply_add(x[1 + i], factor, total[i] ^ flip, &carry) ^ flip
    while carry and count < room:
        total[count] = multiply_add(0, 0, total[count] ^ flip, &carry) ^ flip
        count += 1


cdef inline void add_product(
    Long total, Py_ssize_t room, const uint64_t* x, const uint64_t* y, bint subtract
) noexcept nogil:
    """Add or subtract x y. The ``room`` must be more digits than the two have together."""
    cdef Py_ssize_t i
    subtract = subtract ^ is_negative(x) ^ is_negative(y)
    for i in range(digits(y)):
        add_multiple(total + 1 + i, room - i, x, y[1 + i], subtract)


cdef inline void finish_sum(Long total, Py_ssize_t room) noexcept nogil:
    """Turn a sum of ``room`` digits in two's complement into an ordinary long number."""
    cdef bint negative = total[room] >> 63
    cdef uint64_t carry = 1
    cdef Py_ssize_t i
    if negative:
        for i in range(1, room + 1):
            total[i] = ~total[i] + carry
            carry &= total[i] == 0
    set_digits(total, room, negative)


cdef inline int64_t trailing_zero_bits(const uint64_t* x) noexcept nogil:
    """Return the exponent of the largest power of two that divides a nonzero number."""
    cdef Py_ssize_t i = 0
    while not x[1 + i]:
        i += 1
    return 64 * i + lowest_bit(x[1 + i])


cdef inline void shift_down(Long out, const uint64_t* x, int64_t shift) noexcept nogil:
    """Write x / 2^shift to ``out``, which may be x itself."""
    cdef Py_ssize_t i
    cdef Py_ssize_t skipped = shift // 64
    cdef Py_ssize_t count = digits(x) - skipped
    cdef bint negative = is_negative(x)
    shift %= 64
    for i in range(1, count + 1):
        out[i] = x[skipped + i] >> shift
        if shift and i < count:
            out[i] |= x[skipped + i + 1] << 64 - shift
    set_digits(out, count, negative)


cdef bint divide_exactly(
    Long out, const uint64_t* x, const uint64_t* odd, int64_t twos
) noexcept nogil:
    """Write x / (odd · 2^twos) to ``out``, or return False if the division leaves a remainder.

    The quotient is found from its lowest digit up, with the inverse of ``odd`` modulo 2⁶⁴. ``out``
    needs room for one more digit than x has.
    """
    cdef Py_ssize_t i, count, quotient_digits
    cdef uint64_t digit
    cdef uint64_t inverse = odd[1]
    if not x[0]:
        out[0] = 0
        return True
    if trailing_zero_bits(x) < twos:
        return False
    shift_down(out, x, twos)
    count = digits(out)
    quotient_digits = count - digits(odd) + 1
    if quotient_digits < 1:
        return False
    # An odd number is its own inverse modulo 8. Each step of Newton's method doubles the number of
    # correct bits.
    for i in range(5):
        inverse *= 2 - odd[1] * inverse
    out[count + 1] = 0
    for i in range(quotient_digits):
        digit = out[1 + i] * inverse
        add_multiple(out + 1 + i, count + 1 - i, odd, digit, subtract=True)
        out[1 + i] = digit
    # The digits above the quotient now hold the remainder.
    for i in range(quotient_digits, count + 1):
        if out[1 + i]:
            return False
    set_digits(out, quotient_digits, is_negative(x))
    return True


cdef object to_python(const uint64_t* x):
    size = from_bytes(PyBytes_FromStringAndSize(<const char*> (x + 1), 8 * digits(x)), "little")
    return -size if is_negative(x) else size


cdef int from_python(Long x, value) except -1:
    """Write a Python integer to x, which must have room for its digits."""
    cdef Py_ssize_t count = (value.bit_length() + 63) // 64
    cdef bytes packed = abs(value).to_bytes(8 * count, "little")
    memcpy(x + 1, <const char*> packed, 8 * count)
    set_digits(x, count, value < 0)
    return 0
