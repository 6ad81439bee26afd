"""Saving a computation in the user's cache folder as it goes, so that a killed one resumes."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from stab2.errors import FormatError, warn_caller
from stab2.runtime import storage
from stab2.runtime.save_timer import SaveSettings, SaveTimer

State = TypeVar("State")


class CheckpointFile:
    """A sealed file of one ``kind`` and ``version``, first due after ``delay`` seconds."""

    def __init__(self, name: str, kind: str, version: int, delay: float = 0.0) -> None:
        self.path = storage.cache_folder() / name
        self._format = kind, version
        self._timer = SaveTimer(SaveSettings(first_pause=delay))
        self._writable = True

    def read(self, parse: Callable[[list[list[str]]], State]) -> State | None:
        """Return what ``parse`` makes of the words of each line, if there is a sound file."""
        if (content := storage.read(self.path)) is None:
            return None
        try:
            return parse([line.split() for line in storage.unseal(content, *self._format)])
        except FormatError as error:
            # What a later release has left is not ours to delete.
            self._writable = not storage.is_newer(content, *self._format)
            warn_caller(f"{self.path} is not used: {error}")
            return None

    def is_due(self, least_interval: float = 0.0) -> bool:
        """Tell whether saving would take no noticeable share of the time."""
        return self._timer.is_due(least_interval)

    def write(self, lines: Callable[[], list[str]]) -> None:
        """Save the state. After one failure, the run goes on without checkpoints."""
        if self._writable:
            with self._timer.saving():
                self._writable = storage.store(self.path, *self._format, lines())

    def remove(self) -> None:
        """Delete the checkpoint of a run that has ended."""
        if self._writable:
            with suppress(OSError):
                self.path.unlink()
