"""Lifting: rows for pairs of vertices, which take (T_{n+1}) towards Lasserre's second level.

The row of a stable pair {i, j} stands for the product x_i x_j. Start with `schedule`, which says
when to add how many. `choice` picks them, with the help of `scoring`. `pacing` divides the time
between them and the cuts.
"""
