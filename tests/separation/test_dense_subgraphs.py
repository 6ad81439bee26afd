import networkx as nx
import numpy as np
import pytest

import stab2
from stab2.graphs.convert import as_graph
from stab2.graphs.generators import generate
from stab2.polytope.vertices import list_stable_sets
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts
from stab2.separation.dense_subgraphs import DenseSubgraphs
from stab2.separation.interface import SeparationRequest


def planted(block, copies):
    """Return copies of a graph with a few edges between them, and its vertices shuffled."""
    graph = nx.disjoint_union_all([block] * copies)
    noise = nx.gnp_random_graph(len(graph), 0.02, seed=1).edges
    graph.add_edges_from((u, v) for u, v in noise if u // len(block) != v // len(block))
    order = np.random.default_rng(0).permutation(len(graph)).tolist()
    return nx.to_numpy_array(graph, nodelist=order, dtype=int)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("block", "alpha"),
    [(generate("paley:29").to_networkx(), 4), (nx.complement(nx.mycielski_graph(5)), 2)],
    ids=["paley", "mycielski"],
)
def test_planted_subgraphs_are_found_and_close_the_gap(block, alpha):
    graph = planted(block, 3)
    result = stab2.bound(graph, dense_subgraphs=True)
    verdict = stab2.check_certificate(result, graph)
    assert result.upper_bound < 3 * alpha + 1e-3 < stab2.bound(graph, 3).upper_bound - 0.5
    assert 15 <= verdict.order <= 40
    assert (result.hierarchy, result.level_solved) == (None, False)
    assert stab2.bound(graph, subsets=result.subsets(), stop_at_alpha=True).alpha == 3 * alpha


@pytest.mark.parametrize(("name", "alpha"), [("N125-p98-s3m25x5", 20), ("N230-p98-myc23x10", 20)])
def test_the_evil_graphs(instances, name, alpha):
    graph = nx.complement(stab2.read_graph(instances / "graphs" / f"evil-{name}.clq.gz"))
    result = stab2.bound(graph, dense_subgraphs=True, stop_at_alpha=True)
    assert result.alpha == alpha <= stab2.check_certificate(result, graph).upper_bound < alpha + 1


@pytest.mark.slow
def test_cuts_are_valid_and_violated_and_some_reach_beyond_the_diagonal():
    graph = generate("gnp:45,0.6,2")
    sets = list_stable_sets(graph.adjacency, 10**5).astype(float)
    X = stab2.bound(graph, 0).X
    search = DenseSubgraphs(graph.adjacency, 1e10, np.random.default_rng(0))
    # The second matrix has a diagonal that passes.
    wrong = sets.T @ sets / len(sets) + 0.05 * ~(graph.adjacency | np.eye(45, dtype=bool))
    first, second = (search.find(M, SeparationRequest(100, 1e-6), Clock()).cuts for M in (X, wrong))
    assert first.violations(X).min() > 0
    assert (first.i == first.j).all()
    assert second.violations(wrong).min() > 0
    assert (second.i != second.j).any()
    cuts = Cuts.join([first, second])
    assert max(cuts.violations(np.outer(s, s)).max() for s in sets) <= 0
    assert not len(
        search.find(sets.T @ sets / len(sets), SeparationRequest(100, 1e-6), Clock()).cuts
    )
    assert not len(search.find(X, SeparationRequest(100, 1e-6), Clock(1e-9)).cuts)


def test_a_graph_without_dense_subgraphs_keeps_its_bound_and_claims_no_more():
    # Its matchings have no small obstacle, and the whole graph has too many vertices.
    graph = as_graph(nx.line_graph(nx.complete_graph(11)))
    result = stab2.bound(graph, dense_subgraphs=True)
    assert result.upper_bound == pytest.approx(5.5, abs=1e-4)
    assert (result.status, result.gap) == ("stalled", pytest.approx(0.5, abs=1e-3))


def test_a_small_graph_is_one_subgraph():
    assert stab2.bound(nx.cycle_graph(7), dense_subgraphs=True).upper_bound < 3.0001
