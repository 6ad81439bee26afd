"""What `stab2.tighten` returns."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import cvxpy as cp

from stab2.runtime.arrays import Floats
from stab2.runtime.figures import counted
from stab2.separation.report import DualCut, orbits_remark, summed_by_orbit

#: Why the loop ended. `Tightening.status` explains the values.
Ending = Literal[
    "solved",
    "orbits_solved",
    "stalled",
    "max_rounds",
    "time_limit",
    "interrupted",
    "inaccurate",
    "failed",
]


class Round(NamedTuple):
    """One solve of the problem.

    Attributes
    ----------
    seconds : float
        The time from the start of the call to the end of this solve.
    value : float
        The value that the solver returned.
    cuts : int
        The number of cuts that were in the problem.
    accuracy : float
        The relative accuracy that was asked of the solver.
    """

    seconds: float
    value: float
    cuts: int
    accuracy: float


@dataclass(frozen=True, eq=False)
class Tightening:
    """A problem with cuts added. Its value is a solver's floating-point output, and proves nothing.

    Attributes
    ----------
    value : float
        The value of ``problem``, to the ``accuracy`` of the last round in ``history``.
    problem : cvxpy.Problem
        The last problem that was solved: your objective and constraints, and then the added rows.
    status : str
        "solved" if X meets the whole level, and "orbits_solved" if it meets the chosen ``orbits``
        of it. Otherwise it says why the loop ended: "stalled", "max_rounds", "time_limit",
        "interrupted", or a solver that was "inaccurate" or "failed".
    exhaustive : bool
        Whether the whole level was tried on the last X, and nothing was violated.
    cuts : tuple of `DualCut`
        The cuts in ``problem``, the largest dual first. Each has ``vertices``, ``orbit``,
        ``formula`` and ``dual``, and the other attributes of a cut from `separate`.
    history : tuple of `Round`
        ``seconds``, ``value``, ``cuts`` and ``accuracy`` for each solve. The first has no cuts.
    X : ndarray
        The solution, with the ``diagonal`` in place if there is one.
    nodes : tuple
        The vertex of each row of X.
    level : int
        The level that was asked for.
    solver : str
        The name of the solver that did the last solve.
    orbits : tuple of str, or None
        The names of the orbits that were separated, unless these are all of the level.
    """

    value: float
    problem: cp.Problem
    status: Ending
    exhaustive: bool
    cuts: tuple[DualCut, ...]
    history: tuple[Round, ...]
    X: Floats
    nodes: tuple[Hashable, ...]
    level: int
    solver: str
    orbits: tuple[str, ...] | None = None

    @property
    def duals_by_orbit(self) -> dict[str, float]:
        """A dict from each orbit's name to the sum of the duals of its cuts, the largest first."""
        return summed_by_orbit(self.cuts)

    def __repr__(self) -> str:
        return f"<Tightening {self.value:.8g} in floating point, not proved ({self._summary})>"

    def _repr_latex_(self) -> str:
        remark = f"the solver's floating-point output; {self._summary}".replace("_", " ")
        return rf"$$\approx \text{{{self.value:.8g}}} \qquad \text{{({remark})}}$$"

    @property
    def _summary(self) -> str:
        cuts = counted(len(self.cuts), "cut")
        return f"level {self.level}{orbits_remark(self.orbits)}, {cuts}, {self.status}"
