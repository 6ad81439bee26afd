import gzip
import json
import os
import random
import signal
import subprocess
import sys
import time
from fractions import Fraction
from functools import partial

import pytest

from stab2.formats.polyhedra.families import read_document
from stab2.hull.conversion import small
from stab2.hull.conversion.tuning import MethodSettings
from stab2.hull.decomposition import tasks
from stab2.hull.representations import HRepresentation, VRepresentation
from stab2.runtime import storage
from tests.cli.peers import cut_polytope, expected_form, normal_form, random_polyhedron, run_peer
from tests.formats.reading import from_cdd, from_porta, read_polyhedron, to_format
from tests.hull.conversion.tuned import SAVE_AT_ONCE, tune_conversions

TRIANGLE = "DIM = 3\nCONV_SECTION\n1 0 0\n0 2 0\n0 0 0\n1/4 1/4 0\nEND\n"
TRIANGLE_IEQ = """\
DIM = 3

VALID
1 0 0

INEQUALITIES_SECTION
(  1) +x3 == 0

(  1) - x1    <= 0
(  2)     -x2 <= 0
(  3) +2x1+x2 <= 2

END
"""
TRIANGLE_TABLE = r"""
strong validity table :
\ P      |      |
 \ O     |      |
I \ I    |      |
 N \ N   | 1    | #
  E \ T  |      |
   Q \ S |      |
    S \  |      |
       \ |      |
--------------------
1        | .**. :  2
2        | *.*. :  2
3        | **.. :  2
          ..........
#        | 2220
"""


@pytest.fixture(autouse=True)
def triangle(tmp_path, monkeypatch):
    folder = tmp_path / "work"
    folder.mkdir()
    monkeypatch.chdir(folder)
    (folder / "t.poi").write_text(TRIANGLE)
    return folder / "t.poi"


def files(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_both_ways_under_portas_names(cli, triangle):
    run = cli("traf", "t.poi")
    assert (run.returncode, run.stdout) == (0, "")
    assert "t.poi.ieq: 3 inequalities, 1 equation" in run.stderr
    assert files(triangle.parent)["t.poi.ieq"] == TRIANGLE_IEQ
    cli("traf", "t.poi.ieq")
    assert set(read_polyhedron("t.poi.ieq.poi").points) == {(0, 0, 0), (1, 0, 0), (0, 2, 0)}


@pytest.mark.parametrize(
    ("arguments", "name", "start"),
    [
        (["--format", "ine"], "t.poi.ine", "H-representation"),
        (["--format", "cdd"], "t.poi.ine", "H-representation"),
        (["--format", "EXT"], "t.poi.ext", "V-representation"),
        (["--output", "out.ine"], "out.ine", "H-representation"),
        (["--output", "out.txt"], "out.txt", "DIM = 3"),
    ],
)
def test_output_and_format(cli, triangle, arguments, name, start):
    assert cli("traf", "t.poi", *arguments).returncode == 0
    assert files(triangle.parent)[name].startswith(start)


def test_portas_flags(cli):
    def text(*flags):
        return cli("traf", *flags, "t.poi", "--output", "-").stdout

    assert text() == text("-pocl") == text("-o", "-l") == TRIANGLE_IEQ
    assert text("-ov").replace(" \n", "\n") == TRIANGLE_IEQ + TRIANGLE_TABLE
    assert "<= 2 # -5..-1,1..5 :  0  0  0  0  0     1  1  0  0  0\n" in text("-s")
    assert from_porta(text("-poscvl")) == from_porta(TRIANGLE_IEQ)


def test_incidences_of_points_and_rays(cli, triangle):
    triangle.write_text(f"DIM = 2\nINEQUALITIES_SECTION\nx1 >= 1/{10**30}\nx2 >= 0\nEND\n")
    text = cli("traf", "-v", "t.poi", "--output", "-").stdout
    v = from_porta(text)
    marks = [line.split()[2] for line in text.splitlines() if line[:1].isdigit()]
    assert dict(zip((*v.rays, *v.points), marks, strict=True)) == {
        (0, 1): "*.",
        (1, 0): ".*",
        (Fraction(1, 10**30), 0): "**",
    }


def test_an_existing_file_is_never_lost(cli, triangle):
    for old in ("first", "second"):
        triangle.with_name("t.poi.ieq").write_text(old)
        assert "already exists" in cli("traf", "t.poi").stderr
    kept = {"t.poi": TRIANGLE, "t.poi.ieq%": "first", "t.poi.ieq%2": "second"}
    assert files(triangle.parent) == {**kept, "t.poi.ieq": TRIANGLE_IEQ}
    cli("traf", "t.poi", "-s", "--force")
    assert files(triangle.parent).keys() == {*kept, "t.poi.ieq"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.poi"], "absent.poi: No such file"),
        (["t.poi", "--format", "lp"], "--format must be one of"),
        (["t.poi", "--output", "t.poi"], "is the input file"),
        (["t.poi", "--output", "nowhere/t.ieq"], "nowhere/t.ieq: No such file"),
        (["t.poi", "--output", "."], "directory"),
        (["t.poi", "--time-limit", "0"], "positive"),
        (["t.poi", "--time-limit", "nan"], "positive"),
        (["t.poi", "-v", "--format", "ext"], "-v needs a conversion"),
        (["t.poi", "-o", "out.ieq"], "--output"),
        (["t.poi", "-x"], "-x"),
        (["t.poi", "--json"], "--json needs --orbits"),
        (["t.poi", "--orbits", "-v"], "not for --orbits"),
        (["t.poi", "--orbits", "--format", "poi"], "--orbits needs a conversion"),
        (["t.poi", "--jobs", "0"], "--jobs must be at least 1"),
        (["t.poi", "--symmetry-of", "t.poi"], "no list UP TO SYMMETRY"),
    ],
)
def test_bad_input_is_one_line(cli, triangle, arguments, cause):
    run = cli("traf", *arguments)
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1)
    assert cause in run.stderr
    assert files(triangle.parent) == {"t.poi": TRIANGLE}


