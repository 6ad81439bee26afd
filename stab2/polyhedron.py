"""Any rational polyhedron, with both of its descriptions."""

import os
from collections.abc import Iterable, Iterator, Set
from concurrent.futures import Executor
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from stab2.errors import InputError, warn_caller
from stab2.file_conversion import warn_of_bounds
from stab2.formats.numerals import is_number, rational
from stab2.formats.polyhedra.document import Document, summary
from stab2.formats.polyhedra.families import (
    FAMILIES,
    FORMATS,
    family_of,
    file_content,
    read_document,
)
from stab2.formats.polyhedra.porta_tables import in_porta_order
from stab2.hull.conversion.convert import converted
from stab2.hull.conversion.orbits import OrbitList, orbits_of
from stab2.hull.conversion.settings import RunSettings
from stab2.hull.operations.lattice import integer_points
from stab2.hull.operations.projection import projected_generators, projected_inequalities
from stab2.hull.operations.validity import dimension_of
from stab2.hull.redundancy import minimal
from stab2.hull.representations import Description, HRepresentation, Vector, VRepresentation
from stab2.runtime.arguments import Reporter, check_callback, exact_number, one_of, whole_number
from stab2.runtime.arrays import refuse_masked
from stab2.runtime.compression import content_suffix, packed_write
from stab2.runtime.executors import DaskClient

Kind = TypeVar("Kind", HRepresentation, VRepresentation)
Table = ArrayLike | Iterable[Iterable[object]]

_MOST_ROWS_TESTED = 1000  # With more, converting is the faster way to find the redundant ones.
_SHORT_DENOMINATOR = 2**20  # A float with a longer one is most likely rounded.


