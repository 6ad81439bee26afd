"""The other description of a polyhedron up to its affine symmetries.

As in `dual_cone`, the *rows* are the given description in homogeneous coordinates, and the *rays*
are the other one. The flag ``of_facets`` says that generators are given, so that the rays are
facets. The orbits come from an adjacency decomposition, or else from a list of all rays.
"""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from stab2.display.tables import Cell, TableTuple, html_table, number, titled
from stab2.errors import warn_caller
from stab2.hull import homogeneous, integers, masks
from stab2.hull._sets import number_rows
from stab2.hull.conversion.certificate import CertificateWriter, points_to_certify
from stab2.hull.conversion.convert import PointedCone
from stab2.hull.conversion.dual_cone import rays_or_orbits
from stab2.hull.conversion.linear_symmetry import Symmetries
from stab2.hull.conversion.settings import RunSettings
from stab2.hull.conversion.symmetric import (
    Action,
    RayOrbits,
    affine_action,
    scaled_to_equal_values,
    with_symmetries_about_centre,
)
from stab2.hull.group import images
from stab2.hull.integers import ExactIntegers
from stab2.hull.redundancy import extreme_by_incidence, is_infeasible, pointed
from stab2.hull.representations import Description, Vector, VRepresentation, divided
from stab2.hull.symmetry_search import merged_orbits
from stab2.runtime.arrays import Flags, Integers
from stab2.runtime.figures import counted


@dataclass(frozen=True)
class FacetOrbit:
    """A facet a·x ≤ b, together with its images under the symmetries.

    Attributes
    ----------
    a : tuple
        The coefficients.
    b : int or Fraction
        The right-hand side.
    size : int
        The number of facets in the orbit.
    incidence : int
        The number of vertices and rays on each of them.
    """

    a: Vector
    b: int | Fraction
    size: int
    incidence: int


@dataclass(frozen=True)
class VertexOrbit:
    """A vertex or a ray, together with its images under the symmetries.

    Attributes
    ----------
    x : tuple
        The coordinates.
    is_ray : bool
        Whether it is a ray.
    size : int
        The number of vertices or rays in the orbit.
    incidence : int
        The number of facets on which each of them lies.
    """

    x: Vector
    is_ray: bool
    size: int
    incidence: int


class _Orbits(TableTuple[FacetOrbit | VertexOrbit]):
    """A tuple of orbits, all of facets or all of vertices and rays, which is shown as a table."""

    def _table(self, truncation_note: str) -> str:
        rows: list[list[str | Cell]] = []
        for index, orbit in enumerate(self):
            counts = [number(f"{orbit.size:,}"), number(orbit.incidence)]
            if isinstance(orbit, FacetOrbit):
                rows.append([number(index), _vector_text(orbit.a), number(orbit.b), *counts])
            else:
                kind = "ray" if orbit.is_ray else "vertex"
                rows.append([number(index), kind, _vector_text(orbit.x), *counts])
        if self and isinstance(self[0], FacetOrbit):
            headings = ["", "a", "b", "size", "incidence"]
            meaning = "Each orbit has the facet a·x ≤ b. Its incidence counts vertices and rays."
        else:
            headings = ["", "kind", "x", "size", "incidence"]
            meaning = "The incidence counts the facets on which a vertex or a ray lies."
        return html_table(headings, rows, notes=[truncation_note, meaning] if rows else [])


def _vector_text(vector: Vector) -> str:
    return f"({', '.join(map(str, vector))})"


