"""Many bounds put together: the paper's `protocol`, and a `sweep` of a collection of graphs.

Neither knows how a bound is found. Start with `protocol`, which is the shorter.
`graph_rows` sorts the rows of a sweep by graph, for a table.
"""
