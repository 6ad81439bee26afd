import gzip
import random
from itertools import product
from pathlib import Path

import pytest
from sympy import Matrix

from stab2.formats.polyhedra.families import read_document
from stab2.hull.representations import HRepresentation as H
from stab2.hull.representations import VRepresentation as V
from tests.cli.peers import expected_form, normal_form, random_polyhedron, run_peer
from tests.formats.reading import from_porta, read_polyhedron, to_format

KNAPSACK = """DIM = 3
LOWER_BOUNDS
0 0 0
UPPER_BOUNDS
1 1 1
INEQUALITIES_SECTION
2x1 + 3x2 + 4x3 <= 6
END
"""
SQUARE = "DIM = 2\nCONV_SECTION\n0 0\n0 1\n1 0\n1 1\nEND\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    return tmp_path / "work"


def put(name, content):
    Path(name).write_text(content if isinstance(content, str) else to_format(content, "porta"))
    return name


def names():
    return sorted(path.name for path in Path().iterdir())


def slack(row, x, is_ray=False):
    return row[-1] * (not is_ray) - sum(a * y for a, y in zip(row, x, strict=False))


def random_pair(rng):
    def rows(least, most, width):
        count = rng.randint(least, most)
        return tuple(tuple(rng.randint(-1, 1) for _ in range(width)) for _ in range(count))

    d = rng.randint(1, 3)
    return H(d, rows(1, 4, d + 1), rows(0, 1, d + 1)), V(d, rows(1, 6, d), rows(0, 1, d))


def test_from_a_system_to_the_facets_of_its_integer_hull(cli):
    assert cli("porta", "vint", put("k.ieq", KNAPSACK)).returncode == 0
    assert set(read_polyhedron("k.poi").points) == {*product((0, 1), repeat=3)} - {
        (0, 1, 1),
        (1, 1, 1),
    }
    assert cli("porta", "traf", "-v", "k.poi").returncode == 0
    facets = {(-1, 0, 0, 0), (0, -1, 0, 0), (0, 0, -1, 0), (1, 0, 0, 1), (0, 1, 1, 1)}
    assert set(read_polyhedron("k.poi.ieq").inequalities) == facets
    assert names() == ["k.ieq", "k.poi", "k.poi.ieq"]


def test_a_system_without_integer_points_has_an_empty_hull(cli):
    put("k.poi", SQUARE)
    run = cli("porta", "vint", put("k.ieq", KNAPSACK.replace("<= 6", "== 1")))
    assert "PORTA takes a .poi file without points for the origin" in run.stderr
    assert Path("k.poi%").read_text() == SQUARE
    assert from_porta(cli("traf", "k.poi", "--output", "-").stdout) == H(3, ((0, 0, 0, -1),))


def test_dim_prints_and_appends_once(cli):
    flat = put("f.poi", text := "DIM = 3\nCONV_SECTION\n1 0 2\n0 1 2\nCONE_SECTION\n1 1 0\nEND")
    report = "DIMENSION OF THE POLYHEDRON : 2\n\nequations :\n(  1) +x3 == 2\n"
    for _ in range(2):
        assert cli("porta", "dim", "-pl", flat).stdout == report
    assert Path(flat).read_text() == text + "\nDIMENSION OF THE POLYHEDRON : 2\n"
    assert Path("f.poi.prt").read_text() == report


@pytest.mark.parametrize(
    "content",
    [gzip.compress(SQUARE.encode()), SQUARE.encode("utf-16"), b"Vertices\n0 0\n1 0\n0 1\nEND\n"],
    ids=["gzip", "utf-16", "panda"],
)
def test_dim_appends_to_no_file_that_it_would_damage(cli, content):
    Path("s.poi").write_bytes(content)
    assert cli("porta", "dim", "s.poi").stdout == "DIMENSION OF THE POLYHEDRON : 2\n"
    assert Path("s.poi").read_bytes() == content


@pytest.mark.slow
def test_fmel_and_dim_against_lrs(cli, program):
    rng = random.Random(6)
    compared = 0
    for h in (random_polyhedron(rng) for _ in range(120)):
        if not isinstance(h, H):
            continue
        d = h.dimension
        gone = rng.sample(range(d), rng.randint(0, d))
        order = " ".join(str(gone.index(j) + 1 if j in gone else 0) for j in range(d))
        put("s.ieq", to_format(h, "porta").replace("INEQ", f"ELIMINATION_ORDER\n{order}\nINEQ"))
        assert cli("porta", "fmel", "-cl", "s.ieq", "--force").returncode == 0
        ours = read_polyhedron("s.ieq.ieq")
        dimension = cli("porta", "dim", "s.ieq").stdout.split()[5]
        if ours.inequalities == ((*[0] * d, -1),):
            assert dimension == "-1"
            assert not run_peer(program("scdd_gmp"), Path(put("s.ine", to_format(h, "cdd")))).points
            continue
        v = run_peer(program("lrs"), Path(put("s.ine", to_format(h, "cdd"))))
        rows = [(1, *x) for x in v.points] + [(0, *x) for x in (*v.rays, *v.lines)]
        assert int(dimension) == Matrix(rows).rank() - 1
        free = tuple(tuple(int(i == j) for i in range(d)) for j in gone)
        cylinder = to_format(V(d, v.points, v.rays, (*v.lines, *free)), "cdd")
        theirs = run_peer(program("scdd_gmp"), Path(put("c.ext", cylinder)))
        assert normal_form(ours) == expected_form(theirs), h
        compared += 1
    assert compared > 30


