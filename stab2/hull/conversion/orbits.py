"""The other description of a polyhedron up to its affine symmetries."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from stab2.errors import warn_caller
from stab2.hull import homogeneous, integers, masks
from stab2.hull._sets import number_rows
from stab2.hull.conversion import dual_cone
from stab2.hull.conversion.certificate import CertificateWriter, points_to_certify
from stab2.hull.conversion.convert import PointedCone
from stab2.hull.conversion.linear_symmetry import Symmetries
from stab2.hull.conversion.settings import RunSettings
from stab2.hull.conversion.symmetric import (
    Action,
    RayOrbits,
    about_their_centre,
    affine_action,
    with_equal_values,
)
from stab2.hull.group import images
from stab2.hull.integers import ExactIntegers
from stab2.hull.redundancy import extreme_by_incidence, is_infeasible, pointed
from stab2.hull.representations import Description, Vector, VRepresentation, divided
from stab2.hull.symmetry_search import merged_orbits
from stab2.runtime.arrays import Flags, Integers
from stab2.runtime.figures import counted

_MOST_INCIDENCES = 10**8  # Beyond so many pairs of a row and a ray, no list is made.


@dataclass(frozen=True)
class FacetOrbit:
    """The facet a·x ≤ b, which has ``size`` images, and ``incidence`` vertices and rays on it."""

    a: Vector
    b: int | Fraction
    size: int
    incidence: int


@dataclass(frozen=True)
class VertexOrbit:
    """The vertex or ray ``x``, which has ``size`` images, and lies on ``incidence`` facets."""

    x: Vector
    is_ray: bool
    size: int
    incidence: int


@dataclass(frozen=True)
class OrbitList(Sequence[FacetOrbit | VertexOrbit]):
    """A sequence of orbits, those with the greatest incidence first, and the group.

    Attributes
    ----------
    of_facets : bool
        Whether these are facets, or else vertices and rays.
    group_order : int
    generators : tuple
        Affine maps. Row i of each has the coefficients of the image's coordinate i, and then its
        constant.
    equations, lines : tuple
        What completes the facets, as rows (a, b); or the vertices and rays.
    """

    ambient_dimension: int
    of_facets: bool
    orbits: tuple[FacetOrbit | VertexOrbit, ...]
    group_order: int = 1
    generators: tuple[tuple[Vector, ...], ...] = field(default=(), repr=False)
    equations: tuple[Vector, ...] = ()
    lines: tuple[Vector, ...] = ()

    def __len__(self) -> int:
        return len(self.orbits)

    def __getitem__(self, place: Any) -> Any:
        return self.orbits[place]

    def __iter__(self) -> Iterator[FacetOrbit | VertexOrbit]:
        return iter(self.orbits)

    def __str__(self) -> str:
        kinds = ("facet", "facets") if self.of_facets else ("vertex", "vertices")
        if any(isinstance(orbit, VertexOrbit) and orbit.is_ray for orbit in self):
            kinds = "vertices and rays", "vertices and rays"
        count, orbits = sum(orbit.size for orbit in self), counted(len(self), "orbit")
        return f"{count:,} {kinds[count != 1]} in {orbits} of a group of order {self.group_order:,}"


@dataclass(frozen=True)
class _Classes:
    """A ray of each orbit with its size and incidence, and how the group acts on rows or rays."""

    members: ExactIntegers
    sizes: Sequence[int]
    incidences: Sequence[int]
    action: Action
    acts_on_rays: bool = False


def orbits_of(
    given: Description,
    settings: RunSettings | None = None,
    certificate: str | os.PathLike[str] | None = None,
) -> OrbitList:
    """Return the orbits of the facets for given generators, and else of the vertices and rays.

    For a polytope's points, the proof that no facet is missing goes to the file ``certificate``.

    Examples
    --------
    >>> print(orbits_of(VRepresentation(2, ((0, 0), (3, 0), (1, 1), (2, 1)))))
    4 facets in 3 orbits of a group of order 2
    """
    settings, d = settings or RunSettings(), given.dimension
    of_facets = isinstance(given, VRepresentation)
    if certificate is not None:
        points_to_certify(given)
    rows, linear = homogeneous.homogenised(given)
    if not len(rows):
        return OrbitList(d, True, (FacetOrbit((0,) * d, -1, 1, 0),))
    rows, linear = pointed(rows, linear)
    if not of_facets and is_infeasible(linear):
        return OrbitList(d, False, ())
    cone = PointedCone(rows, linear)
    writer = None if certificate is None else CertificateWriter(certificate, rows, cone.space)
    classes = _classes(cone, of_facets, settings, writer)
    if not classes.action.symmetries.is_whole:
        warn_caller(
            f"only a group of order {classes.action.symmetries.order:,} is used: the polyhedron "
            "may have more symmetries, which would join some of the orbits"
        )
    orbits = _orbits(cone.lifted(classes.members), classes, of_facets)
    maps = tuple(_affine_maps(cone, classes, of_facets))
    order, none = classes.action.symmetries.order, cone.lines[:0]
    if of_facets:
        equations = tuple(homogeneous.as_inequalities(none, cone.lines).equations)
        return OrbitList(d, True, orbits, order, maps, equations=equations)
    lines = tuple(homogeneous.as_generators(homogeneous.unit_of_t(d + 1), cone.lines).lines)
    return OrbitList(d, False, orbits, order, maps, lines=lines)


def _classes(
    cone: PointedCone, of_facets: bool, settings: RunSettings, writer: CertificateWriter | None
) -> _Classes:
    settings = replace(settings, journal=writer.journal) if writer else settings
    found = dual_cone.rays_or_orbits(cone.rows, of_facets, settings, any_group=False)
    if isinstance(found, RayOrbits):
        found = found if of_facets else about_their_centre(found, settings)
        symmetries = found.action.symmetries
        # The kernels cannot count the elements of a huge group, and then use a subgroup.
        has_used_all = found.group.order == symmetries.order
        sizes = found.sizes if has_used_all else found.under_the_whole_group()
        if sizes:
            return _of_decomposition(found, sizes, symmetries, of_facets)
        if found.count * len(cone.rows) > _MOST_INCIDENCES:
            return _of_decomposition(found, found.sizes, symmetries.countable(), of_facets)
        found = found.rays()
    settings.report("looking for symmetries")
    tight = integers.vanishing(found, cone.rows)
    is_needed = extreme_by_incidence(tight) | ~_are_proper(cone.rows, of_facets)
    rows, tight = cone.rows[is_needed], tight[:, is_needed]
    classes = _of_list(cone, rows, found, tight, of_facets)
    if writer and not writer.is_written:
        settings.report("writing the certificate")
        action = affine_action(rows, True) if classes.acts_on_rays else classes.action
        group = action.symmetries.countable().chain()
        writer.write_list(action.rows, group, masks.from_flag_rows(tight))
    return classes


def _of_decomposition(
    found: RayOrbits, sizes: dict[int, int], symmetries: Symmetries, of_facets: bool
) -> _Classes:
    rows = found.action.rows
    counted_rows = masks.from_flags(_are_proper(rows, of_facets))
    members = integers.narrow(np.array([found.member(z) for z in sizes], dtype=object))
    incidences = [(zeros & counted_rows).bit_count() for zeros in sizes]
    return _Classes(members, list(sizes.values()), incidences, Action(rows, symmetries))


def _of_list(
    cone: PointedCone, rows: ExactIntegers, rays: ExactIntegers, tight: Flags, of_facets: bool
) -> _Classes:
    """Return the orbits of listed rays, given the needed rows and which of those vanish on each."""
    # The symmetries are sought on the rows, unless these are many and the rays are fewer.
    most_rows = min(max(len(rays), dual_cone.MOST_VECTORS), dual_cone.MOST_SYMMETRIC_ROWS)
    acts_on_rays = len(rows) > most_rows
    if not acts_on_rays:
        action = affine_action(rows, of_facets, None if of_facets else _centre(rays))
        labels = _labels(masks.from_flag_rows(tight), action.symmetries)
    elif len(rays) < dual_cone.MOST_SYMMETRIC_ROWS:
        both = np.vstack([rays, homogeneous.unit_of_t(rays.shape[1])])
        lacks_t = of_facets and _are_proper(rays, False).all()
        action = affine_action(both if lacks_t else rays, not of_facets, _centre(rows))
        labels = merged_orbits(np.arange(len(action.rows)), action.symmetries.generators)
    else:
        action = Action(rays, Symmetries(len(rays), [], is_whole=False))
        labels = np.arange(len(rays))
    # An orbit shows its member with the smallest numbers.
    lifted = cone.lifted(rays)
    lifted = integers.with_room(lifted, integers.largest(lifted) * lifted.shape[1])
    order = integers.lexicographic_order(np.column_stack([abs(lifted).sum(axis=1), -lifted]))
    _, first, sizes = np.unique(labels[order], return_index=True, return_counts=True)
    incidences = tight[order[first]][:, _are_proper(rows, of_facets)].sum(axis=1)
    return _Classes(rays[order[first]], sizes.tolist(), incidences.tolist(), action, acts_on_rays)


def _are_proper(rows: ExactIntegers, are_generators: bool) -> Flags:
    """Return which rows are not t ≥ 0."""
    return (rows[:, 1:] != 0).any(axis=1) | are_generators


def _centre(generators: ExactIntegers) -> ExactIntegers | None:
    """Return the mean of the points, unless their common denominator is huge."""
    points = generators[generators[:, 0] > 0]
    points = with_equal_values(points, points[:, 0])
    if (points[:, 0] != points[0, 0]).any():
        return None
    return integers.primitive(integers.product(np.ones((1, len(points)), np.int64), points))[0]


def _labels(zeros: masks.Masks, symmetries: Symmetries) -> Integers:
    """Return the least member of the orbit of each ray, given the rows that vanish on each."""
    moves = []
    for generator in symmetries.generators:
        moved = images(generator[None].astype(np.uint16), zeros)
        moves.append(number_rows(np.vstack([zeros, moved]))[1][len(zeros) :])
    return merged_orbits(np.arange(len(zeros)), moves)


def _orbits(
    members: ExactIntegers, classes: _Classes, of_facets: bool
) -> tuple[FacetOrbit | VertexOrbit, ...]:
    found: list[FacetOrbit | VertexOrbit] = []
    rows = zip(classes.incidences, classes.sizes, members.tolist(), strict=True)
    for incidence, size, (t, *x) in sorted(rows, key=lambda row: (-row[0], *row[1:])):
        if not of_facets:
            found.append(VertexOrbit(divided(x, t or 1), not t, size, incidence))
        elif any(x):
            found.append(FacetOrbit(tuple(-entry for entry in x), t, size, incidence))
    return tuple(found)


def _affine_maps(
    cone: PointedCone, classes: _Classes, of_facets: bool
) -> Iterator[tuple[Vector, ...]]:
    """Yield each generator as a map of the whole space, which fixes what the section leaves out."""
    rows, generators = classes.action.rows, classes.action.symmetries.generators
    if not generators:
        return
    units = np.eye(cone.space.shape[1], dtype=np.int64)
    candidates = np.vstack([cone.space, cone.lines, units])
    frame = candidates[integers.echelon(candidates.T)[1]].T
    basis, rank = integers.early_basis(rows), rows.shape[1]
    to_basis, to_frame = integers.scaled_inverse(rows[basis]), integers.scaled_inverse(frame)
    scale = int(integers.product(to_basis, rows[basis])[0, 0])
    for generator in generators:
        inner = integers.product(to_basis, rows[generator[basis]])
        whole = units.astype(object) * scale
        whole[:rank, :rank] = inner.T if classes.acts_on_rays else inner
        matrix = integers.product(integers.product(frame, whole), to_frame)
        (t, *_), *images = (matrix.T if of_facets else matrix).tolist()
        yield tuple(divided((*row, constant), t) for constant, *row in images)
