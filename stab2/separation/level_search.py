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
from stab2.separation.interface import Goal, find_with
from stab2.separation.plan import Plan

_AFFORDABLE, _HOPELESS = 6 * 10**9, 3 * 10**14  # in operations: two seconds, and a day
_SEARCH_EFFORT = 8  # The user's solver takes far longer for a round than ours does.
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
        self._order = order = families.reach(min(order, n))
        self._is_listed = families.table_order(order) <= LARGEST_LISTED_ORDER
        random = np.random.default_rng(whole_number(seed, "seed"))
        self.plan = Plan(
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

    def find(
        self, X: Floats, most: int, tolerance: float, exhaustive: bool, clock: Clock
    ) -> tuple[Cuts, Cuts, bool]:
        """Return violated facets, cuts from projection, and whether every subset was decided."""
        plan, order = self.plan, self._order
        candidates = min(_SURPLUS * most, comb(self._n + order, order), _MOST_CANDIDATES)
        goal = Goal(candidates, tolerance, homogeneous=plan.scaled, effort=_SEARCH_EFFORT)
        projected = Cuts.join()
        with one_blas_thread():
            if exhaustive and self._is_listed:
                facets, exhaustive = find_with(plan.all_facets, X, goal, clock)
            else:
                facets = find_with(plan.facets, X, goal, clock).cuts
                if exhaustive:
                    projected, exhaustive = find_with(plan.exhaustive, X, goal, clock)
                elif len(facets) < most:
                    projected = find_with(plan.guesses, X, replace(goal, hints=facets), clock).cuts
        return facets, projected, bool(exhaustive)