@pytest.mark.slow
def test_posie_iespo_and_fctp_against_brute_force(cli, folder):
    rng = random.Random(7)
    verdicts = set()
    for _ in range(60):
        for path in folder.iterdir():
            path.unlink()
        h, v = random_pair(rng)
        files = rng.sample([put("x.ieq", h), put("y.poi", v)], 2)
        listed = [*((x, False) for x in v.points), *((x, True) for x in v.rays)]

        def content(name):
            if not Path(name).exists():
                return []
            found = read_document(name)
            rows = [(x, False) for x in found.polyhedron.points]
            rows += [(x, True) for x in found.polyhedron.rays]
            return sorted(rows[place] for place in found.order)

        cli("porta", "posie", *files)
        assert content("x.ieq.poi") == sorted(
            x
            for x in listed
            if all(slack(row, *x) >= 0 for row in h.inequalities)
            and not any(slack(row, *x) for row in h.equations)
        )
        cli("porta", "iespo", "-v", *files)
        valid = tuple(row for row in h.inequalities if all(slack(row, *x) >= 0 for x in listed))
        equal = tuple(row for row in h.equations if not any(slack(row, *x) for x in listed))
        assert read_polyhedron("y.poi.ieq") == H(h.dimension, valid, equal)

        table = cli("porta", "fctp", *files).stdout.splitlines()[3:]
        whole = Matrix([(1 - is_ray, *x) for x, is_ray in listed]).rank()
        for n, (row, line) in enumerate(zip(h.inequalities, table, strict=True), 1):
            outside = sorted(x for x in listed if slack(row, *x) < 0)
            tight = sorted(x for x in listed if slack(row, *x) == 0)
            written = [content(f"x.ieq{n}.poi"), content(f"x.ieq{n}.poi.poi")]
            assert written == ([outside, tight] if outside else [tight, []])
            rank = Matrix([(1 - is_ray, *x) for x, is_ray in tight]).rank()
            is_facet = not outside and rank == whole - 1 and not all(is_ray for _, is_ray in tight)
            assert line.endswith("  facet") == is_facet
            verdicts.add(line.split("   ")[-1].strip())
    assert verdicts == {"facet", "not valid", "valid, no facet", "valid, as an equation"}


def test_fctp_appends_the_dimension_and_names_what_is_stale(cli):
    put("x.ieq1.poi.poi", SQUARE)
    run = cli("porta", "fctp", put("x.ieq", H(2, ((1, 1, 2),))), put("y.poi", SQUARE))
    assert Path("x.ieq1.poi").read_text().endswith("END\nDIMENSION OF THE POLYHEDRON : 0\n")
    assert "x.ieq1.poi.poi is left from an earlier run" in run.stderr


def test_portsort_keeps_all_that_the_file_says(cli, cases):
    put("a.ieq", (cases / "all_sections.ieq").read_text())
    assert cli("porta", "portsort", "-s", "a.ieq").returncode == 0
    before = read_document("a.ieq")
    after = read_document("a.ieq.ieq")
    for part in ("valid", "lower", "upper", "elimination", "comments"):
        assert getattr(after, part) == getattr(before, part) is not None
    assert after.polyhedron.inequalities == tuple(
        sorted(before.polyhedron.inequalities, key=lambda row: (row[-1], row[0]))[i]
        for i in (0, 1, 3, 2)
    )
    assert Path("a.ieq.ieq").read_text().count("# -5..-1,1..5") == 5
    cli(
        "porta", "portsort", put("p.poi", V(2, ((1, 1), (7, 0), (0, 1), (-1, 0)), ((2, 0), (0, 9))))
    )
    assert read_polyhedron("p.poi.poi") == V(2, ((7, 0), (0, 1), (1, 1), (-1, 0)), ((0, 9), (2, 0)))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["vint", "y.poi"], "y.poi holds points"),
        (["vint", "crossed.ieq"], "lower bound of x3 is greater"),
        (["vint", "x.ieq", "--output", "out.ine"], "give it the suffix .ext"),
        (["vint", "x.ieq", "--output", "x.ieq"], "give it the suffix .poi"),
        (["fmel", "x.ieq"], "no ELIMINATION_ORDER"),
        (["fmel", "gap.ieq"], "1, 2, 3 and so on"),
        (["posie", "x.ieq", "y.poi"], "x.ieq has dimension 3, and y.poi has 2"),
        (["iespo", "y.poi", "y.poi"], "both files hold points"),
        (["fctp", "x.ieq"], "FILE.poi"),
        (["dim", "absent.poi"], "No such file"),
        (["portsort", "-v", "x.ieq"], "-v"),
        (["xporta"], "xporta"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(cli, arguments, cause):
    put("x.ieq", KNAPSACK)
    put("y.poi", SQUARE)
    put("crossed.ieq", KNAPSACK.replace("0 0 0", "0 0 2"))
    put("gap.ieq", KNAPSACK.replace("LOWER_BOUNDS\n0 0 0", "ELIMINATION_ORDER\n0 3 0"))
    before = names()
    run = cli("porta", *arguments)
    assert (run.returncode, run.stdout, run.stderr.count("\n"), names()) == (2, "", 1, before)
    assert cause in run.stderr


def test_the_group_lists_its_programs(cli):
    run = cli("porta")
    assert run.returncode == 0
    assert {"dim", "vint", "fmel", "fctp", "posie", "iespo", "portsort", "traf"} <= {
        *run.stdout.split()
    }
