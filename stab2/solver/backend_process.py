"""The cvxpy solvers, behind the same interface as the first-order solver.

They run in a process of their own, since they notice neither Ctrl-C nor a deadline while they
factor a matrix. An idle process is kept for the next call, and leaves when its parent does.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from dataclasses import dataclass
from importlib import import_module
from queue import Empty, SimpleQueue
from typing import IO, Any

import numpy as np
from scipy import sparse

from stab2.errors import SolverError, Stab2Error
from stab2.models import backends
from stab2.runtime.arrays import Floats
from stab2.runtime.clock import Clock
from stab2.runtime.signals import WAKE_SECONDS
from stab2.solver.interface import Iterate, Stint
from stab2.solver.pool import RelaxationPool

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_READY = "ready"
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


class _Worker:
    def __init__(self) -> None:
        self.parent = os.getpid()
        self._is_ready = False
        self.answers: SimpleQueue[Any] = SimpleQueue()
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        assert self.process.stdout is not None
        self._reader = threading.Thread(
            target=_relay, args=(self.process.stdout, self.answers), daemon=True
        )
        self._reader.start()

    def ask(self, task: _Task, clock: Clock) -> Any:
        """Return the answer, or None if it is not there in time."""
        assert self.process.stdin is not None
        # Writing to a process that is still starting would block past the time limit.
        if not self._is_ready and (greeting := self._next_answer(clock)) != _READY:
            return greeting
        self._is_ready = True
        try:
            pickle.dump(task, self.process.stdin)
            self.process.stdin.flush()
        except OSError:
            return EOFError()
        return self._next_answer(clock)

    def _next_answer(self, clock: Clock) -> Any:
        while not clock.expired():
            try:
                return self.answers.get(timeout=WAKE_SECONDS)
            except Empty:
                continue
        return None

    def kill(self) -> None:
        self.process.kill()
        self._reader.join()
        try:
            self.process.__exit__(None, None, None)
        except OSError:
            self.process.wait()


_idle: list[_Worker] = []


@atexit.register
def _dismiss() -> None:
    while _idle:
        if (worker := _idle.pop()).parent == os.getpid():
            worker.kill()


class BackendProcess:
    """Solves the SDP from scratch on each call, for the rows that the pool holds by then."""

    def __init__(self, pool: RelaxationPool, name: str) -> None:
        self._pool, self._name = pool, name
        self._embedding = pool.relaxation.embedding()
        self._busy = False
        try:
            self._worker = _idle.pop()
        except IndexError:
            self._worker = _Worker()
        if self._worker.parent != os.getpid() or self._worker.process.poll() is not None:
            self._worker = _Worker()

    def run(self, stint: Stint, clock: Clock) -> Iterate | None:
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
        self._busy = True
        answer = self._worker.ask(task, clock)
        if isinstance(answer, EOFError):
            raise SolverError(f"{self._name} died, perhaps for lack of memory: try the solver admm")
        if answer is None:
            return None
        self._busy = False
        if isinstance(answer, Stab2Error):
            if clock.limit is not None and clock.remaining() < (task.time_limit or 0):
                return None
            raise answer
        u, dual, pool.multipliers = answer
        return Iterate(u, relaxation.pack(dual), _COARSER * tolerance)

    def close(self) -> None:
        """Stop the process if it is still at work."""
        if self._busy or _idle:
            self._worker.kill()
        else:
            _idle.append(self._worker)


def serve() -> None:
    """Answer the tasks on standard input, and leave at once when that closes."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a solver prints must not reach the pipe
    # On Windows, loading a library hangs while a thread reads standard input. So the pipe moves
    # to another descriptor, for what a solver loads late, and cvxpy comes before the thread.
    questions = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    import_module("cvxpy")
    tasks: SimpleQueue[Any] = SimpleQueue()

    def listen() -> None:
        _relay(questions, tasks)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    answer: object = _READY
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        if not isinstance(task := tasks.get(), _Task):
            return
        try:
            answer = _solve(task)
        except Stab2Error as error:
            answer = error
        except BaseException as error:  # Clarabel's panics are no Exception.
            answer = SolverError(f"{task.solver} failed: {error!r}")


def _relay(stream: IO[bytes], messages: SimpleQueue[Any]) -> None:
    try:
        while True:
            messages.put(pickle.load(stream))
    except (EOFError, OSError, pickle.UnpicklingError):
        messages.put(EOFError())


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
