"""Many bounds put together: the paper's `protocol`, and a `sweep` of a collection of graphs.

Neither knows how a bound is found. Start with `protocol`, which is the shorter.
`sweep_rows` has the rows of a sweep and their display in a notebook. `graph_rows` sorts them by
graph, for a table in LaTeX.
"""
