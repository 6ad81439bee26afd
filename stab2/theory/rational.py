"""Exact computations on matrices of fractions, for the `sampled` checks."""

from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat
from numpy.typing import NDArray

from stab2.polytope.coordinates import to_vector

#: A symmetric matrix of fractions.
Matrix = NDArray[Any]
#: The weight of each stable set, which is given by its members, in a convex combination.
Combination = dict[tuple[Hashable, ...], Fraction]


def satisfies(A: Any, b: Any, X: Matrix) -> bool:
    """Tell whether A x ≤ b holds for the vector x of the entries of X."""
    x = to_vector(X)
    # Integers are much faster than fractions, so both sides are multiplied by the denominator.
    denominator = np.lcm.reduce(np.array([value.denominator for value in x], dtype=object))
    numerators = np.array([int(value * denominator) for value in x], dtype=object)
    left = np.asarray(A, dtype=object) @ numerators
    right = np.asarray(b, dtype=object) * denominator
    return bool((left <= right).all())


def is_semidefinite(X: Matrix) -> bool:
    """Tell whether X is positive semidefinite."""
    # det(tI + X) has no negative coefficient exactly if X has no negative eigenvalue.
    negated = [-fmpq(value.numerator, value.denominator) for value in X.flat]
    return min(fmpq_mat(len(X), len(X), negated).charpoly().coeffs()) >= 0


def reweighted(weights: Combination, factor: Callable[[int], Fraction]) -> Combination:
    """Multiply each weight by a factor for its set's size, and give the rest to the empty set."""
    result = {members: w * factor(len(members)) for members, w in weights.items() if members}
    result[()] = 1 - sum(result.values(), Fraction(0))
    return result


def combines_to(weights: Combination, X: Matrix, scaled: bool = False) -> bool:
    """Tell whether the weights write X as a convex combination of the matrices s sᵀ.

    With ``scaled``, each of these matrices is divided by the size of its set.
    """
    total = np.zeros(X.shape, dtype=object)
    for members, weight in weights.items():
        s = np.array([int(i in members) for i in range(len(X))], dtype=object)
        divisor = len(members) if scaled and members else 1
        total += weight * np.outer(s, s) / divisor
    is_convex = min(weights.values()) >= 0 and sum(weights.values()) == 1
    return is_convex and bool((total == X).all())
