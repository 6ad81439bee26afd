"""`stab2 solve`: the stability number, a max-cut or a QUBO's optimum, by branch and cut."""

from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import stab2
from stab2.cli import options
from stab2.cli.options import option
from stab2.cli.output import json_label, print_json, progress_line
from stab2.cli.problem_input import ProblemInput
from stab2.cli.runs import (
    autosave_to,
    check_files,
    exact_record,
    finish,
    importing_quickly,
    json_sample,
    print_result,
    reading_limit,
    time_left,
)
from stab2.errors import FormatError, InputError
from stab2.runtime.deadline import now
from stab2.runtime.figures import (
    counted,
    interval_text,
    plain_number,
    written_above,
    written_below,
)

if TYPE_CHECKING:
    from stab2.search.result import SearchProgress

# Why the search has ended, in words, by its status.
_ENDINGS = {
    "optimal": "the optimum is proved",
    "gap": "the bounds are within the gap",
    "time_limit": "the time limit was reached",
    "interrupted": "interrupted",
    "failed": "the search failed",
}


def solve(
    graph: options.ProblemArgument,
    problem: options.Problem = "stable",
    minimize: options.Minimize = False,
    maximize: options.Maximize = False,
    restriction: options.Restriction = None,
    time_limit: Annotated[
        float | None,
        option(
            "SECONDS",
            "Stop the search after this time, and report the best solution and the proved bound "
            "so far.",
        ),
    ] = None,
    gap: Annotated[
        str | None,
        option(
            "NUMBER",
            "Stop once the proved bound and the value of the best solution differ by at most this "
            "number. The gap is absolute, not relative.",
        ),
    ] = None,
    certificate: options.CertificateFile = None,
    checkpoint: Annotated[
        Path | None,
        option(
            "FILE",
            "Save each node of the search tree in this file. If the file exists, the search "
            "resumes from it.",
        ),
    ] = None,
    plot: options.Plot = None,
    seed: Annotated[
        int,
        option(
            "S",
            "The seed for random choices. With --jobs 1, the same seed gives the same result, "
            "unless the time limit ends the search.",
        ),
    ] = 0,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    complement: options.Complement = False,
    input_format: options.ProblemFormat = None,
    as_json: options.AsJson = False,
) -> None:
    """Find and prove the stability number, a max-cut, or the optimum of a QUBO or Ising model.

    The method is branch and cut. If it is stopped early, it reports the best
    solution found and a proved bound on the optimum.
    """
    start = now()
    with importing_quickly():
        from stab2.search.solve import solve as search

    exact_gap = None if gap is None else _parsed_gap(gap)
    check_files(certificate, checkpoint, plot=plot, inputs=[graph, restriction])
    with reading_limit(time_limit):
        problem_input = ProblemInput(
            problem, input_format, complement, minimize, restriction, maximize
        )
        instance = problem_input.load(graph)
    with progress_line() as show:
        result = search(
            instance,
            time_limit=time_left(time_limit, start),
            gap=exact_gap,
            checkpoint=checkpoint,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=lambda state: show(_progress_text(state, instance.goal)),
            autosave=autosave_to(certificate),
        )

    def report() -> None:
        if as_json:
            print_json(_json_record(result, complement))
        else:
            print_result(result, complement, {"search": _summary(result)})

    finish(result, report, graph, certificate=certificate, plot=plot)


def _parsed_gap(text: str) -> Fraction:
    """Return the exact value of the option --gap."""
    from stab2.formats.numerals import rational
    from stab2.formats.text import quoted

    complaint = f"--gap takes an absolute gap ≥ 0 such as 0.05, 1e-6 or 1/3, not {quoted(text)}"
    try:
        gap = Fraction(rational(text.strip(), line=0))
    except FormatError:
        raise InputError(complaint) from None
    if gap < 0:
        raise InputError(complaint)
    return gap


def _json_record(result: "stab2.SearchResult", complemented: bool) -> dict[str, Any]:
    from stab2.proofs.tree_certificate import tree_bounds

    lower, upper = tree_bounds(result.certificate)
    return {
        "problem": result.problem,
        "n": result.n,
        "m": result.m,
        "optimum": result.optimum,
        "lower_bound": plain_number(lower, written_below),
        "upper_bound": plain_number(upper, written_above),
        "nodes": result.nodes,
        "open_nodes": result.open_nodes,
        "status": result.status,
        **exact_record(lower, upper, result.exact_optimum),
        "seconds": round(result.seconds, 4),
        "solution": list(map(json_label, result.solution)),
        "sample": json_sample(result.sample),
        "minimize": result.certificate.problem.minimize,
        "complemented": complemented,
    }


def _progress_text(state: "SearchProgress", goal: str) -> str:
    nodes = f"{counted(state.nodes, 'node')}, {state.open_nodes} open"
    bounds = interval_text(state.lower_bound, goal, state.upper_bound, digits=10)
    return f"{state.seconds:.0f} s, {nodes}: {bounds}"


def _summary(result: "stab2.SearchResult") -> str:
    nodes = counted(result.nodes, "node")
    if result.open_nodes:
        nodes += f", {result.open_nodes} open"
    return f"{nodes}, {result.seconds:.2f} s ({_ENDINGS[result.status]})"
