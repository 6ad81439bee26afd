"""Bounds with rows for pairs."""

from fractions import Fraction
from itertools import combinations

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import stab2
from stab2.bounds.lifting import schedule
from stab2.bounds.settings import BoundSettings
from stab2.graphs.generators import generate
from stab2.proofs.certificate import to_document
from stab2.runtime import memory
from stab2.strategies import graphs
from tests.bounds.runs import bound_with
from tests.settings import changed

# Its stable sets are the matchings of K_9, whose parity the second level does not see.
MATCHINGS = nx.convert_node_labels_to_integers(nx.line_graph(nx.complete_graph(9)))
CUBIC, RANDOM = generate("petersen:13,5"), generate("gnp:60,0.3,1")


def checked(problem, *arguments, settings=None, **options):
    if settings is None:
        result = stab2.bound(problem, *arguments, jobs=1, **options)
    else:
        result = bound_with(settings, problem, *arguments, **options)
    document = to_document(result.certificate)
    verdict = stab2.check_certificate(document, problem, options.get("weight"))
    assert result.certificate.bound in (verdict.upper_bound, verdict.lower_bound)
    is_of_no_level = result.pairs > 0 or result.certificate.presolve is not None
    assert verdict.pairs == result.pairs and (verdict.order is None) == is_of_no_level
    return result


def lasserre(graph, gains, pairs=None):
    """Return the value of the moment matrix for these pairs, or for all, written from scratch."""
    apart = [frozenset(p) for p in combinations(graph, 2) if not graph.has_edge(*p)]
    rows = [frozenset(), *(frozenset([v]) for v in graph)]
    rows += apart if pairs is None else map(frozenset, pairs)
    numbers, places = {}, []
    for place, union in enumerate(a | b for a in rows for b in rows):
        if not any(graph.has_edge(*p) for p in combinations(union, 2)):
            places.append((place, numbers.setdefault(union, len(numbers))))
    y, order = cp.Variable(len(numbers), nonneg=True), len(rows)
    spread = sparse.csr_array((np.ones(len(places)), np.array(places).T), (order**2, y.size))
    objective = sum(c * y[numbers[frozenset(at)]] for at, c in gains.items())
    constraints = [y[0] == 1, cp.reshape(spread @ y, (order, order), order="C") >> 0]
    return cp.Problem(cp.Maximize(objective), constraints).solve(solver="SCS", eps=1e-7)


def ones(graph):
    return {(v,): 1 for v in graph}


def alpha(graph, weights):
    sets = [[], *nx.enumerate_all_cliques(nx.complement(graph))]
    return max(sum(weights[v] for v in chosen) for chosen in sets)


@pytest.mark.slow
def test_all_pairs_give_the_second_level_of_lasserre_where_that_is_not_exact():
    result = checked(MATCHINGS, pairs="all")
    assert result.upper_bound == pytest.approx(lasserre(MATCHINGS, ones(MATCHINGS)), abs=2e-4)
    assert result.upper_bound > 4.4 and result.status == "solved" and result.gap <= 1e-4


def test_all_pairs_with_weights_and_without_symmetry():
    graph = nx.circulant_graph(13, [1, 5])
    weights = np.random.default_rng(0).integers(30, 36, 13).tolist()
    result = checked(graph, pairs="all", weight=weights)
    expected = lasserre(graph, {(v,): w for v, w in enumerate(weights)})
    assert result.upper_bound == pytest.approx(expected, abs=1e-3)
    assert expected < stab2.bound(graph, weight=weights).upper_bound - 1
    assert result.pairs == 52 and not result.certificate.automorphisms


@pytest.mark.slow
@pytest.mark.parametrize("spec", ["graph6:HCpdQj{", "cycle:7", "paley:17", "circulant:13:1,5"])
@pytest.mark.parametrize(("level", "solver"), [(0, "admm"), (2, "admm"), (2, "scs")])
def test_all_pairs_on_small_graphs(spec, level, solver):
    graph = generate(spec).to_networkx()
    result = checked(graph, level, pairs="all", solver=solver)
    assert result.upper_bound == pytest.approx(lasserre(graph, ones(graph)), abs=2e-4)
    assert result.upper_bound < stab2.bound(graph).upper_bound - 0.1


