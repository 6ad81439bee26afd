"""Mapping a function over a stream of tasks in parallel, in order, and outliving lost workers."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack
from itertools import chain, islice
from typing import Any, TypeVar

from stab2.errors import InputError, SolverError
from stab2.runtime.arguments import whole_number
from stab2.runtime.executors import available_cores, is_killed, open_executor
from stab2.runtime.signals import WAKE_SECONDS

Task = TypeVar("Task")
Result = TypeVar("Result")

# Results that wait behind a slow task, for each job.
_MOST_HELD_BACK = 200
_KILLED = "the worker process died on this task, perhaps for lack of memory"


def ordered_map(
    work: Callable[[Task], Result],
    tasks: Iterable[Task],
    failed: Callable[[Task, str], Result],
    *,
    executor: Any = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Result]:
    """Yield ``work(task)`` for each task, or ``failed(task, cause)`` if it keeps killing workers.

    The other arguments are those of `open_executor`. A single local job runs in this process.

    Examples
    --------
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> with ThreadPoolExecutor(2) as threads:
    ...     list(ordered_map(abs, [-3, 1, -2], print, executor=threads))
    [3, 1, 2]
    """
    if jobs is not None:
        whole_number(jobs, "jobs", minimum=1)
    if executor is not None and scheduler is not None:
        raise InputError("give an executor or a scheduler, not both")

    def on_given() -> Iterator[Result]:
        with open_executor(executor, jobs=jobs, scheduler=scheduler) as (pool, width):
            # A spare task for each worker hides the network's delay, unless the user set a limit.
            yield from _in_order(pool, jobs or 2 * width, work, iter(tasks), failed, deque())

    if executor is not None or scheduler is not None:
        return on_given()
    jobs = jobs or available_cores()
    return map(work, tasks) if jobs == 1 else _on_processes(work, iter(tasks), failed, jobs)


def _on_processes(
    work: Callable[[Task], Result],
    tasks: Iterator[Task],
    failed: Callable[[Task, str], Result],
    jobs: int,
) -> Iterator[Result]:
    """Run on local processes. The death of one breaks them all, so then each suspect runs alone."""
    while first := list(islice(tasks, 1)):
        queue: deque[tuple[Task, Future[Result]]] = deque()
        with ExitStack() as stack:
            try:
                pool = _start(stack, jobs)
                yield from _in_order(pool, 2 * jobs, work, chain(first, tasks), failed, queue)
                return
            except BrokenExecutor:
                pass
        for task, future in queue:
            if future.done() and not future.cancelled() and future.exception() is None:
                yield future.result()
                continue
            with ExitStack() as stack:
                try:
                    result = _start(stack, 1).submit(work, task).result()
                except BrokenExecutor:
                    result = failed(task, _KILLED)
            yield result


def _start(stack: ExitStack, jobs: int) -> Executor:
    pool, _ = stack.enter_context(open_executor(jobs=jobs, processes=True))
    try:
        pool.submit(int).result()
    except BrokenExecutor:
        raise SolverError(
            "worker processes do not start: in a script, put the call under "
            '`if __name__ == "__main__":`, or pass jobs=1'
        ) from None
    return pool


def _in_order(
    pool: Executor,
    width: int,
    work: Callable[[Task], Result],
    tasks: Iterator[Task],
    failed: Callable[[Task, str], Result],
    queue: deque[tuple[Task, Future[Result]]],
) -> Iterator[Result]:
    """Keep ``width`` tasks submitted. ``queue`` holds all that were taken and not yet yielded."""
    running: set[Future[Result]] = set()

    def ready() -> Iterator[Result]:
        while queue and queue[0][1].done():
            task, future = queue[0]
            result = failed(task, _KILLED) if is_killed(future.exception()) else future.result()
            queue.popleft()
            yield result

    try:
        for task in tasks:
            queue.append((task, Future()))  # If submitting fails, the task is not forgotten.
            queue[-1] = task, pool.submit(work, task)
            running.add(queue[-1][1])
            yield from ready()
            while len(running) >= width or len(queue) >= _MOST_HELD_BACK * width:
                running = wait(running, WAKE_SECONDS, FIRST_COMPLETED).not_done
                yield from ready()
        while queue:
            running = wait(running, WAKE_SECONDS, FIRST_COMPLETED).not_done
            yield from ready()
    except BrokenExecutor:
        running = set()  # The pool is failing them itself.
        raise
    finally:
        for future in running:
            future.cancel()
