"""The search of one level, for loops whose solver is not ours: `separate` and `tighten`."""

from dataclasses import replace
from math import comb

import numpy as np

from stab2.errors import InputError, TooLargeError
from stab2.polytope.tables.table import LARGEST_LISTED_ORDER
from stab2.runtime.arguments import whole_number
from stab2.runtime.arrays import Flags, Floats
from stab2.runtime.blas import one_blas_thread
from stab2.runtime.clock import Clock
from stab2.runtime.figures import readable
from stab2.separation.cuts import Cuts
from stab2.separation.families import OrbitChoice, chosen_families
from stab2.separation.interface import SeparationRequest, SeparationResult, Separator, find_with
from stab2.separation.strategy import SeparationStrategy

_AFFORDABLE, _HOPELESS = 6 * 10**9, 3 * 10**14  # in operations: two seconds, and a day
_SEARCH_EFFORT = 5  # The user's solver takes far longer for a round than ours does.
# The searches rank by distance and may repeat a subset, so they are asked for more, within reason.
_SURPLUS, _MOST_CANDIDATES = 4, 10**6


class LevelSearch:
    """All subsets of at most ``order`` rows. Later calls gain from what earlier ones found."""

    def __init__(
        self,
        adjacency: Flags,
        order: int,
        form: str,
        scaled: bool,
        orbits: OrbitChoice | None,
        seed: int,
    ) -> None:
        self._n = n = len(adjacency)
        families = chosen_families(orbits, form, order, scaled)
        # The names of the orbits that are sought, unless these are all.
        self.orbits: tuple[str, ...] | None = None
        if not families.are_all(min(order, n), scaled):
            self.orbits = tuple(sorted(families.names or ()))
        self._order = order = families.reach(min(order, n))
        self.is_listed = families.table_order(order) <= LARGEST_LISTED_ORDER
        random = np.random.default_rng(whole_number(seed, "seed"))
        self.plan = SeparationStrategy(
            adjacency, order, [], np.arange(n), random, scaled=scaled, families=families
        )

    @property
    def is_affordable(self) -> bool:
        """Whether all subsets can be tried in a moment."""
        return self.plan.proof_cost <= _AFFORDABLE

    def refuse_if_hopeless(self) -> None:
        """Raise an error if trying all subsets is out of the question."""
        if self.plan.proof_cost == np.inf:
            raise InputError(
                f"chosen orbits cannot be tried on all subsets of order {self._order}, whose "
                "facets are too many to list: leave out exhaustive=True, or orbits"
            )
        if self.plan.proof_cost > _HOPELESS:
            raise TooLargeError(
                f"trying all {readable(comb(self._n, self._order))} subsets of order {self._order} "
                "would take days: leave out exhaustive=True, or give a time_limit"
            )

    def facets(self, X: Floats, most: int, tolerance: float, clock: Clock) -> Cuts:
        """Return violated facets from the cheap scans, and from local search."""
        return self._find(self.plan.facets, X, self._goal(most, tolerance), clock).cuts

    def guesses(self, X: Floats, most: int, tolerance: float, hints: Cuts, clock: Clock) -> Cuts:
        """Return cuts from projecting promising subsets."""
        goal = replace(self._goal(most, tolerance), hints=hints)
        return self._find(self.plan.guesses, X, goal, clock).cuts

    def everything(self, X: Floats, most: int, tolerance: float, clock: Clock) -> SeparationResult:
        """Return cuts from trying every subset. If `is_listed`, they are facets."""
        separators = self.plan.all_facets if self.is_listed else self.plan.exhaustive
        return self._find(separators, X, self._goal(most, tolerance), clock)

    def _goal(self, most: int, tolerance: float) -> SeparationRequest:
        subsets = comb(self._n + self._order, self._order)
        candidates = min(_SURPLUS * most, subsets, _MOST_CANDIDATES)
        return SeparationRequest(
            candidates, tolerance, homogeneous=self.plan.scaled, effort=_SEARCH_EFFORT
        )

    @staticmethod
    def _find(
        separators: list[Separator], X: Floats, goal: SeparationRequest, clock: Clock
    ) -> SeparationResult:
        with one_blas_thread():
            return find_with(separators, X, goal, clock)
