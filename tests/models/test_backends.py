from importlib.util import find_spec

import cvxpy as cp
import networkx as nx
import pytest

import stab2
from stab2.models import backends
from stab2.models.theta import hierarchy_model, theta_model
from stab2.runtime import memory

pytestmark = pytest.mark.front_door


@pytest.fixture
def pentagon():
    return theta_model(nx.cycle_graph(5))


@pytest.mark.parametrize("solver", [None, "clarabel", "SCS"])
def test_every_free_solver_and_the_default(pentagon, solver):
    assert pentagon.solve(solver) == pytest.approx(5**0.5, abs=1e-5)


def test_mosek_by_name_works_or_says_what_is_missing(pentagon):
    if backends.mosek_obstacle() is None:
        assert pentagon.solve("mosek") == pytest.approx(5**0.5, abs=1e-5)
        return
    missing = "no usable license" if find_spec("mosek") else r"not installed.*\[mosek\]"
    with pytest.raises(stab2.SolverError, match=missing):
        pentagon.solve("mosek")
    assert backends.solve(pentagon.problem()) == "clarabel"


def test_a_licence_that_lapses_does_not_break_the_default(pentagon, monkeypatch):
    if backends.mosek_obstacle() is None:
        pytest.skip("MOSEK has a licence here")
    monkeypatch.setattr(backends, "mosek_obstacle", lambda: None)
    assert backends.choose_backend(None, 6) == "mosek"
    assert pentagon.solve() == pytest.approx(5**0.5, abs=1e-5)


def test_memory_decides(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 10**9)
    assert backends.choose_backend(None, 201) == "scs"
    with pytest.raises(stab2.TooLargeError, match=r"order 201.*GB.*scs"):
        backends.choose_backend("clarabel", 201)
    with pytest.raises(stab2.TooLargeError, match="smaller graph"):
        theta_model(nx.empty_graph(10_000))


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
def test_an_unfinished_solve_is_no_value(solver):
    model = hierarchy_model(nx.from_graph6_bytes(b"HCpdQj{"), 3)
    with pytest.raises(stab2.SolverError, match="limit"):
        model.solve(solver, time_limit=1e-6)


def test_an_infeasible_model_is_named(pentagon):
    pentagon.constraints.append(cp.trace(pentagon.X) >= 3)
    with pytest.raises(stab2.SolverError, match="infeasible"):
        pentagon.solve()


@pytest.mark.parametrize(
    "options", [{"solver": "cplex"}, {"time_limit": 0}, {"tolerance": float("nan")}]
)
def test_bad_options(pentagon, options):
    with pytest.raises(stab2.InputError, match=next(iter(options))):
        pentagon.solve(**options)
