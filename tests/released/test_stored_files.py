"""The files in stored/ were written when their formats were new, and are never written again."""

import hashlib
import json
import shutil
from fractions import Fraction
from functools import partial
from pathlib import Path

import pytest

import stab2
from stab2.formats.results.subsets import read_subsets
from stab2.graphs.generators import generate
from stab2.polytope.tables import cache
from stab2.polytope.tables.checkpoint import Checkpoint
from stab2.runtime import storage
from tests.cli.peers import cut_polytope

STORED = Path(__file__).parent / "stored"
MOMENT_CURVE = [(t, t**2, t**3, t**25) for t in range(1, 10)]
CIRCULANT = "circulant:13:1,5"

pytestmark = pytest.mark.filterwarnings("error::stab2.Stab2Warning")


def put_in_the_cache(name):
    storage.cache_folder().mkdir(exist_ok=True)
    shutil.copy(STORED / name, storage.cache_folder())


def test_a_facet_table(monkeypatch, tmp_path):
    put_in_the_cache("facets-k5.txt")
    monkeypatch.setattr(cache, "load", partial(cache.load, shipped_folder=tmp_path / "absent"))
    table = stab2.facet_table(5, progress=lambda _: pytest.fail("it was computed again"))
    assert [orbit.size for orbit in table.orbits] == [80, 96, 192]


def test_a_checkpoint():
    put_in_the_cache("checkpoint-k6.txt")
    known = Checkpoint(6).load()
    assert (len(known.facets), len(known.closed)) == (11, 19)
    assert stab2.facet_table(6, recompute=True).count == 116764


@pytest.mark.parametrize(("method", "step"), [("rays", "rays so far"), ("orbits", "faces closed")])
def test_a_conversions_checkpoint(method, step):
    [path] = STORED.glob(f"conversion-{method}-*")
    points = cut_polytope([1] * 7).points if method == "orbits" else MOMENT_CURVE
    fresh, resumed = [], []
    expected = stab2.Polyhedron(points).convert(jobs=1, progress=fresh.append).inequalities
    put_in_the_cache(path.name)
    assert (
        stab2.Polyhedron(points).convert(jobs=1, progress=resumed.append).inequalities == expected
    )
    steps = [[line for line in run if step in line] for run in (fresh, resumed)]
    assert steps[0][0] not in steps[1]
    assert list(storage.cache_folder().iterdir()) == []


@pytest.mark.parametrize(
    ("name", "graph", "proved"),
    [
        ("certificate.json", CIRCULANT, Fraction(5238679424267383385836195, 2**80)),
        (
            "weighted.json.gz",
            STORED / "weighted.col",
            Fraction(5444522209324549628635417356498914494683, 2**130),
        ),
    ],
)
def test_a_certificate(cli, name, graph, proved):
    assert json.loads(cli("check", STORED / name, graph, "--json").stdout)["exact_bound"] == str(
        proved
    )


def test_a_certificate_of_completeness():
    assert stab2.check_completeness(STORED / "completeness-k5.txt").faces == 28


def test_a_certificate_of_completeness_for_a_polytope():
    v = cut_polytope((1, 2, 3))
    verdict = stab2.check_completeness(
        STORED / "completeness-cut123.txt", stab2.Polyhedron(v.points)
    )
    assert (verdict.facets, verdict.orbits) == (48, 2)


def test_the_checkpoint_of_a_check():
    certificate = STORED / "completeness-k5.txt"
    # Its name depends on where the certificate lies.
    place = hashlib.sha256(bytes(certificate.resolve())).hexdigest()
    storage.cache_folder().mkdir()
    shutil.copy(STORED / "check-k5.txt", storage.cache_folder() / f"check-{place[:32]}.txt")
    with pytest.warns(stab2.Stab2Warning, match="resumes after line 20,"):
        assert stab2.check_completeness(certificate).facets == 368


def test_a_draft_of_version_one_is_continued(tmp_path):
    begun = b"".join((STORED / "completeness-k5.txt").read_bytes().splitlines(keepends=True)[:20])
    (tmp_path / "k5.part").write_bytes(begun)
    stab2.facet_table(5, certificate=tmp_path / "k5")
    assert (tmp_path / "k5").read_bytes().startswith(begun)
    assert stab2.check_completeness(tmp_path / "k5").facets == 368


def test_a_subset_file():
    subsets = read_subsets(STORED / "subsets.json", generate(CIRCULANT))
    assert (len(subsets), subsets[0]) == (39, (0, 1, 7))


@pytest.mark.parametrize("name", ["sweep.csv", "sweep.jsonl"])
def test_a_sweep_is_continued(cli, tmp_path, name):
    shutil.copy(STORED / name, tmp_path)
    run = cli("sweep", "cycle:5", "HCpdQj{", "--level", "0,2,3", "-j", 1, "-o", tmp_path / name)
    assert "has 4 rows" in run.stderr and "wrote 2 rows" in run.stderr
    assert (tmp_path / name).read_bytes().startswith((STORED / name).read_bytes())


