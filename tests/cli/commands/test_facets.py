import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.io import loadmat

import stab2
from tests.formats.reading import read_polyhedron

pytestmark = pytest.mark.front_door


def test_the_table(cli):
    records = json.loads(cli("table", "--max-k", 6, "--json").stdout)
    assert [record["facets"] for record in records] == [2, 4, 16, 56, 368, 116764]
    assert records[4].items() >= {"k": 5, "homogeneous": 210, "orbits": 3}.items()
    last = cli("table").stdout.splitlines()[-1]
    assert last.split() == ["7", "28", "128", "217093472", "49604520", "147"]


@pytest.mark.slow
def test_the_table_up_to_order_eight(cli):
    last = json.loads(cli("table", "--max-k", 8, "--json").stdout)[-1]
    assert last.items() >= {"facets": 12246651158320, "orbits": 164506, "complete": True}.items()
    run = cli("facets", 8, "--orbits", "--incidence", 192)
    assert run.stdout.startswith("STAB²(G_8^0), selected: 336 facets") and not run.stderr


@pytest.mark.slow
def test_orbits_are_selected(cli):
    def found(*arguments):
        return json.loads(cli("facets", *arguments, "--json").stdout)["orbits"]

    assert [o["incidence"] for o in found(8, "--incidence", "130-")] == [192, 160, 140]
    assert found(6, "--name", "clique-web", "--incidence", 48) == []
    assert len(found(6, "--name", "clique-web", "--incidence", "-21")) == 3
    assert len(found(6, "--largest-coefficient", 1, "--homogeneous")) == 5
    assert "selected: 336 facets in 1 orbit" in cli("facets", 6, "--name", "pentagonal").stdout


@pytest.mark.parametrize("format", ["text", "latex", "ine", "csv", "ieq", "json", "npz"])
def test_what_a_time_limit_cuts_short_says_at_least(format, cli, tmp_path):
    path, hurry = tmp_path / "out", ["--recompute", "--time-limit", "1e-9", "--jobs", 1]
    run = cli("facets", 7, *hurry, "--format", format, "-o", path)
    assert run.returncode == 0 and "warning: time ran out with at least" in run.stderr
    if format in ("text", "latex", "ine"):
        assert "at least" in path.read_text().splitlines()[0]
    if format in ("json", "npz"):
        assert not (np.load(path) if format == "npz" else json.loads(path.read_text()))["complete"]
    if format == "ine":
        assert read_polyhedron(path).inequalities


def test_tables_that_are_cut_short_say_at_least(cli):
    hurry = ["--recompute", "--time-limit", "1e-9", "--jobs", 1]
    run = cli("facets", 8, "--orbits", *hurry)
    assert "at least" in run.stdout.splitlines()[0] and "time ran out" in run.stderr
    assert cli("table", *hurry).stdout.splitlines()[-1].count("at least") == 3
    assert json.loads(cli("table", *hurry, "--json").stdout)[-1]["complete"] is False


def from_named(found):
    return np.column_stack([found["A"], np.ravel(found["b"])])


READERS = {
    "json": lambda path: from_named(json.loads(path.read_text())),
    "npz": lambda path: from_named(np.load(path)),
    "mat": lambda path: from_named(loadmat(path)),
    "csv": lambda path: np.loadtxt(path, delimiter=",", skiprows=1),
    "ine": lambda path: read_polyhedron(path).inequalities,
    "ieq": lambda path: read_polyhedron(path).inequalities,
}


@pytest.mark.parametrize("format", READERS)
def test_every_format_reads_back(format, cli, tmp_path):
    table, path = stab2.facet_table(5), tmp_path / f"five.{format}"
    rows = np.column_stack([table.A, table.b])
    assert cli("facets", 5, "-o", path).stdout == ""
    assert np.array_equal(READERS[format](path), rows)
    cli("facets", 5, "--homogeneous", "--format", format, "-o", path)
    assert np.array_equal(READERS[format](path), rows[table.b == 0])


@pytest.mark.parametrize("format", [*READERS, "text", "latex"])
@pytest.mark.parametrize(
    "what", [("7", "--orbits"), ("--graph", "cycle:5"), ("--graph", "empty:2")]
)
def test_orbits_and_graphs_go_into_every_format(format, what, cli, tmp_path):
    assert cli("facets", *what, "--format", format, "-o", tmp_path / "out").returncode == 0
    assert (tmp_path / "out").stat().st_size > 20


def test_orbits(cli):
    found = json.loads(cli("facets", 4, "--orbits", "--format", "json").stdout)
    assert found["k"] == 4
    assert found["orbits"][1] == {
        "a": [1, -1, -1, -1, 1, -1, -1, 1, -1, 1],
        "b": 1,
        "size": 16,
        "incidence": 10,
        "homogeneous": 10,
        "name": "pentagonal",
    }
    text = cli("facets", 6, "--orbits", "--homogeneous", "--format", "csv").stdout
    rows = list(csv.DictReader(text.splitlines()))
    assert {row["b"] for row in rows} == {"0"}
    assert sum(int(row["size"]) for row in rows) == 38780


