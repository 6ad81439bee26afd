"""The stable sets at which an inequality is violated or tight."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from stab2.hull import integers
from stab2.hull.integers import ExactIntegers
from stab2.implication.cone import LevelCone, scaled_to_floats
from stab2.implication.settings import ImplicationSettings
from stab2.polytope.vertices import list_stable_sets
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.runtime.deadline import Deadline

# A slack above this, in a row of floats up to 1, cannot be the rounding error of a zero.
_CLEARLY_POSITIVE = 1e-9
# About this many coordinates of stable sets are held at once.
_COORDINATES_AT_A_TIME = 10**6


class CriticalSets(NamedTuple):
    """What the stable sets say about an inequality."""

    #: A stable set that violates it, if one was found.
    violator: Flags | None
    #: The sum of the points of the tight sets that were found.
    tight_sum: Integers
    #: The least slack of those found, if it is too small for floating point, and else 0.
    tiny_slack: Fraction
    #: Whether all stable sets were tried. No proof needs the tight ones to be complete.
    is_exhaustive: bool


def critical_sets(
    cone: LevelCone, target: ExactIntegers, deadline: Deadline, settings: ImplicationSettings
) -> CriticalSets:
    """Evaluate the row ``target`` at all stable sets, or at a sample of those with little slack."""
    slack = _Slack(cone, target)
    sets = list_stable_sets(cone.adjacency, settings.max_listed_sets)
    is_exhaustive = sets is not None
    if sets is None:
        sets = _sample(cone, slack, deadline, settings)

    if not cone.has_border:
        sets = sets[sets.any(axis=1)]  # The empty set has no point of trace 1.

    rough = slack.at(sets)
    ranking = np.argsort(rough, kind="stable")
    close = sets[ranking[rough[ranking] < _CLEARLY_POSITIVE]]
    tight_sum = np.zeros(cone.size, dtype=np.int64)
    least_slacks = []
    step = 1 + _COORDINATES_AT_A_TIME // cone.size
    for start in range(0, len(close), step):
        part = close[start : start + step]
        points = cone.points_of(part)
        exact = integers.product(points, target)
        units = points @ cone.unit
        if exact.min() < 0:
            return CriticalSets(part[exact.argmin()], tight_sum, Fraction(0), is_exhaustive)
        tight_sum += points[exact == 0].sum(axis=0)
        least_slacks += [
            Fraction(int(exact[units == unit].min()), unit) for unit in set(units.tolist())
        ]
    return CriticalSets(None, tight_sum, min(least_slacks, default=Fraction(0)), is_exhaustive)


class _Slack:
    """The slack of an inequality at stable sets, in floating point."""

    def __init__(self, cone: LevelCone, target: ExactIntegers) -> None:
        row, _ = scaled_to_floats(target)
        self._has_border = cone.has_border
        self._constant = row[-1] if cone.has_border else 0.0
        self._triangle = np.triu(np.append(row, 0)[cone.coordinates])

    def at(self, sets: Flags) -> Floats:
        return self.of_points(sets, ((sets @ self._triangle) * sets).sum(axis=1))

    def of_points(self, sets: Flags, sums: Floats) -> Floats:
        """Return the slacks, given the sum of the row's entries within each set."""
        if self._has_border:
            return self._constant + sums
        # Under (T_n) a stable set gives the point s sᵀ / |S|.
        return sums / np.maximum(sets.sum(axis=1), 1)

    def gains(self, sets: Flags, vertex: int) -> Floats:
        """Return by how much that sum grows if a vertex joins each set."""
        with_others = self._triangle[vertex] + self._triangle[:, vertex]
        return self._triangle[vertex, vertex] + sets @ with_others


def _sample(
    cone: LevelCone, slack: _Slack, deadline: Deadline, settings: ImplicationSettings
) -> Flags:
    """Return stable sets with little slack, by beam searches through the vertices."""
    random = np.random.default_rng(0)
    width = 1 + settings.beam_entries // cone.n
    found = []
    for _ in range(settings.beam_passes):
        sets = np.zeros((1, cone.n), dtype=bool)
        sums = np.zeros(1)
        for vertex in _along_edges(cone.adjacency, random):
            if deadline.has_passed():
                break
            has_room = ~sets[:, cone.adjacency[vertex]].any(axis=1)
            extended = sets[has_room]
            sums = np.append(sums, sums[has_room] + slack.gains(extended, vertex))
            extended[:, vertex] = True
            sets = np.concatenate([sets, extended])
            # Ties are broken at random, so that the tight sets of the passes differ.
            best = np.lexsort((random.random(len(sets)), slack.of_points(sets, sums)))[:width]
            sets = sets[best]
            sums = sums[best]
        found.append(sets)
    return np.concatenate(found)


def _along_edges(adjacency: Flags, random: np.random.Generator) -> list[int]:
    """Return the vertices in a random order in which each has many earlier neighbours."""
    priority = random.random(len(adjacency))
    order = []
    for _ in adjacency:
        vertex = int(priority.argmax())
        order.append(vertex)
        priority += adjacency[vertex]
        priority[vertex] = -np.inf
    return order
