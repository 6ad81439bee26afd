"""A QUBO or an Ising model in the user's own variables, and the `Problem` that it becomes.

Files and Python objects both arrive as a `QuadraticModel`, so that they are converted in one way.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from stab2.errors import InputError
from stab2.graphs.convert import from_edges
from stab2.graphs.entries import Entries
from stab2.graphs.multiples import Multiples
from stab2.graphs.problem import ISING, QUBO, Problem
from stab2.graphs.terms import Terms
from stab2.runtime.arrays import Integers

# Results have their bounds as floats too, which must not overflow.
_LARGEST_OFFSET = 10**200
# The most digits of the offset's denominator. It is part of a proof's numbers, which may have 4000.
_MOST_DIGITS = 500


@dataclass(frozen=True, eq=False)
class QuadraticModel:
    """The function offset + Σ q_ii v_i + Σ q_ij v_i v_j of some variables v.

    Attributes
    ----------
    labels : tuple
        The user's name for the variable at each position.
    entries : Entries
        The q. Each entry counts once, wherever it stands. One on the diagonal is a linear term.
    offset : Fraction
    has_spins : bool
        Whether the variables are -1 or +1, and not 0 or 1.
    conflicts : ndarray of shape (m, 2)
        The positions i ≠ j of each constraint v_i + v_j ≤ 1, in any order. Spins have none.
    """

    labels: tuple[Hashable, ...]
    entries: Entries
    offset: Fraction = Fraction(0)
    has_spins: bool = False
    conflicts: Integers = field(default_factory=lambda: np.empty((0, 2), dtype=np.int64))

    def problem(self, minimize: bool) -> Problem:
        """Return the problem of the best value of this function."""
        _check_offset(self.offset)
        graph = from_edges(self.labels, self.conflicts)
        terms = self.entries.terms()
        if not self.has_spins:
            return Problem(QUBO, graph, terms.without_zeros(), minimize, self.offset)
        binary_terms, constant = _in_binary_variables(len(self.labels), terms)
        return Problem(ISING, graph, binary_terms, minimize, self.offset + constant)


def _check_offset(offset: Fraction) -> None:
    if abs(offset) >= _LARGEST_OFFSET:
        raise InputError("the offset must lie between -1e200 and 1e200: rescale the model")
    if offset.denominator > 10**_MOST_DIGITS:
        raise InputError(f"the offset's denominator has over {_MOST_DIGITS} digits: round it")


def _in_binary_variables(n: int, terms: Terms) -> tuple[Terms, Fraction]:
    """Return the terms and the constant that an energy has after putting s = 2x - 1.

    A field gives h s_i = 2h x_i - h, and a coupling J s_i s_j = 4J x_i x_j - 2J x_i - 2J x_j + J.
    """
    is_field = terms.pairs[:, 0] == terms.pairs[:, 1]
    fields = terms.take(is_field)
    couplings = terms.take(~is_field)
    first_ends = couplings.pairs[:, [0, 0]]
    second_ends = couplings.pairs[:, [1, 1]]
    places = np.concatenate([fields.pairs, couplings.pairs, first_ends, second_ends])
    at_each_end = -2 * couplings.multiples
    multiples = [2 * fields.multiples, 4 * couplings.multiples, at_each_end, at_each_end]
    entries = Entries(n, places, Multiples.of(np.concatenate(multiples), terms.unit))
    return entries.terms().without_zeros(), couplings.total() - fields.total()
