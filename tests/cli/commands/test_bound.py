import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

HOG = "graph6:HCpdQj{"
WEIGHTED_PATH = "p edge 3 2\nn 2 5\ne 1 2\ne 2 3\n"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_json_has_the_documented_keys(cli):
    run = cli("bound", HOG, "--level", 3, "--hierarchy", "cesh", "--json")
    record = json.loads(run.stdout)
    assert record.pop("upper_bound") == pytest.approx(3.1765, abs=1e-4)
    assert record.pop("sample") == {str(v): int(v in record["solution"]) for v in range(9)}
    assert len(record["solution"]) == 3 and record.pop("stable_set") == record.pop("solution")
    assert all(record.pop(key) > 0 for key in ("seconds", "gap", "rounds", "cuts"))
    assert record == {
        "problem": "stable",
        "minimize": False,
        "n": 9,
        "m": 17,
        "complemented": False,
        "pairs": 0,
        "dense_subgraphs": False,
        "level": 3,
        "hierarchy": "cesh",
        "solver": "admm",
        "level_solved": True,
        "lower_bound": 3,
        "alpha": 3,
        "optimum": 3,
        "status": "solved",
    }


def test_text_rounds_up(cli):
    assert "upper bound  7.8103 " in cli("bound", "paley:61", "--level", 0).stdout  # √61 = 7.81025


def test_a_single_round_is_in_the_singular(cli):
    assert "admm, 1 round, " in cli("bound", "complete:3", "--level", 0).stdout
    assert re.search(r"admm, \d+ rounds, ", cli("bound", HOG, "--level", 3).stdout)


def test_a_level_that_a_large_tolerance_leaves_unsolved_is_not_called_solved(cli):
    arguments = "bound", HOG, "--level", 3, "--tolerance", 0.5
    record = json.loads(cli(*arguments, "--json").stdout)
    assert (record["status"], record["level_solved"]) == ("solved", False)
    assert "(not solved to 1e-4: it stopped at the given tolerance)" in cli(*arguments).stdout


def test_dimacs_weights_and_labels(cli, tmp_path):
    (tmp_path / "path.col").write_text(WEIGHTED_PATH)
    record = json.loads(cli("bound", "path.col", "--json", "--certificate", "proof.json").stdout)
    assert (record["stable_set"], record["alpha"]) == ([2], 5)
    assert cli("check", "proof.json", "path.col").returncode == 0


@pytest.mark.parametrize("name", ["proof.json", "proof.json.gz"])
def test_a_certificate_is_checked_against_its_graph(cli, name):
    options = "--complement", "--json"
    found = json.loads(
        cli("bound", "cycle:7", "--level", 3, "--certificate", name, *options).stdout
    )
    verdict = json.loads(cli("check", name, "cycle:7", *options).stdout)
    assert (verdict["valid"], verdict["upper_bound"]) == (True, found["upper_bound"])
    wrong = cli("check", name, "cycle:7")
    assert (wrong.returncode, wrong.stdout) == (1, "")
    assert "complement" in wrong.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: text.replace('"version": 1', '"version": 6'), "version 1 to 5, not 6"),
        (lambda text: text.replace('"bound": "', '"bound": "1'), "do not add up"),
        (lambda text: "[]", "not a certificate"),
    ],
)
def test_a_damaged_certificate_is_rejected(cli, tmp_path, damage, cause):
    proof = tmp_path / "proof.json"
    cli("bound", HOG, "--certificate", proof)
    proof.write_text(damage(proof.read_text()))
    run = cli("check", proof, HOG)
    assert run.returncode != 0 and not run.stdout
    assert cause in run.stderr.splitlines()[-1]


