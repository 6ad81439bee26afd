"""Conversion between the two descriptions of any rational polyhedron, exactly.

In the homogeneous coordinates (t, x) of `homogeneous`, both directions are the same task: to find
the generators of a cone {f : rows·f ≥ 0, linear·f = 0}. The results are minimal and sorted, and do
not depend on the order of the input.
"""

import numpy as np

from stab2.hull import homogeneous, integers
from stab2.hull.conversion.double_description import DoubleDescription
from stab2.hull.conversion.dual_cone import dual_rays
from stab2.hull.conversion.settings import RunSettings
from stab2.hull.conversion.tuning import MethodSettings
from stab2.hull.integers import ExactIntegers
from stab2.hull.representations import Description, HRepresentation, VRepresentation


def to_inequalities(
    polyhedron: VRepresentation, settings: RunSettings | None = None
) -> HRepresentation:
    """Return the facets and the affine hull, in coprime integers. The empty set is 0 ≤ -1.

    The last variable of each equation occurs in no other row.

    Examples
    --------
    >>> segment = to_inequalities(VRepresentation(2, ((0, 0), (1, 2))))
    >>> segment.inequalities, segment.equations
    (((-1, 0, 0), (1, 0, 1)), ((-2, 1, 0),))
    """
    cone = PointedCone(*homogeneous.homogenised(polyhedron))
    if not len(cone.rows):
        return homogeneous.no_solution(polyhedron.dimension)
    rays = dual_rays(cone.rows, settings or RunSettings(), are_generators=True)
    return homogeneous.as_inequalities(cone.lifted(rays), cone.lines)


def to_generators(
    polyhedron: HRepresentation, settings: RunSettings | None = None
) -> VRepresentation:
    """Return the vertices, extreme rays and lines. The empty set has none of them.

    Where there are lines, "vertices" and "rays" are those of a section across the lines.

    Examples
    --------
    >>> to_generators(HRepresentation(1, ((2, 1),)))
    VRepresentation(dimension=1, points=((Fraction(1, 2),),), rays=((-1,),), lines=())
    """
    cone = PointedCone(*homogeneous.homogenised(polyhedron))
    rays = dual_rays(cone.rows, settings or RunSettings(), are_generators=False)
    return homogeneous.as_generators(cone.lifted(rays), cone.lines)


def converted(given: Description, settings: RunSettings | None = None) -> Description:
    """Return the generators for given inequalities, and the inequalities for given generators."""
    if isinstance(given, HRepresentation):
        return to_generators(given, settings)
    return to_inequalities(given, settings)


def generators_if_few(polyhedron: HRepresentation, limit: int) -> VRepresentation | None:
    """Return the result of `to_generators`, or None if it needs over ``limit`` rays at a time."""
    found = _rays_and_lines_if_few(polyhedron, limit)
    if found is None:
        return None
    return homogeneous.as_generators(*found)


def inequalities_if_few(polyhedron: VRepresentation, limit: int) -> HRepresentation | None:
    """Return the facets of a nonempty polyhedron, or None if it needs over ``limit`` at a time."""
    found = _rays_and_lines_if_few(polyhedron, limit)
    if found is None:
        return None
    return homogeneous.as_inequalities(*found)


def is_minimised_faster_by_conversion(
    given: Description, settings: MethodSettings | None = None
) -> bool:
    """Tell whether converting finds the redundant rows faster than testing each row does."""
    settings = settings or MethodSettings()
    return given.size > settings.max_rows_tested_singly


class PointedCone:
    """The cone {f : rows·f ≥ 0, linear·f = 0}, split into its lines and a pointed section.

    The methods of conversion need a cone without lines or equations. They work on the section, in
    coordinates of its own, and `lifted` takes their result back.

    Attributes
    ----------
    lines : ndarray
        A basis of the lines in the cone. At the last nonzero coordinate of each line, all other
        lines and the whole section are zero.
    space : ndarray
        A basis of the space in which the section lies. Only its first member can have a nonzero t.
    rows : ndarray
        The distinct rows in terms of that basis. They are in lexicographic order, which keeps the
        intermediate results small on combinatorial polytopes.
    """

    def __init__(self, rows: ExactIntegers, linear: ExactIntegers) -> None:
        lineality_space = integers.kernel(np.vstack([rows, linear]))
        self.lines, last_coordinates = homogeneous.basis_of(lineality_space)
        identity = np.eye(rows.shape[1], dtype=np.int64)
        self._has_own_coordinates = bool(len(self.lines) or len(linear))
        if self._has_own_coordinates:
            section_equations = np.vstack([linear, identity[last_coordinates]])
            self.space = integers.echelon(integers.kernel(section_equations))[0]
            rows = integers.primitive(integers.product(rows, self.space.T))
        else:
            self.space = identity
        self.rows = homogeneous.distinct_nonzero(rows)

    def lifted(self, rays: ExactIntegers) -> ExactIntegers:
        """Return rays of the section in the coordinates of the whole cone."""
        if not self._has_own_coordinates:
            return rays
        return integers.primitive(integers.product(rays, self.space))


def _rays_and_lines_if_few(
    given: Description, limit: int
) -> tuple[ExactIntegers, ExactIntegers] | None:
    """Run the double description alone, in one thread and with up to ``limit`` rays at a time."""
    cone = PointedCone(*homogeneous.homogenised(given))
    if not cone.rows.size:
        no_rays = cone.space[:0]
        return no_rays, cone.lines
    rays = DoubleDescription(cone.rows, RunSettings(jobs=1)).rays(limit)
    if rays is None:
        return None
    return cone.lifted(rays), cone.lines
