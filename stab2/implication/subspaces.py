"""Bases in small integers for subspaces, of which some are known only in floating point.

A basis is a matrix with one vector in each column.
"""

import numpy as np
from flint import fmpz_mat

from stab2.hull import integers
from stab2.hull.integers import ExactIntegers
from stab2.runtime.arrays import Floats, Integers

# How accurate a subspace is, nobody knows. So each of these accuracies is tried.
_ACCURACIES = (1e-11, 1e-9, 1e-7, 1e-5, 1e-4, 1e-3, 1e-2)
# Vectors stand out from a reduced basis if each other vector is this many times as long.
_LEAST_JUMP = 4
# A basis with a larger entry is no use: the products of two entries must be exact in floats.
_LARGEST_ENTRY = 2**20


def complement(vectors: ExactIntegers) -> Integers | None:
    """Return a short basis of all that is orthogonal to some rows, or None if it is too long."""
    kernel = integers.kernel(vectors)
    if len(kernel):
        kernel = integers.primitive(_reduced(kernel.tolist()))
    if integers.largest(kernel) > _LARGEST_ENTRY:
        return None
    return kernel.T.astype(np.int64)


def smaller_bases(V: Integers, unwanted: Floats) -> list[Integers]:
    """Guess rational subspaces of the span of V that are orthogonal to ``unwanted``, best first.

    The columns of ``unwanted`` are orthonormal, and lie in that span. Integer vectors are sought
    both among them and orthogonal to them, since the smaller of two subspaces is easier to tell.
    """
    n, dimension = V.shape
    expected = dimension - unwanted.shape[1]
    if expected == 0:
        return [V[:, :0]]
    outside = integers.kernel(V.T)
    left, _, _ = np.linalg.svd(np.hstack([outside.T.astype(float), unwanted]))
    wanted = left[:, n - expected :]

    guesses = []
    for accuracy in _ACCURACIES:
        vectors, jump = _nearly_orthogonal(V.T, unwanted, expected, accuracy)
        guesses.append((integers.kernel(vectors), jump))
        # Those that are orthogonal to the wanted subspace include all that lie outside V.
        vectors, jump = _nearly_orthogonal(
            np.eye(n, dtype=np.int64), wanted, n - expected, accuracy
        )
        guesses.append((np.vstack([outside, vectors]), jump))

    bases = {}
    for excluded, jump in sorted(guesses, key=lambda guess: -guess[1]):
        basis = complement(excluded) if jump > _LEAST_JUMP else None
        if basis is not None and basis.shape[1] < dimension:
            bases[basis.tobytes()] = basis
    return sorted(bases.values(), key=lambda basis: basis.shape[1] != expected)


def _nearly_orthogonal(
    lattice: Integers, normals: Floats, most: int, accuracy: float
) -> tuple[ExactIntegers, float]:
    """Return up to ``most`` combinations of some rows that seem orthogonal to the normals.

    The second result says by what factor they stand out. In the lattice that LLL reduces here, a
    vector is long unless it is orthogonal to the normals to about this accuracy.
    """
    # The factor makes the error of rounding to integers negligible.
    factor = 1000
    penalties = np.rint(lattice @ normals * (factor / accuracy))
    rows = [list(map(int, row)) for row in np.hstack([factor * lattice, penalties])]
    reduced = _reduced(rows)
    lengths = np.linalg.norm(reduced.astype(float), axis=1)
    ranking = np.argsort(lengths, kind="stable")
    jumps = lengths[ranking[1 : most + 1]] / lengths[ranking[:most]]
    count = int(jumps.argmax()) + 1
    return reduced[ranking[:count], : lattice.shape[1]] // factor, float(jumps.max())


def _reduced(rows: list[list[int]]) -> ExactIntegers:
    """Return an LLL-reduced basis of the lattice of some independent rows."""
    reduced = [[int(entry) for entry in row] for row in fmpz_mat(rows).lll().tolist()]
    return integers.narrow(np.array(reduced, dtype=object))
