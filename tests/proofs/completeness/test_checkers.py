"""Both checkers get the same valid and tampered certificates, and must give the same verdict."""

import ast
import re
from copy import deepcopy
from functools import cache, reduce
from itertools import permutations
from math import factorial
from operator import and_
from pathlib import Path
from random import Random

import numpy as np
import pytest
import sympy

import stab2
from stab2.hull import integers
from stab2.hull.conversion.double_description import DoubleDescription
from stab2.hull.conversion.settings import RunSettings
from stab2.hull.masks import from_flag_rows, from_words, to_flags
from stab2.polytope import symmetry
from stab2.proofs.completeness import arrays, reference
from stab2.proofs.completeness.compiled import LongNumbersError, check_pieces
from stab2.proofs.completeness.header import TablePolytope
from stab2.proofs.completeness.reference import Proof, check_lines
from stab2.proofs.completeness.settings import CheckSettings
from tests.proofs.completeness.certificates import (
    POLYTOPES,
    as_text,
    certificate,
    check_with_both,
    mutated,
    outcome,
)
from tests.symmetric_polytopes import linear_ordering

REFUSALS = (stab2.VerificationError, stab2.FormatError)
UNFINISHED = "no record closes the polytope"


def compiled_answer(earlier, line):
    """Return how checker.c answers a line, after lines that it takes on trust."""
    verdict = outcome(check_pieces, [as_text([*earlier, line])], trusted_lines=len(earlier))
    is_accepted = verdict[0] not in REFUSALS or UNFINISHED in verdict[1]
    return "accepted" if is_accepted else verdict[1].partition(": ")[2]


def reference_answer(proof, line):
    try:
        proof.take(line)
    except REFUSALS as error:
        return str(error)
    return "accepted"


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
    proved = check_with_both(certificate(k, limit + 60 * (k == 6)))
    stored = [[orbit.b, *orbit.a] for orbit in stab2.facet_table(k).orbits]
    assert sorted(proved.inequalities.tolist()) == sorted(stored)


@pytest.mark.parametrize("limit", [1, 9, 1200])
@pytest.mark.parametrize("name", POLYTOPES)
def test_what_the_search_writes_for_a_polytope_is_accepted(name, limit):
    lines = certificate(name, limit)
    assert len(check_with_both(lines).points) == len(POLYTOPES[name])
    assert limit > 1 or any(line.startswith(b"lemma") for line in lines)


@pytest.mark.slow
def test_the_checkers_agree_on_order_seven():
    assert len(check_with_both(certificate(7, 1600)).inequalities) == 147


def test_the_manuals_examples_are_accepted():
    page = (Path(__file__).parents[3] / "docs/internals/completeness-certificates.md").read_bytes()
    examples = re.findall(rb"```text\n(stab2-completeness.*?)```", page, re.DOTALL)
    assert [check_with_both(example.splitlines()).faces for example in examples] == [3, 1]


HELPERS = ["header", "arrays", "proved", "limits", "settings"]


@pytest.mark.parametrize("name", ["reference", "counting", *HELPERS])
def test_the_checker_is_short_and_imports_nothing_of_the_enumeration(name):
    source = Path(reference.__file__).with_stem(name).read_text(encoding="utf-8")
    nodes = [n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Import | ast.ImportFrom)]
    ours = {ast.unparse(node).split()[1] for node in nodes if "stab2" in ast.unparse(node)}
    own = {f"stab2.proofs.completeness.{part}" for part in HELPERS}
    assert ours <= {"stab2.errors", *own}
    assert source.count("\n") < 400 and "float" not in source


@pytest.mark.parametrize(
    ("subject", "limit"), [(3, 1), (4, 1), (4, 1200), ("cube", 1), ("cross", 1), ("grid", 1)]
)
@pytest.mark.parametrize("trials", [40, pytest.param(600, marks=pytest.mark.slow)])
def test_the_checkers_agree_after_any_small_change(subject, limit, trials):
    random, refusals = Random(trials), set()
    for _ in range(trials):
        lines = mutated(certificate(subject, limit), random)
        verdict = outcome(check_pieces, [as_text(lines)])
        if "more than 31 bits" not in str(verdict[1]):
            assert verdict == outcome(check_lines, lines), lines
        refusals.add(verdict[0])
    assert refusals >= set(REFUSALS)


