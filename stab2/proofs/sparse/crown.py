"""The check of the rule "crown": a stable set that some best solution contains."""

from collections import defaultdict
from math import gcd
from typing import Any

from stab2.proofs.cases import Case, vertices_of, with_vertices_fixed
from stab2.proofs.checker import Objective, WorkLimit, are_integers, field, ordered, require


def check_crown(record: Any, objective: Objective, budget: WorkLimit) -> list[Case]:
    """Verify that the crown can replace any of its neighbours, and return the case that takes it.

    Each neighbour sends its whole weight along edges into the crown, where no vertex receives more
    than its own. The neighbours in a stable set send only to vertices outside that set. So the set
    loses nothing if it gives them up for the whole crown.
    """
    require(objective.is_stable_set, "it has a crown, and is not about a stable set's weight")
    crown = set(vertices_of(record["crown"], objective.n, "a crown"))
    flow = field(record, "flow", list)
    budget.spend(objective.n + len(objective.edges) + len(flow))
    neighbours = {j for i, j in objective.edges if i in crown}
    neighbours |= {i for i, j in objective.edges if j in crown}
    require(crown.isdisjoint(neighbours), "a crown holds an edge")

    # The amounts are multiples of this, so they do not depend on how the terms are scaled.
    unit = gcd(*objective.terms.values())
    moved: dict[int, int] = defaultdict(int)
    for entry in flow:
        require(are_integers(entry) and len(entry) == 3, "an entry of a flow is no [u, v, amount]")
        u, v, amount = entry
        is_into_crown = v in crown and ordered(u, v) in objective.edges
        require(is_into_crown and amount > 0, "a flow does not run along an edge into the crown")
        moved[u] += amount * unit
        moved[v] += amount * unit

    def weight(v: int) -> int:
        return objective.terms.get((v, v), 0)

    require(all(moved[u] >= weight(u) for u in neighbours), "a neighbour of a crown keeps weight")
    require(all(moved[v] <= weight(v) for v in crown), "a crown receives more than its weight")
    rest = with_vertices_fixed(objective, crown | neighbours)
    return [rest._replace(constant=sum(map(weight, crown)))]
