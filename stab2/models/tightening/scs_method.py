"""Choosing between SCS's two methods for linear systems, by the time that each has taken.

SCS solves a linear system in every iteration. Its *direct* method factors the matrix, and its
*indirect* method uses conjugate gradients. Many long cuts fill the factors in. The indirect method
can then be ten times faster, but also ten times slower, so only a trial can tell.
"""

from collections.abc import Mapping
from math import inf
from typing import Any

from stab2.models.settings import DEFAULT_SCS_METHOD_SETTINGS, ScsMethodSettings

#: The options by which a user can choose the method, in any version of SCS.
_METHOD_OPTIONS = ("linear_solver", "use_indirect", "mkl", "gpu", "cudss", "dense", "apple_ldl")


class ScsMethodChooser:
    """Tries the indirect method once the direct one is slow, and then keeps to the faster one.

    The *cost* of a method is the number of milliseconds that it takes for each iteration.
    """

    def __init__(self, settings: ScsMethodSettings = DEFAULT_SCS_METHOD_SETTINGS) -> None:
        self._settings = settings
        self._direct_cost = 0.0
        #: The number of cuts with which the direct cost was measured.
        self._direct_cut_count = 1
        #: This is infinite until a trial is due, and then zero until the trial has measured it.
        self._indirect_cost = inf
        self._uses_indirect = False

    def choose(self, user_options: Mapping[str, Any], cut_count: int) -> dict[str, Any]:
        """Return the option that selects the method for the next solve. A user's choice stands."""
        import scs

        # The direct cost is taken to grow with the square of the number of cuts.
        direct_cost = self._direct_cost * (cut_count / self._direct_cut_count) ** 2
        user_has_chosen = any(option in user_options for option in _METHOD_OPTIONS)
        self._uses_indirect = self._indirect_cost < direct_cost and not user_has_chosen
        if not self._uses_indirect:
            return {}
        if hasattr(scs, "LinearSolver"):
            return {"linear_solver": "cpu_indirect"}
        return {"use_indirect": True}  # Older versions of SCS have this option instead.

    def record(self, scs_info: Mapping[str, Any], cut_count: int) -> None:
        """Note the cost of the method last chosen, from SCS's statistics of the solve."""
        settings = self._settings
        milliseconds = scs_info["setup_time"] + scs_info["lin_sys_time"]
        cost = milliseconds / max(scs_info["iter"], settings.min_iterations)
        if self._uses_indirect:
            self._indirect_cost = cost
            return
        if cut_count == 0:
            return
        self._direct_cost = cost
        self._direct_cut_count = cut_count
        is_slow = milliseconds > settings.min_direct_milliseconds
        is_dominant = milliseconds > settings.min_ratio_to_cone_time * scs_info["cone_time"]
        if is_slow and is_dominant and self._indirect_cost == inf:
            self._indirect_cost = 0
