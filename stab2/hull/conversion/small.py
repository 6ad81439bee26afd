"""The conversion of a small polyhedron in plain Python, which ends before numpy would have loaded.

This halves the time of `stab2 traf` on a small file. The method is the double description, in the
coordinates (t, x) of `homogeneous`. The results are those of `convert`, row for row.
"""

from collections.abc import Iterable
from fractions import Fraction
from operator import mul

from stab2.hull.representations import (
    Description,
    HRepresentation,
    Rows,
    Vector,
    VRepresentation,
    coprime,
    divided,
)

Row = tuple[int, ...]
#: Rays, each with its zero set: a mask with a bit for each row that vanishes on the ray.
ZeroSets = dict[Row, int]

# These two limits are not in `tuning`, because loading its classes would slow a small run down.
#: The default limit of work, in operations on short numbers. It takes a few hundredths of a second.
_MAX_WORK = 200_000
#: Input with longer numerators or denominators than this many bits is left to `convert`.
_MAX_BITS = 100


def converted_if_small(given: Description, max_work: int = _MAX_WORK) -> Description | None:
    """Return the other description, or None as soon as it takes over ``max_work`` operations.

    Examples
    --------
    >>> converted_if_small(VRepresentation(1, ((0,), (2,)))).inequalities
    ((-1, 0), (1, 2))
    """
    dimension = given.dimension
    width = dimension + 1
    linear_count = len(given.equations if isinstance(given, HRepresentation) else given.lines)
    if (given.size + linear_count + dimension) * width**2 > max_work:
        return None
    if isinstance(given, VRepresentation) and not given.points:
        return None

    rows, linear = _homogenised(given)
    if _longest_bit_length([*rows, *linear]) > _MAX_BITS:
        return None
    # An equation is the same as two opposite inequalities.
    opposites = [_negated(row) for row in linear]
    all_rows = [coprime(row) for row in (*linear, *opposites, *sorted(rows))]

    cone = _SmallCone(width, max_work)
    for number, row in enumerate(all_rows):
        if not cone.add_row(row, number):
            return None
    if isinstance(given, VRepresentation):
        return _as_inequalities(dimension, list(cone.rays), cone.lines)
    return _as_generators(dimension, list(cone.rays), cone.lines)


class _SmallCone:
    """The rays and lines of {f : rows·f ≥ 0}, for the rows that have been added so far.

    At the last nonzero coordinate of each line, all other lines and all rays are zero.
    """

    def __init__(self, width: int, max_work: int) -> None:
        self._width = width
        self._work_left = max_work
        self.lines: list[Row] = [tuple(int(i == j) for j in range(width)) for i in range(width)]
        self.rays: ZeroSets = {}

    def add_row(self, row: Row, number: int) -> bool:
        """Intersect the cone with row·f ≥ 0. Return False if the work runs out."""
        bit = 1 << number
        # Taking the first line that the row cuts leaves each other line its last coordinate.
        for line in self.lines:
            if _dot(row, line):
                self._turn_into_ray(line, row, bit)
                return True
        return self._cut_rays(row, bit)

    def _turn_into_ray(self, line: Row, row: Row, bit: int) -> None:
        """Keep the half of a line that satisfies the row, and move all else onto the hyperplane."""
        self.lines.remove(line)
        half_line = line if _dot(row, line) > 0 else tuple(-x for x in line)
        self.lines = [_onto_hyperplane(other, half_line, row) for other in self.lines]
        self.rays = {
            _onto_hyperplane(ray, half_line, row): zeros | bit for ray, zeros in self.rays.items()
        }
        # All earlier rows vanish on a line.
        self.rays[half_line] = bit - 1

    def _cut_rays(self, row: Row, bit: int) -> bool:
        """Replace the rays that violate the row by a new ray on each edge that the row cuts."""
        below = []
        above = []
        kept: ZeroSets = {}
        for ray, zeros in self.rays.items():
            value = _dot(row, ray)
            if value < 0:
                below.append(ray)
            elif value > 0:
                above.append(ray)
                kept[ray] = zeros
            else:
                kept[ray] = zeros | bit
        self._work_left -= len(self.rays) * self._width + len(below) * len(above)

        min_zeros_of_edge = self._width - len(self.lines) - 2
        for low in below:
            for high in above:
                if self._work_left < 0:
                    return False
                shared = self.rays[low] & self.rays[high]
                if shared.bit_count() < min_zeros_of_edge:
                    continue
                self._work_left -= len(self.rays) + 10 * self._width
                # Two rays are adjacent if no third one is zero wherever both are.
                if sum(zeros & shared == shared for zeros in self.rays.values()) == 2:
                    kept[_onto_hyperplane(low, high, row)] = shared | bit
        self.rays = kept
        return self._work_left >= 0


def _homogenised(given: Description) -> tuple[list[Vector], list[Vector]]:
    """Return the rows and the linear rows, as `homogeneous.homogenised` does, but not scaled."""
    if isinstance(given, HRepresentation):
        t_is_nonnegative = (1, *[0] * given.dimension)
        inequalities = [(b, *_negated(a)) for *a, b in given.inequalities]
        equations = [(b, *_negated(a)) for *a, b in given.equations]
        return [*inequalities, t_is_nonnegative], [*equations]
    points = [(1, *point) for point in given.points]
    rays = [(0, *ray) for ray in given.rays]
    return [*points, *rays], [(0, *line) for line in given.lines]


def _as_inequalities(dimension: int, rays: list[Row], lines: list[Row]) -> HRepresentation:
    """Return the sorted facets and equations, without the inequality t ≥ 0."""
    facets = sorted((*_negated(a), b) for b, *a in rays if any(a))
    equations = sorted((*a, -b) for b, *a in lines)
    return HRepresentation(dimension, tuple(facets), tuple(equations))


def _as_generators(dimension: int, rays: list[Row], lines: list[Row]) -> VRepresentation:
    """Return the sorted points, rays and lines. Without a point the polyhedron is empty."""
    points = sorted(divided(x, t) for t, *x in rays if t)
    if not points:
        return VRepresentation(dimension, ())
    return VRepresentation(dimension, tuple(points), _directions(rays), _directions(lines))


def _directions(rows: list[Row]) -> Rows:
    """Return the x of each row (0, x), sorted."""
    return tuple(sorted(row[1:] for row in rows if row[0] == 0))


def _longest_bit_length(rows: Rows) -> int:
    return max(abs(x.numerator) | x.denominator for row in rows for x in row).bit_length()


def _onto_hyperplane(vector: Row, above: Row, row: Row) -> Row:
    """Move a vector along ``above`` until the row vanishes, and scale it to coprime integers.

    The row must be positive on ``above``.
    """
    above_value = _dot(row, above)
    value = _dot(row, vector)
    return coprime([above_value * x - value * y for x, y in zip(vector, above, strict=True)])


def _negated(row: Iterable[int | Fraction]) -> Vector:
    return tuple(-x for x in row)


def _dot(x: Row, y: Row) -> int:
    return sum(map(mul, x, y))
