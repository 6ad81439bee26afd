"""The moment at which some work has to stop, and the source of time that decides it."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf

#: A function that returns the time in seconds from an arbitrary start.
TimeSource = Callable[[], float]

_time_source: TimeSource = time.monotonic


def now() -> float:
    """Return the time in seconds from an arbitrary start. Every time limit is measured with it."""
    return _time_source()


@contextmanager
def using_time_source(source: TimeSource) -> Iterator[None]:
    """Measure every time limit in this process with another clock, within the block.

    In this way a test can end a time limit where it chooses, on a machine of any speed.
    """
    global _time_source
    previous = _time_source
    _time_source = source
    try:
        yield
    finally:
        _time_source = previous


@dataclass(frozen=True, order=True)
class Deadline:
    """A value of `now` at which work has to stop. Of two deadlines, `min` gives the earlier.

    Another process may count time from another start, so it is sent the seconds `remaining`.

    Examples
    --------
    >>> Deadline.after(60).has_passed(), Deadline.after(None) == NEVER
    (False, True)
    """

    time: float

    @classmethod
    def after(cls, seconds: float | None) -> Deadline:
        """Return the deadline that lies this many seconds from now. None stands for no limit."""
        if seconds is None:
            return NEVER
        return cls(now() + seconds)

    def remaining(self) -> float:
        """Return the seconds left. They are negative once the deadline has passed."""
        return self.time - now()

    def has_passed(self) -> bool:
        """Tell whether the work has to stop."""
        return self.remaining() <= 0

    def halfway(self) -> Deadline:
        """Return the deadline at which half of the remaining time is gone."""
        return Deadline((now() + self.time) / 2)


NEVER = Deadline(inf)
