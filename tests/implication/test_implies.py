"""`implies` agrees with an independent solver, and proves tight inequalities."""

import pickle
import warnings
from fractions import Fraction
from itertools import combinations, product

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stab2
from stab2 import Inequality, implies
from stab2.errors import InputError, Stab2Warning, VerificationError
from stab2.graphs.convert import as_graph
from stab2.implication.implies import decide
from stab2.implication.question import Question
from stab2.implication.settings import ImplicationSettings
from stab2.runtime.deadline import NEVER

HIERARCHIES = ("esh", "cesh", "sesh")
PENTAGON = nx.cycle_graph(5)
ODD_CYCLE = "x1 + x2 + x3 + x4 + x5 <= 2"


def graph6(name):
    return nx.from_graph6_bytes(name.encode())


def objective(graph, bound, hierarchy="esh"):
    n = len(graph)
    return Inequality(np.eye(n) if hierarchy == "esh" else np.ones((n, n)), bound)


def proved(graph, inequality, level, hierarchy="esh"):
    answer = implies(graph, inequality, level, hierarchy)
    answer.check()
    return answer


def with_settings(graph, inequality, level, hierarchy="esh", **fields):
    question = Question(as_graph(graph), inequality, hierarchy)
    return decide(question, level, NEVER, ImplicationSettings(**fields))


def best_stable_set(graph, A, hierarchy):
    values = []
    for s in map(np.array, product((0, 1), repeat=len(graph))):
        if not any(s[i] and s[j] for i, j in graph.edges):
            if hierarchy == "esh":
                values.append(Fraction(int(s @ A @ s)))
            elif s.any():
                values.append(Fraction(int(s @ A @ s), int(s.sum())))
    return max(values)


@st.composite
def questions(draw):
    n = draw(st.integers(1, 6))
    graph = nx.empty_graph(n)
    graph.add_edges_from(pair for pair in combinations(range(n), 2) if draw(st.booleans()))
    entries = draw(st.lists(st.integers(-2, 2), min_size=n * n, max_size=n * n))
    A = np.triu(np.reshape(entries, (n, n)))
    return graph, A, draw(st.integers(0, n + 1)), draw(st.sampled_from(HIERARCHIES))


@pytest.mark.filterwarnings("ignore:in the .ESH the trace")
@given(questions())
def test_the_answer_turns_at_the_value_that_another_solver_finds(question):
    graph, A, level, hierarchy = question
    model = stab2.hierarchy_model(graph, level, None, hierarchy, "hull")
    model.objective = cp.Maximize(cp.sum(cp.multiply(A, model.X)))
    value = model.solve("clarabel", tolerance=1e-6)
    above = proved(graph, Inequality(A, round(value + 1e-3, 4)), level, hierarchy)
    below = proved(graph, Inequality(A, round(value - 1e-3, 4)), level, hierarchy)
    assert (above.holds, below.holds) == (True, False)
    assert below.violation > 0

    best = best_stable_set(graph, A, hierarchy)
    tight = proved(graph, Inequality(A, best), level, hierarchy)
    assert value < best + 1e-4 if tight.holds else value > best - 1e-4


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from(["esh", "cesh"]))
def test_a_sum_of_facets_and_squares_holds(seed, hierarchy):
    random = np.random.default_rng(seed)
    n = 8
    graph = nx.gnp_random_graph(n, 0.3, seed)
    level = int(random.integers(2, 7))
    table = stab2.facet_table(level)
    A = np.zeros((n, n), dtype=int)
    b = 0
    for facet in random.choice(np.flatnonzero((table.b == 0) | (hierarchy == "esh")), 3):
        subset = np.sort(random.choice(n, level, replace=False))
        rows, columns = np.triu_indices(level)
        A[subset[rows], subset[columns]] += table.A[facet]
        b += int(table.b[facet])
    v = random.integers(-1, 2, n)
    assert proved(graph, Inequality(A - np.outer(v, v), b), level, hierarchy).holds


@pytest.mark.parametrize(
    ("graph", "alpha", "level", "is_linear"),
    [
        (PENTAGON, 2, 3, True),
        (nx.cycle_graph(9), 4, 3, True),
        (nx.cycle_graph(11), 5, 3, True),
        (nx.mycielski_graph(4), 5, 3, True),
        (nx.dodecahedral_graph(), 8, 3, True),
        (nx.complement(nx.cycle_graph(7)), 2, 3, False),
        (nx.complement(nx.cycle_graph(9)), 2, 3, False),
        (nx.petersen_graph(), 4, 2, False),
        (graph6("HCpdQj{"), 3, 4, True),
    ],
)
def test_the_known_implications(graph, alpha, level, is_linear):
    answer = proved(graph, objective(graph, alpha), level)
    assert answer.holds is True
    assert answer.dual.is_linear == is_linear
    assert answer.point is answer.violation is None