@pytest.mark.slow
def test_a_face_is_listed_in_its_given_order_if_the_other_takes_too_many_rays(
    monkeypatch, tmp_path
):
    def watched(*arguments):
        found = arrays.facets_of(*arguments)
        successes.append(found is not None)
        return found

    successes = []
    monkeypatch.setattr(reference, "facets_of", watched)
    stab2.Polyhedron(linear_ordering(6)).orbits(certificate=tmp_path / "proof")
    check_with_both((tmp_path / "proof").read_bytes().splitlines())
    assert False in successes


SQUARE = [
    *(b"stab2-completeness 2", b"polytope 4 2 1 1"),
    *(b"point 1 0 0", b"point 1 1 0", b"point 1 1 1", b"point 1 0 1"),
    *(b"symmetry 1 2 3 0", b"level 0 0 0 1 0 2", b"facet 0 0 -1", b"listed f 0 0 0 1 0 2 0 3"),
]


@pytest.mark.parametrize(
    ("line", "instead", "error", "fault"),
    [
        (1, b"stab2-completeness 3", stab2.FormatError, "the format that this stab2 reads"),
        (2, b"polytope 4 2 1", stab2.FormatError, "needs the numbers of"),
        (2, b"polytope 0 2 1 1", stab2.FormatError, "needs the numbers of"),
        (2, b"polytope 8193 2 1 1", stab2.TooLargeError, "the limits are 8192 points"),
        (2, b"polytope 5 2 1 1", stab2.FormatError, "line 7: the header needs 'point'"),
        (3, b"point 0 0 0", stab2.FormatError, "the first is positive"),
        (3, b"point 1 0", stab2.FormatError, "has 3 numbers"),
        (3, b"point 1 0 " + b"1" * 4001, stab2.FormatError, "at most 4000 digits"),
        (5, b"point 1 2 1", stab2.VerificationError, "line 7: the symmetry is not affine"),
        (7, b"symmetry 1 0 2 3", stab2.VerificationError, "not affine"),
        (7, b"symmetry 1 2 3 1", stab2.VerificationError, "no permutation"),
        (7, b"symmetry 1 2 3 4", stab2.VerificationError, "no permutation"),
        (7, b"symmetry 1 2 0", stab2.VerificationError, "no permutation"),
        (7, b"symmetry 2 3 0 1", stab2.VerificationError, "2 of the face's facets"),
        (8, b"level 0 0 0", stab2.FormatError, "two numbers for each move"),
        (8, b"level 0 0 0 1 0 2 0 3", stab2.FormatError, "no more moves than points"),
        (8, b"level 0 0 0 2 0 1", stab2.VerificationError, "an earlier move"),
        (8, b"level 0 0 1 1 0 2", stab2.VerificationError, "needs a symmetry"),
        (8, b"level 0 0 0 1", stab2.VerificationError, "a map does not exist"),
        (9, b"facet 0 0 0", stab2.VerificationError, "is no facet"),
        (9, b"facet 0 -1 -1", stab2.VerificationError, "is no facet"),
        (10, b"listed f 0 " + b"9" * 30, stab2.VerificationError, "a map does not exist"),
        (10, b"lemma f ; 0 0 ;", stab2.VerificationError, "4 facets are not closed"),
        (10, b"lemma f 0 ; 0 0 0 2 ;", stab2.VerificationError, "2 facets are not closed"),
    ],
)
def test_each_entry_of_a_polytopes_certificate_is_checked(line, instead, error, fault):
    assert check_with_both(SQUARE).faces == 1
    with pytest.raises(error, match=fault):
        check_with_both([*SQUARE[: line - 1], instead, *SQUARE[line:]])


