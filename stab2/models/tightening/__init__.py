"""The cutting-plane loop around a user's own cvxpy problem, in floating point.

Start with `tighten`, then `rounds`. The `resolver` calls the solver.
"""
