"""Branching: the choice of a variable, and the two children that it gives.

A *variable* is a vertex [v], which is taken or left out. In a max-cut it is a pair [i, j], whose
ends lie on opposite sides or on the same.

*Orbital branching* uses symmetry. If some image of the variable takes its first value, then by
symmetry the variable itself may be assumed to. So the second child fixes the whole orbit.

A *branching strategy* chooses the variable. To add one, write a function like
`_linked_undecided_vertex`, enter it in ``BRANCHING_STRATEGIES``, and name it as the ``branching``
of a kind of problem in graphs/kinds.py. The proof holds whichever variable is chosen, so the
checker needs no change. A strategy may be called before presolve, and so has to cope with isolated
vertices. For other children than these two, see `stab2.search.children`.
"""

from collections.abc import Callable, Sequence

import numpy as np

from stab2.hull.symmetry_search import Permutation
from stab2.presolve.parts import component_labels
from stab2.presolve.subproblem import (
    NO_VERTICES,
    Child,
    PostsolveMap,
    Rule,
    Subproblem,
    fix_vertices,
)
from stab2.runtime.arrays import Floats, Integers

# Even a decided variable keeps so much of a score, so that the more linked ones come first.
_LEAST_FACTOR = 1e-6


def branch(subproblem: Subproblem, X: Floats | None, symmetries: Sequence[Permutation]) -> Rule:
    """Return the branching for a subproblem that has a link, given its last iterate if any."""
    if X is None:
        X = np.eye(subproblem.n) / 2  # Every variable is undecided.
    choose_variable = BRANCHING_STRATEGIES[subproblem.traits.branching]
    return {
        "branch": choose_variable(subproblem, X),
        "automorphisms": [images.tolist() for images in symmetries],
    }


def _linked_undecided_vertex(subproblem: Subproblem, X: Floats) -> list[int]:
    """Return the vertex with the largest product of its degree and its variance x (1 - x)."""
    x = np.clip(X.diagonal(), _LEAST_FACTOR, 1 - _LEAST_FACTOR)
    degrees = np.bincount(subproblem.links.ravel(), minlength=subproblem.n)
    return [int(np.argmax(degrees * x * (1 - x)))]


def _important_undecided_pair(subproblem: Subproblem, X: Floats) -> list[int]:
    """Return the pair with the largest product of 1 - |X_ij| and the importance of its ends.

    The importance of a vertex is what its edges add to the value of the relaxation. It grows when
    vertices are merged.
    """
    pairs = subproblem.pairs
    relative_gains = (subproblem.gains / np.abs(subproblem.gains).max()).astype(float)
    contributions = -relative_gains * X[*pairs.T]
    importance = np.bincount(pairs.ravel(), contributions.repeat(2), subproblem.n)
    importance = np.maximum(importance, _LEAST_FACTOR)
    undecidedness = np.maximum(1 - np.abs(X), _LEAST_FACTOR)
    scores = np.triu(undecidedness * np.outer(importance, importance), 1)
    i, j = divmod(int(scores.argmax()), subproblem.n)
    return [i, j]


#: Each strategy gets the subproblem and the matrix X of its relaxation, and returns a variable.
BRANCHING_STRATEGIES: dict[str, Callable[[Subproblem, Floats], list[int]]] = {
    "linked undecided vertex": _linked_undecided_vertex,
    "important undecided pair": _important_undecided_pair,
}


def split_in_two(parent: Subproblem, rule: Rule) -> list[Child]:
    """Apply a rule "branch": the better of the two children's values is that of the parent."""
    orbit = orbit_of(rule["branch"], rule["automorphisms"])
    if parent.traits.is_cut:
        opposite_sides = _merge_pairs(parent, orbit[:1], switched=orbit[0, 1:])
        same_side = _merge_pairs(parent, orbit, switched=NO_VERTICES)
        return [opposite_sides, same_side]

    vertex = orbit[0]
    edges_at_vertex = parent.edges[(parent.edges == vertex).any(axis=1)]
    closed_neighbourhood = np.append(edges_at_vertex, vertex)
    taken = fix_vertices(parent, parent.vector(closed_neighbourhood.tolist()), taken=vertex)
    left_out = fix_vertices(parent, parent.vector(orbit.ravel().tolist()))
    return [taken, left_out]


def orbit_of(variable: list[int], permutations: list[list[int]]) -> Integers:
    """Return the images of a vertex or a pair, a row for each, and itself first."""
    orbit = [tuple(variable)]
    seen = set(orbit)
    for member in orbit:
        for image_of in permutations:
            image = tuple(sorted(image_of[v] for v in member))
            if image not in seen:
                seen.add(image)
                orbit.append(image)
    return np.array(orbit)


def _merge_pairs(parent: Subproblem, pairs: Integers, switched: Integers) -> Child:
    """Return the max-cut in which each pair is one vertex, after one vertex may have ``switched``.

    Switching a vertex to the other side turns each of its edges from cut to uncut and back.
    """
    # The merged vertices are numbered in the order of their first members.
    labels = component_labels(parent.n, pairs)
    _, first_members = np.unique(labels, return_index=True)
    _, new_number = np.unique(first_members[labels], return_inverse=True)

    is_switched = np.isin(parent.pairs, switched).any(axis=1)
    gains = np.where(is_switched, -parent.gains, parent.gains)
    constant = int(parent.gains[is_switched].sum())
    order = int(new_number.max()) + 1
    child = parent.with_terms(order, parent.edges, new_number[parent.pairs], gains)
    return Child(child, PostsolveMap(np.arange(parent.n), new_number, switched, constant))
