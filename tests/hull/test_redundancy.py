import random

import pytest

from stab2.hull.conversion.convert import converted
from stab2.hull.operations.settings import OperationSettings
from stab2.hull.operations.validity import dimension_of, simple_point, violated_at
from stab2.hull.redundancy import inner_point, minimal
from stab2.hull.representations import HRepresentation
from tests.cli.peers import random_polyhedron


@pytest.mark.slow
def test_the_minimal_description_is_that_of_converting_there_and_back():
    rng, dropped = random.Random(2), 0
    for _ in range(300):
        given = random_polyhedron(rng)
        other = converted(given)
        assert minimal(given) == minimal(given, other) == converted(other), given
        assert dimension_of(given) == dimension_of(other)
        dropped += minimal(given).size < given.size
    assert dropped > 100


def test_a_feasible_point_is_found_if_there_is_one():
    without_vertices = OperationSettings(max_rays_for_point=0)
    rng, outcomes = random.Random(3), set()
    for h in (random_polyhedron(rng) for _ in range(300)):
        if isinstance(h, HRepresentation):
            is_empty = not converted(h).points
            for point in (inner_point(h), simple_point(h, without_vertices)):
                assert point is None if is_empty else not violated_at(h, point), h
            outcomes.add(is_empty)
    assert outcomes == {False, True}
