"""The point of a convex hull nearest to a target, and a facet between the two, exactly.

This is Wolfe's algorithm (Math. Programming 11, 1976) in rational arithmetic. Each step strictly
shortens the distance, so unlike a simplex method it can neither cycle nor stall on a degenerate
target. Floating point only suggests where to start and which point to try next.

The algorithm keeps a convex combination of affinely independent points, which are its *support*. An
inequality a·x ≤ b is written as its row (a, b), and its *excess* at a point is a·x - b.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import gcd, lcm
from operator import mul
from typing import Any

import numpy as np
from flint import fmpz_mat

from stab2.hull import integers
from stab2.hull.integers import ExactIntegers
from stab2.runtime.arrays import Flags, Integers

# Coordinates are clipped to this size before they become floats, which must not overflow. Beyond it
# the suggestions of floating point are useless anyway.
_LARGEST_FLOAT_COORDINATE = 10**6

#: A weight for each of some points of a hull, by their index.
Weights = dict[int, Fraction]


@dataclass(frozen=True)
class NearestPoint:
    """The point of a hull that is nearest to a target."""

    #: The point as a convex combination, with positive weights.
    weights: Weights
    squared_distance: Fraction
    #: A valid inequality that is tight at the point, and whose normal points to the target. It is
    #: zero if the target lies in the hull.
    supporting: tuple[int, ...]


class PointHull:
    """The convex hull of the points ``numerators[j] / denominators[j]``, in integers of any size.

    Point j is kept as the row (numerators, -denominator), whose product with an inequality's row
    (a, b) is positive exactly if the point violates a·x ≤ b.
    """

    def __init__(self, numerators: ExactIntegers, denominators: ExactIntegers) -> None:
        self._rows = np.column_stack([numerators, -denominators])
        limit = _LARGEST_FLOAT_COORDINATE
        largest = integers.widened_for(denominators, limit * integers.largest(denominators)) * limit
        clipped = np.clip(numerators, -largest[:, None], largest[:, None])
        self._float_points = (clipped / denominators[:, None]).astype(float)

    def __getstate__(self) -> dict[str, Any]:
        # FLINT's matrices cannot be pickled. This one is made again when it is needed.
        return {name: value for name, value in vars(self).items() if name != "_flint_rows"}

    def project(self, target: Sequence[Fraction], among: Flags | None = None) -> NearestPoint:
        """Return the point of the hull that is nearest to ``target`` in the Euclidean norm.

        ``among`` flags the points that count, if not all do.
        """
        used = np.arange(len(self._rows)) if among is None else np.flatnonzero(among)
        denominator = lcm(*(value.denominator for value in target))
        target_row = [*(int(value * denominator) for value in target), -denominator]

        # The suggested support shrinks until the projection on its span lies inside its hull.
        support = self._independent(self._suggest_support(target, used))
        weights, inequality = self._project_on_span(support, target_row)
        while min(weights.values()) <= 0:
            support = [j for j in weights if weights[j] > 0]
            weights, inequality = self._project_on_span(support, target_row)

        # The projection is the nearest point of the whole hull once its inequality is valid.
        while (entering := self._violator(inequality, used)) is not None:
            weights, inequality = self._enter(entering, weights, target_row)

        # The excess at the target is the distance times the length of the normal.
        excess = Fraction(_dot(inequality, target_row), denominator)
        squared_length = sum(value * value for value in inequality[:-1])
        squared_distance = excess**2 / max(squared_length, 1)
        return NearestPoint(dict(sorted(weights.items())), squared_distance, inequality)

    def tilt_to_facet(self, valid: Sequence[int], target: Sequence[Fraction]) -> tuple[int, ...]:
        """Turn a ``valid`` inequality that the ``target`` violates into a facet that it violates.

        The hull must have full dimension. Each tilt keeps the tight points tight, gains an
        independent one, and does not lessen the violation relative to the slack at the centre.
        """
        dimension = len(target)
        [target_row] = integers.from_rationals([[*target, -1]], dimension + 1).tolist()
        centre = integers.product(np.ones(len(self._rows), dtype=np.int64), self._rows).tolist()
        inequality = tuple(valid)
        excess = self._excess(inequality)
        tight = self._independent([j for j, value in enumerate(excess) if value == 0])
        while len(tight) < dimension:
            direction = self._direction_of_tilt(tight, centre, target_row)
            rates = self._excess(direction)
            blocking = _first_to_become_tight(excess, rates)
            rate = int(rates[blocking])
            slack = int(-excess[blocking])
            pairs = zip(inequality, direction, strict=True)
            inequality = _coprime(rate * entry + slack * change for entry, change in pairs)
            excess = self._excess(inequality)
            tight.append(blocking)
        return inequality

    def _direction_of_tilt(
        self, tight: list[int], centre: list[int], target_row: list[int]
    ) -> tuple[int, ...]:
        """Return a row that is zero at the tight points and the centre, and large at the target."""
        kernel, nullity = fmpz_mat([*self._rows[tight].tolist(), centre]).nullspace()
        candidates = [_coprime(map(int, row)) for row in kernel.transpose().tolist()[:nullity]]

        def relative_gain(candidate: tuple[int, ...]) -> Fraction:
            return Fraction(abs(_dot(candidate, target_row)), sum(map(abs, candidate)))

        direction = max(candidates, key=relative_gain)
        if _dot(direction, target_row) < 0:
            return tuple(-value for value in direction)
        return direction

    def _enter(
        self, entering: int, weights: Weights, target_row: list[int]
    ) -> tuple[Weights, tuple[int, ...]]:
        """Add a point to the support, and drop others until the projection lies in their hull.

        These are Wolfe's minor cycles. The result is as for `_project_on_span`.
        """
        weights = {**weights, entering: Fraction(0)}
        projection, inequality = self._project_on_span(list(weights), target_row)
        while min(projection.values()) < 0:
            weights = _walk_until_one_vanishes(weights, projection)
            projection, inequality = self._project_on_span(list(weights), target_row)
        return {j: weight for j, weight in projection.items() if weight}, inequality

    def _suggest_support(self, target: Sequence[Fraction], used: Integers) -> list[int]:
        """Return the support of the projection in floating point, the largest weight first."""
        from scipy.optimize import nnls

        limit = _LARGEST_FLOAT_COORDINATE
        clipped = np.array([max(-limit, min(value, limit)) for value in target], dtype=float)
        # Up to a factor, least squares with a row of ones gives the nearest convex combination.
        system = np.vstack([(self._float_points[used] - clipped).T, np.ones(len(used))])
        try:
            weights = nnls(system, np.eye(len(system))[-1])[0]
        except (RuntimeError, np.linalg.LinAlgError):
            return [int(used[0])]
        count = max(np.count_nonzero(weights), 1)
        return used[np.argsort(-weights)[:count]].tolist()

    def _independent(self, indices: list[int]) -> list[int]:
        """Return those of the points that are affinely independent of the earlier ones."""
        echelon, _, rank = fmpz_mat(self._rows[indices].T.tolist()).rref()
        columns = range(len(indices))
        pivots = [next(column for column in columns if echelon[i, column]) for i in range(rank)]
        return [indices[pivot] for pivot in pivots]

    def _project_on_span(
        self, support: list[int], target_row: list[int]
    ) -> tuple[Weights, tuple[int, ...]]:
        """Project the target on the affine span of independent points.

        Return the weights of the projection, which may be negative, and the inequality that is
        tight on the span and whose normal points to the target.
        """
        numerators = self._rows[support, :-1]
        denominators = -self._rows[support, -1]
        points = fmpz_mat(numerators.tolist())
        target = fmpz_mat(len(target_row) - 1, 1, target_row[:-1])
        target_denominator = -target_row[-1]

        # These are the normal equations, bordered by the condition that the weights add up to 1.
        gram = integers.product(numerators, numerators.T)
        system = np.block([[gram, denominators[:, None]], [denominators, 0]])
        right_side = fmpz_mat(len(system), 1, [*(points * target).entries(), target_denominator])
        solution, divisor = fmpz_mat(system.tolist()).solve(right_side).numer_denom()
        # The solution has a factor for each row of numerators, and then the b of the inequality.
        *factors, b = solution.entries()

        a = target * divisor - points.transpose() * fmpz_mat(len(factors), 1, factors)
        weights = {
            j: Fraction(int(factor) * denominator, int(divisor) * target_denominator)
            for j, factor, denominator in zip(support, factors, denominators.tolist(), strict=True)
        }
        return weights, _coprime(map(int, [*a.entries(), b]))

    def _violator(self, inequality: Sequence[int], used: Integers) -> int | None:
        """Return a point that violates the inequality, or None once it is proved that none does."""
        largest = max(map(abs, inequality))
        if largest == 0:
            return None
        # The guess of floating point is usually right, and saves the exact excess of all points.
        heights = self._float_points @ [value / largest for value in inequality[:-1]]
        guess = int(used[heights[used].argmax()])
        if _dot(self._rows[guess].tolist(), inequality) > 0:
            return guess
        excess = self._excess(inequality)
        best = max(used.tolist(), key=excess.__getitem__)
        return best if excess[best] > 0 else None

    def _excess(self, inequality: Sequence[int]) -> list[Any]:
        """Return a·x - b at every point, times the point's denominator."""
        return (self._flint_rows * fmpz_mat(len(inequality), 1, list(inequality))).entries()

    @cached_property
    def _flint_rows(self) -> Any:
        return fmpz_mat(self._rows.tolist())


def _first_to_become_tight(excess: list[Any], rates: list[Any]) -> int:
    """Return the point whose excess reaches zero first, if each grows at its rate.

    The rates of a tilt add up to its value at the centre, which is zero. So some are positive.
    """
    first = max(range(len(rates)), key=rates.__getitem__)
    for j, rate in enumerate(rates):
        if rate > 0 and excess[j] * rates[first] > excess[first] * rate:
            first = j
    return first


def _walk_until_one_vanishes(weights: Weights, goal: Weights) -> Weights:
    """Move the weights towards a goal with negative ones, and drop the first that reaches zero."""
    steps = {j: weights[j] / (weights[j] - goal[j]) for j in weights if goal[j] < 0}
    leaving = min(steps, key=steps.__getitem__)
    step = steps[leaving]
    return {j: weight + step * (goal[j] - weight) for j, weight in weights.items() if j != leaving}


def _dot(left: Sequence[int], right: Sequence[int]) -> int:
    return sum(map(mul, left, right))


def _coprime(values: Iterable[int]) -> tuple[int, ...]:
    row = tuple(values)
    divisor = gcd(*row)
    return row if divisor <= 1 else tuple(value // divisor for value in row)
