"""Guessing all extreme rays of a cone that has many inequalities and few rays.

Random walks in floating point propose the rays, and each ray is checked exactly. The caller has to
prove that none is missing.
"""

import numpy as np
from numpy.typing import NDArray

from stab2.hull import integers
from stab2.hull.conversion.tuning import SamplingSettings
from stab2.hull.integers import ExactIntegers
from stab2.runtime.arrays import Floats

#: A slack below this is taken for a rounding error.
_TOLERANCE = 1e-9


def likely_rays(
    rows: ExactIntegers, settings: SamplingSettings | None = None
) -> ExactIntegers | None:
    """Return extreme rays of {f : rows·f ≥ 0} that seem to be all of them.

    Return None if the rays are many, or if the cone is not fit for floating point.

    Examples
    --------
    >>> likely_rays(np.array([[1, 0], [0, 1], [1, -2], [1, 1]])).tolist()
    [[1, 0], [2, 1]]
    """
    settings = settings or SamplingSettings()
    if rows.dtype == object:
        return None
    # Orthonormal columns make the cone round, so that the walks reach its rays about equally often.
    round_rows = np.linalg.qr(rows.astype(float))[0]
    start = _interior_point(round_rows, settings.max_centring_steps)
    if start is None:
        return None

    random = np.random.default_rng(0)
    batch = settings.walks_per_batch
    max_rays = min(settings.max_rays, len(rows) - 1)
    found: set[tuple[int, ...]] = set()
    walks = 0
    fruitless_walks = 0
    while fruitless_walks < settings.fruitless_walks_per_ray * max(len(found), batch):
        count_before = len(found)
        for tight_rows in _random_walks(round_rows, start, batch, random):
            found.update(_exact_rays(rows, tight_rows))
        walks += batch
        if len(found) == count_before:
            fruitless_walks += batch
        else:
            fruitless_walks = 0
        rarely_repeats = len(found) > settings.max_share_of_new_rays * walks
        if (walks >= settings.trial_walks and rarely_repeats) or len(found) > max_rays:
            return None
    if not found:
        return None
    return integers.narrow(np.array(sorted(found), dtype=object))


def _interior_point(rows: Floats, max_steps: int) -> Floats | None:
    """Return a point on which every row is positive, or None if none is found.

    The columns are orthonormal. So each step is the least-squares fit to the target values, which
    are the values of the step before, raised to at least 1.
    """
    targets = np.ones(len(rows))
    for _ in range(max_steps):
        point = rows.T @ targets
        values = rows @ point
        if values.min() > _TOLERANCE:
            return point
        targets = np.maximum(values, 1)
    return None


def _random_walks(
    rows: Floats, start: Floats, count: int, random: np.random.Generator
) -> NDArray[np.intp]:
    """Walk ``count`` times from ``start`` to a ray, and return the rows that each walk has hit.

    A walk moves in a random direction until it hits a row. It goes on within the hyperplanes of all
    rows that it has hit, so that it ends on a ray after rank - 1 moves.
    """
    rank = rows.shape[1]
    slacks = np.tile(rows @ start, (count, 1))
    # Each walk moves at right angles to its normals. The first keeps the sum of all slacks fixed,
    # and so bounds the walk.
    normals = np.tile(rows.sum(axis=0)[:, None], (count, 1, 1))
    all_hits = np.empty((count, 0), dtype=np.intp)
    for _ in range(rank - 1):
        random_vectors = random.standard_normal((count, rank, 1))
        # The last column of Q is the part of the random vector at right angles to the normals.
        q, r = np.linalg.qr(np.concatenate([normals, random_vectors], axis=2))
        directions = q[:, :, -1] * np.sign(r[:, -1, -1:])
        rates = directions @ rows.T
        hits = np.array([_move_to_next_row(*walk) for walk in zip(slacks, rates, strict=True)])
        normals = np.concatenate([normals, rows[hits, :, None]], axis=2)
        all_hits = np.column_stack([all_hits, hits])
    return all_hits


def _move_to_next_row(slacks: Floats, rates: Floats) -> int:
    """Lower the slacks in place, at their rates, until one more vanishes. Return its index."""
    hit = int((rates / (slacks + _TOLERANCE)).argmax())
    slacks -= slacks[hit] / max(rates[hit], _TOLERANCE) * rates
    np.abs(slacks, out=slacks)
    return hit


def _exact_rays(rows: ExactIntegers, tight_rows: NDArray[np.intp]) -> list[tuple[int, ...]]:
    """Return a list with the extreme ray on which the tight rows vanish, if there is such a ray."""
    kernel = integers.kernel(rows[tight_rows])
    if len(kernel) != 1:
        return []
    line = kernel[0]
    values = integers.product(rows, line)
    return [tuple((sign * line).tolist()) for sign in (1, -1) if (sign * values).min() >= 0]
