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
from stab2.runtime.save_timer import SaveSettings, SaveTimer

# The heading of a checkpoint's file.
_KIND = "stab2-check"
_VERSION = 1

# A check of under five seconds is not worth resuming. A checkpoint has only one line, so the pause
# need not depend on how long a save takes.
_EVERY_FIVE_SECONDS = SaveSettings(first_pause=5, usual_pause=5, work_per_save=0)


class AcceptedText:
    """The beginning of a certificate that a check has accepted.

    If the certificate has a file ``name``, then the length and the digest of this beginning are
    saved from time to time in the user's cache folder.
    """

    def __init__(self, name: str | None, settings: SaveSettings = _EVERY_FIVE_SECONDS) -> None:
        self._digest = hashlib.sha256()
        self._bytes = 0
        self._resumed_lines = 0
        self._timer = SaveTimer(settings, read_time=now)
        self._checkpoint = None
        if name is not None:
            path_digest = hashlib.sha256(bytes(Path(name).resolve())).hexdigest()
            self._checkpoint = CheckpointFile(f"check-{path_digest[:32]}.txt", _KIND, _VERSION)

    @property
    def sha256(self) -> str:
        """The digest of the text so far."""
        return self._digest.hexdigest()

    def earlier_lines(self, pieces: Iterable[bytes]) -> int:
        """Return how many lines of a text an earlier check has accepted."""
        if self._checkpoint is None:
            return 0
        saved = self._checkpoint.read(_parse_checkpoint)
        if saved is None:
            return 0
        lines, length, digest = saved
        if _digest_of_beginning(pieces, length) != digest:
            return 0
        warn_caller(
            f"the check resumes after line {lines:,}, as far as an earlier one had come; to "
            f"examine every line again, delete {self._checkpoint.path}"
        )
        self._resumed_lines = lines
        return lines

    def extend(self, piece: bytes, lines: int) -> None:
        """Add an accepted piece, and save if that is due. ``lines`` counts all lines so far."""
        self._digest.update(piece)
        self._bytes += len(piece)
        if self._checkpoint is None or lines <= self._resumed_lines:
            return
        # A last line without its line feed may yet be continued, and would then be another line.
        if piece.endswith(b"\n") and self._timer.is_due():
            with self._timer.saving():
                self._checkpoint.write(lambda: [f"accepted {lines} {self._bytes} {self.sha256}"])

    def forget(self) -> None:
        """Delete the checkpoint, once there is a verdict."""
        if self._checkpoint is not None:
            self._checkpoint.remove()


def _digest_of_beginning(pieces: Iterable[bytes], length: int) -> str:
    """Return the digest of the first ``length`` bytes of a text."""
    digest = hashlib.sha256()
    remaining = length
    for piece in pieces:
        digest.update(piece[:remaining])
        remaining -= len(piece)
        if remaining <= 0:
            break
    return digest.hexdigest()


def _parse_checkpoint(lines: list[list[str]]) -> tuple[int, int, str]:
    """Return the three values in the single line "accepted LINES BYTES SHA256"."""
    try:
        [[_, line_count, length, digest]] = lines
        return int(line_count), int(length), digest
    except ValueError:
        raise FormatError("it is damaged: it does not say how much was accepted") from None
