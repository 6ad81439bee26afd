"""The signals that end a command. All of them act as Ctrl-C does."""

import atexit
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

Result = TypeVar("Result")

#: Batch systems end a job with SIGTERM, and a terminal that is closed sends SIGHUP.
TERMINATIONS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
#: On Windows no signal ends a wait. So a long wait is made of short ones, of this many seconds.
WAKE_SECONDS = 0.1

# A signal often arrives twice, since `timeout` and batch systems send it to the process and then to
# its group. This *echo* must not stop the saving that the first signal began. A termination that
# comes within this many seconds after another counts as an echo.
_TERMINATION_ECHO_SECONDS = 5
# For SIGINT the time is short, since people press Ctrl-C again when they do not want to wait.
_CTRL_C_ECHO_SECONDS = 0.5
# `heeding_ctrl_c` repeats SIGINT after this many seconds, until the library has stopped.
_REPEAT_SECONDS = 0.002


def in_main_thread() -> bool:
    """Tell whether this is the main thread, the only one in which Python handles signals."""
    return threading.current_thread() is threading.main_thread()


@contextmanager
def termination_as_ctrl_c() -> Iterator[None]:
    """Raise KeyboardInterrupt on SIGTERM and SIGHUP too, and ignore the echo of any of the three.

    The block is meant to be a whole command. A signal that has a handler of the user's, or that is
    ignored as under nohup, is left alone.
    """
    with (
        _interrupting([signal.SIGINT], signal.default_int_handler, _CTRL_C_ECHO_SECONDS),
        _interrupting(TERMINATIONS, signal.SIG_DFL, _TERMINATION_ECHO_SECONDS),
    ):
        yield


@contextmanager
def _interrupting(signals: Iterable[int], default: Any, echo_seconds: float) -> Iterator[None]:
    """Raise KeyboardInterrupt on those signals that have their ``default`` handler.

    If one has arrived, the process is about to exit, and the handler stays after the block.
    Otherwise the echo could kill the process on its way out, and cost its output and exit status.
    """
    if not in_main_thread():
        yield
        return
    numbers = [number for number in signals if signal.getsignal(number) == default]
    last_arrival: float | None = None

    def interrupt(*_: object) -> None:
        nonlocal last_arrival
        # An echo comes in real time, even if a test has set the clock of time limits.
        if last_arrival is None or time.monotonic() - last_arrival > echo_seconds:
            last_arrival = time.monotonic()
            raise KeyboardInterrupt

    try:
        for number in numbers:
            signal.signal(number, interrupt)
        yield
    finally:
        for number in numbers:
            if last_arrival is None:
                signal.signal(number, default)
            else:
                # Python removes its handlers while it exits, but an ignored signal stays ignored.
                atexit.register(signal.signal, number, signal.SIG_IGN)


@contextmanager
def signals_deferred(*others: int) -> Iterator[None]:
    """Hold back the signals that end a command, and the ``others``, until the block is over."""
    # A handler that was not installed from Python could not be put back, and so it stays.
    candidates = (signal.SIGINT, *TERMINATIONS, *others)
    numbers = {number for number in candidates if callable(signal.getsignal(number))}
    with _recording(numbers) as arrived:
        yield
    for number in arrived:
        signal.raise_signal(number)


def heeding_ctrl_c(work: Callable[[], Result]) -> Result:
    """Call a library that installs its own handler for SIGINT, and can lose the signal.

    SCS does that during its setup. So the work runs in another thread, while this thread waits for
    SIGINT with `signal.sigwait`, and thereby gets the signal before any handler does.
    """
    has_python_handler = callable(signal.getsignal(signal.SIGINT))
    can_wait = hasattr(signal, "sigwait")  # Windows cannot.
    if not (in_main_thread() and has_python_handler and can_wait):
        return work()
    main_thread = threading.get_ident()
    work_has_ended = threading.Event()

    def work_and_wake() -> Result:
        try:
            return work()
        finally:
            # macOS cannot wait for a signal with a timeout, so the end of the work sends one too.
            work_has_ended.set()
            signal.pthread_kill(main_thread, signal.SIGINT)

    with _recording([signal.SIGINT]) as arrived, ThreadPoolExecutor(1) as thread:
        previous_mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            job = thread.submit(work_and_wake)
            signal.sigwait([signal.SIGINT])
            was_ctrl_c = not work_has_ended.is_set()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, previous_mask)
        # The signal is repeated until the library has reached a phase in which it acts on it.
        while was_ctrl_c and not job.done():
            signal.raise_signal(signal.SIGINT)
            wait([job], _REPEAT_SECONDS)
    if was_ctrl_c or arrived:
        signal.raise_signal(signal.SIGINT)  # Now the caller's own handler gets it.
    return job.result()


@contextmanager
def _recording(numbers: Iterable[int]) -> Iterator[list[int]]:
    """Within the block, only add these signals to the list that is yielded, when they arrive."""
    arrived: list[int] = []

    def record(number: int, _frame: object) -> None:
        arrived.append(number)

    with ExitStack() as stack:
        if in_main_thread():
            for number in numbers:
                previous_handler = signal.signal(number, record)
                stack.callback(signal.signal, number, previous_handler)
        yield arrived
