"""Testing inequalities on points and rays, and finding the affine hull or a point, all exactly."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from stab2.hull import homogeneous, integers
from stab2.hull.conversion.convert import generators_if_few
from stab2.hull.operations.settings import OperationSettings
from stab2.hull.representations import (
    Description,
    HRepresentation,
    Rows,
    Vector,
    VRepresentation,
)
from stab2.runtime.arguments import Reporter

#: An interior point is rounded to fewer than this many binary places, if it then stays feasible.
_ROUNDING_PLACES = 16


def slack_signs(rows: Rows, v: VRepresentation) -> NDArray[np.int8]:
    """Return a matrix of signs, with a row for each inequality (a, b).

    The columns have the sign of b - a·x at each point x, and then that of -a·x at each ray x. So -1
    means that the inequality is violated, and 0 that it is tight.

    Examples
    --------
    >>> slack_signs([(1, 2)], VRepresentation(1, [(0,), (2,)], [(1,)])).tolist()
    [[1, 0, -1]]
    """
    width = v.dimension + 1
    points = [(*x, -1) for x in v.points]
    rays = [(*x, 0) for x in v.rays]
    inequalities = integers.from_rationals(rows, width)
    generators = integers.from_rationals([*points, *rays], width)
    return -integers.signs(inequalities, generators)


def violated_at(h: HRepresentation, point: Vector) -> bool:
    """Tell whether a point violates an equation or an inequality of the system."""
    v = VRepresentation(h.dimension, [point])
    return bool(slack_signs(h.equations, v).any() or (slack_signs(h.inequalities, v) < 0).any())


def dimension_of(given: Description) -> int:
    """Return the dimension of the affine hull, which is -1 for the empty set."""
    equations = affine_hull(given)
    return -1 if equations is None else given.dimension - len(equations)


def affine_hull(given: Description, progress: Reporter | None = None) -> Rows | None:
    """Return the equations (a, b) as a conversion gives them, or None for the empty set."""
    from stab2.hull.redundancy import is_infeasible, pointed

    if progress:
        progress("looking for equations")
    rows, linear = homogeneous.homogenised(given)
    if isinstance(given, HRepresentation):
        # These are the given equations, and those that the inequalities imply.
        equations = pointed(rows, linear)[1]
    else:
        # These are the functions that vanish on all generators.
        equations = homogeneous.basis_of(integers.kernel(np.vstack([rows, linear])))[0]
    if is_infeasible(equations):
        return None
    no_rows = rows[:0]
    return homogeneous.as_inequalities(no_rows, equations).equations


def simple_point(h: HRepresentation, settings: OperationSettings | None = None) -> Vector | None:
    """Return a feasible point with small numbers, or None if the system has no solution.

    That is the origin if it is feasible, or else the simplest vertex if the vertices are few, or
    else a point of the relative interior, rounded if possible.
    """
    settings = settings or OperationSettings()
    origin = (0,) * h.dimension
    if not violated_at(h, origin):
        return origin
    v = generators_if_few(h, settings.max_rays_for_point)
    if v is not None:
        return min(v.points, key=_largest_number, default=None)

    from stab2.hull.redundancy import inner_point

    point = inner_point(h)
    if point is None:
        return None
    for places in range(_ROUNDING_PLACES):
        rounded = tuple(Fraction(round(x * 2**places), 2**places) for x in point)
        if not violated_at(h, rounded):
            return rounded
    return point


def _largest_number(point: Vector) -> int:
    """Return the largest absolute value among the numerators and denominators."""
    return max(max(abs(x.numerator), x.denominator) for x in point)
