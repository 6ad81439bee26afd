"""What one solve with SCS passes on to the next, although the cuts change in between."""

from typing import Any

import numpy as np

from stab2.runtime.arrays import Floats

# Many long cuts fill the factorisation, and then conjugate gradients can be ten times faster, or as
# much slower. They get a try once it takes so many milliseconds and so many times the rest.
_LONG_ENOUGH, _DOMINANT = 300, 2
_LEAST_ITERATIONS = 25  # A solve that is over at once says nothing of their cost.
_CHOICES = ("linear_solver", "use_indirect", "mkl", "gpu", "cudss", "dense", "apple_ldl")


class ScsWarmStart:
    """The last iterate and scale, and what each way to solve the linear systems has cost."""

    def __init__(self) -> None:
        self._last: dict[str, Any] | None = None
        # Milliseconds for an iteration's linear system. The direct cost is for so many cuts.
        self._direct, self._count, self._indirect = 0.0, 1, np.inf
        self._is_indirect = False

    def start(self, place: int | None, duals: Floats, slacks: Floats) -> dict[str, Any]:
        """Return cvxpy's cache for a problem in which the cuts' rows begin at ``place``."""
        if self._last is None or place is None:
            return {}
        y, s = np.insert(self._last["y"], place, duals), np.insert(self._last["s"], place, slacks)
        return {"SCS": {"x": self._last["x"], "y": y, "s": s}}

    def options(self, stated: dict[str, Any], count: int) -> dict[str, Any]:
        """Return the settings for so many cuts, beside those that the user has stated."""
        import scs

        options = {} if self._last is None else {"scale": self._last["info"]["scale"]}
        direct = self._direct * (count / self._count) ** 2
        self._is_indirect = self._indirect < direct and not stated.keys() & _CHOICES
        if self._is_indirect:
            is_recent = hasattr(scs, "LinearSolver")
            options |= {"linear_solver": "cpu_indirect"} if is_recent else {"use_indirect": True}
        return options

    def keep(self, answer: dict[str, Any], place: int | None, count: int) -> None:
        """Remember an answer, without the ``count`` rows of the cuts."""
        info = answer["info"]
        if place is not None:
            rest = {key: np.delete(answer[key], slice(place, place + count)) for key in "ys"}
            self._last = answer | rest
        linear = info["setup_time"] + info["lin_sys_time"]
        cost = linear / max(info["iter"], _LEAST_ITERATIONS)
        if self._is_indirect:
            self._indirect = cost
        elif count:
            self._direct, self._count = cost, count
            is_slow = linear > max(_LONG_ENOUGH, _DOMINANT * info["cone_time"])
            self._indirect = 0 if is_slow and self._indirect == np.inf else self._indirect


def place_of(rows: list[Any], data: Any, inverse: Any) -> int | None:
    """Return where a constraint's rows begin among those of SCS, or None if cvxpy hides it."""
    if not rows:
        return 0
    place = data["dims"].zero
    for constraint in inverse["other_constr"]:
        if constraint.id == rows[0].id:
            return place
        place += constraint.size
    return None
