"""Inequalities as sympy's relations, in both directions. Importing this module loads sympy."""

from functools import cache
from typing import Any, SupportsIndex

import sympy as sp
from sympy.printing.pretty.stringpict import prettyForm

from stab2.errors import InputError
from stab2.polytope.forms import BOOLEAN, CUT
from stab2.polytope.formulas import LATEX, TEXT, Style, entry_name
from stab2.polytope.inequalities.coefficients import from_numbers
from stab2.polytope.inequalities.halfspace import Halfspace, least_order
from stab2.polytope.inequalities.parsing import entry_named, warn_of_small_letters


class EntrySymbol(sp.Symbol):  # type: ignore[misc]
    """The symbol of an entry of X. It is printed like stab2's formulas, as X12 or X_{1,2}.

    In every other respect it is the plain ``sympy.Symbol("X_12", real=True)``, which programs may
    make themselves and mix with it. `symbol` makes one.

    A symbol does not know the formula that it stands in. So X12 keeps that spelling beside X1_10.
    """

    __slots__ = ()

    # sympy substitutes and sorts by `__class__`. If it differed from the plain symbol's, `subs`
    # and `solve` would silently take the two for different variables.
    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        return sp.Symbol

    @classmethod
    def class_key(cls) -> Any:
        """Return the key by which sympy sorts the plain symbol's class."""
        return sp.Symbol.class_key()

    def __eq__(self, other: object) -> bool:
        if type(other) is EntrySymbol:
            other = _plain_symbol(other.name)
        return bool(_plain_symbol(self.name) == other)

    def __hash__(self) -> int:
        return hash(_plain_symbol(self.name))

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return symbol, entry_named(self.name, BOOLEAN)

    def __str__(self) -> str:
        # `lambdify` names its arguments by `str`, but writes their `name` in the function's body.
        # So the two must agree. Expressions and `repr` are printed by the methods below.
        return str(self.name)

    def _sympystr(self, printer: Any) -> str:
        return self._spelled(TEXT)

    def _pretty(self, printer: Any) -> Any:
        return prettyForm(self._spelled(TEXT))

    def _latex(self, printer: Any) -> str:
        names_of_the_user = printer._settings["symbol_names"]
        return str(names_of_the_user.get(self, self._spelled(LATEX)))

    def _spelled(self, style: Style) -> str:
        i, j = entry_named(self.name, BOOLEAN)
        return entry_name(i, j, style, last_row=j)


@cache
def symbol(i: int, j: int) -> Any:
    """Return the symbol for the positions i ≤ j, which count from 0.

    Examples
    --------
    >>> symbol(0, 1), symbol(0, 9), symbol(0, 1).name, symbol(0, 9).name
    (X12, X1_10, 'X_12', 'X_1,10')
    """
    separator = "" if j + 1 < 10 else ","
    return EntrySymbol(f"X_{i + 1}{separator}{j + 1}", real=True)


@cache
def _plain_symbol(name: str) -> Any:
    return sp.Symbol(name, real=True)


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
