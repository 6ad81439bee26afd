"""A minimal description of the same kind, without computing the other one.

Each question is whether a point lies in a convex hull, which `nearest` answers exactly.
"""

from fractions import Fraction
from functools import reduce
from operator import and_

import numpy as np

from stab2.hull import homogeneous, integers, masks
from stab2.hull.integers import ExactIntegers
from stab2.hull.nearest import PointHull
from stab2.hull.representations import (
    Description,
    HRepresentation,
    Vector,
    VRepresentation,
    divided,
)
from stab2.runtime.arguments import Reporter
from stab2.runtime.arrays import Flags, Integers


def minimal(given: Description, other: Description | None = None) -> Description:
    """Return the rows that are needed, in the form that a conversion gives them.

    The ``other`` description, if it is known, makes that faster.

    Examples
    --------
    >>> minimal(HRepresentation(2, ((1, 0, 1), (2, 0, 5), (0, 1, 0), (0, -1, 0))))
    HRepresentation(dimension=2, inequalities=((1, 0, 1),), equations=((0, 1, 0),))
    """
    rows, linear = pointed(*homogeneous.homogenised(given))
    if isinstance(given, HRepresentation) and is_infeasible(linear):
        return homogeneous.no_solution(given.dimension)
    if other is None or len(rows) <= 1:
        rows = rows[extreme_rows(rows)]
    else:
        rows = rows[
            extreme_by_incidence(integers.vanishing(homogeneous.homogenised(other)[0], rows))
        ]
    if isinstance(given, VRepresentation):
        return homogeneous.as_generators(rows, linear)
    return homogeneous.as_inequalities(rows, linear)


def inner_point(given: HRepresentation) -> Vector | None:
    """Return a point of the relative interior, or None for the empty set."""
    t, *x = _relative_interior(*homogeneous.homogenised(given))[1].tolist()
    return divided(x, t) if t else None


def pointed(rows: ExactIntegers, linear: ExactIntegers) -> tuple[ExactIntegers, ExactIntegers]:
    """Return the rows modulo all linear ones, also those that are implied; and a basis of these."""
    flat = _relative_interior(rows, linear)[0]
    linear = homogeneous.basis_of(np.vstack([linear, rows[flat]]))[0]
    return homogeneous.distinct_nonzero(homogeneous.modulo(rows, linear)), linear


def is_infeasible(equations: ExactIntegers) -> bool:
    """Tell whether homogeneous equations force t = 0."""
    return not homogeneous.modulo(homogeneous.unit_of_t(equations.shape[1]), equations).any()


def positive_function(rows: ExactIntegers) -> ExactIntegers | None:
    """Return an f with rows·f > 0, if there is one."""
    found = _positive_or_opposed(rows)
    return None if isinstance(found, list) else found


def extreme_rows(
    rows: ExactIntegers, classes: Integers | None = None, progress: Reporter | None = None
) -> Flags:
    """Return which of the distinct coprime rows are extreme rays of the pointed cone they span.

    Rows with equal ``classes`` are known to be alike, and those of a negative class to be extreme.
    """
    kept = np.ones(len(rows), dtype=bool)
    classes = np.arange(len(rows)) if classes is None else classes
    due = [i for i in np.unique(classes, return_index=True)[1].tolist() if classes[i] >= 0]
    if not due or (classes == classes[0]).all() or integers.rank(rows) == len(rows):
        return kept
    if (function := positive_function(rows)) is None:
        raise ValueError("the cone is not pointed")
    heights, scale = integers.product(rows, function), integers.largest(function)
    points = integers.with_room(rows, integers.largest(rows) * scale) * scale
    hull = PointHull(points, heights)
    for done, i in enumerate(due):
        if progress:
            progress(f"removing redundant rows: {done:,} of {len(due):,} tested")
        kept[i] = False
        target = [Fraction(entry, int(heights[i])) for entry in points[i].tolist()]
        kept[classes == classes[i]] = hull.project(target, among=kept).squared_distance > 0
    return kept


def extreme_by_incidence(tight: Flags) -> Flags:
    """Return the same as `extreme_rows`, given which rows vanish on each ray of the dual cone."""
    zeros, count = masks.from_words(masks.from_flag_rows(tight)), tight.shape[1]
    shared = (
        reduce(and_, map(zeros.__getitem__, np.flatnonzero(column).tolist()), (1 << count) - 1)
        for column in tight.T
    )
    return np.array([rows.bit_count() == 1 for rows in shared], dtype=bool)


def _relative_interior(rows: ExactIntegers, linear: ExactIntegers) -> tuple[Flags, ExactIntegers]:
    """Return the rows that vanish on {f : rows·f ≥ 0, linear·f = 0}, and an f on no others."""
    while True:
        space = integers.kernel(linear)
        reduced = integers.product(rows, space.T) if len(linear) else rows
        flat = ~(reduced != 0).any(axis=1)
        if flat.all():
            return flat, np.zeros(rows.shape[1], dtype=np.int64)
        found = _positive_or_opposed(reduced[~flat])
        if not isinstance(found, list):
            return flat, integers.product(found, space) if len(linear) else found
        linear = np.vstack([linear, rows[~flat][found]])


def _positive_or_opposed(rows: ExactIntegers) -> ExactIntegers | list[int]:
    """Return an f with rows·f > 0, or else rows of which a positive combination is zero."""
    width = rows.shape[1]
    if (rows[:, 0] > 0).all():
        return homogeneous.unit_of_t(width)[0]
    if (integers.product(rows, guess := _least_squares(rows)) > 0).all():
        return _shortened(guess, rows)
    nearest = PointHull(rows, abs(rows).max(axis=1)).project([Fraction(0)] * width)
    if not nearest.squared_distance:
        return list(nearest.weights)
    return _shortened(-np.array(nearest.supporting[:-1], dtype=object), rows)


def _least_squares(rows: ExactIntegers) -> ExactIntegers:
    """Return a guess at an f on which the rows, scaled to equal sizes, have equal values."""
    scaled = (rows / abs(rows).max(axis=1)[:, None]).astype(float)
    guess = np.linalg.lstsq(scaled, np.ones(len(rows)))[0]
    return np.rint(np.ldexp(guess, 50 - np.frexp(abs(guess).max())[1])).astype(np.int64)


def _shortened(function: ExactIntegers, rows: ExactIntegers) -> ExactIntegers:
    """Return the positive function rounded to few digits, and still positive."""
    size, bits = integers.largest(function), 1
    while 2**bits < size:
        rounded = integers.narrow((integers.exact(function) * 2 ** (bits + 1) + size) // (2 * size))
        if (integers.product(rows, rounded) > 0).all():
            return rounded
        bits *= 2
    return integers.narrow(function)
