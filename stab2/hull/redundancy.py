"""Removing the redundant rows from a description of a polyhedron, without converting it.

The work is done on the rows of `homogeneous`, which span a cone. A cone is *pointed* if it contains
no line, and then the rows that are needed are its extreme rays. Each question comes down to whether
a point lies in a convex hull, which `nearest` answers exactly.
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
        is_extreme = extreme_rows(rows)
    else:
        other_rows, _ = homogeneous.homogenised(other)
        is_extreme = extreme_by_incidence(integers.vanishing(other_rows, rows))
    rows = rows[is_extreme]
    if isinstance(given, VRepresentation):
        return homogeneous.as_generators(rows, linear)
    return homogeneous.as_inequalities(rows, linear)


def inner_point(given: HRepresentation) -> Vector | None:
    """Return a point of the relative interior, or None for the empty set."""
    _, interior = _relative_interior(*homogeneous.homogenised(given))
    t, *x = interior.tolist()
    return divided(x, t) if t else None


def pointed(rows: ExactIntegers, linear: ExactIntegers) -> tuple[ExactIntegers, ExactIntegers]:
    """Split a cone into a pointed part and its lines, and return the rows of each.

    Rows that turn out to be linear, such as inequalities that are implied equations, join the
    ``linear`` ones. The first result has the other rows modulo all those, and the second a basis.
    """
    is_linear, _ = _relative_interior(rows, linear)
    basis, _ = homogeneous.basis_of(np.vstack([linear, rows[is_linear]]))
    return homogeneous.distinct_nonzero(homogeneous.modulo(rows, basis)), basis


def is_infeasible(equations: ExactIntegers) -> bool:
    """Tell whether homogeneous equations force t = 0."""
    return not homogeneous.modulo(homogeneous.unit_of_t(equations.shape[1]), equations).any()


def positive_function(rows: ExactIntegers) -> ExactIntegers | None:
    """Return an f with rows·f > 0, if there is one."""
    found = _positive_function_or_obstacle(rows)
    return None if isinstance(found, list) else found


def extreme_rows(
    rows: ExactIntegers, classes: Integers | None = None, progress: Reporter | None = None
) -> Flags:
    """Return which of the distinct coprime rows are extreme rays of the pointed cone they span.

    Rows with the same number in ``classes`` are known to have the same answer, so only one of them
    is tested. Rows with a negative number are known to be extreme.
    """
    is_kept = np.ones(len(rows), dtype=bool)
    if classes is None:
        classes = np.arange(len(rows))
    _, first_of_each = np.unique(classes, return_index=True)
    to_test = [i for i in first_of_each.tolist() if classes[i] >= 0]
    # Some row is extreme, so a single class is. Independent rows are all extreme too.
    if not to_test or (classes == classes[0]).all() or integers.rank(rows) == len(rows):
        return is_kept

    # Scaled to the same value of a positive function, the rows become the points of a polytope.
    function = positive_function(rows)
    if function is None:
        raise ValueError("the cone is not pointed")
    heights = integers.product(rows, function)
    scale = integers.largest(function)
    numerators = integers.widened_for(rows, integers.largest(rows) * scale) * scale
    hull = PointHull(numerators, heights)

    # A point is a vertex if it lies outside the hull of the others.
    for done, i in enumerate(to_test):
        if progress:
            progress(f"removing redundant rows: {done:,} of {len(to_test):,} tested")
        is_kept[i] = False
        point = [Fraction(entry, int(heights[i])) for entry in numerators[i].tolist()]
        is_vertex = hull.project(point, among=is_kept).squared_distance > 0
        is_kept[classes == classes[i]] = is_vertex
    return is_kept


def extreme_by_incidence(tight: Flags) -> Flags:
    """Return the same as `extreme_rows`, given which rows vanish on each ray of the dual cone.

    ``tight`` has a row for each of these rays, and a column for each row of the cone. A row is
    extreme if no other one vanishes on all the rays on which it does.
    """
    rows_on_ray = masks.from_words(masks.from_flag_rows(tight))
    all_rows = (1 << tight.shape[1]) - 1
    is_extreme = []
    for column in tight.T:
        rays = np.flatnonzero(column).tolist()
        rows_on_all = reduce(and_, map(rows_on_ray.__getitem__, rays), all_rows)
        is_extreme.append(rows_on_all.bit_count() == 1)
    return np.array(is_extreme, dtype=bool)


def _relative_interior(rows: ExactIntegers, linear: ExactIntegers) -> tuple[Flags, ExactIntegers]:
    """Analyse the dual cone {f : rows·f ≥ 0, linear·f = 0}.

    Return which rows vanish on all of it, and an f in it on which all other rows are positive.
    """
    while True:
        space = integers.kernel(linear)
        restricted = integers.product(rows, space.T) if len(linear) else rows
        vanishes = ~(restricted != 0).any(axis=1)
        if vanishes.all():
            return vanishes, np.zeros(rows.shape[1], dtype=np.int64)
        found = _positive_function_or_obstacle(restricted[~vanishes])
        if isinstance(found, list):
            # None of these rows is negative on the dual cone, so they are all zero there.
            linear = np.vstack([linear, rows[~vanishes][found]])
        elif len(linear):
            return vanishes, integers.product(found, space)
        else:
            return vanishes, found


def _positive_function_or_obstacle(rows: ExactIntegers) -> ExactIntegers | list[int]:
    """Return an f with rows·f > 0, or else a list of rows of which a positive combination is 0."""
    width = rows.shape[1]
    if (rows[:, 0] > 0).all():
        return homogeneous.unit_of_t(width)[0]
    guess = _least_squares(rows)
    if (integers.product(rows, guess) > 0).all():
        return _shortened(guess, rows)
    # Either the origin lies in the hull of the rows, or a hyperplane separates it from them.
    origin = [Fraction(0)] * width
    nearest = PointHull(rows, abs(rows).max(axis=1)).project(origin)
    if nearest.squared_distance == 0:
        return list(nearest.weights)
    return _shortened(-np.array(nearest.supporting[:-1], dtype=object), rows)


def _least_squares(rows: ExactIntegers) -> ExactIntegers:
    """Return a guess at an f on which the rows, scaled to equal sizes, have equal values."""
    scaled = (rows / abs(rows).max(axis=1)[:, None]).astype(float)
    guess = np.linalg.lstsq(scaled, np.ones(len(rows)))[0]
    # The largest entry gets 50 bits, so that rounding to integers loses next to nothing.
    _, exponent = np.frexp(abs(guess).max())
    return np.rint(np.ldexp(guess, 50 - exponent)).astype(np.int64)


def _shortened(function: ExactIntegers, rows: ExactIntegers) -> ExactIntegers:
    """Round a function that is positive on the rows to few digits, so that it stays positive."""
    size = integers.largest(function)
    bits = 1
    while 2**bits < size:
        # This is function * 2**bits / size, rounded to the nearest integers.
        rounded = integers.narrow((integers.exact(function) * 2 ** (bits + 1) + size) // (2 * size))
        if (integers.product(rows, rounded) > 0).all():
            return rounded
        bits *= 2
    return integers.narrow(function)
