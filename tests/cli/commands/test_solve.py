import json
import subprocess
from functools import partial

import pytest

from stab2.cli.output import progress_line
from stab2.cli.settings import CommandSettings
from stab2.search.settings import SearchSettings
from stab2.search.solve import run_search


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "q.txt").write_text("1 -3 0\n0 2 1\n0 0 -0.5\n")


@pytest.mark.parametrize(
    ("given", "optimum", "said"),
    [
        (["paley:61"], 5, "alpha = 5"),
        (["cycle:7", "--complement"], 2, "alpha = 2"),
        (["petersen:5,2", "--problem", "maxcut"], 12, "max cut = 12"),
        (["q.txt", "--problem", "qubo"], 2.5, "max xᵀQx = 2.5"),
        (["q.txt", "--problem", "qubo", "--minimize"], -0.5, "min xᵀQx = -0.5"),
        (["q.txt", "--problem", "qubo", "--graph", "path:3"], 2, "max xᵀQx = 2"),
    ],
)
def test_the_optimum_is_printed_and_confirmed(cli, given, optimum, said):
    record = json.loads(cli("solve", *given, "--certificate", "p.json", "--json", "-j", 1).stdout)
    verdict = json.loads(cli("check", "p.json", *given, "--json").stdout)
    for key in ("optimum", "lower_bound", "upper_bound"):
        assert record[key] == verdict[key] == optimum
    assert record["status"] == "optimal" and record["nodes"] >= verdict["leaves"] >= 1
    assert record["solution"] and record["seconds"] > 0
    assert cli("check", "p.json", *given).stdout.startswith(f"valid: {said} (")
    lines = [line.split() for line in cli("solve", *given, "-j", 1).stdout.splitlines()]
    assert lines[2][-1] == str(optimum) and lines[-1][-4:] == ["(the", "optimum", "is", "proved)"]


def test_a_time_limit_gives_bounds_a_proof_and_a_plot(cli, tmp_path, clock):
    clock.tick = 0.002
    given = ["gnp:150,0.2,1", "--json"]
    run = cli(
        "solve", *given, "--time-limit", 1, "--certificate", "p.gz", "--plot", "p.svg", "-j", 1
    )
    record, verdict = json.loads(run.stdout), json.loads(cli("check", "p.gz", *given).stdout)
    assert (run.returncode, record["status"]) == (0, "time_limit")
    assert record["optimum"] is verdict["optimum"] is None
    assert record["lower_bound"] == verdict["lower_bound"] == len(record["solution"])
    assert record["upper_bound"] == verdict["upper_bound"] > record["lower_bound"]
    bounds = f"valid: {record['lower_bound']} <= alpha <= {record['upper_bound']} ("
    assert cli("check", "p.gz", given[0]).stdout.startswith(bounds)
    picture = (tmp_path / "p.svg").read_text()
    assert all(label in picture for label in ("upper bound", "best stable set", "open nodes"))


def test_progress_shows_both_bounds_and_the_open_nodes(cli, monkeypatch):
    log_every_line = partial(progress_line, CommandSettings(log_interval_seconds=0))
    monkeypatch.setattr("stab2.cli.commands.solve.progress_line", log_every_line)
    reporting_always = partial(run_search, settings=SearchSettings(work_per_report=0))
    monkeypatch.setattr("stab2.search.solve.run_search", reporting_always)
    assert "3 nodes, 1 open: 5 <= alpha <= " in cli("solve", "paley:61", "-j", 1).stderr


def test_a_false_proof_has_status_1_and_a_damaged_one_2(cli, tmp_path):
    cli("solve", "paley:61", "--certificate", "p.json", "-j", 1)
    text = (tmp_path / "p.json").read_text()
    for content, status in [("".join(text.splitlines(True)[:-1]), 1), (text[:-20], 2)]:
        (tmp_path / "p.json").write_text(content)
        run = cli("check", "p.json", "paley:61")
        assert (run.returncode, run.stdout) == (status, "") and "error: " in run.stderr


def test_a_proof_comes_through_a_pipe(cli, stab2_command, tmp_path):
    cli("solve", "paley:61", "--certificate", "p.gz", "-j", 1)
    command, proof = [*stab2_command, "check", "-", "paley:61"], (tmp_path / "p.gz").read_bytes()
    assert b"valid: alpha = 5" in subprocess.run(command, input=proof, capture_output=True).stdout


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--checkpoint", "q.txt"], "input file"),
        (["--checkpoint", "x", "--certificate", "x"], "named twice"),
        (["--checkpoint", "-"], "standard output"),
        (["--checkpoint", "absent/x"], "no folder"),
        (["--plot", "x.txt"], "must end in"),
        (["--time-limit", "-1"], "time limit"),
        (["--jobs", "0"], "jobs"),
    ],
)
def test_bad_options_are_refused_before_the_search(cli, tmp_path, options, complaint):
    run = cli("solve", "q.txt", "--problem", "qubo", *options)
    assert (run.returncode, run.stdout) == (2, "") and complaint in run.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["q.txt"]
