"""The criteria by which a loop of solving and separating ends before it has reached its goal.

Each criterion is a frozen set of parameters with one test, which sees only the history of a loop:

- ``values``, the objective at the solver's iterate after each round;
- ``bounds``, the best upper bound that the loop's dual solutions had given after each round.

Both are in the solver's units. The *progress* of some rounds is how far they have moved one.

=================  ==================================================================
Criterion          What it decides
=================  ==================================================================
`BoundStall`       The cutting planes end, since they make next to no progress.
`TighteningStall`  `tighten` ends, for the same reason.
`LiftingStall`     The matrix gets more rows for pairs.
`AdmmStall`        ADMM gives way to the interior-point method.
`TailingOff`       A node of `solve` gives up on its cuts, and branches.
=================  ==================================================================
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log
from typing import NamedTuple


def recent_progress(bounds: Sequence[float]) -> float:
    """Return by how much the later half of the rounds has lowered the bound."""
    return bounds[len(bounds) // 2] - bounds[-1]


@dataclass(frozen=True)
class BoundStall:
    """When the cutting planes have stalled. At a node, `TailingOff` nearly always comes first."""

    #: Where separation finds nothing and proves nothing, its effort doubles. Beyond this multiple
    #: of the usual effort the run has stalled.
    most_effort: int = 64
    #: The same under a time limit, where the user has said how long to go on.
    most_effort_with_time_limit: int = 512
    #: Rounds before the progress is judged at all.
    least_rounds: int = 60
    #: The same where the level can still be proved solved, which is worth a longer wait.
    least_rounds_for_a_proof: int = 300
    #: Such a run has stalled only when its progress is below the tolerance divided by this.
    tolerance_divisor_for_a_proof: float = 100

    def has_stalled(
        self,
        bounds: Sequence[float],
        *,
        best_bound: float,
        tolerance: float,
        effort: int,
        has_time_limit: bool,
        can_prove: bool,
    ) -> bool:
        """Tell whether harder separation finds nothing, or the progress was too small."""
        if has_time_limit:
            return effort > self.most_effort_with_time_limit
        if effort > self.most_effort:
            return True
        if len(bounds) < self.least_rounds:
            return False
        if not can_prove:
            return recent_progress(bounds) < tolerance * best_bound
        if len(bounds) <= self.least_rounds_for_a_proof:
            return False
        return recent_progress(bounds) < tolerance / self.tolerance_divisor_for_a_proof


@dataclass(frozen=True)
class TighteningStall:
    """When `tighten` has stalled: its last rounds have brought a negligible part of its progress.

    Examples
    --------
    >>> criterion = TighteningStall(rounds=2)
    >>> criterion.has_stalled([0, 5, 6, 7], can_prove=False)
    False
    >>> criterion.has_stalled([0, 5, 5, 5], can_prove=False)
    True
    """

    #: The number of last rounds whose progress is measured.
    rounds: int = 10
    #: The same for a loop that can still prove its level solved, which is worth a longer wait.
    rounds_for_a_proof: int = 200
    #: Progress up to this share of that of all rounds is negligible.
    negligible_share: float = 1e-3

    def has_stalled(self, values: Sequence[float], can_prove: bool) -> bool:
        """Tell whether to give up, from the value after each round. Progress raises it."""
        rounds = self.rounds_for_a_proof if can_prove else self.rounds
        if len(values) <= rounds:
            return False
        last_progress = values[-1] - values[-1 - rounds]
        whole_progress = abs(values[-1] - values[0])
        return last_progress <= self.negligible_share * whole_progress


@dataclass(frozen=True)
class LiftingStall:
    """When more rows for pairs would help more than further rounds on the present matrix.

    Progress is compared with the *distance* from the bound to the incumbent, the best solution.
    """

    #: Rounds that a matrix with pairs gets in any case.
    least_rounds: int = 2
    #: Rounds that the first matrix gets. It has no pairs, so its rounds are cheap.
    least_rounds_without_pairs: int = 6
    #: The matrix stays while the later half of its rounds closes this fraction of the distance.
    good_progress: float = 0.15
    #: It also stays while this fraction of the distance lies between its own primal and dual value,
    #: since no new row can close that part.
    unsolved_fraction: float = 0.5
    #: That second reason holds for at most this many rounds.
    most_unsolved_rounds: int = 20

    def has_stalled(
        self, values: Sequence[float], bounds: Sequence[float], incumbent: float, has_pairs: bool
    ) -> bool:
        """Tell whether the rounds on the present matrix should end."""
        least_rounds = self.least_rounds if has_pairs else self.least_rounds_without_pairs
        if len(bounds) < least_rounds:
            return False
        distance = bounds[-1] - incumbent
        if recent_progress(bounds) > self.good_progress * distance:
            return False
        is_unsolved = bounds[-1] - values[-1] > self.unsolved_fraction * distance
        return not is_unsolved or len(bounds) >= self.most_unsolved_rounds


class AdmmRound(NamedTuple):
    """Where ADMM stood after a round on the SDP without cuts."""

    #: Its work in all rounds so far.
    operations: float
    #: Its least residual so far. The residual itself rises for a while after a change of penalty.
    residual: float
    #: Its best bound so far.
    bound: float


@dataclass(frozen=True)
class AdmmStall:
    """When ADMM has more work left than the interior-point method would need from the start.

    ADMM ends in one of two ways. Mostly its residual falls geometrically, until the iterate is
    nearly feasible. But if the incumbent is an optimum of the SDP, the residual may stand still
    while the bound walks down to the incumbent in even steps. The criterion extrapolates both from
    the later half of the rounds. Progress tends to slow down, so it errs in favour of ADMM.
    """

    #: ADMM is expected to end when its residual is this fraction of the tolerance.
    final_residual: float = 1e-3
    #: A run that has not ended is expected to divide its residual by at least this.
    least_factor_left: float = 10
    #: ADMM first gets this fraction of the other method's work. A rate over fewer iterations is
    #: noisy, and the more the other method costs, the more a wrong switch would lose.
    least_work_fraction: float = 0.25
    #: A bound that heads for the incumbent is waited for up to this fraction. One that only
    #: creeps there looks the same at first.
    most_work_fraction_for_incumbent: float = 1.0

    def has_stalled(
        self,
        rounds: Sequence[AdmmRound],
        *,
        incumbent: float,
        tolerance: float,
        interior_point_operations: float,
    ) -> bool:
        """Tell whether ADMM is not expected to end within ``interior_point_operations``."""
        if len(rounds) < 2:
            return False
        middle = rounds[(len(rounds) - 1) // 2]
        last = rounds[-1]
        work_fraction = last.operations / interior_point_operations
        if work_fraction < self.least_work_fraction or last.residual == 0:
            return False
        # The other method's work would pay for the later half of the rounds this many times.
        repetitions = interior_point_operations / (last.operations - middle.operations)

        if work_fraction < self.most_work_fraction_for_incumbent:
            expected_progress = repetitions * (middle.bound - last.bound)
            if last.bound - expected_progress < incumbent:
                return False
        factor_left = max(last.residual / (self.final_residual * tolerance), self.least_factor_left)
        return repetitions * log(middle.residual / last.residual) < log(factor_left)


@dataclass(frozen=True)
class TailingOff:
    """When the cuts at a node have become slower than branching would be.

    The criterion extrapolates the recent progress per round, and asks whether that would soon bring
    the node below its *pruning bound*, the bound that closes it. Only ``bounds`` can close a node,
    but they lag behind and move in leaps. So the test looks at ``values`` until these are below the
    pruning bound, and only then at ``bounds``.
    """

    #: Rounds that a node without a warm start gets in any case, since its first ones say little.
    least_rounds_from_cold_start: int = 5
    #: A node that can tail off does so after this many rounds at the latest.
    most_rounds: int = 60
    #: Rounds over which the progress of the relaxation's value is measured.
    value_window: int = 2
    #: This many more rounds of that progress must close the node. Two children take about as long.
    value_horizon: int = 5
    #: Once the value is low enough, only the dual has yet to follow. It moves in leaps, so its
    #: progress is measured over this larger number of rounds.
    bound_window: int = 3
    #: This many more rounds of the dual's progress must close the node.
    bound_horizon: int = 12

    def gives_up(
        self,
        values: Sequence[float],
        bounds: Sequence[float],
        pruning_bound: float,
        is_cold_start: bool,
    ) -> bool:
        """Tell whether the node should stop cutting, and branch.

        Examples
        --------
        >>> slow = [10.0, 9.99, 9.98]
        >>> TailingOff().gives_up(slow, slow, pruning_bound=9, is_cold_start=False)
        True
        >>> fast = [10.0, 9.8, 9.6]
        >>> TailingOff().gives_up(fast, fast, pruning_bound=9, is_cold_start=False)
        False
        """
        if is_cold_start and len(values) < self.least_rounds_from_cold_start:
            return False
        if len(values) >= self.most_rounds:
            return True
        if values[-1] < pruning_bound:
            return not _may_reach(pruning_bound, bounds, self.bound_window, self.bound_horizon)
        return not _may_reach(pruning_bound, values, self.value_window, self.value_horizon)


def _may_reach(target: float, series: Sequence[float], window: int, horizon: int) -> bool:
    """Tell whether a series falls to a target in ``horizon`` steps, at its rate in the ``window``.

    A series that is too short to tell gets the benefit of the doubt.
    """
    if len(series) <= window:
        return True
    fall = series[-1 - window] - series[-1]
    return series[-1] - target < horizon * fall / window
