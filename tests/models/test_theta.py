from fractions import Fraction

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

import stab2
from stab2.graphs.generators import generate
from stab2.models.theta import hierarchy_model, theta_model

pytestmark = pytest.mark.front_door

HOG = "graph6:HCpdQj{"


@pytest.mark.parametrize("representation", ["facets", "hull"])
@pytest.mark.parametrize(
    ("source", "level", "esh", "cesh"),
    [
        (HOG, 0, 3.3380, 3.3380),
        (HOG, 1, 3.3380, 3.3380),
        (HOG, 2, 3.2729, 3.2763),
        (HOG, 3, 3.0605, 3.1765),
        (HOG, 4, 3.0000, 3.0000),
        ("petersen:13,5", 2, 11.8171, 11.8171),
    ],
)
def test_small_whole_levels(source, level, esh, cesh, representation):
    for hierarchy, published in {"esh": esh, "cesh": cesh, "sesh": cesh}.items():
        model = hierarchy_model(generate(source), level, None, hierarchy, representation)
        assert model.solve() == pytest.approx(published, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "level", "esh", "cesh"),
    [
        ("petersen:13,5", 3, 10.9961, 11.0035),
        ("paley:61", 2, 7.8102, 7.8102),
        ("hamming:6:4", 2, 4.0000, 4.0000),
    ],
)
def test_larger_whole_levels(source, level, esh, cesh):
    for hierarchy, published in {"esh": esh, "cesh": cesh}.items():
        model = hierarchy_model(generate(source), level, hierarchy=hierarchy)
        assert model.solve() == pytest.approx(published, abs=1e-4)


@pytest.mark.parametrize("representation", ["facets", "hull"])
def test_the_sesh_is_not_the_cesh_by_another_name(representation):
    """Without trace(X) = 1, Theorem 2 no longer applies and the two polytopes differ."""
    values = {}
    for hierarchy in ("cesh", "sesh"):
        model = hierarchy_model(nx.empty_graph(3), 3, None, hierarchy, representation)
        del model.constraints[1]
        values[hierarchy] = model.solve()
    assert values == pytest.approx({"cesh": 9, "sesh": 3}, abs=1e-5)


@pytest.mark.parametrize("hierarchy", ["esh", "cesh", "sesh"])
@pytest.mark.parametrize("seed", range(3))
def test_weighted_models_run_from_theta_to_alpha(hierarchy, seed):
    graph = nx.cycle_graph(7)
    weights = [Fraction(int(w), 400) for w in np.random.default_rng(seed).integers(90, 99, 7)]
    weights[0] *= (1, 0, -1)[seed]
    stable = nx.enumerate_all_cliques(nx.complement(graph))
    alpha = float(max(sum(weights[v] for v in s) for s in stable))
    theta = theta_model(graph, weight=weights).solve()
    values = [hierarchy_model(graph, k, None, hierarchy, weight=weights).solve() for k in (0, 3, 7)]
    assert values[0] == pytest.approx(theta, abs=1e-5)
    assert theta + 1e-5 >= values[1] >= alpha - 1e-5
    assert values[2] == pytest.approx(alpha, abs=1e-5)
    assert (theta > alpha + 0.01) == (weights[0] > 0)


def test_a_model_can_be_extended():
    model = theta_model(nx.cycle_graph("abcde"))
    assert model.solve() == pytest.approx(5**0.5, abs=1e-6)
    model.add_subgraphs([["a", "b", "c", "d", "e"]])
    assert model.solve() == pytest.approx(2, abs=1e-6)
    model.constraints.append(model.X[0, 0] == 1)
    model.objective = cp.Maximize(model.X[1, 1] + model.X[2, 2])
    assert model.solve() == pytest.approx(1, abs=1e-3)
    assert model.X.value[2, 2] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("hierarchy", ["esh", "cesh", "sesh"])
@pytest.mark.parametrize(("graph", "alpha"), [(np.zeros((1, 1)), 1), (nx.complete_graph(3), 1)])
def test_levels_beyond_n_give_alpha(graph, alpha, hierarchy):
    assert hierarchy_model(graph, 9, hierarchy=hierarchy).solve() == pytest.approx(alpha, abs=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda g: theta_model(g, "n+2"), "formulation"),
        (lambda g: theta_model(nx.Graph()), "no vertices"),
        (lambda g: theta_model(g, "n", weight=[0, -1, 0]), "positive weight"),
        (lambda g: theta_model(g).add_subgraphs([(0, 1)], scaled=True), "cut off"),
        (lambda g: hierarchy_model(g, -1), "level"),
        (lambda g: hierarchy_model(g, 2.5), "level"),
        (lambda g: hierarchy_model(g, 2, hierarchy="lasserre"), "hierarchy"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(stab2.InputError, match=message):
        call(nx.path_graph(3))
