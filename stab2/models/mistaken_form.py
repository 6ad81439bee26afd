"""Signs that a solved model is not in 0/1 variables, although its constraints were made for those.

The solver reports no error then, and its value is wrong. `polytope.forms.form_in_doubt` finds the
mistakes that show in the values of X. These two show only in the rest of the model:

- The model is in ±1 variables, and so gives X a unit diagonal. The constraints for 0/1 variables
  then force X to be all ones, which is also a legitimate solution of a model in 0/1 variables.
- X stands for x xᵀ with 0 ≤ x ≤ 1, and the user forgot ``diagonal=x``. The model then has a matrix
  in which X is *bordered* by x and a 1, and x differs from the diagonal of X.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from stab2.models import cvxpy_adapter
from stab2.polytope.forms import NEAR
from stab2.runtime.arrays import Floats

_UNIT_DIAGONAL = (
    "the model gives X a unit diagonal, with which the constraints for 0/1 variables leave only "
    'the matrix of all ones: for ±1 variables, give form="cut"'
)
_PERHAPS_UNIT_DIAGONAL = (
    "X has a unit diagonal, and the constraints for 0/1 variables hold its other entries at 1: if "
    'the model is in ±1 variables, give form="cut"'
)
_BORDER_DIFFERS = (
    "X is bordered by a vector x that differs from its diagonal, so it is no matrix of 0/1 "
    "variables: if X stands for x xᵀ with 0 ≤ x ≤ 1, give diagonal=x"
)


@dataclass(frozen=True)
class ModelView:
    """As much of a solved model as can be seen. `tighten` sees all of it."""

    #: The user's constraints, or some of them.
    constraints: Sequence[cp.Constraint]
    #: The matrices in which X may be bordered.
    matrices: Sequence[cp.Expression]
    #: Whether hidden constraints may put the model in ±1 variables, and the duals show that the
    #: exact subgraph constraints keep an entry off the diagonal from falling.
    may_hide_unit_diagonal: bool = False

    @classmethod
    def of_problem(cls, problem: cp.Problem) -> "ModelView":
        """Return the view of a whole problem."""
        matrices = cvxpy_adapter.psd_matrices(problem.constraints, problem.variables())
        return cls(problem.constraints, matrices)


def doubt_from_model(X: Floats, model: ModelView) -> str | None:
    """Return a warning if the model suggests that X is no matrix of 0/1 variables."""
    has_unit_diagonal = np.abs(X.diagonal() - 1).max() <= NEAR
    # A single equation with a 1 is no sign, since a bordered matrix has one for its corner.
    if has_unit_diagonal and _count_equations_with_one(model.constraints) >= max(len(X), 2):
        return _UNIT_DIAGONAL

    borders = [border for matrix in model.matrices for border in _borders(matrix, X)]
    if any(np.abs(border - X.diagonal()).max() > NEAR for border in borders):
        return _BORDER_DIFFERS

    if has_unit_diagonal and model.may_hide_unit_diagonal:
        # If X is bordered by its diagonal, and there are equations that can say so, then this is
        # the usual relaxation of 0/1 variables, and the objective has chosen all ones.
        has_links = _count_equations_without_constant(model.constraints) >= len(X)
        if not (borders and has_links):
            return _PERHAPS_UNIT_DIAGONAL
    return None


def forbids_negative_entries(X: cp.Expression, constraints: Sequence[cp.Constraint]) -> bool:
    """Tell whether a model says X ≥ 0, which one in ±1 variables would not."""
    if X.is_nonneg():
        return True
    for constraint in constraints:
        match cvxpy_adapter.sides_of_inequality(constraint):
            case [lesser, greater] if greater is X and lesser.is_nonneg():
                return True
    return False


def dense_value(expression: cp.Expression) -> Floats:
    """Return the value of an expression as a new dense array."""
    value = expression.value
    return np.array(value.toarray() if sparse.issparse(value) else value, dtype=float)


def _count_equations_with_one(constraints: Sequence[cp.Constraint]) -> int:
    """Return the number of scalar equations that set something to 1."""
    count = 0
    for constraint in constraints:
        sides = cvxpy_adapter.sides_of_equation(constraint)
        if any(side.is_constant() and (dense_value(side) == 1).all() for side in sides):
            count += constraint.size
    return count


def _count_equations_without_constant(constraints: Sequence[cp.Constraint]) -> int:
    """Return the number of scalar equations with variables on both sides, as in diag(X) == x."""
    count = 0
    for constraint in constraints:
        sides = cvxpy_adapter.sides_of_equation(constraint)
        if sides and not any(side.is_constant() for side in sides):
            count += constraint.size
    return count


def _borders(matrix: cp.Expression, X: Floats) -> Iterator[Floats]:
    """Yield x, if the value of the matrix is [[1, xᵀ], [x, X]] or [[X, x], [xᵀ, 1]]."""
    order = len(X) + 1
    if matrix.shape != (order, order) or matrix.is_complex() or matrix.value is None:
        return
    Y = dense_value(matrix)
    for corner, block in ((0, slice(1, None)), (-1, slice(-1))):
        if abs(Y[corner, corner] - 1) <= NEAR and np.allclose(Y[block, block], X):
            yield Y[corner, block]
