"""The cutting planes on one subproblem, and the exact bound that they have reached."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from math import ceil, log2

import numpy as np

from stab2.bounds.clique_cover import CliqueCover
from stab2.bounds.cutting_planes import RoundSize
from stab2.bounds.lifting.schedule import LiftingSchedule
from stab2.bounds.methods import Settings, best_level, check_memory_for_component, improve
from stab2.bounds.state import BoundState
from stab2.graphs.problem import MAXCUT, STABLE
from stab2.models.hierarchies import HIERARCHIES
from stab2.proofs.certificate import Certificate
from stab2.proofs.certify import ComponentProof, certify, certify_cover, seconds_to_certify
from stab2.proofs.leaves import as_line, leaf_of
from stab2.runtime.arrays import Flags
from stab2.runtime.clock import Clock
from stab2.runtime.deadline import now
from stab2.search.branching import branching_rule
from stab2.search.patience import TailingOff
from stab2.search.task import NodeResult, NodeTask
from stab2.search.warm_start import WarmStart
from stab2.solver.dual import Dual
from stab2.solver.instance import Instance

_RESOLUTION = 1e-5  # The solver does not tell values apart that are closer, relative to their size.
_LEAST_MARGIN = 1e-4  # This share of the resolution far exceeds any rounding error.
_MOST_BITS = 36  # Where a leaf needs more, it gets all that there are.
# A small max-cut gains more from new cuts than from long rounds.
_SMALL_CUT, _VERTICES_PER_ITERATION, _FEWEST_ITERATIONS, _CUTS_PER_VERTEX = 320, 8, 10, 30


class NodeSolver:
    """Bounds a subproblem until that closes it or gets slow. Its `outcome` is always valid."""

    def __init__(self, job: NodeTask) -> None:
        self._job, self._start = job, now()
        self._subproblem = subproblem = job.subproblem
        self._problem = problem = subproblem.as_problem()
        instance = Instance(problem.kind, problem.graph.edges, problem.terms, [0] * problem.n, [])
        self._settings = _settings(instance, job.pairs)
        check_memory_for_component(instance, self._settings, autosaves=False)
        random = np.random.default_rng(job.seed)
        self._findings = findings = BoundState(instance, problem.kind != MAXCUT, random)
        rival = subproblem.rounded(job.need) / subproblem.shrinking
        findings.rival = (rival - instance.offset) / instance.unit
        findings.room = subproblem.step / subproblem.shrinking / instance.unit
        self._tolerance = _RESOLUTION * max(abs(findings.solution.value), 1)

    def run(self, clock: Clock, watch: Callable[["NodeSolver"], None] | None) -> NodeResult:
        """Return the last outcome. ``watch`` sees the attempt at first, and after each round."""
        job, findings, subproblem = self._job, self._findings, self._subproblem
        if watch is not None:
            findings.end_round = lambda _: watch(self)
            watch(self)
        is_cut_short = not findings.determine_optimum() and not self._improve(clock)
        findings.end_round = lambda _: None  # The cycle would keep the matrices alive.
        outcome = self.outcome()
        assert outcome.bound is not None
        x = np.isin(np.arange(subproblem.n), outcome.chosen)
        if job.pairs or outcome.bound <= max(job.need, subproblem.value(x)):
            return outcome
        if is_cut_short:
            return outcome._replace(is_cut_short=True)
        rule = branching_rule(subproblem, findings.X, findings.symmetries)
        return outcome._replace(rule=rule, legacy=self._legacy(x))

    def has_lasted(self, seconds: float) -> bool:
        """Return whether it has been running for so long."""
        return now() - self._start > seconds

    def estimates(self) -> tuple[int, int]:
        """Return the solution's exact value, and the bound as floating point has it."""
        findings, subproblem = self._findings, self._subproblem
        # A bound that is tight must not be rounded down for lying a hair too low.
        margin = max(min(self._tolerance, findings.room / 100), self._tolerance * _LEAST_MARGIN)
        upper = self._gain(findings.best.value + margin)
        return subproblem.value(self._solution()), subproblem.rounded(upper)

    def outcome(self) -> NodeResult:
        """Return the best solution and the best bound so far, exactly."""
        subproblem = self._subproblem
        certificate = self._proof()
        bound = subproblem.rounded(certificate.bound * subproblem.shrinking)
        leaf = leaf_of(certificate, subproblem.shrinking * subproblem.unit, bound * subproblem.unit)
        return NodeResult(np.flatnonzero(self._solution()).tolist(), bound, as_line(leaf))

    def _solution(self) -> Flags:
        best = self._findings.solution.best
        return best != best[0] if self._subproblem.kind == MAXCUT else best != 0

    def _improve(self, clock: Clock) -> bool:
        """Run the cutting planes, and return whether the time sufficed."""
        findings, settings, legacy = self._findings, self._settings, self._job.legacy
        if legacy is not None:
            findings.X, findings.last = legacy.primal(), legacy.heirs_dual(findings.instance.unit)
        clock.reserve = seconds_to_certify(findings.instance)
        growth = LiftingSchedule(findings, settings.pairs, settings.solver, clock)
        pace = TailingOff(findings, growth, is_fresh=legacy is None)
        # A node without a good bound is branched, which is only slower.
        with suppress(np.linalg.LinAlgError):
            return improve(findings, settings, self._tolerance, clock, pace) != "time_limit"
        return True

    def _legacy(self, x: Flags) -> WarmStart | None:
        findings, subproblem = self._findings, self._subproblem
        X, dual, instance = findings.X, findings.last, findings.instance
        if X is None or dual is None:
            return None
        is_tight, n = findings.gap <= 2 * self._tolerance, subproblem.n
        has_shares = subproblem.kind == STABLE and not is_tight
        return WarmStart(
            subproblem.kind,
            X,
            dual,
            instance.unit,
            places=np.arange(n),
            turned=np.zeros(n, dtype=bool),
            shares=X.diagonal() * instance.weights * instance.unit if has_shares else None,
            optimum=x if is_tight else None,
        )

    def _gain(self, value: float) -> Fraction:
        instance = self._findings.instance
        return Fraction(value * instance.unit + instance.offset) * self._subproblem.shrinking

    def _proof(self) -> Certificate:
        """Return the best proof, with no more digits than the bound that matters needs."""
        findings, problem, subproblem = self._findings, self._problem, self._subproblem
        if isinstance(best := findings.best, CliqueCover):
            shares = [round(self._gain(share)) for share in best.shares]
            return certify_cover(problem, best.cliques, shares, Fraction(1, subproblem.shrinking))
        proofs = [ComponentProof(findings.instance, [np.arange(problem.n)], best)]
        estimate = self._gain(best.value)
        limit = subproblem.rounded(max(estimate, Fraction(self._job.need))) + subproblem.step
        slack = float((limit - estimate) / subproblem.shrinking) / findings.instance.unit
        if (bits := _bits(best, slack)) <= _MOST_BITS:
            short = certify(problem, [], proofs, findings.nonnegative, bits)
            if short.bound * subproblem.shrinking < limit:
                return short
        return certify(problem, [], proofs, findings.nonnegative)


def _settings(instance: Instance, pairs: int) -> Settings:
    level, is_dense = best_level(instance.kind), len(instance.edges) > 0
    settings = Settings(level, HIERARCHIES["esh"], "admm", True, pairs, is_dense, guessing=False)
    if instance.kind != MAXCUT or instance.n > _SMALL_CUT:
        return settings
    iterations = max(instance.n // _VERTICES_PER_ITERATION, _FEWEST_ITERATIONS)
    return replace(settings, round_size=RoundSize(iterations, _CUTS_PER_VERTEX))


def _bits(dual: Dual, slack: float) -> int:
    """Return the bits after the point at which rounding a dual costs less than ``slack``."""
    entries = dual.matrix.size * np.abs(dual.matrix).max(initial=0) ** 0.5 + len(dual.cuts.a) + 1
    return ceil(log2(entries) - log2(np.clip(slack, 1e-300, 1)))
