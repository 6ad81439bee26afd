"""Adjacency decomposition: all facets up to symmetry, as docs/completeness.md proves.

Start with `orbits`, which hands `tasks` to `workers`. The `journal` writes a certificate.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # see stab2/__init__.py
