import subprocess
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import combinations, product
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest

import stab2
from stab2.hull._cone import Face
from stab2.hull.masks import from_flag_rows, to_words
from stab2.polytope import symmetry
from stab2.polytope.coordinates import to_matrix, to_vector
from stab2.polytope.formulas import to_text
from stab2.polytope.inequalities import names
from stab2.polytope.tables import cache
from stab2.polytope.tables.orbit import boolean_rows
from stab2.polytope.tables.verification import verify_orbits, verify_symmetries
from stab2.runtime import storage
from tests.formats.reading import read_polyhedron

pytestmark = pytest.mark.front_door

# Facets, homogeneous facets and orbits: the paper's Table 2, and Deza and Dutour Sikirić.
PUBLISHED = {
    1: (2, 1, 1),
    2: (4, 3, 1),
    3: (16, 12, 1),
    4: (56, 40, 2),
    5: (368, 210, 3),
    6: (116_764, 38_780, 11),
    7: (217_093_472, 49_604_520, 147),
    # Christof and Reinelt's list. The middle number follows from the sizes and incidences.
    8: (12_246_651_158_320, 1_812_122_618_232, 164_506),
}


def row_set(A, b):
    rows = np.column_stack([A, b])
    return set(map(tuple, (rows // np.gcd.reduce(rows, axis=1)[:, None]).tolist()))


@pytest.mark.parametrize("k", PUBLISHED)
def test_the_shipped_tables_are_sound_and_have_the_published_counts(k):
    table = stab2.facet_table(k)
    verify_symmetries(k)
    assert table.complete
    assert (table.count, table.homogeneous_count, len(table.orbits)) == PUBLISHED[k]


@pytest.mark.parametrize("k", range(1, 7))
def test_every_row_is_a_distinct_facet(k):
    table = stab2.facet_table(k)
    points = np.array([np.outer(s, s)[np.triu_indices(k)] for s in product((0, 1), repeat=k)])
    slacks = table.b[:, None] - table.A @ points.T
    assert slacks.min() == 0
    assert len(row_set(table.A, table.b)) == len(table.b) == PUBLISHED[k][0]
    assert (table.b == 0).sum() == PUBLISHED[k][1]
    whole = Face(np.insert(points, 0, 1, axis=1), to_words([(1 << 2**k) - 1], 2**k)[0])
    assert (whole.codimensions(from_flag_rows(slacks == 0)) == 1).all()
    incidences = np.repeat([o.incidence for o in table.orbits], [o.size for o in table.orbits])
    assert np.array_equal((slacks == 0).sum(axis=1), incidences)


def test_the_orbits_have_the_published_sizes():
    simplicial = [(21, size) for size in (448, 6720, 16128, 23040, 26880, 40320)]
    six = [(48, 140), (40, 336), (35, 64), (30, 1344), (26, 1344), *simplicial]
    assert [(o.incidence, o.size) for o in stab2.facet_table(6).orbits] == six
    seven = [(o.incidence, o.size) for o in stab2.facet_table(7).orbits]
    large = [(96, 224), (80, 896), (70, 512), (60, 5376), (56, 1024), (52, 10752), (46, 7168)]
    assert seven[:7] == large
    assert seven[7][0] == 42
    assert sum(incidence == 28 for incidence, _ in seven) == 69
    assert len(stab2.facet_table(6).permutation_classes()) == 428


def test_the_orbits_of_order_eight_have_the_published_incidences():
    table = stab2.facet_table(8)
    ranges = [(36, 36), (37, 37), (38, 38), (39, 39), (40, 40), (41, 49), (50, 59), (60, 71)]
    counts = [len(table.select(incidence=range(low, high + 1))) for low, high in ranges]
    assert counts == [45_233, 36_449, 32_394, 18_376, 11_501, 19_517, 916, 94]
    assert sum(orbit.size for orbit in table.select(incidence=range(84, 256))) == 4_338_736
    with pytest.raises(stab2.TooLargeError, match="164,506 orbits"):
        _ = table.b


@pytest.mark.slow
def test_a_facet_of_order_seven_keeps_its_name_in_order_eight():
    table = stab2.facet_table(8)
    for orbit in stab2.facet_table(7).orbits:
        lifted = table.orbit_of(to_vector(np.pad(to_matrix(orbit.a), (0, 1))), orbit.b)
        assert (lifted.name, lifted.incidence) == (orbit.name, 2 * orbit.incidence)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["boolean", "cut"])
def test_the_quick_test_for_names_loses_none(form):
    orbits = [
        *stab2.facet_table(7, form=form).orbits,
        *stab2.facet_table(8, form=form).orbits[:999],
    ]
    A, b = boolean_rows(orbits[147:])
    rows = [(o.a, o.b) for o in stab2.facet_table(7).orbits] + list(zip(A, b.tolist(), strict=True))
    assert [o.name for o in orbits] == [names.recognise(*row) for row in rows]


def test_the_recorded_verdict_for_order_eight_is_the_one_that_the_manual_cites():
    verdict = cache.recorded_verdict(8)
    assert verdict.items() >= {"valid": True, "k": 8, "complete": True}.items()
    assert (verdict["facets"], verdict["orbits"]) == PUBLISHED[8][::2]
    assert f"\n{verdict['sha256']}\n" in (
        Path(__file__).parents[3] / "docs/reference/results.md"
    ).read_text("utf-8")
    assert cache.recorded_verdict(7) is None


def test_a_time_limit_gives_what_is_known_and_the_same_call_goes_on(clock):
    clock.tick = 0.05
    first = stab2.facet_table(8, recompute=True, time_limit=0.3)
    assert not first.complete
    assert 0 < len(first.orbits) < 164_506
    assert "at least" in repr(first)
    assert "at least" in first._repr_latex_()
    assert [path.name for path in storage.cache_folder().iterdir()] == ["checkpoint-k8.txt"]
    second = stab2.facet_table(8, recompute=True, time_limit=1e-3, form="cut")
    assert not second.complete
    assert len(second.orbits) >= len(first.orbits)
    assert set(first.orbits) <= set(stab2.facet_table(8).orbits)


def test_rows_of_a_table_that_is_not_complete_come_with_a_warning():
    table = stab2.facet_table(6, recompute=True, time_limit=1e-9, jobs=1)
    with pytest.warns(stab2.Stab2Warning, match="at least"):
        assert len(table.b) == table.count < 116_764
    assert stab2.facet_table(6, recompute=True, time_limit=600) == stab2.facet_table(6)


def test_the_papers_inequalities_3_and_4_come_out():
    def lines(k):
        table = stab2.facet_table(k)
        return [to_text(a, b) for a, b in zip(table.A, table.b, strict=True)]

    assert lines(2) == ["0 <= X12", "X12 <= X11", "X12 <= X22", "X11 + X22 <= 1 + X12"]
    assert lines(3)[12:] == [
        "X12 + X13 <= X11 + X23",
        "X12 + X23 <= X22 + X13",
        "X13 + X23 <= X33 + X12",
        "X11 + X22 + X33 <= 1 + X12 + X13 + X23",
    ]


@pytest.mark.parametrize("k", [4, 5])
def test_the_facets_are_those_of_the_cut_polytope(k, instances):
    cut = np.array(read_polyhedron(instances / "polytopes" / f"cp{k + 1}.ine").inequalities)
    place = {pair: i for i, pair in enumerate(zip(*np.triu_indices(k), strict=True))}
    covariance = np.zeros((len(place), len(place)), dtype=int)
    for row, (i, j) in enumerate(combinations(range(-1, k), 2)):
        covariance[row, place[j, j]] = 1
        if i >= 0:
            covariance[row, [place[i, i], place[i, j]]] = 1, -2
    table = stab2.facet_table(k)
    assert row_set(cut[:, :-1] @ covariance, cut[:, -1]) == row_set(table.A, table.b)


def test_names_are_recognised_in_any_member():
    orbits = stab2.facet_table(6).orbits
    assert Counter(o.name.split("(")[0] for o in orbits) == {
        "triangle": 1,
        "pentagonal": 1,
        "heptagonal": 1,
        "hypermetric": 3,
        "clique-web": 3,
        "parachute": 1,
        "Grishukhin": 1,
    }
    for orbit in orbits:
        A, b = orbit.members()
        for i in range(0, orbit.size, orbit.size // 7):
            member = replace(orbit, a=tuple(A[i].tolist()), b=int(b[i]))
            assert member.name == orbit.name
            if member.hypermetric:
                squares = (symmetry.signs(6) @ member.hypermetric) ** 2
                assert np.array_equal(squares - 1, 8 * symmetry.slacks(member.a, member.b))
        assert (*orbit.homogeneous_member(), 0) in row_set(A, b)


def test_an_orbit_of_order_seven_can_be_listed_but_not_the_table():
    table = stab2.facet_table(7)
    A, b = table.orbits[6].members()
    assert len(row_set(A, b)) == 7168
    assert (b == 0).sum() == table.orbits[6].homogeneous
    with pytest.raises(stab2.TooLargeError, match=r"217,093,472 facets.*50 GB.*orbits"):
        _ = table.A


def test_the_rows_cannot_be_changed_by_accident():
    with pytest.raises(ValueError, match="read-only"):
        stab2.facet_table(3).A[0, 0] = 5


def test_the_engine_and_the_executor_do_not_change_the_table():
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        found = stab2.facet_table(6, recompute=True, engine="integer", executor=executor)
    assert found == stab2.facet_table(6, recompute=True, jobs=1) == stab2.facet_table(6)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda o: [o[0], replace(o[1], b=o[1].b + 1)], "is not a facet"),
        (lambda o: [o[0], replace(o[1], b=o[1].b - 1)], "violated"),
        (lambda o: [replace(o[0], a=tuple(2 * x for x in o[0].a), b=2), o[1]], "coprime"),
        (lambda o: [replace(o[0], size=41), o[1]], "has 40 members"),
        (lambda o: [replace(o[0], incidence=11), o[1]], "has 12 vertices"),
        (lambda o: [*o, replace(o[0], a=o[0].homogeneous_member(), b=0)], "repeats"),
    ],
)
def test_verification_finds_each_kind_of_fault(change, fault):
    table = stab2.facet_table(4)
    with pytest.raises(stab2.VerificationError, match=fault):
        verify_orbits(table.k, change(table.orbits))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"k": -1}, stab2.InputError, "at least 1"),
        ({"k": 0}, stab2.InputError, "at least 1"),
        ({"k": 2.5}, stab2.InputError, "integer"),
        ({"k": True}, stab2.InputError, "integer"),
        ({"k": 9}, stab2.TooLargeError, "no complete list"),
        ({"k": 40, "recompute": True}, stab2.TooLargeError, "no complete list"),
        ({"k": 3, "engine": "porta"}, stab2.InputError, "engine"),
        ({"k": 3, "time_limit": 0}, stab2.InputError, "time_limit"),
        ({"k": 3, "certificate": "-"}, stab2.InputError, "file to resume from"),
        ({"k": 3, "certificate": 5}, stab2.InputError, "file to resume from"),
        ({"k": 3, "certificate": "."}, stab2.InputError, "no regular file"),
        ({"k": 3, "jobs": 0}, stab2.InputError, "jobs"),
        ({"k": 3, "recompute": True, "executor": 4}, stab2.InputError, "executor"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        stab2.facet_table(**arguments)


def test_reading_a_table_loads_no_heavy_library():
    code = "import stab2, sys; stab2.facet_table(6).A; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"cvxpy", "sympy", "scipy", "networkx", "matplotlib"} & set(loaded)
