"""Sparse nodes are bounded by an LP, and the SDP takes over where that is better."""

import json
import random
import signal
import subprocess
import sys
import threading
import time
from itertools import islice, product

import highspy
import networkx as nx
import numpy as np
import pytest

import stab2
from stab2.graphs.quadratic import as_problem
from stab2.presolve.subproblem import Subproblem
from stab2.runtime.clock import Clock
from stab2.runtime.deadline import NEVER
from stab2.search.children import children_of
from stab2.search.linear.heuristic import SparseHeuristic
from stab2.search.linear.max_cut import CutFormulation
from stab2.search.linear.program import LinearProgram
from stab2.search.linear.settings import LinearSettings
from stab2.search.linear.stable_set import StableSetFormulation
from stab2.search.linear_solver import LinearSolver
from stab2.search.settings import SearchSettings
from stab2.search.task import NodeTask
from tests.search.linear_searches import HASTY_LINEAR, LINEAR, LINEAR_FIRST, gaussian, torus
from tests.search.searches import KINDS, brute_force, proved, random_problem, stop_at
from tests.settings import changed


def leaf_kinds(result):
    """Return the first keys of a proof's leaves that have inequalities."""
    records = map(json.loads, list(result.certificate.lines())[1:])
    leaves = [record for record in records if record.get("cycles") or record.get("factor")]
    return {"linear" if "cycles" in leaf else "semidefinite" for leaf in leaves}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("settings", [LINEAR, HASTY_LINEAR, LINEAR_FIRST])
def test_the_linear_level_agrees_with_brute_force(kind, settings):
    results = []
    for seed in range(50):
        problem = random_problem(kind, seed, range(2, 14))
        results.append(proved(problem, settings))
        assert results[-1].exact_optimum == brute_force(problem), seed
    assert any(b'"cycles"' in line for result in results for line in result.certificate.lines())
    assert settings is not HASTY_LINEAR or max(result.nodes for result in results) > 5


@pytest.mark.parametrize("kind", KINDS)
def test_a_gap_is_kept_by_the_linear_level(kind):
    for seed in range(20):
        problem = random_problem(kind, seed, range(8, 14), [lambda r: r.randint(1, 200)])
        result = proved(problem, HASTY_LINEAR, gap=60)
        assert result.lower_bound <= brute_force(problem) <= result.upper_bound
        assert result.upper_bound - result.lower_bound <= 60


def test_a_spin_glass_on_a_torus_needs_no_matrix():
    result = proved(torus([24, 24], gaussian))
    assert result.status == "optimal" and leaf_kinds(result) == {"linear"}


def test_the_optimum_of_a_bipartite_torus_is_found():
    assert proved(torus([50, 60], lambda r: 1)).optimum == 6000


def test_a_degenerate_lp_gets_the_long_cycles_that_lower_its_bound():
    # Each of the 62 rings around this torus is odd, while its squares keep the bound as it is.
    result = proved(torus([31, 31], lambda r: 1), LINEAR, progress=stop_at(2))
    assert result.optimum == 2 * 31 * 31 - 62


@pytest.mark.parametrize(
    "weight",
    [
        lambda r: r.gauss(0, 1),
        lambda r: r.choice([1, -1]) * 10.0 ** r.uniform(-40, 40),
        lambda r: gaussian(r) * 10**30 + r.randint(0, 9),
    ],
)
def test_weights_with_more_digits_than_the_lp_has_need_no_branching(weight):
    r = random.Random(0)
    # The cycle inequalities describe the cuts of a planar graph, so only digits can be missing.
    grid = nx.grid_2d_graph(12, 12)
    nx.set_edge_attributes(grid, {edge: weight(r) for edge in grid.edges}, "weight")
    result = proved(stab2.MaxCut(grid), LINEAR)
    assert (result.status, result.nodes) == ("optimal", 1)
    assert result.exact_optimum == stab2.solve(stab2.MaxCut(grid), jobs=1).exact_optimum


def test_cliques_and_odd_cycles_bound_stable_sets():
    graph = nx.disjoint_union_all([nx.cycle_graph(31), nx.cycle_graph(41), nx.complete_graph(6)])
    steps = LINEAR.node.presolve.skipped_steps | {"components"}
    result = proved(graph, changed(LINEAR, node__presolve__skipped_steps=steps))
    _, leaf = map(json.loads, result.certificate.lines())
    assert result.optimum == 15 + 20 + 1
    assert [len(entry) - 1 for entry in leaf["cycles"] + leaf["clique_inequalities"]] == [31, 41, 6]


