"""A polyhedron together with everything else that its file says."""

from dataclasses import dataclass
from itertools import count

from stab2.hull.representations import Description, HRepresentation, Vector
from stab2.runtime.figures import counted


@dataclass(frozen=True)
class Document:
    """The content of a file.

    Attributes
    ----------
    polyhedron : HRepresentation or VRepresentation
    family : str
        "porta", "cdd" or "panda".
    names : tuple of str
        PANDA's names of the variables.
    valid, lower, upper, elimination : tuple, optional
        The rows of PORTA's sections VALID, LOWER_BOUNDS, UPPER_BOUNDS and ELIMINATION_ORDER.
    comments : tuple of str
        The lines of PORTA's comments.
    order : tuple of int, optional
        For each point or ray, in the order of the file, its index in ``(*points, *rays)``. If the
        file has only rays, the one point is the cone's apex, and its index 0 does not occur.
    """

    polyhedron: Description
    family: str
    names: tuple[str, ...] = ()
    valid: Vector | None = None
    lower: Vector | None = None
    upper: Vector | None = None
    elimination: Vector | None = None
    comments: tuple[str, ...] = ()
    order: tuple[int, ...] | None = None


def places_in_order(are_points: list[bool]) -> tuple[int, ...]:
    """Return a document's ``order``, given which of the rows are points.

    Examples
    --------
    >>> places_in_order([False, True, True])
    (2, 0, 1)
    """
    point_places = count()
    # Without a point in the file, the cone's apex takes the place 0.
    ray_places = count(max(sum(are_points), 1))
    return tuple(next(point_places if is_point else ray_places) for is_point in are_points)


def summary(polyhedron: Description) -> str:
    """Return the numbers of rows of each kind, in words."""
    if isinstance(polyhedron, HRepresentation):
        parts = [
            (polyhedron.inequalities, "inequality", "inequalities"),
            (polyhedron.equations, "equation", "equations"),
        ]
        without_rows = "the whole space"
    else:
        parts = [
            (polyhedron.points, "point", "points"),
            (polyhedron.rays, "ray", "rays"),
            (polyhedron.lines, "line", "lines"),
        ]
        without_rows = "the empty set"
    counts = [counted(len(rows), singular, plural) for rows, singular, plural in parts if rows]
    return ", ".join(counts) if counts else without_rows
