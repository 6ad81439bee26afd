"""Whether a point lies in a polyhedron that is given by generators, without converting it."""

from fractions import Fraction

from stab2.hull import homogeneous, integers
from stab2.hull.nearest import PointHull
from stab2.hull.redundancy import pointed, positive_function
from stab2.hull.representations import Vector, VRepresentation


class GeneratedSet:
    """The set conv(points) + cone(rays) + span(lines), prepared for exact tests of points.

    A point x lies in it if (1, x) lies in the cone of the `homogeneous` rows. Without its lines
    that cone is pointed, so a hyperplane cuts it in a polytope, on which `nearest` can project.

    Examples
    --------
    >>> quadrant = GeneratedSet(VRepresentation(2, [(1, 1)], [(1, 0), (0, 1)]))
    >>> (1, 7) in quadrant, (0, 7) in quadrant
    (True, False)
    """

    def __init__(self, given: VRepresentation) -> None:
        self._section: PointHull | None = None  # It stays None for the empty set.
        rows, linear = homogeneous.homogenised(given)
        if len(rows) == 0:
            return
        rows, self._lines = pointed(rows, linear)
        function = positive_function(rows)
        assert function is not None
        self._function = function
        # The hyperplane has this value of the function, so that the section is of moderate size.
        self._level = integers.largest(function)
        numerators = integers.widened_for(rows, integers.largest(rows) * self._level) * self._level
        self._section = PointHull(numerators, integers.product(rows, function))

    def __contains__(self, point: Vector) -> bool:
        if self._section is None:
            return False
        row = integers.from_rationals([(1, *point)], len(point) + 1)
        row = homogeneous.modulo(row, self._lines)
        [height] = integers.product(row, self._function).tolist()
        if height <= 0:
            return False
        target = [Fraction(entry * self._level, height) for entry in row[0].tolist()]
        return self._section.project(target).squared_distance == 0
