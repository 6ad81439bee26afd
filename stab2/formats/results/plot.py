"""A picture of a run: its bounds against time."""

import os
from pathlib import Path

from stab2.bounds.result import Bound, name_of_relaxation
from stab2.errors import InputError
from stab2.graphs.problem import STABLE
from stab2.runtime.figures import counted
from stab2.runtime.files import atomic_write
from stab2.search.result import SearchResult, bounds_for_print

PLOT_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")


def plot_format(path: str | os.PathLike[str]) -> str:
    """Return the picture format that a file's name asks for."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in PLOT_FORMATS:
        raise InputError(f"{path}: a plot's name must end in one of .{', .'.join(PLOT_FORMATS)}")
    return kind


def write_plot(path: str | os.PathLike[str], bound: Bound | SearchResult, name: str = "") -> None:
    """Draw the bound and the best solution against time; ``name`` goes in the title."""
    from matplotlib.figure import Figure

    kind = plot_format(path)
    points = [(step.seconds, step.upper_bound, step.lower_bound) for step in bound.history]
    points.append((bound.seconds, bound.upper_bound, bound.lower_bound))
    seconds, upper, lower = zip(*points, strict=True)

    problem = bound.certificate.problem
    found = "stable set" if problem.kind == STABLE else "solution"
    below, above = bounds_for_print(bound)
    labels = f"upper bound: {above}", f"best {found}: {below}"
    if problem.minimize:
        labels = f"best solution: {above}", f"lower bound: {below}"

    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for values, label in zip((upper, lower), labels, strict=True):
        axes.step(seconds, values, where="post", marker="o", markevery=[-1], label=label)
    # The first rounds can lie far above the rest, and would flatten it.
    spread = (
        max(upper[-1] - lower[-1], (0.1 if problem.kind == STABLE else 0.02) * abs(upper[-1])) or 1
    )
    bottom, top = max(lower[0], lower[-1] - 1.5 * spread), min(upper[0], upper[-1] + 1.5 * spread)
    axes.set_ylim(bottom - 0.05 * spread, top + 0.05 * spread)
    axes.set_xlim(left=0)
    axes.set_xlabel("seconds")
    measure = "size" if problem.graph.weights is None else "weight"
    axes.set_ylabel(measure if problem.kind == STABLE else "value")
    title = name_of_relaxation(bound) if isinstance(bound, Bound) else counted(bound.nodes, "node")
    axes.set_title(f"{name}: {title}" if name else title, parse_math=False)
    axes.grid(alpha=0.3)
    if isinstance(bound, SearchResult):
        counts = [*(step.open_nodes for step in bound.history), bound.open_nodes]
        beside = axes.twinx()
        label = f"open nodes: {bound.open_nodes}"
        beside.step(seconds, counts, where="post", color="grey", linewidth=0.8, label=label)
        beside.set_ylim(0, 3 * max(*counts, 1))
        beside.set_ylabel("open nodes")
        beside.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    with atomic_write(path) as stream:
        figure.savefig(stream, format=kind, dpi=150)
