"""The choice between ADMM and the interior-point method, which no real time enters."""

from itertools import groupby

import networkx as nx
import pytest

import stab2
from stab2.bounds.settings import BoundSettings
from stab2.graphs.generators import generate
from stab2.solver.admm import Admm
from stab2.solver.interior_point import InteriorPointSolver
from tests.bounds.test_bound import checked
from tests.settings import changed

# Its optimum is degenerate, and it has too many edges for the interior-point method to start.
SMALL_WORLD = nx.watts_strogatz_graph(90, 28, 0.1, seed=1)
# With these, ADMM starts on every graph.
ADMM_FIRST = changed(BoundSettings(), solver_choice__iterations_of_a_good_run=0)
SPARSE = generate("gnp:50,0.2,1")


@pytest.fixture
def rounds(monkeypatch):
    """The method of each round so far."""
    names = []
    run = Admm.run
    advance = InteriorPointSolver.advance

    def recorded_run(*arguments):
        names.append("admm")
        return run(*arguments)

    def recorded_advance(solver):
        names.append("interior point")
        return advance(solver)

    monkeypatch.setattr(Admm, "run", recorded_run)
    monkeypatch.setattr(InteriorPointSolver, "advance", recorded_advance)
    return names


def methods(rounds):
    return [name for name, _ in groupby(rounds)]


def test_sloanes_graph_takes_few_rounds(rounds):
    from benchmarks.bounds import single_deletion_graph

    graph = single_deletion_graph(7)
    result = checked(graph, 0)
    assert (graph.n, graph.m) == (128, 1471)
    assert result.level_solved and result.upper_bound == pytest.approx(16.8419, abs=1e-4)
    assert rounds[-1] == "interior point" and len(rounds) < 20


def test_admm_gives_way_where_it_crawls(rounds):
    result = checked(SMALL_WORLD, 0)
    assert methods(rounds) == ["admm", "interior point"]
    assert result.level_solved and rounds.count("admm") < 10
    bounds = [step.upper_bound for step in result.history]
    assert bounds == sorted(bounds, reverse=True)


# These are a random graph, one whose ϑ is α, and a very symmetric one.
@pytest.mark.parametrize("spec", ["gnp:100,0.5,1", "gnp:80,0.6,1", "paley:61"])
def test_admm_stays_where_it_converges(spec, rounds):
    assert checked(generate(spec), 0).level_solved
    assert methods(rounds) == ["admm"]


def test_a_small_dense_graph_starts_with_the_interior_point_method(rounds):
    assert checked(generate("gnp:40,0.7,2"), 0).level_solved
    assert rounds[0] == "interior point"


def test_the_switch_does_not_depend_on_the_clock(clock, rounds):
    first = checked(SPARSE, 0, settings=ADMM_FIRST)
    first_rounds = rounds.copy()
    rounds.clear()
    clock.tick = 100.0
    second = checked(SPARSE, 0, settings=ADMM_FIRST)
    assert methods(rounds) == ["admm", "interior point"]
    assert rounds == first_rounds and second.certificate.bound == first.certificate.bound
    assert second.upper_bound == pytest.approx(stab2.bound(SPARSE, 0).upper_bound, abs=1e-4)


@pytest.mark.parametrize(
    "lack", [{"solver_choice__time_margin": 1e12}, {"solver_choice__memory_fraction": 0}]
)
def test_admm_stays_without_the_time_or_the_memory_for_the_other_method(lack, clock, rounds):
    settings = changed(ADMM_FIRST, **lack)
    checked(SPARSE, 0, settings=settings, time_limit=10, progress=lambda _: clock.advance(1))
    assert methods(rounds) == ["admm"] and len(rounds) > 5


def test_admm_does_not_give_way_in_a_relaxation_with_cuts(rounds):
    checked(SPARSE, 2, settings=ADMM_FIRST, tolerance=1e-2)
    assert methods(rounds) == ["admm"]


def test_admm_finishes_if_the_method_to_which_it_gave_way_breaks_down(rounds):
    settings = changed(ADMM_FIRST, interior_point__shortest_step=2)
    result = checked(SPARSE, 0, settings=settings, tolerance=1e-2)
    assert methods(rounds) == ["admm", "interior point", "admm"]
    assert result.status == "solved"
