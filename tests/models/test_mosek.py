"""Every public path to MOSEK, through cvxpy's real interface and MOSEK's real tasks.

With a licence these tests use the real optimizer, and otherwise `mosek_optimizer` stands in for it.
"""

import json
import os
from itertools import combinations
from pathlib import Path

import cvxpy as cp
import networkx as nx
import pytest

import stab2
from stab2.models import backends
from stab2.runtime import memory
from stab2.solver import backend_process

if not os.environ.get("STAB2_EXPECT_MOSEK"):
    pytest.importorskip("mosek")

from tests.models import mosek_optimizer

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

IS_LICENSED = mosek_optimizer.has_licence()
HOG = nx.from_graph6_bytes(b"HCpdQj{")
LEVEL_3 = pytest.approx(3.0605, abs=1e-4)


class Optimizer:
    def __init__(self, folder):
        self._folder = folder
        (folder / "calls").touch()
        self.end_with("optimal")

    def end_with(self, ending):
        (self._folder / "ending").write_text(ending)

    @property
    def calls(self):
        return list(map(json.loads, (self._folder / "calls").read_text().splitlines()))

    @property
    def solves(self):
        return [call for call in self.calls if not call["is_trial"]]


@pytest.fixture(autouse=True)
def optimizer(tmp_path, monkeypatch):
    """Replace the optimizer's call, here and in every process that starts from here."""
    folder = tmp_path / "mosek-calls"
    folder.mkdir()
    startup = f"import mosek_optimizer\nmosek_optimizer.install({IS_LICENSED})\n"
    (folder / "sitecustomize.py").write_text(startup)
    (folder / "mosek_optimizer.py").write_text(Path(mosek_optimizer.__file__).read_text("utf-8"))
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
    monkeypatch.setenv("STAB2_TEST_MOSEK", str(folder))
    backend_process.stop_idle_process()
    mosek_optimizer.install(IS_LICENSED, monkeypatch.setattr)
    backends.mosek_obstacle.cache_clear()
    yield Optimizer(folder)
    backend_process.stop_idle_process()
    backends.mosek_obstacle.cache_clear()


def pentagon():
    """Return the manual's first example, whose value with all triangles is 4."""
    X = cp.Variable((5, 5), PSD=True)
    cut = sum(1 - X[i - 1, i] for i in range(5)) / 2
    return cp.Problem(cp.Maximize(cut), [cp.diag(X) == 1]), X


@pytest.mark.skipif(not IS_LICENSED, reason="MOSEK has no licence: Clarabel stands in for it")
def test_the_optimizer_is_the_real_one():
    problem = stab2.theta_model(HOG).problem()
    assert backends.solve(problem) == "mosek" and problem.solver_stats.num_iters > 0


@pytest.mark.parametrize("solver", [None, "mosek"])
@pytest.mark.parametrize(("hierarchy", "value"), [("esh", 3.0605), ("cesh", 3.1765)])
def test_a_ready_made_model(optimizer, solver, hierarchy, value):
    model = stab2.hierarchy_model(HOG, 3, hierarchy=hierarchy)
    assert model.solve(solver, tolerance=3e-8, time_limit=500) == pytest.approx(value, abs=1e-4)
    [call] = optimizer.solves
    assert (call["conic_tolerance"], call["time_limit"]) == (3e-8, 500)


def test_a_linear_program_gets_the_tolerance_too(optimizer):
    assert stab2.hierarchy_model(HOG, 3, psd=3).solve(tolerance=3e-8) == pytest.approx(3.4)
    assert [call["linear_tolerance"] for call in optimizer.solves] == [3e-8]


def test_an_infeasible_model_is_named():
    model = stab2.theta_model(HOG)
    model.constraints.append(cp.trace(model.X) >= 5)
    with pytest.raises(stab2.SolverError, match="mosek reports that the model is infeasible"):
        model.solve()
    with pytest.raises(stab2.InputError, match="infeasible"):
        stab2.tighten(model.problem(), model.X, 3)


