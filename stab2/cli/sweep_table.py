"""The LaTeX table of `stab2 sweep`, from a sweep that runs now or from the files of earlier ones.

A table can be written only at the end. So a sweep with an output file keeps its rows in a second
file as they come, and continues from there after an interruption.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from stab2.cli.output import note, progress_line
from stab2.cli.output_files import is_file, printing_to
from stab2.cli.row_counts import RowCounts
from stab2.errors import InputError
from stab2.runtime.arguments import one_of
from stab2.runtime.figures import counted

if TYPE_CHECKING:
    from stab2.experiments.sweep_rows import SweepRow


def rows_file(output: Path | None) -> Path | None:
    """Return the file in which the rows of a table are kept, or None if it goes to no file."""
    return Path(f"{output}.jsonl") if output and is_file(output) else None


def check_replaceable(output: Path | None) -> None:
    """Refuse to overwrite anything but an earlier table, such as a sweep's rows or a paper."""
    from stab2.formats.results.latex import FIRST_LINE
    from stab2.formats.results.sweep_file import holds_a_sweep
    from stab2.formats.text import open_bytes, reading

    if output is None or str(output) == "-" or not output.is_file():
        return
    with reading(output), open_bytes(output) as stream:
        beginning = stream.read(len(FIRST_LINE))
    if beginning in (b"", FIRST_LINE.encode()):
        return
    if holds_a_sweep(output):
        raise InputError(
            f"{output} holds the rows of a sweep, which would be lost: for their table, name it "
            "in place of the graphs"
        )
    raise InputError(f"{output} exists and is no table from stab2: name another file, or delete it")


def are_sweep_files(sources: list[str]) -> bool:
    """Tell whether the arguments are the files of sweeps, and not graphs. A mixture is refused."""
    from stab2.formats.results.sweep_file import holds_a_sweep

    sweep_files = list(filter(holds_a_sweep, sources))
    if 0 < len(sweep_files) < len(sources):
        other = next(source for source in sources if source not in sweep_files)
        raise InputError(f"{sweep_files[0]} holds a sweep and {other} does not: give only one kind")
    return bool(sweep_files)


def tabulate_files(
    sources: list[str], levels: list[int] | None, hierarchies: list[str] | None, output: Path | None
) -> None:
    """Write the table of stored rows. By default it has all their levels and hierarchies."""
    from stab2.formats.results.sweep_file import read_sweep

    rows = [row for source in sources for row in read_sweep(source)]
    if levels is None:
        levels = sorted({row.level for row in rows if row.level is not None})
    if hierarchies is None:
        hierarchies = [row.hierarchy for row in rows if row.hierarchy is not None]
    _write_table(rows, levels, hierarchies, output)


def tabulate_sweep(
    rows: Iterable[SweepRow],
    earlier_rows: list[SweepRow],
    levels: list[int],
    hierarchies: list[str],
    output: Path | None,
) -> None:
    """Run a sweep and write its table. ``earlier_rows`` is filled first, for the sweep to reuse."""
    from stab2.formats.results.sweep_file import continue_file, read_sweep, to_line

    path = rows_file(output)
    finished: list[SweepRow] = []
    if path is None:
        try:
            for row in _with_progress(rows):
                finished.append(row)
        except BaseException:
            # No file has these rows, so they are printed before the run ends.
            if any(row.error is None for row in finished):
                _write_table(finished, levels, hierarchies, output, is_complete=False)
                note("the table is incomplete: with -o FILE.tex, a sweep can be continued")
            raise
    else:
        with continue_file(path, "jsonl") as (log, keys):
            earlier_rows += read_sweep(path)
            if keys:
                note(f"{path} has {counted(len(keys), 'row')}: computing only those that it lacks")
            else:
                note(f"keeping the rows in {path}, from which the same command continues")
            stored_keys = set(keys)
            for row in _with_progress(rows):
                finished.append(row)
                if row.key not in stored_keys:
                    log.append(to_line(row, "jsonl"))
                    stored_keys.add(row.key)
    _write_table(finished, levels, hierarchies, output)


def _with_progress(rows: Iterable[SweepRow]) -> Iterator[SweepRow]:
    counts = RowCounts()
    with progress_line() as show:
        for row in rows:
            yield row
            counts.add(row)
            show(counts.progress)


def _write_table(
    rows: list[SweepRow],
    levels: list[int],
    hierarchies: list[str],
    output: Path | None,
    is_complete: bool = True,
) -> None:
    from stab2.experiments.graph_rows import rows_by_graph
    from stab2.formats.results.latex import to_latex
    from stab2.formats.results.paper_tables import sweep_tables
    from stab2.models.hierarchies import HIERARCHIES

    wanted = {one_of(name, "hierarchy", HIERARCHIES) for name in hierarchies}
    counts = RowCounts()
    for row in rows:
        if row.level is None or (row.level in levels and row.hierarchy in wanted):
            counts.add(row)
    if counts.rows == 0:
        raise InputError("there is no row for a table of these levels and hierarchies")
    if counts.errors == counts.rows:
        raise InputError(f"no input gave a bound: {counts.first_error}")

    graphs = rows_by_graph(rows)
    ordered_hierarchies = [name for name in HIERARCHIES if name in wanted]
    with printing_to(output):
        print(to_latex(sweep_tables(graphs, levels, ordered_hierarchies, is_complete)), end="")
    name, most = Counter(same[0].graph for same in graphs).most_common(1)[0]
    if most > 1:
        note(f"warning: {name} has {most} entries, from a repetition or a changed graph or option")
    note(f"made a table of {counts.summary}")