def test_a_point_is_inside_by_the_test_of_membership_too():
    graph = graph6("HCpdQj{")
    answer = proved(graph, objective(graph, 3), 3)
    X = np.array(answer.point.X)
    assert answer.holds is False
    assert 0 < answer.violation == X.trace() - 3 < 0.0606
    for subset in combinations(graph, 3):
        assert stab2.membership(X[np.ix_(subset, subset)]).inside


@pytest.mark.parametrize(
    ("graph", "value", "level", "hierarchy"),
    [
        (graph6("EUZO"), Fraction(32, 15), 3, "cesh"),
        (graph6("EUZo"), Fraction(56, 27), 3, "sesh"),
        (graph6("GQjlt["), Fraction(48, 23), 5, "cesh"),
        (nx.complement(nx.petersen_graph()), Fraction(5, 2), 0, "esh"),
    ],
)
def test_a_value_that_no_stable_set_attains_is_proved(graph, value, level, hierarchy):
    assert proved(graph, objective(graph, value, hierarchy), level, hierarchy).holds
    less = value - Fraction(1, 10**8)
    assert not proved(graph, objective(graph, less, hierarchy), level, hierarchy).holds


@pytest.mark.parametrize("hierarchy", HIERARCHIES)
def test_numbers_of_any_size(hierarchy):
    def holds(bound, level):
        return proved(PENTAGON, objective(PENTAGON, bound, hierarchy), level, hierarchy).holds

    assert holds(10**400, 0)
    assert holds(2 + Fraction(1, 10**400), 3)
    assert not holds(2 + Fraction(1, 10**400), 2)
    assert not holds(2 - Fraction(1, 10**400), 5)
    # ϑ is √5 = 2.2360679774997…
    assert holds(Fraction("2.236067978"), 0)
    assert not holds(Fraction("2.236067977"), 0)


def test_too_fine_a_question_is_undecided_and_no_condition():
    answer = implies(PENTAGON, objective(PENTAGON, Fraction("2.23606797749978969640917")), 0)
    assert answer.holds is answer.dual is answer.point is None
    assert "undecided" in repr(answer) and "floating point" in answer.reason
    with pytest.raises(InputError, match="neither true nor false"):
        bool(answer)
    with pytest.raises(VerificationError, match="no proof"):
        answer.check()


def test_a_solver_that_starts_far_from_feasible_is_not_stopped_early():
    graph = nx.disjoint_union_all([PENTAGON] * 7)
    assert proved(graph, objective(graph, 14), 0).holds is False


def test_only_the_mentioned_vertices_count():
    graph = nx.disjoint_union(PENTAGON, nx.path_graph(195))
    assert [proved(graph, ODD_CYCLE, level).holds for level in (2, 3)] == [False, True]
    assert proved(graph, "X13 <= 1", 0, "cesh").holds
    # The trace may lie on the other vertices.
    assert not proved(graph, "x1 + x2 >= 1", 2, "cesh").holds
    assert proved(nx.empty_graph(2), "x1 + x2 >= 1", 0, "cesh").holds


def test_an_inequality_on_few_vertices_is_its_own_proof():
    answer = proved(nx.cycle_graph(9), objective(range(9), 4), 9)
    assert answer.dual.cuts == ((1, answer.inequality),)


@pytest.mark.parametrize("hierarchy", HIERARCHIES)
def test_terms_on_edges_are_zero(hierarchy):
    assert proved(PENTAGON, "X12 <= 0", 0, hierarchy).reason == "it follows from the equations"
    assert proved(PENTAGON, "X12 <= 1", 0, hierarchy).holds
    assert proved(PENTAGON, "X12 >= 1", 9, hierarchy).reason == "a stable set violates it"


def test_the_cut_form_is_converted():
    triangle = Inequality("X23 + X24 + X34 >= -1", form="cut")
    answers = [proved(nx.empty_graph(3), triangle, level) for level in (2, 3)]
    assert [bool(answer) for answer in answers] == [False, True]
    assert answers[0].inequality == triangle.to_form("boolean")


def test_nodelist_places_the_inequality():
    graph = nx.path_graph("abc")
    assert implies(graph, "x1 + x2 <= 1", 0).holds
    answer = implies(graph, "x1 + x2 <= 1", 0, nodelist="acb")
    assert (answer.holds, answer.nodes) == (False, ("a", "c", "b"))


