"""Setting separation up from the arguments of `separate` and `tighten`."""

from dataclasses import replace
from math import comb, inf

import numpy as np

from stab2.errors import InputError, TooLargeError
from stab2.graphs.graph import Graph
from stab2.polytope.tables.catalogue import PROJECTION
from stab2.runtime.arguments import whole_number
from stab2.runtime.arrays import Floats
from stab2.runtime.clock import Clock
from stab2.runtime.figures import readable
from stab2.separation.cuts import Cuts
from stab2.separation.interface import SeparationRequest
from stab2.separation.placements.choice import OrbitChoice, read_choice
from stab2.separation.placements.separators import searches_for, warn_of_unplaced
from stab2.separation.settings import DEFAULT_SETTINGS, SeparationSettings
from stab2.separation.strategy import SeparationStrategy, StagedResult


class LevelSearch:
    """The search for cuts on all subsets of at most ``order`` rows of a user's matrix.

    The other arguments are those of `stab2.separate`.

    Attributes
    ----------
    strategy : SeparationStrategy
        Finds the cuts. Its later calls gain from what the earlier ones have found.
    orbits : tuple of str, or None
        The names of the orbits that are separated, or None if they imply the whole level.
    """

    def __init__(
        self,
        graph: Graph,
        order: int,
        *,
        form: str,
        scaled: bool,
        orbits: OrbitChoice | None,
        seed: int,
        clock: Clock,
        settings: SeparationSettings = DEFAULT_SETTINGS,
    ) -> None:
        self._n = graph.n
        self._settings = settings
        families, own = read_choice(orbits, form, order, self._n, scaled)
        order = min(order, self._n)
        random = np.random.default_rng(whole_number(seed, "seed"))

        chosen = families
        if families.names is not None:
            chosen = replace(families, names=families.names.union(item.name for item in own))
        self.orbits: tuple[str, ...] | None = None
        if not chosen.imply_whole_order(order, scaled):
            self.orbits = tuple(sorted(chosen.names or ()))

        self._own = searches_for(
            own,
            graph,
            order,
            form=form,
            scaled=scaled,
            has_named_orbits=bool(families.names),
            random=random,
            clock=clock,
            settings=settings,
        )
        # Projection is not complete if it stops because it has enough cuts.
        self._projects = PROJECTION in families
        order_of_names = families.sufficient_order(order)
        self._order = min(order, max([order_of_names, *(item.most_rows for item in own)]))
        self.strategy = SeparationStrategy(
            graph.adjacency,
            level=order_of_names,
            listed=[],
            orbits=np.arange(self._n),  # No symmetry of a user's matrix is known.
            random=random,
            scaled=scaled,
            families=families,
            prefer_facets=True,
            own=self._own,
            settings=settings,
        )

    def request(
        self, wanted: int, threshold: float, hints: Cuts | None = None
    ) -> SeparationRequest:
        """Return a request for enough candidates to choose the ``wanted`` number of cuts from."""
        settings = self._settings
        # This is at least the number of subsets with at most `order` elements.
        subsets = comb(self._n + self._order, self._order)
        return SeparationRequest(
            most=min(settings.candidates_per_cut * wanted, subsets, settings.most_candidates),
            threshold=threshold,
            homogeneous=self.strategy.scaled,
            effort=settings.user_solver_effort,
            hints=Cuts.empty() if hints is None else hints,
        )

    def find_once(
        self, X: Floats, clock: Clock, *, wanted: int, threshold: float, exhaustive: bool | None
    ) -> StagedResult:
        """Return the cuts for a call of `separate`, which explains ``exhaustive``."""
        must_complete = bool(exhaustive) and clock.limit is None
        most_operations = inf
        if exhaustive is None:
            most_operations = self._default_proof_operations()
            exhaustive = self.strategy.proof_cost <= most_operations
        elif must_complete:
            most_operations = self._settings.hopeless_operations
            self._refuse_if_hopeless()

        request = replace(self.request(wanted, threshold), most_operations=most_operations)
        found = self.strategy.find_for_separate(
            X, request, clock, wanted=wanted, exhaustive=exhaustive
        )
        # Where the cost depends on X, it shows only now that it is too high.
        if must_complete and self._own and not found.is_complete and not self._projects:
            raise self._takes_days()
        return found

    def warn_of_unplaced(self) -> None:
        """Warn if one of the user's inequalities has found no place. Call this at the end."""
        warn_of_unplaced(self._own)

    def _default_proof_operations(self) -> float:
        """Return the most that `separate` spends on an exhaustive search without being asked."""
        if self._own and self._n <= self._settings.small_order:
            return self._settings.small_proof_operations
        return self._settings.quick_proof_operations

    def _refuse_if_hopeless(self) -> None:
        """Raise an error if examining all subsets is impossible, or would take days."""
        if any(search.proof_cost == inf for search in self._own):
            raise TooLargeError(
                "orbits has an inequality with too many permutations and switchings to try all: "
                "leave out exhaustive=True"
            )
        if self.strategy.proof_cost == inf:
            raise InputError(
                f"chosen orbits cannot be tried on all subsets of order {self._order}, whose "
                "facets are too many to list: leave out exhaustive=True, or orbits"
            )
        if self.strategy.proof_cost > self._settings.hopeless_operations:
            raise self._takes_days()

    def _takes_days(self) -> TooLargeError:
        return TooLargeError(
            f"trying all {readable(comb(self._n, self._order))} subsets of order {self._order} "
            "would take days: leave out exhaustive=True, or give a time_limit"
        )
