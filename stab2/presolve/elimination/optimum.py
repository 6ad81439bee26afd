"""Solving a subproblem by variable elimination, if that stays within the limits."""

import numpy as np

from stab2.errors import TooLargeError
from stab2.presolve.elimination._tables import EliminationTree, best_solution
from stab2.presolve.elimination.orders import OrderSearch, most_width
from stab2.presolve.elimination.words import WordGains
from stab2.presolve.settings import EliminationSettings
from stab2.presolve.subproblem import Optimum, Subproblem
from stab2.runtime import memory
from stab2.runtime.arrays import Flags, Integers
from stab2.runtime.deadline import Deadline


def solve_by_elimination(
    subproblem: Subproblem, settings: EliminationSettings, deadline: Deadline
) -> Optimum | None:
    """Return a best solution with its leaf, or None if that takes too much work, memory or time."""
    if _has_too_many_links(subproblem, most_width(subproblem, settings)):
        return None
    search = OrderSearch(subproblem, settings, deadline)
    if search.work.sum() > settings.allowed_work(subproblem.n):
        return None
    order = search.order[search.tree(search.order).postorder()]
    tree = search.tree(order)
    if not _fits_in_memory(tree, search.gains.words, settings):
        return None
    x = _best_solution(order, tree, search.gains, deadline)
    if x is None:
        return None
    leaf = {"order": order.tolist(), "bound": str(subproblem.value(x) * subproblem.unit)}
    return Optimum(np.flatnonzero(x).tolist(), leaf)


def _has_too_many_links(subproblem: Subproblem, width: int) -> bool:
    """Tell whether there are more links than the scopes in an order of some width can hold."""
    width = min(width, subproblem.n)
    return len(subproblem.links) > width * subproblem.n - width * (width + 1) // 2


def _fits_in_memory(tree: EliminationTree, words: int, settings: EliminationSettings) -> bool:
    # Beside the waiting tables there are two sums, each as large as the table that is being made.
    table_bytes = 8 * words * (tree.most_waiting_entries() + 2 * tree.most_entries)
    if table_bytes > settings.most_table_bytes:
        return False
    decision_bytes = tree.total_entries // 8
    try:
        memory.require(table_bytes + decision_bytes, "elimination", advice="")
    except TooLargeError:
        return False
    return True


def _best_solution(
    order: Integers, tree: EliminationTree, gains: WordGains, deadline: Deadline
) -> Flags | None:
    """Run the kernel, for which the vertices are numbered by their positions in the order."""
    n = len(order)
    position = np.empty_like(order)
    position[order] = np.arange(n)
    pairs, rows = gains.terms()
    earlier = np.minimum(*position[pairs.T])
    later = np.maximum(*position[pairs.T])
    ascending = np.argsort(earlier * n + later)
    term_starts = np.searchsorted(earlier[ascending], np.arange(n + 1))
    x = best_solution(tree, term_starts, later[ascending], rows[ascending], deadline)
    return None if x is None else x[position]
