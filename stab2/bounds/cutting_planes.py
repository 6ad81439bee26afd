"""The cutting-plane loop on one relaxation: solve, yield the round, separate, and go on.

The solver is not run to the end. Each round gives it some iterations, starting from its last
iterate, and then adds the cuts that the new iterate violates. Nearly every round also gives a valid
upper bound, because its approximate dual solution can be made feasible.
"""

from collections.abc import Generator, Sequence
from math import inf
from typing import Literal, NamedTuple

import numpy as np

from stab2.bounds.lifting.pacing import SeparationPacing
from stab2.bounds.lifting.schedule import LiftingSchedule
from stab2.bounds.settings import BoundSettings
from stab2.bounds.slater_point import SlaterPoint
from stab2.bounds.state import BoundState
from stab2.runtime.arrays import Floats
from stab2.runtime.blas import seconds_for
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts
from stab2.separation.interface import SeparationRequest
from stab2.separation.strategy import SeparationStrategy
from stab2.solver.admm import is_large
from stab2.solver.dual import Dual, feasible_dual
from stab2.solver.interface import Iterate, IterationBudget, Solver
from stab2.solver.pool import RelaxationPool
from stab2.solver.psd_cone import operations_to_decompose

#: Why the rounds on a relaxation ended. "needs_pairs" means that the next relaxation is due.
Ending = Literal["solved", "time_limit", "stalled", "needs_pairs"]

# Floating point cannot tell a smaller violation or residual from zero.
_ROUNDING_ERROR = 1e-12
# Setting up, the first iterations and their dual cost as much as this many eigendecompositions.
_EIGENDECOMPOSITIONS_TO_BEGIN = 4


class RoundReport(NamedTuple):
    """What the solver has reached in a round. The interior-point method leaves the defaults."""

    #: The number of cuts in the relaxation.
    cuts: int = 0
    #: The objective at the iterate, for each round on this relaxation. This list and the next
    #: are the loop's own, and grow with further rounds.
    values: Sequence[float] = ()
    #: The best bound that this relaxation had given, for each of those rounds, or infinity.
    bounds: Sequence[float] = ()
    #: The feasible dual solution of this round, if it had one.
    dual: Dual | None = None
    #: Whether it makes sense to ask if the cuts tail off: the relaxation is not solved yet, and
    #: there is time for another round. `InstanceSolver` fills this in.
    can_tail_off: bool = False


def seconds_to_begin(n: int) -> float:
    """Estimate the time until the first round on n vertices has given a bound."""
    return _EIGENDECOMPOSITIONS_TO_BEGIN * _seconds_for_eigendecomposition(n)


def _seconds_for_eigendecomposition(n: int) -> float:
    return seconds_for(operations_to_decompose(n))


