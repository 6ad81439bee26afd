"""The extreme rays of {f : rows·f ≥ 0} up to the symmetries of the rows.

This module finds a group, and hands the cone to the adjacency decomposition of `decomposition`.
A ray is known there by its *zeros*: an integer with a bit for each row that vanishes on it.
"""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from math import lcm
from typing import TYPE_CHECKING

import numpy as np

from stab2.hull import homogeneous, integers
from stab2.hull.conversion.checkpoint import MethodCheckpoint
from stab2.hull.conversion.double_description import promising_orders
from stab2.hull.conversion.linear_symmetry import Symmetries, inner_products, linear_symmetries
from stab2.hull.conversion.settings import RunSettings
from stab2.hull.conversion.tuning import SymmetrySettings
from stab2.hull.group import Group
from stab2.hull.integers import ExactIntegers
from stab2.hull.masks import to_flags
from stab2.hull.symmetry_search import merged_orbits
from stab2.runtime import memory

if TYPE_CHECKING:
    from stab2.hull.decomposition.database import OrbitDatabase

#: The bytes for each entry of a permutation in a stabiliser chain, which holds it in a few forms.
_BYTES_PER_CHAIN_ENTRY = 12
#: Rows are not scaled by more than this factor. Points that would need it have unrelated
#: denominators, and so no symmetry to find.
_MAX_SCALE = 2**200


@dataclass(frozen=True)
class Action:
    """Rows that are scaled so that linear maps permute them, and those permutations."""

    rows: ExactIntegers
    symmetries: Symmetries


@dataclass(frozen=True)
class RayOrbits:
    """The result of an adjacency decomposition.

    Attributes
    ----------
    action : Action
        The rows, and all their symmetries that were found.
    group : Group
        The symmetries that were used. If there are too many to count, this is a subgroup.
    sizes : dict
        For the zeros of one ray of each orbit under ``group``, the size of that orbit.
    checkpoint, database
        Where the state of the decomposition is saved, and that state.
    """

    action: Action
    group: Group
    sizes: dict[int, int]
    checkpoint: MethodCheckpoint
    database: "OrbitDatabase"

    @property
    def count(self) -> int:
        """The number of rays."""
        return sum(self.sizes.values())

    def ray_with(self, zeros: int) -> ExactIntegers:
        """Return the ray on which these rows vanish."""
        return integers.inner_normal(self.action.rows, to_flags(zeros, self.group.n))

    def rays(self) -> ExactIntegers:
        """Return all members of all orbits."""
        rows = self.action.rows
        basis = integers.early_basis(rows)
        # The group permutes the slacks of a ray, and the slacks on a basis determine the ray.
        slacks = (integers.product(rows, self.ray_with(zeros)) for zeros in self.sizes)
        slacks_on_basis = np.vstack([self.group.slack_orbit(slack, at=basis) for slack in slacks])
        inverse = integers.scaled_inverse(rows[basis])
        return integers.primitive(integers.product(slacks_on_basis, inverse.T))

    def sizes_under_whole_group(self, settings: SymmetrySettings) -> dict[int, int] | None:
        """Return the ``sizes`` of the orbits under all symmetries, if ``group`` is a subgroup.

        The subgroup's orbits are put into classes by an invariant of the whole group. A class is
        one orbit if its size is the index of a member's stabiliser. If one is not, return None.
        """
        rows = self.action.rows
        symmetries = self.action.symmetries
        if not symmetries.is_whole:
            return None
        row_orbits = merged_orbits(np.arange(len(rows)), symmetries.generators)
        products = inner_products(rows, settings)

        classes: dict[bytes, list[int]] = {}
        for zeros in self.sizes:
            is_tight = to_flags(zeros, len(rows))
            signatures = products.signatures(is_tight.astype(int))
            row_invariants = np.column_stack([row_orbits, is_tight, signatures])
            # Sorting forgets which row is which, so that no symmetry changes the result.
            invariant = row_invariants[np.lexsort(row_invariants.T)].tobytes()
            classes.setdefault(invariant, []).append(zeros)

        joined_sizes = {}
        for members in classes.values():
            size = sum(self.sizes[zeros] for zeros in members)
            colours = 2 * row_orbits + to_flags(members[0], len(rows))
            stabiliser = linear_symmetries(rows, colours, settings)
            if not stabiliser.is_whole or size * stabiliser.order != symmetries.order:
                return None
            joined_sizes[members[0]] = size
        return joined_sizes

    def save(self) -> None:
        """Save the finished decomposition, so that the next run need not repeat it."""
        self.checkpoint.save(self.database.lines)


