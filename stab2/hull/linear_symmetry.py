"""Finding the permutations of a list of vectors that come from linear maps.

With the vectors as the rows of R, these are the permutations that keep R (RᵀR)⁻¹ Rᵀ (Bremner,
Dutour Sikirić, Pasechnik, Rehn and Schürmann, "Computing symmetry groups of polyhedra"). They are
found by individualisation and refinement on hashes, and each is then checked exactly.
"""

import numpy as np
from numpy.typing import NDArray

from stab2.hull import integers
from stab2.hull.group import LARGEST_ORDER, Group, generated_by, orbit_labels
from stab2.hull.integers import ExactIntegers

Colours = NDArray[np.uint64]

MOST_VECTORS = 3000
# About five seconds. What has been found by then is a subgroup, which serves too.
_MOST_PRODUCTS = 5 * 10**9
_LEAST_COST = 30_000
# Equal numbers stay equal modulo this, and sums of thousands of products fit in 64 bits.
_PRIME = 33_554_393


def linear_symmetries(rows: ExactIntegers) -> Group:
    """Return the symmetry group of distinct rows with independent columns, or a subgroup of it.

    Examples
    --------
    >>> linear_symmetries(np.array([[1, 0, 0], [1, 0, 5], [1, 3, 0], [1, 3, 5]])).order
    8
    """
    search = _Search(rows)
    n, order = len(rows), 1
    generators = np.arange(n, dtype=np.uint16)[None]
    for level in reversed(range(len(search.base))):
        try:
            extended, images = search.extend(generators, level)
        except TimeoutError:
            break
        if order * images >= LARGEST_ORDER:
            break
        generators, order = extended, order * images
    return generated_by(generators, n, order)


class _Search:
    def __init__(self, rows: ExactIntegers) -> None:
        self._rows = rows
        form = integers.scaled_inverse(integers.product(rows.T, rows))
        self._pairs = _mix(
            _residues(_residues(rows) @ _residues(form)) @ _residues(rows).T % _PRIME
        )
        self._spent = 0
        # Fixing the points of the base one by one ends with a colour for each point.
        self.base: list[int] = []
        self._path = [self._refine(self._pairs.diagonal())]
        while len(cell := _smallest_cell(self._path[-1])):
            self.base.append(int(cell[0]))
            self._path.append(self._fix(self._path[-1], int(cell[0])))

    def extend(self, generators: NDArray[np.uint16], level: int) -> tuple[NDArray[np.uint16], int]:
        """Add symmetries that fix the earlier base points; also count the images of this one."""
        colours, point = self._path[level], self.base[level]
        labels = orbit_labels(generators, np.arange(len(colours), dtype=np.uint16))
        tried = [point]
        for image in np.flatnonzero(colours == colours[point]).tolist():
            if labels[image] not in labels[tried]:
                tried.append(image)
                if (found := self._match(level + 1, self._fix(colours, image))) is not None:
                    generators = np.vstack([generators, found])
                    labels = orbit_labels(generators, labels)
        return generators, int((labels == labels[point]).sum())

    def _match(self, level: int, colours: Colours) -> NDArray[np.uint16] | None:
        """Return a symmetry that carries the colours of the base's path at ``level`` to these."""
        if self._spent > _MOST_PRODUCTS:
            raise TimeoutError
        wanted = self._path[level]
        if not np.array_equal(np.sort(wanted), np.sort(colours)):
            return None
        if level == len(self.base):
            permutation = np.empty(len(colours), dtype=np.uint16)
            permutation[np.argsort(wanted)] = np.argsort(colours)
            self._spent += _LEAST_COST * self._rows.shape[1]
            both = np.hstack([self._rows, self._rows[permutation]])
            return permutation if integers.rank(both) == self._rows.shape[1] else None
        for image in np.flatnonzero(colours == wanted[self.base[level]]).tolist():
            if (found := self._match(level + 1, self._fix(colours, image))) is not None:
                return found
        return None

    def _fix(self, colours: Colours, point: int) -> Colours:
        marked = colours + self._pairs[point]
        marked[point] = ~marked[point]
        return self._refine(_mix(marked))

    def _refine(self, colours: Colours) -> Colours:
        count = 0
        while count < (count := len(np.unique(colours))) < len(colours):
            colours = _mix(colours + self._pairs @ _mix(colours))
            self._spent += max(self._pairs.size, _LEAST_COST)
        return colours


def _smallest_cell(colours: Colours) -> NDArray[np.intp]:
    values, counts = np.unique(colours, return_counts=True)
    if counts.max() == 1:
        return np.empty(0, dtype=np.intp)
    return np.flatnonzero(
        colours == values[np.where(counts > 1, counts, len(colours) + 1).argmin()]
    )


def _residues(values: ExactIntegers) -> Colours:
    return (values % _PRIME).astype(np.uint64)


def _mix(values: Colours) -> Colours:
    for multiplier in (0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93):
        values = (values ^ (values >> np.uint64(32))) * np.uint64(multiplier) + np.uint64(1)
    return values ^ (values >> np.uint64(32))
