"""What `stab2 bound` and `stab2 solve` share: their files, their time limit and their report."""

import gc
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import stab2
from stab2.cli import stopping
from stab2.cli.output import shown, wrapped
from stab2.cli.output_files import PROOF_SUFFIXES, check_outputs, is_file, warn_of_suffix
from stab2.cli.settings import DEFAULT_SETTINGS, CommandSettings
from stab2.errors import InputError
from stab2.runtime.arguments import positive_number
from stab2.runtime.deadline import now
from stab2.runtime.figures import counted, equation_text, numbers_of_any_length, text_about
from stab2.runtime.signals import signals_deferred

if TYPE_CHECKING:
    from stab2.graphs.problem import Problem


@contextmanager
def importing_quickly() -> Iterator[None]:
    """Hide the modules that the block imports from the garbage collector.

    They are never freed anyway, and passing over them saves a tenth of a short run.
    """
    if "scipy" in sys.modules:  # Another program has called the command, and owns the collector.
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
    """Refuse before the run a file that could not be written after it.

    ``other`` is the command's own kind of output: a file of subsets, or a checkpoint.
    """
    from stab2.formats.results.plot import plot_format

    if Path("-") in (certificate, other, plot):
        raise InputError("standard output is for the result: name a file in place of -")
    check_outputs(certificate, other, plot, inputs=inputs)
    warn_of_suffix(certificate, (*PROOF_SUFFIXES, "json", "jsonl", "ndjson"), "a proof in JSON")
    if plot is not None:
        plot_format(plot)


def reading_limit(
    limit: float | None, settings: CommandSettings = DEFAULT_SETTINGS
) -> AbstractContextManager[None]:
    """Return the time limit for reading the input, before which there is no result to give."""
    if limit is not None:
        limit = max(positive_number(limit, "the time limit"), settings.least_seconds_to_read)
    return stopping.time_limit(limit, "while the input was read")


def time_left(
    limit: float | None, start: float, settings: CommandSettings = DEFAULT_SETTINGS
) -> float | None:
    """Return the limit less the time spent on starting and reading, but never quite zero."""
    if limit is None:
        return None
    spent = now() - start
    least = min(limit / 2, settings.least_seconds_to_work)
    return max(limit - spent, least)


def autosave_to(path: Path | None) -> Callable[[Any], None] | None:
    """Return the function that saves a certificate during the run, or None if nothing should.

    Only a file can be overwritten. A pipe or a device would get one certificate after another.
    """
    if path is None or not is_file(path):
        return None
    return partial(stab2.write_certificate, path)


def finish(
    result: "stab2.Bound | stab2.SearchResult",
    report: Callable[[], None],
    source: str,
    certificate: Path | None,
    plot: Path | None,
    save_more: Callable[[], None] | None = None,
) -> None:
    """Write the files, then report, and leave with the status of a signal if there was one.

    ``source`` is the command's INPUT argument, which names the plot.
    """
    from stab2.formats.results.plot import write_plot

    # The stack runs these steps from the last to the first, and goes on if one of them fails.
    # So the certificate is written first, and signals wait until all files are written.
    with ExitStack() as steps:
        steps.callback(report)
        steps.enter_context(signals_deferred())
        if plot is not None:
            steps.callback(write_plot, plot, result, Path(source).name[:40])
        if save_more is not None:
            steps.callback(save_more)
        if certificate is not None:
            steps.callback(stab2.write_certificate, certificate, result.certificate)
    if result.status == "interrupted":
        raise typer.Exit(130)


def print_result(
    result: "stab2.Bound | stab2.SearchResult", complemented: bool, more: dict[str, str]
) -> None:
    """Print the bounds, the solution and the size, and then ``more`` lines by their headings."""
    from stab2.search.result import bounds_for_print

    problem = result.certificate.problem
    optimum = result.exact_optimum
    lower, upper = bounds_for_print(result)
    if problem.minimize:
        lower += " (certified)"
    else:
        upper += " (certified)"
    size_heading, size = _size_of(problem, complemented)
    nothing = "no variable" if problem.traits.is_given_as_matrix else "empty"
    lines = {
        "upper bound": upper,
        "lower bound": lower,
        problem.goal: "undetermined" if optimum is None else text_about(optimum),
        problem.traits.solution_heading: " ".join(map(shown, result.solution)) or nothing,
        size_heading: size,
    }
    lines |= more
    width = max(map(len, lines))
    for heading, text in lines.items():
        print(wrapped(text, head=f"{heading:{width}}  "))


def _size_of(problem: "Problem", complemented: bool) -> tuple[str, str]:
    """Return the heading and the text of the line that says what was solved."""
    if not problem.traits.is_given_as_matrix:
        size = f"n = {problem.n}, m = {problem.m}"
        return "graph", f"{size}, complemented" if complemented else size
    if problem.traits.has_spins:
        return "model", counted(problem.n, "spin")
    facts = [counted(problem.n, "variable")]
    if problem.m:
        facts.append(counted(problem.m, "constraint"))
    if problem.offset:
        facts.append(equation_text("offset c", problem.offset))
    return "model", ", ".join(facts)


def json_sample(sample: dict[Hashable, int]) -> dict[str, int]:
    """Return the value of each variable by the text of its label, as keys in JSON must be."""
    by_text = {str(label): value for label, value in sample.items()}
    if len(by_text) < len(sample):  # Two labels such as 1 and "1" have the same text.
        return {repr(label): value for label, value in sample.items()}
    return by_text


def exact_record(
    lower: Fraction | None, upper: Fraction | None, optimum: Fraction | None
) -> dict[str, str | None]:
    """Return the part of a JSON record that has the exact values, as strings such as "7/2"."""
    values = {"exact_lower_bound": lower, "exact_upper_bound": upper, "exact_optimum": optimum}
    with numbers_of_any_length():
        return {key: None if value is None else str(value) for key, value in values.items()}
