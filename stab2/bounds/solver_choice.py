"""The choice between ADMM and the interior-point method, for the SDP without cuts.

The work of the interior-point method is known in advance: about a dozen steps, whatever the optimum
is like. That of ADMM is not. It needs some hundred iterations on a random graph, and many thousands
where the optimum is degenerate. So the interior-point method starts if it costs no more than a good
run of ADMM. Otherwise ADMM starts, and gives way if its rate of convergence shows that it has more
work left than the interior-point method would need for everything.

Work is counted in operations. Without a time limit, the choice does not depend on the clock.
"""

import numpy as np

from stab2.bounds.request import BoundRequest
from stab2.bounds.settings import SolverChoiceSettings
from stab2.bounds.state import BoundState
from stab2.hull.symmetry_search import merged_orbits
from stab2.runtime import memory
from stab2.runtime.blas import seconds_for
from stab2.runtime.clock import Clock
from stab2.solver import interior_point
from stab2.solver.instance import Instance
from stab2.solver.interface import Iterate
from stab2.solver.psd_cone import operations_to_project
from stab2.termination import AdmmRound


class SolverChoice:
    """Chooses the method that starts on one instance, and says when ADMM should give way."""

    def __init__(
        self, instance: Instance, request: BoundRequest, settings: SolverChoiceSettings
    ) -> None:
        self._instance = instance
        self._request = request
        self._settings = settings
        self._wants_cuts = request.wants_cuts(instance)
        self._equations = interior_point.count_equations(instance)
        step_operations = interior_point.operations_of_a_step(instance.n, self._equations)
        self._interior_point_operations = settings.interior_point_steps * step_operations
        self._admm_rounds: list[AdmmRound] = []

    @property
    def has_interior_point(self) -> bool:
        """Whether the request and the kind of problem allow the interior-point method at all."""
        if self._request.solver != "admm" or not self._instance.traits.has_interior_point:
            return False
        if not self._wants_cuts:
            return True
        # It can only give the cuts a start.
        is_large = self._instance.n >= self._settings.least_order_for_a_start
        return is_large and self._request.model.formulation == "n+1"

    @property
    def interior_point_bytes(self) -> int:
        """The memory that the interior-point method needs."""
        return interior_point.bytes_needed(self._instance.n, self._equations)

    def is_interior_point_cheap(self) -> bool:
        """Tell whether the interior-point method costs no more than a good run of ADMM."""
        return self._costs_at_most(self._settings.iterations_of_a_good_run)

    def may_use_symmetry(self) -> bool:
        """Tell whether to seek symmetry. The interior-point method has no use for it."""
        settings = self._settings
        if self._wants_cuts or self._instance.n >= settings.least_order_to_seek_symmetry:
            return True
        return not self._costs_at_most(settings.iterations_of_a_symmetric_run)

    def starts_with_interior_point(self, state: BoundState) -> bool:
        """Tell whether the interior-point method comes first, once symmetry has been sought."""
        if self._wants_cuts and state.last_dual is not None:
            return False  # There is a start already.
        return self.is_interior_point_cheap() and not self._is_very_symmetric(state)

    def record_round(self, iterate: Iterate, bound: float) -> None:
        """Note the iterate after a round of ADMM, and the best bound that ADMM has given."""
        residual = iterate.residual
        if self._admm_rounds:
            residual = min(residual, self._admm_rounds[-1].residual)
        self._admm_rounds.append(AdmmRound(iterate.operations, residual, bound))

    def should_admm_give_way(self, incumbent: float, tolerance: float, clock: Clock) -> bool:
        """Tell whether the interior-point method would end sooner, and has the time and memory."""
        settings = self._settings
        is_slow = settings.admm_stall.has_stalled(
            self._admm_rounds,
            incumbent=incumbent,
            tolerance=tolerance,
            interior_point_operations=self._interior_point_operations,
        )
        if not is_slow:
            return False
        # The early steps of the interior-point method give a weaker bound than ADMM has by now.
        seconds_needed = seconds_for(self._interior_point_operations)
        if clock.expired(within=settings.time_margin * seconds_needed):
            return False
        return self.interior_point_bytes <= settings.memory_fraction * memory.available_memory()

    def _costs_at_most(self, iterations: int) -> bool:
        """Tell whether the interior-point method can run for the work of so many iterations."""
        admm_operations = iterations * operations_to_project([self._instance.n])
        return self.has_interior_point and self._interior_point_operations <= admm_operations

    def _is_very_symmetric(self, state: BoundState) -> bool:
        if not self._instance.traits.is_linear:
            return False
        n = self._instance.n
        orbits = len(np.unique(merged_orbits(np.arange(n), state.symmetries)))
        return orbits * self._settings.vertices_per_orbit_for_admm <= n
