"""The checks of the rules and leaves for sparse problems, which a tree has from version 3 on.

Each module checks one kind of record for `tree_checker`, and shares no code with the solver.
Start with `linear`, the bound from inequalities alone.
"""
