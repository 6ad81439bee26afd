import json
from fractions import Fraction

import pytest


@pytest.fixture
def member(cli, tmp_path):
    def run(text, *options):
        (tmp_path / "X.txt").write_text(text)
        return cli("member", tmp_path / "X.txt", *options)

    return run


def test_a_yes_lists_the_stable_sets_counted_from_one(member):
    run = member("1/3 1/3\n1/3 1\n")
    lines = [line.split() for line in run.stdout.splitlines()]
    assert run.returncode == 0
    assert run.stdout.startswith("inside STAB²(G_2^0), exactly")
    assert lines[-2:] == [["{2}", "2/3"], ["{1,", "2}", "1/3"]]


def test_a_no_gives_the_inequality(member):
    text = f"1 0\n0 1/{10**30}\n"
    assert member(text).stdout.startswith("outside")
    assert f"violation: 1/{10**30}\n" in member(text).stdout
    record = json.loads(member(text, "--json").stdout)
    assert (record["inside"], record["combination"]) == (False, None)
    assert record["inequality"] == {"a": [1, -1, 1], "b": 1}
    assert Fraction(record["violation"]) == Fraction(1, 10**30)


def test_graph_complement_and_scaling(member, tmp_path):
    edge = tmp_path / "edge.col"
    edge.write_text("p edge 2 1\ne 1 2\n")

    def answer(*options):
        return json.loads(member("1/2 1/2\n1/2 1/2\n", "--json", *options).stdout)

    assert not answer("--graph", edge)["inside"]
    scaled = answer("--graph", edge, "--complement", "--scaled")
    assert scaled["combination"] == [{"stable_set": [1, 2], "weight": "1"}]


def test_decimals_state_their_tolerance(member):
    text = "0.5 -1e-8\n-1e-8 0.25\n"
    assert "inside STAB²(G_2^0), at distance 1e-08, with tolerance 1e-06" in member(text).stdout
    record = json.loads(member(text, "--tolerance", "1e-9", "--json").stdout)
    assert (record["inside"], record["violation"], record["tolerance"]) == (False, 1e-8, 1e-9)


def test_without_a_tolerance_decimals_count_as_written(member):
    assert member("0.1 0\n0 0.9\n", "--tolerance", "0").stdout.startswith("inside")
    assert f"violation: 1/{10**30}\n" in member(f"1.{1:030}\n", "--tolerance", "0").stdout


def test_weights_longer_than_python_prints_by_default(member):
    entries = [f"1/{10**900 + i}" for i in range(6)]
    text = "\n".join(" ".join(entries[i] if i == j else "0" for j in range(6)) for i in range(6))
    weights = [term["weight"] for term in json.loads(member(text, "--json").stdout)["combination"]]
    assert max(map(len, weights)) > 10_000


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("1 0 0\n0 1 0\n", [], "square"),
        ("1 1\n0 1\n", [], "symmetric"),
        ("1\n", ["--tolerance", "-1"], "negative"),
        ("1\n", ["--complement"], "--graph"),
        ("1\n", ["--graph", "paley:5"], "5 vertices"),
    ],
)
def test_bad_input_is_one_line(member, text, options, cause):
    run = member(text, *options)
    assert (run.returncode, run.stdout) == (2, "")
    assert cause in run.stderr.splitlines()[-1]
