"""The public way to read a graph."""

from __future__ import annotations

import networkx as nx

from stab2.formats.graphs.edge_weights import WeightRequest, requesting_weights
from stab2.formats.graphs.sources import load_graph_and_format
from stab2.formats.text import Source
from stab2.graphs.graph import CUT_WEIGHT_ERROR, CUT_WEIGHT_WARNING


def read_graph(source: Source, format: str | None = None) -> nx.Graph:
    """Read one graph from a file, or make it from a short description.

    Parameters
    ----------
    source : str or path
        A file, which may be gzipped; ``"-"`` for standard input; a generator such as
        ``"paley:61"``; or a graph6 string. If a file has that name, the file is read.
    format : str, optional
        One of dimacs, dimacs-binary, pace, graph6, sparse6, metis, mtx, edgelist, matrix, npy, mat,
        adjlist, graphml, gml, gexf, dot, pajek, dl and lgl, with any options after a colon, as for
        the option ``--input-format`` of the commands. By default the content decides.

    Returns
    -------
    networkx.Graph
        The vertices have the file's labels, and any vertex weights are in the node attribute
        ``"weight"``. Edge weights other than all ones are in the edge attribute ``"cut_weight"``,
        where `MaxCut` finds them. Loops are dropped with a `Stab2Warning`.

    Raises
    ------
    FormatError
        If the file is missing, damaged or ambiguous, or holds several graphs.
    TooLargeError
        If it is beyond the limits on vertices, edges or bytes.

    Examples
    --------
    >>> print(read_graph("petersen:13,5"))
    Graph with 26 nodes and 39 edges
    """
    weights = WeightRequest(strict=False, source=source)
    with requesting_weights(weights):
        loaded, _ = load_graph_and_format(source, format)
        graph = loaded.to_networkx()
    # Faults in the edge weights matter only to a max-cut, so they are left for `MaxCut` to report.
    if weights.error:
        graph.graph[CUT_WEIGHT_ERROR] = weights.error
    if weights.warning:
        graph.graph[CUT_WEIGHT_WARNING] = weights.warning
    return graph
