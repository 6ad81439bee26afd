"""Checking that a list of facets is complete: from a certificate's file to the exact count.

There are three steps. A checker from `stab2.proofs.completeness` verifies that every facet of the
certificate's polytope is an image of one of its inequalities. That polytope is compared with the
user's points, if there are any. Then the distinct orbits and their members are counted.
"""

import hashlib
import io
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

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

# A message shows at most this many coordinates of a point.
_COORDINATES_SHOWN = 12


@dataclass(frozen=True)
class Completeness:
    """A checked proof that no facet is missing from a list.

    Attributes
    ----------
    table : `FacetTable` or None
        For STAB²(G_k^0), the stored table, whose orbits and sizes have been confirmed.
    faces : int
        The number of faces for which the certificate shows that none of their facets is missing.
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
    polytope : `Polyhedron` or path, optional
        The points that the certificate must be for. Leave it out for a facet table.
    jobs : int
        The number of threads that share the work.
    follow : bool
        Whether to check the file, or its draft ``.part``, while it is being written.
    progress : callable, optional
        Receives a line of text now and then.

    Returns
    -------
    `Completeness`
        The numbers of facets and of orbits that the certificate proves.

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
    has_points = points is not None
    source = completeness_file.file_to_follow(path) if follow else path
    # The version of a pipe, or of a file that is still empty, is known only after the check.
    _require_matching_version(completeness_file.version_of(source), has_points)
    try:
        with reading(source):
            proved, digest = _run_checker(source, jobs=jobs, follow=follow, progress=progress)
        _require_matching_version(1 if proved.k else 2, has_points)
        if points is not None:
            _require_the_same_hull(proved, points)
    except VerificationError as error:
        raise VerificationError(f"{source_name(path)} is no proof: {error}") from None
    return _counted(proved, digest, progress)


def _counted(proved: ProvedFacets, digest: str, progress: Reporter | None) -> Completeness:
    """Count the facets of a valid certificate, and compare them with the table if there is one."""
    # Loading igraph takes half a second, which an invalid certificate need not wait for.
    from stab2.proofs.completeness.counting import count_orbits
    from stab2.proofs.completeness.tables import confirm_table

    if proved.k:
        table = facet_table(proved.k)
        count = confirm_table(table, proved, progress)
    else:
        table = None
        count = count_orbits(proved, proved.inequalities, progress)
    return Completeness(
        table=table,
        faces=proved.faces,
        sha256=digest,
        facets=sum(count.sizes.values()),
        orbits=len(count.sizes),
        group_order=count.group_order,
    )


def _points_of(polytope: Polyhedron | Source) -> Rows:
    """Return the points of a polytope or of its file. Other polyhedra are refused."""
    if isinstance(polytope, Polyhedron):
        return points_to_certify(as_given(polytope))
    document = read_document(polytope)
    warn_of_bounds(document)
    with reading(polytope):
        return points_to_certify(document.polyhedron)


def _require_matching_version(version: int | None, has_points: bool) -> None:
    """Require that points are given for a certificate of version 2, and none for version 1."""
    if version == 1 and has_points:
        raise InputError("this proves a table complete, and is checked without a file of points")
    if version == 2 and not has_points:
        raise InputError("this certificate is for a polytope: name the file of its points too")


def _run_checker(
    path: Source, jobs: int, follow: bool, progress: Reporter | None
) -> tuple[ProvedFacets, str]:
    """Return what a certificate proves, and its digest.

    The compiled checker is tried first, and resumes from a checkpoint if there is one. If its
    integers are too short, the reference checker starts again from the first line.
    """
    is_regular = completeness_file.is_regular_file(path)
    # A draft and the whole certificate share their checkpoint. A pipe has none.
    name = completeness_file.without_draft_suffix(path) if is_regular else None
    text = AcceptedText(name)
    trusted_lines = text.earlier_lines(completeness_file.read_pieces(path))

    def accepted(piece: bytes, status: compiled.CheckStatus) -> None:
        text.extend(piece, status.line)
        if progress:
            state = f"{status.open_orbits:,} orbits are open" if piece else "waiting for more"
            progress(f"line {status.line:,}: {state}")

    read = completeness_file.follow_pieces if follow else completeness_file.read_pieces
    try:
        proved = compiled.check_pieces(read(path), jobs, trusted_lines, accepted)
    except compiled.LongNumbersError as error:
        if follow or not is_regular:
            raise TooLargeError(f"{error}: check it as a file, once that is whole") from None
        return _run_reference_checker(path, progress)
    except compiled.UnfinishedError:
        raise  # The checkpoint stays, for when the draft has grown.
    except VerificationError:
        text.forget()
        raise
    text.forget()
    return proved, text.sha256


def _run_reference_checker(path: Source, progress: Reporter | None) -> tuple[ProvedFacets, str]:
    """Return what a certificate proves and its digest, by a check in integers of any length."""
    digest = hashlib.sha256()

    def lines() -> Iterator[bytes]:
        for piece in completeness_file.read_pieces(path):
            digest.update(piece)
            yield from io.BytesIO(piece)

    proved = reference.check_lines(lines(), progress)
    return proved, digest.hexdigest()


def _require_the_same_hull(proved: ProvedFacets, given: Rows) -> None:
    """Verify that the certificate's polytope is the convex hull of the given points.

    That is so if each of its points is a given one, and each other given point lies in its hull.
    """
    certified_points = [divided(x, t) for t, *x in proved.points.tolist()]
    given_points = dict.fromkeys(map(tuple, given))
    for point in certified_points:
        if point not in given_points:
            raise VerificationError(f"it has the point {_shown(point)}, which is not a given one")
    hull = PointHull(proved.points[:, 1:], proved.points[:, 0])
    for point in given_points.keys() - certified_points:
        # The projection on the hull only proposes the weights, and need not be trusted.
        weights = hull.project(list(map(Fraction, point))).weights
        if not _is_convex_combination(point, certified_points, weights):
            raise VerificationError(f"the given point {_shown(point)} lies outside its polytope")


def _is_convex_combination(
    point: Vector, points: Sequence[Vector], weights: Mapping[int, Fraction]
) -> bool:
    """Tell whether weights on some points are not negative, add up to 1, and give the point."""
    if min(weights.values()) < 0 or sum(weights.values()) != 1:
        return False
    combination = sum(weight * np.array(points[j], object) for j, weight in weights.items())
    return np.array_equal(combination, np.array(point, object))


def _shown(point: Vector) -> str:
    """Return a point as a message shows it."""
    coordinates = [str(x) for x in point[:_COORDINATES_SHOWN]]
    if len(point) > _COORDINATES_SHOWN:
        coordinates.append("…")
    return f"({', '.join(coordinates)})"
