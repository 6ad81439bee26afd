"""From an objective and constraints in named binary variables to a `QuadraticModel`.

The readers of LP, OPB and QPLIB all end here, so that they accept the same constraints.
"""

from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from math import inf
from typing import NamedTuple

import numpy as np

from stab2.errors import FormatError
from stab2.formats.numerals import Rational, rational
from stab2.formats.text import at, quoted
from stab2.graphs.entries import Entries
from stab2.graphs.model import QuadraticModel
from stab2.graphs.multiples import exact_multiples
from stab2.runtime.arrays import Integers

#: A coefficient, and the names of the variables that it multiplies. There are at most two.
Term = tuple[Rational, tuple[Hashable, ...]]
#: An exact number, or else plus or minus `math.inf`.
Limit = Rational | float

#: Most files repeat a few coefficients, and a decimal takes long to convert.
cached_rational = lru_cache(maxsize=2**12)(rational)


class Constraint(NamedTuple):
    """The condition that the sum of the terms lies between ``lower`` and ``upper``."""

    #: It is None if the file gives no name.
    name: Hashable | None
    line: int
    terms: list[Term]
    lower: Limit
    upper: Limit


def binary_model(
    labels: Sequence[Hashable], objective: Iterable[Term], constraints: Iterable[Constraint]
) -> QuadraticModel:
    """Return the model in these binary variables, unless a constraint is not x + y ≤ 1."""
    position = {label: i for i, label in enumerate(labels)}
    pairs = filter(None, map(_conflict, constraints))
    conflicts = [position[name] for pair in pairs for name in pair]

    offset = Fraction(0)
    places = []
    coefficients = []
    for coefficient, names in objective:
        if names:
            places += [position[names[0]], position[names[-1]]]
            coefficients.append(coefficient)
        else:
            offset += coefficient
    values = exact_multiples(np.array(coefficients, dtype=object), name_of=str)
    entries = Entries(len(labels), _in_pairs(places), values)
    return QuadraticModel(tuple(labels), entries, offset, conflicts=_in_pairs(conflicts))


def limits_of(relation: str, number: Limit) -> tuple[Limit, Limit]:
    """Return the least and the greatest value v for which "v relation number" holds.

    As in the LP format, < stands for <=, and so does =<.
    """
    if "<" in relation:
        return -inf, number
    if ">" in relation:
        return number, inf
    return number, number


def has_binary_range(lower: Limit, upper: Limit) -> bool:
    """Tell whether 0 and 1 are the integers from ``lower`` to ``upper``."""
    return -1 < lower <= 0 and 1 <= upper < 2


def refused_variable(name: Hashable, line: int, reason: str) -> FormatError:
    """Return the error for a variable that is not binary. A ``reason`` is "is continuous"."""
    return at(line, f"the variable {_shown(name)} {reason}, and only binary variables are taken")


def refused_constraint(name: Hashable | None, line: int, reason: str) -> FormatError:
    """Return the error for a constraint that is no conflict."""
    rule = "only constraints x + y <= 1 on two binary variables are taken"
    return at(line, f"{constraint_title(name)} {reason}: {rule}")


def constraint_title(name: Hashable | None) -> str:
    """Return what a message calls a constraint."""
    return "the constraint" if name is None else f"the constraint {_shown(name)}"


def _shown(name: Hashable) -> str:
    return quoted(name) if isinstance(name, str) else str(name)


def _in_pairs(positions: list[int]) -> Integers:
    return np.array(positions, dtype=np.int64).reshape(-1, 2)


def _conflict(constraint: Constraint) -> frozenset[Hashable] | None:
    """Return the two variables of which a constraint says just that they are not both 1.

    The result is None for a true statement without variables, which Pyomo writes if a model has
    no constraints. Any other constraint is refused.
    """
    name, line, terms, lower, upper = constraint
    coefficients = _collected(terms)
    constant = coefficients.pop(frozenset(), 0)
    if not coefficients and lower <= constant <= upper:
        return None

    # Only the variables of the largest terms can be the two.
    by_size = sorted(coefficients, key=lambda product: coefficients[product] ** 2, reverse=True)
    variables: frozenset[Hashable] = frozenset()
    for product in by_size:
        variables |= product
        if len(variables) >= 2:
            break
    if len(variables) == 2:
        x, y = (coefficients.pop(frozenset([variable]), 0) for variable in variables)
        both = x + y + coefficients.pop(variables, 0)
        # Whatever the other variables are, the remaining terms add up to a value in this range.
        least = constant + sum(value for value in coefficients.values() if value < 0)
        most = constant + sum(value for value in coefficients.values() if value > 0)
        allows_others = lower <= least + min(0, x, y) and most + max(0, x, y) <= upper
        forbids_both = least + both > upper or most + both < lower
        if allows_others and forbids_both:
            return variables
    raise refused_constraint(name, line, "is of another kind")


def _collected(terms: list[Term]) -> dict[frozenset[Hashable], Rational]:
    """Return the coefficient of each product, unless it is 0. For a binary variable, x² is x."""
    sums: dict[frozenset[Hashable], Rational] = {}
    for coefficient, names in terms:
        product = frozenset(names)
        sums[product] = sums.get(product, 0) + coefficient
    return {product: value for product, value in sums.items() if value}
