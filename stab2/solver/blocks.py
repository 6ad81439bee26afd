"""Block diagonalisation of the matrices that are invariant under a group.

There is one orthonormal basis in which all such matrices are block diagonal. They have only a few
different *blocks*, each of them small and repeated in many *copies*. To project a matrix on the
semidefinite cone, it is enough to project one copy of each block.

The basis is found from random invariant matrices, as proposed by Murota, Kanno, Kojima and Kojima.
"""

from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag

from stab2.runtime.arrays import Floats, Integers
from stab2.solver.relaxation import Relaxation
from stab2.solver.settings import DEFAULT_CONE_SETTINGS, ConeSettings

#: Eigenvalues and matrix entries that differ by less than this count as equal.
_TOLERANCE = 1e-9
#: Two eigenspaces count as linked from this strength on. It is above the tolerance, because the
#: eigenvectors of close eigenvalues are less accurate than those eigenvalues.
_MIN_LINK = 1e-6


class Blocks:
    """Takes a packed matrix V to its blocks and back, reading only some rows of V.

    If the columns of B are the basis of one copy of a block M, then V B = B M. So M follows from
    any rows on which B has full rank. The way back is the adjoint map, in which each block is
    weighted by its number of copies.

    Parameters
    ----------
    relaxation : Relaxation
        It packs and unpacks the matrices.
    bases : list of ndarray
        The matrix B of each block.
    copies : list of float
        The number of copies of each block.
    rows : ndarray
        The rows of V that are read.

    Attributes
    ----------
    orders : list of int
        The orders of the matrices that `split` returns.
    operations : int
        The work of the products in `split` and `join`.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        bases: list[Floats],
        copies: list[float],
        rows: Integers,
        settings: ConeSettings = DEFAULT_CONE_SETTINGS,
    ) -> None:
        self._relaxation = relaxation
        self._rows = rows
        self._basis = np.hstack(bases)
        self._left_inverse = np.vstack([np.linalg.pinv(basis[rows]) for basis in bases])
        orders = [basis.shape[1] for basis in bases]
        self._weighted_adjoint = self._left_inverse.T * np.repeat(copies, orders)
        # Neighbouring small blocks are handled as one block diagonal matrix. Each *span* is the
        # range of columns of one such matrix, and its mask marks the entries within the blocks.
        self._spans = _joined_spans(orders, settings.joined_block_order)
        is_in_block = block_diag(*(np.ones((order, order), dtype=bool) for order in orders))
        self._masks = [is_in_block[span, span].copy() for span in self._spans]
        self.orders = [span.stop - span.start for span in self._spans]
        self.operations = 4 * len(rows) * self._basis.size

    def split(self, packed: Floats) -> list[Floats]:
        """Return the blocks, of which the smallest may be joined to block diagonal matrices."""
        images = self._relaxation.unpack(packed, rows=self._rows) @ self._basis
        blocks = []
        for span, mask in zip(self._spans, self._masks, strict=True):
            M = self._left_inverse[span] @ images[:, span]
            blocks.append((M + M.T) / 2 * mask)
        return blocks

    def join(self, blocks: list[Floats]) -> Floats:
        """Return the packed matrix that has these blocks."""
        images = [
            self._weighted_adjoint[:, span] @ (M * mask)
            for span, M, mask in zip(self._spans, blocks, self._masks, strict=True)
        ]
        return self._relaxation.pack(np.hstack(images) @ self._basis.T, self._rows)


def _joined_spans(orders: list[int], max_order: int) -> list[slice]:
    """Group successive blocks up to a total of ``max_order``. A larger block stands alone."""
    block_ends = np.cumsum(orders).tolist()
    span_starts = [0]
    for block_start, block_end in pairwise(block_ends):
        if block_end - span_starts[-1] > max_order:
            span_starts.append(block_start)
    return [slice(start, stop) for start, stop in pairwise([*span_starts, block_ends[-1]])]


def find_blocks(
    relaxation: Relaxation, settings: ConeSettings = DEFAULT_CONE_SETTINGS
) -> Blocks | None:
    """Return the blocks of a relaxation's matrices, if that is worth it and succeeds."""
    orbit_count = len(relaxation.offset)
    max_orbit_count = relaxation.order**2 / settings.min_entries_per_orbit
    if not relaxation.generators or orbit_count > max_orbit_count:
        return None

    # Any packed vector stands for an invariant matrix.
    random = np.random.default_rng(0)
    random_matrices = [relaxation.unpack(random.normal(size=orbit_count)) for _ in range(3)]
    bases, copies = _block_bases(*random_matrices)
    del random_matrices
    total_order = sum(basis.shape[1] for basis in bases)
    if total_order >= settings.max_share_of_blocks * relaxation.order:
        return None

    # The blocks are accepted only if a further random matrix survives the way there and back.
    probe = random.normal(size=orbit_count)
    few_rows = _sample_rows(relaxation.row_orbits, bases, random, settings.spare_rows)
    all_rows = np.arange(relaxation.order)
    for rows in (few_rows, all_rows):
        blocks = Blocks(relaxation, bases, copies, rows, settings)
        if np.abs(blocks.join(blocks.split(probe)) - probe).max() < _TOLERANCE:
            return blocks
    return None


