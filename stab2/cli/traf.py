"""`stab2 traf`: convert between points and inequalities, as PORTA's traf does."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stab2.cli import time_limit as timer
from stab2.cli.output import note, progress_line
from stab2.cli.polyhedron_output import ForceOption, check_writable, choose_format, write_result
from stab2.errors import InputError

if TYPE_CHECKING:
    from stab2.formats.polyhedra import Polyhedron

# A second name is most likely meant for -o, and gets a message that says so.
CONTEXT = {"allow_extra_args": True}

_FORMATS = ("poi", "ieq", "ext", "ine", "porta", "cdd")


def traf(
    context: typer.Context,
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="A .poi, .ieq, .ext or .ine file, or - for standard input."
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            metavar="FILE",
            help="Where to write, or - for standard output. By default x.poi gives x.poi.ieq.",
        ),
    ] = None,
    format: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="FORMAT",
            help="poi, ieq, ext or ine; or porta or cdd for the one of their two that fits.",
        ),
    ] = None,
    incidence: Annotated[bool, typer.Option("-v", help="Add the table of incidences.")] = False,
    statistics: Annotated[
        bool, typer.Option("-s", help="Count the coefficients -5 to 5 of each row.")
    ] = False,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Give up after this time.")
    ] = None,
    force: ForceOption = False,
    porta_only: Annotated[
        int,
        typer.Option(
            *("-p", "-o", "-c", "-l"),
            count=True,
            metavar="",
            show_default=False,
            help="Accepted for PORTA's sake, without effect.",
        ),
    ] = 0,
) -> None:
    """Convert a polyhedron from points and rays to inequalities, or back, exactly."""
    from stab2.formats.polyhedra import FAMILIES, read_polyhedron_and_family
    from stab2.formats.text import source_name
    from stab2.hull.representations import VRepresentation

    if context.args:
        hint = "-o is PORTA's flag, and the output is named with --output"
        raise InputError(f"one FILE is expected, and {context.args[0]} is a second: {hint}")
    wanted = choose_format(format, output, _FORMATS)
    with timer.time_limit(time_limit):
        given, family = read_polyhedron_and_family(file)
        family = next((f for f, kinds in FAMILIES.items() if wanted in (f, *kinds)), family)
        same, other = FAMILIES[family][:: 1 if isinstance(given, VRepresentation) else -1]
        if wanted == same and incidence:
            raise InputError(f"-v needs a conversion, and the format {same} only rewrites the rows")
        if output is None and file != "-":
            output = Path(f"{file.removesuffix('.gz')}.{same if wanted == same else other}")
        check_writable(output)
        if output and "-" not in (file, str(output)) and output.is_file() and output.samefile(file):
            raise InputError(f"{output} is the input file: choose another name with --output")
        note(f"{source_name(file)}: dimension {given.dimension}, {_summary(given)}")
        if wanted == same:
            note(f"{same} is the same representation: the rows are rewritten, and not converted")
        result = given if wanted == same else _convert(given)
        text = _text(given, result, family, statistics, incidence)
    note(f"{write_result(text, output, force)}: {_summary(result)}")


def _convert(given: "Polyhedron") -> "Polyhedron":
    from stab2.formats.porta_tables import in_porta_order
    from stab2.hull.convert import to_generators, to_inequalities
    from stab2.hull.representations import HRepresentation

    with progress_line() as progress:
        if isinstance(given, HRepresentation):
            return to_generators(given, progress=progress)
        h = to_inequalities(given, progress=progress)
    return replace(h, inequalities=in_porta_order(h.inequalities))


def _text(
    given: "Polyhedron", result: "Polyhedron", family: str, statistics: bool, incidence: bool
) -> str:
    from stab2.formats.polyhedra import incidence_table, to_format

    points = getattr(given, "points", ())
    text = to_format(result, family, points[0] if points else None, statistics=statistics)
    return text + incidence_table(given, result, family) if incidence else text


def _summary(polyhedron: "Polyhedron") -> str:
    from stab2.hull.representations import HRepresentation

    if isinstance(polyhedron, HRepresentation):
        parts = [
            (polyhedron.inequalities, "inequality", "inequalities"),
            (polyhedron.equations, "equation", "equations"),
        ]
    elif not polyhedron.points:
        return "the empty set"
    else:
        parts = [
            (polyhedron.points, "point", "points"),
            (polyhedron.rays, "ray", "rays"),
            (polyhedron.lines, "line", "lines"),
        ]
    counts = [f"{len(rows)} {one if len(rows) == 1 else many}" for rows, one, many in parts if rows]
    return ", ".join(counts) or "the whole space"
