"""Settings that force the linear level, and sparse problems for it."""

import random

import networkx as nx

import stab2
from tests.search.searches import SEMIDEFINITE
from tests.settings import changed

# Give every node the LP, and then the SDP where that promises more.
LINEAR_FIRST = changed(SEMIDEFINITE, node__linear__is_enabled=True, node__linear__most_density=1)
# Branch on the LP alone.
LINEAR = changed(LINEAR_FIRST, node__linear__hands_over=False)
# Branch after two rounds of few cuts, and do without annealing, so that trees are large.
HASTY_LINEAR = changed(
    LINEAR,
    node__linear__rounds_of_progress=1,
    node__linear__rounds_of_progress_from_cold_start=1,
    node__linear__least_progress=1e9,
    node__linear__least_progress_from_cold_start=1e9,
    node__linear__cuts_per_variable=0.3,
    node__linear__first_sweeps=0,
    node__linear__sweeps_after_rounding=0,
)


def torus(sides, weight, seed=0):
    """Return the max-cut of a toroidal grid, whose weights are drawn by ``weight(random)``."""
    r = random.Random(seed)
    graph = nx.convert_node_labels_to_integers(nx.grid_graph(sides, periodic=True))
    nx.set_edge_attributes(graph, {edge: weight(r) for edge in graph.edges}, "weight")
    return stab2.MaxCut(graph)


def gaussian(r):
    return round(1e5 * r.gauss(0, 1))
