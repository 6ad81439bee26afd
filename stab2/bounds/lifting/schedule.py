"""When the matrix gains rows for pairs, and how many the time and the memory allow.

The matrix grows in *stages*. The solution of each stage shows which pairs are missing, and a small
matrix does the early iterations of a large one cheaply.
"""

from bisect import bisect
from collections.abc import Callable, Sequence
from math import inf, log

from stab2.bounds.lifting.choice import Stage, choose_stage
from stab2.bounds.lifting.pacing import SeparationPacing
from stab2.bounds.request import BoundRequest, WantedPairs
from stab2.bounds.settings import LiftingSettings
from stab2.bounds.state import BoundState
from stab2.errors import InputError
from stab2.models.backends import BACKENDS, bytes_needed
from stab2.proofs.certify import seconds_to_certify
from stab2.runtime import memory
from stab2.runtime.arguments import whole_number
from stab2.runtime.blas import seconds_for
from stab2.runtime.clock import Clock
from stab2.solver.instance import Instance
from stab2.solver.interface import Iterate
from stab2.solver.relaxation import Relaxation


def checked_pairs(pairs: object) -> WantedPairs:
    """Return a number of pairs, "auto" or "all". None stands for 0."""
    if pairs is None:
        return 0
    if not isinstance(pairs, str):
        return whole_number(pairs, "pairs")
    if pairs.lower() == "auto":
        return "auto"
    if pairs.lower() == "all":
        return "all"
    raise InputError(f"pairs must be a number, auto or all, not {pairs!r}")


