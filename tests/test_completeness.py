"""Certificates for any polytope, and following and resuming a check."""

import gzip
import hashlib
import json
import random
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial
from itertools import product
from math import factorial

import numpy as np
import pytest

import stab2
from stab2.formats.results import completeness_file
from stab2.formats.results.completeness_file import ReadSettings, read_pieces
from stab2.hull.decomposition import tasks
from stab2.runtime import storage
from stab2.runtime.files import lock
from tests.cli.peers import random_polyhedron
from tests.hull.conversion.tuned import SYMMETRY_FIRST, tune_conversions
from tests.proofs.completeness.certificates import as_text, certificate, check_with_both
from tests.symmetric_polytopes import bell, linear_ordering, write_poi

CUBE = list(product((0, 2), repeat=3))
SHAPES = {
    "point": [(1, 2)],
    "segment": [(0, 0), (1, 1), (3, 3)],
    "flat": [(1, 0, 0, 5), (0, 1, 0, 5), (0, 0, 1, 5), ("1/3", "1/3", "1/3", 5)],
    "flat with fractions": [(0, 0, "1/7"), (2, 0, "3/7"), (0, 2, "5/7"), (2, 2, 1)],
    "redundant": [*CUBE, (1, 1, 1), (1, 0, 0), (1, 1, 0), CUBE[0]],
    "fractions": [(Fraction(x, 3), Fraction(y + x, 5), z) for x, y, z in CUBE],
    "unrelated denominators": [(Fraction(1, 10**40 + i), Fraction(i * i, 7**i)) for i in range(8)],
    "long numbers": [(t, t**2, t**3, t**25) for t in range(1, 10)],
    "long and symmetric": [(x * 10**12 + y, y, z) for x, y, z in CUBE],
    "no symmetry": np.random.default_rng(0).integers(-9, 9, (40, 4)).tolist(),
    "bell": bell("3322"),
}


@pytest.fixture(params=["listed", "decomposed"])
def method(request, monkeypatch):
    if request.param == "decomposed":
        tune_conversions(monkeypatch, methods=SYMMETRY_FIRST)


def certified(points, path):
    polytope = stab2.Polyhedron(points)
    orbits = polytope.orbits(certificate=path)
    verdict = stab2.check_completeness(path, polytope, jobs=2)
    assert verdict.table is None and verdict.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    assert verdict.facets == sum(orbit.size for orbit in orbits)
    assert not path.with_name(f"{path.name}.part").exists()
    return orbits, verdict


@pytest.mark.parametrize("name", SHAPES)
def test_any_polytope_gets_a_certificate(name, method, tmp_path):
    orbits, verdict = certified(SHAPES[name], tmp_path / "proof")
    assert orbits == stab2.Polyhedron(SHAPES[name]).orbits()
    assert verdict.facets == len(stab2.Polyhedron(SHAPES[name]).inequalities)
    assert (verdict.orbits, verdict.group_order) == (len(orbits), orbits.group_order)


@pytest.mark.parametrize("seed", range(40))
def test_random_polytopes(seed, method, tmp_path):
    rng = random.Random(seed)
    while not hasattr(given := random_polyhedron(rng), "points"):
        pass
    mirrored = [tuple(-x for x in point) for point in given.points if seed % 2]
    points = [*given.points, *mirrored]
    assert certified(points, tmp_path / "proof")[1].facets == len(
        stab2.Polyhedron(points).inequalities
    )


def test_a_group_too_large_to_number_gives_the_right_count(method, tmp_path):
    verdict = certified(np.eye(23, 22, dtype=int), tmp_path / "proof")[1]
    assert (verdict.facets, verdict.orbits, verdict.group_order) == (23, 1, factorial(23))


def test_an_overflow_in_the_search_leaves_a_valid_certificate(monkeypatch, tmp_path):
    def overflow(*_):
        raise OverflowError

    tune_conversions(monkeypatch, methods=SYMMETRY_FIRST)
    monkeypatch.setattr(tasks, "list_faces", overflow)
    assert certified(bell("3322"), tmp_path / "proof")[1].facets == 684


@pytest.mark.slow
@pytest.mark.parametrize(
    ("points", "orbits", "facets"),
    [
        (lambda: bell("4422"), 175, 36_391_264),
        (lambda: bell("3332"), 25, 252_558),
        (lambda: list(product((0, 1), repeat=10)), 1, 20),
        (lambda: linear_ordering(6), 2, 910),
    ],
)
def test_published_counts_are_certified(points, orbits, facets, tmp_path):
    verdict = certified(points(), tmp_path / "proof")[1]
    assert (verdict.orbits, verdict.facets) == (orbits, facets)


