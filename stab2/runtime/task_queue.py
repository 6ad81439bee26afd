"""The tasks that an executor is working on, and what happens to one whose worker is lost."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from enum import Enum, auto
from math import inf
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

from stab2.runtime.deadline import Deadline
from stab2.runtime.executors import is_worker_lost
from stab2.runtime.process_pool import ProcessPool

Tag = TypeVar("Tag")


class IfLost(Enum):
    """What a queue does with a task whose worker process has died."""

    #: Hand the task back as finished, with `Task.is_lost` set.
    REPORT = auto()
    #: First give it to a second local worker, since the first may have died of something else.
    #: Dask has tried several workers by the time that it gives a task up.
    RETRY_ONCE = auto()


@dataclass(eq=False)
class Task(Generic[Tag]):
    """A call that has been submitted."""

    #: Whatever the caller needs to deal with the result.
    tag: Tag
    call: Callable[[], Any]
    future: Future[Any]
    #: A local worker that takes more seconds than this counts as frozen, and is killed.
    most_seconds: float = inf
    #: When the `most_seconds` are over. It is set once a worker has begun.
    deadline: Deadline | None = None
    #: Whether the worker was killed because that deadline had passed.
    is_overdue: bool = False
    #: Whether a first worker was lost on this task.
    is_retry: bool = False

    @property
    def is_lost(self) -> bool:
        """Whether the task has ended without a result, because its worker died or was killed."""
        if not self.future.done() or self.future.cancelled():
            return False
        return is_worker_lost(self.future.exception())

    def result(self) -> Any:
        """Return what the finished call returned, or raise its error or `CancelledError`."""
        return self.future.result()


class TaskQueue(Generic[Tag]):
    """Tasks in flight. One thread submits them, and takes them back as they finish.

    Examples
    --------
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> with ThreadPoolExecutor(1) as threads:
    ...     queue = TaskQueue(threads)
    ...     _ = queue.submit("a sum", lambda: 1 + 2)
    ...     task = queue.next_finished(timeout=60)
    >>> task.tag, task.result(), len(queue)
    ('a sum', 3, 0)
    """

    def __init__(self, executor: Executor, if_lost: IfLost = IfLost.REPORT) -> None:
        self._executor = executor
        self._if_lost = if_lost
        self._in_flight: dict[Future[Any], Task[Tag]] = {}
        self._finished: SimpleQueue[Future[Any]] = SimpleQueue()

    def __len__(self) -> int:
        return len(self._in_flight)

    @property
    def in_flight(self) -> list[Task[Tag]]:
        """The tasks that have not been taken back, in the order of their submission."""
        return list(self._in_flight.values())

    def submit(self, tag: Tag, call: Callable[[], Any], most_seconds: float = inf) -> Task[Tag]:
        """Start a task."""
        task = Task(tag, call, self._executor.submit(call), most_seconds)
        self._watch(task)
        return task

    def next_finished(self, timeout: float) -> Task[Tag] | None:
        """Take back the task that finished first, or return None if none does within a timeout.

        None can come sooner if a lost task was submitted again. Overdue workers are killed only
        during this call, so a caller with time limits waits in many short calls.
        """
        try:
            future = self._finished.get(timeout=max(timeout, 0))
        except Empty:
            future = None
        self._kill_overdue_workers()
        if future is None:
            return None
        task = self._in_flight.pop(future)
        if self._deserves_retry(task):
            self._retry(task)
            return self.next_finished(timeout=0)
        return task

    def cancel(self) -> None:
        """Withdraw the tasks that have not started. They count as finished, with no result."""
        for future in self._in_flight:
            future.cancel()

    def _watch(self, task: Task[Tag]) -> None:
        self._in_flight[task.future] = task
        task.future.add_done_callback(self._finished.put)

    def _kill_overdue_workers(self) -> None:
        if not isinstance(self._executor, ProcessPool):
            return
        for task in self._in_flight.values():
            if task.most_seconds == inf or not task.future.running():
                continue
            if task.deadline is None:
                task.deadline = Deadline.after(task.most_seconds)
            elif task.deadline.has_passed():
                task.is_overdue = True
                self._executor.abort(task.future)

    def _deserves_retry(self, task: Task[Tag]) -> bool:
        if self._if_lost is not IfLost.RETRY_ONCE or task.is_retry:
            return False
        return isinstance(self._executor, ProcessPool) and task.is_lost

    def _retry(self, task: Task[Tag]) -> None:
        task.future = self._executor.submit(task.call)
        task.deadline = None
        task.is_overdue = False
        task.is_retry = True
        self._watch(task)
