"""Separation of the orbit of one inequality that is valid without edges.

The orbit is that of a `Pattern`: all placements on points, with all signs. The scan tries every one
of them. Where they are too many, the local search for the facets of the tables takes its place.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from math import comb, inf

import numpy as np

from stab2.graphs.subsets import representatives
from stab2.polytope.forms import CUT, extra_rows
from stab2.polytope.symmetry import signs
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts
from stab2.separation.families import Families, Pattern
from stab2.separation.interface import PRODUCTS_PER_OPERATION, SeparationRequest, SeparationResult
from stab2.separation.local_search import LocalSearch, sign_moments
from stab2.separation.placements.precedence import (
    arrangements,
    count_arrangements,
    precedence_up_to_switching,
)
from stab2.separation.settings import SeparationSettings

# A pattern with more points has too many switchings to hold them in memory.
_MOST_SCANNED_POINTS = 17
# The same holds for more arrangements than this. Every pattern on nine points has fewer.
_MOST_ARRANGEMENTS = 2 * 10**6
# The most values of inequalities that are computed at once. These stay in the cache.
_VALUES_AT_A_TIME = 2**17
# The fewest placements that are evaluated at once, since a narrower product of matrices is slow.
_FEWEST_PLACEMENTS_AT_A_TIME = 32
# The subsets of one parallel task.
_SUBSETS_PER_TASK = 250
# The operations for fetching one entry of X.
_COST_OF_ENTRY = 6
# The operations for listing one subset.
_COST_OF_SUBSET = 3000


class WholeOrbit:
    """Searches the members of a pattern's orbit that mention at most ``order`` of the n rows of X.

    Its cuts carry the ``name``. If ``homogeneous``, only members with b = 0 count. A search at the
    usual effort costs about ``operations``.

    Attributes
    ----------
    proof_cost : float
        The operations of `find_exhaustively`, or infinity if that cannot try all members.
    """

    def __init__(
        self,
        pattern: Pattern,
        name: str,
        *,
        form: str,
        n: int,
        order: int,
        homogeneous: bool,
        operations: float,
        random: np.random.Generator,
        settings: SeparationSettings,
    ) -> None:
        self._pattern = pattern
        self._name = name
        self._form = form
        self._homogeneous = homogeneous
        self._operations = operations
        self._points = n + 1 - extra_rows(form)
        # A pattern with one point more than the order fits only if one of its points is y_0.
        self._anchored = int(pattern.size > order)
        self._i, self._j = np.nonzero(np.triu(pattern.W))
        self._local_search = LocalSearch(
            Families(form), order, 0, operations, random, settings.local_search, patterns=[pattern]
        )
        self.proof_cost = self._estimate_scan_cost()

    def find(self, X: Floats, request: SeparationRequest, clock: Clock) -> SeparationResult:
        """Return violated members. They come from local search, unless the scan costs less."""
        if self.proof_cost <= request.effort * self._operations:
            return self.find_exhaustively(X, request, clock)
        request = replace(request, homogeneous=self._homogeneous)
        cuts = self._local_search.find(X, request, clock).cuts
        return SeparationResult(self._most_violated(cuts, X, request), is_complete=False)

    def find_exhaustively(
        self, X: Floats, request: SeparationRequest, clock: Clock
    ) -> SeparationResult:
        """Return the most violated member on each of the most violated subsets."""
        if self.proof_cost == inf:
            return self.find(X, request, clock)
        moments = X if self._form == CUT else sign_moments(X, request.height)
        scan = partial(self._scan, moments, request, clock)
        cuts = Cuts.empty()
        for batch in self._subsets_of_points():
            if clock.expired():
                break
            tasks = np.array_split(batch, 1 + len(batch) // _SUBSETS_PER_TASK)
            cuts = self._most_violated(Cuts.join([cuts, *clock.map(scan, tasks)]), X, request)
        return SeparationResult(cuts, is_complete=not clock.expired())

    def _most_violated(self, cuts: Cuts, X: Floats, request: SeparationRequest) -> Cuts:
        wanted = request.most_violated(cuts.violations(X, request.height))
        return cuts.take(wanted).named(self._name)

    def _subsets_of_points(self) -> Iterator[Integers]:
        """Yield batches with all sets of points that the pattern may be put on."""
        anchors = self._anchored
        other_points = np.arange(self._points - anchors)
        for batch in representatives(other_points, self._pattern.size - anchors):
            yield np.pad(batch + anchors, [(0, 0), (anchors, 0)])

    def _scan(
        self, moments: Floats, request: SeparationRequest, clock: Clock, subsets: Integers
    ) -> Cuts:
        """Return the most violated member on each subset that has a violated one."""
        size = self._pattern.size
        weights = self._switched_weights
        # This has a row for each pair of a subset's points, and a column for each subset.
        submatrices = moments[subsets.T[:, None], subsets.T].reshape(size * size, len(subsets))
        at_a_time = max(_VALUES_AT_A_TIME // len(weights), _FEWEST_PLACEMENTS_AT_A_TIME)
        step = max(at_a_time // len(subsets), 1)

        least_sums = np.full(len(subsets), inf)
        best = np.zeros(len(subsets), dtype=np.int64)
        for start in range(0, len(self._arrangements), step):
            if clock.expired():
                break
            places = self._arrangements[start : start + step].T
            entries = submatrices[places[self._i] * size + places[self._j]]
            sums = (weights @ entries.reshape(len(self._i), -1)).min(axis=0)
            sums = sums.reshape(-1, len(subsets))
            best = np.where(sums.min(axis=0) < least_sums, start + sums.argmin(axis=0), best)
            least_sums = np.minimum(least_sums, sums.min(axis=0))

        # Few subsets are violated, so only for those is the best switching identified.
        violated = np.flatnonzero(least_sums + request.height * self._pattern.c < 0)
        points = np.take_along_axis(subsets[violated], self._arrangements[best[violated]], axis=1)
        switchings = (moments[points[:, self._i], points[:, self._j]] @ weights.T).argmin(axis=1)
        return self._pattern.cuts(points, self._signs[switchings], self._form)

    @cached_property
    def _precedence(self) -> Flags:
        return precedence_up_to_switching(self._pattern.W)

    @cached_property
    def _arrangements(self) -> Integers:
        return arrangements(self._precedence)

    @cached_property
    def _signs(self) -> Integers:
        """The switchings that count. The first sign is 1, since -y is as good as y."""
        y = signs(self._pattern.size - 1)
        if not self._homogeneous:
            return y
        # A boolean member has b = 0 if it is tight where all signs are 1.
        sums = (y[:, self._i] * y[:, self._j]) @ self._pattern.W[self._i, self._j]
        return y[sums + self._pattern.c == 0]

    @cached_property
    def _switched_weights(self) -> Floats:
        """The pattern's nonzero weights, in a row for each switching."""
        products = self._signs[:, self._i] * self._signs[:, self._j]
        return (products * self._pattern.W[self._i, self._j]).astype(float)

    def _estimate_scan_cost(self) -> float:
        size = self._pattern.size
        if size > _MOST_SCANNED_POINTS:
            return inf
        placements_per_subset = count_arrangements(self._precedence)
        if placements_per_subset > _MOST_ARRANGEMENTS:
            return inf
        subsets = comb(self._points - self._anchored, size - self._anchored)
        cost_of_term = _COST_OF_ENTRY + 2 ** (size - 1) / PRODUCTS_PER_OPERATION
        return subsets * (_COST_OF_SUBSET + placements_per_subset * len(self._i) * cost_of_term)
