from itertools import combinations, count

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import stab2
from stab2.graphs.convert import as_graph
from stab2.models.rows import _first_occurrences, exact_subgraph_rows, subgraph_system
from stab2.polytope.vertices import stable_set_matrices, stable_sets
from stab2.runtime import memory


def as_set(A, b):
    dense = A.toarray() if sparse.issparse(A) else np.asarray(A)
    return {(*row, side) for row, side in zip(dense.tolist(), b, strict=True)}


@pytest.mark.parametrize("k", range(1, 7))
def test_one_whole_subset_gives_the_table(k):
    A, b = exact_subgraph_rows(k, [range(k)])
    table = stab2.facet_table(k)
    assert np.array_equal(A.toarray(), table.A)
    assert np.array_equal(b, table.b)


def test_shared_rows_appear_once_and_none_is_lost():
    subsets = [(4, 0, 2), (0, 2, 4), (2, 4), (1, 2, 3, 4), (5,), (), (0, 1, 2, 3, 5)]
    expected = set()
    for subset in filter(None, subsets):
        table = stab2.facet_table(len(subset))
        for a, b in zip(table.A, table.b, strict=True):
            local, whole = np.zeros((len(subset),) * 2), np.zeros((6, 6))
            local[np.triu_indices(len(subset))] = a
            whole[np.ix_(sorted(subset), sorted(subset))] = local
            expected.add((*whole[np.triu_indices(6)], b))
    A, b = exact_subgraph_rows(6, subsets)
    assert as_set(A, b) == expected
    assert len(b) == len(expected)


def test_a_whole_level_has_each_pair_and_triple_once():
    assert len(exact_subgraph_rows(10, combinations(range(10), 3))[1]) == 4 * 45 + 4 * 120


def test_rows_with_equal_fingerprints_are_compared_in_full():
    first, second = np.random.default_rng(0).integers(2**52, size=2)
    A = sparse.csr_array(np.array([[1.0, 0], [0, 1], [1, 0]]))
    b = np.array([second, first, second], dtype=float)
    assert _first_occurrences(A, b).tolist() == [True, True, False]


SMALL_GRAPHS = [g for g in nx.graph_atlas_g()[1:53] if g.number_of_edges()]


@pytest.mark.parametrize("scaled", [False, True])
def test_lemma_3_leaves_exactly_the_facets_of_the_subgraph(scaled):
    for graph in [*SMALL_GRAPHS, nx.cycle_graph(6), nx.path_graph(6)]:
        n = len(graph)
        A, b = exact_subgraph_rows(n, [range(n)], graph, scaled=scaled, zero_edges=False)
        polytope = stab2.graph_polytope(graph, scaled=scaled)
        assert len(b) == len(polytope.b)
        assert as_set(A, b) == as_set(polytope.A, polytope.b)


def test_rows_admit_the_stable_sets_and_no_other_set():
    graph = nx.gnp_random_graph(7, 0.4, seed=1)
    A, b = exact_subgraph_rows(7, combinations(range(7), 3), graph)
    every_set = stable_sets(as_graph(nx.empty_graph(7)))
    admitted = every_set[(b[:, None] >= A @ stable_set_matrices(every_set).T).all(axis=0)]
    assert np.array_equal(admitted, stable_sets(as_graph(graph)))


def test_subsets_name_vertices_by_label():
    named = nx.Graph([("c", "a"), ("a", "b"), ("b", "d")])
    by_label = exact_subgraph_rows(4, [{"a", "b", "c"}], named)
    by_position = exact_subgraph_rows(4, np.array([[0, 1, 2]]), nx.path_graph(4))
    assert as_set(*by_label) == as_set(*by_position)


@pytest.mark.parametrize(
    ("subsets", "message"),
    [
        ([(0, 1, 1)], "repeated"),
        ([(0, 4)], "out of range"),
        ([(-1, 0)], "out of range"),
        ([(0, 1.5)], "out of range"),
        ([[[0, 1]]], "out of range"),
        ([0, 1, 2], "a subset must be"),
        (np.arange(3), "a subset must be"),
        (["01"], "a subset must be"),
        (3, "subsets must be"),
        (None, "subsets must be"),
    ],
)
def test_bad_subsets(subsets, message):
    with pytest.raises(stab2.InputError, match=message):
        exact_subgraph_rows(4, subsets)


def test_facets_end_at_order_6():
    with pytest.raises(stab2.TooLargeError, match="hull"):
        exact_subgraph_rows(7, [range(7)])


@pytest.mark.parametrize("representation", ["auto", "facets", "hull"])
def test_an_endless_supply_of_subsets_is_refused(representation, monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 10**8)
    endless = ((i % 50, 50 + i % 49, 100 + i % 47, 150 + i % 43) for i in count())
    with pytest.raises(stab2.TooLargeError, match=r"subsets.*GB.*stab2\.bound"):
        subgraph_system(as_graph(nx.empty_graph(200)), endless, representation=representation)


@pytest.mark.parametrize(
    ("n", "level", "size"), [(200, 6, "82,408,626,300 subsets"), (100, 40, "stable sets")]
)
def test_a_huge_level_is_refused_with_its_size(n, level, size):
    with pytest.raises(stab2.TooLargeError, match=size):
        subgraph_system(as_graph(nx.cycle_graph(n)), level=level)


def test_auto_takes_the_smaller_description():
    def weights(graph):
        return subgraph_system(as_graph(graph), level=len(graph)).weights

    assert weights(nx.empty_graph(3)) == weights(nx.cycle_graph(5)) == 0
    assert weights(nx.empty_graph(5)) == 31
    assert weights(nx.empty_graph(8)) == 255
