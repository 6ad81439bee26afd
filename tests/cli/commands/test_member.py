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
        ("1\n", ["--support", "paley:5"], "the support has 5 vertices"),
        ("1\n", ["--support", "empty:1", "--complement"], "--graph"),
        ("1\n", ["--input-format", "dimacs"], "--support"),
        ("1\n", ["--support", "-", "--graph", "-"], "standard input"),
        ("nan 0\n0 1\n", [], "--form cut"),
        ("1 nan\n0 1\n", [], "both or neither"),
        ("1,,0\n0,1,0\n0,0,1\n", [], "X[0, 1] is missing and X[1, 0] is not"),
    ],
)
def test_bad_input_is_one_line(member, text, options, cause):
    run = member(text, *options)
    assert (run.returncode, run.stdout) == (2, "")
    assert cause in run.stderr.splitlines()[-1]


def test_correlations_with_a_support_or_with_missing_entries(member):
    options = ["--form", "cut", "--json"]
    full = "1 0.3 3/4 3/4\n0.3 1 3/4 -3/4\n3/4 3/4 1 9\n3/4 -3/4 9 1\n"
    run = member(full, "--support", "bipartite:2,2", *options)
    record = json.loads(run.stdout)
    assert "leaves out 2 entries" in run.stderr
    assert record["inequality"] == {"a": [0, 0, 1, 1, 0, 1, -1, 0, 0, 0], "b": 2}
    # The decimal outside the support brings no tolerance.
    assert (record["tolerance"], record["violation"]) == (0, "1")
    assert record["support"] == [[0, 2], [0, 3], [1, 2], [1, 3]]

    partial = ",,3/4,3/4\n,,3/4,-3/4\n3/4,3/4,,\n3/4,-3/4,,\n"
    from_one = [[1, 3], [1, 4], [2, 3], [2, 4]]
    expected = record | {"nodes": [1, 2, 3, 4], "support": from_one}
    assert json.loads(member(partial, *options).stdout) == expected
    assert member(partial, "--form", "cut").stdout.startswith("outside CUT_4 on the support")
    assert json.loads(member("1\n", "--json").stdout)["support"] is None


def test_a_support_that_counts_from_zero_beside_a_graph_that_counts_from_one(member, tmp_path):
    graph = tmp_path / "graph.col"
    graph.write_text("p edge 3 1\ne 1 3\n")
    X = "1 1 7\n1 1 0\n7 0 0\n"
    run = member(X, "--graph", graph, "--support", "path:3", "--json")
    assert "the support's vertex 0 is the graph's vertex 1" in run.stderr
    assert json.loads(run.stdout)["combination"] == [{"stable_set": [1, 2], "weight": "1"}]
    reordered = member(X, "--graph", graph, "--support", "path:3", "--nodelist", "2,1,3")
    assert reordered.stdout.startswith("outside")
    run = member(X, "--graph", "empty:3", "--support", graph, "--json")
    assert json.loads(run.stdout)["support"] == [[0, 2]]


def test_without_a_graph_the_support_names_the_rows(member, tmp_path):
    support = tmp_path / "support.txt"
    support.write_text("a b\nb c\n")
    options = ["--support", support, "--input-format", "edgelist", "--json"]
    run = member("1 1 0\n1 1 7\n0 7 0\n", *options, "--nodelist", "b,a,c")
    assert json.loads(run.stdout)["combination"] == [{"stable_set": ["b", "a"], "weight": "1"}]
    run = member("1 0 0\n0 0 0\n0 0 0\n", "--support", support, "--graph", "path:3")
    assert run.returncode == 2 and "give both the same labels" in run.stderr
