"""The rays of {f : rows·f ≥ 0} by way of the symmetries of the rows."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from math import lcm
from typing import TYPE_CHECKING

import numpy as np

from stab2.hull import homogeneous, integers
from stab2.hull.conversion.double_description import promising_orders
from stab2.hull.conversion.linear_symmetry import Symmetries, inner_products, linear_symmetries
from stab2.hull.conversion.settings import RunSettings, Stage
from stab2.hull.group import Group
from stab2.hull.integers import ExactIntegers
from stab2.hull.masks import to_flags
from stab2.hull.symmetry_search import merged_orbits
from stab2.runtime import memory

if TYPE_CHECKING:
    from stab2.hull.decomposition.database import OrbitDatabase

_LEAST_USEFUL_ORDER = 8  # A smaller group does not repay the decomposition.
_MOST_REDUNDANCY_TESTS = 3000  # Each solves a least-squares problem over all rows.
# A stabiliser chain has a move for each image of a base point, and holds each in a few forms.
_BYTES_PER_ENTRY_OF_A_MOVE = 12
_LARGEST_SCALE = 2**200  # Points with unrelated denominators have no symmetry to find.


@dataclass(frozen=True)
class Action:
    """Rows that are scaled so that linear maps permute them, and those permutations."""

    rows: ExactIntegers
    symmetries: Symmetries


@dataclass(frozen=True)
class RayOrbits:
    """The orbits of the rays, each as the set of the rows that vanish on a member, and its size."""

    action: Action
    group: Group
    sizes: dict[int, int]
    stage: Stage
    known: "OrbitDatabase"

    @property
    def count(self) -> int:
        """The number of rays."""
        return sum(self.sizes.values())

    def member(self, zeros: int) -> ExactIntegers:
        """Return the ray on which these rows vanish."""
        return integers.inner_normal(self.action.rows, to_flags(zeros, self.group.n))

    def rays(self) -> ExactIntegers:
        """Return all members of all orbits."""
        rows, basis = self.action.rows, integers.early_basis(self.action.rows)
        slacks = (integers.product(rows, self.member(zeros)) for zeros in self.sizes)
        values = np.vstack([self.group.slack_orbit(slack, at=basis) for slack in slacks])
        return integers.primitive(integers.product(values, integers.scaled_inverse(rows[basis]).T))

    def under_the_whole_group(self) -> dict[int, int] | None:
        """Return the ``sizes`` of the orbits under all symmetries, if ``group`` is a subgroup.

        The subgroup's orbits are collected by an invariant of the whole group. Each collection is
        one orbit if its size is the index of a member's stabiliser. If one is not, return None.
        """
        rows, symmetries = self.action.rows, self.action.symmetries
        if not symmetries.is_whole:
            return None
        labels = merged_orbits(np.arange(len(rows)), symmetries.generators)
        products = inner_products(rows)
        by_invariant: dict[bytes, list[int]] = {}
        for zeros in self.sizes:
            is_tight = to_flags(zeros, len(rows))
            marks = np.column_stack([labels, is_tight, products.signatures(is_tight.astype(int))])
            invariant = marks[np.lexsort(marks.T)].tobytes()
            by_invariant.setdefault(invariant, []).append(zeros)
        joined = {}
        for members in by_invariant.values():
            size = sum(self.sizes[zeros] for zeros in members)
            stabiliser = linear_symmetries(rows, 2 * labels + to_flags(members[0], len(rows)))
            if not stabiliser.is_whole or size * stabiliser.order != symmetries.order:
                return None
            joined[members[0]] = size
        return joined

    def keep(self) -> None:
        """Save the finished work for the next run."""
        self.stage.save(self.known.lines)


def affine_action(
    rows: ExactIntegers, are_generators: bool, centre: ExactIntegers | None = None
) -> Action:
    """Return the largest group that is found among the symmetries that keep the coordinate t.

    For a polytope's vertices that is the whole affine group. So it is for its facets, if ``centre``
    is a point that the group fixes. Inequalities must have t ≥ 0 among them.
    """
    if are_generators:
        scaled = with_equal_values(rows, rows[:, 0])
        return Action(scaled, linear_symmetries(scaled, np.unique(scaled[:, 0], False, True)[1]))
    colours = (rows[:, 1:] == 0).all(axis=1).astype(np.int64)
    values = rows[:, 0] if centre is None else integers.product(rows, centre)
    scalings = [rows]
    if values.min() >= 0 and (scaled := with_equal_values(rows, values)) is not rows:
        scalings.append(scaled)
    actions = (Action(scaled, linear_symmetries(scaled, colours)) for scaled in scalings)
    return max(actions, key=lambda action: action.symmetries.order)


def with_equal_values(rows: ExactIntegers, values: ExactIntegers) -> ExactIntegers:
    """Return the rows scaled so that their nonzero ``values`` agree, unless they grow huge."""
    common, distinct = 1, set(values.tolist()) - {0}
    for value in distinct:
        if (common := lcm(common, value)) > _LARGEST_SCALE * value:
            return rows
    if len(distinct) <= 1:
        return rows
    factors = np.array([common // (value or common) for value in values.tolist()], dtype=object)
    return integers.narrow(rows * factors[:, None])


def decomposed(
    rows: ExactIntegers, are_generators: bool, settings: RunSettings, any_group: bool
) -> RayOrbits | None:
    """Return the orbits under an affine group, or None if that is too small to help.

    With ``any_group`` a projective one will do too, and redundant rows may hide the symmetries.
    """
    settings.report("looking for symmetries")
    rows = rows[promising_orders(rows)[0]]
    action = affine_action(rows, are_generators)
    if action.symmetries.order >= _LEAST_USEFUL_ORDER or not any_group:
        kept = _needed(action, are_generators, settings)
        if kept is not None and len(kept) < len(rows):
            action = affine_action(kept, are_generators)
    else:
        action = Action(rows, linear_symmetries(rows))
    if action.symmetries.order < _LEAST_USEFUL_ORDER:
        return None
    return _decompose(action, are_generators, settings)


def about_their_centre(vertices: RayOrbits, settings: RunSettings) -> RayOrbits:
    """Return the orbits under the further symmetries that show once the mean vertex is known."""
    rows, labels = vertices.action.rows, vertices.group.labels[0]
    # Under the group, a vertex's slacks average to their means over the orbits of the rows.
    classes, places, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    means = np.zeros(len(classes), dtype=object)
    for zeros, count in vertices.sizes.items():
        if t := int((ray := vertices.member(zeros))[0]):
            totals = np.zeros(len(classes), dtype=object)
            np.add.at(totals, places, integers.exact(integers.product(rows, ray)))
            means += totals * Fraction(count, t) / integers.exact(sizes)
    basis = integers.early_basis(rows)
    slacks = integers.from_rationals([means[places[basis]]], len(basis))[0]
    centre = integers.product(integers.scaled_inverse(rows[basis]), slacks)
    action = affine_action(rows, False, centre)
    is_larger = action.symmetries.order > vertices.action.symmetries.order
    return (_decompose(action, False, settings) if is_larger else None) or vertices


def _needed(action: Action, are_generators: bool, settings: RunSettings) -> ExactIntegers | None:
    """Return the rows without redundant ones, which may hide symmetries.

    Return None if the cone is not pointed, or if that would take too many tests.
    """
    from stab2.hull.redundancy import extreme_rows, positive_function

    rows = integers.primitive(action.rows)
    if positive_function(rows) is None:
        return None
    classes = merged_orbits(np.arange(len(rows)), action.symmetries.generators)
    if len(np.unique(classes)) > _MOST_REDUNDANCY_TESTS:
        return None
    if not are_generators:
        classes[(rows == homogeneous.unit_of_t(rows.shape[1])).all(axis=1)] = -1
    return rows[extreme_rows(rows, classes, settings.progress)]


def _decompose(action: Action, are_generators: bool, settings: RunSettings) -> RayOrbits | None:
    from stab2.hull.decomposition.cone import Cone
    from stab2.hull.decomposition.database import OrbitDatabase
    from stab2.hull.decomposition.orbits import facet_orbits

    # These coordinates are small whenever those of any linear image are.
    tableau = integers.echelon(action.rows.T)[0].T
    if tableau.dtype == object or (height := _heights(tableau)) is None or height.dtype == object:
        return None
    used = action.symmetries.countable()
    moves = sum(factor for _, factor in used.levels)
    if _BYTES_PER_ENTRY_OF_A_MOVE * moves * used.n > memory.available_memory():
        return None
    group = used.chain()
    cone = Cone(np.ascontiguousarray(np.column_stack([height, tableau])), group)
    # The state holds only for this group, which its order tells if it has all symmetries.
    identity = np.array([[group.order]]) if used.is_whole else group.generators
    stage = Stage(settings, "orbits", action.rows, identity)
    noun = "facets" if are_generators else "vertices or rays"

    def observe(known: OrbitDatabase) -> None:
        settings.report(known.summary(noun))
        if not known.recorder:
            stage.save_if_due(known.lines)

    try:
        with ExitStack() as stack:
            executor, jobs = stack.enter_context(settings.workers())
            if settings.journal:
                known = stack.enter_context(settings.journal(action.rows, group))
            else:
                known = (
                    stage.load(partial(OrbitDatabase.from_lines, group=group)) or OrbitDatabase()
                )
                stack.enter_context(stage.saving_if_stopped(known.lines))
            cone = replace(cone, probes=known.recorder.probes if known.recorder else ())
            sizes = facet_orbits(cone, executor, jobs, known, observe)
    except OverflowError:
        return None
    observe(known)
    return RayOrbits(action, group, sizes, stage, known)


def _heights(points: ExactIntegers) -> ExactIntegers | None:
    """Return the values of a linear function that is positive on every point, if there is one."""
    from stab2.hull.redundancy import positive_function

    ones = np.ones(len(points), dtype=np.int64)
    # The projection of the all-ones vector has every symmetry, and therefore small values.
    form = integers.scaled_inverse(integers.product(points.T, points))
    values = integers.product(points, integers.product(form, integers.product(points.T, ones)))
    if (values <= 0).any():
        if (function := positive_function(points)) is None:
            return None
        values = integers.product(points, function)
    return integers.primitive(values[None])[0]
