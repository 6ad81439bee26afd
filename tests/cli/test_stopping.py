import subprocess
import sys
import time
from contextlib import suppress

import pytest

import stab2
from stab2.cli.stopping import time_limit

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and timers")


@pytest.mark.parametrize(
    ("name", "outcome"), [("SIGALRM", "Stab2Error"), ("SIGINT", "KeyboardInterrupt")]
)
def test_a_signal_in_the_middle_of_the_fork_is_not_lost(name, outcome):
    code = f"""
import os, signal, time
from stab2.cli.stopping import in_child_process, time_limit
signal.signal(signal.SIGINT, signal.default_int_handler)
os.register_at_fork(after_in_parent=lambda: signal.raise_signal(signal.{name}))
with time_limit(100):
    in_child_process(lambda progress: time.sleep(20))
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert outcome in run.stderr.splitlines()[-1]
    assert "Exception ignored" not in run.stderr


def test_an_expiry_that_is_swallowed_comes_again():
    with pytest.raises(stab2.Stab2Error, match="time limit"), time_limit(0.2):
        with suppress(KeyboardInterrupt):
            time.sleep(20)
        time.sleep(20)


def test_a_draft_that_was_never_begun_is_not_named(tmp_path):
    limit = time_limit(0.01, draft=tmp_path / "proof.part")
    with pytest.raises(stab2.Stab2Error, match="nothing was written"), limit:
        time.sleep(20)


def test_without_an_alarm_signal_the_time_limit_still_ends_the_wait():
    # On Windows a thread only marks the signal as due, which wakes no blocking call.
    code = """
import signal, time
from stab2.cli.stopping import in_child_process, time_limit
del signal.setitimer
with time_limit(0.3):
    in_child_process(lambda progress: time.sleep(1000))
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=100)
    assert "the time limit of 0.3 s" in run.stderr.splitlines()[-1]
