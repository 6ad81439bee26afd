"""Only the adapter knows cvxpy's internals, and the results stay right when those change."""

import ast
import os
import signal
import time
from itertools import count
from pathlib import Path

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
import scs
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL
from cvxpy.reductions.solvers.conic_solvers.scs_conif import SCS
from cvxpy.reductions.solvers.solving_chain import SolvingChain

import stab2
from stab2.models import cvxpy_adapter
from tests.models.problems import max_cut, pentagon

pytestmark = [pytest.mark.front_door, pytest.mark.filterwarnings("error::UserWarning")]

PACKAGE = Path(stab2.__file__).parent
INTERNAL_ATTRIBUTES = {
    *("get_problem_data", "solve_via_data", "unpack_results", "solving_chain"),
    *("save_dual_value", "save_value", "dual_variables", "_solver_cache"),
}
# Other libraries use these names too, so they count only in modules that import cvxpy.
COMMON_INTERNAL_ATTRIBUTES = {"args", "attributes", "invert", "_cache", "_solution", "_value"}
CVXPY_SUBMODULES = {
    *("atoms", "constraints", "expressions", "problems", "reductions", "settings", "utilities"),
}


def uses_of_internals(source):
    nodes = list(ast.walk(ast.parse(source)))
    imported = []
    for node in nodes:
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            imported += [f"{node.module}.{alias.name}" for alias in node.names]
    from_cvxpy = [name for name in imported if name.split(".")[0] == "cvxpy"]
    uses = [name for name in from_cvxpy if name != "cvxpy"]
    forbidden = INTERNAL_ATTRIBUTES | (COMMON_INTERNAL_ATTRIBUTES if from_cvxpy else set())
    for node in nodes:
        if isinstance(node, ast.Attribute):
            is_submodule = node.attr in CVXPY_SUBMODULES and ast.unparse(node.value) == "cp"
            if is_submodule or node.attr in forbidden:
                uses.append(ast.unparse(node))
    return uses


def test_no_other_module_uses_the_internals():
    users = {
        path.relative_to(PACKAGE).as_posix(): uses
        for path in PACKAGE.rglob("*.py")
        if (uses := uses_of_internals(path.read_text("utf-8")))
    }
    del users["models/cvxpy_adapter.py"]
    assert users == {}


@pytest.mark.parametrize(
    "source",
    [
        "problem.get_problem_data('SCS')",
        "from cvxpy.atoms.affine.index import index",
        "import cvxpy.reductions",
        "import cvxpy as cp\ncp.reductions.Chain",
        "import cvxpy as cp\nconstraint.args[0]",
    ],
)
def test_every_kind_of_use_is_seen(source):
    assert uses_of_internals(source)


def test_the_statuses_are_grouped_as_in_cvxpy():
    settings = cp.settings
    for status in settings.SOLUTION_PRESENT + settings.INF_OR_UNB + settings.ERROR:
        assert cvxpy_adapter.has_solution(status) == (status in settings.SOLUTION_PRESENT)
        assert cvxpy_adapter.is_inaccurate(status) == (status in settings.INACCURATE)
        assert cvxpy_adapter.has_failed(status) == (status in settings.ERROR)


class OtherCvxpy:
    """Changes cvxpy's internals for everyone but ``problem.solve``, as a new version might."""

    def __init__(self, monkeypatch):
        self.plain_solves = 0
        self._monkeypatch = monkeypatch
        self._is_solving = False
        solve = cp.Problem.solve

        def counted_solve(problem, *arguments, **options):
            self.plain_solves += 1
            self._is_solving = True
            try:
                return solve(problem, *arguments, **options)
            finally:
                self._is_solving = False

        monkeypatch.setattr(cp.Problem, "solve", counted_solve)

    def change(self, owner, name, change):
        """Hand out ``change(method)`` in place of a method."""
        original = getattr(owner, name)

        def look_up(instance):
            method = original.__get__(instance)
            return method if self._is_solving else change(method)

        self._monkeypatch.setattr(owner, name, property(look_up))


@pytest.fixture
def other_cvxpy(monkeypatch):
    return OtherCvxpy(monkeypatch)


def removed(method):
    raise AttributeError(method.__name__)


def without_arguments(method):
    return lambda: None


def without_effect(method):
    return lambda *arguments, **options: None


def with_a_fourth_result(method):
    return lambda *arguments, **options: (*method(*arguments, **options), None)


def with_swapped_arguments(method):
    def solve_via_data(data, verbose, warm_start, solver_opts, solver_cache=None):
        pytest.fail("the arguments would be mixed up")

    return solve_via_data


