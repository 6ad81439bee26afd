"""Setting separation up from the arguments of `separate` and `tighten`."""

from math import comb, inf

import numpy as np

from stab2.errors import InputError, TooLargeError
from stab2.runtime.arguments import whole_number
from stab2.runtime.arrays import Flags
from stab2.runtime.figures import readable
from stab2.separation.cuts import Cuts
from stab2.separation.families import OrbitChoice, chosen_families
from stab2.separation.interface import SeparationRequest
from stab2.separation.settings import DEFAULT_SETTINGS, SeparationSettings
from stab2.separation.strategy import SeparationStrategy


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
        adjacency: Flags,
        order: int,
        *,
        form: str,
        scaled: bool,
        orbits: OrbitChoice | None,
        seed: int,
        settings: SeparationSettings = DEFAULT_SETTINGS,
    ) -> None:
        self._n = len(adjacency)
        self._settings = settings
        families = chosen_families(orbits, form, order, scaled)
        order = min(order, self._n)
        self.orbits: tuple[str, ...] | None = None
        if not families.imply_whole_order(order, scaled):
            self.orbits = tuple(sorted(families.names or ()))
        self._order = families.sufficient_order(order)
        self.strategy = SeparationStrategy(
            adjacency,
            level=self._order,
            listed=[],
            orbits=np.arange(self._n),  # No symmetry of a user's matrix is known.
            random=np.random.default_rng(whole_number(seed, "seed")),
            scaled=scaled,
            families=families,
            prefer_facets=True,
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

    def refuse_if_hopeless(self) -> None:
        """Raise an error if examining all subsets is impossible, or would take days."""
        if self.strategy.proof_cost == inf:
            raise InputError(
                f"chosen orbits cannot be tried on all subsets of order {self._order}, whose "
                "facets are too many to list: leave out exhaustive=True, or orbits"
            )
        if self.strategy.proof_cost > self._settings.hopeless_operations:
            raise TooLargeError(
                f"trying all {readable(comb(self._n, self._order))} subsets of order {self._order} "
                "would take days: leave out exhaustive=True, or give a time_limit"
            )
