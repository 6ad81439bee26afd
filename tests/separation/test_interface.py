"""Every separator keeps the same promises."""

import numpy as np
import pytest

import stab2
from stab2.graphs.generators import generate
from stab2.graphs.subsets import all_subsets
from stab2.polytope.vertices import stable_sets
from stab2.runtime.clock import Clock
from stab2.separation.facet_scan import FacetScan, ListedScan
from stab2.separation.families import ALL_BOOLEAN
from stab2.separation.interface import SeparationRequest, find_with
from stab2.separation.level_search import LevelSearch
from stab2.separation.local_search import LocalSearch
from stab2.separation.nearest_point import Polytopes, Projection
from stab2.separation.strategy import SeparationStrategy

GRAPH = generate("cycle:7")
ORBITS = np.arange(7)
LISTED = [all_subsets(7, 6)]


def own_search(inequality):
    """Return the strategy that searches a user's inequality, and nothing else."""
    options = {"form": "boolean", "scaled": False, "seed": 0, "clock": Clock()}
    return LevelSearch(GRAPH, 7, orbits=inequality, **options).strategy


# For each separator: a function that makes it, and whether its results are complete.
SEPARATORS = {
    "scan": (lambda: FacetScan(ALL_BOOLEAN, 3, ORBITS), True),
    "scan of order 6": (lambda: FacetScan(ALL_BOOLEAN, 6, ORBITS), True),
    "listed": (lambda: ListedScan(ALL_BOOLEAN, LISTED), True),
    "projection": (lambda: Projection(Polytopes(GRAPH.adjacency), lambda *_: LISTED), True),
    "local search": (lambda: LocalSearch(ALL_BOOLEAN, 6, 2, 1e7, np.random.default_rng(0)), False),
    "whole orbit": (lambda: own_search("2 X12 + 2 X13 <= 2 X11 + 3 X23"), False),
    "valid subsets": (lambda: own_search("x1 + x2 + x3 + x4 + x5 + x6 + x7 <= 3"), False),
    "strategy": (
        lambda: SeparationStrategy(GRAPH.adjacency, 6, LISTED, ORBITS, np.random.default_rng(0)),
        False,
    ),
}


@pytest.mark.parametrize(("make", "is_complete"), SEPARATORS.values(), ids=SEPARATORS)
def test_cuts_are_valid_and_violated(make, is_complete):
    X = stab2.bound(GRAPH, 0).X
    request = SeparationRequest(most=1000, threshold=1e-6)
    sets = stable_sets(GRAPH)
    found = make().find(X, request, Clock())
    assert len(found.cuts)
    assert found.is_complete == is_complete
    assert found.cuts.violations(X).min() > 0
    assert max(found.cuts.violations(np.outer(s, s)).max() for s in sets) <= 0
    assert not len(make().find(sets.T @ sets / len(sets), request, Clock()).cuts)
    assert not find_with([make()], X, request, Clock(1e-9)).is_complete
