"""Sharing the tolerance and the time among the parts of a problem."""

from dataclasses import replace

import numpy as np

from stab2.bounds.aggregate import AggregateBound
from stab2.bounds.lifting.schedule import shared
from stab2.bounds.methods import Settings, improve
from stab2.bounds.result import Status
from stab2.bounds.state import BoundState
from stab2.errors import SolverError, TooLargeError, warn_caller

# The run aims this far inside the tolerance, and at no gap that floating point cannot resolve.
_AIM, _RELATIVE_PRECISION = 0.99, 1e-10
# A run whose parts ended differently has the first of these.
_ENDINGS: tuple[Status, ...] = ("time_limit", "stalled", "alpha", "solved")


def improve_all(tally: AggregateBound, settings: Settings, tolerance: float) -> Status:
    """Work on the parts, and return why that ended. A failure costs nothing already found."""
    try:
        status = _take_turns(tally, settings, tolerance)
    except (SolverError, TooLargeError, MemoryError, np.linalg.LinAlgError) as error:
        if not tally.history:
            raise
        cause = "memory ran out" if isinstance(error, MemoryError) else error
        warn_caller(f"{cause}; the bound is that of the {len(tally.history)} round(s) before")
        return "failed"
    if not tally.history and status == "solved":
        tally.record()  # No part needed a solver.
    return status


def _take_turns(tally: AggregateBound, settings: Settings, tolerance: float) -> Status:
    clock, step = tally.clock, float(tally.problem.step)
    copies = {
        findings: len(places)
        for findings, places in zip(tally.findings, tally.copies, strict=True)
        if findings.gap > _RELATIVE_PRECISION * findings.instance.n
    }
    vertices = sum(findings.instance.n * count for findings, count in copies.items())
    wanted = shared(settings.pairs, [(f.instance, count) for f, count in copies.items()])
    shares = dict(zip(copies, wanted, strict=True))
    endings: dict[BoundState, Status] = dict.fromkeys(copies, "time_limit")
    waiting, last_allowance = [*copies], 0.0
    # What the large parts leave goes to those that ran out of time, if it is more than they had.
    while waiting and (allowance := clock.remaining() / (left := _order(waiting))) > last_allowance:
        for findings in waiting:
            n, unit = findings.instance.n, findings.instance.unit
            findings.room = step * n / vertices / unit
            aim = max(_AIM * tolerance * n / vertices / max(unit, 1), _RELATIVE_PRECISION * n)
            own = replace(settings, pairs=shares[findings])
            with clock.keeping(clock.remaining() * (1 - n / left) if clock.limit else 0):
                endings[findings] = improve(findings, own, aim, clock)
            left -= n
        waiting = [findings for findings in waiting if endings[findings] == "time_limit"]
        last_allowance = allowance
    return next(ending for ending in _ENDINGS if ending in {"solved", *endings.values()})


def _order(parts: list[BoundState]) -> int:
    return sum(findings.instance.n for findings in parts)
