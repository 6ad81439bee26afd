"""Our search for automorphisms against igraph's BLISS, which finds the whole group.

python -m benchmarks.symmetry
"""

from importlib import import_module

from benchmarks.timing import print_table, timed
from stab2.graphs.generators import generate
from stab2.polytope.automorphisms import automorphisms

GRAPHS = ("paley:61", "paley:1009", "gnp:1000,0.5,1", "torus:10,10,10", "cycle:2000", "empty:3000")


def rows():
    yield "graph", "stab2, s", "generators", "BLISS, s", "generators"
    igraph, seconds = timed(import_module, "igraph")
    yield "loading the library", "", "", f"{seconds:.3f}", ""
    for spec in GRAPHS:
        graph = generate(spec)
        ours, our_seconds = timed(automorphisms, graph.adjacency, [1] * graph.n)
        copy, copying = timed(igraph.Graph, graph.n, graph.edges)
        theirs, searching = timed(copy.automorphism_group, sh="fsm")
        yield spec, f"{our_seconds:.3f}", len(ours), f"{copying + searching:.3f}", len(theirs)


if __name__ == "__main__":
    print_table(rows())
