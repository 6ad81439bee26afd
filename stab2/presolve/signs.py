"""Turning a QUBO into a max-cut, which has more facets."""

import numpy as np

from stab2.graphs.problem import MAXCUT
from stab2.graphs.terms import sums_by_vertex
from stab2.presolve.subproblem import Child, PostsolveMap, Rule, Subproblem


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
