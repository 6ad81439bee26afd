"""Draw the pictures of the manual from stab2's own results.

    python docs/pictures/draw.py [FOLDER]

Without a folder, this replaces the pictures beside this file.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

import stab2

BLUE = "#1f77b4"
ORANGE = "#e66101"
GREY = "#777777"
# The graph HoG_34272 of the paper, on which the hierarchies differ at the levels 2 and 3.
EXAMPLE_GRAPH = "HCpdQj{"


def main(folder: Path) -> None:
    """Write all pictures into a folder."""
    pictures = {"polytope": polytope, "hierarchies": hierarchies, "bound": bound}
    for name, draw in pictures.items():
        draw().savefig(folder / f"{name}.png", dpi=130)


def polytope() -> Figure:
    """Draw STAB² of two vertices without an edge, and what the SDP allows beyond it."""
    figure = plt.figure(figsize=(9, 4), layout="constrained")
    _draw_tetrahedron(figure.add_subplot(1, 2, 1, projection="3d"))
    _draw_slice(figure.add_subplot(1, 2, 2))
    return figure


def _draw_tetrahedron(ax: Axes3D) -> None:
    table = stab2.facet_table(2)
    vertices = np.array(stab2.graph_polytope(nx.empty_graph(2)).vertices)
    # The coordinates are X11, X12, X22. The picture has X12 upwards.
    corners = vertices[:, [0, 2, 1]]
    for a, b in zip(table.A, table.b, strict=True):
        facet = corners[vertices @ a == b]
        colour = BLUE if b == 0 else ORANGE
        opacity = 0.12 if b == 0 else 0.55
        ax.add_collection3d(Poly3DCollection([facet], facecolor=(colour, opacity), edgecolor="k"))
    ax.scatter(*corners.T, color="k", depthshade=False)
    for s1, s2, product in corners:
        # Each label stands on the side of its corner that faces away from the polytope.
        alignment = "left" if s2 else "right"
        sideways = 0.06 if s2 else -0.06
        ax.text(s1, s2 + sideways, product + 0.04, f"$s = ({s1}, {s2})$", ha=alignment)
    for tip, name in zip(np.diag([1.6, 1.5, 1.1]), ["X_{11}", "X_{22}", "X_{12}"], strict=True):
        ax.quiver(0, 0, 0, *tip, color=GREY, linewidth=0.8, arrow_length_ratio=0.04)
        ax.text(*tip * 1.09, f"${name}$", ha="center", va="center")
    ax.set(xlim=(0, 1), ylim=(0, 1.3), zlim=(0, 1), title=r"$\mathrm{STAB}^2(G_2^0)$")
    ax.set_axis_off()
    ax.view_init(elev=18, azim=12)


def _draw_slice(ax: Axes) -> None:
    """Draw the plane X11 = X22 = t, in which the SDP asks for 2t² - t ≤ X12 ≤ t."""
    t = np.linspace(0, 1, 201)
    ax.fill_between(t, 2 * t**2 - t, t, color=(GREY, 0.25), label="allowed by the SDP")
    table = stab2.facet_table(2)
    rows = [(a11 + a22, a12, b) for (a11, a12, a22), b in zip(table.A, table.b, strict=True)]
    triangle = np.array(stab2.Polyhedron(inequalities=rows).vertices, dtype=float)
    ax.fill(*triangle.T, color="#cfe2f0", label=r"$\mathrm{STAB}^2(G_2^0)$")
    for along, up, b in dict.fromkeys(rows):
        edge = triangle[triangle @ (along, up) == b]
        ax.plot(*edge.T, color=BLUE if b == 0 else ORANGE, linewidth=2.5)
    ax.plot([], color=BLUE, linewidth=2.5, label="homogeneous facets")
    ax.plot([], color=ORANGE, linewidth=2.5, label=r"$X_{11} + X_{22} \leq 1 + X_{12}$")
    ax.set(xlabel="$X_{11} = X_{22}$", ylabel="$X_{12}$", title="The slice $X_{11} = X_{22}$")
    ax.legend(frameon=False)


def hierarchies() -> Figure:
    """Draw a graph, and the certified bounds of the ESH and the CESH at each level."""
    graph = stab2.read_graph(EXAMPLE_GRAPH)
    figure, (left, right) = plt.subplots(
        1, 2, figsize=(9, 3.4), width_ratios=[2, 3], layout="constrained"
    )
    optimum = stab2.solve(graph, jobs=1)
    colours = ["k" if vertex in optimum.solution else "w" for vertex in graph]
    nx.draw(graph, nx.circular_layout(graph), left, node_color=colours, edgecolors="k")
    left.set(title="A graph, and a largest stable set", aspect="equal")

    levels = range(5)
    for hierarchy, label, style in [("cesh", "CESH and SESH", "s--"), ("esh", "ESH", "o-")]:
        values = [stab2.bound(graph, k, hierarchy=hierarchy).upper_bound for k in levels]
        right.plot(levels, values, style, color=BLUE if hierarchy == "esh" else ORANGE, label=label)
    theta = stab2.bound(graph, 0).upper_bound
    for value, name in [(theta, r"\vartheta"), (optimum.optimum, r"\alpha")]:
        right.axhline(value, color=GREY, linewidth=0.8, zorder=0)
        right.text(1.01, value, f"${name}$", transform=right.get_yaxis_transform(), va="center")
    right.set(xlabel="level $k$", ylabel="upper bound", xticks=levels)
    right.legend(frameon=False, loc="center left")
    return figure


def bound() -> Figure:
    """Draw the course of `stab2 bound gnp:100,0.1,1 --level 5`."""
    result = stab2.bound(stab2.read_graph("gnp:100,0.1,1"), level=5)
    return result.plot().figure


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