def test_orbits_that_are_known_already_still_get_their_certificate(tmp_path):
    cube = stab2.Polyhedron(CUBE)
    assert cube.orbits() == cube.orbits(certificate=tmp_path / "proof")
    check_with_both((tmp_path / "proof").read_bytes().splitlines())


def test_an_interrupted_search_goes_on_in_its_draft(monkeypatch, tmp_path):
    def interrupt(message):
        if " faces closed" in message and " 0 faces" not in message:
            raise KeyboardInterrupt

    polytope, path = stab2.Polyhedron(bell("4322")), tmp_path / "proof.gz"
    with pytest.raises(KeyboardInterrupt):
        polytope.orbits(certificate=path, progress=interrupt, jobs=1)
    begun = (tmp_path / "proof.gz.part").read_bytes()
    with pytest.raises(stab2.VerificationError, match="orbits are open"):
        stab2.check_completeness(tmp_path / "proof.gz.part", polytope)
    with pytest.raises(stab2.FormatError, match="no draft of a proof for these points"):
        stab2.Polyhedron(CUBE).orbits(certificate=path)
    polytope.orbits(certificate=path)
    assert gzip.decompress(path.read_bytes()).startswith(begun)
    assert stab2.check_completeness(path, polytope).facets == 12480


@pytest.mark.parametrize(
    ("points", "fault"),
    [
        (CUBE[1:], r"has the point \(0, 0, 0\), which is not a given one"),
        ([*CUBE, (1, 1, "201/100")], r"point \(1, 1, 201/100\) lies outside"),
        ([(*point, 0) for point in CUBE], "not a given one"),
        ([(x, y, z + 1) for x, y, z in CUBE], "not a given one"),
    ],
)
def test_a_certificate_for_other_points_is_refused(points, fault, tmp_path):
    stab2.Polyhedron(CUBE).orbits(certificate=tmp_path / "proof")
    assert stab2.check_completeness(tmp_path / "proof", stab2.Polyhedron(SHAPES["redundant"][::-1]))
    with pytest.raises(stab2.VerificationError, match=fault):
        stab2.check_completeness(tmp_path / "proof", stab2.Polyhedron(points))


@pytest.mark.parametrize(
    ("polyhedron", "error", "cause"),
    [
        ({"inequalities": [(1, 1), (-1, 0)]}, stab2.InputError, "not for inequalities"),
        ({"points": [(0, 0)], "rays": [(1, 0)]}, stab2.InputError, "has rays or lines"),
        ({"points": [(0, 0)], "lines": [(1, 0)]}, stab2.InputError, "has rays or lines"),
        ({"points": [], "ambient_dimension": 2}, stab2.InputError, "at least one point"),
        ({"points": [(i, i * i) for i in range(8193)]}, stab2.TooLargeError, "up to 8,192 points"),
        ({"points": [(0,), (10**4000,)]}, stab2.TooLargeError, "4,000 digits"),
    ],
)
def test_what_can_have_no_certificate_is_refused(polyhedron, error, cause, tmp_path):
    with pytest.raises(error, match=cause):
        stab2.Polyhedron(**polyhedron).orbits(certificate=tmp_path / "proof")
    assert not list(tmp_path.glob("proof*"))


