"""The two checkers of certificates of completeness, which share no code with the search.

Start with `reference`, the readable one in numpy. `compiled` runs checker.c, which is much faster.
Both return a `proved` result, whose orbits `counting` counts.
"""
