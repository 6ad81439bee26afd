"""A picture of a run: the bound against time."""

import os
from pathlib import Path

from stab2.bounds.result import Bound
from stab2.errors import InputError
from stab2.runtime.figures import rounded_up
from stab2.runtime.files import atomic_write

PLOT_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")


def plot_format(path: str | os.PathLike[str]) -> str:
    """Return the picture format that a file's name asks for."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in PLOT_FORMATS:
        raise InputError(f"{path}: a plot's name must end in one of .{', .'.join(PLOT_FORMATS)}")
    return kind


def write_plot(path: str | os.PathLike[str], bound: Bound, name: str = "") -> None:
    """Draw the upper bound and the best stable set against time; ``name`` goes in the title."""
    from matplotlib.figure import Figure

    kind = plot_format(path)
    points = [(step.seconds, step.upper_bound, step.lower_bound) for step in bound.history]
    points.append((bound.seconds, bound.upper_bound, bound.lower_bound))
    seconds, upper, lower = zip(*points, strict=True)

    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for values, label in (
        (upper, f"upper bound: {rounded_up(bound.upper_bound)}"),
        (lower, f"best stable set: {bound.lower_bound:.10g}"),
    ):
        axes.step(seconds, values, where="post", marker="o", markevery=[-1], label=label)
    # The first rounds can lie far above the rest, and would flatten it.
    spread = max(bound.upper_bound - bound.lower_bound, 0.1 * bound.upper_bound) or 1
    top = min(upper[0], bound.upper_bound + 1.5 * spread)
    axes.set_ylim(lower[0] - 0.05 * spread, top + 0.05 * spread)
    axes.set_xlim(left=0)
    axes.set_xlabel("seconds")
    axes.set_ylabel("size" if bound.certificate.graph.weights is None else "weight")
    title = f"{bound.hierarchy.upper()}, level {bound.level}"
    axes.set_title(f"{name}: {title}" if name else title, parse_math=False)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    with atomic_write(path) as stream:
        figure.savefig(stream, format=kind, dpi=150)
