"""An inequality as a constraint of cvxpy. Importing this module loads cvxpy."""

from typing import Any

import cvxpy as cp
import numpy as np

from stab2.errors import InputError
from stab2.polytope.exact_matrix import check_vector
from stab2.polytope.inequalities.halfspace import Halfspace

# A solver's floats hold every integer up to this one.
_LARGEST_EXACT_FLOAT = 2**53


def to_constraint(halfspace: Halfspace, X: Any, diagonal: Any) -> Any:
    """Return the inequality on the symmetric part of X, whose diagonal a vector may replace."""
    if not isinstance(X, cp.Expression) or X.ndim != 2 or X.shape[0] != X.shape[1]:
        raise InputError("X must be a square cvxpy expression")
    n = X.shape[0]
    if max(halfspace.rows, default=0) >= n:
        raise InputError(f"X has order {n}, but the inequality needs {halfspace.rows[-1] + 1} rows")
    if diagonal is not None:
        if not isinstance(diagonal, cp.Expression):
            raise InputError("diagonal must be a cvxpy expression")
        check_vector(diagonal.shape, n)
        X = X + cp.diag(cp.vec(diagonal, order="F") - cp.diag(X))

    # Numbers that floats cannot hold are scaled down, so that they do not overflow.
    largest = max(map(abs, [halfspace.b, *halfspace.terms.values()]))
    scale = largest if largest > _LARGEST_EXACT_FLOAT else 1
    terms = halfspace.terms or {(0, 0): 0}
    a = np.array([coefficient / scale for coefficient in terms.values()])
    i, j = np.transpose(list(terms))
    return a @ (X[i, j] + X[j, i]) / 2 <= halfspace.b / scale
