"""One inequality as plain data, stored term by term, and the substitutions that act on it.

In the form "cut" the rows of the matrix are called *points*. Point 0 has the sign y_0 = 1, and
point i + 1 has the sign 1 - 2 s_i of row i in the form "boolean".
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from math import gcd, lcm
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stab2.polytope.forms import BOOLEAN, CUT

#: The row i and the column j of an entry, counted from 0.
Entry = tuple[int, int]
#: An entry and its coefficient. In a list of terms, an entry may occur more than once.
Term = tuple[Entry, int | Fraction]


class Halfspace(NamedTuple):
    """The inequality Σ terms[i, j] X_ij ≤ b, in coprime integers. `normalised` makes one."""

    #: The nonzero coefficients, sorted by entry, with i ≤ j. The form "cut" has none with i = j.
    terms: dict[Entry, int]
    b: int
    form: str

    @property
    def rows(self) -> tuple[int, ...]:
        """The ascending rows of X that the terms mention."""
        return tuple(sorted({row for entry in self.terms for row in entry}))


def normalised(terms: Iterable[Term], b: int | Fraction, form: str) -> Halfspace:
    """Add up the terms on each entry and its mirror image, and scale them to coprime integers.

    Examples
    --------
    >>> normalised([((1, 0), 4), ((0, 1), 2), ((0, 0), 1)], 4, "cut")
    Halfspace(terms={(0, 1): 2}, b=1, form='cut')
    """
    sums: dict[Entry, int | Fraction] = defaultdict(int)
    for (i, j), coefficient in terms:
        if form == CUT and i == j:
            b -= coefficient  # The diagonal is 1.
        else:
            sums[min(i, j), max(i, j)] += coefficient
    numbers = [b, *sums.values()]
    multiple = lcm(*(number.denominator for number in numbers))
    divisor = gcd(*(number.numerator for number in numbers)) or 1
    whole = {entry: int(sums[entry] * multiple) // divisor for entry in sorted(sums) if sums[entry]}
    return Halfspace(whole, int(b * multiple) // divisor, form)


def least_order(terms: Iterable[tuple[Entry, object]]) -> int:
    """Return the least order of a matrix that has the entries of all terms, even of zero ones."""
    return max((max(entry) + 1 for entry, _ in terms), default=0)


def in_form(halfspace: Halfspace, form: str) -> Halfspace:
    """Return the same inequality in the variables of the given form."""
    if form == halfspace.form:
        return halfspace
    return _in_cut_form(halfspace) if form == CUT else _in_boolean_form(halfspace)


def switched(halfspace: Halfspace, rows: Collection[int]) -> Halfspace:
    """Return the inequality with 1 - s_i in place of s_i, or -y_i for y_i, in the given rows."""
    points = set(rows) if halfspace.form == CUT else {row + 1 for row in rows}
    terms, b, _ = in_form(halfspace, CUT)
    signed = {(i, j): -a if (i in points) != (j in points) else a for (i, j), a in terms.items()}
    return in_form(Halfspace(signed, b, CUT), halfspace.form)


def relabelled(halfspace: Halfspace, new_row: Mapping[int, int] | Sequence[int]) -> Halfspace:
    """Return the inequality with each row i moved to ``new_row[i]``."""
    terms = [((new_row[i], new_row[j]), a) for (i, j), a in halfspace.terms.items()]
    return normalised(terms, halfspace.b, halfspace.form)


def compacted(halfspace: Halfspace) -> Halfspace:
    """Return the inequality with the rows that it mentions moved to 0, 1, 2 and so on."""
    return relabelled(halfspace, {row: place for place, row in enumerate(halfspace.rows)})


def coefficient_matrix(halfspace: Halfspace, order: int) -> NDArray[Any]:
    """Return the matrix of Python's integers with each coefficient in full at [i, j] and [j, i]."""
    matrix = np.zeros((order, order), dtype=object)
    for (i, j), coefficient in halfspace.terms.items():
        matrix[i, j] = coefficient
        matrix[j, i] = coefficient
    return matrix


def _in_cut_form(halfspace: Halfspace) -> Halfspace:
    # Substitute 4 X_ij = Y_00 - Y_0i - Y_0j + Y_ij, where Y = y yᵀ.
    terms: list[Term] = []
    for (i, j), a in halfspace.terms.items():
        terms += [((0, 0), a), ((0, i + 1), -a), ((0, j + 1), -a), ((i + 1, j + 1), a)]
    return normalised(terms, 4 * halfspace.b, CUT)


def _in_boolean_form(halfspace: Halfspace) -> Halfspace:
    # Substitute Y_ij = 1 - 2 X_ii - 2 X_jj + 4 X_ij, in which point 0 has s = 0.
    terms: list[Term] = []
    for (i, j), a in halfspace.terms.items():
        terms.append(((j - 1, j - 1), -2 * a))
        if i > 0:
            terms += [((i - 1, i - 1), -2 * a), ((i - 1, j - 1), 4 * a)]
    return normalised(terms, halfspace.b - sum(halfspace.terms.values()), BOOLEAN)
