"""`tighten` with a user's own inequalities, against problems that list every placement."""

from itertools import combinations

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

import stab2
from stab2.polytope.inequalities.inequality import Inequality


def theta_problem(graph):
    Y = cp.Variable((len(graph) + 1, len(graph) + 1), PSD=True)
    X = Y[1:, 1:]
    constraints = [Y[0, 0] == 1, Y[0, 1:] == cp.diag(X), *(X[u, v] == 0 for u, v in graph.edges)]
    return cp.Problem(cp.Maximize(cp.trace(X)), constraints), X


def max_cut_problem(n, seed):
    weights = np.triu(np.random.default_rng(seed).integers(1, 5, (n, n)), 1)
    X = cp.Variable((n, n), PSD=True)
    return cp.Problem(cp.Maximize(cp.sum(cp.multiply(weights, 1 - X))), [cp.diag(X) == 1]), X


@pytest.mark.parametrize(
    ("graph", "length"),
    [
        (nx.cycle_graph(9), 9),
        (nx.circular_ladder_graph(7), 7),
        (nx.circulant_graph(8, [1, 4]), 5),
    ],
)
def test_an_odd_cycle_inequality_gives_the_value_of_all_its_valid_placements(graph, length):
    inequality = Inequality.from_terms({(i, i): 1 for i in range(length)}, length // 2)
    problem, X = theta_problem(graph)
    result = stab2.tighten(problem, X, level=length, graph=graph, orbits=[inequality])

    complement = nx.complement(graph)
    listed = [
        inequality.relabel(subset)
        for subset in combinations(graph, length)
        if max(map(len, nx.find_cliques(complement.subgraph(subset)))) <= length // 2
    ]
    rows = np.array([np.isin(graph, member.rows) for member in listed], dtype=float)
    whole = cp.Problem(problem.objective, [*problem.constraints, rows @ cp.diag(X) <= length // 2])
    assert result.value == pytest.approx(whole.solve("CLARABEL"), abs=1e-4)
    assert result.value < result.history[0].value - 0.1
    assert (result.status, result.exhaustive) == ("orbits_solved", False)
    assert result.orbits == tuple(result.duals_by_orbit) == (str(inequality),)
    assert {cut.inequality for cut in result.cuts} <= set(listed)


@pytest.mark.parametrize(("name", "level"), [("triangle", 3), ("pentagonal", 7)])
def test_a_member_of_an_orbit_gives_the_value_of_its_name(name, level):
    [orbit] = stab2.facet_table(4).select(name=name)
    problem, X = max_cut_problem(9, 0)
    by_name = stab2.tighten(problem, X, level, form="cut", orbits=name)
    own = stab2.tighten(problem, X, level, form="cut", orbits=orbit.inequality.to_form("cut"))
    assert own.value == pytest.approx(by_name.value, abs=1e-4)
    assert (own.status, own.orbits) == (by_name.status, by_name.orbits)
    assert list(own.duals_by_orbit) == [name]


def test_the_cuts_of_a_result_can_be_added_to_the_problem():
    problem, X = max_cut_problem(7, 1)
    four_cycle = "X12 + X23 + X34 - X14 <= 2"
    result = stab2.tighten(problem, X, 4, form="cut", orbits=["triangle", four_cycle])
    alone = stab2.tighten(problem, X, 4, form="cut", orbits=four_cycle)
    assert result.value - 1e-4 <= alone.value < alone.history[0].value - 0.01
    cuts = [cut.inequality.constraint(X) for cut in alone.cuts]
    again = cp.Problem(problem.objective, [*problem.constraints, *cuts])
    assert again.solve("CLARABEL") == pytest.approx(alone.value, abs=1e-4)
    [name] = alone.duals_by_orbit
    assert stab2.tighten(problem, X, 4, form="cut", orbits=name).value == pytest.approx(alone.value)


def test_an_inequality_beyond_the_level_is_refused():
    problem, X = theta_problem(nx.cycle_graph(5))
    with pytest.raises(stab2.InputError, match="at least 5, not 4"):
        stab2.tighten(problem, X, 4, nx.cycle_graph(5), orbits="x1 + x2 + x3 + x4 + x5 <= 2")
