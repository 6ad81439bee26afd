"""Asking only some principal submatrices to be positive semidefinite.

Each such submatrix is one *cone* of the model. A *batch* is an array of subsets of one order, with
a row for each subset.
"""

from collections.abc import Hashable, Iterable, Sequence
from math import comb

import cvxpy as cp
import numpy as np

from stab2.errors import InputError
from stab2.graphs.graph import Graph
from stab2.graphs.subsets import Batch, all_subsets, merge_batches, read_batches
from stab2.models import cvxpy_adapter
from stab2.models.rows import BYTES_TO_SOLVE, unit_rows
from stab2.models.settings import DEFAULT_MODEL_SETTINGS, ModelSettings
from stab2.runtime import memory
from stab2.runtime.arguments import whole_number
from stab2.runtime.arrays import Integers
from stab2.runtime.figures import readable

#: An order, which stands for all subsets of that order, or the subsets themselves.
PsdChoice = int | Iterable[Iterable[Hashable]]

#: The bytes that cvxpy and a solver need for a cone, beside those for its entries.
_BYTES_PER_CONE = 20_000
#: Subsets are compared in chunks of about this many comparisons, to limit the memory.
_COMPARISONS_PER_CHUNK = 10**7


def psd_constraints(
    Y: cp.Variable,
    graph: Graph,
    psd: PsdChoice | None,
    level: int = 0,
    exact: Sequence[Batch] = (),
    settings: ModelSettings = DEFAULT_MODEL_SETTINGS,
) -> list[cp.Constraint]:
    """Return Y ⪰ 0 on the chosen subsets, each with the first row and column if Y is bordered.

    An exact subgraph constraint implies this on its own subset. So a subset needs no cone if its
    order is at most ``level``, or if it lies within one of the subsets in ``exact``.
    """
    if psd is None:
        return [Y >> 0]
    order = Y.shape[0]
    border = order - graph.n  # This is 1 in (T_{n+1}), and 0 in (T_n).
    constraints = []
    for batch in _chosen_subsets(graph, psd, level):
        subsets = _not_contained_in(batch, exact, graph.n)
        # The padding puts row 0 of a bordered matrix before the rows of each subset.
        rows = np.pad(subsets + border, ((0, 0), (border, 0)))
        places = rows[:, :, None] * order + rows[:, None, :]
        if len(places) >= settings.min_cones_to_stack and cvxpy_adapter.can_stack_psd_cones():
            constraints.append(_psd_constraint(Y, places))
        else:
            constraints += [_psd_constraint(Y, places_of_one) for places_of_one in places]
    return constraints


def _psd_constraint(Y: cp.Variable, places: Integers) -> cp.Constraint:
    """Return the cone for the matrix, or the stack of matrices, at these places of the flat Y."""
    entries = unit_rows(places.ravel(), Y.size) @ cp.vec(Y, order="F")
    return cp.PSD(cp.reshape(entries, places.shape, order="C"))


def _chosen_subsets(graph: Graph, psd: PsdChoice, level: int) -> list[Batch]:
    """Return the subsets that ``psd`` names, without those of an order up to ``level``."""
    if isinstance(psd, str | bytes):
        raise InputError(f"psd must be an order or a list of subsets, not {psd!r}")
    if not isinstance(psd, Iterable):
        order = min(whole_number(psd, "psd"), graph.n)
        if order <= level:
            return []
        cones = comb(graph.n, order)
        _check_memory(cones, entries=cones * (order + 1) ** 2)
        return [all_subsets(graph.n, order)]

    batches: list[Batch] = []
    cones = 0
    entries = 0
    for batch in read_batches(psd, graph):
        count, order = batch.shape
        if order > level:
            batches.append(batch)
            cones += count
            entries += count * (order + 1) ** 2
        # The memory is checked after each batch, since the supply of subsets may be endless.
        _check_memory(cones, entries)
    return merge_batches(batches)


def _check_memory(cones: int, entries: int) -> None:
    needed = cones * _BYTES_PER_CONE + entries * BYTES_TO_SOLVE
    advice = "list fewer subsets in psd, or leave it out: the whole matrix is a single cone"
    memory.require(needed, f"{readable(cones)} semidefinite submatrices", advice)


def _not_contained_in(batch: Batch, others: Sequence[Batch], n: int) -> Batch:
    """Return the subsets of the batch that lie within none of the other subsets."""
    for supersets in others:
        if supersets.shape[1] < batch.shape[1]:
            continue
        chunk_count = 1 + len(supersets) * batch.size // _COMPARISONS_PER_CHUNK
        for chunk in np.array_split(supersets, chunk_count):
            has_vertex = np.zeros((len(chunk), n), dtype=bool)
            np.put_along_axis(has_vertex, chunk, True, axis=1)
            is_contained = has_vertex[:, batch].all(axis=2).any(axis=0)
            batch = batch[~is_contained]
    return batch
