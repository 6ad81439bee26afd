"""A first-order solver: ADMM between the semidefinite cone and the polyhedron of the cuts.

In its Douglas-Rachford form the whole state is one matrix V. Its positive part is the primal
matrix, and its negative part, times the penalty, is the dual matrix.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from stab2.runtime.arrays import Floats
from stab2.runtime.clock import Clock
from stab2.separation.interface import iteration_cost
from stab2.solver import _hildreth
from stab2.solver.anderson import Anderson
from stab2.solver.interface import Iterate, IterationBudget
from stab2.solver.pool import RelaxationPool
from stab2.solver.psd_cone import PsdCone
from stab2.solver.relaxation import Relaxation

_OVERRELAXATION = 1.8  # Longer steps converge faster, and any factor below 2 converges.
# The iterates that acceleration remembers: the fewest, the most, and the floats that they may take.
_LEAST_MEMORY, _MEMORY, _MOST_REMEMBERED = 4, 25, 10**7
_SINGLE_PRECISION_ABOVE = 1e-4  # Larger residuals drown its errors.
_INNER_ACCURACY = 0.01  # The projection on the polyhedron may err by this share of the residual.
# Its sweeps may cost about half of the eigendecomposition.
_SWEEP_DIVISOR, _LEAST_SWEEP_EFFORT = 20, 20_000
_SWEEP_SHARE_OF_PAIRS = 0.25  # Their rows count less for that, since they leave few cuts binding.
_LEAST_ITERATIONS = 5  # New cuts take a few to show in the residual.
_FIRST_PENALTY = 0.25  # times n / α: the dual grows against the primal as the stable sets shrink
_QUADRATIC_PENALTY = 1.5  # times the size of the objective, over n
_MOST_TILT, _TILT_RATE = 30, 0.2  # One round's movement is noisy, so it is clipped and smoothed.
# Cuts move the primal of a max-cut or a QUBO far, while its dual keeps moving for not being unique.
# So its penalty is lower, and follows the dual less.
_QUADRATIC_SHARE, _MOST_QUADRATIC_TILT = 0.4, 2
# A new penalty costs the acceleration its memory, so it must be worth it; a leap would overshoot.
_LEAST_CHANGE, _MOST_CHANGE = 1.5, 4
_TILT_WITH_PAIRS = 1.3  # to begin with, as their dual has the longer way to go
_MOST_CHEAP_ENTRIES = 50_000  # With more, acceleration and tilting do not repay themselves in time.
_TINY = 1e-14  # keeps the ratios finite


class Start(NamedTuple):
    """A primal and a dual matrix, both packed."""

    primal: Floats
    dual: Floats


class Admm:
    """Improves its iterate on each call, for the rows that the pool holds by then."""

    def __init__(self, pool: RelaxationPool, start: Start | None = None) -> None:
        relaxation = pool.relaxation
        self._relaxation, self._pool = relaxation, pool
        self._cone = PsdCone(relaxation)
        self._state = relaxation.offset.copy()
        self._penalty = _first_penalty(relaxation)
        self._tilt = _TILT_WITH_PAIRS if len(relaxation.pairs) else 1.0
        if start is not None:
            primal, dual = start
            self._penalty = float(np.linalg.norm(dual) / np.linalg.norm(primal)) + _TINY
            self._penalty *= self._tilt
            self._state = primal - dual / self._penalty
        self._anderson: Anderson | None = None
        self._pool_version = pool.version
        # The primal and the dual matrix at the end of the last two calls.
        self._ends: deque[tuple[Floats, Floats]] = deque(maxlen=2)
        self._residual = 1.0
        self._margin = 0.0

    def run(self, stint: IterationBudget, clock: Clock) -> Iterate:
        """Return the iterate that the stint leads to."""
        relaxation, pool = self._relaxation, self._pool
        self._rebalance()
        size = len(self._state)
        is_changed = (self._pool_version, self._margin) != (pool.version, stint.margin)
        if self._anderson is None or is_changed:
            memory = min(_MEMORY, _LEAST_MEMORY + _MOST_REMEMBERED // size)
            memory = 0 if is_large(relaxation) else memory
            self._anderson = Anderson(memory, size + len(pool.b), size)
            self._pool_version, self._margin = pool.version, stint.margin
            self._guess = pool.multipliers / self._penalty
        # Gaining a multiple of the trace leaves as much to add to the dual's diagonal.
        ascent, reserve = relaxation.objective / self._penalty, None
        if stint.margin:
            reserve = stint.margin * relaxation.pack(np.diag(np.arange(relaxation.order) > 0))
            ascent += relaxation.restrict(reserve) / self._penalty
        inner = relaxation.size_of_X
        rows = pool.A.indptr, pool.A.indices, pool.A.data, pool.b, relaxation.floor[:inner]
        order = relaxation.order - round((1 - _SWEEP_SHARE_OF_PAIRS) * len(relaxation.pairs))
        reads = iteration_cost(order) // _SWEEP_DIVISOR + _LEAST_SWEEP_EFFORT

        # With pairs, what follows a call costs as much as many iterations.
        least = stint.iterations // 2 if len(relaxation.pairs) else _LEAST_ITERATIONS
        start = clock.elapsed()
        for done in range(1, stint.iterations + 1):
            state, multipliers = self._state, self._guess.copy()
            positive = self._cone.project(state, roughly=self._residual > _SINGLE_PRECISION_ABOVE)
            u = relaxation.restrict(2 * positive - state) + ascent
            tolerance = _INNER_ACCURACY * self._residual / inner**0.5
            _hildreth.project(u[:inner], multipliers, *rows, tolerance, reads)
            np.maximum(u[inner:], 0, out=u[inner:])
            step = relaxation.embed(u) + relaxation.offset - positive
            self._residual = float(blas.dnrm2(step))
            # The multipliers follow the extrapolation, to stay a good start for the sweeps.
            image = np.concatenate([state + _OVERRELAXATION * step, multipliers])
            image = self._anderson.next(image, step, self._residual)
            self._state, self._guess = image[:size], image[size:]
            if self._residual <= stint.accuracy and done >= least:
                break
            if clock.expired(within=(clock.elapsed() - start) / done):
                break
        pool.multipliers = self._penalty * multipliers
        dual = self._penalty * (positive - state)
        self._ends.append((positive, dual))
        return Iterate(u, dual if reserve is None else dual + reserve, self._residual)

    def close(self) -> None:
        """Free the memory of past iterates."""
        self._anderson = None

    def _rebalance(self) -> None:
        """Move the penalty towards the ratio of the dual's size to the primal's, within limits.

        The ratio is tilted by how far the two moved in the last round: whichever still has a long
        way to go should take the longer steps.
        """
        if not self._ends:
            return
        positive, dual = self._ends[-1]
        sizes = (np.linalg.norm(dual) + _TINY) / (np.linalg.norm(positive) + _TINY)
        if len(self._ends) == 2 and not is_large(self._relaxation):
            moves = [
                np.linalg.norm(new - old) + _TINY for old, new in zip(*self._ends, strict=True)
            ]
            most = _MOST_TILT if self._relaxation.is_theta else _MOST_QUADRATIC_TILT
            tilt = np.clip(2 * moves[1] / moves[0] / sizes, 1 / _MOST_TILT, most)
            self._tilt *= float(tilt / self._tilt) ** _TILT_RATE
        wanted = sizes * self._tilt * (1 if self._relaxation.is_theta else _QUADRATIC_SHARE)
        change = float(np.clip(wanted / self._penalty, 1 / _MOST_CHANGE, _MOST_CHANGE))
        if not 1 / _LEAST_CHANGE < change < _LEAST_CHANGE:
            self._penalty *= change
            self._state = positive - dual / self._penalty
            self._anderson = None


def is_large(relaxation: Relaxation) -> bool:
    """Return whether pairs make a run so slow that it ends long before the last digits."""
    return bool(len(relaxation.pairs)) and len(relaxation.offset) > _MOST_CHEAP_ENTRIES


def _first_penalty(relaxation: Relaxation) -> float:
    """Guess the ratio of the dual's size to the primal's."""
    if relaxation.is_theta:
        return relaxation.n / relaxation.guess * _FIRST_PENALTY
    return _QUADRATIC_PENALTY * float(np.linalg.norm(relaxation.objective)) / relaxation.n + _TINY