class Polyhedron:
    """A rational polyhedron, from its points or its inequalities, in exact arithmetic.

    The attributes are minimal and sorted, and hold ints and Fractions. Each is computed when it is
    first read.

    Parameters
    ----------
    points, rays, lines : array_like, optional
        The polyhedron is conv(points) + cone(rays) + span(lines). Rays or lines without a point
        start from the origin. An entry is an integer, a fraction, or a string such as "1/3" or
        "0.1". A float counts with all of its binary digits.
    inequalities, equations : array_like, optional
        Instead: a row (a1, ..., ad, b) for each a·x ≤ b, and for each a·x = b.
    ambient_dimension : int, optional
        The number of coordinates, if there is no row to tell it.

    Examples
    --------
    >>> triangle = Polyhedron([(0, 0), (2, 0), (0, "1/2"), (1, 0)])
    >>> triangle.inequalities
    ((-1, 0, 0), (0, -1, 0), (1, 4, 2))
    >>> Polyhedron(inequalities=triangle.inequalities).vertices
    ((0, 0), (0, Fraction(1, 2)), (2, 0))
    """

    _other: Description | None = None
    _minimal: Description | None = None
    _orbits: OrbitList | None = None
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
        inner = {"points": points, "rays": rays, "lines": lines}
        outer = {"inequalities": inequalities, "equations": equations}
        is_inner, is_outer = (any(t is not None for t in side.values()) for side in (inner, outer))
        if is_inner == is_outer:
            raise InputError("give either points, rays and lines, or inequalities and equations")
        tables = {name: _exact_rows(t, name) for name, t in (inner if is_inner else outer).items()}
        kind = VRepresentation if is_inner else HRepresentation
        d = _width(tables, ambient_dimension, extra=is_outer)
        self._given: Description = kind(d, *tables.values())

    @classmethod
    def read(
        cls, path: str | os.PathLike[str], *, symmetry_of: str | os.PathLike[str] | None = None
    ) -> "Polyhedron":
        """Return the polyhedron in a file of PORTA, cdd, lrs, PANDA or SymPol.

        A list up to symmetry is expanded. For SymPol's, ``symmetry_of`` names that run's input.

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
        return cls._of(document.polyhedron, document.names)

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
        """The vertices. Where there are lines, these are of a section across the lines."""
        return tuple(self._as(VRepresentation).points)

    @property
    def rays(self) -> tuple[Vector, ...]:
        """The extreme rays, in coprime integers."""
        return tuple(self._as(VRepresentation).rays)

    @property
    def lines(self) -> tuple[Vector, ...]:
        """A basis of the directions in which the polyhedron is unbounded both ways."""
        return tuple(self._as(VRepresentation).lines)

    @property
    def inequalities(self) -> tuple[Vector, ...]:
        """A row (a1, ..., ad, b) of coprime integers for each facet. The empty set has 0 ≤ -1."""
        return tuple(self._as(HRepresentation).inequalities)

    @property
    def equations(self) -> tuple[Vector, ...]:
        """The rows (a1, ..., ad, b) of the affine hull."""
        return tuple(self._as(HRepresentation).equations)

    def convert(
        self,
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        executor: Executor | DaskClient | None = None,
        progress: Reporter | None = None,
    ) -> "Polyhedron":
        """Compute the other description now, and return this polyhedron.

        The arguments are those of `facet_table`. A long run that is interrupted resumes.

        Examples
        --------
        >>> Polyhedron(rays=[(1, 0), (1, 1)]).convert(jobs=1).inequalities
        ((-1, 1, 0), (0, -1, 0))
        """
        with _settings(jobs, scheduler, executor, progress) as settings:
            self._other = self._other or converted(self._given, settings)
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

        For given points each orbit has a facet ``a``·x ≤ ``b``, and for given inequalities a vertex
        ``x``, unless it ``is_ray``. Both have a ``size`` and an ``incidence``. The sequence has a
        ``group_order`` and ``generators``.

        For a polytope that is given by points, ``certificate`` names a file for the proof that no
        facet is missing, which `check_completeness` confirms. Until it is whole it has ``.part``
        after its name, and an interrupted run resumes from there. The other arguments are as for
        `convert`.

        Examples
        --------
        >>> Polyhedron([(0, 0), (1, 0), (0, 1), (1, 1)]).orbits()[0]
        FacetOrbit(a=(-1, 0), b=0, size=4, incidence=2)
        """
        with _settings(jobs, scheduler, executor, progress) as settings:
            if self._orbits is None or certificate is not None:
                self._orbits = orbits_of(self._given, settings, certificate)
        return self._orbits

    def project(self, coordinates: Iterable[int]) -> "Polyhedron":
        """Return the image under keeping these ``coordinates``, counted from 0, in this order.

        Examples
        --------
        >>> Polyhedron(inequalities=[(1, -1, 0), (1, 1, 3)]).project([0]).inequalities
        ((2, 3),)
        """
        if not isinstance(coordinates, Iterable):
            raise InputError(f"coordinates must be a list such as [0, 2], not {coordinates!r}")
        kept, d = [whole_number(j, "a coordinate") for j in coordinates], self.ambient_dimension
        if not kept or max(kept) >= d or len(set(kept)) < len(kept):
            raise InputError(f"coordinates must be distinct ones of 0 to {d - 1}, not {kept}")
        names = tuple(self._names[j] for j in kept) if self._names else ()
        if isinstance(self._given, VRepresentation):
            return self._of(projected_generators(self._given, kept), names)
        image = self._of(projected_inequalities(self._given, kept), names)
        image._minimal = image._given
        return image

    def integer_points(self) -> tuple[Vector, ...]:
        """Return the integer points of a bounded polyhedron, in lexicographic order.

        Examples
        --------
        >>> Polyhedron([("1/2",), ("7/2",)]).integer_points()
        ((1,), (2,), (3,))
        """
        given = self._given
        return tuple(
            integer_points(
                given if isinstance(given, HRepresentation) else self._as(HRepresentation)
            )
        )

    def write(
        self,
        path: str | os.PathLike[str],
        format: str | None = None,
        *,
        description: str | None = None,
    ) -> None:
        """Write a minimal description, and warn if the format's own programs cannot read it.

        The ``format`` is "poi", "ieq", "ext", "ine" or "panda", by default as the suffix says. For
        "panda", or "porta" and "cdd", the ``description`` is "points" or "inequalities", by default
        the one that was given.

        Examples
        --------
        >>> import tempfile
        >>> half_line = Polyhedron([[3]], rays=[[-1]])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     half_line.write(f"{folder}/p.panda", description="inequalities")
        ...     Path(folder, "p.panda").read_text().split()
        ['Names:', 'x1', 'Inequalities:', 'x1', '<=', '3']
        """
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"a file name is expected, not {path!r}")
        named = content_suffix(Path(path))[1:] if format is None else format
        format = one_of(named, "the format, or else the suffix,", FORMATS)
        family, sides = family_of(format), ("points", "inequalities")
        is_outer = isinstance(self._given, HRepresentation)
        if format != family:
            is_outer = bool(FAMILIES[family].index(format))
        side = one_of(sides[is_outer] if description is None else description, "description", sides)
        if format != family and side != sides[is_outer]:
            raise InputError(f"the format {format} holds no {side}")
        if side == "points":
            document = Document(self._as(VRepresentation), family, self._names)
        else:
            h = self._as(HRepresentation)
            h = HRepresentation(h.dimension, in_porta_order(h.inequalities), h.equations)
            document = Document(h, family, self._names)
        pieces = file_content(document)
        with packed_write(path) as stream:
            stream.writelines(pieces)

    def __repr__(self) -> str:
        given = summary(self._given)
        return f"<Polyhedron in dimension {self.ambient_dimension}, given by {given}>"

    @classmethod
    def _of(cls, given: Description, names: tuple[str, ...]) -> "Polyhedron":
        polyhedron = cls.__new__(cls)
        polyhedron._given, polyhedron._names = given, names
        return polyhedron

    def _as(self, kind: type[Kind]) -> Kind:
        if not isinstance(self._given, kind):
            found = self.convert()._other
        else:
            if self._minimal is None and self._given.size > _MOST_ROWS_TESTED:
                self.convert()
            found = self._minimal = self._minimal or minimal(self._given, self._other)
        assert isinstance(found, kind)
        return found


