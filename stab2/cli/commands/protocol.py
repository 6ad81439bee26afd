"""`stab2 protocol`: the experiment of the paper's Section 5."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stab2.cli.graph_input import ComplementOption, GraphArgument, InputFormatOption, load
from stab2.cli.output import check_not_input, note, print_json, print_table, progress_line
from stab2.errors import InputError
from stab2.runtime.arguments import one_of, whole_number

if TYPE_CHECKING:
    from stab2.experiments.protocol import ProtocolRun

_SET_NAMES = {"esh": "J_E", "cesh": "J_C"}


def protocol(
    graph: GraphArgument,
    level: Annotated[int, typer.Option(metavar="K", help="The order of the subgraphs.")] = 3,
    hierarchy: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Search only in esh (J_E) or cesh (J_C). Default: both."),
    ] = None,
    rounds: Annotated[int, typer.Option(metavar="N", help="Rounds of solving and searching.")] = 10,
    per_round: Annotated[
        int, typer.Option(metavar="N", help="The most subgraphs that a round adds.")
    ] = 200,
    save_subsets: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Save J_E.json and J_C.json here, for --subsets."),
    ] = None,
    complement: ComplementOption = False,
    input_format: InputFormatOption = None,
    solver: Annotated[str | None, typer.Option(metavar="NAME", help="As for stab2 bound.")] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For each SDP.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="For the searches.")] = 0,
    json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Choose violated subgraphs in rounds, as the paper does, and evaluate them in ESH and CESH."""
    from stab2.bounds.bound import admit_to_bound
    from stab2.experiments.protocol import subgraph_protocol
    from stab2.formats.results.subsets import write_subsets
    from stab2.runtime.rounding import rounded_up

    searches = (
        list(_SET_NAMES) if hierarchy is None else [one_of(hierarchy, "hierarchy", _SET_NAMES)]
    )
    whole_number(level, "level")
    plain = load(graph, input_format, complement, admit_to_bound)
    if save_subsets:
        for search in searches:
            check_not_input(save_subsets / f"{_SET_NAMES[search]}.json", graph)
        try:
            save_subsets.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"the folder {save_subsets} cannot be made: {error.strerror}"
            ) from None
    runs = {}
    for search in searches:
        name = _SET_NAMES[search]
        with progress_line() as show:
            runs[name] = run = subgraph_protocol(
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

    if json:
        head = {"n": plain.n, "m": plain.m, "complemented": complement, "level": level}
        print_json(head | {name: _summary(run) for name, run in runs.items()})
        return
    rows = [
        (
            name,
            len(run.subsets),
            len(run.history),
            rounded_up(run.esh.upper_bound),
            rounded_up(run.cesh.upper_bound),
        )
        for name, run in runs.items()
    ]
    print_table(["set", "subsets", "rounds", "ESH bound", "CESH bound"], rows, right=(1, 2, 3, 4))


def _summary(run: "ProtocolRun") -> dict[str, Any]:
    keys = ("upper_bound", "level_solved", "seconds")
    bounds = {name: {key: getattr(getattr(run, name), key) for key in keys} for name in _SET_NAMES}
    return {"size": len(run.subsets), "history": list(run.history), **bounds}
