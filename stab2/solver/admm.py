"""A first-order solver: the alternating direction method of multipliers (ADMM).

A solution must lie in two sets: the semidefinite cone, and the polyhedron of the matrices that meet
the equations and the cuts. Projecting on either set alone is easy, and ADMM alternates between the
two projections. It is used here in its Douglas-Rachford form, with these terms:

- The *state* is one symmetric matrix V. Its positive part is the *primal matrix*, which is the
  projection of V on the cone.
- The *penalty* is ADMM's one parameter, a positive number. The negative part of V, times the
  penalty, is the *dual matrix*. So V = primal - dual / penalty. The method converges for any
  penalty, and is fastest if both terms have about the same size.
- The *residual* is the distance between the results of the two projections. It is 0 at an optimum.

All matrices are packed (see `relaxation`).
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
from stab2.solver.settings import DEFAULT_ADMM_SETTINGS, AdmmSettings

#: This is added to norms and penalties, to keep their ratios finite.
_TINY = 1e-14


class PrimalDual(NamedTuple):
    """A primal and a dual matrix, both packed, from which ADMM can start or go on."""

    primal: Floats
    dual: Floats


class Admm:
    """Improves its iterate on each call of `run`, for the cuts that the pool holds by then."""

    def __init__(
        self,
        pool: RelaxationPool,
        start: PrimalDual | None = None,
        settings: AdmmSettings = DEFAULT_ADMM_SETTINGS,
    ) -> None:
        relaxation = pool.relaxation
        self._relaxation = relaxation
        self._pool = pool
        self._settings = settings
        self._cone = PsdCone(relaxation, settings.cone)
        self._penalty = _Penalty(relaxation, start, settings)
        if start is None:
            self._state = relaxation.offset.copy()
        else:
            self._state = start.primal - start.dual / self._penalty.value
        self._residual = 1.0
        self._operations = 0
        #: The multipliers of the cuts, divided by the penalty, from which the next projection on
        #: the polyhedron starts.
        self._multiplier_guess = np.zeros(0)
        #: The matrices at the end of the last two calls, the older first.
        self._last_results: deque[PrimalDual] = deque(maxlen=2)

        # The history of the acceleration is valid only for one penalty, pool and margin.
        self._anderson: Anderson | None = None
        self._pool_version = pool.version
        self._margin = 0.0

    def run(self, budget: IterationBudget, clock: Clock) -> Iterate:
        """Iterate until the budget is used up, its accuracy is reached, or the time is over."""
        relaxation = self._relaxation
        settings = self._settings
        self._adapt_penalty()
        anderson = self._acceleration_for(budget.margin)
        penalty = self._penalty.value

        # The objective enters as a shift of the point that is projected on the polyhedron.
        objective_shift = relaxation.objective / penalty
        margin_matrix = None
        if budget.margin:
            # If a multiple of the trace is added to the objective, then the same multiple of the
            # identity can be added to the dual matrix afterwards.
            margin_matrix = budget.margin * _packed_identity_without_corner(relaxation)
            objective_shift += relaxation.restrict(margin_matrix) / penalty

        polyhedron = _Polyhedron(self._pool, settings)
        min_iterations = settings.min_iterations
        if len(relaxation.pairs):
            # With pairs, the work that follows a call costs as much as many iterations.
            min_iterations = budget.iterations // 2
        state_size = len(self._state)
        start_time = clock.elapsed()
        for iteration in range(1, budget.iterations + 1):
            state = self._state
            is_rough = self._residual > settings.single_precision_above
            primal = self._cone.project(state, roughly=is_rough)
            self._operations += self._cone.operations

            # Reflect the state in the cone, and project the reflection on the polyhedron.
            u = relaxation.restrict(2 * primal - state) + objective_shift
            multipliers = self._multiplier_guess.copy()
            polyhedron.project(u, multipliers, self._residual)
            step = relaxation.embed(u) + relaxation.offset - primal
            self._residual = float(blas.dnrm2(step))

            # The multipliers are extrapolated with the state, so that they stay a good guess.
            plain_point = np.concatenate([state + settings.overrelaxation * step, multipliers])
            next_point = anderson.next(plain_point, step, self._residual)
            self._state = next_point[:state_size]
            self._multiplier_guess = next_point[state_size:]

            if self._residual <= budget.accuracy and iteration >= min_iterations:
                break
            seconds_per_iteration = (clock.elapsed() - start_time) / iteration
            if clock.expired(within=seconds_per_iteration):
                break

        self._pool.multipliers = penalty * multipliers
        dual = penalty * (primal - state)
        self._last_results.append(PrimalDual(primal, dual))
        if margin_matrix is not None:
            dual = dual + margin_matrix
        return Iterate(u, dual, self._residual, self._operations)

    def close(self) -> None:
        """Free the memory of past iterates."""
        self._anderson = None

    def _adapt_penalty(self) -> None:
        """Adapt the penalty to the last results. If it changes, restate the last result with it."""
        if self._last_results and self._penalty.adapt(self._last_results):
            primal, dual = self._last_results[-1]
            self._state = primal - dual / self._penalty.value
            self._anderson = None

    def _acceleration_for(self, margin: float) -> Anderson:
        """Return the acceleration, which starts afresh if the iteration is no longer the same."""
        pool = self._pool
        settings = self._settings
        is_same_iteration = self._pool_version == pool.version and self._margin == margin
        if self._anderson is not None and is_same_iteration:
            return self._anderson
        size = len(self._state)
        history = min(settings.max_history, settings.min_history + settings.history_floats // size)
        if is_large(self._relaxation, settings):
            history = 0
        self._anderson = Anderson(
            history, image_size=size + len(pool.b), residual_size=size, settings=settings
        )
        self._pool_version = pool.version
        self._margin = margin
        self._multiplier_guess = pool.multipliers / self._penalty.value
        return self._anderson


def is_large(relaxation: Relaxation, settings: AdmmSettings = DEFAULT_ADMM_SETTINGS) -> bool:
    """Return whether pairs make a run so slow that it ends long before the last digits."""
    return bool(len(relaxation.pairs)) and len(relaxation.offset) > settings.large_packed_size


class _Polyhedron:
    """The variables u that satisfy the pool's present rows, and u ≥ floor."""

    def __init__(self, pool: RelaxationPool, settings: AdmmSettings) -> None:
        relaxation = pool.relaxation
        self._size_of_X = relaxation.size_of_X
        self._rows = (pool.A.indptr, pool.A.indices, pool.A.data, pool.b)
        self._floor = relaxation.floor[: relaxation.size_of_X]
        self._accuracy = settings.polyhedron_accuracy
        discounted_rows = round((1 - settings.sweep_share_of_pairs) * len(relaxation.pairs))
        cost = iteration_cost(relaxation.order - discounted_rows)
        self._effort = cost // settings.sweep_effort_divisor + settings.base_sweep_effort

    def project(self, u: Floats, multipliers: Floats, residual: float) -> None:
        """Project u in place, the more accurately the smaller ADMM's residual is.

        The rows' ``multipliers`` hold a guess, and receive the result.
        """
        size = self._size_of_X
        tolerance = self._accuracy * residual / size**0.5
        _hildreth.project(u[:size], multipliers, *self._rows, self._floor, tolerance, self._effort)
        # The variables that come with pairs are in no row, and only have to be non-negative.
        np.maximum(u[size:], 0, out=u[size:])


