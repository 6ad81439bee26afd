"""What comes before the solver heeds the time limit and the memory too."""

import os
from functools import partial

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stab2
from stab2.cli import runs
from stab2.cli.settings import CommandSettings
from stab2.graphs.quadratic import as_problem
from stab2.presolve.dominance import needless_vertices
from stab2.presolve.subproblem import Subproblem
from stab2.runtime import memory
from stab2.runtime.deadline import NEVER, Deadline
from tests.search.searches import proved


def sparse_with_a_clique(n):
    graph = nx.gnm_random_graph(n, 2 * n, seed=1)
    graph.add_edges_from(nx.complete_graph(5).edges)
    return graph


@given(st.integers(1, 12), st.floats(0, 1), st.integers(0, 999), st.sampled_from([1, 3]))
def test_dominated_vertices_are_dropped_until_none_is_left(n, density, seed, heaviest):
    graph = nx.gnp_random_graph(n, density, seed)
    weights = np.random.default_rng(seed).integers(1, heaviest + 1, n).tolist()

    def dominates(u, v):
        return u in graph[v] and weights[u] >= weights[v] and set(graph[u]) - {v} <= set(graph[v])

    for v, u in needless_vertices(Subproblem.of(as_problem(graph, weights)), NEVER):
        assert dominates(u, v)
        graph.remove_node(v)
    assert not any(dominates(u, v) for v in graph for u in graph[v])


def test_the_search_for_them_ends_with_the_time(clock):
    problem = Subproblem.of(as_problem(nx.complete_graph(50)))
    assert len(needless_vertices(problem, NEVER)) == 49
    clock.tick = 1
    assert 0 < len(needless_vertices(problem, Deadline.after(10))) < 10


def test_a_clique_in_a_sparse_graph(clock):
    complement = nx.complement(sparse_with_a_clique(150))
    assert proved(complement).optimum == 5
    clock.tick = 0.01
    start = clock.seconds
    result = proved(complement, time_limit=0.1)
    assert result.lower_bound <= 5 <= result.upper_bound
    # Winding up may take a second more.
    assert clock.seconds - start < 1.5


@pytest.mark.parametrize("method", [stab2.bound, stab2.solve])
@pytest.mark.parametrize("minimize", [False, True])
def test_a_dense_qubo_without_time_has_a_valid_certificate(method, minimize):
    problem = stab2.Qubo(np.random.default_rng(0).normal(size=(40, 40)), minimize=minimize)
    result = method(problem, time_limit=1e-9, jobs=1)
    verdict = stab2.check_certificate(result, problem)
    assert result.status == "time_limit"
    assert result.certificate.bound == (verdict.lower_bound if minimize else verdict.upper_bound)


def test_the_coefficients_are_refused_before_they_fill_the_memory(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 3 * 10**7)
    with pytest.raises(stab2.TooLargeError, match="250,000 exact coefficients"):
        stab2.Qubo(np.ones((500, 500)))
    # Few entries, whose common unit makes each of them long.
    wide = np.full((200, 200), 1e300)
    wide[0, 0] = 1e-300
    with pytest.raises(stab2.TooLargeError, match="common denominator"):
        stab2.Qubo(wide)


@pytest.mark.parametrize("command", ["bound", "solve"])
def test_the_limit_ends_a_reading_that_never_would(command, cli, tmp_path, monkeypatch):
    exact_limit = partial(runs.reading_limit, settings=CommandSettings(least_seconds_to_read=0))
    monkeypatch.setattr(f"stab2.cli.commands.{command}.reading_limit", exact_limit)
    os.mkfifo(pipe := tmp_path / "silent")
    run = cli(command, pipe, "--time-limit", 0.05)
    assert run.returncode == 1
    assert "while the input was read" in run.stderr


def test_reading_counts_towards_the_limit(clock):
    clock.advance(45)
    assert runs.time_left(60, start=0) == 15
    assert 0 < runs.time_left(30, start=0) <= 0.5
