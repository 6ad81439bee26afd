"""Results are short at a prompt, and mathematics in a notebook."""

import re
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import sympy as sp

import stab2
from stab2 import theory
from tests.released.surface import results


def typeset(result):
    latex = result._repr_latex_()
    assert latex.startswith("$$") and latex.endswith("$$") and latex.count("$") == 4
    assert latex.count("{") == latex.count("}")
    assert len(latex) < 6000
    return latex


def test_reprs_are_short_however_large_the_result():
    graph = stab2.read_graph("gnp:150,0.05,1")
    bound = stab2.bound(graph, 3, tolerance=5)
    large = [
        *(bound, bound.certificate, bound.certificate.cuts, bound.certificate.graph),
        stab2.separate(stab2.bound(graph, 0, tolerance=5).X, 3),
        stab2.theta_model(graph),
        stab2.membership((np.eye(8) + 1) / 4),
        stab2.subgraph_protocol(stab2.read_graph("petersen:13,5"), 3, rounds=1),
    ]
    assert [repr(result) for result in large if len(repr(result)) > 90] == []
    assert [name for name, result in results().items() if len(repr(result)) > 400] == []


def test_a_bound_is_displayed_rounded_outwards():
    result = stab2.bound(nx.cycle_graph(5), 0)
    assert repr(result) == "<Bound n=5: 2 <= alpha <= 2.2361 (ESH, level 0, solved)>"
    assert r"2 \le \alpha(G) \le 2.2361" in typeset(result)
    assert "level 0 and subsets" in typeset(stab2.bound(nx.cycle_graph(5), subsets=[range(5)]))
    thirds = stab2.bound(nx.empty_graph(1), weight=[Fraction(2, 3)])
    assert r"0.6666 \le \alpha(G) \le 0.6667" in typeset(thirds)


def test_the_table_of_order_3_shows_the_inequalities_of_the_paper():
    latex = typeset(stab2.facet_table(3))
    assert re.findall(r"text\{(\d+) facet.*?&(.*?) \\(?:\\|end)", latex) == [
        ("3", r"0 \le X_{1,2}"),
        ("6", r"X_{1,2} \le X_{1,1}"),
        ("3", r"X_{1,1} + X_{2,2} \le 1 + X_{1,2}"),
        ("3", r"X_{1,2} + X_{1,3} \le X_{1,1} + X_{2,3}"),
        ("1", r"X_{1,1} + X_{2,2} + X_{3,3} \le 1 + X_{1,2} + X_{1,3} + X_{2,3}"),
    ]


@pytest.mark.parametrize(("form", "relation"), [("boolean", r"\le"), ("cut", r"\ge")])
@pytest.mark.parametrize("k", range(1, 5))
def test_a_small_table_shows_its_classes_under_permutations(k, form, relation):
    table = stab2.facet_table(k, form=form)
    assert typeset(table).count(relation) == len(table.permutation_classes())
    assert f"{table.orbits[-1].size} facets" in typeset(table.orbits[-1])


@pytest.mark.parametrize("k", range(5, 8))
def test_a_larger_table_shows_its_orbits(k):
    table = stab2.facet_table(k)
    assert typeset(table).count(r"\le") == min(len(table.orbits), 12)
    assert ("135 more" in typeset(table)) == (k == 7)
    assert f"{table.orbits[-1].size} facets" in typeset(table.orbits[-1])


def test_a_polytope_shows_its_first_facets():
    assert typeset(stab2.graph_polytope(nx.cycle_graph(5))).count(r"\le") == 11
    assert "and 44 more" in typeset(stab2.graph_polytope(nx.empty_graph(4)))


def test_a_membership_shows_its_proof_and_no_label():
    graph, half = nx.empty_graph(["$", r"\input{x}"]), Fraction(1, 2)
    inside = typeset(stab2.membership([[half, 0], [0, half]], graph))
    assert re.findall(r"\\\{(\d)\\\}\} &= 1/2", inside) == ["1", "2"]
    assert "input" not in inside
    outside = typeset(stab2.membership([[1, 0], [0, 1]], graph))
    assert r"\notin" in outside and r"X_{1,1} + X_{2,2} &\le 1 + X_{1,2}" in outside
    assert "within 1e-06" in typeset(stab2.membership([[0.3]], scaled=True))
    assert r"\approx" in typeset(stab2.membership([[Fraction(1, 10**5000)]]))


def entries_in(text):
    """Return whatever looks like an entry of X or x, in any spelling."""
    return set(re.findall(r"\b[Xx](?:_\{[\d,]+\}|_?\d+(?:[_,]\d+)?)", text))


def test_all_outputs_spell_the_entries_alike(cli):
    inequality = stab2.Inequality("X_11 + x2 <= 1 + X_{12}")
    table = stab2.facet_table(2)
    (cut,) = stab2.separate(np.eye(2), 2).cuts
    relations = [inequality.to_sympy(), theory.inequality((1, -1, 1), 1)]
    symbolic = [*relations, theory.symbolic_matrix(2)]
    texts = [
        *(str(inequality), repr(inequality), cut.formula),
        *(printer(each) for each in symbolic for printer in (str, repr, sp.pretty)),
        cli("facets", 2, "--format", "text").stdout,
        cli("facets", 2, "--format", "csv").stdout,
        cli("inequality", inequality).stdout,
    ]
    for text in texts:
        assert entries_in(text) == {"X11", "X12", "X22"}, text
    in_latex = [
        *(each._repr_latex_() for each in [inequality, table, cut, *symbolic]),
        *map(sp.latex, symbolic),
        cli("facets", 2, "--format", "latex").stdout,
    ]
    for latex in in_latex:
        assert entries_in(latex) == {"X_{1,1}", "X_{1,2}", "X_{2,2}"}, latex


@pytest.mark.parametrize("form", ["boolean", "cut"])
def test_rows_from_10_on_are_spelled_alike_and_read_back(form):
    inequality = stab2.Inequality("X_1,10 + X_{1,11} <= 1 + X10_11", form=form)
    relation = inequality.to_sympy()
    for text in [str(inequality), str(relation), sp.pretty(relation)]:
        assert entries_in(text) == {"X1_10", "X1_11", "X10_11"}
        assert stab2.Inequality(text, form=form) == inequality
    for latex in [inequality._repr_latex_(), sp.latex(relation)]:
        assert entries_in(latex) == {"X_{1,10}", "X_{1,11}", "X_{10,11}"}
    assert stab2.Inequality(sp.latex(relation), form=form) == inequality


def test_a_relation_with_rows_below_and_above_10_is_read_back():
    inequality = stab2.Inequality("X1_2 + X1_10 <= X1_1 + X2_10")
    assert stab2.Inequality(str(inequality.to_sympy())) == inequality
