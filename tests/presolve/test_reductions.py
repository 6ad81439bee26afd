"""Reductions, crowns and blocks keep the optimum, and remove what they are meant to."""

import json
import random
from functools import partial
from itertools import count

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from stab2.graphs.kinds import AS_MAX_CUT
from stab2.presolve._flow import Pseudoflow
from stab2.presolve.adjacency import Adjacency
from stab2.presolve.steps import presolve
from stab2.presolve.subproblem import Subproblem
from stab2.runtime.deadline import NEVER, Deadline
from tests.presolve.reducing import (
    RULES,
    child_of,
    found_rules,
    only,
    optimum,
    sparse_problem,
    weighted,
)
from tests.search.searches import BLIND, brute_force, proved, random_problem
from tests.settings import changed


def subproblem_on(kind, graph, weight=lambda: 1):
    return Subproblem.of(weighted(kind, nx.convert_node_labels_to_integers(graph), weight))


def after_one_rule(subproblem, step):
    return child_of(subproblem, presolve(subproblem, only(step), NEVER)).subproblem


def searching_with(*steps):
    return changed(BLIND, node__presolve=only(*steps, "components", AS_MAX_CUT))


def first_keys(result):
    _, *records = map(json.loads, result.certificate.lines())
    return {next(iter(record)) for record in records}


@pytest.mark.parametrize("key", RULES)
def test_every_solution_of_the_child_keeps_its_value(key):
    found = list(found_rules(key, range(250), most_vertices=9))
    assert len(found) > 40
    generator = np.random.default_rng(0)
    for parent, rule in found:
        child, postsolve = child_of(parent, rule)
        assert postsolve.parent_value(optimum(child)) == optimum(parent)
        for child_x in generator.random((10, child.n)) < 0.5:
            child_x[child.edges[child_x[child.edges].all(axis=1), 0]] = False
            x = np.zeros(parent.n, dtype=bool)
            postsolve.write_solution(child_x, x)
            assert not x[parent.edges].all(axis=1).any()
            assert parent.value(x) == postsolve.parent_value(child.value(child_x))


@pytest.mark.parametrize("key", RULES)
def test_a_search_with_one_step_proves_the_optimum_and_resumes(key, tmp_path):
    kind, step = RULES[key]
    settings = searching_with(step)
    keys = set()
    for seed in range(40):
        problem = sparse_problem(kind, seed)
        path = tmp_path / f"log{seed}"
        result = proved(problem, settings, checkpoint=path)
        assert result.exact_optimum == brute_force(problem)
        keys |= first_keys(result)
        lines = path.read_bytes().splitlines(keepends=True)
        path.write_bytes(b"".join(lines[: 2 + seed % 3]))
        assert proved(problem, settings, checkpoint=path).exact_optimum == result.exact_optimum
    assert key in keys


def test_a_qubo_is_reduced_as_a_max_cut():
    keys = set()
    for seed in range(30):
        problem = random_problem("qubo", seed, range(3, 9))
        result = proved(problem, searching_with("reductions", "blocks"))
        assert result.exact_optimum == brute_force(problem)
        keys |= first_keys(result)
    assert "reduce_cut" in keys


@pytest.mark.parametrize("key", ["reduce_stable", "reduce_cut"])
def test_one_rule_makes_all_moves(key):
    kind, step = RULES[key]
    r = random.Random(0)
    for seed in range(60):
        graph = nx.gnm_random_graph(80, r.randint(100, 190), seed)
        weight = partial(r.randint, 1, r.choice([1, 3, 100]))
        child = after_one_rule(subproblem_on(kind, graph, weight), step)
        assert presolve(child, only(step), NEVER) is None


@pytest.mark.parametrize("kind", ["stable", "maxcut"])
@pytest.mark.parametrize("heaviest", [1, 1000])
@pytest.mark.parametrize(
    "graph",
    [nx.star_graph(300), nx.cycle_graph(301), nx.balanced_tree(3, 4), nx.windmill_graph(60, 4)],
    ids=["star", "cycle", "tree", "windmill"],
)
def test_simple_graphs_vanish(kind, heaviest, graph):
    weight = partial(random.Random(0).randint, 1, heaviest)
    assert after_one_rule(subproblem_on(kind, graph, weight), "reductions").n == 0


def test_a_cut_of_a_wheel_needs_only_stars_and_triangles():
    assert after_one_rule(subproblem_on("maxcut", nx.wheel_graph(200)), "reductions").n == 0


