"""Strategies for inequalities, and answers that come from listing everything."""

from fractions import Fraction
from itertools import combinations, combinations_with_replacement, permutations, product

import networkx as nx
from flint import fmpq, fmpq_mat
from hypothesis import strategies as st

from stab2 import Inequality

FORMS = st.sampled_from(["boolean", "cut"])
COEFFICIENTS = st.sampled_from([0, 0, 0, 1, 1, -1, -1, 2, -2, 3])


def entries(order):
    return list(combinations_with_replacement(range(order), 2))


@st.composite
def inequalities(draw, orders=range(1, 6), forms=FORMS, coefficients=COEFFICIENTS):
    form = draw(forms)
    order = draw(st.sampled_from(orders)) + (form == "cut")
    a = [draw(coefficients) for _ in entries(order)]
    return Inequality(a, draw(coefficients), form=form)


@st.composite
def graphs_on(draw, order):
    graph = nx.empty_graph(order)
    graph.add_edges_from(pair for pair in combinations(range(order), 2) if draw(st.booleans()))
    return graph


def vertices(order, form="boolean", graph=None, scaled=False):
    """Return the matrix of each stable set or cut, as a dict by entry."""
    found = {}
    for s in product((0, 1), repeat=order):
        members = tuple(i for i in range(order) if s[i])
        if (form == "cut" and s[0]) or (graph is not None and graph.subgraph(members).size()):
            continue
        x = [1 - 2 * bit for bit in s] if form == "cut" else s
        divisor = max(len(members), 1) if scaled else 1
        found[members] = {(i, j): Fraction(x[i] * x[j], divisor) for i, j in entries(order)}
    return found


def slack(inequality, matrix):
    pairs = zip(inequality.a, entries(inequality.order), strict=True)
    return inequality.b - sum(a * matrix[entry] for a, entry in pairs)


def slacks(inequality):
    """Return the slack at each set, without edges."""
    matrices = vertices(inequality.order, inequality.form)
    return {members: slack(inequality, matrix) for members, matrix in matrices.items()}


def affine_dimension(matrices, kept_entries):
    rows = [[Fraction(1), *(matrix[entry] for entry in kept_entries)] for matrix in matrices]
    if not rows:
        return -1
    return fmpq_mat([[fmpq(x.numerator, x.denominator) for x in row] for row in rows]).rank() - 1


def whole_class(inequality):
    """Return every image under permutation and switching, as the terms and b of the cut form."""
    cut = inequality.to_form("cut")
    images = set()
    for p, y in product(permutations(range(cut.order)), product((1, -1), repeat=cut.order)):
        terms = {
            (min(p[i], p[j]), max(p[i], p[j])): a * y[i] * y[j] for (i, j), a in cut.terms.items()
        }
        images.add((frozenset(terms.items()), cut.b))
    return images
