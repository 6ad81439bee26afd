"""Any rational polyhedron, with both of its descriptions."""

import os
from collections.abc import Iterable, Iterator, Set
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from stab2.errors import InputError, warn_caller
from stab2.file_conversion import file_content, warn_of_bounds
from stab2.formats.numerals import is_number, rational
from stab2.formats.polyhedra.document import Document, summary
from stab2.formats.polyhedra.families import (
    FAMILIES,
    FORMATS,
    family_of,
    read_document,
)
from stab2.formats.polyhedra.porta_tables import in_porta_order
from stab2.hull.conversion.convert import converted, is_minimised_faster_by_conversion
from stab2.hull.conversion.orbits import OrbitList, orbits_of
from stab2.hull.conversion.settings import RunSettings
from stab2.hull.operations.containment import GeneratedSet
from stab2.hull.operations.lattice import integer_points
from stab2.hull.operations.projection import projected_generators, projected_inequalities
from stab2.hull.operations.validity import dimension_of, violated_at
from stab2.hull.redundancy import minimal
from stab2.hull.representations import Description, HRepresentation, Vector, VRepresentation
from stab2.runtime.arguments import Reporter, check_callback, exact_number, one_of, whole_number
from stab2.runtime.arrays import refuse_masked
from stab2.runtime.compression import content_suffix, packed_write
from stab2.runtime.executors import DaskClient

Representation = TypeVar("Representation", HRepresentation, VRepresentation)
Table = ArrayLike | Iterable[Iterable[object]]

#: A float with a larger denominator than this is most likely rounded, and gets a warning.
_MAX_DENOMINATOR_OF_EXACT_FLOAT = 2**20


