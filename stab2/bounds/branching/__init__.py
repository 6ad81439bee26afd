"""Branch and cut: the optimum itself, with a proof.

Start with `solve`. It grows a `tree` of each `subproblem`'s `cases`. The `evaluation` of a node
bounds or divides it, in this process or in those of a `crew`, and the `ledger` keeps the outcome.
"""
