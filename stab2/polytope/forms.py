"""The two forms of the variables, and the way from one to the other.

In the form "boolean" a matrix of order k stands for s sᵀ with s in {0, 1}^k. In the form "cut" it
stands for y yᵀ with y in {1, -1}^k. With y_0 = 1 and y_i = 1 - 2 s_i, the first is the second on
k + 1 points. No inequality in the form "cut" mentions the diagonal, which is 1.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stab2.errors import InputError, warn_caller
from stab2.graphs.convert import graph_of_matrix
from stab2.graphs.graph import Graph, edgeless_on
from stab2.polytope.coordinates import order, to_matrix, upper_triangle
from stab2.runtime.arguments import one_of
from stab2.runtime.arrays import Flags, Floats, Integers

BOOLEAN = "boolean"
CUT = "cut"
FORMS = (BOOLEAN, CUT)

# An entry this close to 0 or 1 may be meant as that number. Even a first-order solver that is
# stopped early comes so close.
NEAR = 0.02
# If the diagonal of a matrix in STAB² is near 1, the other entries are within this distance of 1,
# even with an error of their own. That is because X_ij is at least X_ii + X_jj - 1.
_NEAR_OFF_DIAGONAL = 3 * NEAR


def checked_form(form: object, scaled: bool = False, diagonal: object = None) -> str:
    """Return the name of a form, if the other two arguments make sense with it."""
    form = one_of(form, "form", FORMS)
    if form == CUT and scaled:
        raise InputError("scaled does not go with the form cut: SSTAB² exists for stable sets only")
    if diagonal is not None and form == CUT:
        raise InputError("diagonal does not go with the form cut, in which the diagonal is 1")
    if diagonal is not None and scaled:
        raise InputError("diagonal does not go with scaled: the cuts would not hold for x xᵀ")
    return form


def graph_in_form(n: int, graph: Any, nodelist: Iterable[Hashable] | None, form: str) -> Graph:
    """Return the graph of a user's matrix.

    In the form "cut" an edge forbids nothing, so the result has the graph's labels and no edges.
    """
    plain = graph_of_matrix(n, graph, nodelist)
    if form != CUT or not plain.m:
        return plain
    warn_caller(
        "in the form cut the graph only names the rows: its edges are ignored (in Python, "
        "nodelist= names the rows without this warning; where there is a support, that says which "
        "entries exist)"
    )
    return edgeless_on(plain.labels)


def extra_rows(form: str) -> int:
    """Return the number of rows beyond k that a matrix has: in the form "cut", one for y_0."""
    return int(form == CUT)


def points_of(sets: Flags | Integers, form: str) -> Integers:
    """Return s for each 0/1 row s, or in the form "cut" its y, which begins with y_0."""
    s = sets.astype(np.int64)
    if form == CUT:
        return np.insert(1 - 2 * s, 0, 1, axis=1)
    return s


def in_form(A: NDArray[Any], b: NDArray[Any], form: str) -> tuple[Integers, Integers]:
    """Translate inequalities A x ≤ b from the form "boolean" to the given form.

    In the form "cut" the rows are scaled to coprime integers.

    Examples
    --------
    >>> A, b = in_form(np.array([[1, -1, 1]]), np.array([1]), "cut")
    >>> A.tolist(), b.tolist()
    ([[0, -1, -1, 0, -1, 0]], [1])
    """
    if form == BOOLEAN:
        return A, b
    k = order(A.shape[1])
    i, j = upper_triangle(k)
    # With Y = y yᵀ, substitute 4 X_ij = 1 - Y_0i - Y_0j + Y_ij, in which Y_ii is 1. The coordinates
    # of Y are Y_00, then the rest of its first row, and then a block that is ordered like X.
    corner = np.zeros_like(b)
    first_row = -np.column_stack([A[:, i == v].sum(1) + A[:, j == v].sum(1) for v in range(k)])
    block = A * (i != j)
    right_side = 4 * b - A @ np.where(i == j, 2, 1)
    rows = np.column_stack([corner, first_row, block, right_side])
    rows //= np.gcd.reduce(rows, axis=1, keepdims=True)
    return rows[:, :-1], rows[:, -1]


def sign_weights(a: Sequence[int], b: int) -> tuple[NDArray[Any], int]:
    """Return a·x ≤ b of the form "cut" as the W and c of c + Σ_{i<j} W_ij y_i y_j ≥ 0."""
    W = -to_matrix(np.array(a, dtype=object))
    c = b + W.trace()
    np.fill_diagonal(W, 0)
    return W, c


def form_in_doubt(X: Floats, form: str, diagonal: Floats | None = None) -> str | None:
    """Return a warning if the values of X suggest another form than the given one."""
    distances_from_one = np.abs(X.diagonal() - 1)
    has_unit_diagonal = bool((distances_from_one <= NEAR).all())
    if form == CUT:
        if has_unit_diagonal:
            return None
        worst = int(distances_from_one.argmax())
        return (
            f"the form cut is for a ±1 matrix with unit diagonal, but X[{worst}, {worst}] is "
            f"{X[worst, worst]:.3g}: for 0/1 variables, leave out the form"
        )
    # With 0/1 variables, a unit diagonal forces all entries to be 1. But a user may well ask about
    # any matrix of zeros and ones, so only other values raise a doubt.
    entries = X if diagonal is None else np.append(X, diagonal)
    distances_from_zero_or_one = np.minimum(np.abs(entries), np.abs(entries - 1))
    if has_unit_diagonal and (distances_from_zero_or_one > _NEAR_OFF_DIAGONAL).any():
        return (
            "X has unit diagonal, as a ±1 matrix does, but is taken for a matrix of 0/1 variables: "
            'for ±1 variables, give form="cut" (--form cut)'
        )
    return None


def warn_of_form(X: Floats, form: str, diagonal: Floats | None = None) -> None:
    """Warn if the values of X suggest another form."""
    if doubt := form_in_doubt(X, form, diagonal):
        warn_caller(doubt)
