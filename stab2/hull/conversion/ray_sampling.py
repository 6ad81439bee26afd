"""Guessing all extreme rays of a cone that has many inequalities and few rays.

Random walks in floating point propose the rays, and each is checked exactly. Whether they are all
there is for the caller to prove.
"""

import numpy as np
from numpy.typing import NDArray

from stab2.hull import integers
from stab2.hull.integers import ExactIntegers
from stab2.runtime.arrays import Floats

_WALKS_AT_A_TIME = 32  # They share each matrix product.
# The guess is ready after this many walks for each ray have found nothing new.
_FRUITLESS_WALKS_PER_RAY = 4
_MOST_RAYS = 512  # The proof has to convert them back.
_TOLERANCE = 1e-9  # Below it a slack is a rounding error.
# The rays are many, if after so many walks such a share of them have ended at a new one.
_TRIAL_WALKS, _SHARE_OF_NEW = 128, 0.9
_MOST_PUSHES = 50  # A cone that needs more is too flat to walk in.


def likely_rays(rows: ExactIntegers) -> ExactIntegers | None:
    """Return extreme rays of {f : rows·f ≥ 0} that seem to be all, or None if there are many.

    Examples
    --------
    >>> likely_rays(np.array([[1, 0], [0, 1], [1, -2], [1, 1]])).tolist()
    [[1, 0], [2, 1]]
    """
    if rows.dtype == object:
        return None
    # Orthonormal columns make the cone round, so that the walks reach its rays about equally.
    round_rows = np.linalg.qr(rows.astype(float))[0]
    if (start := _interior_point(round_rows)) is None:
        return None
    random = np.random.default_rng(0)
    found: set[tuple[int, ...]] = set()
    walks = fruitless = 0
    while fruitless < _FRUITLESS_WALKS_PER_RAY * max(len(found), _WALKS_AT_A_TIME):
        before = len(found)
        for tight in _walk(round_rows, start, random):
            found.update(_exact_ray(rows, tight))
        walks += _WALKS_AT_A_TIME
        fruitless = fruitless + _WALKS_AT_A_TIME if len(found) == before else 0
        rarely_repeats = walks >= _TRIAL_WALKS and len(found) > _SHARE_OF_NEW * walks
        if rarely_repeats or len(found) > min(_MOST_RAYS, len(rows) - 1):
            return None
    return integers.narrow(np.array(sorted(found), dtype=object)) if found else None


def _interior_point(rows: Floats) -> Floats | None:
    """Return a point with every row positive, pushing harder on the rows that are not."""
    targets = np.ones(len(rows))
    for _ in range(_MOST_PUSHES):
        point = rows.T @ targets
        values = rows @ point
        if values.min() > _TOLERANCE:
            return point
        targets = np.maximum(values, 1)
    return None


def _walk(rows: Floats, start: Floats, random: np.random.Generator) -> NDArray[np.intp]:
    """Return for each walk the rows that it ran into, moving on within all that it has met."""
    slacks = np.tile(rows @ start, (_WALKS_AT_A_TIME, 1))
    # Keeping the sum of all slacks fixed bounds the walks.
    normals = np.tile(rows.sum(axis=0)[:, None], (_WALKS_AT_A_TIME, 1, 1))
    met = np.empty((_WALKS_AT_A_TIME, 0), dtype=np.intp)
    for _ in range(rows.shape[1] - 1):
        guess = random.standard_normal((_WALKS_AT_A_TIME, rows.shape[1], 1))
        frames, lengths = np.linalg.qr(np.concatenate([normals, guess], axis=2))
        directions = frames[:, :, -1] * np.sign(lengths[:, -1, -1:])
        rates = directions @ rows.T
        hit = np.array([_advance(*walk) for walk in zip(slacks, rates, strict=True)])
        normals = np.concatenate([normals, rows[hit, :, None]], axis=2)
        met = np.column_stack([met, hit])
    return met


def _advance(slacks: Floats, rates: Floats) -> int:
    """Lower the slacks at their rates until one more vanishes, and return which."""
    hit = int((rates / (slacks + _TOLERANCE)).argmax())
    slacks -= slacks[hit] / max(rates[hit], _TOLERANCE) * rates
    np.abs(slacks, out=slacks)
    return hit


def _exact_ray(rows: ExactIntegers, tight: NDArray[np.intp]) -> list[tuple[int, ...]]:
    line = integers.kernel(rows[tight])
    if len(line) != 1:
        return []
    values = integers.product(rows, line[0])
    return [tuple((sign * line[0]).tolist()) for sign in (1, -1) if (sign * values).min() >= 0]
