from math import factorial

import networkx as nx
import numpy as np
import pytest

from stab2.graphs.generators import generate
from stab2.polytope.automorphisms import (
    AutomorphismSettings,
    automorphism_group,
    automorphisms,
    pair_orbits,
)
from stab2.runtime.deadline import Deadline


@pytest.mark.parametrize(
    ("spec", "orbits"),
    [("paley:61", 3), ("hamming:6:4", 7), ("cycle:12", 7), ("empty:30", 2), ("gnp:20,0.5,1", 210)],
)
def test_the_orbits_of_pairs_are_those_of_the_whole_group(spec, orbits):
    adjacency = generate(spec).adjacency
    found = automorphisms(adjacency, [1] * len(adjacency))
    assert all(np.array_equal(adjacency[np.ix_(p, p)], adjacency) for p in found)
    assert pair_orbits(len(adjacency), found).max() + 1 == orbits


def test_colours_are_kept():
    adjacency = nx.to_numpy_array(nx.cycle_graph(6), dtype=bool)
    found = automorphisms(adjacency, [2, 1, 1, 1, 1, 1])
    assert [images.tolist() for images in found] == [[0, 5, 4, 3, 2, 1]]


def test_the_search_gives_up_at_its_deadline():
    assert automorphisms(generate("paley:61").adjacency, [1] * 61, deadline=Deadline.after(0)) == []


def test_the_settings_limit_the_generators_and_the_search():
    def count(**limits):
        adjacency = generate("empty:30").adjacency
        return len(automorphisms(adjacency, [1] * 30, settings=AutomorphismSettings(**limits)))

    assert count(max_generators=3) == 3
    assert count(max_refinements=1) == count(max_entries_read=30**2) == 0


@pytest.mark.parametrize(
    ("spec", "order"), [("petersen:5,2", 120), ("paley:13", 78), ("empty:30", factorial(30))]
)
def test_the_whole_group_is_counted(spec, order):
    adjacency = generate(spec).adjacency
    group = automorphism_group(adjacency)
    assert group.order == order
    assert all((adjacency[np.ix_(g, g)] == adjacency).all() for g in group.generators)
