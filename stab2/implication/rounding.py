"""From a dual in floating point to an exact one.

The unknowns are the multipliers y and the entries of a matrix R, and the dual's matrix is V R Vᵀ
for a basis V in integers. Most unknowns are rounded. The others, the *pivots*, are solved for
exactly, so that the terms add up to the target. That keeps y ≥ 0 and R ⪰ 0 if both had some room.
"""

from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpz_mat
from numpy.typing import NDArray
from scipy import linalg, sparse

from stab2.hull import integers
from stab2.implication.cone import scaled_to_floats
from stab2.implication.limits import OutOfReach
from stab2.implication.path_following import independent_rows
from stab2.implication.proof import LevelDual
from stab2.implication.question import Question
from stab2.polytope.coordinates import dimension, to_matrix, to_vector
from stab2.runtime import memory
from stab2.runtime.arrays import Floats, Integers

# The unknowns are rounded to the first of these numbers of binary places that is enough.
_PLACES = (2, 4, 6, 8, 12, 16, 20, 24, 32, 40, 48)
# An entry of R is so many times as welcome as a pivot as a multiplier of its size. Its column has
# few and small entries, which keeps the denominators of the dual short.
_PREFERENCE_FOR_MATRIX = 1000
# A value of less than this, relative to the largest, may be the rounding error of a negative one.
_ROOM = 1e-14
# The peak memory for each coefficient of the equations.
_BYTES_PER_ENTRY = 50


def rounded_dual(
    question: Question, cuts: sparse.csr_array, y: Floats, V: Integers, R: Floats
) -> LevelDual | None:
    """Return an exact dual near one for the scaled target, or None if that has too little room.

    The multipliers y and the matrix R must be positive. The result has yet to be checked.
    """
    unknowns = len(y) + dimension(len(R))
    if _BYTES_PER_ENTRY * unknowns * len(question.cone.places) > memory.available_memory():
        raise OutOfReach("the equations of an exact dual do not fit in memory")
    target, scale = scaled_to_floats(question.target)
    columns = np.hstack([cuts.T.toarray(), _columns_of_entries(question, V)])
    values = np.append(y, to_vector(R))
    sizes = np.sqrt(np.abs(R.diagonal()))
    preference = np.append(y, _PREFERENCE_FOR_MATRIX * to_vector(np.outer(sizes, sizes)))
    equations, pivots = _choose_pivots(columns, preference)
    system = columns[equations]
    square = system[:, pivots]
    factors = linalg.lu_factor(square)

    for places in _PLACES:
        rounded = np.rint(values * 2.0**places)
        rounded[pivots] = 0
        trial = rounded / 2.0**places
        trial[pivots] = linalg.lu_solve(factors, target[equations] - system @ trial)
        if _has_room(trial[: len(y)], to_matrix(trial[len(y) :])):
            break
    else:
        return None

    # In these integers, the unit is the scale of the target divided by 2**places.
    numerators = np.array([int(value) * scale for value in rounded], dtype=object)
    used = np.flatnonzero(rounded)
    right_side = question.target[equations].astype(object) * 2**places
    right_side -= integers.product(system[:, used], numerators[used, None])[:, 0]
    try:
        solution, divisor = _solve_exactly(square, right_side)
    except ZeroDivisionError:
        return None  # Floating point took dependent pivots for independent ones.
    numerators *= divisor
    numerators[pivots] = solution
    return _dual_of(question, cuts, V, numerators, divisor * 2**places)


def _columns_of_entries(question: Question, V: Integers) -> Integers:
    """Return the row of ⟨V R Vᵀ, Y(w)⟩ as a matrix that acts on the upper triangle of R."""
    p, q = question.cone.places.T
    i, j = np.triu_indices(V.shape[1])
    at_places = V[p][:, i] * V[q][:, j] + (i != j) * V[p][:, j] * V[q][:, i]
    return question.cone.from_places @ at_places


def _choose_pivots(columns: Integers, preference: Floats) -> tuple[Integers, Integers]:
    """Return a basis of the equations, and as many unknowns that they determine."""
    floats = columns / np.maximum(np.linalg.norm(columns, axis=0), 1)
    equations = independent_rows(floats @ floats.T)
    # Partial pivoting takes the largest entry, and so it heeds the preference.
    positions, _, _ = linalg.lu((columns[equations] * preference).T, p_indices=True)
    return equations, np.argsort(positions)[: len(equations)]


def _has_room(y: Floats, R: Floats) -> bool:
    if not (np.isfinite(y).all() and np.isfinite(R).all() and (y >= 0).all()):
        return False
    eigenvalues = np.linalg.eigvalsh(R)
    return bool((eigenvalues > _ROOM * eigenvalues.max(initial=0)).all())


def _solve_exactly(square: Integers, right_side: NDArray[Any]) -> tuple[list[int], int]:
    """Return the numerators of the solution of a regular system, and their denominator."""
    column = fmpz_mat(len(square), 1, right_side.tolist())
    numerators, divisor = fmpz_mat(square.tolist()).solve(column).numer_denom()
    return [int(value) for value in numerators.entries()], int(divisor)


def _dual_of(
    question: Question,
    cuts: sparse.csr_array,
    V: Integers,
    numerators: NDArray[Any],
    denominator: int,
) -> LevelDual:
    """Return the dual whose unknowns have these numerators."""
    count = cuts.shape[0]
    used_cuts = []
    for k in np.flatnonzero(numerators[:count]):
        span = slice(cuts.indptr[k], cuts.indptr[k + 1])
        terms, b = question.cone.inequality(cuts.indices[span], cuts.data[span])
        used_cuts.append((Fraction(numerators[k], denominator), terms, b))
    basis = V.astype(object)
    Z = basis @ to_matrix(numerators[count:]) @ basis.T
    return question.full_dual(used_cuts, Z * Fraction(1, denominator))