def test_the_sdp_takes_over_on_a_random_graph():
    result = proved(stab2.MaxCut(nx.gnm_random_graph(100, 380, seed=1)), SearchSettings())
    assert result.status == "optimal" and leaf_kinds(result) == {"semidefinite"}


def test_the_search_goes_back_to_the_lp_if_the_sdp_does_no_better():
    settings = changed(LINEAR_FIRST, node__solves_relaxation=False, node__linear__share_of_sdp=1e9)
    settings = changed(settings, node__linear__work_of_sdp=1e-3, node__linear__first_sweeps=0)
    result = proved(stab2.MaxCut(nx.complete_graph(9)), settings)
    assert result.optimum == 20 and result.nodes > 1 and leaf_kinds(result) == {"linear"}


def test_a_dense_problem_does_not_load_highs():
    code = "import sys, stab2, numpy; stab2.solve(stab2.MaxCut(1 - numpy.eye(30)), jobs=1)"
    code += "; assert 'highspy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_users_highs_may_still_choose_its_threads():
    code = """if True:
        import highspy, networkx, stab2
        stab2.solve(stab2.MaxCut(networkx.grid_2d_graph(31, 31, periodic=True)), jobs=1)
        highs = highspy.Highs()
        highs.setOptionValue("threads", 3)
        highs.addVar(0, 1)
        assert highs.run() == highspy.HighsStatus.kOk
    """
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def test_a_failure_of_highs_only_makes_the_search_branch(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", lambda self: highspy.HighsStatus.kError)
    for kind in KINDS:
        problem = random_problem(kind, 3, [8])
        assert proved(problem, LINEAR).exact_optimum == brute_force(problem)


def test_without_time_a_sparse_stable_set_problem_still_gets_a_cover(clock):
    clock.tick = 1
    graph = nx.random_regular_graph(5, 3000, seed=1)
    result = proved(as_problem(graph, {v: 5 + v % 3 for v in graph}), time_limit=1e-9)
    total_weight = 6 * len(graph)
    assert total_weight / 4 < result.lower_bound < result.upper_bound < 0.6 * total_weight


def test_ctrl_c_ends_the_run_of_highs_too(monkeypatch):
    limits = []

    def interrupted_run(highs):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        for _ in range(1000):
            limits.append(highs.getOptionValue("time_limit")[1])
            if not limits[-1]:
                break
            time.sleep(0.01)
        has_ended.set()

    has_ended = threading.Event()
    monkeypatch.setattr(highspy.Highs, "run", interrupted_run)
    assert proved(torus([8, 8], gaussian), LINEAR).status == "interrupted"
    assert has_ended.wait(60) and limits[-1] == 0


def test_a_paused_simplex_method_goes_on():
    problem = torus([10, 10], gaussian)
    pausing = changed(
        LINEAR, node__linear__iterations_per_pause=3, node__linear__size_per_iteration_of_pause=1000
    )
    assert proved(problem, pausing).optimum == proved(problem, LINEAR).optimum


def test_ctrl_c_keeps_the_bound_of_the_lp():
    problem = torus([12, 12, 3], gaussian)
    trivial_bound = sum(c for c in problem.terms.values() if c > 0)

    def listen(state):
        if state.upper_bound < trivial_bound:
            raise KeyboardInterrupt

    result = proved(problem, changed(LINEAR, work_per_report=0), progress=listen)
    assert result.status == "interrupted" and result.lower_bound > 0
    assert result.upper_bound < trivial_bound


@pytest.mark.parametrize("kind", KINDS)
def test_a_search_on_the_lp_is_resumed(kind, tmp_path):
    settings = changed(HASTY_LINEAR, work_per_report=0)
    interrupted = 0
    for seed in range(12):
        problem, path = random_problem(kind, seed, [13]), tmp_path / f"{seed}.log"
        first = proved(problem, settings, checkpoint=path, progress=stop_at(5))
        interrupted += first.status == "interrupted"
        assert proved(problem, settings, checkpoint=path).exact_optimum == brute_force(problem)
    assert interrupted


def test_workers_take_the_warm_starts_of_the_lp():
    problem = stab2.MaxCut(nx.gnp_random_graph(24, 0.4, seed=1))
    settings = changed(LINEAR, workers__most_seconds_alone=0)
    assert proved(problem, settings, jobs=2).optimum == stab2.solve(problem, jobs=1).optimum


def test_equal_seeds_give_equal_proofs():
    problem = torus([4, 4, 4], lambda r: r.choice([1, -1]))
    first, second = (list(proved(problem, HASTY_LINEAR).certificate.lines()) for _ in range(2))
    assert first == second


def solved_node(subproblem):
    task = NodeTask(subproblem, 0, 0, None, 0, LINEAR.node)
    solver = LinearSolver(task, Clock())
    list(solver.rounds())
    return solver


@pytest.mark.parametrize("make", [stab2.MaxCut, as_problem])
def test_a_child_starts_with_its_parents_cuts(make):
    parent = Subproblem.of(make(nx.gnm_random_graph(70, 300, seed=2)))
    rule, start = solved_node(parent).branching(has_beaten_sdp=False)
    for child in children_of(parent, rule):
        task = NodeTask(child.subproblem, 0, 0, start.for_child(child, False), 0, LINEAR.node)
        warm = LinearSolver(task, Clock())
        list(islice(warm.rounds(), 2))
        _, final_bound = solved_node(child.subproblem).estimated_bounds()
        _, first_bound = warm.estimated_bounds()
        # Without cuts, the first bound would be the trivial one.
        assert first_bound - final_bound < (child.subproblem.trivial_bound - final_bound) / 10


@pytest.mark.parametrize("kind", ["stable", "maxcut"])
def test_separation_finds_a_violated_inequality_whenever_there_is_one(kind):
    r, outcomes = np.random.default_rng(0), set()
    for seed in range(60):
        graph = nx.gnm_random_graph(7, 10, seed)
        if kind == "maxcut":
            formulation = CutFormulation(Subproblem.of(stab2.MaxCut(graph)), LinearSettings())
            x = r.choice([0, 0.3, 0.5, 0.5, 0.7, 1], 10)
        else:
            formulation = StableSetFormulation(Subproblem.of(as_problem(graph)), LinearSettings())
            x = r.choice([0, 0.3, 0.45, 0.5], 7)
        value = dict(zip(map(frozenset, formulation.pairs.tolist()), x, strict=True))
        violations = [-1]
        for cycle in nx.simple_cycles(graph):
            if kind == "stable":
                violations.append(x[cycle].sum() - len(cycle) / 2 + len(cycle) % 2 / 2)
                continue
            steps = np.array([value[frozenset(step)] for step in nx.utils.pairwise(cycle, True)])
            for marks in map(np.array, product([0, 1], repeat=len(cycle))):
                if marks.sum() % 2:
                    violations.append(1 - np.abs(marks - steps).sum())
        A, b = formulation.rows(formulation.separate(x, x > 0.4, NEVER))
        assert (A @ x > b).all() and (len(b) > 0) == (max(violations) > 1e-9), seed
        outcomes.add(len(b) > 0)
    assert outcomes == {False, True}


def test_the_heuristic_keeps_the_best_pieces_of_its_solutions():
    subproblem = Subproblem.of(torus([30, 30], gaussian))
    formulation = CutFormulation(subproblem, LinearSettings())
    together = SparseHeuristic(subproblem, formulation, 0, LinearSettings(sweeps_after_rounding=0))
    alone = []
    for x in np.random.default_rng(0).random((5, len(subproblem.pairs))):
        single = SparseHeuristic(
            subproblem, formulation, 0, LinearSettings(sweeps_after_rounding=0)
        )
        single.round(x, NEVER)
        together.round(x, NEVER)
        alone.append(single.value)
    assert together.value == subproblem.value(together.incumbent) > max(alone)


def test_highs_starts_from_the_basis_that_it_is_given():
    subproblem = Subproblem.of(torus([10, 10], gaussian))
    formulation = CutFormulation(subproblem, LinearSettings())
    x = (formulation.relative_gains > 0).astype(float)
    cuts = formulation.separate(x, np.zeros(len(x), dtype=bool), NEVER)
    cold, warm = (LinearProgram(formulation.relative_gains) for _ in range(2))
    cold.add_rows(formulation.rows(cuts))
    assert not cold.solve(1, NEVER).is_optimal and cold.solve(1000, NEVER).is_optimal
    basis, is_tight = cold.basis()
    warm.add_rows(formulation.rows(cuts.where(is_tight)))
    warm.start_from(basis)
    assert warm.solve(1, NEVER).is_optimal
