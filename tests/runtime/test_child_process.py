import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import psutil
import pytest

from stab2.runtime.child_process import ChildProcess, ProcessEndedError

ECHO = "while True: parent.send(parent.receive())"
TELL_PID = "import os; parent.send(b'%d' % os.getpid()); "
SLEEP = "import time; time.sleep(1000)"
needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
WAYS = ["spawn", pytest.param("fork", marks=needs_fork)]


class Program:
    """A child's main function as source text, since a new process cannot import this module."""

    def __init__(self, source):
        self.source = f"lambda parent: exec({source!r}, {{'parent': parent}})"

    def __call__(self, parent):
        eval(self.source)(parent)

    def __reduce__(self):
        return eval, (self.source,)


@pytest.fixture(params=WAYS)
def start(request):
    def start_child(source):
        child = getattr(ChildProcess, request.param)(Program(source))
        request.addfinalizer(child.close)
        return child

    return start_child


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_messages_of_any_size_arrive_whole_and_in_order(start):
    child = start(ECHO)
    messages = [b"", b"two\nlines", os.urandom(10**6)]
    for message in messages:
        child.send(message)
    assert [child.receive() for _ in messages] == messages


def test_what_a_child_sent_outlasts_it(start):
    child = start("parent.send(b'last words')")
    wait_until(lambda: not child.is_running())
    assert child.receive() == b"last words"
    with pytest.raises(ProcessEndedError):
        child.receive()
    with pytest.raises(ProcessEndedError):
        child.send(bytes(10**6))


def test_an_error_ends_only_the_child(start):
    with pytest.raises(ProcessEndedError):
        start("1 / 0").receive()


def test_killing_a_frozen_child_ends_the_waits_for_it(start):
    child = start(TELL_PID + SLEEP)
    process = psutil.Process(int(child.receive()))
    assert child.is_running()
    process.suspend()
    wait_until(lambda: not child.is_running())
    with ThreadPoolExecutor(2) as threads:
        waits = [threads.submit(child.receive), threads.submit(child.send, bytes(10**7))]
        child.kill()
        assert [type(wait.exception(60)) for wait in waits] == [ProcessEndedError] * 2


def test_closing_leaves_no_process_and_can_be_repeated(start):
    child = start(TELL_PID + SLEEP)
    pid = int(child.receive())
    child.close()
    assert not psutil.pid_exists(pid)
    child.close()
    child.send_signal(signal.SIGTERM)
    with pytest.raises(ProcessEndedError):
        child.receive()


@pytest.mark.parametrize("way", WAYS)
def test_a_child_leaves_when_its_parent_is_killed(way):
    code = f"""
import time
from stab2.runtime.child_process import ChildProcess
from tests.runtime.test_child_process import SLEEP, TELL_PID, Program
child = ChildProcess.{way}(Program(TELL_PID + SLEEP))
print(int(child.receive()), flush=True)
time.sleep(1000)
"""
    run = partial(subprocess.Popen, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    with run([sys.executable, "-c", code], cwd=Path(__file__).parents[2]) as parent:
        try:
            assert int(parent.stdout.readline()) != parent.pid
        finally:
            parent.kill()
        # The child shares the parent's standard error, which closes when both have left.
        assert parent.communicate(timeout=60)[1] == b""


def test_a_spawned_child_loads_nothing_while_a_thread_reads_standard_input():
    code = """
import os, stat, sys, threading
from stab2.runtime import child_process
def start(_):
    os._exit(7 if "wave" in sys.modules and not stat.S_ISFIFO(os.fstat(0).st_mode) else 1)
threading.Thread.start = start
child_process.run_spawned_child("wave")
"""
    assert subprocess.run([sys.executable, "-c", code], input=b"").returncode == 7
