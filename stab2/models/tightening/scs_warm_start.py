"""Starting a solve with SCS from the end of the last one, although the cuts have changed."""

from typing import Any

import numpy as np

from stab2.models.cvxpy_adapter import ScsAnswer, ScsIterate
from stab2.runtime.arrays import Floats


class ScsWarmStart:
    """The last iterate of SCS without the rows of the cuts, and the scale that SCS had reached.

    All other rows stay the same from solve to solve. The rows of the cuts stand together, and
    ``first_cut_row`` is the place of the first of them among all rows of SCS.
    """

    def __init__(self) -> None:
        self._iterate: ScsIterate | None = None
        self._scale: float | None = None

    def remember(self, answer: ScsAnswer, first_cut_row: int, cut_count: int) -> None:
        """Keep the answer of a solve for the next one."""
        x, y, s = answer.iterate
        cut_rows = slice(first_cut_row, first_cut_row + cut_count)
        self._iterate = ScsIterate(x, np.delete(y, cut_rows), np.delete(s, cut_rows))
        self._scale = answer.info["scale"]

    def start(self, first_cut_row: int, duals: Floats, slacks: Floats) -> ScsIterate | None:
        """Return the last iterate with the present cuts' duals and slacks, if there is one."""
        if self._iterate is None:
            return None
        x, y, s = self._iterate
        return ScsIterate(
            x, np.insert(y, first_cut_row, duals), np.insert(s, first_cut_row, slacks)
        )

    def options(self) -> dict[str, Any]:
        """Return the option that lets SCS go on with its last scale, if there is one."""
        if self._scale is None:
            return {}
        return {"scale": self._scale}
