"""Asking only some principal submatrices to be positive semidefinite."""

from collections.abc import Hashable, Iterable, Sequence
from math import comb

import cvxpy as cp
import numpy as np

from stab2.errors import InputError
from stab2.graphs.graph import Graph
from stab2.graphs.subsets import Batch, all_subsets, merge_batches, read_batches
from stab2.models.rows import BYTES_TO_SOLVE, unit_rows
from stab2.runtime import memory
from stab2.runtime.arguments import whole_number
from stab2.runtime.figures import readable

PsdChoice = int | Iterable[Iterable[Hashable]]

_BYTES_PER_CONE = 20_000
# A stack of cones compiles ten times faster, but cvxpy warns of it, and old versions lack it.
_STACKED_FROM = 200
_COMPARISONS_AT_A_TIME = 10**7


def psd_constraints(
    Y: cp.Variable, graph: Graph, psd: PsdChoice | None, level: int = 0, exact: Sequence[Batch] = ()
) -> list[cp.Constraint]:
    """Return Y ⪰ 0 on the chosen subsets, each with the border of Y if that has one.

    An exact subgraph constraint implies this on its own subset. So subsets within the ``level``,
    or within one of the ``exact`` ones, need no cone.
    """
    if psd is None:
        return [Y >> 0]
    size, border, constraints = Y.shape[0], Y.shape[0] - graph.n, []
    for batch in _chosen(graph, psd, level):
        rows = np.pad(_outside(batch, exact, graph.n) + border, ((0, 0), (border, 0)))
        places = rows[:, :, None] * size + rows[:, None, :]
        for part in [places] if len(places) >= _STACKED_FROM and _can_stack() else places:
            entries = unit_rows(part.ravel(), size**2) @ cp.vec(Y, order="F")
            constraints.append(cp.constraints.PSD(cp.reshape(entries, part.shape, order="C")))
    return constraints


def _chosen(graph: Graph, psd: PsdChoice, level: int) -> list[Batch]:
    if isinstance(psd, str | bytes):
        raise InputError(f"psd must be an order or a list of subsets, not {psd!r}")
    if not isinstance(psd, Iterable):
        order = min(whole_number(psd, "psd"), graph.n)
        if order <= level:
            return []
        _admit(comb(graph.n, order), comb(graph.n, order) * (order + 1) ** 2)
        return [all_subsets(graph.n, order)]
    batches: list[Batch] = []
    for batch in read_batches(psd, graph):
        batches += [batch] * (batch.shape[1] > level)
        _admit(sum(map(len, batches)), sum(len(b) * (b.shape[1] + 1) ** 2 for b in batches))
    return merge_batches(batches)


def _admit(cones: int, entries: int) -> None:
    needed = cones * _BYTES_PER_CONE + entries * BYTES_TO_SOLVE
    advice = "list fewer subsets in psd, or leave it out: the whole matrix is a single cone"
    memory.require(needed, f"{readable(cones)} semidefinite submatrices", advice)


def _outside(batch: Batch, others: Sequence[Batch], n: int) -> Batch:
    """Return the subsets that lie within none of the others."""
    for larger in (other for other in others if other.shape[1] >= batch.shape[1]):
        for part in np.array_split(larger, 1 + len(larger) * batch.size // _COMPARISONS_AT_A_TIME):
            holds = np.zeros((len(part), n), dtype=bool)
            np.put_along_axis(holds, part, True, axis=1)
            batch = batch[~holds[:, batch].all(axis=2).any(axis=0)]
    return batch


def _can_stack() -> bool:
    try:
        cp.constraints.PSD(cp.Constant(np.zeros((1, 1, 1))))
    except ValueError:
        return False
    return True
