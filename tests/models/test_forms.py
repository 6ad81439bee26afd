"""Listed constraints in other variables, and what their duals belong to."""

import copy
import operator
import pickle
from contextlib import nullcontext
from itertools import combinations, product

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

import stab2
from stab2.polytope.coordinates import to_vector
from tests.models import problems
from tests.models.problems import max_cut, pentagon, whole_level, with_cuts

pytestmark = pytest.mark.filterwarnings(
    "error::stab2.Stab2Warning", "ignore:Solution may be inaccurate"
)


@pytest.mark.front_door
@pytest.mark.parametrize("representation", ["auto", "facets", "hull"])
@pytest.mark.parametrize("graph", [None, nx.cycle_graph(5)])
def test_the_max_cut_of_the_pentagon(graph, representation):
    with pytest.warns(stab2.Stab2Warning, match="edges are ignored") if graph else nullcontext():
        levels = [
            whole_level(*pentagon(), k, representation, form="cut", graph=graph)
            for k in range(1, 6)
        ]
    values = [level[0] for level in levels]
    assert values == pytest.approx([4.5225, 4.5225, 4, 4, 4], abs=1e-4)


@pytest.mark.parametrize(("order", "count"), [*enumerate([0, 2, 4, 16, 56, 368, 116764], 1)])
def test_an_order_counts_the_rows_of_a_cut_matrix(order, count):
    A, b = stab2.exact_subgraph_rows(order + 1, [range(1, order + 1)], form="cut")
    cuts = np.array([to_vector(np.outer(y, y)) for y in product((1, -1), repeat=order + 1)])
    assert len(b) == count and np.array_equal((A @ cuts.T).max(axis=1), b)


def test_eight_rows_take_the_hull():
    with pytest.raises(stab2.TooLargeError, match="limit is order 7"):
        stab2.exact_subgraph_rows(8, [range(8)], form="cut")
    problem, X, options = max_cut(8, 0)
    value, best = whole_level(problem, X, 8, **options)[0], 0
    for y in product((1, -1), repeat=8):
        X.value = np.outer(y, y)
        best = max(best, problem.objective.value)
    assert value == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("representation", ["facets", "hull"])
def test_a_vector_takes_the_place_of_the_diagonal(representation):
    X, x = cp.Variable((3, 3), symmetric=True), cp.Variable((3, 1))
    added = stab2.exact_subgraph_constraints(X, [range(3)], None, representation, diagonal=x)
    for point, status in (([0.5, 0.25, 1], "optimal"), ([0.5, 0.25, 1.1], "infeasible")):
        fixed = [x[:, 0] == point, np.outer(point, point) == X]
        problem = cp.Problem(cp.Minimize(0), fixed + added)
        problem.solve(solver="SCS")
        assert problem.status == status


@pytest.mark.slow
@pytest.mark.parametrize(
    ("level", "representation"), [(3, "facets"), (4, "hull"), (5, "auto"), (6, "auto"), (8, "auto")]
)
@pytest.mark.parametrize("model", [max_cut, problems.box_qp, problems.stable_set, problems.scaled])
def test_the_traced_facets_are_a_dual_solution(model, level, representation):
    problem, X, options = model(9, 2)
    value, added = whole_level(problem, X, level, representation, **options)
    cuts, diagonal = added.cuts, options.get("diagonal")
    assert cuts and min(cut.dual for cut in cuts) > 0
    assert sum(added.duals_by_orbit.values()) == pytest.approx(sum(cut.dual for cut in cuts))
    assert ("projection" in added.duals_by_orbit) == (level == 8)
    # Priced at their duals, the cuts can leave the constraints without changing the value.
    found = stab2.separation.report.Separation(cuts, False, X.shape[0])
    (A, b), duals = found.rows(), np.array([cut.dual for cut in cuts])
    Z = X if diagonal is None else X - cp.diag(cp.diag(X)) + cp.diag(diagonal)
    penalty = (duals @ A) @ Z[np.triu_indices(X.shape[0])] - duals @ b
    sense = type(problem.objective)
    priced = sense(problem.objective.expr + (penalty if sense is cp.Minimize else -penalty))
    assert cp.Problem(priced, problem.constraints).solve("CLARABEL") == pytest.approx(
        value, abs=2e-3
    )
    if len(cuts) < 100:
        assert with_cuts(problem, X, cuts, diagonal) == pytest.approx(value, abs=1e-3)


def test_the_constraints_are_still_a_list():
    problem, X = pentagon()
    added = stab2.exact_subgraph_constraints(
        X, combinations("abcde", 3), nodelist="abcde", form="cut"
    )
    with pytest.raises(stab2.InputError, match="solve a problem"):
        _ = added.cuts
    assert len(copy.copy(added)) == len(pickle.loads(pickle.dumps(added))) == 1
    added += problem.constraints
    assert cp.Problem(problem.objective, added).solve("CLARABEL") == pytest.approx(4)
    assert {cut.vertices for cut in added.cuts} <= set(combinations("abcde", 3))
    assert list(added.duals_by_orbit) == ["triangle"]


