"""Which separators serve a level and its listed subsets, and how much work each gets."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from stab2.graphs.subsets import count_representatives, representatives
from stab2.polytope.tables.catalogue import PROJECTION, TRACE
from stab2.polytope.tables.table import LARGEST_LISTED_ORDER
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts
from stab2.separation.dense_subgraphs import DenseSubgraphs
from stab2.separation.facet_scan import LARGEST_SCANNED_ORDER, FacetScan, ListedScan, scan_cost
from stab2.separation.families import ALL_BOOLEAN, Families
from stab2.separation.interface import (
    SeparationRequest,
    SeparationResult,
    Separator,
    find_with,
    iteration_cost,
)
from stab2.separation.local_search import LocalSearch
from stab2.separation.nearest_point import Polytopes, Projection
from stab2.separation.trace import TraceScan

_ROUND_FACTOR, _ROUND_OVERHEAD = 25, 2e6  # A round may cost about as much as its iterations.
_SHARE_OF_LOCAL_SEARCH = 0.7  # The rest is for the scans.
_MOST_FOR_A_PROOF = 15 * 10**10  # about a minute
_ALWAYS_PROVED = 3  # All triples cost less than one eigendecomposition.
_ENOUGH_FACETS = 0.25  # With this share of the cuts wanted, a round does without guessing.
# Projecting all subsets beats guessing if it costs at most so many rounds, or next to nothing.
_ROUNDS_FOR_ALL, _NEXT_TO_NOTHING = 4, 10**8
# The share of a round that dense subgraphs get doubles if they cut deeper than facets, else halves.
_LEAST_DENSE_SHARE = 1 / 16


class SeparationStrategy:
    """Separates all subsets of order ``level``, and the ``listed`` subsets.

    X is zero on the edges of ``adjacency``, and is kept by automorphisms with the vertex
    ``orbits``. If ``scaled``, the polytope is SSTAB². Only the ``families`` are used. With
    ``dense_subgraphs``, a search among large subgraphs comes on top, and nothing is exhaustive.

    Attributes
    ----------
    facets : list of Separator
        Scans of the low orders, and local search for the high ones, at the cost of a round.
    guesses : list of Separator
        Projection, for where those find too little, if ``guessing`` is worth its time.
    exhaustive : list of Separator
        These decide every subset, for ``proof_cost`` operations.
    all_facets : list of Separator
        So do these, with facets alone, if the level's table can be listed.
    """

    def __init__(
        self,
        adjacency: Flags,
        level: int,
        listed: Sequence[Integers],
        orbits: Integers,
        random: np.random.Generator,
        *,
        scaled: bool = False,
        families: Families = ALL_BOOLEAN,
        dense_subgraphs: bool = False,
        guessing: bool = True,
    ) -> None:
        self.scaled, self._level, self._orbits, self._random = scaled, level, orbits, random
        self._budget = _ROUND_FACTOR * iteration_cost(len(adjacency)) + _ROUND_OVERHEAD
        self._polytopes = polytopes = Polytopes(adjacency, families.form)
        largest = families.matrix_order(LARGEST_SCANNED_ORDER)
        self._large = [batch for batch in listed if batch.shape[1] > largest]
        polytopes.admit(self._large)

        scanned, scannable = min(level, families.matrix_order(2)), min(level, largest)
        while scanned < scannable and scan_cost(families, orbits, scanned + 1) <= self._budget:
            scanned += 1
        faces = ListedScan(families, listed)
        has_trace = scaled and TRACE in families
        trace = [TraceScan(level, [*faces.faces, *self._large])] if has_trace else []
        scans: list[Separator] = [FacetScan(families, scanned, orbits), faces, *trace]
        search = LocalSearch(
            families, level, scanned, _SHARE_OF_LOCAL_SEARCH * self._budget, random
        )
        self.facets = [*scans, search]
        self.all_facets = [FacetScan(families, level, orbits), *scans[1:]]
        self.guesses: list[Separator] = []
        self.exhaustive: list[Separator] = [*self.all_facets]
        self.proof_cost: float = inf
        if level <= largest or PROJECTION not in families:
            if families.table_order(level) <= LARGEST_LISTED_ORDER:
                self.proof_cost = max(scan_cost(families, orbits, k) for k in range(level + 1))
            else:
                # With neither the table nor projection, only the search is left. It proves nothing.
                self.exhaustive = [search]
        else:
            self.guesses += [Projection(polytopes, self._guessed)] * guessing
            everything = Projection(polytopes, lambda *_: representatives(orbits, level))
            self.exhaustive = [*scans, everything]
            self.proof_cost = count_representatives(orbits, level) * polytopes.cost(level)
        self.exhaustive.append(Projection(polytopes, lambda *_: self._large))
        self._dense = DenseSubgraphs(adjacency, self._budget, random) if dense_subgraphs else None
        self._dense_share = 1.0

    @property
    def can_prove(self) -> bool:
        """Whether the `exhaustive` separators are affordable."""
        is_affordable = self._level <= _ALWAYS_PROVED or self.proof_cost <= _MOST_FOR_A_PROOF
        return is_affordable and self._dense is None

    def find(self, X: Floats, goal: SeparationRequest, clock: Clock) -> SeparationResult:
        """Return the cuts of one round."""
        listed = Projection(self._polytopes, self._shuffled_large)
        cuts = find_with([*self.facets, listed], X, goal, clock).cuts
        if self._dense is not None:
            effort = goal.effort * self._dense_share
            dense = self._dense.find(X, replace(goal, effort=effort), clock).cuts
            ours, theirs = (_depth(some, X, goal) for some in (dense, cuts))
            share = self._dense_share * 2.0 ** np.sign(ours - theirs)
            self._dense_share = np.clip(share, _LEAST_DENSE_SHARE, 1)
            cuts = Cuts.join([cuts, dense])
        if len(cuts) < _ENOUGH_FACETS * goal.most:
            cuts = Cuts.join([cuts, find_with(self.guesses, X, goal, clock).cuts])
        return SeparationResult(cuts, is_complete=False)

    def _shuffled_large(self, *_: object) -> list[Integers]:
        # Projection stops when it has enough, so all must get their turn at the front.
        shuffled = self._random.permutation
        return [shuffled(self._large[i]) for i in shuffled(len(self._large))]

    def _guessed(self, X: Floats, goal: SeparationRequest) -> Iterable[Integers]:
        operations = goal.effort * self._budget
        if self.proof_cost <= max(_ROUNDS_FOR_ALL * operations, _NEXT_TO_NOTHING):
            return representatives(self._orbits, self._level)
        return [self._polytopes.promising(X, goal.hints, self._level, operations, self._random)]


def _depth(cuts: Cuts, X: Floats, goal: SeparationRequest) -> float:
    """Return the distance of X from the farthest cut."""
    return float((cuts.violations(X, goal.height) / np.maximum(cuts.norms(), 1)).max(initial=0))