def _block_bases(first: Floats, second: Floats, probe: Floats) -> tuple[list[Floats], list[float]]:
    """Return a basis for one copy of each block, and the number of its copies.

    The arguments are random invariant matrices. Each eigenspace of the first belongs to one block,
    and has a dimension for each copy. The second *links* the eigenspaces of one block: it maps a
    vector in one of them to a vector with a part in each. These parts span one copy. The third
    matrix tests the result.
    """
    values, vectors = np.linalg.eigh(first)
    eigenspace = np.cumsum(np.diff(values, prepend=values[0]) > _TOLERANCE)
    links = vectors.T @ second @ vectors
    is_unassigned = np.ones(len(values), dtype=bool)
    bases = []
    copies = []
    while is_unassigned.any():
        # In the basis of eigenvectors, take the image of one of them under the second matrix.
        # Within its own eigenspace, take the eigenvector itself.
        seed = int(is_unassigned.argmax())
        is_seed = np.arange(len(values)) == seed
        link = np.where(eigenspace == eigenspace[seed], is_seed, links[seed])

        # Each part of that vector, scaled to length 1, is a vector of the basis.
        part_lengths = np.sqrt(np.bincount(eigenspace, link**2 * is_unassigned))
        linked_spaces = np.flatnonzero(part_lengths > _MIN_LINK)
        members = np.flatnonzero(np.isin(eigenspace, linked_spaces))
        is_in_space = eigenspace[members, None] == linked_spaces
        parts = link[members, None] * is_in_space / part_lengths[linked_spaces]
        basis = vectors[:, members] @ parts

        image = probe @ basis
        if np.abs(image - basis @ (basis.T @ image)).max() > _TOLERANCE:
            # The span is not invariant. This happens to a block that splits into copies only over
            # the complex numbers, and such a block is kept whole.
            basis = vectors[:, members]
        bases.append(basis)
        copies.append(len(members) / basis.shape[1])
        is_unassigned[members] = False
    return bases, copies


def _sample_rows(
    row_orbits: Integers, bases: list[Floats], random: np.random.Generator, spare_rows: int
) -> Integers:
    """Return random rows of each orbit, well more than the rank that any basis has on the orbit."""
    # The columns of a basis are orthonormal, so its rank on an orbit is its sum of squares there.
    ranks_of_bases = [np.bincount(row_orbits, np.square(basis).sum(axis=1)) for basis in bases]
    rank = np.max(ranks_of_bases, axis=0)
    # Sort the rows by orbit, in random order within each, and take the first of each orbit.
    shuffled = np.lexsort((random.random(len(row_orbits)), row_orbits))
    orbits = row_orbits[shuffled]
    place_in_orbit = np.arange(len(orbits)) - np.searchsorted(orbits, orbits)
    return np.sort(shuffled[place_in_orbit < 2 * rank[orbits] + spare_rows])
