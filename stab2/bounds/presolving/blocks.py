"""Taking a max-cut apart at its cut vertices, which keeps the value of every level.

Two *blocks*, or biconnected components, share at most one vertex c. Feasible points of the two
combine through X_ij = X_ic X_cj, as random cuts would that are independent apart from the side of
c. A subset with points in both needs only that its piece in each block, with c, meets the level.
Those pieces are no larger than the subset.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from stab2.graphs.kinds import MAX_CUT
from stab2.graphs.terms import Terms
from stab2.presolve.blocks import find_blocks, separate_blocks
from stab2.presolve.settings import PresolveSettings
from stab2.presolve.subproblem import Reconstruction, Subproblem
from stab2.runtime.arrays import Flags, Integers
from stab2.runtime.deadline import NEVER

# Fewer points than this have no constraint beyond the semidefinite one.
_LEAST_CONSTRAINED_ORDER = 3


class SeparateBlocks(NamedTuple):
    """A max-cut whose blocks stand side by side, so that a cut vertex has a *place* in several."""

    #: The vertex at each place. Each block shares at most one vertex with those before it.
    vertices: Integers
    #: The terms and the listed subsets, on places.
    gains: Terms
    subsets: list[Integers]
    #: For a cut vertex its position within the block, and else -1. A symmetry of a block has to fix
    #: these vertices, since the certificate is about the whole graph.
    marks: list[int]
    #: Takes a cut of the places to a cut of the vertices that has the same weight.
    joined_cut: Callable[[Flags], Flags]


def separated(n: int, gains: Terms, subsets: list[Integers]) -> SeparateBlocks | None:
    """Return the blocks of a max-cut, or None if it has no cut vertex.

    Blocks that a listed subset spans stay together.
    """
    no_edges = np.empty((0, 2), dtype=np.int64)
    whole = Subproblem(MAX_CUT.name, n, no_edges, gains.pairs, gains.multiples, gains.unit)
    subsets = [batch for batch in subsets if batch.shape[1] >= _LEAST_CONSTRAINED_ORDER]
    rule = find_blocks(_with_cycles_through(subsets, whole), PresolveSettings(), NEVER)
    if rule is None:
        return None
    [(child, postsolve)] = separate_blocks(whole, rule)
    assert isinstance(postsolve, Reconstruction)

    blocks = rule["biconnected"]
    vertices = np.fromiter(chain.from_iterable(blocks), dtype=np.int64)
    sizes = np.fromiter(map(len, blocks), dtype=np.int64)
    block_at = np.repeat(np.arange(len(blocks)), sizes)
    _, first_places, counts = np.unique(vertices, return_index=True, return_counts=True)
    positions = np.arange(len(vertices)) - (np.cumsum(sizes) - sizes)[block_at]
    marks = np.where(counts[vertices] > 1, positions, -1)

    keys = block_at * n + vertices
    placed_subsets = []
    for batch in subsets:
        # At most one vertex of a subset has an earlier block than the subset's own.
        own_blocks = block_at[first_places[batch]].max(axis=1, keepdims=True)
        placed_subsets.append(np.searchsorted(keys, own_blocks * n + batch))
    placed_gains = Terms(child.pairs, child.gains, gains.unit)
    return SeparateBlocks(
        vertices, placed_gains, placed_subsets, marks.tolist(), postsolve.parent_solution
    )


def _with_cycles_through(subsets: list[Integers], max_cut: Subproblem) -> Subproblem:
    """Return a max-cut with a further cycle through each subset. Its gains mean nothing."""
    if not subsets:
        return max_cut
    cycles = [np.dstack([batch, np.roll(batch, 1, axis=1)]).reshape(-1, 2) for batch in subsets]
    pairs = np.unique(np.sort(np.vstack([max_cut.pairs, *cycles]), axis=1), axis=0)
    return replace(max_cut, pairs=pairs, gains=np.ones(len(pairs), dtype=object))
