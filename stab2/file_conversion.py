"""The work of `stab2 traf`: from the document of a polyhedron to the file of its other description.

This module joins `formats`, which only reads and writes, to the computations of `hull`. It imports
those where they are used, so that a small file is converted without loading numpy.
"""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from stab2.errors import warn_caller
from stab2.formats.polyhedra.document import Document, summary
from stab2.formats.polyhedra.families import encoded_for, to_text
from stab2.formats.polyhedra.porta_tables import in_porta_order, validity_table
from stab2.formats.polyhedra.porta_text import all_rays
from stab2.formats.polyhedra.up_to_symmetry import orbits_json, orbits_text
from stab2.hull.representations import Description, HRepresentation, Vector, VRepresentation
from stab2.runtime.figures import numbers_of_any_length

if TYPE_CHECKING:
    from stab2.hull.conversion.orbits import OrbitList
    from stab2.hull.conversion.settings import RunSettings


_EMPTY_SET_WARNINGS = {
    "porta": "the set is empty, and PORTA takes a .poi file without points for the origin",
    "cdd": "the set is empty, and lrs cannot read a file without rows",
    "panda": "the set is empty, and PANDA cannot read a file without vertices",
}


class OutputFile(NamedTuple):
    """The bytes of a file in ``pieces``, and a ``summary`` such as "3 inequalities, 1 equation"."""

    pieces: list[bytes]
    summary: str


def warn_of_bounds(given: Document) -> None:
    """Warn if a file has PORTA's bounds on the variables, which are no part of its polyhedron."""
    if given.lower or given.upper:
        warn_caller("LOWER_BOUNDS and UPPER_BOUNDS are ignored: as in PORTA, only vint uses them")


def rewritten_file(
    given: Document, settings: "RunSettings", *, family: str, statistics: bool
) -> OutputFile:
    """Return the file of the same rows, without a conversion, in the format of a ``family``."""
    from stab2.hull.operations.validity import violated_at

    source = given.polyhedron
    settings.report(f"writing {summary(source)}")
    if isinstance(source, HRepresentation) and given.valid and violated_at(source, given.valid):
        warn_caller("the point under VALID violates the system, and is left out")
        given = replace(given, valid=None)
    pieces = file_content(replace(given, family=family), statistics)
    return OutputFile(pieces, summary(source))


def converted_file(
    given: Document, settings: "RunSettings", *, family: str, statistics: bool, incidence: bool
) -> OutputFile:
    """Convert a document's polyhedron, and return the file of the other description."""
    from stab2.hull.conversion.convert import converted

    other = converted(given.polyhedron, settings)
    settings.report(f"writing {summary(other)}")
    return result_file(given, other, family=family, statistics=statistics, incidence=incidence)


def result_file(
    given: Document, other: Description, *, family: str, statistics: bool, incidence: bool
) -> OutputFile:
    """Return the file of the ``other`` description of a document, which is already computed.

    With ``statistics`` each row gets PORTA's count of its coefficients, and with ``incidence`` the
    `incidence_table` follows the rows.
    """
    valid_point = None
    if isinstance(other, HRepresentation) and isinstance(given.polyhedron, VRepresentation):
        other = replace(other, inequalities=in_porta_order(other.inequalities))
        valid_point = next(iter(given.polyhedron.points), None)
    pieces = file_content(Document(other, family, given.names, valid=valid_point), statistics)
    if incidence:
        pieces.append(incidence_table(given, other, family).encode())
    return OutputFile(pieces, summary(other))


def orbits_file(
    given: Document,
    settings: "RunSettings",
    *,
    family: str,
    as_json: bool,
    certificate: Path | None,
) -> OutputFile:
    """Return the file of the other description up to symmetry, in a ``family`` or as JSON."""
    from stab2.hull.conversion.orbits import orbits_of

    orbits = orbits_of(given.polyhedron, settings, certificate)
    if as_json:
        with numbers_of_any_length():
            text = json.dumps(orbits_json(orbits))
            return OutputFile([f"{text}\n".encode()], str(orbits))
    if family == "panda":
        _warn_if_panda_misreads(orbits)
    pieces = encoded_for(orbits_text(orbits, family, given.names), family)
    return OutputFile(pieces, str(orbits))


def file_content(document: Document, statistics: bool = False) -> list[bytes]:
    """Return a file in pieces, and warn if the programs of its family cannot read it."""
    polyhedron = document.polyhedron
    if isinstance(polyhedron, HRepresentation):
        if document.family == "porta" and document.valid is None:
            document = replace(document, valid=_row_of_valid_section(polyhedron))
    elif not polyhedron.points:
        if polyhedron.rays:
            warn_caller(
                "there are rays and no point, and whoever reads such a file adds the origin"
            )
        else:
            warn_caller(_EMPTY_SET_WARNINGS[document.family])
    return encoded_for(to_text(document, statistics), document.family)


def _row_of_valid_section(polyhedron: HRepresentation) -> Vector | None:
    """Return the feasible point that PORTA's traf needs under VALID, unless the origin is one."""
    from stab2.hull.operations.validity import simple_point

    point = simple_point(polyhedron)
    if point is None:
        warn_caller("the set is empty, so PORTA's traf refuses this file for lack of a VALID point")
        return None
    return point if any(point) else None


def incidence_table(given: Document, result: Description, family: str) -> str:
    """Return the table that shows which rows of ``result`` are tight at which rows of ``given``.

    The text is ready to follow ``result`` in a file of the ``family``.
    """
    from stab2.hull.operations.validity import slack_signs

    source = given.polyhedron
    if isinstance(source, VRepresentation) and isinstance(result, HRepresentation):
        tight = slack_signs(result.inequalities, source) == 0
        if given.order is not None:  # The columns follow the order of the given file.
            tight = tight[:, list(given.order)]
        table = validity_table(tight, "INEQS", "POINTS")
    else:
        assert isinstance(source, HRepresentation)
        assert isinstance(result, VRepresentation)
        # Only cdd's format has lines. The others have two opposite rays for each.
        rays = (*result.lines, *result.rays) if family == "cdd" else all_rays(result)
        tight = slack_signs(source.inequalities, replace(result, rays=rays)) == 0
        # `slack_signs` puts the points first, and the file puts the rays first.
        point_count = len(result.points)
        file_order = [*range(point_count, point_count + len(rays)), *range(point_count)]
        table = validity_table(tight.T[file_order], "POINTS", "INEQS")

    # The programs of each family must skip the table.
    if family == "cdd":
        return "".join(f"* {line}\n" for line in table.splitlines())
    if family == "panda":
        return "END\n" + table
    return table


def _warn_if_panda_misreads(orbits: "OrbitList") -> None:
    entries = (x for affine_map in orbits.generators for row in affine_map for x in row)
    if any(x.denominator > 1 for x in entries):
        warn_caller("PANDA cannot read this file: its maps have fractions")
    elif orbits.equations and orbits.generators:
        warn_caller(
            "PANDA misreads the maps of a file with equations, and gives a wrong result: for "
            "PANDA, write the whole list, without --orbits"
        )
