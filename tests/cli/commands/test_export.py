import re
import subprocess

import pytest

from stab2.models.theta import hierarchy_model
from tests.formats.reading import load_graph

HOG = "graph6:HCpdQj{"


@pytest.fixture
def csdp_value(cli, program, tmp_path):
    def solve(*arguments):
        assert cli("export", *arguments, "-o", tmp_path / "model.dat-s").returncode == 0
        command = [program("csdp"), "model.dat-s"]
        log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
        assert "SDP solved" in log
        return float(re.search(r"Primal objective value: (\S+)", log)[1])

    return solve


@pytest.mark.parametrize("representation", ["facets", "hull"])
@pytest.mark.parametrize(
    ("hierarchy", "level", "published"),
    [
        ("esh", 0, 3.3380),
        ("esh", 2, 3.2729),
        ("esh", 3, 3.0605),
        ("cesh", 2, 3.2763),
        ("sesh", 3, 3.1765),
    ],
)
def test_csdp_gets_the_published_value(csdp_value, hierarchy, level, published, representation):
    options = ["--level", level, "--hierarchy", hierarchy, "--representation", representation]
    assert csdp_value(HOG, *options) == pytest.approx(published, abs=1e-4)


@pytest.mark.parametrize("hierarchy", ["esh", "cesh"])
def test_csdp_gets_our_value_for_subsets_weights_and_complement(csdp_value, tmp_path, hierarchy):
    graph, subsets = tmp_path / "ring.col", tmp_path / "subsets.txt"
    lines = ["p edge 7 7", *(f"n {v} {100 + v}" for v in range(1, 8))]
    graph.write_text("\n".join([*lines, *(f"e {v} {v % 7 + 1}" for v in range(1, 8)), ""]))
    subsets.write_text("1 2 3 4 5 6 7\n2 6 7\n")
    plain = load_graph(graph).complement()
    ours = hierarchy_model(plain, None, [range(1, 8), (2, 6, 7)], hierarchy).solve()
    assert ours < hierarchy_model(plain, 0).solve() - 1e-2
    theirs = csdp_value(graph, "--complement", "--subsets", subsets, "--hierarchy", hierarchy)
    assert theirs == pytest.approx(ours, abs=1e-4)


def test_standard_output_holds_only_the_model(cli):
    lines = cli("export", "cycle:5", "--level", 0).stdout.splitlines()
    assert lines[0].startswith("*")
    assert lines[1:4] == ["11", "1", "6"]
    assert all(re.fullmatch(r"\d+ 1 \d \d -?[\d.]+", line) for line in lines[5:])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "--level"),
        (["--level", -1], "level"),
        (["--level", 8], "subsets of order 8"),
        (["--level", 2, "--hierarchy", "x"], "hierarchy"),
        (["--subsets", "absent.txt"], "absent.txt"),
    ],
)
def test_a_refusal_leaves_the_old_file(cli, tmp_path, options, cause):
    target = tmp_path / "model.dat-s"
    target.write_text("old")
    result = cli("export", "paley:61", *options, "-o", target)
    assert result.returncode == 2
    assert cause in result.stderr.splitlines()[-1]
    assert target.read_text() == "old"


def test_the_input_is_not_overwritten(cli, tmp_path):
    graph = tmp_path / "graph.g6"
    graph.write_text("HCpdQj{\n")
    assert cli("export", graph, "--level", 0, "-o", graph).returncode == 2
    assert graph.read_text() == "HCpdQj{\n"
