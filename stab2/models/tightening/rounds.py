"""The loop of `tighten`: solve, separate, add, drop slack rows, and repeat."""

from collections.abc import Callable
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from stab2.errors import InputError, SolverError, warn_caller
from stab2.models import backends
from stab2.models.tightening.incremental_solver import IncrementalSolver, Solved
from stab2.models.tightening.result import Ending, Round, Tightening
from stab2.models.user_matrix import UserMatrix
from stab2.polytope.coordinates import dimension, to_matrix, to_vector
from stab2.polytope.forms import CUT
from stab2.runtime.arrays import Floats
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts
from stab2.separation.interface import SeparationResult
from stab2.separation.level_search import LevelSearch
from stab2.separation.pool import Pool
from stab2.separation.selection import most_useful

_CUTS_PER_ROW, _FEW_CUTS = 8, 50  # A round adds so many: more only slow the solver.
_SURPLUS = 2  # The searches are asked for more, to choose from.
_SCARCE = 0.1  # With less than this share of the cuts wanted, local search may be missing some.
# SCS is asked for a part of the worst violation, or of its last accuracy if nothing is violated.
_FINER_THAN_VIOLATION, _FINER_THAN_BEFORE = 20, 10
# A value at the first accuracy can be off in its third digit. So the roughest that is allowed falls
# as these shares of a time limit pass, and small matrices, whose solves are cheap, get the last.
_ROUGHEST = ((0.0, 1e-3), (0.6, 1e-4), (0.8, 1e-5))
_SMALL = 25
_SHARE_LEFT = 0.05  # So much of a time limit is given up if it is less than the last solve took.
_SLACK_IN_ACCURACY = 10  # A row with less slack may be tight at the optimum.
_ROUNDS_OF_DROPPING = 3  # After so many without a gain no row is dropped, lest the loop cycle.
# Without a time limit, a loop has stalled if so many rounds bring this share of all its gain. One
# that can prove its level gets more of them.
_PATIENCE, _PATIENCE_FOR_A_PROOF, _VAIN = 10, 200, 1e-3


@dataclass(frozen=True)
class _State:
    """A completed round. It is replaced in one step, so Ctrl-C always finds a whole one."""

    solved: Solved
    cuts: Cuts
    duals: Floats
    history: tuple[Round, ...]


