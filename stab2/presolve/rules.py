"""From the rule of a presolve step to the children that it stands for."""

from collections.abc import Callable

from stab2.presolve.blocks import separate_blocks
from stab2.presolve.cliques import split_into_cores
from stab2.presolve.crown import take_crown
from stab2.presolve.cut_reductions import reduce_max_cut
from stab2.presolve.dominance import drop_vertices
from stab2.presolve.parts import split_into_parts
from stab2.presolve.signs import as_max_cut
from stab2.presolve.stable_reductions import reduce_stable_set
from stab2.presolve.subproblem import Child, Rule, Subproblem

#: The function that applies a rule, by the key that names the rule.
PRESOLVE_RULES: dict[str, Callable[[Subproblem, Rule], list[Child]]] = {
    "parts": split_into_parts,
    "signs": as_max_cut,
    "drop": drop_vertices,
    "reduce_stable": reduce_stable_set,
    "reduce_cut": reduce_max_cut,
    "crown": take_crown,
    "biconnected": separate_blocks,
    "cliques": split_into_cores,
}


def children_add_up(rule: Rule) -> bool:
    """Tell whether the parent's value is the sum of its children's, and not the best of them."""
    return "parts" in rule
