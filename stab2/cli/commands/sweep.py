"""`stab2 sweep`: bounds for a collection of graphs, as CSV, JSON Lines or a LaTeX table."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import stab2
from stab2.cli import options, sweep_table
from stab2.cli.lists import parse_levels, refuse_stray_values, split_at_commas
from stab2.cli.options import argument, choice, option
from stab2.cli.output import note, progress_line
from stab2.cli.output_files import check_outputs, is_file, open_output, warn_of_suffix
from stab2.cli.problem_input import ProblemInput
from stab2.cli.row_counts import RowCounts
from stab2.errors import InputError
from stab2.runtime.arguments import one_of
from stab2.runtime.compression import content_suffix, is_packed
from stab2.runtime.figures import counted

if TYPE_CHECKING:
    from stab2.experiments.sweep_rows import SweepRow

# An output file with any other suffix gets CSV.
_FORMAT_BY_SUFFIX = {
    "csv": "csv",
    "jsonl": "jsonl",
    "ndjson": "jsonl",
    "json": "jsonl",
    "tex": "latex",
}
# The default of --tolerance.
_TOLERANCE = 1e-4


def sweep(
    graphs: Annotated[
        list[str] | None,
        argument(
            "[GRAPHS]...",
            "Files with one or more graphs, or generators such as paley:61. The default is "
            "standard input. To make a LaTeX table, you can instead give the result files of "
            "earlier sweeps.",
        ),
    ] = None,
    level: Annotated[
        list[str] | None,
        option(
            "K",
            "The levels: one such as 3, a list such as 0,2,4, or a range such as 0-4. The default "
            "is 2, but 3 for a max-cut.",
            "--level",
            "--levels",
        ),
    ] = None,
    hierarchy: Annotated[
        list[str] | None,
        choice(
            "NAME",
            "esh cesh sesh",
            "The hierarchy: {}, or a list such as esh,cesh. These are the exact subgraph "
            "hierarchy (ESH), the compressed one (CESH) and the scaled one (SESH). The default is "
            "esh.",
            "--hierarchy",
            "--hierarchies",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        option(
            "FILE",
            "Write the results to this file instead of standard output. If an earlier sweep wrote "
            "the file, only the missing rows are computed.",
            "--output",
            "-o",
        ),
    ] = None,
    format: Annotated[str | None, options.output_format("csv jsonl latex")] = None,
    problem: options.Problem = "stable",
    minimize: options.Minimize = False,
    maximize: options.Maximize = False,
    restriction: options.Restriction = None,
    complement: options.Complement = False,
    input_format: options.ProblemFormat = None,
    solver: options.Solver = None,
    time_limit: options.TimeLimit = None,
    tolerance: options.Tolerance = _TOLERANCE,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Bound many graphs at several levels and in several hierarchies, one row for each bound."""
    if not graphs and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("name some files, or pipe graphs in: geng -c 7 | stab2 sweep")
    sources = graphs or ["-"]
    refuse_stray_values(sources)
    given = ProblemInput(problem, input_format, complement, minimize, restriction, maximize)
    given.check_format()  # An unknown format must not become an error in every row.
    kind = given.traits
    levels = parse_levels(level) if level else None
    hierarchies = split_at_commas(hierarchy) if hierarchy else None
    inputs = [*sources, restriction]
    check_outputs(output, inputs=inputs)
    format = _choose_format(format, output)

    if format == "latex":
        sweep_table.check_replaceable(output)
        if sweep_table.are_sweep_files(sources):
            has_settings = solver or time_limit is not None or tolerance != _TOLERANCE or seed
            if has_settings or not given.has_only_defaults:
                raise InputError(
                    "the rows of a sweep are computed already: only --level and --hierarchy "
                    "can choose among them"
                )
            if jobs is not None or scheduler:
                note("nothing is computed, so --jobs and --scheduler have no effect")
            sweep_table.tabulate_files(sources, levels, hierarchies, output)
            return
    elif output and is_packed(output):
        raise InputError(f"{output}: a sweep is continued in place, so compress it afterwards")

    if levels is None:
        levels = [kind.default_level]
    if hierarchies is None:
        hierarchies = ["esh"]
    start_sweep = partial(
        stab2.sweep,
        given.read_all(sources),
        levels,
        hierarchies,
        problem=kind.name,
        # For a matrix, the flag refers to the restricting graph, which is complemented on reading.
        complement=complement and not kind.is_given_as_matrix,
        solver=solver,
        time_limit=time_limit,
        tolerance=tolerance,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
    )
    # `stab2.sweep` checks its options at once, before a file is touched. It reads `skip` and
    # `reuse` only when the first row is asked for, and by then these lists have been filled.
    if format == "latex":
        earlier_rows: list[SweepRow] = []
        rows = start_sweep(reuse=earlier_rows)
        check_outputs(output, sweep_table.rows_file(output), inputs=inputs)
        sweep_table.tabulate_sweep(rows, earlier_rows, levels, hierarchies, output)
    else:
        earlier_keys: list[str] = []
        rows = start_sweep(skip=earlier_keys)
        _stream_sweep(rows, earlier_keys, output, format, kind.name)


