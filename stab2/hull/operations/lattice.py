"""The integer points of a polyhedron, found by fixing one coordinate after another."""

from collections.abc import Iterator
from math import ceil, floor, prod

import numpy as np

from stab2.errors import InputError, TooLargeError
from stab2.hull import integers
from stab2.hull.conversion.convert import generators_if_few, inequalities_if_few, to_generators
from stab2.hull.conversion.tuning import BYTES_PER_COEFFICIENT
from stab2.hull.integers import ExactIntegers
from stab2.hull.operations.projection import projected_generators, projected_inequalities
from stab2.hull.operations.settings import OperationSettings
from stab2.hull.representations import HRepresentation, RowArray, Vector, VRepresentation
from stab2.runtime import memory
from stab2.runtime.arguments import Reporter

#: The least and the greatest integer value of each variable.
Box = list[tuple[int, int]]

#: The extensions of a block of points are numbered in 64 bits, so they must be fewer than this.
_MAX_EXTENSIONS = 2**62


def integer_points(
    h: HRepresentation,
    lower: Vector | None = None,
    upper: Vector | None = None,
    progress: Reporter | None = None,
    settings: OperationSettings | None = None,
) -> RowArray:
    """Return the feasible integer points within the bounds, in lexicographic order.

    Where bounds are missing, the system must bound the variables itself.

    Examples
    --------
    >>> integer_points(HRepresentation(2, ((2, 3, 4),)), (0, 0), (9, 9))
    ((0, 0), (0, 1), (1, 0), (2, 0))
    """
    settings = settings or OperationSettings()
    dimension = h.dimension
    h = _with_bounds(h, lower, upper)
    box, pruning_rows = _box_and_pruning_rows(h, lower, upper, settings)
    no_points = np.empty((0, dimension), dtype=np.int64)
    if any(low > high for low, high in box):
        return RowArray(no_points)

    enumeration = _Enumeration([*_as_inequalities(h), *pruning_rows], box, settings.block_entries)
    blocks = [no_points]
    count = 0
    for block in enumeration.blocks():
        blocks.append(block)
        count += len(block)
        coordinates = count * dimension
        if coordinates > settings.max_coordinates:
            raise TooLargeError(f"there are over {count:,} integer points, too many to list")
        size = BYTES_PER_COEFFICIENT * coordinates
        memory.require(size, "the integer points", "narrow the bounds")
        if progress:
            progress(f"{count:,} integer points so far")
    return RowArray(integers.narrow(np.vstack(blocks)))


def _with_bounds(h: HRepresentation, lower: Vector | None, upper: Vector | None) -> HRepresentation:
    """Return the system with an inequality for each bound, rounded inwards to an integer."""
    inequalities = list(h.inequalities)
    for sign, bounds in ((-1, lower), (1, upper)):
        for i, bound in enumerate(bounds or ()):
            a = [sign if j == i else 0 for j in range(h.dimension)]
            inequalities.append((*a, floor(sign * bound)))
    return HRepresentation(h.dimension, tuple(inequalities), h.equations)


def _as_inequalities(h: HRepresentation) -> list[Vector]:
    """Return the inequalities, and two opposite ones for each equation."""
    opposites = [tuple(-x for x in row) for row in h.equations]
    return [*h.inequalities, *h.equations, *opposites]


def _box_and_pruning_rows(
    h: HRepresentation, lower: Vector | None, upper: Vector | None, settings: OperationSettings
) -> tuple[Box, list[Vector]]:
    """Return a box around the integer points, and implied rows that shorten the enumeration."""
    given_box: Box = []
    if lower and upper:
        given_box = [(ceil(low), floor(high)) for low, high in zip(lower, upper, strict=True)]
        if prod(high - low + 1 for low, high in given_box) <= settings.small_box_points:
            return given_box, []

    variables = range(h.dimension)
    v = generators_if_few(h, settings.max_rays_for_box)
    if v is not None:
        box = [_integer_range(projected_generators(v, [j]), j) for j in variables]
        return box, list(_pruning_rows(v, settings.max_rays_for_pruning))
    if given_box:
        return given_box, []
    intervals = (projected_inequalities(h, [j], settings=settings) for j in variables)
    return [_integer_range(to_generators(interval), j) for j, interval in enumerate(intervals)], []


