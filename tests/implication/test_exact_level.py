"""`exact_level` agrees with the numerical sweep, and its check has teeth."""

import json
from dataclasses import replace
from pathlib import Path

import networkx as nx
import pytest

import stab2
from stab2 import exact_level
from stab2.errors import InputError, TooLargeError, VerificationError
from stab2.graphs.convert import as_graph
from stab2.implication.exact_level import find_exact_level
from stab2.implication.settings import ImplicationSettings
from stab2.runtime.clock import Clock

SWEEP = json.loads(
    (Path(__file__).parents[2] / "docs" / "notebooks" / "level_gap.json").read_text("utf-8")
)
ABOVE_ALPHA = SWEEP["graph6_alpha_esh_cesh"]
HOG_34272 = nx.from_graph6_bytes(b"HCpdQj{")


def checked_level(graph, hierarchy="esh"):
    answer = exact_level(graph, hierarchy)
    answer.check()
    return answer.level


@pytest.mark.parametrize(
    "rows", [ABOVE_ALPHA[::50], pytest.param(ABOVE_ALPHA[3::6], marks=pytest.mark.slow)]
)
def test_the_levels_are_those_of_the_numerical_sweep(rows):
    for name, _, esh, cesh in rows:
        graph = nx.from_graph6_bytes(name.encode())
        assert (checked_level(graph), checked_level(graph, "cesh")) == (len(esh), len(cesh))


@pytest.mark.parametrize("hierarchy", ["esh", "sesh"])
def test_all_graphs_on_up_to_five_vertices(hierarchy):
    for graph in nx.graph_atlas_g()[1:53]:
        # All of them but the pentagon are perfect.
        is_pentagon = nx.is_isomorphic(graph, nx.cycle_graph(5))
        answer = exact_level(graph, hierarchy)
        assert answer.level == (3 if is_pentagon else 0)
        assert answer.alpha == max(map(len, nx.find_cliques(nx.complement(graph))))


def test_a_graph_of_the_paper(instances):
    assert checked_level(stab2.read_graph(instances / "graphs" / "HoG_15599.g6")) == 4


def test_a_level_beyond_the_tables():
    graph = nx.complete_graph(6)
    graph.remove_edges_from([(0, 1), (2, 3)])
    nx.add_path(graph, [0, 6, 7, 1])
    nx.add_path(graph, [2, 8, 9, 3])
    assert (checked_level(graph), checked_level(graph, "cesh")) == (6, 8)


def test_the_answer_has_both_proofs_and_the_labels():
    answer = exact_level(nx.cycle_graph("abcde"), nodelist="acebd")
    assert (answer.level, answer.at_least, answer.at_most, answer.alpha) == (3, 3, 3, 2)
    assert (answer.lower.level, answer.lower.holds) == (2, False)
    assert (answer.upper.level, answer.upper.holds) == (3, True)
    assert answer.nodes == tuple("acebd") and set(answer.stable_set) < set("abcde")
    assert r"z^{E}_{2}(G) > z^{E}_{3}(G) = \alpha(G) = 2" in answer._repr_latex_()
    answer.check()


def test_a_changed_answer_is_rejected():
    answer = exact_level(HOG_34272)
    edge = next(iter(HOG_34272.edges))
    third = min(set(HOG_34272) - set(edge))
    for change, message in [
        ({"level": 3}, "not those of level 3"),
        ({"lower": None}, "not those of level 4"),
        ({"upper": None}, "not those of level 4"),
        ({"lower": replace(answer.lower, point=None)}, "no point"),
        ({"upper": replace(answer.upper, dual=None)}, "no dual"),
        ({"level": None, "lower": replace(answer.lower, level=4)}, "no convex combination"),
        ({"level": None, "upper": replace(answer.upper, level=3)}, "more vertices"),
        ({"alpha": 4}, "has not 4 vertices"),
        ({"alpha": 2, "stable_set": answer.stable_set[:2]}, "do not add up"),
        ({"stable_set": (*edge, third)}, "has an edge"),
        ({"hierarchy": "cesh"}, "order 9"),
    ]:
        with pytest.raises(VerificationError, match=message):
            replace(answer, **change).check()


def test_an_undecided_answer_has_a_proved_range():
    few_subsets = ImplicationSettings(max_subsets=50)
    answer = find_exact_level(as_graph(HOG_34272), "esh", Clock(), few_subsets)
    assert (answer.level, answer.at_least, answer.at_most, answer.alpha) == (None, 3, 9, 3)
    assert "from 3 to 9" in repr(answer) and "at level 3 the 84 subsets" in answer.reason
    answer.check()
    with pytest.raises(VerificationError, match="not proved to be 2"):
        replace(answer, alpha=2, stable_set=answer.stable_set[:2]).check()


@pytest.mark.slow
def test_a_graph_without_a_rational_dual_is_undecided():
    pentagon = nx.cycle_graph(5)
    answer = exact_level(nx.strong_product(pentagon, pentagon))
    assert (answer.level, answer.at_least, answer.alpha) == (None, 0, 5)
    assert "no rational proof" in answer.reason
    answer.check()


@pytest.mark.parametrize("seconds", [1, 30, 50])
def test_the_time_limit_leaves_the_level_open(clock, seconds):
    clock.tick = 1
    answer = exact_level(nx.dodecahedral_graph(), "cesh", time_limit=seconds)
    assert answer.level is None and answer.at_least <= 3 <= answer.at_most
    assert answer.alpha == 8 and "time limit" in answer.reason


def test_the_time_limit_may_end_before_the_stability_number_is_known(clock):
    clock.tick = 1
    answer = exact_level(nx.gnp_random_graph(60, 0.3, seed=1), time_limit=1)
    assert answer.level is answer.alpha is None and "stability number" in answer.reason


def test_bad_input_is_named():
    with pytest.raises(InputError, match="one of"):
        exact_level(HOG_34272, 3)
    with pytest.raises(InputError, match="no vertices"):
        exact_level(nx.Graph())
    with pytest.raises(TooLargeError, match="limit is 120"):
        exact_level(nx.gnp_random_graph(400, 0.1, 1))
