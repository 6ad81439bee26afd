"""Mapping a function over a stream of tasks in parallel, in order, and outliving lost workers."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from math import inf
from typing import Any, TypeVar

from stab2.runtime.arguments import whole_number
from stab2.runtime.executors import available_cores, check_executor, open_executor
from stab2.runtime.signals import WAKE_SECONDS
from stab2.runtime.task_queue import IfLost, Task, TaskQueue

Item = TypeVar("Item")
Result = TypeVar("Result")

# Finished results have to wait behind a slow task. To bound their memory, no further task is
# submitted once there are this many of them for each task that may be in flight.
_MOST_HELD_BACK = 200
# The causes that are passed to ``failed``.
_KILLED = "the worker process died on this task, perhaps for lack of memory"
_OVERDUE = "the worker process did not answer within the time limit"


def ordered_map(
    work: Callable[[Item], Result],
    tasks: Iterable[Item],
    failed: Callable[[Item, str], Result],
    *,
    executor: Any = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    most_seconds: Callable[[Item], float] = lambda _: inf,
) -> Iterator[Result]:
    """Yield ``work(task)`` for each task, or ``failed(task, cause)`` if it keeps killing workers.

    A local worker that takes more than ``most_seconds(task)`` counts as frozen, and is killed. The
    other arguments are those of `open_executor`. A single local job runs in this process.

    Examples
    --------
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> with ThreadPoolExecutor(2) as threads:
    ...     list(ordered_map(abs, [-3, 1, -2], print, executor=threads))
    [3, 1, 2]
    """
    if jobs is not None:
        whole_number(jobs, "jobs", minimum=1)
    check_executor(executor, scheduler)
    is_local = executor is None and scheduler is None
    if is_local and (jobs or available_cores()) == 1:
        return map(work, tasks)

    # The generator is an inner function, so that the checks above run at the call.
    def results() -> Iterator[Result]:
        opened = open_executor(executor, jobs=jobs, scheduler=scheduler, processes=True)
        with opened as (pool, most_in_flight):
            # With a second task in the queue, a worker never waits for this thread. But a cluster
            # would run both at once, so it gets none if the user has limited the jobs.
            if is_local or jobs is None:
                most_in_flight *= 2
            queue: TaskQueue[Item] = TaskQueue(pool, IfLost.RETRY_ONCE)
            try:
                for task in _finished_in_order(queue, work, tasks, most_in_flight, most_seconds):
                    if task.is_lost:
                        yield failed(task.tag, _OVERDUE if task.is_overdue else _KILLED)
                    else:
                        yield task.result()
            finally:
                queue.cancel()

    return results()


def _finished_in_order(
    queue: TaskQueue[Item],
    work: Callable[[Item], object],
    items: Iterable[Item],
    most_in_flight: int,
    most_seconds: Callable[[Item], float],
) -> Iterator[Task[Item]]:
    """Submit a task for each item, a few at a time, and yield the finished ones in that order."""
    submitted: deque[Task[Item]] = deque()
    finished: set[Task[Item]] = set()

    def collect(timeout: float) -> Iterator[Task[Item]]:
        """Take back what has finished, and yield the tasks that wait for no earlier one."""
        while (task := queue.next_finished(timeout)) is not None:
            finished.add(task)
            timeout = 0
        while submitted and submitted[0] in finished:
            finished.remove(submitted[0])
            yield submitted.popleft()

    for item in items:
        submitted.append(queue.submit(item, partial(work, item), most_seconds(item)))
        yield from collect(0)
        while len(queue) >= most_in_flight or len(submitted) >= _MOST_HELD_BACK * most_in_flight:
            yield from collect(WAKE_SECONDS)
    while submitted:
        yield from collect(WAKE_SECONDS)
