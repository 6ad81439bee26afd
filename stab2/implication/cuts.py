"""The facets of a level's polytopes, as exact rows: those that a point violates, or makes tight.

The separators of `stab2.separation` are made for bounds, to which any valid cut adds something. An
exact dual of a tight inequality can use only cuts that are exactly tight, so these are all facets.
Small orders take them from the tables. A higher order projects each submatrix on its polytope, and
gets a facet from an LP if it lies outside.
"""

from collections.abc import Iterator
from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog, nnls

from stab2.graphs.subsets import Batch, all_subsets
from stab2.hull import integers
from stab2.implication.cone import LevelCone
from stab2.implication.limits import OutOfReach, check_time
from stab2.implication.settings import ImplicationSettings
from stab2.polytope.coordinates import to_matrix, upper_triangle
from stab2.polytope.tables.table import facet_table
from stab2.polytope.vertices import list_stable_sets
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.runtime.deadline import Deadline
from stab2.runtime.figures import readable

# A smaller violation or distance may be a rounding error.
_LEAST_VIOLATION = 1e-12
# A slack of an LP's solution below this counts as zero.
_LP_ZERO = 1e-7
# A cut with a larger coefficient is of no use in floating point.
_LARGEST_COEFFICIENT = 2**24
# This many subsets are compared with a table at once.
_SUBSETS_AT_A_TIME = 10_000
# A scan looks at this many violated subsets for each cut that is wanted.
_CANDIDATES_PER_CUT = 10
# The polytopes of subgraphs are forgotten when their stable sets have about this many flags.
_MOST_CACHED_FLAGS = 10**7


class Projection(NamedTuple):
    """The combination of a subset's stable sets that comes nearest to a point."""

    #: The coordinates that belong to the subset.
    columns: Integers
    #: The stable sets, as flags on the subset.
    sets: Flags
    #: The point of each stable set, in those coordinates.
    points: Floats
    weights: Floats
    distance: float


