"""The symmetries of STAB²(G_k^0), which are those of the cut polytope on k + 1 points.

G_k^0 is the graph with k vertices and no edges. Vertex number v of its polytope is s sᵀ, where s_1,
…, s_k are the bits of v from the lowest on. The *signs* of that vertex are y_0 = 1 and
y_i = 1 - 2 s_i, and -y stands for the same vertex. The group permutes the k + 1 signs, and
*switches* any of them, which is to negate it.

The *slack* of an inequality a·x ≤ b at a vertex x is b - a·x.
"""

from functools import cache
from math import factorial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stab2.hull import integers
from stab2.hull.group import Group, generated_by
from stab2.hull.integers import ExactIntegers
from stab2.hull.masks import from_flags
from stab2.polytope.coordinates import order, to_matrix, to_vector
from stab2.polytope.forms import BOOLEAN, points_of
from stab2.polytope.vertices import stable_set_matrices
from stab2.runtime.arrays import Integers


@cache
def vertices(k: int, form: str = BOOLEAN) -> Integers:
    """Return the coordinates of the 2^k vertices."""
    sets = signs(k)[:, 1:] < 0
    return stable_set_matrices(points_of(sets, form))


def homogeneous_vertices(k: int) -> Integers:
    """Return the row (1, x) for each vertex x."""
    return np.ascontiguousarray(np.insert(vertices(k), 0, 1, axis=1))


@cache
def signs(k: int) -> Integers:
    """Return the signs y of each vertex."""
    # Twice the number of a vertex has the bits 0, s_1, …, s_k.
    doubled = 2 * np.arange(2**k, dtype=np.int64)
    bits = (doubled[:, None] >> np.arange(k + 1)) & 1
    return 1 - 2 * bits


def vertex_numbers(y: Integers) -> Integers:
    """Return the number of the vertex with the signs y or -y, for each row y."""
    s = y[..., 1:] != y[..., :1]
    return s @ (1 << np.arange(s.shape[-1]))


@cache
def symmetry_group(k: int) -> Group:
    """Return the 2^k (k+1)! symmetries, as permutations of the vertices."""
    y = signs(k)
    first_switched = y * np.where(np.arange(k + 1) == 0, -1, 1)
    all_rotated = np.roll(y, 1, axis=1)
    first_two_exchanged = y[:, [1, 0, *range(2, k + 1)]]
    generators = vertex_numbers(np.array([first_switched, all_rotated, first_two_exchanged]))
    # For k = 1, exchanging the two signs moves neither vertex.
    size = 2**k * factorial(k + 1) if k > 1 else 2
    return generated_by(generators, n=2**k, order=size)


@cache
def switching_group(k: int) -> Group:
    """Return the 2^k symmetries that only switch signs. They are a normal subgroup."""
    # Switching one of y_1, …, y_k flips one bit in the number of every vertex.
    single_bits = 1 << np.arange(k)
    generators = np.arange(2**k) ^ single_bits[:, None]
    return generated_by(generators, n=2**k, order=2**k)


@cache
def relabelling_group(k: int, first: int = 1) -> Group:
    """Return the symmetries that only permute the signs from y_first on.

    By default these are the permutations of the vertices of the graph.
    """
    fixed = list(range(first))
    permuted = list(range(first, k + 1))
    rotation = [*fixed, *permuted[1:], first]
    exchange = [*fixed, *reversed(permuted[:2]), *permuted[2:]]
    generators = [vertex_numbers(signs(k)[:, columns]) for columns in (rotation, exchange)]
    size = factorial(len(permuted)) if k > 1 else 1
    return generated_by(generators, n=2**k, order=size)


def slacks(a: ArrayLike, b: int) -> ExactIntegers:
    """Return b - a·x at each vertex x."""
    row = integers.exact([b, *-integers.exact(a)])
    k = order(len(row) - 1)
    return integers.product(homogeneous_vertices(k), row)


