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
    """The polyhedron conv(points) + cone(rays) + span(lines).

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
    """The polyhedron of all x that satisfy some inequalities and equations.

    A row (a, b) stands for a·x ≤ b among the ``inequalities``, and for a·x = b among the
    ``equations``.
    """

    dimension: int
    inequalities: Rows
    equations: Rows = ()

    @property
    def size(self) -> int:
        """The number of inequalities."""
        return len(self.inequalities)


Description = HRepresentation | VRepresentation


def divided(row: Iterable[int | Fraction], t: int | Fraction) -> Vector:
    """Return a row divided by t. Whole quotients are ints, and the others are fractions."""
    return tuple(Fraction(x, t) if x % t else x // t for x in row)


def coprime(row: Sequence[int | Fraction]) -> tuple[int, ...]:
    """Return a row scaled by a positive number to coprime integers."""
    scale = lcm(*[x.denominator for x in row])
    whole = [x.numerator * (scale // x.denominator) for x in row]
    divisor = gcd(*whole) or 1
    return tuple([x // divisor for x in whole])


class RowArray(Sequence[Vector]):
    """Rational rows that are stored as arrays, and that behave like a tuple of tuples.

    Row i is ``numerators[i]`` divided by ``denominators[i]``, which is positive, or 1 if there are
    no denominators. The fractions are made only when a row is read, so that a long result can be
    written to its file without them.
    """

    def __init__(
        self, numerators: "NDArray[Any]", denominators: "NDArray[Any] | None" = None
    ) -> None:
        self.numerators = numerators
        self.denominators = denominators

    @cached_property
    def _rows(self) -> tuple[Vector, ...]:
        if self.denominators is None:
            return tuple(map(tuple, self.numerators.tolist()))
        return tuple(map(divided, self.numerators.tolist(), self.denominators.tolist()))

    def take(self, indices: "list[int] | NDArray[Any]") -> "RowArray":
        """Return some of the rows."""
        if self.denominators is None:
            return RowArray(self.numerators[indices])
        return RowArray(self.numerators[indices], self.denominators[indices])

    def __len__(self) -> int:
        return len(self.numerators)

    def __getitem__(self, index: Any) -> Any:
        return self._rows[index]

    def __iter__(self) -> Iterator[Vector]:
        return iter(self._rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, tuple | RowArray) and self._rows == tuple(other)

    def __hash__(self) -> int:
        return hash(self._rows)

    def __repr__(self) -> str:
        return repr(self._rows)
