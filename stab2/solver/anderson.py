"""Anderson acceleration of a fixed-point iteration (type II, with a safeguard)."""

import numpy as np
from scipy.linalg.lapack import dposv

from stab2.runtime.arrays import Floats

# Steps become nearly dependent. The ridge follows their length, and more so that of the residual.
_REGULARISATION, _RESIDUAL_WEIGHT = 1e-7, 100


class Anderson:
    """Proposes the combination of the last images that has the shortest combined residual."""

    def __init__(self, memory: int, image_size: int, residual_size: int) -> None:
        self._image_steps = np.empty((memory, image_size))
        self._residual_steps = np.empty((memory, residual_size))
        self._gram = np.zeros((memory, memory))
        self._products = np.zeros(memory)
        self._count = 0
        self._last: tuple[Floats, Floats, float] | None = None

    def next(self, image: Floats, residual: Floats, length: float) -> Floats:
        """Return where to go on, given the image of the last point and its residual's length."""
        last, self._last = self._last, (image, residual, length)
        if last is None or not len(self._gram):
            return image
        if self._count and not length <= last[2]:
            # The last proposal did harm: take the plain step that it replaced, and start afresh.
            self._count, self._last = 0, None
            return last[0]

        slot = self._count % len(self._gram)
        self._count += 1
        used = min(self._count, len(self._gram))
        np.subtract(image, last[0], out=self._image_steps[slot])
        step = np.subtract(residual, last[1], out=self._residual_steps[slot])
        overlaps = self._residual_steps[:used] @ step
        self._gram[slot, :used] = self._gram[:used, slot] = overlaps
        self._products[:used] += overlaps
        self._products[slot] = step @ residual
        self._gram[slot, slot] += _REGULARISATION * (overlaps[slot] + _RESIDUAL_WEIGHT * length**2)
        _, shares, failed = dposv(self._gram[:used, :used], self._products[:used])
        if failed:
            self._count = 0
            return image
        return image - shares @ self._image_steps[:used]