def share_out_pairs(
    wanted: WantedPairs, instances: Sequence[tuple[Instance, int]]
) -> list[WantedPairs]:
    """Divide a number of pairs among instances, in proportion to the stable pairs that they have.

    Each instance comes with its number of copies, and every copy has the rows.
    """
    if isinstance(wanted, str):
        return [wanted] * len(instances)
    pairs_left = wanted
    stable_pairs_left = sum(_stable_pairs(instance) * copies for instance, copies in instances)
    counts: list[WantedPairs] = []
    for instance, copies in instances:
        stable_pairs = _stable_pairs(instance)
        count = min(stable_pairs, pairs_left * stable_pairs // max(stable_pairs_left, 1))
        counts.append(count)
        pairs_left -= count * copies
        stable_pairs_left -= stable_pairs * copies
    return counts


def check_memory_for_pairs(
    instance: Instance, request: BoundRequest, settings: LiftingSettings
) -> None:
    """Refuse a number of pairs that would not fit in memory."""
    if request.pairs in (0, "auto"):
        return
    count = _most_pairs(instance, request.pairs)
    needed = _bytes_for(instance.n + 1 + count, request.solver, settings)
    memory.require(needed, f"a bound with {count:,} pairs", "ask for fewer, or for auto")


def _fits_in_memory(order: int, solver: str, settings: LiftingSettings) -> bool:
    """Tell whether there is ample room for a matrix whose order the user did not choose."""
    allowed = settings.memory_fraction * memory.available_memory()
    return _bytes_for(order, solver, settings) <= allowed


def _bytes_for(order: int, solver: str, settings: LiftingSettings) -> int:
    needed = settings.bytes_per_entry * order**2
    if solver in BACKENDS:
        needed += bytes_needed(solver, order)
    return needed


def _stable_pairs(instance: Instance) -> int:
    return instance.n * (instance.n - 1) // 2 - len(instance.edges)


def _most_pairs(instance: Instance, wanted: WantedPairs) -> int:
    if isinstance(wanted, str):
        return _stable_pairs(instance)
    return min(wanted, _stable_pairs(instance))


class LiftingSchedule:
    """Takes the relaxations of one instance to the number of pairs that was requested.

    For each relaxation, call `begin_stage`. Unless it `is_last_stage`, ask `is_stage_over` after
    each round, and then get the rows of the next relaxation from `next_stage`.

    Attributes
    ----------
    pacing : SeparationPacing
        The rounds of every stage but the last have to follow it, and to report to it.
    """

    # The relaxation of the present stage, and the `_seconds_without_separation` when it began.
    _relaxation: Relaxation
    _stage_start: float

    def __init__(
        self, state: BoundState, request: BoundRequest, clock: Clock, settings: LiftingSettings
    ) -> None:
        self._state = state
        self._wanted = request.pairs
        self._clock = clock
        self._settings = settings
        # The order of the matrix without pairs.
        self._base_order = state.instance.n + 1
        self._final_pairs = _most_pairs(state.instance, request.pairs)
        if request.pairs == "auto":
            self._final_pairs = self._most_pairs_with(
                lambda order: _fits_in_memory(order, request.solver, settings)
            )
        # What the present stage aimed at. Whole orbits of pairs may not add up to that.
        self._target_pairs = 0
        # Without its separation, a round takes this multiple of its estimated time.
        self._slowness = 1.0
        # What it has taken on the present matrix. On a larger one it takes at least as long.
        self._solver_seconds = 0.0
        # The rounds towards a number of pairs that the user chose must not depend on the clock.
        shared_seconds = clock.remaining() if request.pairs == "auto" else inf
        self.pacing = SeparationPacing(state, shared_seconds, settings.pacing)

    def begin_stage(self, relaxation: Relaxation) -> None:
        """Note that the rounds on a relaxation begin now."""
        self._relaxation = relaxation
        self._stage_start = self._seconds_without_separation()

    def is_last_stage(self) -> bool:
        """Tell whether the present relaxation has all the pairs that it is to get."""
        return max(self._target_pairs, len(self._relaxation.pairs)) >= self._final_pairs

    def is_stage_over(self, values: Sequence[float], bounds: Sequence[float]) -> bool:
        """Tell whether more rows would now gain more than further rounds on this matrix."""
        solver_seconds = (self._seconds_without_separation() - self._stage_start) / len(bounds)
        self._calibrate(solver_seconds)
        has_pairs = bool(len(self._relaxation.pairs))
        if not has_pairs:
            # This matrix gets some rounds in any case, but only while they repay their time.
            possible_progress = self.pacing.progress_of_cuts + abs(bounds[-1] - values[-1])
            round_seconds = self.pacing.total_seconds / len(bounds) + solver_seconds
            if not self.pacing.repays(possible_progress, round_seconds):
                return True
        incumbent = self._state.incumbent.value
        return self._settings.stall.has_stalled(values, bounds, incumbent, has_pairs)

    def next_stage(self, iterate: Iterate) -> Stage | None:
        """Return the rows that follow the present ones, or None if there is no time for more."""
        settings = self._settings
        self._target_pairs, most_pairs = self._next_sizes()
        if not self._target_pairs:
            return None
        # If whole orbits do not fit in those, more rows are allowed. A few rounds under the whole
        # group are better than more of them under a subgroup.
        fewest_rounds = settings.stall.least_rounds + settings.rounds_to_start
        utmost_pairs = self._affordable_order(fewest_rounds) - self._base_order
        limits = [most_pairs, max(utmost_pairs, self._target_pairs)]
        stage = choose_stage(self._relaxation, iterate, self._target_pairs, limits, settings)
        self._reserve_time_to_certify(len(stage.rows.pairs))
        return stage

    def _reserve_time_to_certify(self, pairs: int) -> None:
        state = self._state
        if pairs > state.pair_rows_so_far:
            self._clock.reserve += seconds_to_certify(state.instance, pairs)
            self._clock.reserve -= seconds_to_certify(state.instance, state.pair_rows_so_far)
            state.record_pairs(pairs)

    def _next_sizes(self) -> tuple[int, int]:
        """Return how many pairs to aim at next, and how many to take at most. Zeros mean none."""
        settings = self._settings
        # After a stage that fell short of its target, the next has to aim higher.
        order = max(self._relaxation.order, self._base_order + self._target_pairs)
        wanted_order = self._base_order + self._final_pairs

        # A number that the user chose is begun even if there is time for little more than that.
        has_time_to_begin = self._affordable_order(1 + settings.rounds_to_start) == wanted_order
        reaches_wanted_order = self._wanted != "auto" and has_time_to_begin
        if reaches_wanted_order:
            last_order = wanted_order
        else:
            rounds = settings.rounds_on_last_matrix + settings.rounds_to_start
            last_order = self._affordable_order(rounds)
            if last_order < min(settings.least_growth * order, wanted_order):
                return 0, 0

        # The stages grow by equal factors, so that the last one is no small step.
        usual_growth = max(settings.growth, 1 + settings.least_new_rows / order)
        stages = max(round(log(last_order / order) / log(usual_growth)), 1)
        if reaches_wanted_order:
            is_short_of_time = self._affordable_order(settings.rounds_on_last_matrix) < last_order
            # With all pairs there is nothing to choose, so no stage in between would help.
            if self._wanted == "all" or is_short_of_time:
                stages = 1
        next_order = round(order * (last_order / order) ** (1 / stages))
        return next_order - self._base_order, last_order - self._base_order

    def _seconds_without_separation(self) -> float:
        return self._clock.elapsed() - self.pacing.total_seconds

    def _calibrate(self, solver_seconds: float) -> None:
        """Correct the estimate of a round's time by what the rounds of this stage have taken."""
        settings = self._settings
        relaxation = self._relaxation
        self._solver_seconds = solver_seconds
        if not len(relaxation.pairs):
            has_large_group = relaxation.entries_per_orbit >= settings.large_orbit
            self._slowness = settings.time_fraction_under_a_group if has_large_group else 1.0
        elif relaxation.order >= settings.least_timed_order:
            self._slowness = solver_seconds / self._estimated_seconds(relaxation.order)

    def _estimated_seconds(self, order: int) -> float:
        return seconds_for(self._settings.operations_of_a_round(order))

    def _affordable_order(self, rounds: float) -> int:
        """Return the largest order that leaves time for so many rounds and the certificate."""
        instance = self._state.instance
        reserved_seconds = seconds_to_certify(instance, self._state.pair_rows_so_far)
        seconds_left = self._clock.remaining() + reserved_seconds

        def fits_in_time(order: int) -> bool:
            estimate = self._slowness * self._estimated_seconds(order)
            solver_seconds = max(estimate, self._solver_seconds)
            round_seconds = solver_seconds + self.pacing.seconds_per_round
            certificate_seconds = seconds_to_certify(instance, order - self._base_order)
            return rounds * round_seconds + certificate_seconds <= seconds_left

        return self._base_order + self._most_pairs_with(fits_in_time)

    def _most_pairs_with(self, order_fits: Callable[[int], bool]) -> int:
        """Return the most pairs, up to the final number, with which the order fits."""
        orders = range(self._base_order + 1, self._base_order + self._final_pairs + 1)
        return bisect(orders, False, key=lambda order: not order_fits(order))
