"""Graph files that are bare tables of numbers or names, so that only their shape tells them apart.

The formats are `metis`, `adjacency_list`, `adjacency_matrix` and `edge_list`. Start with the last,
which takes whatever the others do not. `edge_headings` and `size_line` decide which of its first
rows are not edges.

All these decisions are heuristics. Where a file has two plausible readings, they must end in a
warning or an error, and never in a silent choice.
"""
