"""How a conversion runs: where its tasks go, what it reports, and what it saves."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from stab2.errors import TooLargeError, warn_caller
from stab2.runtime.arguments import SAVING, Reporter, whole_number

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from stab2.hull.decomposition.database import OrbitDatabase
    from stab2.hull.group import Group
    from stab2.hull.integers import ExactIntegers
    from stab2.runtime.checkpoints import CheckpointFile

State = TypeVar("State")

_KIND, _VERSION = "stab2-conversion", 1
_SECONDS_WORTH_SAVING = 1.0


@dataclass
class RunSettings:
    """The settings of one conversion, none of which affects its result.

    Attributes
    ----------
    progress : callable, optional
        Takes a line of text about how far the work has come.
    jobs, scheduler, executor
        As for `open_executor`.
    resumable : bool
        Whether long work is saved in the cache folder, and what is there is used.
    cddlib : bool
        Whether cddlib computes a small result too, and the two are compared.
    journal : callable, optional
        Takes the rows and the group of a decomposition, and opens the draft of its certificate.
        That takes the place of a checkpoint.
    """

    progress: Reporter | None = None
    jobs: int | None = None
    scheduler: str | None = None
    executor: Any = None
    resumable: bool = False
    cddlib: bool = False
    journal: "Callable[[ExactIntegers, Group], AbstractContextManager[OrbitDatabase]] | None" = None
    files: list["CheckpointFile"] = field(default_factory=list)

    def report(self, message: str) -> None:
        """Tell how far the work has come."""
        if self.progress:
            self.progress(message)

    def workers(self) -> AbstractContextManager[tuple["Executor", int]]:
        """Open the executor, which comes with the number of tasks to run at a time."""
        from stab2.runtime.executors import open_executor

        return open_executor(self.executor, jobs=self.jobs, scheduler=self.scheduler)

    @contextmanager
    def connected(self) -> Iterator["RunSettings"]:
        """Yield the settings with a cluster's executor open, so that a fault shows at once."""
        if self.jobs is not None:
            whole_number(self.jobs, "jobs", minimum=1)
        if self.scheduler is None and self.executor is None:
            yield self
            return
        with self.workers() as (executor, jobs):
            yield replace(self, jobs=jobs, scheduler=None, executor=executor)

    def forget(self) -> None:
        """Delete the checkpoints, once the result is safe."""
        for file in self.files:
            file.remove()


class Stage:
    """The checkpoint of one method, which is named after the numbers that it works on."""

    def __init__(self, settings: RunSettings, method: str, *numbers: "ExactIntegers") -> None:
        self._settings, self._method, self._numbers = settings, method, numbers
        self._started = time.monotonic()

    @cached_property
    def _header(self) -> list[str]:
        from hashlib import sha256

        rows = (row for part in self._numbers for row in part.tolist())
        text = "\n".join(" ".join(map(hex, row)) for row in rows)
        return [self._method, sha256(text.encode()).hexdigest()]

    @cached_property
    def _file(self) -> "CheckpointFile":
        from stab2.runtime.checkpoints import CheckpointFile

        name = f"conversion-{self._method}-{self._header[1][:32]}.txt"
        self._settings.files.append(file := CheckpointFile(name, _KIND, _VERSION))
        return file

    def load(self, parse: Callable[[list[list[str]]], State]) -> State | None:
        """Return what ``parse`` makes of the state that an earlier run has left."""
        if not self._settings.resumable:
            return None
        return self._file.read(
            lambda lines: parse(lines[1:]) if lines[:1] == [self._header] else None
        )

    def save(self, lines: Callable[[], list[str]]) -> None:
        """Save the state, unless ``lines`` finds it too large."""
        try:
            if self._settings.resumable:
                self._file.write(lambda: [" ".join(self._header), *lines()])
        except TooLargeError:
            warn_caller("the memory does not suffice for a checkpoint, so the work is not saved")

    def save_if_due(self, lines: Callable[[], list[str]], least_interval: float = 0.0) -> None:
        """Save the state, unless that would take a noticeable share of the time."""
        if self._is_worth_saving() and self._file.is_due(least_interval):
            self.save(lines)

    @contextmanager
    def saving_if_stopped(self, lines: Callable[[], list[str]]) -> Iterator[None]:
        """Save the state if the block ends early, as after Ctrl-C."""
        try:
            yield
        except BaseException as error:
            if self._is_worth_saving() and not isinstance(error, MemoryError | OverflowError):
                self._settings.report(SAVING)
                self.save(lines)
            raise

    def _is_worth_saving(self) -> bool:
        elapsed = time.monotonic() - self._started
        return self._settings.resumable and elapsed >= _SECONDS_WORTH_SAVING
