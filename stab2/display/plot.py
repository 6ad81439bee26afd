"""A picture of a run: its bounds against time. matplotlib is loaded only when one is drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from stab2.errors import InputError
from stab2.graphs.problem import Problem
from stab2.runtime.figures import rounded_outwards

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The options of a figure that holds nothing but one run.
FIGURE_OPTIONS: dict[str, Any] = {"figsize": (6.4, 4), "layout": "constrained"}

# A value with more characters is rounded outwards for the legend.
_LONGEST_VALUE = 30
# Labels whose lengths add up to more than this do not fit side by side below the figure.
_CHARACTERS_IN_A_LINE = 58


@dataclass(frozen=True)
class Run:
    """What is drawn of a bound or a search."""

    problem: Problem
    title: str
    #: The seconds, the upper bound and the lower bound at each moment. The last is the result.
    points: Sequence[tuple[float, float, float]]
    #: The final lower and upper bound as they are printed.
    printed_bounds: tuple[str, str]
    #: For a search, the number of open nodes at each moment.
    open_nodes: Sequence[int] = ()


def plot_run(run: Run, axes: Axes | None) -> Axes:
    """Draw a run into a user's axes, or else into a new figure of pyplot, and return the axes."""
    from matplotlib.axes import Axes

    if axes is None:
        from matplotlib import pyplot

        return fill_figure(pyplot.figure(**FIGURE_OPTIONS), run)
    if not isinstance(axes, Axes):
        raise InputError(f"ax must be one Axes of matplotlib, and no {type(axes).__name__}")
    # The rest of the figure is the user's, so the legend stays within the axes.
    layers = _draw(axes, run)
    curves = [curve for layer in layers for curve in layer.get_legend_handles_labels()[0]]
    layers[-1].legend(handles=curves, loc="upper right", fontsize="small")
    return axes


def fill_figure(figure: Figure, run: Run) -> Axes:
    """Draw a run into an empty figure, with the legend below it, and return the axes."""
    axes = figure.subplots()
    layers = _draw(axes, run)
    labels = [label for layer in layers for label in layer.get_legend_handles_labels()[1]]
    fits_in_a_line = sum(map(len, labels)) <= _CHARACTERS_IN_A_LINE
    columns = len(labels) if fits_in_a_line else 1
    figure.legend(loc="outside lower center", ncols=columns, frameon=False)
    return axes


def _draw(axes: Axes, run: Run) -> list[Axes]:
    """Draw all but the legend. Return the axes, and after them those of the open nodes if any."""
    seconds, upper, lower = zip(*run.points, strict=True)
    for values, label in zip((upper, lower), _curve_labels(run), strict=True):
        axes.step(seconds, values, where="post", marker="o", markevery=[-1], label=label)
    axes.set_ylim(*_visible_range(upper, lower, run.problem))
    axes.set_xlim(left=0)
    axes.set_xlabel("seconds")
    axes.set_ylabel(_name_of_objective(run.problem))
    axes.set_title(run.title, parse_math=False)
    axes.grid(alpha=0.3)
    if not run.open_nodes:
        return [axes]
    return [axes, _draw_open_nodes(axes, seconds, run.open_nodes)]


def _curve_labels(run: Run) -> tuple[str, str]:
    """Return the labels of the upper and of the lower curve, with their final values."""
    lower, upper = run.printed_bounds
    if max(len(lower), len(upper)) > _LONGEST_VALUE:
        lower, upper = rounded_outwards(Fraction(lower), Fraction(upper))
    solution = f"best {run.problem.traits.solution_noun}"
    if run.problem.minimize:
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


def _draw_open_nodes(axes: Axes, seconds: Sequence[float], counts: Sequence[int]) -> Axes:
    """Draw the number of open nodes in the lowest third of the picture, with an axis of its own."""
    right_axes = axes.twinx()
    label = f"open nodes: {counts[-1]}"
    right_axes.step(seconds, counts, where="post", color="grey", linewidth=0.8, label=label)
    right_axes.set_ylim(0, 3 * max(*counts, 1))
    right_axes.set_ylabel("open nodes")
    right_axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return right_axes
