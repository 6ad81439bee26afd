"""Running the tasks of a decomposition in parallel, while one thread handles their results."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, TypeVar

from stab2.errors import SolverError, Stab2Error
from stab2.runtime.executors import is_executor_lost
from stab2.runtime.signals import WAKE_SECONDS
from stab2.runtime.task_queue import TaskQueue

Result = TypeVar("Result")


class Workers:
    """A `TaskQueue` in which each task comes with the function that handles its result.

    Results are handled in the order in which the tasks finish. With one job that is the order of
    submission, so that such a run always writes the same certificate.

    Attributes
    ----------
    capacity : int
        The number of tasks in flight that keeps the executor busy. `submit` accepts more.
    """

    def __init__(self, executor: Executor, capacity: int) -> None:
        self.capacity = capacity
        self._queue: TaskQueue[Callable[[Any], None]] = TaskQueue(executor)

    @property
    def has_free_slot(self) -> bool:
        """Whether fewer tasks than the `capacity` are in flight."""
        return len(self._queue) < self.capacity

    @property
    def is_busy(self) -> bool:
        """Whether some result has yet to be handled."""
        return len(self._queue) > 0

    def submit(self, call: Callable[[], Result], handle: Callable[[Result], None]) -> None:
        """Start a task. `handle_next_result` will pass what it returns to ``handle``."""
        self._queue.submit(tag=handle, call=call)

    def handle_next_result(self) -> None:
        """Handle one result. If none comes soon, return so that the caller can report and save."""
        if not self.is_busy:
            raise RuntimeError("no task is running, so none can finish")
        task = self._queue.next_finished(timeout=WAKE_SECONDS)
        if task is None:
            return
        try:
            result = task.result()
        except (Stab2Error, OverflowError, MemoryError):
            # The callers deal with these errors themselves.
            raise
        except Exception as error:
            if is_executor_lost(error):
                raise
            raise SolverError(f"a task failed: {type(error).__name__}: {error}") from error
        handle = task.tag
        handle(result)

    def cancel(self) -> None:
        """Withdraw the tasks that have not started."""
        self._queue.cancel()
