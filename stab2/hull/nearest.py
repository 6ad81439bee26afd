"""The point of a convex hull nearest to a target, and a facet between the two, exactly.

This is Wolfe's algorithm (Math. Programming 11, 1976) in rational arithmetic. Each step strictly
shortens the distance, so unlike a simplex method it can neither cycle nor stall on a degenerate
target. Floating point only suggests where to start and which point to try next.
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

# Suggestions for coordinates beyond this are useless anyway, and floats must not overflow.
_FAR = 10**6


@dataclass(frozen=True)
class NearestPoint:
    """The nearest point of a hull, as positive weights on its points by their index."""

    weights: dict[int, Fraction]
    squared_distance: Fraction
    # The row (a, b) of a·x ≤ b, normal to the way to the target and tight at the nearest point.
    supporting: tuple[int, ...]


class PointHull:
    """The convex hull of the points ``numerators[j] / denominators[j]``, in integers of any size.

    Point j is kept as the row (numerators, -denominator), whose product with an inequality's row
    (a, b) is positive exactly if the point violates a·x ≤ b.
    """

    def __init__(self, numerators: ExactIntegers, denominators: ExactIntegers) -> None:
        self._rows = np.column_stack([numerators, -denominators])
        reach = integers.with_room(denominators, _FAR * integers.largest(denominators)) * _FAR
        clipped = np.clip(numerators, -reach[:, None], reach[:, None])
        self._points = (clipped / denominators[:, None]).astype(float)

    def project(self, target: Sequence[Fraction], among: Flags | None = None) -> NearestPoint:
        """Return the point of the hull that is nearest to ``target`` in the Euclidean norm.

        ``among`` flags the points that count, if not all do.
        """
        used = np.arange(len(self._rows)) if among is None else np.flatnonzero(among)
        scale = lcm(*(value.denominator for value in target))
        row = [*(int(value * scale) for value in target), -scale]

        support = self._independent(self._suggest_support(target, used))
        weights, normal = self._project_on_span(support, row)
        while min(weights.values()) <= 0:
            weights, normal = self._project_on_span([j for j in weights if weights[j] > 0], row)

        while (entering := self._violator(normal, used)) is not None:
            weights[entering] = Fraction(0)
            goal, normal = self._project_on_span(list(weights), row)
            while min(goal.values()) < 0:
                weights = _walk_until_one_vanishes(weights, goal)
                goal, normal = self._project_on_span(list(weights), row)
            weights = {j: weight for j, weight in goal.items() if weight}

        # With denominator 1 on the right, the violation of `normal` is distance times length.
        squared_length = sum(value * value for value in normal[:-1]) or 1
        distance = Fraction(_dot(normal, row) ** 2, scale**2 * squared_length)
        return NearestPoint(dict(sorted(weights.items())), distance, normal)

    def tilt_to_facet(self, valid: Sequence[int], target: Sequence[Fraction]) -> tuple[int, ...]:
        """Return the row (a, b) of a facet that ``target`` violates, as it does ``valid``.

        The hull must have full dimension. Each tilt keeps the tight points tight, gains an
        independent one, and does not lessen the violation relative to the slack at the centre.
        """
        [goal] = integers.from_rationals([[*target, -1]], len(target) + 1).tolist()
        centre = integers.product(np.ones(len(self._rows), dtype=np.int64), self._rows).tolist()
        normal = tuple(valid)
        excess = self._excess(normal)
        tight = self._independent([j for j, value in enumerate(excess) if value == 0])
        while len(tight) < len(target):
            kernel, nullity = fmpz_mat([*self._rows[tight].tolist(), centre]).nullspace()
            turns = [_coprime(map(int, turn)) for turn in kernel.transpose().tolist()[:nullity]]
            turn = max(turns, key=lambda t: Fraction(abs(_dot(t, goal)), sum(map(abs, t))))
            if _dot(turn, goal) < 0:
                turn = tuple(-value for value in turn)
            # The rates add up to zero at the centre, so some point is in the way.
            rates = self._excess(turn)
            first = max(range(len(rates)), key=rates.__getitem__)
            for j, rate in enumerate(rates):
                if rate > 0 and excess[j] * rates[first] > excess[first] * rate:
                    first = j
            keep, add = int(rates[first]), int(-excess[first])
            normal = _coprime(keep * n + add * t for n, t in zip(normal, turn, strict=True))
            excess = self._excess(normal)
            tight.append(first)
        return normal

    def _suggest_support(self, target: Sequence[Fraction], used: Integers) -> list[int]:
        """Return the points that carry the projection in floating point, the heaviest first."""
        from scipy.optimize import nnls

        rounded = np.array(
            [v if abs(v) < _FAR else _FAR if v > 0 else -_FAR for v in target], dtype=float
        )
        # Up to a factor, least squares with a row of ones gives the nearest convex combination.
        system = np.vstack([(self._points[used] - rounded).T, np.ones(len(used))])
        try:
            weights = nnls(system, np.eye(len(system))[-1])[0]
        except (RuntimeError, np.linalg.LinAlgError):
            return [int(used[0])]
        return used[np.argsort(-weights)[: max(np.count_nonzero(weights), 1)]].tolist()

    def _independent(self, indices: list[int]) -> list[int]:
        """Return those of the points that are affinely independent of the earlier ones."""
        echelon, _, rank = fmpz_mat(self._rows[indices].T.tolist()).rref()
        return [next(j for at, j in enumerate(indices) if echelon[i, at]) for i in range(rank)]

    def _project_on_span(
        self, support: list[int], target: list[int]
    ) -> tuple[dict[int, Fraction], tuple[int, ...]]:
        """Project on the affine span of independent points; return weights and supporting row."""
        numerators, denominators = self._rows[support, :-1], -self._rows[support, -1]
        points, scale = fmpz_mat(numerators.tolist()), -target[-1]
        column = fmpz_mat(len(target) - 1, 1, target[:-1])
        # The normal equations, bordered by the condition that the weights add up to 1.
        gram = integers.product(numerators, numerators.T)
        system = np.block([[gram, denominators[:, None]], [denominators, 0]])
        right = fmpz_mat(len(system), 1, [*(points * column).entries(), scale])
        solution, divisor = fmpz_mat(system.tolist()).solve(right).numer_denom()
        *shares, offset = solution.entries()
        residual = column * divisor - points.transpose() * fmpz_mat(len(shares), 1, shares)
        weights = {
            j: Fraction(int(share) * denominator, int(divisor) * scale)
            for j, share, denominator in zip(support, shares, denominators.tolist(), strict=True)
        }
        return weights, _coprime(map(int, [*residual.entries(), offset]))

    def _violator(self, normal: Sequence[int], used: Integers) -> int | None:
        """Return a point that violates the inequality, or None once it is proved that none does."""
        largest = max(map(abs, normal))
        if largest == 0:
            return None
        heights = self._points @ [value / largest for value in normal[:-1]]
        best = int(used[heights[used].argmax()])
        if _dot(self._rows[best].tolist(), normal) > 0:
            return best
        excess = self._excess(normal)
        best = max(used.tolist(), key=excess.__getitem__)
        return best if excess[best] > 0 else None

    def _excess(self, normal: Sequence[int]) -> list[Any]:
        """Return a·x - b at every point, times the point's denominator."""
        return (self._exact_rows * fmpz_mat(len(normal), 1, list(normal))).entries()

    @cached_property
    def _exact_rows(self) -> Any:
        return fmpz_mat(self._rows.tolist())


def _walk_until_one_vanishes(
    weights: dict[int, Fraction], goal: dict[int, Fraction]
) -> dict[int, Fraction]:
    steps = {j: weights[j] / (weights[j] - goal[j]) for j in weights if goal[j] < 0}
    leaving = min(steps, key=steps.__getitem__)
    return {j: w + steps[leaving] * (goal[j] - w) for j, w in weights.items() if j != leaving}


def _dot(left: Sequence[int], right: Sequence[int]) -> int:
    return sum(map(mul, left, right))


def _coprime(values: Iterable[int]) -> tuple[int, ...]:
    row = tuple(values)
    divisor = gcd(*row)
    return row if divisor <= 1 else tuple(value // divisor for value in row)