class Polyhedron:
    """A rational polyhedron, from its points or its inequalities, in exact arithmetic.

    The attributes `vertices`, `rays`, `lines`, `inequalities` and `equations` are minimal and
    sorted, and hold ints and Fractions. Each is computed when it is first read. The test
    ``point in polyhedron`` is exact, and needs none of them.

    Parameters
    ----------
    points, rays, lines : array_like, optional
        The polyhedron is conv(points) + cone(rays) + span(lines). Rays or lines without a point
        start from the origin. An entry is an integer, a fraction, or a string such as "1/3" or
        "0.1". A float counts with all of its binary digits.
    inequalities, equations : array_like, optional
        The other way to give the polyhedron: a row (a1, ..., ad, b) for each a·x ≤ b, and for each
        a·x = b.
    ambient_dimension : int, optional
        The number of coordinates, if there is no row to tell it.

    Examples
    --------
    >>> triangle = Polyhedron([(0, 0), (2, 0), (0, "1/2"), (1, 0)])
    >>> triangle.inequalities
    ((-1, 0, 0), (0, -1, 0), (1, 4, 2))
    >>> Polyhedron(inequalities=triangle.inequalities).vertices
    ((0, 0), (0, Fraction(1, 2)), (2, 0))
    >>> (1, "1/4") in triangle, (1, "0.2501") in triangle
    (True, False)
    """

    #: The description that the polyhedron was made from. It may have redundant rows.
    _given: Description
    #: The description of the other kind, once it is computed.
    _other: Description | None = None
    #: The given description without its redundant rows, once it is computed.
    _minimal: Description | None = None
    #: The other description up to symmetry, once it is computed.
    _orbits: OrbitList | None = None
    #: The names of the variables, if they were read from a file of PANDA.
    _names: tuple[str, ...] = ()

    def __init__(
        self,
        points: Table | None = None,
        *,
        rays: Table | None = None,
        lines: Table | None = None,
        inequalities: Table | None = None,
        equations: Table | None = None,
        ambient_dimension: int | None = None,
    ) -> None:
        generators = {"points": points, "rays": rays, "lines": lines}
        constraints = {"inequalities": inequalities, "equations": equations}
        has_generators = any(table is not None for table in generators.values())
        has_constraints = any(table is not None for table in constraints.values())
        if has_generators == has_constraints:
            raise InputError("give either points, rays and lines, or inequalities and equations")
        tables = generators if has_generators else constraints
        rows = {name: _exact_rows(table, name) for name, table in tables.items()}
        dimension = _checked_dimension(rows, ambient_dimension, has_right_side=has_constraints)
        if has_generators:
            self._given = VRepresentation(dimension, rows["points"], rows["rays"], rows["lines"])
        else:
            self._given = HRepresentation(dimension, rows["inequalities"], rows["equations"])

    @classmethod
    def read(
        cls, path: str | os.PathLike[str], *, symmetry_of: str | os.PathLike[str] | None = None
    ) -> "Polyhedron":
        """Return the polyhedron in a file of PORTA, cdd, lrs, PANDA or SymPol.

        Parameters
        ----------
        path : path
            The file. If it lists its rows up to symmetry, the list is expanded.
        symmetry_of : path, optional
            For a list that SymPol has written up to symmetry, the input file of that run of SymPol.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     Polyhedron([[0], [3]]).write(f"{folder}/segment.ine")
        ...     Polyhedron.read(f"{folder}/segment.ine")
        <Polyhedron in dimension 1, given by 2 inequalities>
        """
        document = read_document(path, symmetry_of)
        warn_of_bounds(document)
        return cls._from_description(document.polyhedron, document.names)

    @property
    def ambient_dimension(self) -> int:
        """The number of coordinates."""
        return self._given.dimension

    @cached_property
    def dimension(self) -> int:
        """The dimension of the affine hull, which is -1 for the empty set."""
        return dimension_of(self._given)

    @property
    def vertices(self) -> tuple[Vector, ...]:
        """The vertices. If there are `lines`, these are the vertices of a section across them."""
        return tuple(self._minimal_as(VRepresentation).points)

    @property
    def rays(self) -> tuple[Vector, ...]:
        """The extreme rays, in coprime integers."""
        return tuple(self._minimal_as(VRepresentation).rays)

    @property
    def lines(self) -> tuple[Vector, ...]:
        """A basis of the directions in which the polyhedron is unbounded both ways."""
        return tuple(self._minimal_as(VRepresentation).lines)

    @property
    def inequalities(self) -> tuple[Vector, ...]:
        """A row (a1, ..., ad, b) of coprime integers for each facet. The empty set has 0 ≤ -1."""
        return tuple(self._minimal_as(HRepresentation).inequalities)

    @property
    def equations(self) -> tuple[Vector, ...]:
        """A row (a1, ..., ad, b) for each equation a·x = b of the affine hull."""
        return tuple(self._minimal_as(HRepresentation).equations)

    def convert(
        self,
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        executor: Executor | DaskClient | None = None,
        progress: Reporter | None = None,
    ) -> "Polyhedron":
        """Compute the other description now, and return this polyhedron.

        The other description is the inequalities if points were given, and the points if
        inequalities were given. The parameters are as for `facet_table`. A long run that is
        interrupted resumes.

        Examples
        --------
        >>> Polyhedron(rays=[(1, 0), (1, 1)]).convert(jobs=1).inequalities
        ((-1, 1, 0), (0, -1, 0))
        """
        with _resumable_run(progress, jobs, scheduler, executor) as settings:
            if self._other is None:
                self._other = converted(self._given, settings)
        return self

    def orbits(
        self,
        *,
        certificate: str | os.PathLike[str] | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        executor: Executor | DaskClient | None = None,
        progress: Reporter | None = None,
    ) -> OrbitList:
        """Return the other description up to affine symmetry, even if it is too long to list.

        Parameters
        ----------
        certificate : path, optional
            For a polytope that is given by points, write the proof that no facet is missing to this
            file. `check_completeness` confirms it. Until the file is finished it has ``.part``
            after its name, and an interrupted run resumes from there.
        jobs, scheduler, executor, progress
            As for `facet_table`.

        Returns
        -------
        `OrbitList`
            If points were given, it has a `FacetOrbit` for each orbit of facets. If inequalities
            were given, it has a `VertexOrbit` for each orbit of vertices or rays.

        Examples
        --------
        >>> Polyhedron([(0, 0), (1, 0), (0, 1), (1, 1)]).orbits()[0]
        FacetOrbit(a=(-1, 0), b=0, size=4, incidence=2)
        """
        with _resumable_run(progress, jobs, scheduler, executor) as settings:
            if self._orbits is None or certificate is not None:
                self._orbits = orbits_of(self._given, settings, certificate)
        return self._orbits

    def project(self, coordinates: Iterable[int]) -> "Polyhedron":
        """Return the `Polyhedron` that is the projection on the given ``coordinates``.

        They count from 0, and the result has them in the order given.

        Examples
        --------
        >>> Polyhedron(inequalities=[(1, -1, 0), (1, 1, 3)]).project([0]).inequalities
        ((2, 3),)
        """
        if not isinstance(coordinates, Iterable):
            raise InputError(f"coordinates must be a list such as [0, 2], not {coordinates!r}")
        kept = [whole_number(j, "a coordinate") for j in coordinates]
        last = self.ambient_dimension - 1
        if not kept or max(kept) > last or len(set(kept)) < len(kept):
            raise InputError(f"coordinates must be distinct ones of 0 to {last}, not {kept}")
        names = tuple(self._names[j] for j in kept) if self._names else ()
        if isinstance(self._given, VRepresentation):
            return self._from_description(projected_generators(self._given, kept), names)
        minimal_system = projected_inequalities(self._given, kept)
        image = self._from_description(minimal_system, names)
        image._minimal = minimal_system
        return image

    def integer_points(self) -> tuple[Vector, ...]:
        """Return the integer points of a bounded polyhedron, in lexicographic order.

        Examples
        --------
        >>> Polyhedron([("1/2",), ("7/2",)]).integer_points()
        ((1,), (2,), (3,))
        """
        if isinstance(self._given, HRepresentation):
            return tuple(integer_points(self._given))
        return tuple(integer_points(self._minimal_as(HRepresentation)))

    def write(
        self,
        path: str | os.PathLike[str],
        format: str | None = None,
        *,
        description: str | None = None,
    ) -> None:
        """Write a minimal description, and warn if the format's own programs cannot read it.

        Parameters
        ----------
        path : path
            The file to write.
        format : {"poi", "ieq", "ext", "ine", "panda", "porta", "cdd"}, optional
            By default, the suffix of ``path`` decides.
        description : {"points", "inequalities"}, optional
            What to write in the format "panda", "porta" or "cdd", each of which can hold either.
            The default is the description that was given.

        Examples
        --------
        >>> import tempfile
        >>> from pathlib import Path
        >>> half_line = Polyhedron([[3]], rays=[[-1]])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     half_line.write(f"{folder}/p.panda", description="inequalities")
        ...     Path(folder, "p.panda").read_text().split()
        ['Names:', 'x1', 'Inequalities:', 'x1', '<=', '3']
        """
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"a file name is expected, not {path!r}")
        if format is None:
            format = content_suffix(Path(path))[1:]
        format = one_of(format, "the format, or else the suffix,", FORMATS)
        polyhedron: Description
        if self._description_to_write(format, description) == "points":
            polyhedron = self._minimal_as(VRepresentation)
        else:
            system = self._minimal_as(HRepresentation)
            polyhedron = replace(system, inequalities=in_porta_order(system.inequalities))
        pieces = file_content(Document(polyhedron, family_of(format), self._names))
        with packed_write(path) as stream:
            stream.writelines(pieces)

    def __contains__(self, point: ArrayLike | Iterable[object]) -> bool:
        """Tell exactly whether a point lies in the polyhedron. Its entries are as for `points`."""
        x = _exact_point(point, self.ambient_dimension)
        for description in (self._given, self._other):
            if isinstance(description, HRepresentation):
                return not violated_at(description, x)
        return x in self._generated_set

    def __repr__(self) -> str:
        given = summary(self._given)
        return f"<Polyhedron in dimension {self.ambient_dimension}, given by {given}>"

    @classmethod
    def _from_description(cls, given: Description, names: tuple[str, ...]) -> "Polyhedron":
        """Return the polyhedron of rows that are already exact and checked."""
        polyhedron = cls.__new__(cls)
        polyhedron._given = given
        polyhedron._names = names
        return polyhedron

    @cached_property
    def _generated_set(self) -> GeneratedSet:
        assert isinstance(self._given, VRepresentation)
        return GeneratedSet(self._given)

    def _minimal_as(self, representation: type[Representation]) -> Representation:
        """Return the minimal description of one kind, and compute it if that has not been done."""
        if isinstance(self._given, representation):
            if self._minimal is None:
                if is_minimised_faster_by_conversion(self._given):
                    self.convert()
                self._minimal = minimal(self._given, self._other)
            found: Description | None = self._minimal
        else:
            self.convert()
            found = self._other
        assert isinstance(found, representation)
        return found

    def _description_to_write(self, format: str, wanted: str | None) -> str:
        """Return "points" or "inequalities", for the arguments of `write`."""
        descriptions = ("points", "inequalities")
        family = family_of(format)
        holds_either = format == family
        if holds_either:
            default = "inequalities" if isinstance(self._given, HRepresentation) else "points"
        else:
            default = descriptions[FAMILIES[family].index(format)]
        if wanted is None:
            return default
        wanted = one_of(wanted, "description", descriptions)
        if not holds_either and wanted != default:
            raise InputError(f"the format {format} holds no {wanted}")
        return wanted


