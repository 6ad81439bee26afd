"""The linear level: bounding a sparse node by a linear program (LP), without any matrix.

Start with `formulation`, which says what the variables and the `inequalities` are: `max_cut` has
cycle inequalities, and `stable_set` has cliques and odd cycles. The `relaxation` keeps them in the
`program` that HiGHS solves, and turns its multipliers into an exact bound. `heuristic` finds
solutions, and the children of a node begin from a `warm_start`. The loop over all of this is in
search/linear_solver.py.
"""
