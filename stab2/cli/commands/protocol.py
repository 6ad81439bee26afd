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

_SET_NAMES = {"esh": "J_E", "cesh": "J_C"}
_UNSOLVED = (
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
    from stab2.experiments.protocol import marked_bound
    from stab2.formats.results.subsets import write_subsets

    searches = (
        list(_SET_NAMES) if hierarchy is None else [one_of(hierarchy, "hierarchy", _SET_NAMES)]
    )
    whole_number(level, "level")
    plain = load(graph, input_format, complement, check_memory_for_bound)
    if save_subsets:
        try:
            save_subsets.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{save_subsets} cannot be made: {error.strerror}") from None
        check_outputs(*(save_subsets / f"{_SET_NAMES[s]}.json" for s in searches), inputs=[graph])
    runs = {}
    for search in searches:
        name = _SET_NAMES[search]
        with progress_line() as show:
            runs[name] = run = stab2.subgraph_protocol(
                plain,
                level,
                search,
                rounds=rounds,
                per_round=per_round,
                solver=solver,
                time_limit=time_limit,
                seed=seed,
                progress=show,
            )
        if save_subsets:
            write_subsets(save_subsets / f"{name}.json", run.subsets)
            note(f"saved {len(run.subsets):,} subsets in {save_subsets / f'{name}.json'}")

    if as_json:
        head = {"n": plain.n, "m": plain.m, "complemented": complement, "level": level}
        print_json(head | {name: _summary(run) for name, run in runs.items()})
        return
    rows = [
        (name, len(run.subsets), len(run.history), marked_bound(run.esh), marked_bound(run.cesh))
        for name, run in runs.items()
    ]
    print_table(["set", "subsets", "rounds", "ESH bound", "CESH bound"], rows, right=(1, 2, 3, 4))
    if not all(run.esh.level_solved and run.cesh.level_solved for run in runs.values()):
        print(wrapped(_UNSOLVED))


def _summary(run: "ProtocolRun") -> dict[str, Any]:
    keys = ("upper_bound", "level_solved", "seconds")
    bounds = {name: {key: getattr(getattr(run, name), key) for key in keys} for name in _SET_NAMES}
    return {"size": len(run.subsets), "history": list(run.history), **bounds}
