"""The coordinates in which all three hierarchies are cones of one kind.

A point is a vector w of the *free* entries of X, which are the diagonal and the non-edges. In the
ESH, a last coordinate stands for the constant 1. Under (T_n) the trace of X stands for it. So an
inequality a·X ≤ b becomes a *row* g, whose product with w is the slack b - a·X.

A level is then the set of all w with a semidefinite matrix Y(w), with g·w ≥ 0 for its facets g, and
with ``unit``·w = 1. Under (T_n) the homogeneous facets are enough, in the CESH as in the SESH (the
paper's Lemma 6). So these two have the same points.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stab2.hull import integers
from stab2.hull.integers import ExactIntegers
from stab2.runtime.arrays import Flags, Floats, Integers

#: The coefficient of each entry (i, j) of X, where i ≤ j.
Terms = Mapping[tuple[int, int], int]


class LevelCone:
    """The coordinates for one graph, in (T_{n+1}) if it ``has_border``, and else in (T_n).

    Attributes
    ----------
    size : int
        The number of coordinates.
    order : int
        The order of Y.
    pairs : ndarray of shape (free entries, 2)
        The entry (i, j) of X behind each coordinate but the constant.
    coordinates : ndarray of shape (n, n)
        The coordinate of each entry of X. An edge has ``size``, which is one too many.
    unit : ndarray
        The row of 0 ≤ 1.
    places : ndarray of shape (count, 2)
        The entries (p, q) of Y, with p ≤ q, that are not always zero.
    from_places : sparse matrix of shape (size, count)
        It takes the values of a symmetric Z at the ``places`` to the row of ⟨Z, Y(w)⟩.
    """

    def __init__(self, adjacency: Flags, has_border: bool) -> None:
        self.adjacency = adjacency
        self.has_border = has_border
        self.n = len(adjacency)
        self.order = self.n + has_border
        self.pairs = np.argwhere(np.triu(~adjacency))
        self.size = len(self.pairs) + has_border

        i, j = self.pairs.T
        self.coordinates = np.full((self.n, self.n), self.size)
        self.coordinates[i, j] = np.arange(len(i))
        self.coordinates[j, i] = np.arange(len(i))
        diagonal = self.coordinates.diagonal()

        self.unit = np.zeros(self.size, dtype=np.int64)
        if has_border:
            constant = self.size - 1
            self.unit[constant] = 1
            self._layout = np.block([[constant, diagonal], [diagonal[:, None], self.coordinates]])
        else:
            self.unit[diagonal] = 1
            self._layout = self.coordinates

        self.places = np.argwhere(np.triu(self._layout < self.size))
        p, q = self.places.T
        occurrences = np.where(p == q, 1, 2)
        self.from_places = sparse.csr_array(
            (occurrences, (self._layout[p, q], np.arange(len(p)))), shape=(self.size, len(p))
        )

    def matrix(self, w: NDArray[Any]) -> NDArray[Any]:
        """Return Y(w)."""
        return np.append(w, 0)[self._layout]

    def row_of_matrix(self, Z: Floats) -> Floats:
        """Return the row whose product with each w is ⟨Z, Y(w)⟩."""
        sums = np.bincount(self._layout.ravel(), Z.ravel(), self.size + 1)
        return np.asarray(sums[:-1], dtype=float)

    def row(self, terms: Terms, b: int) -> ExactIntegers:
        """Return the row of the inequality with these terms. Those on edges drop out."""
        row = np.append(b * self.unit.astype(object), 0)
        for (i, j), coefficient in terms.items():
            row[self.coordinates[i, j]] -= coefficient
        return integers.narrow(row[:-1])

    def no_rows(self) -> sparse.csr_array:
        """Return an empty matrix of rows."""
        return sparse.csr_array((0, self.size), dtype=np.int64)

    def inequality(self, columns: Integers, values: ExactIntegers) -> tuple[Terms, int]:
        """Return the terms and the b of the row that has these values in these columns."""
        terms = {}
        b = 0
        for column, value in zip(columns.tolist(), values.tolist(), strict=True):
            if column == len(self.pairs):
                b = value
            else:
                i, j = self.pairs[column].tolist()
                terms[i, j] = -value
        return terms, b

    def points_of(self, sets: Flags) -> Integers:
        """Return the w of each stable set s. Under (T_n) it is s sᵀ, and not divided by |S|."""
        i, j = self.pairs.T
        constants = np.ones((len(sets), int(self.has_border)), dtype=np.int64)
        return np.hstack([sets[:, i] & sets[:, j], constants])

    def centre(self) -> tuple[Floats, float]:
        """Return a point in the interior of every level, and a measure of its depth.

        The point combines the stable sets of up to two vertices. The depth is their least weight.
        """
        i, j = self.pairs.T
        non_neighbours = self.n - 1 - self.adjacency.sum(axis=1)
        # A pair has the weight 1, and a single vertex n. The empty set has n², in the ESH.
        w = np.where(i == j, self.n + non_neighbours[i], 1.0)
        if self.has_border:
            w = np.append(w, 2 * self.n**2 + (i < j).sum())
        total = float(self.unit @ w)
        return w / total, 1 / total


def scaled_to_floats(row: ExactIntegers) -> tuple[Floats, int]:
    """Return a row of any size as floats of at most 1, and the power of 2 that divides it so."""
    scale = 1 << integers.largest(row).bit_length()
    return np.array([value / scale for value in row.tolist()]), scale


def scaled_to_length_one(rows: sparse.csr_array) -> tuple[sparse.csr_array, Floats]:
    """Return the rows in floats, each divided by its length, and those lengths."""
    scaled = rows.astype(float)
    lengths = np.sqrt(scaled.multiply(scaled).sum(axis=1))
    scaled.data /= np.repeat(lengths, np.diff(scaled.indptr))
    return scaled, lengths
