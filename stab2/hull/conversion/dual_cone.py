"""The extreme rays of a pointed cone {f : rows·f ≥ 0}, by whichever method pays."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from stab2.errors import TooLargeError
from stab2.hull import integers
from stab2.hull.conversion.double_description import DoubleDescription
from stab2.hull.conversion.settings import RunSettings
from stab2.hull.integers import ExactIntegers
from stab2.runtime import memory

if TYPE_CHECKING:
    from stab2.hull.conversion.symmetric import RayOrbits

MOST_COEFFICIENTS = 200_000_000
# With more rows, a result that is much shorter than the input is likely enough to try for it.
MOST_VECTORS = 3000
MOST_SYMMETRIC_ROWS = 2**16 - 1  # The kernels number the rows in 16 bits.
# From the arrays to the text of a file. A long number needs as much again for so many bits.
BYTES_PER_COEFFICIENT, _BITS_PER_COEFFICIENT = 40, 40
_RAYS_BEFORE_SYMMETRY = 5000  # Up to here, listing is faster than looking for it.
_RAYS_FOR_CDDLIB = 2000  # It answers no signal, so it gets what takes a moment.
_USE_ORBITS = "`stab2 traf FILE --orbits` gives one row for each orbit"


def dual_rays(rows: ExactIntegers, are_generators: bool, settings: RunSettings) -> ExactIntegers:
    """Return the extreme rays for distinct, coprime, nonzero rows with independent columns."""
    found = rays_or_orbits(rows, are_generators, settings, any_group=True)
    if isinstance(found, np.ndarray):
        return found
    if refusal := _refusal_to_list(found):
        found.keep()
        raise TooLargeError(
            refusal + (", without computing them again" if settings.resumable else "")
        )
    return found.rays()


def rays_or_orbits(
    rows: ExactIntegers, are_generators: bool, settings: RunSettings, any_group: bool
) -> "ExactIntegers | RayOrbits":
    """Return the rays, or their orbits if these are faster to find, as for `decomposed`."""
    if rows.shape[1] == 0:
        return np.empty((0, 0), dtype=np.int64)
    search = DoubleDescription(rows, settings)
    if (rays := search.rays(_RAYS_BEFORE_SYMMETRY)) is not None:
        if settings.cddlib and len(rays) <= _RAYS_FOR_CDDLIB:
            _confirm(rows[search.order], rays)
        return rays
    if len(rows) > MOST_VECTORS:
        rays = _by_guessing(rows, are_generators, settings)
        if rays is not None:
            return rays
    if len(rows) <= MOST_SYMMETRIC_ROWS:
        from stab2.hull.conversion.symmetric import decomposed

        if orbits := decomposed(rows, are_generators, settings, any_group):
            return orbits
    most = min(MOST_COEFFICIENTS, memory.available_memory() // BYTES_PER_COEFFICIENT)
    if (rays := search.rays(most // rows.shape[1], _BITS_PER_COEFFICIENT)) is not None:
        return rays
    cause = "" if most == MOST_COEFFICIENTS else f", and {memory.what_is_left()}"
    raise TooLargeError(
        f"the conversion needs more than the limit of {most:,} coefficients at a time, long ones "
        f"counting several times{cause}: use a program that streams its output, such as lrs"
    )


def _refusal_to_list(orbits: "RayOrbits") -> str:
    """Return why the rays are too many to list, or nothing."""
    count, rank = orbits.action.rows.shape
    what = f"the result has {orbits.count:,} rows in {len(orbits.sizes):,} orbits, too many to list"
    if orbits.count * max(rank, count // 8) > MOST_COEFFICIENTS:
        return f"{what}: {_USE_ORBITS}"
    if BYTES_PER_COEFFICIENT * orbits.count * rank > memory.available_memory():
        return f"{what} in memory, where {memory.what_is_left()}: {_USE_ORBITS}"
    return ""


def _confirm(rows: ExactIntegers, rays: ExactIntegers) -> None:
    from stab2.hull import cddlib

    cddlib.confirm(rows, integers.vanishing(rays, rows))


def _by_guessing(
    rows: ExactIntegers, are_generators: bool, settings: RunSettings
) -> ExactIntegers | None:
    """Guess the rays. They are all there if each facet of the cone that they span is a row."""
    from stab2.hull.conversion import ray_sampling

    settings.report("looking for a short answer")
    rays = ray_sampling.likely_rays(rows)
    if rays is None or integers.rank(rays) < rows.shape[1]:
        return None
    if len(rows) <= MOST_SYMMETRIC_ROWS and _lacks_an_image(rays, rows, are_generators):
        return None
    try:
        facets = dual_rays(rays, not are_generators, replace(settings, cddlib=False, journal=None))
    except TooLargeError:
        return None
    return rays if set(map(tuple, facets.tolist())) <= set(map(tuple, rows.tolist())) else None


def _lacks_an_image(rays: ExactIntegers, rows: ExactIntegers, are_generators: bool) -> bool:
    """Tell whether a symmetry of the rows takes a guessed ray to one that was not guessed.

    Converting such a guess back could take hours, only to show that it is not complete.
    """
    from stab2.hull.conversion.symmetric import affine_action

    tight = integers.vanishing(rays, rows)
    guessed = {zeros.tobytes() for zeros in tight}
    generators = affine_action(rows, are_generators).symmetries.generators
    return any(zeros[move].tobytes() not in guessed for move in generators for zeros in tight)
