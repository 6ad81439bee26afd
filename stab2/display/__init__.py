"""How results are shown to the eye. Nothing here computes a result, or knows its class.

Start with `tables`, which makes the tables that a notebook shows. `plot` draws the course of a
bound or a search, both for the method ``plot`` and for the flag ``--plot``.
"""
