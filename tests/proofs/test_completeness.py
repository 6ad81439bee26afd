import ast
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from copy import deepcopy
from functools import cache, reduce
from itertools import permutations
from math import factorial
from operator import and_
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
import sympy

import stab2
from stab2.hull import integers
from stab2.hull.conversion.double_description import DoubleDescription
from stab2.hull.conversion.settings import RunSettings
from stab2.hull.decomposition.cone import Cone
from stab2.hull.decomposition.orbits import facet_orbits
from stab2.hull.masks import from_flag_rows, from_words, to_flags
from stab2.polytope import symmetry
from stab2.polytope.tables.journal import open_journal
from stab2.proofs import completeness
from stab2.proofs.completeness import check_lines

REFUSALS = (stab2.VerificationError, stab2.FormatError)


@cache
def certificate(k, limit):
    """Return the lines of a certificate. A low limit on the rays makes the lemma do the work."""
    with TemporaryDirectory() as folder, ThreadPoolExecutor(1) as pool:
        with open_journal(k, Path(folder, "proof")) as known:
            points, group = symmetry.homogeneous_vertices(k), symmetry.symmetry_group(k)
            cone = Cone(points, group, limit=limit, probes=known.recorder.probes)
            facet_orbits(cone, pool, 1, known)
        return tuple(Path(folder, "proof").read_bytes().splitlines())


def image(k, vertex, number):
    """Apply a map, as the manual words it."""
    p, t = divmod(number, 2**k)
    bits, moved = [0, *(vertex >> i & 1 for i in range(k))], [0] * (k + 1)
    for j, place in enumerate(orders(k)[p]):
        moved[place] = bits[j]
    return sum((bit ^ moved[0]) << i for i, bit in enumerate(moved[1:])) ^ t


@cache
def orders(k):
    return list(permutations(range(k + 1)))


@cache
def preimages(k, vertices):
    """Return every set that a pair can stand for, and a map for it."""
    maps = range(factorial(k + 1) << k)
    return {sum((vertices >> image(k, v, g) & 1) << v for v in range(2**k)): g for g in maps}


def facets_of(points, face):
    rows = points[to_flags(face, len(points))]
    rows = rows[:, integers.echelon(rows)[1]]
    tight = integers.product(DoubleDescription(rows, RunSettings()).rays(10**6), rows.T) == 0
    flags = np.zeros((len(tight), len(points)), dtype=bool)
    flags[:, to_flags(face, len(points))] = tight
    return set(from_words(from_flag_rows(flags)))


@pytest.mark.parametrize("limit", [1, 30, 1200])
@pytest.mark.parametrize("k", range(1, 7))
def test_what_the_enumeration_writes_is_accepted(k, limit):
    proved = check_lines(certificate(k, limit + 60 * (k == 6)))
    assert set(proved.facets) == {(orbit.a, orbit.b) for orbit in stab2.facet_table(k).orbits}


def test_the_manuals_example_is_accepted():
    page = (Path(__file__).parents[2] / "docs" / "completeness.md").read_bytes()
    assert check_lines(page.split(b"```text")[1].split(b"```")[0].strip().splitlines()).faces == 3


def test_the_checker_is_short_and_imports_nothing_of_the_enumeration():
    source = Path(completeness.__file__).read_text(encoding="utf-8")
    nodes = [n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Import | ast.ImportFrom)]
    ours = {ast.unparse(node).split()[1] for node in nodes if "stab2" in ast.unparse(node)}
    assert ours == {"stab2.errors"}
    assert source.count("\n") < 400 and "float" not in source


@pytest.mark.parametrize("k", range(1, 9))
def test_the_maps_are_those_of_the_manual_and_are_affine(k):
    proof, random = completeness._Proof(k), np.random.default_rng(k)
    for number in random.integers(factorial(k + 1) << k, size=10).tolist():
        moved = proof.relabelled[number >> k] ^ number % 2**k
        assert moved.tolist() == [image(k, v, number) for v in range(2**k)]
        assert (
            integers.rank(np.hstack([proof.points, proof.points[moved]])) == proof.points.shape[1]
        )


