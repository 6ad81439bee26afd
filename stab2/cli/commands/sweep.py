"""`stab2 sweep`: bounds for a collection of graphs, streamed to CSV or JSON Lines."""

import re
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import stab2
from stab2.cli import options
from stab2.cli.options import argument, choice, option
from stab2.cli.output import note, progress_line
from stab2.cli.output_files import check_outputs, is_file, open_output, warn_of_suffix
from stab2.cli.problem_input import ProblemInput
from stab2.errors import InputError
from stab2.runtime.arguments import one_of
from stab2.runtime.compression import is_packed
from stab2.runtime.figures import counted

_SUFFIXES = {".jsonl": "jsonl", ".ndjson": "jsonl", ".json": "jsonl"}


def sweep(
    graphs: Annotated[
        list[str] | None,
        argument(
            "[GRAPHS]...",
            "Files, which may hold many graphs, or generators. Default: standard input.",
        ),
    ] = None,
    level: Annotated[
        list[str] | None,
        option("K", "Such as 3, 0,2,4 or 0-4. Default: 2; maxcut 3.", "--level", "--levels"),
    ] = None,
    hierarchy: Annotated[
        list[str] | None,
        choice("NAME", "esh cesh sesh", "Or several: esh,cesh.", "--hierarchy", "--hierarchies"),
    ] = None,
    output: Annotated[
        Path | None, option("FILE", "Write here, and continue what is here.", "--output", "-o")
    ] = None,
    format: Annotated[
        str | None, choice("FORMAT", "csv jsonl", "Default: by suffix, or csv.", "--format")
    ] = None,
    problem: options.Problem = "stable",
    minimize: options.Minimize = False,
    restriction: options.Restriction = None,
    complement: options.Complement = False,
    input_format: options.InputFormat = None,
    solver: options.Solver = None,
    time_limit: options.TimeLimit = None,
    tolerance: options.Tolerance = 1e-4,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Bound many graphs at several levels and in several hierarchies, one row for each bound."""
    from stab2.bounds.bound import default_level
    from stab2.formats.graphs.recognition import parse_choice
    from stab2.formats.results.sweep_file import FORMATS, continue_file, header, to_line

    if not graphs and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("name some graph files, or pipe graphs in: geng -c 7 | stab2 sweep")
    for word in graphs or ():
        if re.fullmatch(r"\d{1,4}|[cs]?esh", word, re.IGNORECASE) and not Path(word).exists():
            lists = "--level 0,2 or --hierarchy esh,cesh"
            raise InputError(f"{word} is no graph: join several values by commas, as in {lists}")
    parse_choice(input_format)
    given = ProblemInput(problem, input_format, complement, minimize, restriction)
    if given.kind == "qubo":
        note(f"xᵀQx over x in {{0, 1}}ⁿ is {'minimised' if minimize else 'maximised'}")
    if output and is_packed(output):
        raise InputError(f"{output}: a sweep is continued in place, so compress it afterwards")
    check_outputs(output, inputs=[*(graphs or ()), restriction])
    by_suffix = _SUFFIXES.get(output.suffix.lower(), "csv") if output else "csv"
    if format is None:
        warn_of_suffix(output, ("csv", *(suffix[1:] for suffix in _SUFFIXES)), "CSV; see --format")
    format = one_of(format or by_suffix, "format", FORMATS)
    kept: list[str] = []
    rows = stab2.sweep(
        given.read_all(graphs or ["-"]),
        [k for word in _words(level or [str(default_level(given.kind))]) for k in _levels(word)],
        _words(hierarchy or ["esh"]),
        problem=given.kind,
        complement=complement and given.kind != "qubo",
        solver=solver,
        time_limit=time_limit,
        tolerance=tolerance,
        seed=seed,
        skip=kept,
        jobs=jobs,
        scheduler=scheduler,
    )

    written, errors, first_error = 0, 0, ""
    with ExitStack() as stack:
        if output and is_file(output):
            stream, keys = stack.enter_context(continue_file(output, format, given.kind))
            kept += keys
        else:
            stream = stack.enter_context(open_output(output))
            stream.write(header(format, given.kind))
        if kept:
            note(f"{output} has {counted(len(kept), 'row')}: computing only those that it lacks")
        # Progress and rows would garble one terminal.
        show = stack.enter_context(progress_line()) if not stream.isatty() else lambda _: None
        for row in rows:
            stream.write(to_line(row, format))
            stream.flush()
            written += 1
            errors += row.error is not None
            first_error = first_error or row.error or ""
            show(f"{written:,} rows, {errors:,} with an error; at {row.graph}")
    if errors == written > 0 and not kept:
        raise InputError(f"no graph gave a bound: {first_error}")
    summary = f"wrote {counted(written, 'row')}"
    note(summary + (f"; {errors:,} with an error, the first: {first_error}" if errors else ""))


def _words(values: list[str]) -> list[str]:
    return [word for value in values for word in value.replace(",", " ").split()]


def _levels(word: str) -> range:
    match = re.fullmatch(r"(\d{1,4})(?:(?:-|\.\.)(\d{1,4}))?", word)
    if not match or int(match[1]) > int(match[2] or match[1]):
        raise InputError(f"a level is a number from 0 or a range such as 0-4, not {word!r}")
    return range(int(match[1]), int(match[2] or match[1]) + 1)
