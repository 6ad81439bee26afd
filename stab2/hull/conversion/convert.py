"""Conversion between the two descriptions of any rational polyhedron, exactly.

Both directions find the generators of a cone {f : rows·f ≥ 0, linear·f = 0}. The results are
minimal and sorted, and do not depend on the order of the input.
"""

import numpy as np

from stab2.hull import homogeneous, integers
from stab2.hull.conversion.double_description import DoubleDescription
from stab2.hull.conversion.dual_cone import dual_rays
from stab2.hull.conversion.settings import RunSettings
from stab2.hull.integers import ExactIntegers
from stab2.hull.representations import Description, HRepresentation, VRepresentation


def to_inequalities(
    polyhedron: VRepresentation, settings: RunSettings | None = None
) -> HRepresentation:
    """Return the facets and the affine hull, in coprime integers. The empty set is 0 ≤ -1.

    Each equation has a last variable that occurs in no other row.

    Examples
    --------
    >>> segment = to_inequalities(VRepresentation(2, ((0, 0), (1, 2))))
    >>> segment.inequalities, segment.equations
    (((-1, 0, 0), (1, 0, 1)), ((-2, 1, 0),))
    """
    cone = PointedCone(*homogeneous.homogenised(polyhedron))
    if not len(cone.rows):
        return homogeneous.no_solution(polyhedron.dimension)
    rays = dual_rays(cone.rows, True, settings or RunSettings())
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
    rays = dual_rays(cone.rows, False, settings or RunSettings())
    return homogeneous.as_generators(cone.lifted(rays), cone.lines)


def converted(given: Description, settings: RunSettings | None = None) -> Description:
    """Return the other description."""
    if isinstance(given, HRepresentation):
        return to_generators(given, settings)
    return to_inequalities(given, settings)


def generators_if_few(polyhedron: HRepresentation, limit: int) -> VRepresentation | None:
    """Return what `to_generators` does, unless that takes more than ``limit`` rays at a time."""
    found = _generators_if_few(polyhedron, limit)
    return found and homogeneous.as_generators(*found)


def inequalities_if_few(polyhedron: VRepresentation, limit: int) -> HRepresentation | None:
    """Return the facets of a nonempty polyhedron, unless that takes over ``limit`` at a time."""
    found = _generators_if_few(polyhedron, limit)
    return found and homogeneous.as_inequalities(*found)


class PointedCone:
    """The cone {f : rows·f ≥ 0, linear·f = 0}, as its lines and a section across them.

    Attributes
    ----------
    lines : ndarray
        Only a line is nonzero in its own last place, where the section is zero.
    space : ndarray
        A basis of the section's space. Only the first member can have a nonzero t.
    rows : ndarray
        The distinct rows in terms of that basis. Their lexicographic order keeps the intermediate
        results small on combinatorial polytopes.
    """

    def __init__(self, rows: ExactIntegers, linear: ExactIntegers) -> None:
        self.lines, places = homogeneous.basis_of(integers.kernel(np.vstack([rows, linear])))
        self.space = np.eye(rows.shape[1], dtype=np.int64)
        self._is_reduced = bool(len(self.lines) or len(linear))
        if self._is_reduced:
            section = np.vstack([linear, self.space[places]])
            self.space = integers.echelon(integers.kernel(section))[0]
            rows = integers.primitive(integers.product(rows, self.space.T))
        self.rows = homogeneous.distinct_nonzero(rows)

    def lifted(self, rays: ExactIntegers) -> ExactIntegers:
        """Return rays of the section in the coordinates of the cone."""
        return integers.primitive(integers.product(rays, self.space)) if self._is_reduced else rays


def _generators_if_few(
    given: Description, limit: int
) -> tuple[ExactIntegers, ExactIntegers] | None:
    cone = PointedCone(*homogeneous.homogenised(given))
    if not cone.rows.size:
        return cone.space[:0], cone.lines
    rays = DoubleDescription(cone.rows, RunSettings(jobs=1)).rays(limit)
    return None if rays is None else (cone.lifted(rays), cone.lines)
