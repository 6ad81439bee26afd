"""Checking that a list of facets is complete: from a certificate's file to the exact count."""

import hashlib
import io
import os
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain

import numpy as np

from stab2.errors import InputError, TooLargeError, VerificationError
from stab2.file_conversion import warn_of_bounds
from stab2.formats.polyhedra.families import read_document
from stab2.formats.results import completeness_file
from stab2.formats.text import Source, reading, source_name
from stab2.hull.conversion.certificate import points_to_certify
from stab2.hull.nearest import PointHull
from stab2.hull.representations import Rows, Vector, divided
from stab2.polyhedron import Polyhedron, as_given
from stab2.polytope.tables.table import FacetTable, facet_table
from stab2.proofs.completeness import compiled, reference
from stab2.proofs.completeness.proved import ProvedFacets
from stab2.proofs.completeness.resumption import AcceptedText
from stab2.runtime.arguments import Reporter, check_callback, whole_number

_COORDINATES_SHOWN = 12  # of a point in a message


@dataclass(frozen=True)
class Completeness:
    """A checked proof that no facet is missing from a list.

    Attributes
    ----------
    table : FacetTable or None
        For STAB²(G_k^0), the stored table, whose orbits and sizes have been confirmed.
    faces : int
        The number of faces that the certificate closes.
    sha256 : str
        The digest of the certificate, unpacked.
    facets : int
        The exact number of facets.
    orbits : int
        The number of their orbits.
    group_order : int
        The order of the group of affine symmetries whose orbits these are.
    """

    table: FacetTable | None
    faces: int
    sha256: str
    facets: int
    orbits: int
    group_order: int


def check_completeness(
    path: Source,
    polytope: Polyhedron | Source | None = None,
    *,
    jobs: int = 1,
    follow: bool = False,
    progress: Reporter | None = None,
) -> Completeness:
    """Check a certificate from `facet_table` or `Polyhedron.orbits`, and count the facets.

    Neither the check nor the count uses the code that found the facets. A long check that is
    interrupted resumes, with a warning that says so.

    Parameters
    ----------
    path : path
        The file, which may be compressed, or ``-`` for standard input.
    polytope : Polyhedron or path, optional
        The points that the certificate must be for, unless it is for a facet table.
    jobs : int
        Threads that share the records.
    follow : bool
        Whether to check the file, or its draft ``.part``, while it is being written.
    progress : callable, optional
        Receives a line of text now and then.

    Raises
    ------
    VerificationError
        If a step of the proof is false or missing, or it is for another polytope or table.
    FormatError
        If the file is no such certificate.

    Examples
    --------
    >>> import stab2, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = stab2.facet_table(6, certificate=f"{folder}/k6.txt")
    ...     check_completeness(f"{folder}/k6.txt").table
    <FacetTable k=6: 116764 facets in 11 orbits>
    >>> square = stab2.Polyhedron([(0, 0), (1, 0), (0, 1), (1, 1)])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = square.orbits(certificate=f"{folder}/square.txt")
    ...     check_completeness(f"{folder}/square.txt", square).facets
    4
    """
    jobs = whole_number(jobs, "jobs", minimum=1)
    check_callback(progress)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file name is expected, and this {type(path).__name__} is none")
    if str(path) == "-" and str(polytope) == "-":
        raise InputError("the certificate and the points cannot both come from standard input")
    points = None if polytope is None else _points_of(polytope)
    source = completeness_file.file_to_follow(path) if follow else path
    _require_the_right_kind(completeness_file.version_of(source), has_points=points is not None)
    try:
        with reading(source):
            proved, digest = _proved(source, jobs, follow, progress)
        _require_the_right_kind(1 if proved.k else 2, has_points=points is not None)
        if points is not None:
            _require_the_same_hull(proved, points)
    except VerificationError as error:
        raise VerificationError(f"{source_name(path)} is no proof: {error}") from None

    # Loading igraph takes half a second, which an invalid certificate need not wait for.
    from stab2.proofs.completeness.counting import count_orbits
    from stab2.proofs.completeness.tables import confirm_table

    table = facet_table(proved.k) if proved.k else None
    if table is None:
        count = count_orbits(proved, proved.inequalities, progress)
    else:
        count = confirm_table(table, proved, progress)
    facets = sum(count.sizes.values())
    return Completeness(table, proved.faces, digest, facets, len(count.sizes), count.group_order)


