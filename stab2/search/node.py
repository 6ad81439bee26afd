"""The work on one node: presolve it, or bound it by cutting planes and then close it or branch.

Nothing here knows of the tree, so the same code runs in the workers.
"""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np

from stab2.presolve.steps import presolve
from stab2.presolve.subproblem import Optimum, Unfinished
from stab2.proofs.leaves import as_line
from stab2.runtime.clock import Clock
from stab2.runtime.deadline import Deadline, now
from stab2.search.branching import branch
from stab2.search.linear.warm_start import LinearStart
from stab2.search.semidefinite import SemidefiniteSolver, would_stay_open
from stab2.search.task import AnyStart, NodeResult, NodeTask
from stab2.search.warm_start import WarmStart

if TYPE_CHECKING:
    from stab2.search.linear_solver import LinearSolver


def solve_node(task: NodeTask, clock: Clock, presolve_deadline: Deadline) -> NodeResult:
    """Do all the work on a node, with nothing else between its rounds."""
    result = presolve_or_branch(task, presolve_deadline)
    if result is not None:
        return result
    solver = NodeSolver(task, clock)
    with closing(solver.rounds()) as rounds:
        for _ in rounds:
            pass
    return solver.final_result()


def presolve_or_branch(task: NodeTask, presolve_deadline: Deadline) -> NodeResult | None:
    """Return the result of a node that needs no relaxation, or None if it needs one.

    Such a node is trivial, or is branched at once since its bound would not close it, or has a
    presolve step. The three are tried in this order.
    """
    subproblem = task.subproblem
    if not subproblem.has_links:
        # The vertices are independent, so the best solution meets the trivial bound.
        return NodeResult(chosen=np.flatnonzero(subproblem.weights > 0).tolist())
    if isinstance(task.warm_start, WarmStart) and would_stay_open(task, task.warm_start):
        rule = branch(subproblem, task.warm_start.child_primal(), symmetries=[])
        return NodeResult(chosen=[], rule=rule)
    is_below_relaxation = task.warm_start is not None
    found = presolve(subproblem, task.settings.presolve, presolve_deadline, is_below_relaxation)
    if isinstance(found, Optimum):
        value = subproblem.value(subproblem.vector(found.chosen))
        return NodeResult(found.chosen, value, as_line(found.leaf))
    if isinstance(found, Unfinished):
        return NodeResult(found.chosen, found.bound, as_line(found.leaf), timed_out=True)
    if found is not None:
        return NodeResult(chosen=[], rule=found)
    return None


class NodeSolver:
    """Bounds a subproblem by the LP if it is sparse, and by the SDP where that promises more.

    Run through its `rounds`, and then take the `final_result`. The `result_so_far` is valid at
    every moment, and so also after Ctrl-C.
    """

    def __init__(self, task: NodeTask, clock: Clock) -> None:
        self._task = task
        self._clock = clock
        self._start = now()
        self._linear: LinearSolver | None = None
        self._semidefinite: SemidefiniteSolver | None = None
        if _starts_with_linear_level(task):
            # Dense problems do without HiGHS, and so need not load it.
            from stab2.search import linear_solver

            self._linear = linear_solver.LinearSolver(task, clock)
        else:
            self._semidefinite = SemidefiniteSolver(task, clock)

    def rounds(self) -> Generator[None, None, None]:
        """Run the cutting planes, and yield after each round."""
        if self._linear is not None:
            yield from self._linear.rounds()
            if not self._linear.yields_to_sdp():
                return
            value, _ = self._linear.estimated_bounds()
            task = self._task._replace(cutoff=max(self._task.cutoff, value))
            self._semidefinite = SemidefiniteSolver(task, self._clock)
        assert self._semidefinite is not None
        yield from self._semidefinite.rounds()

    @property
    def _solvers(self) -> list[LinearSolver | SemidefiniteSolver]:
        """The solvers that have been started, in that order."""
        return [solver for solver in (self._linear, self._semidefinite) if solver is not None]

    def final_result(self) -> NodeResult:
        """Return the result after the last round.

        A node that stays open is branched, unless its time ran out. Its children go on with the
        relaxation that has given the better bound.
        """
        result = self.result_so_far()
        assert result.bound is not None
        cutoff = max(self._task.cutoff, self._value_of(result))
        if result.bound <= cutoff + self._task.gap:
            return result
        warm_start: AnyStart | None
        if self._linear is not None and self._goes_on_with_lp(self._linear, result):
            if self._clock.expired():
                return result._replace(timed_out=True)
            has_beaten_sdp = self._semidefinite is not None
            rule, warm_start = self._linear.branching(has_beaten_sdp)
        else:
            assert self._semidefinite is not None
            if self._semidefinite.timed_out:
                return result._replace(timed_out=True)
            rule, warm_start = self._semidefinite.branching()
        return result._replace(rule=rule, warm_start=warm_start)

    def _goes_on_with_lp(self, linear: LinearSolver, result: NodeResult) -> bool:
        """Tell whether the children get the LP. After a tie they get the SDP, if there is time."""
        if self._semidefinite is None:
            return True
        _, linear_bound = linear.estimated_bounds()
        if self._semidefinite.timed_out:
            # The LP can use time that was too short for a step of the SDP.
            return linear_bound == result.bound
        _, semidefinite_bound = self._semidefinite.estimated_bounds()
        return linear_bound < semidefinite_bound

    def result_so_far(self) -> NodeResult:
        """Return the best solution and the best bound, with its exact proof."""
        results = [solver.result_so_far() for solver in self._solvers]
        with_best_bound = min(results, key=attrgetter("bound"))
        return with_best_bound._replace(chosen=max(results, key=self._value_of).chosen)

    def estimated_bounds(self) -> tuple[int, int]:
        """Return the exact value of the solution, and the upper bound as floating point has it."""
        values, bounds = zip(*(solver.estimated_bounds() for solver in self._solvers), strict=True)
        return max(values), min(bounds)

    def seconds_running(self) -> float:
        """Return the time since the work on this node began."""
        return now() - self._start

    def _value_of(self, result: NodeResult) -> int:
        subproblem = self._task.subproblem
        return subproblem.value(subproblem.vector(result.chosen))


def _starts_with_linear_level(task: NodeTask) -> bool:
    """Tell whether a node gets the LP first. With a warm start, it does what its ancestor did."""
    if task.warm_start is not None:
        return isinstance(task.warm_start, LinearStart)
    settings = task.settings.linear
    n = task.subproblem.n
    average_degree = 2 * len(task.subproblem.links) / n
    is_sparse = average_degree <= min(settings.most_density * n, settings.most_average_degree)
    return settings.is_enabled and is_sparse
