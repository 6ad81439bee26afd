"""Polishing a max-cut's dual solution: keep its cuts, and choose the best diagonal for them.

ADMM finds good multipliers for the cuts long before its dual matrix is accurate. With those
multipliers fixed, what is left is a plain max-cut SDP, which the interior-point method solves.
"""

from stab2.bounds.settings import BoundSettings
from stab2.bounds.state import BoundState
from stab2.runtime.clock import Clock
from stab2.solver.dual import Dual
from stab2.solver.interior_point import polish_dual, seconds_for_a_step


class DualPolisher:
    """Holds the last dual until it is polished. For other problems than max-cut it does nothing."""

    def __init__(
        self, state: BoundState, tolerance: float, clock: Clock, settings: BoundSettings
    ) -> None:
        self._state = state
        self._tolerance = tolerance
        self._clock = clock
        self._settings = settings.polishing
        self._interior_point_settings = settings.interior_point
        self._is_useful = state.instance.traits.polishes_dual
        self._unpolished: Dual | None = None

    def seconds_to_keep(self) -> float:
        """Return how much earlier the rounds should end, so that the last dual can be polished."""
        if not self._is_useful:
            return 0.0
        n = self._state.instance.n
        needed = self._settings.steps * seconds_for_a_step(n, n)
        return min(needed, self._clock.remaining() * self._settings.most_time_fraction)

    def keep(self, dual: Dual | None) -> None:
        """Take the dual of a round, if it had one."""
        if dual is not None and self._is_useful:
            self._unpolished = dual

    def could_prove_cutoff(self, rounds: int, value: float) -> bool:
        """Tell whether to polish now, after this many rounds of which the last had this value."""
        if rounds % self._settings.rounds_between_calls:
            return False
        # The cuts already suffice, and only the dual lags behind.
        return value < self._state.pruning_bound < self._state.best_dual.value

    def polish(self) -> None:
        """Improve the last dual, and offer it to the state."""
        dual = self._unpolished
        if dual is None:
            return
        self._unpolished = None
        gap = dual.value - self._state.incumbent.value
        accuracy = max(self._settings.accuracy * gap, self._tolerance)
        polished = polish_dual(dual, accuracy, self._clock, self._interior_point_settings)
        self._state.offer_dual(polished)
