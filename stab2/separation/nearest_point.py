"""Separation without a table: project a submatrix on the polytope of its own subgraph.

If the submatrix lies outside, the direction from the nearest point to it is the normal of a
separating inequality. The normal is rounded to integers. The right-hand side is then its maximum
over the vertices of the polytope, which makes the cut exactly valid.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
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
from stab2.separation.settings import DEFAULT_SETTINGS, ProjectionSettings

# The limit on a polytope's vertices times its coordinates. One projection then takes only a moment.
_MOST_NUMBERS = 2_000_000
#: Every subset up to this order keeps within that limit, even if its subgraph has no edge.
LARGEST_SAFE_ORDER = 14
# An entry of the cache takes as much memory as this many numbers, beside those that it holds.
_NUMBERS_PER_CACHE_ENTRY = 100

# The values that are tried for a cut's largest coefficient: 1 to 6, and powers of 4 up to 2^32.
_SCALES = np.concatenate([np.arange(1, 7), 4.0 ** np.arange(2, 17)])
# The limit on the steps of scipy's nnls. Its default of 3 gives up too soon on degenerate points.
_STEPS_PER_COORDINATE = 50

# The operations that the calls around one projection cost.
_COST_OF_CALLS = 200_000
# The operations for each product within a projection.
_COST_PER_PRODUCT = 8
# The estimate of the cost would overflow beyond this order.
_LARGEST_ESTIMATED_ORDER = 200
# The cost that is reported there, which is beyond any budget.
_UNAFFORDABLE = 10**30

#: Returns the subsets to project, in batches with one subset to a row.
SubsetChoice = Callable[[Floats, SeparationRequest], Iterable[Integers]]


@dataclass(frozen=True)
class _Polytope:
    """The vertices of STAB² of a subgraph, or of STAB, in homogeneous coordinates.

    A *point* is the upper triangle of a submatrix, row by row, followed by its height. The vertices
    have height 1.
    """

    #: The number of rows of the submatrix.
    order: int
    #: The positions in a point that are used: the entries that vary in the polytope, and then the
    #: height.
    positions: Integers
    #: A column for each stable set, with its point at those positions.
    columns: Floats


class Polytopes:
    """The polytopes of one graph's induced subgraphs. Equal subgraphs share one, from a cache.

    With ``diagonal``, only the diagonal of X counts, so that the polytopes are STAB and not STAB².
    """

    def __init__(
        self,
        adjacency: Flags,
        form: str = BOOLEAN,
        diagonal: bool = False,
        settings: ProjectionSettings = DEFAULT_SETTINGS.projection,
    ) -> None:
        self.form = form
        self.settings = settings
        self._adjacency = adjacency
        self._diagonal = diagonal
        self._cache: dict[tuple[int, bytes], _Polytope | None] = {}
        self._cached_numbers = 0

    def of(self, subset: Integers) -> _Polytope | None:
        """Return the polytope of a subset, or None if it has too many stable sets."""
        subgraph = self._adjacency[subset[:, None], subset]
        key = len(subset), subgraph.tobytes()
        if key in self._cache:
            return self._cache[key]
        if self._cached_numbers > self.settings.cached_numbers:
            self._cache = {}
            self._cached_numbers = 0
        polytope = _polytope_of(subgraph, self.form, self._diagonal)
        self._cache[key] = polytope
        self._cached_numbers += _NUMBERS_PER_CACHE_ENTRY
        if polytope is not None:
            self._cached_numbers += polytope.columns.size
        return polytope

    def check_sizes(self, batches: Iterable[Integers]) -> None:
        """Raise TooLargeError if one of the subsets has too many stable sets to be projected."""
        for batch in batches:
            order = batch.shape[1]
            if order > LARGEST_SAFE_ORDER and any(self.of(subset) is None for subset in batch):
                raise TooLargeError(
                    f"a subset of {order} vertices has too many stable sets for an exact "
                    "subgraph constraint: split it into smaller ones"
                )

    def cost(self, order: int) -> int:
        """Estimate the operations of one projection, as if the edges were placed at random."""
        if order > _LARGEST_ESTIMATED_ORDER:
            return _UNAFFORDABLE
        n = len(self._adjacency)
        k = order - extra_rows(self.form)
        non_edge_share = 1 - int(self._adjacency.sum()) / max(n * (n - 1), 1)
        stable_sets = sum(comb(k, size) * non_edge_share ** comb(size, 2) for size in range(k + 1))
        coordinates = k + non_edge_share * comb(k, 2)
        return projection_cost(stable_sets, coordinates)


class _Undecided(Exception):
    """A projection has found no cut, and has not shown either that the submatrix is inside."""


class Projection:
    """Projects the submatrices on the subsets that ``choose_subsets`` returns."""

    def __init__(self, polytopes: Polytopes, choose_subsets: SubsetChoice) -> None:
        self._polytopes = polytopes
        self._choose_subsets = choose_subsets

    def find(self, X: Floats, request: SeparationRequest, clock: Clock) -> SeparationResult:
        """Return a cut for each subset that is outside its polytope, until there are enough."""
        cuts = Cuts.empty()
        is_complete = True
        # The sorted entries of the submatrices that have given a cut. A symmetry keeps them.
        seen: set[bytes] = set()
        for batch in self._choose_subsets(X, request):
            points = np.column_stack([gather(X, batch), np.full(len(batch), request.height)])
            subsets: list[Integers] = []
            rows: list[Integers] = []
            for subset, point in zip(batch, points, strict=True):
                if clock.expired() or len(cuts) + len(rows) >= request.most:
                    return SeparationResult(_extended(cuts, subsets, rows), is_complete=False)
                try:
                    row = self._separate(subset, point, request)
                except _Undecided:
                    is_complete = False
                    continue
                if row is None:
                    continue
                entries = np.sort(point).tobytes()
                if request.merge_equal and entries in seen:
                    continue
                seen.add(entries)
                subsets.append(subset)
                rows.append(row)
            cuts = _extended(cuts, subsets, rows)
        return SeparationResult(cuts, is_complete)

    def _separate(
        self, subset: Integers, point: Floats, request: SeparationRequest
    ) -> Integers | None:
        """Return the row (a, b) of a violated inequality, or None if the point is inside.

        Raises `_Undecided` if the polytope is too large, or if floating point fails.
        """
        polytope = self._polytopes.of(subset)
        if polytope is None:
            raise _Undecided
        # The cone over the columns holds (X, height) exactly if the polytope holds X / height.
        target = point[polytope.positions]
        columns = polytope.columns
        if request.homogeneous:
            # Without the height, the cone is that of the facets with b = 0.
            target = target[:-1]
            columns = columns[:-1]
        try:
            weights, distance = project_on_cone(columns, target)
        except (RuntimeError, np.linalg.LinAlgError) as error:
            raise _Undecided from error
        if distance <= request.threshold:
            return None

        normal = target - columns @ weights
        # This difference of nearly equal vectors has lost digits. So it is made orthogonal to the
        # face of the nearest point once more.
        face_basis, _ = np.linalg.qr(columns[:, weights > 0])
        normal -= face_basis @ (normal @ face_basis)
        entries = len(polytope.positions) - 1
        return self._integer_row(normal[:entries], polytope, point, request)

    def _integer_row(
        self, normal: Floats, polytope: _Polytope, point: Floats, request: SeparationRequest
    ) -> Integers:
        """Return the smallest integer row (a, b) near ``normal`` that cuts nearly as deep as any.

        Raises `_Undecided` if the point violates no rounding of the normal.
        """
        if not normal.any():
            raise _Undecided
        positions = polytope.positions[:-1]
        vertices = polytope.columns[:-1]

        # There is a candidate for each scale. The values at the vertices are sums of integers
        # below 2^53, so floating point computes them exactly.
        candidates = np.rint(np.outer(_SCALES, normal / np.abs(normal).max()))
        values = candidates @ vertices
        if request.homogeneous:
            candidates -= _trace_shifts(values, polytope)
            b = np.zeros(len(candidates))
        else:
            b = values.max(axis=1)

        lengths = np.maximum(np.linalg.norm(candidates, axis=1), 1)
        depths = (candidates @ point[positions] - request.height * b) / lengths
        if depths.max() <= 0:
            raise _Undecided
        is_deep_enough = depths >= self._polytopes.settings.depth_kept * depths.max()
        smallest = int(np.argmax(is_deep_enough))
        row = np.zeros(len(point), dtype=np.int64)
        row[positions] = candidates[smallest]
        row[-1] = b[smallest]
        return row // np.gcd.reduce(row)


def projection_cost(stable_sets: float, coordinates: float) -> int:
    """Estimate the operations of one projection."""
    return int(_COST_OF_CALLS + _COST_PER_PRODUCT * stable_sets * coordinates**2)


def project_on_cone(columns: Floats, target: Floats) -> tuple[Floats, float]:
    """Return the weights of the nearest point in the cone of the columns, and its distance."""
    from scipy.optimize import nnls  # It is slow to load, and the low levels do without it.

    return nnls(columns, target, maxiter=_STEPS_PER_COORDINATE * len(target))


def _trace_shifts(values: Floats, polytope: _Polytope) -> Floats:
    """Return the least whole multiple of the trace to subtract from each a, so that a·x ≤ 0 holds.

    ``values`` has a row for each a, with a·x at each vertex x of the polytope.
    """
    rows, columns = upper_triangle(polytope.order)
    is_diagonal = (rows == columns)[polytope.positions[:-1]]
    traces = np.maximum(is_diagonal @ polytope.columns[:-1], 1)
    ratios_rounded_up = -(-values // traces)
    return np.outer(ratios_rounded_up.max(axis=1), is_diagonal)


def _extended(cuts: Cuts, subsets: list[Integers], rows: list[Integers]) -> Cuts:
    """Return the cuts, followed by each row (a, b) on its subset."""
    if not rows:
        return cuts
    table = np.array(rows)
    return Cuts.join([cuts, Cuts.on_subsets(np.array(subsets), table[:, :-1], table[:, -1])])


def _polytope_of(adjacency: Flags, form: str, diagonal: bool) -> _Polytope | None:
    """Return the polytope of a graph, or None if it has too many stable sets."""
    rows, columns = upper_triangle(len(adjacency))
    if diagonal:
        varying = np.flatnonzero(rows == columns)
    elif form == CUT:
        varying = np.flatnonzero(rows < columns)
    else:
        varying = np.flatnonzero(~adjacency[rows, columns])

    # In the form "cut", the first sign is fixed at 1.
    first = extra_rows(form)
    stable_sets = list_stable_sets(adjacency[first:, first:], _MOST_NUMBERS // len(varying))
    if stable_sets is None:
        return None
    vectors = points_of(stable_sets, form)
    vertices = np.ones((len(varying) + 1, len(stable_sets)))
    vertices[:-1] = (vectors[:, rows[varying]] * vectors[:, columns[varying]]).T
    position_of_height = len(rows)
    return _Polytope(len(adjacency), np.append(varying, position_of_height), vertices)
