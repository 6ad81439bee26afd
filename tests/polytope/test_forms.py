"""Tables, formulas and membership in ±1 variables, and with a vector as the diagonal."""

import json
import re
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest

import stab2
from stab2.polytope.coordinates import to_vector
from stab2.polytope.formulas import to_text

pytestmark = pytest.mark.filterwarnings("error::stab2.Stab2Warning")


def cuts(points):
    signs = [(1, *rest) for rest in product((1, -1), repeat=points - 1)]
    return np.array([to_vector(np.outer(y, y)) for y in signs])


@pytest.mark.front_door
@pytest.mark.parametrize("k", range(1, 7))
def test_the_table_has_the_same_facets_row_by_row(k):
    table, boolean = stab2.facet_table(k, form="cut"), stab2.facet_table(k)
    sets = np.array([to_vector(np.outer(s, s)) for s in product((0, 1), repeat=k)])
    slacks, expected = table.b - cuts(k + 1) @ table.A.T, boolean.b - sets @ boolean.A.T
    assert np.array_equal(slacks * expected.max(axis=0), expected * slacks.max(axis=0))
    assert slacks.max(axis=0).min() > 0 and not table.A[:, to_vector(np.eye(k + 1)) == 1].any()
    assert (np.gcd.reduce(np.column_stack([table.A, table.b]), axis=1) == 1).all()
    assert (table.k, table.form, table.homogeneous_count) == (k, "cut", (slacks[0] == 0).sum())


def test_orbits_keep_their_names_and_sizes():
    tables, points = [stab2.facet_table(7, form=form) for form in ("cut", "boolean")], cuts(8)
    for cut, boolean in zip(*(table.orbits for table in tables), strict=True):
        assert (cut.k, cut.name, cut.size) == (7, boolean.name, boolean.size)
        assert (points @ cut.a).max() == cut.b == sum(cut.homogeneous_member())
        assert (points @ cut.a == cut.b).sum() == cut.incidence
        assert (points @ cut.homogeneous_member()).max() == cut.b
    A, b = tables[0].orbits[1].members()
    assert len(b) == 896 and np.array_equal((A @ points.T).max(axis=1), b)
    assert r"\mathrm{CUT}_8" in tables[0]._repr_latex_() and "8 points" in repr(tables[0])


def test_classes_are_under_permutations_of_all_points():
    # A triangle has 0 or 2 minus signs, and a pentagon's h has 0, 1 or 2 up to its own sign.
    classes = stab2.facet_table(4, form="cut").permutation_classes()
    assert sorted(size for _, _, size in classes) == [1, 5, 10, 10, 30]
    assert len(stab2.facet_table(1, form="cut").permutation_classes()) == 2


def test_formulas_read_as_in_the_literature_on_max_cut(cli):
    assert sorted(cli("facets", 2, "--form", "cut").stdout.splitlines()) == [
        "-X12 + X13 - X23 >= -1",
        "-X12 - X13 + X23 >= -1",
        "X12 + X13 + X23 >= -1",
        "X12 - X13 - X23 >= -1",
    ]
    pentagonal = " + ".join(f"X{i}{j}" for i, j in combinations(range(1, 6), 2))
    assert f"{pentagonal} >= -2" in cli("facets", 4, "--form", "cut", "--orbits").stdout
    assert to_text([0, 300, 0], -7, form="cut", rows=(2, 11)) == "-300 X3_12 >= 7"


def test_each_printed_line_is_its_row(cli):
    table = stab2.facet_table(5, form="cut")
    x = np.random.default_rng(0).integers(99, size=21)
    values = {f"X{i + 1}{j + 1}": v for i, j, v in zip(*np.triu_indices(6), x, strict=True)}
    lines = re.sub(r"(\d) X", r"\1*X", cli("facets", 5, "--form", "cut").stdout).splitlines()
    slacks = [eval(line.replace(">=", "-"), values) for line in lines]
    assert slacks == (table.b - table.A @ x).tolist()


