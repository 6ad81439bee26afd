"""Batches of inequalities on the entries of an n×n matrix, with integer coefficients."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stab2.polytope.coordinates import coordinate, upper_triangle
from stab2.runtime.arrays import Floats, Integers


def gather(X: Floats, subsets: Integers) -> Floats:
    """Return the coordinates of the submatrix on each row of ``subsets``."""
    rows, columns = upper_triangle(subsets.shape[1])
    return X[subsets[:, rows], subsets[:, columns]]


@dataclass(frozen=True)
class Cuts:
    """Inequalities a·X ≤ b, stored term by term.

    Attributes
    ----------
    lengths, b : ndarray
        For each inequality, its number of terms and its right-hand side.
    i, j, a : ndarray
        The terms a X[i, j] with i ≤ j, one inequality after another.
    """

    lengths: Integers
    b: Integers
    i: Integers
    j: Integers
    a: Integers

    @classmethod
    def on_subsets(cls, subsets: Integers, A: Integers, b: Integers) -> "Cuts":
        """Return row r of (A, b), written on the vertices in row r of ``subsets``."""
        rows, columns = upper_triangle(subsets.shape[1])
        cut, coordinate = np.nonzero(A)
        u, v = subsets[cut, rows[coordinate]], subsets[cut, columns[coordinate]]
        ends = np.minimum(u, v).astype(np.int64), np.maximum(u, v).astype(np.int64)
        return cls(np.bincount(cut, minlength=len(b)), b, *ends, A[cut, coordinate])

    @classmethod
    def join(cls, batches: Sequence["Cuts"] = ()) -> "Cuts":
        """Return the inequalities of all the batches, in order."""
        fields = [(c.lengths, c.b, c.i, c.j, c.a) for c in batches]
        nothing = [np.empty(0, dtype=np.int64)] * 5
        return cls(*map(np.concatenate, zip(nothing, *fields, strict=True)))

    def __repr__(self) -> str:
        return f"<Cuts {len(self)}>"

    def __len__(self) -> int:
        return len(self.b)

    def __iter__(self) -> Iterator[tuple[list[tuple[int, int, int]], int]]:
        """Yield each inequality as its terms (i, j, a) and its b."""
        terms = list(zip(self.i.tolist(), self.j.tolist(), self.a.tolist(), strict=True))
        stops = np.cumsum(self.lengths).tolist()
        for stop, length, b in zip(stops, self.lengths.tolist(), self.b.tolist(), strict=True):
            yield terms[stop - length : stop], b

    @property
    def owners(self) -> Integers:
        """For each term, the number of its inequality."""
        return np.repeat(np.arange(len(self)), self.lengths)

    def take(self, chosen: Integers) -> "Cuts":
        """Return the inequalities with the given numbers."""
        lengths = self.lengths[chosen]
        shifts = np.cumsum(self.lengths)[chosen] - np.cumsum(lengths)
        terms = np.arange(lengths.sum()) + np.repeat(shifts, lengths)
        return Cuts(lengths, self.b[chosen], self.i[terms], self.j[terms], self.a[terms])

    def renamed(self, names: Integers) -> "Cuts":
        """Return the inequalities with each vertex v replaced by ``names[v]``."""
        u, v = names[self.i], names[self.j]
        return Cuts(self.lengths, self.b, np.minimum(u, v), np.maximum(u, v), self.a)

    def collected(self) -> "Cuts":
        """Return the inequalities with one term for each entry, and none that is 0."""
        base = int(self.j.max(initial=0)) + 1
        keys, places = np.unique((self.owners * base + self.i) * base + self.j, return_inverse=True)
        a = np.zeros(len(keys), dtype=np.int64)
        np.add.at(a, places, self.a)
        owners, entries = np.divmod(keys[a != 0], base * base)
        lengths = np.bincount(owners, minlength=len(self))
        return Cuts(lengths, self.b, *np.divmod(entries, base), a[a != 0])

    def as_matrices(self) -> Iterator[tuple[Integers, Integers, Integers]]:
        """Yield for each size of support: the inequalities' numbers, supports and symmetric a."""
        vertices, sizes, (u, v) = self._vertices()
        owners, starts = self.owners, np.cumsum(sizes) - sizes
        for size in np.unique(sizes).tolist():
            numbers, at = np.flatnonzero(sizes == size), sizes[owners] == size
            upper = np.zeros((len(numbers), size, size), dtype=np.int64)
            np.add.at(upper, (numbers.searchsorted(owners[at]), u[at], v[at]), self.a[at])
            supports = vertices[starts[numbers, None] + np.arange(size)]
            yield numbers, supports, upper + np.triu(upper, 1).transpose(0, 2, 1)

    def violations(self, X: Floats, height: float = 1.0) -> Floats:
        """Return a·X - height · b for each inequality."""
        sums = np.bincount(self.owners, self.a * X[self.i, self.j], minlength=len(self))
        return sums - height * self.b

    def norms(self) -> Floats:
        """Return the length of each a."""
        return np.sqrt(np.bincount(self.owners, self.a.astype(float) ** 2, minlength=len(self)))

    def supports(self) -> list[tuple[int, ...]]:
        """Return the ascending vertices that each inequality mentions."""
        vertices, sizes, _ = self._vertices()
        return _pieces(vertices, sizes)

    def on_supports(self) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
        """Yield each inequality's support, and its a on the upper triangle of that submatrix."""
        vertices, sizes, (u, v) = self._vertices()
        owners, widths = self.owners, sizes * (sizes + 1) // 2
        a = np.zeros(widths.sum(), dtype=np.int64)
        np.add.at(a, (np.cumsum(widths) - widths)[owners] + coordinate(sizes[owners], u, v), self.a)
        return zip(_pieces(vertices, sizes), _pieces(a, widths), strict=True)

    def _vertices(self) -> tuple[Integers, Integers, Integers]:
        """Return all supports in a row, their sizes, and the places of i and j within them."""
        base, owners = self.j.max(initial=0) + 1, self.owners
        codes = owners * base + np.array([self.i, self.j])
        known, places = np.unique(codes.ravel(), return_inverse=True)
        sizes = np.bincount(known // base, minlength=len(self))
        return known % base, sizes, places.reshape(2, -1) - (np.cumsum(sizes) - sizes)[owners]


def _pieces(values: Integers, sizes: Integers) -> list[tuple[int, ...]]:
    flat = tuple(values.tolist())
    return [flat[start:stop] for start, stop in pairwise([0, *np.cumsum(sizes).tolist()])]
