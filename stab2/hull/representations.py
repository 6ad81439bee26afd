"""The two descriptions of a rational polyhedron."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import gcd, lcm
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import NDArray

Vector = tuple[int | Fraction, ...]
Rows = Sequence[Vector]


@dataclass(frozen=True)
class VRepresentation:
    """conv(points) + cone(rays) + span(lines).

    Without any of them it is empty. Rays or lines without a point start from the origin.
    """

    dimension: int
    points: Rows
    rays: Rows = ()
    lines: Rows = ()

    @property
    def size(self) -> int:
        """The number of points and rays."""
        return len(self.points) + len(self.rays)


@dataclass(frozen=True)
class HRepresentation:
    """The x with a·x ≤ b for each row (a, b) of ``inequalities``, and a·x = b of ``equations``."""

    dimension: int
    inequalities: Rows
    equations: Rows = ()

    @property
    def size(self) -> int:
        """The number of inequalities."""
        return len(self.inequalities)


Description = HRepresentation | VRepresentation


def divided(row: Iterable[int | Fraction], t: int | Fraction) -> Vector:
    """Return the point that a homogeneous row stands for, with ints where it is whole."""
    return tuple(Fraction(x, t) if x % t else x // t for x in row)


def coprime(row: Sequence[int | Fraction]) -> tuple[int, ...]:
    """Return a row scaled by a positive number to coprime integers."""
    scale = lcm(*[x.denominator for x in row])
    whole = [x.numerator * (scale // x.denominator) for x in row]
    divisor = gcd(*whole) or 1
    return tuple([x // divisor for x in whole])


class RowArray(Sequence[Vector]):
    """Rows of integers, each over its positive denominator, that act as a tuple of tuples.

    A long result goes to its file this way, without becoming fractions first.
    """

    def __init__(
        self, numerators: "NDArray[Any]", denominators: "NDArray[Any] | None" = None
    ) -> None:
        self.numerators, self.denominators = numerators, denominators

    @cached_property
    def _rows(self) -> tuple[Vector, ...]:
        if self.denominators is None:
            return tuple(map(tuple, self.numerators.tolist()))
        return tuple(map(divided, self.numerators.tolist(), self.denominators.tolist()))

    def take(self, places: "list[int] | NDArray[Any]") -> "RowArray":
        """Return some of the rows."""
        below = self.denominators
        return RowArray(self.numerators[places], None if below is None else below[places])

    def __len__(self) -> int:
        return len(self.numerators)

    def __getitem__(self, place: Any) -> Any:
        return self._rows[place]

    def __iter__(self) -> Iterator[Vector]:
        return iter(self._rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, tuple | RowArray) and self._rows == tuple(other)

    def __hash__(self) -> int:
        return hash(self._rows)

    def __repr__(self) -> str:
        return repr(self._rows)
