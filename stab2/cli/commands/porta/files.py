"""The files that PORTA's programs read, and the names under which they write."""

from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from stab2.cli.options import argument, option
from stab2.cli.output import note
from stab2.cli.output_files import check_outputs, choose_format, write_polyhedron
from stab2.errors import InputError
from stab2.runtime.compression import unpacked_name

if TYPE_CHECKING:
    from stab2.formats.polyhedra.document import Document
    from stab2.hull.representations import HRepresentation, VRepresentation
    from stab2.runtime.arrays import Flags

# The arguments and options that several programs have.
System = Annotated[
    str, argument("FILE.ieq", "The file of inequalities, in any format that stab2 traf reads.")
]
Generators = Annotated[
    str,
    argument(
        "FILE.poi", "The file of points and rays. The two files may be given in either order."
    ),
]
Output = Annotated[
    Path | None,
    option(
        "FILE",
        "Write the result to this file instead of the default one. Give - for standard output.",
    ),
]
TimeLimit = Annotated[
    float | None, option("SECONDS", "Give up after this time, with exit status 1.")
]
# PORTA needs -l for long numbers. It is accepted, and has no effect.
LongNumbers = Annotated[bool, typer.Option("-l", hidden=True)]


class SystemAndGenerators(NamedTuple):
    """The content of two files, one of inequalities and one of points and rays.

    Attributes
    ----------
    system_file, points_file : str
        The names of the files.
    system : HRepresentation
    generators : VRepresentation
        The points and rays, with two opposite rays in place of each line.
    points_document : Document
        The document of those generators, with the names of the variables and the order of the rows.
    """

    system_file: str
    points_file: str
    system: "HRepresentation"
    generators: "VRepresentation"
    points_document: "Document"


def read_system(file: str) -> "tuple[Document, HRepresentation]":
    """Return the document of a file that must hold inequalities, and its system."""
    from stab2.formats.polyhedra.families import read_document
    from stab2.hull.representations import HRepresentation

    document = read_document(file)
    if not isinstance(document.polyhedron, HRepresentation):
        raise InputError(f"{file} holds points, and inequalities are expected")
    return document, document.polyhedron


def read_system_and_generators(first_file: str, second_file: str) -> SystemAndGenerators:
    """Read a file of inequalities and a file of points and rays, which may come in either order."""
    from stab2.file_conversion import warn_of_bounds
    from stab2.formats.polyhedra.families import read_document
    from stab2.formats.polyhedra.porta_text import all_rays
    from stab2.hull.representations import HRepresentation, VRepresentation

    inputs = [(file, read_document(file)) for file in (first_file, second_file)]
    if isinstance(inputs[0][1].polyhedron, VRepresentation):
        inputs.reverse()
    system_file, system_document = inputs[0]
    points_file, points_document = inputs[1]
    system = system_document.polyhedron
    given = points_document.polyhedron
    if not (isinstance(system, HRepresentation) and isinstance(given, VRepresentation)):
        both = "inequalities" if isinstance(given, HRepresentation) else "points"
        raise InputError(
            f"both files hold {both}: one of inequalities and one of points are needed"
        )
    if system.dimension != given.dimension:
        raise InputError(
            f"{system_file} has dimension {system.dimension}, "
            f"and {points_file} has {given.dimension}"
        )
    warn_of_bounds(system_document)

    generators = VRepresentation(given.dimension, given.points, all_rays(given))
    # The file's order of rows has no place for the rays that stand for lines.
    order = None if given.lines else points_document.order
    points_document = replace(points_document, polyhedron=generators, order=order)
    return SystemAndGenerators(system_file, points_file, system, generators, points_document)


def selected(generators: "VRepresentation", flags: "Flags") -> "VRepresentation":
    """Return the flagged generators. There is a flag for each point, and then for each ray."""
    point_count = len(generators.points)
    points = tuple(compress(generators.points, flags[:point_count].tolist()))
    rays = tuple(compress(generators.rays, flags[point_count:].tolist()))
    return replace(generators, points=points, rays=rays)


def destination(
    output: Path | None,
    file: str,
    suffix: str,
    *,
    other_inputs: tuple[str, ...] = (),
    replaced_suffixes: tuple[str, ...] = (),
) -> tuple[Path | None, str]:
    """Return the path to write to, and the family of its format. None is standard output.

    The ``suffix`` is ".poi" for a result of points, and ".ieq" for one of inequalities. Without an
    ``output``, it is appended to the name of the input ``file``, or takes the place of one of the
    ``replaced_suffixes``. The output may not be an input.
    """
    from stab2.formats.polyhedra.families import FAMILIES, FORMATS, family_of

    if output is None and file != "-":
        stem = Path(unpacked_name(file))
        if stem.suffix in replaced_suffixes:
            stem = stem.with_suffix("")
        output = Path(f"{stem}{suffix}")
    wanted_format = choose_format(None, output, FORMATS, "PORTA's format") or "porta"
    family = family_of(wanted_format)

    holds_points = suffix == ".poi"
    for_points, for_inequalities = FAMILIES[family]
    fitting_format = for_points if holds_points else for_inequalities
    if wanted_format not in (family, fitting_format):
        content = "points" if holds_points else "inequalities"
        raise InputError(f"{output} would hold {content}: give it the suffix .{fitting_format}")
    check_outputs(output, inputs=[file, *other_inputs])
    return output, family


def save(
    document: "Document",
    output: Path | None,
    *,
    force: bool,
    statistics: bool = False,
    appendix: str = "",
) -> None:
    """Write a document, with an ``appendix`` after its end, and say what the file holds."""
    from stab2.file_conversion import file_content
    from stab2.formats.polyhedra.document import summary

    pieces = [*file_content(document, statistics), appendix.encode()]
    written_to = write_polyhedron(pieces, output, force)
    note(f"{written_to}: {summary(document.polyhedron)}")


def dimension_line(dimension: int) -> str:
    """Return the line that PORTA's dim prints and appends to a file."""
    return f"DIMENSION OF THE POLYHEDRON : {dimension}\n"
