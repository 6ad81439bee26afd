"""Worker processes that can be killed at any moment, and that never run the user's script.

`multiprocessing` would import the script in each worker, and it does not work within the workers
of joblib or of a `multiprocessing.Pool`. So a worker is a plain Python process, which reads pickled
calls from its standard input and writes the answers to its standard output. A thread of the pool
does this talking, so a frozen worker blocks only that thread.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from functools import partial
from importlib import import_module
from queue import SimpleQueue
from typing import IO, Any, TypeVar

from stab2.runtime.signals import TERMINATIONS

Result = TypeVar("Result")
Call = tuple[Future[Any], Callable[[], Any]]

# The first argument names the modules to load, and the others are the parent's module path.
_WORKER_PROGRAM = (
    f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(sys.argv[1])"
)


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
    >>> with ProcessPool(1) as pool:
    ...     pool.submit(os.getpid).result() != os.getpid()
    True
    """

    def __init__(self, jobs: int, preload: Sequence[str] = (), is_quiet: bool = False) -> None:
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
        self._process: subprocess.Popen[bytes] | None = None
        self._running: Future[Any] | None = None
        self._is_dismissed = False
        self.start()

    def run(self) -> None:
        if hasattr(signal, "pthread_sigmask"):
            # The process inherits this. Signals to the whole group are for its parent to act on.
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, *TERMINATIONS])
        while (call := self._calls.get()) is not None:
            self._settle(*call)
            del call  # Its data may be large, and the next call may be long in coming.
        self._discard_process()

    def abort(self, future: Future[Any]) -> None:
        with self._lock:
            if self._running is future and self._process is not None:
                self._process.kill()

    def dismiss(self) -> None:
        with self._lock:
            self._is_dismissed = True
            if self._process is not None:
                self._process.kill()

    def _settle(self, future: Future[Any], function: Callable[[], Any]) -> None:
        if self._is_dismissed:
            future.cancel()
        if not future.set_running_or_notify_cancel():
            return
        try:
            result, error = pickle.loads(self._ask(future, pickle.dumps(function)))
        except Exception as own_error:
            result, error = None, own_error
        if error is None:
            future.set_result(result)
        else:
            future.set_exception(error)

    def _ask(self, future: Future[Any], question: bytes) -> bytes:
        with self._lock:
            if self._is_dismissed:
                raise WorkerLostError("the pool has been shut down")
            if self._process is None:
                self._process = self._start_process()
            process = self._process
            self._running = future
        assert process.stdin is not None and process.stdout is not None
        try:
            _send(process.stdin, question)
            return pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self._discard_process()
            raise WorkerLostError("a worker process died") from None
        finally:
            self._running = None

    def _start_process(self) -> subprocess.Popen[bytes]:
        module_path = [entry for entry in sys.path if isinstance(entry, str)]
        return subprocess.Popen(
            [sys.executable, "-c", _WORKER_PROGRAM, " ".join(self._preload), *module_path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if self._is_quiet else None,
            # This keeps Ctrl-C from the process on Windows.
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def _discard_process(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process is not None:
            # Leaving the block closes the pipes, which fails if a call was sent only in part.
            with suppress(OSError), process:
                process.kill()
            process.wait()


def serve(preload: str) -> None:
    """In a worker: answer the calls on standard input, and leave at once when that closes."""
    # The pipes move to other descriptors. What a library prints must not reach them, and on
    # Windows loading a library hangs while a thread reads standard input.
    nowhere = os.open(os.devnull, os.O_RDWR)
    questions = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    for module in preload.split():
        import_module(module)
    waiting: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        # The pipe closes with the parent, so even `kill -9` leaves no worker behind.
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                waiting.put(pickle.load(questions))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            _send(answers, _answer(waiting.get()))
    except BrokenPipeError:
        os._exit(0)


def _answer(question: bytes) -> bytes:
    """Return the pickled pair of a call's result and its error, of which one is None."""
    try:
        return pickle.dumps((pickle.loads(question)(), None))
    except Exception as error:
        error.add_note(traceback.format_exc())
        return pickle.dumps((None, error))


def _send(stream: IO[bytes], message: bytes) -> None:
    # Pickling the bytes once more frames them, so one that cannot be loaded spoils no other.
    pickle.dump(message, stream)
    stream.flush()
