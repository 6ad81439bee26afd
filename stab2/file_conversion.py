"""From the document of one description of a polyhedron to the file of the other."""

import json
from dataclasses import replace
from pathlib import Path

from stab2.errors import warn_caller
from stab2.formats.polyhedra.document import Document, summary
from stab2.formats.polyhedra.families import checked, file_content
from stab2.formats.polyhedra.porta_tables import in_porta_order, validity_table
from stab2.formats.polyhedra.porta_text import all_rays
from stab2.formats.polyhedra.up_to_symmetry import orbits_json, orbits_text
from stab2.hull.conversion.settings import RunSettings
from stab2.hull.representations import Description, HRepresentation, VRepresentation
from stab2.runtime.figures import numbers_of_any_length


def warn_of_bounds(given: Document) -> None:
    """Say so, if a file has bounds that are no part of its polyhedron."""
    if given.lower or given.upper:
        warn_caller("LOWER_BOUNDS and UPPER_BOUNDS are ignored: as in PORTA, only vint uses them")


def rewritten_file(
    given: Document, family: str, statistics: bool, settings: RunSettings
) -> tuple[list[bytes], str]:
    """Return the file of the same rows in a family, and what it holds."""
    from stab2.hull.operations.validity import violated_at

    source = given.polyhedron
    settings.report(f"writing {summary(source)}")
    if isinstance(source, HRepresentation) and given.valid and violated_at(source, given.valid):
        warn_caller("the point under VALID violates the system, and is left out")
        given = replace(given, valid=None)
    return file_content(replace(given, family=family), statistics), summary(source)


def converted_file(
    given: Document, family: str, statistics: bool, incidence: bool, settings: RunSettings
) -> tuple[list[bytes], str]:
    """Return the file of the other description, and what it holds."""
    from stab2.hull.conversion.convert import converted

    other = converted(given.polyhedron, settings)
    settings.report(f"writing {summary(other)}")
    return result_file(given, other, family, statistics, incidence)


def result_file(
    given: Document, other: Description, family: str, statistics: bool, incidence: bool
) -> tuple[list[bytes], str]:
    """Return the file of the ``other`` description of a document, and what it holds."""
    result = Document(other, family, given.names)
    if isinstance(other, HRepresentation) and isinstance(given.polyhedron, VRepresentation):
        other = replace(other, inequalities=in_porta_order(other.inequalities))
        result = Document(other, family, given.names, next(iter(given.polyhedron.points), None))
    pieces = file_content(result, statistics)
    if incidence:
        pieces.append(incidence_table(given, result.polyhedron, family).encode())
    return pieces, summary(result.polyhedron)


def orbits_file(
    given: Document, family: str, certificate: Path | None, settings: RunSettings
) -> tuple[list[bytes], str]:
    """Return the other description up to symmetry, in a family or as "json", and what it holds."""
    from stab2.hull.conversion.orbits import orbits_of

    orbits = orbits_of(given.polyhedron, settings, certificate)
    if family == "json":
        with numbers_of_any_length():
            return [f"{json.dumps(orbits_json(orbits))}\n".encode()], str(orbits)
    entries = (x for rows in orbits.generators for row in rows for x in row)
    if family == "panda" and any(x.denominator > 1 for x in entries):
        warn_caller("PANDA cannot read this file: its maps have fractions")
    elif family == "panda" and orbits.equations and orbits.generators:
        warn_caller(
            "PANDA misreads the maps of a file with equations, and gives a wrong result: for "
            "PANDA, write the whole list, without --orbits"
        )
    return checked(orbits_text(orbits, family, given.names), family), str(orbits)


def incidence_table(given: Document, result: Description, family: str) -> str:
    """Return the table that follows ``result`` in its file: its rows against those of ``given``."""
    from stab2.hull.operations.validity import slack_signs

    source = given.polyhedron
    if isinstance(source, VRepresentation) and isinstance(result, HRepresentation):
        tight = slack_signs(result.inequalities, source) == 0
        columns = tight if given.order is None else tight[:, list(given.order)]
        table = validity_table(columns, "INEQS", "POINTS")
    else:
        assert isinstance(source, HRepresentation)
        assert isinstance(result, VRepresentation)
        rays = (*result.lines, *result.rays) if family == "cdd" else all_rays(result)
        tight = slack_signs(source.inequalities, replace(result, rays=rays)) == 0
        table = validity_table(tight.T[[*range(-len(rays), len(result.points))]], "POINTS", "INEQS")
    if family == "cdd":
        return "".join(f"* {line}\n" for line in table.splitlines())
    return table if family == "porta" else "END\n" + table
