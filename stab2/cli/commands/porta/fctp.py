"""`stab2 porta fctp`: which inequalities are facets."""

from pathlib import Path
from typing import TYPE_CHECKING

from stab2.cli import options
from stab2.cli.commands.porta import files
from stab2.cli.output import note, print_table
from stab2.cli.output_files import check_outputs, write_polyhedron
from stab2.errors import InputError, warn_caller
from stab2.runtime.compression import unpacked_name

if TYPE_CHECKING:
    from stab2.hull.representations import VRepresentation


def fctp(system: files.System, points: files.Generators, force: options.Force = False) -> None:
    """Decide for each inequality whether it is valid and a facet for given points and rays.

    If inequality N of x.ieq is valid, the points and rays that satisfy it with
    equality are written to x.ieqN.poi. Otherwise that file gets those that
    violate it, and x.ieqN.poi.poi gets those that satisfy it with equality.
    """
    from stab2.hull.operations.validity import dimension_of, slack_signs

    given = files.read_system_and_generators(system, points)
    inequalities = given.system.inequalities
    if given.system_file == "-":
        raise InputError("the results are named after the inequalities, so these need a file")
    if given.system.equations:
        note("the equations are left out, and the inequalities are counted from 1")
    dimension = dimension_of(given.generators)
    numbers = range(1, len(inequalities) + 1)
    for number in numbers:
        paths = _result_paths(given.system_file, number)
        check_outputs(*paths, inputs=[given.system_file, given.points_file])

    table: list[tuple[int, int, int, int | str, str]] = []
    for number, signs in zip(numbers, slack_signs(inequalities, given.generators), strict=True):
        violating = files.selected(given.generators, signs < 0)
        tight = files.selected(given.generators, signs == 0)
        paths = _result_paths(given.system_file, number)
        if violating.size:
            _write_results([violating, tight], paths, force=force)
            table.append((number, violating.size, tight.size, "", "not valid"))
        else:
            # Rays on the hyperplane make no face without a point on it.
            face_dimension = dimension_of(tight) if tight.points else -1
            appendix = files.dimension_line(face_dimension)
            _write_results([tight], paths, force=force, appendix=appendix)
            verdict = _verdict(face_dimension, dimension)
            table.append((number, 0, tight.size, face_dimension, verdict))
    headings = ("inequality", "violating", "tight", "dimension", "")
    print_table(headings, table, title=f"The polyhedron has dimension {dimension}.", right=range(4))


def _result_paths(system_file: str, number: int) -> list[Path]:
    """Return the names of the first and the second file for the inequality with this number."""
    first = f"{unpacked_name(system_file)}{number}.poi"
    return [Path(first), Path(f"{first}.poi")]


def _write_results(
    results: "list[VRepresentation]", paths: list[Path], *, force: bool, appendix: str = ""
) -> None:
    """Write the nonempty results to the first paths, and warn of old files at the other paths."""
    from stab2.formats.polyhedra.document import Document
    from stab2.formats.polyhedra.families import encoded_for, to_text

    nonempty = [generators for generators in results if generators.size]
    for generators, path in zip(nonempty, paths, strict=False):
        text = [*to_text(Document(generators, "porta")), appendix]
        write_polyhedron(encoded_for(text, "porta"), path, force)
    for path in paths[len(nonempty) :]:
        if path.exists():
            warn_caller(f"{path} is left from an earlier run, and is no result of this one")


def _verdict(face_dimension: int, dimension: int) -> str:
    """Return the words for a valid inequality, from the dimensions of its face and of the whole."""
    if face_dimension == dimension:
        return "valid, as an equation"
    if face_dimension == dimension - 1 and face_dimension >= 0:
        return "facet"
    return "valid, no facet"