def test_saved_subsets_are_read_back_and_a_plot_is_drawn(cli, tmp_path):
    cli("bound", HOG, "--level", 3, "--save-subsets", "chosen.json", "--plot", "run.png")
    record = json.loads(cli("bound", HOG, "--subsets", "chosen.json", "--json").stdout)
    assert record["upper_bound"] == pytest.approx(3.0605, abs=1e-4)
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("flag", [[], ["--complement"]])
def test_the_result_records_whether_the_graph_was_complemented(cli, flag):
    found = cli("bound", "cycle:6", *flag, "--json", "--certificate", "proof.json")
    checked = cli("check", "proof.json", "cycle:6", *flag, "--json")
    assert [json.loads(run.stdout)["complemented"] for run in (found, checked)] == [bool(flag)] * 2
    assert ("complemented" in cli("bound", "cycle:6", *flag).stdout) == bool(flag)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.clq"], "absent.clq"),
        (["path.col", "--level", -1], "level must be at least 0"),
        (["path.col", "-j", 0], "jobs must be at least 1"),
        (["path.col", "--time-limit", -1], "time limit"),
        (["path.col", "--solver", "cplex"], "solver must be one of"),
        (["path.col", "--subsets", "repeated.txt"], "repeated"),
        (["path.col", "--subsets", "outside.txt"], "4"),
        (["path.col", "--certificate", "path.col"], "overwritten"),
        (["path.col", "--certificate", "absent/proof.json"], "no folder"),
        (["path.col", "--plot", "run.doc"], ".png"),
    ],
)
def test_bad_input_gets_one_line(cli, tmp_path, arguments, cause):
    (tmp_path / "path.col").write_text(WEIGHTED_PATH)
    (tmp_path / "repeated.txt").write_text("1 2 2\n")
    (tmp_path / "outside.txt").write_text("1 2 4\n")
    run = cli("bound", *arguments)
    assert (run.returncode, run.stdout) == (2, "")
    assert cause in run.stderr.splitlines()[-1]
    assert (tmp_path / "path.col").read_text() == WEIGHTED_PATH


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="sends SIGINT")
def test_ctrl_c_leaves_a_certified_bound(cli, stab2_command):
    graph = "gnp:120,0.2,1"
    command = [*stab2_command, "bound", graph, "--level", "6", "--json", "--certificate", "c.json"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts background jobs with the signal ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "round" in line)
        process.send_signal(signal.SIGINT)
        record = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, record["status"]) == (130, "interrupted")
    verdict = json.loads(cli("check", "c.json", graph, "--json").stdout)
    assert verdict["upper_bound"] == record["upper_bound"] < 120


def test_help_loads_no_numerical_library():
    code = "import sys, stab2.cli.app as a; a.build_app(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("options", [["--pairs", "all"], ["--pairs", 19], ["--pairs", "AUTO"]])
def test_a_bound_with_pairs_is_checked_and_never_called_a_level(cli, options):
    text = cli("bound", HOG, *options, "--certificate", "proof.json", "--plot", "run.svg").stdout
    assert "3.0001 (certified)" in text and "relaxation   19 pairs, facets up to order 2" in text
    assert not re.search("ESH|level", text + Path("run.svg").read_text("utf-8"))
    assert re.match(r"valid: alpha <= 3.0001 \(19 pairs", cli("check", "proof.json", HOG).stdout)
    verdict = json.loads(cli("check", "proof.json", HOG, "--json").stdout)
    record = json.loads(cli("bound", HOG, *options, "--json").stdout)
    assert (verdict["pairs"], verdict["order"]) == (19, None)
    assert (record["pairs"], record["hierarchy"], record["level_solved"]) == (19, None, False)


@pytest.mark.parametrize(
    ("pairs", "cause"), [("-1", "at least 0"), ("1e3", "auto or all"), ("", "auto or all")]
)
def test_bad_pairs(cli, pairs, cause):
    run = cli("bound", HOG, f"--pairs={pairs}")
    assert (run.returncode, run.stdout) == (2, "") and cause in run.stderr


def test_only_a_run_that_leaves_the_optimum_open_points_to_best(cli):
    assert "--best" in cli("bound", "paley:61").stdout
    assert "--best" not in cli("bound", HOG).stdout
    assert "--best" not in cli("bound", "paley:61", "--best", "--time-limit", 1e-6).stdout


@pytest.mark.parametrize("flag", ["--best", "--dense-subgraphs"])
def test_stronger_bounds_by_one_flag(cli, flag):
    record = json.loads(cli("bound", "paley:29", flag, "--json").stdout)
    assert record["upper_bound"] < 4.001 and record["dense_subgraphs"] is True
