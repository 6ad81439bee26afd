"""`stab2 bound`: a certified bound on the stability number, a max-cut or a QUBO."""

import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import stab2
from stab2.cli import options
from stab2.cli.options import flag, option
from stab2.cli.output import json_label, note, print_json, progress_line
from stab2.cli.output_files import warn_of_suffix
from stab2.cli.problem_input import ProblemInput
from stab2.cli.runs import (
    autosave_to,
    check_files,
    finish,
    loading,
    print_result,
    reading_limit,
    time_left,
)
from stab2.runtime.deadline import now
from stab2.runtime.figures import interval_text

if TYPE_CHECKING:
    from stab2.bounds.result import Progress

_ENDINGS = {
    "solved": "the tolerance was reached",
    "alpha": "stopped at the optimum",
    "time_limit": "the time limit was reached",
    "stalled": "the bound stopped improving",
    "interrupted": "interrupted",
    "failed": "the solver failed",
}


def bound(
    graph: options.GraphArgument,
    level: Annotated[
        int | None,
        option("K", "Constrain all subsets of order K. Default: 2; maxcut 3; 0 with --subsets."),
    ] = None,
    problem: options.Problem = "stable",
    minimize: options.Minimize = False,
    restriction: options.Restriction = None,
    hierarchy: options.Hierarchy = "esh",
    subsets: options.Subsets = None,
    pairs: Annotated[
        str | None,
        option("N", "Add rows for N pairs of vertices, or auto, or all.", choices=["auto", "all"]),
    ] = None,
    dense_subgraphs: Annotated[
        bool, flag("--dense-subgraphs", "Also constrain dense subgraphs of 15 to 40 vertices.")
    ] = False,
    best: Annotated[
        bool, flag("--best", "The strongest bound in --time-limit, by default 60 s.")
    ] = False,
    solver: options.Solver = "admm",
    time_limit: options.TimeLimit = None,
    tolerance: options.Tolerance = 1e-4,
    stop_at_alpha: Annotated[
        bool, flag("--stop-at-alpha", "Stop once the optimum is known.")
    ] = False,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    certificate: options.CertificateFile = None,
    save_subsets: Annotated[Path | None, option("FILE", "Save the subsets used.")] = None,
    plot: options.Plot = None,
    complement: options.Complement = False,
    input_format: options.InputFormat = None,
    as_json: options.AsJson = False,
) -> None:
    """Prove a bound on the stability number, a max-cut or a QUBO, and find a solution."""
    start = now()
    with loading():
        from stab2.bounds.methods import check_memory_for_bound
        from stab2.formats.results.subsets import read_subsets, write_subsets

    check_files(certificate, save_subsets, plot=plot, inputs=[graph, subsets, restriction])
    given = ProblemInput(problem, input_format, complement, minimize, restriction)
    warn_of_suffix(save_subsets, ["json"], "JSON")
    with reading_limit(time_limit):
        # A complement is mostly one part, so it can be refused before it is built.
        plain = given.load(graph, check_memory_for_bound if complement else None)
        listed = None if subsets is None else read_subsets(subsets, plain.graph)
    with progress_line() as show:
        result = stab2.bound(
            plain,
            level,
            hierarchy=hierarchy,
            subsets=listed,
            pairs=int(pairs) if pairs and re.fullmatch(r"[+-]?[0-9]{1,99}", pairs) else pairs,
            dense_subgraphs=dense_subgraphs,
            best=best,
            solver=solver,
            time_limit=time_left(time_limit, start),
            tolerance=tolerance,
            seed=seed,
            jobs=jobs,
            stop_at_alpha=stop_at_alpha,
            progress=lambda state: show(_progress_text(state, plain.goal)),
            autosave=autosave_to(certificate),
        )

    def write_chosen(path: Path) -> None:
        write_subsets(path, chosen := result.subsets())
        note(f"wrote {len(chosen):,} subsets to {path}")

    def report() -> None:
        if as_json:
            print_json(_record(result, complement))
        else:
            _print_result(result, len(listed or ()), complement, best)

    save_more = None if save_subsets is None else partial(write_chosen, save_subsets)
    finish(result, report, graph, certificate, plot, save_more)


def _record(result: "stab2.Bound", complemented: bool) -> dict[str, Any]:
    from stab2.bounds.result import written_bounds

    lower, upper = written_bounds(result)
    keys = "n m level hierarchy solver upper_bound level_solved gap lower_bound stable_set alpha"
    return {key: getattr(result, key) for key in (*keys.split(), "status", "rounds")} | {
        "upper_bound": upper,
        "lower_bound": lower,
        "stable_set": list(map(json_label, result.stable_set)),
        "problem": result.problem,
        "minimize": result.certificate.problem.minimize,
        "solution": list(map(json_label, result.solution)),
        "pairs": result.pairs,
        "dense_subgraphs": result.dense_subgraphs,
        "cuts": len(result.certificate.cuts),
        "seconds": round(result.seconds, 4),
        "complemented": complemented,
    }


def _progress_text(state: "Progress", goal: str) -> str:
    bounds = interval_text(state.lower_bound, goal, state.upper_bound)
    return f"{state.seconds:.0f} s, round {state.rounds}, {state.cuts:,} cuts: {bounds}"


def _print_result(result: "stab2.Bound", listed: int, complemented: bool, is_best: bool) -> None:
    from stab2.bounds.result import name_of_relaxation

    model = name_of_relaxation(result)
    if listed:
        model += f" and {listed:,} listed subsets"
    solved = "solved to 1e-4" if result.gap <= 1e-4 else "solved to a relative 1e-6"
    ending = solved if result.level_solved else f"not solved: {_ENDINGS[result.status]}"
    if result.hierarchy is None:
        ending = _ENDINGS[result.status]
    lines = {
        "relaxation": f"{model} ({ending})",
        "solver": f"{result.solver}, {result.rounds} rounds, {result.seconds:.2f} s",
    }
    if result.alpha is None and not is_best:
        lines["hint"] = (
            "--best gives the strongest bound that --time-limit allows; stab2 solve, the optimum"
        )
    print_result(result, complemented, lines)
