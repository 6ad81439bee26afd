"""The cvxpy solvers, behind the same interface as the first-order solver.

They run in a child process, since they notice neither Ctrl-C nor a deadline while they factor a
matrix. The child is the only worker of a `ProcessPool`, so that waiting for it never blocks. An
idle child is kept for the next solver, and leaves when its parent does.
"""

import atexit
import os
from concurrent.futures import wait
from dataclasses import dataclass
from typing import Any, NamedTuple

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

# For each solver, the smallest and the largest tolerance that it is given.
_TOLERANCE_RANGES = {"scs": (1e-9, 1e-4), "clarabel": (1e-9, 1e-7), "mosek": (1e-9, 1e-7)}


@dataclass(frozen=True)
class BackendProcessSettings:
    """How an accuracy and a deadline are translated for a solver of cvxpy."""

    #: The solver is asked to stop after this share of the time left, so that its answer arrives.
    share_of_time: float = 0.7
    #: The shortest time limit that a solver is given, in seconds. A limit has to be positive.
    least_seconds: float = 1e-3
    #: The solver's tolerance is the accuracy wanted, divided by this. Its tolerance is relative,
    #: while our residual is absolute.
    accuracy_per_tolerance: float = 100
    #: For the same reason, a solution's residual is taken to be this many times the tolerance.
    residual_per_tolerance: float = 10


_DEFAULT_SETTINGS = BackendProcessSettings()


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


class _Solution(NamedTuple):
    """The optimal u of a `_Task`, with the duals of its matrix inequality and of A u ≤ b."""

    u: Floats
    dual_matrix: Floats
    multipliers: Floats


class BackendProcess:
    """Solves the SDP from scratch on each call, for the rows that the pool holds by then."""

    def __init__(
        self, pool: RelaxationPool, name: str, settings: BackendProcessSettings = _DEFAULT_SETTINGS
    ) -> None:
        self._pool = pool
        self._name = name
        self._settings = settings
        self._embedding = pool.relaxation.embedding()
        self._worker = _Worker()

    def run(self, budget: IterationBudget, clock: Clock) -> Iterate | None:
        """Return the solution, or None if time ran out. The solver chooses its own iterations."""
        task = self._task(budget.accuracy, clock)
        try:
            solution = self._worker.solve(task, clock)
        except WorkerLostError:
            message = f"{self._name} died, perhaps for lack of memory: try the solver admm"
            raise SolverError(message) from None
        except Stab2Error:
            # A solver that fails after much of its time has probably met its time limit.
            if task.time_limit is not None and clock.remaining() < task.time_limit:
                return None
            raise
        if solution is None:
            return None
        self._pool.multipliers = solution.multipliers
        dual = self._pool.relaxation.pack(solution.dual_matrix)
        residual = self._settings.residual_per_tolerance * task.tolerance
        return Iterate(solution.u, dual, residual)

    def close(self) -> None:
        """Stop the process if it is still at work."""
        self._worker.release()

    def _task(self, accuracy: float, clock: Clock) -> _Task:
        settings = self._settings
        relaxation = self._pool.relaxation
        smallest, largest = _TOLERANCE_RANGES[self._name]
        tolerance = float(np.clip(accuracy / settings.accuracy_per_tolerance, smallest, largest))
        time_limit = None
        if clock.limit is not None:
            time_limit = max(settings.share_of_time * clock.remaining(), settings.least_seconds)
        return _Task(
            objective=relaxation.objective,
            embedding=self._embedding,
            offset=relaxation.unpack(relaxation.offset),
            A=self._pool.A,
            b=self._pool.b,
            floor=relaxation.floor,
            solver=self._name,
            time_limit=time_limit,
            tolerance=tolerance,
        )


# The process that is kept between two solvers, since loading cvxpy takes long.
_idle: list[ProcessPool] = []
if hasattr(os, "register_at_fork"):
    # After a fork, the idle process still belongs to the parent.
    os.register_at_fork(after_in_child=_idle.clear)


@atexit.register
def stop_idle_process() -> None:
    """End the process that is kept for the next solver, which will then start a new one."""
    while _idle:
        _idle.pop().shutdown()


class _Worker:
    """The process that solves: the idle one if there is one, and else a new one."""

    def __init__(self) -> None:
        self._is_busy = False
        # Another thread may take the idle process at any moment, so it is not looked for first.
        try:
            self._process = _idle.pop()
            self._has_been_idle = True
        except IndexError:
            self._process = ProcessPool(1, preload=["cvxpy"], is_quiet=True)
            self._has_been_idle = False

    def solve(self, task: _Task, clock: Clock) -> _Solution | None:
        """Return the solution, or None if it is not there in time."""
        self._is_busy = True
        future = self._process.submit(_solve_in_child, task)
        while not future.done():
            if clock.expired():
                return None
            wait([future], WAKE_SECONDS)
        self._is_busy = False
        may_have_died_idle = self._has_been_idle
        self._has_been_idle = False
        if may_have_died_idle and isinstance(future.exception(), WorkerLostError):
            return self.solve(task, clock)  # The pool starts a new process for this.
        return future.result()

    def release(self) -> None:
        """Keep the process for the next solver, unless it is still at work or another is kept."""
        if self._is_busy or _idle:
            self._process.shutdown()
        else:
            _idle.append(self._process)


def _solve_in_child(task: _Task) -> _Solution:
    """Solve a task, and turn any failure into an error of stab2."""
    try:
        return _solve_with_cvxpy(task)
    except Stab2Error:
        raise
    except BaseException as error:  # A panic of Clarabel does not derive from Exception.
        raise SolverError(f"{task.solver} failed: {error!r}") from None


def _solve_with_cvxpy(task: _Task) -> _Solution:
    import cvxpy as cp

    u = cp.Variable(len(task.objective))
    matrix = cp.reshape(task.embedding @ u, task.offset.shape, order="C") + task.offset
    is_semidefinite = matrix >> 0

    # Each entry of u whose floor is 0 gets the row -u_i ≤ 0, below those of A.
    nonnegative = sparse.eye_array(u.size, format="csr")[np.flatnonzero(task.floor == 0)]
    task.A.resize(len(task.b), u.size)
    left_sides = sparse.vstack([task.A, -nonnegative])
    right_sides = np.append(task.b, np.zeros(nonnegative.shape[0]))
    rows_hold = left_sides @ u <= right_sides

    problem = cp.Problem(cp.Maximize(task.objective @ u), [is_semidefinite, rows_hold])
    backends.solve(problem, task.solver, task.time_limit, task.tolerance)

    dual_matrix = is_semidefinite.dual_value
    multipliers = rows_hold.dual_value  # This may be None if there are no rows.
    has_solution = _is_finite(u.value) and _is_finite(dual_matrix)
    if not has_solution or (multipliers is not None and not _is_finite(multipliers)):
        raise SolverError(f"{task.solver} gave no solution ({problem.status})")
    return _Solution(u.value, np.atleast_2d(dual_matrix), np.atleast_1d(multipliers)[: len(task.b)])


def _is_finite(values: Floats | None) -> bool:
    return values is not None and bool(np.isfinite(values).all())
