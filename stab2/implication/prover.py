"""The search for a dual or a point, from the cheapest attempt to the dearest."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from stab2.errors import VerificationError
from stab2.implication.cone import scaled_to_floats, scaled_to_length_one
from stab2.implication.cuts import Subgraphs, without_repeats
from stab2.implication.duals import linear_dual, semidefinite_duals
from stab2.implication.limits import OutOfReach
from stab2.implication.path_following import ConicProblem, Iterate, follow_path
from stab2.implication.points import point_of_stable_set, rounded_point, towards_centre
from stab2.implication.proof import LevelDual, LevelPoint
from stab2.implication.question import Question, weakened
from stab2.implication.result import Implication
from stab2.implication.settings import ImplicationSettings
from stab2.implication.stable_sets import critical_sets
from stab2.polytope.inequalities.inequality import Inequality
from stab2.runtime.arrays import Flags, Floats
from stab2.runtime.deadline import Deadline

# A value of the SDP within this of zero counts as zero. The objective's entries are at most 1.
_ZERO = 1e-12
# A solve stops early once its duality gap is this share of the distance of its value from zero.
_ROUGH_GAP = 0.2
# The share of the solver's point in its mixture with the tight stable sets.
_SHARE_OF_SOLUTION = 0.25
# The accuracy of the solves, until an attempt at an exact dual has failed.
_FIRST_ACCURACY = 1e-5
# The search gives up after this many failed attempts at an exact dual.
_MAX_FAILURES = 8

_NO_EXACT_PROOF = (
    "floating point cannot tell the inequality from a tight one, and no rational proof was found"
)


def excess_of_size(adjacency: Flags, settings: ImplicationSettings) -> str | None:
    """Say why the SDPs of a graph are too large, or return None if they are not."""
    n = len(adjacency)
    entries = n * (n + 1) // 2 - int(adjacency.sum()) // 2
    if n > settings.max_vertices:
        return f"the SDP would have {n} vertices, and the limit is {settings.max_vertices}"
    if entries > settings.max_entries:
        return f"the SDP would have {entries} free entries, and the limit is {settings.max_entries}"
    return None


class Prover:
    """Decides one question at one level, or at ascending levels, which then share their cuts.

    Attributes
    ----------
    has_met_limit : bool
        Whether a limit on the size or the time has left a level undecided.
    """

    def __init__(
        self, question: Question, deadline: Deadline, settings: ImplicationSettings
    ) -> None:
        self._question = question
        self._cone = question.cone
        self._deadline = deadline
        self._settings = settings
        self._objective, _ = scaled_to_floats(question.target)
        self._sets = critical_sets(self._cone, question.target, deadline, settings)
        self._subgraphs = Subgraphs(self._cone, deadline, settings)
        self._cuts = self._cone.no_rows()
        self.has_met_limit = False

    def decide(self, level: int) -> Implication:
        """Return the answer at a level, with a proof that the checker has accepted."""
        question = self._question
        undecided = Implication(
            holds=None,
            reason=_NO_EXACT_PROOF,
            dual=None,
            point=None,
            inequality=question.inequality,
            level=level,
            hierarchy=question.hierarchy,
            graph=question.graph,
        )
        try:
            for proof in self._candidates(min(level, self._cone.n)):
                answer = self._with_proof(undecided, proof)
                with suppress(VerificationError):
                    answer.check()
                    return answer
        except OutOfReach as limit:
            self.has_met_limit = True
            return replace(undecided, reason=str(limit))
        return undecided

    def _with_proof(self, answer: Implication, proof: LevelDual | LevelPoint) -> Implication:
        if isinstance(proof, LevelDual):
            reason = f"it follows from {proof.summary}"
            return replace(answer, holds=True, dual=proof, reason=reason)
        violator = "a point of the level" if self._sets.violator is None else "a stable set"
        return replace(answer, holds=False, point=proof, reason=f"{violator} violates it")

    def _candidates(self, level: int) -> Iterator[LevelDual | LevelPoint]:
        """Yield proofs that are likely to be right."""
        if self._sets.violator is not None:
            yield point_of_stable_set(self._question, self._sets.violator)
        if (dual := self._obvious_dual(level)) is not None:
            yield dual
        if self._sets.tiny_slack and (dual := self._dual_of_tighter(level)) is not None:
            yield dual
        excess = excess_of_size(self._cone.adjacency, self._settings)
        if excess is not None:
            raise OutOfReach(excess)
        tight_cuts = self._subgraphs.tight_cuts(self._sets.tight_sum, level)
        if tight_cuts is not None:
            dual = linear_dual(self._question, tight_cuts, self._deadline)
            if dual is not None:
                yield dual
        yield from self._from_cutting_planes(level)

    def _obvious_dual(self, level: int) -> LevelDual | None:
        """Return the dual of an inequality that is 0 ≤ b, or that is itself a cut of the level."""
        target = self._question.target
        columns = np.flatnonzero(target)
        terms, b = self._cone.inequality(columns, target[columns])
        Z = np.full((self._cone.order,) * 2, Fraction(0))
        if not terms:
            Z[0, 0] = Fraction(b)
            return self._question.full_dual([], Z)
        if level == self._cone.n and self._sets.is_exhaustive:
            return self._question.full_dual([(Fraction(1), terms, b)], Z)
        return None

    def _dual_of_tighter(self, level: int) -> LevelDual | None:
        """Prove a bound such as α + 1e-15 through the tight one, if that holds."""
        question = self._question
        given = question.inequality
        slack = self._sets.tiny_slack
        tighter = Inequality.from_terms(given.terms, given.b - slack)
        tighter_question = Question(question.graph, tighter, question.hierarchy)
        dual = Prover(tighter_question, self._deadline, self._settings).decide(level).dual
        if dual is None:
            return None
        # The tighter inequality has coprime coefficients again, and so another scale.
        entry, coefficient = next(iter(given.terms.items()))
        factor = Fraction(coefficient, tighter.terms[entry])
        return weakened(dual, factor, slack, self._cone.has_border)

    def _from_cutting_planes(self, level: int) -> Iterator[LevelDual | LevelPoint]:
        """Minimise the slack, and add cuts until its sign at the level is known."""
        # This attempt costs less than a solve, and it is enough if no further cut is needed.
        yield from self._duals()
        failures = 0
        for _ in range(self._settings.max_rounds):
            # As a rule a value near zero is zero, and the search for a dual confirms that.
            iterate = self._minimise_slack(_FIRST_ACCURACY if failures == 0 else 0)
            w = iterate.w
            is_violated = iterate.value < -_ZERO
            if is_violated:
                w = self._nearer_to_level(w)
            else:
                yield from self._duals()
                failures += 1
                if failures == 1:
                    continue

            # After a failed attempt more cuts help too, since they give the duals more room.
            new_cuts = self._subgraphs.violated_cuts(w, level)
            count = self._cuts.shape[0]
            self._cuts = without_repeats(self._cuts, new_cuts)
            if self._cuts.shape[0] > count and failures < _MAX_FAILURES:
                continue
            if is_violated:
                yield rounded_point(self._question, self._subgraphs, level, self._objective, w)
            return
        raise OutOfReach(f"{self._settings.max_rounds} rounds of cuts were not enough")

    def _minimise_slack(self, accuracy: float) -> Iterate:
        """Solve the SDP with the cuts so far to an accuracy, or until its sign is clear."""
        rows, _ = scaled_to_length_one(self._cuts)
        unit = self._cone.unit.astype(float)
        problem = ConicProblem(self._cone, self._objective, unit, rows, np.eye(self._cone.order))
        for iterate in follow_path(problem, self._deadline):
            # No coordinate of a point exceeds 1, so this bounds the error of the value.
            error = iterate.gap + self._cone.size * iterate.residual
            if error < max(accuracy, _ROUGH_GAP * (abs(iterate.value) - _ZERO)):
                break
        return iterate

    def _nearer_to_level(self, w: Floats) -> Floats:
        """Mix a violating point with points of the level, so that it violates fewer cuts.

        Near the tight stable sets it can violate only cuts that are tight at them, and those are
        the ones that a dual can use.
        """
        tight_sum = self._sets.tight_sum
        if tight_sum.any():
            tight_mean = tight_sum / (self._cone.unit @ tight_sum)
            w = _SHARE_OF_SOLUTION * w + (1 - _SHARE_OF_SOLUTION) * tight_mean
        w, _ = towards_centre(self._cone, self._objective, w)
        return w

    def _duals(self) -> Iterator[LevelDual]:
        most = self._settings.max_reductions
        tight_sum = self._sets.tight_sum
        return semidefinite_duals(self._question, self._cuts, tight_sum, most, self._deadline)
