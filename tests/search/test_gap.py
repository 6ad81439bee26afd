"""Ending a search at a proved gap."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stab2
from stab2.presolve.subproblem import Subproblem
from stab2.search.parallel import explore_subtree
from stab2.search.task import NodeTask
from tests.search.searches import (
    BLIND,
    BRANCHING,
    EAGER,
    IMPATIENT,
    KINDS,
    SEMIDEFINITE,
    brute_force,
    proved,
    random_problem,
    spin_glass,
)
from tests.settings import changed

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::stab2.Stab2Warning")

SEEDS = st.integers(0, 10**6)
# A gap, as a multiple of the largest weight.
RELATIVE_GAPS = st.sampled_from([Fraction(1, 10**7), Fraction(1, 10), Fraction(2, 3), 1, 2, 5])


def within_gap(problem, gap, settings=None, **options):
    """Return the result of a search, after checking its proof and its gap."""
    result = proved(problem, settings, gap=gap, **options)
    proved_gap = abs(result.certificate.bound - result.certificate.value)
    assert proved_gap <= gap and result.open_nodes == 0
    assert result.status == ("gap" if proved_gap else "optimal")
    return result


def largest_weight(problem):
    return max(map(abs, problem.terms.values()), default=Fraction(1))


def assert_encloses(result, optimum):
    bound, value = result.certificate.bound, result.certificate.value
    assert min(bound, value) <= optimum <= max(bound, value)


@pytest.mark.parametrize("settings", [BLIND, IMPATIENT], ids=["blind", "with cuts"])
@pytest.mark.parametrize("kind", [*KINDS, "ising"])
@given(seed=SEEDS, relative_gap=RELATIVE_GAPS, offset=st.fractions(-9, 9, max_denominator=7))
def test_the_bounds_enclose_the_optimum_within_the_gap(kind, settings, seed, relative_gap, offset):
    if kind == "ising":
        h, J = np.random.default_rng(seed).integers(-5, 6, (2, 7, 7))
        problem = stab2.Ising(h[0], np.triu(J, 1), offset)
    else:
        problem = random_problem(kind, seed, range(10))
    result = within_gap(problem, relative_gap * largest_weight(problem), settings)
    assert_encloses(result, brute_force(problem))


@given(seeds=st.lists(st.integers(0, 5), min_size=2, max_size=6), gap=st.integers(1, 40))
def test_components_and_their_copies_share_the_gap(seeds, gap):
    pieces = [nx.gnp_random_graph(4 + seed % 3, 0.7, seed) for seed in seeds]
    for piece in pieces:
        nx.set_edge_attributes(piece, {(u, v): 1 + u * v for u, v in piece.edges}, "weight")
    result = within_gap(stab2.MaxCut(nx.disjoint_union_all(pieces)), Fraction(gap), BLIND)
    assert_encloses(result, sum(brute_force(stab2.MaxCut(piece)) for piece in pieces))


@pytest.mark.parametrize("kind", KINDS)
def test_a_larger_gap_needs_fewer_nodes_and_rounds(kind):
    problem = BRANCHING[kind]
    settings = changed(IMPATIENT, work_per_report=0)
    all_states, fewer_states = [], []
    whole = proved(problem, settings, progress=all_states.append)
    gap = Fraction(abs(whole.optimum), 4)
    result = within_gap(problem, gap, settings, progress=fewer_states.append)
    assert result.nodes == 1 < whole.nodes and len(fewer_states) < len(all_states) / 2


@pytest.mark.parametrize("gap", [Decimal("0.18"), 1e-6])
def test_rounding_errors_keep_no_node_open(gap):
    exact = proved(spin_glass(Fraction(1, 10)))
    within_gap(spin_glass(0.1), gap)
    result = within_gap(spin_glass(0.1), Fraction(gap), SEMIDEFINITE)
    assert result.nodes < 10 and result.status == "gap" and result.exact_optimum is None
    assert float(result.certificate.value) == pytest.approx(exact.optimum)


def test_components_are_closed_by_their_shares():
    Q = {
        ((seed, i), (seed, j)): weight
        for seed in range(2)
        for (i, j), weight in spin_glass(0.1, seed).terms.items()
    }
    assert within_gap(stab2.Qubo(Q, minimize=True), Fraction(18, 100), SEMIDEFINITE).nodes < 10


def test_a_gap_below_the_step_changes_nothing():
    problem = BRANCHING["stable"]
    proofs = [proved(problem, IMPATIENT, gap=gap).certificate for gap in (0, Fraction(9, 10))]
    assert [*proofs[0].lines()] == [*proofs[1].lines()]


def test_a_huge_gap_needs_no_work():
    result = within_gap(BRANCHING["qubo"], 10**400)
    assert result.nodes == result.certificate.leaves == 1 and "gap)" in repr(result)


def test_a_worker_prunes_by_the_gap():
    subproblem = Subproblem.of(stab2.MaxCut(nx.gnp_random_graph(9, 0.6, 1)))
    tasks = [NodeTask(subproblem, 0, gap, None, 0, BLIND.node) for gap in (0, 4 // subproblem.unit)]
    exact, with_gap = (explore_subtree(task, None, usual_seconds=1000) for task in tasks)
    assert len(with_gap) < len(exact) / 2


@pytest.mark.parametrize("kind", KINDS)
def test_an_executor_ends_at_the_gap(kind):
    with ThreadPoolExecutor(2) as executor:
        for seed in range(6):
            problem = random_problem(kind, seed, [10, 11])
            result = within_gap(problem, largest_weight(problem), BLIND, executor=executor, jobs=2)
            assert_encloses(result, brute_force(problem))


@pytest.mark.slow
def test_worker_processes_end_at_the_gap():
    problem = stab2.MaxCut(nx.gnp_random_graph(18, 0.6, 1))
    result = within_gap(problem, 3, replace(EAGER, node=BLIND.node), jobs=2)
    assert_encloses(result, proved(problem).optimum)


@pytest.mark.parametrize("kind", KINDS)
def test_a_checkpoint_is_resumed_with_another_gap_or_none(kind, tmp_path):
    for seed in range(5):
        problem, path = random_problem(kind, seed, [9, 10]), tmp_path / f"log{seed}"
        optimum, gaps = brute_force(problem), []
        for factor in (3, 1, 2, 0, 3):
            result = within_gap(problem, factor * largest_weight(problem), BLIND, checkpoint=path)
            assert_encloses(result, optimum)
            gaps.append(abs(result.certificate.bound - result.certificate.value))
        assert gaps[0] >= gaps[1] == gaps[2] >= gaps[3] == gaps[4] == 0


def test_a_time_limit_before_the_gap_keeps_its_status():
    assert proved(BRANCHING["maxcut"], gap=1, time_limit=1e-9).status == "time_limit"


@pytest.mark.parametrize(
    ("gap", "complaint"),
    [
        (-0.5, "at least 0, not -0.5"),
        (float("nan"), "finite"),
        (float("inf"), "finite"),
        ("1%", "not '1%'"),
        (True, "not True"),
    ],
)
def test_a_bad_gap_is_refused(gap, complaint):
    with pytest.raises(stab2.InputError, match=f"the gap .*{complaint}"):
        stab2.solve(nx.path_graph(3), gap=gap)
