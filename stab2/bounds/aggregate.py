"""The bounds and solutions of all components together, in the user's terms."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import ceil

import numpy as np

from stab2.bounds.clique_cover import CliqueCover
from stab2.bounds.components import Decomposition, heaviest_gain
from stab2.bounds.presolving.matrix import matrix_of_products, matrix_of_signs, matrix_of_solution
from stab2.bounds.presolving.remainder import Remainder
from stab2.bounds.result import Progress
from stab2.bounds.settings import BoundSettings
from stab2.bounds.state import BoundState
from stab2.graphs.problem import Problem
from stab2.proofs.certificate import Certificate
from stab2.proofs.certify import ComponentProof, certify
from stab2.runtime.arrays import Flags, Floats, Integers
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

    The decomposition is of the ``remainder`` if there is one, and else of the user's ``problem``.

    Attributes
    ----------
    copies : dict
        For the state of each component, the places of each of its copies in the decomposition.
    tolerance_scale : float
        The factor by which the tolerance grows with the value of a weighted problem.
    history : list of Progress
    """

    def __init__(
        self,
        problem: Problem,
        remainder: Remainder | None,
        decomposition: Decomposition,
        *,
        nonnegative: bool,
        random: np.random.Generator,
        clock: Clock,
        listener: Callable[[Progress], None] | None,
        settings: BoundSettings,
    ) -> None:
        self.problem = problem
        self._remainder = remainder
        self._decomposed = problem if remainder is None else remainder.problem
        self._decomposition = decomposition
        # The terms that the solution gains outside of the components.
        self._settled = decomposition.settled.where(decomposition.settled.multiples > 0)
        self._constant = Fraction(0) if remainder is None else remainder.constant
        gained = Fraction(0) if remainder is None else remainder.gained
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

        # The bound, the incumbent's value and the number of cuts: of the whole problem, and of each
        # component with all its copies.
        settled = self._settled.total()
        self._totals = np.array([self._constant + settled, gained + settled, 0], dtype=float)
        self._own_totals = dict.fromkeys(self.copies, np.zeros(3))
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
        own_totals = np.multiply([bound, incumbent, cuts], copies)
        self._totals += own_totals - self._own_totals[state]
        self._own_totals[state] = own_totals

    def record(self) -> None:
        """Add the present bounds to the history, and tell the listener."""
        bound, incumbent, cuts = self._totals.tolist()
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
        cliques = list(self._decomposition.cliques)
        duals = []
        for (state, places), best in zip(self.copies.items(), self.best_duals, strict=True):
            copies = list(self._decomposition.vertices[places])
            if isinstance(best, Dual):
                duals.append(ComponentProof(state.instance, copies, best))
                continue
            multipliers = state.instance.units.difference_to_gain(np.array(best.multipliers))
            for positions in copies:
                for clique, multiplier in zip(best.cliques, multipliers, strict=True):
                    cliques.append((positions[clique], multiplier))
        certificate = certify(self._decomposed, cliques, duals, self._nonnegative and bool(duals))

        gain = self._decomposed.gain_of_value(certificate.bound) + self._constant
        if self.problem.traits.is_cut:
            # A bridge needs no entry in the proof, which bounds it by its own weight.
            gain += self._settled.total()
        return replace(
            certificate,
            problem=self.problem,
            bound=self.problem.value_of_gain(gain),
            presolve=None if self._remainder is None else self._remainder.proof,
        )

    def solution(self) -> Flags:
        """Return where the best solution of the user's problem is 1."""
        x = np.zeros(len(self._decomposition.vertices), dtype=bool)
        # This takes a vertex, or puts the second end of a bridge opposite to the first.
        x[self._settled.pairs[:, 1]] = True
        for state, copies in self.copies.items():
            x[np.array(copies)] = state.incumbent_vector()
        x = self.problem.traits.normalised(self._decomposition.joined_solution(x))
        return x if self._remainder is None else self._remainder.users_solution(x)

    def gap(self, bound: Fraction, solution_gain: Fraction) -> float:
        """Return by how much a bound may exceed the value of the level."""
        # Feasible points of the level may be known that are better than the solution.
        beyond_solution = 0.0
        for state, copies in self.copies.items():
            difference = state.attained_value - state.incumbent.value
            beyond_solution += state.instance.units.difference_to_gain(difference, len(copies))
        return max(float(bound - solution_gain) - beyond_solution, 0.0)

    def matrix(self, solution: Flags, is_compressed: bool) -> Callable[[], Floats]:
        """Return a function that joins the last iterates. If compressed, X has the scale of (T_n).

        The vertices of a remainder are not the user's, so the solution then stands in.
        """
        n = self.problem.n
        traits = self.problem.traits
        if self._remainder is not None:
            return partial(matrix_of_solution, traits, solution, bool(self.copies))
        pieces = []
        for state, copies in self.copies.items():
            X = state.last_matrix()
            pieces += [(places, X) for places in copies]
        if traits.is_cut:
            bridges = self._decomposition.settled
            return partial(matrix_of_signs, n, self._decomposition.vertices, bridges, pieces)
        scale = self._compressed_scale() if is_compressed else 1.0
        return partial(matrix_of_products, n, self._settled.pairs[:, 0], pieces, scale)

    def _compressed_scale(self) -> float:
        """Return the factor that takes the X of (T_{n+1}) to that of (T_n)."""
        weights = [self._settled.floats()]
        trace = weights[0].sum()
        for state, copies in self.copies.items():
            own_weights = state.instance.units.difference_to_gain(state.instance.weights)
            weights.append(own_weights)
            trace += len(copies) * (own_weights @ state.last_matrix().diagonal())
        lightest = min(np.concatenate(weights).tolist(), default=1.0)
        return float(lightest / max(trace, 1e-300))

    def _tolerance_scale(self) -> float:
        has_unit_weights = set(self.problem.graph.weights or ()) <= {1}
        if self.problem.traits.is_linear and has_unit_weights:
            return 1.0
        first_value = float(self._totals[1])
        return max(first_value / _LARGEST_ABSOLUTE_VALUE, 1)

    def _least_gain(self, estimate: float) -> Fraction:
        """Return the least gain that a solution can have, if floating point gives it this one."""
        step = self.problem.step
        return ceil(Fraction(estimate - self._margin) / step) * step