def _stream_sweep(
    rows: Iterable["SweepRow"], earlier_keys: list[str], output: Path | None, format: str, kind: str
) -> None:
    """Fill ``earlier_keys`` from the output, then write the rows there, and report."""
    with _open_destination(output, format, kind) as destination:
        earlier_keys += destination.earlier_keys
        if earlier_keys:
            earlier_rows = counted(len(earlier_keys), "row")
            note(f"{output} has {earlier_rows}: computing only those that it lacks")
        counts = _write_rows(rows, format, destination)

    if counts.rows > 0 and counts.errors == counts.rows and not earlier_keys:
        raise InputError(f"no input gave a bound: {counts.first_error}")
    note(f"wrote {counts.summary}")


def _choose_format(format: str | None, output: Path | None) -> str:
    """Return the format that was asked for, by name or by the output's suffix."""
    from stab2.formats.results.sweep_file import FORMATS

    if format:
        return one_of(format, "format", (*FORMATS, "latex"))
    warn_of_suffix(output, _FORMAT_BY_SUFFIX, "CSV; see --format")
    return _FORMAT_BY_SUFFIX.get(content_suffix(output)[1:], "csv")


class _Destination(NamedTuple):
    """Where the rows go. It has its header already."""

    #: Writes a line without delay.
    write: Callable[[bytes], None]
    #: The keys of the rows that earlier runs have left there.
    earlier_keys: list[str]
    is_terminal: bool


@contextmanager
def _open_destination(output: Path | None, format: str, kind: str) -> Iterator[_Destination]:
    """Continue a regular file, or else begin anew on a pipe, a device or standard output."""
    from stab2.formats.results.sweep_file import continue_file, header

    if output and is_file(output):
        with continue_file(output, format, kind) as (log, keys):
            yield _Destination(log.append, earlier_keys=keys, is_terminal=False)
        return
    with open_output(output) as stream:

        def write(line: bytes) -> None:
            stream.write(line)
            stream.flush()

        stream.write(header(format, kind))
        yield _Destination(write, earlier_keys=[], is_terminal=stream.isatty())


def _write_rows(rows: Iterable["SweepRow"], format: str, destination: _Destination) -> RowCounts:
    """Write each row as soon as it is computed, and show the progress."""
    from stab2.formats.results.sweep_file import to_line

    counts = RowCounts()
    # Progress and rows would garble one terminal.
    progress = nullcontext() if destination.is_terminal else progress_line()
    with progress as show:
        for row in rows:
            destination.write(to_line(row, format))
            counts.add(row)
            if show is not None:
                show(counts.progress)
    return counts
