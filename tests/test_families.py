"""The families of inequalities, against their definitions and the literature's theorems."""

from itertools import combinations

import networkx as nx
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import stab2
from stab2 import InputError, TooLargeError, families
from tests.polytope.inequalities.brute_force import FORMS, slacks


def tight_sets(inequality):
    values = slacks(inequality)
    assert min(values.values()) >= 0
    return {members for members in values if values[members] == 0}


@given(st.lists(st.integers(-3, 3), min_size=2, max_size=7))
def test_a_hypermetric_inequality_is_tight_where_its_sum_is_one(h):
    assume(sum(h) % 2 and sum(map(bool, h)) > 1)
    inequality = families.hypermetric(h, form="cut")
    sums = {members: sum(h) - 2 * sum(h[i] for i in members) for members in slacks(inequality)}
    assert tight_sets(inequality) == {members for members in sums if abs(sums[members]) == 1}
    assert families.hypermetric(h) == inequality.to_form("boolean")


def test_the_hypermetric_orbits_are_built_from_their_vectors():
    orbits = stab2.facet_table(7).select(name="hypermetric")
    assert {"triangle", "pentagonal", "heptagonal"} < {orbit.name for orbit in orbits}
    for orbit in orbits:
        assert families.hypermetric(orbit.hypermetric).a == orbit.a


@pytest.mark.parametrize(("p", "q"), [(3, 2), (5, 2), (5, 4), (6, 3), (7, 2), (7, 4), (9, 2)])
def test_a_clique_web_is_a_facet_and_is_recognised(p, q):
    inequality = families.clique_web(p, q, (p - q) // 2)
    assert inequality.order == p + q - 1
    assert inequality.is_homogeneous
    assert inequality.face().is_facet
    name = inequality.switch([1, 2]).relabel(range(inequality.order)[::-1]).name
    if p - q == 1:
        assert inequality == families.hypermetric([1] * p + [-1] * q)
    else:
        assert name == f"clique-web({','.join(['1'] * p + ['-1'] * q)})"


@given(st.integers(3, 6).flatmap(lambda n: st.permutations(range(n))), FORMS, st.data())
def test_a_cycle_inequality_counts_the_edges_of_a_cut(rows, form, data):
    edges = list(zip(rows, [*rows[1:], rows[0]], strict=True))
    odd = data.draw(st.sets(st.sampled_from(edges)).filter(lambda chosen: len(chosen) % 2))
    inequality = families.cycle(rows, odd, form=form)

    def left_side(members):
        crossing = [(i, j) for i, j in edges if (i in members) != (j in members)]
        return sum(1 if edge in odd else -1 for edge in crossing)

    expected = {members for members in slacks(inequality) if left_side(members) == len(odd) - 1}
    assert tight_sets(inequality) == expected
    assert inequality.face(support=nx.Graph(edges), nodelist=sorted(rows)).is_facet
    assert inequality.equivalent(families.cycle(len(rows), form=form))
    assert inequality.name == ("triangle" if len(rows) == 3 else f"cycle({len(rows)})")


@pytest.mark.parametrize("n", range(3, 8))
def test_padbergs_clique_inequalities(n):
    for alpha in range(1, n):
        inequality = families.clique(n, alpha)
        sizes = (alpha, alpha + 1)
        assert tight_sets(inequality) == {s for k in sizes for s in combinations(range(n), k)}
        assert inequality.face().is_facet == (alpha <= n - 2)


@pytest.mark.parametrize("s", range(1, 4))
@pytest.mark.parametrize("t", range(1, 5))
def test_padbergs_cut_inequalities(s, t):
    inequality = families.cut(s, t)
    assert inequality == families.cut(range(s), range(s, s + t))
    surplus = {members: sum(1 if i >= s else -1 for i in members) for members in slacks(inequality)}
    assert tight_sets(inequality) == {members for members in surplus if surplus[members] in (0, 1)}
    assert inequality.face().is_facet == (t >= 2 or s == 1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: families.hypermetric([1, 1]), "must be odd"),
        (lambda: families.hypermetric([1.5, 1.5]), "integers"),
        (lambda: families.hypermetric(5), "two or more"),
        (lambda: families.clique_web(6, 2), "must be odd"),
        (lambda: families.clique_web(5, 2, 2), "r is 1 and not 2"),
        (lambda: families.clique_web(4, 1), "q must be at least 2"),
        (lambda: families.cycle(2), "at least 3"),
        (lambda: families.cycle([0, 1, 0]), "twice"),
        (lambda: families.cycle(4, [(0, 2)]), "no edge of the cycle"),
        (lambda: families.cycle(4, [(0, 1), (1, 2)]), "odd number"),
        (lambda: families.cycle(4, [(0, 1), (1, 0), (1, 2)]), "twice"),
        (lambda: families.clique([]), "1 or more rows"),
        (lambda: families.clique(3, -1), "alpha"),
        (lambda: families.cut([0, 1], [1, 2]), "disjoint"),
        (lambda: families.cycle(3, form="spin"), "form"),
        (lambda: families.cycle(nx.cycle_graph(5)), "no graph"),
    ],
)
def test_bad_parameters_are_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_a_huge_inequality_is_refused_before_it_is_built():
    with pytest.raises(TooLargeError, match="memory"):
        families.clique(10**6)
