"""When to save a long computation again, so that saving takes only a small share of its time."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from stab2.runtime.deadline import TimeSource


@dataclass(frozen=True)
class SaveSettings:
    """How long a computation works between two saves."""

    #: Seconds before the first save.
    first_pause: float = 0.0
    #: Seconds between later saves. A shorter first pause doubles with each save until it is this,
    #: so a first pause of 0 stays 0.
    usual_pause: float = 0.0
    #: A pause lasts at least this many times as long as the last save took, so that large states
    #: are saved less often.
    work_per_save: float = 20.0


class SaveTimer:
    """Times each save, and tells when the next one is due.

    Attributes
    ----------
    cost : float
        The seconds that the last save took.

    Examples
    --------
    >>> timer = SaveTimer(SaveSettings(first_pause=60, usual_pause=600))
    >>> timer.is_due(), timer.pause
    (False, 60)
    """

    def __init__(self, settings: SaveSettings, read_time: TimeSource = time.monotonic) -> None:
        self._settings = settings
        self._read_time = read_time
        self._least_pause = settings.first_pause
        self._last_save = read_time()
        self.cost = 0.0

    @property
    def pause(self) -> float:
        """The seconds from the last save to the next."""
        return max(self._least_pause, self._settings.work_per_save * self.cost)

    def is_due(self, least_pause: float = 0.0) -> bool:
        """Tell whether the `pause` is over, if it lasts at least ``least_pause`` seconds."""
        return self._read_time() - self._last_save >= max(self.pause, least_pause)

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Time the block as a save. The next pause begins at its end, even if it fails."""
        start = self._read_time()
        try:
            yield
        finally:
            self._last_save = self._read_time()
            self.cost = self._last_save - start
            self._least_pause = min(2 * self._least_pause, self._settings.usual_pause)