@dataclass(frozen=True)
class OrbitList(Sequence[FacetOrbit | VertexOrbit]):
    """A sequence of orbits, with the group of symmetries.

    Attributes
    ----------
    orbits : tuple of `FacetOrbit` or of `VertexOrbit`
        The members of the sequence, those with the greatest incidence first.
    ambient_dimension : int
        The number of coordinates.
    of_facets : bool
        Whether these are orbits of facets, or else of vertices and rays.
    group_order : int
        The number of symmetries.
    generators : tuple
        Affine maps that generate the group. Row i of a map has the coefficients of the image's
        coordinate i, and then its constant.
    equations : tuple
        With facets, the rows (a, b) of the affine hull.
    lines : tuple
        With vertices and rays, a basis of the lines in the polyhedron.
    """

    ambient_dimension: int
    of_facets: bool
    orbits: tuple[FacetOrbit | VertexOrbit, ...]
    group_order: int = 1
    generators: tuple[tuple[Vector, ...], ...] = field(default=(), repr=False)
    equations: tuple[Vector, ...] = ()
    lines: tuple[Vector, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "orbits", _Orbits(self.orbits))

    def __len__(self) -> int:
        return len(self.orbits)

    def __getitem__(self, place: Any) -> Any:
        return self.orbits[place]

    def __iter__(self) -> Iterator[FacetOrbit | VertexOrbit]:
        return iter(self.orbits)

    def __str__(self) -> str:
        count = sum(orbit.size for orbit in self)
        if any(isinstance(orbit, VertexOrbit) and orbit.is_ray for orbit in self):
            noun = "vertices and rays"
        elif self.of_facets:
            noun = "facet" if count == 1 else "facets"
        else:
            noun = "vertex" if count == 1 else "vertices"
        orbits = counted(len(self), "orbit")
        return f"{count:,} {noun} in {orbits} of a group of order {self.group_order:,}"

    def _repr_html_(self) -> str:
        return titled(str(self), _Orbits(self.orbits)._repr_html_())


@dataclass(frozen=True)
class _SectionOrbits:
    """The orbits of the rays, still in the coordinates of a `PointedCone`'s section.

    Attributes
    ----------
    representatives : ndarray
        One ray of each orbit.
    sizes, incidences : sequence of int
        For each orbit, the number of its rays, and of the rows that vanish on one of them.
    action : Action
        The group, as permutations of the rows, or of the rays if it ``acts_on_rays``.
    """

    representatives: ExactIntegers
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
    settings = settings or RunSettings()
    dimension = given.dimension
    of_facets = isinstance(given, VRepresentation)
    if certificate is not None:
        points_to_certify(given)  # This refuses a description that can have no certificate.

    rows, linear = homogeneous.homogenised(given)
    if not len(rows):
        contradiction = FacetOrbit(a=(0,) * dimension, b=-1, size=1, incidence=0)
        return OrbitList(dimension, of_facets=True, orbits=(contradiction,))
    rows, linear = pointed(rows, linear)
    if not of_facets and is_infeasible(linear):
        return OrbitList(dimension, of_facets=False, orbits=())

    cone = PointedCone(rows, linear)
    writer = None if certificate is None else CertificateWriter(certificate, rows, cone.space)
    found = _section_orbits(cone, of_facets, settings, writer)
    symmetries = found.action.symmetries
    if not symmetries.is_whole:
        warn_caller(
            f"only a group of order {symmetries.order:,} is used: the polyhedron "
            "may have more symmetries, which would join some of the orbits"
        )
    result = OrbitList(
        dimension,
        of_facets,
        orbits=_sorted_orbits(cone, found, of_facets),
        group_order=symmetries.order,
        generators=tuple(_affine_maps(cone, found, of_facets)),
    )
    # The lines of the cone are the equations of the polyhedron, or its lines.
    if of_facets:
        no_rows = cone.lines[:0]
        equations = homogeneous.as_inequalities(no_rows, cone.lines).equations
        return replace(result, equations=tuple(equations))
    origin = homogeneous.unit_of_t(dimension + 1)
    return replace(result, lines=tuple(homogeneous.as_generators(origin, cone.lines).lines))


def _section_orbits(
    cone: PointedCone, of_facets: bool, settings: RunSettings, writer: CertificateWriter | None
) -> _SectionOrbits:
    """Find the orbits by decomposition or from a list, and have ``writer`` record their proof."""
    if writer:
        settings = replace(settings, journal=writer.journal)
    found = rays_or_orbits(cone.rows, settings, are_generators=of_facets, any_group=False)
    if isinstance(found, RayOrbits):
        if not of_facets:
            found = with_symmetries_about_centre(found, settings)
        orbits = _orbits_without_listing(found, len(cone.rows), of_facets, settings)
        if orbits is not None:
            return orbits
        rays = found.rays()
    else:
        rays = found

    settings.report("looking for symmetries")
    # Redundant rows may hide symmetries, so they go. The row t ≥ 0 always stays.
    tight = integers.vanishing(rays, cone.rows)
    is_needed = extreme_by_incidence(tight) | ~_are_proper(cone.rows, are_generators=of_facets)
    rows = cone.rows[is_needed]
    tight = tight[:, is_needed]
    orbits = _orbits_of_list(cone, rows, rays, tight, of_facets, settings)

    if writer and not writer.is_written:
        settings.report("writing the certificate")
        action = orbits.action
        if orbits.acts_on_rays:  # A certificate needs the group as permutations of the points.
            action = affine_action(rows, settings.symmetry, are_generators=True)
        group = action.symmetries.countable().chain()
        writer.write_list(action.rows, group, masks.from_flag_rows(tight))
    return orbits


