"""Good solutions of a sparse subproblem, each at a cost that is linear in its size."""

import numpy as np

from stab2.presolve.parts import component_labels
from stab2.presolve.subproblem import Subproblem
from stab2.runtime.arrays import Flags, Floats
from stab2.runtime.deadline import Deadline
from stab2.search.linear.formulation import Formulation
from stab2.search.linear.settings import LinearSettings

# The sweeps at the temperature 0 with which annealing ends.
_COLD_SWEEPS = 3
# This many moves are drawn at once, which limits both the memory and the time between two looks at
# the deadline.
_MOVES_AT_A_TIME = 2**18


class SparseHeuristic:
    """Rounds the points of the LP, anneals them, and keeps the best pieces of all.

    Attributes
    ----------
    incumbent : ndarray of bool
    value : int
        The incumbent's exact value.
    """

    def __init__(
        self, subproblem: Subproblem, formulation: Formulation, seed: int, settings: LinearSettings
    ) -> None:
        self._subproblem = subproblem
        self._formulation = formulation
        self._random = np.random.default_rng(seed)
        self._settings = settings
        self._typical_gain = formulation.typical_gain
        self.incumbent: Flags = np.zeros(subproblem.n, dtype=bool)
        self.value = 0

    def round(self, x: Floats, deadline: Deadline) -> None:
        """Try the solution that is closest to a point of the LP, and then improve it."""
        settings = self._settings
        solution = self._formulation.rounded(x)
        self._offer(solution)
        self._anneal(
            solution, settings.temperature_after_rounding, settings.sweeps_after_rounding, deadline
        )

    def anneal_afresh(self, deadline: Deadline) -> None:
        """Anneal from a high temperature, without a point of the LP."""
        settings = self._settings
        self._anneal(self.incumbent, settings.first_temperature, settings.first_sweeps, deadline)

    def _anneal(self, solution: Flags, temperature: float, sweeps: int, deadline: Deadline) -> None:
        """Run simulated annealing from a solution, and offer the result to the incumbent."""
        order = self._formulation.order
        falling = np.geomspace(temperature, self._settings.last_temperature, sweeps)
        sweeps_at_a_time = max(_MOVES_AT_A_TIME // order, 1)
        for start in range(0, sweeps, sweeps_at_a_time):
            if deadline.has_passed():
                break
            temperatures = self._typical_gain * falling[start : start + sweeps_at_a_time, None]
            allowances = temperatures * self._random.exponential(size=(len(temperatures), order))
            solution = self._formulation.swept(solution, allowances)
        self._offer(self._formulation.swept(solution, np.zeros((_COLD_SWEEPS, order))))

    def _offer(self, solution: Flags) -> None:
        """Let the incumbent follow a solution wherever that is no worse."""
        self._cross_with(solution)
        if self._subproblem.traits.is_cut:
            # The mirror image is the same cut, but it differs from the incumbent elsewhere.
            self._cross_with(~solution)

    def _cross_with(self, solution: Flags) -> None:
        """Decide separately for each connected region in which the two solutions differ.

        No edge or term joins two such regions. In a large graph, a solution that is worse as a
        whole is usually better in some of them.
        """
        subproblem = self._subproblem
        differs = solution ^ self.incumbent
        links = subproblem.links
        regions = component_labels(subproblem.n, links[differs[links].all(axis=1)])

        counts_before = subproblem.traits.counting_pairs(*self.incumbent[subproblem.pairs.T])
        counts_after = subproblem.traits.counting_pairs(*solution[subproblem.pairs.T])
        changed = np.flatnonzero(counts_before ^ counts_after)
        first, second = subproblem.pairs[changed].T
        gains = subproblem.gains[changed]
        gain_by_region = np.zeros(subproblem.n, dtype=object)
        np.add.at(
            gain_by_region,
            regions[np.where(differs[first], first, second)],
            np.where(counts_after[changed], gains, -gains),
        )
        is_taken = gain_by_region >= 0
        self.incumbent = np.where(is_taken[regions], solution, self.incumbent)
        self.value += gain_by_region[is_taken].sum()
