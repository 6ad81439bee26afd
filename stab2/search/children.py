"""From a rule to the children that it stands for.

A new kind of rule, such as a branching on a clique, needs:

1. a key of its own, under which a step of presolve or `branching.branch` returns it;
2. a function that derives the children, entered in presolve/rules.py or here in ``_BRANCHINGS``;
3. its check in proofs/tree_checker.py, which derives the same children with code of its own;
4. its description in docs/internals/tree-proofs.md;
5. new versions of the proof's format, in proofs/tree_certificate.py, and of the checkpoint's, in
   search/checkpoint.py. Their readers and the checker must go on accepting the old ones.

The tree, the warm starts and the workers cope with any number of children.
"""

from stab2.presolve.rules import PRESOLVE_RULES
from stab2.presolve.subproblem import Child, Rule, Subproblem
from stab2.search.branching import split_in_two

_BRANCHINGS = {"branch": split_in_two}
_APPLY_RULE = PRESOLVE_RULES | _BRANCHINGS


def children_of(subproblem: Subproblem, rule: Rule) -> list[Child]:
    """Return what a rule leaves to be solved, in the order of the proof."""
    key = next(key for key in _APPLY_RULE if key in rule)
    return _APPLY_RULE[key](subproblem, rule)


def is_branching(rule: Rule) -> bool:
    """Tell whether a rule is a branching, and not a presolve step."""
    return any(key in rule for key in _BRANCHINGS)