def test_the_files_of_vertices_and_facets_describe_one_polytope(cli, tmp_path):
    cli("vertices", 4, "--form", "cut", "-o", tmp_path / "cut.poi")
    assert "56 inequalities, 5 equations" in cli("traf", tmp_path / "cut.poi").stderr
    for name in ("cut.ieq", "cut.ine"):
        cli("facets", 4, "--form", "cut", "-o", tmp_path / name)
        assert "16 points" in cli("traf", tmp_path / name).stderr
    record = json.loads(cli("facets", 4, "--form", "cut", "--homogeneous", "--json").stdout)
    assert (record["k"], record["form"], len(record["b"])) == (4, "cut", 40)
    assert cli("facets", 1, "--form", "cut", "--format", "csv").stdout.startswith("X11,X12,X22,b")


@pytest.mark.parametrize(
    "words",
    [
        "facets 3 --form cut --scaled",
        "facets --graph path:3 --form cut",
        "facets 3 --form pm1",
        "vertices path:3 --form cut",
        "vertices 3 --form cut --scaled",
    ],
)
def test_what_has_no_cut_form_is_refused(cli, words):
    run = cli(*words.split())
    assert (run.returncode, run.stdout) == (2, "") and "form" in run.stderr


@pytest.mark.parametrize("seed", range(30))
def test_membership_agrees_with_the_table(seed):
    random, n = np.random.default_rng(seed), 2 + seed % 5
    upper = np.triu(random.integers(-4, 5, (n, n)), 1)
    X = (upper + upper.T) * Fraction(1, 2 + n) + np.eye(n, dtype=int)
    table, answer = stab2.facet_table(n - 1, form="cut"), stab2.membership(X, form="cut")
    answer.check()
    assert answer.inside == (table.A @ to_vector(X) <= table.b).all()
    if not answer:
        assert [*answer.a, answer.b] in np.column_stack([table.A, table.b]).tolist()


def test_a_combination_names_one_side_of_each_cut():
    y = np.array([1, -1, -1, 1])
    answer = stab2.membership(np.outer(y, y), nx.empty_graph("abcd"), form="cut")
    assert answer.combination == {("b", "c"): 1} and "1 cut" in repr(answer)
    for forged in ({"combination": {("b",): 1}}, {"form": "boolean"}):
        with pytest.raises(stab2.VerificationError):
            replace(answer, **forged).check()
    outside = stab2.membership(1.5 * np.eye(3) - 0.5, form="cut")
    with pytest.raises(stab2.VerificationError, match="fails at the cut"):
        replace(outside, b=0).check()
    with pytest.raises(stab2.TooLargeError, match="cuts"):
        stab2.membership(np.eye(17), form="cut")


def test_a_vector_takes_the_place_of_the_diagonal_exactly():
    x = np.array([Fraction(1, 3), Fraction(2, 7), 1])
    answer = stab2.membership(np.outer(x, x), diagonal=x)
    assert answer and not answer.tolerance and not stab2.membership(np.outer(x, x))
    assert "x_{" in stab2.membership(np.outer(x, x), diagonal=x * Fraction(1, 2))._repr_latex_()
    for diagonal, cause in (([1, 2], "3 entries"), ([1, 2, "x"], r"diagonal\[2\]"), (1, "shape")):
        with pytest.raises(stab2.InputError, match=cause):
            stab2.membership(np.eye(3), diagonal=diagonal)


def test_values_that_suggest_the_other_form_get_a_warning(cli, tmp_path):
    with pytest.warns(stab2.Stab2Warning, match='form="cut"'):
        assert not stab2.membership([[1, -1], [-1, 1]])
    with pytest.warns(stab2.Stab2Warning, match="leave out the form"):
        answer = stab2.membership([[1, 0], [0, 0]], form="cut")
    answer.check()
    assert (answer.inside, answer.a, answer.b) == (False, (0, 0, -1), -1)
    assert stab2.membership([[0.985, 0.97], [0.97, 0.985]])


@pytest.mark.filterwarnings("default::stab2.Stab2Warning")
def test_the_member_command(cli, tmp_path):
    (path := tmp_path / "X.txt").write_text("1 -1\n-1 1\n")
    assert "--form cut" in cli("member", path).stderr
    run = cli("member", path, "--form", "cut", "--json")
    assert json.loads(run.stdout)["combination"] == [{"side": [2], "weight": "1"}]
    assert not run.stderr and "inside CUT_2" in cli("member", path, "--form", "cut").stdout
