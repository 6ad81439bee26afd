"""Keeping an executor supplied with tasks, while their results are handled in one thread."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from stab2.errors import SolverError, Stab2Error
from stab2.runtime.executors import is_loss
from stab2.runtime.signals import WAKE_SECONDS

Result = TypeVar("Result")


class Workers:
    """The tasks in flight on an executor that runs ``jobs`` of them at a time."""

    def __init__(self, executor: Executor, jobs: int) -> None:
        self._executor = executor
        self.room = 2 * jobs  # One task in reserve for each job hides the handling.
        self._handlers: dict[Future[Any], Callable[[Any], None]] = {}
        self._done: SimpleQueue[Future[Any]] = SimpleQueue()

    @property
    def has_room(self) -> bool:
        """Whether another task is welcome."""
        return len(self._handlers) < self.room

    @property
    def is_busy(self) -> bool:
        """Whether a result is still to be collected."""
        return bool(self._handlers)

    def submit(self, call: Callable[[], Result], handle: Callable[[Result], None]) -> None:
        """Start a task."""
        future = self._executor.submit(call)
        self._handlers[future] = handle
        future.add_done_callback(self._done.put)

    def collect(self) -> None:
        """Handle one result, if it comes within a moment."""
        if not self._handlers:
            raise RuntimeError("no task is running, so none can finish")
        try:
            future = self._done.get(timeout=WAKE_SECONDS)
        except Empty:
            return
        try:
            result = future.result()
        except Exception as error:
            if isinstance(error, Stab2Error | OverflowError | MemoryError) or is_loss(error):
                raise
            raise SolverError(f"a task failed: {type(error).__name__}: {error}") from error
        self._handlers.pop(future)(result)

    def cancel(self) -> None:
        """Withdraw the tasks that have not started."""
        for future in self._handlers:
            future.cancel()
