"""What `stab2 bound` and `stab2 solve` share: their files, their time limit and their report."""

import gc
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import typer

import stab2
from stab2.cli.output import shown, wrapped
from stab2.cli.output_files import check_outputs, is_file
from stab2.errors import InputError
from stab2.runtime.arguments import positive_number
from stab2.runtime.clock import now
from stab2.runtime.figures import rounded_down, rounded_up
from stab2.runtime.signals import signals_deferred

_SOLUTIONS = {"stable": "stable set", "maxcut": "one side", "qubo": "x is 1 at"}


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
    *outputs: Path | None, plot: Path | None, inputs: Iterable[str | Path | None]
) -> None:
    """Refuse before the run a file that could not be written after it."""
    from stab2.formats.results.plot import plot_format

    if Path("-") in (*outputs, plot):
        raise InputError("standard output is for the result: name a file in place of -")
    check_outputs(*outputs, plot, inputs=inputs)
    if plot is not None:
        plot_format(plot)


def time_left(limit: float | None, start: float) -> float | None:
    """Return the limit less the time for starting and reading, which leave it half at least."""
    if limit is None:
        return None
    return positive_number(limit, "the time limit") - min(now() - start, limit / 2)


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
    problem, upper, lower = result.certificate.problem, result.upper_bound, result.lower_bound
    proved = lower if problem.minimize else upper
    is_exact = isinstance(proved, int) or (upper == lower and not isinstance(result, stab2.Bound))
    rounded = _in_full if is_exact else rounded_down if problem.minimize else rounded_up
    certified = f"{rounded(proved)} (certified)"
    lines = {
        "upper bound": _in_full(upper) if problem.minimize else certified,
        "lower bound": certified if problem.minimize else _in_full(lower),
        problem.goal: "undetermined" if result.optimum is None else _in_full(result.optimum),
        _SOLUTIONS[problem.kind]: " ".join(map(shown, result.solution)) or "empty",
        "graph": f"n = {result.n}, m = {result.m}" + ", complemented" * complemented,
    }
    for name, text in (lines | more).items():
        print(wrapped(text, f"{name:11}  "))


def _in_full(value: float) -> str:
    return str(value) if isinstance(value, int) else f"{value:.15g}"
