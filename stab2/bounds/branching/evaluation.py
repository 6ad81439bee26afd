"""Work on one node: simplify it, or bound it and say how to branch."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from math import ceil, log2
from typing import NamedTuple

import numpy as np

from stab2.bounds.branching.cases import simplifying_rule
from stab2.bounds.branching.choice import T, branching_rule
from stab2.bounds.branching.legacy import Legacy
from stab2.bounds.branching.pace import Patience
from stab2.bounds.branching.subproblem import Subproblem
from stab2.bounds.branching.tree import Outcome
from stab2.bounds.clique_cover import CliqueCover
from stab2.bounds.findings import Findings
from stab2.bounds.methods import Settings, admit_part, improve
from stab2.graphs.problem import MAXCUT, STABLE
from stab2.models.hierarchies import HIERARCHIES
from stab2.proofs.certificate import Certificate
from stab2.proofs.certify import PartProof, certify, certify_cover, seconds_to_certify
from stab2.proofs.leaves import as_line, leaf_of
from stab2.runtime.clock import Clock
from stab2.solver.dual import Dual
from stab2.solver.instance import Instance

_LEVEL = T('L',6)  # The order of the largest table that is listed; a max-cut counts one point more.
_RESOLUTION = 1e-5  # The solver does not tell values apart that are closer, relative to their size.
_MOST_BITS = 36  # Where a leaf needs more, it gets all that there are.
# Leaving vertices out lowers ϑ by less than this part of their shares, as others take their place.
_LOSS = T('LOSS',0.5)
_MOST_LEFT_OUT = T('OUT',0.15)  # of the vertices; after that the ancestor's X says too little


class Job(NamedTuple):
    """A subproblem, whose values matter only above ``need``."""

    subproblem: Subproblem
    need: int
    legacy: Legacy | None
    seed: int


def evaluate(job: Job, clock: Clock, watch: Callable[["Attempt"], None] | None = None) -> Outcome:
    """Return an outcome that closes the node or has a rule, unless the time runs out.

    ``watch`` sees the attempt at its start, and after each round.
    """
    subproblem, _, legacy, _ = job
    if not len(subproblem.links):
        return Outcome(np.flatnonzero(subproblem.weights > 0).tolist())
    if legacy is not None and _stays_open(job, legacy):
        return Outcome([], rule=branching_rule(subproblem, legacy.primal(), []))
    if rule := simplifying_rule(subproblem):
        return Outcome([], rule=rule)
    return Attempt(job).run(clock, watch)


def _stays_open(job: Job, legacy: Legacy) -> bool:
    """Return whether the legacy shows that no relaxation would close the node."""
    if legacy.optimum is not None:
        return job.subproblem.value(legacy.optimum) >= job.need
    is_out = legacy.places < 0
    if legacy.shares is None or is_out.mean() > _MOST_LEFT_OUT:
        return False
    value = legacy.shares.sum() - _LOSS * legacy.shares[is_out].sum()
    return float(value) > job.need + job.subproblem.step


class Attempt:
    """The cutting planes on one subproblem. Its `outcome` is valid at every moment."""

    def __init__(self, job: Job) -> None:
        self._start = time.monotonic()
        self._job, self._subproblem = job, (subproblem := job.subproblem)
        self._problem = problem = subproblem.as_problem()
        instance = Instance(problem.kind, problem.graph.edges, problem.terms, [0] * problem.n, [])
        is_cut = problem.kind == MAXCUT
        self._settings = Settings(_LEVEL + is_cut, HIERARCHIES["esh"], "admm", True, 0, not is_cut and bool(T('D',1)))
        admit_part(instance, self._settings, autosaves=False)
        self._findings = findings = Findings(instance, not is_cut, np.random.default_rng(job.seed))
        rival = subproblem.rounded(min(job.need, subproblem.plain_bound)) / subproblem.shrinking
        findings.rival = (rival - instance.offset) / instance.unit
        findings.room = subproblem.step / subproblem.shrinking / instance.unit

    def run(self, clock: Clock, watch: Callable[["Attempt"], None] | None) -> Outcome:
        """Return the last outcome."""
        findings, subproblem, legacy = self._findings, self._subproblem, self._job.legacy
        pace = Patience(findings, legacy is None or legacy.wants_pairs)
        if watch is not None:
            findings.end_round = lambda _: watch(self)
            watch(self)
        resolution = _RESOLUTION * max(abs(findings.solution.value), 1)
        if not findings.determine_optimum():
            if legacy is not None:
                findings.X = legacy.primal()
                findings.last = legacy.heirs_dual(findings.instance.unit)
            # Without a bound the node is branched, which is only slower.
            with clock.keeping(seconds_to_certify(findings.instance)), suppress(np.linalg.LinAlgError):
                status = improve(findings, self._settings, resolution, clock, pace)
                if status == "time_limit":
                    return self.outcome()._replace(is_cut_short=True)
        outcome = self.outcome()
        assert outcome.bound is not None
        x = np.isin(np.arange(subproblem.n), outcome.chosen)
        if outcome.bound <= max(self._job.need, subproblem.value(x)):
            return outcome
        X, dual, instance = findings.X, findings.last, findings.instance
        outcome = outcome._replace(rule=branching_rule(subproblem, X, findings.symmetries))
        if X is None or dual is None:
            return outcome
        is_tight = findings.gap <= 2 * resolution
        has_shares = subproblem.kind == STABLE and subproblem.shrinking == 1 and not is_tight
        shares = X.diagonal() * instance.weights * instance.unit if has_shares else None
        places, turned = np.arange(subproblem.n), np.zeros(subproblem.n, dtype=bool)
        unit, optimum = instance.unit, x if is_tight else None
        legacy = Legacy(subproblem.kind, X, dual, unit, places, turned, shares, optimum, pace.wants_pairs)
        return outcome._replace(legacy=legacy)

    def is_long(self, seconds: float) -> bool:
        """Return whether it has been running for so long."""
        return time.monotonic() - self._start > seconds

    def estimates(self) -> tuple[int, int]:
        """Return the solution's value and the bound, as floating point has them."""
        lower, upper = map(self._gain, (self._findings.solution.value, self._findings.best.value))
        return round(lower), max(round(lower), self._subproblem.rounded(upper))

    def outcome(self) -> Outcome:
        """Return the best solution and the best bound so far, exactly."""
        subproblem, best = self._subproblem, self._findings.solution.best
        certificate = self._certificate()
        bound = subproblem.rounded(certificate.bound * subproblem.shrinking)
        leaf = leaf_of(certificate, subproblem.shrinking * subproblem.unit, bound * subproblem.unit)
        chosen = np.flatnonzero(best != best[0] if subproblem.kind == MAXCUT else best)
        return Outcome(chosen.tolist(), bound, as_line(leaf))

    def _gain(self, value: float) -> Fraction:
        instance = self._findings.instance
        return Fraction(value * instance.unit + instance.offset) * self._subproblem.shrinking

    def _certificate(self) -> Certificate:
        """Return the best proof, with no more digits than the bound that matters needs."""
        findings, problem, best = self._findings, self._problem, self._findings.best
        if isinstance(best, CliqueCover):
            shares = [round(self._gain(share)) for share in best.shares]
            return certify_cover(problem, best.cliques, shares, Fraction(1, self._subproblem.shrinking))
        proofs = [PartProof(findings.instance, [np.arange(problem.n)], best)]
        subproblem = self._subproblem
        aim = max(subproblem.rounded(self._gain(best.value)), subproblem.rounded(self._job.need))
        slack = (aim + subproblem.step - self._gain(best.value)) / subproblem.shrinking
        slack = float(min(slack / Fraction(findings.instance.unit), 1))
        if not findings.determine_optimum():
            slack = max(slack, _RESOLUTION * abs(best.value))
        if (bits := _bits(best, slack)) <= _MOST_BITS:
            short = certify(problem, [], proofs, findings.nonnegative, bits)
            if short.bound * subproblem.shrinking < aim + subproblem.step:
                return short
        return certify(problem, [], proofs, findings.nonnegative)


def _bits(dual: Dual, slack: float) -> int:
    """Return the bits after the point at which rounding a dual costs less than ``slack``."""
    entries = dual.matrix.size * np.abs(dual.matrix).max(initial=0) ** 0.5 + len(dual.cuts.a) + 1
    return max(ceil(log2(entries) - log2(max(slack, 1e-300))), 1)