def test_a_projective_map_is_no_symmetry():
    # The points are those of a trapezoid, and their rows those of a square in other coordinates.
    points = [b"point 1 0 0", b"point 1 1 0", b"point 2 1 1", b"point 2 0 1"]
    with pytest.raises(stab2.VerificationError, match="not affine"):
        check_with_both([*SQUARE[:2], *points, *SQUARE[6:]])


@pytest.mark.parametrize("size", [10**4, 10**5, 2**31 - 1, 2**31, 2**63, 10**30])
def test_long_numbers_are_computed_exactly_or_noticed(size):
    random = Random(size)
    points = [[random.randint(-size, size) for _ in range(3)] for _ in range(8)]
    facets = stab2.Polyhedron(points).inequalities
    lines = [b"stab2-completeness 2", b"polytope 8 3 0 0"]
    lines += [b"point 1 %d %d %d" % tuple(point) for point in points]
    lines += [b"facet %d %d %d %d" % (b, *a) for *a, b in facets]
    lines.append(b"listed ff " + b" ".join(b"%d 0" % i for i in range(len(facets))))
    assert len(check_lines(lines).inequalities) == len(facets)
    with pytest.raises(stab2.VerificationError, match="1 of the face's facets"):
        check_lines([*lines[:-1], lines[-1].rsplit(maxsplit=2)[0]])
    with pytest.raises(LongNumbersError):
        check_pieces([as_text(lines)])


@pytest.mark.parametrize("k", range(1, 9))
def test_the_maps_are_those_of_the_manual_and_are_affine(k):
    proof, random = TablePolytope(k), np.random.default_rng(k)
    for number in random.integers(factorial(k + 1) << k, size=10).tolist():
        [moved] = proof.images(np.array([number]), np.arange(2**k))
        assert moved.tolist() == [image(k, v, number) for v in range(2**k)]
        assert (
            integers.rank(np.hstack([proof.points, proof.points[moved]])) == proof.points.shape[1]
        )


@pytest.mark.slow
@pytest.mark.parametrize(("k", "place"), [(3, 0), (5, 2), (7, 1), (7, 7), (7, 12), (8, 1)])
def test_the_checker_meets_the_whole_of_an_open_orbit(k, place):
    proof, orbit = Proof(TablePolytope(k)), stab2.facet_table(k).orbits[place]
    proof.facet(np.array([orbit.b, *orbit.a]))
    tight = symmetry.tight_set(orbit.a, orbit.b)
    found = proof.sections(np.arange(2**k), least=0)
    expected = symmetry.symmetry_group(k).orbit(tight)
    assert sorted(from_words(from_flag_rows(found))) == sorted(from_words(expected))


def test_the_checker_changes_to_long_integers_in_the_middle_of_a_computation():
    # With a unit simplex as the basis, the tableau fits in machine integers. Later values do not.
    far_points = np.random.default_rng(0).integers(-(2**20), 2**20, size=(12, 4))
    points = np.insert(np.vstack([np.eye(5, 4, dtype=np.int64), far_points]), 0, 1, axis=1)
    tableau, basis = arrays.tableau_of(points)
    assert tableau.dtype == np.int64
    found = arrays.facets_of(points, most=10**6)
    assert sorted(from_words(found)) == sorted(facets_of(points, 2 ** len(points) - 1))
    facets = arrays.unpacked(found)[:, : len(points)]
    assert set(arrays.codimensions(tableau, basis, facets).tolist()) == {1}


