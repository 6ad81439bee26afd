"""Making a feasible point out of an almost feasible one, by mixing in a Slater point.

A *Slater point* meets every inequality strictly and has a positive definite matrix. Here it is the
mean of s sᵀ under a random stable set s that gives every stable set a positive chance.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from stab2.bounds import _tabu
from stab2.polytope.forms import CUT
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.solver.pool import RelaxationPool
from stab2.solver.relaxation import Relaxation

# Random stable sets for each row of the matrix. Their mean needs more than one, for full rank.
_SAMPLES_PER_ROW = 10
# The probability of a small stable set. Small sets make the point interior, but lower its value.
_CHANCE_OF_SMALL_SETS = 0.1


class SlaterPoint:
    """A point strictly inside STAB², and so strictly feasible at every level."""

    def __init__(self, relaxation: Relaxation, random: np.random.Generator) -> None:
        self._relaxation = relaxation
        self._random = random

    @cached_property
    def u(self) -> Floats:
        """The relaxation's variables at the point."""
        relaxation = self._relaxation
        if relaxation.form == CUT:
            return np.zeros(relaxation.size)  # This is X = I, the mean of all cuts.
        if relaxation.moments is not None:
            return _point_with_pairs(relaxation, self._random)
        X = _moments_of_small_sets(relaxation.adjacency)
        if relaxation.is_theta:
            X *= _CHANCE_OF_SMALL_SETS
            X += (1 - _CHANCE_OF_SMALL_SETS) * _moments_of_maximal_sets(relaxation, self._random)
        return relaxation.from_entries(X)

    def mix(self, u: Floats, value: float, pool: RelaxationPool) -> Floats | None:
        """Move from u towards the Slater point until the objective has fallen to ``value``.

        Return that point if it meets the bounds on the variables, the cuts in the pool and the
        semidefinite constraint. Otherwise return None.
        """
        relaxation = self._relaxation
        allowed_loss = relaxation.value(u) - value
        if allowed_loss <= 0:
            return None
        target = self.u
        if relaxation.is_compressed:
            # With equal traces, the value is linear along the way.
            target = target * (relaxation.trace @ u) / (relaxation.trace @ target)
        whole_loss = relaxation.value(u) - relaxation.value(target)
        fraction = allowed_loss / max(whole_loss, allowed_loss)
        point = u + fraction * (target - u)

        if (point < relaxation.floor).any():
            return None
        if (pool.slacks(point)[pool.pinned :] < 0).any():
            return None
        _, cholesky_failed = lapack.dpotrf(relaxation.matrix(point))
        return None if cholesky_failed else point


def _point_with_pairs(relaxation: Relaxation, random: np.random.Generator) -> Floats:
    """Return the variables of a point that mixes maximal stable sets with very small ones.

    Under Shearer's law a stable set of k vertices is contained in s with probability p^k. Every
    stable set has a positive chance if p is below 1 / (e (Δ + 1)), for the largest degree Δ.
    """
    assert relaxation.moments is not None
    row_sets = relaxation.moments.sets
    vertices = np.arange(1, relaxation.n + 1)
    members = (row_sets[:, :, None] == vertices).any(axis=1).astype(np.float32)
    sizes = members.sum(axis=1)
    union_sizes = np.add.outer(sizes, sizes) - members @ members.T
    p = 1 / (3 * (relaxation.adjacency.sum(axis=1).max() + 1))
    Y = _CHANCE_OF_SMALL_SETS * p**union_sizes
    Y += (1 - _CHANCE_OF_SMALL_SETS) * _moments_of_maximal_sets(relaxation, random, row_sets)
    return relaxation.restrict(relaxation.packed_primal(Y))


def _moments_of_maximal_sets(
    relaxation: Relaxation, random: np.random.Generator, row_sets: Integers | None = None
) -> Floats:
    """Return the mean of s sᵀ over greedy stable sets s. Its value is high, so it mixes in cheaply.

    With the ``row_sets`` of a matrix with pairs, the product of s over each set stands in for s.
    """
    n = relaxation.n
    order = n if row_sets is None else len(row_sets)
    adjacency = np.ascontiguousarray(relaxation.adjacency).view(np.uint8)
    X = np.zeros((order, order))
    for _ in range(_SAMPLES_PER_ROW):
        vertex_orders = random.permuted(np.tile(np.arange(n), (order, 1)), axis=1)
        s = _tabu.greedy(adjacency, vertex_orders).astype(np.float32)
        if row_sets is not None:
            # The sets number the vertices from 1, and are filled up with 0 for the constant 1.
            s = np.insert(s, 0, 1, axis=1)[:, row_sets].prod(axis=2)
        X += s.T @ s
    return X / (_SAMPLES_PER_ROW * order)


def _moments_of_small_sets(adjacency: Flags) -> Floats:
    """Return the mean of s sᵀ under a law that gives every stable set a positive chance.

    Order the vertices at random, take those that come before all their neighbours, and keep each
    with probability 1/2.
    """
    closed_neighbourhoods = (adjacency | np.eye(len(adjacency), dtype=bool)).astype(np.float32)
    sizes = closed_neighbourhoods.sum(axis=1, dtype=float)
    union_sizes = np.add.outer(sizes, sizes) - closed_neighbourhoods @ closed_neighbourhoods
    X = np.add.outer(1 / sizes, 1 / sizes) / union_sizes / 4
    X[adjacency] = 0
    np.fill_diagonal(X, 1 / sizes / 2)
    return X
