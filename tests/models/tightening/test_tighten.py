import signal
import subprocess
import sys
from functools import partial
from itertools import pairwise

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
import scs

import stab2
from stab2.models.settings import ScsMethodSettings
from stab2.models.tightening import incremental_solver
from stab2.models.tightening.scs_method import ScsMethodChooser
from tests.models import problems
from tests.models.problems import MODELS, max_cut, pentagon, whole_level, with_cuts

pytestmark = pytest.mark.filterwarnings(
    "error::stab2.Stab2Warning", "ignore:Solution may be inaccurate"
)


@pytest.mark.slow
@pytest.mark.parametrize("level", range(9))
@pytest.mark.parametrize("model", MODELS)
def test_the_value_is_that_of_the_whole_level(model, level):
    problem, X, options = model(9, level)
    result = stab2.tighten(problem, X, level, **options)
    assert (result.status, result.exhaustive) == ("solved", True)
    assert result.value == result.problem.value == result.history[-1].value
    assert len(result.cuts) == result.history[-1].cuts
    assert all(len(cut.subset) <= level for cut in result.cuts)
    assert result.value == pytest.approx(whole_level(problem, X, level, **options)[0], abs=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_scs_reaches_the_same_value(model):
    problem, X, options = model(10, 1)
    result = stab2.tighten(problem, X, 4, solver="SCS", **options)
    assert (result.status, result.solver) == ("solved", "scs")
    assert result.value == pytest.approx(whole_level(problem, X, 4, **options)[0], abs=1e-4)


def test_any_installed_solver_will_do():
    problem, X, _ = problems.linear_program(8, 0)
    result = stab2.tighten(problem, X, 3, solver="SCIPY")
    assert result.value == pytest.approx(whole_level(problem, X, 3)[0], abs=1e-5)


@pytest.mark.slow
@pytest.mark.front_door
def test_rough_warm_rounds_end_with_an_accurate_one_and_a_small_problem():
    problem, X, options = max_cut(30, 0)
    warm, cold = (
        stab2.tighten(problem, X, 3, solver="scs", warm_start=choice, **options)
        for choice in (True, False)
    )
    assert warm.value == pytest.approx(cold.value, rel=1e-5)
    assert (warm.history[0].accuracy, warm.history[-1].accuracy) == (1e-3, 1e-6)
    assert warm.problem.solver_stats.num_iters < cold.problem.solver_stats.num_iters
    assert any(later.cuts < earlier.cuts for earlier, later in pairwise(warm.history))
    assert not stab2.separate(warm.X, 3, form="cut", tolerance=1e-4).cuts


@pytest.mark.front_door
def test_a_slow_factorisation_makes_way_for_conjugate_gradients(monkeypatch):
    problem, X, options = max_cut(12, 0)
    expected = stab2.tighten(problem, X, 3, **options).value
    eager = ScsMethodSettings(min_direct_milliseconds=0, min_ratio_to_cone_time=0)
    monkeypatch.setattr(
        incremental_solver, "ScsMethodChooser", partial(ScsMethodChooser, settings=eager)
    )
    solve = scs.solve
    used = set()

    def watched_solve(*arguments, **given):
        used.add(given.get("linear_solver") == "cpu_indirect" or "use_indirect" in given)
        return solve(*arguments, **given)

    monkeypatch.setattr(scs, "solve", watched_solve)
    result = stab2.tighten(problem, X, 3, solver="scs", **options)
    assert used == {False, True}
    assert result.value == pytest.approx(expected, abs=1e-3)


def test_the_users_problem_is_left_as_it_was():
    problem, X = pentagon()
    constraints = list(problem.constraints)
    value = problem.solve(solver="CLARABEL")
    result = stab2.tighten(problem, X, 3, form="cut")
    assert (problem.constraints, problem.value) == (constraints, value)
    assert np.allclose(X.value, result.X)
    assert result.problem is not problem
    assert result.problem.solve(solver="CLARABEL") == pytest.approx(4, abs=1e-6)
    assert problem.solve(solver="CLARABEL") == pytest.approx(value)
    assert stab2.tighten(problem, X, 0, form="cut").problem is not problem


def test_the_result_says_that_it_is_floating_point():
    result = stab2.tighten(*pentagon(), 3, form="cut")
    assert "floating point, not proved" in repr(result)
    assert len(repr(result)) <= 90
    assert "floating-point output" in result._repr_latex_()


@pytest.mark.parametrize("model", [max_cut, problems.box_qp, problems.stable_set])
def test_the_cuts_with_a_dual_carry_the_value(model):
    problem, X, options = model(9, 2)
    result = stab2.tighten(problem, X, 5, **options)
    duals = [cut.dual for cut in result.cuts]
    assert duals == sorted(duals, reverse=True)
    assert duals[-1] > -1e-9
    assert sum(result.duals_by_orbit.values()) == pytest.approx(sum(duals))
    active = [cut for cut in result.cuts if cut.dual > 1e-5]
    assert max(abs(cut.violation) for cut in active) < 1e-3
    value = with_cuts(problem, X, active, options.get("diagonal"))
    assert value == pytest.approx(result.value, abs=1e-3)


def test_a_dual_is_that_of_the_printed_formula():
    X = cp.Variable((3, 3), symmetric=True)
    problem = cp.Problem(
        cp.Minimize(2.5 * (X[0, 1] + X[0, 2] + X[1, 2])), [X >= -1, cp.diag(X) == 1]
    )
    result = stab2.tighten(problem, X, 3, nx.empty_graph("abc"), form="cut")
    cut = result.cuts[0]
    assert (cut.vertices, cut.orbit) == (("a", "b", "c"), "triangle")
    assert (cut.formula, cut.dual) == ("X12 + X13 + X23 >= -1", pytest.approx(2.5, abs=1e-5))


def test_orbits_restrict_the_cuts():
    problem, X, options = max_cut(14, 3)
    triangles = stab2.tighten(problem, X, 7, orbits="triangle", **options)
    assert list(triangles.duals_by_orbit) == ["triangle"]
    # The other orbits of level 7 were never separated, so the level is not solved.
    assert triangles.status == "orbits_solved"
    assert not triangles.exhaustive
    assert triangles.value == pytest.approx(stab2.tighten(problem, X, 3, **options).value)
    others = stab2.tighten(problem, X, 5, orbits=["pentagonal"], **options)
    assert list(others.duals_by_orbit) == ["pentagonal"]


def test_edges_are_held_at_zero_though_the_model_forgot_them():
    model = stab2.theta_model(nx.empty_graph(5))
    result = stab2.tighten(model.problem(), model.X, 3, nx.cycle_graph(5))
    assert result.value == pytest.approx(2, abs=1e-5)


def test_rounds_can_be_limited_watched_and_repeated():
    problem, X, options = max_cut(40, 0)
    seen = []
    options |= {"max_rounds": 2, "tolerance": 1e-4, "seed": 1}
    result = stab2.tighten(problem, X, 7, progress=seen.append, **options)
    assert (result.status, result.exhaustive, tuple(seen)) == ("max_rounds", False, result.history)
    assert result.history[-1].accuracy == 1e-4
    assert result.value < result.history[0].value
    assert len({entry.cuts for entry in seen}) == 3


@pytest.mark.slow
def test_a_level_that_cannot_be_proved_stalls():
    problem, X, options = max_cut(26, 0)
    result = stab2.tighten(problem, X, 12, tolerance=1e-4, solver="scs", **options)
    assert (result.status, result.exhaustive) == ("stalled", False)


def test_a_time_limit_keeps_the_last_whole_round(clock):
    problem, X, options = max_cut(12, 0)
    result = stab2.tighten(
        problem, X, 7, time_limit=150, progress=lambda _: clock.advance(100), **options
    )
    assert (result.status, result.exhaustive, len(result.history)) == ("time_limit", False, 2)


def test_a_time_limit_before_any_result_is_an_error():
    with pytest.raises(stab2.SolverError, match="before the first solve"):
        stab2.tighten(*max_cut(40, 0)[:2], 3, form="cut", time_limit=1e-6)


@pytest.mark.parametrize("error", [KeyboardInterrupt, stab2.SolverError("it broke")])
def test_an_ending_in_mid_round_keeps_the_round_before(error, monkeypatch):
    problem, X, options = max_cut(22, 0)
    unpack = incremental_solver.Solved.unpack
    calls = []

    def failing(solved):
        unpack(solved)
        calls.append(X.value)
        if len(calls) == 3:
            raise error

    monkeypatch.setattr(incremental_solver.Solved, "unpack", failing)
    if error is KeyboardInterrupt:
        result = stab2.tighten(problem, X, 7, **options)
    else:
        with pytest.warns(stab2.Stab2Warning, match="it broke; the result is the round before"):
            result = stab2.tighten(problem, X, 7, **options)
    assert result.status == ("interrupted" if error is KeyboardInterrupt else "failed")
    assert np.array_equal(X.value, calls[1])
    assert not np.array_equal(X.value, calls[2])
    assert problem.objective.value == pytest.approx(result.value)


@pytest.mark.slow
def test_ctrl_c_inside_scs_returns_a_result_and_calls_it_rough():
    code = """if True:
        import stab2
        from tests.models.problems import max_cut
        problem, X, options = max_cut(90, 0)
        result = stab2.tighten(problem, X, 7, solver="scs", verbose=True, **options)
        print("RESULT", result.status, result.value == result.problem.value)"""
    root = __file__.removesuffix("tests/models/tightening/test_tighten.py")
    command = [sys.executable, "-u", "-c", code]
    with subprocess.Popen(command, stdout=-1, stderr=subprocess.STDOUT, text=True, cwd=root) as run:
        headings = (line for line in run.stdout if "pri res" in line)
        next(headings), next(headings)
        run.send_signal(signal.SIGINT)
        output = run.stdout.read()
    assert "RESULT interrupted True" in output
    assert "was a rough one" in output


def test_options_reach_the_solver(capfd):
    problem, X, options = max_cut(30, 0)
    result = stab2.tighten(problem, X, 3, solver="SCS", eps=2e-4, verbose=True, **options)
    assert result.history[-1].accuracy == 2e-4
    assert "eps_abs: 2.0" in capfd.readouterr().out
    for solver, limit in (("SCS", {"max_iters": 30}), ("CLARABEL", {"max_iter": 4})):
        with pytest.warns(stab2.Stab2Warning, match="stopped short"):
            result = stab2.tighten(problem, X, 3, solver=solver, max_rounds=1, **limit, **options)
        assert (result.status, result.exhaustive) == ("inaccurate", False)


def test_the_default_solver_falls_back_on_scs(monkeypatch):
    from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL

    def fail(*_):
        raise cp.SolverError("no")

    monkeypatch.setattr(CLARABEL, "solve_via_data", fail)
    monkeypatch.setattr(stab2.models.backends, "mosek_obstacle", lambda: "absent")
    result = stab2.tighten(*pentagon(), 3, form="cut")
    assert (result.solver, result.value) == ("scs", pytest.approx(4, abs=1e-4))
    with pytest.raises(stab2.SolverError, match="clarabel failed"):
        stab2.tighten(*pentagon(), 3, form="cut", solver="clarabel")


def test_a_mistaken_form_gets_one_warning():
    boolean = problems.stable_set(5, 1)
    box = problems.box_qp(6, 0)
    for problem, X, options, advice in [
        (*pentagon(), {}, 'form="cut"'),
        (*boolean[:2], {"form": "cut"}, "leave out the form"),
        (*box[:2], {}, "diagonal=x"),
    ]:
        with pytest.warns(stab2.Stab2Warning, match=advice) as caught:
            stab2.tighten(problem, X, 3, **options)
        assert [warning.filename for warning in caught] == [__file__]


X = cp.Variable((3, 3), PSD=True)
z = cp.Variable(name="z")
TRACE = cp.Maximize(cp.trace(X))
UNIT = [cp.diag(X) == 1]
GOOD = {"problem": cp.Problem(cp.Minimize(cp.sum(X)), UNIT), "X": X, "level": 3, "form": "cut"}


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"X": cp.Variable((3, 3), PSD=True)}, "X is not in the problem"),
        ({"X": X + z * np.eye(3)}, "its variable z"),
        ({"X": np.eye(3)}, "not X.value"),
        ({"X": X[:2]}, "square"),
        ({"X": cp.square(X)}, "affine"),
        ({"form": "boolean", "diagonal": cp.Variable(3)}, "diagonal is not in the problem"),
        ({"form": "boolean", "diagonal": X[0, :2]}, "3 entries"),
        ({"diagonal": X[0]}, "does not go with"),
        ({"scaled": True}, "does not go with"),
        ({"form": "ising"}, "boolean, cut"),
        ({"problem": stab2.theta_model(nx.path_graph(3))}, r"\.problem\(\)"),
        ({"problem": cp.Problem(TRACE, [X[0, 0] <= cp.Variable(integer=True)])}, "integer"),
        ({"problem": cp.Problem(TRACE, [X[0, 0] <= cp.Variable(boolean=True)])}, "integer"),
        ({"problem": cp.Problem(cp.Maximize(cp.sum_squares(X)), UNIT)}, "not convex.*objective"),
        ({"problem": cp.Problem(TRACE, [*UNIT, z**2 == 1])}, "not convex.*constraint 1"),
        ({"problem": cp.Problem(TRACE, [cp.Parameter(name="p") >= X])}, "parameter p"),
        ({"problem": cp.Problem(TRACE, [*UNIT, X[0, 1] >= 2])}, "is infeasible"),
        ({"problem": cp.Problem(TRACE)}, "is unbounded"),
        ({"problem": cp.Problem(TRACE, [X[0, 0] == -1])}, "is infeasible"),
        ({"problem": cp.Problem(TRACE, [*UNIT, cp.sum(X) <= 0.5])}, "infeasible with the cuts"),
        ({"level": -1}, "level"),
        ({"level": 2.5}, "level"),
        ({"graph": nx.path_graph(4)}, "4 vertices"),
        ({"solver": "nonesuch"}, "solver must be one of"),
        ({"time_limit": 0}, "time limit"),
        ({"max_rounds": -1}, "max_rounds"),
        ({"tolerance": 0}, "tolerance"),
        ({"progress": True}, "progress"),
        ({"timelimit": 5}, r"refuses the options \(timelimit\)"),
    ],
)
def test_bad_input_names_its_cause(change, cause, solver):
    with pytest.raises(stab2.InputError, match=cause):
        stab2.tighten(**{"solver": solver} | GOOD | change)
