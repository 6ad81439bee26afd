"""Saving how far a check has come, so that an interrupted one resumes.

A checkpoint says that a beginning of a certificate has been accepted, and names those bytes by
their digest. So it cannot vouch for a file that has changed.
"""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from stab2.errors import FormatError, warn_caller
from stab2.runtime.checkpoints import CheckpointFile
from stab2.runtime.deadline import now

_KIND = "stab2-check"
_VERSION = 1
# A check that takes less is not worth resuming.
_SECONDS_BETWEEN_SAVINGS = 5


class AcceptedText:
    """The beginning of a certificate that a check has accepted.

    If the certificate has a ``name``, this is saved from time to time in the user's cache folder.
    """

    def __init__(self, name: str | None) -> None:
        self._digest = hashlib.sha256()
        self._bytes = 0
        self._saved_lines = 0
        self._last_saving = now()
        self._file = None
        if name is not None:
            place = hashlib.sha256(bytes(Path(name).resolve())).hexdigest()
            self._file = CheckpointFile(f"check-{place[:32]}.txt", _KIND, _VERSION)

    @property
    def sha256(self) -> str:
        """The digest of the text so far."""
        return self._digest.hexdigest()

    def earlier_lines(self, pieces: Iterable[bytes]) -> int:
        """Return how many lines of a text an earlier check has accepted."""
        if self._file is None or (saved := self._file.read(_parse)) is None:
            return 0
        lines, length, expected = saved
        digest = hashlib.sha256()
        for piece in pieces:
            digest.update(piece[:length])
            length -= len(piece)
            if length <= 0:
                break
        if digest.hexdigest() != expected:
            return 0
        warn_caller(
            f"the check resumes after line {lines:,}, as far as an earlier one had come; to "
            f"examine every line again, delete {self._file.path}"
        )
        self._saved_lines = lines
        return lines

    def extend(self, piece: bytes, lines: int) -> None:
        """Add an accepted piece, with which the text has so many lines."""
        self._digest.update(piece)
        self._bytes += len(piece)
        # A last line without its line feed may yet be continued, and would then be another line.
        is_due = now() - self._last_saving >= _SECONDS_BETWEEN_SAVINGS and piece.endswith(b"\n")
        if is_due and self._file and lines > self._saved_lines:
            self._file.write(lambda: [f"accepted {lines} {self._bytes} {self.sha256}"])
            self._last_saving = now()

    def forget(self) -> None:
        """Delete the checkpoint, once there is a verdict."""
        if self._file:
            self._file.remove()


def _parse(lines: list[list[str]]) -> tuple[int, int, str]:
    try:
        [[_, line_count, length, digest]] = lines
        return int(line_count), int(length), digest
    except ValueError:
        raise FormatError("it is damaged: it does not say how much was accepted") from None
