"""A polyhedron as a cone in coordinates (t, x), in which its two descriptions look alike.

A point is the row (1, x), a ray is (0, x), and a·x ≤ b is (b, -a). Lines and equations are the
*linear* rows, whose negatives count too. Inequalities always come with t ≥ 0.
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

_BYTES_PER_ENTRY = 100
# Up to the first size no two fractions share a float, and up to the second an integer is one.
_TOLD_APART, _EXACT_FLOAT = 2**25, 2**53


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
        rows, linear = (
            integers.from_rationals(part, d + 1) for part in (given.inequalities, given.equations)
        )
        return np.vstack([_turned(rows), unit_of_t(d + 1)]), _turned(linear)
    _check_size(d, given.points, given.rays, given.lines)
    points = given.points or ([(0,) * d] if given.rays or given.lines else [])
    generators = [*((1, *point) for point in points), *((0, *ray) for ray in given.rays)]
    lines = [(0, *line) for line in given.lines]
    return integers.from_rationals(generators, d + 1), integers.from_rationals(lines, d + 1)


def unit_of_t(width: int) -> ExactIntegers:
    """Return the row of t ≥ 0, which is that of the origin too."""
    return np.eye(1, width, dtype=np.int64)


def as_inequalities(rows: ExactIntegers, linear: ExactIntegers) -> HRepresentation:
    """Return the sorted inequalities and equations of distinct rows, without t ≥ 0."""
    rows = rows[(rows[:, 1:] != 0).any(axis=1) | (rows[:, 0] < 0)]
    inequalities = np.hstack([-rows[:, 1:], rows[:, :1]])
    equations = np.hstack([linear[:, 1:], -linear[:, :1]])
    return HRepresentation(rows.shape[1] - 1, _sorted(inequalities), _sorted(equations))


def as_generators(rows: ExactIntegers, linear: ExactIntegers) -> VRepresentation:
    """Return the sorted points, rays and lines of distinct rows. Without a point there are none."""
    d, finite = rows.shape[1] - 1, rows[:, 0] > 0
    if not finite.any():
        return VRepresentation(d, ())
    points = _sorted_points(rows[finite, 1:], rows[finite, 0])
    return VRepresentation(d, points, _sorted(rows[~finite, 1:]), _sorted(linear[:, 1:]))


def no_solution(dimension: int) -> HRepresentation:
    """Return 0 ≤ -1."""
    return HRepresentation(dimension, ((0,) * dimension + (-1,),))


def basis_of(linear: ExactIntegers) -> tuple[ExactIntegers, list[int]]:
    """Return the basis in which only a row is nonzero in its own last place, and those places."""
    is_nonzero = linear != 0
    last = linear.shape[1] - 1 - is_nonzero[:, ::-1].argmax(axis=1)
    leading = linear[np.arange(len(linear)), last]
    are_places_distinct = len(set(last.tolist())) == len(last)
    if leading.all() and are_places_distinct and is_nonzero[:, last].sum() == len(last):
        # The rows are such a basis already, as those of a kernel are. Eliminating would be slow.
        order = np.argsort(-last)
        positive = linear * np.where(leading > 0, 1, -1)[:, None]
        return integers.primitive(positive[order]), last[order].tolist()
    backwards, pivots = integers.echelon(linear[:, ::-1])
    return backwards[:, ::-1], [linear.shape[1] - 1 - pivot for pivot in pivots]


def modulo(rows: ExactIntegers, linear: ExactIntegers) -> ExactIntegers:
    """Return the coprime rows that are zero in the last places of `basis_of` the linear rows."""
    rows = integers.primitive(rows) if len(linear) else rows
    for row, place in zip(*basis_of(linear), strict=True):
        if not rows[:, place].any():
            continue
        rows = integers.with_room(rows, 2 * integers.largest(rows) * integers.largest(row))
        rows = integers.primitive(rows * int(row[place]) - np.outer(rows[:, place], row))
    return rows


def distinct_nonzero(rows: ExactIntegers) -> ExactIntegers:
    """Return each row but zero once, in lexicographic order."""
    return integers.distinct_sorted(rows[(rows != 0).any(axis=1)])


def _sorted_points(x: ExactIntegers, t: ExactIntegers) -> RowArray:
    """Return the points x / t in lexicographic order."""
    rows = RowArray(x, t)
    size = max(integers.largest(x), integers.largest(t))
    try:
        # Each quotient is rounded correctly, so the order holds unless two become equal.
        keys = ((x if size < _EXACT_FLOAT else x.astype(object)) / t[:, None]).astype(float)
        order = np.lexsort(keys.T[::-1])
        if size < _TOLD_APART:
            return rows.take(order)
        x, t, keys = integers.with_room(x[order], size * size), t[order], keys[order]
        i, j = np.nonzero(np.logical_and.accumulate(keys[1:] == keys[:-1], axis=1))
        if (x[i, j] * t[i + 1] == x[i + 1, j] * t[i]).all():
            return rows.take(order)
    except OverflowError:
        pass
    exact: list[tuple[int | Fraction, ...]] = list(rows)
    return rows.take(np.array(sorted(range(len(exact)), key=exact.__getitem__)))


def _turned(rows: ExactIntegers) -> ExactIntegers:
    return np.hstack([rows[:, -1:], -rows[:, :-1]])


def _sorted(rows: ExactIntegers) -> Rows:
    return RowArray(rows[integers.lexicographic_order(rows)]) if len(rows) else ()


def _check_size(width: int, *groups: Rows) -> None:
    # However few the rows are, a basis of the whole space is computed.
    needed = _BYTES_PER_ENTRY * width * (width + sum(map(len, groups)))
    memory.require(needed, f"converting rows of {width:,} entries", "use a program such as lrs")
    for row in (row for rows in groups for row in rows if len(row) != width):
        raise InputError(f"a row has {len(row)} entries where {width} are expected")
