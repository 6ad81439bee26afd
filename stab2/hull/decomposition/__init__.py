"""Adjacency decomposition: all facets of a cone, up to symmetry.

docs/internals/completeness.md proves that no facet is missed, and the code uses the words of that
page.

Read `cone` first, which defines the terms, and then `orbits`, which has the main loop. The
`database` holds what has been found. A facet with too many ridges to list is treated in
`recursion`, and `balinski` chooses the faces that it may skip. The computations are `tasks`, which
`workers` runs in parallel, and for which `members` keeps orbits in memory. The `journal` writes a
certificate. The tuning parameters are in `settings`.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # see stab2/__init__.py