def test_a_pipe(stab2_command):
    packed = gzip.compress(TRIANGLE.encode())
    run = subprocess.run([*stab2_command, "traf", "-"], input=packed, capture_output=True)
    assert run.stdout.decode() == TRIANGLE_IEQ


@pytest.fixture
def endless(triangle):
    """Far too many facets, and numbers so long that one elimination outlasts the test."""
    rng = random.Random(0)
    points = tuple(tuple(rng.getrandbits(1000) for _ in range(60)) for _ in range(90))
    triangle.write_text(to_format(VRepresentation(60, points), "porta"))
    return triangle


def test_the_time_limit_leaves_no_file(cli, endless):
    run = cli("traf", endless, "--time-limit", "0.3")
    assert (run.returncode, list(files(endless.parent))) == (1, ["t.poi"])
    assert "time limit of 0.3 s ran out; nothing was written" in run.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only a forked child sees the patch")
def test_the_time_limit_names_the_draft_of_a_certificate(cli, triangle, monkeypatch):
    def use_up_the_time(*_):
        os.kill(test_process, signal.SIGALRM)
        time.sleep(1000)

    test_process = os.getpid()
    triangle.write_text(to_format(cut_polytope([1] * 7), "porta"))
    command = ["traf", triangle, "--orbits", "--certificate", "proof.txt", "--jobs", 1]
    with monkeypatch.context() as patch:
        patch.setattr(tasks, "list_faces", use_up_the_time)
        run = cli(*command, "--time-limit", 100)
    assert (run.returncode, sorted(files(triangle.parent))) == (1, ["proof.txt.part", "t.poi"])
    assert "ran out; the unfinished proof is kept in proof.txt.part" in run.stderr
    assert "nothing was written" not in run.stderr
    assert cli(*command).returncode == 0
    assert sorted(files(triangle.parent)) == ["proof.txt", "t.poi"]
    assert cli("check", "proof.txt", triangle).returncode == 0


def test_ctrl_c_leaves_no_file(stab2_command, endless):
    def restore_ctrl_c():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [*stab2_command, "traf", endless]
    with subprocess.Popen(command, stderr=subprocess.PIPE, preexec_fn=restore_ctrl_c) as process:
        try:
            assert b"90 points" in process.stderr.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.5)
            process.send_signal(signal.SIGINT)
            assert b"Traceback" not in process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert (process.returncode, list(files(endless.parent))) == (130, ["t.poi"])


@pytest.mark.parametrize("family", ["porta", "cdd"])
def test_the_empty_set_and_the_whole_space_go_there_and_back(cli, triangle, family):
    def convert(polyhedron):
        triangle.write_text(to_format(polyhedron, family))
        cli("traf", triangle, "--output", "out", "--force", "-sv")
        return read_polyhedron("out")

    empty = convert(HRepresentation(1, ((1, 0), (-1, -1))))
    assert empty == VRepresentation(1, ())
    assert convert(empty) == HRepresentation(1, ((0, -1),))
    space = convert(HRepresentation(2, ()))
    assert (len(space.points), len(space.rays) + 2 * len(space.lines)) == (1, 4)
    assert not any(any(row[:-1]) for row in convert(space).inequalities)


