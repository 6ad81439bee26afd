"""The picture of a run as a file. It is drawn without pyplot, which would look for a screen."""

import os
from dataclasses import replace
from pathlib import Path

from stab2.bounds.result import Bound, run_of_bound
from stab2.display.plot import FIGURE_OPTIONS, fill_figure
from stab2.errors import InputError
from stab2.runtime.files import atomic_write
from stab2.search.result import SearchResult, run_of_search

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
    run = run_of_bound(result) if isinstance(result, Bound) else run_of_search(result)
    if name:
        run = replace(run, title=f"{name}: {run.title}")
    figure = Figure(**FIGURE_OPTIONS)
    fill_figure(figure, run)
    with atomic_write(path) as stream:
        figure.savefig(stream, format=picture_format, dpi=150)
