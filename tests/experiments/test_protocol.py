import networkx as nx
import pytest

import stab2
from stab2.experiments.protocol import subgraph_protocol
from stab2.models.theta import hierarchy_model

HOG = nx.from_graph6_bytes(b"HCpdQj{")


@pytest.mark.parametrize(
    ("hierarchy", "order", "published"),
    [("esh", 3, 3.0605), ("cesh", 3, 3.1765), ("esh", 4, 3), ("cesh", 6, 3)],
)
def test_the_papers_values_and_an_independent_solve(hierarchy, order, published):
    run = subgraph_protocol(HOG, order, hierarchy)
    assert getattr(run, hierarchy).upper_bound == pytest.approx(published, abs=1e-4)
    assert run.history[0] == pytest.approx(3.3380, abs=1e-4)
    assert {len(set(subset)) for subset in run.subsets} == {order}
    assert len(set(run.subsets)) == len(run.subsets)
    for name in ("esh", "cesh"):
        value = hierarchy_model(HOG, None, run.subsets, name, "hull").solve()
        assert getattr(run, name).upper_bound == pytest.approx(value, abs=1e-4)


def test_the_limits_hold_and_labels_are_kept():
    graph = nx.relabel_nodes(HOG, dict(enumerate("abcdefghi")))
    run = subgraph_protocol(graph, 3, rounds=2, per_round=3)
    assert (len(run.subsets), len(run.history)) == (6, 2)
    assert {v for subset in run.subsets for v in subset} <= set(graph)
    assert run.subsets == subgraph_protocol(graph, 3, rounds=2, per_round=3).subsets


@pytest.mark.parametrize("order", [0, 2])
def test_nothing_violated_gives_theta(order):
    run = subgraph_protocol(nx.cycle_graph(5), order)
    assert run.subsets == []
    assert run.cesh.upper_bound == pytest.approx(5**0.5, abs=1e-4)


@pytest.mark.parametrize(
    "options", [{"order": -1}, {"hierarchy": "sesh"}, {"rounds": 0}, {"per_round": 0}]
)
def test_bad_options(options):
    with pytest.raises(stab2.InputError, match=next(iter(options))):
        subgraph_protocol(HOG, **{"order": 3, **options})
