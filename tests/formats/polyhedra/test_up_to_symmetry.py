import json
from fractions import Fraction
from itertools import product

import pytest

from stab2.hull.conversion.convert import converted
from stab2.hull.redundancy import minimal
from stab2.hull.representations import HRepresentation as H
from stab2.hull.representations import VRepresentation as V
from tests.formats.reading import from_cdd, read_polyhedron, to_format

CUBE = tuple(product((0, 1), repeat=3))
SHAPES = {
    "cube": V(3, CUBE),
    "slanted and flat": V(3, tuple((x + y, 3 * y, Fraction(x, 2) + 1) for x, y, _ in CUBE)),
    "no symmetry": V(2, ((0, 0), (5, 0), (7, 3), (2, 9), (-1, 2))),
    "prism": H(
        4, ((1, 0, 0, 1, 1), (-1, 0, 0, -1, 1), (0, 1, 0, 0, 2), (0, -1, 0, 0, 0), (0, 0, 1, 0, 0))
    ),
    "orthant": H(2, ((-1, 0, 0), (0, -1, 0))),
    "empty": H(1, ((1, 0), (-1, -1))),
}
# SymPol's group for these points is that of the case's file.
DIAMOND = "V-representation\nbegin\n4 3 integer\n1 1 1\n1 1 -1\n1 -1 1\n1 -1 -1\nend\n"


@pytest.mark.parametrize("family", ["porta", "cdd", "panda"])
@pytest.mark.parametrize("name", SHAPES)
def test_a_file_of_orbits_is_read_as_the_whole_list(cli, tmp_path, family, name):
    (tmp_path / "in").write_text(to_format(SHAPES[name], "cdd"))
    run = cli("traf", tmp_path / "in", "--orbits", "--format", family, "--output", tmp_path / "out")
    assert ("for the whole list" in run.stderr) == (family != "panda")
    whole, found = converted(SHAPES[name]), read_polyhedron(tmp_path / "out")
    assert minimal(found) == whole
    assert found.size == whole.size + (family != "cdd") * 2 * len(getattr(whole, "lines", ()))


@pytest.mark.parametrize("family", ["porta", "cdd"])
def test_a_file_that_has_lost_its_maps_is_refused(cli, tmp_path, family):
    (tmp_path / "in").write_text(to_format(SHAPES["cube"], family))
    text = cli("traf", tmp_path / "in", "--orbits").stdout
    assert "size 6, incidence 4" in text
    (tmp_path / "cut").write_text(text[: text.index(" map ") - 1])
    run = cli("traf", tmp_path / "cut")
    assert run.returncode == 2
    assert "do not give 6 rows" in run.stderr
    (tmp_path / "cut").write_text(text.replace("UP TO", "up to"))
    assert "is missing or damaged" in cli("traf", tmp_path / "cut").stderr
    (tmp_path / "cut").write_text(text.replace(" ", "\N{NO-BREAK SPACE}"))
    assert read_polyhedron(tmp_path / "cut").size == 6


def test_json_has_the_rows_and_maps_that_keep_the_points(cli, tmp_path):
    (tmp_path / "in").write_text(to_format(v := SHAPES["slanted and flat"], "porta"))
    found = json.loads(cli("traf", tmp_path / "in", "--orbits", "--json").stdout)
    [orbit], [equation] = found["orbits"], found["equations"]
    assert (orbit["size"], orbit["incidence"], found["group_order"], found["count"]) == (4, 2, 8, 4)

    def value(row, x):
        return sum(Fraction(a) * y for a, y in zip(row, x, strict=True))

    assert max(value(orbit["a"], x) for x in v.points) == orbit["b"]
    assert {value(equation["a"], x) for x in v.points} == {equation["b"]}
    for generator in found["generators"]:
        rows = list(zip(generator["matrix"], generator["shift"], strict=True))
        assert {tuple(value(a, x) + Fraction(c) for a, c in rows) for x in v.points} == {*v.points}


def test_json_of_vertices_and_rays(cli, tmp_path):
    (tmp_path / "in").write_text(to_format(H(2, ((-2, 0, 1), (0, -2, 1))), "porta"))
    assert json.loads(cli("traf", tmp_path / "in", "--orbits", "--json").stdout)["orbits"] == [
        {"point": ["-1/2", "-1/2"], "size": 1, "incidence": 2},
        {"ray": [1, 0], "size": 2, "incidence": 1},
    ]


def test_sympols_list_needs_the_input_of_its_run(cli, cases, tmp_path):
    def run(*more):
        return cli("traf", cases / "sympol_orbits.ine", "--output", "-", *more)

    assert (run().returncode, run().stdout) == (2, "")
    assert "--symmetry-of" in run().stderr
    original = tmp_path / "square.ext"
    original.write_text(DIAMOND)
    assert from_cdd(run("--symmetry-of", original).stdout).points == tuple(
        product((-1, 1), repeat=2)
    )
    for text, cause in [
        (DIAMOND.replace("1 -1 -1", "1 -1 -2"), "generator 2 is no symmetry"),
        (DIAMOND.replace("1 1 1", "1 2 1"), "not the other description"),
        ("begin\n1 2 integer\n1 1\nend\n", "another dimension"),
    ]:
        original.write_text(text)
        assert cause in run("--symmetry-of", original).stderr


def test_sympols_input_has_all_of_its_rows(tmp_path):
    (tmp_path / "p").write_text(DIAMOND + "permutation group\n1\n 1 2,3 4\n0\n")
    assert read_polyhedron(tmp_path / "p") == from_cdd(DIAMOND)
