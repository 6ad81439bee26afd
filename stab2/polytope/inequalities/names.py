"""Recognising the families of Deza and Laurent's "Geometry of Cuts and Metrics" in an inequality.

The families are written as they are there, Σ w_ij x_ij ≤ 0 over the cuts x, with a symmetric matrix
w of *weights*. They only lend names: no facet is ever taken from here.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, pairwise
from math import comb, gcd, prod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stab2.hull import integers
from stab2.hull.masks import from_flags
from stab2.polytope.coordinates import order, to_matrix
from stab2.polytope.forms import CUT
from stab2.polytope.inequalities.canonical import canonical_member
from stab2.polytope.inequalities.halfspace import (
    Halfspace,
    coefficient_matrix,
    compacted,
    in_form,
    normalised,
)
from stab2.polytope.symmetry import from_cut, signs, symmetry_group, tight_set, to_cut
from stab2.runtime.arrays import Integers

Weights = Integers

# A hypermetric inequality (h·y)² ≥ 1 is *pure* if all nonzero entries of h are ±1. These are the
# names of the pure ones, by the number of those entries.
_PURE_NAMES = {3: "triangle", 5: "pentagonal", 7: "heptagonal"}
#: What a name can start with.
FAMILIES = ("bound", *_PURE_NAMES.values(), "hypermetric", "clique-web", "parachute", "Grishukhin")
# The most nodes on the circle of a clique-web. Its splittings into arcs double with each node.
_MOST_WEB_NODES = 11
# On more points than the tables have, a clique-web is recognised only if its h consists of ±1.
_MOST_POINTS_OF_TABLES = 9


class _NamedInequality(NamedTuple):
    """A valid inequality of a family other than the hypermetric one."""

    name: str
    weights: Weights
    #: The vertices of the polytope on which it holds with equality, as a bit mask.
    tight_set: int


def recognise(a: ArrayLike, b: int) -> str | None:
    """Return the name of a boolean facet, whatever its permutation and switching, or None.

    Examples
    --------
    >>> recognise([0, -1, 0], 0)
    'triangle'
    """
    k = order(np.size(a))
    if k == 1:
        return "bound"
    h = hypermetric_vector(a, b)
    if h is not None:
        return _hypermetric_name(h)
    canonical_form, _ = symmetry_group(k).canonical(tight_set(a, b))
    return _names_by_canonical_form(k).get(canonical_form)


def name_of(halfspace: Halfspace) -> str | None:
    """Return the name of any inequality, or None. For a facet it is that of `recognise`.

    Only a facet is determined by the vertices on it, so this function compares coefficients.
    Separation relies on the fact that every inequality with a name is valid.
    """
    member = compacted(in_form(halfspace, CUT))
    points = len(member.rows)
    if points < 2:
        return None
    if points == 2:
        return "bound" if abs(member.terms[0, 1]) == member.b else None
    if len(member.terms) == comb(points, 2):
        h = hypermetric_vector(*from_cut(-coefficient_matrix(member, points), member.b))
        if h is not None:
            return _hypermetric_name(h)
    if _is_cycle_inequality(member):
        return f"cycle({points})"

    candidates = _candidates_by_magnitudes(points, terms=len(member.terms))
    for name, candidate in candidates.get(_magnitudes(member), ()):
        if canonical_member(candidate) == canonical_member(member):
            return name
    return None


def from_weights(weights: Weights) -> Halfspace:
    """Return Σ w_ij x_ij ≤ 0 in the form "cut", by the substitution 2 x_ij = 1 - y_i y_j."""
    entries = np.argwhere(np.triu(weights, 1)).tolist()
    terms = [((i, j), -int(weights[i, j])) for i, j in entries]
    return normalised(terms, sum(coefficient for _, coefficient in terms), CUT)


def hypermetric(h: Sequence[int]) -> Halfspace:
    """Return (h·y)² ≥ 1 in the form "cut"."""
    terms = [((i, j), -2 * h[i] * h[j]) for i, j in combinations(range(len(h)), 2)]
    return normalised(terms, sum(entry**2 for entry in h) - 1, CUT)


def clique_web(arcs: tuple[int, ...], negative: tuple[int, ...]) -> tuple[str, Weights]:
    """Return the name and the weights of a clique-web inequality.

    Its weights are h hᵀ less an antiweb of range r, for a vector h with the sum 2r + 1. The
    positive entries of h are the lengths of the ``arcs`` into which the antiweb's circle is split.
    The other entries have the absolute values in ``negative``.
    """
    h = np.array([*arcs, *(-part for part in negative)])
    r = int(h.sum()) // 2
    name = f"clique-web({','.join(map(str, h))})"
    return name, _products(h) - _collapsed_antiweb(arcs, r, len(h))


def absolute_weights(a: tuple[int, ...], form: str) -> list[int]:
    """Return the |w_ij| of a facet for i < j, row by row, in coprime integers."""
    weights = np.abs(_map_to_weights(len(a), form) @ a).tolist()
    divisor = gcd(*weights)
    if divisor > 1:
        return [weight // divisor for weight in weights]
    return weights


def may_have_name(a: tuple[int, ...], form: str) -> bool:
    """Tell quickly whether `recognise` can succeed on a facet. This rules out most of k = 8."""
    weights = absolute_weights(a, form)
    k = order(len(weights))
    # Hypermetric weights are h_i h_j. So from column 2 on, rows 0 and 1 are proportional.
    row_0 = weights[1:k]
    row_1 = weights[k : 2 * k - 1]
    adjacent_columns = pairwise(zip(row_0, row_1, strict=True))
    if all(p * s == q * r for (p, q), (r, s) in adjacent_columns):
        return True
    return tuple(sorted(weights)) in _sorted_weights_of_named(k)


def is_meant(word: str, name: str) -> bool:
    """Tell whether a user's word means a name: it is that name, or the name's whole family."""
    word = word.lower().replace(" ", "")
    if word == "hypermetric" and name in _PURE_NAMES.values():
        return True
    family, _, _ = name.partition("(")
    return word in (name.lower(), family)


def hypermetric_vector(a: ArrayLike, b: int) -> tuple[int, ...] | None:
    """Return the h with an odd sum for which a·x ≤ b is (h·y)² ≥ 1, or None if there is none.

    The inequality must be boolean, and in coprime integers.
    """
    W, _ = to_cut(a, b)
    h = _only_possible_vector(W.astype(object))
    if h is None or h.sum() % 2 == 0:
        return None
    if from_cut(2 * _products(h), int(h @ h) - 1) != (tuple(integers.exact(a)), b):
        return None
    return tuple(h.tolist())


def _only_possible_vector(W: Weights) -> Integers | None:
    """Return the coprime h for which W may be a multiple of h hᵀ off the diagonal, if any.

    Its first nonzero entry is positive.
    """
    used = np.flatnonzero(W.any(axis=0))
    if len(used) < 2:
        return None
    i, j, *others = used
    # Row i is a multiple of h, except that its entry on the diagonal is missing.
    h = W[i].copy()
    if not others:
        # A bound on a single product y_i y_j is (2 y_i ± y_j)² ≥ 1.
        h[i] = 2
        h[j] = np.sign(W[i, j])
    else:
        third = others[0]
        # The missing entry is W[i, j] W[i, third] / W[j, third]. Scaling avoids the division.
        h *= W[j, third]
        h[i] = W[i, j] * W[i, third]
        if W[j, third] == 0 or h[i] == 0:
            return None
    return h // np.gcd.reduce(h) * np.sign(h[i])


def _is_cycle_inequality(member: Halfspace) -> bool:
    """Tell whether the terms are ±1 along one cycle, and b says that they cannot all be 1."""
    points = len(member.rows)
    signs_of_terms = member.terms.values()
    if len(member.terms) != points or member.b != points - 2 or prod(signs_of_terms) != -1:
        return False
    neighbours: list[set[int]] = [set() for _ in range(points)]
    for i, j in member.terms:
        neighbours[i].add(j)
        neighbours[j].add(i)
    if any(len(pair) != 2 for pair in neighbours):
        return False
    # The terms form cycles. There is only one if a walk from point 0 reaches all points.
    visited = {0}
    onward = neighbours[0]
    while onward:
        point = min(onward)
        visited.add(point)
        onward = neighbours[point] - visited
    return len(visited) == points


def _magnitudes(halfspace: Halfspace) -> tuple[int, ...]:
    return tuple(sorted(map(abs, halfspace.terms.values())))


@cache
def _candidates_by_magnitudes(
    points: int, terms: int
) -> dict[tuple[int, ...], list[tuple[str, Halfspace]]]:
    """Return the `_candidates` by their absolute coefficients, which no symmetry changes."""
    found: dict[tuple[int, ...], list[tuple[str, Halfspace]]] = {}
    for name, weights in _candidates(points, terms):
        candidate = from_weights(weights)
        found.setdefault(_magnitudes(candidate), []).append((name, candidate))
    return found


def _candidates(points: int, terms: int) -> Iterator[tuple[str, Weights]]:
    """Yield named inequalities, among them all that have this many points and terms."""
    if points <= _MOST_POINTS_OF_TABLES:
        for name, weights, _ in _valid_inequalities(points - 1):
            if np.count_nonzero(weights) == 2 * terms:
                yield name, weights
        return
    for negative in range(2, points // 2):
        nodes = points - negative
        sum_of_h = nodes - negative
        # The antiweb cancels r terms for each node of its circle, where 2r + 1 is the sum of h.
        cancelled = nodes * (sum_of_h // 2)
        if sum_of_h % 2 == 1 and terms == comb(points, 2) - cancelled:
            yield clique_web((1,) * nodes, (1,) * negative)


def _hypermetric_name(h: tuple[int, ...]) -> str:
    magnitudes = sorted((abs(entry) for entry in h if entry), reverse=True)
    if magnitudes[0] == 1 and len(magnitudes) in _PURE_NAMES:
        return _PURE_NAMES[len(magnitudes)]
    return f"hypermetric({','.join(map(str, magnitudes))})"


@cache
def _map_to_weights(coordinates: int, form: str) -> Integers:
    """Return the matrix that takes a left-hand side a to a multiple of its w_ij for i < j."""
    units = np.eye(coordinates, dtype=np.int64)
    W = to_matrix(units) if form == CUT else np.array([to_cut(unit, 0)[0] for unit in units])
    rows, columns = np.triu_indices(W.shape[-1], 1)
    return W[:, rows, columns].T.copy()


@cache
def _names_by_canonical_form(k: int) -> dict[int, str]:
    """Return the names of orbits, by the canonical forms of their tight sets. The first wins."""
    names: dict[int, str] = {}
    for inequality in _valid_inequalities(k):
        canonical_form, _ = symmetry_group(k).canonical(inequality.tight_set)
        names.setdefault(canonical_form, inequality.name)
    return names


@cache
def _sorted_weights_of_named(k: int) -> set[tuple[int, ...]]:
    """Return the sorted `absolute_weights` of each named inequality, which no symmetry changes."""
    found = set()
    for inequality in _valid_inequalities(k):
        weights = np.sort(abs(inequality.weights[np.triu_indices(k + 1, 1)]))
        divisor = max(gcd(*weights), 1)
        found.add(tuple((weights // divisor).tolist()))
    return found


@cache
def _valid_inequalities(k: int) -> list[_NamedInequality]:
    """Return the sporadic and the clique-web inequalities that fit k + 1 points and are valid."""
    points = k + 1
    y = signs(k)
    # For each vertex of the polytope, the matrix of its cut.
    cuts = (y[:, :, None] != y[:, None, :]).astype(np.int64)
    found = []
    for name, weights in (*_sporadic(), *_clique_webs(points)):
        size = len(weights)
        if size > points:
            continue
        padded = np.zeros((points, points), dtype=np.int64)
        padded[:size, :size] = weights
        values = np.tensordot(cuts, padded)
        if values.max() == 0:
            found.append(_NamedInequality(name, padded, from_flags(values == 0)))
    return found


def _sporadic() -> Iterator[tuple[str, Weights]]:
    """Yield the two inequalities on seven points that have names of their own."""
    # The parachute has weight 1 on the path 1, ..., 6. It has weight -1 between the point 0 and
    # the path's inner points, and between each end of the path and the three points farthest away.
    path = list(pairwise(range(1, 7)))
    negative = [(0, 2), (0, 3), (0, 4), (0, 5), (1, 4), (1, 5), (6, 2), (6, 3), (1, 6)]
    yield "parachute", _edge_counts(7, path) - _edge_counts(7, negative)

    positive = [*combinations(range(4), 2), (4, 5), (4, 6)]
    minus_one = [(5, 6), (0, 5), (2, 5), (1, 6), (3, 6)]
    minus_two = [(4, point) for point in range(4)]
    weights = _edge_counts(7, positive) - _edge_counts(7, minus_one)
    yield "Grishukhin", weights - 2 * _edge_counts(7, minus_two)


def _clique_webs(points: int) -> Iterator[tuple[str, Weights]]:
    """Yield each `clique_web` of range 1 or 2 on at most this many points."""
    for r in (1, 2):
        for nodes in range(2 * r + 3, _MOST_WEB_NODES + 1):
            for negative in _partitions(nodes - 2 * r - 1, largest=nodes):
                for arcs in _splittings_of_circle(nodes, most_arcs=points - len(negative)):
                    yield clique_web(arcs, negative)


def _collapsed_antiweb(arcs: tuple[int, ...], r: int, points: int) -> Weights:
    """Join the nodes of a circle that are at most r apart, and merge each arc into one point."""
    nodes = sum(arcs)
    edges = [(node, (node + step) % nodes) for node in range(nodes) for step in range(1, r + 1)]
    arc_of_node = np.repeat(np.arange(len(arcs)), arcs)
    return _edge_counts(points, arc_of_node[np.array(edges, dtype=int).reshape(-1, 2)])


@cache
def _splittings_of_circle(nodes: int, most_arcs: int) -> list[tuple[int, ...]]:
    """Return the lengths of the arcs in each splitting into three or more.

    Of the splittings that differ by rotation or reflection, only the greatest is returned.
    """
    found = set()
    for count in range(3, most_arcs + 1):
        for borders in combinations(range(1, nodes), count - 1):
            arcs = tuple(stop - start for start, stop in pairwise((0, *borders, nodes)))
            directions = (arcs, arcs[::-1])
            found.add(max(way[i:] + way[:i] for way in directions for i in range(count)))
    return sorted(found)


def _partitions(total: int, largest: int) -> Iterator[tuple[int, ...]]:
    """Yield the ways to write a total as an ascending sum of parts from 1 to ``largest``."""
    if total == 0:
        yield ()
    for last in range(1, min(total, largest) + 1):
        for rest in _partitions(total - last, largest=last):
            yield (*rest, last)


def _products(h: Integers) -> Weights:
    """Return h hᵀ with a zero diagonal."""
    return np.outer(h, h) - np.diag(h * h)


def _edge_counts(n: int, edges: ArrayLike) -> Weights:
    """Return the symmetric matrix that counts how often each pair is an edge. Loops are ignored."""
    counts = np.zeros((n, n), dtype=np.int64)
    np.add.at(counts, tuple(np.transpose(edges)), 1)
    np.fill_diagonal(counts, 0)
    return counts + counts.T
