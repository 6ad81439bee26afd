"""What the checks of a tree's records have in common: the subproblems, and how they are derived.

Like `checker`, this module shares no code with the solver.
"""

from collections import defaultdict
from math import gcd
from typing import Any, NamedTuple

from stab2.proofs.checker import Objective, Pair, are_integers, is_ascending, ordered, require


class Case(NamedTuple):
    """A subproblem. A bound B on it counts as ``copies`` · B + ``constant`` for its parent."""

    objective: Objective
    constant: int = 0
    copies: int = 1


def vertices_of(values: Any, n: int, name: str) -> list[int]:
    """Verify that a value is an ascending list of vertices below n. Messages call it ``name``."""
    is_set = is_ascending(values) and all(0 <= v < n for v in values)
    require(is_set, f"{name} is no ascending list of vertices")
    return values


def order_of(values: Any, n: int) -> list[int]:
    """Verify that a value is a list that holds each of the n vertices once."""
    is_order = are_integers(values) and sorted(values) == list(range(n))
    require(is_order, "its order does not hold each vertex once")
    return values


def with_vertices_fixed(objective: Objective, fixed: set[int], taken: int | None = None) -> Case:
    """Return the case that s is 0 on the ``fixed`` vertices, except that it is 1 on ``taken``.

    The other vertices are numbered from 0 again. The neighbours of ``taken`` must be fixed too.
    """
    free = [v for v in range(objective.n) if v not in fixed]
    place = {v: number for number, v in enumerate(free)}
    edges = {(place[i], place[j]) for i, j in objective.edges if i in place and j in place}
    terms: dict[Pair, int] = defaultdict(int)
    for (i, j), c in objective.terms.items():
        # If s_i is 1, then s_i s_j is s_j s_j. The same holds the other way round.
        if i == taken:
            i = j
        elif j == taken:
            j = i
        if i in place and j in place:
            terms[place[i], place[j]] += c
    constant = 0 if taken is None else objective.terms.get((taken, taken), 0)
    return Case(Objective(objective.kind, len(free), edges, without_zeros(terms)), constant)


def with_pairs_merged(
    objective: Objective, pairs: list[tuple[int, ...]], switched: int | None = None
) -> Case:
    """Return the case of a max-cut in which the two vertices of each pair lie on the same side.

    Before that, the vertex ``switched`` is moved to the other side. So its pair is in fact apart.
    """
    # For each vertex, the least vertex with which it is merged.
    least = list(range(objective.n))
    for i, j in pairs:
        kept, lost = ordered(least[i], least[j])
        if kept != lost:
            least = [kept if v == lost else v for v in least]
    place = {v: number for number, v in enumerate(sorted(set(least)))}

    terms: dict[Pair, int] = defaultdict(int)
    constant = 0
    for (i, j), c in objective.terms.items():
        if switched in (i, j):
            # This pair is cut exactly if it is not cut after the switch: c x = c - c (1 - x).
            constant += c
            c = -c
        u, v = ordered(place[least[i]], place[least[j]])
        if u != v:  # Two merged vertices are never cut.
            terms[u, v] += c
    return Case(Objective.max_cut(len(place), without_zeros(terms)), constant)


def as_max_cut(objective: Objective) -> Objective:
    """Return the max-cut that has the values of a QUBO, whose terms must be even.

    The max-cut has a new vertex 0, and the vertex v becomes v + 1. Let s_v = 1 mean that v + 1 lies
    opposite to 0. Then s_i s_j = (s_i + s_j - |s_i - s_j|) / 2, and each of these three terms tells
    whether a pair is cut.
    """
    terms: dict[Pair, int] = defaultdict(int)
    for (i, j), c in objective.terms.items():
        half = c // 2  # This is exact, since `TreeWalk` has made all terms even.
        terms[0, i + 1] += half
        terms[0, j + 1] += half
        if i < j:
            terms[i + 1, j + 1] -= half
    return Objective.max_cut(objective.n + 1, without_zeros(terms))


def without_zeros(terms: dict[Pair, int]) -> dict[Pair, int]:
    """Return the terms that are not 0."""
    return {pair: c for pair, c in terms.items() if c}


def objective_step(objective: Objective) -> int:
    """Return a positive integer of which the value of every solution is a multiple."""
    if not objective.is_max_cut:
        return gcd(*objective.terms.values()) or 1
    # A cut weighs as much as the degrees on one side, less twice the terms within that side.
    degrees: dict[int, int] = defaultdict(int)
    for (i, j), c in objective.terms.items():
        degrees[i] += c
        degrees[j] += c
    doubled_terms = {2 * c for c in objective.terms.values()}
    return gcd(*degrees.values(), *doubled_terms) or 1
