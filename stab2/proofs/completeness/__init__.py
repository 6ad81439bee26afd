"""The two checkers of certificates of completeness, which share no code with the search.

Start with `reference`, the readable one in numpy. `compiled` runs checker.c, which is much faster.
Both return a `proved` result, whose orbits `counting` counts.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # see stab2/__init__.py
