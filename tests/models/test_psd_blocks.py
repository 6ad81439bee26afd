from functools import partial
from itertools import combinations

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

import stab2
from stab2.models import cvxpy_adapter, theta
from stab2.models.psd_blocks import psd_constraints
from stab2.models.settings import ModelSettings

GRAPH = nx.from_graph6_bytes(b"HCpdQj{")


def cones(model):
    return [c for c in model.constraints if isinstance(c, cp.constraints.PSD)]


def written_out(hierarchy, level, subsets):
    """Return the value with every cone present, from a model that shares no code with ours."""
    Y = cp.Variable((10, 10), symmetric=True)
    X, border = Y[1:, 1:], [0] * (hierarchy == "esh")
    model = [X[edge] == 0 for edge in GRAPH.edges]
    model += [Y[0, 0] == 1, cp.diag(X) == Y[0, 1:]] if border else [cp.trace(X) == 1]
    model += [Y[np.ix_(*2 * [border + [v + 1 for v in subset]])] >> 0 for subset in subsets]
    model += stab2.exact_subgraph_constraints(X, combinations(range(9), level), GRAPH)
    return cp.Problem(cp.Maximize(cp.trace(X) if border else cp.sum(X)), model).solve("CLARABEL")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("hierarchy", ["esh", "cesh", "sesh"])
@pytest.mark.parametrize(("level", "psd"), [(0, 2), (2, 2), (2, 3), (3, 2), (3, 3), (3, 7)])
def test_the_value_is_that_with_every_cone_written_out(hierarchy, level, psd):
    model = stab2.hierarchy_model(GRAPH, level, hierarchy=hierarchy, psd=psd)
    assert model.problem().is_qp() == (psd <= level) == (not cones(model))
    expected = written_out(hierarchy, level, combinations(range(9), psd))
    assert model.solve() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("formulation", ["n+1", "n"])
def test_the_orders_descend_to_theta(formulation):
    values = [stab2.theta_model(GRAPH, formulation, psd=p).solve() for p in (2, 3, 8, 9, 99, None)]
    assert values[0] > values[1] > values[2] + 0.1
    assert values[2:] == pytest.approx([3.3380] * 4, abs=1e-4)


@pytest.mark.front_door
def test_many_cones_go_in_one_stack_where_cvxpy_can(monkeypatch):
    expected = stab2.theta_model(GRAPH, psd=2).solve()
    settings = ModelSettings(min_cones_to_stack=2)
    monkeypatch.setattr(theta, "psd_constraints", partial(psd_constraints, settings=settings))
    model = stab2.theta_model(GRAPH, psd=2)
    assert len(cones(model)) == (1 if cvxpy_adapter.can_stack_psd_cones() else 36)
    assert model.solve() == pytest.approx(expected, abs=1e-5)
    assert stab2.tighten(model.problem(), model.X, 3, GRAPH).value == pytest.approx(3.4, abs=1e-5)


def test_listed_subsets_are_labels_and_those_within_an_exact_one_need_no_cone():
    graph = nx.cycle_graph("abcde")
    psd = ["abc", "cde", "ea", "cba", "b"]
    model = stab2.hierarchy_model(graph, 1, [tuple("acde")], psd=map(tuple, psd))
    assert [cone.shape for cone in cones(model)] == [(4, 4)]
    assert stab2.theta_model(graph, psd=[graph]).solve() == pytest.approx(5**0.5, abs=1e-5)


def test_too_few_cones_leave_the_model_unbounded():
    with pytest.raises(stab2.SolverError, match="unbounded"):
        stab2.theta_model(GRAPH, "n", psd=1).solve()


@pytest.mark.parametrize(
    ("psd", "cause"),
    [(-1, "psd"), (True, "psd"), (2.5, "psd"), ("3", "psd"), ([0, 1], "subset"), ([(0, 9)], "9")],
)
def test_bad_input_names_its_cause(psd, cause):
    with pytest.raises(stab2.InputError, match=cause):
        stab2.theta_model(GRAPH, psd=psd)


def test_too_many_cones_are_refused():
    with pytest.raises(stab2.TooLargeError, match="semidefinite submatrices"):
        stab2.theta_model(nx.cycle_graph(200), psd=8)
