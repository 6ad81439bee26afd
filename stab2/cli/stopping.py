"""Stopping a computation at once, at Ctrl-C or when its time is up.

`time_limit` interrupts the main thread by a signal. `in_child_process` is for work that answers no
signal: it runs in a child, and the main thread, which only waits, kills that child.
"""

from __future__ import annotations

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
from functools import partial
from math import inf
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar

from stab2.cli.output import note, progress_line
from stab2.errors import InputError, Stab2Error
from stab2.runtime.arguments import SAVING, Reporter
from stab2.runtime.signals import TERMINATIONS, WAKE_SECONDS, in_main_thread, signals_deferred

# Every command imports this module. So what only a child needs is imported when one starts.
if TYPE_CHECKING:
    from stab2.runtime.child_process import ChildProcess, ParentConnection

Result = TypeVar("Result")

# A longer time limit counts as none, since the operating system's timers could overflow.
_LONGEST_SECONDS = 10**6
# Python ignores an exception that is raised in a finaliser. So an expired timer repeats its signal,
# with this many seconds in between.
_REMINDER_SECONDS = 1.0
# The signal of the timer. Windows has no alarm signal.
_TIMER_SIGNAL = getattr(signal, "SIGALRM", signal.SIGTERM)
# The signal by which the parent asks its child to stop. Windows has none that is free.
_STOP_SIGNAL = getattr(signal, "SIGUSR1", None)
# A child that was asked to stop is killed after this many seconds, unless it says that it is
# saving.
_SECONDS_TO_ANSWER = 1.0


class _Expired(KeyboardInterrupt):
    """The time is up. Whatever cleans up after Ctrl-C does so now too."""


@contextmanager
def time_limit(seconds: float | None, when: str = "", draft: Path | None = None) -> Iterator[None]:
    """Raise a `Stab2Error` in the main thread once the block has run for ``seconds``.

    With ``when``, the error names the phase of the work in place of the seconds. ``draft`` is the
    file in which the block may begin a certificate. If it exists, the error says that it is kept.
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
        outcome = "nothing was written"
        if draft is not None and os.path.isfile(draft):  # noqa: PTH113 (a long name is no error)
            outcome = f"the unfinished proof is kept in {draft}, and the same command continues it"
        raise Stab2Error(f"the time limit {ending}; {outcome}") from None


def _start_timer(seconds: float, stack: ExitStack) -> None:
    """Have `_Expired` raised after so many seconds, unless the stack is closed before."""

    def expire(*_: object) -> None:
        raise _Expired

    previous_handler = signal.signal(_TIMER_SIGNAL, expire)
    stack.callback(signal.signal, _TIMER_SIGNAL, previous_handler)
    if hasattr(signal, "setitimer"):
        stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
        signal.setitimer(signal.ITIMER_REAL, seconds, _REMINDER_SECONDS)
    else:
        timer = threading.Timer(seconds, _thread.interrupt_main, [_TIMER_SIGNAL])
        stack.callback(timer.cancel)
        timer.start()


class _Message(NamedTuple):
    """What the child tells its parent. "ended" is added by the parent, when the pipe closes."""

    kind: Literal["progress", "warning", "result", "error", "ended"]
    content: Any = None


def in_child_process(
    work: Callable[[Reporter], Result], *, can_fork: bool = sys.platform == "linux"
) -> Result:
    """Return ``work(progress)``, computed in a process that can be killed, and show its progress.

    This is needed because one call into FLINT or cddlib can take minutes, and answers no signal
    meanwhile. If the platform cannot fork safely, the child is a new Python process. So ``work``
    must be something that can be pickled.
    """
    from stab2.runtime.child_process import ChildProcess

    start_child = ChildProcess.fork if can_fork else _spawn_with_signals_blocked
    with ExitStack() as stack:
        # The hooks that Python runs around a fork would swallow the exception of a signal.
        with signals_deferred(_TIMER_SIGNAL):
            child = start_child(partial(_work_in_child, work))
            stack.callback(child.close)
        # A thread does the reading, since a child that freezes within a message would block it.
        inbox: SimpleQueue[_Message] = SimpleQueue()
        threading.Thread(target=_read_messages, args=(child, inbox), daemon=True).start()
        show_progress = stack.enter_context(progress_line())
        try:
            last_message = _wait_for_outcome(inbox, show_progress)
        except KeyboardInterrupt:
            _let_child_save(child, inbox)
            raise
    if last_message.kind == "error":
        raise last_message.content
    if last_message.kind == "ended":
        raise Stab2Error("the computation was ended, perhaps for lack of memory")
    return last_message.content


def _spawn_with_signals_blocked(main: Callable[[ParentConnection], object]) -> ChildProcess:
    """Spawn a child that no signal to the whole process group disturbs while it loads its modules.

    Otherwise a Ctrl-C during that time would show the child's traceback.
    """
    from stab2.runtime.child_process import ChildProcess

    if not hasattr(signal, "pthread_sigmask"):  # On Windows the child gets its own process group.
        return ChildProcess.spawn(main)
    previous_mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, *TERMINATIONS])
    try:
        return ChildProcess.spawn(main)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous_mask)


def _read_messages(child: ChildProcess, inbox: SimpleQueue[_Message]) -> None:
    """Put each message of the child in the inbox, and finally one that says it has ended."""
    import pickle

    from stab2.runtime.child_process import ProcessEndedError

    try:
        with suppress(ProcessEndedError, MemoryError):
            while True:
                inbox.put(pickle.loads(child.receive()))
    finally:
        inbox.put(_Message("ended"))


def _next_message(inbox: SimpleQueue[_Message]) -> _Message | None:
    """Return the next message, or None if there is none after a short wait."""
    try:
        return inbox.get(timeout=WAKE_SECONDS)
    except Empty:
        return None


def _wait_for_outcome(inbox: SimpleQueue[_Message], show_progress: Reporter) -> _Message:
    """Pass on the child's progress and warnings, and return its first message of another kind."""
    while True:
        message = _next_message(inbox)
        if message is None:
            continue
        if message.kind == "progress":
            show_progress(message.content)
        elif message.kind == "warning":
            warnings.warn(message.content, stacklevel=1)
        else:
            return message


