"""What every separator is asked, and what it answers.

The *violation* of a cut a·X ≤ b is a·X - b. Its *depth* is the violation divided by the length of
a, which is the distance of X from the cut's hyperplane. Costs are counted in operations.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple, Protocol

import numpy as np

from stab2.runtime.arrays import Floats, Integers
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts

#: About what one core does. This defines the unit of all costs.
OPERATIONS_PER_SECOND = 3e9
#: The multiplications that a product of matrices does in the time of one operation.
PRODUCTS_PER_OPERATION = 5
#: The work in one call of a kernel, which then returns often enough for the clock and Ctrl-C.
OPERATIONS_PER_CALL = 5 * 10**7

# Violations that agree to this many decimals count as equal. Those of the images of one cut under
# symmetries of X differ by rounding errors alone.
_EQUAL_DECIMALS = 11
# From this order on, the eigendecomposition outweighs the rest of an iteration.
_CUBIC_FROM = 400


def iteration_cost(order: int) -> int:
    """Return the operations of one iteration of the solver, by which other work is budgeted."""
    return order**2 * (order + _CUBIC_FROM)


@dataclass(frozen=True)
class SeparationRequest:
    """What a separator is asked for.

    Attributes
    ----------
    most : int
        The number of cuts wanted. A separator may stop at this many, and may return more.
    threshold : float
        A cut counts as violated if a·X - height · b exceeds this.
    height : float
        The matrix to be separated is X / height.
    homogeneous : bool
        Whether only facets with b = 0 are wanted.
    merge_equal : bool
        Whether cuts with equal violations are taken for images of each other under a symmetry of
        X, so that one of them is enough.
    effort : float
        The multiple of its usual cost that a heuristic may spend.
    hints : Cuts
        Cuts that are tight, or were found just now. Further cuts tend to lie on similar subsets.
    most_operations : float
        The most that an exhaustive search may spend if its cost depends on X. If it would need
        more, its result is not complete.
    """

    most: int
    threshold: float
    height: float = 1.0
    homogeneous: bool = False
    merge_equal: bool = False
    effort: float = 1
    hints: Cuts = field(default_factory=Cuts.empty)
    most_operations: float = inf

    def most_violated(self, violations: Floats) -> Integers:
        """Return the indices of the violations that are wanted, the largest violation first."""
        violated = np.flatnonzero(violations > self.threshold)
        if self.merge_equal:
            rounded = violations[violated].round(_EQUAL_DECIMALS)
            _, first_of_each_value = np.unique(rounded, return_index=True)
            violated = violated[first_of_each_value]
        ranking = np.argsort(-violations[violated], kind="stable")
        return violated[ranking[: self.most]]


class SeparationResult(NamedTuple):
    """What a separator has found.

    Attributes
    ----------
    cuts : Cuts
        Valid inequalities that the matrix violates.
    is_complete : bool
        Whether the separator has examined everything that it is responsible for. If so, an empty
        ``cuts`` shows that none of its inequalities is violated. A heuristic always says False.
    """

    cuts: Cuts
    is_complete: bool


class Separator(Protocol):
    """One way of finding cuts. It takes effect in `SeparationStrategy._register_separators`."""

    def find(self, X: Floats, request: SeparationRequest, clock: Clock) -> SeparationResult:
        """Return cuts that ``X / request.height`` violates.

        The cuts have integer coefficients and must be exactly valid, since certificates are made
        of them. X must be left as it is. The method has to return soon after ``clock.expired()``,
        with the cuts that it has by then.
        """


class InequalitySearch(Separator, Protocol):
    """The separator for one of a user's own inequalities. Its method ``find`` is a heuristic."""

    #: The operations of `find_exhaustively` that are known in advance, or infinity if it can never
    #: be complete.
    proof_cost: float

    def find_exhaustively(
        self, X: Floats, request: SeparationRequest, clock: Clock
    ) -> SeparationResult:
        """Try every placement if that is possible, and otherwise run a heuristic."""


def find_with(
    separators: Iterable[Separator], X: Floats, request: SeparationRequest, clock: Clock
) -> SeparationResult:
    """Run the separators one after another, and return all their cuts."""
    results = [separator.find(X, request, clock) for separator in separators]
    is_complete = all(result.is_complete for result in results) and not clock.expired()
    return SeparationResult(Cuts.join([result.cuts for result in results]), is_complete)