def test_a_doubtful_order_is_reported_only_if_it_matters():
    graph = nx.path_graph([2, 0, 1])
    with pytest.warns(Stab2Warning, match="nodelist"):
        implies(graph, "x1 + x2 <= 1", 2)
    with warnings.catch_warnings(action="error"):
        implies(graph, "x1 + x2 + x3 <= 2", 2)


@pytest.mark.parametrize("hierarchy", ["cesh", "sesh"])
def test_a_bound_on_the_trace_gets_a_warning(hierarchy):
    with pytest.warns(Stab2Warning, match="sum of all entries"):
        assert implies(PENTAGON, ODD_CYCLE, 0, hierarchy).holds
    with warnings.catch_warnings(action="error"):
        assert not implies(PENTAGON, objective(PENTAGON, 2, hierarchy), 0, hierarchy).holds
        assert not implies(PENTAGON, "2 x1 <= 1", 0, hierarchy).holds


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"inequality": "x6 <= 1"}, "needs 6 vertices"),
        ({"inequality": Inequality("X17 <= 1", form="cut")}, "needs 6 vertices"),
        ({"inequality": 3}, "an inequality is"),
        ({"level": -1}, "at least 0"),
        ({"level": 2.5}, "an integer"),
        ({"hierarchy": "lasserre"}, "one of"),
        ({"graph": nx.Graph()}, "no vertices"),
        ({"graph": as_graph(PENTAGON, [1, 2, 3, 4, 5])}, "weights"),
        ({"time_limit": 0}, "positive"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        implies(**{"graph": PENTAGON, "inequality": ODD_CYCLE, "level": 3} | change)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"max_entries": 5}, "28 free entries"),
        ({"max_vertices": 5}, "9 vertices"),
        ({"max_subsets": 50}, "84 subsets of order 3"),
        ({"max_rounds": 1}, "not enough"),
        ({"max_table_order": 2, "max_stable_sets_of_subset": 3}, "stable sets"),
    ],
)
def test_a_limit_gives_its_reason(fields, reason):
    graph = graph6("HCpdQj{")
    answer = with_settings(graph, objective(graph, Fraction("3.06")), 3, **fields)
    assert answer.holds is None
    assert reason in answer.reason


def test_the_time_limit_gives_its_reason(clock):
    clock.tick = 1
    answer = implies(nx.petersen_graph(), objective(range(10), 4), 2, time_limit=3)
    assert (answer.holds, answer.reason) == (None, "the time limit was reached")


@pytest.mark.parametrize("hierarchy", ["esh", "cesh"])
@pytest.mark.parametrize(
    "fields",
    [
        {"max_table_order": 1},
        {"max_cuts_in_lp": 0},
        {"max_listed_sets": 0},
        # This finds few of the tight stable sets, so that the face has to come from the solver.
        {"max_listed_sets": 0, "beam_entries": 0, "beam_passes": 1, "max_cuts_in_lp": 0},
    ],
)
def test_each_way_gives_the_same_answers(fields, hierarchy):
    graph = graph6("HCpdQj{")
    bound = objective(graph, 3, hierarchy)
    answers = [with_settings(graph, bound, level, hierarchy, **fields) for level in (3, 4)]
    assert [answer.holds for answer in answers] == [False, True]


def test_sampling_finds_a_violating_stable_set():
    graph = nx.cycle_graph(150)
    assert proved(graph, objective(graph, 74), 3).reason == "a stable set violates it"


def test_an_answer_is_displayed_and_can_be_stored():
    answer = implies(nx.cycle_graph(["$", "b", "c", "d", "e"]), ODD_CYCLE, 3)
    assert repr(answer).startswith("<Implication n=5: holds at level 3 of the ESH, since")
    large = implies(nx.empty_graph(30), Inequality(np.ones((30, 30)), 1), 2)
    for shown, words in ((answer, "ESH implies"), (large, "465 terms")):
        latex = shown._repr_latex_()
        assert words in latex and latex.count("$") == 4 and latex.count("{") == latex.count("}")
    pickle.loads(pickle.dumps(answer)).check()


@pytest.mark.slow
@pytest.mark.parametrize("hierarchy", ["esh", "cesh"])
def test_a_graph_of_thirty_vertices(hierarchy):
    graph = stab2.read_graph("gnp:30,0.5,2")
    bound = objective(graph, stab2.solve(graph, jobs=1).optimum, hierarchy)
    assert [proved(graph, bound, level, hierarchy).holds for level in (3, 4)] == [False, True]
