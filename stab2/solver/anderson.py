"""Anderson acceleration of a fixed-point iteration (type II, with a safeguard).

The plain iteration goes from a point to its *image*, and the *residual* measures how far the point
is from being fixed. The accelerated iteration goes instead to that affine combination of the last
images for which the same combination of their residuals is shortest.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from stab2.runtime.arrays import Floats
from stab2.solver.settings import DEFAULT_ADMM_SETTINGS, AdmmSettings


class _Evaluation(NamedTuple):
    """What the plain iteration gave at one point."""

    image: Floats
    residual: Floats
    residual_norm: float


class Anderson:
    """Proposes each next point from the last ``history`` steps. With 0 it proposes the image."""

    def __init__(
        self,
        history: int,
        image_size: int,
        residual_size: int,
        settings: AdmmSettings = DEFAULT_ADMM_SETTINGS,
    ) -> None:
        self._history = history
        self._settings = settings
        # A *step* is the difference of two successive images or residuals. These arrays are ring
        # buffers, in which a new step replaces the oldest.
        self._image_steps = np.empty((history, image_size))
        self._residual_steps = np.empty((history, residual_size))
        #: The inner products of the residual steps with each other, with a ridge on the diagonal.
        self._gram = np.zeros((history, history))
        #: The inner products of the residual steps with the latest residual.
        self._products_with_residual = np.zeros(history)
        #: The number of steps since the last restart.
        self._step_count = 0
        self._previous: _Evaluation | None = None

    def next(self, image: Floats, residual: Floats, residual_norm: float) -> Floats:
        """Return the point from which to go on, given the image and residual of the last point."""
        previous = self._previous
        latest = _Evaluation(image, residual, residual_norm)
        self._previous = latest
        if previous is None or self._history == 0:
            return image
        is_no_worse = residual_norm <= previous.residual_norm  # This is false for NaN.
        if self._step_count and not is_no_worse:
            # The last proposal did harm: take the plain step that it replaced, and start afresh.
            self._step_count = 0
            self._previous = None
            return previous.image

        used = self._add_step(previous, latest)
        # Solve the normal equations of the least-squares problem.
        _, weights, failed = dposv(self._gram[:used, :used], self._products_with_residual[:used])
        if failed:
            self._step_count = 0
            return image
        return image - weights @ self._image_steps[:used]

    def _add_step(self, previous: _Evaluation, latest: _Evaluation) -> int:
        """Store the step between two evaluations, and return the number of stored steps."""
        slot = self._step_count % self._history
        self._step_count += 1
        used = min(self._step_count, self._history)
        np.subtract(latest.image, previous.image, out=self._image_steps[slot])
        step = np.subtract(latest.residual, previous.residual, out=self._residual_steps[slot])

        products_with_step = self._residual_steps[:used] @ step
        self._gram[slot, :used] = products_with_step
        self._gram[:used, slot] = products_with_step
        # The residual has changed by the step, and so have the older steps' products with it.
        self._products_with_residual[:used] += products_with_step
        self._products_with_residual[slot] = step @ latest.residual

        settings = self._settings
        residual_term = settings.anderson_residual_weight * latest.residual_norm**2
        ridge = settings.anderson_ridge * (products_with_step[slot] + residual_term)
        self._gram[slot, slot] += ridge
        return used
