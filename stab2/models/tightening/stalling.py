"""When a cutting-plane loop has stopped making progress."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class RecentGainRule:
    """A loop has stalled if its last rounds have brought a negligible share of its whole gain.

    Examples
    --------
    >>> rule = RecentGainRule(rounds=2)
    >>> rule.has_stalled([0, 5, 6, 7], can_prove=False)
    False
    >>> rule.has_stalled([0, 5, 5, 5], can_prove=False)
    True
    """

    #: The number of last rounds whose gain is measured.
    rounds: int = 10
    #: The same for a loop that can still prove its level solved, which is worth a longer wait.
    rounds_for_a_proof: int = 200
    #: A gain up to this share of the gain of all rounds is negligible.
    negligible_share: float = 1e-3

    def has_stalled(self, values: Sequence[float], can_prove: bool) -> bool:
        """Tell whether to give up, from the value after each round. A gain raises the value."""
        rounds = self.rounds_for_a_proof if can_prove else self.rounds
        if len(values) <= rounds:
            return False
        recent_gain = values[-1] - values[-1 - rounds]
        whole_gain = abs(values[-1] - values[0])
        return recent_gain <= self.negligible_share * whole_gain