@pytest.mark.parametrize("least_density", [0, 2])
def test_below_a_relaxation_vertices_are_only_dropped(least_density):
    settings = only("reductions", "crown", "blocks", least_density_for_bitsets=least_density)
    below = partial(presolve, settings=settings, deadline=NEVER, is_below_relaxation=True)
    assert below(subproblem_on("stable", nx.cycle_graph(8))) is None
    assert below(subproblem_on("maxcut", nx.path_graph(8))) is None
    r = random.Random(0)
    for seed in range(40):
        graph = nx.gnm_random_graph(12, r.randint(5, 60), seed)
        parent = subproblem_on("stable", graph, partial(r.randint, 0, 2))
        child = child_of(parent, {"drop": below(parent)["drop"]}).subproblem
        assert optimum(child) == optimum(parent)
        # The method for dense graphs finds nothing more.
        assert presolve(child, only("reductions", least_density_for_bitsets=0), NEVER, True) is None


def test_drops_alone_keep_the_rule_of_version_1():
    graph = nx.petersen_graph()
    graph.add_edges_from((10, v) for v in range(10))
    rule = presolve(subproblem_on("stable", graph), only("reductions"), NEVER)
    assert [(key, entry[0]) for key in rule for entry in rule[key]] == [("drop", 10)]


@pytest.mark.parametrize("key", RULES)
def test_a_dense_problem_is_left_alone(key):
    kind, step = RULES[key]
    subproblem = subproblem_on(kind, nx.gnp_random_graph(60, 0.6, 0))
    assert presolve(subproblem, only(step, least_density_for_bitsets=0.01), NEVER) is None


def test_a_dense_graph_loses_its_vertices_of_low_degree():
    graph = nx.gnp_random_graph(90, 0.6, 0)
    nx.add_path(graph, [0, 90, 91, 92, 1])
    parent = subproblem_on("stable", graph)
    rule = presolve(parent, only("reductions", least_density_for_bitsets=0.01), NEVER)
    assert child_of(parent, rule).subproblem.n < 90


@pytest.mark.parametrize("key", RULES)
def test_no_step_starts_after_the_deadline(key, clock):
    kind, step = RULES[key]
    subproblem = subproblem_on(kind, nx.path_graph(100))
    assert key in presolve(subproblem, only(step), Deadline.after(1))
    assert presolve(subproblem, only(step), Deadline.after(0)) is None


@pytest.mark.parametrize("kind", ["stable", "maxcut"])
def test_the_moves_end_with_the_time(kind, clock):
    subproblem = subproblem_on(kind, nx.path_graph(100))
    clock.tick = 1
    [moves] = presolve(subproblem, only("reductions"), Deadline.after(10)).values()
    assert 0 < len(moves) < 10


@pytest.mark.parametrize("base", [0, 10**40])
@pytest.mark.parametrize("heaviest", [1, 2, 10**6])
def test_a_crown_solves_a_bipartite_graph(base, heaviest):
    r = random.Random(0)
    grid = subproblem_on("stable", nx.grid_2d_graph(20, 30), lambda: base + r.randint(1, heaviest))
    assert after_one_rule(grid, "crown").n == 0


def test_a_crown_leaves_only_vertices_that_no_optimum_of_the_lp_decides():
    def lp_value(subproblem, fixed=None):
        rows = np.eye(subproblem.n)[subproblem.edges].sum(axis=1)
        bounds = [(v == fixed, 1) for v in range(subproblem.n)]
        return -linprog(-subproblem.weights.astype(float), rows, [1] * len(rows), bounds=bounds).fun

    r = random.Random(0)
    orders = set()
    for seed in range(30):
        rest = subproblem_on("stable", nx.gnm_random_graph(12, 17, seed), partial(r.randint, 1, 2))
        if rule := presolve(rest, only("crown"), NEVER):
            rest = child_of(rest, rule).subproblem
        orders.add(rest.n)
        assert all(lp_value(rest, v) < rest.weights.sum() / 2 - 0.25 for v in range(rest.n))
    assert len(orders) > 3


def test_the_blocks_are_the_biconnected_components():
    for seed, edges in zip(range(40), count(15)):
        graph = nx.gnm_random_graph(30, edges, seed)
        rule = presolve(subproblem_on("maxcut", graph), only("blocks"), NEVER)
        expected = [*map(sorted, nx.biconnected_components(graph))]
        expected += [[v] for v in nx.isolates(graph)]
        if any(True for _ in nx.articulation_points(graph)):
            assert sorted(rule["biconnected"]) == sorted(expected)
        else:
            assert rule is None


def test_the_flow_along_a_long_path_takes_few_waves():
    """With nearly equal weights, an excess has to pass many small deficits."""
    n = 5000
    adjacency = Adjacency.of(n, np.column_stack([np.arange(n - 1), np.arange(1, n)]))
    weights = np.random.default_rng(0).integers(10**6, 10**6 + 100, n).tolist()
    flow = Pseudoflow(adjacency.starts, adjacency.heads, adjacency.opposite_arcs(), weights)
    assert any(flow.advance() for _ in range(50))


def test_the_flow_ends_with_the_time(clock):
    subproblem = subproblem_on("stable", nx.path_graph(100))
    clock.tick = 1
    assert presolve(subproblem, only("crown"), Deadline.after(1.5)) is None
