"""What the cutting-plane loop asks of a solver."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from stab2.runtime.arrays import Floats
from stab2.runtime.clock import Clock


@dataclass(frozen=True)
class Iterate:
    """Approximate solutions: the variables, the packed dual matrix, and a measure of the error."""

    u: Floats
    dual: Floats
    residual: float


class IterationBudget(NamedTuple):
    """Iterate until the residual is below ``accuracy``, at most so many times.

    The dual matrix of a first-order method is to keep its eigenvalues ``margin`` above zero, apart
    from its first row. That costs less than raising them afterwards, if they would fall short.
    """

    iterations: int
    accuracy: float
    margin: float = 0.0


class Solver(Protocol):
    """Solves the SDP with the rows of a pool, and leaves their multipliers there."""

    def run(self, stint: IterationBudget, clock: Clock) -> Iterate | None:
        """Return a better iterate, or None if time ran out before there was one."""

    def close(self) -> None:
        """Release what the solver holds."""
