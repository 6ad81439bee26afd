"""Stopping a command after a time, in the way that Ctrl-C does."""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from stab2.errors import InputError, Stab2Error

# The operating system's timers overflow beyond a few years.
_LONGEST_SECONDS = 10**6


class _Expired(KeyboardInterrupt):
    """The time is up. Whatever cleans up after Ctrl-C does so now too."""


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Raise a `Stab2Error` in the main thread once the block has run for ``seconds``."""
    if seconds is not None and not seconds > 0:
        raise InputError(f"--time-limit must be a positive number of seconds, not {seconds:g}")
    try:
        with ExitStack() as stack:
            if seconds is not None and seconds <= _LONGEST_SECONDS:
                _start_timer(seconds, stack)
            yield
    except _Expired:
        raise Stab2Error(f"the time limit of {seconds:g} s ran out; nothing was written") from None


def _start_timer(seconds: float, stack: ExitStack) -> None:
    def expire(*_: object) -> None:
        raise _Expired

    if hasattr(signal, "setitimer"):
        stack.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, expire))
        stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
        signal.setitimer(signal.ITIMER_REAL, seconds)
    else:  # Windows has no alarm signal.
        stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, expire))
        timer = threading.Timer(seconds, _thread.interrupt_main, [signal.SIGTERM])
        stack.callback(timer.cancel)
        timer.start()
