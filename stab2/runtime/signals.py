"""The signals that end a command. All of them act as Ctrl-C does."""

import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from math import inf

# Batch systems end a job with the first, and a closed terminal with the second.
TERMINATIONS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
# One ending often arrives twice, for the process and for its group, and must not stop the saving.
_ECHO_SECONDS = 5


@contextmanager
def termination_as_ctrl_c() -> Iterator[None]:
    """Raise KeyboardInterrupt on SIGTERM and SIGHUP, unless they are ignored, as under nohup."""
    last = -inf

    def interrupt(*_: object) -> None:
        nonlocal last
        if time.monotonic() - last > _ECHO_SECONDS:
            last = time.monotonic()
            raise KeyboardInterrupt

    with _handled([n for n in TERMINATIONS if signal.getsignal(n) == signal.SIG_DFL], interrupt):
        yield


@contextmanager
def signals_deferred(*others: int) -> Iterator[None]:
    """Hold back the signals that end a command, and the ``others``, until the block is over."""
    arrived: list[int] = []
    with _handled({signal.SIGINT, *TERMINATIONS, *others}, lambda n, _: arrived.append(n)):
        yield
    for number in arrived:
        signal.raise_signal(number)


@contextmanager
def _handled(numbers: Iterable[int], handler: Callable[[int, object], None]) -> Iterator[None]:
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in numbers:
                stack.callback(signal.signal, number, signal.signal(number, handler))
        yield
