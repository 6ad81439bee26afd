"""Saving the state of one method of a conversion, so that a later run can continue it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from stab2.errors import TooLargeError, warn_caller
from stab2.hull.conversion.settings import RunSettings
from stab2.hull.integers import ExactIntegers
from stab2.runtime.arguments import SAVING

if TYPE_CHECKING:
    from stab2.runtime.checkpoints import CheckpointFile

State = TypeVar("State")
#: A function that returns the current state as lines of text. It is called only for a save.
StateLines = Callable[[], list[str]]

#: The name of the file format.
_KIND = "stab2-conversion"
#: The version of the file format.
_VERSION = 1


class MethodCheckpoint:
    """The checkpoint of one ``method`` on one input. It does nothing unless the run is resumable.

    The file is named after a hash of the ``matrices`` that the method works on. So any later run
    on the same numbers finds it, whichever file they came from. The file's timer starts with
    `load`, and decides when a save is due.
    """

    def __init__(self, settings: RunSettings, method: str, *matrices: ExactIntegers) -> None:
        self._settings = settings
        self._method = method
        self._matrices = matrices
        self._has_saved = False

    def load(self, parse: Callable[[list[list[str]]], State]) -> State | None:
        """Return the state that an earlier run has left, if any. ``parse`` gets lists of words."""
        if not self._settings.resumable:
            return None

        def parse_if_for_this_input(lines: list[list[str]]) -> State | None:
            if lines[:1] != [[self._method, self._digest]]:
                return None
            return parse(lines[1:])

        return self._file.read(parse_if_for_this_input)

    def save(self, lines: StateLines) -> None:
        """Save the state now. If ``lines`` raises `TooLargeError`, warn and go on."""
        if not self._settings.resumable:
            return
        self._has_saved = True
        try:
            self._file.write(lambda: [f"{self._method} {self._digest}", *lines()])
        except TooLargeError:
            warn_caller("the memory does not suffice for a checkpoint, so the work is not saved")

    def save_if_due(self, lines: StateLines, min_pause: float = 0.0) -> None:
        """Save the state if the timer's pause is over, and has lasted ``min_pause`` seconds."""
        if self._settings.resumable and self._file.is_due(min_pause):
            self.save(lines)

    @contextmanager
    def saving_if_stopped(self, lines: StateLines) -> Iterator[None]:
        """Save the state if an exception such as Ctrl-C ends the block."""
        try:
            yield
        except (MemoryError, OverflowError):
            # Saving takes memory too, and work that has overflowed cannot be continued.
            raise
        except BaseException:
            if self._settings.resumable and self._is_first_pause_over():
                self._settings.report(SAVING)
                self.save(lines)
            raise

    def _is_first_pause_over(self) -> bool:
        """Tell whether the method has run for long enough that its work is worth saving."""
        return self._has_saved or self._file.is_due()

    @cached_property
    def _digest(self) -> str:
        from hashlib import sha256

        rows = (row for matrix in self._matrices for row in matrix.tolist())
        text = "\n".join(" ".join(map(hex, row)) for row in rows)
        return sha256(text.encode()).hexdigest()

    @cached_property
    def _file(self) -> "CheckpointFile":
        from stab2.runtime.checkpoints import CheckpointFile

        name = f"conversion-{self._method}-{self._digest[:32]}.txt"
        file = CheckpointFile(name, _KIND, _VERSION, delay=self._settings.checkpoints.first_pause)
        self._settings.checkpoint_files.append(file)
        return file
