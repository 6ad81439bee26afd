"""Dividing a problem into parts whose values add up, at every level of the ESH.

Feasible points of the parts combine to one of the whole, as independent random sets would. So
components are parts. So is a clique that holds all neighbours of its heaviest vertex: some optimum
takes that vertex, whatever else it takes.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from stab2.errors import InputError
from stab2.graphs.multiples import Whole
from stab2.graphs.problem import STABLE, Problem
from stab2.graphs.subsets import merge_batches
from stab2.graphs.terms import Terms
from stab2.runtime.arrays import Flags, Integers
from stab2.solver.instance import Instance

# A vertex so much lighter than the heaviest stays out of the SDP; the certificate adds its weight.
_NEGLIGIBLE = Fraction(1, 10**10)
_WEIGHT_RANGE = 10**200  # Sums and bounds must stay floats.


class Component(NamedTuple):
    """An instance, and the ascending positions of each of its copies in the whole problem."""

    instance: Instance
    copies: list[Integers]


class Decomposition(NamedTuple):
    """The parts that need a solver, the smallest first; and cliques, each with its share.

    The first vertex of a clique is taken. A vertex that is in neither is never worth taking.
    """

    parts: list[Component]
    cliques: list[tuple[Integers, float]]


def divide(problem: Problem, listed: list[Integers], is_additive: bool) -> Decomposition:
    """Return the parts of a problem with its ``listed`` subsets: one, unless values add up."""
    n, edges, gains = problem.n, problem.graph.edges, _useful_gains(problem)
    neighbours = neighbour_lists(n, edges)
    is_left, cliques = np.ones(n, dtype=bool), []
    if problem.kind == STABLE:
        weights = np.zeros(n, dtype=object)
        weights[gains.pairs[:, 0]] = gains.multiples
        is_left = weights > 0
        for clique in _peel(neighbours, weights, is_left) if is_additive else ():
            cliques.append((clique, float(weights[clique[0]] * gains.unit)))
    gains = gains.where(is_left[gains.pairs[:, 0]])
    pairs = gains.pairs
    edges = edges[is_left[edges].all(axis=1)]
    label = components(n, np.vstack([edges, pairs])) if is_additive else np.zeros(n, dtype=int)
    label = np.where(is_left, label, -1)

    members, inner_edges, inner_pairs = (
        by_label(labels) for labels in (label, label[edges[:, 0]], label[pairs[:, 0]])
    )
    subsets, place = _listed_by_label(listed, label), np.zeros(n, dtype=np.int64)
    is_rim = np.array([not is_left[around].all() for around in neighbours])
    parts: dict[Hashable, Component] = {}
    for name, at in inner_pairs.items():
        vertices = members[name]
        place[vertices] = np.arange(len(vertices))
        own_edges = place[edges[inner_edges.get(name, at[:0])]]
        own_gains = Terms(place[pairs[at]], gains.multiples[at], gains.unit)
        surroundings = tuple(
            neighbours[v][~is_left[neighbours[v]]].tobytes() if is_rim[v] else b""
            for v in vertices.tolist()
        )
        own_subsets = merge_batches(place[batch] for batch in subsets[name])
        key: Hashable = name
        if len(inner_pairs) > 1 and not own_subsets:
            terms = own_gains.pairs.tobytes(), tuple(own_gains.multiples)
            key = own_edges.tobytes(), terms, surroundings
        if key not in parts:
            instance = Instance(problem.kind, own_edges, own_gains, surroundings, own_subsets)
            parts[key] = Component(instance, [])
        parts[key].copies.append(vertices)
    return Decomposition(sorted(parts.values(), key=lambda part: part.instance.n), cliques)


def _useful_gains(problem: Problem) -> Terms:
    """Return the gains without those on edges, and without vertices that no stable set wants."""
    gains = problem.attainable_gains
    least = heaviest_gain(problem.kind, gains) * _NEGLIGIBLE
    if problem.kind != STABLE:
        return gains
    return gains.where(gains.multiples > least // gains.unit)


def heaviest_gain(kind: str, gains: Terms) -> Fraction:
    """Return the largest size of a gain that matters, and refuse one that floats cannot take."""
    largest = gains.multiples.max(initial=0)
    if kind != STABLE:
        largest = max(largest, -gains.multiples.min(initial=0))
    heaviest = largest * gains.unit
    if heaviest and not Fraction(1, _WEIGHT_RANGE) < heaviest < _WEIGHT_RANGE:
        raise InputError("the largest weight must lie between 1e-200 and 1e200: rescale them")
    return heaviest


def neighbour_lists(n: int, edges: Integers) -> list[Integers]:
    """Return the ascending neighbours of each vertex."""
    tails, heads = np.vstack([edges, edges[:, ::-1]]).T
    heads = np.sort(tails * n + heads) % max(n, 1)
    stops = np.cumsum(np.bincount(tails, minlength=n))
    return np.split(heads, stops[:-1]) if n else []


def _peel(neighbours: list[Integers], weights: Whole, is_left: Flags) -> Iterator[Integers]:
    """Yield the cliques that are parts, and take their vertices out of ``is_left``."""
    waiting = dict.fromkeys(np.flatnonzero(is_left)[::-1].tolist())
    is_near = np.zeros(len(weights), dtype=bool)
    while waiting:
        if not is_left[v := waiting.popitem()[0]]:
            continue
        near = neighbours[v][is_left[neighbours[v]]]
        is_near[near] = True
        is_part = all(
            weights[u] <= weights[v] and np.count_nonzero(is_near[neighbours[u]]) == len(near) - 1
            for u in near
        )
        is_near[near] = False
        if is_part:
            clique = np.append(v, near)
            is_left[clique] = False
            for u in near:
                waiting.update(dict.fromkeys(neighbours[u][is_left[neighbours[u]]].tolist()))
            yield clique


def components(n: int, links: Integers) -> Integers:
    """Return for each vertex a label, which it shares with those that the links connect it to."""
    from scipy.sparse import coo_array, csgraph

    matrix: Any = coo_array((np.ones(len(links), dtype=bool), links.T.astype(np.intc)), (n, n))
    return csgraph.connected_components(matrix, directed=False)[1] if n else links[:, 0]


def by_label(labels: Integers) -> dict[int, Integers]:
    """Return the ascending places of each label."""
    order = np.argsort(labels, kind="stable")
    names, starts = np.unique(labels[order], return_index=True)
    return dict(zip(names.tolist(), np.split(order, starts[1:]), strict=False))


def _listed_by_label(listed: list[Integers], label: Integers) -> dict[int, list[Integers]]:
    """Return the pieces of the subsets in each part."""
    pieces: dict[int, list[Integers]] = defaultdict(list)
    for batch in listed:
        for name, at in by_label(label[batch].ravel()).items():
            owners, vertices = at // batch.shape[1], batch.ravel()[at]
            sizes = np.bincount(owners)[owners]
            pieces[name] += [vertices[sizes == k].reshape(-1, k) for k in np.unique(sizes)]
    return pieces
