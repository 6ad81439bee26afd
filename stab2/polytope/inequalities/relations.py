"""Inequalities as sympy's relations, in both directions. Importing this module loads sympy."""

from functools import cache
from typing import Any

import sympy as sp

from stab2.errors import InputError
from stab2.polytope.forms import CUT
from stab2.polytope.inequalities.coefficients import from_numbers
from stab2.polytope.inequalities.halfspace import Halfspace, least_order
from stab2.polytope.inequalities.parsing import entry_named, warn_of_small_letters


@cache
def symbol(i: int, j: int) -> Any:
    """Return the symbol for the positions i ≤ j. A comma separates indices of two digits."""
    separator = "" if j + 1 < 10 else ","
    return sp.Symbol(f"X_{i + 1}{separator}{j + 1}", real=True)


def balanced_relation(slack: Any) -> Any:
    """Return slack ≥ 0 with each term on the side where it is positive, as in the paper."""
    terms = sp.Add.make_args(slack)
    left = sp.Add(*(-term for term in terms if term.could_extract_minus_sign()))
    right = sp.Add(*(term for term in terms if not term.could_extract_minus_sign()))
    return sp.LessThan(left, right, evaluate=False)


def to_relation(halfspace: Halfspace) -> Any:
    """Return an inequality with its terms on the same sides as in its text."""
    negated = sp.Add(*(-a * symbol(i, j) for (i, j), a in halfspace.terms.items()))
    if halfspace.form == CUT:
        return sp.GreaterThan(negated, -halfspace.b, evaluate=False)
    return balanced_relation(negated + halfspace.b)


def from_relation(relation: Any, form: str) -> tuple[Halfspace, int]:
    """Return the inequality that a relation states, and the least order that has its entries."""
    if isinstance(relation, sp.StrictLessThan | sp.StrictGreaterThan):
        raise InputError("a face needs a weak inequality: write <= or >=")
    if not isinstance(relation, sp.LessThan | sp.GreaterThan):
        kind = type(relation).__name__
        raise InputError(f"expected a sympy relation with <= or >=, and this {kind} is none")

    terms = []
    names = []
    b = sp.Integer(0)
    for term in sp.Add.make_args(sp.expand(relation.lts - relation.gts)):
        coefficient, rest = term.as_coeff_Mul()
        if rest == 1:
            b -= coefficient
        elif getattr(rest, "is_symbol", False):
            names.append(str(rest))
            terms.append((entry_named(names[-1], form), coefficient))
        else:
            raise InputError(f"the term {term} is no rational multiple of an entry of X")
    warn_of_small_letters(names, form)
    return from_numbers(terms, b, form), least_order(terms)
