"""`stab2 protocol`: the experiment of the paper's Section 5, on several graphs and levels."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import stab2
from stab2.cli import options
from stab2.cli.graph_input import load
from stab2.cli.lists import parse_levels, refuse_stray_values, split_at_commas
from stab2.cli.options import argument, choice, option
from stab2.cli.output import note, print_json, print_table, printable, progress_line, wrapped
from stab2.cli.output_files import check_outputs, choose_report_format, printing_to
from stab2.errors import InputError, Stab2Error
from stab2.runtime.arguments import one_of
from stab2.runtime.figures import counted

if TYPE_CHECKING:
    from stab2.experiments.protocol import GraphRuns, ProtocolRun

# The paper's name for the set of subgraphs that the search in each hierarchy finds.
_SET_NAMES = {"esh": "J_E", "cesh": "J_C"}
_FOOTNOTE_IF_UNSOLVED = (
    '"at most": this SDP was not solved. The bound on alpha holds, but z_J may be lower, so '
    "Theorem 1 (ESH <= CESH) need not show."
)
# The most characters of a graph's name in the name of a file of subsets.
_NAME_IN_FILE = 40


def protocol(
    graph: Annotated[
        list[str],
        argument(
            "GRAPHS...",
            "The graphs: files, graph6 strings, or generators such as paley:61. Give - to read "
            "standard input.",
        ),
    ],
    level: Annotated[
        str,
        option(
            "K",
            "The number of vertices in each subset. Give one number such as 3, a list such as "
            "0,2,4, or a range such as 2-6.",
            "--level",
            "--levels",
        ),
    ] = "3",
    hierarchy: Annotated[
        str | None,
        choice(
            "NAME",
            "esh cesh",
            "Choose subsets in only one hierarchy: {}. These are the exact subgraph hierarchy "
            "(ESH) and the compressed one (CESH). By default both are used.",
        ),
    ] = None,
    rounds: Annotated[
        int,
        option(
            "N",
            "The largest number of rounds. Each round adds subsets whose constraints are "
            "violated, and solves the SDP again.",
        ),
    ] = 10,
    per_round: Annotated[
        int, option("N", "The largest number of subsets that one round adds.")
    ] = 200,
    save_subsets: Annotated[
        Path | None,
        option(
            "FOLDER",
            "Save the chosen subsets in this folder, as J_E.json and J_C.json. With several "
            "graphs or levels, the file names also contain the graph and the level.",
        ),
    ] = None,
    complement: options.Complement = False,
    input_format: options.InputFormat = None,
    solver: options.Solver = None,
    time_limit: Annotated[
        float | None,
        option(
            "SECONDS",
            "Limit each SDP and each search for subsets to this time. The bounds are still "
            "certified.",
        ),
    ] = None,
    seed: options.Seed = 0,
    as_json: options.AsJson = False,
    format: options.ReportFormat = None,
    output: options.Output = None,
) -> None:
    """Repeat the paper's experiment that compares the ESH with the CESH.

    Subsets with violated constraints are chosen in rounds, once in the ESH (the
    set J_E) and once in the CESH (the set J_C). Each set is then evaluated in
    both hierarchies, which gives four bounds.
    """
    from stab2.graphs.graph import edgeless

    hierarchies = _parse_hierarchies(hierarchy)
    levels = parse_levels([level])
    refuse_stray_values(graph)
    check_outputs(output, inputs=graph)
    format = choose_report_format(format, as_json, output)
    run_protocol = partial(
        stab2.subgraph_protocol,
        rounds=rounds,
        per_round=per_round,
        solver=solver,
        time_limit=time_limit,
        seed=seed,
    )
    # A bad option or graph must stop the command now, and not after hours.
    run_protocol(edgeless(1), 0)
    graphs = [runs for source in graph for runs in _load_all(source, input_format, complement)]
    experiment = _Experiment(graphs, levels, hierarchies, complement, save_subsets)
    if save_subsets:
        _make_folder(save_subsets)
        files = [experiment.subset_file(save_subsets, *step) for step in experiment.steps()]
        check_outputs(output, *files, inputs=graph)

    try:
        _run_all(experiment, run_protocol)
    except BaseException:
        # What is finished is not lost. A single graph and level has no form for half a result.
        if not experiment.is_single and experiment.finished_runs():
            _report(experiment, format, output)
            note("the run was cut short, so its results are incomplete")
        raise
    if not experiment.finished_runs():
        raise InputError("no graph gave a bound")
    _report(experiment, format, output)


@dataclass(frozen=True)
class _Experiment:
    """What the user asked for. The results are collected in ``graphs``."""

    graphs: "list[GraphRuns]"
    levels: list[int]
    #: The hierarchies that search.
    hierarchies: list[str]
    complement: bool
    subset_folder: Path | None

    @property
    def is_single(self) -> bool:
        """Whether there is one graph and one level, so that the output need not name them."""
        return len(self.graphs) == len(self.levels) == 1

    def steps(self) -> Iterator[tuple[int, int, str]]:
        """Yield the position of the graph, the level and the hierarchy of each run."""
        return product(range(len(self.graphs)), self.levels, self.hierarchies)

    def finished_runs(self) -> "list[ProtocolRun]":
        """Return the runs that have given bounds so far."""
        outcomes = (outcome for runs in self.graphs for outcome in runs.outcomes.values())
        return [outcome for outcome in outcomes if not isinstance(outcome, str)]

    def subset_file(self, folder: Path, position: int, level: int, hierarchy: str) -> Path:
        """Return where a run saves its subsets. The position keeps similar names apart."""
        ending = f"{_SET_NAMES[hierarchy]}.json"
        if self.is_single:
            return folder / ending
        name = Path(self.graphs[position].name).name[:_NAME_IN_FILE]
        safe_name = re.sub(r"[^\w.]", "_", name)
        return folder / f"{position + 1}-{safe_name}-k{level}-{ending}"


def _parse_hierarchies(value: str | None) -> list[str]:
    if value is None:
        return list(_SET_NAMES)
    words = split_at_commas([value]) or [value]
    wanted = {one_of(word, "hierarchy", _SET_NAMES) for word in words}
    return [name for name in _SET_NAMES if name in wanted]


def _load_all(source: str, input_format: str | None, complement: bool) -> "list[GraphRuns]":
    """Return the graphs of an argument, as yet without runs. Only a file may hold several."""
    from stab2.bounds.methods import check_memory_for_bound
    from stab2.experiments.protocol import GraphRuns
    from stab2.formats.graphs.sources import iter_graphs

    # Unlike pathlib, os.path answers False for a graph6 string that is too long to be a name.
    is_file = source != "-" and os.path.isfile(source)  # noqa: PTH113
    collection = list(iter_graphs(source, input_format, check_memory_for_bound)) if is_file else []
    if len(collection) <= 1:
        graph = load(source, input_format, complement, check_memory_for_bound)
        return [GraphRuns("stdin" if source == "-" else source, graph)]

    graphs = []
    for name, member in collection:
        if isinstance(member, Stab2Error):
            raise member
        graphs.append(GraphRuns(name, member.complement() if complement else member))
    note(f"{source}: {len(graphs):,} graphs; {'' if complement else 'not '}complemented")
    return graphs


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made: {error.strerror}") from None


def _run_all(experiment: _Experiment, run_protocol: "Callable[..., ProtocolRun]") -> None:
    """Fill in the outcomes. Among several graphs or levels, a run that fails ends only itself."""
    from stab2.formats.results.subsets import write_subsets

    for position, level, searched in experiment.steps():
        runs = experiment.graphs[position]
        place = "" if experiment.is_single else f"{runs.name}, level {level}: "
        try:
            with progress_line() as show:
                progress = partial(_show_after, place, show)
                run = run_protocol(runs.graph, level, searched, progress=progress)
        except Stab2Error as error:
            if experiment.is_single:
                raise
            runs.outcomes[level, searched] = str(error)
            note(f"warning: {place}there is no {_SET_NAMES[searched]}: {error}")
            continue
        runs.outcomes[level, searched] = run
        if experiment.subset_folder:
            path = experiment.subset_file(experiment.subset_folder, position, level, searched)
            write_subsets(path, run.subsets)
            note(f"saved {counted(len(run.subsets), 'subset')} in {path}")


def _show_after(place: str, show: Callable[[str], object], message: str) -> None:
    show(place + message)


def _report(experiment: _Experiment, format: str, output: Path | None) -> None:
    printers = {"text": _print_text, "latex": _print_latex, "json": _print_json}
    with printing_to(output):
        printers[format](experiment)


def _print_text(experiment: _Experiment) -> None:
    from stab2.experiments.protocol import marked_bound

    rows: list[list[object]] = []
    for position, level, searched in experiment.steps():
        runs = experiment.graphs[position]
        run = runs.outcomes.get((level, searched))
        row: list[object] = [] if experiment.is_single else [printable(runs.name), level]
        row.append(_SET_NAMES[searched])
        if run is None:
            row += ["", "", "not run", "not run"]
        elif isinstance(run, str):
            row += ["", "", "error", "error"]
        else:
            row += [len(run.subsets), len(run.history)]
            row += [marked_bound(run.esh), marked_bound(run.cesh)]
        rows.append(row)

    headings = [] if experiment.is_single else ["graph", "level"]
    headings += ["set", "subsets", "rounds", "ESH bound", "CESH bound"]
    numbers = [column for column, word in enumerate(headings) if word not in ("graph", "set")]
    print_table(headings, rows, right=numbers)
    if not all(
        run.esh.level_solved and run.cesh.level_solved for run in experiment.finished_runs()
    ):
        print(wrapped(_FOOTNOTE_IF_UNSOLVED))


def _print_latex(experiment: _Experiment) -> None:
    from stab2.formats.results.latex import to_latex
    from stab2.formats.results.paper_tables import protocol_table

    table = protocol_table(
        experiment.graphs, experiment.levels, experiment.hierarchies, experiment.complement
    )
    print(to_latex([table]), end="")


def _print_json(experiment: _Experiment) -> None:
    records = []
    for runs, level in product(experiment.graphs, experiment.levels):
        record: dict[str, Any] = {} if experiment.is_single else {"graph": runs.name}
        record |= {"n": runs.graph.n, "m": runs.graph.m}
        record |= {"complemented": experiment.complement, "level": level}
        for searched in experiment.hierarchies:
            record[_SET_NAMES[searched]] = _json_record(runs.outcomes.get((level, searched)))
        records.append(record)
    print_json(records[0] if experiment.is_single else records)


def _json_record(run: "ProtocolRun | str | None") -> dict[str, Any] | None:
    if run is None:
        return None
    if isinstance(run, str):
        return {"error": run}
    record: dict[str, Any] = {"size": len(run.subsets), "history": list(run.history)}
    for hierarchy, bound in (("esh", run.esh), ("cesh", run.cesh)):
        record[hierarchy] = {
            "upper_bound": bound.upper_bound,
            "level_solved": bound.level_solved,
            "seconds": bound.seconds,
        }
    return record
