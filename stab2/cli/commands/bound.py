"""`stab2 bound`: a certified bound on the stability number, a max-cut or a QUBO."""

import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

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
    importing_quickly,
    json_sample,
    print_result,
    reading_limit,
    time_left,
)
from stab2.runtime.deadline import now
from stab2.runtime.figures import counted, interval_text

if TYPE_CHECKING:
    from stab2.bounds.result import Progress

# A value of --pairs that is a number, such as "200".
_INTEGER = re.compile(r"[+-]?[0-9]{1,99}")

# Why the run has ended, in words, by its status.
_ENDINGS = {
    "solved": "the tolerance was reached",
    "alpha": "stopped at the optimum",
    "time_limit": "the time limit was reached",
    "stalled": "the bound stopped improving",
    "interrupted": "interrupted",
    "failed": "the solver failed",
}


def bound(
    graph: options.ProblemArgument,
    level: Annotated[
        int | None,
        option(
            "K",
            "The level of the hierarchy, which constrains every subset of K vertices. Level 0 is "
            "the plain SDP. The default is 2, but 3 for a max-cut and 0 with --subsets.",
        ),
    ] = None,
    problem: options.Problem = "stable",
    minimize: options.Minimize = False,
    maximize: options.Maximize = False,
    restriction: options.Restriction = None,
    hierarchy: options.Hierarchy = "esh",
    subsets: options.Subsets = None,
    pairs: Annotated[
        str | None,
        option(
            "N",
            "Strengthen the SDP with a further row and column for each of up to N pairs of "
            "non-adjacent vertices. Give auto for as many as time and memory allow, or all for "
            "every such pair.",
            choices=["auto", "all"],
        ),
    ] = None,
    dense_subgraphs: Annotated[
        bool,
        flag(
            "--dense-subgraphs",
            "Also search for subgraphs of 15 to 40 vertices that have few stable sets, and "
            "constrain them.",
        ),
    ] = False,
    best: Annotated[
        bool,
        flag(
            "--best",
            "Let stab2 presolve the problem and choose the relaxation, to get the strongest bound "
            "within --time-limit. The default limit is then 60 seconds.",
        ),
    ] = False,
    solver: options.Solver = "admm",
    time_limit: options.TimeLimit = None,
    tolerance: options.Tolerance = 1e-4,
    stop_at_optimum: Annotated[
        bool,
        flag(
            "--stop-at-optimum",
            "Stop as soon as the bound proves that the best solution found is optimal, even if "
            "the bound could still improve.",
        ),
    ] = False,
    # This is the same flag, by the name that it has for the stability number.
    stop_at_alpha: Annotated[bool, typer.Option("--stop-at-alpha", hidden=True)] = False,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    certificate: options.CertificateFile = None,
    save_subsets: Annotated[
        Path | None,
        option(
            "FILE",
            "Save the subsets on which the bound rests in this JSON file. A later run can read "
            "them with --subsets.",
        ),
    ] = None,
    plot: options.Plot = None,
    complement: options.Complement = False,
    input_format: options.ProblemFormat = None,
    as_json: options.AsJson = False,
) -> None:
    """Bound the stability number, a max-cut, a QUBO or an Ising model, and find a solution.

    The bound comes from an SDP with cuts, and is certified in exact arithmetic.
    It is valid even if the run is stopped early.
    """
    start = now()
    with importing_quickly():
        from stab2.bounds.methods import check_memory_for_bound
        from stab2.formats.results.subsets import read_subsets, write_subsets

    check_files(certificate, save_subsets, plot=plot, inputs=[graph, subsets, restriction])
    problem_input = ProblemInput(problem, input_format, complement, minimize, restriction, maximize)
    warn_of_suffix(save_subsets, ["json"], "JSON")
    # Presolve may leave little of a large graph. Without --best it seldom does of a complement, so
    # one that is too large can be refused before it is read.
    check_order = check_memory_for_bound if complement and not best else None
    with reading_limit(time_limit):
        instance = problem_input.load(graph, check_order)
        listed_subsets = None if subsets is None else read_subsets(subsets, instance.graph)
    if best and save_subsets is not None and listed_subsets is None:
        # With a list, even an empty one, the relaxation stays on the user's own vertices.
        listed_subsets = []
    with progress_line() as show:
        result = stab2.bound(
            instance,
            level,
            hierarchy=hierarchy,
            subsets=listed_subsets,
            pairs=_parse_pairs(pairs),
            dense_subgraphs=dense_subgraphs,
            best=best,
            solver=solver,
            time_limit=time_left(time_limit, start),
            tolerance=tolerance,
            seed=seed,
            jobs=jobs,
            stop_at_optimum=stop_at_optimum or stop_at_alpha,
            progress=lambda state: show(_progress_text(state, instance.goal)),
            autosave=autosave_to(certificate),
        )

    def write_used_subsets(path: Path) -> None:
        used = result.subsets()
        write_subsets(path, used)
        note(f"wrote {counted(len(used), 'subset')} to {path}")

    def report() -> None:
        if as_json:
            print_json(_json_record(result, complement))
        else:
            lines = _lines_about_the_run(result, len(listed_subsets or ()), is_best=best)
            print_result(result, complement, lines)

    save_more = None if save_subsets is None else partial(write_used_subsets, save_subsets)
    finish(result, report, graph, certificate=certificate, plot=plot, save_more=save_more)


