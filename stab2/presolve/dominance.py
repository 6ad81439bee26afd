"""Presolve for stable sets: vertices that some heaviest stable set does without.

A neighbour u *dominates* v if it is at least as heavy, and all its other neighbours are next to v:
in any stable set, u can then replace v. A set of vertices is kept as the bits of an integer,
which suits dense graphs. `stable_reductions` finds the same in sparse ones.
"""

import numpy as np

from stab2.presolve.subproblem import Child, Rule, Subproblem, fix_vertices
from stab2.runtime.arrays import Integers
from stab2.runtime.deadline import Deadline

# The deadline is looked at after this many edges.
_EDGES_AT_A_TIME = 2**18


def needless_vertices(subproblem: Subproblem, deadline: Deadline) -> list[list[int]]:
    """Return [v] for each v without weight, and [v, u] for each v that is dominated by u.

    Each entry holds once the earlier ones are gone, so the list is valid wherever the time ends.
    """
    n = subproblem.n
    weights = subproblem.weights.tolist()
    drops = [[v] for v in range(n) if weights[v] <= 0]
    neighbourhoods = _closed_neighbourhoods(n, subproblem.edges, deadline)
    if neighbourhoods is None:
        return drops
    left = sum(1 << v for v in range(n) if weights[v] > 0)
    as_heavy_as = _at_least_as_heavy(weights)
    # A *witness* shows that u does not dominate v: it is next to u and not to v. It serves for all
    # its neighbours at once, and v needs another look only when one of its witnesses is gone.
    relying_on: list[list[int]] = [[] for _ in range(n)]
    # A dict serves as a stack without repeats.
    waiting = dict.fromkeys(v for v in range(n) if weights[v] > 0)
    while waiting and not deadline.has_passed():
        v, _ = waiting.popitem()
        non_neighbours = left & ~neighbourhoods[v]
        candidates = (left & neighbourhoods[v] & as_heavy_as[weights[v]]) ^ (1 << v)
        while candidates:
            u = _lowest(candidates)
            witnesses = neighbourhoods[u] & non_neighbours
            if not witnesses:
                drops.append([v, u])
                left ^= 1 << v
                waiting.update(dict.fromkeys(w for w in relying_on[v] if left >> w & 1))
                break
            witness = _lowest(witnesses)
            relying_on[witness].append(v)
            candidates &= ~neighbourhoods[witness]
    return drops


def drop_vertices(parent: Subproblem, rule: Rule) -> list[Child]:
    """Apply a rule "drop": the only child lacks the first vertex of each entry."""
    is_dropped = parent.vector([entry[0] for entry in rule["drop"]])
    return [fix_vertices(parent, is_dropped)]


def _lowest(vertices: int) -> int:
    """Return the first vertex of a set."""
    return (vertices & -vertices).bit_length() - 1


def _closed_neighbourhoods(n: int, edges: Integers, deadline: Deadline) -> list[int] | None:
    """Return each vertex together with its neighbours, or None if the time ends."""
    width = (n + 7) // 8
    packed = np.zeros(n * width, dtype=np.uint8)

    def set_bits(rows: Integers, columns: Integers) -> None:
        # Each bit comes once, so adding sets it.
        np.add.at(packed, rows * width + (columns >> 3), (1 << (columns & 7)).astype(np.uint8))

    set_bits(np.arange(n), np.arange(n))
    for start in range(0, len(edges), _EDGES_AT_A_TIME):
        if deadline.has_passed():
            return None
        first, second = edges[start : start + _EDGES_AT_A_TIME].T
        set_bits(first, second)
        set_bits(second, first)
    return [int.from_bytes(row.tobytes(), "little") for row in packed.reshape(n, width)]


def _at_least_as_heavy(weights: list[int]) -> dict[int, int]:
    """Return for each weight the vertices that have it, or a larger one."""
    found = {}
    vertices = 0
    for v in sorted(range(len(weights)), key=weights.__getitem__, reverse=True):
        vertices |= 1 << v
        found[weights[v]] = vertices
    return found
