"""`Inequality.face` on about a million stable sets, beside a rank in floating point.

The peer is what a researcher would write in numpy: list the stable sets, keep the tight ones, and
take the numerical rank of their Gram matrix. It proves nothing, and gives no witnesses.
"""

import networkx as nx
import numpy as np
from scipy import sparse

from benchmarks.timing import print_table, timed
from stab2 import Inequality, families
from stab2.polytope.coordinates import to_matrix
from stab2.polytope.vertices import list_stable_sets

SETS_AT_A_TIME = 5000


def cases():
    no_edges = nx.empty_graph(20)
    yield "0 ≤ X12", "no edges", Inequality("0 <= X12"), no_edges
    yield "`clique(20, 9)`", "no edges", families.clique(20, 9), no_edges
    yield "`clique_web(13, 8)`", "no edges", families.clique_web(13, 8), no_edges
    yield "`cycle(20)`", "no edges", families.cycle(20), no_edges
    yield "Σ x ≤ 14", "cycle:29", Inequality(np.eye(29), 14), nx.cycle_graph(29)
    yield "`clique(29, 7)`", "cycle:29", families.clique(29, 7), nx.cycle_graph(29)
    for n, p, alpha in [(100, 0.43, 5), (200, 0.58, 4), (200, 0.58, 7)]:
        graph = nx.gnp_random_graph(n, p, seed=1)
        yield f"`clique({n}, {alpha})`", f"gnp:{n},{p},1", families.clique(n, alpha), graph


def numerical_dimension(inequality, graph):
    """Return the number of stable sets and the dimension of the face."""
    adjacency = nx.to_numpy_array(graph, dtype=bool)
    sets = list_stable_sets(adjacency, most=10**7)
    A = np.triu(to_matrix(Inequality(inequality, order=len(graph)).a)).astype(float)
    i, j = np.nonzero(np.triu(~adjacency))
    gram = np.zeros((len(i) + 1, len(i) + 1))
    for start in range(0, len(sets), SETS_AT_A_TIME):
        S = sets[start : start + SETS_AT_A_TIME]
        tight = S[((S @ A) * S).sum(axis=1) == inequality.b]
        rows = np.insert(tight[:, i] & tight[:, j], 0, True, axis=1)
        if len(i) < 1000:
            dense = rows.astype(float)
            gram += dense.T @ dense
        else:
            thin = sparse.csr_array(rows, dtype=float)
            product = (thin.T @ thin).tocoo()
            gram[product.row, product.col] += product.data
    return len(sets), np.linalg.matrix_rank(gram, hermitian=True) - 1


def rows():
    yield (
        *("Inequality", "graph", "stable sets", "dimension", "facet"),
        *("`face`, s", "`check`, s", "numpy, s", "ratio"),
    )
    Inequality("0 <= X12").face()  # Imports are not timed.
    for name, graph_name, inequality, graph in cases():
        face, seconds = timed(inequality.face, graph)
        _, check_seconds = timed(face.check)
        (count, dimension), peer_seconds = timed(numerical_dimension, inequality, graph)
        if dimension != face.dimension:
            raise SystemExit(f"{name}: numpy finds dimension {dimension}, and stab2 {face}")
        times = (seconds, check_seconds, peer_seconds, peer_seconds / seconds)
        facet = "yes" if face.is_facet else "no"
        yield name, graph_name, f"{count:,}", dimension, facet, *(f"{t:.1f}" for t in times)


if __name__ == "__main__":
    print_table(rows())