def _points_of(polytope: Polyhedron | Source) -> Rows:
    if isinstance(polytope, Polyhedron):
        return points_to_certify(as_given(polytope))
    document = read_document(polytope)
    warn_of_bounds(document)
    with reading(polytope):
        return points_to_certify(document.polyhedron)


def _require_the_right_kind(version: int | None, has_points: bool) -> None:
    if version == 1 and has_points:
        raise InputError("this proves a table complete, and is checked without a file of points")
    if version == 2 and not has_points:
        raise InputError("this certificate is for a polytope: name the file of its points too")


def _proved(
    path: Source, jobs: int, follow: bool, progress: Reporter | None
) -> tuple[ProvedFacets, str]:
    """Return what a certificate proves, and its digest."""
    is_regular = completeness_file.is_regular_file(path)
    text = AcceptedText(completeness_file.without_draft_suffix(path) if is_regular else None)
    trusted_lines = text.earlier_lines(completeness_file.read_pieces(path))

    def accepted(piece: bytes, status: compiled.CheckStatus) -> None:
        text.extend(piece, status.line)
        if progress:
            state = "waiting for more" if not piece else f"{status.open_orbits:,} orbits are open"
            progress(f"line {status.line:,}: {state}")

    read = completeness_file.follow_pieces if follow else completeness_file.read_pieces
    try:
        proved = compiled.check_pieces(read(path), jobs, trusted_lines, accepted)
    except compiled.LongNumbersError as error:
        if follow or not is_regular:
            raise TooLargeError(f"{error}: check it as a file, once that is whole") from None
        return _proved_in_long_integers(path, progress)
    except compiled.UnfinishedError:
        raise  # The checkpoint stays, for when the draft has grown.
    except VerificationError:
        text.forget()
        raise
    text.forget()
    return proved, text.sha256


def _proved_in_long_integers(path: Source, progress: Reporter | None) -> tuple[ProvedFacets, str]:
    digest = hashlib.sha256()

    def pieces() -> Iterator[io.BytesIO]:
        for piece in completeness_file.read_pieces(path):
            digest.update(piece)
            yield io.BytesIO(piece)

    return reference.check_lines(chain.from_iterable(pieces()), progress), digest.hexdigest()


def _require_the_same_hull(proved: ProvedFacets, given: Rows) -> None:
    """Confirm that the certificate has only given points, and that its hull has the others."""
    ours = [divided(x, t) for t, *x in proved.points.tolist()]
    theirs = dict.fromkeys(map(tuple, given))
    for point in ours:
        if point not in theirs:
            raise VerificationError(f"it has the point {_shown(point)}, which is not a given one")
    hull = PointHull(proved.points[:, 1:], proved.points[:, 0])
    for point in theirs.keys() - ours:
        # The projection on the hull proposes a convex combination, which is confirmed here.
        weights = hull.project(list(map(Fraction, point))).weights
        combination = sum(weight * np.array(ours[j], object) for j, weight in weights.items())
        is_convex = min(weights.values()) >= 0 and sum(weights.values()) == 1
        if not is_convex or not np.array_equal(combination, np.array(point, object)):
            raise VerificationError(f"the given point {_shown(point)} lies outside its polytope")


def _shown(point: Vector) -> str:
    more = ", …" if len(point) > _COORDINATES_SHOWN else ""
    return f"({', '.join(map(str, point[:_COORDINATES_SHOWN]))}{more})"
