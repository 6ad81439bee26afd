# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The extreme rays of a cone that is cut by one row after another, in integers of any size.

A ray is *short* while its entries fit in machine integers, and otherwise *long*. Its *zeros* are
the rows that vanish on it. Each ray also keeps the leading bits of its entries. Their product with
the leading bits of a row has an error with a known bound, and so it decides nearly every sign.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, uint32_t
from libc.stdlib cimport malloc

from math import gcd as common_divisor

include "../_masks.pxi"
include "../_rows.pxi"
include "_long.pxi"

# The arrays in `Rays.lists`.
cdef enum:
    # The first three have an item for each ray.
    RECORDS  # Its `Record`.
    SHORT  # Its entries, if it is short.
    LEADING  # The leading bits of its entries.
    # These describe the current step.
    SIDES  # A byte for each ray, with the sign of the row on it.
    BELOW  # The rays that the row cuts off.
    CUT_OFF_ZEROS  # The rows that vanish on one of those rays.
    NEARBY  # GROUPS * ray + group, for each ray that may be adjacent to one of those.
    RAY_OF_MASK  # The ray of each mask that `neighbourhood` has returned.
    ROW  # The row, in long numbers.
    # These are working memory for long numbers.
    WIDENED  # Two short rays.
    VALUES  # The values of the row on two rays.
    SUMS  # A new ray.
    QUOTIENTS  # That ray over the common divisor of its entries.
    LISTS  # The number of arrays.

cdef enum:
    # The entries of a short ray have at most this many bits, so that a sum of two still fits.
    SHORT_BITS = 62
    # Ctrl-C is looked for after work on entries of this many words in all.
    WORDS_BETWEEN_SIGNALS = 1000

# The groups of the rays near a cut, in their order. A simple ray has just rank - 1 zeros.
cdef enum:
    CUT_OFF  # The row is negative on the ray.
    SIMPLE_ABOVE  # The row is positive, and the ray is simple.
    ABOVE  # The row is positive, and the ray is not simple.
    ON  # The row is zero.
    GROUPS  # The number of groups.

cdef struct Record:
    uint32_t* zeros  # The rows that vanish on the ray, in ascending order.
    uint64_t* long  # The entries of a long ray, each in words_for(bits) words; or else NULL.
    int32_t count  # The number of zeros.
    int32_t bits  # The bit length of the largest entry.


