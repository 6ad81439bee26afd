"""The facets of STAB²(G_k^0), orbit by orbit.

Start with `table`, which turns to the `cache`, or else to `enumeration`.
"""
