"""The neighbours of a placement: one position moves to another row, or two exchange their rows."""

import numpy as np

from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.separation.placements.validity import cost_of_test, has_edge_in_each, pairs_within

# The operations for fetching one entry of X.
_COST_OF_ENTRY = 20
# The operations that the calls for one placement cost.
_COST_OF_CALLS = 300_000


class Neighbours:
    """The placements of Σ_{i≤j} A_ij X_ij ≤ b on which each of the ``violators`` has an edge."""

    def __init__(self, A: Integers, b: int, violators: Flags, adjacency: Flags) -> None:
        self._i, self._j = np.nonzero(np.triu(A))
        self._coefficients = A[self._i, self._j].astype(float)
        self._b = b
        self._pairs = pairs_within(violators)
        self._adjacency = adjacency

    def violations(self, placements: Integers, X: Floats, height: float) -> Floats:
        """Return the violation of each placement."""
        entries = X[placements[:, self._i], placements[:, self._j]]
        return entries @ self._coefficients - height * self._b

    def violated(
        self, placement: Integers, X: Floats, height: float, threshold: float
    ) -> tuple[Integers, float]:
        """Return the valid neighbours that exceed the threshold, and the operations spent."""
        size = len(placement)
        # Each position goes to each other row. A position that was on that row takes its place.
        positions, rows = np.nonzero(placement[:, None] != np.arange(len(X)))
        moved = np.where(placement == rows[:, None], placement[positions, None], placement)
        moved[np.arange(len(moved)), positions] = rows
        operations: float = _COST_OF_CALLS + _COST_OF_ENTRY * len(moved) * (size + len(self._i))

        moved = moved[self.violations(moved, X, height) > threshold]
        if not len(moved) or not len(self._pairs):
            return moved, operations
        i, j = np.triu_indices(size, 1)
        edges = self._adjacency[moved[:, i], moved[:, j]]
        operations += cost_of_test(edges, self._pairs)
        return moved[has_edge_in_each(edges, self._pairs)], operations