class _Penalty:
    """ADMM's penalty, which follows the ratio of the dual matrix's norm to the primal matrix's.

    That ratio is multiplied by a factor, the *tilt*, which reflects how far the two matrices have
    moved from call to call. Whichever still has a long way to go should take the longer steps.
    """

    def __init__(
        self, relaxation: Relaxation, start: PrimalDual | None, settings: AdmmSettings
    ) -> None:
        self._relaxation = relaxation
        self._settings = settings
        self._tilt = settings.first_tilt_with_pairs if len(relaxation.pairs) else 1.0
        self.value: float
        if start is not None:
            norm_ratio = float(np.linalg.norm(start.dual) / np.linalg.norm(start.primal))
            self.value = (norm_ratio + _TINY) * self._tilt
        elif relaxation.is_theta:
            self.value = relaxation.n / relaxation.guess * settings.first_penalty
        else:
            objective_norm = float(np.linalg.norm(relaxation.objective))
            self.value = settings.first_quadratic_penalty * objective_norm / relaxation.n + _TINY

    def adapt(self, results: deque[PrimalDual]) -> bool:
        """Follow the results of the last one or two calls. Return whether the value has changed."""
        settings = self._settings
        latest = results[-1]
        norm_ratio = _positive_norm(latest.dual) / _positive_norm(latest.primal)
        if len(results) == 2 and not is_large(self._relaxation, settings):
            self._adapt_tilt(results[0], latest, norm_ratio)
        target = norm_ratio * self._tilt
        if not self._relaxation.is_theta:
            target *= settings.quadratic_penalty_factor
        max_change = settings.max_penalty_change
        change = float(np.clip(target / self.value, 1 / max_change, max_change))
        if 1 / settings.min_penalty_change < change < settings.min_penalty_change:
            return False
        self.value *= change
        return True

    def _adapt_tilt(self, previous: PrimalDual, latest: PrimalDual, norm_ratio: float) -> None:
        settings = self._settings
        primal_move = _positive_norm(latest.primal - previous.primal)
        dual_move = _positive_norm(latest.dual - previous.dual)
        max_tilt = settings.max_tilt if self._relaxation.is_theta else settings.max_quadratic_tilt
        # With this tilt, the penalty would be twice the ratio of the moves.
        suggested = 2 * dual_move / primal_move / norm_ratio
        suggested = np.clip(suggested, 1 / settings.max_tilt, max_tilt)
        self._tilt *= float(suggested / self._tilt) ** settings.tilt_rate


def _packed_identity_without_corner(relaxation: Relaxation) -> Floats:
    """Return the packed identity matrix, with a 0 in its first row."""
    identity = np.eye(relaxation.order)
    identity[0, 0] = 0
    return relaxation.pack(identity)


def _positive_norm(packed: Floats) -> float:
    return float(np.linalg.norm(packed) + _TINY)
