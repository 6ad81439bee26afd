"""The loop of `tighten`: solve, check for termination, separate, add cuts, and repeat.

With SCS the early solves are rough, and the accuracy gets finer as the violations shrink. Only the
time limit, Ctrl-C or a failure ends the loop before a solve at the finest accuracy. With other
solvers every solve has that accuracy.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import cvxpy as cp
import numpy as np

from stab2.errors import InputError, SolverError, warn_caller
from stab2.models import backends, cvxpy_adapter
from stab2.models.tightening.incremental_solver import IncrementalSolver, Solved
from stab2.models.tightening.result import Ending, Round, Tightening
from stab2.models.tightening.settings import DEFAULT_SETTINGS, TightenSettings
from stab2.models.user_matrix import UserMatrix
from stab2.polytope.coordinates import dimension, to_matrix, to_vector
from stab2.polytope.forms import CUT
from stab2.runtime.arrays import Floats
from stab2.runtime.blas import one_blas_thread
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts
from stab2.separation.interface import SeparationResult
from stab2.separation.level_search import LevelSearch
from stab2.separation.pool import Pool
from stab2.separation.selection import most_useful


@dataclass(frozen=True)
class _CompletedSolve:
    """All that the result is made of. It is replaced in one step, so Ctrl-C finds it consistent."""

    solved: Solved
    cuts: Cuts
    duals: Floats
    history: tuple[Round, ...]


class Rounds:
    """The cutting-plane loop for one problem. ``tolerance`` and ``progress`` are the user's."""

    def __init__(
        self,
        matrix: UserMatrix,
        solver: IncrementalSolver,
        search: LevelSearch,
        clock: Clock,
        *,
        tolerance: float,
        progress: Callable[[Round], object] | None,
        settings: TightenSettings = DEFAULT_SETTINGS,
    ) -> None:
        self._matrix = matrix
        self._solver = solver
        self._search = search
        self._clock = clock
        self._tolerance = tolerance
        self._progress = progress
        self._settings = settings
        self._most_cuts = settings.extra_cuts + settings.cuts_per_row * matrix.n

        # The pool's variables are the upper triangle of X. Entries on edges are fixed at zero.
        size = dimension(matrix.n)
        variable_of = np.where(matrix.graph.adjacency, size, to_matrix(np.arange(size)))
        self._pool = Pool(variable_of, np.ones(size))

        # The last solution, with exact zeros on the edges.
        self._X = np.zeros((matrix.n, matrix.n))
        self._last: _CompletedSolve | None = None
        # No solve starts with fewer seconds left than this.
        self._seconds_needed = 0.0
        # The value of each round that added cuts, times the sign with which cuts make it rise.
        self._values: list[float] = []
        self._sign = 1 if isinstance(solver.base.objective, cp.Minimize) else -1

    def run(self, level: int, max_rounds: int | None) -> Tightening:
        """Run the loop, and return its last completed solve. Only the first one has to succeed."""
        try:
            status = self._loop(max_rounds)
        except KeyboardInterrupt:
            if self._last is None:
                raise
            status = "interrupted"
        except (SolverError, MemoryError) as error:
            if self._last is None:
                raise
            status = "failed"
            cause = str(error) or "memory ran out"
            warn_caller(f"{cause}; the result is the round before")
        if self._last is None:
            raise SolverError("the time limit ended before the first solve did: allow more time")
        return self._result(self._last, status, level)

    def _loop(self, max_rounds: int | None) -> Ending:
        """Run rounds, and return why they ended."""
        accuracy = self._allowed_accuracy(inf)
        while True:
            # 1. Solve.
            if not self._solve(accuracy):
                return "time_limit"

            # 2. Check for termination. Before the loop stops, it solves at the finest accuracy,
            # and separates once more: the level may turn out to be solved.
            reason_to_stop = self._reason_to_stop(max_rounds)
            finest = self._solver.finest(self._tolerance)
            required = finest if reason_to_stop else self._allowed_accuracy(accuracy)
            if accuracy > required:
                accuracy = required
                continue
            is_accurate = accuracy <= finest

            # 3. Separate.
            cuts, is_complete = self._separate(may_be_last=is_accurate)
            if self._clock.expired():
                return "time_limit"

            # 4. Add cuts. If there are none, X is final or has to be computed more accurately.
            if self._add_cuts(cuts):
                if reason_to_stop:
                    return reason_to_stop
                self._record_value()
                self._drop_slack_cuts(accuracy)
                accuracy = self._accuracy_after_new_cuts(accuracy)
            elif is_accurate:
                return self._status_without_cuts(is_complete)
            else:
                accuracy = self._allowed_accuracy(accuracy / self._settings.finer_than_before)

    # Solving.

    def _solve(self, accuracy: float) -> bool:
        """Solve with the pool's cuts and record the solution. Return False if time ran out."""
        clock = self._clock
        # A solver looks at its clock only now and then, and not at all while it sets itself up. So
        # a solve that cannot finish would overrun the time limit.
        if self._last is not None and clock.remaining() < self._seconds_needed:
            return False
        start = clock.elapsed()
        try:
            solved = self._solver.solve(self._pool, to_vector(self._X), accuracy, clock)
        except SolverError:
            if clock.expired():
                return False
            raise
        if solved.is_cut_short and clock.expired():
            return False
        if clock.limit is not None:
            most_unused = self._settings.most_unused_time_share * clock.limit
            self._seconds_needed = min(clock.elapsed() - start, most_unused)
        self._check_has_solution(solved)
        self._record_solution(solved)
        return True

    def _record_solution(self, solved: Solved) -> None:
        """Take over X and the multipliers, extend the history, and report the progress."""
        pool = self._pool
        solved.unpack()
        if len(pool.b):
            duals = solved.problem.constraints[-1].dual_value
            pool.multipliers = np.full(len(pool.b), np.nan if duals is None else duals)
        self._X = np.where(self._matrix.graph.adjacency, 0, self._matrix.value())

        entry = Round(
            seconds=self._clock.elapsed(),
            value=float(solved.problem.value),
            cuts=len(pool.b),
            accuracy=solved.accuracy,
        )
        self._last = _CompletedSolve(
            solved, pool.cuts, duals=pool.multipliers / pool.norms, history=(*self._history, entry)
        )
        # The form is checked before any cuts are added, and at the end. In between, X can look
        # like either form by chance.
        if not self._values:
            self._matrix.warn_of_form(self._solver.base)
        if self._progress:
            self._progress(entry)

    def _check_has_solution(self, solved: Solved) -> None:
        """Raise an error that names the cause, if the solver has returned no solution."""
        if cvxpy_adapter.has_solution(solved.status):
            return
        verdict = solved.status.replace("_", " ")
        if cvxpy_adapter.is_inaccurate(solved.status):
            raise SolverError(f"{solved.solver} gave up, with the status {verdict}")
        if self._last is not None:
            values = "±1" if self._matrix.form == CUT else "0/1"
            raise InputError(
                f"the problem becomes {verdict} with the cuts: its constraints allow no matrix of "
                f"{values} variables, or the form is mistaken"
            )
        # "Unbounded" only says that the dual is infeasible. The problem may be infeasible too.
        if "unbounded" in verdict and self._is_infeasible(solved.accuracy):
            verdict = "infeasible"
        if verdict == "unbounded":
            raise InputError(
                "the problem is unbounded: bound X, as X >> 0 with a bounded diagonal does"
            )
        if self._matrix.graph.m:
            raise InputError(f"the problem is {verdict} with X zero on the edges")
        raise InputError(f"the problem is {verdict}")

    def _is_infeasible(self, accuracy: float) -> bool:
        """Tell whether the constraints cannot be met, by a solve without the objective."""
        solver = self._solver.without_objective()
        solved = solver.solve(self._pool, to_vector(self._X), accuracy, self._clock)
        return solved.status == "infeasible"

    @property
    def _history(self) -> tuple[Round, ...]:
        return () if self._last is None else self._last.history

    # Termination.

    def _reason_to_stop(self, max_rounds: int | None) -> Ending | None:
        """Return why no more cuts should be added, or None if the loop may go on."""
        # A user who gives a time limit is ready to wait for it.
        if self._clock.limit is None:
            can_prove = self._search.strategy.can_prove
            if self._settings.stall_rule.has_stalled(self._values, can_prove):
                return "stalled"
        if len(self._values) == max_rounds:
            return "max_rounds"
        return None

    def _status_without_cuts(self, is_complete: bool) -> Ending:
        """Return the status after the search has found no cut for an accurate solution."""
        if not is_complete:
            return "stalled"
        if self._search.orbits is not None:
            return "orbits_solved"
        return "solved"

    # Cuts.

    def _separate(self, may_be_last: bool) -> SeparationResult:
        """Return cuts that X violates, and that are not in the pool."""
        pool = self._pool
        # The solver leaves its own rows violated a little. Violations up to that size are noise.
        noise = float(self._pool_depths().max(initial=0))
        request = self._search.request(
            wanted=self._settings.candidates_per_cut * self._most_cuts,
            threshold=max(self._tolerance, noise),
            hints=pool.cuts,
        )
        with one_blas_thread():
            return self._search.strategy.find_for_tighten(
                self._X,
                request,
                self._clock,
                wanted=self._most_cuts,
                keep=pool.new,
                may_be_last=may_be_last,
            )

    def _add_cuts(self, cuts: Cuts) -> int:
        """Add the most useful of the cuts to the pool, and return their number."""
        chosen = most_useful(cuts, self._X, self._most_cuts)
        return self._pool.add(chosen, to_vector(self._X), self._most_cuts)

    def _record_value(self) -> None:
        self._values.append(self._sign * self._history[-1].value)

    def _drop_slack_cuts(self, accuracy: float) -> None:
        """Drop cuts that have long been slack, unless the value has stopped improving."""
        rounds_since_best = len(self._values) - 1 - np.argmax(self._values)
        if rounds_since_best < self._settings.rounds_of_dropping:
            margin = self._settings.slack_in_accuracies * accuracy
            self._pool.drop_slack(to_vector(self._X), margin)

    def _pool_depths(self) -> Floats:
        """Return how far X lies beyond each row of the pool."""
        return self._pool.A @ to_vector(self._X) - self._pool.b

    # The accuracy.

    def _accuracy_after_new_cuts(self, accuracy: float) -> float:
        """Return an accuracy at which the solver takes notice of the new cuts."""
        depth = float(self._pool_depths().max())
        return self._allowed_accuracy(min(accuracy, depth / self._settings.finer_than_depth))

    def _allowed_accuracy(self, wanted: float) -> float:
        """Return the accuracy nearest to ``wanted`` that may be asked of the solver by now."""
        finest = self._solver.finest(self._tolerance)
        if not self._solver.can_be_rough:
            return finest
        return max(finest, min(wanted, self._roughest_accuracy()))

    def _roughest_accuracy(self) -> float:
        """Return the roughest accuracy that is allowed, which falls as the time limit nears."""
        if self._matrix.n <= self._settings.small_order:
            share_used = 1.0
        elif self._clock.limit is None:
            share_used = 0.0
        else:
            share_used = self._clock.elapsed() / self._clock.limit
        schedule = self._settings.roughest_accuracies
        return min(accuracy for share, accuracy in schedule if share_used >= share)

    # The result.

    def _result(self, last: _CompletedSolve, status: Ending, level: int) -> Tightening:
        solved = last.solved
        # A later solve that did not complete may have changed the values of the user's variables.
        solved.unpack()
        self._matrix.warn_of_form(self._solver.base)
        self._warn_if_inaccurate(solved)
        self._search.warn_of_unplaced()
        if solved.is_cut_short and status != "interrupted":
            status = "inaccurate"
        return Tightening(
            value=last.history[-1].value,
            problem=solved.problem,
            status=status,
            exhaustive=status == "solved",
            cuts=self._matrix.dual_cuts(last.cuts, last.duals),
            history=last.history,
            X=self._matrix.value(),
            nodes=self._matrix.graph.labels,
            level=level,
            solver=solved.solver,
            orbits=self._search.orbits,
        )

    def _warn_if_inaccurate(self, solved: Solved) -> None:
        acceptable = max(self._settings.warning_accuracy, self._solver.finest(self._tolerance))
        if solved.is_cut_short:
            warn_caller(f"{solved.solver} stopped short of the optimum, so the value is no bound")
        elif solved.accuracy > acceptable:
            warn_caller(
                f"the last solve was a rough one, to {solved.accuracy:.0e}, so the value can be "
                "off in its third digit, either way: allow more time, or solve .problem"
            )
        else:
            # This warns if the solver has stalled far from the optimum.
            backends.optimal_value(solved.problem, solved.solver)
