"""A child process that exchanges messages with its parent, and can be killed at any moment.

Work goes to a child when it may run for minutes inside a library that answers no signal. The child
leaves as soon as its parent does, so that even ``kill -9`` leaves no process behind.

`multiprocessing` is not used. It would import the user's script in each child, and it does not work
within the workers of joblib or of a `multiprocessing.Pool`.
"""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from typing import IO, NoReturn

# The first argument names the modules to load, and the others are the parent's module path.
_CHILD_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    f"from {__name__} import run_spawned_child; run_spawned_child(sys.argv[1])"
)


class ProcessEndedError(Exception):
    """The process at the other end of the pipes has ended, or has been killed."""


class ChildProcess:
    """The parent's handle on a child, which `spawn` or `fork` starts.

    The child calls a function with its `ParentConnection`, and ends when that function returns.
    Messages in both directions are bytes. `send` and `receive` block while the child is frozen, so
    a parent that has to stay responsive calls them in another thread. `kill` ends such a wait.

    Examples
    --------
    >>> from operator import methodcaller
    >>> child = ChildProcess.spawn(methodcaller("send", b"hello"))
    >>> child.receive()
    b'hello'
    >>> child.close()
    """

    def __init__(
        self,
        process: subprocess.Popen[bytes] | _ForkedProcess,
        to_child: IO[bytes],
        from_child: IO[bytes],
    ) -> None:
        self._process = process
        self._to_child = to_child
        self._from_child = from_child

    @classmethod
    def spawn(
        cls,
        main: Callable[[ParentConnection], object],
        preload: Sequence[str] = (),
        is_quiet: bool = False,
    ) -> ChildProcess:
        """Start a new Python process, which inherits the signal mask of the calling thread.

        Parameters
        ----------
        main : callable
            What the child runs. It is pickled.
        preload : sequence of str
            Modules that the child imports first.
        is_quiet : bool
            Whether to discard what the child writes to standard error.
        """
        pickled_main = pickle.dumps(main)
        module_path = [entry for entry in sys.path if isinstance(entry, str)]
        process = subprocess.Popen(
            [sys.executable, "-c", _CHILD_PROGRAM, " ".join(preload), *module_path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if is_quiet else None,
            # This keeps Ctrl-C from the child on Windows.
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert process.stdin is not None
        assert process.stdout is not None
        child = cls(process, to_child=process.stdin, from_child=process.stdout)
        # If the child has died already, the caller learns that from its own first message.
        with suppress(ProcessEndedError):
            child.send(pickled_main)
        return child

    @classmethod
    def fork(cls, main: Callable[[ParentConnection], object]) -> ChildProcess:
        """Start a copy of this process, which has nothing to load and needs nothing pickled.

        Only Linux does this safely, and only in a process whose threads are all stab2's own.
        """
        child_reads, parent_writes = os.pipe()
        parent_reads, child_writes = os.pipe()
        try:
            pid = os.fork()
        except OSError:
            for descriptor in (child_reads, parent_writes, parent_reads, child_writes):
                os.close(descriptor)
            raise
        if pid == 0:
            try:
                os.close(parent_writes)
                os.close(parent_reads)
                main(ParentConnection(child_reads, child_writes))
            finally:
                os._exit(0)  # The copy must never return into the parent's code.
        os.close(child_reads)
        os.close(child_writes)
        return cls(
            _ForkedProcess(pid),
            to_child=os.fdopen(parent_writes, "wb"),
            from_child=os.fdopen(parent_reads, "rb"),
        )

    def send(self, message: bytes) -> None:
        """Send a message to the child, or raise `ProcessEndedError`."""
        _write_message(self._to_child, message)

    def receive(self) -> bytes:
        """Wait for the child's next message, or raise `ProcessEndedError` if none will come."""
        return _read_message(self._from_child)

    def send_signal(self, number: int) -> None:
        """Send a signal to the child, if it still exists."""
        self._process.send_signal(number)

    def is_running(self) -> bool:
        """Tell whether the child has neither ended nor been frozen."""
        import psutil

        try:
            status = psutil.Process(self._process.pid).status()
        except psutil.NoSuchProcess:
            return False
        return status not in (psutil.STATUS_ZOMBIE, psutil.STATUS_STOPPED)

    def kill(self) -> None:
        """Kill the child without waiting for its end. Any thread may call this."""
        self._process.kill()

    def close(self) -> None:
        """Kill the child, wait for its end, and close the pipes."""
        self.kill()
        self._process.wait()
        self._from_child.close()
        with suppress(OSError):  # Closing fails if a message was sent only in part.
            self._to_child.close()


class ParentConnection:
    """The child's end of the pipes. Once it exists, the child leaves when its parent does."""

    def __init__(self, read_descriptor: int, write_descriptor: int) -> None:
        self._from_parent = os.fdopen(read_descriptor, "rb")
        self._to_parent = os.fdopen(write_descriptor, "wb")
        self._inbox: SimpleQueue[bytes] = SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, message: bytes) -> None:
        """Send a message to the parent, or raise `ProcessEndedError`."""
        _write_message(self._to_parent, message)

    def receive(self) -> bytes:
        """Wait for the parent's next message."""
        return self._inbox.get()

    def _listen(self) -> NoReturn:
        """Collect the parent's messages, and end this process when the parent's pipe closes."""
        with suppress(ProcessEndedError):
            while True:
                self._inbox.put(_read_message(self._from_parent))
        os._exit(0)


def run_spawned_child(preload: str) -> NoReturn:
    """Be the child of `ChildProcess.spawn`. ``preload`` holds module names, parted by blanks."""
    # The pipes move from standard input and output to other descriptors. What a library prints must
    # not reach them, and on Windows loading a library hangs while a thread reads standard input.
    nowhere = os.open(os.devnull, os.O_RDWR)
    read_descriptor = os.dup(0)
    write_descriptor = os.dup(1)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    for module in preload.split():
        import_module(module)
    parent = ParentConnection(read_descriptor, write_descriptor)
    main = pickle.loads(parent.receive())
    with suppress(ProcessEndedError):
        main(parent)
    os._exit(0)


class _ForkedProcess:
    """Gives a forked process those methods of `subprocess.Popen` that `ChildProcess` uses."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        # After `wait`, the operating system may give the same id to another process.
        self._owns_pid = True

    def send_signal(self, number: int) -> None:
        if self._owns_pid:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)

    def wait(self) -> None:
        if self._owns_pid:
            self._owns_pid = False
            with suppress(ChildProcessError):  # This happens if SIGCHLD is ignored.
                os.waitpid(self.pid, 0)


def _write_message(pipe: IO[bytes], message: bytes) -> None:
    # Pickling the bytes marks where they end. So a message that cannot be used spoils no other.
    try:
        pickle.dump(message, pipe)
        pipe.flush()
    except OSError:
        raise ProcessEndedError from None


def _read_message(pipe: IO[bytes]) -> bytes:
    try:
        return pickle.load(pipe)
    except (EOFError, OSError, ValueError, pickle.UnpicklingError):
        # The ValueError comes if another thread has closed the pipe.
        raise ProcessEndedError from None
