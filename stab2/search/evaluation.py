"""Work on one node: simplify it, or bound it and say how to branch."""

from collections.abc import Callable

import numpy as np

from stab2.runtime.clock import Clock
from stab2.search.branching import branching_rule
from stab2.search.children import simplifying_rule
from stab2.search.node import NodeSolver
from stab2.search.task import NodeResult, NodeTask
from stab2.search.warm_start import WarmStart

# Leaving vertices out lowers ϑ by less than this part of their shares, as others take their place.
_LOSS = 0.5
_MOST_LEFT_OUT = 0.15  # of the vertices; after that the ancestor's X says too little


def evaluate(
    job: NodeTask,
    clock: Clock,
    watch: Callable[[NodeSolver], None] | None = None,
    simplify_until: float | None = None,
) -> NodeResult:
    """Return an outcome that closes the node or has a rule, unless the clock, its own, runs out.

    Simplifying ends with the clock too, unless it has a deadline of its own.
    """
    subproblem, legacy = job.subproblem, job.legacy
    if not len(subproblem.links):
        return NodeResult(np.flatnonzero(subproblem.weights > 0).tolist())
    if legacy is not None and _stays_open(job, legacy):
        return NodeResult([], rule=branching_rule(subproblem, legacy.primal(), []))
    deadline = clock.deadline.time if simplify_until is None else simplify_until
    if rule := simplifying_rule(subproblem, deadline):
        return NodeResult([], rule=rule)
    return NodeSolver(job).run(clock, watch)


def _stays_open(job: NodeTask, legacy: WarmStart) -> bool:
    """Return whether the legacy shows that no relaxation would close the node."""
    subproblem, is_out = job.subproblem, legacy.places < 0
    if legacy.optimum is not None:
        return subproblem.value(legacy.optimum) >= job.need
    if legacy.shares is None or is_out.mean() > _MOST_LEFT_OUT:
        return False
    value = legacy.shares.sum() - _LOSS * legacy.shares[is_out].sum()
    return bool(value > (job.need + subproblem.step) / subproblem.shrinking)
