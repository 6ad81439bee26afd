"""The matrix X for the user's vertices, from those of the pieces.

Many small pieces can make a matrix of gigabytes, which most users never look at. So a result holds
only a call of one of these functions, and makes it when X is read.
"""

import numpy as np

from stab2.errors import warn_caller
from stab2.graphs.graph import check_dense_order
from stab2.graphs.kinds import Kind
from stab2.graphs.terms import Terms
from stab2.runtime.arrays import Flags, Floats, Integers

#: The ascending places of a piece, and its own X.
Piece = tuple[Integers, Floats]


def matrix_of_products(n: int, taken: Integers, pieces: list[Piece], scale: float) -> Floats:
    """Return a multiple of the mean of x xᵀ, if the pieces are independent random vectors.

    Outside of them, x is 1 at the ``taken`` vertices and else 0.
    """
    _check_order(n)
    means = np.zeros(n)
    means[taken] = 1
    for positions, X in pieces:
        means[positions] = X.diagonal()
    whole = np.outer(scale * means, means)
    for positions, X in pieces:
        whole[np.ix_(positions, positions)] = scale * X
    return whole


def matrix_of_signs(n: int, vertices: Integers, bridges: Terms, pieces: list[Piece]) -> Floats:
    """Return the mean of y yᵀ for signs y, if pieces depend only on the vertices that they share.

    ``vertices`` has the vertex at each place. A bridge is cut if its gain is positive.
    """
    _check_order(n)
    pieces = list(pieces)
    for places, gain in zip(bridges.pairs, bridges.multiples, strict=True):
        product = -1.0 if gain > 0 else 1.0
        pieces.append((places, np.array([[1, product], [product, 1]])))

    whole = np.eye(n)
    is_joined = np.zeros(n, dtype=bool)
    # In the order of their places, each piece shares at most one vertex with those before it.
    for places, X in sorted(pieces, key=lambda piece: piece[0][0]):
        own = vertices[places]
        for shared in np.flatnonzero(is_joined[own]):
            rows = np.outer(X[shared], whole[own[shared]])
            whole[own] = rows
            whole[:, own] = rows.T
        whole[np.ix_(own, own)] = X
        is_joined[own] = True
    return whole


def matrix_of_solution(kind: Kind, x: Flags, stands_for_iterate: bool) -> Floats:
    """Return x xᵀ, or for a max-cut y yᵀ. Warn if the user would expect a solver's iterate."""
    _check_order(len(x))
    if stands_for_iterate:
        warn_caller(
            "X is the matrix of the best solution, since the relaxation was solved on what "
            "presolve left: with subsets=(), it stays on your own vertices"
        )
    vector = 1.0 - 2.0 * x if kind.is_cut else x.astype(float)
    return np.outer(vector, vector)


def _check_order(n: int) -> None:
    check_dense_order(n, 8, "the matrix X")
