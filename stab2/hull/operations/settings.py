"""The tuning parameters and size limits of the operations on a polyhedron."""

from dataclasses import dataclass

from stab2.hull.conversion.tuning import MethodSettings


@dataclass(frozen=True)
class OperationSettings:
    """When an operation takes a shortcut over the vertices, and how large its result may be.

    A limit on *rays* is the most that a double description may hold at a time. Beyond it, the
    operation turns to a method that needs no vertices.
    """

    #: The limit on rays when a feasible point with small numbers is sought among the vertices.
    max_rays_for_point: int = 1000
    #: The limit on rays for a projection by way of the vertices. This many take only a moment.
    max_rays_for_projection: int = 20_000
    #: The limit on rays when the vertices are to give the bounding box of the integer points.
    max_rays_for_box: int = 5000
    #: The limit on rays for the facets of each projection that prunes the enumeration.
    max_rays_for_pruning: int = 500
    #: A given box with up to this many integer points is enumerated as it is, which takes less time
    #: than narrowing it down.
    small_box_points: int = 100_000
    #: The enumeration extends its points in blocks of about this many coordinates and slacks.
    block_entries: int = 1_000_000
    #: The most coordinates in a list of integer points. A conversion has the same limit.
    max_coordinates: int = MethodSettings.max_coefficients
    #: The most coefficients in a list that is expanded from orbits.
    max_expanded_coefficients: int = 30_000_000
