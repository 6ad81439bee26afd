"""Slips that several public functions must treat alike."""

import networkx as nx
import pytest

import stab2

PENTAGON = nx.cycle_graph(5)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        ("facet_table", (3,)),
        ("graph_polytope", (PENTAGON,)),
        ("bound", (PENTAGON,)),
        ("subgraph_protocol", (PENTAGON, 3)),
    ],
)
def test_progress_must_be_a_function(function, arguments):
    with pytest.raises(stab2.InputError, match="progress"):
        getattr(stab2, function)(*arguments, progress=True)


def test_an_integer_is_no_position_where_it_could_mean_a_label():
    graph = nx.parse_edgelist(["1 2", "2 3", "3 4"])
    with pytest.raises(stab2.InputError, match="strings such as '1'"):
        stab2.exact_subgraph_rows(4, [(1, 2, 3)], graph)
    with pytest.raises(stab2.InputError, match="strings such as '1'"):
        stab2.bound(graph, subsets=[(1, 2, 3)])
    by_label, _ = stab2.exact_subgraph_rows(4, [("1", "2", "3")], graph)
    for labels in ("abcd", "0123"):
        by_position, _ = stab2.exact_subgraph_rows(4, [(0, 1, 2)], nx.path_graph(labels))
        assert (by_position != by_label).nnz == 0
