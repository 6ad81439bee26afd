"""A bound that is printed or returned is never on the wrong side of the exact one."""

import csv
import json
import re
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import stab2
from stab2.runtime import figures

# No float equals the first three. The last is a float, which its shortest digits fall short of.
VALUES = [Fraction(1, 3), Fraction(1, 10), 10**20 + Fraction(1, 7), 10**15 + Fraction(1, 8)]
NUMBER = r"-?[0-9][0-9./]*(?:e[-+]?[0-9]+)?"


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def exact_json(text):
    return json.loads(text, parse_float=Decimal)


@given(st.fractions() | st.floats(-1e300, 1e300).map(Fraction), st.integers(-30, 8))
@example(VALUES[3], 0)
def test_every_way_out_keeps_the_side(fraction, exponent):
    value = fraction * Fraction(10) ** min(exponent, 0 if abs(fraction) > 1e290 else 8)
    assert figures.float_below(value) <= value <= figures.float_above(value)
    below, above = figures.written_below(value), figures.written_above(value)
    assert below <= value <= above
    assert Fraction(repr(below)) <= value <= Fraction(repr(above))
    assert Fraction(figures.text_below(value)) <= value <= Fraction(figures.text_above(value))
    about = figures.text_about(value)
    assert about.startswith("≈") or Fraction(about) == value
    lower, _, upper = figures.interval_text(float(value), "x", float(value)).split(" <= ")
    assert Fraction(lower) <= float(value) <= Fraction(upper)


@pytest.mark.parametrize("method", [stab2.bound, stab2.solve])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("value", VALUES, ids=str)
def test_results_and_their_histories_in_python(value, sign, method):
    Q = [[sign * value, -sign * value], [0, sign * value / 2]]
    result = method(stab2.Qubo(Q, minimize=sign < 0), jobs=1)
    assert result.exact_optimum == sign * value
    assert result.optimum == float(sign * value)
    for state in (result, *result.history):
        assert state.lower_bound <= sign * value <= state.upper_bound


def test_a_history_counts_weights_that_are_too_light_for_the_solver():
    graph, weights = nx.disjoint_union(nx.cycle_graph(5), nx.empty_graph(1)), [10**12] * 5 + [1]
    result = stab2.bound(graph, 3, weight=weights)
    assert all(s.lower_bound <= 2 * 10**12 + 1 <= s.upper_bound for s in result.history)


def test_an_optimum_that_is_a_float_equals_both_bounds():
    result = stab2.solve(nx.path_graph(2), weight=[0.1, 0.05], jobs=1)
    assert result.lower_bound == result.optimum == result.upper_bound == 0.1
    assert "alpha ≈ 0.1 " in repr(result)


@pytest.mark.parametrize("minimize", [False, True])
@pytest.mark.parametrize("command", ["bound", "solve"])
@pytest.mark.parametrize("value", VALUES, ids=str)
def test_text_and_json_of_the_commands(value, command, minimize, cli, tmp_path):
    value = -value if minimize else value
    (tmp_path / "q.txt").write_text(f"{value} 0\n0 0\n")
    problem = ["q.txt", "--problem", "qubo", *(["--minimize"] if minimize else [])]

    text = cli(command, *problem, "--certificate", "proof.json").stdout
    upper, lower = (re.search(rf"{side} bound +({NUMBER})", text)[1] for side in ("upper", "lower"))
    assert Fraction(lower) <= value <= Fraction(upper)

    for run in cli(command, *problem, "--json"), cli("check", "proof.json", *problem, "--json"):
        record = exact_json(run.stdout)
        lowers = [record["lower_bound"], record.get("exact_lower_bound")]
        uppers = [record["upper_bound"], record.get("exact_upper_bound")]
        assert any(lowers + uppers)
        assert all(Fraction(bound) <= value for bound in lowers if bound is not None)
        assert all(Fraction(bound) >= value for bound in uppers if bound is not None)

    [row] = csv.DictReader(cli("sweep", *problem, "--jobs", 1).stdout.splitlines())
    assert Fraction(row["lower_bound"]) <= value <= Fraction(row["upper_bound"])


@pytest.mark.parametrize(
    ("name", "problem", "shown"),
    [("third.dimacs", "stable", "1/3"), ("half.txt", "maxcut", "1000000000000000.5")],
)
def test_a_short_value_is_shown_exactly(name, problem, shown, cli, cases, tmp_path):
    given = [cases / name, "--problem", problem]
    run = cli("solve", *given, "--certificate", "proof.jsonl", "--plot", "run.svg")
    assert f"upper bound  {shown} (certified)\nlower bound  {shown}\n" in run.stdout
    assert f" = {shown} (" in cli("check", "proof.jsonl", *given).stdout
    assert f"upper bound: {shown}" in (tmp_path / "run.svg").read_text()


def test_the_protocol_marks_what_it_has_not_solved(cli, clock):
    solved = cli("protocol", "cycle:5", "--rounds", 1).stdout
    assert "at most" not in solved
    clock.tick = 1
    unsolved = cli("protocol", "gnp:20,0.3,1", "--rounds", 1, "--time-limit", 0.5).stdout
    assert len(re.findall(r"at most [0-9]", unsolved)) == 4
    assert "Theorem 1" in unsolved
    run = stab2.subgraph_protocol(nx.cycle_graph(5), 3, time_limit=0.5)
    assert repr(run).count("at most") == 2
