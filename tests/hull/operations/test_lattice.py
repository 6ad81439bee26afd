import random
from fractions import Fraction
from functools import partial
from itertools import product

import pytest

from stab2.errors import InputError, TooLargeError
from stab2.hull.operations.lattice import integer_points
from stab2.hull.operations.settings import OperationSettings
from stab2.hull.representations import HRepresentation as H

ROUTES = {
    "box": OperationSettings(),
    "small blocks": OperationSettings(block_entries=20),
    "vertices": OperationSettings(small_box_points=0),
}


def slack(row, x):
    return row[-1] - sum(a * y for a, y in zip(row, x, strict=False))


@pytest.mark.slow
@pytest.mark.parametrize("route", ROUTES)
def test_the_points_are_those_of_brute_force(route):
    rng = random.Random(5)
    total = 0
    for _ in range(150):
        d = rng.randint(1, 4)
        size = rng.choice([3, 10**20])
        shift = rng.choice([0, 0, 10**19])
        lower = [shift + Fraction(rng.randint(-7, 0), 2) for _ in range(d)]
        upper = [x + rng.randint(0, 5) for x in lower]
        centre = [shift + rng.randint(-1, 1) for _ in range(d)]

        def rows(count, size, room, d=d, centre=centre):
            drawn = [
                [Fraction(rng.randint(-size, size), 3) for _ in range(d)] for _ in range(count)
            ]
            return [(*a, rng.randint(0, room) - slack([*a, 0], centre)) for a in drawn]

        h = H(d, rows(rng.randint(0, 4), size, size), rows(rng.choice([0, 0, 1]), 2, 0))
        expected = tuple(
            x
            for x in product(range(shift - 4, shift + 6), repeat=d)
            if all(a <= y <= b for a, y, b in zip(lower, x, upper, strict=True))
            and all(slack(row, x) >= 0 for row in h.inequalities)
            and not any(slack(row, x) for row in h.equations)
        )
        assert integer_points(h, lower, upper, settings=ROUTES[route]) == expected
        total += len(expected)
    assert total > 500


@pytest.mark.parametrize("few", [0, 5000])
def test_without_bounds_the_system_must_have_its_own(few):
    points_of = partial(integer_points, settings=OperationSettings(max_rays_for_box=few))
    diamond = H(2, tuple((*signs, 1) for signs in product((-1, 1), repeat=2)))
    assert points_of(diamond) == ((-1, 0), (0, -1), (0, 0), (0, 1), (1, 0))
    assert points_of(H(1, ((1, 0), (-1, -1)))) == ()
    with pytest.raises(InputError, match="x2 is unbounded"):
        points_of(H(2, ((1, 0, 1),)), lower=(0, 0))


def test_generous_bounds_cost_nothing():
    thin = H(
        3,
        ((1, -1, 0, 0), (-1, 1, 0, 0), (0, 1, -1, 0), (0, -1, 1, 0), (1, 1, 1, 3), (-1, -1, 0, 0)),
    )
    assert integer_points(thin, [-(10**30)] * 3, [10**30] * 3) == ((0, 0, 0), (1, 1, 1))


def test_too_many_points_are_refused():
    settings = OperationSettings(max_coordinates=1000)
    for size in (10**9, 10**30):
        with pytest.raises(TooLargeError, match="too many"):
            integer_points(H(2, ()), (0, 0), (size, size), settings=settings)
