"""Independent parts of a problem, whose values add up: finding them, and the rule "parts"."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from stab2.graphs.multiples import Whole
from stab2.presolve.subproblem import Child, PostsolveMap, Rule, Subproblem
from stab2.runtime.arrays import Integers

_NO_ROWS: Integers = np.empty(0, dtype=np.int64)


class DistinctPart(NamedTuple):
    """The edges and terms of a part on its own vertices 0, 1, …, and the parts that equal it."""

    edges: Integers
    pairs: Integers
    multiples: Whole
    #: The numbers of all those parts.
    numbers: list[int]


def split_into_parts(parent: Subproblem, rule: Rule) -> list[Child]:
    """Apply a rule "parts": equal parts share a child, and the children's values add up."""
    parts = [np.array(part) for part in rule["parts"]]
    children = []
    for part in distinct_parts(parent.n, parent.edges, parent.pairs, parent.gains, parts):
        copies = [parts[number] for number in part.numbers]
        order = len(copies[0])
        child = Subproblem(parent.kind, order, part.edges, part.pairs, part.multiples, parent.unit)
        postsolve = PostsolveMap(
            parent_vertices=np.concatenate(copies),
            child_vertices=np.tile(np.arange(order), len(copies)),
            copies=len(copies),
        )
        children.append(Child(child, postsolve))
    return children


def distinct_parts(
    n: int,
    edges: Integers,
    pairs: Integers,
    multiples: Whole,
    parts: Sequence[Integers],
    marks: Sequence[Hashable] | None = None,
) -> list[DistinctPart]:
    """Restrict a problem to each of its independent parts, and return equal ones only once.

    Two parts are equal if they have the same edges and terms, with the vertices in their given
    order, and the same ``marks``.

    Examples
    --------
    >>> edges = np.array([[0, 1], [2, 3]])
    >>> pairs = np.array([[0, 0], [2, 2]])
    >>> [part] = distinct_parts(4, edges, pairs, np.array([5, 5]), list(edges))
    >>> part.edges.tolist(), part.numbers
    ([[0, 1]], [0, 1])
    """
    part_of = np.full(n, -1)
    place_in_part = np.zeros(n, dtype=np.int64)
    for number, vertices in enumerate(parts):
        part_of[vertices] = number
        place_in_part[vertices] = np.arange(len(vertices))
    edges_of = positions_by_label(part_of[edges[:, 0]])
    terms_of = positions_by_label(part_of[pairs[:, 0]])

    found: dict[Hashable, DistinctPart] = {}
    for number, vertices in enumerate(parts):
        own_edges = place_in_part[edges[edges_of.get(number, _NO_ROWS)]]
        terms = terms_of.get(number, _NO_ROWS)
        own_pairs = place_in_part[pairs[terms]]
        own_multiples = multiples[terms]
        key: Hashable = None
        if len(parts) > 1:  # The key of a single large part would be slow to make.
            mark = None if marks is None else marks[number]
            content = own_edges.tobytes(), own_pairs.tobytes(), tuple(own_multiples)
            key = len(vertices), content, mark
        if key not in found:
            found[key] = DistinctPart(own_edges, own_pairs, own_multiples, [])
        found[key].numbers.append(number)
    return list(found.values())


def component_labels(n: int, links: Integers) -> Integers:
    """Return for each vertex a label, which it shares with those that the links connect it to."""
    from scipy.sparse import coo_array, csgraph

    if not n:
        return _NO_ROWS
    matrix: Any = coo_array((np.ones(len(links), dtype=bool), links.T.astype(np.intc)), (n, n))
    _, labels = csgraph.connected_components(matrix, directed=False)
    return labels


def positions_by_label(labels: Integers) -> dict[int, Integers]:
    """Return the ascending positions at which each label stands, in the order of the labels."""
    order = np.argsort(labels, kind="stable")
    distinct, starts = np.unique(labels[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts[1:]), strict=False))
