"""Inequalities in the entries of X as sympy objects, and what sympy can derive about one.

In a·x ≤ b, the vector x holds the upper triangle of X row by row. The *slack* is b - a·x.
In place of a and b, each function takes an `Inequality`, or whatever that class takes. All but
`inequality` first convert it to 0/1 variables.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from itertools import combinations, product
from numbers import Rational
from typing import Any, cast

import numpy as np
import sympy as sp

from stab2.errors import InputError, TooLargeError
from stab2.polytope.coordinates import dimension, index_pairs, order
from stab2.polytope.forms import BOOLEAN
from stab2.polytope.inequalities.inequality import Inequality, InequalityLike
from stab2.polytope.inequalities.relations import balanced_relation, symbol
from stab2.runtime.arguments import whole_number

# `scaling_counterexample` tries all 2^k sets, up to this order k.
_LARGEST_SEARCHED_ORDER = 12

Coefficient = int | Fraction | np.integer
#: The vector a, or else the whole inequality.
LeftSide = Iterable[Coefficient] | InequalityLike


def symbolic_matrix(k: int) -> sp.ImmutableMatrix:
    """Return the symmetric k×k matrix of the symbols X_ij, which count from 1.

    In expressions a symbol is printed as ``X12`` or ``X1_10``, and in LaTeX as ``X_{1,2}``. It is
    equal to ``sympy.Symbol("X_12", real=True)``. Its ``name`` is ``"X_12"``, or ``"X_1,10"`` from
    row 10 on. `str` of a symbol on its own gives that name, because ``sympy.lambdify`` needs it.

    Examples
    --------
    >>> symbolic_matrix(2).tolist()
    [[X11, X12], [X12, X22]]
    """
    k = whole_number(k, "k", minimum=1)
    return sp.ImmutableMatrix(k, k, lambda i, j: symbol(*sorted((int(i), int(j)))))


def inequality(a: LeftSide, b: Coefficient | None = None) -> sp.LessThan:
    r"""Return a·x ≤ b as a sympy inequality, with every coefficient positive as in the paper.

    Parameters
    ----------
    a : sequence of int or Fraction, or anything that `Inequality` takes
        The coefficients of X11, X12, …, X1k, X22, …. Without ``b`` it is the whole inequality, such
        as the text ``"X12 <= X11"``.
    b : int or Fraction, optional
        The right-hand side.

    Examples
    --------
    >>> inequality((1, -1, 1), 1)
    X11 + X22 <= X12 + 1
    >>> import sympy
    >>> print(sympy.latex(inequality((-1, 1, 0), 0)))
    X_{1,2} \leq X_{1,1}
    """
    if b is None:
        return Inequality(cast(InequalityLike, a)).to_sympy()
    return balanced_relation(slack(a, b))


def is_homogeneous(a: LeftSide, b: Coefficient | None = None) -> bool:
    """Return whether substituting tX into a·x ≤ b multiplies its slack by t, for a symbol t.

    The slack is b - a·x. ``a`` and ``b`` are as for `stab2.theory.inequality`.

    Examples
    --------
    >>> is_homogeneous((-1, 1, 0), 0), is_homogeneous((1, -1, 1), 1)
    (True, False)
    >>> is_homogeneous("X12 + X13 <= X11 + X23")
    True
    """
    return scaling_defect(slack(a, b), sp.Symbol("t")) == 0


def scaling_counterexample(a: LeftSide, b: Coefficient | None = None) -> sp.ImmutableMatrix | None:
    """Return a stable set matrix X on a·x = b such that γX violates a·x ≤ b for every γ > 1.

    Every inhomogeneous facet has one. The result is a sympy matrix, or None if there is none. ``a``
    and ``b`` are as for `stab2.theory.inequality`.

    Examples
    --------
    >>> scaling_counterexample((1, -1, 1), 1).tolist()
    [[0, 0], [0, 1]]
    """
    k, row, right_side = _checked(a, b)
    if k > _LARGEST_SEARCHED_ORDER:
        raise TooLargeError(f"stable sets are searched up to order {_LARGEST_SEARCHED_ORDER}")
    gamma = 1 + sp.Symbol("delta", positive=True)
    for s in product((0, 1), repeat=k):
        value = sum(c for c, (i, j) in zip(row, index_pairs(k), strict=True) if s[i] and s[j])
        if value == right_side and sp.expand(right_side - gamma * value).is_negative:
            return sp.ImmutableMatrix(k, k, [u * v for u in s for v in s])
    return None


def factor_slack(a: LeftSide, b: Coefficient | None = None) -> sp.Expr | None:
    """Write b - a·x at X = s sᵀ as c·z·(z + 1) with c > 0, modulo s_i² = s_i, or return None.

    Here z is affine in s with integer coefficients. A product of two consecutive integers is never
    negative, so this proves a·x ≤ b valid. It succeeds for the hypermetric facets. The result is a
    sympy expression. ``a`` and ``b`` are as for `stab2.theory.inequality`.

    Examples
    --------
    >>> factor_slack((1, -1, 1), 1)
    (s_1 + s_2 - 2)*(s_1 + s_2 - 1)/2
    """
    k, row, right_side = _checked(a, b)
    s = sp.symbols(f"s_1:{k + 1}")
    coefficient = dict(zip(index_pairs(k), row, strict=True))
    squares = _coefficients_of_squares(k, coefficient)
    if squares is None:
        return None
    # This is the slack at X = s sᵀ, with s_i in place of s_i².
    mixed_terms = (c * s[i] * s[j] for (i, j), c in coefficient.items() if i < j)
    polynomial = right_side - sp.Add(*mixed_terms)
    polynomial -= sp.Add(*(coefficient[i, i] * s[i] for i in range(k)))

    # Adding multiples of s_i² - s_i changes no value at a stable set.
    lifted = polynomial + sp.Add(*(c * (s[i] ** 2 - s[i]) for i, c in squares.items()))
    constant, factors = sp.Poly(lifted, *s).factor_list()
    are_affine = all(factor.total_degree() == 1 and power == 1 for factor, power in factors)
    if constant <= 0 or len(factors) != 2 or not are_affine:
        return None
    first, second = (factor.as_expr() for factor, _ in factors)
    # sympy moves all denominators into the constant, so both factors have integer coefficients.
    if first - second not in (1, -1):
        return None
    return sp.Mul(constant, first, second)


def slack(a: LeftSide, b: Coefficient | None = None) -> Any:
    """Return b - a·x in the symbols X_ij."""
    k, row, right_side = _checked(a, b)
    terms = zip(row, index_pairs(k), strict=True)
    return sp.Add(right_side, *(-c * symbol(i, j) for c, (i, j) in terms))


def scaling_defect(expression: Any, factor: Any) -> Any:
    """Return f(factor·X) - factor·f(X), expanded."""
    scaled = expression.xreplace({entry: factor * entry for entry in expression.free_symbols})
    return sp.expand_mul(scaled - factor * expression)


def _coefficients_of_squares(
    k: int, coefficient: dict[tuple[int, int], Any]
) -> dict[int, Any] | None:
    """Return the coefficient that each s_i² must have if the slack is c·z·(z + 1), or None.

    With z = Σ z_i s_i + z_0, the term s_i s_j has the coefficient 2c z_i z_j, and s_i² has c z_i².
    So the mixed terms determine the squares. The result is None if no z gives these mixed terms.
    """
    mixed = {(i, j): -c for (i, j), c in coefficient.items() if i < j and c}
    support = sorted({i for pair in mixed for i in pair})
    # With fewer than three variables the mixed terms say too little, and each z_i is taken as ±1.
    if not support:
        return {i: abs(coefficient[i, i]) / 2 for i in range(k)}
    if len(support) == 2:
        return dict.fromkeys(support, abs(mixed[support[0], support[1]]) / 2)
    if any(pair not in mixed for pair in combinations(support, 2)):
        return None
    mixed |= {(j, i): c for (i, j), c in mixed.items()}
    squares = {}
    for i in support:
        j, m = [other for other in support if other != i][:2]
        squares[i] = mixed[i, j] * mixed[i, m] / (2 * mixed[j, m])
    # Without this test sympy would also find that there are no factors, but slowly.
    fits = all(c**2 == 4 * squares[i] * squares[j] for (i, j), c in mixed.items())
    return squares if fits else None


def _checked(a: LeftSide, b: Coefficient | None) -> tuple[int, list[Any], Any]:
    """Return the order k of X, and a and b as sympy's rational numbers."""
    if b is None or isinstance(a, str | Inequality):
        boolean = Inequality(cast(InequalityLike, a), b).to_form(BOOLEAN)
        return _checked(boolean.a, boolean.b)
    entries = list(a) if isinstance(a, Iterable) else []
    for value in (*entries, b):
        if not isinstance(value, Rational):
            raise InputError(f"a and b must hold integers or fractions, not {value!r}")
    k = order(len(entries))
    if k == 0 or dimension(k) != len(entries):
        raise InputError(f"a must have k(k+1)/2 entries for some k ≥ 1, not {len(entries)}")
    return k, [_rational(entry) for entry in entries], _rational(b)


def _rational(value: Any) -> Any:
    return sp.Rational(int(value.numerator), int(value.denominator))