def slack_rows(A: Integers, b: Integers) -> Integers:
    """Return a row of `slacks` for each inequality of A x ≤ b. The sums must fit in the type of A.

    The vertices with bit j set are those below 2^j with one more element in their set. So their
    slacks follow from the earlier ones, which is faster than a matrix product.
    """
    k = order(A.shape[1])
    coordinate_of = to_matrix(np.arange(A.shape[1]))
    # These three arrays have a column for each inequality.
    coefficients = np.ascontiguousarray(A.T)
    values = np.empty((2**k, len(b)), dtype=A.dtype)
    increases = np.empty((2**k, len(b)), dtype=A.dtype)
    values[0] = b
    for j in range(k):
        # Row v of `increases` becomes what setting bit j of vertex v adds to a·x, for v < 2^j.
        increases[0] = coefficients[coordinate_of[j, j]]
        for i in range(j):
            with_bit_i = increases[1 << i : 2 << i]
            np.add(increases[: 1 << i], coefficients[coordinate_of[i, j]], out=with_bit_i)
        with_bit_j = values[1 << j : 2 << j]
        np.subtract(values[: 1 << j], increases[: 1 << j], out=with_bit_j)
    return values.T


def tight_set(a: ArrayLike, b: int) -> int:
    """Return the set of the vertices with a·x = b."""
    return from_flags(slacks(a, b) == 0)


def basis(k: int) -> Integers:
    """Return the numbers of vertices that are an affine basis.

    They are the empty set, and then the set {i, j} for each coordinate (i, j).
    """
    i, j = np.triu_indices(k)
    return np.append(0, (1 << i) | (1 << j))


def from_slacks(values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the a and b that have the given slacks at the `basis`, for each row of slacks."""
    # The slack is b at the empty set, b - a_ii at {i}, and b - a_ii - a_jj - a_ij at {i, j}.
    b = values[..., :1]
    at_pairs = values[..., 1:]
    i, j = np.triu_indices(order(at_pairs.shape[-1]))
    at_singles = at_pairs[..., i == j]
    on_diagonal = b - at_pairs
    off_diagonal = at_singles[..., i] + at_singles[..., j] - at_pairs - b
    return np.where(i == j, on_diagonal, off_diagonal), b[..., 0]


def to_cut(a: ArrayLike, b: int) -> tuple[ExactIntegers, int]:
    """Return the symmetric W and the c with 4(b - a·x) = c + Σ_{i<j} W_ij y_i y_j.

    Examples
    --------
    >>> W, c = to_cut([1, -1, 1], 1)
    >>> W.tolist(), c
    ([[0, 1, 1], [1, 0, 1], [1, 1, 0]], 1)
    """
    A = to_matrix(integers.exact(a))
    W = np.zeros((len(A) + 1, len(A) + 1), dtype=object)
    W[1:, 1:] = -A
    W[0, 1:] = A.sum(axis=1) + A.diagonal()
    W[1:, 0] = W[0, 1:]
    np.fill_diagonal(W, 0)
    # At the empty set all signs are 1, and the slack is b.
    c = 4 * int(b) - int(W.sum()) // 2
    return integers.narrow(W), c


def from_cut(W: ArrayLike, c: int) -> tuple[tuple[int, ...], int]:
    """Return c + Σ_{i<j} W_ij y_i y_j ≥ 0 as a·x ≤ b in coprime integers. W has a zero diagonal.

    Examples
    --------
    >>> from_cut([[0, 1, 1], [1, 0, 1], [1, 1, 0]], 1)
    ((1, -1, 1), 1)
    """
    weights = integers.exact(W)
    A = -4 * weights[1:, 1:]
    np.fill_diagonal(A, 2 * weights[1:].sum(axis=1))
    slack_at_empty_set = int(c) + weights.sum() // 2
    row = np.append(to_vector(A), np.array(slack_at_empty_set, dtype=object))
    *a, b = integers.primitive(row[None])[0].tolist()
    return tuple(a), b
