import random

import pytest

from stab2.hull.conversion.convert import to_generators, to_inequalities
from stab2.hull.operations.projection import projected_generators, projected_inequalities
from stab2.hull.operations.settings import OperationSettings
from stab2.hull.representations import HRepresentation
from tests.cli.peers import random_polyhedron


def test_elimination_gives_the_hull_of_the_projected_vertices():
    without_vertices = OperationSettings(max_rays_for_projection=-1)
    rng = random.Random(4)
    for _ in range(200):
        given = random_polyhedron(rng, 5)
        h = given if isinstance(given, HRepresentation) else to_inequalities(given)
        if len(h.inequalities) <= 15:
            kept = rng.sample(range(h.dimension), rng.randint(0, h.dimension))
            expected = to_inequalities(projected_generators(to_generators(h), kept))
            assert projected_inequalities(h, kept, settings=without_vertices) == expected, (h, kept)


@pytest.mark.parametrize("d", [3, 40])
def test_a_knapsack_loses_a_variable_however_many_vertices_it_has(d):
    def knapsack(d):
        units = [tuple(int(i == j) for j in range(d)) for i in range(d)]
        box = [row for unit in units for row in ((*unit, 1), (*(-x for x in unit), 0))]
        return [*box, (*[2] * d, 3 if d < 4 else 41)]

    found = projected_inequalities(HRepresentation(d, knapsack(d)), range(d - 1))
    assert found == HRepresentation(d - 1, tuple(sorted(knapsack(d - 1))))
