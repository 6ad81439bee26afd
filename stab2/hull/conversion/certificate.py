"""Writing the certificate that a list of a polytope's facets is complete.

This is version 2 of the format in docs/internals/completeness-certificates.md, which takes any
polytope.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from math import lcm

import numpy as np

from stab2.errors import InputError, TooLargeError
from stab2.hull import integers
from stab2.hull.decomposition._pairs import MapNumbering
from stab2.hull.decomposition.cone import Located
from stab2.hull.decomposition.database import OrbitDatabase
from stab2.hull.decomposition.journal import draft_of, open_journal
from stab2.hull.group import Group, Permutations, inverse
from stab2.hull.integers import ExactIntegers
from stab2.hull.masks import Masks, from_flag_rows, to_flag_rows
from stab2.hull.representations import Description, Rows, VRepresentation

#: The most points that the format allows.
_MAX_POINTS = 8192
#: The most coordinates of a point that the format allows.
_MAX_COORDINATES = 8192
#: The most decimal digits of a number that the format allows.
_MAX_DIGITS = 4000


def points_to_certify(given: Description) -> Rows:
    """Return the points of a polytope, or raise an error that says why there is no certificate."""
    if not isinstance(given, VRepresentation):
        raise InputError("a certificate is for the facets of given points, not for inequalities")
    if any(any(direction) for direction in (*given.rays, *given.lines)):
        raise InputError("a certificate is for a polytope, and this polyhedron has rays or lines")
    if not len(given.points):
        raise InputError("a certificate needs at least one point")
    return given.points


class CertificateWriter:
    """Writes the certificate of a polytope, from a decomposition or from the list of its facets.

    The certificate is about the given ``points`` (t, x). A conversion works on other *rows*: it
    keeps only the coordinates that ``space`` selects, leaves out points that are no vertices, and
    scales the rest. This class translates between the two.

    Attributes
    ----------
    is_written : bool
        Whether the whole certificate has been written.
    """

    def __init__(
        self, path: str | os.PathLike[str], points: ExactIntegers, space: ExactIntegers
    ) -> None:
        coordinates = points.shape[1] - 1
        if len(points) > _MAX_POINTS or coordinates > _MAX_COORDINATES:
            raise TooLargeError(
                f"a certificate takes up to {_MAX_POINTS:,} points with {_MAX_COORDINATES:,} "
                f"coordinates, and these are {len(points):,} with {coordinates:,}"
            )
        self._path = path
        self._draft = draft_of(path)
        self._space = space
        rows = integers.primitive(integers.product(points, space.T))
        self._point_of_row = dict(zip(map(tuple, rows.tolist()), points.tolist(), strict=True))
        self.is_written = False

    @contextmanager
    def journal(self, rows: ExactIntegers, group: Group) -> Iterator[OrbitDatabase]:
        """Yield the state of a decomposition of ``rows``, which records its steps in the draft."""
        notation = _PolytopeNotation(self._points_for(rows), rows, self._space, group)
        try:
            with open_journal(notation, self._path) as database:
                yield database
        except OverflowError:
            # The conversion goes on by another method, which writes a certificate of its own.
            self._draft.unlink()
            raise
        self.is_written = True

    def write_list(self, rows: ExactIntegers, group: Group, facets: Masks) -> None:
        """Write a certificate that names all ``facets``, as sets of ``rows``, in one record."""
        whole_polytope = (1 << len(rows)) - 1
        with self.journal(rows, group) as database:
            assert database.recorder
            if whole_polytope in database.closed:  # An earlier run has finished the draft.
                return
            # For a single point the conversion gives a ray that vanishes nowhere, and is no facet.
            nonempty_facets = facets[facets.any(axis=1)]
            located = Located(*group.locate(nonempty_facets, database.recorder.probes))
            database.add(located)
            database.recorder.listed([whole_polytope], located, [len(located)])
            database.close([whole_polytope])

    def _points_for(self, rows: ExactIntegers) -> ExactIntegers:
        """Return the given points for these rows, scaled in the same proportions as the rows."""
        points = [self._point_of_row[tuple(row)] for row in integers.primitive(rows).tolist()]
        factors = [
            Fraction(t, point[0]) for t, point in zip(rows[:, 0].tolist(), points, strict=True)
        ]
        denominator = lcm(*(factor.denominator for factor in factors))
        whole_factors = np.array([int(factor * denominator) for factor in factors], dtype=object)
        return integers.narrow(np.array(points, dtype=object) * whole_factors[:, None])


class _PolytopeNotation:
    """The `Notation` for the user's ``points``, and the ``rows`` that stand for them."""

    subject = "these points"

    def __init__(
        self, points: ExactIntegers, rows: ExactIntegers, space: ExactIntegers, group: Group
    ) -> None:
        self._points = points
        self._rows = rows
        self._space = space
        self.group = group

        # A symmetry is a product of one permutation from each level of the stabiliser chain. Its
        # number has the indices of these factors as its digits.
        transversals = []
        level_definitions = []
        for level, point in enumerate(group.base):
            transversal, definition = _transversal(group.generators, group.base[:level], point)
            transversals.append(transversal)
            level_definitions.append(definition)
        level_sizes = [len(transversal) for transversal in transversals]
        place_values = np.cumprod([1, *level_sizes])[:-1].tolist()
        inverses = [inverse(transversal) for transversal in transversals]
        self.numbering = MapNumbering(group.base, inverses, place_values, group.n)
        self.header = _header(points, group.generators, level_definitions)

    def inequalities(self, facets: Masks) -> list[list[int]]:
        """Return the row (b, a) of each facet a·x ≤ b."""
        incidences = to_flag_rows(facets, self.group.n)
        normals = [integers.inner_normal(self._rows, on_facet) for on_facet in incidences]
        in_section = integers.narrow(np.array(normals, dtype=object))
        functions = integers.primitive(integers.product(in_section, self._space))
        inequalities = np.column_stack([functions[:, 0], -functions[:, 1:]])
        _check_digits(inequalities)
        return inequalities.tolist()

    def tight_sets(self, rows: list[list[int]]) -> Masks:
        """Return the set of the points that satisfy each row (b, a) with equality."""
        functions = np.array(rows, dtype=object).reshape(len(rows), self._points.shape[1])
        functions[:, 1:] *= -1
        return from_flag_rows(integers.vanishing(integers.narrow(functions), self._points))


