"""Splitting a problem into components whose values add up, at every level of the ESH.

Two vertices are *linked* if an edge or a term of the objective joins them. Feasible points of the
connected components combine to one of the whole, as independent random sets would. So each can be
bounded on its own, and equal ones only once.

Before that, the steps of `presolving` that keep the level's value decide vertices of a stable set
problem, or take a max-cut apart at its cut vertices.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from stab2.bounds.presolving.blocks import SeparateBlocks, separated
from stab2.bounds.presolving.cover import Cover
from stab2.errors import InputError
from stab2.graphs.kinds import Kind
from stab2.graphs.problem import Problem
from stab2.graphs.subsets import merge_batches
from stab2.graphs.terms import Terms
from stab2.presolve.parts import component_labels, distinct_parts, positions_by_label
from stab2.runtime.arrays import Flags, Integers
from stab2.runtime.deadline import Deadline
from stab2.solver.instance import Instance

# A vertex so much lighter than the heaviest stays out of the SDP. The certificate adds its weight.
_NEGLIGIBLE = Fraction(1, 10**10)
# The largest gain must lie between this and its inverse, so that sums and bounds stay floats.
_WEIGHT_RANGE = 10**200


class Component(NamedTuple):
    """An instance, and the ascending places of each of its copies in the decomposition."""

    instance: Instance
    copies: list[Integers]


class Decomposition(NamedTuple):
    """A problem in independent pieces. A vertex that is in none of them is never worth taking.

    Each vertex is its own *place*, except that a cut vertex of a max-cut has one in each block.
    """

    #: The distinct components that need a solver, the smallest first.
    components: list[Component]
    #: The terms that need none, on places: the weights of vertices that are taken, or the bridges
    #: of a max-cut. The best solution gains the positive ones.
    settled: Terms
    #: The cliques which prove that for a stable set, each with the weight that it covers.
    cliques: list[tuple[Integers, float]]
    #: The vertex at each place.
    vertices: Integers
    #: Takes a solution on the places to one on the vertices.
    joined_solution: Callable[[Flags], Flags] = np.asarray


def decompose(
    problem: Problem, subsets: list[Integers], is_additive: bool, deadline: Deadline
) -> Decomposition:
    """Return the pieces of a problem, each with its part of the listed ``subsets``.

    Unless the values of components add up in the hierarchy, there is only one piece.
    """
    if problem.traits.is_linear:
        return _decompose_stable_sets(problem, subsets, is_additive, deadline)
    if problem.traits.is_cut:
        return _decompose_max_cut(problem, subsets)
    edges = problem.graph.edges
    gains = problem.attainable_gains
    labels = component_labels(problem.n, np.vstack([edges, gains.pairs]))
    components = _components(problem.kind, edges, gains, labels, [0] * problem.n, subsets)
    return Decomposition(components, gains.take(slice(0)), [], np.arange(problem.n))


def _decompose_stable_sets(
    problem: Problem, subsets: list[Integers], is_additive: bool, deadline: Deadline
) -> Decomposition:
    gains = problem.gains
    negligible = gains.multiples.max(initial=0) * _NEGLIGIBLE // 1
    cover = Cover(problem.n, problem.graph.edges, gains.where(gains.multiples > negligible))
    if is_additive:
        cover.extend(deadline)
    edges = cover.edges_left()
    labels = component_labels(problem.n, edges) if is_additive else np.zeros(problem.n, dtype=int)
    components = _components(
        problem.kind,
        edges,
        cover.gains_of(cover.is_left),
        np.where(cover.is_left, labels, -1),
        _removed_neighbours(problem.graph.edges, cover.is_left),
        subsets,
    )
    taken = cover.gains_of(cover.is_taken)
    return Decomposition(components, taken, cover.cliques, np.arange(problem.n))


def _decompose_max_cut(problem: Problem, subsets: list[Integers]) -> Decomposition:
    n = problem.n
    blocks = separated(n, problem.gains, subsets)
    if blocks is None:
        blocks = SeparateBlocks(np.arange(n), problem.gains, subsets, [-1] * n, np.asarray)
    gains = blocks.gains
    labels = component_labels(len(blocks.vertices), gains.pairs)
    is_bridge = np.bincount(labels)[labels[gains.pairs[:, 0]]] == 2
    others = gains.where(~is_bridge)
    no_edges = problem.graph.edges
    components = _components(problem.kind, no_edges, others, labels, blocks.marks, blocks.subsets)
    return Decomposition(components, gains.take(is_bridge), [], blocks.vertices, blocks.joined_cut)


def _components(
    kind: str,
    edges: Integers,
    gains: Terms,
    labels: Integers,
    surroundings: Sequence[Hashable],
    subsets: list[Integers],
) -> list[Component]:
    """Return the distinct components among the labelled ones. One without a gain is left out."""
    needed_labels = np.unique(labels[gains.pairs[:, 0]])
    members = positions_by_label(np.where(np.isin(labels, needed_labels), labels, -1))
    pieces_of_subsets = _subsets_by_label(subsets, labels)
    parts = []
    own_surroundings = []
    own_subsets = []
    marks: list[Hashable] = []
    for label in needed_labels.tolist():
        vertices = members[label]
        parts.append(vertices)
        own_surroundings.append(tuple(surroundings[v] for v in vertices.tolist()))
        batches = (np.searchsorted(vertices, batch) for batch in pieces_of_subsets[label])
        own_subsets.append(merge_batches(batches))
        # A component with listed subsets is taken to equal no other.
        marks.append(label if own_subsets[-1] else own_surroundings[-1])

    components = []
    for part in distinct_parts(len(labels), edges, gains.pairs, gains.multiples, parts, marks):
        first = part.numbers[0]
        own_gains = Terms(part.pairs, part.multiples, gains.unit)
        instance = Instance(
            kind, part.edges, own_gains, own_surroundings[first], own_subsets[first]
        )
        components.append(Component(instance, [parts[number] for number in part.numbers]))
    return sorted(components, key=lambda component: component.instance.n)


def heaviest_gain(kind: Kind, gains: Terms) -> Fraction:
    """Return the largest size of a gain that matters, and refuse one that floats cannot take."""
    largest = gains.multiples.max(initial=0)
    # A negative weight does not matter in a linear objective, since its vertex is just left out.
    if not kind.is_linear:
        largest = max(largest, -gains.multiples.min(initial=0))
    heaviest = largest * gains.unit
    if heaviest and not Fraction(1, _WEIGHT_RANGE) < heaviest < _WEIGHT_RANGE:
        raise InputError("the largest weight must lie between 1e-200 and 1e200: rescale them")
    return heaviest


def _removed_neighbours(edges: Integers, is_left: Flags) -> list[bytes]:
    """Return for each vertex that is left its removed neighbours, in a form that can be compared.

    The certificate covers the whole problem, so a symmetry of a component has to keep these too.
    """
    removed = [b""] * len(is_left)
    if is_left.all():
        return removed
    crossing = edges[np.not_equal(*is_left[edges].T)]
    inner, outer = np.where(is_left[crossing[:, 0]], crossing.T, crossing.T[::-1])
    for v, own_edges in positions_by_label(inner).items():
        removed[v] = np.sort(outer[own_edges]).tobytes()
    return removed


def _subsets_by_label(subsets: list[Integers], labels: Integers) -> dict[int, list[Integers]]:
    """Return the pieces that the subsets have in each component, in batches of one order."""
    pieces: dict[int, list[Integers]] = defaultdict(list)
    for batch in subsets:
        for label, entries in positions_by_label(labels[batch].ravel()).items():
            vertices = batch.ravel()[entries]
            subset_of_entry = entries // batch.shape[1]
            piece_sizes = np.bincount(subset_of_entry)[subset_of_entry]
            for size in np.unique(piece_sizes):
                pieces[label].append(vertices[piece_sizes == size].reshape(-1, size))
    return pieces
