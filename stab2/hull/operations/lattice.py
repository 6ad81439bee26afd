"""The integer points of a polyhedron."""

from collections.abc import Iterator
from math import ceil, floor, prod

import numpy as np

from stab2.errors import InputError, TooLargeError
from stab2.hull import integers
from stab2.hull.conversion.convert import generators_if_few, inequalities_if_few, to_generators
from stab2.hull.conversion.dual_cone import BYTES_PER_COEFFICIENT, MOST_COEFFICIENTS
from stab2.hull.integers import ExactIntegers
from stab2.hull.operations.projection import projected_generators, projected_inequalities
from stab2.hull.representations import HRepresentation, RowArray, Vector, VRepresentation
from stab2.runtime import memory
from stab2.runtime.arguments import Reporter

_SMALL_BOX = 100_000  # Trying its points takes less than narrowing it down.
_FEW_VERTICES, _FEW_FACETS = 5000, 500
_BLOCK_ENTRIES = 1_000_000


def integer_points(
    h: HRepresentation,
    lower: Vector | None = None,
    upper: Vector | None = None,
    progress: Reporter | None = None,
) -> RowArray:
    """Return the feasible integer points within the bounds, in lexicographic order.

    Where bounds are missing, the system must bound the variables itself.

    Examples
    --------
    >>> integer_points(HRepresentation(2, ((2, 3, 4),)), (0, 0), (9, 9))
    ((0, 0), (0, 1), (1, 0), (2, 0))
    """
    d = h.dimension
    bounds = [
        (*(sign * (i == j) for j in range(d)), floor(sign * value))
        for sign, side in ((-1, lower), (1, upper))
        for i, value in enumerate(side or ())
    ]
    h = HRepresentation(d, (*h.inequalities, *bounds), h.equations)
    rows = [*h.inequalities, *h.equations, *(tuple(-x for x in row) for row in h.equations)]
    box = (
        [(ceil(a), floor(b)) for a, b in zip(lower, upper, strict=True)] if lower and upper else []
    )
    if not box or prod(b - a + 1 for a, b in box) > _SMALL_BOX:
        if (v := generators_if_few(h, _FEW_VERTICES)) is not None:
            box = [_range(projected_generators(v, [j]), j) for j in range(d)]
            rows += _shadows(v)
        elif not box:
            box = [_range(to_generators(projected_inequalities(h, [j])), j) for j in range(d)]
    blocks, count = [np.empty((0, d), dtype=np.int64)], 0
    for block in _Enumeration(rows, box).points() if all(a <= b for a, b in box) else ():
        blocks.append(block)
        count += len(block)
        if count * d > MOST_COEFFICIENTS:
            raise TooLargeError(f"there are over {count:,} integer points, too many to list")
        memory.require(BYTES_PER_COEFFICIENT * count * d, "the integer points", "narrow the bounds")
        if progress:
            progress(f"{count:,} integer points so far")
    return RowArray(integers.narrow(np.vstack(blocks)))


def _range(shadow: VRepresentation, j: int) -> tuple[int, int]:
    if shadow.rays or shadow.lines:
        raise InputError(f"x{j + 1} is unbounded, so it needs a lower and an upper bound")
    return (ceil(min(shadow.points)[0]), floor(max(shadow.points)[0])) if shadow.points else (1, 0)


def _shadows(v: VRepresentation) -> Iterator[Vector]:
    """Yield the facets of the projections on the first variables, which spare most dead ends."""
    for k in range(2, v.dimension) if v.points else ():
        if (h := inequalities_if_few(projected_generators(v, range(k)), _FEW_FACETS)) is None:
            return
        opposites = (tuple(-x for x in row) for row in h.equations)
        for *a, b in (*h.inequalities, *h.equations, *opposites):
            yield (*a, *[0] * (v.dimension - k), b)


class _Enumeration:
    """Extends blocks of points by one coordinate, to the values that each row leaves room for."""

    def __init__(self, rows: list[Vector], box: list[tuple[int, int]]) -> None:
        whole, ends = (
            integers.from_rationals(rows, len(box) + 1),
            integers.narrow(np.array(box, object)),
        )
        size = 4 * (len(box) + 1) * (integers.largest(whole) + 1) * (integers.largest(ends) + 1)
        whole, self._box = integers.with_room(whole, size), integers.with_room(ends, size)
        self._a, b = whole[:, :-1], whole[:, -1]
        self._least = np.minimum(self._a * self._box[:, 0], self._a * self._box[:, 1])
        self._room = b - self._least.sum(axis=1)
        self._step = 1 + _BLOCK_ENTRIES // (len(rows) + len(box))

    def points(self) -> Iterator[ExactIntegers]:
        if (self._room < 0).any():
            return
        # Each point comes with the slack of each row if the later variables do their best for it.
        stack = [self._extended(np.empty((1, 0), dtype=self._a.dtype), self._room[None])]
        while stack:
            if (block := next(stack[-1], None)) is None:
                stack.pop()
            elif block[0].shape[1] == len(self._box):
                yield block[0]
            else:
                stack.append(self._extended(*block))

    def _extended(
        self, points: ExactIntegers, slacks: ExactIntegers
    ) -> Iterator[tuple[ExactIntegers, ExactIntegers]]:
        j = points.shape[1]
        a, slacks = self._a[:, j], slacks + self._least[:, j]
        high = (slacks[:, a > 0] // a[a > 0]).min(axis=1, initial=self._box[j, 1])
        low = (-(slacks[:, a < 0] // -a[a < 0])).max(axis=1, initial=self._box[j, 0])
        counts = np.maximum(high - low + 1, 0)
        if sum(counts.tolist()) >= 2**62:
            raise TooLargeError(f"x{j + 1} has too many values to try: narrow the bounds")
        ends = counts.astype(np.int64).cumsum()
        for start in range(0, int(ends[-1]), self._step):
            places = np.arange(start, min(start + self._step, int(ends[-1])))
            parents = ends.searchsorted(places, side="right")
            values = high[parents] - (ends[parents] - 1 - places)
            is_last = j + 1 == len(self._box)
            left = slacks[:0] if is_last else slacks[parents] - values[:, None] * a
            yield np.column_stack([points[parents], values]), left
