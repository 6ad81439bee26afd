"""Rows for pairs of vertices, which take (T_{n+1}) towards Lasserre's second level.

Start with `growth`, which says when to add how many. The `choice` of them rests on their `outlook`.
"""
