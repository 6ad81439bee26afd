import random

import pytest

from stab2.hull.conversion.convert import converted
from stab2.hull.conversion.small import converted_if_small
from tests.cli.peers import cut_polytope, random_polyhedron


@pytest.mark.slow
def test_the_result_is_that_of_the_kernels_row_for_row():
    rng = random.Random(10)
    compared = 0
    for given in [*(random_polyhedron(rng, 5) for _ in range(800)), cut_polytope([1] * 5)]:
        if (found := converted_if_small(given)) is not None:
            assert repr(found) == repr(converted(given)), given
            compared += 1
    assert compared > 600
    assert found.size == 56


def test_it_gives_way_on_what_takes_a_while():
    assert converted_if_small(cut_polytope([1] * 7)) is None
