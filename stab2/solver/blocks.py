"""The small blocks of a matrix that is invariant under a group.

In a suitable basis, such a matrix consists of a few blocks, each repeated many times, so one copy
of each is enough. The basis is found from random invariant matrices, as proposed by Murota, Kanno,
Kojima and Kojima.
"""

from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag

from stab2.runtime.arrays import Floats, Integers
from stab2.solver.relaxation import Relaxation

# Blocks cost some products more: they must shrink the order, and are sought only under a group
# that merges so many entries.
_WORTHWHILE_SHARE, _LEAST_ENTRIES_PER_ORBIT = 0.7, 5
_ZERO, _LINK = 1e-9, 1e-6  # The eigenvectors of close eigenvalues are less accurate than those.
_JOINED_ORDER = 32  # Smaller blocks are put together, to save calls.
_SPARE_ROWS = 6  # in each orbit, beside twice as many as could do


class Blocks:
    """Takes a packed matrix V to its blocks M and back, reading only some ``rows`` of V.

    With B for the ``bases`` of one copy of a block, V B = B M. So M follows from any rows on which
    B has full rank. The way back is the adjoint map, with each block weighted by its ``copies``.
    """

    def __init__(
        self, relaxation: Relaxation, bases: list[Floats], copies: list[float], rows: Integers
    ) -> None:
        self._relaxation, self._rows, self._basis = relaxation, rows, np.hstack(bases)
        self._inverse = np.vstack([np.linalg.pinv(basis[rows]) for basis in bases])
        sizes = [basis.shape[1] for basis in bases]
        self._weighted = self._inverse.T * np.repeat(copies, sizes)
        stops, starts = np.cumsum(sizes).tolist(), [0]
        for start, stop in pairwise(stops):
            starts += [start] if stop - starts[-1] > _JOINED_ORDER else []
        self._spans = [slice(*ends) for ends in pairwise([*starts, stops[-1]])]
        mask = block_diag(*(np.ones((size, size), dtype=bool) for size in sizes))
        self._masks = [mask[span, span].copy() for span in self._spans]

    def split(self, packed: Floats) -> list[Floats]:
        """Return the blocks, of which the smallest may be joined to block diagonal matrices."""
        images = self._relaxation.unpack(packed, rows=self._rows) @ self._basis
        blocks = (self._inverse[span] @ images[:, span] for span in self._spans)
        return [(M + M.T) / 2 * mask for M, mask in zip(blocks, self._masks, strict=True)]

    def join(self, blocks: list[Floats]) -> Floats:
        """Return the packed matrix that has these blocks."""
        parts = zip(self._spans, blocks, self._masks, strict=True)
        images = np.hstack([self._weighted[:, span] @ (M * mask) for span, M, mask in parts])
        return self._relaxation.pack(images @ self._basis.T, self._rows)


def find_blocks(relaxation: Relaxation) -> Blocks | None:
    """Return the blocks of a relaxation's matrices, if that is worth it and succeeds."""
    random, size = np.random.default_rng(0), len(relaxation.offset)
    if not relaxation.generators or size > relaxation.order**2 / _LEAST_ENTRIES_PER_ORBIT:
        return None
    bases, copies = _bases(*(relaxation.unpack(random.normal(size=size)) for _ in range(3)))
    if sum(basis.shape[1] for basis in bases) >= _WORTHWHILE_SHARE * relaxation.order:
        return None
    probe = random.normal(size=size)
    for rows in _few_rows(relaxation.row_orbits, bases, random), np.arange(relaxation.order):
        blocks = Blocks(relaxation, bases, copies, rows)
        if np.abs(blocks.join(blocks.split(probe)) - probe).max() < _ZERO:
            return blocks
    return None


def _bases(first: Floats, second: Floats, probe: Floats) -> tuple[list[Floats], list[float]]:
    """Return a basis for one copy of each block, and the number of its copies."""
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
        copies.append(len(members) / basis.shape[1])
        waiting[members] = False
    return bases, copies


def _few_rows(orbits: Integers, bases: list[Floats], random: np.random.Generator) -> Integers:
    """Return random rows of each orbit, well more than the dimensions that any basis has there."""
    ranks = np.max([np.bincount(orbits, np.square(basis).sum(axis=1)) for basis in bases], axis=0)
    shuffled = np.lexsort((random.random(len(orbits)), orbits))
    places = np.arange(len(orbits)) - np.searchsorted(orbits[shuffled], orbits[shuffled])
    return np.sort(shuffled[places < 2 * ranks[orbits[shuffled]] + _SPARE_ROWS])
