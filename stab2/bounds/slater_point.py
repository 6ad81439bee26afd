"""Making a feasible point out of an almost feasible one, by mixing in an interior point."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from stab2.bounds import _tabu
from stab2.polytope.forms import CUT
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.solver.pool import RelaxationPool
from stab2.solver.relaxation import Relaxation

_SAMPLES_PER_VERTEX = 10  # The mean needs more sets than the matrix has rows, for full rank.
_SHARE_OF_SMALL_SETS = 0.1  # They make the point interior, but lower its value.


class SlaterPoint:
    """A point strictly inside STAB², and so strictly feasible at every level."""

    def __init__(self, relaxation: Relaxation, random: np.random.Generator) -> None:
        self._relaxation, self._random = relaxation, random

    @cached_property
    def u(self) -> Floats:
        """The variables of the point."""
        relaxation = self._relaxation
        if relaxation.form == CUT:
            return np.zeros(relaxation.size)
        if relaxation.moments is not None:
            return _with_pairs(relaxation, self._random)
        X = _moments_of_small_sets(relaxation.adjacency)
        if not relaxation.is_theta:
            return relaxation.from_entries(X)
        X *= _SHARE_OF_SMALL_SETS
        X += (1 - _SHARE_OF_SMALL_SETS) * _moments_of_maximal_sets(relaxation, self._random)
        return relaxation.from_entries(X)

    def mix(self, u: Floats, value: float, pool: RelaxationPool) -> Floats | None:
        """Return the point on the way from u to here that still has ``value``, if it is feasible.

        That is, if it meets the cone, the floors and the rows of the pool.
        """
        relaxation = self._relaxation
        surplus = relaxation.value(u) - value
        if surplus <= 0:
            return None
        interior = self.u
        if relaxation.is_compressed:
            # With equal traces, the value is linear along the way.
            interior = interior * (relaxation.trace @ u) / (relaxation.trace @ interior)
        share = surplus / max(relaxation.value(u) - relaxation.value(interior), surplus)
        point = u + share * (interior - u)
        if (point < relaxation.floor).any() or (pool.slacks(point) < 0)[pool.pinned :].any():
            return None
        return None if lapack.dpotrf(relaxation.matrix(point))[1] else point


def _with_pairs(relaxation: Relaxation, random: np.random.Generator) -> Floats:
    """Return the variables of a point that mixes maximal stable sets with rare vertices.

    Under Shearer's law a stable set of k vertices is taken with probability p^k, and every stable
    set has a positive chance if p is below 1 / (e (Δ + 1)).
    """
    assert relaxation.moments is not None
    sets = relaxation.moments.sets
    members = (sets[:, :, None] == np.arange(1, relaxation.n + 1)).any(axis=1).astype(np.float32)
    sizes, p = members.sum(axis=1), 1 / (3 * (relaxation.adjacency.sum(axis=1).max() + 1))
    Y = _SHARE_OF_SMALL_SETS * p ** (np.add.outer(sizes, sizes) - members @ members.T)
    Y += (1 - _SHARE_OF_SMALL_SETS) * _moments_of_maximal_sets(relaxation, random, sets)
    return relaxation.restrict(relaxation.packed_primal(Y))


def _moments_of_maximal_sets(
    relaxation: Relaxation, random: np.random.Generator, sets: Integers | None = None
) -> Floats:
    """Return the mean of s sᵀ over greedy stable sets: a point that costs little to mix in.

    With the ``sets`` of some `Moments`, their products stand in for s.
    """
    n, order = relaxation.n, relaxation.n if sets is None else len(sets)
    adjacency = np.ascontiguousarray(relaxation.adjacency).view(np.uint8)
    X = np.zeros((order, order))
    for _ in range(_SAMPLES_PER_VERTEX):
        orders = random.permuted(np.tile(np.arange(n), (order, 1)), axis=1)
        s = _tabu.greedy(adjacency, orders).astype(np.float32)
        if sets is not None:
            s = np.insert(s, 0, 1, axis=1)[:, sets].prod(axis=2)
        X += s.T @ s
    return X / (_SAMPLES_PER_VERTEX * order)


def _moments_of_small_sets(adjacency: Flags) -> Floats:
    """Return the mean of s sᵀ under a law that gives every stable set a positive chance.

    Order the vertices at random, take those that come before all their neighbours, and keep each
    with probability 1/2.
    """
    closed = (adjacency | np.eye(len(adjacency), dtype=bool)).astype(np.float32)
    sizes = closed.sum(axis=1, dtype=float)
    unions = np.add.outer(sizes, sizes) - closed @ closed
    X = np.add.outer(1 / sizes, 1 / sizes) / unions / 4
    X[adjacency] = 0
    np.fill_diagonal(X, 1 / sizes / 2)
    return X
