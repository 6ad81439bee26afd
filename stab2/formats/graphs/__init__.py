"""Reading graphs from files.

Start with `sources`, which opens a file or a generator, and asks `recognition` for the parser.
`read` has the public function on top of it.

A *marked* format says what it is, by a keyword or its first bytes. These have a module each:
`dimacs`, `graph6`, `graphml_gexf`, `gml`, `dot`, `pajek`, `lgl` and `ucinet`. The formats that are
bare tables are in `unmarked`, and `foreign` refuses the formats that stab2 does not read. The
parsers share `edges` and `edge_weights`. Some call a library, through `networkx_graphs` or
`igraph_readers`.

A *vertex number* or a *label* is what the file calls a vertex. Its *position* counts from 0 in the
graph that is returned. The ``options`` of a parser are the words after the colon in
``--input-format``, such as ``undirected``.
"""