@pytest.mark.front_door
def test_a_mistaken_form_is_noticed_when_the_model_is_solved():
    with pytest.warns(stab2.Stab2Warning, match='form="cut"'):
        assert whole_level(*pentagon(), 3)[0] == pytest.approx(0, abs=1e-3)
    with pytest.warns(stab2.Stab2Warning, match="leave out the form"):
        whole_level(*problems.stable_set(5, 1)[:2], 3, form="cut")
    with pytest.warns(stab2.Stab2Warning, match="diagonal=x"):
        whole_level(*problems.box_qp(6, 0)[:2], 3)


def test_a_mistaken_form_is_noticed_at_once_if_there_are_values():
    problem, X = pentagon()
    problem.solve(solver="CLARABEL")
    with pytest.warns(stab2.Stab2Warning, match='form="cut"'):
        stab2.exact_subgraph_constraints(X, [range(3)])


def test_all_ones_are_no_mistake_where_the_objective_chose_them():
    model = stab2.theta_model(nx.empty_graph(4))
    assert whole_level(model.problem(), model.X, 3)[0] == pytest.approx(4)
    X = cp.Variable((4, 4), symmetric=True)
    problem = cp.Problem(cp.Maximize(cp.sum(X) - 1.5 * cp.trace(X)))
    assert whole_level(problem, X, 3)[0] == pytest.approx(10)


def added_in_place(model, added):
    joined = same = list(model)
    joined += added
    assert joined is same and type(joined) is list
    return joined


def completed_later(model, added):
    joined = []
    joined += added
    joined.extend(model)
    return joined


def appended_to_ours(model, added):
    joined = added
    joined += model
    assert joined is added
    return joined


# These ways to join the lists show the whole model to the added constraints.
SHOWING = [operator.add, lambda m, a: a + m, added_in_place, completed_later, appended_to_ours]
# These hide all of it, or its end.
HIDING = [lambda m, a: [*m, *a], lambda m, a: m[:1] + a + m[1:]]


def solve_joined(problem, X, join, solver="CLARABEL", representation="auto"):
    added = stab2.exact_subgraph_constraints(
        X, combinations(range(X.shape[0]), 3), representation=representation
    )
    return cp.Problem(problem.objective, join(problem.constraints, added)).solve(solver)


@pytest.mark.front_door
@pytest.mark.parametrize("join", SHOWING + HIDING)
@pytest.mark.parametrize(("solver", "representation"), [("CLARABEL", "facets"), ("SCS", "hull")])
def test_a_mistaken_form_is_noticed_however_the_lists_are_joined(join, solver, representation):
    with pytest.warns(stab2.Stab2Warning, match='form="cut"'):
        solve_joined(*pentagon(), join, solver, representation)
    with pytest.warns(stab2.Stab2Warning, match="diagonal=x"):
        solve_joined(*problems.box_qp(6, 0)[:2], join, solver, representation)


@pytest.mark.parametrize("join", SHOWING + HIDING)
def test_signs_with_a_border_of_ones_are_noticed(join):
    Y = cp.Variable((4, 4), PSD=True)
    X = Y[1:, 1:]
    model = [Y[0, 0] == 1, cp.diag(X) == 1]
    problem = cp.Problem(cp.Minimize(cp.sum(X) - cp.sum(Y[0])), model)
    with pytest.warns(stab2.Stab2Warning, match='form="cut"'):
        solve_joined(problem, X, join)


@pytest.mark.parametrize("join", SHOWING)
@pytest.mark.parametrize("least_entry", [0, -1])
def test_all_ones_are_doubted_only_if_entries_may_be_negative(join, least_entry):
    X = cp.Variable((3, 3), symmetric=True)
    # Only the exact subgraph constraints keep X[0, 1] at 1.
    objective = cp.Maximize(5 * cp.trace(X) - X[0, 1])
    problem = cp.Problem(objective, [least_entry <= X, X <= 1])
    with pytest.warns(stab2.Stab2Warning, match='form="cut"') if least_entry else nullcontext():
        assert solve_joined(problem, X, join) == pytest.approx(14)


@pytest.mark.parametrize("join", SHOWING)
def test_a_border_in_another_variable_is_noticed(join):
    X, x = cp.Variable((3, 3), symmetric=True), cp.Variable((3, 1))
    model = [cp.bmat([[X, x], [x.T, np.ones((1, 1))]]) >> 0, cp.diag(X) <= x[:, 0]]
    problem = cp.Problem(cp.Minimize(cp.trace(X) - cp.sum(x)), model)
    with pytest.warns(stab2.Stab2Warning, match="diagonal=x"):
        solve_joined(problem, X, join)