@pytest.mark.slow
def test_random_polyhedra_against_cdd_and_lrs(cli, program, triangle):
    rng = random.Random(0)
    kinds = set()
    for _ in range(120):
        given = random_polyhedron(rng)
        path = triangle.with_name("p.ext" if isinstance(given, VRepresentation) else "p.ine")
        path.write_text(to_format(given, "cdd"))
        ours = from_cdd(cli("traf", path, "--output", "-").stdout)
        kinds |= {kind for kind in ("rays", "lines", "equations") if getattr(ours, kind, ())}
        theirs = run_peer(program("scdd_gmp"), path)
        if getattr(ours, "points", None) == ():
            kinds.add("empty")
            assert theirs == ours
            continue
        if isinstance(ours, HRepresentation) and not any(any(r[:-1]) for r in ours.inequalities):
            ours = HRepresentation(ours.dimension, (), ours.equations)  # without the 0 ≤ 1
        assert normal_form(ours) == expected_form(theirs), given
        assert normal_form(ours) == expected_form(run_peer(program("lrs"), path)), given
    assert kinds == {"rays", "lines", "equations", "empty"}


@pytest.mark.parametrize(
    ("name", "partner"),
    [("ccp5.ext", "cp5.ine"), ("ccp6.ext", "cp6.ine"), ("cp6.ine.ieq", "ccp6.ext")],
)
def test_public_files_give_each_other(cli, instances, name, partner):
    ours = from_cdd(
        cli("traf", instances / "polytopes" / name, "--format", "cdd", "--output", "-").stdout
    )
    assert normal_form(ours) == normal_form(read_polyhedron(instances / "polytopes" / partner))


@pytest.mark.parametrize("name", ["example.poi", "example.ieq", "ccc6.ext"])
def test_public_files_against_cdd(cli, instances, program, triangle, name):
    source = instances / "polytopes" / name
    ours = from_cdd(cli("traf", source, "--format", "cdd", "--output", "-").stdout)
    copy = triangle.with_name("copy.ext" if isinstance(ours, HRepresentation) else "copy.ine")
    cli("traf", source, "--output", copy)
    assert normal_form(ours) == expected_form(run_peer(program("scdd_gmp"), copy))


@pytest.mark.slow
def test_symmetry_is_found_in_a_shuffled_cut_polytope(cli, instances, triangle):
    v = read_polyhedron(instances / "polytopes" / "ccp7.ext")
    rng = random.Random(1)
    columns = rng.sample(range(21), 21)
    points = tuple(tuple(point[j] for j in columns) for point in rng.sample(v.points, 64))
    triangle.write_text(to_format(VRepresentation(21, points), "cdd"))
    rows = from_cdd(cli("traf", triangle, "--output", "-").stdout).inequalities
    assert len(rows) == len(set(rows)) == 116764


def test_a_result_too_large_to_list_points_to_its_orbits_which_are_kept(cli, triangle, monkeypatch):
    tune_conversions(monkeypatch, methods=MethodSettings(max_coefficients=10**6))
    triangle.write_text(to_format(cut_polytope([1] * 7), "porta"))
    run = cli("traf", triangle, "--jobs", 1)
    assert (run.returncode, list(files(triangle.parent))) == (2, ["t.poi"])
    assert "116,764 rows in 11 orbits" in run.stderr
    assert "--orbits" in run.stderr
    monkeypatch.setattr(tasks, "list_faces", lambda *_: pytest.fail("a face was solved again"))
    orbits = json.loads(cli("traf", triangle, "--orbits", "--json").stdout)["orbits"]
    assert [(orbit["incidence"], orbit["size"]) for orbit in orbits[:2]] == [(48, 140), (40, 336)]
    assert sum(orbit["size"] for orbit in orbits) == 116764
    assert list(storage.cache_folder().iterdir()) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_long_conversion_that_is_stopped_leaves_its_work(stab2_command, triangle, name):
    triangle.write_text(to_format(cut_polytope([5, 5]), "porta"))

    def restore():
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)

    command = [*stab2_command, "traf", triangle, "--orbits", "--jobs", "1"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, preexec_fn=restore, process_group=0
    ) as run:
        try:
            while not list(storage.cache_folder().glob("conversion-orbits-*")):
                assert run.poll() is None
                time.sleep(0.05)
            os.killpg(run.pid, getattr(signal, name))
            assert b"Traceback" not in run.communicate(timeout=60)[1]
        finally:
            run.kill()
    assert run.returncode == (-9 if name == "SIGKILL" else 130)
    [path] = storage.cache_folder().glob("conversion-orbits-*")
    assert any(
        line.startswith("facet")
        for line in storage.unseal(path.read_bytes(), "stab2-conversion", 1)
    )


