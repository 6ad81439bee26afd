"""The matrix X in a user's cvxpy model, as the exact subgraph constraints see it."""

from collections.abc import Hashable, Iterable
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from stab2.errors import InputError, warn_caller
from stab2.models import cvxpy_adapter
from stab2.models.mistaken_form import ModelView, dense_value, doubt_from_model
from stab2.models.rows import unit_rows
from stab2.polytope.coordinates import upper_triangle
from stab2.polytope.exact_matrix import check_vector
from stab2.polytope.forms import BOOLEAN, checked_form, form_in_doubt, graph_in_form
from stab2.runtime.arrays import Floats, refuse_masked
from stab2.separation.cuts import Cuts
from stab2.separation.report import CutLabeller, DualCut


class UserMatrix:
    """The symmetric part of an affine expression X, perhaps with a vector as its diagonal.

    The parameters are those of `exact_subgraph_constraints`, and are checked here. The
    *coordinates* of the matrix are the entries of its upper triangle, row by row.
    """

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
        self.X = _checked_affine(X, name="X", adjective="square")
        if self.X.ndim != 2 or self.X.shape[0] != self.X.shape[1]:
            raise InputError(f"X must be square, not of shape {self.X.shape}")
        self.n: int = self.X.shape[0]
        self.diagonal: cp.Expression | None = None
        if diagonal is not None:
            self.diagonal = _checked_affine(diagonal, name="diagonal", adjective="vector-valued")
            check_vector(self.diagonal.shape, self.n)
        self.graph = graph_in_form(self.n, graph, nodelist, self.form)
        _warn_unless_symmetric(self.X)
        self._has_warned_of_form = False

    def times(self, rows: sparse.csr_array) -> cp.Expression:
        """Return the product of the rows with the vector of coordinates."""
        n = self.n
        i, j = upper_triangle(n)
        entries = cp.vec(self.X, order="F")
        # Each coordinate is the mean of the entries at these two places.
        places = i * n + j
        mirrored_places = j * n + i
        if self.diagonal is not None:
            entries = cp.hstack([entries, cp.vec(self.diagonal, order="F")])
            places_of_diagonal = n * n + np.arange(n)
            places[i == j] = places_of_diagonal
            mirrored_places[i == j] = places_of_diagonal
        width = entries.size
        to_coordinates = (unit_rows(places, width) + unit_rows(mirrored_places, width)) / 2
        return rows @ to_coordinates @ entries

    def value(self) -> Floats:
        """Return the matrix that the constraints see, after a solve."""
        X = dense_value(self.X)
        X = (X + X.T) / 2
        if self.diagonal is not None:
            np.fill_diagonal(X, dense_value(self.diagonal).ravel())
        return X

    def dual_cuts(self, cuts: Cuts, duals: Floats) -> tuple[DualCut, ...]:
        """Return the cuts of a solved problem with their labels, formulas and duals."""
        labeller = CutLabeller(self.graph.labels, self.form, self.diagonal is not None)
        return labeller.dual_cuts(cuts, cuts.violations(self.value()), duals)

    def warn_of_form(self, model: cp.Problem | ModelView | None = None) -> None:
        """Warn if X has values that suggest another form, but never more than once.

        Further mistakes are found if the solved ``model`` is given, or a view of a part of it.
        """
        if self._has_warned_of_form or not self._has_value():
            return
        X = dense_value(self.X)
        diagonal = None if self.diagonal is None else self.value().diagonal()
        doubt = form_in_doubt(X, self.form, diagonal)
        if not doubt and self.form == BOOLEAN and diagonal is None and model is not None:
            view = model if isinstance(model, ModelView) else ModelView.of_problem(model)
            doubt = doubt_from_model(X, view)
        if doubt:
            self._has_warned_of_form = True
            warn_caller(doubt)

    def _has_value(self) -> bool:
        if self.diagonal is not None and self.diagonal.value is None:
            return False
        return self.X.value is not None


def _checked_affine(value: Any, name: str, adjective: str) -> cp.Expression:
    """Return an argument as a real affine expression. The other parameters word the error."""
    refuse_masked(value, name)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.ndim and value.size:
        value = cp.Constant(np.asarray(value, dtype=float))
    if not isinstance(value, cp.Expression):
        given = type(value).__name__
        raise InputError(f"{name} must be a {adjective} cvxpy expression, and this {given} is not")
    if value.is_complex() or not value.is_affine():
        raise InputError(f"{name} must be a real affine expression")
    return value


def _warn_unless_symmetric(X: cp.Expression) -> None:
    """Warn if X is a variable, or a block of one, that is not declared symmetric."""
    whole = cvxpy_adapter.without_indexing(X)
    if isinstance(whole, cp.Variable) and X.size > 1 and not whole.is_symmetric():
        warn_caller(
            "X is a variable that is not declared symmetric, so only (X + X.T) / 2 is "
            "constrained, and X[i, j] may differ from X[j, i]: declare it with symmetric=True "
            "or PSD=True"
        )
