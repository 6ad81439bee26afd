"""What a run has found for one part: the best solution, and the best proof of a bound."""

from collections.abc import Callable
from math import ceil

import numpy as np

from stab2.bounds.clique_cover import CliqueCover, clique_cover
from stab2.bounds.heuristics import PrimalHeuristic
from stab2.graphs.problem import STABLE
from stab2.hull.symmetry_search import Permutation
from stab2.runtime.arrays import Floats
from stab2.solver.dual import Dual, trivial_dual
from stab2.solver.instance import Instance

_ROUNDING = 1e-7  # A certificate may exceed its dual's value by this share.
_PRINTED_STEP = 1e-4
# Polishing settles the last printed digit. It ends at these parts of the tolerance: above a
# solution, in doubt with the digit settled, and in doubt anyway.
_AT_OPTIMUM, _SETTLED, _EXACT_ENOUGH = 10, 4, 300


class BoundState:
    """The best of what a run has found. It is valid at every moment, so also after Ctrl-C.

    Values are in the instance's unit, and without its offset.

    Attributes
    ----------
    best : CliqueCover or Dual
        The proof of the least upper bound.
    symmetries : list of ndarray
        Automorphisms of the instance, once they have been sought.
    proved : float
        The value of a point that meets the whole level.
    room : float
        A gap below this determines the optimum.
    rival : float
        A value that is reached elsewhere, so that only better ones are of interest.
    most_pairs : int
        The most rows for pairs that a relaxation has had.
    X : ndarray or None
        The last iterate.
    last : Dual or None
        The last dual without pairs. Further work starts from this and X.
    end_round : callable
        Is told after each round how many cuts there are.
    """

    def __init__(self, instance: Instance, nonnegative: bool, random: np.random.Generator) -> None:
        self.instance, self.nonnegative, self.random = instance, nonnegative, random
        self.solution = PrimalHeuristic(instance, random)
        self.best: CliqueCover | Dual = (
            clique_cover(instance.adjacency, instance.weights, self.solution.value)
            if instance.kind == STABLE
            else trivial_dual(instance.objective, nonnegative)
        )
        self.symmetries: list[Permutation] = []
        self.proved, self.rival, self.room = -np.inf, -np.inf, 0.0
        self.most_pairs = 0
        self.X: Floats | None = None
        self.last: Dual | None = None
        self.end_round: Callable[[int], None] = lambda _: None

    @property
    def feasible_value(self) -> float:
        """The largest value known to be attained at this level."""
        return max(self.proved, self.solution.value)

    @property
    def gap(self) -> float:
        """By how much the bound may exceed the level's value."""
        return self.best.value - self.feasible_value

    @property
    def decisive(self) -> float:
        """A bound below this leaves no better value of interest."""
        return max(self.solution.value, self.rival) + self.room

    def offer(self, dual: Dual) -> None:
        """Keep a dual if it is the best proof."""
        self.last = self.last if len(dual.pairs) else dual
        if dual.value < self.best.value:
            self.best = dual

    def determine_optimum(self) -> bool:
        """Return whether the bounds leave one value."""
        return self.best.value * (1 + _ROUNDING) < self.decisive

    def is_settled(self, estimate: float, tolerance: float) -> bool:
        """Return whether four decimals would stay, given an estimate of the level's value."""
        instance, upper = self.instance, self.best.value
        doubt = upper - max(estimate, self.feasible_value)
        digits = [
            ceil((value * instance.unit + instance.offset) / _PRINTED_STEP)
            for value in (upper, upper - 2 * abs(doubt))
        ]
        stays = digits[0] == digits[1] or upper - self.solution.value < tolerance / _AT_OPTIMUM
        return (stays and doubt < tolerance / _SETTLED) or abs(doubt) < tolerance / _EXACT_ENOUGH
