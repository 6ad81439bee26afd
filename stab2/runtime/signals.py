"""The signals that end a command. All of them act as Ctrl-C does."""

import atexit
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from math import inf
from typing import TypeVar

T = TypeVar("T")

# Batch systems end a job with the first, and a closed terminal with the second.
TERMINATIONS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
# One ending often arrives twice, for the process and for its group, and must not stop the saving.
_ECHO_SECONDS = 5
# On Windows no signal ends a wait, so a long wait is made of short ones.
WAKE_SECONDS = 0.1
_PAUSE = 0.002  # seconds


def in_main_thread() -> bool:
    """Tell whether this is the main thread, the only one in which Python handles signals."""
    return threading.current_thread() is threading.main_thread()


@contextmanager
def termination_as_ctrl_c() -> Iterator[None]:
    """Raise KeyboardInterrupt on SIGTERM and SIGHUP, unless they are ignored, as under nohup.

    The block is meant to be a whole command. If one of these signals has arrived, the process is
    about to exit, and the handler stays in place after the block. Otherwise the signal's echo could
    kill the process on its way out, and cost its buffered output and its exit status.
    """
    if not in_main_thread():
        yield
        return
    numbers = [number for number in TERMINATIONS if signal.getsignal(number) == signal.SIG_DFL]
    last_arrival = -inf

    def interrupt(*_: object) -> None:
        nonlocal last_arrival
        if time.monotonic() - last_arrival > _ECHO_SECONDS:
            last_arrival = time.monotonic()
            raise KeyboardInterrupt

    try:
        for number in numbers:
            signal.signal(number, interrupt)
        yield
    finally:
        for number in numbers:
            if last_arrival == -inf:
                signal.signal(number, signal.SIG_DFL)
            else:
                # Python removes its handlers while it exits, but an ignored signal stays ignored.
                atexit.register(signal.signal, number, signal.SIG_IGN)


@contextmanager
def signals_deferred(*others: int) -> Iterator[None]:
    """Hold back the signals that end a command, and the ``others``, until the block is over."""
    arrived: list[int] = []
    # A handler that was not installed from Python could not be put back, and so it stays.
    numbers = {n for n in (signal.SIGINT, *TERMINATIONS, *others) if callable(signal.getsignal(n))}
    with _handled(numbers, lambda n, _: arrived.append(n)):
        yield
    for number in arrived:
        signal.raise_signal(number)


def heeding_ctrl_c(work: Callable[[], T]) -> T:
    """Call a library that takes SIGINT for itself and can forget it, as SCS does in its setup.

    The work gets another thread. This one waits for the signal, and so has it before any handler.
    """
    is_handled = callable(signal.getsignal(signal.SIGINT))
    if not (in_main_thread() and is_handled and hasattr(signal, "sigwait")):  # Windows has none.
        return work()
    main_thread = threading.get_ident()
    is_over = threading.Event()

    def work_and_wake() -> T:
        try:
            return work()
        finally:
            # macOS cannot wait for a signal with a timeout, so the end of the work sends one too.
            is_over.set()
            signal.pthread_kill(main_thread, signal.SIGINT)

    arrived: list[int] = []
    with _handled([signal.SIGINT], lambda n, _: arrived.append(n)), ThreadPoolExecutor(1) as thread:
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            job = thread.submit(work_and_wake)
            signal.sigwait([signal.SIGINT])
            is_pressed = not is_over.is_set()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        while is_pressed and not job.done():
            signal.raise_signal(signal.SIGINT)  # until the library listens
            wait([job], _PAUSE)
    if is_pressed or arrived:
        signal.raise_signal(signal.SIGINT)
    return job.result()


@contextmanager
def _handled(numbers: Iterable[int], handler: Callable[[int, object], None]) -> Iterator[None]:
    with ExitStack() as stack:
        if in_main_thread():
            for number in numbers:
                stack.callback(signal.signal, number, signal.signal(number, handler))
        yield
