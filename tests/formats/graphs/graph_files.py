"""Writers of every graph format, independent of stab2's readers: networkx's and scipy's if any."""

import io

import networkx as nx
import numpy as np
import scipy.io


def _edges(graph, template, first=1):
    return "".join(template.format(u + first, v + first) for u, v in graph.edges)


def _size(graph):
    return f"{len(graph)} {graph.size()}"


def _dense(graph):
    return nx.to_numpy_array(graph, dtype=int)


def saved_bytes(save, value, **options):
    """Return what a function such as `numpy.save` writes to a file."""
    stream = io.BytesIO()
    save(stream, value, **options)
    return stream.getvalue()


def _neighbours(graph, vertex):
    return " ".join(str(v + 1) for v in sorted(graph[vertex]))


def _binary_dimacs(graph):
    preamble = f"c a comment\np edge {_size(graph)}\n"
    rows = (np.packbits(row[: i + 1]).tobytes() for i, row in enumerate(_dense(graph)))
    return f"{len(preamble)}\n{preamble}".encode() + b"".join(rows)


TEXT = {
    "dimacs": lambda g: f"c a comment\np edge {_size(g)}\n" + _edges(g, "e {} {}\n"),
    "pace": lambda g: f"p td {_size(g)}\n" + _edges(g, "{} {}\n"),
    "graph6": lambda g: nx.to_graph6_bytes(g, header=False).decode(),
    "sparse6": lambda g: nx.to_sparse6_bytes(g).decode(),
    "metis": lambda g: f"{_size(g)}\n" + "".join(f"{_neighbours(g, v)}\n" for v in g),
    "mtx": lambda g: saved_bytes(scipy.io.mmwrite, nx.to_scipy_sparse_array(g, dtype=int)).decode(),
    "edgelist": lambda g: f"{_size(g)}\n" + _edges(g, "{} {}\n"),
    "edgelist-weights": lambda g: f"{_size(g)}\n" + _edges(g, "{} {} -1.5\n"),
    "matrix": lambda g: saved_bytes(np.savetxt, _dense(g), fmt="%d").decode(),
    "matrix-csv": lambda g: saved_bytes(np.savetxt, _dense(g), delimiter=",").decode(),
    "adjlist": lambda g: "".join(f"{v + 1}: {_neighbours(g, v)}\n" for v in g),
    "graphml": lambda g: "\n".join(nx.generate_graphml(g)) + "\n",
    "gml": lambda g: "\n".join(nx.generate_gml(g)) + "\n",
    "gexf": lambda g: "\n".join(nx.generate_gexf(g)) + "\n",
    "dot": lambda g: (
        "graph G {\n" + "".join(f"{v};\n" for v in g) + _edges(g, "{} -- {};\n", 0) + "}\n"
    ),
    "dl": lambda g: (
        f"dl n={len(g)}\ndata:\n" + saved_bytes(np.savetxt, _dense(g), fmt="%d").decode()
    ),
    "pajek": lambda g: (
        f"*Vertices {len(g)}\n*Matrix\n" + saved_bytes(np.savetxt, _dense(g), fmt="%d").decode()
    ),
}
BINARY = {
    "dimacs-binary": _binary_dimacs,
    "npy": lambda g: saved_bytes(np.save, _dense(g)),
    "mat": lambda g: saved_bytes(scipy.io.savemat, {"A": _dense(g), "n": len(g)}),
    "mat-sparse": lambda g: saved_bytes(
        scipy.io.savemat,
        {"Problem": {"A": nx.to_scipy_sparse_array(g, dtype=float), "name": "g"}},
        do_compression=True,
    ),
    "mat-4": lambda g: saved_bytes(scipy.io.savemat, {"A": _dense(g).astype(float)}, format="4"),
}


def written(kind, graph):
    """Return the file of a networkx graph, for a key of `TEXT` or `BINARY`."""
    return TEXT[kind](graph).encode() if kind in TEXT else BINARY[kind](graph)


def format_of(kind):
    return kind if kind == "dimacs-binary" else kind.partition("-")[0]


def summary(graph):
    """Return the number of vertices and the edges, as in "3: a-b b-c"."""
    edges = " ".join(f"{graph.labels[u]}-{graph.labels[v]}" for u, v in graph.edges)
    return f"{graph.n}: {edges}".strip()