@pytest.mark.parametrize("minimize", [False, True])
def test_all_pairs_in_a_qubo(minimize):
    # This is -(Σ x - 7/2)² and a constant, and the second level does not see that Σ x is whole.
    Q, sign = 7 * np.eye(7, dtype=int) - 1, -1 if minimize else 1
    gains = {(i,): 6 for i in range(7)} | dict.fromkeys(combinations(range(7), 2), -2)
    result = checked(stab2.Qubo(sign * Q, minimize=minimize), pairs="all")
    expected = lasserre(nx.empty_graph(7), gains)
    assert float(sign * result.certificate.bound) == pytest.approx(expected, abs=2e-4)
    assert expected > 12.1


def test_some_pairs_give_the_value_of_just_those_rows():
    graph = RANDOM.to_networkx()
    result = checked(graph, 0, pairs=3)
    expected = lasserre(graph, ones(graph), result.certificate.pairs.tolist())
    assert result.pairs == 3 and result.upper_bound == pytest.approx(expected, abs=2e-4)
    assert result.lower_bound + 0.01 < expected < lasserre(graph, ones(graph), []) - 0.01


@settings(max_examples=40)
@given(graphs(min_order=4, max_order=9), st.sampled_from([1, 4, "all", "auto"]), st.data())
def test_a_bound_with_any_weights_is_valid_and_no_weaker_than_its_level(graph, pairs, data):
    graph = nx.disjoint_union(graph, nx.cycle_graph(5))
    weights = [data.draw(st.integers(-1, 4) | st.just(Fraction(7, 3))) for _ in graph]
    result = checked(graph, pairs=pairs, weight=weights)
    assert alpha(graph, weights) <= result.certificate.bound
    assert result.upper_bound <= stab2.bound(graph, weight=weights).upper_bound + 2e-4
    assert isinstance(pairs, str) or result.pairs <= pairs


@pytest.mark.slow
def test_pairs_that_are_chosen_gain_more_than_the_largest_entries():
    graph, X = RANDOM.to_networkx(), stab2.bound(RANDOM).X
    largest = sorted(nx.non_edges(graph), key=X.__getitem__)[-20:]
    result = checked(RANDOM, pairs=20, tolerance=1e-3)
    assert result.pairs == 20 and result.upper_bound < lasserre(graph, ones(graph), largest) - 0.02


@pytest.mark.parametrize(("spec", "wanted"), [("petersen:13,5", 110), ("paley:29", 30)])
def test_pairs_come_in_whole_orbits_if_need_be_of_a_subgroup(spec, wanted):
    result = checked(generate(spec), pairs=wanted, tolerance=1e-2)
    pairs = set(map(frozenset, result.certificate.pairs.tolist()))
    assert 0.75 * wanted <= len(pairs) == result.pairs <= wanted
    assert result.certificate.automorphisms
    for images in result.certificate.automorphisms:
        assert {frozenset(images[[*pair]].tolist()) for pair in pairs} == pairs


def test_symmetry_does_not_change_the_value():
    graph = generate("circulant:17:1,4")
    reduced = checked(graph, pairs="all")
    plain = checked(graph, pairs="all", settings=BoundSettings(symmetry_min_order=100))
    assert reduced.certificate.automorphisms and not plain.certificate.automorphisms
    assert reduced.upper_bound == pytest.approx(plain.upper_bound, abs=2e-4)


def test_parts_share_the_pairs_and_each_copy_has_its_rows():
    graph = nx.disjoint_union_all([nx.cycle_graph(7), nx.cycle_graph(9), nx.cycle_graph(7)])
    assert checked(graph, pairs=11).pairs == 11
    whole = checked(graph, pairs=10**6)
    assert whole.pairs == 14 + 27 + 14 and whole.upper_bound == pytest.approx(10, abs=1e-4)


def test_facets_and_pairs_are_in_one_proof():
    both = checked(RANDOM, 3, pairs=10, tolerance=1e-3)
    assert both.pairs == 10 and len(both.certificate.cuts) > 10
    assert both.upper_bound < stab2.bound(RANDOM, 3).upper_bound - 0.01


@pytest.mark.slow
def test_a_matrix_grows_in_steps_until_it_settles_what_level_6_does_not(monkeypatch):
    aims, step = [], schedule.choose_stage
    monkeypatch.setattr(
        schedule, "choose_stage", lambda *given: aims.append(given[2]) or step(*given)
    )
    result = checked(generate("gnp:110,0.3,1"), pairs="auto", stop_at_alpha=True, time_limit=3000)
    assert result.status == "alpha" and len(aims) > 1 and aims == sorted(set(aims))