def _integer_range(interval: VRepresentation, variable: int) -> tuple[int, int]:
    """Return the least and the greatest integer in the projection on one variable."""
    if interval.rays or interval.lines:
        raise InputError(f"x{variable + 1} is unbounded, so it needs a lower and an upper bound")
    if not interval.points:
        return 1, 0  # No integer lies in this range.
    return ceil(min(interval.points)[0]), floor(max(interval.points)[0])


def _pruning_rows(v: VRepresentation, max_rays: int) -> Iterator[Vector]:
    """Yield the rows of the projections on the first 2, 3, ... variables, while they are few.

    With them, the enumeration tries few values of the first variables that lead to no point.
    """
    if not v.points:
        return
    for count in range(2, v.dimension):
        image = inequalities_if_few(projected_generators(v, range(count)), max_rays)
        if image is None:
            return
        later_variables = [0] * (v.dimension - count)
        for *a, b in _as_inequalities(image):
            yield (*a, *later_variables, b)


class _Enumeration:
    """A depth-first search for the integer x in a box with a·x ≤ b for each row (a, b).

    It works on blocks of *prefixes*, which fix the first coordinates. A prefix comes with its best
    slack in each row: the slack if each later variable takes its most favourable value in the box.
    """

    def __init__(self, rows: list[Vector], box: Box, block_entries: int) -> None:
        width = len(box) + 1
        matrix = integers.from_rationals(rows, width)
        ends = integers.narrow(np.array(box, dtype=object))
        # No slack or other intermediate value is larger than this.
        largest = 4 * width * (integers.largest(matrix) + 1) * (integers.largest(ends) + 1)
        matrix = integers.widened_for(matrix, largest)
        self._box = integers.widened_for(ends, largest)
        self._a = matrix[:, :-1]
        # For each row and each variable, the least value of their term within the box.
        self._least_terms = np.minimum(self._a * self._box[:, 0], self._a * self._box[:, 1])
        self._best_slacks = matrix[:, -1] - self._least_terms.sum(axis=1)
        self._block_size = 1 + block_entries // (len(rows) + len(box))

    def blocks(self) -> Iterator[ExactIntegers]:
        """Yield the points in blocks, in lexicographic order."""
        if (self._best_slacks < 0).any():
            return
        empty_prefix = np.empty((1, 0), dtype=self._a.dtype)
        stack = [self._extensions(empty_prefix, self._best_slacks[None])]
        while stack:
            block = next(stack[-1], None)
            if block is None:
                stack.pop()
                continue
            prefixes, slacks = block
            if prefixes.shape[1] == len(self._box):
                yield prefixes
            else:
                stack.append(self._extensions(prefixes, slacks))

    def _extensions(
        self, prefixes: ExactIntegers, slacks: ExactIntegers
    ) -> Iterator[tuple[ExactIntegers, ExactIntegers]]:
        """Yield blocks of the prefixes with each possible next coordinate, and their slacks."""
        j = prefixes.shape[1]
        is_last = j + 1 == len(self._box)
        a = self._a[:, j]
        # In each row, the term of variable j may be as large as this.
        room = slacks + self._least_terms[:, j]
        high = (room[:, a > 0] // a[a > 0]).min(axis=1, initial=self._box[j, 1])
        low = (-(room[:, a < 0] // -a[a < 0])).max(axis=1, initial=self._box[j, 0])
        counts = np.maximum(high - low + 1, 0)
        if sum(counts.tolist()) >= _MAX_EXTENSIONS:
            raise TooLargeError(f"x{j + 1} has too many values to try: narrow the bounds")

        # The extensions are numbered consecutively, and those of prefix i end before ends[i].
        ends = counts.astype(np.int64).cumsum()
        total = int(ends[-1])
        for start in range(0, total, self._block_size):
            numbers = np.arange(start, min(start + self._block_size, total))
            parents = ends.searchsorted(numbers, side="right")
            values = high[parents] - (ends[parents] - 1 - numbers)
            # Whole points need no slacks.
            new_slacks = room[:0] if is_last else room[parents] - values[:, None] * a
            yield np.column_stack([prefixes[parents], values]), new_slacks
