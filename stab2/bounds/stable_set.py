"""Good stable sets, from rounding the SDP's matrix and from local search."""

import numpy as np

from stab2.bounds import _tabu
from stab2.runtime.arrays import Flags, Floats

_ROUNDINGS = 32  # greedy starts, of which only the best is improved
_STEPS_PER_VERTEX = 10  # of the first tabu search, which every run pays for
_MOST_VERTEX_VISITS = 10**7  # A search does not watch the clock, so it must be short.


class StableSetSearch:
    """Keeps the heaviest stable set found so far, as the 0/1 vector ``best``."""

    def __init__(self, adjacency: Flags, weights: Floats, random: np.random.Generator) -> None:
        self._adjacency = np.ascontiguousarray(adjacency).view(np.uint8)
        self._weights, self._random = weights, random
        self._steps = _STEPS_PER_VERTEX * len(weights)
        self.best = np.zeros(len(weights), dtype=np.uint8)
        if len(weights):
            self._search_from((weights / (adjacency.sum(axis=1) + 1))[None])

    @property
    def value(self) -> float:
        """The weight of the best set."""
        return float(self.best @ self._weights)

    def round(self, X: Floats) -> None:
        """Search near X, whose row i suggests what goes with vertex i."""
        n = len(X)
        rows = X[self._random.integers(n, size=_ROUNDINGS)]
        self._search_from(np.vstack([X.diagonal(), rows * self._random.uniform(1, 2, rows.shape)]))

    def _search_from(self, priorities: Floats) -> None:
        n = len(self._weights)
        sets = _tabu.greedy(self._adjacency, np.argsort(-priorities, axis=1, kind="stable"))
        start = sets[(sets @ self._weights).argmax()]
        noise = self._random.random(min(self._steps, n * n, _MOST_VERTEX_VISITS // n))
        # Each search is twice as long as the last, so that short runs spend little here.
        self._steps *= 2
        found = _tabu.improve(self._adjacency, self._weights, start, noise)
        if found @ self._weights > self.value:
            self.best = found