@pytest.mark.slow
@pytest.mark.parametrize(("k", "place"), [(3, 0), (5, 2), (7, 1), (7, 7), (7, 12), (8, 1)])
def test_the_checker_meets_the_whole_of_an_open_orbit(k, place):
    proof, orbit = completeness._Proof(k), stab2.facet_table(k).orbits[place]
    proof.facet(np.array([orbit.b, *orbit.a]), examine=True)
    tight = symmetry.tight_set(orbit.a, orbit.b)
    found = proof.sections(np.arange(2**k), least=0)
    expected = symmetry.symmetry_group(k).orbit(tight)
    assert sorted(from_words(from_flag_rows(found))) == sorted(from_words(expected))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_checkers_double_description_and_ranks(seed, monkeypatch):
    random = np.random.default_rng(seed)
    if seed % 2:
        monkeypatch.setattr(completeness, "_SMALL", 2)
        monkeypatch.setattr(completeness, "_BLOCK", 2**9)
    points = symmetry.homogeneous_vertices(6)[random.permutation(64)[: 10 + 2 * seed]]
    found = completeness._facets(points, most=10**6)
    assert sorted(from_words(found)) == sorted(facets_of(points, 2 ** len(points) - 1))
    subsets = random.random((20, len(points))) < random.random((20, 1))
    ranks = [
        sympy.Matrix(points[subset]).to_DM().rank() if subset.any() else 0 for subset in subsets
    ]
    codimensions = completeness._codimensions(*completeness._tableau(points), subsets)
    assert (integers.rank(points) - codimensions).tolist() == ranks


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_with_an_orbit_missing_no_rule_closes_a_face_that_is_not_closed(seed):
    """A forger names every known facet and closed face, and tries each rule on many faces."""
    k, random = 4, np.random.default_rng(seed)
    points, orbit = symmetry.homogeneous_vertices(k), stab2.facet_table(k).orbits[seed % 2]
    proof = completeness._Proof(k)
    proof.facet(np.array([orbit.b, *orbit.a]), examine=True)
    known = preimages(k, symmetry.tight_set(orbit.a, orbit.b))
    cuts, covers, verdicts = " ".join(f"0 {g}" for g in known.values()), "", set()
    chosen = (random.choice(list(known), size=random.integers(1, 6)).tolist() for _ in range(40))
    faces = {reduce(and_, some) for some in chosen} - {0} | {2**16 - 1}
    for face in sorted(faces, key=int.bit_count):
        is_closed = face.bit_count() == 1 or facets_of(points, face) <= {face & y for y in known}
        apexes = ["", *np.flatnonzero(to_flags(face, 16))]
        tries = [f"listed {face:x} {cuts}", f"inside {face:x} {covers}"]
        tries += [f"lemma {face:x} {apex} ; {cuts} ; {covers}" for apex in apexes]
        for line in tries[::-1]:
            try:
                proof.take(line.encode(), examine=True)
            except stab2.VerificationError:
                continue
            assert is_closed, line
            maps = preimages(k, face).values()
            covers += "".join(f" {len(proof.faces) - 1} {g}" for g in maps)
            break
        verdicts.add(is_closed)
    assert not proof.is_complete and False in verdicts
    assert covers or seed % 2


def test_the_lemma_is_refused_for_an_edge():
    head = [b"stab2-completeness 1", b"k 2", b"facet 1 1 -1 1"]
    with pytest.raises(stab2.VerificationError, match=r"line 4: .* dimension 2 or more"):
        check_lines([*head, b"lemma 3 0 ; 0 0 0 1 0 2 0 3 ;"])


@pytest.mark.parametrize(("k", "limit"), [(4, 1200), (4, 1), (5, 1200), (5, 1), (6, 1200)])
def test_a_certificate_without_an_orbit_is_refused(k, limit):
    lines = certificate(k, limit)
    places = [at for at, line in enumerate(lines) if line.startswith(b"facet")]
    for at in places:
        other = lines[places[0] if at != places[0] else places[1]]
        # With another orbit in its place, the numbers of the rest stay right.
        for instead in ([], [other]):
            with pytest.raises(stab2.VerificationError):
                check_lines([*lines[:at], *instead, *lines[at + 1 :]])


def changed(line, part, change):
    """Return a record with other numbers in one of its parts."""
    kind, face, *rest = line.split(maxsplit=2)
    parts = [list(map(int, words.split())) for words in b"".join(rest).split(b";")]
    parts[part] = change(parts[part])
    return b" ".join([kind, face, " ; ".join(" ".join(map(str, p)) for p in parts).encode()])


def with_face(line, change):
    kind, face, rest = line.split(maxsplit=2)
    return b"%s %x %s" % (kind, change(int(face, 16)), rest)


def same_maps(pairs):
    return [0 if i % 2 else number for i, number in enumerate(pairs)]