class CuttingPlanes:
    """Improves a state until the level is solved to ``tolerance``, or the loop has to end.

    If it ``aims_at_level``, the loop also looks for a feasible point that shows the level to be
    solved. Otherwise only the incumbent can show that. With ``pacing``, only the rounds separate
    that it chooses.

    Attributes
    ----------
    iterate : Iterate or None
        That of the last round.
    ending : str
        Why `rounds` came to its end.
    """

    def __init__(
        self,
        pool: RelaxationPool,
        solver: Solver,
        strategy: SeparationStrategy,
        state: BoundState,
        *,
        tolerance: float,
        aims_at_level: bool,
        clock: Clock,
        settings: BoundSettings,
        pacing: SeparationPacing | None = None,
    ) -> None:
        self._pool = pool
        self._relaxation = pool.relaxation
        self._solver = solver
        self._strategy = strategy
        self._state = state
        self._tolerance = tolerance
        self._aims_at_level = aims_at_level
        self._clock = clock
        self._settings = settings.rounds
        self._pacing = pacing
        self._stall = settings.stall
        self._admm_settings = settings.admm
        self._slater_point = SlaterPoint(pool.relaxation, state.random)
        self._most_cuts = self._most_cuts_in_a_round()

        self.iterate: Iterate | None = None
        self.ending: Ending = "time_limit"
        self._values: list[float] = []
        # These bounds come from this relaxation alone. The state's may be lower for many rounds,
        # from a clique cover or an earlier relaxation, and would hide the progress.
        self._bounds: list[float] = []
        self._rounds_when_solved: int | None = None

        # What the next round is to do.
        self._accuracy = settings.rounds.first_accuracy
        self._separation_effort = 1
        self._margin = 0.0
        self._last_shortfall = inf
        # The time to turn an iterate into a bound and a solution. The solver has to leave it.
        self._evaluation_seconds = _seconds_for_eigendecomposition(pool.relaxation.order)

    def rounds(self, lifting: LiftingSchedule | None = None) -> Generator[RoundReport, None, None]:
        """Yield each round before its separation, and set `ending` after the last.

        With ``lifting``, a relaxation with more pairs is to follow, and the schedule says when.
        The value of this one is then not the value wanted, so no feasible point is sought for it.
        """
        is_last_relaxation = lifting is None
        ending: Ending | None = None
        while ending is None and self.has_time_for_a_round():
            iterate = self._solve()
            if iterate is None:
                break
            dual = self._evaluate(iterate)
            yield RoundReport(len(self._pool.cuts), self._values, self._bounds, dual)

            if self._is_finished() or not self.has_time_for_a_round():
                break
            self._separate_if_due(iterate, is_last_relaxation)
            ending = self._check_termination(lifting)
        if ending is None:
            ending = "solved" if self.is_solved() else "time_limit"
        self.ending = ending

    def is_solved(self) -> bool:
        """Tell whether the bound is known to lie within the tolerance of the level's value."""
        return self._state.gap <= self._tolerance * self._settings.accepted_gap

    def allow_for(self, seconds: float) -> None:
        """Add the caller's work on the last round to the time that is kept for the next."""
        self._evaluation_seconds += seconds

    # Solving.

    def _solve(self) -> Iterate | None:
        budget = IterationBudget(self._iterations(), self._accuracy, self._margin)
        with self._clock.holding_back(self._evaluation_seconds):
            return self._solver.run(budget, self._clock)

    def _iterations(self) -> int:
        relaxation = self._relaxation
        if is_large(relaxation, self._admm_settings):
            return self._settings.large_matrix_iterations
        iterations = self._settings.first_iterations + len(self._values)
        if len(relaxation.pairs):
            # Symmetry makes the iterations cheap, while the dual of a round costs as much as ever.
            iterations += relaxation.entries_per_orbit
        return min(iterations, self._settings.most_iterations)

    def _evaluate(self, iterate: Iterate) -> Dual | None:
        """Record an iterate, and return the feasible dual solution that it gives."""
        start = self._clock.elapsed()
        best_bound = self._bounds[-1] if self._bounds else inf
        dual = feasible_dual(self._pool, iterate.dual)
        if dual is not None:
            self._state.offer_dual(dual)
            self._choose_margin(dual)
            best_bound = min(best_bound, dual.value)
            if self._pacing is not None:
                self._pacing.record_dual(dual)
        self.iterate = iterate
        self._state.record_iterate(self._relaxation.to_entries(iterate.u))
        self._values.append(self._relaxation.value(iterate.u))
        self._bounds.append(best_bound)
        self._evaluation_seconds = self._clock.elapsed() - start
        return dual

    def _choose_margin(self, dual: Dual) -> None:
        """Choose how far above zero the solver is to keep the eigenvalues of its next dual.

        With pairs, raising negative eigenvalues afterwards costs much. The next dual is expected to
        fall short of being semidefinite as this one did, or by less if that is the trend.
        """
        if not len(self._relaxation.pairs):
            return
        shortfall = max(dual.shortfall + self._margin, _ROUNDING_ERROR)
        trend = min(shortfall / self._last_shortfall, 1)
        self._margin = shortfall * trend
        self._last_shortfall = shortfall

    # Separating.

    def _separate_if_due(self, iterate: Iterate, is_last_relaxation: bool) -> None:
        pacing = self._pacing
        if pacing is None:
            self._separate(iterate, is_last_relaxation)
        elif pacing.is_due():
            start = self._clock.elapsed()
            self._separate(iterate, is_last_relaxation)
            pacing.record_separation(self._state.last_matrix(), self._clock.elapsed() - start)
        else:
            pacing.record_pause()
            self._drop_slack_cuts(iterate)
            self._aim_at(iterate.residual / self._settings.residual_divisor)

    def _separate(self, iterate: Iterate, is_last_relaxation: bool) -> None:
        """Add violated cuts, drop slack ones, and choose how accurately to solve next."""
        settings = self._settings
        X = self._state.last_matrix()
        threshold = max(self._entry_error(iterate), settings.least_violation)
        request = self._separation_request(X, threshold)
        cuts = self._strategy.find(X, request, self._clock).cuts

        sizes = np.maximum(cuts.norms() / settings.facet_norm, 1)
        worst_violation = float((cuts.violations(X, request.height) / sizes).max(initial=0))
        is_nearly_feasible = worst_violation < settings.nearly_feasible * self._tolerance
        wants_proof = self._aims_at_level and is_last_relaxation and not self.is_solved()
        if wants_proof and is_nearly_feasible:
            cuts = Cuts.join([cuts, self._seek_feasible_point(iterate.u, cuts)])

        added = self._pool.add(cuts, iterate.u, self._most_cuts)
        if added:
            self._drop_slack_cuts(iterate)
            self._aim_at(worst_violation / settings.violation_divisor)
        else:
            self._aim_at(iterate.residual / settings.residual_divisor)

    def _drop_slack_cuts(self, iterate: Iterate) -> None:
        margin = self._settings.slack_in_errors * self._entry_error(iterate)
        self._pool.drop_slack(iterate.u, margin)

    def _entry_error(self, iterate: Iterate) -> float:
        """Return the solver's typical error in one variable."""
        return float(iterate.residual / self._relaxation.size**0.5)

    def _aim_at(self, accuracy: float) -> None:
        """Set the residual at which the solver may end the next round."""
        self._accuracy = max(accuracy, _ROUNDING_ERROR)

    def _seek_feasible_point(self, u: Floats, known_cuts: Cuts) -> Cuts:
        """Try to close the gap with a point of the level. Return new cuts against it.

        The point is u, moved as far towards a Slater point as the tolerance allows. If it cannot be
        told whether the point is feasible, separation gets more effort from now on.
        """
        least_value = self._state.best_dual.value - self._tolerance
        point = self._slater_point.mix(u, least_value, self._pool)
        if point is None:
            return Cuts.empty()
        X = self._relaxation.to_entries(point)
        request = self._separation_request(X, _ROUNDING_ERROR)
        if (known_cuts.violations(X, request.height) > request.threshold).any():
            return Cuts.empty()
        if not self._strategy.can_prove:
            self._separation_effort *= 2
            return Cuts.empty()

        cuts, is_complete = self._strategy.find_exhaustively(X, request, self._clock)
        if len(cuts):
            return cuts
        if is_complete:
            self._state.record_feasible_value(self._relaxation.value(point))
        else:
            self._separation_effort *= 2
        return cuts

    def _separation_request(self, X: Floats, threshold: float) -> SeparationRequest:
        effort = float(self._separation_effort)
        if self._pacing is not None:
            effort *= self._pacing.effort(self._strategy.budget)
        return SeparationRequest(
            most=self._settings.candidate_factor * self._most_cuts,
            threshold=threshold,
            height=self._relaxation.height(X),
            homogeneous=self._strategy.scaled,
            merge_equal=bool(self._relaxation.generators),
            effort=effort,
            hints=self._pool.cuts,
        )

    def _most_cuts_in_a_round(self) -> int:
        settings = self._settings
        by_vertices = settings.cuts_per_vertex * self._relaxation.n
        by_variables = settings.extra_cuts + settings.cuts_per_variable * self._relaxation.size_of_X
        return min(by_vertices, by_variables)

    # Terminating.

    def _check_termination(self, lifting: LiftingSchedule | None) -> Ending | None:
        """Return why the loop ends after this round, or None if it goes on."""
        if self._is_finished():
            return "solved"
        if self._clock.expired():
            return "solved" if self.is_solved() else "time_limit"
        if self.is_solved():
            return None  # The last digit is not settled yet.
        if lifting is not None and lifting.is_stage_over(self._values, self._bounds):
            return "needs_pairs"
        if self._has_stalled():
            return "stalled"
        return None

    def has_time_for_a_round(self) -> bool:
        """Tell whether another round can end before the time limit."""
        # The solver should get at least as long as the evaluation of its result takes.
        return not self._clock.expired(within=2 * self._evaluation_seconds)

    def _is_finished(self) -> bool:
        """Tell whether the level is solved, and the fourth decimal is settled or not worth more."""
        if not self.is_solved():
            return False
        if self._state.is_settled(self._values[-1], self._tolerance):
            return True
        rounds = len(self._values)
        if self._rounds_when_solved is None:
            self._rounds_when_solved = rounds
        allowed = self._settings.settling_factor * self._rounds_when_solved
        return rounds > allowed + self._settings.settling_rounds

    def _has_stalled(self) -> bool:
        return self._stall.has_stalled(
            self._bounds,
            best_bound=self._state.best_dual.value,
            tolerance=self._tolerance,
            effort=self._separation_effort,
            has_time_limit=self._clock.limit is not None,
            can_prove=self._strategy.can_prove
            and not is_large(self._relaxation, self._admm_settings),
        )