@pytest.mark.slow
def test_paley61_is_settled():
    result = checked(generate("paley:61"), best=True, stop_at_alpha=True, time_limit=3000)
    assert (result.alpha, result.pairs) == (5, 915)


@pytest.mark.slow
def test_keller4_is_settled(instances):
    graph = nx.complement(stab2.read_graph(instances / "graphs" / "keller4.clq"))

    def watch(state):
        assert state.rounds < 30  # It has pairs that never occur, and gain nothing.

    assert (
        checked(graph, best=True, stop_at_alpha=True, time_limit=3000, progress=watch).alpha == 11
    )


def test_auto_keeps_within_the_memory(monkeypatch):
    bytes_for_70_rows = BoundSettings().lifting.bytes_per_entry * 70**2
    monkeypatch.setattr(memory, "available_memory", lambda: 2 * bytes_for_70_rows)
    assert checked(RANDOM, pairs="auto", tolerance=1e-2, time_limit=3000).pairs == 70 - 61


def test_too_many_pairs_are_refused_before_any_work():
    with pytest.raises(stab2.TooLargeError, match=r"pairs would need .* ask for fewer"):
        stab2.bound(generate("cycle:901"), pairs="all", progress=pytest.fail)


@pytest.mark.parametrize("pairs", ["auto", 5000])
def test_no_matrix_is_begun_that_the_time_does_not_allow(pairs):
    endless_rounds = changed(BoundSettings(), lifting__square_operations=10**15)
    result = checked(RANDOM, pairs=pairs, settings=endless_rounds, time_limit=3000)
    assert result.pairs == 0 and result.hierarchy is None
    # The value without pairs is not that of the relaxation that was asked for.
    assert result.status == "time_limit" and result.gap > 1


def test_a_bound_with_pairs_is_called_no_level():
    result = checked(MATCHINGS, pairs="all")
    assert (result.status, result.level_solved, result.hierarchy) == ("solved", False, None)
    for text in repr(result), result._repr_latex_():
        assert "ESH" not in text and "level" not in text and "pairs" in text
    with pytest.warns(stab2.Stab2Warning, match="also rests on pairs"):
        checked(nx.cycle_graph(7), pairs="all").subsets()


@pytest.mark.parametrize("pairs", [0, None])
def test_no_pairs_leave_the_level(pairs):
    result = checked(CUBIC, pairs=pairs)
    assert result.level_solved and result.upper_bound == stab2.bound(CUBIC).upper_bound


def test_equal_seeds_give_equal_pairs():
    first, second = (stab2.bound(RANDOM, 3, pairs=15, tolerance=1e-2, seed=3) for _ in range(2))
    assert to_document(first.certificate) == to_document(second.certificate)


@pytest.mark.slow
def test_ctrl_c_and_autosave_keep_the_pairs():
    def interrupt(state):
        if state.upper_bound < 5.5:
            raise KeyboardInterrupt

    result = checked(generate("paley:61"), pairs="all", progress=interrupt, autosave=to_document)
    assert (result.status, result.pairs, result.alpha) == ("interrupted", 915, 5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pairs": -1}, "at least 0"),
        ({"pairs": True}, "an integer"),
        ({"pairs": 2.5}, "an integer"),
        ({"pairs": [(0, 2)]}, "an integer"),
        ({"pairs": "many"}, "a number, auto or all"),
        ({"pairs": 3, "hierarchy": "cesh"}, "leave out the hierarchy"),
        ({"best": True, "hierarchy": "sesh"}, "leave out the hierarchy"),
        ({"dense_subgraphs": True, "hierarchy": "cesh"}, "leave out the hierarchy"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(stab2.InputError, match=cause):
        stab2.bound(CUBIC, **options)


def test_a_max_cut_has_no_pairs_but_a_best_bound():
    problem = stab2.MaxCut(nx.complete_graph(7))
    for options in {"pairs": 3}, {"dense_subgraphs": True}, {"best": True, "pairs": "all"}:
        with pytest.raises(stab2.InputError, match="max-cut"):
            stab2.bound(problem, **options)
    assert checked(problem, best=True).upper_bound == 12
    result = checked(problem, best=True, subsets=())
    assert (result.level, result.level_solved) == (7, True) and result.upper_bound < 12.001


@pytest.mark.parametrize("graph", [nx.empty_graph(0), nx.empty_graph(3), nx.complete_graph(4)])
def test_best_on_graphs_that_need_no_solver(graph):
    result = checked(graph, best=True)
    assert (result.status, result.alpha) == ("solved", alpha(graph, [1] * len(graph)))
