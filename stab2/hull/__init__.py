"""Exact polyhedra, knowing nothing of graphs.

Start with `representations` and `conversion`. The `operations` are those of
PORTA's other programs do.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # see stab2/__init__.py
