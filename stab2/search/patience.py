"""When cuts have become slower than branching would be."""

from collections.abc import Sequence
from functools import partial

from stab2.bounds.cutting_planes import Until
from stab2.bounds.lifting.choice import Step
from stab2.bounds.lifting.schedule import LiftingSchedule
from stab2.bounds.state import BoundState
from stab2.solver.interface import Iterate
from stab2.solver.relaxation import Relaxation

# The rounds over which the gain is measured, and how many more of that gain must close the node.
# Two children take about as long. The best dual moves in leaps.
_FOR_CUTS, _FOR_DUAL = (2, 5), (3, 12)
_FRESH_ROUNDS, _MOST_ROUNDS = 5, 60


class TailingOff:
    """A `Pace` that follows the ``growth`` to its last relaxation, and gives that up in time.

    A relaxation that starts from nothing ``is_fresh``, and its first gains say little.
    """

    def __init__(self, findings: BoundState, growth: LiftingSchedule, is_fresh: bool) -> None:
        self._findings, self._growth, self.has_given_up = findings, growth, False
        self._least_rounds = _FRESH_ROUNDS if is_fresh else 0

    def end_of(self, relaxation: Relaxation) -> Until:
        """Return a test for the end of a turn that begins now."""
        return self._growth.end_of(relaxation) or partial(self._gives_up, [])

    def step(self, relaxation: Relaxation, iterate: Iterate) -> Step | None:
        """Return the rows after a turn that is over."""
        return self._growth.step(relaxation, iterate)

    def _gives_up(self, values: list[float], value: float, duals: Sequence[float]) -> bool:
        values.append(value)
        if len(values) >= self._least_rounds:
            self.has_given_up = len(values) >= _MOST_ROUNDS or not self._is_promising(values, duals)
        return self.has_given_up

    def _is_promising(self, values: list[float], duals: Sequence[float]) -> bool:
        decisive = self._findings.decisive
        # Once the cuts suffice, the dual has yet to follow.
        is_cut_off = values[-1] < decisive
        series, window, rounds = (duals, *_FOR_DUAL) if is_cut_off else (values, *_FOR_CUTS)
        if len(series) <= window:
            return True
        return series[-1] - decisive < rounds * (series[-1 - window] - series[-1]) / window
