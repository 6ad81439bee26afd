import csv
import io
import json
import subprocess
import time

import networkx as nx
import psutil
import pytest


def table(text):
    rows = list(csv.DictReader(io.StringIO(text)))
    for row in rows:
        del row["seconds"]
    return rows


def test_a_bad_graph_is_a_row_among_the_others(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "=some.g6").write_text("Dhc\nHCpdQj{\nHCpd\nBw\n")
    result = cli("sweep", "=some.g6", "absent.col", "cycle:7", "--level", 0, "--jobs", 1)
    assert result.returncode == 0
    rows = table(result.stdout)
    assert [row["graph"] for row in rows[:2]] == ["'=some.g6:1", "'=some.g6:2"]
    assert [row["alpha"] for row in rows] == ["2", "3", "", "1", "", "3"]
    assert "line 3" in rows[2]["error"]
    assert "absent.col" in rows[4]["error"]
    assert "2 with an error" in result.stderr


def test_standard_input_to_json_lines(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("HCpdQj{\n"))
    options = ["--level", "0,2-3", "--hierarchy", "esh", "--hierarchy", "cesh", "--format", "jsonl"]
    rows = [json.loads(line) for line in cli("sweep", *options, "-j", 1).stdout.splitlines()]
    published = [3.3380, 3.2729, 3.0605, 3.3380, 3.2763, 3.1765]
    assert [row["upper_bound"] for row in rows] == pytest.approx(published, abs=2e-4)
    assert {row["graph"] for row in rows} == {"stdin:1"}


def test_the_complement_is_taken_and_recorded(cli):
    (row,) = table(cli("sweep", "cycle:7", "--complement", "-j", 1).stdout)
    assert (row["complemented"], row["m"], row["alpha"]) == ("true", "14", "2")


def test_a_finished_sweep_can_be_repeated_and_widened(cli, tmp_path):
    output = tmp_path / "rows.jsonl"
    arguments = ["sweep", "cycle:5", "absent.col", "-o", output, "-j", 1]
    cli(*arguments)
    before = output.read_text()
    assert cli(*arguments).returncode == 0
    assert output.read_text() == before
    cli(*arguments, "--level", "2-3")
    assert json.loads(output.read_text().removeprefix(before))["level"] == 3


@pytest.mark.slow
def test_kill_9_loses_nothing_and_leaves_no_worker(cli, stab2_command, tmp_path, monkeypatch):
    output = tmp_path / "rows.csv"
    arguments = ["sweep", "--level", "0,2"]
    lines = []

    def another_graph():
        lines.append(nx.to_graph6_bytes(nx.gnp_random_graph(8, 0.4, len(lines)), header=False))
        return lines[-1]

    # The input goes on until the kill, so the kill cannot come too late.
    command = [*stab2_command, *arguments, "-o", output, "-j", "2"]
    deadline = time.monotonic() + 120
    with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0) as process:
        try:
            while not output.exists() or output.read_bytes().count(b"\n") < 5:
                assert time.monotonic() < deadline
                process.stdin.write(another_graph())
                time.sleep(0.1)
            workers = psutil.Process(process.pid).children()
        finally:
            process.kill()
    assert workers
    while any(map(is_alive, workers)):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    survived = output.read_bytes()

    def run(*options):
        monkeypatch.setattr("sys.stdin", io.StringIO(b"".join(lines).decode()))
        return cli(*arguments, "-j", 1, *options).stdout

    another_graph()
    run("-o", output)
    assert output.read_bytes().startswith(survived)
    assert table(output.read_text()) == table(run())


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--level", "-1"], "level"),
        (["--level", "3-2"], "level"),
        (["--hierarchy", "x"], "hierarchy"),
        (["--format", "xlsx"], "format"),
        (["--input-format", "x"], "format"),
        (["--solver", "x"], "solver"),
        (["--jobs", 0], "jobs"),
    ],
)
def test_a_bad_option_writes_nothing(cli, tmp_path, options, cause):
    result = cli("sweep", "cycle:5", "-o", tmp_path / "rows.csv", *options)
    assert result.returncode == 2
    assert cause in result.stderr
    assert result.stderr.count("\n") == 1
    assert not (tmp_path / "rows.csv").exists()


def test_no_bound_at_all_is_a_failure(cli):
    result = cli("sweep", "absent.col", "-j", 1)
    assert result.returncode == 2
    assert "absent.col" in result.stderr


@pytest.mark.parametrize("values", ["--level 0 2", "--hierarchy esh cesh"])
def test_a_second_value_is_not_taken_for_a_graph(values, cli):
    result = cli("sweep", "cycle:5", *values.split())
    assert (result.returncode, result.stdout) == (2, "")
    assert "commas" in result.stderr


def test_the_input_is_not_overwritten(cli, tmp_path):
    graphs = tmp_path / "graphs.g6"
    graphs.write_text("Dhc\n")
    assert cli("sweep", graphs, "-o", graphs).returncode == 2
    assert graphs.read_text() == "Dhc\n"
