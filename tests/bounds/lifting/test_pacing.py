"""How cuts and pairs share the time, on a clock that the test controls."""

from typing import NamedTuple

import pytest

import stab2
from stab2.bounds.settings import PacingSettings
from stab2.graphs.generators import generate
from stab2.separation.strategy import SeparationStrategy
from stab2.solver.admm import Admm

# At level 3, cuts close next to nothing of the gap of the first graph, and much of the second's.
DENSE = generate("gnp:110,0.5,1")
SPARSE = generate("gnp:60,0.1,1")
# The time is so long that the estimates of the machine's speed decide nothing.
TIME_LIMIT = 1e6
PAUSE = PacingSettings().first_pause


class Separation(NamedTuple):
    after_round: int
    effort: float


@pytest.fixture
def run(clock, monkeypatch):
    """Run some rounds. Return their separations, and the number of rounds without pairs."""
    find = SeparationStrategy.find
    solve = Admm.run

    def run_rounds(graph, count, separation_seconds, pairs="auto", time_limit=TIME_LIMIT):
        sizes = []
        separations = []

        def slow_find(strategy, X, request, run_clock):
            separations.append(Separation(len(sizes), request.effort))
            clock.advance(separation_seconds)
            return find(strategy, X, request, run_clock)

        def recorded_solve(solver, *arguments):
            if len(sizes) == count:
                raise KeyboardInterrupt
            iterate = solve(solver, *arguments)
            sizes.append(len(iterate.u))
            return iterate

        monkeypatch.setattr(SeparationStrategy, "find", slow_find)
        monkeypatch.setattr(Admm, "run", recorded_solve)
        stab2.bound(graph, 3, pairs=pairs, time_limit=time_limit, jobs=1)
        return separations, sizes.count(sizes[0])

    return run_rounds


def rounds_of(separations):
    return [separation.after_round for separation in separations]


def test_slow_and_weak_cuts_pause_and_let_the_pairs_begin(run):
    separations, rounds_without_pairs = run(DENSE, PAUSE + 3, TIME_LIMIT / 10)
    assert rounds_of(separations) == [1, PAUSE + 2]
    assert rounds_without_pairs == 2


def test_strong_cuts_are_sought_in_every_round(run):
    separations, rounds_without_pairs = run(SPARSE, 4, TIME_LIMIT / 10)
    assert rounds_of(separations) == [1, 2, 3, 4]
    assert rounds_without_pairs == 4


def test_weak_cuts_are_sought_while_that_costs_nothing(run):
    separations, rounds_without_pairs = run(DENSE, 4, separation_seconds=0)
    assert rounds_of(separations) == [1, 2, 3, 4]
    assert rounds_without_pairs == 4


def test_the_clock_does_not_change_the_rounds_towards_a_given_number_of_pairs(run):
    separations, rounds_without_pairs = run(DENSE, 4, TIME_LIMIT / 10, pairs=50)
    assert separations == [Separation(number, effort=1) for number in (1, 2, 3, 4)]
    assert rounds_without_pairs == 4


def test_in_a_short_time_the_first_separation_is_a_probe(run):
    separations, _ = run(SPARSE, 2, separation_seconds=0, time_limit=1)
    probe, second = separations
    assert 0 < probe.effort < second.effort == 1
