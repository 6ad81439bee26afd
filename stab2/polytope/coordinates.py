"""Coordinates of symmetric matrices: the upper triangle with the diagonal, row by row.

An off-diagonal entry counts once, so a·x is the sum of a_ij X_ij over i ≤ j.
"""

from functools import cache
from math import isqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stab2.runtime.arrays import Integers


def dimension(k: int) -> int:
    """Return the number of coordinates of a symmetric k×k matrix."""
    return k * (k + 1) // 2


def order(coordinates: int) -> int:
    """Return the k whose matrices have that many coordinates."""
    return isqrt(2 * coordinates)


def index_pairs(k: int) -> list[tuple[int, int]]:
    """Return the entry (i, j) behind each coordinate."""
    return [(i, j) for i in range(k) for j in range(i, k)]


def to_vector(matrices: ArrayLike) -> NDArray[Any]:
    """Return the coordinates of a matrix, or of each in a stack."""
    stack = np.asarray(matrices)
    rows, columns = np.triu_indices(stack.shape[-1])
    return stack[..., rows, columns]


def to_matrix(vectors: ArrayLike) -> NDArray[Any]:
    """Return the symmetric matrix with the given coordinates, or a stack of them."""
    stack = np.asarray(vectors)
    k = order(stack.shape[-1])
    rows, columns = np.triu_indices(k)
    matrices = np.zeros((*stack.shape[:-1], k, k), dtype=stack.dtype)
    matrices[..., rows, columns] = stack
    matrices[..., columns, rows] = stack
    return matrices


@cache
def upper_triangle(k: int) -> tuple[Integers, Integers]:
    """Return the row and the column behind each coordinate of a k×k matrix."""
    rows, columns = np.triu_indices(k)
    return rows, columns


def coordinate(n: int | Integers, i: NDArray[Any], j: NDArray[Any]) -> Integers:
    """Return the coordinate of each entry (i, j), with i ≤ j, of an n×n matrix."""
    return i * (2 * n - i - 1) // 2 + j
