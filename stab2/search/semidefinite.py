"""Bounding a node by the SDP with cutting planes, and branching on its solution."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace

import numpy as np

from stab2.bounds.cutting_planes import RoundReport
from stab2.bounds.methods import InstanceSolver, check_memory_for_instance
from stab2.bounds.request import BoundRequest, best_level
from stab2.bounds.settings import BoundSettings
from stab2.bounds.state import BoundState
from stab2.presolve.subproblem import Rule, Subproblem
from stab2.proofs.certify import seconds_to_certify
from stab2.runtime.arrays import Flags
from stab2.runtime.clock import Clock
from stab2.search.branching import branch
from stab2.search.leaf import prove_bound
from stab2.search.settings import NodeSettings
from stab2.search.task import NodeResult, NodeTask
from stab2.search.warm_start import WarmStart

# A tight bound that lies a hair too low would be rounded down by a whole step. So an estimate of a
# bound gets a margin, which is the objective's step divided by this, but at most the tolerance.
_MARGIN_DIVISOR_OF_STEP = 100
# However small the step is, the margin is at least this fraction of the tolerance, which far
# exceeds any rounding error.
_LEAST_MARGIN = 1e-4


def would_stay_open(task: NodeTask, warm_start: WarmStart) -> bool:
    """Tell whether the ancestor's relaxation predicts that this node's own would not close it."""
    subproblem = task.subproblem
    if warm_start.tight_solution is not None:
        # This node holds a solution that meets the ancestor's bound, as far as floats can tell. So
        # its own bound could be no lower than the one that has failed to close the ancestor.
        return subproblem.value(warm_start.tight_solution) >= task.cutoff
    contributions = warm_start.contributions
    is_left_out = warm_start.ancestry.is_gone
    if contributions is None or is_left_out.mean() > task.settings.most_left_out:
        return False
    loss = task.settings.loss_by_leaving_out * contributions[is_left_out].sum()
    scaled_pruning_bound = (task.cutoff + task.gap + subproblem.objective_step) / subproblem.scale
    return bool(contributions.sum() - loss > scaled_pruning_bound)


class SemidefiniteSolver:
    """Bounds a subproblem by cutting planes, until that closes it or the cuts tail off.

    Its `result_so_far` is valid at every moment, and so also after Ctrl-C.

    Attributes
    ----------
    timed_out : bool
        Whether the time limit has ended the rounds.
    """

    def __init__(self, task: NodeTask, clock: Clock) -> None:
        self._task = task
        self._subproblem = task.subproblem
        self._clock = clock
        self._warm_start = task.warm_start if isinstance(task.warm_start, WarmStart) else None
        self.timed_out = False

        instance = task.subproblem.instance()
        self._request = _request_for(task)
        self._settings = _bound_settings_for(task.subproblem, task.settings)
        check_memory_for_instance(instance, self._request, self._settings)
        random = np.random.default_rng(task.seed)
        self._state = BoundState(instance, instance.traits.is_nonnegative, random, self._settings)
        self._set_pruning()
        self._tolerance = self._choose_tolerance()

    def _set_pruning(self) -> None:
        """Tell the state which bound closes the node. The gap is added to its objective step."""
        subproblem = self._subproblem
        units = self._state.instance.units
        gap = subproblem.round_down(self._task.gap)
        cutoff = subproblem.round_down(self._task.cutoff + self._task.gap) - gap
        self._state.set_pruning(
            objective_step=units.difference_from_gain(subproblem.objective_step + gap),
            outside_cutoff=units.from_gain(cutoff),
        )

    def _choose_tolerance(self) -> float:
        """Return the solver's tolerance, which a small gap lowers so that nodes can close."""
        settings = self._task.settings
        size = max(abs(self._state.incumbent.value), 1)
        usual = settings.resolution * size
        if not self._task.gap:
            return usual
        wanted = settings.tolerance_per_gap * self._state.objective_step
        if wanted < settings.finest_resolution * size:
            return usual
        return min(wanted, usual)

    def rounds(self) -> Generator[None, None, None]:
        """Run the cutting planes, and yield after each round."""
        state = self._state
        if state.proves_cutoff():
            return
        if not self._task.settings.solves_relaxation:
            state.find_symmetries(self._clock.deadline)
            self.timed_out = self._clock.expired()
            return

        warm_start = self._warm_start
        if warm_start is not None:
            state.warm_start(warm_start.child_primal(), warm_start.child_dual(state.instance.units))
        self._clock.reserve = seconds_to_certify(state.instance)
        solver = InstanceSolver(state, self._request, self._tolerance, self._clock, self._settings)
        try:
            with closing(solver.rounds()) as rounds:
                for report in rounds:
                    yield
                    if self._gives_up(report):
                        return
        except np.linalg.LinAlgError:
            return  # A node without a good bound is branched, which is only slower.
        self.timed_out = solver.status == "time_limit"

    def _gives_up(self, report: RoundReport) -> bool:
        """Tell whether the cuts have tailed off, so that branching would be faster."""
        if not report.can_tail_off or self._clock.expired():
            return False
        return self._task.settings.tailing_off.gives_up(
            report.values,
            report.bounds,
            self._state.pruning_bound,
            is_cold_start=self._warm_start is None,
        )

    def branching(self) -> tuple[Rule, WarmStart | None]:
        """Return how to branch after the last round, and where the children start."""
        rule = branch(self._subproblem, self._state.X, self._state.symmetries)
        return rule, self._warm_start_for_children(self._state.incumbent_vector())

    def result_so_far(self) -> NodeResult:
        """Return the best solution and the best bound, with its exact proof."""
        bound, leaf = prove_bound(self._subproblem, self._state, self._task.cutoff)
        return NodeResult(np.flatnonzero(self._state.incumbent_vector()).tolist(), bound, leaf)

    def estimated_bounds(self) -> tuple[int, int]:
        """Return the exact value of the solution, and the upper bound as floating point has it."""
        state = self._state
        margin = min(self._tolerance, state.objective_step / _MARGIN_DIVISOR_OF_STEP)
        margin = max(margin, self._tolerance * _LEAST_MARGIN)
        upper = state.instance.units.to_gain(state.best_dual.value + margin)
        return self._subproblem.value(state.incumbent_vector()), self._subproblem.round_down(upper)

    def _warm_start_for_children(self, incumbent: Flags) -> WarmStart | None:
        state = self._state
        instance = state.instance
        if state.X is None or state.last_dual is None:
            return None
        warm_start = WarmStart.at_ancestor(instance.kind, state.X, state.last_dual, instance.units)
        if state.gap <= 2 * self._tolerance:
            # Only the limits of floating point keep this node open.
            return replace(warm_start, tight_solution=incumbent)
        if instance.traits.is_linear:
            contributions = state.X.diagonal() * instance.weights * instance.units.unit
            return replace(warm_start, contributions=contributions)
        return warm_start


def _request_for(task: NodeTask) -> BoundRequest:
    level = task.settings.level
    return BoundRequest(
        level=best_level(task.subproblem.traits) if level is None else level,
        dense_subgraphs=len(task.subproblem.edges) > 0,
        stop_at_cutoff=True,
        aims_at_level=False,
    )


def _bound_settings_for(subproblem: Subproblem, settings: NodeSettings) -> BoundSettings:
    """Return the settings of the cutting planes, with short rounds where those are better."""
    if not subproblem.traits.prefers_short_rounds or subproblem.n > settings.short_rounds_max_order:
        return settings.bound
    iterations = subproblem.n // settings.short_rounds_vertices_per_iteration
    short_rounds = replace(
        settings.bound.rounds,
        first_iterations=max(iterations, settings.short_rounds_least_iterations),
        cuts_per_vertex=settings.short_rounds_cuts_per_vertex,
    )
    return replace(settings.bound, rounds=short_rounds)
