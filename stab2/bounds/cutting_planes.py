"""The loop: solve, separate, drop slack rows, and go on from the last iterate."""

from collections.abc import Callable, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from stab2.bounds.result import Status
from stab2.bounds.slater_point import SlaterPoint
from stab2.bounds.state import BoundState
from stab2.polytope.forms import CUT
from stab2.runtime.arrays import Floats
from stab2.runtime.blas import seconds_for
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts
from stab2.separation.interface import SeparationRequest, find_with
from stab2.separation.strategy import SeparationStrategy
from stab2.solver.admm import is_large
from stab2.solver.dual import Dual, feasible_dual
from stab2.solver.interface import Iterate, IterationBudget, Solver
from stab2.solver.interior_point import polish_dual, seconds_for_a_step
from stab2.solver.pool import RelaxationPool

# Rounds start short, while the cuts change fast, and grow by an iteration each.
_FIRST_ITERATIONS, _MOST_ITERATIONS = 40, 200
_DEAR_ITERATIONS = 20  # They cost several times what the rest of a round does.
# A round adds no more cuts than either allows, beside a few: more only slow the next iterations.
_CUTS_PER_VERTEX, _CUTS_PER_VARIABLE, _FEW_CUTS = 10, 2, 20
_SURPLUS = 2  # The pool turns down the cuts that it has, and the shallow ones.
# The residual to reach: at first, as a part of the worst violation, and of the last if none is cut.
_FIRST_ACCURACY, _FINER_THAN_VIOLATION, _FINER_THAN_RESIDUAL = 1e-2, 10, 30
_NORM_OF_A_FACET = 10  # A projection's cut may have any scale, so its violation counts at this one.
_LEAST_NOISE, _ROUNDING_ERROR = 1e-10, 1e-12  # Smaller violations are those of floating point.
_SLACK_IN_NOISE = 30  # A row with less slack may be tight at the optimum.
_NEARLY_FEASIBLE = 10  # Above so many tolerances of violation, no mixture is feasible.
_ROUNDS_PER_ROUNDING = 32  # Solutions are sought after rounds 2^k, and then at this pace.
_ACCEPTED = 1.001  # A hair more than the tolerance will do, since both ends are rounded.
_POLISHING_FACTOR, _POLISHING_ROUNDS = 1.25, 3  # At most so many rounds settle the last digit.
# An eigendecomposition with all that goes with it, in operations: for n³, and for n².
_EIGEN_CUBIC, _EIGEN_SQUARE = 12, 4000
_EIGEN_TO_BEGIN = 4  # Setting up, the first iterations and their dual cost so many.
# Sharpening takes about so many Newton steps, to come within this share of the gap. Before the end
# it is tried at this pace, and only where it could determine the optimum.
_STEPS_TO_SHARPEN, _SHARP_ENOUGH, _ROUNDS_PER_SHARPENING = 12, 1e-3, 3
# A search that finds nothing is repeated with twice the effort, up to this multiple.
_MOST_EFFORT, _MOST_EFFORT_WITH_A_LIMIT = 64, 512
# Rounds before a run without a time limit may be called stalled. If the level can still be
# solved, it gets more, and has stalled only when it gains no more than this part of the tolerance.
_PATIENCE, _PATIENCE_FOR_A_PROOF, _VAIN = 60, 300, 100

# Says from the last iterate's value, and the best bound after each round, whether the rounds end.
Until = Callable[[float, Sequence[float]], bool]


class RoundSize(NamedTuple):
    """The iterations of the first round, and the most cuts that a round adds for each vertex."""

    first_iterations: int
    cuts_per_vertex: int


USUAL_SIZE = RoundSize(_FIRST_ITERATIONS, _CUTS_PER_VERTEX)


def seconds_to_begin(n: int) -> float:
    """Estimate the time until a first bound."""
    return _EIGEN_TO_BEGIN * _seconds_for_eigenvectors(n)


def _seconds_for_eigenvectors(n: int) -> float:
    return seconds_for(n * n * (_EIGEN_CUBIC * n + _EIGEN_SQUARE))


