"""`stab2 sweep`: bounds for a collection of graphs, streamed to CSV or JSON Lines."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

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

if TYPE_CHECKING:
    from stab2.experiments.sweep import SweepRow

# An output file with one of these suffixes gets JSON Lines, and any other gets CSV.
_JSON_SUFFIXES = ("jsonl", "ndjson", "json")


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
    from stab2.formats.graphs.recognition import parse_choice

    _check_sources(graphs)
    parse_choice(input_format)  # An unknown format must not become an error in every row.
    given = ProblemInput(problem, input_format, complement, minimize, restriction)
    kind = given.traits
    if kind.is_given_as_matrix:
        note(f"xᵀQx over x in {{0, 1}}ⁿ is {'minimised' if minimize else 'maximised'}")
    if output and is_packed(output):
        raise InputError(f"{output}: a sweep is continued in place, so compress it afterwards")
    check_outputs(output, inputs=[*(graphs or ()), restriction])
    format = _choose_format(format, output)

    # `stab2.sweep` checks its options at once, before the file is touched. It reads the keys to
    # skip only when the first row is asked for, and by then this list has been filled.
    earlier_keys: list[str] = []
    rows = stab2.sweep(
        given.read_all(graphs or ["-"]),
        _parse_levels(level) if level else [kind.default_level],
        _split_at_commas(hierarchy or ["esh"]),
        problem=kind.name,
        # For a matrix, the flag refers to the restricting graph, which is complemented on reading.
        complement=complement and not kind.is_given_as_matrix,
        solver=solver,
        time_limit=time_limit,
        tolerance=tolerance,
        seed=seed,
        skip=earlier_keys,
        jobs=jobs,
        scheduler=scheduler,
    )
    with _open_destination(output, format, kind.name) as destination:
        earlier_keys += destination.earlier_keys
        if earlier_keys:
            earlier_rows = counted(len(earlier_keys), "row")
            note(f"{output} has {earlier_rows}: computing only those that it lacks")
        counts = _write_rows(rows, format, destination)

    if counts.rows > 0 and counts.errors == counts.rows and not earlier_keys:
        raise InputError(f"no graph gave a bound: {counts.first_error}")
    summary = f"wrote {counted(counts.rows, 'row')}"
    if counts.errors:
        summary += f"; {counts.errors:,} with an error, the first: {counts.first_error}"
    note(summary)


def _check_sources(graphs: list[str] | None) -> None:
    """Refuse a call without graphs, and a level or hierarchy that was taken for a graph."""
    if not graphs and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("name some graph files, or pipe graphs in: geng -c 7 | stab2 sweep")
    for word in graphs or ():
        is_level_or_hierarchy = re.fullmatch(r"\d{1,4}|[cs]?esh", word, re.IGNORECASE)
        if is_level_or_hierarchy and not Path(word).exists():
            lists = "--level 0,2 or --hierarchy esh,cesh"
            raise InputError(f"{word} is no graph: join several values by commas, as in {lists}")


def _choose_format(format: str | None, output: Path | None) -> str:
    """Return the format that was asked for, by name or by the output's suffix."""
    from stab2.formats.results.sweep_file import FORMATS

    if format is None:
        warn_of_suffix(output, ("csv", *_JSON_SUFFIXES), "CSV; see --format")
    if format:
        return one_of(format, "format", FORMATS)
    if output and output.suffix.lower().removeprefix(".") in _JSON_SUFFIXES:
        return "jsonl"
    return "csv"


def _split_at_commas(values: list[str]) -> list[str]:
    return [word for value in values for word in value.replace(",", " ").split()]


def _parse_levels(values: list[str]) -> list[int]:
    """Return the levels in values such as "3", "0,2,4", "0-4" and "0..4"."""
    levels: list[int] = []
    for word in _split_at_commas(values):
        levels += _parse_range(word)
    return levels


def _parse_range(word: str) -> range:
    match = re.fullmatch(r"(?P<first>\d{1,4})(?:(?:-|\.\.)(?P<last>\d{1,4}))?", word)
    if match:
        first = int(match["first"])
        last = int(match["last"] or first)
        if first <= last:
            return range(first, last + 1)
    raise InputError(f"a level is a number from 0 or a range such as 0-4, not {word!r}")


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


@dataclass
class _Counts:
    """How many rows this run has written, and how many of them hold an error."""

    rows: int = 0
    errors: int = 0
    first_error: str = ""


def _write_rows(rows: Iterable["SweepRow"], format: str, destination: _Destination) -> _Counts:
    """Write each row as soon as it is computed, and show the progress."""
    from stab2.formats.results.sweep_file import to_line

    counts = _Counts()
    # Progress and rows would garble one terminal.
    progress = nullcontext() if destination.is_terminal else progress_line()
    with progress as show:
        for row in rows:
            destination.write(to_line(row, format))
            counts.rows += 1
            if row.error is not None:
                counts.errors += 1
                if not counts.first_error:
                    counts.first_error = row.error
            if show is not None:
                show(f"{counts.rows:,} rows, {counts.errors:,} with an error; at {row.graph}")
    return counts
