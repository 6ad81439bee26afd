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
    """Checks the trace on all subsets of an ``order``, and on the batches of ``listed`` subsets."""

    order: int
    listed: Sequence[Integers]

    def find(self, X: Floats, request: SeparationRequest, clock: Clock) -> SeparationResult:
        """Return the most violated trace inequalities."""
        diagonal = X.diagonal()
        # If any subset of the order has too large a trace, then that of the largest entries has.
        heaviest = np.sort(np.argsort(-diagonal)[: self.order])
        found = []
        for batch in [heaviest[None], *self.listed]:
            violations = diagonal[batch].sum(axis=1) - request.height
            found.append(_trace_cuts(batch[request.most_violated(violations)]))
        return SeparationResult(Cuts.join(found), is_complete=True)


def _trace_cuts(subsets: Integers) -> Cuts:
    """Return trace(X_I) ≤ 1 for each row I of ``subsets``."""
    count, order = subsets.shape
    vertices = subsets.ravel()
    return Cuts(
        lengths=np.full(count, order, dtype=np.int64),
        b=np.ones(count, dtype=np.int64),
        i=vertices,
        j=vertices,
        a=np.ones_like(vertices),
    )