def test_many_small_cones_go_to_clarabel_unless_mosek_is_named(optimizer):
    assert backends.solve(stab2.theta_model(nx.cycle_graph(18), psd=3).problem()) == "clarabel"
    assert not optimizer.solves
    stacked = stab2.theta_model(nx.cycle_graph(10), psd=4)
    assert stacked.solve("mosek") == pytest.approx(stacked.solve("clarabel"), abs=1e-5)
    assert backends.solve(stab2.theta_model(nx.cycle_graph(5), psd=3).problem()) == "mosek"


def test_listed_constraints_and_their_duals():
    problem, X = pentagon()
    added = stab2.exact_subgraph_constraints(X, combinations(range(5), 3), form="cut")
    value = cp.Problem(problem.objective, problem.constraints + added).solve(solver="MOSEK")
    assert value == pytest.approx(4, abs=1e-5)
    assert added.duals_by_orbit == {"triangle": pytest.approx(1.5, abs=1e-3)}


@pytest.mark.parametrize("solver", [None, "MOSEK"])
def test_tighten(optimizer, solver):
    problem, X = pentagon()
    result = stab2.tighten(problem, X, 3, form="cut", solver=solver)
    assert (result.solver, result.status) == ("mosek", "solved")
    assert result.value == pytest.approx(4, abs=1e-5) == result.problem.value
    assert result.duals_by_orbit == {"triangle": pytest.approx(1.5, abs=1e-3)}
    assert result.problem.solver_stats.solver_name == "MOSEK"
    assert len(optimizer.solves) == len(result.history)


@pytest.mark.parametrize("solver", [None, "MOSEK"])
def test_a_stated_eps_reaches_mosek(optimizer, solver):
    result = stab2.tighten(*pentagon(), 3, form="cut", solver=solver, eps=2e-7)
    assert {call["conic_tolerance"] for call in optimizer.solves} == {2e-7}
    assert {entry.accuracy for entry in result.history} == {2e-7}


def test_stated_parameters_override_ours(optimizer):
    stated = {"MSK_DPAR_INTPNT_CO_TOL_PFEAS": 5e-8}
    stab2.tighten(*pentagon(), 3, form="cut", mosek_params=stated, time_limit=500)
    assert {call["conic_tolerance"] for call in optimizer.solves} == {5e-8}
    assert all(0 < call["time_limit"] <= 500 for call in optimizer.solves)
    assert stated == {"MSK_DPAR_INTPNT_CO_TOL_PFEAS": 5e-8}


@pytest.mark.parametrize("options", [{}, {"eps": 1e-7}])
def test_after_a_stall_the_default_falls_back_to_scs(optimizer, options):
    optimizer.end_with("stall")
    assert stab2.hierarchy_model(HOG, 3).solve() == LEVEL_3
    result = stab2.tighten(*pentagon(), 3, form="cut", **options)
    assert (result.solver, result.status) == ("scs", "solved")
    assert result.value == pytest.approx(4, abs=1e-4)
    assert len(optimizer.solves) == 2


def test_a_stall_in_a_later_round_falls_back_too(optimizer):
    result = stab2.tighten(
        *pentagon(), 3, form="cut", progress=lambda _: optimizer.end_with("stall")
    )
    assert (result.solver, result.status, len(optimizer.solves)) == ("scs", "solved", 2)
    assert result.value == pytest.approx(4, abs=1e-4)


@pytest.mark.parametrize("ending", ["stall", "time"])
def test_an_early_ending_of_a_named_mosek_is_no_optimum(optimizer, ending):
    optimizer.end_with(ending)
    with pytest.raises(stab2.SolverError, match="mosek stalled or reached its time"):
        stab2.theta_model(HOG).solve("mosek", time_limit=500)
    with pytest.warns(stab2.Stab2Warning) as warned:
        result = stab2.tighten(*pentagon(), 3, form="cut", solver="MOSEK", max_rounds=2)
    assert (result.status, result.exhaustive) == ("inaccurate", False)
    assert any("the value is no bound" in str(warning.message) for warning in warned)


