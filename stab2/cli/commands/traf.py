"""`stab2 traf`: convert between points and inequalities, as PORTA's traf does."""

from collections.abc import Callable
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
from stab2.runtime.files import DRAFT_SUFFIX

if TYPE_CHECKING:
    from stab2.file_conversion import OutputFile
    from stab2.formats.polyhedra.document import Document
    from stab2.hull.conversion.settings import RunSettings
    from stab2.runtime.checkpoints import CheckpointFile

# Extra arguments reach the command. A second file name is most likely meant for -o, and gets a
# message that says so.
CONTEXT = {"allow_extra_args": True}

_FORMATS = "poi ieq ext ine porta cdd panda"


def traf(
    context: typer.Context,
    file: Annotated[
        str,
        argument(
            "FILE",
            "A polyhedron in the format of PORTA, cdd, lrs or PANDA, or - for standard input.",
        ),
    ],
    output: Annotated[
        Path | None,
        option(
            "FILE",
            "Write the result to this file, or give - for standard output. By default a suffix is "
            "added to the input's name, so x.poi gives x.poi.ieq. With --orbits or standard "
            "input, the default is standard output.",
        ),
    ] = None,
    format: Annotated[
        str | None,
        choice(
            "FORMAT",
            _FORMATS,
            "The format of the output: {}. With porta, cdd or panda, the polyhedron is converted "
            "and written in that program's format. The others hold points (poi, ext) or "
            "inequalities (ieq, ine), and input of the same kind is only rewritten.",
            "--format",
        ),
    ] = None,
    orbits: Annotated[
        bool,
        flag(
            "--orbits",
            "Print only one row for each orbit under the polyhedron's affine symmetries, and the "
            "generators of their group.",
        ),
    ] = False,
    as_json: Annotated[bool, flag("--json", "With --orbits, print the result as JSON.")] = False,
    certificate: Annotated[
        Path | None,
        option(
            "FILE",
            "Save the proof that no facet is missing in this file, for stab2 check. This needs "
            "--orbits, and the points of a polytope as input.",
        ),
    ] = None,
    incidence: options.Incidence = False,
    statistics: options.Statistics = False,
    symmetry_of: Annotated[
        Path | None,
        option(
            "FILE",
            "If the input is SymPol's output, which lists rows only up to symmetry, name here the "
            "file that SymPol was run on.",
        ),
    ] = None,
    time_limit: Annotated[
        float | None,
        option(
            "SECONDS",
            "Give up after this time, with exit status 1. The same command resumes the "
            "computation.",
        ),
    ] = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    force: options.Force = False,
    porta_only: Annotated[int, typer.Option("-p", "-o", "-c", "-l", count=True, hidden=True)] = 0,
) -> None:
    """Convert a polyhedron from points and rays to inequalities, or back, exactly.

    The content of the file decides the direction. PORTA's flags -p, -o, -c and
    -l are accepted, and have no effect.
    """
    from stab2 import file_conversion
    from stab2.formats.polyhedra import families
    from stab2.hull.conversion.small import converted_if_small

    if context.args:
        hint = "-o is PORTA's flag, and the output is named with --output"
        raise InputError(f"one FILE is expected, and {context.args[0]} is a second: {hint}")
    wanted_format = None
    if not as_json:
        wanted_format = choose_format(format, output, _FORMATS.split(), "the input's family")
    if as_json and (format or not orbits):
        raise InputError("--json needs --orbits, and no --format")
    if orbits and (incidence or statistics):
        raise InputError("-v and -s are for a whole list, and not for --orbits")
    if certificate is not None and not orbits:
        raise InputError("--certificate needs --orbits")
    if jobs is not None:
        jobs = whole_number(jobs, "--jobs", minimum=1)
    draft = None if certificate is None else Path(f"{certificate}{DRAFT_SUFFIX}")

    with stopping.time_limit(time_limit, draft=draft):
        given = families.read_document(file, symmetry_of)
        family = families.family_of(wanted_format) if wanted_format else given.family
        output_format, only_rewrites = _output_format(given, family, wanted_format)
        if only_rewrites and (incidence or orbits):
            flag_name = "-v" if incidence else "--orbits"
            cause = f"the format {output_format} only rewrites the rows"
            raise InputError(f"{flag_name} needs a conversion, and {cause}")
        if output is None and file != "-" and not orbits:
            output = Path(f"{unpacked_name(file)}.{output_format}")
        check_outputs(output, certificate, draft, inputs=[file, symmetry_of])
        warn_of_suffix(certificate, PROOF_SUFFIXES, "a proof in plain text")
        _describe_input(file, given, output_format, only_rewrites=only_rewrites)

        small_result = None
        if not (only_rewrites or orbits or scheduler):
            small_result = converted_if_small(given.polyhedron)
        checkpoints: list[CheckpointFile] = []
        if small_result is not None:
            result = file_conversion.result_file(
                given, small_result, family=family, statistics=statistics, incidence=incidence
            )
        else:
            if only_rewrites:
                task = partial(file_conversion.rewritten_file, statistics=statistics)
            elif orbits:
                task = partial(
                    file_conversion.orbits_file, as_json=as_json, certificate=certificate
                )
            else:
                task = partial(
                    file_conversion.converted_file, statistics=statistics, incidence=incidence
                )
            task = partial(task, given, family=family)
            result, checkpoints = stopping.in_child_process(partial(_run, task, jobs, scheduler))

    written_to = write_polyhedron(result.pieces, output, force)
    note(f"{written_to}: {result.summary}")
    if certificate:
        note(f"saved the proof in {certificate}, for stab2 check")
    for checkpoint in checkpoints:
        checkpoint.remove()
    # Only PANDA's format, and JSON, can tell other programs that the rows stand for orbits.
    if orbits and not as_json and family != "panda" and output and is_file(output):
        warn_caller("programs other than stab2 take the rows of this file for the whole list")


