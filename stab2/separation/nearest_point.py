"""Separation without a table: project a submatrix on its own subgraph's polytope.

The way from the nearest point to the submatrix is the normal of a separating inequality. The
normal is rounded to integers, and the right-hand side is then found exactly.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import chain
from math import comb

import numpy as np

from stab2.errors import TooLargeError
from stab2.polytope.coordinates import upper_triangle
from stab2.polytope.forms import BOOLEAN, CUT, extra_rows, points_of
from stab2.polytope.vertices import list_stable_sets
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts, gather
from stab2.separation.interface import SeparationRequest, SeparationResult

_MOST_COORDINATES = 2_000_000  # One projection must not take more than a moment.
_ALWAYS_FITS = 14  # Even an edgeless subgraph of this order stays below that.
# Some 40 MB of polytopes are kept, and an entry itself weighs as much as so many coordinates.
_CACHED_COORDINATES, _ENTRY_WEIGHT = 5_000_000, 100
# A normal is rounded at the least of these scales that keeps this share of the best depth.
_SCALES, _DEPTH_KEPT = np.concatenate([np.arange(1, 7), 4.0 ** np.arange(2, 17)]), 0.95
_STEPS_PER_COORDINATE = 50  # On degenerate points, scipy's default of 3 gives up too soon.
# A projection's cost in operations: the calls around it, and each product within it.
_COST_OF_CALLS, _COST_PER_PRODUCT = 200_000, 8
_BEYOND_ESTIMATES, _UNAFFORDABLE = 200, 10**30  # Larger orders would overflow the estimate.
# Guesses for one search. Beyond the most, they repeat each other.
_FEWEST_GUESSES, _MOST_GUESSES = 4, 2000
_LEAST_PULL = 0.2  # Chance scales each pull down to this at most, so that the guesses differ.

# Returns batches of the subsets to project.
SubsetChoice = Callable[[Floats, SeparationRequest], Iterable[Integers]]


@dataclass(frozen=True)
class _Polytope:
    """STAB² of a subgraph, in the coordinates that are not the same for all vertices."""

    free: Integers
    # A column for each stable set: its coordinates, and then a 1.
    columns: Floats


class Polytopes:
    """Those of one graph's subgraphs, each listed once. The ``diagonal`` alone gives STAB."""

    def __init__(self, adjacency: Flags, form: str = BOOLEAN, diagonal: bool = False) -> None:
        self._adjacency, self._form, self._diagonal = adjacency, form, diagonal
        self._known: dict[tuple[int, bytes], _Polytope | None] = {}
        self._cached = 0

    def of(self, subset: Integers) -> _Polytope | None:
        """Return the polytope of a subset, or None if it has too many stable sets."""
        block = self._adjacency[subset[:, None], subset]
        key = len(subset), block.tobytes()
        if key not in self._known:
            if self._cached > _CACHED_COORDINATES:
                self._known, self._cached = {}, 0
            polytope = self._known[key] = _polytope_of(block, self._form, self._diagonal)
            self._cached += _ENTRY_WEIGHT + (0 if polytope is None else polytope.columns.size)
        return self._known[key]

    def admit(self, batches: Iterable[Integers]) -> None:
        """Refuse a subset with too many stable sets."""
        for subset in chain.from_iterable(b for b in batches if b.shape[1] > _ALWAYS_FITS):
            if self.of(subset) is None:
                raise TooLargeError(
                    f"a subset of {len(subset)} vertices has too many stable sets for an exact "
                    "subgraph constraint: split it into smaller ones"
                )

    def cost(self, order: int) -> int:
        """Estimate what a projection costs, as if the edges were placed at random."""
        if order > _BEYOND_ESTIMATES:
            return _UNAFFORDABLE
        n, order = len(self._adjacency), order - extra_rows(self._form)
        apart = 1 - int(self._adjacency.sum()) / max(n * (n - 1), 1)
        sets = sum(comb(order, size) * apart ** comb(size, 2) for size in range(order + 1))
        return projection_cost(sets, order + apart * comb(order, 2))

    def promising(
        self, X: Floats, hints: Cuts, order: int, operations: float, random: np.random.Generator
    ) -> Integers:
        """Return subsets that extend the vertices of the hints by others strongly tied to them."""
        order = min(order, _ALWAYS_FITS)
        count = min(_FEWEST_GUESSES + int(operations / self.cost(order)), _MOST_GUESSES)
        n, x = len(X), np.maximum(X.diagonal(), 0)
        scale = np.sqrt(np.maximum(x * (1 - x / max(x.max(), 1)), 1e-6))
        correlations = X if self._form == CUT else (X - np.outer(x, x)) / np.outer(scale, scale)
        ties = correlations**2 + 1e-9
        chosen = np.zeros((count, n), dtype=bool)
        if len(hints):
            picked = hints.take(random.integers(len(hints), size=count))
            chosen[picked.owners, picked.i] = chosen[picked.owners, picked.j] = True
            chosen[chosen.sum(axis=1) > order] = False
        while len(short := np.flatnonzero(chosen.sum(axis=1) < order)):
            pull = (chosen[short] @ ties + 1e-9) * random.uniform(_LEAST_PULL, 1, (len(short), n))
            chosen[short, np.where(chosen[short], -1, pull).argmax(axis=1)] = True
        return np.unique(np.nonzero(chosen)[1].reshape(count, order), axis=0)