@pytest.mark.parametrize(
    ("name", "given", "proved"),
    [
        (
            "maxcut.json",
            [CIRCULANT, "--problem", "maxcut"],
            "1528118810520117952432707/75557863725914323419136",
        ),
        (
            "qubo.json",
            [STORED / "qubo.txt", "--problem", "qubo", "--minimize"],
            "-8166804952722463745477924666374155610215/5444517870735015415413993718908291383296",
        ),
    ],
)
def test_a_certificate_of_version_2(cli, name, given, proved):
    assert json.loads(cli("check", STORED / name, *given, "--json").stdout)["exact_bound"] == proved


def test_a_certificate_of_version_5(cli):
    given = STORED / "presolved.json.gz", STORED / "tails.col", "--json"
    verdict = json.loads(cli("check", *given).stdout)
    assert verdict["exact_bound"] == "7523744110416391790968969/604462909807314587353088"
    assert (verdict["cuts"], verdict["order"]) == (10, None)


def test_a_certificate_of_version_3(cli):
    verdict = json.loads(cli("check", STORED / "pairs.json.gz", CIRCULANT, "--json").stdout)
    assert verdict["exact_bound"] == "305916267123902566014349/75557863725914323419136"
    assert verdict["pairs"] == 26


@pytest.mark.parametrize(
    ("name", "given", "optimum", "leaves"),
    [
        ("tree-stable.jsonl.gz", [STORED / "pieces.col"], 19, 4),
        ("tree-qubo.jsonl.gz", [STORED / "qubo.txt", "--problem", "qubo", "--minimize"], -1.5, 2),
        ("tree-maxcut.jsonl.gz", ["circulant:23:1,2,5,9", "--problem", "maxcut"], 66, 2),
    ],
)
def test_a_tree(cli, name, given, optimum, leaves):
    verdict = json.loads(cli("check", STORED / name, *given, "--json").stdout)
    assert (verdict["optimum"], verdict["leaves"]) == (optimum, leaves)


def test_a_search_is_resumed(cli, tmp_path):
    log, proof = Path(shutil.copy(STORED / "search.log", tmp_path)), tmp_path / "proof.jsonl"
    given = STORED / "pieces.col", "--json"
    run = cli("solve", *given, "--checkpoint", log, "--certificate", proof, "-j", 1)
    assert json.loads(run.stdout)["optimum"] == 19
    assert json.loads(cli("check", proof, *given).stdout)["optimum"] == 19
    assert log.read_bytes().startswith((STORED / "search.log").read_bytes())


def test_a_sweep_of_version_2_is_continued(cli, tmp_path):
    rows = shutil.copy(STORED / "sweep-maxcut.csv", tmp_path)
    run = cli("sweep", "cycle:5", "--problem", "maxcut", "--level", "0,3", "-j", 1, "-o", rows)
    assert "has 1 row" in run.stderr and "wrote 1 row" in run.stderr


def test_proofs_with_an_offset(cli):
    given = STORED / "spins.coo", "--problem", "ising", "--json"
    bound = json.loads(cli("check", STORED / "ising.json", *given).stdout)["exact_bound"]
    assert Fraction(bound) == Fraction(23139201308575198052283146431165418005787, -3 * 2**130)
    tree = json.loads(cli("check", STORED / "tree-ising.jsonl.gz", *given).stdout)
    assert tree["exact_optimum"] == "-17/3"


def test_a_search_of_version_2_is_resumed(cli, tmp_path):
    log = Path(shutil.copy(STORED / "search-ising.log", tmp_path))
    run = cli("solve", STORED / "spins.coo", "--problem", "ising", "--checkpoint", log, "--json")
    assert json.loads(run.stdout)["exact_optimum"] == "-17/3" and "warning" not in run.stderr
    assert log.read_bytes() == (STORED / "search-ising.log").read_bytes()


def test_a_sweep_with_an_offset_is_continued(cli, tmp_path, monkeypatch):
    rows = shutil.copy(STORED / "sweep-ising.csv", tmp_path)
    monkeypatch.chdir(STORED)
    run = cli("sweep", "spins.coo", "--problem", "ising", "--level", "0,2", "-j", 1, "-o", rows)
    assert "has 1 row" in run.stderr and "wrote 1 row" in run.stderr


@pytest.mark.parametrize(
    ("name", "given", "optimum"),
    [
        ("sparse-stable", ["gnp:70,0.07,4"], 31),
        ("crown", ["gnp:30,0.08,1"], 15),
        ("sparse-maxcut", ["gnp:40,0.12,162", "--problem", "maxcut"], 65),
        ("blocks", ["gnp:20,0.15,1", "--problem", "maxcut"], 24),
        ("peeling", ["gnp:60,0.1,1", "--complement"], 3),
        ("cores", ["gnp:60,0.15,1", "--complement"], 4),
        ("penalty", [STORED / "qubo.txt", "--problem", "qubo", "--graph", "gnp:4,0.5,1"], 2.5),
    ],
)
def test_a_tree_of_version_3(cli, name, given, optimum):
    run = cli("check", STORED / f"tree-{name}.jsonl.gz", *given, "--json")
    assert json.loads(run.stdout)["optimum"] == optimum


def test_a_search_of_version_3_is_resumed(cli, tmp_path):
    log = Path(shutil.copy(STORED / "search-sparse.log", tmp_path))
    run = cli("solve", "gnp:70,0.07,4", "--checkpoint", log, "--json")
    assert json.loads(run.stdout)["optimum"] == 31 and "warning" not in run.stderr
    assert log.read_bytes() == (STORED / "search-sparse.log").read_bytes()
