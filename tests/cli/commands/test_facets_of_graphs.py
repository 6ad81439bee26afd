"""`stab2 facets` and `stab2 vertices` with classes under automorphisms, and with a support."""

import csv
import json

import numpy as np
import pytest
from scipy.io import loadmat

import stab2
from stab2.formats.results.facets import FORMATS
from tests.formats.reading import read_polyhedron

PENTAGON = ("facets", "--graph", "cycle:5", "--orbits")


def test_classes_have_the_json_of_orbits(cli):
    of_table = json.loads(cli("facets", 3, "--orbits", "--json").stdout)
    found = json.loads(cli(*PENTAGON, "--json").stdout)
    assert found.keys() >= of_table.keys()
    assert all(each.keys() == of_table["orbits"][0].keys() for each in found["orbits"])
    assert [(o["size"], o["homogeneous"]) for o in found["orbits"]] == [(5, 5), (5, 5), (1, 0)]
    assert (found["complete"], found["group_order"], len(found["A_eq"])) == (True, 10, 5)


def test_each_remark_stands_beside_its_own_row(cli):
    lines = cli(*PENTAGON, "-o", "-").stdout.splitlines()
    assert lines[4:6] == ["X45 = 0", "0 <= X13  # 5 facets, triangle"]
    latex = cli(*PENTAGON, "--format", "latex").stdout
    assert latex.index("X_{4,5} = 0") < latex.index("triangle") < latex.index(r"0 \le X_{1,3}")
    records = csv.DictReader(cli(*PENTAGON, "--format", "csv").stdout.splitlines())
    expected = [("eq", "")] * 5 + [("le", "5"), ("le", "5"), ("le", "1")]
    assert [(record["relation"], record["size"]) for record in records] == expected


@pytest.mark.parametrize(("format", "load"), [("npz", np.load), ("mat", loadmat)])
def test_classes_as_arrays(format, load, cli, tmp_path):
    path = tmp_path / f"classes.{format}"
    cli(*PENTAGON, "-o", path)
    arrays = load(path)
    assert arrays["size"].ravel().tolist() == [5, 5, 1]
    assert (arrays["A"].shape, arrays["A_eq"].shape) == ((3, 15), (5, 15))


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("support", ["cycle:4", "empty:2"])
def test_classes_of_a_cut_polytope_go_into_every_format(format, support, cli, tmp_path):
    options = ["--form", "cut", "--orbits", "--format", format, "-o", tmp_path / "out"]
    assert cli("facets", "--support", support, *options).returncode == 0
    assert (tmp_path / "out").stat().st_size > 10


def test_homogeneous_and_scaled_classes(cli):
    # Three classes are triangle inequalities, and two are pentagonal. Scaling adds the trace.
    title = cli("facets", "--graph", "empty:4", "--orbits", "--homogeneous").stdout.splitlines()[0]
    assert title == "STAB²: 40 homogeneous facets in 5 classes under 24 automorphisms"
    scaled = json.loads(cli("facets", 4, "--scaled", "--orbits", "--json").stdout)["orbits"]
    assert (len(scaled), sum(each["size"] for each in scaled)) == (6, 41)


@pytest.mark.parametrize("options", [[], ["--homogeneous"]])
def test_a_complete_support_gives_the_table_of_the_cut_form(options, cli):
    def listed(*arguments):
        found = json.loads(cli("facets", *arguments, "--form", "cut", "--json", *options).stdout)
        return found["k"], found["form"], sorted(zip(found["A"], found["b"], strict=True))

    assert listed("--support", "complete:5") == listed(4, "--support", "complete:5") == listed(4)


@pytest.mark.parametrize(("points", "inequalities"), [("poi", "ieq"), ("ext", "ine")])
@pytest.mark.parametrize(
    "options",
    [
        "--support bipartite:2,2 --form cut",
        "--support path:4 --scaled",
        "--support cycle:4 --graph bipartite:1,3",
    ],
)
def test_the_files_of_vertices_and_facets_hold_the_same_set(
    points, inequalities, options, cli, tmp_path
):
    cli("vertices", *options.split(), "-o", tmp_path / f"v.{points}")
    cli("facets", *options.split(), "-o", tmp_path / f"f.{inequalities}")
    generated = stab2.Polyhedron.read(tmp_path / f"v.{points}")
    written = read_polyhedron(tmp_path / f"f.{inequalities}")
    assert set(generated.inequalities) == set(written.inequalities)
    assert set(generated.equations) == set(written.equations)


def test_a_support_from_a_file_keeps_its_labels_and_is_not_overwritten(cli, tmp_path):
    path = tmp_path / "support.txt"
    path.write_text("a b\nb c\n")
    found = json.loads(cli("facets", "--support", path, "--json").stdout)
    assert found["support"] == [["a", "b"], ["b", "c"]]
    for command in ("facets", "vertices"):
        assert "it is the input file" in cli(command, "--support", path, "-o", path).stderr


@pytest.mark.parametrize("command", ["facets", "vertices"])
@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("3 --support cycle:4", 2, "error: K = 3 gives X the order 3"),
        ("4 --support cycle:4 --form cut", 2, "error: K = 4 gives X the order 5"),
        ("--graph path:3 --support cycle:4", 2, "error: the support has 4 vertices"),
        ("--graph path:3 --form cut", 2, "give it as --support"),
        ("--support path:3 --complement", 2, "not the support"),
        ("--support path:39 --form cut", 2, "2^38 cuts"),
        ("--graph path:4 --support cycle:4 --form cut", 0, "warning: in the form cut the graph"),
    ],
)
def test_no_option_is_ignored_silently(command, options, status, message, cli):
    run = cli(command, *options.split())
    assert run.returncode == status and message in run.stderr


def test_too_many_lines_are_refused(cli):
    run = cli("vertices", "complete:200", "--support", "empty:200")
    assert run.returncode == 2 and "too many to write a line" in run.stderr
