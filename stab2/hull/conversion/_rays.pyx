# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The extreme rays of a cone that is cut by one row after another, in integers of any size.

A ray is kept in machine integers while it fits, and else in long ones. Its leading bits
decide nearly every sign, since the error of a product of leading bits has a known bound.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, uint32_t
from libc.stdlib cimport malloc

from math import gcd as common_divisor

include "../_masks.pxi"
include "../_rows.pxi"
include "_long.pxi"

cdef enum:
    RECORDS, SHORT, LEADING, SIDES, BELOW, MET, NEARBY, PLACES
    ROW, WIDENED, VALUES, SUMS, QUOTIENTS, LISTS
    SHORT_BITS = 62
    DIGITS_BETWEEN_SIGNALS = 1000

# The groups of the rays near a cut, in their order. A simple ray has just rank - 1 zeros.
cdef enum:
    CUT_OFF, SIMPLE_ABOVE, ABOVE, ON, GROUPS

cdef struct Record:
    uint32_t* zeros  # The rows that vanish on it, ascending.
    uint64_t* long  # Its entries if they are not short, `step_for` its bits apart.
    int32_t count
    int32_t bits  # Of its largest entry.


cdef inline Py_ssize_t step_for(int64_t bits) noexcept nogil:
    return 1 + max((bits + 63) // 64, 1)


@cython.final
@cython.auto_pickle(False)
cdef class Rays:
    """The rays, and the rows that vanish on each. Rows have numbers below ``rows``.

    ``sizes`` has the usual bit length of each column of the rows. A step is `split`, and then, if
    that cuts something off, `join`.
    """

    cdef Rows lists[<int> LISTS]
    cdef const int64_t[::1] sizes
    cdef int64_t[::1] short_row, places
    cdef int32_t[::1] leading_row
    cdef int rank, precision, room, row_bits
    cdef Py_ssize_t unheeded
    cdef readonly Py_ssize_t bits  # The sum over the rays.

    def __init__(self, const int64_t[::1] sizes, Py_ssize_t rows):
        self.sizes, self.rank = sizes, sizes.shape[0]
        self.room = SHORT_BITS - bit_length(self.rank)
        self.precision = min(self.room // 2, 30)
        self.short_row = np.zeros(self.rank, dtype=np.int64)
        self.leading_row = np.zeros(self.rank, dtype=np.int32)
        self.places = np.full(rows, -1, dtype=np.int64)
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

    cdef int heed_signals(self, Py_ssize_t i) except -1:
        self.unheeded += step_for(self.record(i).bits)
        if self.unheeded > DIGITS_BETWEEN_SIGNALS:
            self.unheeded = 0
            PyErr_CheckSignals()
        return 0

    def add(self, list ray, list zeros):
        """Take a ray, with the ascending numbers of the rows that vanish on it."""
        cdef Py_ssize_t i = self.open_record(len(zeros)), j
        for j in range(len(zeros)):
            self.record(i).zeros[j] = zeros[j]
        self.record(i).count = len(zeros)
        take_in(&self.lists[<int> SUMS], ray)
        self.store(i, &self.lists[<int> SUMS])

    def zeros(self):
        """Return the numbers of the rows that vanish on each ray, among those that cut."""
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
                    view = found = found.astype(object)
                for j in range(self.rank):
                    view[i, j] = to_python(record.long + j * step_for(record.bits))
                self.heed_signals(i)
        return found

    cdef Py_ssize_t open_record(self, Py_ssize_t zeros) except -1:
        memset(append(&self.lists[<int> SHORT]), 0, 8 * self.rank)
        append(&self.lists[<int> LEADING])
        cdef Record* record = <Record*> append(&self.lists[<int> RECORDS])
        record[0] = Record(<uint32_t*> malloc(4 * zeros + 4), NULL, 0, 0)
        if record.zeros == NULL:
            raise MemoryError
        return self.lists[<int> RECORDS].count - 1

    cdef int store(self, Py_ssize_t i, const Rows* ray) except -1:
        cdef Record* record = self.record(i)
        record.bits = self.lead(ray, 1, self.leading(i))
        self.bits += record.bits
        cdef Py_ssize_t j, step = step_for(record.bits)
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

    cdef int lead(self, const Rows* vector, int sign, int32_t* out) noexcept nogil:
        """Write the leading bits, and return the bit length of the largest entry.

        Columns are scaled by powers of two: up for a ray, and by as much down for a row.
        """
        cdef int64_t bits, most = 0, top = -(1 << 30)
        cdef int j
        for j in range(self.rank):
            bits = long_bits(row_at(vector, j))
            if bits:
                most, top = max(most, bits), max(top, bits + sign * self.sizes[j])
        for j in range(self.rank):
            out[j] = leading_part(row_at(vector, j), top - self.precision - sign * self.sizes[j])
        return most

    cdef void finish_short(self, Py_ssize_t i) noexcept nogil:
        """Do for a ray in machine integers what `store` does, after making it coprime."""
        cdef int64_t* ray = self.short(i)
        cdef int64_t divisor = 0, bits, most = 0, top = -(1 << 30), shift
        cdef int j
        for j in range(self.rank):
            if divisor != 1:
                divisor = gcd(ray[j], divisor)
        for j in range(self.rank):
            if divisor > 1:
                ray[j] //= divisor
            if ray[j]:
                bits = bit_length(ray[j] if ray[j] > 0 else -ray[j])
                most, top = max(most, bits), max(top, bits + self.sizes[j])
        for j in range(self.rank):
            shift = top - self.precision - self.sizes[j]
            if shift >= 0:
                self.leading(i)[j] = <int32_t> (ray[j] >> min(shift, 63))
            else:
                self.leading(i)[j] = <int32_t> (ray[j] * ((<int64_t> 1) << min(-shift, 62)))
        self.record(i).bits = most
        self.bits += most

    cdef inline bint is_short_product(self, Py_ssize_t i) noexcept nogil:
        return self.record(i).bits + self.row_bits <= self.room

    cdef inline int64_t short_value(self, Py_ssize_t i) noexcept nogil:
        cdef const int64_t* ray = self.short(i)
        cdef int64_t total = 0
        cdef int j
        for j in range(self.rank):
            total += ray[j] * self.short_row[j]
        return total

    cdef const uint64_t* entries(self, Py_ssize_t i, int spare) except NULL nogil:
        """Return a ray as long numbers. A short one is put in the ``spare`` place, 0 or 1."""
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
        cdef const Rows* row = &self.lists[<int> ROW]
        cdef const uint64_t* ray = self.entries(i, 0)
        cdef Py_ssize_t j, step = step_for(self.record(i).bits), room = step + row.width - 1
        memset(out, 0, 8 * (room + 1))
        for j in range(self.rank):
            add_product(out, room, ray + j * step, row_at(row, j), False)
        settle(out, room)
        return 0

    cdef Rows* room_for_values(self, int bits) except NULL nogil:
        cdef Rows* values = &self.lists[<int> VALUES]
        reset(values, step_for(bits) + self.lists[<int> ROW].width)
        reserve(values, 2)
        return values

    def split(self, list row):
        """Find on which side of a row each ray lies, and return how many it cuts off."""
        cdef Long exact
        cdef Py_ssize_t i, count = len(self)
        cdef int j, rank = self.rank
        cdef int64_t total, doubt = rank * (((<int64_t> 2) << self.precision) + 1)
        cdef const int32_t* ours = self.leading(0)
        cdef const int32_t* theirs = &self.leading_row[0]
        cdef Py_ssize_t step = 2 * self.lists[<int> LEADING].width
        take_in(&self.lists[<int> ROW], row)
        self.row_bits = self.lead(&self.lists[<int> ROW], -1, &self.leading_row[0])
        if self.row_bits <= SHORT_BITS:
            for j in range(rank):
                self.short_row[j] = row[j]
        reserve(&self.lists[<int> SIDES], count // 8 + 1)
        reset(&self.lists[<int> BELOW], 1)
        cdef signed char* sides = <signed char*> self.lists[<int> SIDES].data
        for i in range(count):
            total = 0
            for j in range(rank):
                total += <int64_t> ours[j] * theirs[j]
            ours += step
            if -doubt <= total <= doubt:
                if self.is_short_product(i):
                    total = self.short_value(i)
                else:
                    exact = self.room_for_values(self.record(i).bits).data
                    self.long_value(exact, i)
                    total = <int64_t> exact[0]
                    self.heed_signals(i)
            sides[i] = (total > 0) - (total < 0)
            if total < 0:
                append(&self.lists[<int> BELOW])[0] = i
        return self.lists[<int> BELOW].count

    def neighbourhood(self):
        """Return the zeros of the rays that may be adjacent to one that is cut off, as masks.

        Also return where the first three groups end. A mask has the rows that vanish on a ray that
        is cut off, and two more bits, which count its other zeros up to two.
        """
        cdef Rows* below = &self.lists[<int> BELOW]
        cdef Rows* met = &self.lists[<int> MET]
        cdef Rows* nearby = &self.lists[<int> NEARBY]
        cdef const signed char* sides = <signed char*> self.lists[<int> SIDES].data
        cdef int64_t* places = &self.places[0]
        cdef Py_ssize_t i, j, inside, outside, group, at
        cdef Py_ssize_t starts[<int> GROUPS + 1]
        cdef const Record* record
        for j in range(met.count):
            places[met.data[j]] = -1
        met.count = nearby.count = 0
        for i in range(below.count):
            record = self.record(below.data[i])
            for j in range(record.count):
                if places[record.zeros[j]] < 0:
                    places[record.zeros[j]] = met.count
                    append(met)[0] = record.zeros[j]
        memset(starts, 0, sizeof(starts))
        for i in range(len(self)):
            record, outside = self.record(i), 0
            for j in range(record.count):
                outside += places[record.zeros[j]] < 0
                if record.count - outside < self.rank - 2:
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
        reserve(&self.lists[<int> PLACES], nearby.count)
        masks = np.zeros((nearby.count, (met.count + 2 + 63) // 64), dtype=np.uint64)
        cdef uint64_t[:, ::1] view = masks
        for i in range(nearby.count):
            at, outside = starts[nearby.data[i] % GROUPS], 0
            starts[nearby.data[i] % GROUPS] += 1
            self.lists[<int> PLACES].data[at] = nearby.data[i] // GROUPS
            record = self.record(nearby.data[i] // GROUPS)
            for j in range(record.count):
                inside = places[record.zeros[j]]
                add(&view[at, 0], inside if inside >= 0 else met.count + outside)
                outside |= inside < 0
        return masks, ends

    def join(self, const uint64_t[:, ::1] pairs, uint32_t number):
        """Replace what the row ``number`` cuts off by a ray on each of these edges."""
        cdef Rows* below = &self.lists[<int> BELOW]
        cdef const uint64_t* places = self.lists[<int> PLACES].data
        cdef const signed char* sides = <signed char*> self.lists[<int> SIDES].data
        cdef Py_ssize_t i, count = len(self)
        cdef Record* record
        cdef void* grown
        try:
            for i in range(pairs.shape[0]):
                self.add_between(places[pairs[i, 0]], places[pairs[i, 1]], number)
                self.heed_signals(places[pairs[i, 0]])
        except BaseException:
            # What is saved after Ctrl-C is the state before the step.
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

    cdef int add_between(self, Py_ssize_t a, Py_ssize_t b, uint32_t number) except -1:
        cdef Py_ssize_t new = self.open_record(min(self.record(a).count, self.record(b).count))
        cdef Record* record = self.record(new)
        cdef const Record* first = self.record(a)
        cdef const Record* second = self.record(b)
        cdef int i = 0, j = 0
        cdef uint32_t x, y
        cdef int64_t s, t, common
        while i < first.count and j < second.count:
            x, y = first.zeros[i], second.zeros[j]
            record.zeros[record.count] = x
            record.count += x == y
            i, j = i + (x <= y), j + (y <= x)
        record.zeros[record.count] = number
        record.count += 1
        if self.is_short_product(a) and self.is_short_product(b):
            s, t = self.short_value(b), -self.short_value(a)
            common = gcd(s, t)
            s, t = s // common, t // common
            if max(bit_length(s) + first.bits, bit_length(t) + second.bits) < SHORT_BITS:
                subtract_multiples(self.short(new), s, self.short(a), -t, self.short(b), self.rank)
                self.finish_short(new)
                return 0
        return self.store(new, self.long_between(a, b))

    cdef Rows* long_between(self, Py_ssize_t a, Py_ssize_t b) except NULL:
        """Return the coprime combination of two rays on which the row vanishes."""
        cdef int bits = max(self.record(a).bits, self.record(b).bits)
        cdef Rows* values = self.room_for_values(bits)
        cdef Rows* sums = &self.lists[<int> SUMS]
        cdef Long low = row_at(values, 0), high = row_at(values, 1), total
        self.long_value(low, a)
        self.long_value(high, b)
        cdef const uint64_t* x = self.entries(a, 0)
        cdef const uint64_t* y = self.entries(b, 1)
        cdef Py_ssize_t j, room = step_for(bits) + max(digits(low), digits(high))
        reset(sums, room + 1)
        for j in range(self.rank):
            total = append(sums)
            memset(total, 0, 8 * sums.width)
            add_product(total, room, x + j * step_for(self.record(a).bits), high, False)
            add_product(total, room, y + j * step_for(self.record(b).bits), low, True)
            settle(total, room)
        return coprime(sums, &self.lists[<int> QUOTIENTS])

    cdef int remove(self, Py_ssize_t i) except -1:
        """Put the last ray in the place of this one."""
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


cdef int take_in(Rows* numbers, list values) except -1:
    reset(numbers, step_for(max([value.bit_length() for value in values])))
    for value in values:
        from_python(append(numbers), value)
    return 0


cdef Rows* coprime(Rows* numbers, Rows* out) except NULL:
    """Return the numbers over their greatest common divisor, which two of them mostly settle."""
    cdef Py_ssize_t j = 0, count = numbers.count, taken = 0
    cdef int64_t twos
    reset(out, numbers.width + 1)
    reserve(out, count + 1)
    cdef Long odd = row_at(out, count)
    divisor = 0
    while j < count and taken < 2:
        if row_at(numbers, j)[0]:
            value = to_python(row_at(numbers, j))
            divisor, taken = common_divisor(divisor, value) if taken else abs(value), taken + 1
        j += 1
    while divisor > 1:
        from_python(odd, divisor)
        twos = twos_in(odd)
        shift_down(odd, odd, twos)
        for j in reversed(range(count)):
            if not divide_exactly(row_at(out, j), row_at(numbers, j), odd, twos):
                divisor = common_divisor(divisor, to_python(row_at(numbers, j)))
                break
        else:
            return out
    return numbers
