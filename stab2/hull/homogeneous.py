"""A polyhedron as a cone in coordinates (t, x), in which its two descriptions look alike.

A point is the row (1, x), a ray is (0, x), and the inequality a·x ≤ b is (b, -a). Any positive
multiple of a row means the same. Lines and equations are the *linear* rows, whose negatives count
too. A list of inequalities always includes t ≥ 0.
"""

from fractions import Fraction

import numpy as np

from stab2.errors import InputError
from stab2.hull import integers
from stab2.hull.integers import ExactIntegers
from stab2.hull.representations import (
    Description,
    HRepresentation,
    RowArray,
    Rows,
    VRepresentation,
)
from stab2.runtime import memory
from stab2.runtime.arrays import Integers

# An estimate of the memory that a conversion needs for each entry of its input and of a basis.
_BYTES_PER_ENTRY = 100
# Two different fractions whose numerators and denominators are below this round to different
# floats.
_DISTINCT_AS_FLOATS = 2**25
# Every integer below this is a float.
_EXACT_AS_FLOAT = 2**53


def homogenised(given: Description) -> tuple[ExactIntegers, ExactIntegers]:
    """Return the rows and the linear rows, in coprime integers.

    Examples
    --------
    >>> homogenised(HRepresentation(1, ((2, 1),)))[0].tolist()
    [[1, -2], [1, 0]]
    """
    d = given.dimension
    if isinstance(given, HRepresentation):
        _check_size(d + 1, given.inequalities, given.equations)
        inequalities = integers.from_rationals(given.inequalities, d + 1)
        equations = integers.from_rationals(given.equations, d + 1)
        rows = np.vstack([_with_b_first(inequalities), unit_of_t(d + 1)])
        return rows, _with_b_first(equations)

    _check_size(d, given.points, given.rays, given.lines)
    points = given.points
    if not points and (given.rays or given.lines):
        points = [(0,) * d]
    generators = [(1, *point) for point in points] + [(0, *ray) for ray in given.rays]
    lines = [(0, *line) for line in given.lines]
    return integers.from_rationals(generators, d + 1), integers.from_rationals(lines, d + 1)


def unit_of_t(width: int) -> ExactIntegers:
    """Return the one row (1, 0, …, 0), which stands both for t ≥ 0 and for the origin."""
    return np.eye(1, width, dtype=np.int64)


def as_inequalities(rows: ExactIntegers, linear: ExactIntegers) -> HRepresentation:
    """Return the sorted inequalities and equations of distinct rows, without t ≥ 0."""
    is_always_true = (rows[:, 1:] == 0).all(axis=1) & (rows[:, 0] >= 0)
    rows = rows[~is_always_true]
    inequalities = np.hstack([-rows[:, 1:], rows[:, :1]])
    equations = np.hstack([linear[:, 1:], -linear[:, :1]])
    return HRepresentation(rows.shape[1] - 1, _sorted(inequalities), _sorted(equations))


def as_generators(rows: ExactIntegers, linear: ExactIntegers) -> VRepresentation:
    """Return the sorted points, rays and lines of distinct rows. Without a point there are none."""
    d = rows.shape[1] - 1
    is_point = rows[:, 0] > 0
    if not is_point.any():
        return VRepresentation(d, ())
    points = _sorted_points(rows[is_point, 1:], rows[is_point, 0])
    return VRepresentation(d, points, _sorted(rows[~is_point, 1:]), _sorted(linear[:, 1:]))


def no_solution(dimension: int) -> HRepresentation:
    """Return the empty polyhedron, as the single inequality 0 ≤ -1."""
    return HRepresentation(dimension, ((0,) * dimension + (-1,),))


