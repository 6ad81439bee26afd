"""`stab2 inequality`."""

import json

import networkx as nx
import pytest

import stab2


def answer(cli, *arguments):
    done = cli("inequality", *arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_facet_has_its_name_orbit_and_witnesses(cli):
    record = answer(cli, "X12 + X13 <= X11 + X23")
    expected = {"valid": True, "violator": None, "dimension": 5, "is_facet": True}
    assert record.items() >= (expected | {"name": "triangle"}).items()
    assert record["inequality"] == {"a": [-1, 1, 1, 0, -1, 0], "b": 0}
    assert sorted(record["witnesses"]) == [[], [1, 2], [1, 2, 3], [1, 3], [2], [3]]
    [listed] = json.loads(cli("facets", 3, "--orbits", "--json").stdout)["orbits"]
    assert record["orbit"] == {"k": 3, "index": 0} | listed


@pytest.mark.parametrize("form", ["boolean", "cut"])
def test_each_orbit_is_found_again(cli, tmp_path, form):
    path = tmp_path / "orbits.txt"
    path.write_text("".join(f"{o.inequality}\n" for o in stab2.facet_table(5, form=form).orbits))
    places = [(r["orbit"]["k"], r["orbit"]["index"]) for r in answer(cli, path, "--form", form)]
    assert places == [(2, 0), (4, 1), (5, 2)]


def test_beyond_the_tables_the_orbit_is_in_the_least_one_or_in_none(cli):
    assert answer(cli, "X3_12 >= 0")["orbit"]["k"] == 2
    record = answer(cli, stab2.families.clique(10, 4))
    assert (record["is_facet"], record["orbit"]) == (True, None)


def test_an_invalid_inequality_has_a_violator_and_status_zero(cli):
    record = answer(cli, "x1 + x3 <= 1")
    expected = {"valid": False, "violator": [1, 3], "dimension": None, "is_facet": False}
    assert record.items() >= (expected | {"name": None, "orbit": None}).items()
    assert "violator: {1,3}" in cli("inequality", "x1 + x3 <= 1").stdout


def test_a_text_may_start_with_a_minus(cli):
    assert answer(cli, "-X12 - X13 - X23 <= 1", "--form", "cut")["is_facet"]


def test_a_forgotten_form_gives_a_hint(cli):
    assert "--form cut" in cli("inequality", "X12 + X13 + X23 >= -1").stderr
    assert cli("inequality", "X12 + X13 + X23 >= -1", "--form", "cut").stderr == ""


def test_the_options_reach_the_face(cli, tmp_path):
    path = tmp_path / "path.txt"
    path.write_text("a b\nb c\n")
    assert answer(cli, "x1 + x2 <= 1", "--graph", path)["valid"]
    assert not answer(cli, "x1 + x2 <= 1", "--graph", path, "--complement")["valid"]
    assert answer(cli, "x1 + x2 <= 1", "--graph", path, "--nodelist", "c,a,b")["violator"] == [
        *"ca"
    ]
    assert answer(cli, "x1 + x2 <= 1", "--scaled")["is_facet"]
    chsh = ("X12 + X23 + X34 - X14 <= 2", "--form", "cut")
    assert answer(cli, *chsh, "--support", "cycle:4")["is_facet"]
    assert not answer(cli, *chsh)["is_facet"]


def test_lifting(cli):
    record = answer(cli, "x1 <= 1", "--graph", "cycle:5", "--lift")
    lifted = stab2.Inequality("x1 <= 1").lift(nx.cycle_graph(5))
    assert (record["text"], record["lifted_from"]) == (str(lifted), "X11 <= 1")
    assert (record["is_facet"], record["dimension"]) == (True, 9)
    assert (
        f"lifted: {lifted}" in cli("inequality", "x1 <= 1", "--graph", "cycle:5", "--lift").stdout
    )


def test_the_output_of_facets_is_read(cli, tmp_path):
    path = tmp_path / "facets.txt"
    path.write_text(cli("facets", "--graph", "cycle:5").stdout)
    done = cli("inequality", path, "--graph", "cycle:5", "--json")
    assert "line 1: skipped 5 equation(s)" in done.stderr
    assert [record["is_facet"] for record in json.loads(done.stdout)] == [True] * 11


def test_a_file_may_have_comments_quotes_and_any_encoding(cli, tmp_path):
    path = tmp_path / "a <= b.txt"
    text = '# mine\r\n\r\nX12 ≥ 0  # a facet\r\n"X_{1,2} <= 1",,\r\nx1 + x2 <= 1;\r\n'
    path.write_bytes(text.encode("utf-16"))
    found = [(r["line"], r["valid"], r["is_facet"]) for r in answer(cli, path)]
    assert found == [(3, True, True), (4, True, False), (5, False, False)]
    assert "no, at {1,2}" in cli("inequality", path).stdout


def test_a_refused_line_does_not_cost_the_others(cli, tmp_path):
    path = tmp_path / "list.txt"
    path.write_text("X12 >= 0\nX1_5000 >= 0\nX13 >= 0\n")
    done = cli("inequality", path, "--json")
    assert (done.returncode, "line 2: faces are found up to" in done.stderr) == (2, True)
    assert [record.get("is_facet") for record in json.loads(done.stdout)] == [True, None, True]


@pytest.mark.parametrize(
    ("content", "cause"),
    [("X12 >= 0\n  X12 + Y <= 1\n", "list.txt, line 2: column 9"), ("# none\n", "no inequality")],
)
def test_a_fault_in_a_file_has_its_place(cli, tmp_path, content, cause):
    (tmp_path / "list.txt").write_text(content)
    done = cli("inequality", tmp_path / "list.txt")
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["X12 + <= 1"], "column 7"),
        (["X12 + X13"], "column 10"),
        ([""], "column 1"),
        (["absent.txt"], "No such file"),
        (["X12", "+", "X13"], "in quotes"),
        (["--jsn", "X12 >= 0"], "no option --jsn"),
        (["X12 >= 0", "--lift"], "add --graph"),
        (["X12 >= 0", "--complement"], "add --graph"),
        (["X12 >= 0", "--nodelist", "2,1"], "add --graph"),
        (["X12 >= 0", "--lift", "--graph", "path:3", "--scaled"], "leave out --scaled"),
        (["X13 <= 1", "--lift", "--graph", "path:4"], "only a facet"),
        (["X19 >= 0", "--graph", "path:4"], "needs 9 vertices"),
        (["X12 >= 0", "--graph", "empty:2001"], "order 2000"),
        (["-", "--graph", "-"], "standard input"),
    ],
)
def test_bad_input_gets_one_line(cli, arguments, cause):
    done = cli("inequality", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr.splitlines()[-1]


def test_facets_in_the_cut_form_are_read_and_a_forgotten_form_gives_one_hint(cli, tmp_path):
    path = tmp_path / "facets.txt"
    options = ("--support", "cycle:4", "--form", "cut")
    path.write_text(cli("facets", *options).stdout)
    assert [record["is_facet"] for record in answer(cli, path, *options)] == [True] * 16
    assert cli("inequality", path).stderr.count("hint") == 1


def test_the_coefficients_are_for_the_whole_matrix(cli):
    record = answer(cli, "X12 <= X11", "--graph", "empty:3")
    assert (record["order"], record["inequality"]["a"]) == (3, [-1, 1, 0, 0, 0, 0])
