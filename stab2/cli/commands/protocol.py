"""`stab2 protocol`: the experiment of the paper's Section 5."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import stab2
from stab2.cli import options
from stab2.cli.graph_input import load
from stab2.cli.options import choice, option
from stab2.cli.output import note, print_json, print_table, progress_line, wrapped
from stab2.cli.output_files import check_outputs
from stab2.errors import InputError
from stab2.runtime.arguments import one_of, whole_number

if TYPE_CHECKING:
    from stab2.experiments.protocol import ProtocolRun

# The paper's name for the set of subgraphs that the search in each hierarchy finds.
_SET_NAMES = {"esh": "J_E", "cesh": "J_C"}
_FOOTNOTE_IF_UNSOLVED = (
    '"at most": this SDP was not solved. The bound on alpha holds, but z_J may be lower, so '
    "Theorem 1 (ESH <= CESH) need not show."
)


def protocol(
    graph: options.GraphArgument,
    level: Annotated[int, option("K", "The order of the subgraphs.")] = 3,
    hierarchy: Annotated[str | None, choice("NAME", "esh cesh", "Find only J_E or J_C.")] = None,
    rounds: Annotated[int, option("N", "Rounds of solving and searching.")] = 10,
    per_round: Annotated[int, option("N", "The most subgraphs that a round adds.")] = 200,
    save_subsets: Annotated[Path | None, option("FOLDER", "Save J_E.json and J_C.json.")] = None,
    complement: options.Complement = False,
    input_format: options.InputFormat = None,
    solver: options.Solver = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
    as_json: options.AsJson = False,
) -> None:
    """Choose violated subgraphs in rounds, as the paper does, and evaluate them in ESH and CESH."""
    from stab2.bounds.methods import check_memory_for_bound
    from stab2.formats.results.subsets import write_subsets

    hierarchies = list(_SET_NAMES)
    if hierarchy is not None:
        hierarchies = [one_of(hierarchy, "hierarchy", _SET_NAMES)]
    whole_number(level, "level")
    loaded = load(graph, input_format, complement, check_memory_for_bound)
    if save_subsets:
        _make_folder(save_subsets)
        check_outputs(*(_subset_file(save_subsets, name) for name in hierarchies), inputs=[graph])

    runs = {}
    for searched in hierarchies:
        with progress_line() as show:
            run = stab2.subgraph_protocol(
                loaded,
                level,
                searched,
                rounds=rounds,
                per_round=per_round,
                solver=solver,
                time_limit=time_limit,
                seed=seed,
                progress=show,
            )
        runs[_SET_NAMES[searched]] = run
        if save_subsets:
            path = _subset_file(save_subsets, searched)
            write_subsets(path, run.subsets)
            note(f"saved {len(run.subsets):,} subsets in {path}")

    if as_json:
        head = {"n": loaded.n, "m": loaded.m, "complemented": complement, "level": level}
        print_json(head | {name: _json_record(run) for name, run in runs.items()})
    else:
        _print_runs(runs)


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made: {error.strerror}") from None


def _subset_file(folder: Path, hierarchy: str) -> Path:
    return folder / f"{_SET_NAMES[hierarchy]}.json"


def _print_runs(runs: "dict[str, ProtocolRun]") -> None:
    from stab2.experiments.protocol import marked_bound

    rows = [
        (name, len(run.subsets), len(run.history), marked_bound(run.esh), marked_bound(run.cesh))
        for name, run in runs.items()
    ]
    print_table(["set", "subsets", "rounds", "ESH bound", "CESH bound"], rows, right=(1, 2, 3, 4))
    if not all(run.esh.level_solved and run.cesh.level_solved for run in runs.values()):
        print(wrapped(_FOOTNOTE_IF_UNSOLVED))


def _json_record(run: "ProtocolRun") -> dict[str, Any]:
    record: dict[str, Any] = {"size": len(run.subsets), "history": list(run.history)}
    for hierarchy, bound in (("esh", run.esh), ("cesh", run.cesh)):
        record[hierarchy] = {
            "upper_bound": bound.upper_bound,
            "level_solved": bound.level_solved,
            "seconds": bound.seconds,
        }
    return record
