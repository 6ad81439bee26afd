"""Projection on the semidefinite cone, which takes most of the first-order solver's time.

In a suitable basis, a matrix that is invariant under a group consists of a few small blocks, each
repeated many times, so one copy of each is enough. The basis is found from random invariant
matrices, as proposed by Murota, Kanno, Kojima and Kojima.
"""

import numpy as np
from scipy.linalg import lapack

from stab2.runtime.arrays import Floats
from stab2.solver.relaxation import Relaxation

# Up to this order, neither single precision nor blocks repay their overhead.
_SMALL_ORDER = 40
# Blocks cost two products more: they must shrink the order, and are sought only under a group
# that merges so many entries.
_WORTHWHILE_SHARE, _LEAST_ENTRIES_PER_ORBIT = 0.7, 5
_ZERO, _LINK = 1e-9, 1e-6  # The eigenvectors of close eigenvalues are less accurate than those.


class PsdCone:
    """The positive semidefinite matrices of a relaxation, in packed form."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        self._blocks: tuple[Floats, Floats] | None = None
        if relaxation.generators and relaxation.order > _SMALL_ORDER:
            self._blocks = _blocks(relaxation)

    def project(self, packed: Floats, roughly: bool = False) -> Floats:
        """Return the nearest matrix in the cone; if ``roughly``, to single precision."""
        relaxation = self._relaxation
        if self._blocks is None:
            single = roughly and relaxation.order > _SMALL_ORDER
            matrix = relaxation.unpack(packed, np.float32 if single else np.float64)
            root, is_positive = _root_of_smaller_side(matrix)
        else:
            basis, weighted = self._blocks
            root, is_positive = _root_of_smaller_side(basis.T @ relaxation.unpack(packed) @ basis)
            # Packing averages over the group, which spreads each block over its copies.
            root = weighted @ root
        side = relaxation.pack(root @ root.T)
        return side if is_positive else packed + side


def _root_of_smaller_side(matrix: Floats) -> tuple[Floats, bool]:
    """Return R and whether R Rᵀ is the matrix's positive part, or else its negative part."""
    decompose = lapack.ssyevd if matrix.itemsize == 4 else lapack.dsyevd
    values, vectors, failed = decompose(matrix.T, lower=1)
    if failed:
        values, vectors, _ = lapack.dsyev(matrix)
    negatives = int(values.searchsorted(0))
    if 2 * negatives >= len(values):
        return vectors[:, negatives:] * np.sqrt(values[negatives:]), True
    return vectors[:, :negatives] * np.sqrt(-values[:negatives]), False


def _blocks(relaxation: Relaxation) -> tuple[Floats, Floats] | None:
    """Return a basis for one copy of each block, and the same weighted by the copies' number."""
    random = np.random.default_rng(0)
    size = len(relaxation.offset)
    if size > relaxation.order**2 / _LEAST_ENTRIES_PER_ORBIT:
        return None
    first, second, probe = (relaxation.unpack(random.normal(size=size)) for _ in range(3))
    values, vectors = np.linalg.eigh(first)
    space = np.cumsum(np.diff(values, prepend=values[0]) > _ZERO)
    # The second matrix links the eigenspaces of the first that belong to one block.
    links = vectors.T @ second @ vectors
    waiting = np.ones(len(values), dtype=bool)
    bases, copies = [], []
    while waiting.any():
        start = int(waiting.argmax())
        link = np.where(space == space[start], np.arange(len(values)) == start, links[start])
        lengths = np.sqrt(np.bincount(space, link**2 * waiting))
        linked = np.flatnonzero(lengths > _LINK)
        members = np.flatnonzero(np.isin(space, linked))
        mixture = link[members, None] * (space[members, None] == linked) / lengths[linked]
        basis = vectors[:, members] @ mixture
        image = probe @ basis
        if np.abs(image - basis @ (basis.T @ image)).max() > _ZERO:
            basis = vectors[:, members]  # a block over the complex numbers is kept whole
        bases.append(basis)
        copies += [len(members) / basis.shape[1]] * basis.shape[1]
        waiting[members] = False

    basis = np.hstack(bases)
    weighted = basis * np.sqrt(copies)
    rebuilt = relaxation.pack(weighted @ (basis.T @ probe @ basis) @ weighted.T)
    is_exact = np.abs(rebuilt - relaxation.pack(probe)).max() < _ZERO
    return (basis, weighted) if is_exact and len(copies) < _WORTHWHILE_SHARE * len(values) else None