cdef inline Py_ssize_t words_for(int64_t bits) noexcept nogil:
    """Return the words that a long number of this bit length takes, with its count of digits."""
    return 1 + max((bits + 63) // 64, 1)


@cython.final
@cython.auto_pickle(False)
cdef class Rays:
    """The rays of a double description, and their zeros, which are numbers below ``rows``.

    ``sizes`` has the usual bit length of each column of the rows. A step of the method starts with
    `split`. If that cuts something off, the caller finds the edges among the rays of the
    `neighbourhood`, and passes them to `join`.
    """

    cdef Rows lists[<int> LISTS]
    cdef const int64_t[::1] sizes
    cdef int64_t[::1] short_row  # The current row, if it is short.
    cdef int64_t[::1] bit_of_row  # For each row its bit in the masks of this step, or -1.
    cdef int32_t[::1] leading_row  # The leading bits of the current row.
    cdef int rank
    cdef int precision  # The number of leading bits that are kept.
    cdef int product_bits  # A sum of rank products fits if each has at most this many bits.
    cdef int row_bits  # The bit length of the largest entry of the current row.
    cdef Py_ssize_t words_since_signal_check
    cdef readonly Py_ssize_t bits  # The sum of the bit lengths of the rays' largest entries.

    def __init__(self, const int64_t[::1] sizes, Py_ssize_t rows):
        self.sizes = sizes
        self.rank = sizes.shape[0]
        self.product_bits = SHORT_BITS - bit_length(self.rank)
        self.precision = min(self.product_bits // 2, 30)
        self.short_row = np.zeros(self.rank, dtype=np.int64)
        self.leading_row = np.zeros(self.rank, dtype=np.int32)
        self.bit_of_row = np.full(rows, -1, dtype=np.int64)
        for i in range(<int> LISTS):
            reset(&self.lists[i], 1)
        reset(&self.lists[<int> RECORDS], (sizeof(Record) + 7) // 8)
        reset(&self.lists[<int> SHORT], self.rank)
        reset(&self.lists[<int> LEADING], (self.rank + 1) // 2)

    def __dealloc__(self):
        cdef Py_ssize_t i
        for i in range(self.lists[<int> RECORDS].count):
            free(self.record(i).zeros)
            free(self.record(i).long)
        release(self.lists, LISTS)

    def __len__(self):
        return self.lists[<int> RECORDS].count

    cdef inline Record* record(self, Py_ssize_t i) noexcept nogil:
        return <Record*> row_at(&self.lists[<int> RECORDS], i)

    cdef inline int64_t* short(self, Py_ssize_t i) noexcept nogil:
        return values_at(&self.lists[<int> SHORT], i)

    cdef inline int32_t* leading(self, Py_ssize_t i) noexcept nogil:
        return <int32_t*> row_at(&self.lists[<int> LEADING], i)

    cdef int check_signals(self, Py_ssize_t i) except -1:
        """Count the work on ray i, and let Ctrl-C through once there has been enough."""
        self.words_since_signal_check += words_for(self.record(i).bits)
        if self.words_since_signal_check > WORDS_BETWEEN_SIGNALS:
            self.words_since_signal_check = 0
            PyErr_CheckSignals()
        return 0

    def add(self, list ray, list zeros):
        """Add a ray, with the ascending numbers of the rows that vanish on it."""
        cdef Py_ssize_t i = self.new_record(len(zeros))
        cdef Py_ssize_t j
        for j in range(len(zeros)):
            self.record(i).zeros[j] = zeros[j]
        self.record(i).count = len(zeros)
        load_numbers(&self.lists[<int> SUMS], ray)
        self.store(i, &self.lists[<int> SUMS])

    def zeros(self):
        """Return the zeros of each ray. Rows that have cut nothing off are not among them."""
        cdef Py_ssize_t i, j
        return [
            [self.record(i).zeros[j] for j in range(self.record(i).count)] for i in range(len(self))
        ]

    def coordinates(self):
        """Return the rays, in machine integers if they all fit."""
        cdef Py_ssize_t i, j
        cdef const Record* record
        cdef object[:, ::1] view = None
        found = to_array(&self.lists[<int> SHORT]).view(np.int64)
        for i in range(len(self)):
            record = self.record(i)
            if record.long:
                if view is None:
                    found = found.astype(object)
                    view = found
                for j in range(self.rank):
                    view[i, j] = to_python(record.long + j * words_for(record.bits))
                self.check_signals(i)
        return found

    cdef Py_ssize_t new_record(self, Py_ssize_t zeros) except -1:
        """Append a ray without entries, with room for one more than ``zeros`` zeros.

        Return its index.
        """
        memset(append(&self.lists[<int> SHORT]), 0, 8 * self.rank)
        append(&self.lists[<int> LEADING])
        cdef Record* record = <Record*> append(&self.lists[<int> RECORDS])
        record[0] = Record(<uint32_t*> malloc(4 * zeros + 4), NULL, 0, 0)
        if record.zeros == NULL:
            raise MemoryError
        return self.lists[<int> RECORDS].count - 1

    cdef int store(self, Py_ssize_t i, const Rows* ray) except -1:
        """Set the entries of ray i from long numbers. It becomes a short ray if they fit."""
        cdef Record* record = self.record(i)
        record.bits = self.write_leading(ray, 1, self.leading(i))
        self.bits += record.bits
        cdef Py_ssize_t j
        cdef Py_ssize_t step = words_for(record.bits)
        if record.bits <= SHORT_BITS:
            for j in range(self.rank):
                self.short(i)[j] = leading_part(row_at(ray, j), 0)
            return 0
        record.long = <uint64_t*> malloc(8 * step * self.rank)
        if record.long == NULL:
            raise MemoryError
        for j in range(self.rank):
            copy_words(record.long + j * step, row_at(ray, j), 1 + digits(row_at(ray, j)))
        return 0

    cdef int write_leading(self, const Rows* vector, int sign, int32_t* out) noexcept nogil:
        """Write the leading bits of a vector, and return the bit length of its largest entry.

        The columns are first scaled by powers of two, so that they have similar sizes: up for a ray
        (``sign`` is 1), and by as much down for a row (``sign`` is -1). This keeps their product.
        """
        cdef int64_t bits
        cdef int64_t max_bits = 0
        cdef int64_t max_scaled_bits = -(1 << 30)
        cdef int64_t shift
        cdef int j
        for j in range(self.rank):
            bits = long_bits(row_at(vector, j))
            if bits:
                max_bits = max(max_bits, bits)
                max_scaled_bits = max(max_scaled_bits, bits + sign * self.sizes[j])
        for j in range(self.rank):
            shift = max_scaled_bits - self.precision - sign * self.sizes[j]
            out[j] = leading_part(row_at(vector, j), shift)
        return max_bits

    cdef void finish_short(self, Py_ssize_t i) noexcept nogil:
        """Make a new short ray coprime, and set its leading bits and bit length as `store` does."""
        cdef int64_t* ray = self.short(i)
        cdef int64_t divisor = 0
        cdef int64_t max_bits = 0
        cdef int64_t max_scaled_bits = -(1 << 30)
        cdef int64_t bits, shift
        cdef int j
        for j in range(self.rank):
            if divisor != 1:
                divisor = gcd(ray[j], divisor)
        for j in range(self.rank):
            if divisor > 1:
                ray[j] //= divisor
            if ray[j]:
                bits = bit_length(ray[j] if ray[j] > 0 else -ray[j])
                max_bits = max(max_bits, bits)
                max_scaled_bits = max(max_scaled_bits, bits + self.sizes[j])
        for j in range(self.rank):
            shift = max_scaled_bits - self.precision - self.sizes[j]
            if shift >= 0:
                self.leading(i)[j] = <int32_t> (ray[j] >> min(shift, 63))
            else:
                self.leading(i)[j] = <int32_t> (ray[j] * ((<int64_t> 1) << min(-shift, 62)))
        self.record(i).bits = max_bits
        self.bits += max_bits

    cdef inline bint is_short_product(self, Py_ssize_t i) noexcept nogil:
        """Tell whether the value of the current row on ray i can be computed in 64 bits."""
        return self.record(i).bits + self.row_bits <= self.product_bits

    cdef inline int64_t short_value(self, Py_ssize_t i) noexcept nogil:
        """Return the value of the current row on ray i, if `is_short_product` holds."""
        cdef const int64_t* ray = self.short(i)
        cdef int64_t total = 0
        cdef int j
        for j in range(self.rank):
            total += ray[j] * self.short_row[j]
        return total

    cdef const uint64_t* as_long_numbers(self, Py_ssize_t i, int spare) except NULL nogil:
        """Return ray i in long numbers. A short ray is copied to the ``spare`` place, 0 or 1."""
        cdef Rows* widened = &self.lists[<int> WIDENED]
        cdef int j
        if self.record(i).long:
            return self.record(i).long
        reset(widened, 2 * self.rank)
        reserve(widened, 2)
        for j in range(self.rank):
            set_short(row_at(widened, spare) + 2 * j, self.short(i)[j])
        return row_at(widened, spare)

    cdef int long_value(self, Long out, Py_ssize_t i) except -1 nogil:
        """Write the exact value of the current row on ray i to ``out``."""
        cdef const Rows* row = &self.lists[<int> ROW]
        cdef const uint64_t* ray = self.as_long_numbers(i, 0)
        cdef Py_ssize_t j
        cdef Py_ssize_t step = words_for(self.record(i).bits)
        cdef Py_ssize_t room = step + row.width - 1
        memset(out, 0, 8 * (room + 1))
        for j in range(self.rank):
            add_product(out, room, ray + j * step, row_at(row, j), subtract=False)
        finish_sum(out, room)
        return 0

    cdef Rows* room_for_values(self, int bits) except NULL nogil:
        """Return memory for the values of the current row on two rays of this bit length."""
        cdef Rows* values = &self.lists[<int> VALUES]
        reset(values, words_for(bits) + self.lists[<int> ROW].width)
        reserve(values, 2)
        return values

    def split(self, list row):
        """Make this the current row, find its sign on each ray, and return how many it cuts off."""
        cdef Long exact
        cdef Py_ssize_t i
        cdef Py_ssize_t count = len(self)
        cdef int j
        cdef int rank = self.rank
        cdef int64_t total
        # Each leading part is at most 2^precision in size, and is off by less than 1.
        cdef int64_t error_bound = rank * (((<int64_t> 2) << self.precision) + 1)
        cdef const int32_t* leading_ray = self.leading(0)
        cdef const int32_t* leading_row = &self.leading_row[0]
        cdef Py_ssize_t step = 2 * self.lists[<int> LEADING].width
        load_numbers(&self.lists[<int> ROW], row)
        self.row_bits = self.write_leading(&self.lists[<int> ROW], -1, &self.leading_row[0])
        if self.row_bits <= SHORT_BITS:
            for j in range(rank):
                self.short_row[j] = row[j]
        reserve(&self.lists[<int> SIDES], count // 8 + 1)
        reset(&self.lists[<int> BELOW], 1)
        cdef signed char* sides = <signed char*> self.lists[<int> SIDES].data
        for i in range(count):
            total = 0
            for j in range(rank):
                total += <int64_t> leading_ray[j] * leading_row[j]
            leading_ray += step
            if -error_bound <= total <= error_bound:
                if self.is_short_product(i):
                    total = self.short_value(i)
                else:
                    exact = self.room_for_values(self.record(i).bits).data
                    self.long_value(exact, i)
                    total = <int64_t> exact[0]  # The count of digits has the number's sign.
                    self.check_signals(i)
            sides[i] = (total > 0) - (total < 0)
            if total < 0:
                append(&self.lists[<int> BELOW])[0] = i
        return self.lists[<int> BELOW].count

    def neighbourhood(self):
        """Return masks of the zeros of the rays that may be adjacent to one that is cut off.

        The masks are ordered by group, and the ends of the first three groups are returned too. A
        mask has a bit for each row that vanishes on some ray that is cut off. Two more bits count
        the ray's other zeros, up to two, so that a mask still shows whether its ray is simple.
        """
        cdef Rows* below = &self.lists[<int> BELOW]
        cdef Rows* cut_off_zeros = &self.lists[<int> CUT_OFF_ZEROS]
        cdef Rows* nearby = &self.lists[<int> NEARBY]
        cdef const signed char* sides = <signed char*> self.lists[<int> SIDES].data
        cdef int64_t* bit_of_row = &self.bit_of_row[0]
        cdef Py_ssize_t i, j, bit, other_zeros, group, ray, position
        cdef Py_ssize_t starts[<int> GROUPS + 1]
        cdef const Record* record

        # Give a bit to each zero of a ray that is cut off, in place of the bits of the last step.
        for j in range(cut_off_zeros.count):
            bit_of_row[cut_off_zeros.data[j]] = -1
        cut_off_zeros.count = 0
        for i in range(below.count):
            record = self.record(below.data[i])
            for j in range(record.count):
                if bit_of_row[record.zeros[j]] < 0:
                    bit_of_row[record.zeros[j]] = cut_off_zeros.count
                    append(cut_off_zeros)[0] = record.zeros[j]

        # Adjacent rays share at least rank - 2 zeros, so keep the rays with that many bits.
        nearby.count = 0
        memset(starts, 0, sizeof(starts))
        for i in range(len(self)):
            record = self.record(i)
            other_zeros = 0
            for j in range(record.count):
                other_zeros += bit_of_row[record.zeros[j]] < 0
                if record.count - other_zeros < self.rank - 2:
                    break
            else:
                if sides[i] > 0:
                    group = SIMPLE_ABOVE if record.count == self.rank - 1 else ABOVE
                else:
                    group = CUT_OFF if sides[i] else ON
                append(nearby)[0] = GROUPS * i + group
                starts[group + 1] += 1
        for group in range(<int> GROUPS):
            starts[group + 1] += starts[group]
        ends = starts[1], starts[2], starts[3]

        # Write the mask of each of those rays to the next free position of its group.
        reserve(&self.lists[<int> RAY_OF_MASK], nearby.count)
        masks = np.zeros((nearby.count, (cut_off_zeros.count + 2 + 63) // 64), dtype=np.uint64)
        cdef uint64_t[:, ::1] view = masks
        for i in range(nearby.count):
            ray = nearby.data[i] // GROUPS
            group = nearby.data[i] % GROUPS
            position = starts[group]
            starts[group] += 1
            self.lists[<int> RAY_OF_MASK].data[position] = ray
            record = self.record(ray)
            other_zeros = 0
            for j in range(record.count):
                bit = bit_of_row[record.zeros[j]]
                add(&view[position, 0], bit if bit >= 0 else cut_off_zeros.count + other_zeros)
                other_zeros |= bit < 0
        return masks, ends

    def join(self, const uint64_t[:, ::1] pairs, uint32_t number):
        """Replace the rays that the current row cuts off by a new ray on each of the edges.

        An edge is a pair of indices into the masks of `neighbourhood`. The row is recorded as
        ``number`` among the zeros of the new rays, and of the old ones on which it vanishes.
        """
        cdef Rows* below = &self.lists[<int> BELOW]
        cdef const uint64_t* ray_of_mask = self.lists[<int> RAY_OF_MASK].data
        cdef const signed char* sides = <signed char*> self.lists[<int> SIDES].data
        cdef Py_ssize_t i
        cdef Py_ssize_t count = len(self)
        cdef Record* record
        cdef void* grown
        try:
            for i in range(pairs.shape[0]):
                self.add_on_edge(ray_of_mask[pairs[i, 0]], ray_of_mask[pairs[i, 1]], number)
                self.check_signals(ray_of_mask[pairs[i, 0]])
        except BaseException:
            # Undo the step, because after Ctrl-C the rays are saved to a checkpoint.
            while len(self) > count:
                self.remove(len(self) - 1)
            raise
        for i in range(count):
            if sides[i] == 0:
                record = self.record(i)
                grown = realloc(record.zeros, 4 * record.count + 4)
                if grown == NULL:
                    raise MemoryError
                record.zeros = <uint32_t*> grown
                record.zeros[record.count] = number
                record.count += 1
        for i in reversed(range(below.count)):
            self.remove(below.data[i])

    cdef int add_on_edge(self, Py_ssize_t a, Py_ssize_t b, uint32_t number) except -1:
        """Add the ray where the current row crosses the edge from ray a below to ray b above."""
        cdef Py_ssize_t new = self.new_record(min(self.record(a).count, self.record(b).count))
        cdef Record* record = self.record(new)
        cdef const Record* first = self.record(a)
        cdef const Record* second = self.record(b)
        cdef int i = 0
        cdef int j = 0
        cdef uint32_t x, y
        cdef int64_t factor_a, factor_b, common

        # The new ray has the zeros that the two share. This merge of their lists has no branches.
        while i < first.count and j < second.count:
            x = first.zeros[i]
            y = second.zeros[j]
            record.zeros[record.count] = x
            record.count += x == y
            i += x <= y
            j += y <= x
        record.zeros[record.count] = number
        record.count += 1

        if self.is_short_product(a) and self.is_short_product(b):
            factor_a = self.short_value(b)
            factor_b = -self.short_value(a)
            common = gcd(factor_a, factor_b)
            factor_a //= common
            factor_b //= common
            if (
                max(bit_length(factor_a) + first.bits, bit_length(factor_b) + second.bits)
                < SHORT_BITS
            ):
                subtract_multiples(
                    self.short(new), factor_a, self.short(a), -factor_b, self.short(b), self.rank
                )
                self.finish_short(new)
                return 0
        return self.store(new, self.long_combination(a, b))

    cdef Rows* long_combination(self, Py_ssize_t a, Py_ssize_t b) except NULL:
        """Return the coprime combination of two rays on which the current row vanishes."""
        cdef int bits = max(self.record(a).bits, self.record(b).bits)
        cdef Rows* values = self.room_for_values(bits)
        cdef Rows* sums = &self.lists[<int> SUMS]
        cdef Long low = row_at(values, 0)
        cdef Long high = row_at(values, 1)
        cdef Long total
        self.long_value(low, a)
        self.long_value(high, b)
        cdef const uint64_t* x = self.as_long_numbers(a, 0)
        cdef const uint64_t* y = self.as_long_numbers(b, 1)
        cdef Py_ssize_t j
        cdef Py_ssize_t room = words_for(bits) + max(digits(low), digits(high))
        reset(sums, room + 1)
        for j in range(self.rank):
            total = append(sums)
            memset(total, 0, 8 * sums.width)
            add_product(total, room, x + j * words_for(self.record(a).bits), high, subtract=False)
            add_product(total, room, y + j * words_for(self.record(b).bits), low, subtract=True)
            finish_sum(total, room)
        return coprime(sums, &self.lists[<int> QUOTIENTS])

    cdef int remove(self, Py_ssize_t i) except -1:
        """Remove ray i, and move the last ray to its index."""
        cdef Rows* rows
        cdef int which
        free(self.record(i).zeros)
        free(self.record(i).long)
        self.bits -= self.record(i).bits
        for which in range(<int> LEADING + 1):
            rows = &self.lists[which]
            rows.count -= 1
            copy_words(row_at(rows, i), row_at(rows, rows.count), rows.width)
        return 0


cdef int load_numbers(Rows* numbers, list values) except -1:
    """Fill an array of long numbers with Python's integers."""
    reset(numbers, words_for(max([value.bit_length() for value in values])))
    for value in values:
        from_python(append(numbers), value)
    return 0


cdef Rows* coprime(Rows* numbers, Rows* out) except NULL:
    """Return the numbers divided by their greatest common divisor: in ``out``, or as they are.

    The common divisor of the first two nonzero numbers usually divides all. It is tried first, and
    reduced whenever a division leaves a remainder.
    """
    cdef Py_ssize_t count = numbers.count
    cdef Py_ssize_t j = 0
    cdef Py_ssize_t taken = 0
    cdef int64_t twos
    reset(out, numbers.width + 1)
    reserve(out, count + 1)
    cdef Long odd = row_at(out, count)  # The odd part of the divisor.
    divisor = 0
    while j < count and taken < 2:
        if row_at(numbers, j)[0]:
            value = to_python(row_at(numbers, j))
            divisor = common_divisor(divisor, value) if taken else abs(value)
            taken += 1
        j += 1
    while divisor > 1:
        from_python(odd, divisor)
        twos = trailing_zero_bits(odd)
        shift_down(odd, odd, twos)
        for j in reversed(range(count)):
            if not divide_exactly(row_at(out, j), row_at(numbers, j), odd, twos):
                divisor = common_divisor(divisor, to_python(row_at(numbers, j)))
                break
        else:
            return out
    return numbers