class Subgraphs:
    """The induced subgraphs of one graph, with their polytopes."""

    def __init__(self, cone: LevelCone, deadline: Deadline, settings: ImplicationSettings) -> None:
        self._cone = cone
        self._deadline = deadline
        self._settings = settings
        self._subsets: dict[int, Batch] = {}
        self._polytopes: dict[bytes, tuple[Flags, Floats]] = {}
        self._random = np.random.default_rng(0)

    def can_list(self, order: int) -> bool:
        """Tell whether the subsets of an order are few enough to examine them all."""
        return comb(self._cone.n, order) <= self._settings.max_subsets >> max(order - 6, 0)

    def subsets(self, order: int) -> Batch:
        """Return all subsets of an order."""
        if not self.can_list(order):
            count = readable(comb(self._cone.n, order))
            raise OutOfReach(f"the {count} subsets of order {order} are too many to examine")
        if order not in self._subsets:
            self._subsets[order] = all_subsets(self._cone.n, order)
        return self._subsets[order]

    def violated_cuts(self, w: Floats, level: int) -> sparse.csr_array:
        """Return some rows of the level that w violates. If there are none, w lies in the level."""
        n = self._cone.n
        most = self._settings.cuts_per_entry * self._cone.size
        cuts = self._cone.no_rows()
        # Low orders come first, since their cuts are cheap to find and easy to read. But a
        # projection is dear, so an order with more subsets than the level's own is left out.
        for order in range(2, level + 1):
            has_cuts = cuts.shape[0] > 0
            if not self.can_list(order) and (has_cuts or order < level):
                continue
            if order <= self._settings.max_table_order:
                cuts = without_repeats(cuts, self._scan(w, order, most - cuts.shape[0]))
            elif not has_cuts and comb(n, order) <= comb(n, level):
                cuts = without_repeats(self._project_all(w, order))
            if 2 * cuts.shape[0] > most:
                break
        return cuts

    def tight_cuts(self, w: Integers, level: int) -> sparse.csr_array | None:
        """Return the facets from tables that are tight at w, or None if they are too many."""
        found = [self._cone.no_rows()]
        count = 0
        for order in range(2, min(level, self._settings.max_table_order) + 1):
            if not self.can_list(order):
                break
            facets = _facets(order, self._cone.has_border)
            for columns, slacks in self._slacks(w.astype(float), order):
                subset, facet = np.nonzero(slacks == 0)
                count += len(subset)
                if count > self._settings.max_cuts_in_lp:
                    return None
                found.append(self._rows(columns[subset], facets[facet]))
        return without_repeats(*found)

    def project(self, w: Floats, subset: Integers) -> Projection:
        """Return the non-negative combination of a subset's stable sets that is nearest to w."""
        check_time(self._deadline)
        columns = self._columns(subset[None])[0]
        is_free = columns < self._cone.size
        key = is_free.tobytes()
        if key not in self._polytopes:
            self._polytopes[key] = self._polytope(subset)
        sets, points = self._polytopes[key]
        columns = columns[is_free]
        try:
            weights, distance = nnls(points.T, w[columns], maxiter=30 * len(points))
        except RuntimeError:
            raise OutOfReach("a projection on a polytope did not converge") from None
        return Projection(columns, sets, points, weights, distance)

    def _polytope(self, subset: Integers) -> tuple[Flags, Floats]:
        """Return the stable sets of a subset, and their points in its free coordinates."""
        adjacency = self._cone.adjacency[np.ix_(subset, subset)]
        most = self._settings.max_stable_sets_of_subset
        sets = list_stable_sets(adjacency, most)
        if sets is None:
            raise OutOfReach(f"a subset of order {len(subset)} has more than {most} stable sets")
        i, j = np.nonzero(np.triu(~adjacency))
        constants = np.ones((len(sets), int(self._cone.has_border)))
        if len(self._polytopes) * sets.size > _MOST_CACHED_FLAGS:
            self._polytopes.clear()
        return sets, np.hstack([sets[:, i] & sets[:, j], constants])

    def _scan(self, w: Floats, order: int, most: int) -> sparse.csr_array:
        """Return the most violated facet of each subset, for at most ``most`` subsets."""
        facets = _facets(order, self._cone.has_border)
        lengths = np.linalg.norm(facets, axis=1)
        found = []
        for columns, slacks in self._slacks(w, order):
            slacks /= lengths
            least = slacks.min(axis=1)
            violated = np.flatnonzero(least < -_LEAST_VIOLATION)
            found.append((least[violated], columns[violated], slacks[violated].argmin(axis=1)))
        least, columns, facet = map(np.concatenate, zip(*found, strict=True))
        # With edges, many subsets can have the same cut.
        ranking = np.argsort(least, kind="stable")[: _CANDIDATES_PER_CUT * most]
        return without_repeats(self._rows(columns[ranking], facets[facet[ranking]]))[:most]

    def _slacks(self, w: Floats, order: int) -> Iterator[tuple[Integers, Floats]]:
        """Yield the coordinates of some subsets at a time, and the slack of each facet on each."""
        facets = _facets(order, self._cone.has_border).T.astype(float)
        subsets = self.subsets(order)
        with_edges = np.append(w, 0)
        for start in range(0, len(subsets), _SUBSETS_AT_A_TIME):
            check_time(self._deadline)
            columns = self._columns(subsets[start : start + _SUBSETS_AT_A_TIME])
            yield columns, with_edges[columns] @ facets

    def _project_all(self, w: Floats, order: int) -> sparse.csr_array:
        """Return a violated facet for some of the subsets whose submatrix lies outside."""
        found = [self._cone.no_rows()]
        for subset in self._random.permutation(self.subsets(order)):
            projection = self.project(w, subset)
            if projection.distance > _LEAST_VIOLATION:
                facet = _violated_facet(projection.points, w[projection.columns])
                if facet is not None:
                    found.append(self._rows(projection.columns[None], facet[None]))
            if len(found) > self._settings.max_projected_cuts:
                break
        return sparse.vstack(found, format="csr")

    def _columns(self, subsets: Batch) -> Integers:
        """Return the coordinates of each subset's upper triangle, and then that of the constant."""
        i, j = upper_triangle(subsets.shape[1])
        constants = np.full((len(subsets), int(self._cone.has_border)), self._cone.size - 1)
        return np.hstack([self._cone.coordinates[subsets[:, i], subsets[:, j]], constants])

    def _rows(self, columns: Integers, values: Integers) -> sparse.csr_array:
        """Return the rows with these values in these columns, in coprime integers.

        Terms on edges are left out, and so are rows that have no other term.
        """
        size = self._cone.size
        if not len(columns):
            return self._cone.no_rows()
        values = integers.primitive(np.where(columns < size, values, 0))
        is_term = values != 0
        counts = is_term.sum(axis=1)
        starts = np.append(0, np.cumsum(counts[counts > 0]))
        shape = (len(starts) - 1, size)
        return sparse.csr_array((values[is_term], columns[is_term], starts), shape=shape)


def without_repeats(*parts: sparse.csr_array) -> sparse.csr_array:
    """Return the rows of all parts in their order, each at its first occurrence."""
    rows = sparse.vstack(parts, format="csr")
    # Equal rows have equal products with a random vector. A chance match only loses a cut.
    fingerprints = rows @ np.random.default_rng(0).integers(2**62, size=rows.shape[1])
    _, first = np.unique(fingerprints, return_index=True)
    return rows[np.sort(first)]


@cache
def _facets(order: int, has_border: bool) -> Integers:
    """Return the rows of the facets that need all vertices of an order, without edges.

    By the paper's Lemma 3 they serve every graph.
    """
    table = facet_table(order)
    needs_all = np.count_nonzero(to_matrix(table.A), axis=2).all(axis=1)
    if has_border:
        return np.column_stack([-table.A, table.b])[needs_all]
    return -table.A[needs_all & (table.b == 0)]


def _violated_facet(points: Floats, target: Floats) -> Integers | None:
    """Return a facet of the cone of some points that cuts off the target, if floats can tell."""
    # The valid rows with a mean slack of 1 form a polytope, whose vertices are the facets.
    solution = linprog(
        target / np.abs(target).max(),
        A_ub=-points,
        b_ub=np.zeros(len(points)),
        A_eq=points.mean(axis=0)[None],
        b_eq=[1],
        bounds=(None, None),
        method="highs-ds",
    )
    if not solution.success:
        return None
    exact_points = points.astype(np.int64)
    normals = integers.kernel(exact_points[points @ solution.x < _LP_ZERO])
    if len(normals) != 1 or integers.largest(normals) > _LARGEST_COEFFICIENT:
        return None
    facet = normals[0] * np.sign(exact_points.sum(axis=0) @ normals[0])
    is_valid = (exact_points @ facet >= 0).all()
    return facet if is_valid and facet @ target < 0 else None
