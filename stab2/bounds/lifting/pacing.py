"""How often to separate while cuts and pairs compete for a limited time.

Time that goes into separation is missing for a larger matrix. On a sparse graph the cuts are worth
it, and on a large dense one they bring next to nothing. So each separation is judged by the dual
solution that follows it, and after one that did not repay its time, some rounds go without.
The first separation, and the first after a pause, is a *probe*: it gets only a little of the time.

The *progress of the cuts* is Σ λ v, where λ is a cut's multiplier in that dual solution, and v is
its violation by the matrix that was separated. By duality, the cuts have lowered the optimum by at
most this sum. The bound itself would not tell, since new pairs and further iterations move it too.
"""

from math import inf

import numpy as np

from stab2.bounds.settings import PacingSettings
from stab2.bounds.state import BoundState
from stab2.runtime.arrays import Floats
from stab2.separation.interface import OPERATIONS_PER_SECOND
from stab2.solver.dual import Dual

# The available time counts as at least this, so that a share of it is finite.
_LEAST_SECONDS = 1e-9


class SeparationPacing:
    """Decides which rounds separate, on all the relaxations of one instance.

    Parameters
    ----------
    state : BoundState
    available_seconds : float
        The time that cuts and pairs share. If it is infinite, every round separates.
    settings : PacingSettings

    Attributes
    ----------
    progress_of_cuts : float
        That of the last separation which was judged, or infinity before the first.
    total_seconds : float
        The time that all separations have taken.
    """

    def __init__(
        self, state: BoundState, available_seconds: float, settings: PacingSettings
    ) -> None:
        self._state = state
        self._available_seconds = max(available_seconds, _LEAST_SECONDS)
        self._settings = settings
        self.progress_of_cuts = inf
        self.total_seconds = 0.0
        self._last_seconds = 0.0
        # The matrix of the last separation, until that is judged.
        self._separated_matrix: Floats | None = None
        # The rounds without separation that follow the last one, and how many of them are over.
        self._pause = 0
        self._rounds_paused = 0

    @property
    def seconds_per_round(self) -> float:
        """The time that separation is expected to add to a round, on average."""
        return self._last_seconds / (1 + self._pause)

    def is_due(self) -> bool:
        """Tell whether the present round should separate."""
        return self._rounds_paused >= self._pause

    def effort(self, usual_operations: float) -> float:
        """Return the fraction of its usual operations that the next separation may spend."""
        is_probe = self._pause > 0 or self.progress_of_cuts == inf
        if not is_probe:
            return 1.0
        seconds = self._settings.time_fraction_of_a_probe * self._available_seconds
        return min(seconds * OPERATIONS_PER_SECOND / usual_operations, 1.0)

    def record_pause(self) -> None:
        """Note that a round went without separation."""
        self._rounds_paused += 1

    def record_separation(self, X: Floats, seconds: float) -> None:
        """Note that a round has separated X."""
        self._separated_matrix = X
        self._last_seconds = seconds
        self.total_seconds += seconds

    def record_dual(self, dual: Dual) -> None:
        """Judge the last separation by the first dual solution after it, and choose the pause."""
        X = self._separated_matrix
        if X is None:
            return
        self._separated_matrix = None
        violations = np.maximum(dual.cuts.violations(X), 0)
        self.progress_of_cuts = float(dual.multipliers @ violations)
        self._rounds_paused = 0
        if self.repays(self.progress_of_cuts, self._last_seconds):
            self._pause = 0
        else:
            self._pause = max(2 * self._pause, self._settings.first_pause)

    def repays(self, progress: float, seconds: float) -> bool:
        """Tell whether this progress is as much as a larger matrix would make of the time."""
        distance = self._state.best_dual.value - self._state.incumbent.value
        share_of_time = seconds / self._available_seconds
        return progress >= self._settings.least_rate * share_of_time * distance
