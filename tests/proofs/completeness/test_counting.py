from dataclasses import replace
from math import factorial

import numpy as np
import pytest

import stab2
from stab2.polytope import symmetry
from stab2.proofs.completeness.compiled import check_pieces
from stab2.proofs.completeness.counting import count_orbits
from stab2.proofs.completeness.settings import CheckSettings
from stab2.proofs.completeness.tables import confirm_table
from tests.proofs.completeness.certificates import POLYTOPES, as_text, certificate


def proved(subject, limit=1600):
    return check_pieces([as_text(certificate(subject, limit))])


@pytest.mark.parametrize("k", range(1, 7))
def test_members_of_a_table_in_any_scale_fall_into_its_orbits(k):
    table, random = stab2.facet_table(k), np.random.default_rng(k)
    rows = []
    for orbit in table.orbits:
        A, b = orbit.members()
        rows += [
            np.append(b[i], A[i]) * random.integers(1, 9) for i in random.integers(len(b), size=9)
        ]
    count = count_orbits(proved(k), np.array(rows))
    assert count.orbit_of == [place - place % 9 for place in range(len(rows))]
    assert list(count.sizes.values()) == [orbit.size for orbit in table.orbits]
    assert count.group_order == symmetry.symmetry_group(k).order


def test_orbits_with_the_same_slacks_are_told_apart():
    orbits = stab2.facet_table(7).orbits
    slacks = {tuple(sorted(symmetry.slacks(orbit.a, orbit.b).tolist())) for orbit in orbits}
    rows = np.array([(orbit.b, *orbit.a) for orbit in orbits])
    # With a second member of each orbit, every row needs its canonical form.
    others = np.array([(0, *orbit.homogeneous_member()) for orbit in orbits])
    count = count_orbits(proved(7), np.vstack([rows, others]))
    assert len(slacks) <= len(count.sizes) == 147
    assert count.orbit_of == [*range(147)] * 2


@pytest.mark.parametrize("only_inner_products", [False, True])
@pytest.mark.parametrize("name", POLYTOPES)
def test_all_facets_of_a_polytope_fill_their_orbits(name, only_inner_products):
    settings = CheckSettings(first_frame_orbit=10**6) if only_inner_products else CheckSettings()
    polytope = stab2.Polyhedron(np.array(POLYTOPES[name], dtype=int))
    rows = np.array([(b, *a) for *a, b in polytope.inequalities])
    count = count_orbits(proved(name), rows, settings=settings)
    assert count.sizes == {place: count.orbit_of.count(place) for place in set(count.orbit_of)}
    assert sorted(count.sizes.values()) == sorted(orbit.size for orbit in polytope.orbits())
    assert count.group_order == polytope.orbits().group_order


def test_the_count_holds_under_a_larger_group_than_the_certificates():
    cube = replace(proved("cube"), symmetries=np.empty((0, 16), dtype=int))
    rows = np.array([(b, *a) for *a, b in stab2.Polyhedron(POLYTOPES["cube"]).inequalities])
    count = count_orbits(replace(cube, inequalities=rows), rows)
    assert sum(count.sizes.values()) == 8
    assert 2**4 * factorial(4) % count.group_order == 0 and count.group_order > 1


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda orbits: orbits[:1], "lacks 1 orbits"),
        (
            lambda orbits: (*orbits, replace(orbits[0], a=orbits[0].homogeneous_member(), b=0)),
            "twice",
        ),
        (lambda orbits: (orbits[0], replace(orbits[1], size=32)), "orbit 2 .* has 16 members"),
    ],
)
def test_a_table_that_differs_from_the_proof_is_refused(change, fault):
    table = stab2.facet_table(4)
    assert sum(confirm_table(table, proved(4)).sizes.values()) == 56
    with pytest.raises(stab2.VerificationError, match=fault):
        confirm_table(replace(table, orbits=change(table.orbits)), proved(4))
