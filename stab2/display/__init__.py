"""Tables and plots of results. This package computes no result, and imports no class of results.

Start with `tables`, which makes the tables that a notebook shows. `plot` draws the course of a
bound or a search, both for the method ``plot`` and for the flag ``--plot``.
"""
