"""The ways to replace a subproblem by others. Each has a *rule*, its record in the proof."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from stab2.bounds.components import by_label, components
from stab2.graphs.problem import MAXCUT, QUBO, STABLE
from stab2.graphs.terms import sums_by_vertex
from stab2.runtime.arrays import Flags, Integers
from stab2.search.dominance import needless_vertices
from stab2.search.subproblem import Case, PostsolveMap, Subproblem

Rule = Mapping[str, Any]

_NONE: Integers = np.empty(0, dtype=np.int64)


def simplifying_rule(subproblem: Subproblem, deadline: float) -> Rule | None:
    """Return a rule that makes the subproblem easier at no cost, if one is found in time."""
    if subproblem.kind == STABLE and (drops := needless_vertices(subproblem, deadline)):
        return {"drop": drops}
    links = subproblem.links
    # The vertices without any link stay together, since they need no search.
    is_linked = np.bincount(links.ravel(), minlength=subproblem.n) > 0
    parts = by_label(np.where(is_linked, components(subproblem.n, links), -1)).values()
    if len(parts) > 1:
        return {"parts": [part.tolist() for part in sorted(parts, key=len)]}
    return {"signs": True} if subproblem.kind == QUBO and not len(subproblem.edges) else None


def cases_of(subproblem: Subproblem, rule: Rule) -> list[Case]:
    """Return what a rule leaves to be solved, in the order of the proof."""
    if "parts" in rule:
        return _parts(subproblem, [np.array(part) for part in rule["parts"]])
    if "signs" in rule:
        return [_as_max_cut(subproblem)]
    is_gone = np.zeros(subproblem.n, dtype=bool)
    if "drop" in rule:
        is_gone[[entry[0] for entry in rule["drop"]]] = True
        return [_fixed(subproblem, is_gone)]
    orbit = orbit_of(rule["branch"], rule["automorphisms"])
    if subproblem.kind == MAXCUT:
        return [_merged(subproblem, orbit[:1], orbit[0, 1:]), _merged(subproblem, orbit, _NONE)]
    edges, is_barred = subproblem.edges, is_gone.copy()
    is_barred[edges[(edges == orbit[0]).any(axis=1)]] = is_barred[orbit[0]] = is_gone[orbit] = True
    return [_fixed(subproblem, is_barred, orbit[0]), _fixed(subproblem, is_gone)]


def orbit_of(variable: list[int], maps: list[list[int]]) -> Integers:
    """Return the images of a vertex or a pair, a row for each, and itself first."""
    orbit, seen = [tuple(variable)], {tuple(variable)}
    for member in orbit:
        for to in maps:
            if (image := tuple(sorted(to[v] for v in member))) not in seen:
                seen.add(image)
                orbit.append(image)
    return np.array(orbit)


def _fixed(parent: Subproblem, is_gone: Flags, taken: Integers = _NONE) -> Case:
    """Return the case that x is 0 where it ``is_gone``, but 1 at a vertex that is ``taken``."""
    kept, pairs = np.flatnonzero(~is_gone), parent.pairs
    place, is_taken = np.cumsum(~is_gone) - 1, np.isin(pairs, taken)
    pairs = np.where(is_taken, pairs[:, ::-1], pairs)
    stays, edges = ~is_gone[pairs].any(axis=1), parent.edges[~is_gone[parent.edges].any(axis=1)]
    terms = place[pairs[stays]], parent.gains[stays]
    child = parent.with_terms(parent.kind, len(kept), place[edges], *terms)
    return child, PostsolveMap(
        kept, place[kept], taken, int(parent.gains[is_taken.all(axis=1)].sum())
    )


def _merged(parent: Subproblem, pairs: Integers, turned: Integers) -> Case:
    """Return the case that each pair lies on one side, once a vertex may have been ``turned``."""
    label = components(parent.n, pairs)
    place = np.unique(np.unique(label, return_index=True)[1][label], return_inverse=True)[1]
    is_turned = np.isin(parent.pairs, turned).any(axis=1)
    terms = place[parent.pairs], np.where(is_turned, -parent.gains, parent.gains)
    child = parent.with_terms(MAXCUT, int(place.max()) + 1, parent.edges, *terms)
    return child, PostsolveMap(
        np.arange(parent.n), place, turned, int(parent.gains[is_turned].sum())
    )


def _parts(parent: Subproblem, parts: list[Integers]) -> list[Case]:
    label, place = np.zeros((2, parent.n), dtype=np.int64)
    for number, part in enumerate(parts):
        label[part], place[part] = number, np.arange(len(part))
    inner_edges, inner_pairs = (
        by_label(label[ends[:, 0]]) for ends in (parent.edges, parent.pairs)
    )
    found: dict[Hashable, tuple[Subproblem, list[Integers]]] = {}
    for number, part in enumerate(parts):
        edges, at = (
            place[parent.edges[inner_edges.get(number, _NONE)]],
            inner_pairs.get(number, _NONE),
        )
        pairs, gains = place[parent.pairs[at]], parent.gains[at]
        child = Subproblem(parent.kind, len(part), edges, pairs, gains, parent.unit)
        key = len(part), edges.tobytes(), pairs.tobytes(), tuple(gains)
        found.setdefault(key, (child, []))[1].append(part)
    return [
        (
            child,
            PostsolveMap(sources := np.concatenate(copies), place[sources], _NONE, 0, len(copies)),
        )
        for child, copies in found.values()
    ]


def _as_max_cut(parent: Subproblem) -> Case:
    """Let x_v say whether v + 1 lies opposite to vertex 0: 2 x_i x_j = x_i + x_j - |x_i - x_j|."""
    ends, halves = parent.pairs + 1, parent.gains // 2
    to_zero = sums_by_vertex(parent.n + 1, ends, halves)
    joined = np.flatnonzero(to_zero)
    is_pair = np.not_equal(*ends.T)
    pairs = np.vstack([np.outer(joined, (0, 1)), ends[is_pair]])
    gains = np.concatenate([to_zero[joined], -halves[is_pair]])
    child = Subproblem(MAXCUT, parent.n + 1, parent.edges, pairs, gains, parent.unit)
    return child, PostsolveMap(np.arange(parent.n), np.arange(1, child.n), _NONE)