def ray_orbits(
    rows: ExactIntegers, settings: RunSettings, *, are_generators: bool, any_group: bool
) -> RayOrbits | None:
    """Return the orbits of the rays, or None if a decomposition would not help or cannot be run.

    The group is that of the polyhedron's affine symmetries. A caller that only wants to list the
    rays passes ``any_group``. If the given rows then have few affine symmetries, projective ones
    are tried, and no time is spent on removing redundant rows that might hide others.
    """
    settings.report("looking for symmetries")
    min_order = settings.symmetry.min_group_order
    rows = rows[promising_orders(rows)[0]]
    action = affine_action(rows, settings.symmetry, are_generators=are_generators)
    if any_group and action.symmetries.order < min_order:
        action = Action(rows, linear_symmetries(rows, settings=settings.symmetry))
    else:
        irredundant = _irredundant_rows(action, settings, are_generators=are_generators)
        if irredundant is not None and len(irredundant) < len(rows):
            action = affine_action(irredundant, settings.symmetry, are_generators=are_generators)
    if action.symmetries.order < min_order:
        return None
    return _decompose(action, settings, are_generators=are_generators)


def affine_action(
    rows: ExactIntegers,
    settings: SymmetrySettings,
    *,
    are_generators: bool,
    centre: ExactIntegers | None = None,
) -> Action:
    """Return the largest group that is found among the symmetries that keep the coordinate t.

    For the vertices of a polytope that is its whole affine group. The same holds for its facets, if
    ``centre`` is a point that the group fixes. Inequalities must have t ≥ 0 among them.
    """
    if are_generators:
        scaled = scaled_to_equal_values(rows, rows[:, 0])
        colours_by_t = np.unique(scaled[:, 0], return_inverse=True)[1]
        return Action(scaled, linear_symmetries(scaled, colours_by_t, settings))

    # An inequality has no natural scale, and a linear map permutes only rows that are scaled alike.
    # So two scalings are tried: the given one, and that with equal slacks at the centre or origin.
    slacks = rows[:, 0] if centre is None else integers.product(rows, centre)
    scalings = [rows]
    if slacks.min() >= 0:
        scaled = scaled_to_equal_values(rows, slacks)
        if scaled is not rows:
            scalings.append(scaled)
    # The row t ≥ 0 gets a colour of its own, so that it stays fixed.
    colours = (rows[:, 1:] == 0).all(axis=1).astype(np.int64)
    actions = (Action(scaled, linear_symmetries(scaled, colours, settings)) for scaled in scalings)
    return max(actions, key=lambda action: action.symmetries.order)