def test_small_blocks_change_neither_an_orbit_nor_the_verdict():
    small_blocks = CheckSettings(block_words=256)
    orbit = max(stab2.facet_table(6).orbits, key=lambda orbit: orbit.size)
    proof = Proof(TablePolytope(6), small_blocks)
    proof.facet(np.array([orbit.b, *orbit.a]))
    assert len(proof.sections(np.arange(64), least=0)) == orbit.size
    [(_, switchings)] = proof.open_orbits.values()
    assert switchings == 64  # The orbit counts as large, and is kept without its switchings.

    lines = certificate(6, 90)
    assert check_lines(lines, settings=small_blocks).faces == check_lines(lines).faces


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_checkers_double_description_and_ranks(seed):
    random = np.random.default_rng(seed)
    points = symmetry.homogeneous_vertices(6)[random.permutation(64)[: 10 + 2 * seed]]
    multiples = points
    settings = CheckSettings()
    if seed % 2:
        # Positive multiples of the rows (t, x) are the same points, but need long integers.
        multiples = points * random.integers(2**29, 2**30, size=(len(points), 1))
        tableau, basis = arrays.tableau_of(multiples)
        assert tableau.dtype == object or len(basis) == len(points)
        settings = CheckSettings(block_words=2**9)
    found = arrays.facets_of(multiples, most=10**6, settings=settings)
    assert sorted(from_words(found)) == sorted(facets_of(points, 2 ** len(points) - 1))
    subsets = random.random((20, len(points))) < random.random((20, 1))
    ranks = [
        sympy.Matrix(points[subset]).to_DM().rank() if subset.any() else 0 for subset in subsets
    ]
    codimensions = arrays.codimensions(*arrays.tableau_of(multiples), subsets)
    assert (integers.rank(points) - codimensions).tolist() == ranks


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_with_an_orbit_missing_no_rule_closes_a_face_that_is_not_closed(seed):
    """A forger names every known facet and closed face, and tries each rule on many faces."""
    k, random = 4, np.random.default_rng(seed)
    points, orbit = symmetry.homogeneous_vertices(k), stab2.facet_table(k).orbits[seed % 2]
    proof = Proof(TablePolytope(k))
    proof.facet(np.array([orbit.b, *orbit.a]))
    accepted = [
        b"stab2-completeness 1",
        b"k 4",
        f"facet {orbit.b} {' '.join(map(str, orbit.a))}".encode(),
    ]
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
            answer = reference_answer(proof, line.encode())
            assert answer == compiled_answer(accepted, line.encode())
            if answer != "accepted":
                continue
            accepted.append(line.encode())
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
        check_with_both([*head, b"lemma 3 0 ; 0 0 0 1 0 2 0 3 ;"])


@pytest.mark.parametrize(("k", "limit"), [(4, 1200), (4, 1), (5, 1200), (5, 1), (6, 1200)])
def test_a_certificate_without_an_orbit_is_refused(k, limit):
    lines = certificate(k, limit)
    places = [at for at, line in enumerate(lines) if line.startswith(b"facet")]
    for at in places:
        other = lines[places[0] if at != places[0] else places[1]]
        # With another orbit in its place, the numbers of the rest stay right.
        for instead in ([], [other]):
            with pytest.raises(stab2.VerificationError):
                check_with_both([*lines[:at], *instead, *lines[at + 1 :]])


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
    """Return for records of a kind how the checkers answer, if only that one is changed."""
    proof, answers = Proof(TablePolytope(6)), []
    for at, line in enumerate(lines[2:], start=2):
        if line.startswith(kind.encode()) and len(answers) < 12:
            answers.append(reference_answer(deepcopy(proof), change(line)))
            assert answers[-1] == compiled_answer(lines[:at], change(line))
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
        check_with_both(changed(x, part, change) if x.startswith(b"lemma") else x for x in lines)


def test_steps_must_come_in_order_and_reach_the_end():
    lines = certificate(5, 30)
    with pytest.raises(stab2.VerificationError, match="no record closes the polytope"):
        check_with_both(lines[:-1])
    head = [line for line in lines[:-1] if line.startswith((b"stab2", b"k", b"facet"))]
    with pytest.raises(stab2.VerificationError, match="condition 1"):
        check_with_both([*head, lines[-1]])


@pytest.mark.parametrize("jobs", [1, 2, 3, 5])
def test_the_first_fault_is_named_whichever_share_meets_it(jobs):
    lines = list(certificate(6, 90))
    places = [at for at, line in enumerate(lines) if line.startswith(b"listed")]
    for at in reversed(places[:6]):
        lines[at] = changed(lines[at], 0, lambda pairs: pairs[2:])
        with pytest.raises(stab2.VerificationError, match=f"line {at + 1}: 1 of the face's"):
            check_pieces([as_text(lines[:4]), as_text(lines[4:])], jobs)