def as_given(polyhedron: Polyhedron) -> Description:
    """Return the description that a polyhedron was made from, with nothing computed."""
    return polyhedron._given


@contextmanager
def _resumable_run(
    progress: Reporter | None,
    jobs: int | None,
    scheduler: str | None,
    executor: Executor | DaskClient | None,
) -> Iterator[RunSettings]:
    """Yield the settings of a conversion, and delete its checkpoints if the block succeeds."""
    check_callback(progress)
    settings = RunSettings(
        progress=progress, jobs=jobs, scheduler=scheduler, executor=executor, resumable=True
    )
    with settings.connected() as connected_settings:
        yield connected_settings
    settings.remove_checkpoints()


def _exact_point(point: Any, dimension: int) -> Vector:
    """Return a point as ints and Fractions, if it has that many coordinates."""
    if getattr(point, "shape", None) in ((dimension, 1), (1, dimension)):
        point = np.ravel(point)
    is_vector = _is_collection(point) and getattr(point, "ndim", 1) == 1
    if not is_vector or isinstance(point, Set):
        kind = type(point).__name__
        raise InputError(f"a point must be a flat list of its coordinates, and this {kind} is not")
    [x] = _exact_rows([point], "the point")
    if len(x) != dimension:
        raise InputError(f"the point has {len(x)} coordinates, and the polyhedron has {dimension}")
    return x


