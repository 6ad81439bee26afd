"""All rows of a description, from one row of each orbit and the generators of the group."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from stab2.errors import InputError, TooLargeError
from stab2.hull import homogeneous, integers
from stab2.hull.integers import ExactIntegers
from stab2.hull.operations.settings import OperationSettings
from stab2.hull.representations import Description, HRepresentation, Rows
from stab2.runtime import memory
from stab2.runtime.arrays import Integers

#: A permutation as a list of its cycles.
Cycles = Sequence[Sequence[int]]

#: The memory for each coefficient of a row, which is kept as a tuple in a set.
_BYTES_PER_COEFFICIENT = 50
#: This many rows are mapped at a time, which keeps the temporary arrays small.
_BLOCK_ROWS = 10_000
# The maps of a damaged file may generate an infinite group. No finite group of rational maps that
# fits in a file exceeds the next two limits.
#: The most generators in a product that gives a new row.
_MAX_WORD_LENGTH = 2000
#: The factor by which coefficients may exceed what a determinant of the given numbers can reach.
_MAX_GROWTH = 2**1000


def expanded(
    given: Description, maps: Sequence[Rows], settings: OperationSettings | None = None
) -> Description:
    """Return the rows with all their images under the group that some affine maps generate.

    Row i of a map has the coefficients of the image's coordinate i, and then its constant.

    Examples
    --------
    >>> from stab2.hull.representations import VRepresentation
    >>> expanded(VRepresentation(2, [(0, 1)]), [[(0, 1, 0), (-1, 0, 0)]]).points
    ((-1, 0), (0, -1), (0, 1), (1, 0))
    """
    width = given.dimension + 1
    t_row = (1, *[0] * given.dimension)
    matrices = []
    for affine_map in maps:
        # This matrix maps a column (t, x). A row of an inequality is multiplied by it from the
        # right, and that of a generator by its transpose.
        x_rows = [(constant, *coefficients) for *coefficients, constant in affine_map]
        matrix = _scaled_to_integers([t_row, *x_rows], width)
        matrices.append(matrix if isinstance(given, HRepresentation) else matrix.T)
    return _closure(given, matrices, settings or OperationSettings())


def expanded_by_permutations(
    given: Description,
    dual_rows: Rows,
    permutations: Sequence[Cycles],
    settings: OperationSettings | None = None,
) -> Description:
    """Return the rows with all their images under a group that acts on the other description.

    ``dual_rows`` are the homogeneous rows of that description, which the messages call the
    original. Each of the ``permutations`` of these rows must come from a linear map.
    """
    width = given.dimension + 1
    if any(len(row) != width for row in dual_rows):
        raise InputError("the original has another dimension")
    rows = _scaled_to_integers(dual_rows, width)
    if (integers.signs(homogeneous.homogenised(given)[0], rows) < 0).any():
        raise InputError("the original is not the other description of this polyhedron")

    # A linear map is determined by the images of a basis. If the rows do not span the space, unit
    # vectors complete the basis, and stay fixed.
    vectors = np.vstack([rows, np.eye(width, dtype=np.int64)])
    basis = integers.echelon(vectors.T)[1]
    basis_inverse = integers.scaled_inverse(vectors[basis])
    matrices = []
    for number, cycles in enumerate(permutations, 1):
        fault = f"generator {number} is no symmetry of the rows of the original"
        if not _is_permutation(cycles, len(rows)):
            raise InputError(fault)
        images = _images(cycles, len(vectors))
        matrix = integers.product(basis_inverse, vectors[images[basis]])
        mapped_rows = integers.primitive(integers.product(rows, matrix))
        permuted_rows = integers.primitive(rows[images[: len(rows)]])
        if (mapped_rows != permuted_rows).any():
            raise InputError(fault)
        matrices.append(matrix.T)
    return _closure(given, matrices, settings or OperationSettings())


def _scaled_to_integers(rows: Rows, width: int) -> ExactIntegers:
    """Return a rational matrix in integers, with one and the same factor for all of its rows."""
    entries: list[int | Fraction] = [x for row in rows for x in row]
    return integers.from_rationals([entries], len(entries)).reshape(-1, width)


def _is_permutation(cycles: Cycles, count: int) -> bool:
    """Tell whether the cycles are disjoint, and have only numbers from 0 to ``count`` - 1."""
    moved = [index for cycle in cycles for index in cycle]
    return len(set(moved)) == len(moved) and all(0 <= index < count for index in moved)


def _images(cycles: Cycles, count: int) -> Integers:
    """Return the image of each number from 0 to ``count`` - 1."""
    images = np.arange(count)
    for cycle in cycles:
        images[list(cycle)] = np.roll(cycle, -1)
    return images


def _closure(
    given: Description, matrices: list[ExactIntegers], settings: OperationSettings
) -> Description:
    """Return the description with each homogeneous row times each product of the matrices."""
    rows, linear = homogeneous.homogenised(given)
    for matrix in matrices:
        if homogeneous.modulo(integers.product(linear, matrix), linear).any():
            raise InputError("a map does not keep the equations or lines")
    representatives = homogeneous.distinct_nonzero(homogeneous.modulo(rows, linear))
    all_rows = _orbits_of_rows(representatives, linear, matrices, settings)
    if isinstance(given, HRepresentation):
        return replace(homogeneous.as_inequalities(all_rows, linear), equations=given.equations)
    return replace(homogeneous.as_generators(all_rows, linear), lines=given.lines)


def _orbits_of_rows(
    rows: ExactIntegers,
    linear: ExactIntegers,
    matrices: list[ExactIntegers],
    settings: OperationSettings,
) -> ExactIntegers:
    """Return all images of the rows, modulo the ``linear`` ones, by a breadth-first search."""
    width = rows.shape[1]
    max_coefficient = _MAX_GROWTH * max(map(integers.largest, [rows, *matrices])) ** width
    found = set(map(tuple, rows.tolist()))
    frontier = rows
    for _ in range(_MAX_WORD_LENGTH):
        added: list[tuple[int, ...]] = []
        for images in _mapped_blocks(frontier, matrices):
            new_rows = set(map(tuple, homogeneous.modulo(images, linear).tolist())) - found
            found |= new_rows
            added += new_rows
            _check_size(len(found) * width, settings.max_expanded_coefficients)
        if not added:
            return homogeneous.distinct_nonzero(integers.from_rationals(found, width))
        frontier = integers.from_rationals(added, width)
        if integers.largest(frontier) > max_coefficient:
            break
    raise InputError(
        "the maps give ever new rows: they are no symmetries, or equations are missing"
    )


def _mapped_blocks(rows: ExactIntegers, matrices: list[ExactIntegers]) -> Iterator[ExactIntegers]:
    """Yield the coprime images of the rows under each matrix, a block at a time."""
    for matrix in matrices:
        for start in range(0, len(rows), _BLOCK_ROWS):
            yield integers.primitive(integers.product(rows[start : start + _BLOCK_ROWS], matrix))


def _check_size(coefficients: int, limit: int) -> None:
    if coefficients > limit:
        raise TooLargeError(f"the orbits have more than the limit of {limit:,} coefficients")
    size = _BYTES_PER_COEFFICIENT * coefficients
    memory.require(size, "the orbits' rows", "use a machine with more")
