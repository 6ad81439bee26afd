"""All rows of a description, from one row of each orbit and the generators of the group."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stab2.errors import InputError, TooLargeError
from stab2.hull import homogeneous, integers
from stab2.hull.integers import ExactIntegers
from stab2.hull.representations import Description, HRepresentation, Rows
from stab2.runtime import memory

_MOST_ENTRIES, _BYTES_PER_ENTRY = 30_000_000, 50
# No finite group of rational maps that fits in a file has words so long, or numbers.
_LONGEST_WORD, _MOST_GROWTH = 2000, 2**1000
_BLOCK_ROWS = 10_000


def expanded(given: Description, maps: Sequence[Rows]) -> Description:
    """Return the rows with all their images under affine maps, whose row i gives coordinate i.

    Examples
    --------
    >>> from stab2.hull.representations import VRepresentation
    >>> expanded(VRepresentation(2, [(0, 1)]), [[(0, 1, 0), (-1, 0, 0)]]).points
    ((-1, 0), (0, -1), (0, 1), (1, 0))
    """
    d = given.dimension
    matrices = []
    for rows in maps:
        entries = [1, *[0] * d, *(x for row in rows for x in (row[-1], *row[:-1]))]
        matrix = integers.from_rationals([entries], len(entries)).reshape(d + 1, d + 1)
        matrices.append(matrix if isinstance(given, HRepresentation) else matrix.T)
    return _closure(given, matrices)


def expanded_by_permutations(
    given: Description, dual_rows: Rows, permutations: Sequence[Sequence[Sequence[int]]]
) -> Description:
    """Return the rows with all their images under the linear maps that permute the other kind.

    ``dual_rows`` are homogeneous, and each permutation of them is a list of cycles.
    """
    width = given.dimension + 1
    if any(len(row) != width for row in dual_rows):
        raise InputError("the original has another dimension")
    entries = [x for row in dual_rows for x in row]
    rows = integers.from_rationals([entries], len(entries)).reshape(-1, width)
    if (integers.signs(homogeneous.homogenised(given)[0], rows) < 0).any():
        raise InputError("the original is not the other description of this polyhedron")
    frame = np.vstack([rows, np.eye(width, dtype=np.int64)])
    basis, matrices = integers.echelon(frame.T)[1], []
    inverse = integers.scaled_inverse(frame[basis])
    for number, cycles in enumerate(permutations, 1):
        images, moved = np.arange(len(frame)), [row for cycle in cycles for row in cycle]
        is_valid = len(set(moved)) == len(moved) and all(0 <= row < len(rows) for row in moved)
        for cycle in cycles if is_valid else ():
            images[list(cycle)] = np.roll(cycle, -1)
        matrix = integers.product(inverse, frame[images[basis]])
        found = integers.primitive(integers.product(rows, matrix))
        if not is_valid or (found != integers.primitive(rows[images[: len(rows)]])).any():
            raise InputError(f"generator {number} is no symmetry of the rows of the original")
        matrices.append(matrix.T)
    return _closure(given, matrices)


def _closure(given: Description, matrices: list[ExactIntegers]) -> Description:
    """Return the images of the homogeneous rows, each times any product of the matrices."""
    rows, linear = homogeneous.homogenised(given)
    for matrix in matrices:
        if homogeneous.modulo(integers.product(linear, matrix), linear).any():
            raise InputError("a map does not keep the equations or lines")
    new = homogeneous.distinct_nonzero(homogeneous.modulo(rows, linear))
    found, width = set(map(tuple, new.tolist())), rows.shape[1]
    ceiling = _MOST_GROWTH * max(map(integers.largest, [new, *matrices])) ** width
    for _ in range(_LONGEST_WORD):
        added: list[tuple[int, ...]] = []
        for matrix, start in ((m, s) for m in matrices for s in range(0, len(new), _BLOCK_ROWS)):
            images = integers.primitive(integers.product(new[start : start + _BLOCK_ROWS], matrix))
            fresh = set(map(tuple, homogeneous.modulo(images, linear).tolist())) - found
            found |= fresh
            added += fresh
            _check_room(len(found), width)
        new = integers.from_rationals(added, width)
        if not added or integers.largest(new) > ceiling:
            break
    if len(new):
        raise InputError(
            "the maps give ever new rows: they are no symmetries, or equations are missing"
        )
    whole = homogeneous.distinct_nonzero(integers.from_rationals(found, width))
    if isinstance(given, HRepresentation):
        return replace(homogeneous.as_inequalities(whole, linear), equations=given.equations)
    return replace(homogeneous.as_generators(whole, linear), lines=given.lines)


def _check_room(count: int, width: int) -> None:
    if count * width > _MOST_ENTRIES:
        raise TooLargeError(
            f"the orbits have more than the limit of {_MOST_ENTRIES:,} coefficients"
        )
    memory.require(_BYTES_PER_ENTRY * count * width, "the orbits' rows", "use a machine with more")
