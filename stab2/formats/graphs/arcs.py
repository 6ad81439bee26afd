"""Graphs from files that may list arcs, which make an edge only if they go both ways."""

from collections.abc import Collection, Hashable, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from stab2.errors import FormatError
from stab2.formats.advice import advice
from stab2.formats.text import quoted
from stab2.graphs.convert import from_edges
from stab2.graphs.graph import Graph
from stab2.graphs.limits import check_size


def undirected_advice(format: str) -> str:
    """Return the end of a message about an arc without its reverse."""
    return advice({f"{format}:undirected": "takes every arc as an edge"})


def from_links(
    labels: Sequence[Hashable],
    edges: ArrayLike,
    arcs: ArrayLike,
    format: str,
    options: Collection[str],
    weights: Sequence[Fraction] | None = None,
) -> Graph:
    """Return the graph of edges and arcs between positions. Each arc needs its reverse."""
    edges, arcs = (np.asarray(links, dtype=np.int64).reshape(-1, 2) for links in (edges, arcs))
    check_size(len(labels), len(edges) + len(arcs) // 2)
    if len(arcs) and "undirected" not in options:
        code = np.array([len(labels), 1])
        ways = np.vstack([arcs, edges, edges[:, ::-1]])
        for u, v in arcs[~np.isin(arcs[:, ::-1] @ code, ways @ code)][:1]:
            raise FormatError(
                f"the graph is directed, and the arc from {quoted(str(labels[u]))} to "
                f"{quoted(str(labels[v]))} has no reverse{undirected_advice(format)}"
            )
    return from_edges(labels, np.vstack([edges, arcs]), weights)
