"""What a run has found: the best stable set, and the best proof of a bound."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from stab2.bounds.clique_cover import CliqueCover, clique_cover
from stab2.bounds.result import Progress
from stab2.bounds.stable_set import StableSetSearch
from stab2.hull.symmetry_search import Permutation
from stab2.proofs.certificate import Certificate
from stab2.proofs.certify import certify, certify_cover
from stab2.runtime.arrays import Floats
from stab2.runtime.clock import Clock
from stab2.solver.dual import Dual, trivial_dual
from stab2.solver.instance import Instance

_ROUNDING = 1e-7  # A certificate may exceed its dual's value by this share.


class Findings:
    """The best of what a run has found. It is valid at every moment, so also after Ctrl-C.

    Values are in the instance's unit. ``proved`` is that of a point that meets the whole level.
    """

    def __init__(
        self,
        instance: Instance,
        nonnegative: bool,
        random: np.random.Generator,
        clock: Clock,
        listener: Callable[[Progress], None] | None,
    ) -> None:
        self.instance, self.random, self.clock, self._listener = instance, random, clock, listener
        self.stable = StableSetSearch(instance.adjacency, instance.weights, random)
        self.cover = clique_cover(instance.adjacency, instance.weights, self.stable.value)
        self.dual = trivial_dual(instance.weights)
        # What the dual relies on.
        self.nonnegative = nonnegative
        self.symmetries: list[Permutation] = []
        self.X = np.outer(self.stable.best, self.stable.best).astype(float)
        self.proved = 0.0
        self.history: list[Progress] = []

    @property
    def feasible_value(self) -> float:
        """The largest value known to be attained at this level."""
        return max(self.proved, self.stable.value)

    @property
    def best(self) -> CliqueCover | Dual:
        """The proof of the least upper bound."""
        dual = self.dual
        return self.cover if self.cover.value <= dual.value else dual

    def certificate(self) -> Certificate:
        """Return the exact form of the best proof."""
        if isinstance(best := self.best, CliqueCover):
            return certify_cover(self.instance, best.cliques, best.shares)
        return certify(self.instance, best, self.nonnegative, self.symmetries)

    def stable_set(self) -> list[int]:
        """Return the positions of the best stable set in the user's graph."""
        return self.instance.vertices[self.stable.best > 0].tolist()

    def stable_weight(self) -> Fraction:
        """Return the exact weight of that set."""
        return sum((self.instance.exact_weights[v] for v in self.stable_set()), Fraction(0))

    def determine_alpha(self) -> bool:
        """Return whether the bounds leave one value."""
        room = float(self.instance.granule) / self.instance.unit
        return self.best.value * (1 + _ROUNDING) < self.stable.value + room

    def matrix(self, bordered: bool) -> Floats:
        """Return the last iterate, in the scale of (T_{n+1}) or of (T_n)."""
        weights = self.instance.weights
        if bordered or not len(weights):
            return self.X
        return self.X * weights.min() / max(float(weights @ self.X.diagonal()), 1e-100)

    def end_round(self, cuts: int) -> None:
        """Record the state, and tell the listener."""
        upper, lower = (self.instance.unit * v for v in (self.best.value, self.stable.value))
        state = Progress(self.clock.elapsed(), upper, lower, len(self.history) + 1, cuts)
        self.history.append(state)
        if self._listener is not None:
            self._listener(state)