def _let_child_save(child: ChildProcess, inbox: SimpleQueue[_Message]) -> None:
    """Ask the child to stop, and wait for its end if it says at once that it is saving its work."""
    if _STOP_SIGNAL is None:
        return
    child.send_signal(_STOP_SIGNAL)
    # This is no `Deadline`, since the child answers in real time even if a test has set the clock.
    give_up_at = time.monotonic() + _SECONDS_TO_ANSWER
    while time.monotonic() < give_up_at and child.is_running():
        with suppress(_Expired):  # An expired timer repeats its signal.
            if _next_message(inbox) == _Message("progress", SAVING):
                give_up_at = inf
                note(SAVING)


def _work_in_child(work: Callable[[Reporter], Any], parent: ParentConnection) -> None:
    """Do the work, send its result or its error to the parent, and end this process."""
    # Signals to the whole process group are for the parent to act on.
    for number in (signal.SIGINT, *TERMINATIONS):
        signal.signal(number, signal.SIG_IGN)
    outbox = _Outbox(parent)
    warnings.showwarning = outbox.show_warning
    try:
        if _STOP_SIGNAL is not None:
            # To the work, the parent's request looks like Ctrl-C.
            signal.signal(_STOP_SIGNAL, signal.default_int_handler)
        try:
            result = work(outbox.show_progress)
            outbox.send(_Message("result", result))
        except Exception as error:
            error.add_note(traceback.format_exc())
            outbox.send(_Message("error", error))
    finally:
        os._exit(0)  # Tasks that are still running would hold up an ordinary exit.


class _Outbox:
    """Sends the child's messages to its parent."""

    def __init__(self, parent: ParentConnection) -> None:
        self._parent = parent
        self._last_progress_time = -inf

    def send(self, message: _Message) -> None:
        """Send a message whole. A request to stop has to wait until it is sent."""
        import pickle

        stop_signals = [] if _STOP_SIGNAL is None else [_STOP_SIGNAL]
        with signals_deferred(*stop_signals):
            self._parent.send(pickle.dumps(message))

    def show_progress(self, text: str) -> None:
        """Send a line of progress, unless one was sent a moment ago. `SAVING` is always sent."""
        if text == SAVING or time.monotonic() - self._last_progress_time > WAKE_SECONDS:
            self._last_progress_time = time.monotonic()
            self.send(_Message("progress", text))

    def show_warning(self, message: Warning | str, *_: object, **__: object) -> None:
        """Stand in for `warnings.showwarning`, so that the parent issues the warning."""
        self.send(_Message("warning", message))
