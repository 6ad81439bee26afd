"""Presolve for a bound, from the steps of stab2/presolve.

A bound at a level may use only steps that keep the value of that level. For stable sets they are
in `cover`, and for a max-cut in `blocks`. Start with `remainder` for the best bound, which may use
any step. `matrix` gives the X of the user's problem afterwards.
"""
