"""A polyhedron with all else that its file says."""

from dataclasses import dataclass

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
        PORTA's sections of one row.
    comments : tuple of str
        The lines of PORTA's comments.
    order : tuple of int, optional
        The file's rows, as places among the points and then the rays. A cone's apex has no row.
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
    points = iter(range(len(are_points)))
    rays = iter(range(max(sum(are_points), 1), len(are_points) + 1))
    return tuple(next(points if is_point else rays) for is_point in are_points)


def summary(polyhedron: Description) -> str:
    """Return the numbers of rows of each kind, in words."""
    if isinstance(polyhedron, HRepresentation):
        parts = [
            (polyhedron.inequalities, "inequality", "inequalities"),
            (polyhedron.equations, "equation", "equations"),
        ]
        nothing = "the whole space"
    else:
        parts = [
            (polyhedron.points, "point", "points"),
            (polyhedron.rays, "ray", "rays"),
            (polyhedron.lines, "line", "lines"),
        ]
        nothing = "the empty set"
    return ", ".join(counted(len(rows), one, many) for rows, one, many in parts if rows) or nothing
