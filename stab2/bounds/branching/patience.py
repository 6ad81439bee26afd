"""When cuts have become slower than branching would be."""

from collections.abc import Sequence
from functools import partial

from stab2.bounds.cutting_planes import Until
from stab2.bounds.findings import Findings
from stab2.bounds.pairs.choice import Step
from stab2.bounds.pairs.growth import Growth
from stab2.solver.interface import Iterate
from stab2.solver.relaxation import Relaxation

_WINDOW = 2  # rounds, over which the gain is measured
# The rounds go on if so many more of equal gain would close the node: the first number where the
# gains dwindle fast, and at most the second where they hold up.
_NEAR, _FAR = 4, 12
_HOPE = 1.5  # New cuts keep the gains from dwindling as fast as they have.
_DUAL_WINDOW = 3  # The best dual moves in leaps.
_MOST_ROUNDS = 60


class Patience:
    """A `Pace` that follows the ``growth`` to its last relaxation, and gives that up in time.

    A relaxation that starts from nothing ``is_fresh``, and its first gains say little.
    """

    def __init__(self, findings: Findings, growth: Growth, is_fresh: bool) -> None:
        self._findings, self._growth, self.has_given_up = findings, growth, False
        self._least_rounds = (1 + is_fresh) * _WINDOW + 1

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
        if values[-1] < decisive:
            # The cuts suffice, and the dual has yet to follow.
            if len(duals) <= _DUAL_WINDOW:
                return True
            gain = (duals[-1 - _DUAL_WINDOW] - duals[-1]) / _DUAL_WINDOW
            return duals[-1] - decisive < _FAR * gain
        gain, rounds = (values[-1 - _WINDOW] - values[-1]) / _WINDOW, float(_NEAR)
        if len(values) > 2 * _WINDOW and gain > 0:
            before = (values[-1 - 2 * _WINDOW] - values[-1 - _WINDOW]) / _WINDOW
            ratio = (gain / before) ** (1 / _WINDOW) if before > gain else 1
            rounds = max(_HOPE * ratio / max(1 - ratio, _HOPE / _FAR), _NEAR)
        return values[-1] - decisive < rounds * gain
