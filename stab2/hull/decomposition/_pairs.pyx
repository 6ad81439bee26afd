# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The pairs of a certificate as text: a record's number, and the number of a map."""

cimport cython
from libc.stdint cimport int64_t, uint16_t, uint64_t
from libc.string cimport memcpy

import numpy as np

cdef enum:
    # A chain of a group with fewer than 2⁶³ elements has fewer levels, even with trivial ones.
    MOST_LEVELS = 128
    # The digits of a number below 2⁶⁴, and a blank.
    LONGEST_NUMBER = 21
    # Fewer pairs take less time than handing the interpreter to another thread.
    WORTH_RELEASING = 200


@cython.final
@cython.auto_pickle(False)
cdef class MapNumbering:
    """Numbers the maps t₀∘t₁∘…, where each t is one of the moves of its level.

    The moves of a level fix the ``base`` points of the earlier levels. So a map is known by its
    images of the base. Its *digits* say which move it takes from each level, and its number is the
    sum of the digits times the levels' ``place_values``.

    ``inverses`` has for each level an array with the inverses of its moves.
    """

    cdef const uint16_t[:, ::1] inverses
    cdef const int64_t[::1] starts, place_values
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
        cdef uint16_t points[<int> MOST_LEVELS]
        cdef Py_ssize_t i, level, length = 0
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
    # Copying a fixed length is faster, and the next number overwrites the surplus.
    memcpy(text, scratch + start, LONGEST_NUMBER)
    return LONGEST_NUMBER - start
