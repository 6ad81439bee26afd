"""The image of a polyhedron under a projection on some of its coordinates."""

from collections.abc import Sequence

import numpy as np

from stab2.hull import homogeneous, integers
from stab2.hull.conversion.convert import generators_if_few, inequalities_if_few
from stab2.hull.integers import ExactIntegers
from stab2.hull.operations.settings import OperationSettings
from stab2.hull.representations import HRepresentation, Rows, Vector, VRepresentation
from stab2.runtime import memory
from stab2.runtime.arguments import Reporter

#: The memory for each coefficient of a sum of two rows, until the redundant sums are removed.
_BYTES_PER_COEFFICIENT = 200


def projected_generators(v: VRepresentation, kept: Sequence[int]) -> VRepresentation:
    """Return the ``kept`` coordinates of the generators, some of which may then be redundant."""

    def distinct_images(rows: Rows) -> Rows:
        return tuple(dict.fromkeys(tuple(row[j] for j in kept) for row in rows))

    points = v.points
    if not points and (v.rays or v.lines):
        # The origin is implied by the rays and lines, and these may all vanish in the image.
        points = [(0,) * v.dimension]
    rays = tuple(ray for ray in distinct_images(v.rays) if any(ray))
    lines = tuple(line for line in distinct_images(v.lines) if any(line))
    return VRepresentation(len(kept), distinct_images(points), rays, lines)


def projected_inequalities(
    h: HRepresentation,
    kept: Sequence[int],
    progress: Reporter | None = None,
    settings: OperationSettings | None = None,
) -> HRepresentation:
    """Return a minimal system for the ``kept`` coordinates, in the form that a conversion gives.

    If the vertices are few, they are projected and converted back. Otherwise the other variables
    are removed by Fourier-Motzkin elimination.

    Examples
    --------
    >>> triangle = HRepresentation(2, ((-1, 0, 0), (1, -1, 0), (1, 1, 3)))
    >>> projected_inequalities(triangle, [0]).inequalities
    ((-1, 0), (2, 3))
    """
    settings = settings or OperationSettings()
    v = generators_if_few(h, settings.max_rays_for_projection)
    if v is not None:
        if not v.points:
            return homogeneous.no_solution(len(kept))
        image = inequalities_if_few(projected_generators(v, kept), settings.max_rays_for_projection)
        if image is not None:
            return image
    return _fourier_motzkin(h, kept, progress)


def without_variables(
    h: HRepresentation, eliminated: Sequence[int], progress: Reporter | None = None
) -> HRepresentation:
    """Return the minimal system of a projection, with zeros for the ``eliminated`` variables."""
    kept = [j for j in range(h.dimension) if j not in eliminated]
    image = projected_inequalities(h, kept, progress)
    columns = [*kept, h.dimension]  # The last one is the right-hand side.

    def padded(row: Vector) -> Vector:
        entry_in_column = dict(zip(columns, row, strict=True))
        return tuple(entry_in_column.get(j, 0) for j in range(h.dimension + 1))

    inequalities = tuple(map(padded, image.inequalities))
    equations = tuple(map(padded, image.equations))
    return HRepresentation(h.dimension, inequalities, equations)


def _fourier_motzkin(
    h: HRepresentation, kept: Sequence[int], progress: Reporter | None
) -> HRepresentation:
    """Eliminate the variables that are not ``kept``, and drop the redundant rows after each."""
    from stab2.hull.redundancy import extreme_rows, is_infeasible, pointed

    # The columns are t, the kept variables, and the others. Those others stand last because
    # `pointed` uses each equation to remove its last variable from all other rows.
    others = [j for j in range(h.dimension) if j not in kept]
    columns = [0, *(1 + j for j in (*kept, *others))]
    width = 1 + len(kept)
    rows, linear = homogeneous.homogenised(h)
    rows, linear = pointed(rows[:, columns], linear[:, columns])
    if is_infeasible(linear):
        return homogeneous.no_solution(len(kept))

    rows = rows[extreme_rows(rows, progress=progress)]
    while (rows[:, width:] != 0).any():
        column = width + _cheapest_column(rows[:, width:])
        rows = _eliminated(rows, column, progress)
    has_only_kept_variables = (linear[:, width:] == 0).all(axis=1)
    return homogeneous.as_inequalities(rows[:, :width], linear[has_only_kept_variables, :width])


def _cheapest_column(coefficients: ExactIntegers) -> int:
    """Return the nonzero column whose elimination adds the fewest rows."""
    positive = (coefficients > 0).sum(axis=0)
    negative = (coefficients < 0).sum(axis=0)
    growth = positive * negative - positive - negative
    is_nonzero = positive + negative > 0
    return int(np.where(is_nonzero, growth, np.iinfo(np.int64).max).argmin())


def _eliminated(rows: ExactIntegers, column: int, progress: Reporter | None) -> ExactIntegers:
    """Return the irredundant rows after one variable is eliminated from irredundant ``rows``."""
    from stab2.hull.redundancy import extreme_rows

    width = rows.shape[1]
    values = integers.widened_for(rows[:, column], 2 * integers.largest(rows) ** 2)
    positive = values > 0
    negative = values < 0
    pairs = int(positive.sum()) * int(negative.sum())
    memory.require(
        _BYTES_PER_COEFFICIENT * pairs * width,
        f"eliminating a variable, with {pairs:,} sums of rows,",
        "eliminate fewer",
    )
    sums = (
        values[positive, None, None] * rows[negative]
        - values[negative, None] * rows[positive, None]
    )
    new_rows = homogeneous.distinct_nonzero(integers.primitive(sums.reshape(pairs, width)))

    # A row without the variable stays irredundant, so none of the sums repeats it. The class -1
    # tells `extreme_rows` to keep it without a test.
    old_rows = rows[values == 0]
    candidates = np.vstack([old_rows, new_rows])
    classes = np.append(np.full(len(old_rows), -1), np.arange(len(new_rows)))
    return integers.narrow(candidates[extreme_rows(candidates, classes, progress)])
