"""The time that a run has left, and tasks that share it on several cores."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from stab2.runtime.arguments import positive_number, whole_number
from stab2.runtime.deadline import NEVER, Deadline, now
from stab2.runtime.executors import available_cores

Task = TypeVar("Task")
Result = TypeVar("Result")


class Clock:
    """The time limit and the cores of one run. The time counts from the clock's creation.

    Attributes
    ----------
    limit : float or None
        The seconds that the whole run may take.
    jobs : int
        The number of cores that it may use.
    reserve : float
        The seconds at the end of the limit that are kept for making the certificate.
    """

    def __init__(self, limit: float | None = None, jobs: int | None = 1) -> None:
        self._start = now()
        self.limit = None if limit is None else positive_number(limit, "the time limit")
        self.jobs = available_cores() if jobs is None else whole_number(jobs, "jobs", minimum=1)
        self.reserve = 0.0
        # The seconds by which the open `holding_back` blocks bring the deadline forward.
        self._earlier_by = 0.0
        # Set when a task of `map` has failed, so that the other tasks see the clock as expired.
        self._is_stopped = False
        self._threads: ThreadPoolExecutor | None = None

    @property
    def deadline(self) -> Deadline:
        """When the work has to stop."""
        if self.limit is None:
            return NEVER
        return Deadline(self._start + self.limit - self.reserve - self._earlier_by)

    @contextmanager
    def holding_back(self, seconds: float) -> Iterator[None]:
        """Bring the deadline forward within the block, to keep this many seconds for later work."""
        before = self._earlier_by
        if self.limit is not None:
            self._earlier_by += max(seconds, 0)
        try:
            yield
        finally:
            self._earlier_by = before

    def left_after_reserve(self) -> float:
        """Return the seconds until the `reserve` begins, also those that are held back."""
        return self.remaining() + self._earlier_by

    def elapsed(self) -> float:
        """Return the seconds used."""
        return now() - self._start

    def remaining(self) -> float:
        """Return the seconds left."""
        return self.deadline.remaining()

    def expired(self, within: float = 0) -> bool:
        """Return whether the work has to stop, now or ``within`` this many seconds."""
        return self._is_stopped or self.remaining() <= within

    def map(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], parallel: bool = True
    ) -> list[Result]:
        """Return ``work(task)`` for each task, computed in up to `jobs` threads.

        The work has to release the interpreter lock to gain from that. It should also watch
        `expired`, by which it is told to stop if another task fails or Ctrl-C is pressed.
        """
        if self.jobs == 1 or len(tasks) < 2 or not parallel:
            return [work(task) for task in tasks]
        # Waking a thread can take as long as a task. So the threads live as long as the clock, each
        # takes one task after another, and the calling thread works beside them.
        if self._threads is None:
            self._threads = ThreadPoolExecutor(self.jobs - 1)
        waiting = deque(enumerate(tasks))
        results: dict[int, Result] = {}

        def work_until_none_waits() -> None:
            while True:
                try:
                    number, task = waiting.popleft()
                except IndexError:
                    return
                results[number] = work(task)

        other_threads = min(self.jobs, len(tasks)) - 1
        futures = [self._threads.submit(work_until_none_waits) for _ in range(other_threads)]
        try:
            work_until_none_waits()
            for future in futures:
                future.result()
        except BaseException:
            self._is_stopped = True
            waiting.clear()
            wait(futures)
            raise
        return [results[number] for number in range(len(tasks))]
