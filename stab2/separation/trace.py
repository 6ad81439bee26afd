"""Separation of trace(X_I) ≤ 1, the one facet of SSTAB² with b ≠ 0."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stab2.runtime.arrays import Floats, Integers
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts
from stab2.separation.interface import SeparationRequest, SeparationResult


@dataclass(frozen=True)
class TraceScan:
    """All subsets of that ``order``, of which the heaviest will do, and the ``listed`` ones."""

    order: int
    listed: Sequence[Integers]

    def find(self, X: Floats, goal: SeparationRequest, clock: Clock) -> SeparationResult:
        """Return the most violated rows."""
        heaviest = np.sort(np.argsort(-X.diagonal())[: self.order])
        found = []
        for batch in [heaviest[None], *self.listed]:
            subsets = batch[goal.worst(X.diagonal()[batch].sum(axis=1) - goal.height)]
            ones, vertices = np.ones(len(subsets), dtype=np.int64), subsets.ravel()
            lengths = ones * batch.shape[1]
            found.append(Cuts(lengths, ones, vertices, vertices, np.ones_like(vertices)))
        return SeparationResult(Cuts.join(found), is_complete=True)