def test_at_the_time_limit_no_other_solver_starts(optimizer, clock, monkeypatch):
    optimize = mosek_optimizer.mosek.Task.optimize

    def optimize_for_100_seconds(task):
        clock.advance(100)
        return optimize(task)

    assert backends.mosek_obstacle() is None
    monkeypatch.setattr(mosek_optimizer.mosek.Task, "optimize", optimize_for_100_seconds)
    result = stab2.tighten(
        *pentagon(), 3, form="cut", time_limit=150, progress=lambda _: optimizer.end_with("time")
    )
    assert (result.solver, result.status, len(result.history)) == ("mosek", "time_limit", 1)
    assert [call["time_limit"] for call in optimizer.solves] == [150, 50]
    with pytest.raises(stab2.SolverError, match="time limit"):
        stab2.theta_model(HOG).solve(time_limit=50)


def test_a_bound_and_the_protocol_and_no_process_keeps_a_seat(optimizer):
    result = stab2.bound(HOG, 3, solver="mosek")
    assert (result.upper_bound, result.level_solved) == (LEVEL_3, True)
    assert stab2.check_certificate(result, HOG).upper_bound <= result.upper_bound
    cut = stab2.MaxCut(nx.cycle_graph(5))
    assert stab2.bound(cut, solver="mosek").optimum == 4
    run = stab2.subgraph_protocol(HOG, 2, solver="mosek")
    assert run.esh.upper_bound == pytest.approx(3.273, abs=1e-3)
    assert len({call["process"] for call in optimizer.calls}) == 2
    assert not any(call["keeps_seat"] for call in optimizer.calls)


@pytest.mark.parametrize("ending", ["stall", "time"])
def test_a_bound_is_proved_however_mosek_ends(optimizer, clock, ending):
    optimizer.end_with(ending)
    result = stab2.bound(
        HOG, 3, solver="mosek", time_limit=250, progress=lambda _: clock.advance(100)
    )
    assert not result.level_solved
    assert 3.0605 < stab2.check_certificate(result, HOG).upper_bound <= result.upper_bound
    assert optimizer.solves and all(0 < call["time_limit"] < 250 for call in optimizer.solves)


def test_the_commands(optimizer, cli):
    printed = cli("bound", "HCpdQj{", "--level", 3, "--solver", "mosek", "--json").stdout
    assert json.loads(printed)["upper_bound"] == LEVEL_3
    solves = len(optimizer.solves)
    options = ["--level", 3, "--solver", "mosek", "--format", "jsonl", "--jobs", 2]
    row = json.loads(cli("sweep", "HCpdQj{", *options).stdout)
    assert (row["upper_bound"], row["solver"]) == (LEVEL_3, "mosek")
    assert len(optimizer.solves) > solves > 0


def test_the_memory_goes_with_the_square_of_the_equations(optimizer, monkeypatch, clock):
    monkeypatch.setattr(memory, "available_memory", lambda: 4 * 10**9)
    assert backends.choose_backend("mosek", 201) == "mosek"
    with pytest.raises(stab2.TooLargeError, match="clarabel on a matrix of order 201"):
        backends.choose_backend("clarabel", 201)
    with pytest.raises(stab2.TooLargeError, match="mosek on a matrix of order 302"):
        stab2.bound(nx.cycle_graph(301), solver="mosek")
    # Each edge of the graph saves an equation.
    clock.tick = 1
    dense = nx.gnp_random_graph(300, 0.7, seed=0)
    assert stab2.bound(dense, solver="mosek", time_limit=1).status == "time_limit"
    stab2.bound(HOG, 0, solver="mosek")
    assert optimizer.solves[0]["equations"] <= 9 * 10 // 2 - HOG.number_of_edges()
