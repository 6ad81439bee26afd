"""Good solutions, from rounding the SDP's matrix and from local search."""

import numpy as np
from numpy.typing import NDArray

from stab2.bounds import _tabu
from stab2.graphs.problem import MAXCUT, STABLE
from stab2.runtime.arrays import Floats
from stab2.solver.instance import Instance

_ROUNDINGS = 32  # starts, of which only the best is improved
_STEPS_PER_VERTEX = 10  # of the first tabu search, which every run pays for
_MOST_VERTEX_VISITS = 10**7  # A search does not watch the clock, so it must be short.


class PrimalHeuristic:
    """Keeps the best solution found so far, as the 0/1 vector ``best``, and its ``value``."""

    def __init__(self, instance: Instance, random: np.random.Generator) -> None:
        self._instance, self._random = instance, random
        self._adjacency = np.ascontiguousarray(instance.adjacency).view(np.uint8)
        self._steps = _STEPS_PER_VERTEX * instance.n
        self.best: NDArray[np.uint8] = np.zeros(instance.n, dtype=np.uint8)
        self.value = float(self._values(self.best[None])[0])
        if instance.kind == STABLE:
            degrees = instance.adjacency.sum(axis=1)
            self._search_from(self._greedy((instance.weights / (degrees + 1))[None]))
        else:
            self._search_from(self.best[None])

    @property
    def X(self) -> Floats:
        """The matrix of the best solution."""
        point = self._points(self.best)
        return np.outer(point, point)

    def round(self, X: Floats) -> None:
        """Search near X, whose row i suggests what goes with vertex i."""
        n, x, kind = len(X), X.diagonal(), self._instance.kind
        if kind == STABLE:
            rows = X[self._random.integers(n, size=_ROUNDINGS)]
            self._search_from(
                self._greedy(np.vstack([x, rows * self._random.uniform(1, 2, rows.shape)]))
            )
            return
        # Random hyperplanes. X stands in for its own root, which differs little at a low rank.
        normals = self._random.standard_normal((_ROUNDINGS, n))
        if kind == MAXCUT:
            self._search_from((normals @ X < 0).view(np.uint8))
            return
        spread = normals @ (X - np.outer(x, x))
        spread *= np.sqrt(np.abs(x * (1 - x)) / (np.mean(spread**2, axis=0) + 1e-12))
        points = np.vstack([x, x + spread])
        self._search_from(self._greedy(points) * (points > 0.5))

    def _greedy(self, priorities: Floats) -> NDArray[np.uint8]:
        return _tabu.greedy(self._adjacency, np.argsort(-priorities, axis=1, kind="stable"))

    def _points(self, sets: NDArray[np.uint8]) -> Floats:
        return 1.0 - 2.0 * sets if self._instance.kind == MAXCUT else sets.astype(float)

    def _values(self, sets: NDArray[np.uint8]) -> Floats:
        if self._instance.kind == STABLE:
            return sets @ self._instance.weights
        points = self._points(sets)
        return (points @ self._instance.objective * points).sum(axis=1)

    def _search_from(self, sets: NDArray[np.uint8]) -> None:
        instance, n = self._instance, self._instance.n
        start = sets[self._values(sets).argmax()]
        noise = self._random.random(min(self._steps, n * n, _MOST_VERTEX_VISITS // n))
        # Each search is twice as long as the last, so that short runs spend little here.
        self._steps *= 2
        if instance.kind == STABLE:
            found = _tabu.improve(self._adjacency, instance.weights, start, noise)
        else:
            Q = instance.objective
            if instance.kind == MAXCUT:
                Q = Q - np.diag(Q.sum(axis=1))  # With y = 1 - 2s, yᵀCy is 4 sᵀQs and a constant.
            found = _tabu.flip(Q, self._adjacency, start, noise)
        if (value := float(self._values(found[None])[0])) > self.value:
            self.best, self.value = found, value
