"""Tracing the duals of listed subgraph constraints to subsets and facets.

Where a subset is described by its facets, each row's dual belongs to that facet. Where it is
described as a convex hull, the duals of its equations are the coefficients of one valid inequality,
which is then written as a sum of facets with positive weights.
"""

from typing import NamedTuple

import numpy as np

from stab2.graphs.subsets import Batch
from stab2.models.rows import SubgraphSystem
from stab2.models.settings import DEFAULT_MODEL_SETTINGS, ModelSettings
from stab2.models.templates import Subgraph, facets_of
from stab2.polytope.tables.table import LARGEST_LISTED_ORDER
from stab2.runtime.arrays import Floats, Integers
from stab2.separation.cuts import Cuts
from stab2.separation.nearest_point import project_on_cone

#: An inequality beyond the facet tables is rounded to integers of at most this size.
_LARGEST_COEFFICIENT = 10**6


class TracedCuts(NamedTuple):
    """Inequalities on subsets, and the dual of each."""

    cuts: Cuts
    duals: Floats


def trace_duals(
    system: SubgraphSystem, duals: Floats, settings: ModelSettings = DEFAULT_MODEL_SETTINGS
) -> TracedCuts:
    """Return the facets that carry the duals, which are given for the rows of A and then A_eq."""
    # Undo the removal of repeated rows. A row's first occurrence gets all of its dual.
    row_counts = [len(copies.subsets) * len(copies.template.b) for copies in system.copies]
    all_duals = np.zeros(sum(row_counts))
    all_duals[system.origins] = duals
    duals_by_template = np.split(all_duals, np.cumsum(row_counts))
    noise = settings.dual_noise * np.abs(duals).max(initial=1)

    traced = [TracedCuts(Cuts.empty(), np.empty(0))]
    for copies, template_duals in zip(system.copies, duals_by_template, strict=False):
        duals_by_subset = template_duals.reshape(len(copies.subsets), -1)
        has_dual = np.abs(duals_by_subset).max(axis=1, initial=0) > noise
        if not has_dual.any():
            continue
        subsets = copies.subsets[has_dual]
        subset_duals = duals_by_subset[has_dual]
        if copies.template.weights:
            traced += _trace_hull_rows(copies.subgraph, subsets, subset_duals, noise, settings)
        else:
            traced.append(_trace_facet_rows(copies.subgraph, subsets, subset_duals, noise))
    return TracedCuts(
        Cuts.join([part.cuts for part in traced]), np.concatenate([part.duals for part in traced])
    )


def _trace_facet_rows(
    subgraph: Subgraph, subsets: Batch, duals: Floats, noise: float
) -> TracedCuts:
    """Return the facets whose dual is above the noise. ``duals`` has a row for each subset."""
    A, b, divisors = facets_of(subgraph)
    which_subset, which_facet = np.nonzero(duals > noise)
    cuts = Cuts.on_subsets(subsets[which_subset], A[which_facet], b[which_facet])
    # The model's row is the table's row divided by its divisor.
    return TracedCuts(cuts, duals[which_subset, which_facet] / divisors[which_facet])


def _trace_hull_rows(
    subgraph: Subgraph, subsets: Batch, duals: Floats, noise: float, settings: ModelSettings
) -> list[TracedCuts]:
    """Split the inequality that the duals of each subset's equations form into facets."""
    vertices = subgraph.vertices()
    is_free = ~subgraph.is_fixed
    # There is an equation for each free coordinate. The last row, Σ λ ≤ 1, is not needed.
    normals = np.zeros((len(subsets), len(is_free)))
    normals[:, is_free] = duals[:, :-1]
    if subgraph.k > LARGEST_LISTED_ORDER:
        return [_rounded_inequalities(subsets, normals, vertices, noise)]

    A, b, _ = facets_of(subgraph)
    facet_normals = A[:, is_free].astype(float)
    traced = []
    for subset, normal in zip(subsets, normals[:, is_free], strict=True):
        # Only facets through a vertex at which the inequality is tight can add up to it.
        tight_vertex = vertices[(vertices[:, is_free] @ normal).argmax(), is_free]
        candidates = np.flatnonzero(np.isclose(facet_normals @ tight_vertex, b))
        used, weights = _as_positive_sum(
            normal, facet_normals[candidates], noise, settings.facets_per_projection
        )
        facets = candidates[used]
        cuts = Cuts.on_subsets(np.tile(subset, (len(facets), 1)), A[facets], b[facets])
        traced.append(TracedCuts(cuts, weights))
    return traced


def _rounded_inequalities(
    subsets: Batch, normals: Floats, vertices: Floats, noise: float
) -> TracedCuts:
    """Return for each subset one valid inequality in coprime integers, close to its normal."""
    units = np.maximum(np.abs(normals).max(axis=1), noise) / _LARGEST_COEFFICIENT
    A = np.rint(normals / units[:, None]).astype(np.int64)
    b = np.ceil((A @ vertices.T).max(axis=1)).astype(np.int64)
    divisors = np.maximum(np.gcd(np.gcd.reduce(A, axis=1), b), 1)
    cuts = Cuts.on_subsets(subsets, A // divisors[:, None], b // divisors)
    return TracedCuts(cuts, units * divisors)


def _as_positive_sum(
    normal: Floats, facets: Floats, noise: float, batch_size: int
) -> tuple[Integers, Floats]:
    """Return the numbers of some facets, and positive weights with which they sum to the normal.

    The normal is projected on the cone of a growing set of facets. That set starts with the first
    facets of the table, which are the simplest.
    """
    chosen = np.arange(min(len(facets), batch_size))
    while True:
        weights, distance = project_on_cone(facets[chosen].T, normal)
        # A facet can bring the projection closer if it points along what is still missing.
        gains = facets @ (normal - weights @ facets[chosen])
        gains[chosen] = 0
        if distance <= noise or gains.max() <= 0:
            is_used = weights > noise
            return chosen[is_used], weights[is_used]
        best = np.argsort(-gains)[:batch_size]
        chosen = np.append(chosen, best[gains[best] > 0])
