"""The extreme rays of a pointed cone {f : rows·f ≥ 0}, by the method that suits the rows.

The rows must be distinct, coprime and nonzero, and their columns independent. If they
``are_generators`` of a polyhedron, the rays are its facets. Otherwise the rows are its
inequalities, and the rays are its vertices and extreme rays.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from stab2.errors import TooLargeError
from stab2.hull import integers
from stab2.hull.conversion.double_description import DoubleDescription
from stab2.hull.conversion.settings import RunSettings
from stab2.hull.conversion.tuning import BYTES_PER_COEFFICIENT, MethodSettings
from stab2.hull.integers import ExactIntegers
from stab2.runtime import memory

if TYPE_CHECKING:
    from stab2.hull.conversion.symmetric import RayOrbits


def dual_rays(rows: ExactIntegers, settings: RunSettings, *, are_generators: bool) -> ExactIntegers:
    """Return all extreme rays, or raise `TooLargeError` if they are too many to list."""
    found = rays_or_orbits(rows, settings, are_generators=are_generators, any_group=True)
    if isinstance(found, np.ndarray):
        return found
    refusal = _reason_not_to_list(found, settings.methods)
    if refusal is None:
        return found.rays()
    # The message recommends asking for the orbits, and that run can start from the finished work.
    found.save()
    if settings.resumable:
        refusal += ", without computing them again"
    raise TooLargeError(refusal)


def rays_or_orbits(
    rows: ExactIntegers, settings: RunSettings, *, are_generators: bool, any_group: bool
) -> "ExactIntegers | RayOrbits":
    """Return the extreme rays, or their orbits if those are faster to find.

    The methods are tried in this order: a short run of the double description, sampling, adjacency
    decomposition, and the rest of the double description. `ray_orbits` explains ``any_group``.
    """
    if rows.shape[1] == 0:
        return np.empty((0, 0), dtype=np.int64)
    methods = settings.methods

    double_description = DoubleDescription(rows, settings)
    rays = double_description.rays(methods.rays_before_symmetry)
    if rays is not None:
        if settings.cddlib and len(rays) <= methods.max_rays_for_cddlib:
            _confirm_with_cddlib(rows[double_description.order], rays)
        return rays

    if len(rows) > methods.many_rows:
        rays = _rays_by_sampling(rows, are_generators, settings)
        if rays is not None:
            return rays

    if len(rows) <= methods.max_symmetric_rows:
        from stab2.hull.conversion.symmetric import ray_orbits

        orbits = ray_orbits(rows, settings, are_generators=are_generators, any_group=any_group)
        if orbits is not None:
            return orbits

    return _finish_within_memory(double_description, rows.shape[1], methods)


def _finish_within_memory(
    double_description: DoubleDescription, rank: int, methods: MethodSettings
) -> ExactIntegers:
    """Continue the double description to its end, or raise an error that names the limit."""
    limit = min(methods.max_coefficients, memory.available_memory() // BYTES_PER_COEFFICIENT)
    rays = double_description.rays(limit // rank, methods.bits_per_coefficient)
    if rays is not None:
        return rays
    cause = "" if limit == methods.max_coefficients else f", and {memory.what_is_left()}"
    raise TooLargeError(
        f"the conversion needs more than the limit of {limit:,} coefficients at a time, long ones "
        f"counting several times{cause}: use a program that streams its output, such as lrs"
    )


def _reason_not_to_list(orbits: "RayOrbits", methods: MethodSettings) -> str | None:
    """Return a message that says why the rays are too many to list, or None if they are not."""
    row_count, rank = orbits.action.rows.shape
    fault = (
        f"the result has {orbits.count:,} rows in {len(orbits.sizes):,} orbits, too many to list"
    )
    advice = "`stab2 traf FILE --orbits` gives one row for each orbit"
    # Expanding an orbit handles each ray's values on all rows. Eight count as one coefficient.
    coefficients_per_ray = max(rank, row_count // 8)
    if orbits.count * coefficients_per_ray > methods.max_coefficients:
        return f"{fault}: {advice}"
    if BYTES_PER_COEFFICIENT * orbits.count * rank > memory.available_memory():
        return f"{fault} in memory, where {memory.what_is_left()}: {advice}"
    return None


def _confirm_with_cddlib(rows: ExactIntegers, rays: ExactIntegers) -> None:
    from stab2.hull import cddlib

    cddlib.confirm(rows, integers.vanishing(rays, rows))


def _rays_by_sampling(
    rows: ExactIntegers, are_generators: bool, settings: RunSettings
) -> ExactIntegers | None:
    """Guess the rays, and return them if they are proved to be all.

    The proof converts the guessed rays back. None is missing if each facet of the cone that they
    span is one of the rows.
    """
    from stab2.hull.conversion import ray_sampling

    settings.report("looking for a short answer")
    rays = ray_sampling.likely_rays(rows, settings.sampling)
    if rays is None or integers.rank(rays) < rows.shape[1]:
        return None
    can_seek_symmetries = len(rows) <= settings.methods.max_symmetric_rows
    if can_seek_symmetries and _lacks_an_image(rays, rows, are_generators, settings):
        return None
    back_settings = replace(settings, cddlib=False, journal=None)
    try:
        facets = dual_rays(rays, back_settings, are_generators=not are_generators)
    except TooLargeError:
        return None
    is_complete = set(map(tuple, facets.tolist())) <= set(map(tuple, rows.tolist()))
    return rays if is_complete else None


def _lacks_an_image(
    rays: ExactIntegers, rows: ExactIntegers, are_generators: bool, settings: RunSettings
) -> bool:
    """Tell whether a symmetry of the rows takes a guessed ray to one that was not guessed.

    Converting such a guess back could take hours, only to show that it is not complete.
    """
    from stab2.hull.conversion.symmetric import affine_action

    # A ray is known by the rows that vanish on it.
    zero_sets = integers.vanishing(rays, rows)
    guessed = {zeros.tobytes() for zeros in zero_sets}
    action = affine_action(rows, settings.symmetry, are_generators=are_generators)
    return any(
        zeros[permutation].tobytes() not in guessed
        for permutation in action.symmetries.generators
        for zeros in zero_sets
    )