def as_given(polyhedron: Polyhedron) -> Description:
    """Return the description that a polyhedron was made from, with nothing computed."""
    return polyhedron._given


@contextmanager
def _settings(
    jobs: int | None,
    scheduler: str | None,
    executor: Executor | DaskClient | None,
    progress: Reporter | None,
) -> Iterator[RunSettings]:
    check_callback(progress)
    with RunSettings(progress, jobs, scheduler, executor, resumable=True).connected() as settings:
        yield settings
    settings.forget()


def _exact_rows(table: Any, name: str) -> tuple[Vector, ...]:
    refuse_masked(table, name)
    table = () if table is None else table.tolist() if hasattr(table, "tolist") else table
    listed: list[Any] = list(table) if _is_listing(table) else [None]
    if not all(map(_is_listing, listed)):
        raise InputError(f"{name} must be a list of rows, or a matrix")
    if any(isinstance(row, Set) for row in listed):
        raise InputError(f"a row of {name} is a set, which has no order: write a tuple")
    rounded: list[object] = []

    def exact(value: object) -> int | Fraction:
        if type(value) is int:
            return value
        if isinstance(value, str) and is_number(value.strip()):
            return rational(value.strip(), 1)
        number = exact_number(value, f"an entry of {name}")
        is_binary = not hasattr(value, "denominator") and not hasattr(value, "as_tuple")
        if is_binary and number.denominator > _SHORT_DENOMINATOR:
            rounded.append(value)
        return number.numerator if number.denominator == 1 else number

    rows = tuple(tuple(map(exact, row)) for row in listed)
    if rounded:
        advice = "for a decimal or a third, pass a string or a Fraction"
        warn_caller(f"the float {rounded[0]} in {name} counts with all its binary digits: {advice}")
    return rows


def _is_listing(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | dict)


def _width(tables: dict[str, tuple[Vector, ...]], declared: int | None, extra: int) -> int:
    """Return the number of coordinates, which rows have with so many ``extra`` entries."""
    first = next((len(row) - extra for rows in tables.values() for row in rows), None)
    if declared is None and first is None:
        raise InputError("there is no row, so ambient_dimension must tell the coordinates")
    d = whole_number(
        first if declared is None else declared, "the number of coordinates", minimum=1
    )
    for name, rows in tables.items():
        for i, row in ((i, row) for i, row in enumerate(rows) if len(row) != d + extra):
            raise InputError(f"{name}[{i}] has {len(row)} entries, where {d + extra} are expected")
    return d
