"""Lifting a facet from the first vertices of a graph to the whole graph, one vertex at a time.

A new vertex v brings the coefficient c of X_vv, and a coefficient c_u of X_uv for each earlier
non-neighbour u. The inequality stays valid just if, for each stable set S of those non-neighbours,

    c + Σ_{u in S} c_u ≤ the slack of the old inequality at S.

The inequality is a facet just if the new coefficients are an extreme point of this polyhedron. One
extreme point is always integral, so the old coefficients need not even be scaled.
"""

import numpy as np
from scipy import sparse

from stab2.errors import InputError, TooLargeError
from stab2.graphs.graph import Graph
from stab2.hull import integers
from stab2.hull.integers import ExactIntegers
from stab2.hull.sparse_span import row_span
from stab2.polytope.forms import BOOLEAN, CUT, extra_rows
from stab2.polytope.inequalities import stable_walk
from stab2.polytope.inequalities.face import find_face
from stab2.polytope.inequalities.face_proof import verdict
from stab2.polytope.inequalities.halfspace import (
    Halfspace,
    coefficient_matrix,
    in_form,
    normalised,
)
from stab2.runtime.arrays import Flags
from stab2.runtime.figures import counted


def lifted(halfspace: Halfspace, order: int, graph: Graph) -> Halfspace:
    """Return a facet for the graph that agrees with a facet for its first ``order`` vertices."""
    _check_is_facet(halfspace, graph.induced(range(order)))
    first = extra_rows(halfspace.form)
    adjacency = graph.adjacency[first:, first:]
    boolean = in_form(halfspace, BOOLEAN)
    coefficients = coefficient_matrix(boolean, len(adjacency))
    for vertex in range(order - first, len(adjacency)):
        earlier = np.flatnonzero(~adjacency[vertex, :vertex])
        block = np.ix_(earlier, earlier)
        try:
            layers = list(stable_walk.layers(adjacency[block], coefficients[block], boolean.b))
        except TooLargeError:
            raise TooLargeError(
                f"the earlier non-neighbours of the vertex {graph.labels[first + vertex]!r} have "
                f"more than the limit of {stable_walk.MAX_STABLE_SETS:,} stable sets: lift to the "
                "subgraph before it"
            ) from None
        sets = np.vstack([stable_walk.as_flags(layer.members, len(earlier)) for layer in layers])
        slacks = np.concatenate([boolean.b - layer.values for layer in layers])
        on_diagonal, off_diagonal = _new_coefficients(sets, slacks)
        coefficients[vertex, vertex] = on_diagonal
        coefficients[vertex, earlier] = off_diagonal
        coefficients[earlier, vertex] = off_diagonal

    entries = np.argwhere(np.triu(coefficients != 0)).tolist()
    terms = [((i, j), coefficients[i, j]) for i, j in entries]
    return in_form(normalised(terms, boolean.b, BOOLEAN), halfspace.form)


def _check_is_facet(halfspace: Halfspace, graph: Graph) -> None:
    all_entries = np.ones((graph.n, graph.n), dtype=bool)
    face = find_face(halfspace, graph, scaled=False, exists=all_entries)
    if face.is_facet:
        return
    where = "its own rows"
    if halfspace.form != CUT:
        where = f"the graph's first {counted(graph.n, 'vertex', 'vertices')}"
    example = "" if face.valid else f", as the set {face.violator} shows"
    raise InputError(f"only a facet can be lifted, and on {where} this is {verdict(face)}{example}")


def _new_coefficients(sets: Flags, slacks: ExactIntegers) -> tuple[int, ExactIntegers]:
    """Return the c and the c_u for a new vertex, given the slack at each set of non-neighbours."""
    least = int(slacks.argmin())
    # If the sets of least slack determine an extreme point, then no term off the diagonal is
    # needed. That is always so without edges, from order 2 on (Padberg).
    if _span_all(sets[slacks == slacks[least]]):
        return int(slacks[least]), np.zeros(sets.shape[1], dtype=object)
    return _by_sequential_lifting(sets, slacks, least)


def _by_sequential_lifting(
    sets: Flags, slacks: ExactIntegers, least: int
) -> tuple[int, ExactIntegers]:
    """Return the `_new_coefficients`, given the index of a set of the ``least`` slack.

    At first all variables are fixed as in that set, and then one after another is freed. Each gets
    the largest coefficient that keeps the inequality valid, which makes one more set tight. The
    variables at 1 are freed first, so that every step admits a further stable set.
    """
    start = sets[least]
    sequence = np.argsort(~start, kind="stable")
    differs = (sets != start)[:, sequence]
    # The step that admits a set is the one that frees the last variable in which the set differs.
    last_difference = len(sequence) - 1 - differs[:, ::-1].argmax(axis=1)
    last_difference[least] = -1
    new_slacks = slacks - slacks[least]
    changes = np.zeros(len(sequence), dtype=object)
    for step, variable in enumerate(sequence):
        change = int(new_slacks[last_difference == step].min())
        changes[variable] = change
        if change:
            new_slacks = integers.widened_for(
                new_slacks, integers.largest(new_slacks) + abs(change)
            )
            new_slacks[differs[:, step]] -= change
    # A variable that started at 1 has its change where it is 0.
    return int(slacks[least]) + changes[start].sum(), np.where(start, -changes, changes)


def _span_all(sets: Flags) -> bool:
    """Tell whether the affine hull of some 0/1 vectors is the whole space."""
    if len(sets) <= sets.shape[1] or not sets.any(axis=0).all():
        return False
    homogeneous = sparse.csr_array(np.insert(sets, 0, True, axis=1), dtype=np.int8)
    return not row_span(homogeneous).equations
