"""--problem in bound, check, sweep and export."""

import csv
import json
import re
import subprocess
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import scipy.io
from scipy import sparse

import stab2

Q = np.array([[1, -3, 0, 2], [0, 2, 1, -4], [0, 0, -0.5, 1], [1, 0, 0, -1]])
MAXCUT, QUBO = ("cut.txt", "--problem", "maxcut"), ("q.txt", "--problem", "qubo")
# The arguments, and the optimum by brute force.
CASES = [
    (MAXCUT, 5.5),
    (QUBO, 3.5),
    ((*QUBO, "--minimize"), -3),
    ((*QUBO, "--graph", "path:4"), 3),
    ((*QUBO, "--graph", "path:4", "--complement", "--minimize"), -1),
]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cut.txt").write_text("5 6\n1 2 1\n2 3 1.5\n3 4 1\n4 5 1\n1 5 2\n1 3 0\n")
    np.savetxt("q.txt", Q)


@pytest.mark.parametrize(("given", "optimum"), CASES)
def test_bound_and_check(cli, given, optimum):
    run = cli("bound", *given, "--level", 5, "--json", "--certificate", "p.json", "--plot", "p.png")
    record, is_low = json.loads(run.stdout), "--minimize" in given
    assert (record["problem"], record["minimize"], record["alpha"]) == (given[2], is_low, optimum)
    assert record["solution"] == record["stable_set"] and "warning" not in run.stderr
    assert record["lower_bound"] <= optimum <= record["upper_bound"]
    assert given[2] != "qubo" or ("is minimised" if is_low else "is maximised") in run.stderr
    verdict = json.loads(cli("check", "p.json", *given, "--json").stdout)
    proved, other = ("lower_bound", "upper_bound")[:: 1 if is_low else -1]
    assert (verdict[proved], verdict[other]) == (record[proved], None)
    assert (">=" if is_low else "<=") in cli("check", "p.json", *given).stdout
    printed = cli("bound", *given, "--level", 5).stdout
    assert re.search(rf"{proved.replace('_', ' ')} +\S+ \(certified\)", printed)


def test_a_certificate_proves_nothing_of_another_problem(cli):
    cli("bound", *MAXCUT, "--certificate", "cut.json")
    cli("bound", *QUBO, "--certificate", "q.json")
    for arguments, cause in [
        (("cut.json", "cut.txt"), "--problem 'maxcut'"),
        (("q.json", *QUBO, "--minimize"), "without --minimize"),
        (("q.json", *QUBO, "--graph", "path:4"), "0 constraints"),
    ]:
        run = cli("check", *arguments)
        assert run.returncode == 1 and cause in run.stderr


@pytest.mark.parametrize("level", [0, 3])
@pytest.mark.parametrize("given", [case[0] for case in CASES])
def test_csdp_finds_the_same_value_for_the_export(cli, program, given, level):
    assert cli("export", *given, "--level", level, "-o", "sdp.dat-s").returncode == 0
    printed = subprocess.run([program("csdp"), "sdp.dat-s"], capture_output=True, text=True).stdout
    value = float(re.search(r"Primal objective value: (\S+)", printed)[1])
    record = json.loads(cli("bound", *given, "--level", level, "--json").stdout)
    ours = -record["lower_bound"] if record["minimize"] else record["upper_bound"]
    assert ours == pytest.approx(value, abs=1.1e-4)


def test_every_matrix_format_gives_the_same_qubo(cli, tmp_path):
    np.save("q.npy", Q)
    np.savetxt("q.csv", Q, delimiter=",")
    scipy.io.savemat("q.mat", {"Q": Q, "R": -Q})
    scipy.io.mmwrite("dense.mtx", Q)
    scipy.io.mmwrite("sparse.mtx", sparse.coo_array(Q))
    cli("bound", *QUBO, "--certificate", "p.json")
    for name, *more in [
        ["q.npy"],
        ["q.csv"],
        ["dense.mtx"],
        ["sparse.mtx"],
        ["q.mat", "--input-format", "mat:Q"],
    ]:
        assert cli("check", "p.json", name, "--problem", "qubo", *more).returncode == 0
    text = "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 0.1\n2 1 0.1\n"
    (tmp_path / "tenths.mtx").write_text(text)
    cli("bound", "tenths.mtx", "--problem", "qubo", "--certificate", "p.json")
    assert Fraction(stab2.read_certificate("p.json")["bound"]) == Fraction(3, 10)


@pytest.mark.parametrize("name", ["rows.csv", "rows.jsonl"])
@pytest.mark.parametrize(("given", "optimum"), CASES)
def test_a_sweep_and_its_continuation(cli, tmp_path, given, optimum, name):
    cli("sweep", *given, "--level", 0, "-j", 1, "-o", name)
    assert "wrote 1 row" in cli("sweep", *given, "--level", "0,5", "-j", 1, "-o", name).stderr
    lines = (tmp_path / name).read_text().splitlines()
    rows = [*csv.DictReader(lines)] if name.endswith("csv") else [*map(json.loads, lines)]
    assert [(row["problem"], int(row["version"])) for row in rows] == [(given[2], 2)] * 2
    assert float(rows[1]["alpha"]) == optimum


def test_a_table_of_stable_sets_takes_no_other_rows(cli, tmp_path):
    cli("sweep", "cycle:5", "-j", 1, "-o", "rows.csv")
    before = (tmp_path / "rows.csv").read_bytes()
    run = cli("sweep", "cycle:5", "--problem", "maxcut", "-j", 1, "-o", "rows.csv")
    assert run.returncode == 2 and (tmp_path / "rows.csv").read_bytes() == before


def test_a_sweep_in_python_tells_problems_apart():
    pentagon = nx.cycle_graph(5)
    given = [("x", g) for g in (pentagon, stab2.MaxCut(pentagon), stab2.Qubo(Q), stab2.Qubo(2 * Q))]
    rows = [*stab2.sweep(given, 5, jobs=1)]
    assert [(row.problem, row.alpha) for row in rows] == [
        ("stable", 2),
        ("maxcut", 4),
        ("qubo", 3.5),
        ("qubo", 7),
    ]
    assert len({row.key for row in rows}) == 4
    [row] = stab2.sweep([nx.path_graph(4)], 3, problem="maxcut", complement=True, jobs=1)
    assert (row.alpha, row.m) == (3, 3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("cut.txt", "--problem", "tsp"), "one of stable, maxcut, qubo"),
        ((*MAXCUT, "--minimize"), "for --problem qubo"),
        ((*MAXCUT, "--complement"), "has no complement"),
        ((*MAXCUT, "--hierarchy", "cesh"), "stable sets only"),
        ((*QUBO, "--complement"), "a matrix has no complement"),
        ((*QUBO, "--graph", "path:3"), "Q has order 4"),
        ((*QUBO, "--input-format", "dimacs"), "input format of a model must be"),
        (("cut.txt", "--problem", "qubo", "--input-format", "matrix"), "cut.txt, line"),
    ],
)
@pytest.mark.parametrize("command", ["bound", "export"])
def test_bad_options(cli, command, arguments, cause):
    run = cli(command, *arguments, "--level", 0)
    assert (run.returncode, run.stdout) == (2, "") and cause in run.stderr
