"""An executor whose worker processes can be killed at any moment, and never run the user's script.

Each worker is a `ChildProcess` that receives pickled calls and sends their results back. The pool
talks to each worker in a thread of its own, so a frozen worker blocks only that thread.
"""

import pickle
import signal
import threading
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

from stab2.runtime.child_process import ChildProcess, ParentConnection, ProcessEndedError
from stab2.runtime.signals import TERMINATIONS

Result = TypeVar("Result")
#: A function without arguments, after the future that will get its result.
Call = tuple[Future[Any], Callable[[], Any]]


class WorkerLostError(BrokenExecutor):
    """A worker died or was killed during a call. The pool starts another for the next call."""


class ProcessPool(Executor):
    """Runs calls in up to ``jobs`` processes, each of which starts with its first call.

    Parameters
    ----------
    jobs : int
    preload : sequence of str
        Modules that a worker imports before its first call.
    is_quiet : bool
        Whether to discard what the workers write to standard error.

    Examples
    --------
    >>> import os
    >>> with ProcessPool(1) as pool:
    ...     pool.submit(os.getpid).result() != os.getpid()
    True
    """

    def __init__(self, jobs: int, preload: Sequence[str] = (), is_quiet: bool = False) -> None:
        # None tells the thread that takes it to end.
        self._calls: SimpleQueue[Call | None] = SimpleQueue()
        self._workers = [_WorkerThread(self._calls, preload, is_quiet) for _ in range(jobs)]
        self._is_shut_down = False

    def submit(self, fn: Callable[..., Result], /, *args: object, **kwargs: object) -> Future[Any]:
        """Queue a call, which the next free worker takes."""
        if self._is_shut_down:
            raise RuntimeError("the pool has been shut down")
        future: Future[Result] = Future()
        self._calls.put((future, partial(fn, *args, **kwargs)))
        return future

    def abort(self, future: Future[Any]) -> None:
        """Kill the worker that is running a call, which then fails with `WorkerLostError`."""
        for worker in self._workers:
            worker.abort(future)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """Kill the workers. Every call that is not finished is cancelled, or fails."""
        self._is_shut_down = True
        for worker in self._workers:
            worker.dismiss()
        for _ in self._workers:
            self._calls.put(None)
        if wait:
            for worker in self._workers:
                worker.join()


class _WorkerThread(threading.Thread):
    """Takes calls from the queue, and has its own process answer them."""

    def __init__(
        self, calls: SimpleQueue[Call | None], preload: Sequence[str], is_quiet: bool
    ) -> None:
        super().__init__(daemon=True)
        self._calls = calls
        self._preload = preload
        self._is_quiet = is_quiet
        # Guards the three fields below, so that no process starts after `dismiss`.
        self._lock = threading.Lock()
        self._process: ChildProcess | None = None
        self._running: Future[Any] | None = None
        self._is_dismissed = False
        self.start()

    def run(self) -> None:
        if hasattr(signal, "pthread_sigmask"):
            # Signals to the whole process group are for the parent to act on. So this thread blocks
            # them, and the process that it starts inherits that.
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, *TERMINATIONS])
        while (call := self._calls.get()) is not None:
            self._complete(*call)
            del call  # Its data may be large, and the next call may be long in coming.
        self._discard_process()

    def abort(self, future: Future[Any]) -> None:
        """Kill the process, if it is working on the call of that future."""
        with self._lock:
            if self._running is future and self._process is not None:
                self._process.kill()

    def dismiss(self) -> None:
        """Kill the process, and cancel every call that this thread takes from now on."""
        with self._lock:
            self._is_dismissed = True
            if self._process is not None:
                self._process.kill()

    def _complete(self, future: Future[Any], function: Callable[[], Any]) -> None:
        """Run a function in the process, and give its result or its error to the future."""
        if self._is_dismissed:
            future.cancel()
        if not future.set_running_or_notify_cancel():
            return
        try:
            answer = self._exchange(future, pickle.dumps(function))
            result, error = pickle.loads(answer)
        except Exception as transfer_error:
            future.set_exception(transfer_error)
            return
        if error is None:
            future.set_result(result)
        else:
            future.set_exception(error)

    def _exchange(self, future: Future[Any], pickled_call: bytes) -> bytes:
        """Send a call to the process, which is started if there is none, and return the answer."""
        with self._lock:
            if self._is_dismissed:
                raise WorkerLostError("the pool has been shut down")
            if self._process is None:
                self._process = ChildProcess.spawn(_serve, self._preload, self._is_quiet)
            process = self._process
            self._running = future
        try:
            process.send(pickled_call)
            return process.receive()
        except ProcessEndedError:
            self._discard_process()
            raise WorkerLostError("a worker process died") from None
        finally:
            self._running = None

    def _discard_process(self) -> None:
        with self._lock:
            process = self._process
            self._process = None
        if process is not None:
            process.close()


def _serve(parent: ParentConnection) -> None:
    """In a worker, answer one call after another."""
    while True:
        parent.send(_answer(parent.receive()))


def _answer(pickled_call: bytes) -> bytes:
    """Return the pickled pair of a call's result and its error, of which one is None."""
    try:
        # The function gets no name, so that its arguments are freed before the result is pickled.
        result = pickle.loads(pickled_call)()
        return pickle.dumps((result, None))
    except Exception as error:
        error.add_note(traceback.format_exc())
        return pickle.dumps((None, error))
