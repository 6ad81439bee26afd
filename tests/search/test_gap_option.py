"""The option --gap of `stab2 solve`, and the warning that leads to it."""

import json
import re
from fractions import Fraction
from functools import partial

import pytest

from stab2.search.solve import run_search
from tests.search.searches import SEMIDEFINITE, spin_glass


@pytest.fixture
def _without_sparse_methods(monkeypatch):
    """Elimination would find the optimum of a small problem, whatever the gap is."""
    monkeypatch.setattr("stab2.search.solve.run_search", partial(run_search, settings=SEMIDEFINITE))


@pytest.fixture
def rounded_model(tmp_path):
    """The arguments for a QUBO whose file has numbers such as 0.6000000000000001."""
    terms = spin_glass(0.1).terms
    rows = (" ".join(repr(float(terms.get((i, j), 0))) for j in range(36)) for i in range(36))
    (tmp_path / "q.txt").write_text("\n".join(rows))
    return tmp_path / "q.txt", "--problem", "qubo", "--minimize"


@pytest.mark.usefixtures("_without_sparse_methods")
@pytest.mark.parametrize("gap", ["0", "1e-6", "0.05", "1/3", "7", "1e3"])
def test_the_exact_bounds_are_within_the_gap(cli, gap):
    run = cli("solve", "gnp:30,0.5,1", "--problem", "maxcut", "--gap", gap, "--json", "-j", 1)
    record = json.loads(run.stdout)
    proved_gap = Fraction(record["exact_upper_bound"]) - Fraction(record["exact_lower_bound"])
    assert run.returncode == record["open_nodes"] == 0 and proved_gap <= Fraction(gap)
    assert record["status"] == ("optimal" if Fraction(gap) < 1 else "gap")


def test_the_gap_is_not_read_as_a_float(cli, tmp_path):
    # The trivial bounds differ by 3/10, and the float 0.3 is less than that.
    (tmp_path / "q.txt").write_text("0.3\n")
    run = cli("solve", tmp_path / "q.txt", "--problem", "qubo", "--gap", "0.3", "--json")
    assert json.loads(run.stdout)["status"] == "gap"


@pytest.mark.parametrize("gap", ["-1", "5%", "nan", "inf", "1/0", "0,5", "", "1e99999"])
def test_a_bad_gap_is_refused_in_one_line(cli, gap):
    run = cli("solve", "cycle:5", f"--gap={gap}")
    assert run.returncode == 2 and not run.stdout
    [line] = run.stderr.splitlines()
    assert "--gap takes" in line and repr(gap) in line


@pytest.mark.usefixtures("_without_sparse_methods")
def test_the_advised_gap_ends_the_search_at_the_root(cli, rounded_model, tmp_path):
    warned = cli("solve", *rounded_model, "--time-limit", "0.01", "-j", 1)
    gap = re.search(r"warning: the weights look like .*\(--gap (\S+)\)", warned.stderr)[1]
    proof = tmp_path / "proof.jsonl"
    run = cli("solve", *rounded_model, "--gap", gap, "--certificate", proof, "-j", 1)
    assert "rounding errors" not in run.stderr
    assert re.search(r"1 node, \S+ s \(the bounds are within the gap\)", run.stdout)
    assert cli("check", proof, *rounded_model).stdout.startswith("valid")