def _orbits_without_listing(
    found: RayOrbits, row_count: int, of_facets: bool, settings: RunSettings
) -> _SectionOrbits | None:
    """Return the orbits of a decomposition, or None if the rays should be listed to find them.

    The kernels cannot count the elements of a huge group, and then use a subgroup, whose orbits
    have to be joined. If that fails, only a list of the rays gives the orbits of the whole group.
    If the list would be too long, the subgroup has to do.
    """
    symmetries = found.action.symmetries
    sizes: dict[int, int] | None = found.sizes
    if found.group.order != symmetries.order:
        sizes = found.sizes_under_whole_group(settings.symmetry)
    if not sizes:
        if found.count * row_count <= settings.methods.max_incidences:
            return None
        sizes = found.sizes
        symmetries = symmetries.countable()

    rows = found.action.rows
    proper_rows = masks.from_flags(_are_proper(rows, are_generators=of_facets))
    representatives = np.array([found.ray_with(zeros) for zeros in sizes], dtype=object)
    return _SectionOrbits(
        integers.narrow(representatives),
        sizes=list(sizes.values()),
        incidences=[(zeros & proper_rows).bit_count() for zeros in sizes],
        action=Action(rows, symmetries),
    )


def _orbits_of_list(
    cone: PointedCone,
    rows: ExactIntegers,
    rays: ExactIntegers,
    tight: Flags,
    of_facets: bool,
    settings: RunSettings,
) -> _SectionOrbits:
    """Return the orbits of listed rays, given the irredundant rows and which vanish on each ray."""
    # The symmetries are sought on the rows, unless these are many and the rays are fewer.
    methods = settings.methods
    max_rows = min(max(len(rays), methods.many_rows), methods.max_symmetric_rows)
    acts_on_rays = len(rows) > max_rows
    if acts_on_rays:
        action = _action_on_rays(rows, rays, of_facets, settings)
        labels = merged_orbits(np.arange(len(action.rows)), action.symmetries.generators)
    else:
        centre = None if of_facets else _mean_point(rays)
        action = affine_action(rows, settings.symmetry, are_generators=of_facets, centre=centre)
        labels = _orbit_labels(masks.from_flag_rows(tight), action.symmetries)

    # An orbit is represented by its member with the least sum of absolute values. Among equals it
    # is the last in lexicographic order.
    lifted = cone.lifted(rays)
    lifted = integers.widened_for(lifted, integers.largest(lifted) * lifted.shape[1])
    by_size = integers.lexicographic_order(np.column_stack([abs(lifted).sum(axis=1), -lifted]))
    _, first_of_orbit, sizes = np.unique(labels[by_size], return_index=True, return_counts=True)
    chosen = by_size[first_of_orbit]
    incidences = tight[chosen][:, _are_proper(rows, are_generators=of_facets)].sum(axis=1)
    return _SectionOrbits(rays[chosen], sizes.tolist(), incidences.tolist(), action, acts_on_rays)


def _action_on_rays(
    rows: ExactIntegers, rays: ExactIntegers, of_facets: bool, settings: RunSettings
) -> Action:
    """Return the symmetries as permutations of the rays, or none if the rays are too many."""
    if len(rays) >= settings.methods.max_symmetric_rows:
        return Action(rays, Symmetries(len(rays), [], is_whole=False))
    if of_facets and _are_proper(rays, are_generators=False).all():
        # `affine_action` needs t ≥ 0 among inequalities. It goes last, so that no ray moves.
        rays = np.vstack([rays, homogeneous.unit_of_t(rays.shape[1])])
    return affine_action(
        rays, settings.symmetry, are_generators=not of_facets, centre=_mean_point(rows)
    )


