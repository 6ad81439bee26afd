"""From a rule to the children that it stands for.

A new kind of rule also needs its check in proofs/tree_checker.py, which derives the children again
with code of its own.
"""

from stab2.search.branching import split_in_two
from stab2.search.presolve import as_max_cut, drop_vertices, split_into_parts
from stab2.search.subproblem import Child, Rule, Subproblem

_APPLY_RULE = {
    "parts": split_into_parts,
    "signs": as_max_cut,
    "drop": drop_vertices,
    "branch": split_in_two,
}


def children_of(subproblem: Subproblem, rule: Rule) -> list[Child]:
    """Return what a rule leaves to be solved, in the order of the proof."""
    key = next(key for key in _APPLY_RULE if key in rule)
    return _APPLY_RULE[key](subproblem, rule)


def children_add_up(rule: Rule) -> bool:
    """Tell whether the parent's value is the sum of its children's, and not the best of them."""
    return "parts" in rule
