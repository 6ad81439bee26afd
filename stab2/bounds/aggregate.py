"""The findings of all parts together, in the user's terms."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from math import ceil

import numpy as np

from stab2.bounds.clique_cover import CliqueCover
from stab2.bounds.components import Decomposition, heaviest_gain
from stab2.bounds.result import Pieces, Progress
from stab2.bounds.state import BoundState
from stab2.graphs.problem import MAXCUT, STABLE, Problem
from stab2.proofs.certificate import Certificate
from stab2.proofs.certify import ComponentProof, certify
from stab2.runtime.clock import Clock
from stab2.runtime.figures import float_above, float_below
from stab2.solver.dual import Dual

_ABSOLUTE_UP_TO = 100  # So the default tolerance is at most a millionth of larger values.
# The history widens its bounds by this share of the heaviest gain, for each term. That covers
# rounding errors, and the tiny weights that `divide` leaves out.
_MARGIN_PER_TERM = 2e-10


class AggregateBound:
    """Holds the ``findings`` of each part. Its values are gains: they are to be maximised."""

    def __init__(
        self,
        problem: Problem,
        division: Decomposition,
        nonnegative: bool,
        random: np.random.Generator,
        clock: Clock,
        listener: Callable[[Progress], None] | None,
    ) -> None:
        self.problem, self.clock, self._listener = problem, clock, listener
        self._cliques, self._nonnegative = division.cliques, nonnegative
        self.copies = [part.copies for part in division.parts]
        self.findings = [BoundState(part.instance, nonnegative, random) for part in division.parts]
        self.history: list[Progress] = []
        gains = problem.attainable_gains
        self._margin = _MARGIN_PER_TERM * float(heaviest_gain(problem.kind, gains)) * len(gains)
        # The bound, the solution's value and the cuts: of each part, and last of the cliques.
        self._states = np.zeros((len(self.findings) + 1, 3))
        self._states[-1, :2] = sum(share for _, share in self._cliques)
        for number, findings in enumerate(self.findings):
            self._update(number, 0)
            findings.end_round = partial(self._end_round, number)

    @property
    def proofs(self) -> list[CliqueCover | Dual]:
        """The best of each part."""
        return [findings.best for findings in self.findings]

    def scale_of_tolerance(self) -> float:
        """Return the factor by which the tolerance grows with the value of a weighted problem."""
        if self.problem.kind == STABLE and set(self.problem.graph.weights or ()) <= {1}:
            return 1.0
        return max(float(self._states[:, 1].sum()) / _ABSOLUTE_UP_TO, 1)

    def certificate(self) -> Certificate:
        """Return the exact form of the best proofs."""
        cliques, duals = [*self._cliques], []
        for findings, copies, best in zip(self.findings, self.copies, self.proofs, strict=True):
            if isinstance(best, Dual):
                duals.append(ComponentProof(findings.instance, copies, best))
                continue
            shared = [
                *zip(best.cliques, np.multiply(best.shares, findings.instance.unit), strict=True)
            ]
            cliques += [(copy[clique], share) for copy in copies for clique, share in shared]
        return certify(self.problem, cliques, duals, self._nonnegative and bool(duals))

    def solution(self) -> list[int]:
        """Return the positions at which the best solution is 1."""
        chosen = [int(clique[0]) for clique, _ in self._cliques]
        for findings, copies in zip(self.findings, self.copies, strict=True):
            best = findings.solution.best
            # Either side of a cut would do.
            is_in = best != best[0] if self.problem.kind == MAXCUT else best > 0
            chosen += np.array(copies)[:, is_in].ravel().tolist()
        return sorted(chosen)

    def gap(self, bound: Fraction, gain: Fraction) -> float:
        """Return how far a bound may exceed the level's value, given the solution's exact gain."""
        surplus = sum(
            len(copies) * f.instance.unit * (f.feasible_value - f.solution.value)
            for f, copies in zip(self.findings, self.copies, strict=True)
        )
        return max(float(bound - gain) - surplus, 0.0)

    def matrix(self, is_compressed: bool) -> Pieces:
        """Return the last iterates. If compressed, they are to have the scale of (T_n)."""
        blocks = [(clique[:1], np.ones((1, 1))) for clique, _ in self._cliques]
        weights = [np.array([share]) for _, share in self._cliques]
        for findings, copies in zip(self.findings, self.copies, strict=True):
            X = findings.solution.X if findings.X is None else findings.X
            blocks += [(copy, X) for copy in copies]
            weights += [findings.instance.weights * findings.instance.unit] * len(copies)
        scale = 1.0
        if is_compressed and blocks:
            total = sum(w @ X.diagonal() for w, (_, X) in zip(weights, blocks, strict=True))
            scale = min(w.min() for w in weights) / max(total, 1e-300)
        return Pieces(self.problem.n, blocks, self.problem.kind == MAXCUT, scale)

    def record(self) -> None:
        """Add the state to the history, and tell the listener."""
        upper, lower, cuts = self._states.sum(axis=0).tolist()
        least, most = self._least_gain(lower), Fraction(upper + self._margin)
        if self.problem.minimize:
            least, most = -most, -least
        bounds = float_above(most), float_below(least)
        state = Progress(self.clock.elapsed(), *bounds, len(self.history) + 1, int(cuts))
        self.history.append(state)
        if self._listener is not None:
            self._listener(state)

    def _least_gain(self, estimate: float) -> Fraction:
        """Return the least gain that a solution can have, if floating point gives it this one."""
        step = self.problem.step
        return ceil(Fraction(estimate - self._margin) / step) * step

    def _end_round(self, number: int, cuts: int) -> None:
        self._update(number, cuts)
        self.record()

    def _update(self, number: int, cuts: int) -> None:
        findings = self.findings[number]
        unit, offset = findings.instance.unit, findings.instance.offset
        values = [unit * value + offset for value in (findings.best.value, findings.solution.value)]
        self._states[number] = np.multiply([*values, cuts], len(self.copies[number]))
