"""Holding inequalities against points and rays, exactly."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from stab2.hull import homogeneous, integers
from stab2.hull.conversion.convert import generators_if_few
from stab2.hull.representations import (
    Description,
    HRepresentation,
    Rows,
    Vector,
    VRepresentation,
)
from stab2.runtime.arguments import Reporter

_FEW_VERTICES = 1000


def slack_signs(rows: Rows, v: VRepresentation) -> NDArray[np.int8]:
    """Return the sign of b - a·x for each row (a, b) at each point, and then of -a·x at each ray.

    Examples
    --------
    >>> slack_signs([(1, 2)], VRepresentation(1, [(0,), (2,)], [(1,)])).tolist()
    [[1, 0, -1]]
    """
    generators = [*((*x, -1) for x in v.points), *((*x, 0) for x in v.rays)]
    left, right = (integers.from_rationals(part, v.dimension + 1) for part in (rows, generators))
    return -integers.signs(left, right)


def violated_at(h: HRepresentation, point: Vector) -> bool:
    """Tell whether a point lies outside."""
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
        linear = pointed(rows, linear)[1]
    else:
        linear = homogeneous.basis_of(integers.kernel(np.vstack([rows, linear])))[0]
    return (
        None if is_infeasible(linear) else homogeneous.as_inequalities(rows[:0], linear).equations
    )


def simple_point(h: HRepresentation) -> Vector | None:
    """Return a feasible point, with small numbers if one is at hand, or None if there is none."""
    if not violated_at(h, origin := (0,) * h.dimension):
        return origin
    if (v := generators_if_few(h, _FEW_VERTICES)) is not None:
        return min(v.points, key=_height, default=None)
    from stab2.hull.redundancy import inner_point

    if (point := inner_point(h)) is None:
        return None
    roundings = (tuple(Fraction(round(x * 2**k), 2**k) for x in point) for k in range(16))
    return next((rounded for rounded in roundings if not violated_at(h, rounded)), point)


def _height(point: Vector) -> int:
    return max(max(abs(x.numerator), x.denominator) for x in point)