def _exact_rows(table: Any, name: str) -> tuple[Vector, ...]:
    """Return the argument ``name`` as rows of ints and Fractions, and warn of rounded floats."""
    rounded_floats: list[object] = []

    def exact(value: object) -> int | Fraction:
        if type(value) is int:
            return value
        if isinstance(value, str) and is_number(value.strip()):
            return rational(value.strip(), 1)
        number = exact_number(value, f"an entry of {name}")
        # Rational types have a denominator, and Decimal has `as_tuple`.
        is_float = not hasattr(value, "denominator") and not hasattr(value, "as_tuple")
        if is_float and number.denominator > _MAX_DENOMINATOR_OF_EXACT_FLOAT:
            rounded_floats.append(value)
        return number.numerator if number.denominator == 1 else number

    rows = tuple(tuple(map(exact, row)) for row in _listed_rows(table, name))
    if rounded_floats:
        warn_caller(
            f"the float {rounded_floats[0]} in {name} counts with all its binary digits: "
            "for a decimal or a third, pass a string or a Fraction"
        )
    return rows


def _listed_rows(table: Any, name: str) -> list[Iterable[object]]:
    """Return the rows of a matrix or of any iterable, or say why it is no table."""
    refuse_masked(table, name)
    if table is None:
        return []
    if hasattr(table, "tolist"):
        table = table.tolist()
    not_a_table = f"{name} must be a list of rows, or a matrix"
    if not _is_collection(table):
        raise InputError(not_a_table)
    rows = list(table)
    if not all(map(_is_collection, rows)):
        raise InputError(not_a_table)
    if any(isinstance(row, Set) for row in rows):
        raise InputError(f"a row of {name} is a set, which has no order: write a tuple")
    return rows


def _is_collection(value: object) -> bool:
    """Tell whether iterating over a value gives its items, and not characters or keys."""
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | dict)


def _checked_dimension(
    tables: dict[str, tuple[Vector, ...]], declared: int | None, *, has_right_side: bool
) -> int:
    """Return the number of coordinates, and check that every row has the length for it."""
    extra_entries = 1 if has_right_side else 0
    if declared is None:
        first_row = next((row for rows in tables.values() for row in rows), None)
        if first_row is None:
            raise InputError("there is no row, so ambient_dimension must tell the coordinates")
        declared = len(first_row) - extra_entries
    dimension = whole_number(declared, "the number of coordinates", minimum=1)
    length = dimension + extra_entries
    for name, rows in tables.items():
        for i, row in enumerate(rows):
            if len(row) != length:
                raise InputError(f"{name}[{i}] has {len(row)} entries, where {length} are expected")
    return dimension
