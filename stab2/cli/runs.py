"""What `stab2 bound` and `stab2 solve` share: their files, their time limit and their report."""

import gc
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import typer

import stab2
from stab2.cli import stopping
from stab2.cli.output import shown, wrapped
from stab2.cli.output_files import PROOF_SUFFIXES, check_outputs, is_file, warn_of_suffix
from stab2.errors import InputError
from stab2.runtime.arguments import positive_number
from stab2.runtime.deadline import now
from stab2.runtime.figures import numbers_of_any_length, text_about
from stab2.runtime.signals import signals_deferred

_SOLUTIONS = {"stable": "stable set", "maxcut": "one side", "qubo": "x is 1 at"}
# A short limit should give a weak result, and not an error about a file of ordinary size.
_LEAST_SECONDS_TO_READ = 3.0
_LEAST_SECONDS_TO_WORK = 0.5


@contextmanager
def loading() -> Iterator[None]:
    """Keep the garbage collector from what the block loads. That saves a tenth of a short run."""
    if "scipy" in sys.modules:  # The process is not ours alone.
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def check_files(
    certificate: Path | None,
    other: Path | None,
    plot: Path | None,
    inputs: Iterable[str | Path | None],
) -> None:
    """Refuse before the run a file that could not be written after it."""
    from stab2.formats.results.plot import plot_format

    if Path("-") in (certificate, other, plot):
        raise InputError("standard output is for the result: name a file in place of -")
    check_outputs(certificate, other, plot, inputs=inputs)
    warn_of_suffix(certificate, (*PROOF_SUFFIXES, "json", "jsonl", "ndjson"), "a proof in JSON")
    if plot is not None:
        plot_format(plot)


def reading_limit(limit: float | None) -> AbstractContextManager[None]:
    """Return the time limit for reading the input, before which there is no result to give."""
    if limit is not None:
        limit = max(positive_number(limit, "the time limit"), _LEAST_SECONDS_TO_READ)
    return stopping.time_limit(limit, "while the input was read")


def time_left(limit: float | None, start: float) -> float | None:
    """Return the limit less the time spent on starting and reading, but never quite zero."""
    if limit is None:
        return None
    return max(limit - (now() - start), min(limit / 2, _LEAST_SECONDS_TO_WORK))


def autosave_to(path: Path | None) -> Callable[[Any], None] | None:
    """Return what saves a proof, unless a pipe or a device would get one after another."""
    return partial(stab2.write_certificate, path) if path and is_file(path) else None


def finish(
    result: "stab2.Bound | stab2.SearchResult",
    report: Callable[[], None],
    graph: str,
    certificate: Path | None,
    plot: Path | None,
    save_more: Callable[[], None] | None = None,
) -> None:
    """Write the files, then report, and leave with the status of a signal if there was one."""
    from stab2.formats.results.plot import write_plot

    # The last of these comes first, and one that fails costs none of the others.
    with ExitStack() as outputs:
        outputs.callback(report)
        outputs.enter_context(signals_deferred())
        if plot is not None:
            outputs.callback(write_plot, plot, result, Path(graph).name[:40])
        if save_more is not None:
            outputs.callback(save_more)
        if certificate is not None:
            outputs.callback(stab2.write_certificate, certificate, result.certificate)
    if result.status == "interrupted":
        raise typer.Exit(130)


def print_result(
    result: "stab2.Bound | stab2.SearchResult", complemented: bool, more: dict[str, str]
) -> None:
    """Print the bounds, the solution and the graph, and then ``more`` lines."""
    from stab2.search.result import bounds_for_print

    problem, optimum = result.certificate.problem, result.exact_optimum
    lower, upper = bounds_for_print(result)
    lines = {
        "upper bound": upper if problem.minimize else f"{upper} (certified)",
        "lower bound": f"{lower} (certified)" if problem.minimize else lower,
        problem.goal: "undetermined" if optimum is None else text_about(optimum),
        _SOLUTIONS[problem.kind]: " ".join(map(shown, result.solution)) or "empty",
        "graph": f"n = {result.n}, m = {result.m}" + ", complemented" * complemented,
    }
    for name, text in (lines | more).items():
        print(wrapped(text, f"{name:11}  "))


def exact_record(
    lower: Fraction | None, upper: Fraction | None, optimum: Fraction | None
) -> dict[str, str | None]:
    """Return the keys of JSON that hold fractions, as strings."""
    values = {"exact_lower_bound": lower, "exact_upper_bound": upper, "exact_optimum": optimum}
    with numbers_of_any_length():
        return {key: None if value is None else str(value) for key, value in values.items()}
