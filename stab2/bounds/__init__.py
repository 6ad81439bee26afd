"""Certified bounds: the loop of solving and separating, and the heuristics around it.

Start with `bound`, which sets `cutting_planes` up. What a run has so far is in `findings`.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # see stab2/__init__.py
