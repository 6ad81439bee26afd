"""The stages run in the order of their cost, and only while there are too few cuts."""

from dataclasses import replace

import numpy as np
import pytest

import stab2
from stab2.graphs.generators import generate
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts
from stab2.separation.interface import SeparationRequest
from stab2.separation.settings import DEFAULT_SETTINGS
from stab2.separation.strategy import SeparationStrategy

GRAPH = generate("cycle:7")
REQUEST = SeparationRequest(most=1000, threshold=1e-6)
# This is the uniform mixture of the empty set and the single vertices, so no cut is violated.
INSIDE = np.eye(7) / 8


@pytest.fixture(scope="module")
def outside():
    return stab2.bound(GRAPH, 0).X


def strategy(level, **changes):
    return SeparationStrategy(
        GRAPH.adjacency,
        level,
        listed=[],
        orbits=np.arange(7),
        random=np.random.default_rng(0),
        prefer_facets=True,
        settings=replace(DEFAULT_SETTINGS, **changes),
    )


def test_a_round_guesses_only_if_the_cheap_stage_finds_too_few(outside):
    never = strategy(7, enough_cuts_share=0).find(outside, REQUEST, Clock())
    always = strategy(7, enough_cuts_share=1).find(outside, REQUEST, Clock())
    assert list(always.cuts)[:-1] == list(never.cuts)
    assert always.cuts.supports()[-1] == tuple(range(7))


@pytest.mark.parametrize(("wanted", "guessed"), [(1, 0), (10**6, 1)])
def test_separate_fills_the_remaining_places_by_guessing(outside, wanted, guessed):
    found = strategy(7).find_for_separate(
        outside, REQUEST, Clock(), wanted=wanted, exhaustive=False
    )
    assert len(found.cheap_cuts) > 0
    assert len(found.later_cuts) == guessed
    assert not found.is_complete


@pytest.mark.parametrize(("level", "runs_cheap_stage"), [(4, False), (7, True)])
def test_a_scan_of_all_facets_replaces_the_cheap_stage(outside, level, runs_cheap_stage):
    found = strategy(level).find_for_separate(outside, REQUEST, Clock(), wanted=1, exhaustive=True)
    assert bool(len(found.cheap_cuts)) == runs_cheap_stage
    assert len(found.later_cuts) > 0
    assert found.is_complete


@pytest.mark.parametrize(
    ("changes", "may_be_last", "is_exhaustive"),
    [
        ({}, False, True),
        ({"quick_proof_operations": 0}, False, False),
        ({"quick_proof_operations": 0}, True, True),
        ({"quick_proof_operations": 0, "most_proof_operations": 0}, True, False),
    ],
)
def test_tighten_exhausts_if_that_is_quick_or_can_end_the_loop(changes, may_be_last, is_exhaustive):
    found = strategy(4, **changes).find_for_tighten(
        INSIDE, REQUEST, Clock(), wanted=100, keep=lambda cuts: cuts, may_be_last=may_be_last
    )
    assert len(found.cuts) == 0
    assert found.is_complete == is_exhaustive


def test_cuts_that_the_problem_has_do_not_stop_the_escalation(outside):
    def find(keep):
        return strategy(7).find_for_tighten(
            outside, REQUEST, Clock(), wanted=100, keep=keep, may_be_last=True
        )

    assert not find(keep=lambda cuts: cuts).is_complete
    assert find(keep=lambda cuts: Cuts.empty()).is_complete
