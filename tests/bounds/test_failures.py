"""A solver that fails, or never starts, costs nothing that is known without it."""

import threading
from fractions import Fraction

import networkx as nx
import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stab2
from stab2.bounds.settings import BoundSettings
from stab2.graphs.generators import generate
from stab2.models import backends
from stab2.proofs.checker import ProvedBound
from stab2.solver import admm, backend_process
from stab2.strategies import graphs
from tests.bounds.runs import bound_with
from tests.settings import changed

HOG = nx.from_graph6_bytes(b"HCpdQj{")


def greedy_cover(graph, strategy):
    return len(set(nx.greedy_color(nx.complement(graph), strategy).values()))


@pytest.mark.parametrize("spec", ["gnp:150,0.03,1", "gnp:100,0.5,2", "gnp:100,0.9,3", "torus:6,8"])
@pytest.mark.parametrize("solver", ["admm", "scs"])
def test_with_no_time_the_bound_is_a_cover_by_cliques(spec, solver):
    graph = generate(spec).to_networkx()
    result = stab2.bound(graph, 0, solver=solver, time_limit=1e-9)
    assert result.upper_bound <= min(
        greedy_cover(graph, s) for s in ("largest_first", lambda g, _: g)
    )
    assert stab2.check_certificate(result, graph) == ProvedBound(result.upper_bound, 0, 0)
    assert result.status == ("solved" if result.alpha else "time_limit")


def test_the_reported_sparse_graph_has_about_half_of_its_vertices_as_bound():
    graph = generate("gnp:3000,0.00167,1")
    matching = nx.maximal_matching(graph.to_networkx())
    assert stab2.bound(graph, time_limit=1e-9).upper_bound <= 3000 - len(matching) < 1800


@given(graphs(max_order=8), st.data())
def test_a_cover_with_any_weights_is_proved(graph, data):
    weights = [data.draw(st.fractions(-2, 9) | st.just(Fraction(1, 10**12))) for _ in graph]
    result = stab2.bound(graph, weight=weights, time_limit=1e-9)
    sets = [[], *nx.enumerate_all_cliques(nx.complement(graph))]
    proved = stab2.check_certificate(result, graph, weights).upper_bound
    assert max(sum(weights[v] for v in s) for s in sets) <= proved
    assert proved <= sum(w for w in weights if w > 0) * (1 + 1e-9)


def test_a_solver_that_dies_in_a_later_round():
    backend_process.stop_idle_process()
    others = set(psutil.Process().children())

    def kill(_):
        for worker in set(psutil.Process().children()) - others:
            worker.kill()

    with pytest.warns(stab2.Stab2Warning, match=r"clarabel died.*the 1 round"):
        result = stab2.bound(HOG, 3, solver="clarabel", progress=kill)
    assert (result.status, result.rounds, result.level_solved) == ("failed", 1, False)
    assert 3.0605 < stab2.check_certificate(result, HOG).upper_bound < 3.339


@pytest.mark.parametrize("error", [stab2.SolverError("no luck"), MemoryError()])
def test_an_error_keeps_the_rounds_before_it_and_is_raised_without_any(cli, monkeypatch, error):
    run, good = admm.Admm.run, [1, 2]

    def fail_later(*arguments):
        if not good:
            raise error
        good.pop()
        return run(*arguments)

    monkeypatch.setattr(admm.Admm, "run", fail_later)
    printed = cli("bound", "HCpdQj{", "--level", 3)
    assert printed.returncode == 0 and "the 2 round(s) before" in printed.stderr
    assert "the solver failed" in printed.stdout and "upper bound  3." in printed.stdout
    with pytest.raises(type(error)):
        stab2.bound(HOG, 3)


@pytest.mark.parametrize(("spent", "limits"), [(4, [10, 6]), (11, [10])])
def test_a_fallback_gets_the_time_that_is_left(monkeypatch, clock, spent, limits):
    given_limits = []

    def fail(*arguments, **options):
        given_limits.append(options.get("time_limit") or options["time_limit_secs"])
        clock.advance(spent)
        raise stab2.SolverError("no luck")

    monkeypatch.setattr(backends, "mosek_obstacle", lambda: "absent")
    monkeypatch.setattr("cvxpy.Problem.solve", fail)  # Clarabel is called through this.
    monkeypatch.setattr("scs.solve", fail)
    with pytest.raises(stab2.SolverError):
        stab2.theta_model(HOG).solve(time_limit=10)
    assert given_limits == limits


def test_autosave_hands_out_valid_proofs_and_survives_its_own_failure():
    settings = changed(BoundSettings(), autosave__first_pause=1e-3)
    proofs, called = [], threading.Semaphore(0)

    def save(certificate):
        proofs.append(certificate)
        called.release()
        if len(proofs) == 1:
            raise OSError(28, "No space left on device", "proof.json")

    def wait_for_it(state):
        while state.rounds <= 2 and not (
            proofs[1:] and proofs[-1].bound < state.upper_bound + 1e-6
        ):
            assert called.acquire(timeout=60)

    with pytest.warns(stab2.Stab2Warning, match=r"not saved: proof\.json: the disk is full"):
        result = bound_with(settings, HOG, 3, autosave=save, progress=wait_for_it)
    bounds = [stab2.check_certificate(proof, HOG).upper_bound for proof in proofs]
    assert len(bounds) > 1 and (np.diff(bounds) <= 0).all()
    assert result.upper_bound == stab2.bound(HOG, 3).upper_bound
