"""The double description method in integers of any size."""

from collections.abc import Callable

import numpy as np

from stab2.hull import integers
from stab2.hull._cone import adjacent_pairs
from stab2.hull.integers import Integers
from stab2.hull.masks import Masks, to_words


def extreme_rays(
    rows: Integers, limit: int | None = None, progress: Callable[[str], None] | None = None
) -> Integers | None:
    """Return the extreme rays of {f : rows·f ≥ 0}, whose ``rows`` have independent columns.

    The rows are added in their order. The result is None if a step leaves over ``limit`` rays.

    Examples
    --------
    >>> extreme_rays(np.array([[1, 0], [0, 1], [1, -2]])).tolist()
    [[1, 0], [2, 1]]
    """
    rank = rows.shape[1]
    basis = integers.echelon(rows.T)[1]
    rays = integers.primitive(integers.scaled_inverse(rows[basis]).T)
    zeros = to_words([(1 << rank) - 1 - (1 << i) for i in range(rank)], rank)
    bit = rank
    for done, row in enumerate(np.delete(rows, basis, axis=0), start=rank + 1):
        values = integers.product(rays, row)
        # A row that cuts nothing off takes no part in later adjacency tests.
        if (values < 0).any():
            rays, zeros = _cut(rays, zeros, values, bit)
            bit += 1
        if limit is not None and len(rays) > limit:
            return None
        if progress:
            progress(f"row {done:,} of {len(rows):,}: {len(rays):,} intermediate results")
    return rays


def _cut(rays: Integers, zeros: Masks, values: Integers, bit: int) -> tuple[Integers, Masks]:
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
