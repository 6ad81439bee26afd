from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stab2
from stab2.bounds.settings import BoundSettings
from stab2.checking import check_certificate
from stab2.graphs.generators import generate
from stab2.models.theta import hierarchy_model
from stab2.proofs.certificate import to_document
from stab2.runtime.figures import float_below, rounded_up
from tests.bounds.runs import bound_with

HOG = nx.from_graph6_bytes(b"HCpdQj{")
HIERARCHIES = ["esh", "cesh", "sesh"]


def checked(graph, *arguments, settings=None, **options):
    """Return the bound, once its certificate and its stable set have been checked."""
    if settings is None:
        result = stab2.bound(graph, *arguments, **options)
    else:
        result = bound_with(settings, graph, *arguments, **options)
    verdict = check_certificate(to_document(result.certificate), graph, options.get("weight"))
    assert verdict.upper_bound <= result.upper_bound <= verdict.upper_bound * (1 + 1e-15)
    assert options.get("subsets") or verdict.order <= result.level
    plain = result.certificate.graph
    assert not plain.induced(plain.positions(result.stable_set)).m
    return result


def brute_force_alpha(graph, weights):
    sets = [[], *nx.enumerate_all_cliques(nx.complement(graph))]
    return max(sum(weights[v] for v in chosen) for chosen in sets)


@pytest.mark.parametrize(
    ("graph", "level", "esh", "cesh"),
    [
        ("graph6:HCpdQj{", 0, 3.3380, 3.3380),
        ("graph6:HCpdQj{", 2, 3.2729, 3.2763),
        ("graph6:HCpdQj{", 3, 3.0605, 3.1765),
        ("graph6:HCpdQj{", 4, 3.0, 3.0),
        ("petersen:13,5", 2, 11.8171, 11.8171),
        ("petersen:13,5", 3, 10.9961, 11.0035),
        ("paley:61", 2, 7.8102, 7.8102),
        ("hamming:6:4", 2, 4.0, 4.0),
    ],
)
def test_whole_levels_equal_the_published_values(graph, level, esh, cesh):
    for hierarchy, value in zip(HIERARCHIES, (esh, cesh, cesh), strict=True):
        result = checked(generate(graph), level, hierarchy=hierarchy)
        assert result.upper_bound == pytest.approx(value, abs=1e-4)
        assert (result.level_solved, result.status) == (True, "solved")


@pytest.mark.parametrize(
    ("name", "level", "esh", "cesh"),
    [
        ("HoG_34272", 3, 3.0605, 3.1765),
        ("HoG_15599", 2, 7.8202, 7.8202),
        ("HoG_15599", 3, 7.4437, 7.4761),
        ("HoG_15599", 4, 7.0, 7.4291),
        ("HoG_34274", 0, 13.2317, 13.2317),
        ("HoG_34274", 2, 13.0915, 13.1052),
        ("HoG_34274", 3, 12.1661, 12.5881),
        ("HoG_6575", 0, 15.0530, 15.0530),
        ("HoG_34276", 0, 26.4635, 26.4635),
        ("HoG_34276", 2, 26.1831, 26.2105),
    ],
)
def test_the_house_of_graphs_has_the_published_whole_levels(name, level, esh, cesh, instances):
    graph = stab2.read_graph(instances / "graphs" / f"{name}.g6")
    for hierarchy, value in (("esh", esh), ("cesh", cesh)):
        result = checked(graph, level, hierarchy=hierarchy)
        assert result.upper_bound == pytest.approx(value, abs=1e-4)
        assert result.level_solved


def test_keller4_has_its_published_digits_although_they_are_rounded_up(instances):
    graph = nx.complement(stab2.read_graph(instances / "graphs" / "keller4.clq"))
    assert rounded_up(checked(graph, 2).upper_bound) == "13.4659"


@pytest.mark.parametrize(
    ("graph", "level", "published"),
    [("petersen:13,5", 6, 10.3201), ("paley:61", 6, 7.078)],
)
def test_high_levels_beat_the_published_bounds(graph, level, published):
    def stop_when_beaten(state):
        if state.upper_bound < published - 1e-6:
            raise KeyboardInterrupt

    assert checked(generate(graph), level, progress=stop_when_beaten).upper_bound <= published


@pytest.mark.slow
def test_paley61_has_the_value_7_at_level_7_so_the_published_6_989_is_no_bound_on_it():
    # X has x on the diagonal and y on the non-edges, and its trace is 7.
    x, y = Fraction(7, 61), Fraction(7, 305)
    paley = generate("paley:61")
    apart = (~paley.adjacency & ~np.eye(61, dtype=bool)).astype(int)
    # So `apart` has the eigenvalue 30 on constants, and (-1 ± √61) / 2 > -5 on the rest.
    assert (apart.sum(axis=1) == 30).all()
    assert (apart @ apart + apart == 15 * np.eye(61) + 15).all()
    assert x + 30 * y - 61 * x * x >= 0 and x - 5 * y >= 0  # X - xxᵀ ⪰ 0

    def is_inside(graph):
        X = [[x if i == j else y * (j not in graph[i]) for j in range(7)] for i in range(7)]
        return stab2.membership(X, graph).inside

    outside = [g for g in nx.graph_atlas_g() if len(g) == 7 and not is_inside(g)]
    # The one graph on 7 vertices for which X fails has a larger clique than Paley61.
    cliques = [max(map(len, nx.find_cliques(g))) for g in (*outside, paley.to_networkx())]
    assert cliques == [6, 5]
    assert checked(paley, 7).upper_bound == pytest.approx(7, abs=1e-6)


