import json
import os
import subprocess
import sys

import pytest

import stab2
from stab2 import theory
from stab2.theory import sampled


@pytest.mark.slow
def test_one_line_per_claim_says_how_it_was_checked(cli):
    run = cli("verify", "Lemma 3", "tables", "--examples", 10)
    assert (run.returncode, run.stderr) == (0, "")
    assert [line.split()[:3] for line in run.stdout.splitlines()] == [
        ["ok", "lemma3", "sampled"],
        ["ok", "lemma3-polytopes", "exhausted"],
        ["ok", "lemma3-without-zeros", "refuted"],
        ["ok", "tables", "proved"],
        ["ok", "tables-without-a-facet", "refuted"],
    ]
    assert "10 exact points" in run.stdout
    assert "all 52 graphs" in run.stdout


def test_a_failed_claim_exits_non_zero_with_its_counterexample(cli, monkeypatch):
    monkeypatch.setattr(sampled, "membership", lambda *_, **__: stab2.membership([[0]]))
    run = cli("verify", "observation1", "lemma3-without-zeros")
    assert run.returncode == 1
    assert run.stdout.startswith("FAILED  observation1")
    assert "counterexample: X = [[" in run.stdout
    assert len(run.stdout.splitlines()) == 2
    assert run.stderr == "error: not verified: observation1\n"

    run = cli("verify", "observation1", "--json")
    (verdict,) = json.loads(run.stdout)
    assert (run.returncode, verdict["passed"]) == (1, False)
    assert "the left side is True and the right side is False" in verdict["counterexample"]


def test_a_damaged_table_fails_by_name(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("STAB2_CACHE_DIR", str(tmp_path))
    stab2.facet_table(3, recompute=True)
    stored = tmp_path / "facets-k3.txt"
    stored.write_bytes(stored.read_bytes()[:-20])
    run = cli("verify", "tables")
    assert run.returncode == 1
    assert run.stdout.startswith("FAILED  tables ")
    assert str(stored) in run.stdout


@pytest.mark.slow
def test_a_fresh_process_needs_no_pytest_leaves_no_files_and_repeats_the_output(cli, tmp_path):
    arguments = ["verify", "observation1", "tables-without-a-facet", "--examples=30", "--seed=5"]
    program = "import sys; sys.modules['pytest'] = None; from stab2.cli.app import main; main()"
    folder = tmp_path / "empty"
    folder.mkdir()
    run = subprocess.run(
        [sys.executable, "-c", program, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert (run.returncode, run.stderr) == (0, "")
    assert list(folder.iterdir()) == []
    assert run.stdout == cli(*arguments).stdout != cli(*arguments, "--seed=6").stdout


def test_list(cli):
    listed = json.loads(cli("verify", "--list", "--json").stdout)
    assert {row["claim"]: row["statement"] for row in listed} == theory.claims()
    assert "z_J^S = z_J^C" in cli("verify", "--list").stdout


@pytest.mark.parametrize("arguments", [["lemma7"], ["--examples", "0"], ["--seed", "-1"]])
def test_bad_input_is_one_line(cli, arguments):
    run = cli("verify", *arguments)
    assert (run.returncode, run.stdout, len(run.stderr.splitlines())) == (2, "", 1)
