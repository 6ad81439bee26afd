"""Exact polyhedra, knowing nothing of graphs.

Start with `convert`. It leaves to `dual_cone` the choice among `double_description`,
`decomposition` and `guessing`.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # see stab2/__init__.py