def _transversal(
    generators: Permutations, fixed: tuple[int, ...], point: int
) -> tuple[Permutations, list[int]]:
    """Return a permutation for each image of a point, and the list that defines these in the file.

    Only the generators that keep the ``fixed`` points are used. The first permutation is the
    identity. Each later one is an earlier one followed by a generator, and adds two numbers to the
    list: the index of the generator, and that of the earlier permutation.
    """
    keeps_fixed_points = (generators[:, list(fixed)] == fixed).all(axis=1)
    usable = np.flatnonzero(keeps_fixed_points).tolist()
    transversal = [np.arange(generators.shape[1], dtype=np.uint16)]
    reached = {point}
    definition = []
    # This is a breadth-first search: the list grows while the loop runs through it.
    for earlier, permutation in enumerate(transversal):
        for generator in usable:
            image = int(generators[generator, permutation[point]])
            if image not in reached:
                reached.add(image)
                transversal.append(generators[generator][permutation])
                definition += [generator, earlier]
    return np.array(transversal), definition


def _header(points: ExactIntegers, generators: Permutations, levels: list[list[int]]) -> bytes:
    """Return the lines of a certificate that state the polytope and its group."""
    _check_digits(points)
    counts = [len(points), points.shape[1] - 1, len(generators), len(levels)]
    lines = ["stab2-completeness 2\n", _line("polytope", counts)]
    lines += [_line("point", point) for point in points.tolist()]
    lines += [_line("symmetry", images) for images in generators.tolist()]
    lines += [_line("level", definition) for definition in levels]
    return "".join(lines).encode()


def _check_digits(numbers: ExactIntegers) -> None:
    if integers.largest(numbers) >= 10**_MAX_DIGITS:
        raise TooLargeError(f"the numbers of a certificate may have up to {_MAX_DIGITS:,} digits")


def _line(keyword: str, numbers: list[int]) -> str:
    return " ".join([keyword, *map(str, numbers)]) + "\n"