def basis_of(linear: ExactIntegers) -> tuple[ExactIntegers, list[int]]:
    """Return the reduced echelon form of the linear rows, read from the right, and its pivots.

    The *pivot* of a row is the last column in which it is not zero. The row is positive there, and
    all other rows are zero.
    """
    last_column = linear.shape[1] - 1
    is_nonzero = linear != 0
    pivots = last_column - is_nonzero[:, ::-1].argmax(axis=1)
    at_pivots = linear[np.arange(len(linear)), pivots]
    are_pivots_distinct = len(set(pivots.tolist())) == len(pivots)
    if at_pivots.all() and are_pivots_distinct and is_nonzero[:, pivots].sum() == len(pivots):
        # The rows are such a basis already, as those of a kernel are. Eliminating would be slow.
        order = np.argsort(-pivots)
        positive = linear * np.where(at_pivots > 0, 1, -1)[:, None]
        return integers.primitive(positive[order]), pivots[order].tolist()
    mirrored, mirrored_pivots = integers.echelon(linear[:, ::-1])
    return mirrored[:, ::-1], [last_column - pivot for pivot in mirrored_pivots]


def modulo(rows: ExactIntegers, linear: ExactIntegers) -> ExactIntegers:
    """Add linear rows to each row until it is zero at the pivots of `basis_of`.

    If there are linear rows, the results are coprime. Two of them are then equal exactly if the
    rows mean the same.
    """
    if len(linear):
        rows = integers.primitive(rows)
    for basis_row, pivot in zip(*basis_of(linear), strict=True):
        if not rows[:, pivot].any():
            continue
        rows = integers.widened_for(rows, 2 * integers.largest(rows) * integers.largest(basis_row))
        eliminated = rows * int(basis_row[pivot]) - np.outer(rows[:, pivot], basis_row)
        rows = integers.primitive(eliminated)
    return rows


def distinct_nonzero(rows: ExactIntegers) -> ExactIntegers:
    """Return each nonzero row once, in lexicographic order."""
    return integers.distinct_sorted(rows[(rows != 0).any(axis=1)])


def _sorted_points(x: ExactIntegers, t: ExactIntegers) -> RowArray:
    """Return the points x / t in lexicographic order."""
    points = RowArray(x, t)
    order = _order_by_floats(x, t)
    if order is None:
        exact: list[tuple[int | Fraction, ...]] = list(points)
        order = np.array(sorted(range(len(exact)), key=exact.__getitem__))
    return points.take(order)


def _order_by_floats(x: ExactIntegers, t: ExactIntegers) -> Integers | None:
    """Return the lexicographic order of the points x / t, or None if floats cannot tell it.

    Each quotient is rounded correctly. So the floats have the order of the fractions, unless two
    different fractions become the same float.
    """
    size = max(integers.largest(x), integers.largest(t))
    # Python divides its own integers with a single rounding, whatever their size.
    numerators = x if size < _EXACT_AS_FLOAT else x.astype(object)
    try:
        floats = (numerators / t[:, None]).astype(float)
    except OverflowError:
        return None
    order = np.lexsort(floats.T[::-1])
    if size < _DISTINCT_AS_FLOATS:
        return order

    # Where two successive points begin with equal floats, the fractions must be equal too.
    x = integers.widened_for(x[order], size * size)
    t = t[order]
    floats = floats[order]
    i, j = np.nonzero(np.logical_and.accumulate(floats[1:] == floats[:-1], axis=1))
    if (x[i, j] * t[i + 1] == x[i + 1, j] * t[i]).all():
        return order
    return None


def _with_b_first(rows: ExactIntegers) -> ExactIntegers:
    """Return (b, -a) for each row (a, b)."""
    return np.hstack([rows[:, -1:], -rows[:, :-1]])


def _sorted(rows: ExactIntegers) -> Rows:
    if len(rows) == 0:
        return ()
    return RowArray(rows[integers.lexicographic_order(rows)])


def _check_size(width: int, *groups: Rows) -> None:
    """Refuse rows that are too many for the memory, or that do not have ``width`` entries."""
    # However few the rows are, a basis of the whole space is computed.
    needed = _BYTES_PER_ENTRY * width * (width + sum(map(len, groups)))
    memory.require(needed, f"converting rows of {width:,} entries", "use a program such as lrs")
    for rows in groups:
        for row in rows:
            if len(row) != width:
                raise InputError(f"a row has {len(row)} entries where {width} are expected")