class Rounds:
    """Tightens one problem."""

    def __init__(
        self,
        matrix: UserMatrix,
        resolver: IncrementalSolver,
        search: LevelSearch,
        clock: Clock,
        tolerance: float,
        progress: Callable[[Round], object] | None,
    ) -> None:
        self._matrix, self._resolver, self._search, self._clock = matrix, resolver, search, clock
        self._tolerance, self._progress = tolerance, progress
        size = dimension(matrix.n)
        variables = np.where(matrix.graph.adjacency, size, to_matrix(np.arange(size)))
        self._pool = Pool(variables, np.ones(size))
        self._X = np.zeros((matrix.n, matrix.n))
        self._most = _FEW_CUTS + _CUTS_PER_ROW * matrix.n
        self._sign = 1 if isinstance(resolver.base.objective, cp.Minimize) else -1
        self._state: _State | None = None
        self._too_little = 0.0
        # The value, with the sign that makes it rise, each time that cuts were added.
        self._values: list[float] = []

    def run(self, level: int, max_rounds: int | None) -> Tightening:
        """Return the last completed round. Only the first one has to succeed."""
        try:
            status = self._loop(max_rounds)
        except (KeyboardInterrupt, SolverError, MemoryError) as error:
            if self._state is None:
                raise
            status = "interrupted" if isinstance(error, KeyboardInterrupt) else "failed"
            if status == "failed":
                warn_caller(f"{str(error) or 'memory ran out'}; the result is the round before")
        if (state := self._state) is None:
            raise SolverError("the time limit ended before the first solve did: allow more time")
        solved = state.solved
        solved.unpack()
        self._matrix.warn_of_form(self._resolver.base)
        if solved.is_cut_short:
            warn_caller(f"{solved.solver} stopped short of the optimum, so the value is no bound")
            status = status if status == "interrupted" else "inaccurate"
        elif solved.accuracy > max(_ROUGHEST[1][1], self._resolver.finest(self._tolerance)):
            warn_caller(
                f"the last solve was a rough one, to {solved.accuracy:.0e}, so the value can be "
                "off in its third digit, either way: allow more time, or solve .problem"
            )
        else:
            backends.optimal_value(solved.problem, solved.solver)  # warns of a bad stall
        return Tightening(
            value=state.history[-1].value,
            problem=solved.problem,
            status=status,
            exhaustive=status == "solved",
            cuts=self._matrix.dual_cuts(state.cuts, state.duals),
            history=state.history,
            X=self._matrix.value(),
            nodes=self._matrix.graph.labels,
            level=level,
            solver=solved.solver,
            orbits=self._search.orbits,
        )

    def _loop(self, max_rounds: int | None) -> Ending:
        pool, accuracy = self._pool, self._allowed(np.inf)
        while self._solve(accuracy):
            finest = self._allowed(0)
            ending: Ending | None = "max_rounds" if len(self._values) == max_rounds else None
            ending = "stalled" if self._has_stalled() else ending
            if accuracy > (wanted := finest if ending else self._allowed(accuracy)):
                accuracy = wanted
                continue
            cuts, is_complete = self._separate(is_last=accuracy <= finest)
            if self._clock.expired():
                break
            u = to_vector(self._X)
            if not pool.add(most_useful(cuts, self._X, self._most), u, self._most):
                if accuracy <= finest and not is_complete:
                    return "stalled"
                if accuracy <= finest:
                    return "solved" if self._search.orbits is None else "orbits_solved"
                accuracy = self._allowed(accuracy / _FINER_THAN_BEFORE)
                continue
            if ending:
                return ending
            self._values.append(self._sign * self._history[-1].value)
            if len(self._values) - np.argmax(self._values) <= _ROUNDS_OF_DROPPING:
                pool.drop_slack(u, _SLACK_IN_ACCURACY * accuracy)
            depth = float((pool.A @ u - pool.b).max())
            accuracy = self._allowed(min(accuracy, depth / _FINER_THAN_VIOLATION))
        return "time_limit"

    @property
    def _history(self) -> tuple[Round, ...]:
        return self._state.history if self._state else ()

    def _allowed(self, accuracy: float) -> float:
        """Return the nearest accuracy that may be asked for by now."""
        finest, clock = self._resolver.finest(self._tolerance), self._clock
        if not self._resolver.can_be_rough:
            return finest
        used = 1 if self._matrix.n <= _SMALL else clock.elapsed() / (clock.limit or np.inf)
        return max(finest, min(accuracy, *(rough for share, rough in _ROUGHEST if used >= share)))

    def _solve(self, accuracy: float) -> bool:
        """Complete a round, and return whether there was the time for it."""
        pool, clock, matrix = self._pool, self._clock, self._matrix
        # A solver looks at its clock only now and then, and not while it sets itself up.
        if self._state and clock.remaining() < self._too_little:
            return False
        start = clock.elapsed()
        try:
            solved = self._resolver.solve(pool, to_vector(self._X), accuracy, clock)
        except SolverError:
            if clock.expired():
                return False
            raise
        if solved.is_cut_short and clock.expired():
            return False
        self._too_little = min(clock.elapsed() - start, _SHARE_LEFT * (clock.limit or 0))
        self._refuse_unless_finite(solved)
        solved.unpack()
        if len(pool.b):
            duals = solved.problem.constraints[-1].dual_value
            pool.multipliers = np.full(len(pool.b), np.nan if duals is None else duals)
        self._X = np.where(matrix.graph.adjacency, 0, matrix.value())
        entry = Round(clock.elapsed(), float(solved.problem.value), len(pool.b), solved.accuracy)
        self._state = _State(
            solved, pool.cuts, pool.multipliers / pool.norms, (*self._history, entry)
        )
        if not self._values:  # With only some of its cuts, X can look like any form by chance.
            matrix.warn_of_form(self._resolver.base)
        if self._progress:
            self._progress(entry)
        return True

    def _refuse_unless_finite(self, solved: Solved) -> None:
        if solved.status in cp.settings.SOLUTION_PRESENT:
            return
        finding = solved.status.replace("_", " ")
        if solved.status in cp.settings.INACCURATE:
            raise SolverError(f"{solved.solver} gave up, with the status {finding}")
        if self._state:
            raise InputError(
                f"the problem becomes {finding} with the cuts: its constraints allow no matrix of "
                f"{'±1' if self._matrix.form == CUT else '0/1'} variables, or the form is mistaken"
            )
        if "unbounded" in finding:
            # That only says that the dual is infeasible, and the problem may be so too.
            question = self._pool, to_vector(self._X), solved.accuracy, self._clock
            if self._resolver.without_objective().solve(*question).status == "infeasible":
                finding = "infeasible"
        hint = " with X zero on the edges" if self._matrix.graph.m else ""
        hint = (
            ": bound X, as X >> 0 with a bounded diagonal does" if finding == "unbounded" else hint
        )
        raise InputError(f"the problem is {finding}{hint}")

    def _separate(self, is_last: bool) -> SeparationResult:
        """Search with more effort the less is found. What the solver leaves violated is noise."""
        search, pool, clock = self._search, self._pool, self._clock
        noise = float((pool.A @ to_vector(self._X) - pool.b).max(initial=0))
        question = self._X, _SURPLUS * self._most, max(self._tolerance, noise)
        cuts = pool.new(search.facets(*question, clock))
        if not search.is_listed and not len(cuts):
            cuts = pool.new(search.guesses(*question, pool.cuts, clock))
        is_cheap = search.is_listed and search.is_affordable and len(cuts) < _SCARCE * self._most
        if is_cheap or (is_last and not len(cuts) and search.plan.can_prove):
            others, is_complete = search.everything(*question, clock)
            return SeparationResult(pool.new(Cuts.join([cuts, others])), is_complete)
        return SeparationResult(cuts, is_complete=False)

    def _has_stalled(self) -> bool:
        values = self._values
        patience = _PATIENCE_FOR_A_PROOF if self._search.plan.can_prove else _PATIENCE
        if self._clock.limit is not None or len(values) <= patience:
            return False
        return values[-1] - values[-1 - patience] <= _VAIN * abs(values[-1] - values[0])
