"""Exact polyhedra, knowing nothing of graphs.

Start with `representations`, which has the two descriptions of a polyhedron, and with `conversion`,
which turns one into the other. Both work on the cones of `homogeneous`, with the linear algebra of
`integers`. The `operations` are what PORTA's other programs do.

`redundancy` removes needless rows, by the exact projection in `nearest`. `symmetry_search` finds
symmetries, `group` computes with them, and `decomposition` uses them to find facets. A set of
points is stored as in `masks`. `sparse_span` finds the rank of very many 0/1 vectors.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # see stab2/__init__.py
