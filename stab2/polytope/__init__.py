"""STAB² and SSTAB²: coordinates, vertices, symmetries, facet `tables` and `membership`.

All is exact. Start with `coordinates` and `vertices`.
"""
