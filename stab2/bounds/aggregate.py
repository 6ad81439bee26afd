"""The bounds and solutions of all components together, in the user's terms."""

from collections.abc import Callable
from fractions import Fraction
from math import ceil

import numpy as np

from stab2.bounds.clique_cover import CliqueCover
from stab2.bounds.components import Decomposition, heaviest_gain
from stab2.bounds.result import MatrixInBlocks, Progress
from stab2.bounds.settings import BoundSettings
from stab2.bounds.state import BoundState
from stab2.graphs.problem import Problem
from stab2.proofs.certificate import Certificate
from stab2.proofs.certify import ComponentProof, certify
from stab2.runtime.arrays import Integers
from stab2.runtime.clock import Clock
from stab2.runtime.figures import float_above, float_below
from stab2.solver.dual import Dual

# With weights, the tolerance is absolute up to this value and relative beyond it. So the default
# tolerance is at most a millionth of larger values.
_LARGEST_ABSOLUTE_VALUE = 100
# The history widens its bounds by this fraction of the heaviest gain, for each term. That covers
# rounding errors, and the tiny weights that `decompose` leaves out.
_MARGIN_PER_TERM = 2e-10


class AggregateBound:
    """Holds the state of each distinct component, and adds them up. Its values are gains.

    Attributes
    ----------
    copies : dict
        For the state of each component, the positions of each of its copies in the whole problem.
    tolerance_scale : float
        The factor by which the tolerance grows with the value of a weighted problem.
    history : list of Progress
    """

    def __init__(
        self,
        problem: Problem,
        decomposition: Decomposition,
        *,
        nonnegative: bool,
        random: np.random.Generator,
        clock: Clock,
        listener: Callable[[Progress], None] | None,
        settings: BoundSettings,
    ) -> None:
        self.problem = problem
        self._cliques = decomposition.cliques
        self._nonnegative = nonnegative
        self._clock = clock
        self._listener = listener
        self.history: list[Progress] = []
        self.copies: dict[BoundState, list[Integers]] = {
            BoundState(component.instance, nonnegative, random, settings): component.copies
            for component in decomposition.components
        }

        gains = problem.attainable_gains
        self._margin = _MARGIN_PER_TERM * float(heaviest_gain(problem.traits, gains)) * len(gains)

        # A row for each component with all its copies, and a last one for the cliques. The columns
        # are the bound, the incumbent's value and the number of cuts.
        self._totals = np.zeros((len(self.copies) + 1, 3))
        self._totals[-1, :2] = sum(weight for _, weight in self._cliques)
        self._row_of = {state: row for row, state in enumerate(self.copies)}
        for state in self.copies:
            self.update(state, cuts=0)
        self.tolerance_scale = self._tolerance_scale()

    @property
    def best_duals(self) -> list[CliqueCover | Dual]:
        """The proof of the best bound of each component."""
        return [state.best_dual for state in self.copies]

    def update(self, state: BoundState, cuts: int) -> None:
        """Take in a component's state after a round that had this many cuts."""
        units = state.instance.units
        bound = float(units.to_gain(state.best_dual.value))
        incumbent = float(units.to_gain(state.incumbent.value))
        copies = len(self.copies[state])
        self._totals[self._row_of[state]] = np.multiply([bound, incumbent, cuts], copies)

    def record(self) -> None:
        """Add the present bounds to the history, and tell the listener."""
        bound, incumbent, cuts = self._totals.sum(axis=0).tolist()
        lower = self.problem.value_of_gain(self._least_gain(incumbent))
        upper = self.problem.value_of_gain(Fraction(bound + self._margin))
        if self.problem.minimize:
            lower, upper = upper, lower
        progress = Progress(
            seconds=self._clock.elapsed(),
            upper_bound=float_above(upper),
            lower_bound=float_below(lower),
            rounds=len(self.history) + 1,
            cuts=int(cuts),
        )
        self.history.append(progress)
        if self._listener is not None:
            self._listener(progress)

    def certificate(self) -> Certificate:
        """Return the exact form of the best proofs."""
        cliques = list(self._cliques)
        duals = []
        for (state, copies), best in zip(self.copies.items(), self.best_duals, strict=True):
            if isinstance(best, Dual):
                duals.append(ComponentProof(state.instance, copies, best))
                continue
            multipliers = state.instance.units.difference_to_gain(np.array(best.multipliers))
            for positions in copies:
                for clique, multiplier in zip(best.cliques, multipliers, strict=True):
                    cliques.append((positions[clique], multiplier))
        return certify(self.problem, cliques, duals, self._nonnegative and bool(duals))

    def solution(self) -> list[int]:
        """Return the positions at which the best solution is 1."""
        chosen = [int(clique[0]) for clique, _ in self._cliques]
        for state, copies in self.copies.items():
            chosen += np.array(copies)[:, state.incumbent_vector()].ravel().tolist()
        return sorted(chosen)

    def gap(self, bound: Fraction, solution_gain: Fraction) -> float:
        """Return by how much a bound may exceed the value of the level."""
        # Feasible points of the level may be known that are better than the solution.
        beyond_solution = 0.0
        for state, copies in self.copies.items():
            difference = state.attained_value - state.incumbent.value
            beyond_solution += state.instance.units.difference_to_gain(difference, len(copies))
        return max(float(bound - solution_gain) - beyond_solution, 0.0)

    def matrix(self, is_compressed: bool) -> MatrixInBlocks:
        """Return the last iterates. If compressed, they get the scale of (T_n)."""
        blocks = [(clique[:1], np.ones((1, 1))) for clique, _ in self._cliques]
        weights = [np.array([weight]) for _, weight in self._cliques]
        for state, copies in self.copies.items():
            X = state.last_matrix()
            own_weights = state.instance.units.difference_to_gain(state.instance.weights)
            for positions in copies:
                blocks.append((positions, X))
                weights.append(own_weights)
        scale = 1.0
        if is_compressed and blocks:
            trace = sum(w @ X.diagonal() for w, (_, X) in zip(weights, blocks, strict=True))
            scale = min(w.min() for w in weights) / max(trace, 1e-300)
        return MatrixInBlocks(self.problem.n, blocks, self.problem.traits.is_cut, scale)

    def _tolerance_scale(self) -> float:
        has_unit_weights = set(self.problem.graph.weights or ()) <= {1}
        if self.problem.traits.is_linear and has_unit_weights:
            return 1.0
        first_value = float(self._totals[:, 1].sum())
        return max(first_value / _LARGEST_ABSOLUTE_VALUE, 1)

    def _least_gain(self, estimate: float) -> Fraction:
        """Return the least gain that a solution can have, if floating point gives it this one."""
        step = self.problem.step
        return ceil(Fraction(estimate - self._margin) / step) * step
