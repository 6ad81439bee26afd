"""What every way of separating is asked, and what it answers.

Costs are counted in operations, of which a core does about three in a nanosecond.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from stab2.runtime.arrays import Floats, Integers
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts

OPERATIONS_PER_SECOND = 3e9
OPERATIONS_PER_CALL = 5 * 10**7  # A kernel then returns often enough for the clock and Ctrl-C.
_EQUAL_DECIMALS = 11  # Images of one cut differ by rounding errors alone.
_CUBIC_FROM = 400  # Only from this order on does the eigendecomposition outweigh the rest.


def iteration_cost(order: int) -> int:
    """Return the measure of one iteration of the solver, by which other work is budgeted."""
    return order**2 * (order + _CUBIC_FROM)


@dataclass(frozen=True)
class SeparationRequest:
    """What a search for cuts is asked for.

    Attributes
    ----------
    most : int
        The number of cuts wanted.
    threshold : float
        A cut counts if a·X - height · b exceeds this.
    height : float
        The matrix to be separated is X / height.
    homogeneous : bool
        Whether only cuts with b = 0 are wanted.
    merge_equal : bool
        Whether cuts with equal violations are taken for images of each other, so one will do.
    effort : float
        The multiple of its usual cost that a heuristic may spend.
    hints : Cuts
        Cuts that are tight, or were found just now. Others tend to lie near them.
    """

    most: int
    threshold: float
    height: float = 1.0
    homogeneous: bool = False
    merge_equal: bool = False
    effort: float = 1
    hints: Cuts = field(default_factory=Cuts.join)

    def worst(self, violations: Floats) -> Integers:
        """Return the numbers of the violations that are wanted, the largest first."""
        violated = np.flatnonzero(violations > self.threshold)
        if self.merge_equal:
            values = violations[violated].round(_EQUAL_DECIMALS)
            violated = violated[np.unique(values, return_index=True)[1]]
        return violated[np.argsort(-violations[violated], kind="stable")[: self.most]]


class SeparationResult(NamedTuple):
    """Violated cuts, and whether every subset that the separator stands for was decided."""

    cuts: Cuts
    is_complete: bool


class Separator(Protocol):
    """One way of finding cuts."""

    def find(self, X: Floats, goal: SeparationRequest, clock: Clock) -> SeparationResult:
        """Return valid cuts that X / goal.height violates, soon after the clock expires."""


def find_with(
    separators: Iterable[Separator], X: Floats, goal: SeparationRequest, clock: Clock
) -> SeparationResult:
    """Return what the separators find together."""
    found = [separator.find(X, goal, clock) for separator in separators]
    is_complete = all(part.is_complete for part in found) and not clock.expired()
    return SeparationResult(Cuts.join([part.cuts for part in found]), is_complete)
