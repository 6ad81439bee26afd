"""Adjacency decomposition: all facets up to symmetry, as docs/completeness.md proves.

Start with `orbits`, which hands `tasks` to `workers`.
"""
