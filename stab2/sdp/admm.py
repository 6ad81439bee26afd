"""A first-order solver: ADMM between the semidefinite cone and the polyhedron of the cuts.

In its Douglas-Rachford form the whole state is one matrix V. Its positive part is the primal
matrix, and its negative part, times the penalty, is the dual matrix.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from stab2.sdp import _hildreth
from stab2.sdp.anderson import Anderson
from stab2.sdp.clock import Clock
from stab2.sdp.cuts import Floats
from stab2.sdp.pool import Pool
from stab2.sdp.relaxation import P

_OVERRELAXATION = P("OR", 1.6)
_MEMORY = int(P("MEM", 15))
_SINGLE_PRECISION_ABOVE = P("SP", 1e-4)
_INNER = P("INNER", 0.01)
_EFFORT = P("EFF", 0.1)
_RHO = P("RHO", 1)


@dataclass(frozen=True)
class Iterate:
    """Approximate solutions: the variables, the packed dual matrix, and a measure of the error."""

    u: Floats
    dual: Floats
    residual: float


class Admm:
    """Improves its iterate on each call, for the rows that the pool holds by then."""

    def __init__(self, pool: Pool) -> None:
        relaxation = pool.relaxation
        self._relaxation, self._pool = relaxation, pool
        self._state = relaxation.offset.copy()
        self._penalty = P("RHO0", 1.0)
        self._anderson: Anderson | None = None
        self._pool_version = pool.version
        self._last: Iterate | None = None
        self._residual = 1.0
        self.iterations = 0

    def run(self, iterations: int, accuracy: float, clock: Clock) -> Iterate:
        """Iterate until the residual is below ``accuracy``, at most so many times."""
        relaxation, pool = self._relaxation, self._pool
        self._rebalance()
        size = len(self._state)
        if self._anderson is None or self._pool_version != pool.version:
            self._anderson = Anderson(max(_MEMORY, 1), size + len(pool.b), size)
            self._pool_version = pool.version
            self._guess = pool.multipliers / self._penalty
        ascent = relaxation.objective / self._penalty
        rows = pool.A.indptr, pool.A.indices, pool.A.data, pool.b, relaxation.floor
        # The sweeps may cost about as much as the eigendecomposition.
        effort = int(_EFFORT * relaxation.order**2 * (relaxation.order + 400)) + 20_000

        for done in range(1, iterations + 1):
            state, multipliers = self._state, self._guess.copy()
            positive = self._positive_part(state)
            u = relaxation.restrict(2 * positive - state) + ascent
            _hildreth.project(u, multipliers, *rows, _INNER * self._residual / len(u)**0.5, effort)
            step = relaxation.embed(u) + relaxation.offset - positive
            self._residual = float(step @ step) ** 0.5
            # The multipliers follow the extrapolation, to stay a good start for the sweeps.
            image = np.concatenate([state + _OVERRELAXATION * step, multipliers])
            if _MEMORY:
                image = self._anderson.next(image, step, self._residual)
            self._state, self._guess = image[:size], image[size:]
            if (self._residual <= accuracy and done >= 5) or clock.expired():
                break
        self.iterations += done
        pool.multipliers = self._penalty * multipliers
        self._last = Iterate(u, self._penalty * (positive - state), self._residual)
        self._positive = positive
        return self._last

    def close(self) -> None:
        """Free the memory of past iterates."""
        self._anderson = None

    def _positive_part(self, packed: Floats) -> Floats:
        """Project on the semidefinite cone, by the eigenvectors of the smaller side."""
        single = self._relaxation.order > 40 and self._residual > _SINGLE_PRECISION_ABOVE
        matrix = self._relaxation.unpack(packed, np.float32 if single else np.float64)
        decompose = lapack.ssyevd if single else lapack.dsyevd
        values, vectors, failed = decompose(matrix.T, lower=1, overwrite_a=1)
        if failed:
            values, vectors = np.linalg.eigh(self._relaxation.unpack(packed))
        negatives = int(values.searchsorted(0))
        if 2 * negatives >= len(values):
            root = vectors[:, negatives:] * np.sqrt(values[negatives:])
            return self._relaxation.pack(root @ root.T)
        root = vectors[:, :negatives] * np.sqrt(-values[:negatives])
        return packed + self._relaxation.pack(root @ root.T)

    def _rebalance(self) -> None:
        """Move the penalty towards the ratio of the dual's size to the primal's, within limits."""
        if self._last is None:
            return
        wanted = _RHO * np.linalg.norm(self._last.dual) / max(np.linalg.norm(self._positive), 1e-9)
        change = float(np.clip(wanted / self._penalty, 1 / 4, 4))
        if 1 / 1.5 < change < 1.5:
            return
        self._penalty *= change
        self._state = self._positive - self._last.dual / self._penalty
        self._anderson = None