def _are_proper(rows: ExactIntegers, *, are_generators: bool) -> Flags:
    """Return which rows belong to the polyhedron: all generators, or all inequalities but t ≥ 0."""
    return (rows[:, 1:] != 0).any(axis=1) | are_generators


def _mean_point(generators: ExactIntegers) -> ExactIntegers | None:
    """Return the mean of the points, or None if their common denominator is huge."""
    points = generators[generators[:, 0] > 0]
    points = scaled_to_equal_values(points, points[:, 0])
    if (points[:, 0] != points[0, 0]).any():
        return None
    total = integers.product(np.ones((1, len(points)), np.int64), points)
    return integers.primitive(total)[0]


def _orbit_labels(zero_sets: masks.Masks, symmetries: Symmetries) -> Integers:
    """Return for each ray the least index in its orbit, given the rows that vanish on each ray."""
    ray_count = len(zero_sets)
    ray_permutations = []
    for row_permutation in symmetries.generators:
        moved = images(row_permutation[None].astype(np.uint16), zero_sets)
        # Equal sets get equal numbers, so each moved set gets the index of the ray that has it.
        numbers = number_rows(np.vstack([zero_sets, moved]))[1]
        ray_permutations.append(numbers[ray_count:])
    return merged_orbits(np.arange(ray_count), ray_permutations)


def _sorted_orbits(
    cone: PointedCone, found: _SectionOrbits, of_facets: bool
) -> tuple[FacetOrbit | VertexOrbit, ...]:
    """Return the orbits in the user's coordinates, by falling incidence and then by rising size."""
    representatives = cone.lifted(found.representatives).tolist()
    entries = list(zip(found.incidences, found.sizes, representatives, strict=True))
    entries.sort(key=lambda entry: (-entry[0], entry[1], entry[2]))
    orbits: list[FacetOrbit | VertexOrbit] = []
    for incidence, size, (t, *x) in entries:
        if not of_facets:
            is_ray = t == 0
            coordinates = tuple(x) if is_ray else divided(x, t)
            orbits.append(VertexOrbit(coordinates, is_ray, size, incidence))
        elif any(x):  # The inequality t ≥ 0 is no facet of the polyhedron.
            a = tuple(-coefficient for coefficient in x)
            orbits.append(FacetOrbit(a, t, size, incidence))
    return tuple(orbits)


def _affine_maps(
    cone: PointedCone, found: _SectionOrbits, of_facets: bool
) -> Iterator[tuple[Vector, ...]]:
    """Yield each generator of the group as an affine map, in the form of `OrbitList.generators`.

    A permutation determines a linear map only on the space of the cone's section. The map is
    extended to the whole space by the identity on a complement.
    """
    permuted = found.action.rows
    permutations = found.action.symmetries.generators
    if not permutations:
        return
    # The columns of the frame are a basis of the whole space that starts with that of the section.
    identity = np.eye(cone.space.shape[1], dtype=np.int64)
    candidates = np.vstack([cone.space, cone.lines, identity])
    frame = candidates[integers.echelon(candidates.T)[1]].T
    frame_inverse = integers.scaled_inverse(frame)

    rank = permuted.shape[1]
    basis = integers.early_basis(permuted)
    basis_inverse = integers.scaled_inverse(permuted[basis])
    # The maps on the section come out multiplied by this factor, as the inverse is.
    scale = int(integers.product(basis_inverse, permuted[basis])[0, 0])

    for permutation in permutations:
        on_section = integers.product(basis_inverse, permuted[permutation[basis]])
        in_frame = identity.astype(object) * scale
        in_frame[:rank, :rank] = on_section.T if found.acts_on_rays else on_section
        matrix = integers.product(integers.product(frame, in_frame), frame_inverse)
        # The matrix acts on the rays. If those are facets, its transpose acts on points.
        on_points = matrix.T if of_facets else matrix
        t_row, *x_rows = on_points.tolist()
        yield tuple(divided((*row, constant), t_row[0]) for constant, *row in x_rows)
