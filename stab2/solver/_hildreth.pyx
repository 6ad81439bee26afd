# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Projection on a polyhedron by Hildreth's method: coordinate ascent on the dual."""

from libc.math cimport fabs

import numpy as np


def project(
    double[::1] point,
    double[::1] multipliers,
    const int[::1] starts,
    const int[::1] columns,
    const double[::1] values,
    const double[::1] limits,
    const double[::1] floor,
    double tolerance,
    long long effort,
):
    """Move ``point`` to the nearest u with A u ≤ limits and u ≥ floor, in place.

    A is in CSR form with rows of unit length. ``multipliers`` hold the starting guess, and
    receive the result. The sweeps end when none moves by more than ``tolerance``, or when about
    ``effort`` coefficients have been read. Returns the last sweep's largest move.
    """
    cdef Py_ssize_t rows = multipliers.shape[0], row, entry, i, visits, active = 0
    cdef int[::1] active_rows = np.empty(rows + 1, dtype=np.intc)
    cdef double[::1] lift = np.zeros(point.shape[0])
    cdef double step, largest = 0
    cdef bint every_row = True
    cdef int sweeps = 0

    with nogil:
        for row in range(rows):
            if multipliers[row] <= 0:
                multipliers[row] = 0
                continue
            for entry in range(starts[row], starts[row + 1]):
                point[columns[entry]] -= multipliers[row] * values[entry]
        _apply_floor(point, lift, floor)

        while True:
            # Most sweeps visit only the rows that were binding at the last full one.
            visits = rows if every_row else active
            if every_row:
                active = 0
            largest = 0
            for i in range(visits):
                row = i if every_row else active_rows[i]
                step = -limits[row]
                for entry in range(starts[row], starts[row + 1]):
                    step += values[entry] * point[columns[entry]]
                effort -= starts[row + 1] - starts[row] + 4
                step = max(step, -multipliers[row])
                if step != 0:
                    multipliers[row] += step
                    largest = max(largest, fabs(step))
                    for entry in range(starts[row], starts[row + 1]):
                        point[columns[entry]] -= step * values[entry]
                if every_row and multipliers[row] > 0:
                    active_rows[active] = row
                    active += 1
            largest = max(largest, _apply_floor(point, lift, floor))
            effort -= point.shape[0] // 2 + 1
            sweeps += 1
            if (every_row and largest <= tolerance) or (effort <= 0 and sweeps >= 2):
                break
            every_row = largest <= tolerance or sweeps % 16 == 0
    return largest


cdef double _apply_floor(
    double[::1] point, double[::1] lift, const double[::1] floor
) noexcept nogil:
    """Update ``lift``, the multipliers of u ≥ floor, and return the largest move."""
    cdef Py_ssize_t i
    cdef double step, largest = 0
    for i in range(point.shape[0]):
        step = max(floor[i] - point[i], -lift[i])
        lift[i] += step
        point[i] += step
        largest = max(largest, fabs(step))
    return largest