TAMPERINGS = [
    ("facet", lambda x: x.replace(b"facet 1", b"facet 0"), "a vertex violates"),
    ("facet", lambda x: x.replace(b"facet 1", b"facet 2"), "is no facet"),
    ("facet", lambda x: x + b" 0", "has 22 numbers"),
    ("facet", lambda x: x + b".5", "not an integer"),
    ("facet", lambda x: x + b"0" * 30, "at most 9 digits"),
    ("facet", lambda x: x.replace(b"facet", b"fact"), "a record starts with"),
    ("listed", lambda x: changed(x, 0, lambda p: p[2:]), "1 of the face's facets"),
    ("listed", lambda x: changed(x, 0, lambda p: [*p[:2], *p[:2], *p[4:]]), "1 of the face's"),
    ("listed", lambda x: changed(x, 0, lambda p: p[1:]), "lacks its map"),
    ("listed", lambda x: changed(x, 0, lambda p: [99, *p[1:]]), "not earlier"),
    ("listed", lambda x: changed(x, 0, lambda p: [-1, *p[1:]]), "not earlier"),
    ("listed", lambda x: changed(x, 0, lambda p: [*p[:-1], 5040 << 6]), "does not exist"),
    ("listed", lambda x: changed(x, 0, lambda p: [*p[:-1], -1]), "does not exist"),
    ("listed", lambda x: with_face(x, lambda f: f | f + 1), "cut out by no facet"),
    ("listed", lambda x: with_face(x, lambda f: f | 1 << 64), "no set of vertices"),
    ("listed", lambda x: with_face(x, lambda f: 0), "no set of vertices"),
    ("inside", lambda x: with_face(x, lambda f: 2**64 - 1), "lies in no closed face"),
    ("inside", lambda x: changed(x, 0, lambda p: []), "lies in no closed face"),
    ("inside", lambda x: changed(x, 0, lambda p: [10**6, 0]), "not earlier"),
    ("lemma", lambda x: changed(x, 0, lambda p: [64]), "apex is not one vertex"),
    ("lemma", lambda x: changed(x, 0, lambda p: list(range(64))), "apex is not one vertex"),
    ("lemma", lambda x: changed(x, 1, lambda p: []), "condition [23] fails"),
    ("lemma", lambda x: x.replace(b";", b"", 1), "three parts"),
    ("lemma", lambda x: with_face(x, lambda f: f & f - 1), "not an intersection|apex"),
]


def refusals(lines, kind, change):
    """Return for records of a kind how the checker answers, if only that one is changed."""
    proof, answers = completeness._Proof(6), []
    for line in lines[2:]:
        if line.startswith(kind.encode()) and len(answers) < 12:
            trial = deepcopy(proof)
            try:
                trial.take(change(line), examine=True)
                answers.append("accepted")
            except REFUSALS as error:
                answers.append(str(error))
        proof.take(line, examine=False)
    return answers


@pytest.mark.parametrize(("kind", "change", "fault"), TAMPERINGS)
def test_each_kind_of_entry_is_checked(kind, change, fault):
    answers = refusals(certificate(6, 90), kind, change)
    assert answers and all(re.search(fault, answer) for answer in answers), answers


@pytest.mark.parametrize(
    ("part", "change", "fault"),
    [
        (0, lambda apex: [], "condition [123]"),
        (1, lambda pairs: pairs[:2], "condition 2"),
        (1, same_maps, "condition [23]"),
        (2, lambda pairs: [], "condition 1"),
        (2, same_maps, "condition 1"),
    ],
)
def test_a_certificate_with_weaker_reasons_for_the_lemma_is_refused(part, change, fault):
    lines = certificate(6, 90)
    with pytest.raises(stab2.VerificationError, match=fault):
        check_lines(changed(x, part, change) if x.startswith(b"lemma") else x for x in lines)


def test_steps_must_come_in_order_and_reach_the_end():
    lines = certificate(5, 30)
    with pytest.raises(stab2.VerificationError, match="no record closes the polytope"):
        check_lines(lines[:-1])
    head = [line for line in lines[:-1] if line.startswith((b"stab2", b"k", b"facet"))]
    with pytest.raises(stab2.VerificationError, match="condition 1"):
        check_lines([*head, lines[-1]])


def test_a_fault_is_found_by_just_one_of_the_shares():
    lines = list(certificate(5, 30))
    at = next(at for at, line in enumerate(lines) if line.startswith(b"listed"))
    lines[at] = changed(lines[at], 0, lambda pairs: pairs[2:])
    for share in range(3):
        is_its = (at + 1) % 3 == share
        with pytest.raises(stab2.VerificationError) if is_its else nullcontext():
            check_lines(lines, share, 3)
