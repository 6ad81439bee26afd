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
    """Counts from its creation. ``reserve`` seconds of the limit are kept for the certificate."""

    def __init__(self, limit: float | None = None, jobs: int | None = 1) -> None:
        self._start = now()
        self._stopped = False
        self.limit = None if limit is None else positive_number(limit, "the time limit")
        self.jobs = available_cores() if jobs is None else whole_number(jobs, "jobs", minimum=1)
        self.reserve = 0.0
        self._earlier_by = 0.0
        self._helpers: ThreadPoolExecutor | None = None

    @property
    def deadline(self) -> Deadline:
        """When the work has to stop."""
        if self.limit is None:
            return NEVER
        return Deadline(self._start + self.limit - self.reserve - self._earlier_by)

    @contextmanager
    def keeping(self, seconds: float) -> Iterator[None]:
        """Bring the deadline forward within the block, for the sake of what comes after it."""
        before = self._earlier_by
        self._earlier_by += max(seconds, 0) if self.limit is not None else 0
        try:
            yield
        finally:
            self._earlier_by = before

    def left_after_reserve(self) -> float:
        """Return the seconds left for all the work, however the deadline is brought forward."""
        return self.remaining() + self._earlier_by

    def elapsed(self) -> float:
        """Return the seconds used."""
        return now() - self._start

    def remaining(self) -> float:
        """Return the seconds left."""
        return self.deadline.remaining()

    def expired(self, within: float = 0) -> bool:
        """Return whether the work has to stop, now or ``within`` so many seconds."""
        return self._stopped or self.remaining() <= within

    def map(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], parallel: bool = True
    ) -> list[Result]:
        """Return the results of tasks that release the interpreter lock and watch `expired`."""
        if self.jobs == 1 or len(tasks) < 2 or not parallel:
            return [work(task) for task in tasks]
        # Waking a thread can take as long as a task. So the helpers stay until the clock is gone,
        # take one task after another, and this thread works beside them.
        self._helpers = self._helpers or ThreadPoolExecutor(self.jobs - 1)
        waiting, results = deque(enumerate(tasks)), {}

        def drain() -> None:
            while True:
                try:
                    number, task = waiting.popleft()
                except IndexError:
                    return
                results[number] = work(task)

        helping = [self._helpers.submit(drain) for _ in range(min(self.jobs, len(tasks)) - 1)]
        try:
            drain()
            for helper in helping:
                helper.result()
        except BaseException:
            self._stopped = True
            waiting.clear()
            wait(helping)
            raise
        return [results[number] for number in range(len(tasks))]
