from fractions import Fraction

import pytest

from stab2 import facet_table
from tests.cli.peers import run_peer
from tests.formats.reading import from_cdd, from_porta


def test_the_default_is_a_poi_file_on_standard_output(cli):
    points = from_porta(cli("vertices", 2).stdout).points
    assert points == ((0, 0, 0), (1, 0, 0), (0, 0, 1), (1, 1, 1))


def test_graphs_and_scaling(cli):
    edge = cli("vertices", "--graph", "path:2", "--format", "ext").stdout
    assert from_cdd(edge).points == ((0, 0, 0), (1, 0, 0), (0, 0, 1))
    scaled = cli("vertices", "path:2", "--complement", "--scaled").stdout
    assert from_porta(scaled).points[-1] == (Fraction(1, 2),) * 3


@pytest.mark.parametrize("peer", ["lrs", "scdd_gmp"])
def test_other_programs_confirm_the_table(cli, program, tmp_path, peer):
    cli("vertices", 4, "-o", tmp_path / "v.ext")
    table = facet_table(4)
    rows = {(*a, b) for a, b in zip(table.A.tolist(), table.b.tolist(), strict=True)}
    theirs = run_peer(program(peer), tmp_path / "v.ext").inequalities
    scales = [min(abs(x) for x in row if x) for row in theirs]
    assert {
        tuple(Fraction(x, s) for x in row) for row, s in zip(theirs, scales, strict=True)
    } == rows


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "either K or --graph"),
        ([3, "--graph", "path:2"], "either K or --graph"),
        ([-1], "at least 1"),
        ([0], "at least 1"),
        ([40], "too many"),
        ([10**12], "too many"),
        ([3, "--complement"], "describe a graph"),
        ([3, "--format", "ieq"], "--format must be one of"),
        ([3, "-o", "v.ine"], "would hold points"),
        (["--nonsense"], "no option"),
    ],
)
def test_bad_input_is_one_line(cli, arguments, cause):
    run = cli("vertices", *arguments)
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1)
    assert cause in run.stderr
