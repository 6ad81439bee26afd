"""What every command that writes a file or a stream has in common."""

import gzip
import json
import os
import subprocess
from pathlib import Path

import pytest

WRITERS = {
    "facets --graph graph.g6 -o": "out.csv",
    "vertices --graph graph.g6 --force -o": "out.ext",
    "vertices graph.g6 --force -o": "out.poi",
    "export graph.g6 --level 2 -o": "out.dat-s",
    "traf segment.poi --force --output": "out.ine",
}
SWEEP = "sweep graph.g6 -j 1 -o"


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("graph.g6").write_text("Dhc\n")
    Path("segment.poi").write_text("DIM = 1\nCONV_SECTION\n0\n1\nEND\n")


@pytest.mark.parametrize("command", [*WRITERS, SWEEP])
def test_an_input_is_not_overwritten_under_any_name(command, cli):
    source = Path("segment.poi" if "traf" in command else "graph.g6")
    before = source.read_bytes()
    os.link(source, "alias.txt")
    for name in (source, "alias.txt"):
        run = cli(*command.split(), name)
        assert run.returncode == 2
        assert "is the input file" in run.stderr
        assert Path(name).read_bytes() == before


@pytest.mark.parametrize("command", [*WRITERS, SWEEP])
def test_a_missing_folder_is_refused_before_the_work(command, cli):
    run = cli(*command.split(), "no/such.txt")
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)


@pytest.mark.parametrize(("command", "name"), WRITERS.items())
def test_a_gz_name_gets_the_same_format_compressed(command, name, cli):
    cli(*command.split(), name)
    cli(*command.split(), f"{name}.gz")
    assert gzip.decompress(Path(f"{name}.gz").read_bytes()) == Path(name).read_bytes()


def test_a_compressed_result_is_kept_like_any_other(cli):
    cli("vertices", 2, "-o", "out.poi.gz")
    first = Path("out.poi.gz").read_bytes()
    assert "with this content" in cli("vertices", 2, "-o", "out.poi.gz").stderr
    cli("vertices", 3, "-o", "out.poi.gz")
    assert Path("out.poi.gz%").read_bytes() == first


def test_saved_subsets_are_compressed_by_name(cli):
    cli("bound", "graph.g6", "--level", 3, "--save-subsets", "sets.json.gz")
    assert json.loads(gzip.decompress(Path("sets.json.gz").read_bytes()))["subsets"]


def test_a_sweep_is_not_compressed(cli):
    assert cli(*SWEEP.split(), "rows.csv.gz").returncode == 2
    assert not Path("rows.csv.gz").exists()


def test_a_graph6_string_longer_than_a_file_name_is_no_input_file(cli):
    Path("out.dat-s").touch()
    edgeless = "{" + "?" * (60 * 59 // 12)
    assert cli("export", edgeless, "--level", 0, "-o", "out.dat-s").returncode == 0


def test_the_protocol_checks_its_folder_and_level_first(cli):
    assert cli("protocol", "graph.g6", "--save-subsets", "segment.poi").returncode == 2
    run = cli("protocol", "graph.g6", "--level", -1, "--save-subsets", "sets")
    assert "level must be" in run.stderr
    assert not Path("sets").exists()


def test_an_empty_name_is_called_that(cli):
    for command in ("bound", "member", "traf"):
        assert "the file name is empty" in cli(command, "").stderr


def test_short_help(cli):
    assert "facets" in cli("-h").stdout


def test_one_of_a_thing_is_singular(cli):
    assert "wrote 1 row\n" in cli(*SWEEP.split(), "rows.csv").stderr
    assert "with 1 coordinate\n" in cli("vertices", 1).stderr


@pytest.mark.skipif(os.name == "nt", reason="needs a POSIX shell")
def test_closed_streams(stab2_command):
    def run(redirection):
        arguments = [*stab2_command, "facets", "--graph", "path:2", "--json"]
        return subprocess.run(["sh", "-c", f'"$@" {redirection}', "-", *arguments], **captured)

    captured = {"capture_output": True, "text": True}
    assert json.loads(run("2>&-").stdout)["facets"] == 3
    assert "Traceback" not in run(">&-").stderr


def test_bound_has_the_same_check_of_its_outputs(cli):
    os.link("graph.g6", "alias.json")
    assert "is the input file" in cli("bound", "graph.g6", "--certificate", "alias.json").stderr
    twice = cli("bound", "graph.g6", "--certificate", "a.json", "--save-subsets", "./a.json")
    assert (twice.returncode, Path("a.json").exists()) == (2, False)
