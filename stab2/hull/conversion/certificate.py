"""Certificates of completeness for any polytope: version 2 of the format."""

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

# The limits of the format.
MOST_POINTS = 8192
_MOST_COORDINATES = 8192
_MOST_DIGITS = 4000


def points_to_certify(given: Description) -> Rows:
    """Return the points of a polytope, or say why a description can have no certificate."""
    if not isinstance(given, VRepresentation):
        raise InputError("a certificate is for the facets of given points, not for inequalities")
    if any(any(direction) for direction in (*given.rays, *given.lines)):
        raise InputError("a certificate is for a polytope, and this polyhedron has rays or lines")
    if not len(given.points):
        raise InputError("a certificate needs at least one point")
    return given.points


class CertificateWriter:
    """Writes the certificate of a polytope, from a search or from the list of its facets.

    A conversion works on other rows than the given ``points`` (t, x): it keeps only the coordinates
    that ``space`` selects, leaves out points that are no vertices, and scales the rest.
    """

    def __init__(
        self, path: str | os.PathLike[str], points: ExactIntegers, space: ExactIntegers
    ) -> None:
        if len(points) > MOST_POINTS or points.shape[1] - 1 > _MOST_COORDINATES:
            raise TooLargeError(
                f"a certificate takes up to {MOST_POINTS:,} points with {_MOST_COORDINATES:,} "
                f"coordinates, and these are {len(points):,} with {points.shape[1] - 1:,}"
            )
        self._path = path
        self._draft = draft_of(path)
        self._space = space
        projected = integers.primitive(integers.product(points, space.T))
        self._given = dict(zip(map(tuple, projected.tolist()), points.tolist(), strict=True))
        self.is_written = False

    @contextmanager
    def journal(self, rows: ExactIntegers, group: Group) -> Iterator[OrbitDatabase]:
        """Yield the state of a search on ``rows``, which records its steps in the draft."""
        notation = _PolytopeNotation(self._points_for(rows), rows, self._space, group)
        try:
            with open_journal(notation, self._path) as known:
                yield known
        except OverflowError:
            # The conversion goes on by another method, which writes a certificate of its own.
            self._draft.unlink()
            raise
        self.is_written = True

    def write_list(self, rows: ExactIntegers, group: Group, facets: Masks) -> None:
        """Write a certificate that names all ``facets``, as sets of ``rows``, in one record."""
        whole = (1 << len(rows)) - 1
        with self.journal(rows, group) as known:
            assert known.recorder
            if whole not in known.closed:
                # The only function of a single point vanishes nowhere, and is no facet.
                cuts = Located(*group.locate(facets[facets.any(axis=1)], known.recorder.probes))
                known.add(cuts)
                known.recorder.listed([whole], cuts, [len(cuts)])
                known.close([whole])

    def _points_for(self, rows: ExactIntegers) -> ExactIntegers:
        """Return the given points for these rows, scaled as the rows are."""
        points = [self._given[tuple(row)] for row in integers.primitive(rows).tolist()]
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
        base = group.base
        levels = [_transversal(group.generators, base[:i], point) for i, point in enumerate(base)]
        counts = [len(moves) for moves, _ in levels]
        place_values = np.cumprod([1, *counts])[:-1].tolist()
        inverses = [inverse(moves) for moves, _ in levels]
        self.numbering = MapNumbering(base, inverses, place_values, group.n)

        sizes = [len(points), points.shape[1] - 1, len(group.generators), len(levels)]
        lines = ["stab2-completeness 2\n", _line("polytope", sizes)]
        lines += [_line("point", point) for point in _short_enough(points).tolist()]
        lines += [_line("symmetry", images) for images in group.generators.tolist()]
        lines += [_line("level", products) for _, products in levels]
        self.header = "".join(lines).encode()

    def inequalities(self, facets: Masks) -> list[list[int]]:
        """Return the row (b, a) of each facet."""
        on_facets = to_flag_rows(facets, self.group.n)
        normals = np.array([integers.inner_normal(self._rows, on) for on in on_facets], object)
        functions = integers.primitive(integers.product(integers.narrow(normals), self._space))
        return _short_enough(np.column_stack([functions[:, 0], -functions[:, 1:]])).tolist()

    def tight_sets(self, rows: list[list[int]]) -> Masks:
        """Return the points on each row (b, a)."""
        functions = np.array(rows, dtype=object).reshape(len(rows), self._points.shape[1])
        functions[:, 1:] *= -1
        return from_flag_rows(integers.vanishing(integers.narrow(functions), self._points))


def _transversal(
    generators: Permutations, fixed: tuple[int, ...], point: int
) -> tuple[Permutations, list[int]]:
    """Return a move to each image of a point under the generators that keep the ``fixed`` points.

    The first move is the identity. Each later one is a generator after an earlier move, and the
    list has the numbers of those two.
    """
    usable = np.flatnonzero((generators[:, list(fixed)] == fixed).all(axis=1)).tolist()
    moves = [np.arange(generators.shape[1], dtype=np.uint16)]
    reached = {point}
    products = []
    for earlier, move in enumerate(moves):
        for g in usable:
            if (image := int(generators[g, move[point]])) not in reached:
                reached.add(image)
                moves.append(generators[g][move])
                products += [g, earlier]
    return np.array(moves), products


def _short_enough(numbers: ExactIntegers) -> ExactIntegers:
    if integers.largest(numbers) >= 10**_MOST_DIGITS:
        raise TooLargeError(f"the numbers of a certificate may have up to {_MOST_DIGITS:,} digits")
    return numbers


def _line(kind: str, numbers: list[int]) -> str:
    return " ".join([kind, *map(str, numbers)]) + "\n"
