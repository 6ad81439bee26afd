"""How a conversion runs: where its tasks go, what it reports, and whether it saves its work."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from stab2.hull.conversion.tuning import (
    CheckpointSettings,
    DoubleDescriptionSettings,
    MethodSettings,
    SamplingSettings,
    SymmetrySettings,
)
from stab2.runtime.arguments import Reporter, whole_number

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from stab2.hull.decomposition.database import OrbitDatabase
    from stab2.hull.group import Group
    from stab2.hull.integers import ExactIntegers
    from stab2.runtime.checkpoints import CheckpointFile


@dataclass
class RunSettings:
    """The settings of one conversion. None of them changes the rows that it lists.

    Attributes
    ----------
    progress : callable, optional
        Takes a line of text about how far the work has come.
    jobs, scheduler, executor
        As for `open_executor`.
    resumable : bool
        Whether long work is saved in the cache folder, and work that is found there is continued.
    cddlib : bool
        Whether cddlib computes a small result too, and the two are compared.
    journal : callable, optional
        Takes the rows and the group of an adjacency decomposition, and opens the draft of its
        certificate. The draft then takes the place of a checkpoint.
    methods, double_description, symmetry, sampling, checkpoints
        The tuning parameters and size limits, which `tuning` explains.
    checkpoint_files : list
        The checkpoints that the conversion has opened so far. Copies that `dataclasses.replace`
        makes share this list.
    """

    progress: Reporter | None = None
    jobs: int | None = None
    scheduler: str | None = None
    executor: Any = None
    resumable: bool = False
    cddlib: bool = False
    journal: "Callable[[ExactIntegers, Group], AbstractContextManager[OrbitDatabase]] | None" = None
    methods: MethodSettings = field(default_factory=MethodSettings)
    double_description: DoubleDescriptionSettings = field(default_factory=DoubleDescriptionSettings)
    symmetry: SymmetrySettings = field(default_factory=SymmetrySettings)
    sampling: SamplingSettings = field(default_factory=SamplingSettings)
    checkpoints: CheckpointSettings = field(default_factory=CheckpointSettings)
    checkpoint_files: list["CheckpointFile"] = field(default_factory=list)

    def report(self, message: str) -> None:
        """Tell the user how far the work has come."""
        if self.progress:
            self.progress(message)

    def workers(self) -> AbstractContextManager[tuple["Executor", int]]:
        """Open the executor, which comes with the number of tasks to run at a time."""
        from stab2.runtime.executors import open_executor

        return open_executor(self.executor, jobs=self.jobs, scheduler=self.scheduler)

    @contextmanager
    def connected(self) -> Iterator["RunSettings"]:
        """Yield these settings with their cluster or executor open, if they name one.

        A wrong address then shows at once, and not only when the first task is submitted.
        """
        if self.jobs is not None:
            whole_number(self.jobs, "jobs", minimum=1)
        if self.scheduler is None and self.executor is None:
            yield self
            return
        with self.workers() as (executor, jobs):
            yield replace(self, jobs=jobs, scheduler=None, executor=executor)

    def remove_checkpoints(self) -> None:
        """Delete the checkpoints of this conversion. Call this once its result is safe."""
        for file in self.checkpoint_files:
            file.remove()