def with_a_wrapped_answer(method):
    def solve_via_data(data, warm_start, verbose, solver_opts, solver_cache=None):
        return [method(data, warm_start, verbose, solver_opts, solver_cache)]

    return solve_via_data


def with_another_cache(method):
    def solve_via_data(data, warm_start, verbose, solver_opts, solver_cache=None):
        starts = {name: entry.iterate for name, entry in solver_cache.items()}
        return method(data, warm_start, verbose, solver_opts, starts)

    return solve_via_data


CHANGES = [
    ([cp.Problem], "get_problem_data", removed),
    ([cp.Problem], "get_problem_data", without_arguments),
    ([cp.Problem], "get_problem_data", with_a_fourth_result),
    ([SCS, CLARABEL, SolvingChain], "solve_via_data", removed),
    ([SCS, CLARABEL, SolvingChain], "solve_via_data", with_swapped_arguments),
    ([SCS, CLARABEL], "solve_via_data", with_a_wrapped_answer),
    ([SolvingChain], "invert", removed),
    ([cp.Problem], "unpack_results", removed),
    ([cp.Problem], "unpack_results", without_effect),
]


@pytest.fixture(params=CHANGES, ids=lambda change: f"{change[1]}-{change[2].__name__}")
def changed_cvxpy(request, other_cvxpy):
    owners, name, change = request.param
    for owner in owners:
        other_cvxpy.change(owner, name, change)
    return other_cvxpy


def assert_pentagon_is_tightened(solver):
    problem, X = pentagon()
    result = stab2.tighten(problem, X, 3, form="cut", solver=solver)
    assert (result.status, result.solver) == ("solved", solver)
    assert result.value == pytest.approx(4, abs=1e-4)
    assert problem.objective.value == pytest.approx(4, abs=1e-4)
    assert result.duals_by_orbit == {"triangle": pytest.approx(1.5, abs=1e-3)}
    # By strong duality, the duals of the unit diagonal and of the triangles give the value.
    diagonal_duals = problem.constraints[0].dual_value
    assert 5 / 2 + diagonal_duals.sum() + 1.5 == pytest.approx(4, abs=1e-3)
    assert problem.status is None


@pytest.mark.parametrize("solver", ["scs", "clarabel"])
def test_this_version_needs_no_fallback(other_cvxpy, solver):
    assert_pentagon_is_tightened(solver)
    assert stab2.theta_model(nx.petersen_graph()).solve("scs") == pytest.approx(4, abs=1e-5)
    assert other_cvxpy.plain_solves == 0


def test_this_version_lets_scs_start_from_its_last_iterate(monkeypatch):
    solve, is_warm = scs.solve, []

    def watched_solve(data, *arguments, **options):
        is_warm.append("y" in data)
        return solve(data, *arguments, **options)

    monkeypatch.setattr(scs, "solve", watched_solve)
    assert_pentagon_is_tightened("scs")
    assert not is_warm[0] and is_warm[1:] and all(is_warm[1:])


@pytest.mark.parametrize("solver", ["scs", "clarabel"])
def test_tighten_falls_back_on_plain_solves(changed_cvxpy, solver):
    assert_pentagon_is_tightened(solver)
    assert changed_cvxpy.plain_solves > 0


def test_a_model_falls_back_on_a_plain_solve(changed_cvxpy):
    model = stab2.theta_model(nx.petersen_graph(), "n")
    assert model.solve("scs") == pytest.approx(4, abs=1e-5)
    assert model.constraints[1].dual_value == pytest.approx(4, abs=1e-4)
    assert changed_cvxpy.plain_solves == 1


def test_a_cache_of_another_form_costs_only_the_warm_start(other_cvxpy):
    other_cvxpy.change(SCS, "solve_via_data", with_another_cache)
    assert_pentagon_is_tightened("scs")
    assert other_cvxpy.plain_solves > 0


def test_hidden_rows_cost_only_the_warm_start(other_cvxpy):
    def with_wrapped_sizes(method):
        def get_problem_data(*arguments, **options):
            data, chain, inverse_data = method(*arguments, **options)
            data["dims"] = WrappedSizes(data["dims"])
            return data, chain, inverse_data

        return get_problem_data

    class WrappedSizes:
        def __init__(self, sizes):
            self.sizes = sizes

    def unwrapping(method):
        def solve_via_data(data, warm_start, verbose, solver_opts, solver_cache=None):
            data = data | {"dims": data["dims"].sizes}
            return method(data, warm_start, verbose, solver_opts, solver_cache)

        return solve_via_data

    other_cvxpy.change(cp.Problem, "get_problem_data", with_wrapped_sizes)
    other_cvxpy.change(SCS, "solve_via_data", unwrapping)
    assert_pentagon_is_tightened("scs")
    assert other_cvxpy.plain_solves == 0


