"""Graph files that are bare rows of numbers or names, so that only their shape tells them apart.

A doubt here must end in a warning or an error. Start with `edge_list`, the last resort.
"""
