"""`stab2 traf`: convert between points and inequalities, as PORTA's traf does."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stab2.cli import options, stopping
from stab2.cli.options import argument, choice, flag, option
from stab2.cli.output import note
from stab2.cli.output_files import (
    PROOF_SUFFIXES,
    check_outputs,
    choose_format,
    is_file,
    warn_of_suffix,
    write_polyhedron,
)
from stab2.errors import InputError, warn_caller
from stab2.runtime.arguments import Reporter, whole_number
from stab2.runtime.compression import unpacked_name

if TYPE_CHECKING:
    from stab2.hull.conversion.settings import RunSettings

# A second name is most likely meant for -o, and gets a message that says so.
CONTEXT = {"allow_extra_args": True}

_FORMATS = "poi ieq ext ine porta cdd panda"


def traf(
    context: typer.Context,
    file: Annotated[
        str, argument("FILE", "A file of PORTA, cdd, lrs or PANDA, or - for standard input.")
    ],
    output: Annotated[
        Path | None, option("FILE", "Or -. By default x.poi gives x.poi.ieq.")
    ] = None,
    format: Annotated[
        str | None, choice("FORMAT", _FORMATS, "The last three mean the other side.", "--format")
    ] = None,
    orbits: Annotated[
        bool, flag("--orbits", "Print one row for each orbit, and the group.")
    ] = False,
    as_json: Annotated[bool, flag("--json", "Print the orbits as JSON.")] = False,
    certificate: Annotated[
        Path | None, option("FILE", "With --orbits: save the proof that no facet is missing.")
    ] = None,
    incidence: Annotated[bool, flag("-v", "Add the table of incidences.")] = False,
    statistics: options.Statistics = False,
    symmetry_of: Annotated[
        Path | None, option("FILE", "For a list by SymPol: the input that it was made from.")
    ] = None,
    time_limit: Annotated[
        float | None, option("SECONDS", "Give up after this time. The next run resumes.")
    ] = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    force: options.Force = False,
    porta_only: Annotated[int, typer.Option("-p", "-o", "-c", "-l", count=True, hidden=True)] = 0,
) -> None:
    """Convert a polyhedron from points and rays to inequalities, or back, exactly.

    PORTA's -p, -o, -c and -l are accepted, without effect.
    """
    from stab2 import file_conversion
    from stab2.formats.polyhedra import families
    from stab2.formats.polyhedra.document import summary
    from stab2.formats.text import source_name
    from stab2.hull.conversion.settings import RunSettings
    from stab2.hull.conversion.small import converted_if_small

    if context.args:
        hint = "-o is PORTA's flag, and the output is named with --output"
        raise InputError(f"one FILE is expected, and {context.args[0]} is a second: {hint}")
    wanted = (
        None if as_json else choose_format(format, output, _FORMATS.split(), "the input's family")
    )
    if as_json and (format or not orbits):
        raise InputError("--json needs --orbits, and no --format")
    if orbits and (incidence or statistics):
        raise InputError("-v and -s are for a whole list, and not for --orbits")
    if certificate is not None and not orbits:
        raise InputError("--certificate needs --orbits")
    jobs = jobs if jobs is None else whole_number(jobs, "--jobs", minimum=1)
    settings = RunSettings(jobs=jobs, scheduler=scheduler, resumable=True)
    with stopping.time_limit(time_limit):
        given = families.read_document(file, symmetry_of)
        family = families.family_of(wanted) if wanted else given.family
        same = families.format_of(given.polyhedron, family)
        other = next((kind for kind in families.FAMILIES[family] if kind != same), same)
        only_rewrites = wanted == same != other and not as_json
        if only_rewrites and (incidence or orbits):
            flag_name = "-v" if incidence else "--orbits"
            cause = f"the format {same} only rewrites the rows"
            raise InputError(f"{flag_name} needs a conversion, and {cause}")
        if output is None and file != "-" and not orbits:
            output = Path(f"{unpacked_name(file)}.{same if only_rewrites else other}")
        draft = certificate and Path(f"{certificate}.part")
        check_outputs(output, certificate, draft, inputs=[file, symmetry_of])
        warn_of_suffix(certificate, PROOF_SUFFIXES, "a proof in plain text")
        content = summary(given.polyhedron)
        note(f"{source_name(file)}: dimension {given.polyhedron.dimension}, {content}")
        if not (only_rewrites and family == "porta"):
            file_conversion.warn_of_bounds(given)
        if only_rewrites:
            note(f"{same} is the same representation: the rows are rewritten, and not converted")
            job = partial(file_conversion.rewritten_file, given, family, statistics)
        elif orbits:
            kind = "json" if as_json else family
            job = partial(file_conversion.orbits_file, given, kind, certificate)
        else:
            job = partial(file_conversion.converted_file, given, family, statistics, incidence)
        is_plain = not (only_rewrites or orbits or scheduler)
        if is_plain and (result := converted_if_small(given.polyhedron)):
            pieces, content = file_conversion.result_file(
                given, result, family, statistics, incidence
            )
        else:
            pieces, content, settings = stopping.in_child_process(partial(_run, job, settings))
    note(f"{write_polyhedron(pieces, output, force)}: {content}")
    if certificate:
        note(f"saved the proof in {certificate}, for stab2 check")
    settings.forget()
    if orbits and not as_json and family != "panda" and output and is_file(output):
        warn_caller("programs other than stab2 take the rows of this file for the whole list")


def _run(
    job: "Callable[[RunSettings], tuple[list[bytes], str]]",
    settings: "RunSettings",
    progress: Reporter,
) -> "tuple[list[bytes], str, RunSettings]":
    with replace(settings, progress=progress).connected() as connected:
        return *job(connected), settings
