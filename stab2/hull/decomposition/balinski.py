"""Choosing the facets of a face that need not be closed.

They are the set S of docs/internals/completeness.md.

The *adjacency graph* of a face has a node for each facet, and an edge for each ridge. A search
through this graph reaches every facet even if it never continues from some *spared* facets,
provided that the others stay connected and include a neighbour of each spared one. Two kinds of
sets can be spared:

- Fewer facets than the dimension of the face. This is *Balinski's criterion*: by his theorem, the
  graph of a polytope of dimension d stays connected without any d - 1 of its nodes.
- All facets through one point of the face, which is called the *apex*.

The search has to start at a facet that is not spared, which is called the *anchor*.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stab2.hull.decomposition.settings import DecompositionSettings
from stab2.hull.masks import to_flag_rows, to_flags, to_words
from stab2.runtime.arrays import Flags, Floats


@dataclass(frozen=True)
class EquivalentFacets:
    """Facets of one face that lie in the same orbit, so that closing one of them closes all.

    Attributes
    ----------
    representative : int
        One of the facets.
    count : int
        Their number.
    common_points : int
        The set of the points that lie on all of them.
    """

    representative: int
    count: int
    common_points: int

    @property
    def incidence(self) -> int:
        """The number of points on each of the facets."""
        return self.representative.bit_count()

    def all_contain(self, point: int) -> bool:
        """Tell whether a point lies on all of the facets."""
        return bool(self.common_points >> point & 1)


def facets_to_close(
    candidates: Sequence[EquivalentFacets],
    face: int,
    *,
    rank: int,
    has_anchor: bool,
    settings: DecompositionSettings,
) -> tuple[list[EquivalentFacets], int | None]:
    """Spare the candidates that save the most work, and return the others and the apex.

    Parameters
    ----------
    candidates : sequence of EquivalentFacets
        The facets of the ``face`` that have to be either closed or spared.
    face, rank : int
        The face and its rank.
    has_anchor : bool
        Whether the caller has a facet outside the candidates at which the search can start.
    settings : DecompositionSettings

    Returns
    -------
    to_close : list of EquivalentFacets
        The candidates that are not spared, those with the fewest points first.
    apex : int or None
        The point on all spared facets, or None if they are spared by Balinski's criterion.
    """
    largest_first = sorted(
        candidates, key=lambda facets: (-facets.incidence, facets.count, facets.representative)
    )
    costs = _relative_costs(largest_first, settings.points_per_doubling)
    spared_by_balinski = _spared_by_balinski(largest_first, rank, has_anchor)
    best_apex, spared_by_apex = _best_apex(largest_first, costs, face)

    if costs[~spared_by_balinski].sum() < costs[~spared_by_apex].sum():
        is_spared = spared_by_balinski
        apex = None
    else:
        is_spared = spared_by_apex
        apex = best_apex
    to_close = [largest_first[i] for i in np.flatnonzero(~is_spared)[::-1]]
    return to_close, apex


def _relative_costs(candidates: list[EquivalentFacets], points_per_doubling: int) -> Floats:
    """Return a guess at the cost of closing each candidate. That of the largest is 1."""
    incidences = np.array([facets.incidence for facets in candidates], dtype=np.int64)
    return np.exp2((incidences - incidences.max(initial=0)) / points_per_doubling)


def _spared_by_balinski(
    largest_first: list[EquivalentFacets], rank: int, has_anchor: bool
) -> Flags:
    """Flag the candidates that are spared, greedily, up to fewer facets than the dimension."""
    dimension = rank - 1
    allowance = dimension - 1
    is_spared = np.zeros(len(largest_first), dtype=bool)
    for i, facets in enumerate(largest_first):
        if facets.count <= allowance:
            is_spared[i] = True
            allowance -= facets.count
    if not has_anchor and is_spared.all():
        # The smallest candidate, if there is one, is closed and serves as the anchor.
        is_spared[-1:] = False
    return is_spared


def _best_apex(candidates: list[EquivalentFacets], costs: Floats, face: int) -> tuple[int, Flags]:
    """Return the point of the face that spares the most cost, and which candidates it spares."""
    n = face.bit_length()
    points = np.flatnonzero(to_flags(face, n))
    common_points = to_words([facets.common_points for facets in candidates], n)
    # A row for each candidate, and a column for each point of the face.
    contains = to_flag_rows(common_points, n)[:, points]
    remaining_costs = (costs[:, None] * ~contains).sum(axis=0)
    best = int(remaining_costs.argmin())
    return int(points[best]), contains[:, best]
