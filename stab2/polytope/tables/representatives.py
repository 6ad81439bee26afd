"""Choosing the member of an orbit of facets that is easiest to read.

A symmetry is a choice of the polytope's vertex that becomes 0, which switches the signs, and of an
order of the k + 1 signs. The choice makes b as small as a positive b can be, and then a small. With
it, a hypermetric facet reads like a clique inequality.
"""

import numpy as np

from stab2.hull._cone import normals
from stab2.hull.masks import Masks
from stab2.polytope import symmetry
from stab2.polytope.coordinates import to_matrix
from stab2.polytope.forms import CUT, in_form
from stab2.polytope.tables.orbit import Inequalities
from stab2.runtime.arrays import Integers


def representatives(k: int, facets: Masks) -> Inequalities:
    """Return A and b with a member of each facet's orbit. A facet is given by its vertices."""
    A, b = _inequalities(k, facets)
    slacks = symmetry.slack_rows(A, b)
    cut_A, _ = in_form(A, b, CUT)
    switchings, sign_orders = _best_symmetries(k, slacks, W=-to_matrix(cut_A))

    # The image's slack at a vertex is the facet's slack at the preimage of that vertex. The slacks
    # at an affine basis determine the image.
    basis_signs = symmetry.signs(k)[symmetry.basis(k)]
    preimages = symmetry.vertex_numbers(basis_signs[:, sign_orders.argsort(axis=1)] * switchings)
    return symmetry.from_slacks(slacks[np.arange(len(b)), preimages].T)


def _inequalities(k: int, facets: Masks) -> Inequalities:
    """Return the valid inequality through the vertices of each facet."""
    points = symmetry.homogeneous_vertices(k)
    rows = normals(points, facets)
    # The sum of the slacks at all vertices has to be positive.
    rows *= np.sign(rows @ points.sum(axis=0))[:, None]
    return -rows[:, 1:], rows[:, 0]


def _best_symmetries(k: int, slacks: Integers, W: Integers) -> tuple[Integers, Integers]:
    """Return for each facet the signs of the vertex that becomes 0, and the new order of the signs.

    ``slacks`` has each facet's slack at every vertex, and ``W`` its matrix in the signs.
    """
    # The new b is the slack of the vertex that becomes 0. So a candidate is a facet together with
    # one of its vertices of the least positive slack.
    least_slacks = np.where(slacks > 0, slacks, slacks.max()).min(axis=1, keepdims=True)
    facet_of, vertex_of = np.nonzero(slacks == least_slacks)
    y = symmetry.signs(k)[vertex_of]

    # After switching by y, the coefficient of X_ii is twice the sum of row i of W, and that of X_ij
    # is -4 W_ij. The sign that becomes y_0 has no coefficients. Up to a constant for each facet,
    # a cost is 3/2 of the sum of all |a|, less 1/2 of the sum of the coefficients on the diagonal.
    # So it favours small coefficients, and positive ones on the diagonal.
    row_sums = y * np.einsum("pij,pj->pi", W[facet_of], y)
    row_weights = abs(W).sum(axis=2)
    diagonal_costs = 3 * abs(row_sums) - row_sums
    costs_of_others = diagonal_costs.sum(axis=1, keepdims=True) - diagonal_costs
    costs_by_y0 = costs_of_others - 6 * row_weights[facet_of]

    ranking = np.lexsort([costs_by_y0.min(axis=1), facet_of])
    best = ranking[np.searchsorted(facet_of, np.arange(len(W)))]

    # The new y_0 comes first. The other signs follow by descending weight, and then row sum.
    is_not_y0 = np.arange(k + 1) != costs_by_y0[best].argmin(axis=1, keepdims=True)
    return y[best], np.lexsort([-row_sums[best], -row_weights, is_not_y0])
