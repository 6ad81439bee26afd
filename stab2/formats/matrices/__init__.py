"""Square matrices from files, which are points for membership, or adjacency matrices.

Start with `read`, which picks among a module for each format.
"""
