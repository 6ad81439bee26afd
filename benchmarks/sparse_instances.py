"""The instances of `benchmarks.sparse`, and writing them for stab2 and for its peers."""

import json
from typing import NamedTuple

import numpy as np

from stab2.formats.graphs.edge_weights import WeightRequest, requesting_weights
from stab2.formats.graphs.sources import load_graph_and_format

MAX_CUT = ("--problem", "maxcut")
STABLE_SET = ()
CLIQUE = ("--complement",)


class Instance(NamedTuple):
    #: The options that say which problem the file stands for.
    flags: tuple[str, ...]
    optimum: float
    #: The most seconds that `stab2 solve` should take, or None if the time is only reported.
    target_seconds: float | None


# The files in cases/sparse/.
CASES = {
    "clique-sparse.clq.gz": Instance(CLIQUE, 5, 5),
    "ss-over-20000.gr.gz": Instance(STABLE_SET, 20000, 5),
    "ss-cycle.col.gz": Instance(STABLE_SET, 4000, 5),
    "ss-bipartite.col.gz": Instance(STABLE_SET, 4050, 5),
    "ss-chains.col.gz": Instance(STABLE_SET, 697, 5),
    "mc-tree.mc.gz": Instance(MAX_CUT, 7999, 5),
    "mc-cliquetree.mc.gz": Instance(MAX_CUT, 461, 5),
    "mc-wide-weights.mc.gz": Instance(MAX_CUT, 1800196, 5),
    "mc-torus.mc.gz": Instance(MAX_CUT, 26087172, 5),
}
# The files in sparse/, and G48, which is generated. The optima of ca-netscience, road-euroroad and
# mannino_k487b are as SMS finds them, and that of Grids_11 is as HiGHS does.
PUBLIC = {
    "t2g15_5555": Instance(MAX_CUT, 15051133, 10),
    "t2g20_5555": Instance(MAX_CUT, 24838942, 10),
    "G11.txt": Instance(MAX_CUT, 564, 10),
    "G48": Instance(MAX_CUT, 6000, 10),
    "g000981.mc": Instance(MAX_CUT, 4102042, 10),
    "ca-netscience.mc": Instance(MAX_CUT, 636, 10),
    "road-euroroad.wel": Instance(MAX_CUT, 1322, 10),
    "vc-exact_007.gr": Instance(STABLE_SET, 4397, 10),
    "vc-exact_021.gr": Instance(STABLE_SET, 19655, 10),
    "Grids_11.mwvc": Instance(STABLE_SET, 2406.4427814, 10),
    "t3g7_5555": Instance(MAX_CUT, 28302918, None),
    "mannino_k487b.mc": Instance(MAX_CUT, 3655475, None),
    "MANN_a27.stb": Instance(STABLE_SET, 126, None),
}


def write_g48(path):
    """Write Gset's G48, the toroidal grid of 50 × 60 vertices with unit weights."""
    vertices = np.arange(50 * 60).reshape(50, 60)
    neighbours = (np.roll(vertices, 1, axis) for axis in (0, 1))
    edges = np.vstack([_joined(vertices, other) for other in neighbours])
    _write_rudy(path, vertices.size, edges, np.ones(len(edges), dtype=int))


def write_generated(path, shape, flags, n, grid_width):
    """Write a random "tree" or a "grid" on about n vertices, which are numbered at random.

    The weights of a max-cut are random integers of both signs. A stable set has no weights.
    """
    rng = np.random.default_rng(n)
    if shape == "tree":
        children = np.arange(1, n)
        edges = _joined(rng.integers(children), children)
    else:
        n -= n % grid_width
        vertices = np.arange(n).reshape(-1, grid_width)
        across = _joined(vertices[:, :-1], vertices[:, 1:])
        along = _joined(vertices[:-1], vertices[1:])
        edges = np.vstack([across, along])
    edges = rng.permutation(n)[edges]
    if flags == MAX_CUT:
        signs = rng.choice([-1, 1], len(edges))
        _write_rudy(path, n, edges, signs * rng.integers(1, 101, len(edges)))
    else:
        np.savetxt(path, edges + 1, "e %d %d", header=f"p edge {n} {len(edges)}", comments="")


def write_for_peers(source, flags, highs_path, sms_path):
    """Write the problem of a file as `highs_mip` reads it, and a max-cut also as SMS does."""
    is_cut = flags == MAX_CUT
    with requesting_weights(WeightRequest(strict=True) if is_cut else None):
        graph, _ = load_graph_and_format(source)
    if flags == CLIQUE:
        graph = graph.complement()
    if is_cut:
        weights = np.array(graph.edge_weights or [1] * graph.m, dtype=float)
        _write_rudy(sms_path, graph.n, graph.edges, weights)
    else:
        weights = np.array(graph.weights or [1] * graph.n, dtype=float)
    edges = graph.edges.tolist()
    problem = {"is_cut": is_cut, "n": graph.n, "edges": edges, "weights": weights.tolist()}
    highs_path.write_text(json.dumps(problem))


def _joined(first, second):
    """Return the edges between the vertices at equal places of two arrays."""
    return np.column_stack([first.ravel(), second.ravel()])


def _write_rudy(path, n, edges, weights):
    rows = np.column_stack([edges + 1, weights])
    np.savetxt(path, rows, "%d %d %.17g", header=f"{n} {len(edges)}", comments="")
