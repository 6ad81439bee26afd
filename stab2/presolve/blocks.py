"""The rule "biconnected": a max-cut as the disjoint union of its blocks.

Two *blocks*, or biconnected components, share at most one vertex. Exchanging the sides of a block's
cut keeps its value, so the blocks can be cut independently and then be made to agree.
"""

from functools import partial
from itertools import chain, pairwise

import numpy as np

from stab2.presolve._blocks import label_blocks
from stab2.presolve.adjacency import Adjacency
from stab2.presolve.settings import PresolveSettings
from stab2.presolve.subproblem import Child, Reconstruction, Rule, Subproblem
from stab2.runtime.arrays import Flags
from stab2.runtime.deadline import Deadline


def find_blocks(
    subproblem: Subproblem, settings: PresolveSettings, deadline: Deadline
) -> Rule | None:
    """List the blocks if there is a cut vertex. Each shares at most one with those before it."""
    n = subproblem.n
    degrees = np.bincount(subproblem.pairs.ravel(), minlength=n)
    # On one side of a cut vertex, all degrees are below n / 2.
    if deadline.has_passed() or 2 * degrees.min(initial=n) >= n:
        return None
    adjacency = Adjacency.of(n, subproblem.pairs)
    first_blocks, hinges = label_blocks(adjacency.starts, adjacency.heads)
    hanging = np.flatnonzero(hinges >= 0)
    # A root needs its own block only if no other hangs at it.
    is_listed = (hinges[first_blocks] >= 0) | (degrees == 0)
    blocks = np.concatenate([first_blocks[is_listed], hanging])
    vertices = np.concatenate([np.flatnonzero(is_listed), hinges[hanging]])
    if len(vertices) == n:
        return None
    order = np.lexsort([vertices, blocks])
    listed = vertices[order].tolist()
    starts = np.flatnonzero(np.diff(blocks[order], prepend=-1, append=-1)).tolist()
    return {"biconnected": [listed[start:stop] for start, stop in pairwise(starts)]}


def separate_blocks(parent: Subproblem, rule: Rule) -> list[Child]:
    """Apply a rule "biconnected": the only child has the vertices of one block after the other."""
    blocks = rule["biconnected"]
    vertices = np.fromiter(chain.from_iterable(blocks), dtype=np.int64)
    block_numbers = np.repeat(np.arange(len(blocks)), list(map(len, blocks)))
    _, first_places = np.unique(vertices, return_index=True)
    # At least one end of an edge is new in the edge's block.
    block_of_pair = block_numbers[first_places[parent.pairs]].max(axis=1, keepdims=True)
    keys = block_numbers * parent.n + vertices
    pairs = np.searchsorted(keys, block_of_pair * parent.n + parent.pairs)
    child = parent.with_terms(len(vertices), parent.edges, pairs, parent.gains)
    return [Child(child, Reconstruction(partial(_join_cuts, parent.n, blocks)))]


def _join_cuts(n: int, blocks: list[list[int]], child_x: Flags) -> Flags:
    """Return the parent's cut, in which each block is switched to agree with those before it."""
    child_sides = iter(child_x.tolist())
    sides: dict[int, bool] = {}
    for block in blocks:
        own = {v: next(child_sides) for v in block}
        is_switched = any(sides[v] != side for v, side in own.items() if v in sides)
        for v, side in own.items():
            sides[v] = side != is_switched
    return np.array([sides[v] for v in range(n)], dtype=bool)
