"""The two descriptions of a rational polyhedron."""

from dataclasses import dataclass
from fractions import Fraction

Rows = tuple[tuple[int | Fraction, ...], ...]


@dataclass(frozen=True)
class VRepresentation:
    """conv(points) + cone(rays) + span(lines).

    Without any of them it is empty. Rays or lines without a point start from the origin.
    """

    dimension: int
    points: Rows
    rays: Rows = ()
    lines: Rows = ()


@dataclass(frozen=True)
class HRepresentation:
    """The x with a·x ≤ b for each row (a, b) of ``inequalities``, and a·x = b of ``equations``."""

    dimension: int
    inequalities: Rows
    equations: Rows = ()
