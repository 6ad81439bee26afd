"""What the cutting-plane loop asks of a solver."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from stab2.runtime.arrays import Floats
from stab2.runtime.clock import Clock


@dataclass(frozen=True)
class Iterate:
    """An approximate solution of a relaxation and of its dual. Neither need be feasible.

    Attributes
    ----------
    u : ndarray
        The variables of the `Relaxation`.
    dual : ndarray
        The dual matrix, packed. `feasible_dual` makes a valid bound of it.
    residual : float
        A measure of the error, which is 0 at an optimum.
    operations : float
        An estimate of ADMM's work in all its calls so far, without that on the cuts. Other solvers
        leave it at 0.
    """

    u: Floats
    dual: Floats
    residual: float
    operations: float = 0.0


class IterationBudget(NamedTuple):
    """How much work one call of a solver is to do.

    Attributes
    ----------
    iterations : int
        The largest number of iterations.
    accuracy : float
        The solver may stop once its residual is below this.
    margin : float
        A first-order method is to keep the eigenvalues of its dual matrix, without the first row
        and column, this far above zero. If they would otherwise be negative, that costs less of the
        bound than raising them afterwards.
    """

    iterations: int
    accuracy: float
    margin: float = 0.0


class Solver(Protocol):
    """Solves the SDP with the rows of a pool, and leaves their multipliers in the pool."""

    def run(self, budget: IterationBudget, clock: Clock, /) -> Iterate | None:
        """Return a better iterate, or None if time ran out before there was one."""

    def close(self) -> None:
        """Release what the solver holds."""