def test_text_and_latex(cli):
    assert cli("facets", 2).stdout == "0 <= X12\nX12 <= X11\nX12 <= X22\nX11 + X22 <= 1 + X12\n"
    assert r"X_{1,1} + X_{2,2} &\le 1 + X_{1,2}" in cli("facets", 2, "--format", "latex").stdout
    assert cli("facets", 6).stdout.count("\n") == 116764


def test_a_graph(cli):
    run = cli("facets", "--graph", "path:3", "--scaled")
    assert run.stdout.splitlines()[:2] == ["X12 = 0", "X23 = 0"]
    assert run.stdout.endswith("X11 + X22 + X33 <= 1\n")
    assert "5 vertices, dimension 4, 5 facets" in run.stderr
    assert cli("facets", 3, "--scaled").stdout.count("\n") == 13


def test_json_is_a_flag_as_in_other_commands(cli):
    assert cli("facets", 3, "--json").stdout == cli("facets", 3, "--format", "json").stdout


def test_what_cannot_be_honoured_gets_a_warning(cli, tmp_path):
    assert "names no format" in cli("facets", 3, "-o", tmp_path / "three.npy").stderr
    assert cli("facets", 3, "-o", tmp_path / "three").stderr == ""
    assert "no effect" in cli("facets", 3, "--scaled", "--engine", "integer").stderr


def test_a_terminal_gets_the_orbits_of_a_large_table(cli, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    run = cli("facets", 6)
    assert "116764 facets in 11 orbits" in run.stdout
    assert "2X66" in run.stdout
    assert "-o FILE" in run.stderr
    assert cli("facets", 3).stdout.count("<=") == 16
    assert "first 400 orbits" in cli("facets", 8).stderr
    assert "binary" in cli("facets", 3, "--format", "npz").stderr


@pytest.mark.skipif(os.name == "nt", reason="a closed pipe is another error on Windows")
def test_a_closed_pipe_ends_the_run_quietly(stab2_command):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*stab2_command, "facets", "6"], **pipes) as run:
        assert run.stdout.readline() == b"0 <= X12\n"
        run.stdout.close()
        assert run.stderr.read() == b""


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("facets -1", "at least 1"),
        ("facets 40", "no complete list"),
        ("facets 9 --recompute --orbits", "no complete list"),
        ("facets 8", "164,506 orbits"),
        ("facets 5 --incidence 9-3", "--incidence"),
        ("facets 5 --largest-coefficient big", "--largest-coefficient"),
        ("facets 5 --name pentagon", "pentagonal"),
        ("facets 5 --time-limit -1", "time_limit"),
        ("facets 5 --certificate no/such/folder.txt", "No such file or directory"),
        ("facets 5 --certificate same -o same", "named twice"),
        ("facets --graph cycle:5 --certificate proof", "--certificate"),
        ("facets 7 --recompute", "217,093,472"),
        ("facets 7 --scaled", "k = 6"),
        ("facets three", "integer"),
        ("facets cycle:5", "--graph"),
        ("facets 3 --json --format csv", "contradicts"),
        ("facets", "either"),
        ("facets 3 --graph cycle:5", "either"),
        ("facets --orbit 3", "no such option: --orbit"),
        ("facets 3 --format pdf", "latex"),
        ("facets 3 --complement", "--graph"),
        ("facets --graph cycle:5 --orbits --incidence 3", "--incidence goes with none"),
        ("facets --support cycle:5 --time-limit 3", "--time-limit goes with none"),
        ("facets --graph cycle:5 --form cut", "give it as --support"),
        ("facets --support cycle:5 --form cut --scaled", "scaled does not go"),
        ("facets --support cycle:5 --complement", "not the support"),
        ("facets --support - --graph -", "standard input"),
        ("facets --graph missing.clq", "missing.clq"),
        ("facets 3 -o no/such/folder.txt", "No such file or directory"),
        ("facets 3 --jobs 0", "jobs"),
        ("table --max-k -1", "at least 1"),
        ("table --max-k 40 --recompute", "no complete list"),
        ("tabel", "tabel"),
    ],
)
def test_bad_input_gets_one_line(arguments, cause, cli):
    run = cli(*arguments.split())
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1)
    assert cause in run.stderr


def test_a_list_that_is_too_long_is_refused_without_checking_the_table(cli, monkeypatch):
    monkeypatch.setattr("stab2.polytope.tables.cache.load", lambda _: pytest.fail("it is loaded"))
    assert "k = 8 has 12,246,651,158,320 facets" in cli("facets", 8).stderr
