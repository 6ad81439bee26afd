"""The work on a sparse node: rounds of cuts in the LP, and then a branching or the SDP."""

from collections.abc import Iterator
from fractions import Fraction
from math import inf, log2

import numpy as np

from stab2.bounds.methods import fits_in_a_matrix
from stab2.presolve.subproblem import Rule, Subproblem
from stab2.proofs.leaves import as_line
from stab2.runtime import memory
from stab2.runtime.clock import Clock
from stab2.search.ancestry import Ancestry
from stab2.search.linear.formulation import Formulation
from stab2.search.linear.heuristic import SparseHeuristic
from stab2.search.linear.max_cut import CutFormulation, QuboFormulation
from stab2.search.linear.program import Iterate
from stab2.search.linear.relaxation import LinearDual, LinearRelaxation
from stab2.search.linear.settings import LinearSettings
from stab2.search.linear.stable_set import StableSetFormulation
from stab2.search.linear.warm_start import LinearStart
from stab2.search.task import NodeResult, NodeTask

# Even a decided variable, or a trial without a loss, keeps so much of a score.
_LEAST_FACTOR = 1e-6
# The memory of the LP and its cuts, for each edge or term.
_BYTES_PER_LINK = 2000


class LinearSolver:
    """Bounds a subproblem by the linear level. Its `result_so_far` is valid at every moment."""

    def __init__(self, task: NodeTask, clock: Clock) -> None:
        memory.require(
            _BYTES_PER_LINK * len(task.subproblem.links),
            f"the linear program for {task.subproblem.n} vertices",
            "take a component or a subgraph",
        )
        self._task = task
        self._subproblem = task.subproblem
        self._clock = clock
        self._work_of_sdp = _work_of_sdp(task, clock)
        self._seconds_at_start = clock.remaining()
        self._settings = task.settings.linear
        self._formulation = _formulation_of(task.subproblem, self._settings)
        self._relaxation = LinearRelaxation(task.subproblem, self._formulation, self._settings)
        self._heuristic = SparseHeuristic(
            task.subproblem, self._formulation, task.seed, self._settings
        )
        self._best_dual = self._relaxation.trivial_dual()
        self._trivial_bound = self._best_dual.bound
        # The last optimum of the LP.
        self._point = (self._formulation.relative_gains > 0).astype(float)
        # The bound and the work after each round.
        self._bounds: list[Fraction] = []
        self._work: list[int] = []
        self._is_at_optimum = False
        self._branching: tuple[Rule, Fraction] | None = None

    def rounds(self) -> Iterator[None]:
        """Solve and separate in turn, and yield whenever the simplex method ends or pauses."""
        self._begin()
        yield
        while not self.is_closed and not self._clock.expired():
            iterate = self._relaxation.solve(self._clock.deadline)
            if iterate is None:
                return  # A node without a good bound is branched, which is only slower.
            self._take_in(iterate)
            yield
            if self.is_closed or self._is_too_slow():
                return
            if iterate.is_optimal and not self._begin_next_round(iterate):
                return

    def _begin(self) -> None:
        start = self._task.warm_start
        if isinstance(start, LinearStart):
            inequalities, basis = self._formulation.inherited(start)
            self._relaxation.add(inequalities)
            self._relaxation.program.start_from(basis)
            return
        self._take_dual(self._relaxation.greedy_dual())
        self._heuristic.round(self._point, self._clock.deadline)
        if not self.is_closed:
            self._heuristic.anneal_afresh(self._clock.deadline)

    def _take_dual(self, dual: LinearDual) -> None:
        if dual.bound < self._best_dual.bound:
            self._best_dual = dual

    def _take_in(self, iterate: Iterate) -> None:
        dual = self._relaxation.dual(iterate)
        self._take_dual(dual)
        self._is_at_optimum = iterate.is_optimal
        if iterate.is_optimal:
            self._point = iterate.x
            self._bounds.append(dual.bound)
            self._work.append(self._relaxation.program.work)
            if not self.is_closed:
                self._heuristic.round(iterate.x, self._clock.deadline)

    def _begin_next_round(self, iterate: Iterate) -> bool:
        """Change the LP so that it may give a better bound, or return False."""
        gap = self._best_dual.bound - self._cutoff
        deadline = self._clock.deadline
        if self._relaxation.is_beyond_resolution(gap):
            self._relaxation.refine(iterate, gap)
        elif self._has_tailed_off() or not self._relaxation.renew_cuts(iterate, deadline):
            return False
        self._is_at_optimum = False
        return True

    # How far the node is from being closed.

    @property
    def _cutoff(self) -> int:
        return max(self._task.cutoff, self._heuristic.value)

    @property
    def _excess(self) -> Fraction:
        """By how much the bound has to fall. The node is closed once this is negative."""
        highest_harmless = self._subproblem.round_down(self._cutoff + self._task.gap)
        return self._best_dual.bound - highest_harmless - self._subproblem.objective_step

    @property
    def is_closed(self) -> bool:
        """Whether the bound leaves no solution that is of interest."""
        return self._excess < 0

    def _has_tailed_off(self) -> bool:
        settings = self._settings
        if self._task.warm_start is None:
            rounds = settings.rounds_of_progress_from_cold_start
            least = settings.least_progress_from_cold_start
        else:
            rounds = settings.rounds_of_progress
            least = settings.least_progress
        if len(self._bounds) <= rounds:
            return False
        progress = self._bounds[-1 - rounds] - self._bounds[-1]
        return progress <= Fraction(least) * self._excess

    def _is_too_slow(self) -> bool:
        """Tell whether the LP has had its share, and is not about to close the node."""
        if self._work_of_sdp == inf:
            return False
        settings = self._settings
        work = self._relaxation.program.work
        most_work = settings.most_share_of_sdp * self._work_of_sdp
        has_had_its_share = work > settings.share_of_sdp * self._work_of_sdp
        if self._clock.limit is not None:
            # A time limit must leave the SDP enough time for its first bound.
            share_of_time = 1 - self._clock.remaining() / self._seconds_at_start
            if share_of_time > settings.share_of_time:
                has_had_its_share = True
                most_work = min(most_work, work / share_of_time)
        if not has_had_its_share:
            return False
        if len(self._bounds) < 2:
            return True
        progress = self._bounds[-2] - self._bounds[-1]
        recent_work = work - self._work[-2]
        return progress * int(most_work - work) < self._excess * recent_work

    # Results.

    def estimated_bounds(self) -> tuple[int, int]:
        """Return the value of the solution and the upper bound, which are both exact."""
        return self._heuristic.value, self._subproblem.round_down(self._best_dual.bound)

    def result_so_far(self) -> NodeResult:
        """Return the best solution and the best bound, with its exact proof."""
        _, bound = self.estimated_bounds()
        chosen = np.flatnonzero(self._heuristic.incumbent).tolist()
        return NodeResult(chosen, bound, as_line(self._relaxation.leaf(self._best_dual)))

    def yields_to_sdp(self) -> bool:
        """Tell, after the last round, whether the SDP would take less work than branching here."""
        if self.is_closed or self._clock.expired() or self._work_of_sdp == inf:
            return False
        settings = self._settings
        # Where the LP is degenerate, a branching shows its effect only after further cuts.
        least_loss = Fraction(settings.least_loss_in_steps) * self._subproblem.objective_step
        loss = max(self._chosen_branching()[1], least_loss)
        # The SDP begins far above a tight LP, and needs many rounds to get down to it.
        removed = self._trivial_bound - self._best_dual.bound
        left = self._best_dual.bound - self._cutoff
        tightness = float(min(removed / left, Fraction(settings.most_tightness)))
        slowdown = max(tightness / settings.usual_tightness, 1) ** 2
        # If each branching lowers the bound by the same loss, the tree has excess / loss levels.
        work_of_node = settings.iterations_per_node * self._relaxation.program.size
        affordable_levels = log2(slowdown * self._work_of_sdp / work_of_node)
        return self._excess > loss * Fraction(affordable_levels)

    def branching(self, has_beaten_sdp: bool) -> tuple[Rule, LinearStart]:
        """Return how to branch after the last round, and where the children start."""
        rule, _ = self._chosen_branching()
        basis, is_tight = self._relaxation.program.basis()
        start = LinearStart(
            ancestry=Ancestry.at_ancestor(self._subproblem.kind, self._subproblem.n),
            inequalities=self._relaxation.inequalities.where(is_tight),
            pairs=self._formulation.pairs,
            basis=basis,
            has_beaten_sdp=has_beaten_sdp or _is_below_failed_sdp(self._task),
        )
        return rule, start

    def _chosen_branching(self) -> tuple[Rule, Fraction]:
        """Return the branching, and by how much it lowers the bound in the mean of its children.

        This is *strong branching*: the LP is tried with each of some undecided variables fixed.
        """
        if self._branching is not None:
            return self._branching
        settings = self._settings
        undecidedness = np.maximum(np.minimum(self._point, 1 - self._point), _LEAST_FACTOR)
        scores = undecidedness * self._formulation.importance
        candidates = np.argsort(-scores, kind="stable")[: settings.branching_candidates].tolist()
        losses = np.zeros((len(candidates), 2))
        if self._is_at_optimum:
            losses = self._relaxation.program.losses_by_fixing(
                candidates, settings.iterations_per_trial, self._clock.deadline
            )
        losses = np.maximum(losses, _LEAST_FACTOR)
        best = int(losses.prod(axis=1).argmax())
        variable = self._formulation.branching_variable(candidates[best])
        rule = {"branch": variable, "automorphisms": []}
        self._branching = rule, self._relaxation.as_gain(float(losses[best].mean()))
        return self._branching


def _work_of_sdp(task: NodeTask, clock: Clock) -> float:
    """Estimate the SDP's work in the LP's units. It is infinite if the SDP is no option."""
    settings = task.settings.linear
    size = task.subproblem.n**2.5
    if not settings.hands_over or _is_below_failed_sdp(task):
        return inf
    if clock.expired(within=settings.seconds_of_sdp * size):
        return inf
    if not fits_in_a_matrix(task.subproblem.n):
        return inf
    return settings.work_of_sdp * size


def _is_below_failed_sdp(task: NodeTask) -> bool:
    return isinstance(task.warm_start, LinearStart) and task.warm_start.has_beaten_sdp


def _formulation_of(subproblem: Subproblem, settings: LinearSettings) -> Formulation:
    if subproblem.traits.is_cut:
        return CutFormulation(subproblem, settings)
    if subproblem.traits.is_linear:
        return StableSetFormulation(subproblem, settings)
    return QuboFormulation(subproblem, settings)
