# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Projection on a polyhedron by Hildreth's method, which is coordinate ascent on the dual.

Each row has a multiplier, and the point is always the original point less the rows times their
multipliers. A *sweep* visits the rows in turn. It changes each multiplier so that the row holds
with equality, or sets it to 0 if the row holds without it.
"""

from libc.math cimport fabs

import numpy as np

cdef enum:
    # Visiting a row costs as much as reading this many coefficients, beside the row's own.
    ROW_OVERHEAD = 4
    # At least one in this many sweeps visits all rows, to find those that have become violated.
    FULL_SWEEP_INTERVAL = 16
    # The number of sweeps that are done however little effort is allowed.
    MIN_SWEEPS = 2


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

    The arrays ``starts``, ``columns`` and ``values`` are A in CSR form, with rows of unit length.
    The ``multipliers`` hold the starting guess, and receive the result. The method ends when a
    sweep over all rows changes no multiplier by more than ``tolerance``, or when about ``effort``
    coefficients have been read. It returns the largest change in the last sweep.
    """
    cdef Py_ssize_t row_count = multipliers.shape[0]
    cdef Py_ssize_t row, entry, visit, visit_count
    # The active rows are those that had a positive multiplier in the last full sweep.
    cdef int[::1] active_rows = np.empty(row_count + 1, dtype=np.intc)
    cdef Py_ssize_t active_count = 0
    cdef double[::1] floor_multipliers = np.zeros(point.shape[0])
    cdef double step
    cdef double largest_step = 0
    cdef bint is_full_sweep = True
    cdef int sweeps = 0

    with nogil:
        # Move the point as the starting guess says.
        for row in range(row_count):
            if multipliers[row] <= 0:
                multipliers[row] = 0
                continue
            for entry in range(starts[row], starts[row + 1]):
                point[columns[entry]] -= multipliers[row] * values[entry]
        _apply_floor(point, floor_multipliers, floor)

        while True:
            # A full sweep visits all rows. Most sweeps visit only the active ones.
            visit_count = row_count if is_full_sweep else active_count
            if is_full_sweep:
                active_count = 0
            largest_step = 0
            for visit in range(visit_count):
                row = visit if is_full_sweep else active_rows[visit]
                # The step is the row's violation, unless that would make the multiplier negative.
                step = -limits[row]
                for entry in range(starts[row], starts[row + 1]):
                    step += values[entry] * point[columns[entry]]
                effort -= starts[row + 1] - starts[row] + <int> ROW_OVERHEAD
                step = max(step, -multipliers[row])
                if step != 0:
                    multipliers[row] += step
                    largest_step = max(largest_step, fabs(step))
                    for entry in range(starts[row], starts[row + 1]):
                        point[columns[entry]] -= step * values[entry]
                if is_full_sweep and multipliers[row] > 0:
                    active_rows[active_count] = row
                    active_count += 1
            largest_step = max(largest_step, _apply_floor(point, floor_multipliers, floor))
            effort -= point.shape[0] // 2 + 1
            sweeps += 1
            if is_full_sweep and largest_step <= tolerance:
                break
            if effort <= 0 and sweeps >= MIN_SWEEPS:
                break
            is_full_sweep = largest_step <= tolerance or sweeps % FULL_SWEEP_INTERVAL == 0
    return largest_step


cdef double _apply_floor(
    double[::1] point, double[::1] floor_multipliers, const double[::1] floor
) noexcept nogil:
    """Sweep over the constraints u ≥ floor, and return the largest change of a multiplier."""
    cdef Py_ssize_t i
    cdef double step
    cdef double largest_step = 0
    for i in range(point.shape[0]):
        step = max(floor[i] - point[i], -floor_multipliers[i])
        floor_multipliers[i] += step
        point[i] += step
        largest_step = max(largest_step, fabs(step))
    return largest_step
