"""The conversion of a small polyhedron in plain Python, which ends before numpy would have loaded.

The results are those of `convert`, row for row.
"""

from operator import mul

from stab2.hull.representations import (
    Description,
    HRepresentation,
    VRepresentation,
    coprime,
    divided,
)

Row = tuple[int, ...]

# A few hundredths of a second, in operations on short numbers.
_MOST_WORK, _LONGEST_BITS = 200_000, 100


def converted_if_small(given: Description) -> Description | None:
    """Return the other description, or None as soon as that turns out to take a while.

    Examples
    --------
    >>> converted_if_small(VRepresentation(1, ((0,), (2,)))).inequalities
    ((-1, 0), (1, 2))
    """
    d, t = given.dimension, (1, *[0] * given.dimension)
    extra = given.equations if isinstance(given, HRepresentation) else given.lines
    if (given.size + len(extra) + d) * (d + 1) ** 2 > _MOST_WORK:
        return None
    if isinstance(given, HRepresentation):
        rows, linear = ([(b, *(-x for x in a)) for *a, b in r] for r in (given.inequalities, extra))
        rows.append(t)
    elif given.points:
        rows = [*((1, *x) for x in given.points), *((0, *x) for x in given.rays)]
        linear = [(0, *x) for x in extra]
    else:
        return None
    sizes = (abs(x.numerator) | x.denominator for row in (*rows, *linear) for x in row)
    if max(sizes).bit_length() > _LONGEST_BITS:
        return None
    opposites = [tuple(-x for x in row) for row in linear]
    if not (found := _generators([*map(coprime, (*linear, *opposites, *sorted(rows)))], d + 1)):
        return None
    rays, lines = found
    if isinstance(given, VRepresentation):
        facets = sorted((*(-x for x in a), b) for b, *a in rays if any(a))
        return HRepresentation(d, tuple(facets), tuple(sorted((*a, -b) for b, *a in lines)))
    points = sorted(divided(x, s) for s, *x in rays if s)
    directions = (tuple(sorted(row[1:] for row in part if not row[0])) for part in (rays, lines))
    return VRepresentation(d, tuple(points), *directions) if points else VRepresentation(d, ())


def _generators(rows: list[Row], width: int) -> tuple[list[Row], list[Row]] | None:
    """Return the rays and lines of {f : rows·f ≥ 0}. Only a line is nonzero in its last place."""
    # Taking the first line that a row meets keeps the last places of the others their own.
    lines = [tuple(int(i == j) for j in range(width)) for i in range(width)]
    rays: dict[Row, int] = {}  # with the rows that vanish on each
    work = 0
    for number, row in enumerate(rows):
        bit = 1 << number
        if line := next((line for line in lines if _dot(row, line)), None):
            lines.remove(line)
            line = line if _dot(row, line) > 0 else tuple(-x for x in line)
            lines = [_between(other, line, row) for other in lines]
            rays = {_between(ray, line, row): zeros | bit for ray, zeros in rays.items()}
            rays[line] = bit - 1
            continue
        values = {ray: _dot(row, ray) for ray in rays}
        below, above = ([ray for ray in rays if sign * values[ray] > 0] for sign in (-1, 1))
        kept = {ray: rays[ray] | bit * (not value) for ray, value in values.items() if value >= 0}
        work += len(rays) * width + len(below) * len(above)
        for x, y in ((x, y) for x in below for y in above):
            if work > _MOST_WORK:
                return None
            if (shared := rays[x] & rays[y]).bit_count() >= width - len(lines) - 2:
                work += len(rays) + 10 * width
                if sum(zeros & shared == shared for zeros in rays.values()) == 2:
                    kept[_between(x, y, row)] = shared | bit
        rays = kept
        if work > _MOST_WORK:
            return None
    return list(rays), lines


def _between(x: Row, above: Row, row: Row) -> Row:
    """Return a positive multiple of x, plus the multiple of ``above`` that makes the row vanish."""
    s, t = _dot(row, above), _dot(row, x)
    return coprime([s * a - t * b for a, b in zip(x, above, strict=True)])


def _dot(x: Row, y: Row) -> int:
    return sum(map(mul, x, y))
