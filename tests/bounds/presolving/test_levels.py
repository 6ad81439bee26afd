"""The steps that `bound` takes at a level keep the value of that level."""

from itertools import combinations

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stab2
from stab2.proofs.certificate import to_document
from tests.bounds.test_bound import HOG, checked

seeds = st.integers(0, 10**6)


def with_a_crown(core, seed):
    """Return a graph in which a complete bipartite one hangs at the core, and its weights.

    No vertex of it is simplicial, so only a crown removes it.
    """
    random = np.random.default_rng(seed)
    n = len(core)
    graph = nx.disjoint_union(core, nx.complete_bipartite_graph(2, 2))
    graph.add_edges_from((head, int(random.integers(n))) for head in (n, n + 1))
    return graph, [*random.integers(2, 4, n).tolist(), 3, 2, 1 + int(random.integers(3)), 4]


def glued_blocks(seed, shapes):
    """Return a graph with weights of both signs, in which each shape meets those before it once."""
    random = np.random.default_rng(seed)
    graph = nx.empty_graph(1)
    for shape in shapes:
        names = [int(random.integers(len(graph))), *range(len(graph), len(graph) + len(shape) - 1)]
        for i, j in shape.edges:
            graph.add_edge(names[i], names[j], weight=int(random.choice([-1, 2, 2, 3])))
    order = random.permutation(len(graph)).tolist()
    shuffled = nx.empty_graph(len(graph))
    shuffled.add_edges_from((order[u], order[v], data) for u, v, data in graph.edges(data=True))
    return shuffled


def whole_level_of_max_cut(graph, subsets):
    X = cp.Variable((len(graph), len(graph)), PSD=True)
    constraints = [cp.diag(X) == 1]
    for subset in map(list, subsets):
        signs = 1 - 2 * (np.arange(2 ** len(subset))[:, None] >> np.arange(len(subset)) & 1)
        shares = cp.Variable(len(signs), nonneg=True)
        constraints.append(X[np.ix_(subset, subset)] == signs.T @ cp.diag(shares) @ signs)
    weight = cp.sum(cp.multiply(nx.to_numpy_array(graph), 1 - X)) / 4
    return cp.Problem(cp.Maximize(weight), constraints).solve(solver="CLARABEL")


@settings(max_examples=12)
@given(st.sampled_from([nx.cycle_graph(5), HOG]), st.sampled_from([0, 2, 3]), seeds)
def test_a_crown_keeps_the_level(core, level, seed):
    graph, weights = with_a_crown(core, seed)
    result = checked(graph, level, weight=weights)
    in_a_matrix = {row - 1 for b in result.certificate.blocks if len(b.rows) > 3 for row in b.rows}
    assert in_a_matrix.isdisjoint(range(len(core), len(graph)))
    value = stab2.hierarchy_model(graph, level, weight=weights).solve()
    assert result.level_solved and result.upper_bound == pytest.approx(value, abs=2e-4)
    assert result.X.diagonal() @ weights == pytest.approx(value, abs=1e-2)


def test_a_flow_on_more_edges_than_vertices_is_stored_in_blocks():
    graph = nx.complete_bipartite_graph(12, 12)
    for seed in range(5):
        weights = np.random.default_rng(seed).integers(50, 100, 24).tolist()
        result = checked(graph, 0, weight=weights)
        assert result.alpha == max(sum(weights[:12]), sum(weights[12:]))


@settings(max_examples=12)
@given(st.sampled_from([0, 3, 4]), seeds)
def test_blocks_keep_the_level_of_a_max_cut(level, seed):
    shapes = [nx.complete_graph(5), nx.path_graph(2), nx.cycle_graph(3), nx.path_graph(2)]
    graph = glued_blocks(seed, shapes)
    problem = stab2.MaxCut(graph)
    result = stab2.bound(problem, level)
    verdict = stab2.check_certificate(to_document(result.certificate), problem)
    assert verdict.order <= level and verdict.upper_bound == result.certificate.bound
    assert max(len(block.rows) for block in result.certificate.blocks) <= 5

    value = whole_level_of_max_cut(graph, combinations(range(len(graph)), level) if level else ())
    assert result.level_solved and result.upper_bound == pytest.approx(value, abs=2e-4)
    assert nx.cut_size(graph, result.solution, weight="weight") == result.lower_bound
    assert (nx.to_numpy_array(graph) * (1 - result.X)).sum() / 4 == pytest.approx(value, abs=1e-2)
    assert np.linalg.eigvalsh(result.X)[0] > -1e-3


@settings(max_examples=12)
@given(seeds)
def test_listed_subsets_may_span_blocks(seed):
    graph = glued_blocks(seed, [nx.cycle_graph(3)] * 3 + [nx.path_graph(2)] * 2)
    graph.add_node(len(graph))
    random = np.random.default_rng(seed)
    subsets = [random.choice(len(graph), size, replace=False).tolist() for size in (2, 4, 6)]
    result = stab2.bound(stab2.MaxCut(graph), subsets=subsets)
    stab2.check_certificate(result, stab2.MaxCut(graph))
    assert result.upper_bound == pytest.approx(whole_level_of_max_cut(graph, subsets), abs=2e-4)
    assert nx.cut_size(graph, result.solution, weight="weight") == result.lower_bound


def test_a_symmetry_of_a_block_fixes_its_cut_vertices():
    block = nx.circulant_graph(13, [1, 5])
    graph = nx.disjoint_union(block, block)
    nx.add_path(graph, [0, 26, 16])
    result = stab2.bound(stab2.MaxCut(graph))
    stab2.check_certificate(result, stab2.MaxCut(graph))
    assert result.certificate.automorphisms
    alone = stab2.bound(stab2.MaxCut(block)).upper_bound
    assert result.upper_bound == pytest.approx(2 * alone + 2, abs=3e-4)
    again = stab2.bound(stab2.MaxCut(graph), subsets=result.subsets())
    assert again.upper_bound <= result.upper_bound + 1e-4


def test_a_large_tree_needs_no_matrix():
    tree = nx.random_labeled_tree(21_000, seed=1)
    cut = stab2.bound(stab2.MaxCut(tree))
    assert (cut.optimum, cut.level_solved, cut.certificate.blocks) == (20_999, True, ())
    assert stab2.check_certificate(cut, stab2.MaxCut(tree)).upper_bound == 20_999
    with pytest.raises(stab2.TooLargeError, match="limit of 20000"):
        _ = cut.X


def test_a_large_star_with_a_heavy_centre_needs_no_matrix():
    star = nx.star_graph(21_000)
    weights = [20_000] + [1] * 21_000
    result = stab2.bound(star, weight=weights)
    assert (result.alpha, result.level_solved) == (21_000, True)
    assert stab2.check_certificate(result, star, weights).order == 0


def test_only_what_presolve_leaves_is_refused():
    graph = nx.disjoint_union(nx.cycle_graph(20_001), nx.path_graph(1000))
    with pytest.raises(stab2.TooLargeError, match=r"after presolve, .* 20001 .* of 20000.* --best"):
        stab2.bound(graph)


def test_a_sweep_takes_a_large_sparse_graph(cli):
    run = cli("sweep", "cycle:20002", "-j", 1)
    assert run.returncode == 0 and "10001" in run.stdout