def _output_format(given: "Document", family: str, wanted_format: str | None) -> tuple[str, bool]:
    """Return the format of the result, and whether the rows are only rewritten and not converted.

    They are only rewritten if the wanted format can hold nothing but the given kind of rows.
    """
    from stab2.formats.polyhedra.families import FAMILIES, format_of

    same_kind = format_of(given.polyhedron, family)
    for_points, for_inequalities = FAMILIES[family]
    if for_points == for_inequalities:  # PANDA has one format for both.
        return same_kind, False
    if wanted_format == same_kind:
        return same_kind, True
    other_kind = for_inequalities if same_kind == for_points else for_points
    return other_kind, False


def _describe_input(
    file: str, given: "Document", output_format: str, *, only_rewrites: bool
) -> None:
    """Say what the input holds, and what will not be done with it."""
    from stab2.file_conversion import warn_of_bounds
    from stab2.formats.polyhedra.document import summary
    from stab2.formats.polyhedra.families import family_of
    from stab2.formats.text import source_name

    polyhedron = given.polyhedron
    note(f"{source_name(file)}: dimension {polyhedron.dimension}, {summary(polyhedron)}")
    keeps_bounds = only_rewrites and family_of(output_format) == "porta"
    if not keeps_bounds:
        warn_of_bounds(given)
    if only_rewrites:
        note(
            f"{output_format} is the same representation: the rows are rewritten, and not converted"
        )


def _run(
    task: "Callable[[RunSettings], OutputFile]",
    jobs: int | None,
    scheduler: str | None,
    progress: Reporter,
) -> "tuple[OutputFile, list[CheckpointFile]]":
    """Do the task, in the child process.

    The checkpoints return with the result, so that the parent can delete them once it has written
    the file.
    """
    from stab2.hull.conversion.settings import RunSettings

    settings = RunSettings(progress=progress, jobs=jobs, scheduler=scheduler, resumable=True)
    with settings.connected() as connected_settings:
        result = task(connected_settings)
    return result, settings.checkpoint_files