@pytest.mark.slow
def test_the_time_limit_waits_for_the_checkpoint(cli, triangle, monkeypatch):
    def slowly(*arguments):
        time.sleep(2.5)
        return store(*arguments)

    store = storage.store
    monkeypatch.setattr(storage, "store", slowly)
    tune_conversions(monkeypatch, checkpoints=SAVE_AT_ONCE)
    rng = random.Random(0)
    points = tuple(tuple(rng.getrandbits(300) for _ in range(16)) for _ in range(60))
    triangle.write_text(to_format(VRepresentation(16, points), "porta"))
    run = cli("traf", triangle, "--time-limit", 2)
    assert (run.returncode, "saving a checkpoint" in run.stderr) == (1, True)
    assert len(list(storage.cache_folder().glob("conversion-rays-*"))) == 1


def test_a_rewritten_file_keeps_its_sections_and_gains_a_valid_point(cli, cases, triangle):
    def rewritten(source):
        run = cli("traf", source, "--output", "out.ieq", "--force")
        return read_document("out.ieq"), run.stderr

    source = cases / "all_sections.ieq"
    assert rewritten(source)[0] == read_document(source)
    assert rewritten(cases / "without_origin.ine")[0].valid == (1,)
    triangle.write_text(source.read_text().replace("1 1 1/2", "9 9 9"))
    found, notes = rewritten(triangle)
    assert found.valid == (Fraction(1, 2), Fraction(5, 6), Fraction(1, 2))
    assert "VALID violates the system" in notes
    assert "BOUNDS are ignored" in cli("traf", source, "--output", "-").stderr


@pytest.mark.parametrize(
    ("given", "format", "warning"),
    [
        (VRepresentation(1, ((2**31 - 1,),)), "ieq", ""),
        (VRepresentation(1, ((2**31,),)), "ieq", "PORTA cannot read this file: it truncates"),
        (VRepresentation(1, ((Fraction(1, 2**31),),)), "panda", "PANDA cannot read"),
        (VRepresentation(1, ((10**997,),)), "ine", ""),
        (VRepresentation(1, ((10**1000,),)), "ine", "cdd and lrs cannot read"),
        (HRepresentation(1, (), ((1, 1),) * 1200), "ine", "linearity line is too long"),
        (HRepresentation(9000, ((10**8,) * 9001,)), "ieq", "100,000 characters"),
        (HRepresentation(1, ((1, -1), (-1, 0))), "poi", "for the origin"),
        (HRepresentation(1, ((1, -1), (-1, 0))), "ext", "lrs cannot read"),
        (HRepresentation(1, ((1, -1), (-1, 0))), "ieq", "lack of a VALID point"),
    ],
    ids=range(10),
)
def test_a_file_that_its_programs_cannot_read_gets_a_warning(cli, triangle, given, format, warning):
    triangle.write_text(to_format(given, "cdd"))
    run = cli("traf", triangle, "--format", format)
    assert (run.returncode, "warning" in run.stderr) == (0, bool(warning))
    assert warning in run.stderr


def test_the_columns_of_incidences_are_in_the_order_of_the_file(cli, cases):
    text = cli("traf", "-v", cases / "cone_first.poi", "--output", "-").stdout
    marks = [line.split()[2] for line in text.splitlines() if line[:1].isdigit() and "|" in line]
    assert dict(zip(from_porta(text).inequalities, marks, strict=True)) == {
        (-1, 0, 0): ".**",
        (0, -1, 0): "**.",
        (0, 1, 1): "*.*",
    }


def test_a_small_file_loads_no_large_library(triangle):
    code = "import sys\nfrom stab2.cli.app import main\n"
    code += "import contextlib\nwith contextlib.suppress(SystemExit):\n"
    code += "    main(['traf', 't.poi', '--format', 'panda'])\n"
    code += "try: main(['traf', 't.poi'])\nfinally: print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert files(triangle.parent)["t.poi.ieq"] == TRIANGLE_IEQ
    assert "stab2.cli.app" in loaded.split()
    assert {"numpy", "flint", "multiprocessing", "psutil", "rich"}.isdisjoint(loaded.split())


@pytest.mark.slow
@pytest.mark.parametrize("family", ["porta", "cdd", "panda"])
def test_a_file_is_the_same_whether_it_counts_as_small_or_not(cli, triangle, monkeypatch, family):
    never_small = partial(small.converted_if_small, max_work=0)
    rng = random.Random(3)
    for _ in range(15):
        triangle.write_text(to_format(random_polyhedron(rng), family))
        text = cli("traf", "-sv", triangle, "--output", "-").stdout
        with monkeypatch.context() as patch:
            patch.setattr(small, "converted_if_small", never_small)
            assert cli("traf", "-sv", triangle, "--output", "-").stdout == text != ""
