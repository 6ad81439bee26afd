"""The cvxpy solvers, behind the same interface as the first-order solver.

They run in a process of their own, since they notice neither Ctrl-C nor a deadline while they
factor a matrix. An idle process is kept for the next call, and leaves when its parent does.
"""

import atexit
import os
from concurrent.futures import wait
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from stab2.errors import SolverError, Stab2Error
from stab2.models import backends
from stab2.runtime.arrays import Floats
from stab2.runtime.clock import Clock
from stab2.runtime.process_pool import ProcessPool, WorkerLostError
from stab2.runtime.signals import WAKE_SECONDS
from stab2.solver.interface import Iterate, IterationBudget
from stab2.solver.pool import RelaxationPool

_TOLERANCES = {"scs": (1e-9, 1e-4), "clarabel": (1e-9, 1e-7), "mosek": (1e-9, 1e-7)}
# A solver is asked to stop at this share of the time left, so that its answer still arrives.
_SHARE_OF_TIME = 0.7
# Its tolerance is relative and our residual is not, so we ask for more and expect less.
_FINER, _COARSER = 100, 10


@dataclass(frozen=True)
class _Task:
    """Maximise objective · u subject to embedding u + offset ⪰ 0, A u ≤ b and u ≥ floor."""

    objective: Floats
    embedding: Any
    offset: Floats
    A: Any
    b: Floats
    floor: Floats
    solver: str
    time_limit: float | None
    tolerance: float


_idle: list[ProcessPool] = []
if hasattr(os, "register_at_fork"):
    # After a fork, the idle process still belongs to the parent.
    os.register_at_fork(after_in_child=_idle.clear)


@atexit.register
def _dismiss() -> None:
    while _idle:
        _idle.pop().shutdown()


class _Worker:
    """The process that solves: the idle one if there is one, and else a new one."""

    def __init__(self) -> None:
        self._is_busy = False
        try:
            self._process = _idle.pop()
            self._has_been_idle = True
        except IndexError:
            self._process = ProcessPool(1, preload=["cvxpy"], is_quiet=True)
            self._has_been_idle = False

    def ask(self, task: _Task, clock: Clock) -> tuple[Floats, Floats, Floats] | None:
        """Return the answer, or None if it is not there in time."""
        self._is_busy = True
        future = self._process.submit(_answer, task)
        while not future.done():
            if clock.expired():
                return None
            wait([future], WAKE_SECONDS)
        self._is_busy = False
        may_have_died_idle = self._has_been_idle
        self._has_been_idle = False
        if may_have_died_idle and isinstance(future.exception(), WorkerLostError):
            return self.ask(task, clock)
        return future.result()

    def release(self) -> None:
        """Keep the process for the next call, unless it is still at work or another is kept."""
        if self._is_busy or _idle:
            self._process.shutdown()
        else:
            _idle.append(self._process)


class BackendProcess:
    """Solves the SDP from scratch on each call, for the rows that the pool holds by then."""

    def __init__(self, pool: RelaxationPool, name: str) -> None:
        self._pool, self._name = pool, name
        self._embedding = pool.relaxation.embedding()
        self._worker = _Worker()

    def run(self, stint: IterationBudget, clock: Clock) -> Iterate | None:
        """Return the solution, or None if time ran out. The solver chooses its own iterations."""
        pool, relaxation = self._pool, self._pool.relaxation
        tolerance = float(np.clip(stint.accuracy / _FINER, *_TOLERANCES[self._name]))
        task = _Task(
            objective=relaxation.objective,
            embedding=self._embedding,
            offset=relaxation.unpack(relaxation.offset),
            A=pool.A,
            b=pool.b,
            floor=relaxation.floor,
            solver=self._name,
            time_limit=clock.limit and max(_SHARE_OF_TIME * clock.remaining(), 1e-3),
            tolerance=tolerance,
        )
        try:
            answer = self._worker.ask(task, clock)
        except WorkerLostError:
            message = f"{self._name} died, perhaps for lack of memory: try the solver admm"
            raise SolverError(message) from None
        except Stab2Error:
            if clock.limit is not None and clock.remaining() < (task.time_limit or 0):
                return None
            raise
        if answer is None:
            return None
        u, dual, pool.multipliers = answer
        return Iterate(u, relaxation.pack(dual), _COARSER * tolerance)

    def close(self) -> None:
        """Stop the process if it is still at work."""
        self._worker.release()


def _answer(task: _Task) -> tuple[Floats, Floats, Floats]:
    try:
        return _solve(task)
    except Stab2Error:
        raise
    except BaseException as error:  # Clarabel's panics are no Exception.
        raise SolverError(f"{task.solver} failed: {error!r}") from None


def _solve(task: _Task) -> tuple[Floats, Floats, Floats]:
    import cvxpy as cp

    u = cp.Variable(len(task.objective))
    floors = sparse.eye_array(u.size, format="csr")[np.flatnonzero(task.floor == 0)]
    cone = cp.reshape(task.embedding @ u, task.offset.shape, order="C") + task.offset >> 0
    task.A.resize(len(task.b), u.size)
    rows = sparse.vstack([task.A, -floors]) @ u <= np.append(task.b, np.zeros(floors.shape[0]))
    problem = cp.Problem(cp.Maximize(task.objective @ u), [cone, rows])
    backends.solve(problem, task.solver, task.time_limit, task.tolerance)
    parts = u.value, cone.dual_value, rows.dual_value
    if any(part is None for part in parts[:2]) or not all(
        np.isfinite(p).all() for p in parts if p is not None
    ):
        raise SolverError(f"{task.solver} gave no solution ({problem.status})")
    return u.value, np.atleast_2d(cone.dual_value), np.atleast_1d(rows.dual_value)[: len(task.b)]
