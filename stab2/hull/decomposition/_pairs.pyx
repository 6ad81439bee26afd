# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Writing the pairs of a certificate as text. The module `journal` explains what they are."""

cimport cython
from libc.stdint cimport int64_t, uint16_t, uint64_t
from libc.string cimport memcpy

import numpy as np

cdef enum:
    # The stabiliser chain of a group with fewer than 2⁶³ elements has fewer levels than this, even
    # if some of them are trivial.
    MOST_LEVELS = 128
    # The bytes for a blank and the decimal digits of a number below 2⁶⁴.
    LONGEST_NUMBER = 21
    # Fewer pairs take less time than handing the interpreter to another thread.
    WORTH_RELEASING = 200


@cython.final
@cython.auto_pickle(False)
cdef class MapNumbering:
    """Gives a number to each map of a group, as the certificate's format prescribes.

    A map is a product t₀∘t₁∘…, with one move from each level of a stabiliser chain. The moves of a
    level fix the base points of the earlier levels, so a map is determined by its images of the
    base. Its *digits* say which move it takes from each level. Its number is the sum of the digits
    times their place values.

    Parameters
    ----------
    base : sequence of int
        The base point of each level.
    inverses : sequence of ndarray
        For each level, the inverses of its moves.
    place_values : sequence of int
        For each level, the factor of its digit.
    n : int
        The number of points.
    """

    cdef const uint16_t[:, ::1] inverses
    cdef const int64_t[::1] starts, place_values
    # For each level and each point, which move takes the base point to that point.
    cdef const uint16_t[:, ::1] digit_of
    cdef Py_ssize_t levels
    cdef readonly tuple base

    def __init__(self, base, inverses, place_values, Py_ssize_t n):
        if len(base) > MOST_LEVELS:
            raise ValueError("the chain has too many levels")
        self.base = tuple(base)
        self.levels = len(base)
        self.inverses = np.vstack([np.empty((0, n), dtype=np.uint16), *inverses])
        self.starts = np.cumsum([0, *map(len, inverses)], dtype=np.int64)
        self.place_values = np.array(place_values, dtype=np.int64)
        digit_of = np.zeros((self.levels, n), dtype=np.uint16)
        for level, point in enumerate(base):
            digits, images = np.nonzero(inverses[level] == point)
            digit_of[level, images] = digits
        self.digit_of = digit_of

    cdef inline void undo(
        self, Py_ssize_t level, uint16_t digit, uint16_t* points, Py_ssize_t count
    ) noexcept nogil:
        """Apply the inverse of a move to some points."""
        cdef const uint16_t* inverse = &self.inverses[self.starts[level] + digit, 0]
        cdef Py_ssize_t i
        for i in range(count):
            points[i] = inverse[points[i]]

    cdef inline uint64_t sift(self, uint16_t* images) noexcept nogil:
        """Replace the images of the base by the map's digits, and return its number."""
        cdef uint64_t number = 0
        cdef Py_ssize_t level
        for level in range(self.levels):
            images[level] = self.digit_of[level, images[level]]
            number += images[level] * self.place_values[level]
            self.undo(level, images[level], images + level + 1, self.levels - level - 1)
        return number

    def digits(self, images):
        """Return the digits of the maps with these images of the base."""
        result = np.array(images, dtype=np.uint16, order="C")
        cdef uint16_t[:, ::1] view = result
        cdef Py_ssize_t i
        if self.levels:
            for i in range(view.shape[0]):
                self.sift(&view[i, 0])
        return result

    def pairs(
        self,
        const int64_t[::1] records,
        const uint16_t[:, ::1] to_form,
        const uint16_t[:, ::1] images,
    ):
        """Return the text of pairs, each after a blank.

        Row i of ``images`` gives a map φ into a canonical form. Row ``records[i]`` of ``to_form``
        has the digits of a map ψ from the record's own set to that form. The pair has ψ⁻¹∘φ.
        """
        cdef Py_ssize_t length
        cdef unsigned char[::1] text = np.empty(2 * LONGEST_NUMBER * records.shape[0] + 1, np.uint8)
        if records.shape[0] < WORTH_RELEASING:
            length = self.write_pairs(records, to_form, images, <char*> &text[0])
        else:
            with nogil:
                length = self.write_pairs(records, to_form, images, <char*> &text[0])
        if length < 0:
            raise ValueError("a set has no record")
        return (<char*> &text[0])[:length]

    cdef Py_ssize_t write_pairs(
        self,
        const int64_t[::1] records,
        const uint16_t[:, ::1] to_form,
        const uint16_t[:, ::1] images,
        char* text,
    ) noexcept nogil:
        """Write what `pairs` returns, and return its length, or -1 if a record is missing."""
        cdef uint16_t points[<int> MOST_LEVELS]
        cdef Py_ssize_t length = 0
        cdef Py_ssize_t i, level
        for i in range(records.shape[0]):
            if not 0 <= records[i] < to_form.shape[0]:
                return -1
            for level in range(self.levels):
                points[level] = images[i, level]
            for level in range(self.levels):
                self.undo(level, to_form[records[i], level], points, self.levels)
            length += write_number(records[i], text + length)
            length += write_number(self.sift(points), text + length)
        return length


cdef inline Py_ssize_t write_number(uint64_t number, char* text) noexcept nogil:
    """Write a blank and a number, and return how many bytes that took."""
    cdef char scratch[2 * <int> LONGEST_NUMBER]
    cdef Py_ssize_t start = LONGEST_NUMBER
    while number or start == LONGEST_NUMBER:
        start -= 1
        scratch[start] = <char> (ord("0") + number % 10)
        number //= 10
    start -= 1
    scratch[start] = ord(" ")
    # Copying a fixed length is faster, and the next number overwrites the extra bytes.
    memcpy(text, scratch + start, LONGEST_NUMBER)
    return LONGEST_NUMBER - start
