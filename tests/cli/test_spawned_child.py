"""The commands as they run on macOS and Windows, where their child is a new Python process."""

import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path

import psutil
import pytest

import stab2
from stab2.cli import stopping
from stab2.runtime.arguments import SAVING
from tests.cli.peers import cut_polytope
from tests.formats.reading import to_format

in_spawned_child = partial(stopping.in_child_process, can_fork=False)
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="sends signals")

SYSTEM = """\
DIM = 2
LOWER_BOUNDS
0 0
UPPER_BOUNDS
2 2
ELIMINATION_ORDER
0 1
INEQUALITIES_SECTION
x1 + x2 <= 2
-x1 <= 0
-x2 <= 0
END
"""


class Work:
    """A child's work as source text, since a new process cannot import this module."""

    def __init__(self, source):
        self.source = source

    def __reduce__(self):
        return eval, (f"lambda progress: exec({self.source!r}, {{'progress': progress}})",)


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "command",
    [
        "traf cut.poi -v --output -",
        "traf cut.poi --format ext --output -",
        "traf cut.poi --orbits --json --jobs 2 --certificate proof.txt",
        "porta dim system.ieq",
        "porta fmel system.ieq --output -",
        "porta vint system.ieq --output -",
    ],
)
def test_a_command_gives_the_same_in_either_kind_of_child(cli, monkeypatch, command):
    Path("cut.poi").write_text(to_format(cut_polytope([1] * 6), "porta"))
    Path("system.ieq").write_text(SYSTEM)
    usual = cli(*command.split())
    started = []

    def spawning(work):
        started.append(work)
        return in_spawned_child(work)

    monkeypatch.setattr(stopping, "in_child_process", spawning)
    spawned = cli(*command.split())
    assert (len(started), spawned.returncode) == (1, 0)
    assert (spawned.stdout, spawned.stderr) == (usual.stdout, usual.stderr)


def test_warnings_and_errors_reach_the_parent():
    source = "import stab2, warnings; warnings.warn('odd'); raise stab2.InputError('wrong')"
    with pytest.warns(UserWarning, match="odd"), pytest.raises(stab2.InputError, match="wrong"):
        in_spawned_child(Work(source))


def test_a_child_that_dies_is_reported():
    with pytest.raises(stab2.Stab2Error, match="lack of memory"):
        in_spawned_child(Work("import os; os._exit(1)"))


def test_the_time_limit_leaves_no_child():
    before = set(psutil.Process().children())
    with pytest.raises(stab2.Stab2Error, match="time limit"), stopping.time_limit(0.5):
        in_spawned_child(Work("import time; time.sleep(1000)"))
    assert set(psutil.Process().children()) <= before


@needs_signals
def test_an_interrupted_child_gets_the_time_to_save(monkeypatch):
    source = f"""
import pathlib, time, warnings
try:
    warnings.warn("at work")
    time.sleep(1000)
except KeyboardInterrupt:
    progress({SAVING!r})
    time.sleep(1.5)
    pathlib.Path("saved").touch()
"""

    def press_ctrl_c(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(warnings, "warn", press_ctrl_c)
    with pytest.raises(KeyboardInterrupt):
        in_spawned_child(Work(source))
    assert Path("saved").exists()


@needs_signals
def test_ctrl_c_while_the_child_loads_its_modules_is_left_to_the_parent():
    # The child imports this module while it unpickles its work, and gets SIGINT right then.
    Path("interrupted.py").write_text(
        "import signal, sys\n"
        "if sys.argv[0] == '-c':\n"
        "    signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "    signal.raise_signal(signal.SIGINT)\n"
        "def work(progress):\n"
        "    return 'done'\n"
    )
    Path("parent.py").write_text(
        "from interrupted import work\n"
        "from stab2.cli.stopping import in_child_process\n"
        "print(in_child_process(work, can_fork=False))\n"
    )
    run = subprocess.run([sys.executable, "parent.py"], capture_output=True, text=True, timeout=100)
    assert (run.stdout, run.stderr) == ("done\n", "")
