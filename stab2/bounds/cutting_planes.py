"""The loop: solve, separate, drop slack rows, and go on from the last iterate."""

from math import ceil

import numpy as np

from stab2.bounds.findings import Findings
from stab2.bounds.interior import Interior
from stab2.bounds.result import Status
from stab2.errors import SolverError, warn_caller
from stab2.runtime.arrays import Floats
from stab2.separation.cuts import Cuts
from stab2.separation.interface import Goal, find_with
from stab2.separation.plan import Plan
from stab2.solver.dual import feasible_dual
from stab2.solver.interface import Iterate, Solver
from stab2.solver.pool import RelaxationPool

# Rounds start short, while the cuts change fast, and grow by an iteration each.
_FIRST_ITERATIONS, _MOST_ITERATIONS = 40, 200
# A round adds no more cuts than either allows, beside a few: more only slow the next iterations.
_CUTS_PER_VERTEX, _CUTS_PER_VARIABLE, _FEW_CUTS = 10, 2, 20
_SURPLUS = 2  # The pool turns down the cuts that it has, and the shallow ones.
# The residual to reach: at first, as a part of the worst violation, and of the last if none is cut.
_FIRST_ACCURACY, _FINER_THAN_VIOLATION, _FINER_THAN_RESIDUAL = 1e-2, 10, 30
_LEAST_NOISE, _ROUNDING_ERROR = 1e-10, 1e-12  # Smaller violations are those of floating point.
_SLACK_IN_NOISE = 30  # A row with less slack may be tight at the optimum.
_NEARLY_FEASIBLE = 10  # Above so many tolerances of violation, no mixture is feasible.
_ROUNDS_PER_ROUNDING = 32  # Stable sets are sought after rounds 2^k, and then at this pace.
# The loop aims this far inside the tolerance and accepts a hair more, since both ends are rounded.
_AIM, _ACCEPTED, _RELATIVE_PRECISION = 0.99, 1.001, 1e-10
# Polishing settles the last printed digit. It ends at these parts of the tolerance: above a stable
# set, in doubt with the digit settled, in doubt anyway; or after so many more rounds.
_PRINTED_STEP, _AT_ALPHA, _SETTLED, _EXACT_ENOUGH = 1e-4, 10, 4, 300
_POLISHING_FACTOR, _POLISHING_ROUNDS = 1.25, 3
# A search that finds nothing is repeated with twice the effort, up to this multiple.
_MOST_EFFORT, _MOST_EFFORT_WITH_A_LIMIT = 64, 512
# Rounds before a run without a time limit may be called stalled. If the level can still be
# solved, it gets more, and has stalled only when it gains no more than this part of the tolerance.
_PATIENCE, _PATIENCE_FOR_A_PROOF, _VAIN = 60, 300, 100


class CuttingPlanes:
    """Improves the findings until the level is solved to ``tolerance``, or the run must end."""

    def __init__(
        self, pool: RelaxationPool, solver: Solver, plan: Plan, findings: Findings, tolerance: float
    ) -> None:
        self._pool, self._solver, self._plan = pool, solver, plan
        self._findings, self._clock = findings, findings.clock
        self._relaxation = relaxation = pool.relaxation
        unit = findings.instance.unit
        self._tolerance = max(_AIM * tolerance / max(unit, 1), _RELATIVE_PRECISION * relaxation.n)
        self._interior = Interior(relaxation, findings.random)
        self._most = min(
            _CUTS_PER_VERTEX * relaxation.n, _FEW_CUTS + _CUTS_PER_VARIABLE * relaxation.size
        )
        self._accuracy = _FIRST_ACCURACY
        self._effort = 1
        self._solved_at: int | None = None
        self._values: list[float] = []
        self._duals: list[float] = []

    def run(self, stop_at_alpha: bool) -> Status:
        """Run rounds, and return why they ended. A failure costs nothing that is already found."""
        try:
            return self._run_rounds(stop_at_alpha)
        except (SolverError, MemoryError, np.linalg.LinAlgError) as error:
            if not self._duals:
                raise
            cause = "memory ran out" if isinstance(error, MemoryError) else error
            warn_caller(f"{cause}; the bound is that of the {len(self._duals)} round(s) before")
            return "solved" if self._is_solved() else "failed"

    def _run_rounds(self, stop_at_alpha: bool) -> Status:
        findings = self._findings
        while not self._clock.expired():
            rounds = len(findings.history)
            iterations = min(_FIRST_ITERATIONS + rounds, _MOST_ITERATIONS)
            iterate = self._solver.run(iterations, self._accuracy, self._clock)
            if iterate is None:
                break
            self._absorb(iterate)
            if stop_at_alpha and findings.determine_alpha():
                return "solved" if self._is_solved() else "alpha"
            if self._is_polished() or self._clock.expired():
                break
            self._cut(iterate)
            if self._is_polished() or self._clock.expired():
                break
            if self._has_stalled() and not self._is_solved():
                return "stalled"
        return "solved" if self._is_solved() else "time_limit"

    def _absorb(self, iterate: Iterate) -> None:
        findings = self._findings
        dual = feasible_dual(self._pool, iterate.dual)
        if dual is not None and dual.value < findings.dual.value:
            findings.dual = dual
        self._duals.append(findings.dual.value)
        findings.X = self._relaxation.to_entries(iterate.u)
        self._values.append(self._relaxation.value(iterate.u))
        rounds = len(findings.history)
        is_due = rounds & (rounds - 1) == 0 or rounds % _ROUNDS_PER_ROUNDING == 0
        if is_due and not findings.determine_alpha():
            findings.stable.round(findings.X)
        findings.end_round(len(self._pool.cuts))

    def _cut(self, iterate: Iterate) -> None:
        """Bring the pool up to date, and choose how accurately to solve next."""
        X, pool = self._findings.X, self._pool
        noise = iterate.residual / self._relaxation.size**0.5
        goal = self._goal(X, max(noise, _LEAST_NOISE))
        cuts = self._plan.find(X, goal, self._clock).cuts
        worst = float(cuts.violations(X, goal.height).max(initial=0))
        if not self._is_solved() and worst < _NEARLY_FEASIBLE * self._tolerance:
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
        point = self._interior.mix(u, findings.dual.value - self._tolerance, self._pool)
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

    def _goal(self, X: Floats, threshold: float) -> Goal:
        height, symmetric = self._relaxation.height(X), bool(self._relaxation.generators)
        kind = height, self._plan.scaled, symmetric
        return Goal(_SURPLUS * self._most, threshold, *kind, self._effort, self._pool.cuts)

    def _is_solved(self) -> bool:
        findings = self._findings
        return findings.dual.value - findings.feasible_value <= self._tolerance * _ACCEPTED

    def _is_polished(self) -> bool:
        """Return whether the level is solved, and more rounds would not change four decimals."""
        if not self._is_solved():
            return False
        findings, rounds = self._findings, len(self._values)
        self._solved_at = self._solved_at or rounds
        upper, estimate = findings.dual.value, max(self._values[-1], findings.feasible_value)
        doubt = upper - estimate
        step = _PRINTED_STEP / findings.instance.unit
        is_settled = ceil(upper / step) == ceil((upper - 2 * abs(doubt)) / step)
        is_settled |= upper - findings.stable.value < self._tolerance / _AT_ALPHA
        return (
            (is_settled and doubt < self._tolerance / _SETTLED)
            or abs(doubt) < self._tolerance / _EXACT_ENOUGH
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
        if self._plan.can_prove:
            return len(duals) > _PATIENCE_FOR_A_PROOF and gain < self._tolerance / _VAIN
        return gain < self._tolerance * self._findings.dual.value
