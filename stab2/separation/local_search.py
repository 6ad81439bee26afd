"""Separation by local search, which places an orbit's representative on vertices, with signs.

With y_0 = 1 and y_i = 1 - 2 s_i, a facet reads c + Σ W_ij y_i y_j ≥ 0, and its orbit consists of
the ways to put the rows of W on points and to switch their signs.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from stab2.polytope.coordinates import upper_triangle
from stab2.polytope.symmetry import to_cut
from stab2.polytope.tables.table import LARGEST_ORDER, facet_table
from stab2.runtime.arrays import Floats, Integers
from stab2.runtime.clock import Clock
from stab2.separation import _kernels
from stab2.separation.cuts import Cuts
from stab2.separation.interface import OPERATIONS_PER_CALL, Found, Goal

LARGEST_SEARCHED_ORDER = 16  # A descent costs the square of the order.

_PATTERNS_PER_SEARCH = 24  # With more, each would get too few descents.
_EXPLORATION = 0.3  # This share of the work is spread evenly, so that no pattern is forgotten.
_OVERHEAD_IN_POINTS = 20  # Setting a move up costs as much as trying so many points.
# The coefficients other than ±1 of the hypermetric inequalities that are tried beyond the tables.
_HEAVY_COEFFICIENTS = ((), (2,), (3,), (2, 2), (3, 2), (2, 2, 2))


@dataclass(frozen=True, eq=False)
class Pattern:
    """The inequality c + Σ_{i<j} W_ij y_i y_j ≥ 0, in which every point takes part."""

    W: Integers
    c: int

    def cuts(self, points: Integers, signs: Integers) -> Cuts:
        """Return the inequality on each row of points; point v + 1 is vertex v."""
        rows, columns = upper_triangle(len(self.W))
        W = self.W * signs[:, :, None] * signs[:, None, :]
        A = np.where(rows == columns, 2 * W.sum(axis=2)[:, rows], -4 * W[:, rows, columns])
        A[(points[:, rows] == 0) | (points[:, columns] == 0)] = 0
        b = self.c + W.sum(axis=(1, 2)) // 2
        divisors = np.gcd(np.gcd.reduce(A, axis=1), b)
        return Cuts.on_subsets(points - 1, A // divisors[:, None], b // divisors)


@cache
def patterns(order: int) -> tuple[Pattern, ...]:
    """Return a pattern for each orbit of facets, and hypermetric ones beyond the tables."""
    found = []
    for orbit in facet_table(min(order, LARGEST_ORDER)).orbits:
        W, c = to_cut(orbit.a, orbit.b)
        used = np.flatnonzero(np.any(W, axis=0))
        found.append(Pattern(np.array(W, dtype=np.int64)[np.ix_(used, used)], int(c)))
    for size in range(LARGEST_ORDER + 2, min(order, LARGEST_SEARCHED_ORDER) + 2):
        for heavy in _HEAVY_COEFFICIENTS:
            b = np.array([*heavy, *[1] * (size - len(heavy))])
            if b.sum() % 2:
                # An odd number b·y has a square of at least 1.
                found.append(Pattern(np.outer(b, b) - np.diag(b * b), int(b @ b - 1) // 2))
    return tuple(found)


class LocalSearch:
    """Searches for cuts of orders above ``scanned``, and learns which patterns repay the effort."""

    def __init__(
        self, order: int, scanned: int, operations: float, random: np.random.Generator
    ) -> None:
        self._order, self._operations, self._random = order, operations, random
        wanted = patterns(order) if order > scanned else ()
        self._patterns = [pattern for pattern in wanted if len(pattern.W) > scanned]
        self._yields = np.array([2.0 ** -len(pattern.W) for pattern in self._patterns])

    def find(self, X: Floats, goal: Goal, clock: Clock) -> Found:
        """Return violated cuts. At the usual effort, only a sample of the patterns is tried."""
        if not self._patterns:
            return Found(Cuts.join(), is_complete=False)
        count, operations = len(self._patterns), goal.effort * self._operations
        shares = _EXPLORATION / count + (1 - _EXPLORATION) * self._yields / self._yields.sum()
        tried = np.arange(count)
        if goal.effort <= 1 and count > _PATTERNS_PER_SEARCH:
            tried = self._random.choice(count, _PATTERNS_PER_SEARCH, replace=False, p=shares)
        shares = shares[tried] / shares[tried].sum()
        moments = _moments(X, goal.height)
        streams = self._random.spawn(len(tried))
        tasks = list(zip(tried.tolist(), operations * shares, streams, strict=True))
        results = clock.map(
            lambda task: self._place(moments, *task, goal, clock),
            tasks,
            parallel=operations > OPERATIONS_PER_CALL,
        )

        depths = np.sort(np.concatenate([depths for _, depths in results]))
        if not len(depths):
            return Found(Cuts.join(), is_complete=False)
        cutoff = depths[-min(goal.most, len(depths))]
        batches, yields = [], np.zeros(len(tried))
        for at, (records, depths) in enumerate(results):
            if len(kept := records[depths >= cutoff].astype(np.int64)):
                batches.append(self._patterns[tried[at]].cuts(*np.hsplit(kept, 2)))
                yields[at] = len(kept) / shares[at] ** 0.5
        self._yields[tried] += self._yields[tried].sum() * yields / yields.sum()
        self._yields[tried] /= 2
        cuts = Cuts.join(batches)
        cuts = cuts.take(np.flatnonzero(cuts.b == 0)) if goal.homogeneous else cuts
        return Found(cuts, is_complete=False)

    def _place(
        self,
        moments: Floats,
        number: int,
        operations: float,
        random: np.random.Generator,
        goal: Goal,
        clock: Clock,
    ) -> tuple[np.ndarray, Floats]:
        """Return one pattern's violated placements, and their distances from the matrix."""
        pattern = self._patterns[number]
        size, W = len(pattern.W), pattern.W.astype(float)
        calls = 1 + int(operations // OPERATIONS_PER_CALL)
        descents = 1 + int(
            operations / calls / (2 * size * (size + 3) * (len(moments) + _OVERHEAD_IN_POINTS))
        )
        capacity = min(goal.most, calls * descents)
        finds = _kernels.Finds(capacity, 2 * size, 4 * goal.threshold, goal.merge_equal)
        # A pattern with a point more than the order fits only if that point is y_0.
        anchored = size > self._order
        for seed in random.integers(2**63, size=calls).tolist():
            if not clock.expired():
                _kernels.place(moments, W, pattern.c * goal.height, anchored, descents, seed, finds)
        records, violations = finds.result()
        return records, violations / np.linalg.norm(W)


def _moments(X: Floats, height: float) -> Floats:
    """Return what stands for y yᵀ when X / height stands for s sᵀ, times height."""
    padded = np.zeros((len(X) + 1, len(X) + 1))
    padded[1:, 1:] = X
    return height + 4 * padded - 2 * np.add.outer(padded.diagonal(), padded.diagonal())
