"""The matrix in a user's cvxpy model: its checks, its entries, and what its values betray."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.index import index, special_index
from cvxpy.atoms.affine.transpose import transpose
from scipy import sparse

from stab2.errors import InputError, warn_caller
from stab2.models.backends import psd_matrices
from stab2.models.rows import unit_rows
from stab2.polytope.coordinates import upper_triangle
from stab2.polytope.exact_matrix import check_vector
from stab2.polytope.forms import BOOLEAN, NEAR, checked_form, form_in_doubt, graph_in_form
from stab2.runtime.arrays import Floats, refuse_masked
from stab2.separation.cuts import Cuts
from stab2.separation.report import DualCut, Wording


class UserMatrix:
    """The symmetric part of an affine expression X, perhaps with a vector as its diagonal."""

    def __init__(
        self,
        X: Any,
        graph: Any = None,
        nodelist: Iterable[Hashable] | None = None,
        form: str = BOOLEAN,
        diagonal: Any = None,
        scaled: bool = False,
    ) -> None:
        self.form = checked_form(form, scaled, diagonal)
        self.X = X = _affine(X, "X", "square")
        if X.ndim != 2 or X.shape[0] != X.shape[1]:
            raise InputError(f"X must be square, not of shape {X.shape}")
        self.n: int = X.shape[0]
        self.diagonal = None if diagonal is None else _affine(diagonal, "diagonal", "vector-valued")
        if self.diagonal is not None:
            check_vector(self.diagonal.shape, self.n)
        self.graph = graph_in_form(self.n, graph, nodelist, self.form)
        whole = X
        while isinstance(whole, index | special_index | transpose):
            whole = whole.args[0]
        if isinstance(whole, cp.Variable) and X.size > 1 and not whole.is_symmetric():
            warn_caller(
                "X is a variable that is not declared symmetric, so only (X + X.T) / 2 is "
                "constrained, and X[i, j] may differ from X[j, i]: declare it with symmetric=True "
                "or PSD=True"
            )
        self._has_warned = False

    def times(self, rows: sparse.csr_array) -> cp.Expression:
        """Return the product of the rows with the coordinates."""
        n, (i, j) = self.n, upper_triangle(self.n)
        entries, width = cp.vec(self.X, order="F"), n * n
        upper, lower = i * n + j, j * n + i
        if self.diagonal is not None:
            entries, width = cp.hstack([entries, cp.vec(self.diagonal, order="F")]), width + n
            upper[i == j] = lower[i == j] = n * n + np.arange(n)
        return rows @ ((unit_rows(upper, width) + unit_rows(lower, width)) / 2) @ entries

    def value(self) -> Floats:
        """Return the matrix that the constraints see, after a solve."""
        X = _dense(self.X)
        X = (X + X.T) / 2
        if self.diagonal is not None:
            np.fill_diagonal(X, _dense(self.diagonal).ravel())
        return X

    def dual_cuts(self, cuts: Cuts, duals: Floats) -> tuple[DualCut, ...]:
        """Return cuts of a solved problem as users get them."""
        wording = Wording(self.graph.labels, self.form, self.diagonal is not None)
        return wording.dual_cuts(cuts, cuts.violations(self.value()), duals)

    def warn_of_form(self, problem: cp.Problem | None = None) -> None:
        """Warn once, if there are values that suggest another form. The problem may say more."""
        parts = [self.X, self.X if self.diagonal is None else self.diagonal]
        if self._has_warned or any(part.value is None for part in parts):
            return
        X, vector = _dense(self.X), None if self.diagonal is None else self.value().diagonal()
        doubt = form_in_doubt(X, self.form, vector)
        if not doubt and self.form == BOOLEAN and vector is None and problem is not None:
            borders = (x for matrix in psd_matrices(problem) for x in _borders(matrix, X))
            if np.abs(X.diagonal() - 1).max() <= NEAR and _count_ones(problem) >= max(self.n, 2):
                doubt = (
                    "the model gives X a unit diagonal, with which the constraints for 0/1 "
                    'variables leave only the matrix of all ones: for ±1 variables, give form="cut"'
                )
            elif any(np.abs(x - X.diagonal()).max() > NEAR for x in borders):
                doubt = (
                    "X is bordered by a vector x that differs from its diagonal, so it is no "
                    "matrix of 0/1 variables: if X stands for x xᵀ with 0 ≤ x ≤ 1, give diagonal=x"
                )
        if doubt:
            self._has_warned = True
            warn_caller(doubt)


def _affine(value: Any, name: str, kind: str) -> cp.Expression:
    refuse_masked(value, name)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.ndim and value.size:
        value = cp.Constant(np.asarray(value, dtype=float))
    if not isinstance(value, cp.Expression):
        given = type(value).__name__
        raise InputError(f"{name} must be a {kind} cvxpy expression, and this {given} is not")
    if value.is_complex() or not value.is_affine():
        raise InputError(f"{name} must be a real affine expression")
    return value


def _dense(expression: cp.Expression) -> Floats:
    value = expression.value
    return np.array(value.toarray() if sparse.issparse(value) else value, dtype=float)


def _count_ones(problem: cp.Problem) -> int:
    """Return how many of a problem's equations set something to 1."""
    equations = [c for c in problem.constraints if isinstance(c, cp.constraints.Equality)]
    return sum(
        equation.size
        for equation in equations
        if any(side.is_constant() and (_dense(side) == 1).all() for side in equation.args)
    )


def _borders(other: cp.Expression, X: Floats) -> Iterator[Floats]:
    """Yield x, if the other matrix is X bordered by x and a 1."""
    if other.shape == (len(X) + 1,) * 2 and not other.is_complex() and other.value is not None:
        Y = _dense(other)
        for corner, block in ((0, slice(1, None)), (-1, slice(-1))):
            if abs(Y[corner, corner] - 1) <= NEAR and np.allclose(Y[block, block], X):
                yield Y[corner, block]
