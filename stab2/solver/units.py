"""Converting between the gains of a problem and the values that the solvers work with."""

from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

from stab2.runtime.arrays import Floats

FloatOrFloats = TypeVar("FloatOrFloats", float, Floats)


@dataclass(frozen=True)
class Units:
    """The solver's value v stands for the gain ``scale`` · (``unit`` · v + ``offset``).

    A *gain* is a value of the objective that is to be maximised. The solvers need floats near 1
    and have no constant term, and so they get the objective in other units.

    Examples
    --------
    >>> units = Units(unit=2.0, offset=10.0)
    >>> units.to_gain(3.0), units.from_gain(16), units.difference_from_gain(1)
    (Fraction(16, 1), 3.0, 0.5)
    """

    #: The mean size of a coefficient, after the division by ``scale``.
    unit: float
    #: The constant term. In a max-cut it is half of the total weight, and else it is 0.
    offset: float
    #: A power of two that brings huge whole gains into the range of floats. Mostly it is 1.
    scale: int = 1

    def to_gain(self, value: float) -> Fraction:
        """Return the gain for a value of the solver. It is a fraction, since it may be huge."""
        return Fraction(self.to_scaled_gain(value)) * self.scale

    def to_scaled_gain(self, value: float) -> float:
        """Return the gain for a value of the solver, divided by the ``scale``."""
        return value * self.unit + self.offset

    def from_gain(self, gain: Fraction | float) -> float:
        """Return the solver's value for a gain."""
        return (float(gain / self.scale) - self.offset) / self.unit

    def difference_to_gain(self, difference: FloatOrFloats, copies: int = 1) -> FloatOrFloats:
        """Return what a difference of the solver's values is worth, in so many equal instances."""
        return copies * self.scale * self.unit * difference

    def difference_from_gain(self, difference: Fraction | float) -> float:
        """Return a difference of two gains in the solver's unit."""
        return float(difference / self.scale) / self.unit
