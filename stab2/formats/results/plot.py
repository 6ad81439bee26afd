"""A picture of a run: its bounds against time."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from stab2.bounds.result import Bound, name_of_relaxation
from stab2.errors import InputError
from stab2.graphs.problem import Problem
from stab2.runtime.figures import counted
from stab2.runtime.files import atomic_write
from stab2.search.result import SearchResult, bounds_for_print

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLOT_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")


def plot_format(path: str | os.PathLike[str]) -> str:
    """Return the picture format that a file's name asks for."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in PLOT_FORMATS:
        raise InputError(f"{path}: a plot's name must end in one of .{', .'.join(PLOT_FORMATS)}")
    return suffix


def write_plot(path: str | os.PathLike[str], result: Bound | SearchResult, name: str = "") -> None:
    """Draw the bound and the best solution against time; ``name`` goes in the title."""
    from matplotlib.figure import Figure

    picture_format = plot_format(path)
    problem = result.certificate.problem
    points = [(step.seconds, step.upper_bound, step.lower_bound) for step in result.history]
    points.append((result.seconds, result.upper_bound, result.lower_bound))
    seconds, upper, lower = zip(*points, strict=True)

    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for values, label in zip((upper, lower), _curve_labels(result), strict=True):
        axes.step(seconds, values, where="post", marker="o", markevery=[-1], label=label)
    axes.set_ylim(*_visible_range(upper, lower, problem))
    axes.set_xlim(left=0)
    axes.set_xlabel("seconds")
    axes.set_ylabel(_name_of_objective(problem))
    axes.set_title(_title(result, name), parse_math=False)
    axes.grid(alpha=0.3)
    if isinstance(result, SearchResult):
        _draw_open_nodes(axes, seconds, result)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    with atomic_write(path) as stream:
        figure.savefig(stream, format=picture_format, dpi=150)


def _curve_labels(result: Bound | SearchResult) -> tuple[str, str]:
    """Return the labels of the upper and of the lower curve, with their final values."""
    problem = result.certificate.problem
    lower, upper = bounds_for_print(result)
    solution = f"best {problem.traits.solution_noun}"
    if problem.minimize:
        return f"{solution}: {upper}", f"lower bound: {lower}"
    return f"upper bound: {upper}", f"{solution}: {lower}"


def _visible_range(
    upper: Sequence[float], lower: Sequence[float], problem: Problem
) -> tuple[float, float]:
    """Return the ends of the vertical axis, which stay near the final bounds.

    The bounds of the first rounds can lie far from the rest, and would flatten the curves.
    """
    # The scale of the picture is the final gap, but at least this share of the bound.
    least_share = 0.1 if problem.traits.is_linear else 0.02
    scale = max(upper[-1] - lower[-1], least_share * abs(upper[-1]))
    if scale == 0:
        scale = 1
    bottom = max(lower[0], lower[-1] - 1.5 * scale)
    top = min(upper[0], upper[-1] + 1.5 * scale)
    margin = 0.05 * scale
    return bottom - margin, top + margin


def _name_of_objective(problem: Problem) -> str:
    if problem.traits.has_spins:
        return "energy"
    if not problem.traits.is_linear:
        return "value"
    return "size" if problem.graph.weights is None else "weight"


def _title(result: Bound | SearchResult, name: str) -> str:
    run = name_of_relaxation(result) if isinstance(result, Bound) else counted(result.nodes, "node")
    return f"{name}: {run}" if name else run


def _draw_open_nodes(axes: "Axes", seconds: Sequence[float], result: SearchResult) -> None:
    """Draw the number of open nodes in the lowest third of the picture, with an axis of its own."""
    counts = [*(step.open_nodes for step in result.history), result.open_nodes]
    right_axes = axes.twinx()
    label = f"open nodes: {result.open_nodes}"
    right_axes.step(seconds, counts, where="post", color="grey", linewidth=0.8, label=label)
    right_axes.set_ylim(0, 3 * max(*counts, 1))
    right_axes.set_ylabel("open nodes")
    right_axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
