"""checker.c as a Python class."""

cimport cython
from libc.stdint cimport int64_t

import numpy as np

cdef extern from *:
    "#define CHECKER_WITHOUT_MAIN"

cdef extern from "stab2/proofs/completeness/checker.c" nogil:
    cpdef enum Verdict:
        ACCEPTED, FALSE_STEP, UNREADABLE, TOO_LARGE, LONG_NUMBERS, STOPPED
    ctypedef struct Buffer:
        void* data
    ctypedef struct Records:
        size_t count
    ctypedef struct Matrix:
        Buffer entries
        int rows, columns
    ctypedef struct Checker:
        int64_t share, shares, trusted_lines, line_number
        int plain_only, must_stop, is_complete, k, symmetry_count
        int verdict
        char* message
        size_t open_count
        Matrix points
        Buffer symmetries, inequalities
        Records facets, faces
    Checker* checker_new()
    int checker_take(Checker* checker, const char* text, size_t length)
    int checker_finish(Checker* checker)
    void checker_free(Checker* checker)
    int uses_vector_kernel(const Checker* checker)


@cython.final
@cython.auto_pickle(False)
cdef class Share:
    """A checker that examines one share of the records, and takes the others on trust.

    It examines a record if the number of its line exceeds ``trusted_lines``, and is ``share``
    modulo ``shares``. Only one thread at a time may give it text, but any thread may `stop` it.
    With ``plain_only`` it uses no vector instructions.
    """

    cdef Checker* checker

    def __cinit__(self, int share, int shares, int64_t trusted_lines, bint plain_only):
        if not 0 <= share < shares:
            raise ValueError("there is no such share")
        self.checker = checker_new()
        if self.checker == NULL:
            raise MemoryError
        self.checker.share = share
        self.checker.shares = shares
        self.checker.trusted_lines = trusted_lines
        self.checker.plain_only = plain_only

    def __dealloc__(self):
        if self.checker != NULL:
            checker_free(self.checker)

    def take(self, bytes lines):
        """Check the next whole lines, and return the `status`."""
        cdef const char* text = lines
        cdef size_t length = len(lines)
        with nogil:
            checker_take(self.checker, text, length)
        return self.status()

    def finish(self):
        """Return the `status` of a text that has ended."""
        checker_finish(self.checker)
        return self.status()

    def stop(self):
        """Make a running `take` return soon, with the verdict STOPPED."""
        self.checker.must_stop = 1

    cdef tuple status(self):
        """Return the fields of a `CheckStatus`."""
        return (
            self.checker.line_number,
            Verdict(self.checker.verdict),
            self.checker.message.decode(),
            self.checker.open_count,
            bool(self.checker.is_complete),
        )

    def uses_vectors(self):
        """Tell whether the vector kernel is at work."""
        return bool(uses_vector_kernel(self.checker))

    def result(self):
        """Return the fields of `ProvedFacets`, once the certificate has been accepted."""
        cdef const Checker* c = self.checker
        cdef size_t n = c.points.rows
        cdef size_t columns = c.points.columns
        return (
            c.k or None,
            copied(c.points.entries, np.int64, n, columns),
            copied(c.symmetries, np.uint16, 0 if c.k else c.symmetry_count, n),
            copied(c.inequalities, np.int32, c.facets.count, columns),
            c.faces.count,
        )


cdef copied(Buffer buffer, dtype, size_t rows, size_t columns):
    """Return a copy of a matrix with entries of that type, as an array of 64-bit integers."""
    cdef size_t size = rows * columns * np.dtype(dtype).itemsize
    content = (<char*> buffer.data)[:size] if size else b""
    return np.frombuffer(content, dtype=dtype).astype(np.int64).reshape(rows, columns)
