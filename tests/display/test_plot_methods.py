"""`Bound.plot` and `SearchResult.plot` draw what --plot does."""

import subprocess
import sys
from fractions import Fraction

import networkx as nx
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import stab2

PENTAGON = nx.cycle_graph(5)


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


def test_a_run_is_drawn_into_given_axes_and_nowhere_else():
    left, right = Figure().subplots(1, 2)
    assert stab2.bound(PENTAGON, 0).plot(left) is left
    assert stab2.solve(PENTAGON, jobs=1).plot(ax=right) is right
    assert left.get_title() == "ESH, level 0"
    legends = [axes.get_legend() for axes in left.figure.axes if axes.get_legend()]
    assert [[text.get_text() for text in legend.texts] for legend in legends] == [
        ["upper bound: 2.2361", "best stable set: 2"],
        ["upper bound: 2", "best stable set: 2", "open nodes: 0"],
    ]
    assert pyplot.get_fignums() == left.figure.legends == []
    with pytest.raises(stab2.InputError, match="one Axes"):
        stab2.bound(PENTAGON, 0).plot("run.png")


@pytest.mark.parametrize("digits", [1, 10, 14, 24, 30, 45, 90])
@pytest.mark.parametrize("run", [stab2.bound, stab2.solve])
def test_long_values_stay_within_the_figure_and_stay_bounds(run, digits):
    weight = 10 ** (digits - 1) + 1
    figure = run(PENTAGON, weight=[weight] * 5, jobs=1).plot().figure
    figure.draw_without_rendering()
    [legend] = figure.legends
    box = legend.get_window_extent()
    assert box.x0 >= 0 and box.x1 <= figure.bbox.x1
    upper, lower = (Fraction(text.get_text().split(": ")[1]) for text in legend.texts[:2])
    assert lower <= 2 * weight <= upper


def test_matplotlib_loads_on_use_and_the_command_needs_no_pyplot(tmp_path):
    code = """
import sys
from stab2.formats.results.plot import write_plot
assert "matplotlib" not in sys.modules
import stab2
write_plot("run.png", stab2.bound([[0, 1], [1, 0]]))
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True, cwd=tmp_path)


@pytest.mark.slow
def test_a_notebook_shows_each_figure_once():
    import nbformat
    from nbclient import NotebookClient

    sources = [
        "import networkx as nx, stab2; stab2.bound(nx.cycle_graph(5)).plot()",
        "ax = stab2.solve(nx.cycle_graph(5), jobs=1).plot()",
        "pass",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    NotebookClient(notebook).execute()
    pictures = [
        sum("image/png" in output.get("data", ()) for output in cell.outputs)
        for cell in notebook.cells
    ]
    assert pictures == [1, 1, 0]
