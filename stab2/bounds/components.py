"""Splitting a problem into components whose values add up, at every level of the ESH.

Two vertices are *linked* if an edge or a term of the objective joins them. Feasible points of the
connected components combine to one of the whole, as independent random sets would. So each can be
bounded on its own, and equal ones only once.

A vertex is *simplicial* if its neighbours form a clique. If it is also the heaviest of that clique,
then some optimal stable set takes it, whatever else it takes. Such cliques need no solver.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from stab2.errors import InputError
from stab2.graphs.kinds import Kind
from stab2.graphs.multiples import Whole
from stab2.graphs.problem import Problem
from stab2.graphs.subsets import merge_batches
from stab2.graphs.terms import Terms
from stab2.presolve.parts import component_labels, distinct_parts, positions_by_label
from stab2.runtime.arrays import Flags, Integers
from stab2.solver.instance import Instance

# A vertex so much lighter than the heaviest stays out of the SDP. The certificate adds its weight.
_NEGLIGIBLE = Fraction(1, 10**10)
# The largest gain must lie between this and its inverse, so that sums and bounds stay floats.
_WEIGHT_RANGE = 10**200


class Component(NamedTuple):
    """An instance, and the ascending positions of each of its copies in the whole problem."""

    instance: Instance
    copies: list[Integers]


class Decomposition(NamedTuple):
    """A problem in independent pieces. A vertex that is in none of them is never worth taking."""

    #: The distinct components that need a solver, the smallest first.
    components: list[Component]
    #: The cliques of simplicial vertices, each with that vertex first and with its weight.
    cliques: list[tuple[Integers, float]]


def decompose(problem: Problem, subsets: list[Integers], is_additive: bool) -> Decomposition:
    """Return the pieces of a problem, each with its part of the listed ``subsets``.

    Unless the values of components add up in the hierarchy, there is only one piece.
    """
    n = problem.n
    edges = problem.graph.edges
    gains = _useful_gains(problem)
    neighbours = _neighbour_lists(n, edges)

    is_left = np.ones(n, dtype=bool)
    cliques = []
    if problem.traits.is_linear:
        weights = np.zeros(n, dtype=object)
        weights[gains.pairs[:, 0]] = gains.multiples
        is_left = weights > 0
        if is_additive:
            for clique in _remove_simplicial_cliques(neighbours, weights, is_left):
                cliques.append((clique, float(weights[clique[0]] * gains.unit)))
    gains = gains.where(is_left[gains.pairs[:, 0]])
    edges = edges[is_left[edges].all(axis=1)]

    if is_additive:
        labels = component_labels(n, np.vstack([edges, gains.pairs]))
    else:
        labels = np.zeros(n, dtype=int)
    labels = np.where(is_left, labels, -1)
    surroundings = _removed_neighbours(neighbours, is_left)
    components = _components(problem.kind, edges, gains, labels, surroundings, subsets)
    return Decomposition(sorted(components, key=lambda part: part.instance.n), cliques)


def _components(
    kind: str,
    edges: Integers,
    gains: Terms,
    labels: Integers,
    surroundings: list[bytes],
    subsets: list[Integers],
) -> list[Component]:
    """Return the distinct components among the labelled ones. One without a gain is left out."""
    members = positions_by_label(labels)
    pieces_of_subsets = _subsets_by_label(subsets, labels)
    parts = []
    own_surroundings = []
    own_subsets = []
    marks: list[Hashable] = []
    for label in np.unique(labels[gains.pairs[:, 0]]).tolist():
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
    return components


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


def _useful_gains(problem: Problem) -> Terms:
    """Return the gains without those on edges, and without tiny or negative vertex weights."""
    gains = problem.attainable_gains
    negligible = heaviest_gain(problem.traits, gains) * _NEGLIGIBLE
    if problem.traits.is_linear:
        return gains.where(gains.multiples > negligible // gains.unit)
    return gains


def _neighbour_lists(n: int, edges: Integers) -> list[Integers]:
    """Return the ascending neighbours of each vertex."""
    if not n:
        return []
    tails, heads = np.vstack([edges, edges[:, ::-1]]).T
    heads_by_tail = np.sort(tails * n + heads) % n
    stops = np.cumsum(np.bincount(tails, minlength=n))
    return np.split(heads_by_tail, stops[:-1])


def _removed_neighbours(neighbours: list[Integers], is_left: Flags) -> list[bytes]:
    """Return for each vertex that is left its removed neighbours, in a form that can be compared.

    The certificate covers the whole problem, so a symmetry of a component has to keep these too.
    """
    return [
        around[~is_left[around]].tobytes() if is_left[v] else b""
        for v, around in enumerate(neighbours)
    ]


def _remove_simplicial_cliques(
    neighbours: list[Integers], weights: Whole, is_left: Flags
) -> Iterator[Integers]:
    """Yield cliques whose first vertex is simplicial and heaviest. Each leaves ``is_left``."""
    # A dict serves as a stack without repeats.
    waiting = dict.fromkeys(np.flatnonzero(is_left)[::-1].tolist())
    is_neighbour = np.zeros(len(weights), dtype=bool)

    def remaining_neighbours(vertex: int) -> Integers:
        return neighbours[vertex][is_left[neighbours[vertex]]]

    def is_heaviest_and_simplicial(vertex: int, around: Integers) -> bool:
        is_neighbour[around] = True
        verdict = all(
            weights[u] <= weights[vertex]
            and np.count_nonzero(is_neighbour[neighbours[u]]) == len(around) - 1
            for u in around
        )
        is_neighbour[around] = False
        return verdict

    while waiting:
        v, _ = waiting.popitem()
        if not is_left[v]:
            continue
        around = remaining_neighbours(v)
        if not is_heaviest_and_simplicial(v, around):
            continue
        clique = np.append(v, around)
        is_left[clique] = False
        # The neighbours of the clique may have become simplicial.
        for u in around:
            waiting.update(dict.fromkeys(remaining_neighbours(u).tolist()))
        yield clique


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