def test_the_fallback_restores_the_round_before_a_solve_that_was_cut_short(
    changed_cvxpy, clock, monkeypatch
):
    solve = scs.solve

    def solve_until_the_limit(data, *arguments, **options):
        """Run out of time in the first solve that has cuts."""
        row_counts.append(len(data["b"]))
        if row_counts[-1] > row_counts[0]:
            clock.advance(100)
            options["max_iters"] = 5
        return solve(data, *arguments, **options)

    row_counts = []
    monkeypatch.setattr(scs, "solve", solve_until_the_limit)
    problem, X = pentagon()
    result = stab2.tighten(problem, X, 3, form="cut", solver="scs", time_limit=50)
    assert (result.status, len(result.history)) == ("time_limit", 1)
    assert problem.objective.value == result.value == pytest.approx(4.5225, abs=1e-4)
    assert 5 / 2 + problem.constraints[0].dual_value.sum() == pytest.approx(4.5225, abs=1e-3)


def test_the_fallback_reports_bad_input_and_failures(changed_cvxpy, monkeypatch):
    problem, X = pentagon()
    with pytest.raises(stab2.InputError, match=r"refuses the options \(timelimit\)"):
        stab2.tighten(problem, X, 3, form="cut", solver="scs", timelimit=5)
    infeasible = cp.Problem(problem.objective, [*problem.constraints, X[0, 1] >= 2])
    with pytest.raises(stab2.InputError, match="is infeasible"):
        stab2.tighten(infeasible, X, 3, form="cut", solver="scs")

    def fail(*arguments, **options):
        raise cp.SolverError("it broke")

    monkeypatch.setattr(scs, "solve", fail)
    with pytest.raises(stab2.SolverError, match="scs failed: it broke"):
        stab2.tighten(problem, X, 3, form="cut", solver="scs")
    with pytest.raises(stab2.SolverError, match="scs failed: it broke"):
        stab2.theta_model(nx.petersen_graph()).solve("scs")


@pytest.mark.parametrize("error", [ValueError("no work space"), TypeError("bad"), KeyError("A")])
def test_an_error_of_the_solver_is_raised_without_a_second_solve(other_cvxpy, monkeypatch, error):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr(scs, "solve", fail)
    with pytest.raises(type(error)):
        stab2.tighten(*pentagon(), 3, form="cut", solver="scs")
    with pytest.raises(type(error)):
        stab2.theta_model(nx.petersen_graph()).solve("scs")
    assert other_cvxpy.plain_solves == 0


@pytest.mark.parametrize(("solver", "option"), [("scs", "max_iters"), ("clarabel", "max_iter")])
def test_an_error_of_the_compiler_is_not_blamed_on_the_solvers_options(solver, option):
    with pytest.raises((ValueError, KeyError)) as raised:
        stab2.tighten(
            *pentagon(), 3, form="cut", solver=solver, canon_backend="unknown", **{option: 99}
        )
    assert "refuses the options" not in str(raised.value)


def test_an_error_in_the_data_is_raised_by_the_fallback_too(other_cvxpy):
    model = stab2.theta_model(nx.petersen_graph())
    model.constraints.append(np.nan * model.X[0, 0] <= 1)
    with pytest.raises((ValueError, stab2.SolverError)) as plain:
        model.solve("scs")
    other_cvxpy.change(cp.Problem, "get_problem_data", removed)
    with pytest.raises(plain.type):
        model.solve("scs")


@pytest.mark.skipif(not hasattr(signal, "sigwait"), reason="only Unix can wait for a signal")
def test_the_fallback_does_not_take_ctrl_c_for_a_failure(other_cvxpy, monkeypatch):
    solve, solves = scs.solve, count(1)

    def interrupted_solve(*arguments, **options):
        if next(solves) < 2:
            return solve(*arguments, **options)
        time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.05)
        raise cp.SolverError("cvxpy reports an interrupted SCS like this")

    other_cvxpy.change(cp.Problem, "get_problem_data", removed)
    monkeypatch.setattr(scs, "solve", interrupted_solve)
    problem, X, options = max_cut(12, 0)
    result = stab2.tighten(problem, X, 3, solver="scs", **options)
    assert (result.status, len(result.history)) == ("interrupted", 1)


def test_a_model_of_another_make_is_read_as_far_as_possible():
    class Variable:
        ndim = 2

        def is_psd(self):
            return True

    class index:
        pass

    variable, block = Variable(), index()
    assert cvxpy_adapter.psd_matrices([], [variable]) == [variable]
    assert cvxpy_adapter.without_indexing(block) is block
    cvxpy_adapter.call_after_each_solve(block, pytest.fail)
    assert not vars(block)
