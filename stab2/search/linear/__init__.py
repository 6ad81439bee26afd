"""The linear level: bounding a sparse node by a linear program (LP), without any matrix.

Start with `solver`, which runs rounds of cuts in the `program` that HiGHS solves. A `formulation`
says what the variables and the `inequalities` are: `max_cut` has cycle inequalities, and
`stable_set` has cliques and odd cycles. `dual` turns the LP's multipliers into an exact bound, and
`heuristic` finds solutions. The children of a node begin from a `warm_start`.
"""
