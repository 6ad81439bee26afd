"""Batches of inequalities on the entries of an n×n matrix, with integer coefficients.

The *support* of an inequality is the set of the vertices that it mentions, as rows or as columns.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stab2.polytope.coordinates import coordinate, upper_triangle
from stab2.runtime.arrays import Floats, Integers


def gather(X: Floats, subsets: Integers) -> Floats:
    """Return the upper triangle of the submatrix on each row of ``subsets``."""
    rows, columns = upper_triangle(subsets.shape[1])
    return X[subsets[:, rows], subsets[:, columns]]


class _Supports(NamedTuple):
    """The supports of a batch of inequalities."""

    #: The ascending vertices of one support after another.
    vertices: Integers
    #: The number of vertices in each support.
    sizes: Integers
    #: For each term, the position of its i within its inequality's support.
    local_i: Integers
    #: The same for its j.
    local_j: Integers


@dataclass(frozen=True)
class Cuts:
    """Inequalities a·X ≤ b, stored term by term.

    Attributes
    ----------
    lengths, b : ndarray
        For each inequality, its number of terms and its right-hand side.
    i, j, a : ndarray
        The terms a X[i, j] with i ≤ j, one inequality after another.
    orbit_names : ndarray or None
        For each inequality, the name of the user's own inequality that it is a placement of, or "".
        Its terms do not tell that. This is None if the batch has no such placement.

    Examples
    --------
    X_22 - X_25 + X_55 ≤ 1 is a facet of order 2, placed on the vertices 2 and 5:

    >>> cuts = Cuts.on_subsets(np.array([[2, 5]]), np.array([[1, -1, 1]]), np.array([1]))
    >>> list(cuts)
    [([(2, 2, 1), (2, 5, -1), (5, 5, 1)], 1)]
    >>> cuts.violations(np.eye(6)).tolist()
    [1.0]
    """

    lengths: Integers
    b: Integers
    i: Integers
    j: Integers
    a: Integers
    orbit_names: NDArray[np.object_] | None = None

    @classmethod
    def empty(cls) -> "Cuts":
        """Return a batch with no inequality."""
        nothing = np.empty(0, dtype=np.int64)
        return cls(lengths=nothing, b=nothing, i=nothing, j=nothing, a=nothing)

    @classmethod
    def on_subsets(cls, subsets: Integers, A: Integers, b: Integers) -> "Cuts":
        """Return row r of A x ≤ b, where x is the upper triangle of X on row r of ``subsets``."""
        rows, columns = upper_triangle(subsets.shape[1])
        owners, entries = np.nonzero(A)
        u = subsets[owners, rows[entries]]
        v = subsets[owners, columns[entries]]
        return cls(
            lengths=np.bincount(owners, minlength=len(b)),
            b=b,
            i=np.minimum(u, v).astype(np.int64),
            j=np.maximum(u, v).astype(np.int64),
            a=A[owners, entries],
        )

    @classmethod
    def join(cls, batches: Sequence["Cuts"]) -> "Cuts":
        """Return the inequalities of all the batches, in order."""
        # The empty batch gives the arrays 64 bits, and lets there be no other batch.
        batches = [cls.empty(), *batches]
        orbit_names = None
        if any(batch.orbit_names is not None for batch in batches):
            orbit_names = np.concatenate([batch.given_names() for batch in batches])
        return cls(
            lengths=np.concatenate([batch.lengths for batch in batches]),
            b=np.concatenate([batch.b for batch in batches]),
            i=np.concatenate([batch.i for batch in batches]),
            j=np.concatenate([batch.j for batch in batches]),
            a=np.concatenate([batch.a for batch in batches]),
            orbit_names=orbit_names,
        )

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
        """For each term, the index of its inequality."""
        return np.repeat(np.arange(len(self)), self.lengths)

    def take(self, chosen: Integers) -> "Cuts":
        """Return the inequalities with the given indices, in that order."""
        lengths = self.lengths[chosen]
        # The terms of an inequality move by the distance between its old end and its new end.
        shifts = np.cumsum(self.lengths)[chosen] - np.cumsum(lengths)
        terms = np.arange(lengths.sum()) + np.repeat(shifts, lengths)
        names = None if self.orbit_names is None else self.orbit_names[chosen]
        return Cuts(lengths, self.b[chosen], self.i[terms], self.j[terms], self.a[terms], names)

    def named(self, orbit_name: str) -> "Cuts":
        """Return the inequalities as placements of the user's inequality with this name."""
        return replace(self, orbit_names=np.full(len(self), orbit_name, dtype=object))

    def given_names(self) -> NDArray[np.object_]:
        """Return the `orbit_names`, also if all are empty."""
        if self.orbit_names is None:
            return np.full(len(self), "", dtype=object)
        return self.orbit_names

    def renamed(self, names: Integers) -> "Cuts":
        """Return the inequalities with each vertex v replaced by ``names[v]``."""
        u = names[self.i]
        v = names[self.j]
        return replace(self, i=np.minimum(u, v), j=np.maximum(u, v))

    def collected(self) -> "Cuts":
        """Return the inequalities with the terms on each entry added up, and zeros left out."""
        # A term's key has its inequality, its i and its j as digits in this base.
        base = int(self.j.max(initial=0)) + 1
        term_keys = (self.owners * base + self.i) * base + self.j
        keys, key_of_term = np.unique(term_keys, return_inverse=True)
        sums = np.zeros(len(keys), dtype=np.int64)
        np.add.at(sums, key_of_term, self.a)

        is_nonzero = sums != 0
        owners, entries = np.divmod(keys[is_nonzero], base * base)
        i, j = np.divmod(entries, base)
        lengths = np.bincount(owners, minlength=len(self))
        return Cuts(lengths, self.b, i, j, sums[is_nonzero], self.orbit_names)

    def as_matrices(self) -> Iterator[tuple[Integers, Integers, Integers]]:
        """Yield the inequalities as dense matrices on their supports, for one size after another.

        Each item has the indices of the inequalities, their supports with one to a row, and their
        symmetric matrices. The coefficient of X_ij stands in full at both [i, j] and [j, i].
        """
        vertices, sizes, local_i, local_j = self._supports()
        owners = self.owners
        support_starts = _starts(sizes)
        for size in np.unique(sizes).tolist():
            indices = np.flatnonzero(sizes == size)
            terms = sizes[owners] == size
            matrix_of_term = indices.searchsorted(owners[terms])
            upper = np.zeros((len(indices), size, size), dtype=np.int64)
            np.add.at(upper, (matrix_of_term, local_i[terms], local_j[terms]), self.a[terms])
            supports = vertices[support_starts[indices, None] + np.arange(size)]
            yield indices, supports, upper + np.triu(upper, 1).transpose(0, 2, 1)

    def violations(self, X: Floats, height: float = 1.0) -> Floats:
        """Return a·X - height · b for each inequality."""
        sums = np.bincount(self.owners, self.a * X[self.i, self.j], minlength=len(self))
        return sums - height * self.b

    def norms(self) -> Floats:
        """Return the Euclidean length of each a."""
        return np.sqrt(np.bincount(self.owners, self.a.astype(float) ** 2, minlength=len(self)))

    def supports(self) -> list[tuple[int, ...]]:
        """Return the ascending vertices that each inequality mentions."""
        supports = self._supports()
        return _split(supports.vertices, supports.sizes)

    def on_supports(self) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
        """Yield each inequality's support, and its a on the upper triangle of that submatrix."""
        vertices, sizes, local_i, local_j = self._supports()
        owners = self.owners
        # The upper triangles stand one after another in one array.
        dimensions = sizes * (sizes + 1) // 2
        positions = _starts(dimensions)[owners] + coordinate(sizes[owners], local_i, local_j)
        triangles = np.zeros(dimensions.sum(), dtype=np.int64)
        np.add.at(triangles, positions, self.a)
        return zip(_split(vertices, sizes), _split(triangles, dimensions), strict=True)

    def _supports(self) -> _Supports:
        owners = self.owners
        # Each end of a term has a key, with its inequality and its vertex as digits in this base.
        base = self.j.max(initial=0) + 1
        end_keys = owners * base + np.array([self.i, self.j])
        keys, key_of_end = np.unique(end_keys.ravel(), return_inverse=True)
        sizes = np.bincount(keys // base, minlength=len(self))
        local_i, local_j = key_of_end.reshape(2, -1) - _starts(sizes)[owners]
        return _Supports(keys % base, sizes, local_i, local_j)


def _starts(sizes: Integers) -> Integers:
    """Return where each piece begins, if pieces of these sizes stand one after another."""
    return np.cumsum(sizes) - sizes


def _split(values: Integers, sizes: Integers) -> list[tuple[int, ...]]:
    """Return the values in consecutive tuples of the given sizes."""
    flat = tuple(values.tolist())
    return [flat[start:stop] for start, stop in pairwise([0, *np.cumsum(sizes).tolist()])]
