"""Saving a computation in the user's cache folder as it goes, so that a killed one resumes."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from stab2.errors import FormatError, warn_caller
from stab2.runtime import storage
from stab2.runtime.save_timer import SaveSettings, SaveTimer

State = TypeVar("State")


class CheckpointFile:
    """A sealed file (see `storage`) of one ``kind`` and ``version``, in the cache folder.

    The first save is due after ``delay`` seconds.
    """

    def __init__(self, name: str, kind: str, version: int, delay: float = 0.0) -> None:
        self.path = storage.cache_folder() / name
        self._kind = kind
        self._version = version
        self._timer = SaveTimer(SaveSettings(first_pause=delay))
        self._is_writable = True

    def read(self, parse: Callable[[list[list[str]]], State]) -> State | None:
        """Return what ``parse`` makes of the words of each line, or None if there is no such file.

        A damaged file, or one for which ``parse`` raises FormatError, gives None and a warning.
        """
        content = storage.read(self.path)
        if content is None:
            return None
        try:
            lines = storage.unseal(content, self._kind, self._version)
            return parse([line.split() for line in lines])
        except FormatError as error:
            # A file that a later release has written must be neither replaced nor deleted.
            self._is_writable = not storage.is_newer(content, self._kind, self._version)
            warn_caller(f"{self.path} is not used: {error}")
            return None

    def is_due(self, least_interval: float = 0.0) -> bool:
        """Tell whether it is time to save, with at least ``least_interval`` seconds between saves.

        After a slow save the pause is longer, so that saving takes a small share of the time.
        """
        return self._timer.is_due(least_interval)

    def write(self, lines: Callable[[], list[str]]) -> None:
        """Save the state that ``lines()`` gives. After a failure the run goes on without saving."""
        if self._is_writable:
            with self._timer.saving():
                self._is_writable = storage.store(self.path, self._kind, self._version, lines())

    def remove(self) -> None:
        """Delete the checkpoint of a run that has ended."""
        if self._is_writable:
            with suppress(OSError):
                self.path.unlink()