class CuttingPlanes:
    """Improves the findings until the level is solved to ``tolerance``, or the run must end.

    Attributes
    ----------
    iterate : Iterate or None
        That of the last round.
    """

    def __init__(
        self,
        pool: RelaxationPool,
        solver: Solver,
        plan: SeparationStrategy,
        findings: BoundState,
        tolerance: float,
        clock: Clock,
        size: RoundSize = USUAL_SIZE,
    ) -> None:
        self._size = size
        self._pool, self._solver, self._plan = pool, solver, plan
        self._findings, self._tolerance, self._clock = findings, tolerance, clock
        self._relaxation = relaxation = pool.relaxation
        self._seconds_to_absorb = _seconds_for_eigenvectors(relaxation.order)
        self._interior = SlaterPoint(relaxation, findings.random)
        self._most = min(
            size.cuts_per_vertex * relaxation.n,
            _FEW_CUTS + _CUTS_PER_VARIABLE * relaxation.size_of_X,
        )
        self._accuracy = _FIRST_ACCURACY
        self._effort = 1
        self._margin, self._shortfall = 0.0, inf
        self.iterate: Iterate | None = None
        self._solved_at: int | None = None
        self._values: list[float] = []
        self._duals: list[float] = []
        self._own_best = inf  # A cover, or the start, may be better for long.

        # A max-cut's last dual is worth improving, so time is kept for that.
        steps = _STEPS_TO_SHARPEN * (relaxation.form == CUT)
        self._seconds_to_sharpen = steps * seconds_for_a_step(relaxation.n, relaxation.n)
        self._dull: Dual | None = None  # the last dual, until it is sharpened

    def run(self, stop_at_optimum: bool, until: Until | None = None) -> Status | None:
        """Run rounds, and return why they ended, or None if ``until`` said so.

        With ``until``, this relaxation is not the last, so reaching its value solves nothing.
        """
        with self._clock.keeping(min(self._seconds_to_sharpen, self._clock.remaining() / 4)):
            status = self._run_rounds(stop_at_optimum, until)
        if status in ("time_limit", "stalled"):
            self._sharpen()
        return status

    def _run_rounds(self, stop_at_optimum: bool, until: Until | None) -> Status | None:
        clock = self._clock
        while not clock.expired(within=2 * self._seconds_to_absorb):
            stint = IterationBudget(self._iterations(), self._accuracy, self._margin)
            with clock.keeping(self._seconds_to_absorb):
                iterate = self._solver.run(stint, clock)
            if iterate is None:
                break
            X = self._absorb(iterate)
            if stop_at_optimum and self._findings.determine_optimum():
                return "solved" if self._is_solved() else "alpha"
            if self._is_polished() or clock.expired(within=2 * self._seconds_to_absorb):
                break
            self._cut(iterate, X, is_last=until is None)
            if self._is_polished() or clock.expired():
                break
            if until is not None and not self._is_solved() and until(self._values[-1], self._duals):
                return None
            if self._has_stalled() and not self._is_solved():
                return "stalled"
        return "solved" if self._is_solved() else "time_limit"

    def _iterations(self) -> int:
        relaxation = self._relaxation
        if is_large(relaxation):
            return _DEAR_ITERATIONS
        # A group makes the iterations cheap, and leaves a round's dual as dear as the whole matrix.
        merged = relaxation.entries_per_orbit if len(relaxation.pairs) else 0
        return min(self._size.first_iterations + merged + len(self._duals), _MOST_ITERATIONS)

    def _absorb(self, iterate: Iterate) -> Floats:
        findings, start, rounds = self._findings, self._clock.elapsed(), len(self._duals)
        if (dual := feasible_dual(self._pool, iterate.dual)) is not None:
            findings.offer(dual)
            self._own_best, self._dull = min(self._own_best, dual.value), dual
            self._choose_margin(dual)
        self.iterate = iterate
        self._duals.append(self._own_best)
        findings.X = X = self._relaxation.to_entries(iterate.u)
        self._values.append(self._relaxation.value(iterate.u))
        is_due = rounds & (rounds - 1) == 0 or rounds % _ROUNDS_PER_ROUNDING == 0
        if is_due and not findings.determine_optimum():
            findings.solution.round(X)
        self._seconds_to_absorb = self._clock.elapsed() - start
        may_decide = self._values[-1] < findings.decisive < findings.best.value
        if may_decide and len(self._duals) % _ROUNDS_PER_SHARPENING == 0:
            self._sharpen()
        findings.end_round(len(self._pool.cuts))
        return X

    def _choose_margin(self, dual: Dual) -> None:
        """Expect the next dual to fall short as this one did, or less if that is the trend."""
        if len(self._relaxation.pairs):
            shortfall = max(dual.shortfall + self._margin, _ROUNDING_ERROR)
            self._margin = shortfall * min(shortfall / self._shortfall, 1)
            self._shortfall = shortfall

    def _sharpen(self) -> None:
        """Improve a max-cut's last dual."""
        findings, dual, self._dull = self._findings, self._dull, None
        if dual is not None and self._relaxation.form == CUT:
            accuracy = max(_SHARP_ENOUGH * (dual.value - findings.solution.value), self._tolerance)
            findings.offer(polish_dual(dual, accuracy, self._clock))

    def _cut(self, iterate: Iterate, X: Floats, is_last: bool) -> None:
        """Bring the pool up to date, and choose how accurately to solve next."""
        pool = self._pool
        noise = iterate.residual / self._relaxation.size**0.5
        goal = self._goal(X, max(noise, _LEAST_NOISE))
        cuts = self._plan.find(X, goal, self._clock).cuts
        sizes = np.maximum(cuts.norms() / _NORM_OF_A_FACET, 1)
        worst = float((cuts.violations(X, goal.height) / sizes).max(initial=0))
        if is_last and not self._is_solved() and worst < _NEARLY_FEASIBLE * self._tolerance:
            cuts = Cuts.join([cuts, self._try_to_finish(iterate.u, cuts)])
        added = pool.add(cuts, iterate.u, self._most)
        if added:
            pool.drop_slack(iterate.u, _SLACK_IN_NOISE * noise)
        wanted = worst / _FINER_THAN_VIOLATION if added else iterate.residual / _FINER_THAN_RESIDUAL
        self._accuracy = max(wanted, _ROUNDING_ERROR)

    def _try_to_finish(self, u: Floats, known: Cuts) -> Cuts:
        """Look for a point that meets the whole level and closes the gap. Return cuts in its way.

        The point is u, moved as far towards an interior point as the tolerance allows.
        """
        relaxation, findings = self._relaxation, self._findings
        point = self._interior.mix(u, findings.best.value - self._tolerance, self._pool)
        if point is None:
            return Cuts.join()
        X = relaxation.to_entries(point)
        goal = self._goal(X, _ROUNDING_ERROR)
        if (known.violations(X, goal.height) > goal.threshold).any():
            return Cuts.join()
        if not self._plan.can_prove:
            self._effort *= 2
            return Cuts.join()
        cuts, is_complete = find_with(self._plan.exhaustive, X, goal, self._clock)
        if is_complete and not len(cuts):
            findings.proved = relaxation.value(point)
        elif not len(cuts):
            self._effort *= 2
        return cuts

    def _goal(self, X: Floats, threshold: float) -> SeparationRequest:
        height, symmetric = self._relaxation.height(X), bool(self._relaxation.generators)
        kind = height, self._plan.scaled, symmetric
        return SeparationRequest(
            _SURPLUS * self._most, threshold, *kind, self._effort, self._pool.cuts
        )

    def _is_solved(self) -> bool:
        return self._findings.gap <= self._tolerance * _ACCEPTED

    def _is_polished(self) -> bool:
        """Return whether the level is solved, and more rounds would not change four decimals."""
        if not self._is_solved():
            return False
        rounds = len(self._values)
        self._solved_at = self._solved_at or rounds
        return (
            self._findings.is_settled(self._values[-1], self._tolerance)
            or rounds > _POLISHING_FACTOR * self._solved_at + _POLISHING_ROUNDS
        )

    def _has_stalled(self) -> bool:
        """Return whether harder searches find nothing, or the later half of the rounds was vain."""
        if self._effort > (
            _MOST_EFFORT if self._clock.limit is None else _MOST_EFFORT_WITH_A_LIMIT
        ):
            return True
        duals = self._duals
        if self._clock.limit is not None or len(duals) < _PATIENCE:
            return False
        gain = duals[len(duals) // 2] - duals[-1]
        if self._plan.can_prove and not is_large(self._relaxation):
            return len(duals) > _PATIENCE_FOR_A_PROOF and gain < self._tolerance / _VAIN
        return gain < self._tolerance * self._findings.best.value