class Projection:
    """The subsets that ``choose`` names."""

    def __init__(self, polytopes: Polytopes, choose: SubsetChoice) -> None:
        self._polytopes, self._choose = polytopes, choose
        self._undecided = 0

    def find(self, X: Floats, goal: SeparationRequest, clock: Clock) -> SeparationResult:
        """Return a cut for each subset that is outside its polytope, until there are enough."""
        found, self._undecided = Cuts.join(), 0
        seen: set[bytes] = set()
        for batch in self._choose(X, goal):
            points = np.column_stack([gather(X, batch), np.full(len(batch), goal.height)])
            violated: list[Integers] = []
            rows: list[Integers] = []
            for subset, point in zip(batch, points, strict=True):
                if clock.expired() or len(rows) + len(found) >= goal.most:
                    return SeparationResult(_joined(found, violated, rows), is_complete=False)
                row = self._separate(subset, point, goal)
                if row is None:
                    continue
                key = np.sort(point).tobytes()
                if not (goal.merge_equal and key in seen):
                    seen.add(key)
                    violated.append(subset)
                    rows.append(row)
            found = _joined(found, violated, rows)
        return SeparationResult(found, not self._undecided)

    def _separate(
        self, subset: Integers, point: Floats, goal: SeparationRequest
    ) -> Integers | None:
        """Return the row (a, b) of a violated inequality, if there is one."""
        polytope = self._polytopes.of(subset)
        if polytope is None:
            self._undecided += 1
            return None
        # The cone over the lifted vertices holds (X, height) just if the polytope holds X / height.
        target = point[polytope.free]
        columns = polytope.columns
        if goal.homogeneous:
            target, columns = target[:-1], columns[:-1]
        try:
            weights, distance = project_on_cone(columns, target)
        except (RuntimeError, np.linalg.LinAlgError):
            self._undecided += 1
            return None
        if distance <= goal.threshold:
            return None
        normal = target - columns @ weights
        # The residual is a difference of nearly equal vectors: make it orthogonal once more.
        basis = np.linalg.qr(columns[:, weights > 0])[0]
        normal -= basis @ (normal @ basis)
        rounded = _rounded(normal[: len(polytope.free) - 1], polytope, point, goal)
        self._undecided += rounded is None
        return rounded


def projection_cost(stable_sets: float, coordinates: float) -> int:
    """Estimate the operations of one projection."""
    return int(_COST_OF_CALLS + _COST_PER_PRODUCT * stable_sets * coordinates**2)


def project_on_cone(columns: Floats, target: Floats) -> tuple[Floats, float]:
    """Return the weights of the nearest point in the cone of the columns, and its distance."""
    from scipy.optimize import nnls  # slow to load, and the low levels do without it

    return nnls(columns, target, maxiter=_STEPS_PER_COORDINATE * len(target))


def _joined(cuts: Cuts, subsets: list[Integers], rows: list[Integers]) -> Cuts:
    if not rows:
        return cuts
    table = np.array(rows)
    return Cuts.join([cuts, Cuts.on_subsets(np.array(subsets), table[:, :-1], table[:, -1])])


def _polytope_of(adjacency: Flags, form: str, diagonal: bool) -> _Polytope | None:
    rows, columns = upper_triangle(len(adjacency))
    free = np.flatnonzero(rows < columns if form == CUT else ~adjacency[rows, columns])
    free = np.flatnonzero(rows == columns) if diagonal else free
    extra = extra_rows(form)
    if (
        sets := list_stable_sets(adjacency[extra:, extra:], _MOST_COORDINATES // len(free))
    ) is None:
        return None
    points = points_of(sets, form)
    lifted = np.ones((len(free) + 1, len(sets)))
    lifted[:-1] = (points[:, rows[free]] * points[:, columns[free]]).T
    return _Polytope(np.append(free, len(rows)), lifted)


def _rounded(
    normal: Floats, polytope: _Polytope, point: Floats, goal: SeparationRequest
) -> Integers | None:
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
