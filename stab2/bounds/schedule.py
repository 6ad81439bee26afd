"""Sharing the tolerance and the time among the components of a problem, and recording rounds."""

from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stab2.bounds.aggregate import AggregateBound
from stab2.bounds.lifting.schedule import share_out_pairs
from stab2.bounds.methods import InstanceSolver
from stab2.bounds.request import BoundRequest
from stab2.bounds.result import Status
from stab2.bounds.settings import BoundSettings
from stab2.bounds.state import BoundState
from stab2.errors import SolverError, TooLargeError, warn_caller
from stab2.runtime.clock import Clock

# A run whose components ended differently has the worst of their statuses.
_STATUSES_WORST_FIRST: tuple[Status, ...] = ("time_limit", "stalled", "alpha", "solved")


class _Assignment(NamedTuple):
    """What one component has to do. Its tolerance is in the solver's units."""

    state: BoundState
    request: BoundRequest
    tolerance: float


def improve_all(
    aggregate: AggregateBound, request: BoundRequest, clock: Clock, settings: BoundSettings
) -> Status:
    """Work on the components, and return why that ended.

    A failure after the first round only gives a warning, so that its bound is not lost.
    """
    try:
        assignments = _assign_work(aggregate, request, settings)
        status = _work_in_passes(aggregate, assignments, clock, settings)
    except (SolverError, TooLargeError, MemoryError, np.linalg.LinAlgError) as error:
        rounds = len(aggregate.history)
        if not rounds:
            raise
        cause = "memory ran out" if isinstance(error, MemoryError) else error
        warn_caller(f"{cause}; the bound is that of the {rounds} round(s) before")
        return "failed"
    if not aggregate.history and status == "solved":
        aggregate.record()  # No component needed a solver.
    return status


def _assign_work(
    aggregate: AggregateBound, request: BoundRequest, settings: BoundSettings
) -> list[_Assignment]:
    """Divide the tolerance, the objective's step and the pairs among the components with a gap."""
    copies = {
        state: len(positions)
        for state, positions in aggregate.copies.items()
        if state.gap > settings.least_gap_per_vertex * state.instance.n
    }
    vertices = sum(state.instance.n * count for state, count in copies.items())
    instances = [(state.instance, count) for state, count in copies.items()]
    all_pairs = share_out_pairs(request.pairs, instances)
    whole_step = float(aggregate.problem.step)
    whole_tolerance = settings.tolerance_fraction * (request.tolerance * aggregate.tolerance_scale)

    assignments = []
    for state, pairs in zip(copies, all_pairs, strict=True):
        n = state.instance.n
        units = state.instance.units
        # If each component's gap is below its part of the step, their sum is below the step.
        state.set_pruning(objective_step=units.difference_from_gain(whole_step * n / vertices))
        share = whole_tolerance * n / vertices
        # Tiny weights must not loosen the tolerance, so the share also holds in the solver's units.
        tolerance = min(units.difference_from_gain(share), share)
        tolerance = max(tolerance, settings.least_gap_per_vertex * n)
        assignments.append(_Assignment(state, replace(request, pairs=pairs), tolerance))
    return assignments


def _work_in_passes(
    aggregate: AggregateBound, waiting: list[_Assignment], clock: Clock, settings: BoundSettings
) -> Status:
    """Give each component a part of the time that is proportional to its number of vertices.

    Time that is left after a pass goes to those that ran out of it, if each of their vertices then
    gets more than before.
    """
    statuses: dict[BoundState, Status] = {task.state: "time_limit" for task in waiting}
    last_seconds_per_vertex = 0.0
    while waiting:
        vertices_left = sum(task.state.instance.n for task in waiting)
        seconds_per_vertex = clock.remaining() / vertices_left
        if seconds_per_vertex <= last_seconds_per_vertex:
            break
        for task in waiting:
            n = task.state.instance.n
            seconds_for_others = clock.remaining() * (1 - n / vertices_left) if clock.limit else 0
            with clock.holding_back(seconds_for_others):
                statuses[task.state] = _improve(aggregate, task, clock, settings)
            vertices_left -= n
        waiting = [task for task in waiting if statuses[task.state] == "time_limit"]
        last_seconds_per_vertex = seconds_per_vertex
    return min(statuses.values(), key=_STATUSES_WORST_FIRST.index, default="solved")


def _improve(
    aggregate: AggregateBound, task: _Assignment, clock: Clock, settings: BoundSettings
) -> Status:
    """Run the rounds on one component, and record each in the history."""
    solver = InstanceSolver(task.state, task.request, task.tolerance, clock, settings)
    with closing(solver.rounds()) as rounds:
        for report in rounds:
            aggregate.update(task.state, report.cuts)
            aggregate.record()
    assert solver.status is not None
    return solver.status
