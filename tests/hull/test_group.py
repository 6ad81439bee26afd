from functools import reduce
from operator import and_

import numpy as np
import pytest
from sympy.combinatorics import Permutation, PermutationGroup

import stab2
from stab2.hull.group import generated_by
from stab2.hull.masks import from_words, to_words


def random_group(seed):
    """Return a group on a few of up to 150 points, and all of its elements as sympy lists them."""
    random = np.random.default_rng(seed)
    n = int(random.choice([7, 64, 70, 150]))
    generators = np.tile(np.arange(n), (2, 1))
    points = random.permutation(n)
    for block in (points[:4], points[4:7]):
        for generator in generators:
            generator[block] = random.permutation(block)
    reference = PermutationGroup([Permutation(g.tolist()) for g in generators])
    elements = [element.array_form for element in reference.elements]
    return generated_by(generators, n, len(elements)), elements, random


def image(permutation, mask):
    return sum(1 << target for point, target in enumerate(permutation) if mask >> point & 1)


@pytest.mark.parametrize("seed", range(20))
def test_orbits_and_maps_agree_with_a_list_of_all_elements(seed):
    group, elements, random = random_group(seed)
    for density in (0.0, 0.3, 0.5, 0.8, 1.0):
        mask = sum(1 << int(point) for point in np.flatnonzero(random.random(group.n) < density))
        orbit = {image(element, mask) for element in elements}
        form, size = group.canonical(mask)
        assert form in orbit
        assert size == len(orbit)
        assert set(group.canonical_forms(to_words(orbit, group.n))) == {form}
        assert sorted(from_words(group.orbit(mask))) == sorted(orbit)
        assert group.common_points(mask) == reduce(and_, orbit)
        _, _, maps = group.locate(to_words(orbit, group.n), np.arange(group.n))
        for member, moved in zip(orbit, maps.tolist(), strict=True):
            assert moved in elements and image(moved, member) == form
    assert sorted(group.elements.tolist()) == sorted(elements)


def test_canonical_forms_do_not_depend_on_the_generators():
    first = generated_by([[1, 2, 3, 4, 5, 0], [1, 0, 2, 3, 4, 5]], 6, 720)
    second = generated_by([[0, 2, 3, 4, 5, 1], [5, 1, 2, 3, 4, 0]], 6, 720)
    masks = to_words(range(64), 6)
    assert first.canonical_forms(masks) == second.canonical_forms(masks)


@pytest.mark.parametrize("order", [4, 16])
def test_a_wrong_order_is_noticed(order):
    with pytest.raises(stab2.VerificationError, match=f"order {order}"):
        generated_by([[1, 2, 3, 0], [0, 3, 2, 1]], 4, order)


def test_a_level_with_more_moves_than_a_table_takes():
    n, random = 600, np.random.default_rng(0)
    dihedral = generated_by([np.roll(np.arange(n), 1), np.arange(n)[::-1]], n, 2 * n)
    for mask in (0b1011, sum(1 << int(point) for point in random.choice(n, 400, replace=False))):
        orbit = dihedral.orbit(mask)
        forms, sizes, maps = dihedral.locate(orbit[::37].copy(), np.arange(n))
        [form] = set(from_words(forms))
        assert set(sizes.tolist()) == {len(orbit)} == {2 * n}
        assert {
            image(*pair) for pair in zip(maps.tolist(), from_words(orbit[::37]), strict=True)
        } == {form}
