"""The image of a polyhedron under a projection on some of its coordinates."""

from collections.abc import Sequence

import numpy as np

from stab2.hull import homogeneous, integers
from stab2.hull.conversion.convert import generators_if_few, inequalities_if_few
from stab2.hull.integers import ExactIntegers
from stab2.hull.representations import HRepresentation, Rows, VRepresentation
from stab2.runtime import memory
from stab2.runtime.arguments import Reporter

_FEW = 20_000  # So many rays take a double description a moment.
_BYTES_PER_ENTRY = 200


def projected_generators(v: VRepresentation, kept: Sequence[int]) -> VRepresentation:
    """Return the ``kept`` coordinates of the generators, some of which may then be redundant."""

    def part(rows: Rows) -> Rows:
        return tuple(dict.fromkeys(tuple(row[j] for j in kept) for row in rows))

    rays, lines = (tuple(filter(any, part(rows))) for rows in (v.rays, v.lines))
    apex = [(0,) * v.dimension] if v.rays or v.lines else []
    return VRepresentation(len(kept), part(v.points or apex), rays, lines)


def projected_inequalities(
    h: HRepresentation, kept: Sequence[int], progress: Reporter | None = None
) -> HRepresentation:
    """Return a minimal system for the ``kept`` coordinates, in the form that a conversion gives.

    The way leads over the vertices if they are few. Otherwise it is Fourier and Motzkin's
    elimination, which drops the redundant rows after each variable.

    Examples
    --------
    >>> triangle = HRepresentation(2, ((-1, 0, 0), (1, -1, 0), (1, 1, 3)))
    >>> projected_inequalities(triangle, [0]).inequalities
    ((-1, 0), (2, 3))
    """
    if (v := generators_if_few(h, _FEW)) is not None:
        if not v.points:
            return homogeneous.no_solution(len(kept))
        if found := inequalities_if_few(projected_generators(v, kept), _FEW):
            return found
    from stab2.hull.redundancy import extreme_rows, is_infeasible, pointed

    width = 1 + len(kept)
    order = [0, *(1 + j for j in kept), *(1 + j for j in range(h.dimension) if j not in kept)]
    # Each equation takes its last variable out of all other rows, so those to go stand last.
    rows, linear = pointed(*(part[:, order] for part in homogeneous.homogenised(h)))
    if is_infeasible(linear):
        return homogeneous.no_solution(len(kept))
    rows = rows[extreme_rows(rows, progress=progress)]
    while (used := (rows[:, width:] != 0).any(axis=0)).any():
        above, below = (rows[:, width:] > 0).sum(axis=0), (rows[:, width:] < 0).sum(axis=0)
        growth = np.where(used, above * below - above - below, np.iinfo(np.int64).max)
        rows = _eliminated(rows, width + int(growth.argmin()), progress)
    equations = linear[~(linear[:, width:] != 0).any(axis=1), :width]
    return homogeneous.as_inequalities(rows[:, :width], equations)


def without_variables(
    h: HRepresentation, gone: Sequence[int], progress: Reporter | None = None
) -> HRepresentation:
    """Return the minimal system of a projection, with zero coefficients for the variables gone."""
    kept = [j for j in range(h.dimension) if j not in gone]
    shadow, places = projected_inequalities(h, kept, progress), [*kept, h.dimension]

    def widened(rows: Rows) -> Rows:
        entries = (dict(zip(places, row, strict=True)) for row in rows)
        return tuple(tuple(row.get(j, 0) for j in range(h.dimension + 1)) for row in entries)

    return HRepresentation(h.dimension, widened(shadow.inequalities), widened(shadow.equations))


def _eliminated(rows: ExactIntegers, column: int, progress: Reporter | None) -> ExactIntegers:
    """Return the extreme rows of the part of their cone that is zero in a column."""
    from stab2.hull.redundancy import extreme_rows

    values = integers.with_room(rows[:, column], 2 * integers.largest(rows) ** 2)
    above, below, free = values > 0, values < 0, rows[values == 0]
    pairs = int(above.sum()) * int(below.sum())
    what, advice = f"eliminating a variable, with {pairs:,} sums of rows,", "eliminate fewer"
    memory.require(_BYTES_PER_ENTRY * pairs * rows.shape[1], what, advice)
    sums = values[above, None, None] * rows[below] - values[below, None] * rows[above, None]
    new = homogeneous.distinct_nonzero(integers.primitive(sums.reshape(pairs, rows.shape[1])))
    # A row without the variable stays extreme, and so it is no sum.
    both = np.vstack([free, new])
    classes = np.append(np.full(len(free), -1), np.arange(len(new)))
    return integers.narrow(both[extreme_rows(both, classes, progress)])
