"""Primal heuristics: good solutions from rounding the SDP's matrix, improved by tabu search.

Each kind of problem names its heuristic in graphs/kinds.py.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stab2.bounds import _tabu
from stab2.bounds.settings import HeuristicSettings
from stab2.runtime.arrays import Floats
from stab2.solver.instance import Instance

#: A 0/1 vector x, or a matrix with such a vector in each row.
Bits = NDArray[np.uint8]


class Solution(NamedTuple):
    """A feasible 0/1 vector, and its value in the solver's units."""

    x: Bits
    value: float


class PrimalHeuristic(ABC):
    """Draws some solutions, and improves the best of them by tabu search."""

    def __init__(
        self, instance: Instance, random: np.random.Generator, settings: HeuristicSettings
    ) -> None:
        self._instance = instance
        self._random = random
        self._settings = settings
        self._adjacency = np.ascontiguousarray(instance.adjacency).view(np.uint8)
        self._steps = settings.steps_per_vertex * instance.n

    def empty_solution(self) -> Solution:
        """Return the solution x = 0."""
        return self._solution(np.zeros(self._instance.n, dtype=np.uint8))

    def first_solution(self) -> Solution:
        """Return a solution that needs no relaxation."""
        return self._improve_best(self._first_candidates())

    def round(self, X: Floats) -> Solution:
        """Return a solution near the matrix X of a relaxation."""
        return self._improve_best(self._candidates_near(X))

    def matrix_of(self, x: Bits) -> Floats:
        """Return the matrix X that stands for a solution."""
        point = self._points(x)
        return np.outer(point, point)

    @abstractmethod
    def _candidates_near(self, X: Floats) -> Bits:
        """Return feasible solutions that X suggests, one in each row."""

    @abstractmethod
    def _tabu_search(self, start: Bits, noise: Floats) -> Bits:
        """Return the best solution on a walk that takes one step for each random number."""

    def _first_candidates(self) -> Bits:
        return np.zeros((1, self._instance.n), dtype=np.uint8)

    def _points(self, solutions: Bits) -> Floats:
        """Return for each solution the vector p with X = p pᵀ."""
        return solutions.astype(float)

    def _values(self, solutions: Bits) -> Floats:
        points = self._points(solutions)
        return (points @ self._instance.objective * points).sum(axis=1)

    def _solution(self, x: Bits) -> Solution:
        return Solution(x, float(self._values(x[None])[0]))

    def _greedy(self, priorities: Floats) -> Bits:
        """Return for each row of priorities the maximal stable set that follows them."""
        return _tabu.greedy(self._adjacency, np.argsort(-priorities, axis=1, kind="stable"))

    def _improve_best(self, candidates: Bits) -> Solution:
        n = self._instance.n
        start = candidates[self._values(candidates).argmax()]
        steps = min(self._steps, n * n, self._settings.most_vertex_visits // n)
        # Each search is twice as long as the last, so that short runs spend little here.
        self._steps *= 2
        return self._solution(self._tabu_search(start, self._random.random(steps)))


class GreedyRounding(PrimalHeuristic):
    """For stable sets: take the vertices greedily, in the order of a row of X.

    Row i of X tells which vertices tend to go with vertex i.
    """

    def _first_candidates(self) -> Bits:
        degrees = self._instance.adjacency.sum(axis=1)
        return self._greedy((self._instance.weights / (degrees + 1))[None])

    def _candidates_near(self, X: Floats) -> Bits:
        rows = X[self._random.integers(len(X), size=self._settings.samples)]
        perturbed = rows * self._random.uniform(1, 2, rows.shape)
        return self._greedy(np.vstack([X.diagonal(), perturbed]))

    def _values(self, solutions: Bits) -> Floats:
        return solutions @ self._instance.weights

    def _tabu_search(self, start: Bits, noise: Floats) -> Bits:
        return _tabu.improve(self._adjacency, self._instance.weights, start, noise)


class HyperplaneRounding(PrimalHeuristic):
    """For max-cut: the random hyperplanes of Goemans and Williamson."""

    def _candidates_near(self, X: Floats) -> Bits:
        # X stands in for its own square root, which differs little from it at a low rank.
        normals = self._random.standard_normal((self._settings.samples, len(X)))
        return (normals @ X < 0).view(np.uint8)

    def _points(self, solutions: Bits) -> Floats:
        return 1.0 - 2.0 * solutions

    def _tabu_search(self, start: Bits, noise: Floats) -> Bits:
        # With y = 1 - 2x, the value yᵀCy is 4 xᵀQx plus a constant.
        C = self._instance.objective
        Q = C - np.diag(C.sum(axis=1))
        return _tabu.flip(Q, self._adjacency, start, noise)


class GaussianRounding(PrimalHeuristic):
    """For a QUBO: draw normal vectors with the means and variances of X, and round them."""

    def _candidates_near(self, X: Floats) -> Bits:
        means = X.diagonal()
        normals = self._random.standard_normal((self._settings.samples, len(X)))
        # The covariance matrix stands in for its own square root, and the variances are mended.
        deviations = normals @ (X - np.outer(means, means))
        variances = np.abs(means * (1 - means))
        deviations *= np.sqrt(variances / (np.mean(deviations**2, axis=0) + 1e-12))
        points = np.vstack([means, means + deviations])
        # The greedy step keeps the solutions free of edges.
        return self._greedy(points) * (points > 0.5)

    def _tabu_search(self, start: Bits, noise: Floats) -> Bits:
        return _tabu.flip(self._instance.objective, self._adjacency, start, noise)


HEURISTICS: dict[str, type[PrimalHeuristic]] = {
    "greedy rounding": GreedyRounding,
    "hyperplane rounding": HyperplaneRounding,
    "gaussian rounding": GaussianRounding,
}
