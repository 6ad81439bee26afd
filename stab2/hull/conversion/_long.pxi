# The few operations on long integers that combining two rays takes.
#
# Python's integers and FLINT's spend ten times the arithmetic on allocating numbers of a few words,
# and GMP's headers are not to be had where stab2 is built. Common divisors are left to Python.
#
# A number is its count of digits, negative for a negative number, and then its 64-bit digits from
# the lowest. A sum is gathered in two's complement, in the digits of a number, and then settled.

from cpython.bytes cimport PyBytes_FromStringAndSize

cdef extern from *:
    """
    #include <stdint.h>
    /* Returns the lower digit of x y + z + *carry, and leaves the upper one in *carry. */
    static inline uint64_t multiply_add(uint64_t x, uint64_t y, uint64_t z, uint64_t* carry) {
        uint64_t low, high;
    #if defined(__SIZEOF_INT128__)
        unsigned __int128 product = (unsigned __int128) x * y;
        low = (uint64_t) product, high = (uint64_t) (product >> 64);
    #else
        uint64_t a = (uint32_t) x, b = x >> 32, c = (uint32_t) y, d = y >> 32;
        uint64_t middle = b * c + (a * c >> 32), other = a * d + (uint32_t) middle;
        low = x * y, high = b * d + (middle >> 32) + (other >> 32);
    #endif
        low += z, high += low < z;
        low += *carry, *carry = high + (low < *carry);
        return low;
    }
    """
    uint64_t multiply_add(uint64_t x, uint64_t y, uint64_t z, uint64_t* carry) nogil

ctypedef uint64_t* Long

cdef object from_bytes = int.from_bytes


cdef inline int bit_length(uint64_t value) noexcept nogil:
    cdef int bits = 0, step = 32, is_above
    while step:
        is_above = step if value >> step else 0
        value, bits, step = value >> is_above, bits + is_above, step >> 1
    return bits + <int> value


cdef inline bint is_negative(const uint64_t* x) noexcept nogil:
    return <int64_t> x[0] < 0


cdef inline Py_ssize_t digits(const uint64_t* x) noexcept nogil:
    return -<int64_t> x[0] if is_negative(x) else <int64_t> x[0]


cdef inline int64_t long_bits(const uint64_t* x) noexcept nogil:
    return 64 * (digits(x) - 1) + bit_length(x[digits(x)]) if x[0] else 0


cdef inline void set_digits(Long x, Py_ssize_t count, bint negative) noexcept nogil:
    while count and not x[count]:
        count -= 1
    x[0] = <uint64_t> <int64_t> (-count if negative else count)


cdef inline void set_short(Long x, int64_t value) noexcept nogil:
    x[1] = value if value >= 0 else -value
    set_digits(x, 1, value < 0)


cdef inline int64_t leading_part(const uint64_t* x, int64_t shift) noexcept nogil:
    """Return x / 2^shift, rounded towards zero. That must fit."""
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
    """Add or subtract ``factor`` times the size of x, in ``room`` digits."""
    cdef Py_ssize_t i, count = digits(x)
    # To subtract is to add to the complement.
    cdef uint64_t carry = 0, flip = -<uint64_t> subtract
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


cdef inline void settle(Long total, Py_ssize_t room) noexcept nogil:
    cdef bint negative = total[room] >> 63
    cdef uint64_t carry = 1
    cdef Py_ssize_t i
    if negative:
        for i in range(1, room + 1):
            total[i] = ~total[i] + carry
            carry &= total[i] == 0
    set_digits(total, room, negative)


cdef inline int64_t twos_in(const uint64_t* x) noexcept nogil:
    cdef Py_ssize_t i = 0
    while not x[1 + i]:
        i += 1
    return 64 * i + lowest_bit(x[1 + i])


cdef inline void shift_down(Long out, const uint64_t* x, int64_t shift) noexcept nogil:
    cdef Py_ssize_t i, skipped = shift // 64, count = digits(x) - skipped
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
    """Divide by ``odd`` times 2^twos from the lowest digit up, or tell that it is no divisor.

    ``out`` needs room for one more digit than x has.
    """
    cdef Py_ssize_t i, count, found
    cdef uint64_t digit, inverse = odd[1]
    if not x[0]:
        out[0] = 0
        return True
    if twos_in(x) < twos:
        return False
    shift_down(out, x, twos)
    count = digits(out)
    found = count - digits(odd) + 1
    if found < 1:
        return False
    for i in range(5):  # Newton's method doubles the three bits that are right at first.
        inverse *= 2 - odd[1] * inverse
    out[count + 1] = 0
    for i in range(found):
        digit = out[1 + i] * inverse
        add_multiple(out + 1 + i, count + 1 - i, odd, digit, True)
        out[1 + i] = digit
    for i in range(found, count + 1):
        if out[1 + i]:
            return False
    set_digits(out, found, is_negative(x))
    return True


cdef object to_python(const uint64_t* x):
    size = from_bytes(PyBytes_FromStringAndSize(<const char*> (x + 1), 8 * digits(x)), "little")
    return -size if is_negative(x) else size


cdef int from_python(Long x, value) except -1:
    cdef Py_ssize_t count = (value.bit_length() + 63) // 64
    cdef bytes packed = abs(value).to_bytes(8 * count, "little")
    memcpy(x + 1, <const char*> packed, 8 * count)
    set_digits(x, count, value < 0)
    return 0