def _parse_pairs(text: str | None) -> int | str | None:
    """Return the value of --pairs as a number, if it is one. The library checks any other word."""
    if text is not None and _INTEGER.fullmatch(text):
        return int(text)
    return text


def _json_record(result: "stab2.Bound", complemented: bool) -> dict[str, Any]:
    from stab2.bounds.result import written_bounds

    lower, upper = written_bounds(result)
    return {
        "n": result.n,
        "m": result.m,
        "level": result.level,
        "hierarchy": result.hierarchy,
        "solver": result.solver,
        "upper_bound": upper,
        "level_solved": result.level_solved,
        "gap": result.gap,
        "lower_bound": lower,
        "stable_set": list(map(json_label, result.stable_set)),
        "alpha": result.alpha,
        "status": result.status,
        "rounds": result.rounds,
        "problem": result.problem,
        "minimize": result.certificate.problem.minimize,
        "solution": list(map(json_label, result.solution)),
        "sample": json_sample(result.sample),
        "optimum": result.optimum,
        "pairs": result.pairs,
        "dense_subgraphs": result.dense_subgraphs,
        "cuts": len(result.certificate.cuts),
        "seconds": round(result.seconds, 4),
        "complemented": complemented,
    }


def _progress_text(state: "Progress", goal: str) -> str:
    bounds = interval_text(state.lower_bound, goal, state.upper_bound)
    return f"{state.seconds:.0f} s, round {state.rounds}, {state.cuts:,} cuts: {bounds}"


def _lines_about_the_run(result: "stab2.Bound", subset_count: int, is_best: bool) -> dict[str, str]:
    """Return the last lines of the report by their headings."""
    from stab2.bounds.result import name_of_relaxation

    relaxation = name_of_relaxation(result)
    if subset_count:
        relaxation += f" and {counted(subset_count, 'listed subset')}"
    lines = {
        "relaxation": f"{relaxation} ({_how_it_ended(result)})",
        "solver": f"{result.solver}, {counted(result.rounds, 'round')}, {result.seconds:.2f} s",
    }
    if result.alpha is None and not is_best:
        lines["hint"] = (
            "--best gives the strongest bound that --time-limit allows; stab2 solve, the optimum"
        )
    return lines


def _how_it_ended(result: "stab2.Bound") -> str:
    from stab2.bounds.result import distance_of_level

    if result.hierarchy is None:  # The run had no particular level to solve.
        return _ENDINGS[result.status]
    if not result.level_solved:
        if result.status == "solved":  # The user's tolerance is looser than the default.
            return "not solved to 1e-4: it stopped at the given tolerance"
        return f"not solved: {_ENDINGS[result.status]}"
    solved = "solved to 1e-4" if result.gap <= 1e-4 else "solved to a relative 1e-6"
    # Beside a known optimum, "solved" alone would read as if the relaxation had that value.
    least, _ = distance_of_level(result.lower_bound, result.upper_bound, result.gap)
    if result.alpha is not None and least > 0:
        return f"{solved}; its value is not the optimum"
    return solved
