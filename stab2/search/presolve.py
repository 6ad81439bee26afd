"""Presolve: replacing a subproblem by easier ones at no loss, before it gets a bound.

A step looks at a subproblem and returns a rule, or None if it does not apply. Each kind of problem
names its steps in graphs/kinds.py. The functions in the second half apply the rules.
"""

from collections.abc import Callable

import numpy as np

from stab2.bounds.components import component_labels, distinct_parts, positions_by_label
from stab2.graphs.kinds import AS_MAX_CUT
from stab2.graphs.problem import MAXCUT
from stab2.graphs.terms import sums_by_vertex
from stab2.runtime.deadline import Deadline
from stab2.search.dominance import needless_vertices
from stab2.search.subproblem import Child, PostsolveMap, Rule, Subproblem, fix_vertices


def presolve_rule(subproblem: Subproblem, deadline: Deadline) -> Rule | None:
    """Return the rule of the first step that applies. The children are presolved in their turn."""
    for name in subproblem.traits.presolve:
        rule = PRESOLVE_STEPS[name](subproblem, deadline)
        if rule is not None:
            return rule
    return None


def _find_dominated_vertices(subproblem: Subproblem, deadline: Deadline) -> Rule | None:
    """Drop vertices that some heaviest stable set does without."""
    drops = needless_vertices(subproblem, deadline)
    return {"drop": drops} if drops else None


def _find_components(subproblem: Subproblem, deadline: Deadline) -> Rule | None:
    """Split the subproblem into its connected components, the smallest first."""
    links = subproblem.links
    # The vertices without any link stay together, since they need no search.
    is_linked = np.bincount(links.ravel(), minlength=subproblem.n) > 0
    labels = np.where(is_linked, component_labels(subproblem.n, links), -1)
    parts = sorted(positions_by_label(labels).values(), key=len)
    if len(parts) < 2:
        return None
    return {"parts": [part.tolist() for part in parts]}


def _find_max_cut_form(subproblem: Subproblem, deadline: Deadline) -> Rule | None:
    """Turn a QUBO into a max-cut, which has more facets. This needs a QUBO without edges."""
    return None if len(subproblem.edges) else {"signs": True}


PRESOLVE_STEPS: dict[str, Callable[[Subproblem, Deadline], Rule | None]] = {
    "dominance": _find_dominated_vertices,
    "components": _find_components,
    AS_MAX_CUT: _find_max_cut_form,
}


def drop_vertices(parent: Subproblem, rule: Rule) -> list[Child]:
    """Apply a rule "drop": the only child lacks the first vertex of each entry."""
    is_dropped = parent.vector([entry[0] for entry in rule["drop"]])
    return [fix_vertices(parent, is_dropped)]


def split_into_parts(parent: Subproblem, rule: Rule) -> list[Child]:
    """Apply a rule "parts": equal parts share a child, and the children's values add up."""
    parts = [np.array(part) for part in rule["parts"]]
    children = []
    for part in distinct_parts(parent.n, parent.edges, parent.pairs, parent.gains, parts):
        copies = [parts[number] for number in part.numbers]
        order = len(copies[0])
        child = Subproblem(parent.kind, order, part.edges, part.pairs, part.multiples, parent.unit)
        postsolve = PostsolveMap(
            parent_vertices=np.concatenate(copies),
            child_vertices=np.tile(np.arange(order), len(copies)),
            copies=len(copies),
        )
        children.append(Child(child, postsolve))
    return children


def as_max_cut(parent: Subproblem, rule: Rule) -> list[Child]:
    """Apply a rule "signs": the only child is a max-cut with one more vertex, numbered 0.

    There x_v says whether vertex v + 1 lies opposite to vertex 0, and each product is replaced
    through 2 x_i x_j = x_i + x_j - |x_i - x_j|.
    """
    ends = parent.pairs + 1
    halves = parent.gains // 2
    gain_to_zero = sums_by_vertex(parent.n + 1, ends, halves)
    joined_to_zero = np.flatnonzero(gain_to_zero)
    is_product = np.not_equal(*ends.T)
    pairs = np.vstack([np.outer(joined_to_zero, (0, 1)), ends[is_product]])
    gains = np.concatenate([gain_to_zero[joined_to_zero], -halves[is_product]])
    child = Subproblem(MAXCUT, parent.n + 1, parent.edges, pairs, gains, parent.unit)
    return [Child(child, PostsolveMap(np.arange(parent.n), np.arange(1, child.n)))]