def scaled_to_equal_values(rows: ExactIntegers, values: ExactIntegers) -> ExactIntegers:
    """Scale each row so that the nonzero ``values``, one for each row, would become equal.

    Return ``rows`` itself if the values are equal already, or if the factors would be huge.
    """
    distinct_values = set(values.tolist()) - {0}
    if len(distinct_values) <= 1:
        return rows
    common_multiple = 1
    for value in distinct_values:
        common_multiple = lcm(common_multiple, value)
        if common_multiple > _MAX_SCALE * value:
            return rows
    factors = [common_multiple // value if value else 1 for value in values.tolist()]
    return integers.narrow(rows * np.array(factors, dtype=object)[:, None])


def with_symmetries_about_centre(vertices: RayOrbits, settings: RunSettings) -> RayOrbits:
    """Return the orbits of vertices under all symmetries that show once their mean is known.

    Every affine symmetry fixes the mean vertex, which therefore tells how to scale the rows.
    """
    rows = vertices.action.rows
    centre = _mean_vertex(vertices)
    action = affine_action(rows, settings.symmetry, are_generators=False, centre=centre)
    if action.symmetries.order <= vertices.action.symmetries.order:
        return vertices
    larger_orbits = _decompose(action, settings, are_generators=False)
    return vertices if larger_orbits is None else larger_orbits


def _mean_vertex(vertices: RayOrbits) -> ExactIntegers:
    """Return the mean of all vertices in homogeneous coordinates, without listing them.

    Over the orbit of a vertex, the mean slack of a row is the mean slack of that one vertex over
    the orbit of the row.
    """
    rows = vertices.action.rows
    _, orbit_of_row, row_orbit_sizes = np.unique(
        vertices.group.labels[0], return_inverse=True, return_counts=True
    )
    # For a row of each orbit, the sum of its slacks over all vertices.
    slack_sums = np.zeros(len(row_orbit_sizes), dtype=object)
    for zeros, orbit_size in vertices.sizes.items():
        vertex = vertices.ray_with(zeros)
        t = int(vertex[0])
        if t == 0:  # This is a ray of the polyhedron, and no vertex.
            continue
        totals = np.zeros(len(row_orbit_sizes), dtype=object)
        np.add.at(totals, orbit_of_row, integers.exact(integers.product(rows, vertex)))
        slack_sums += totals * Fraction(orbit_size, t) / integers.exact(row_orbit_sizes)
    basis = integers.early_basis(rows)
    slacks_on_basis = integers.from_rationals([slack_sums[orbit_of_row[basis]]], len(basis))[0]
    return integers.product(integers.scaled_inverse(rows[basis]), slacks_on_basis)


def _irredundant_rows(
    action: Action, settings: RunSettings, *, are_generators: bool
) -> ExactIntegers | None:
    """Return the rows without the redundant ones, which may hide symmetries.

    Return None if the cone that the rows span is not pointed, or if it would take too many tests.
    """
    from stab2.hull.redundancy import extreme_rows, positive_function

    rows = integers.primitive(action.rows)
    if positive_function(rows) is None:
        return None
    row_orbits = merged_orbits(np.arange(len(rows)), action.symmetries.generators)
    if len(np.unique(row_orbits)) > settings.symmetry.max_redundancy_tests:
        return None
    if not are_generators:
        # A negative class is kept without a test, and `affine_action` needs the row t ≥ 0.
        is_t_row = (rows == homogeneous.unit_of_t(rows.shape[1])).all(axis=1)
        row_orbits[is_t_row] = -1
    return rows[extreme_rows(rows, row_orbits, settings.progress)]


def _decompose(action: Action, settings: RunSettings, *, are_generators: bool) -> RayOrbits | None:
    """Run the adjacency decomposition. Return None if it needs long numbers or too much memory."""
    from stab2.hull.decomposition.cone import Cone
    from stab2.hull.decomposition.database import OrbitDatabase
    from stab2.hull.decomposition.orbits import facet_orbits

    points = _in_small_coordinates(action.rows)
    if points is None:
        return None
    symmetries = action.symmetries.countable()
    if _bytes_of_chain(symmetries) > memory.available_memory():
        return None
    group = symmetries.chain()
    cone = Cone(points, group)

    # A saved state is valid only for the same group. If that has all symmetries, its order is
    # enough to identify it.
    group_key = np.array([[group.order]]) if symmetries.is_whole else group.generators
    checkpoint = MethodCheckpoint(settings, "orbits", action.rows, group_key)
    noun = "facets" if are_generators else "vertices or rays"

    def report_and_save(database: OrbitDatabase) -> None:
        settings.report(database.summary(noun))
        # With a recorder, the draft of the certificate serves as the checkpoint.
        if not database.recorder:
            checkpoint.save_if_due(database.lines)

    try:
        with ExitStack() as stack:
            executor, jobs = stack.enter_context(settings.workers())
            if settings.journal:
                database = stack.enter_context(settings.journal(action.rows, group))
            else:
                saved = checkpoint.load(partial(OrbitDatabase.from_lines, group=group))
                database = OrbitDatabase() if saved is None else saved
                stack.enter_context(checkpoint.saving_if_stopped(database.lines))
            probes = database.recorder.probes if database.recorder else ()
            cone = replace(cone, probes=probes)
            sizes = facet_orbits(cone, executor, jobs, database, report_and_save)
    except OverflowError:
        return None
    report_and_save(database)
    return RayOrbits(action, group, sizes, checkpoint, database)


def _bytes_of_chain(symmetries: Symmetries) -> int:
    """Return the memory of a stabiliser chain, which has a permutation for each base image."""
    permutation_count = sum(factor for _, factor in symmetries.levels)
    return _BYTES_PER_CHAIN_ENTRY * permutation_count * symmetries.n


def _in_small_coordinates(rows: ExactIntegers) -> ExactIntegers | None:
    """Return the rows as the points of a `Cone`, or None if machine integers cannot hold them.

    The first column is a positive height. The others are the reduced echelon form of the columns,
    whose entries are small whenever those of any linear image of the rows are.
    """
    tableau = integers.echelon(rows.T)[0].T
    if tableau.dtype == object:
        return None
    heights = _heights(tableau)
    if heights is None or heights.dtype == object:
        return None
    return np.ascontiguousarray(np.column_stack([heights, tableau]))


def _heights(points: ExactIntegers) -> ExactIntegers | None:
    """Return the values of a linear function that is positive on every point, if there is one."""
    from stab2.hull.redundancy import positive_function

    # The first try is the projection of the all-ones vector on the span of the columns. It has
    # every symmetry of the points, and therefore small values.
    ones = np.ones(len(points), dtype=np.int64)
    inverse_gram = integers.scaled_inverse(integers.product(points.T, points))
    least_squares_function = integers.product(inverse_gram, integers.product(points.T, ones))
    values = integers.product(points, least_squares_function)
    if (values <= 0).any():
        function = positive_function(points)
        if function is None:
            return None
        values = integers.product(points, function)
    return integers.primitive(values[None])[0]
