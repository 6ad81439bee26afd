"""A user's own inequalities in ``orbits``, against brute force over all placements."""

from itertools import combinations, permutations, product

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import stab2
from stab2.graphs.convert import as_graph
from stab2.polytope.coordinates import to_matrix, to_vector
from stab2.polytope.inequalities.inequality import Inequality
from stab2.runtime.clock import Clock
from stab2.separation.level_search import LevelSearch
from stab2.separation.placements.precedence import (
    arrangements,
    count_arrangements,
    precedence_of,
    precedence_up_to_switching,
)
from stab2.separation.settings import DEFAULT_SETTINGS
from tests.separation.test_separate import just_outside
from tests.settings import changed

pytestmark = pytest.mark.filterwarnings("ignore:.*unit diagonal")

SEEDS = st.integers(0, 10**6)
ALL = 10**4


def odd_cycle(length):
    return Inequality.from_terms({(i, i): 1 for i in range(length)}, length // 2)


def hypermetric(*h):
    terms = {(i, j): -2 * h[i] * h[j] for i, j in combinations(range(len(h)), 2)}
    return Inequality.from_terms(terms, sum(x * x for x in h) - 1, form="cut")


def random_matrix(n, seed, form="boolean", graph=None):
    X = to_matrix(np.random.default_rng(seed).uniform(-1, 1, n * (n + 1) // 2))
    if form == "cut":
        np.fill_diagonal(X, 1)
    if graph is not None:
        X[nx.to_numpy_array(graph, dtype=bool)] = 0
    return X


def value(terms, X, place):
    return sum(a * X[place[i], place[j]] for (i, j), a in terms.items())


def maximum(terms, graph, place, scaled=False):
    """Return the least whole b for which the terms are valid on this placement."""
    values = []
    for s in product([0, 1], repeat=len(place)):
        chosen = [vertex for vertex, bit in zip(place, s, strict=True) if bit]
        if not any(graph.has_edge(u, v) for u, v in combinations(chosen, 2)):
            total = sum(a * s[i] * s[j] for (i, j), a in terms.items())
            values.append(-(-total // max(sum(s), 1)) if scaled else total)
    return max(values)


@st.composite
def left_sides(draw, form="boolean", most_rows=4):
    """Draw terms that mention each of their rows. Few distinct values give many symmetries."""
    k = draw(st.integers(1 + (form == "cut"), most_rows))
    values = draw(
        st.sampled_from([(0, 1), (-1, 0, 1), (-3, -2, 0, 1, 5), (0, 10**6 + 3, -(10**6))])
    )
    entries = [(i, j) for i in range(k) for j in range(i + (form == "cut"), k)]
    terms = {entry: draw(st.sampled_from(values)) for entry in entries}
    rows = sorted({row for entry, a in terms.items() if a for row in entry})
    assume(rows)
    return {(rows.index(i), rows.index(j)): a for (i, j), a in terms.items() if a}, len(rows)


def members(inequality, n, order):
    """Return all permutations and switchings that mention at most ``order`` of n rows."""
    points = n + (inequality.form == "boolean")
    in_signs = inequality.to_form("cut")
    rows = in_signs.rows
    found = set()
    for flips in product([0, 1], repeat=len(rows) - 1):
        switched = in_signs.switch([row for row, flip in zip(rows, flips, strict=False) if flip])
        for place in permutations(range(points), len(rows)):
            terms = {
                (place[rows.index(i)], place[rows.index(j)]): a
                for (i, j), a in switched.terms.items()
            }
            found.add(Inequality.from_terms(terms, switched.b, form="cut"))
    converted = {member.to_form(inequality.form) for member in found}
    return {member for member in converted if len(member.rows) <= order}


def assert_best_of(candidates, found, X):
    """Check that the cuts are the most violated of the candidates, one for each subset."""
    best = {}
    for member in candidates:
        violation = value(member.terms, X, range(len(X))) - member.b
        if violation > 1e-6:
            best[member.rows] = max(best.get(member.rows, 0), violation)
    assert found.exhaustive
    assert {cut.subset: cut.violation for cut in found.cuts} == pytest.approx(best)
    assert {cut.inequality for cut in found.cuts} <= candidates


@pytest.mark.parametrize("form", ["boolean", "cut"])
@settings(max_examples=25)
@given(st.data(), SEEDS)
def test_a_valid_inequality_stands_for_its_whole_orbit(form, data, seed):
    terms, k = data.draw(left_sides(form, most_rows=3 + (form == "cut")))
    vectors = product([-1, 1] if form == "cut" else [0, 1], repeat=k)
    b = max(value(terms, np.outer(y, y), range(k)) for y in vectors) + data.draw(st.integers(0, 1))
    inequality = Inequality.from_terms(terms, int(b), form=form)
    n = data.draw(st.integers(k, 5))
    order = data.draw(st.integers(k, 6))
    X = random_matrix(n, seed, form) * (1 if form == "boolean" else 2 - np.eye(n))
    # A bound on one entry is searched as its name is, which stands for single entries.
    is_bound = inequality.name == "bound" and k == 1
    candidates = members(inequality, n, 1 if is_bound else order)

    found = stab2.separate(X, order, form=form, orbits=inequality, most=ALL)
    assert_best_of(candidates, found, X)
    for name in {cut.orbit for cut in found.cuts}:
        assert name != "projection"
        assert found.orbits in (None, (name,))
        assert stab2.separate(X, order, form=form, orbits=name, most=ALL) == found


@pytest.mark.parametrize("scaled", [False, True])
@settings(max_examples=50)
@given(left_sides(most_rows=5), st.data(), SEEDS)
def test_an_inequality_that_needs_edges_goes_exactly_where_it_is_valid(scaled, left, data, seed):
    terms, k = left
    without_edges = maximum(terms, nx.empty_graph(k), range(k))
    assume(without_edges > 0)
    b = maximum(terms, nx.gnp_random_graph(k, 0.6, seed + 1), range(k), scaled)
    b = min(b, without_edges - 1)
    inequality = Inequality.from_terms(terms, b)
    n = data.draw(st.integers(k, 6))
    graph = nx.gnp_random_graph(n, data.draw(st.sampled_from([0, 0.3, 0.5, 0.8])), seed)
    X = random_matrix(n, seed, graph=graph) + np.eye(n)
    candidates = {
        inequality.relabel(place)
        for place in permutations(range(n), k)
        if maximum(terms, graph, place, scaled) <= b
    }

    options = {"graph": graph, "orbits": [str(inequality)], "scaled": scaled, "most": ALL}
    if not candidates:
        with pytest.raises(stab2.InputError, match=r"stable set of the vertices \{.*\} violates"):
            stab2.separate(X, k, **options)
        return
    found = stab2.separate(X, k, **options)
    assert_best_of(candidates, found, X)
    assert found.orbits == (str(inequality),)
    assert {cut.orbit for cut in found.cuts} <= {str(inequality)}
    guessed = stab2.separate(X, k, exhaustive=False, **options)
    assert not guessed.exhaustive
    assert {cut.inequality for cut in guessed.cuts} <= candidates
    # With few cuts wanted, the threshold rises and the bounds prune.
    first = stab2.separate(X, k, **options | {"most": 1})
    assert [c.violation for c in first.cuts] == pytest.approx([c.violation for c in found.cuts[:1]])


@pytest.mark.parametrize("seed", range(3))
def test_the_exhaustive_search_does_not_rely_on_the_beams(seed):
    graph = nx.gnp_random_graph(26, 0.35, seed)
    X = np.diag(np.random.default_rng(seed).uniform(0.2, 0.55, 26))
    subsets = np.array(list(combinations(range(26), 5)))
    adjacency = nx.to_numpy_array(graph, dtype=bool)
    is_valid = np.ones(len(subsets), dtype=bool)
    for u, v, w in combinations(subsets.T, 3):
        is_valid &= adjacency[u, v] | adjacency[u, w] | adjacency[v, w]
    expected = subsets[is_valid & (X.diagonal()[subsets].sum(axis=1) > 2 + 1e-6)]

    narrow = changed(
        DEFAULT_SETTINGS,
        iterations_per_round=0,
        round_overhead=1,
        placements__least_operations=1,
        placements__sample_operations=1,
    )
    options = {"form": "boolean", "scaled": False, "seed": 0, "clock": Clock(), "settings": narrow}
    search = LevelSearch(as_graph(graph), 5, orbits=odd_cycle(5), **options)
    found = search.find_once(X, Clock(), wanted=ALL, threshold=1e-6, exhaustive=True)
    assert found.is_complete
    assert len(expected) > 100
    assert set(found.cuts.supports()) == set(map(tuple, expected.tolist()))


@given(st.integers(2, 5), SEEDS)
def test_the_arrangements_give_each_inequality_once(size, seed):
    W = to_matrix(np.random.default_rng(seed).choice([-1, 0, 1, 1], size * (size + 1) // 2))
    plain = [np.ones(size, dtype=int)]
    switchings = [np.array(y) for y in product([1, -1], repeat=size)]
    without_diagonal = W - np.diag(W.diagonal())
    for matrix, signs, precedence in [
        (W, plain, precedence_of(W)),
        (without_diagonal, switchings, precedence_up_to_switching(without_diagonal)),
    ]:

        def image(place, matrix=matrix, signs=signs):
            moved = matrix[np.ix_(np.argsort(place), np.argsort(place))]
            return min((moved * np.outer(y, y)).tobytes() for y in signs)

        images = sorted(map(image, arrangements(precedence)))
        assert images == sorted(set(map(image, permutations(range(size)))))
        assert len(images) == count_arrangements(precedence)


def test_every_way_to_give_an_inequality_means_the_same():
    X = random_matrix(6, 0)
    inequality = Inequality("3 x1 + x2 + x3 <= 4 + X12 + 2 X23")
    expected = stab2.separate(X, 3, orbits=inequality)
    assert expected.cuts
    assert expected.orbits == (str(inequality),)
    pair = inequality.a, inequality.b
    ways = [str(inequality), inequality.to_sympy(), inequality.to_form("cut"), pair, *expected.cuts]
    for way in ways[:6]:
        for orbits in (way, [way], iter([way, way])):
            found = stab2.separate(X, 3, orbits=orbits)
            assert found.subsets == expected.subsets
            assert found.rows()[0] @ to_vector(X) - found.rows()[1] == pytest.approx(
                [cut.violation for cut in expected.cuts]
            )


def test_a_bound_on_two_rows_is_placed_as_it_is_written():
    [cut] = stab2.separate(np.eye(2) * 0.6, 2, orbits="x1 + x2 <= 1 + 2 X12").cuts
    assert cut.orbit == cut.formula == "X11 + X22 <= 1 + 2 X12"


def test_names_and_inequalities_mix():
    graph = nx.relabel_nodes(nx.cycle_graph(5), dict(enumerate("abcde")))
    orbits = ["triangle", odd_cycle(5), stab2.facet_table(1).orbits[0]]
    found = stab2.separate(np.eye(5) * 0.55, 5, graph=graph, orbits=orbits)
    assert found.exhaustive
    assert set(found.orbits) == {"triangle", "bound", str(odd_cycle(5))}
    assert {cut.orbit for cut in found.cuts} == {"triangle", str(odd_cycle(5))}
    assert found.cuts[0].vertices == tuple("abcde")


def test_an_inequality_with_the_tight_sets_of_a_facet_does_not_take_its_name():
    graph = nx.complete_graph(2)
    [cut] = stab2.separate(np.eye(2), 2, graph=graph, orbits="x1 + x2 <= 1").cuts
    assert cut.orbit == "X11 + X22 <= 1"


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("order", [6, 7])
def test_a_facet_of_a_table_is_searched_as_its_name_is(order, scaled):
    [orbit] = stab2.facet_table(6).select(name="parachute")
    X = random_matrix(8, 1)
    by_name = stab2.separate(X, 6, orbits=orbit, scaled=scaled, most=ALL)
    member = stab2.Inequality(orbit.homogeneous_member(), 0) if scaled else orbit.inequality
    own = stab2.separate(X, order, orbits=member, scaled=scaled, most=ALL)
    assert own.exhaustive
    assert own.orbits == by_name.orbits == ("parachute",)
    on_six = {cut.subset: cut.violation for cut in own.cuts if len(cut.subset) == 6}
    assert on_six == pytest.approx({cut.subset: cut.violation for cut in by_name.cuts})
    assert (len(own.cuts) > len(on_six)) == (order == 7)
    assert not scaled or {cut.b for cut in own.cuts} == {0}


@pytest.mark.parametrize("form", ["boolean", "cut"])
@pytest.mark.parametrize("exhaustive", [None, False])
def test_a_facet_on_seven_vertices_is_found_in_disguise(form, exhaustive):
    orbit = stab2.facet_table(7, form=form).orbits[140]
    X = just_outside(orbit)
    disguised = orbit.inequality.switch([1, 4]).relabel({0: 3, 3: 11})
    found = stab2.separate(X, len(X), form=form, orbits=disguised, exhaustive=exhaustive)
    assert found.exhaustive == (exhaustive is None)
    assert [cut.inequality for cut in found.cuts] == [orbit.inequality]
    assert found.cuts[0].orbit == (orbit.name or "unnamed(7,140)")


@pytest.mark.parametrize("scale", [1, 10**3, 10**12])
def test_local_search_takes_large_coefficients(scale):
    terms = {(0, 1): -scale, (0, 2): -scale - 1, (1, 2): -scale, (2, 3): 1, (3, 4): 2}
    inequality = Inequality.from_terms(terms, scale + 4, form="cut")
    X = random_matrix(40, 0, "cut") * 9 - 8 * np.eye(40)
    options = {"form": "cut", "orbits": inequality, "most": 3}
    guessed = stab2.separate(X, 5, exhaustive=False, **options)
    assert len(guessed.cuts) == 3
    assert all(cut.inequality.equivalent(inequality) for cut in guessed.cuts)
    small = stab2.separate(X[:15, :15], 5, exhaustive=True, **options)
    assert guessed.cuts[0].violation >= small.cuts[0].violation


@pytest.mark.parametrize("h", [(4, 3, *[1] * 8), (1,) * 25])
def test_a_hypermetric_inequality_beyond_the_tables_has_a_name_that_chooses_it(h):
    # X is positive semidefinite, and has a switching of h in its kernel.
    kernel = np.append(h, [0, 0]) * (-1) ** np.arange(len(h) + 2)
    X = np.eye(len(kernel)) - np.outer(kernel, kernel) / (kernel @ kernel)
    X += np.diag(1 - X.diagonal())
    X = np.eye(len(X)) + 1.2 * (X - np.eye(len(X))) / (
        1 - (kernel**4).sum() / (kernel @ kernel) ** 2
    )
    found = stab2.separate(X, len(h), form="cut", orbits=hypermetric(*h))
    name = f"hypermetric({','.join(map(str, h))})"
    assert found.cuts[0].orbit == name
    assert found.cuts[0].inequality == hypermetric(*kernel.tolist())
    assert found.exhaustive == (len(h) < 20)
    assert stab2.separate(X, len(h), form="cut", orbits=name) == found


def test_a_long_odd_cycle_is_found_in_a_graph_with_too_many_subsets():
    graph = nx.gnp_random_graph(80, 0.04, 0)
    cycle = list(range(3, 80, 7))
    nx.add_cycle(graph, cycle)
    x = np.random.default_rng(0).uniform(0, 0.4, 80)
    x[cycle] = 0.47
    found = stab2.separate(np.diag(x), 11, graph=graph, orbits=odd_cycle(11), exhaustive=False)
    assert found.cuts[0].vertices == tuple(cycle)


@pytest.mark.parametrize(
    ("orbits", "options", "message"),
    [
        ("pentagon", {}, "such as 'pentagonal'"),
        ("my facet", {}, "no orbit's name, such as 'triangle', and no inequality"),
        ("hypermetric(2,2)", {}, "no orbit's name"),
        ("X12 + <= 1", {}, "column"),
        ("X12 + X13", {}, "<="),
        ([None], {}, "names or Orbit objects, or inequalities"),
        ("0 <= 1", {}, "no entry"),
        (odd_cycle(7), {}, "on 7 vertices .* at least 7, not 5"),
        (odd_cycle(9), {}, "X has only 8 rows"),
        (
            Inequality("x1 + x2 + x3 + x4 + x5 <= 5"),
            {"form": "cut"},
            "on 6 vertices in the form cut",
        ),
        (odd_cycle(5), {}, r"without edges .* \{0, 1, 2\} violates"),
        (odd_cycle(5), {"graph": nx.cycle_graph(8)}, r"no subset of the graph.* \{0, 2, 4\}"),
        ("x20 + x21 + x22 <= 1", {"graph": nx.cycle_graph(8)}, r"first rows.* \{0, 2\}"),
        ("2 x1 + x2 <= 1", {"graph": nx.complete_graph(8)}, r"\{0\} violates"),
        ("x1 <= -1", {"scaled": True}, r"\{\} violates"),
        ("X23 + X24 + X34 >= 0", {"form": "cut"}, r"not valid: .* -1 on the set of vertices \{2\}"),
    ],
)
def test_what_cannot_be_placed_is_refused(orbits, options, message):
    with pytest.raises(stab2.InputError, match=message):
        stab2.separate(np.eye(8) / 2, 5, orbits=orbits, **options)


@pytest.mark.parametrize(
    ("inequality", "options", "message"),
    [
        (f"{2**64} X12 <= {2**64} X11 + X22", {}, "too large"),
        (odd_cycle(21), {}, "too many to test"),
        (hypermetric(*[1] * 33), {"form": "cut"}, "at most 32"),
        (hypermetric(*[1] * 19), {"form": "cut", "exhaustive": True}, "too many permutations"),
        (hypermetric(3, 2, *[1] * 12), {"form": "cut", "exhaustive": True}, "take days"),
    ],
)
def test_what_is_too_large_is_refused(inequality, options, message):
    with pytest.raises(stab2.TooLargeError, match=message):
        stab2.separate(np.eye(70), 40, orbits=inequality, **options)


def test_an_exhaustive_search_that_proves_hopeless_is_refused():
    # Every valid placement needs the clique, and so is not violated. No bound shows that early.
    graph = nx.disjoint_union(nx.empty_graph(150), nx.complete_graph(8))
    X = np.diag([0.6] * 150 + [0] * 8)
    with pytest.raises(stab2.TooLargeError, match="take days"):
        stab2.separate(X, 13, graph=graph, orbits=odd_cycle(13), exhaustive=True)


def test_a_graph_with_no_placement_in_sight_gets_a_warning():
    graph = nx.complete_bipartite_graph(40, 40)
    with pytest.warns(stab2.Stab2Warning, match="may be valid on no subset"):
        found = stab2.separate(
            np.eye(80) / 2, 9, graph=graph, orbits=odd_cycle(9), exhaustive=False
        )
    assert (found.cuts, found.exhaustive) == ((), False)


@pytest.mark.filterwarnings("ignore:.*may be valid on no subset")
@pytest.mark.parametrize("orbits", [odd_cycle(5), "x1 + x2 + x3 <= 2 + X12"])
def test_a_search_that_the_time_limit_ends_is_not_exhaustive(orbits):
    options = {"graph": nx.cycle_graph(5), "orbits": orbits, "exhaustive": True}
    assert not stab2.separate(np.eye(5), 5, time_limit=1e-9, **options).exhaustive


@pytest.mark.parametrize("form", ["boolean", "cut"])
def test_a_cut_offers_its_inequality_on_the_whole_matrix(form):
    X = random_matrix(12, 0, form)
    variable = cp.Variable((12, 12), symmetric=True)
    variable.value = X
    found = stab2.separate(X, 4, form=form, most=40)
    A, b = found.rows()
    assert len(b) == 40
    for cut, row, right in zip(found.cuts, A.toarray(), b, strict=True):
        inequality = cut.inequality
        assert (inequality.a, inequality.b, inequality.form) == (tuple(row), right, form)
        assert str(inequality) == cut.formula
        assert inequality.constraint(variable).violation() == pytest.approx(cut.violation)


@pytest.mark.parametrize("other", ["triangle", "x1 + x2 + x3 + x4 + x5 + x6 + x7 <= 3"])
def test_an_inequality_that_does_not_fit_the_graph_does_not_cost_the_others(other):
    pentagon = "x1 + x2 + x3 + x4 + x5 <= 2"
    arguments = {"X": np.eye(7) / 2, "order": 7, "graph": nx.cycle_graph(7)}
    with pytest.warns(stab2.Stab2Warning, match="valid on no subset.*it is left out"):
        found = stab2.separate(**arguments, orbits=[pentagon, other])
    assert found.cuts
    assert found.cuts == stab2.separate(**arguments, orbits=other).cuts
    with pytest.raises(stab2.InputError, match="valid on no subset"):
        stab2.separate(**arguments, orbits=[pentagon])


def test_an_inhomogeneous_inequality_is_kept_in_the_scaled_polytope():
    given = stab2.Inequality("x1 + x2 <= 1 + X12")
    [cut] = stab2.separate(0.9 * np.eye(2), 2, scaled=True, orbits=given).cuts
    assert (cut.inequality, cut.orbit) == (given, str(given))
