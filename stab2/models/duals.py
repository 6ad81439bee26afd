"""Tracing the duals of listed subgraph constraints to subsets and facets."""

import numpy as np

from stab2.graphs.subsets import Batch
from stab2.models.rows import SubgraphSystem
from stab2.models.templates import Subgraph, own_facets
from stab2.polytope.tables.table import LARGEST_LISTED_ORDER
from stab2.runtime.arrays import Floats, Integers
from stab2.separation.cuts import Cuts
from stab2.separation.nearest_point import project_on_cone

_NOISE = 1e-7  # of the largest dual, or of 1. Interior-point solvers leave none at exactly 0.
_FACETS_AT_A_TIME = 100  # Projecting on all facets of k = 6 at once takes a second.
_ROUNDING = 10**6  # Beyond the tables, this is the largest coefficient.


def traced(system: SubgraphSystem, duals: Floats) -> tuple[Cuts, Floats]:
    """Return the facets that carry the duals of A and A_eq, and the dual of each."""
    sizes = [len(copy.subsets) * len(copy.template.b) for copy in system.copies]
    spread = np.zeros(sum(sizes))
    spread[system.origins] = duals
    noise = _NOISE * np.abs(duals).max(initial=1)
    found = [(Cuts.join(), np.empty(0))]
    for copy, part in zip(system.copies, np.split(spread, np.cumsum(sizes)), strict=False):
        by_subset = part.reshape(len(copy.subsets), -1)
        if (used := np.abs(by_subset).max(axis=1, initial=0) > noise).any():
            trace = _of_hull if copy.template.weights else _of_facets
            found += trace(copy.subgraph, copy.subsets[used], by_subset[used], noise)
    batches, weights = zip(*found, strict=True)
    return Cuts.join(batches), np.concatenate(weights)


def _of_facets(
    subgraph: Subgraph, subsets: Batch, duals: Floats, noise: float
) -> list[tuple[Cuts, Floats]]:
    A, b, divisors = own_facets(subgraph)
    at, rows = np.nonzero(duals > noise)
    return [(Cuts.on_subsets(subsets[at], A[rows], b[rows]), duals[at, rows] / divisors[rows])]


def _of_hull(
    subgraph: Subgraph, subsets: Batch, duals: Floats, noise: float
) -> list[tuple[Cuts, Floats]]:
    """Split the duals of each subset's equations, which are a valid inequality, into facets."""
    vertices, is_free = subgraph.vertices(), ~subgraph.is_fixed
    normals = np.zeros((len(subsets), len(is_free)))
    normals[:, is_free] = duals[:, :-1]
    if subgraph.k > LARGEST_LISTED_ORDER:
        units = np.maximum(np.abs(normals).max(axis=1), noise) / _ROUNDING
        A = np.rint(normals / units[:, None]).astype(np.int64)
        b = np.ceil((A @ vertices.T).max(axis=1)).astype(np.int64)
        divisors = np.maximum(np.gcd(np.gcd.reduce(A, axis=1), b), 1)
        return [(Cuts.on_subsets(subsets, A // divisors[:, None], b // divisors), units * divisors)]
    A, b, _ = own_facets(subgraph)
    facets, found = A[:, is_free].astype(float), []
    for subset, normal in zip(subsets, normals[:, is_free], strict=True):
        # Only facets through the vertex at which the inequality is tight can add up to it.
        vertex = vertices[(vertices[:, is_free] @ normal).argmax(), is_free]
        rows = np.flatnonzero(np.isclose(facets @ vertex, b))
        used, weights = _as_sum(normal, facets[rows], noise)
        rows = rows[used]
        found.append((Cuts.on_subsets(np.tile(subset, (len(rows), 1)), A[rows], b[rows]), weights))
    return found


def _as_sum(normal: Floats, facets: Floats, noise: float) -> tuple[Integers, Floats]:
    """Return facets and positive weights that give the normal. The first, simplest get first go."""
    tried = np.arange(min(len(facets), _FACETS_AT_A_TIME))
    while True:
        weights, distance = project_on_cone(facets[tried].T, normal)
        gains = facets @ (normal - weights @ facets[tried])
        gains[tried] = 0
        if distance <= noise or gains.max() <= 0:
            return tried[weights > noise], weights[weights > noise]
        best = np.argsort(-gains)[:_FACETS_AT_A_TIME]
        tried = np.append(tried, best[gains[best] > 0])
