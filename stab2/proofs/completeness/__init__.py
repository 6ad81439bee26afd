"""The two checkers for certificates of completeness, which share no code with the search.

Start with `reference`, the readable checker. It reads the polytope and its group with `header`, and
computes with `arrays`. `compiled` runs checker.c, which gives the same verdicts much faster, and
`resumption` lets such a check go on after an interruption. Both checkers have the same `limits`.

Either returns the result in `proved`. `counting` then finds its distinct orbits and their sizes,
and `tables` compares these with a stored facet table.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # see stab2/__init__.py
