# cython: boundscheck=False, wraparound=False, initializedcheck=False
"""The Newton matrix, or Schur complement, of an SDP whose equations each fix one entry."""

from libc.stdint cimport int64_t


def fill(
    double[:, ::1] schur,
    const double[:, ::1] X,
    const double[:, ::1] V,
    const int64_t[::1] i,
    const int64_t[::1] j,
):
    """Write ⟨E_e, X E_f V⟩ into ``schur[e, f]``, for all equations f ≤ e.

    The equation e fixes the entry (i[e], j[e]). Its matrix E_e has a 1 there and a 1 at the mirror
    image, which on the diagonal add up to 2. X is the primal matrix and V is the inverse of the
    dual one, and both are symmetric.

    If ``schur`` has a further row, that belongs to the equation of the trace, whose matrix is the
    identity. The last entry of that row is left to the caller.
    """
    cdef Py_ssize_t e, f, k, l
    # These point to the rows i[e] and j[e] of X and of V.
    cdef const double *xi
    cdef const double *xj
    cdef const double *vi
    cdef const double *vj
    cdef double *row
    cdef double total
    with nogil:
        for e in range(i.shape[0]):
            xi = &X[i[e], 0]
            xj = &X[j[e], 0]
            vi = &V[i[e], 0]
            vj = &V[j[e], 0]
            row = &schur[e, 0]
            for f in range(e + 1):
                k = i[f]
                l = j[f]
                row[f] = xi[k] * vj[l] + xi[l] * vj[k] + xj[k] * vi[l] + xj[l] * vi[k]
            if schur.shape[0] > i.shape[0]:
                total = 0
                for k in range(X.shape[0]):
                    total += xi[k] * vj[k] + xj[k] * vi[k]
                schur[i.shape[0], e] = total