def test_the_commands(cli, tmp_path, stab2_command):
    points, proof = write_poi(bell("3322"), tmp_path / "bell.poi"), tmp_path / "proof.txt.gz"
    run = cli("traf", points, "--orbits", "--certificate", proof)
    assert run.stdout == cli("traf", points, "--orbits").stdout and "saved the proof" in run.stderr
    expected = "has just 684 facets in 3 orbits of a group of order 4608"
    assert expected in cli("check", proof, points).stdout
    verdict = json.loads(cli("check", proof, points, "--json", "--jobs", 3).stdout)
    assert verdict.items() >= {"valid": True, "complete": True, "facets": 684, "orbits": 3}.items()
    for arguments, piped in ((["-", points], proof), ([proof, "-"], points)):
        command = [*stab2_command, "check", *arguments]
        assert expected.encode() in subprocess.check_output(command, input=piped.read_bytes())

    other = write_poi(bell("3322")[1:], tmp_path / "other.poi")
    (tmp_path / "system.ieq").write_text("DIM = 1\nINEQUALITIES_SECTION\nx1 <= 1\nEND\n")
    refusals = [
        (["check", proof, other], 1, "not a given one"),
        (["check", proof], 2, "name the file of its points"),
        (
            ["check", proof, tmp_path / "system.ieq"],
            2,
            "system.ieq: a certificate is for the facets",
        ),
        (["check", proof, points, "--complement"], 2, "certificate of a bound"),
        (["check", "-", "--follow"], 2, "only a file can be followed"),
        (["traf", points, "--certificate", proof], 2, "needs --orbits"),
        (["traf", points, "--orbits", "--certificate", points], 2, "it is the input file"),
        (["traf", points, "--orbits", "--certificate", "-"], 2, "needs a file to resume from"),
        (["traf", tmp_path / "system.ieq", "--orbits", "--certificate", proof], 2, "inequalities"),
    ]
    for arguments, status, cause in refusals:
        run = cli(*arguments)
        assert (run.returncode, run.stdout) == (status, "") and cause in run.stderr, arguments


def test_a_draft_is_followed_until_the_proof_is_whole(tmp_path):
    text = as_text(certificate(6, 90))
    path, draft = tmp_path / "k6.txt", tmp_path / "k6.txt.part"
    is_waiting = threading.Event()

    def watch(message):
        if "waiting for more" in message:
            is_waiting.set()

    with ThreadPoolExecutor(1) as pool, draft.open("ab", buffering=0) as writer:
        check = pool.submit(stab2.check_completeness, path, follow=True, progress=watch)
        middle = text.index(b"\n", len(text) // 2) + 1
        writer.write(text[:middle] + b"listed ff 12")
        for _ in range(2):
            is_waiting.clear()
            assert is_waiting.wait(60)
        # A search that was killed and resumes drops its unfinished line.
        writer.truncate(middle)
        writer.write(text[middle:])
        draft.rename(path)
        assert check.result(60).sha256 == hashlib.sha256(text).hexdigest()


def test_following_ends_when_no_search_writes_any_more(clock, tmp_path):
    pytest.importorskip("fcntl")
    (tmp_path / "k5.part").write_bytes(as_text(certificate(5, 30)[:-1]))
    writer = (tmp_path / "k5.part").open("ab")
    lock(writer, "")
    waits = []

    def watch(message):
        waits.append(message)
        clock.advance(ReadSettings().patience_seconds)
        if len(waits) == 4:
            writer.close()

    with pytest.raises(stab2.VerificationError, match="no record closes the polytope"):
        stab2.check_completeness(tmp_path / "k5", follow=True, progress=watch)
    assert len(waits) == 4


@pytest.fixture
def interrupted(clock, monkeypatch, tmp_path):
    """A certificate whose check was interrupted, and the last line that it had accepted."""
    in_short_pieces = partial(read_pieces, settings=ReadSettings(piece_bytes=2000))
    monkeypatch.setattr(completeness_file, "read_pieces", in_short_pieces)
    path = tmp_path / "k6.txt"
    path.write_bytes(as_text(certificate(6, 90)))
    reached = []

    def interrupt(message):
        reached.append(int(message.split()[1].strip(":")))
        clock.advance(60)
        if len(reached) == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        stab2.check_completeness(path, jobs=2, progress=interrupt)
    return path, reached[-1]


def checkpoints():
    return list(storage.cache_folder().glob("check-*"))


def test_an_interrupted_check_resumes_and_says_so(interrupted):
    path, line = interrupted
    assert len(checkpoints()) == 1
    with pytest.warns(stab2.Stab2Warning, match=f"resumes after line {line},"):
        verdict = stab2.check_completeness(path)
    assert verdict.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    assert verdict.facets == 116764 and not checkpoints()


@pytest.mark.filterwarnings("ignore:the check resumes")
@pytest.mark.parametrize("offset", [0, 1])
def test_a_checkpoint_hides_no_change_before_it_and_no_fault_after_it(offset, interrupted):
    path, line = interrupted
    lines = path.read_bytes().splitlines()
    lines[line + offset - 1] = b"inside ffffffffffffffff"
    path.write_bytes(as_text(lines))
    with pytest.raises(stab2.VerificationError, match=f"line {line + offset}: the face lies in no"):
        stab2.check_completeness(path)
    assert not checkpoints()
