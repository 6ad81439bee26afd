"""The check of a leaf "order": variable elimination in that order gives the optimum itself.

The objective is a sum of functions of few variables, and each function is kept as a *table* of its
values. To eliminate a variable, add up the tables that depend on it, and take the larger of the
values for 0 and for 1. That gives one table on their other variables, and keeps the maximum of the
whole sum. After the last variable, only that maximum is left.

Here a variable is named by its position in the order.
"""

from collections import defaultdict
from math import gcd
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stab2.errors import TooLargeError
from stab2.proofs.cases import order_of
from stab2.proofs.checker import Objective, WorkLimit, field

# The most variables of a table. A sum has one axis more, and numpy allows 32.
_MOST_VARIABLES = 31
# The most bytes that all tables may take at one time.
_MOST_BYTES = 4 * 10**9
# The steps for a variable or a pair, apart from the entries of tables.
_STEPS_PER_ITEM = 32
# This many entries of 64 bits are handled in the time of one step.
_ENTRIES_PER_STEP = 32
# Each word of one of Python's integers counts as this many such entries.
_ENTRIES_PER_LONG_WORD = 3
# One of Python's integers takes this many bytes in a table, besides its digits.
_BYTES_PER_LONG_NUMBER = 40


class _Table(NamedTuple):
    """A function of some variables, of which the *first* is the one that is eliminated first."""

    #: The other variables, in descending order.
    others: list[int]
    #: A row for each x of the first variable. The bits of a column's number give the other x.
    values: NDArray[Any]


def bound_by_elimination(record: Any, objective: Objective, scale: int, budget: WorkLimit) -> int:
    """Verify that a leaf lists each vertex once, and return the maximum of the objective."""
    order = order_of(field(record, "order", list), objective.n)
    pair_count = len(objective.edges) + sum(i != j for i, j in objective.terms)
    budget.spend(_STEPS_PER_ITEM * (objective.n + pair_count))

    # An edge becomes a term that is 0 on every stable set, and too negative for any other set to
    # be the best. Dividing by the common divisor only makes the numbers shorter.
    divisor = gcd(*objective.terms.values()) or 1
    gains = [c // divisor for c in objective.terms.values()]
    penalty = sum(map(abs, gains)) + 1
    gains += [-penalty] * len(objective.edges)
    pairs = np.array([*objective.terms, *objective.edges], dtype=np.int64).reshape(-1, 2)
    position = np.argsort(order)
    elimination = _Elimination(objective.is_max_cut, penalty, budget)
    return divisor * elimination.maximum(objective.n, np.sort(position[pairs]), gains)


class _Elimination:
    """Eliminates the variables 0, 1, 2, … in turn, within the limits on work and memory."""

    def __init__(self, is_max_cut: bool, penalty: int, budget: WorkLimit) -> None:
        # With x_v = 0 a variable v incurs no penalty, and no gains can make up for one. So no
        # entry of a finished table holds a penalty, and its size is below that of one. A sum on
        # the way to it has besides at most one penalty for each variable of the table.
        largest_sum = (_MOST_VARIABLES + 1) * penalty
        words = largest_sum.bit_length() // 64 + 1
        self._type = np.int64 if words == 1 else object
        self._work_per_entry = 1 if words == 1 else _ENTRIES_PER_LONG_WORD * words
        self._bytes_per_entry = 8 if words == 1 else _BYTES_PER_LONG_NUMBER + 9 * words
        self._is_max_cut = is_max_cut
        self._budget = budget
        # The tables that earlier variables have left, by the first variable on which they depend.
        self._waiting: dict[int, list[_Table]] = defaultdict(list)
        self._waiting_entries = 0

    def maximum(self, n: int, pairs: NDArray[np.int64], gains: list[int]) -> int:
        """Return the maximum of the sum of the terms, which have pairs i ≤ j and their gains."""
        by_first = np.argsort(pairs[:, 0])
        starts = np.searchsorted(pairs[by_first, 0], np.arange(n + 1)).tolist()
        partners = pairs[by_first, 1].tolist()
        # The values of each term, by the x of its first variable and then by that of the second.
        counts = np.array([[0, 1], [1, 0]] if self._is_max_cut else [[0, 0], [0, 1]], self._type)
        values = np.array(gains, dtype=self._type)[by_first, None, None] * counts

        maximum = 0
        for v in range(n):
            terms = []
            for k in range(starts[v], starts[v + 1]):
                if partners[k] == v:
                    terms.append(_Table([], values[k].diagonal()))
                else:
                    terms.append(_Table([partners[k]], values[k]))
            maximum += self._eliminate(terms, self._waiting.pop(v, []))
        return maximum

    def _eliminate(self, terms: list[_Table], inherited: list[_Table]) -> int:
        """Eliminate a variable from its terms and from the tables that earlier ones have left.

        Return the result if it is a constant. If not, keep it as a table and return 0.
        """
        # In this order the sum gets its axes as late as possible, and so stays small for longest.
        tables = sorted(terms + inherited, key=attrgetter("others"))
        if not tables:
            return 0
        scope = sorted({u for table in tables for u in table.others}, reverse=True)
        self._count(scope, inherited)

        # The sum has an axis for the variable itself, and then one for each variable of its scope.
        total = None
        for others, values in tables:
            addend = values.reshape([2] + [2 if u in others else 1 for u in scope])
            total = addend if total is None else np.add(total, addend, order="C")
        assert total is not None
        if not scope:
            return int(max(total))
        best = np.maximum(total[0], total[1])
        self._waiting[scope[-1]].append(_Table(scope[:-1], best.reshape(-1, 2).T))
        return 0

    def _count(self, scope: list[int], inherited: list[_Table]) -> None:
        """Count the work and the memory for a new table, and refuse it if they are too much."""
        if len(scope) > _MOST_VARIABLES:
            raise TooLargeError(f"an order needs a table on over {_MOST_VARIABLES} variables")
        entries = 1 << len(scope)
        # The sum has twice as many entries, and exists twice while a table is added to it.
        if (self._waiting_entries + 4 * entries) * self._bytes_per_entry > _MOST_BYTES:
            raise TooLargeError(f"the tables of an order need over {_MOST_BYTES // 10**9} GB")
        if scope:
            self._waiting_entries += entries
        handled = entries
        for others, values in inherited:
            self._waiting_entries -= values.size
            handled += entries >> scope.index(others[0]) if others else 1
        self._budget.spend(handled * self._work_per_entry // _ENTRIES_PER_STEP)
