"""The check of the rule "biconnected": a max-cut falls apart at its cut vertices."""

from typing import Any

from stab2.proofs.cases import Case, vertices_of
from stab2.proofs.checker import Objective, Pair, WorkLimit, field, require


def check_blocks(record: Any, objective: Objective, budget: WorkLimit) -> list[Case]:
    """Verify that each block shares at most one vertex with those before it. Return their union.

    In that union, each block has its own copy of a shared vertex. Any cut of it gives one of the
    same value here: the sides of each block in turn are exchanged if the copy needs that to agree.
    """
    require(objective.is_max_cut, "it splits at cut vertices, and is not about a max-cut")
    budget.spend(objective.n + len(objective.terms))
    first_block: dict[int, int] = {}
    # The number in the union, for a block and a vertex of it.
    place: dict[Pair, int] = {}
    for number, block in enumerate(field(record, "biconnected", list)):
        vertices = vertices_of(block, objective.n, "a block")
        budget.spend(1 + len(vertices))
        shared = sum(v in first_block for v in vertices)
        require(shared <= 1, "a block shares two vertices with those before it")
        for v in vertices:
            first_block.setdefault(v, number)
            place[number, v] = len(place)
    require(len(first_block) == objective.n, "its blocks do not hold every vertex")

    terms = {}
    for (i, j), c in objective.terms.items():
        # In a block that holds both ends, at least one of them is new.
        number = max(first_block[i], first_block[j])
        require((number, i) in place and (number, j) in place, "an edge lies in no block")
        terms[place[number, i], place[number, j]] = c
    return [Case(Objective.max_cut(len(place), terms))]
