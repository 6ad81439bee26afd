"""Separation without a table: project a submatrix on its own subgraph's polytope.

The way from the nearest point to the submatrix is the normal of a separating inequality. The
normal is rounded to integers, and the right-hand side is then found exactly.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, combinations, islice

import numpy as np

from stab2.polytope.coordinates import upper_triangle
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts, Goal, gather
from stab2.separation.facet_scan import arrange

# One projection must not take more than a moment.
MOST_COORDINATES = 2_000_000

_SUBSETS_AT_A_TIME = 2000
_CACHED_COORDINATES = 5_000_000
_SCALES = np.concatenate([np.arange(1, 7), 4.0 ** np.arange(2, 17)])
_DEPTH_KEPT = 0.95


@dataclass(frozen=True)
class _Polytope:
    """STAB² of a subgraph, in the coordinates that are not edges."""

    free: Integers
    # A column for each stable set: its coordinates, and then a 1.
    columns: Floats


class Projector:
    """Separates subsets of one graph. ``missed`` counts those that it had to leave undecided."""

    def __init__(self, adjacency: Flags) -> None:
        self._adjacency = adjacency
        self._polytopes: dict[tuple[int, bytes], _Polytope | None] = {}
        self._cached = 0
        self.missed = 0

    def fits(self, subset: Integers) -> bool:
        """Return whether the subset has few enough stable sets."""
        return self._polytope(subset) is not None

    def find(self, X: Floats, batches: Iterable[Integers], goal: Goal, clock: Clock) -> Cuts:
        """Return a cut for each subset that is outside its polytope, until there are enough."""
        found = Cuts.join()
        seen: set[bytes] = set()
        for batch in batches:
            points = np.column_stack([gather(X, batch), np.full(len(batch), goal.height)])
            violated: list[Integers] = []
            rows: list[Integers] = []
            for subset, point in zip(batch, points, strict=True):
                if clock.expired() or len(rows) + len(found) >= goal.most:
                    self.missed += 1
                    return _joined(found, violated, rows)
                row = self._separate(subset, point, goal)
                if row is None:
                    continue
                key = np.sort(point).tobytes()
                if not (goal.merge_equal and key in seen):
                    seen.add(key)
                    violated.append(subset)
                    rows.append(row)
            found = _joined(found, violated, rows)
        return found

    def _separate(self, subset: Integers, point: Floats, goal: Goal) -> Integers | None:
        """Return the row (a, b) of a violated inequality, if there is one."""
        from scipy.optimize import nnls  # slow to load, and the low levels do without it

        polytope = self._polytope(subset)
        if polytope is None:
            self.missed += 1
            return None
        # The cone over the lifted vertices holds (X, height) just if the polytope holds X / height.
        target = point[polytope.free]
        columns = polytope.columns
        if goal.homogeneous:
            target, columns = target[:-1], columns[:-1]
        try:
            weights, distance = nnls(columns, target, maxiter=50 * len(target))
        except (RuntimeError, np.linalg.LinAlgError):
            self.missed += 1
            return None
        if distance <= goal.threshold:
            return None
        normal = target - columns @ weights
        # The residual is a difference of nearly equal vectors: make it orthogonal once more.
        basis = np.linalg.qr(columns[:, weights > 0])[0]
        normal -= basis @ (normal @ basis)
        rounded = _rounded(normal[: len(polytope.free) - 1], polytope, point, goal)
        self.missed += rounded is None
        return rounded

    def _polytope(self, subset: Integers) -> _Polytope | None:
        block = self._adjacency[subset[:, None], subset]
        key = len(subset), block.tobytes()
        if key not in self._polytopes:
            if self._cached > _CACHED_COORDINATES:
                self._polytopes, self._cached = {}, 0
            polytope = self._polytopes[key] = _polytope_of(block)
            self._cached += 100 + (0 if polytope is None else polytope.columns.size)
        return self._polytopes[key]


def representatives(orbits: Integers, order: int) -> Iterator[Integers]:
    """Yield batches that hold an image of every subset of that order."""
    vertices, firsts = arrange(orbits)
    subsets = chain.from_iterable(
        ((first, *rest) for rest in combinations(range(first + 1, len(orbits)), order - 1))
        for first in firsts.tolist()
    )
    while batch := list(islice(subsets, _SUBSETS_AT_A_TIME)):
        yield vertices[np.array(batch)]


def promising_subsets(
    X: Floats, seeds: Cuts, order: int, count: int, random: np.random.Generator
) -> Integers:
    """Return subsets that extend the vertices of tight cuts by others strongly tied to them."""
    n, x = len(X), np.maximum(X.diagonal(), 0)
    scale = np.sqrt(np.maximum(x * (1 - x / max(x.max(), 1)), 1e-6))
    ties = ((X - np.outer(x, x)) / np.outer(scale, scale)) ** 2 + 1e-9
    chosen = np.zeros((count, n), dtype=bool)
    if len(seeds):
        picked = seeds.take(random.integers(len(seeds), size=count))
        chosen[picked.owners, picked.i] = chosen[picked.owners, picked.j] = True
        chosen[chosen.sum(axis=1) > order] = False
    while len(short := np.flatnonzero(chosen.sum(axis=1) < order)):
        pull = (chosen[short] @ ties + 1e-9) * random.uniform(0.2, 1, (len(short), n))
        chosen[short, np.where(chosen[short], -1, pull).argmax(axis=1)] = True
    return np.unique(np.nonzero(chosen)[1].reshape(count, order), axis=0)


def _joined(cuts: Cuts, subsets: list[Integers], rows: list[Integers]) -> Cuts:
    if not rows:
        return cuts
    table = np.array(rows)
    return Cuts.join([cuts, Cuts.on_subsets(np.array(subsets), table[:, :-1], table[:, -1])])


def _polytope_of(adjacency: Flags) -> _Polytope | None:
    rows, columns = upper_triangle(len(adjacency))
    free = np.flatnonzero(~adjacency[rows, columns])
    sets = np.zeros((1, len(adjacency)), dtype=bool)
    for vertex, neighbours in enumerate(adjacency):
        extended = sets[~(sets @ neighbours)]
        extended[:, vertex] = True
        sets = np.concatenate([sets, extended])
        if len(sets) * len(free) > MOST_COORDINATES:
            return None
    lifted = np.ones((len(free) + 1, len(sets)))
    lifted[:-1] = (sets[:, rows[free]] & sets[:, columns[free]]).T
    return _Polytope(np.append(free, len(rows)), lifted)


def _rounded(normal: Floats, polytope: _Polytope, point: Floats, goal: Goal) -> Integers | None:
    """Return the smallest integer row (a, b) near ``normal`` that cuts nearly as deep as any."""
    free, vertices = polytope.free[:-1], polytope.columns[:-1]
    if not normal.any():
        return None
    # All sums below are of integers under 2^53, so floating point computes them exactly.
    candidates = np.rint(np.outer(_SCALES, normal / np.abs(normal).max()))
    values = candidates @ vertices
    b = values.max(axis=1)
    if goal.homogeneous:
        on_diagonal = np.equal(*upper_triangle(int((2 * len(point) - 2) ** 0.5)))[free]
        sizes = np.maximum(on_diagonal @ vertices, 1)
        candidates -= np.outer(-(-values // sizes).min(axis=1), on_diagonal)
        b[:] = 0
    lengths = np.maximum(np.linalg.norm(candidates, axis=1), 1)
    depths = (candidates @ point[free] - goal.height * b) / lengths
    if depths.max() <= 0:
        return None
    first = int(np.argmax(depths >= _DEPTH_KEPT * depths.max()))
    row = np.zeros(len(point), dtype=np.int64)
    row[free], row[-1] = candidates[first], b[first]
    return row // np.gcd.reduce(row)
