"""The work on one node, which knows nothing of the tree.

Start with `evaluation`. It makes an `attempt` at a bound for the `subproblem`, starting from the
`legacy` of the node above, and else names a rule that replaces it by `cases`.
"""
