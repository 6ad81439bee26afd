"""Conversion between the two descriptions of any rational polyhedron, exactly.

Both directions find the generators of a cone {f : rows·f ≥ 0, equations·f = 0}, in homogeneous
coordinates (t, x). The results are minimal and sorted, and do not depend on the order of the input.
"""

from fractions import Fraction

import numpy as np

from stab2.errors import InputError
from stab2.hull import integers
from stab2.hull.dual_cone import dual_rays
from stab2.hull.integers import ExactIntegers
from stab2.hull.representations import HRepresentation, Rows, VRepresentation
from stab2.runtime import memory
from stab2.runtime.arguments import Reporter

_BYTES_PER_ENTRY = 100


def to_inequalities(
    polyhedron: VRepresentation, progress: Reporter | None = None, *, cddlib: bool = False
) -> HRepresentation:
    """Return the facets and the affine hull, in coprime integers. The empty set is 0 ≤ -1.

    Each equation has a last variable that occurs in no other row. With ``cddlib``, that library
    computes a result of up to 2000 facets too, and the two are compared.

    Examples
    --------
    >>> segment = to_inequalities(VRepresentation(2, ((0, 0), (1, 2))))
    >>> segment.inequalities, segment.equations
    (((-1, 0, 0), (1, 0, 1)), ((-2, 1, 0),))
    """
    d = polyhedron.dimension
    _check_size(d, polyhedron.points, polyhedron.rays, polyhedron.lines)
    if not (polyhedron.points or polyhedron.rays or polyhedron.lines):
        return HRepresentation(d, ((0,) * d + (-1,),))
    rows = [(1, *point) for point in polyhedron.points or [(0,) * d]]
    rows += [(0, *ray) for ray in polyhedron.rays]
    lines = integers.from_rationals([(0, *line) for line in polyhedron.lines], d + 1)
    facets, equations = _generators(integers.from_rationals(rows, d + 1), lines, progress, cddlib)
    # The row t ≥ 0 bounds the homogenised cone only.
    facets = facets[(facets[:, 1:] != 0).any(axis=1)]
    inequalities = np.hstack([-facets[:, 1:], facets[:, :1]])
    equations = np.hstack([equations[:, 1:], -equations[:, :1]])
    return HRepresentation(d, _sorted_rows(inequalities), _sorted_rows(equations))


def to_generators(polyhedron: HRepresentation, progress: Reporter | None = None) -> VRepresentation:
    """Return the vertices, extreme rays and lines. The empty set has none of them.

    Where there are lines, "vertices" and "rays" are those of a section across the lines.

    Examples
    --------
    >>> to_generators(HRepresentation(1, ((2, 1),)))
    VRepresentation(dimension=1, points=((Fraction(1, 2),),), rays=((-1,),), lines=())
    """
    d = polyhedron.dimension
    _check_size(d + 1, polyhedron.inequalities, polyhedron.equations)
    rows = _homogeneous((*polyhedron.inequalities, (0,) * d + (1,)), d)
    rays, lines = _generators(rows, _homogeneous(polyhedron.equations, d), progress, False)
    finite = rays[:, 0] > 0
    if not finite.any():
        return VRepresentation(d, ())
    points = sorted(
        tuple(Fraction(entry, t) if entry % t else entry // t for entry in x)
        for t, *x in rays[finite].tolist()
    )
    directions = _sorted_rows(rays[~finite, 1:]), _sorted_rows(lines[:, 1:])
    return VRepresentation(d, tuple(points), *directions)


def _generators(
    rows: ExactIntegers, equations: ExactIntegers, progress: Reporter | None, cddlib: bool
) -> tuple[ExactIntegers, ExactIntegers]:
    """Return the cone's extreme rays and lines. Only a line is nonzero in its own last place."""
    backwards, pivots = integers.echelon(integers.kernel(np.vstack([rows, equations]))[:, ::-1])
    lines, width = backwards[:, ::-1], rows.shape[1]
    across_lines = np.eye(width, dtype=np.int64)[::-1][pivots]
    if len(lines) or len(equations):
        space = integers.echelon(integers.kernel(np.vstack([equations, across_lines])))[0]
        reduced = integers.primitive(integers.product(rows, space.T))
        rays = dual_rays(_without_repeats(reduced), progress, cddlib)
        return integers.primitive(integers.product(rays, space)), lines
    return dual_rays(_without_repeats(rows), progress, cddlib), lines


def _without_repeats(rows: ExactIntegers) -> ExactIntegers:
    # Lexicographic order keeps the intermediate results small on combinatorial polytopes.
    return integers.distinct_sorted(rows[(rows != 0).any(axis=1)])


def _homogeneous(rows: Rows, dimension: int) -> ExactIntegers:
    scaled = integers.from_rationals(rows, dimension + 1)
    return np.hstack([scaled[:, -1:], -scaled[:, :-1]])


def _sorted_rows(rows: ExactIntegers) -> Rows:
    return tuple(map(tuple, integers.distinct_sorted(rows).tolist()))


def _check_size(width: int, *groups: Rows) -> None:
    # However few the rows are, a basis of the whole space is computed.
    needed = _BYTES_PER_ENTRY * width * (width + sum(map(len, groups)))
    memory.require(needed, f"converting rows of {width:,} entries", "use a program such as lrs")
    for row in (row for rows in groups for row in rows if len(row) != width):
        raise InputError(f"a row has {len(row)} entries where {width} are expected")
