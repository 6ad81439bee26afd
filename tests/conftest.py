import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from stab2.runtime.deadline import using_time_source

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

INSTANCES = Path(
    os.environ.get("STAB2_INSTANCES") or Path(__file__).parents[1] / "instances"
).resolve()


@pytest.fixture(scope="session")
def instances():
    """The folder of public graph and polytope files."""
    if not INSTANCES.is_dir():
        pytest.skip(f"there are no public files in {INSTANCES}: set STAB2_INSTANCES")
    return INSTANCES


@pytest.fixture(scope="session")
def cases():
    """The folder of small files that were once misread."""
    return Path(__file__).parent / "cases"


class ControlledClock:
    """Stands still until it is advanced. With a `tick`, each look at it takes so many seconds."""

    def __init__(self):
        self.seconds = 0.0
        self.tick = 0.0

    def __call__(self):
        self.seconds += self.tick
        return self.seconds

    def advance(self, seconds):
        self.seconds += seconds


@pytest.fixture
def clock():
    """The clock of every time limit in this process, under the test's control."""
    controlled = ControlledClock()
    with using_time_source(controlled):
        yield controlled


@pytest.fixture
def program():
    """Return the path of an external program. Its absence skips the test, except in CI."""
    from shutil import which

    def find(name):
        path = which(name)
        if path is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return path

    return find


@pytest.fixture
def cli(capfd):
    """Run `stab2 ARGUMENTS` in this process."""
    from stab2.cli.app import main

    def run(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return subprocess.CompletedProcess(arguments, stop.value.code, *capfd.readouterr())

    return run


@pytest.fixture(scope="session")
def stab2_command():
    """The start of a command line that runs stab2 as a process of its own."""
    return [sys.executable, "-m", "stab2"]
