"""The double description method in integers of any size."""

import numpy as np
from numpy.typing import NDArray

from stab2.hull import integers
from stab2.hull._cone import adjacent_pairs
from stab2.hull.integers import ExactIntegers
from stab2.hull.masks import Masks, to_words
from stab2.runtime.arguments import Reporter

Order = NDArray[np.intp]

# In comparisons of two words.
_STEP_COST, _COEFFICIENT_COST = 100_000, 10
_LARGEST_FOR_FLOATS = 1e150  # Its square still is one.
_TIE_DECIMALS = 7  # Rounding errors must not part rows that a symmetry exchanges.


def extreme_rays(
    rows: ExactIntegers, limit: int, progress: Reporter | None = None
) -> tuple[ExactIntegers, Order] | None:
    """Return the extreme rays of {f : rows·f ≥ 0}, and the order of the rows that found them.

    The columns must be independent. The result is None if that takes over ``limit`` rays at a time.

    The order decides between a blink and hours, and the best one differs by the kind of input. So
    two orders race, with equal shares of the work.

    Examples
    --------
    >>> sorted(extreme_rays(np.array([[1, 0], [0, 1], [1, -2]]), limit=9)[0].tolist())
    [[1, 0], [2, 1]]
    """
    runs = [_Attempt(rows, order) for order in promising_orders(rows)]
    while runs:
        run = min(runs, key=lambda run: run.work)
        if not run.due:
            return run.rays, run.order
        run.step()
        if len(run.rays) > limit:
            runs.remove(run)
        elif progress:
            done = len(rows) - len(run.due)
            progress(f"row {done:,} of {len(rows):,}: {len(run.rays):,} intermediate results")
    return None


def promising_orders(rows: ExactIntegers) -> list[Order]:
    """Return the orders by ascending and descending leverage, which no change of basis affects.

    The first starts with the simplest inequalities of a combinatorial polytope, and the second with
    the outermost points of a cloud. Ties keep their order.
    """
    if integers.largest(rows) > _LARGEST_FOR_FLOATS:
        return [np.arange(len(rows))]
    leverage = (np.linalg.qr(rows.astype(float))[0] ** 2).sum(axis=1)
    leverage = np.round(leverage / leverage.max(), _TIE_DECIMALS)
    ascending, descending = (np.argsort(sign * leverage, kind="stable") for sign in (1, -1))
    return [ascending] if np.array_equal(ascending, descending) else [ascending, descending]


class _Attempt:
    def __init__(self, rows: ExactIntegers, order: Order) -> None:
        self.order, self.work = order, 0
        self._rows, rank = rows[order], rows.shape[1]
        basis = integers.early_basis(self._rows)
        self.due = np.delete(np.arange(len(rows)), basis)[::-1].tolist()
        self.rays = integers.primitive(integers.scaled_inverse(self._rows[basis]).T)
        self._zeros = to_words([(1 << rank) - 1 - (1 << i) for i in range(rank)], rank)
        self._bit = rank

    def step(self) -> None:
        values = integers.product(self.rays, self._rows[self.due.pop()])
        below = int((values < 0).sum())
        self.work += _STEP_COST + _COEFFICIENT_COST * self.rays.size + below * self._zeros.size
        # A row that cuts nothing off takes no part in later adjacency tests.
        if below:
            self.rays, self._zeros = _cut(self.rays, self._zeros, values, self._bit)
            self._bit += 1


def _cut(
    rays: ExactIntegers, zeros: Masks, values: ExactIntegers, bit: int
) -> tuple[ExactIntegers, Masks]:
    if bit == 64 * zeros.shape[1]:
        zeros = np.pad(zeros, ((0, 0), (0, 1)))
    below, above, on = (np.flatnonzero(side) for side in (values < 0, values > 0, values == 0))
    order = np.concatenate([below, above, on])
    pairs = adjacent_pairs(zeros[order], len(below), len(below) + len(above), rays.shape[1])
    i, j = order[pairs.T]
    weights = integers.with_room(values, 2 * integers.largest(values) * integers.largest(rays))
    new = integers.primitive(weights[j, None] * rays[i] - weights[i, None] * rays[j])
    tight = np.vstack([zeros[on], zeros[i] & zeros[j]])
    tight[:, bit // 64] |= np.uint64(1 << bit % 64)
    rays = integers.narrow(np.vstack([rays[above], rays[on], new]))
    return rays, np.vstack([zeros[above], tight])
