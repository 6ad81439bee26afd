"""A write that fails names its file and its cause, and costs no other result."""

import json
import subprocess
from pathlib import Path

import pytest

FULL = Path("/dev/full")

pytestmark = pytest.mark.skipif(not FULL.exists(), reason="needs /dev/full")


@pytest.mark.parametrize(
    "command",
    [
        "facets 3 -o",
        "vertices 3 -o",
        "export cycle:5 --level 0 -o",
        "sweep cycle:5 -j 1 -o",
        "bound cycle:5 --save-subsets",
    ],
)
def test_an_output_file(cli, command):
    run = cli(*command.split(), FULL)
    assert run.returncode == 1
    assert run.stderr.splitlines()[-1].startswith("error: /dev/full: the disk is full")


@pytest.mark.parametrize("command", ["facets 6", "table", "bound cycle:5 --json"])
def test_standard_output(stab2_command, command):
    with FULL.open("w") as full:
        run = subprocess.run(
            [*stab2_command, *command.split()], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert run.returncode == 1
    assert run.stderr.splitlines()[-1].startswith("error: standard output: the disk is full")


def test_standard_error_is_no_reason_to_stop(stab2_command):
    with FULL.open("w") as full:
        run = subprocess.run(
            [*stab2_command, "bound", "cycle:5", "--json"], stdout=subprocess.PIPE, stderr=full
        )
    assert (run.returncode, json.loads(run.stdout)["alpha"]) == (0, 2)


def test_the_other_outputs_of_a_bound_are_still_written(cli, tmp_path):
    run = cli("bound", "cycle:5", "--json", "--certificate", FULL, "--save-subsets", tmp_path / "s")
    assert (run.returncode, json.loads(run.stdout)["alpha"]) == (1, 2)
    assert (tmp_path / "s").exists()


@pytest.mark.parametrize("command", ["facets 5 -o", "sweep cycle:5 --level 0-30 -j 1 -o"])
def test_a_file_that_cannot_grow_is_named(stab2_command, tmp_path, command):
    shell = [
        "bash",
        "-c",
        'ulimit -f 1; exec "$@"',
        "-",
        *stab2_command,
        *command.split(),
        "out.csv",
    ]
    run = subprocess.run(shell, cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stderr.splitlines()[-1]) == (1, "error: out.csv: File too large")
