"""The step "cliques", the complement that is never built, and how its files name the problem."""

import json
import pickle
import random
from itertools import combinations
from math import comb

import networkx as nx
import pytest

import stab2
from stab2.graphs.convert import as_graph
from stab2.graphs.graph import Graph, LazyComplement
from stab2.graphs.problem import stable_sets
from stab2.presolve.cliques import peeling_order
from stab2.presolve.steps import PRESOLVE_STEPS
from stab2.presolve.subproblem import Optimum, Subproblem
from stab2.proofs.certificate import identity
from stab2.proofs.leaves import as_line
from stab2.runtime.deadline import NEVER
from stab2.search.settings import SearchSettings
from tests.search.searches import BLIND, WEIGHTS, brute_force, proved, search
from tests.settings import changed


def forced(settings=BLIND, **limits):
    """Return settings with which the step is the only one, and is tried on every graph."""
    limits = {"least_order": 0, "most_density": 1} | limits
    return changed(
        settings,
        node__presolve__skipped_steps=frozenset(PRESOLVE_STEPS) - {"cliques"},
        **{f"node__presolve__cliques__{name}": value for name, value in limits.items()},
    )


def cliques_of(graph, weights=None):
    """Return the problem that --complement gives."""
    return stable_sets(as_graph(graph, weights).complement())


def small_problem(seed):
    r = random.Random(seed)
    graph = nx.gnp_random_graph(r.randint(1, 12), r.uniform(0.1, 0.9), seed)
    weight = WEIGHTS[seed % len(WEIGHTS)]
    plain = as_graph(graph, {v: weight(r) for v in graph})
    return stable_sets(r.choice([LazyComplement, Graph.complement])(plain))


def with_cores(n, cores, seed=1):
    """Return a sparse graph with a hub, in which each core (order, density) is planted."""
    graph = nx.gnm_random_graph(n, 2 * n, seed)
    graph.add_edges_from((n - 1, v) for v in range(0, n - 1, 2))
    first = 0
    for order, density in cores:
        core = nx.gnp_random_graph(order, density, seed + first)
        graph.add_edges_from((first + u, first + v) for u, v in core.edges)
        first += order
    return graph


def clique_number(graph):
    return max(map(len, nx.find_cliques(graph)))


def lines_of(result):
    return list(map(json.loads, result.certificate.lines()))


@pytest.mark.parametrize("limits", [{}, {"steps_per_vertex": 25}, {"most_steps": 40}])
def test_against_brute_force_and_through_checkpoints(limits, tmp_path):
    keys = set()
    for seed in range(90):
        problem = small_problem(seed)
        path = tmp_path / str(seed)
        result = proved(problem, forced(**limits), checkpoint=path)
        assert result.exact_optimum == brute_force(problem)
        saved = path.read_bytes()
        resumed = proved(problem, forced(**limits), checkpoint=path)
        assert lines_of(resumed) == lines_of(result)
        assert path.read_bytes() == saved
        keys |= {next(iter(record)) for record in lines_of(result)[1:]}
    assert ("cliques" if limits else "peeling") in keys


@pytest.mark.parametrize("weight", WEIGHTS[:4])
def test_weighted_cliques_agree_with_networkx(weight):
    graph = with_cores(300, [(45, 0.7)])
    r = random.Random(1)
    weights = {v: weight(r) for v in graph}
    nx.set_node_attributes(graph, {v: max(w, 0) for v, w in weights.items()}, "w")
    result = proved(cliques_of(graph, weights))
    assert result.optimum == nx.max_weight_clique(graph, "w")[1]
    assert result.certificate.leaves == 1


def test_no_vertex_has_many_later_neighbours():
    graph = with_cores(2000, [(30, 0.5)])
    place = {v: i for i, v in enumerate(peeling_order(2000, as_graph(graph).edges).tolist())}
    most = max(sum(place[u] > place[v] for u in graph[v]) for v in graph)
    assert most <= 8 / 3 * max(nx.core_number(graph).values())


def test_the_limit_on_the_order_concerns_only_the_cores(tmp_path):
    graph = with_cores(21_000, [(30, 0.8), (30, 0.8)])
    graph.add_edge(0, 30)  # The two cores are found apart, though they are connected.
    problem = cliques_of(graph)
    settings = changed(
        SearchSettings(),
        node__presolve__cliques__steps_per_vertex=150,
        node__presolve__cliques__steps_near_core=150,
        node__presolve__cliques__least_overlap=0.3,
    )
    result = proved(problem, settings, checkpoint=tmp_path / "log")
    assert result.optimum == clique_number(graph.subgraph([*range(60), 20_999]))
    cores = lines_of(result)[1]["cores"]
    assert len(cores) >= 2 and max(map(len, cores)) < 40
    assert search(problem, settings, checkpoint=tmp_path / "log").optimum == result.optimum
    with pytest.raises(stab2.TooLargeError, match="limit of 20000"):
        _ = problem.graph.edges


def test_a_large_clique_needs_no_deep_search():
    result = proved(cliques_of(with_cores(1000, [(250, 1)])))
    assert (result.optimum, result.certificate.leaves) == (250, 1)