@pytest.mark.parametrize("hierarchy", HIERARCHIES)
@pytest.mark.parametrize(("seed", "level"), [(1, 2), (2, 3), (3, 4), (4, 3)])
def test_the_value_lies_within_the_gap_of_the_listed_model(hierarchy, seed, level):
    graph = nx.random_regular_graph(4, 11, seed=seed)
    weight = np.random.default_rng(seed).integers(8, 12, 11) / 8 if seed % 2 else None
    result = checked(graph, level, hierarchy=hierarchy, weight=weight)
    value = hierarchy_model(graph, level, hierarchy=hierarchy, weight=weight).solve()
    assert result.level_solved
    assert result.upper_bound - result.gap - 2e-6 <= value <= result.upper_bound + 2e-6


@pytest.mark.parametrize("hierarchy", HIERARCHIES)
@pytest.mark.parametrize("order", [3, 5, 7, 9])
def test_listed_subsets_give_the_value_of_their_model(hierarchy, order):
    graph = generate("petersen:7,2")
    random = np.random.default_rng(order)
    subsets = [random.choice(14, order, replace=False).tolist() for _ in range(60 // order)]
    result = checked(graph, subsets=subsets, hierarchy=hierarchy)
    value = hierarchy_model(graph, subsets=subsets, hierarchy=hierarchy).solve()
    assert (result.level, result.level_solved) == (0, True)
    assert result.upper_bound == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
@pytest.mark.parametrize("hierarchy", HIERARCHIES)
def test_the_cvxpy_solvers_agree_with_the_first_order_solver(solver, hierarchy):
    for graph, level in [(HOG, 0), (HOG, 3), (generate("petersen:13,5"), 3)]:
        reference = checked(graph, level, hierarchy=hierarchy, solver=solver)
        ours = stab2.bound(graph, level, hierarchy=hierarchy)
        assert (reference.solver, reference.level_solved) == (solver, True)
        assert ours.upper_bound == pytest.approx(reference.upper_bound, abs=1e-4)


def test_symmetry_changes_no_value():
    graph = generate("petersen:13,5")
    reduced = checked(graph, 4)
    plain = checked(graph, 4, settings=BoundSettings(symmetry_min_order=100))
    assert reduced.certificate.automorphisms and not plain.certificate.automorphisms
    assert reduced.upper_bound == pytest.approx(plain.upper_bound, abs=1e-4)


@st.composite
def weighted_graphs(draw):
    graph = nx.empty_graph(draw(st.integers(0, 8)))
    graph.add_edges_from(pair for pair in combinations(graph, 2) if draw(st.booleans()))
    weights = st.fractions(-2, 9, max_denominator=4) | st.just(Fraction(1))
    return graph, [draw(weights) for _ in graph]


@settings(max_examples=100)
@given(weighted_graphs(), st.integers(0, 9), st.sampled_from(HIERARCHIES))
def test_every_level_of_a_small_weighted_graph_is_solved(case, level, hierarchy):
    graph, weights = case
    alpha = brute_force_alpha(graph, weights)
    result = checked(graph, level, hierarchy=hierarchy, weight=weights)
    assert result.level_solved
    assert result.certificate.bound >= alpha
    assert result.lower_bound == float_below(sum(Fraction(weights[v]) for v in result.stable_set))
    assert result.alpha in (None, float(alpha))
    if level >= len(graph):
        assert result.upper_bound == pytest.approx(float(alpha), abs=1e-4)


@pytest.mark.parametrize("graph6", [b"G??Fv{", b"G?q~fg", b"G?B@tk"])
def test_a_graph_with_one_largest_stable_set_is_solved(graph6):
    assert checked(nx.from_graph6_bytes(graph6), 0, tolerance=1e-6).gap <= 1e-6


@pytest.mark.parametrize("hierarchy", HIERARCHIES)
@pytest.mark.parametrize("level", [0, 2, 6, 40])
def test_degenerate_graphs(hierarchy, level):
    cases = [(nx.empty_graph(n), n) for n in (0, 1, 2, 15)]
    cases += [(nx.complete_graph(n), 1) for n in (2, 15)] + [(nx.star_graph(14), 14)]
    for graph, alpha in cases:
        result = checked(graph, level, hierarchy=hierarchy)
        assert (result.alpha, result.level_solved) == (alpha, True)
        assert result.X.shape == (len(graph), len(graph))


def test_vertices_without_weight_may_break_the_symmetry_of_the_rest():
    graph = nx.cycle_graph(13)
    graph.add_edges_from([(13, 0), (14, 1)])
    result = checked(graph, 0, weight=[1] * 13 + [0, -1])
    assert result.upper_bound == pytest.approx(13 / (1 + 1 / np.cos(np.pi / 13)), abs=1e-4)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_scale_of_the_weights_does_not_matter(scale):
    result = checked(HOG, 3, weight=[scale] * 9)
    assert result.upper_bound / scale == pytest.approx(3.0605, abs=1e-4)
    assert result.alpha == pytest.approx(3 * scale)


def test_labels_and_attributes_are_the_users():
    graph = nx.path_graph(["a", ("b", 1), 7])
    graph.nodes["b", 1]["profit"] = 2.5
    result = checked(graph, weight="profit")
    assert (result.stable_set, result.alpha) == ((("b", 1),), 2.5)
    assert checked(nx.to_numpy_array(graph)).stable_set == (0, 2)


def test_alpha_stops_the_run_only_on_request():
    stopped, finished = checked(HOG, 3, stop_at_alpha=True), checked(HOG, 3)
    assert (stopped.status, stopped.alpha, stopped.level_solved) == ("alpha", 3, False)
    assert stopped.upper_bound > finished.upper_bound + 0.1
    assert checked(generate("paley:61"), 0).alpha is None


def test_a_level_is_not_called_solved_without_exhaustive_separation():
    result = checked(generate("paley:61"), 6)
    assert (result.status, result.level_solved) == ("stalled", False)


def test_orders_beyond_the_tables_improve_on_them():
    graph = generate("cycle:9").complement()
    values = [checked(graph, level).upper_bound for level in (2, 9)]
    assert values[1] < 2.0001 < values[0]
    assert checked(generate("paley:17"), 12).upper_bound < 3.0001


@pytest.mark.parametrize("solver", ["admm", "clarabel", "scs"])
@pytest.mark.parametrize("time_limit", [1e-6, 99])
def test_the_bound_is_certified_after_a_time_limit(solver, time_limit, clock):
    graph, clock.tick = generate("gnp:50,0.2,1"), 1e-5
    result = checked(
        graph, 6, solver=solver, time_limit=time_limit, progress=lambda _: clock.advance(100)
    )
    assert (result.status, result.level_solved) == ("time_limit", False)
    assert result.lower_bound < result.upper_bound < 50.001


@pytest.mark.parametrize("solver", ["admm", "scs"])
def test_the_bound_is_certified_after_ctrl_c(solver):
    def interrupt(state):
        if state.rounds == 3:
            raise KeyboardInterrupt

    result = checked(generate("gnp:25,0.25,1"), 6, solver=solver, progress=interrupt)
    assert (result.status, result.rounds) == ("interrupted", 3)
    assert result.upper_bound == pytest.approx(result.history[-1].upper_bound, abs=1e-6)


def test_a_seed_fixes_the_result_on_any_number_of_threads():
    graph = generate("gnp:24,0.3,3")
    first, second = (stab2.bound(graph, 5, seed=7, jobs=jobs) for jobs in (1, 3))
    assert (first.upper_bound, first.stable_set) == (second.upper_bound, second.stable_set)


@pytest.mark.parametrize(("graph", "level"), [("petersen:13,5", 3), ("graph6:HCpdQj{", 2)])
def test_the_chosen_subsets_yield_the_bound_again(graph, level):
    first = stab2.bound(generate(graph), level)
    again = checked(generate(graph), subsets=first.subsets())
    assert again.upper_bound == pytest.approx(first.upper_bound, abs=1e-4)


def test_the_last_iterate_has_the_scale_of_its_formulation():
    esh, cesh = (stab2.bound(HOG, 3, hierarchy=hierarchy) for hierarchy in ("esh", "cesh"))
    assert np.trace(esh.X) == pytest.approx(esh.upper_bound, abs=1e-3)
    assert (np.trace(cesh.X), cesh.X.sum()) == pytest.approx((1, cesh.upper_bound), abs=1e-3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"level": -1}, "level must be at least 0"),
        ({"level": 2.5}, "level must be an integer"),
        ({"hierarchy": "lasserre"}, "hierarchy must be one of"),
        ({"solver": "cplex"}, "solver must be one of admm"),
        ({"time_limit": 0}, "time limit must be a positive"),
        ({"time_limit": float("nan")}, "time limit must be a positive"),
        ({"tolerance": -1}, "tolerance must be a positive"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"jobs": 0}, "jobs must be at least 1"),
        ({"subsets": [(0, 0, 1)]}, "repeated"),
        ({"subsets": [(0, 9)]}, "out of range"),
        ({"weight": [1e300] * 9}, "rescale"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(stab2.InputError, match=cause):
        stab2.bound(HOG, **options)


def test_a_subset_with_too_many_stable_sets_is_refused():
    with pytest.raises(stab2.TooLargeError, match="40 vertices"):
        stab2.bound(nx.cycle_graph(41), subsets=[range(40)])
