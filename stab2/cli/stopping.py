"""Stopping a computation at once, at Ctrl-C or when its time is up."""

import _thread
import os
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from math import inf
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from stab2.cli.output import note, progress_line
from stab2.errors import InputError, Stab2Error
from stab2.runtime.arguments import SAVING, Reporter
from stab2.runtime.signals import TERMINATIONS, WAKE_SECONDS, in_main_thread, signals_deferred

Result = TypeVar("Result")
Message = tuple[str, Any]  # its kind and its content

# The operating system's timers overflow beyond a few years.
_LONGEST_SECONDS = 10**6
# Python ignores an exception that lands in a finaliser, so an expired timer keeps ringing.
_REMINDER_SECONDS = 1.0
# Windows has no alarm signal.
_TIMER_SIGNAL = getattr(signal, "SIGALRM", signal.SIGTERM)
_STOP_SIGNAL, _SECONDS_TO_ANSWER = getattr(signal, "SIGUSR1", None), 1.0


class _Expired(KeyboardInterrupt):
    """The time is up. Whatever cleans up after Ctrl-C does so now too."""


@contextmanager
def time_limit(seconds: float | None, when: str = "") -> Iterator[None]:
    """Raise a `Stab2Error` in the main thread once the block has run for ``seconds``.

    With ``when``, the error names the phase of the work in place of the seconds.
    """
    if seconds is not None and not seconds > 0:
        raise InputError(f"--time-limit must be a positive number of seconds, not {seconds:g}")
    try:
        with ExitStack() as stack:
            if seconds is not None and seconds <= _LONGEST_SECONDS and in_main_thread():
                _start_timer(seconds, stack)
            yield
    except _Expired:
        ending = f"ran out {when}" if when else f"of {seconds:g} s ran out"
        raise Stab2Error(f"the time limit {ending}; nothing was written") from None


def in_child_process(work: Callable[[Reporter], Result]) -> Result:
    """Return ``work(progress)``, with its progress shown, from a process that can be ended.

    One call into FLINT or cddlib can take minutes, and answers no signal meanwhile.
    """
    import multiprocessing

    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_serve, args=(work, sender), daemon=True)
    with ExitStack() as stack:
        # The hooks around a fork would swallow the exception of a signal.
        with signals_deferred(_TIMER_SIGNAL):
            child.start()
            stack.callback(child.join)
            stack.callback(child.kill)
        sender.close()
        # A thread does the reading, since a child that freezes within a message would block it.
        messages: SimpleQueue[Message] = SimpleQueue()
        threading.Thread(target=_relay, args=(receiver, messages), daemon=True).start()
        progress = stack.enter_context(progress_line())
        while True:
            try:
                kind, value = _next_message(messages)
                if kind == "progress":
                    progress(value)
            except KeyboardInterrupt:
                _let_save(child, messages)
                raise
            if kind == "end":
                raise Stab2Error("the computation was ended, perhaps for lack of memory")
            if kind == "result":
                return value
            if kind == "error":
                raise value
            if kind == "warning":
                warnings.warn(value, stacklevel=1)


def _relay(receiver: Any, messages: SimpleQueue[Message]) -> None:
    try:
        with receiver, suppress(EOFError, OSError, MemoryError):
            while True:
                messages.put(receiver.recv())
    finally:
        messages.put(("end", None))


def _next_message(messages: SimpleQueue[Message]) -> Message:
    try:
        return messages.get(timeout=WAKE_SECONDS)
    except Empty:
        return "silence", None


def _let_save(child: Any, messages: SimpleQueue[Message]) -> None:
    """Ask the child to stop, and wait if it says at once that it is saving its work."""
    if _STOP_SIGNAL is None:
        return
    os.kill(child.pid, _STOP_SIGNAL)
    deadline = time.monotonic() + _SECONDS_TO_ANSWER
    while time.monotonic() < deadline and _is_at_work(child.pid):
        with suppress(_Expired):
            if _next_message(messages) == ("progress", SAVING):
                deadline = inf
                note(SAVING)


def _is_at_work(pid: int) -> bool:
    """Tell whether a child has neither ended nor been frozen."""
    import psutil

    try:
        return psutil.Process(pid).status() not in (psutil.STATUS_ZOMBIE, psutil.STATUS_STOPPED)
    except psutil.NoSuchProcess:
        return False


def _leave_with_parent() -> None:
    from multiprocessing import parent_process

    parent: Any = parent_process()
    parent.join()
    os._exit(1)


def _serve(work: Callable[[Reporter], Any], sender: Any) -> None:
    # Signals to the whole group are for the parent to act on.
    for number in (signal.SIGINT, *TERMINATIONS):
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_leave_with_parent, daemon=True).start()

    last = -inf

    def send(kind: str, value: object) -> None:
        with signals_deferred(*filter(None, [_STOP_SIGNAL])):
            sender.send((kind, value))

    def report(message: str) -> None:
        nonlocal last
        if message == SAVING or time.monotonic() - last > WAKE_SECONDS:
            last = time.monotonic()
            send("progress", message)

    warnings.showwarning = lambda message, *_, **__: send("warning", message)
    try:
        if _STOP_SIGNAL:
            signal.signal(_STOP_SIGNAL, signal.default_int_handler)
        try:
            send("result", work(report))
        except Exception as error:
            error.add_note(traceback.format_exc())
            send("error", error)
    finally:
        os._exit(0)  # Tasks that are still running would hold up an ordinary exit.


def _start_timer(seconds: float, stack: ExitStack) -> None:
    def expire(*_: object) -> None:
        raise _Expired

    stack.callback(signal.signal, _TIMER_SIGNAL, signal.signal(_TIMER_SIGNAL, expire))
    if hasattr(signal, "setitimer"):
        stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
        signal.setitimer(signal.ITIMER_REAL, seconds, _REMINDER_SECONDS)
    else:
        timer = threading.Timer(seconds, _thread.interrupt_main, [_TIMER_SIGNAL])
        stack.callback(timer.cancel)
        timer.start()
