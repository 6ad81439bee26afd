"""What a run knows about one instance: its best solution, its best bound, its last iterate."""

from math import ceil, inf

import numpy as np

from stab2.bounds.clique_cover import CliqueCover, clique_cover
from stab2.bounds.heuristics import HEURISTICS, Solution
from stab2.bounds.settings import BoundSettings
from stab2.hull.symmetry_search import Permutation
from stab2.runtime.arrays import Flags, Floats
from stab2.runtime.deadline import Deadline
from stab2.solver.dual import Dual, trivial_dual
from stab2.solver.instance import Instance

# The exact bound of a certificate may exceed the value of its dual by this fraction.
_CERTIFICATE_LOSS = 1e-7
# Bounds are printed with four decimals.
_LAST_PRINTED_DIGIT = 1e-4
# The next three divide the tolerance. A bound this close to the incumbent has its last digit.
_AT_INCUMBENT_DIVISOR = 10
# A digit that looks stable is believed once the bound is this close to the level's value.
_CLOSE_TO_VALUE_DIVISOR = 4
# This close to the level's value, a run ends even if the digit is still in doubt.
_AT_VALUE_DIVISOR = 300


class BoundState:
    """The best that a run has found. It is valid at every moment, and so also after Ctrl-C.

    Only the methods of this class assign its attributes. Values are in the solver's units, which
    ``instance.units`` converts. They obey

        incumbent.value ≤ attained_value ≤ the value of the level ≤ best_dual.value.

    Here the *level* is the whole relaxation that was requested, with its pairs or dense subgraphs.

    Attributes
    ----------
    instance : Instance
    nonnegative : bool
        Whether the relaxation has X ≥ 0.
    random : numpy.random.Generator
        The source of all random choices of the run.
    incumbent : Solution
        The best solution found.
    best_dual : CliqueCover or Dual
        The proof of the least upper bound. A cover by cliques is a dual solution of a plain kind.
    feasible_value : float
        The value of a point that meets all constraints of the level, or -inf.
    objective_step : float
        A better solution would exceed the `cutoff` by at least this. If the instance is one of
        several components of a bound, this is its share of the whole problem's step.
    X : ndarray or None
        The solver's last iterate.
    last_dual : Dual or None
        The last dual solution without pairs. Further work starts from this and from X.
    symmetries : list of ndarray
        Automorphisms of the instance, once they have been sought.
    pair_rows_so_far : int
        The most rows for pairs that a relaxation has had.
    """

    def __init__(
        self,
        instance: Instance,
        nonnegative: bool,
        random: np.random.Generator,
        settings: BoundSettings,
    ) -> None:
        self.instance = instance
        self.nonnegative = nonnegative
        self.random = random
        self._settings = settings

        self._heuristic = HEURISTICS[instance.traits.heuristic](
            instance, random, settings.heuristic
        )
        self.incumbent = self._heuristic.empty_solution()
        if settings.heuristic.is_enabled:
            self._offer_solution(self._heuristic.first_solution())
        self.best_dual = self._first_dual()

        self.feasible_value = -inf
        self.objective_step = 0.0
        self._outside_cutoff = -inf
        self.X: Floats | None = None
        self.last_dual: Dual | None = None
        self.symmetries: list[Permutation] = []
        self.pair_rows_so_far = 0

    # What is known.

    @property
    def attained_value(self) -> float:
        """The largest value that some point of the level is known to have."""
        return max(self.feasible_value, self.incumbent.value)

    @property
    def gap(self) -> float:
        """By how much the bound may exceed the value of the level."""
        return self.best_dual.value - self.attained_value

    @property
    def cutoff(self) -> float:
        """Only solutions of a higher value than this are of interest."""
        return max(self.incumbent.value, self._outside_cutoff)

    @property
    def pruning_bound(self) -> float:
        """A bound below this proves that no solution exceeds the `cutoff`."""
        return self.cutoff + self.objective_step

    def proves_cutoff(self) -> bool:
        """Tell whether the bound will still be below the `pruning_bound` once it is certified."""
        return self.best_dual.value * (1 + _CERTIFICATE_LOSS) < self.pruning_bound

    def is_settled(self, estimate: float, tolerance: float) -> bool:
        """Tell whether more work would leave the printed digits of the bound as they are.

        The ``estimate`` is the solver's idea of the value of the level.
        """
        bound = self.best_dual.value
        possible_progress = bound - max(estimate, self.attained_value)
        if abs(possible_progress) < tolerance / _AT_VALUE_DIVISOR:
            return True
        if possible_progress >= tolerance / _CLOSE_TO_VALUE_DIVISOR:
            return False
        if bound - self.incumbent.value < tolerance / _AT_INCUMBENT_DIVISOR:
            return True
        return self._printed(bound) == self._printed(bound - 2 * abs(possible_progress))

    def incumbent_vector(self) -> Flags:
        """Return where the best solution is 1."""
        return self.instance.traits.normalised(self.incumbent.x != 0)

    def last_matrix(self) -> Floats:
        """Return the last iterate, or the matrix of the incumbent if no solver has run."""
        return self._heuristic.matrix_of(self.incumbent.x) if self.X is None else self.X

    # What a run is told before it starts.

    def set_pruning(self, objective_step: float, outside_cutoff: float = -inf) -> None:
        """Set what the `pruning_bound` needs. ``outside_cutoff`` is a value reached elsewhere."""
        self.objective_step = objective_step
        self._outside_cutoff = outside_cutoff

    def warm_start(self, X: Floats, dual: Dual) -> None:
        """Have the solver start from this primal and dual solution. The dual proves nothing."""
        self.X = X
        self.last_dual = dual

    def find_symmetries(self, deadline: Deadline) -> None:
        """Look for automorphisms, unless some are known or the instance is too small to gain."""
        if not self.symmetries and self.instance.n >= self._settings.symmetry_min_order:
            self.symmetries = self.instance.symmetries(deadline)

    # What a run finds.

    def record_iterate(self, X: Floats) -> None:
        """Keep the solver's last iterate."""
        self.X = X

    def offer_dual(self, dual: Dual) -> None:
        """Keep a feasible dual solution for a later start, and as the proof if it is the best."""
        if not len(dual.pairs):
            self.last_dual = dual
        if dual.value < self.best_dual.value:
            self.best_dual = dual

    def run_heuristic(self) -> None:
        """Round the last iterate to a solution, unless no better one can be of interest."""
        assert self.X is not None
        if self._settings.heuristic.is_enabled and not self.proves_cutoff():
            self._offer_solution(self._heuristic.round(self.X))

    def record_feasible_value(self, value: float) -> None:
        """Note the value of a point that meets all constraints of the level."""
        self.feasible_value = max(self.feasible_value, value)

    def forget_feasible_value(self) -> None:
        """Take the feasible value back, because it belongs to a weaker relaxation than wanted."""
        self.feasible_value = -inf

    def record_pairs(self, count: int) -> None:
        """Note that a relaxation has this many rows for pairs."""
        self.pair_rows_so_far = max(self.pair_rows_so_far, count)

    def _offer_solution(self, solution: Solution) -> None:
        if solution.value > self.incumbent.value:
            self.incumbent = solution

    def _first_dual(self) -> CliqueCover | Dual:
        """Return a bound that needs no solver."""
        instance = self.instance
        if instance.traits.is_linear:
            return clique_cover(instance.adjacency, instance.weights, self.incumbent.value)
        return trivial_dual(instance.objective, self.nonnegative)

    def _printed(self, bound: float) -> int:
        """Return a bound as it is printed, in units of its last digit."""
        return ceil(self.instance.units.to_scaled_gain(bound) / _LAST_PRINTED_DIGIT)
