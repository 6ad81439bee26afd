"""The facets of STAB²(G_k^0), orbit by orbit. G_k^0 is the graph with k vertices and no edge.

Start with `table`, whose ``facet_table`` reads a stored table from the `cache`, or else computes it
by `enumeration`. A table is a tuple of the class in `orbit`, and `verification` checks it exactly.

An enumeration saves its state in a `checkpoint`, or writes a certificate in the table's `notation`.
`representatives` chooses the member that stands for each orbit.

`catalogue` names the orbit of any cut, and `lookup` finds orbits in a table. `orbit_lists` shows
lists of orbits in a notebook.
"""