def test_the_checker_takes_no_more_steps_than_the_search_was_allowed():
    graph = with_cores(400, [(60, 0.8)])
    problem = cliques_of(graph)
    # With the least limit that lets the searches end, the check has no room to differ from them.
    too_few, enough = 0, 2**20
    while enough - too_few > 100:
        middle = (too_few + enough) // 2
        step = forced(most_steps=middle).node.presolve
        found = PRESOLVE_STEPS["cliques"].find(Subproblem.of(problem), step, NEVER)
        if isinstance(found, Optimum):
            enough = middle
        else:
            too_few = middle
    result = search(problem, forced(most_steps=enough))
    steps_to_read = len(graph) + graph.size()
    assert stab2.check_certificate(result, problem, max_work=enough + steps_to_read).optimum
    with pytest.raises(stab2.TooLargeError, match="max-work"):
        stab2.check_certificate(result, problem, max_work=enough // 10)


@pytest.mark.parametrize("limit", [0.01, 0.5, 3])
def test_the_time_limit_leaves_a_proved_bound_from_which_the_search_resumes(clock, limit, tmp_path):
    graph = with_cores(500, [(60, 0.8)])
    problem = cliques_of(graph)
    clock.tick = 0.01
    start = clock.seconds
    result = proved(problem, time_limit=limit, checkpoint=tmp_path / "log")
    assert clock.seconds - start < limit + 1.5
    assert result.status == "time_limit"
    assert 2 < result.lower_bound <= clique_number(graph) <= result.upper_bound <= 60
    assert "edges" not in vars(problem.graph)
    clock.tick = 0
    assert proved(problem, checkpoint=tmp_path / "log").optimum == clique_number(graph)


def test_a_lazy_complement_is_the_complement():
    graph = nx.gnm_random_graph(60, 100, seed=1)
    lazy = pickle.loads(pickle.dumps(as_graph(graph, range(60)).complement()))
    assert isinstance(lazy, LazyComplement)
    assert (lazy.n, lazy.m, lazy.weights) == (60, comb(60, 2) - 100, tuple(range(60)))
    expected = [[i, j] for i, j in combinations(range(60), 2) if not graph.has_edge(i, j)]
    assert lazy.edges.tolist() == expected
    assert lazy.complement().edges.tolist() == as_graph(graph).edges.tolist()


def test_a_proof_holds_for_both_forms_of_the_complement_and_for_no_other_graph():
    graph = with_cores(80, [(6, 1)])
    result = proved(cliques_of(graph))
    explicit = nx.complement(graph)
    assert lines_of(proved(explicit)) == lines_of(result)
    assert stab2.check_certificate(result, explicit).optimum == clique_number(graph)
    with pytest.raises(stab2.VerificationError, match="is the complement meant"):
        stab2.check_certificate(result, graph)
    with pytest.raises(stab2.VerificationError, match="is the complement meant"):
        stab2.check_certificate(proved(graph), cliques_of(graph))
    with pytest.raises(stab2.VerificationError, match="other weights"):
        stab2.check_certificate(result, cliques_of(graph, [2] * 80))
    with pytest.raises(stab2.VerificationError, match="other edges"):
        stab2.check_certificate(result, cliques_of(nx.double_edge_swap(graph, seed=1)))


def test_a_dense_instance_keeps_its_proof_of_version_1():
    settings = changed(
        SearchSettings(),
        node__presolve__skipped_steps=frozenset(PRESOLVE_STEPS) - {"cliques", "components"},
    )
    problem = cliques_of(nx.paley_graph(61).to_undirected())
    header = lines_of(proved(problem, settings))[0]
    assert (header["version"], header["graph"]) == (1, identity(problem)["graph"])


def test_files_that_name_the_complement_by_its_edges_still_work(tmp_path):
    graph = with_cores(60, [(6, 1)])
    problem = cliques_of(graph)
    header = as_line({"format": "stab2-search", "version": 1, **identity(problem)}) + b"\n"
    path = tmp_path / "log"
    path.write_bytes(header)
    old_steps = changed(BLIND, node__presolve__skipped_steps=frozenset(PRESOLVE_STEPS))
    first, *records = lines_of(proved(problem, old_steps, checkpoint=path))
    saved = path.read_bytes()
    assert saved.startswith(header)
    assert proved(cliques_of(graph), checkpoint=path).optimum == clique_number(graph)
    assert path.read_bytes() == saved

    old_proof = first | {"version": 1, **identity(problem), "tree": records}
    assert stab2.check_certificate(old_proof, cliques_of(graph)).optimum == clique_number(graph)
    with pytest.raises(stab2.FormatError, match="another problem"):
        stab2.solve(cliques_of(nx.path_graph(21_000)), checkpoint=path, jobs=1)


def test_the_commands_solve_and_check_beyond_the_limit_on_complements(cli, tmp_path):
    proof = tmp_path / "proof.jsonl"
    given = ["cycle:30000", "--complement"]
    record = json.loads(cli("solve", *given, "--certificate", proof, "--json", "-j", 1).stdout)
    assert (record["optimum"], record["m"]) == (2, comb(30_000, 2) - 30_000)
    assert cli("check", proof, *given).stdout.startswith("valid: alpha = 2 (")
    assert cli("check", proof, "cycle:30000").returncode == 1
    refused = cli("solve", *given, "--problem", "maxcut")
    assert refused.returncode == 2 and "limit of 20000" in refused.stderr
