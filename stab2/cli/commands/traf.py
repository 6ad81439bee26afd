"""`stab2 traf`: convert between points and inequalities, as PORTA's traf does."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from stab2.cli import options, stopping
from stab2.cli.options import argument, choice, flag, option
from stab2.cli.output import note
from stab2.cli.output_files import check_outputs, choose_format, write_polyhedron
from stab2.errors import InputError

# A second name is most likely meant for -o, and gets a message that says so.
CONTEXT = {"allow_extra_args": True}

_FORMATS = "poi ieq ext ine porta cdd"


def traf(
    context: typer.Context,
    file: Annotated[
        str, argument("FILE", "A .poi, .ieq, .ext or .ine file, or - for standard input.")
    ],
    output: Annotated[
        Path | None, option("FILE", "Or -. By default x.poi gives x.poi.ieq.")
    ] = None,
    format: Annotated[
        str | None, choice("FORMAT", _FORMATS, "The last two mean the one that fits.", "--format")
    ] = None,
    incidence: Annotated[bool, flag("-v", "Add the table of incidences.")] = False,
    statistics: Annotated[bool, flag("-s", "Count the coefficients -5 to 5 of each row.")] = False,
    time_limit: Annotated[float | None, option("SECONDS", "Give up after this time.")] = None,
    force: options.Force = False,
    porta_only: Annotated[int, typer.Option("-p", "-o", "-c", "-l", count=True, hidden=True)] = 0,
) -> None:
    """Convert a polyhedron from points and rays to inequalities, or back, exactly.

    PORTA's -p, -o, -c and -l are accepted, without effect.
    """
    from stab2.formats.polyhedra.conversion import converted_text, summary
    from stab2.formats.polyhedra.families import FAMILIES, read_polyhedron_and_family, to_format
    from stab2.formats.text import source_name
    from stab2.hull.representations import VRepresentation

    if context.args:
        hint = "-o is PORTA's flag, and the output is named with --output"
        raise InputError(f"one FILE is expected, and {context.args[0]} is a second: {hint}")
    wanted = choose_format(format, output, _FORMATS.split())
    with stopping.time_limit(time_limit):
        given, family = read_polyhedron_and_family(file)
        family = next((f for f, kinds in FAMILIES.items() if wanted in (f, *kinds)), family)
        same, other = FAMILIES[family][:: 1 if isinstance(given, VRepresentation) else -1]
        if wanted == same and incidence:
            raise InputError(f"-v needs a conversion, and the format {same} only rewrites the rows")
        if output is None and file != "-":
            output = Path(f"{file.removesuffix('.gz')}.{same if wanted == same else other}")
        check_outputs(output, inputs=[file])
        note(f"{source_name(file)}: dimension {given.dimension}, {summary(given)}")
        if wanted == same:
            note(f"{same} is the same representation: the rows are rewritten, and not converted")
            text, content = to_format(given, family, statistics=statistics), summary(given)
        else:
            job = partial(converted_text, given, family, statistics, incidence)
            text, content = stopping.in_child_process(job)
    note(f"{write_polyhedron(text, output, force)}: {content}")
