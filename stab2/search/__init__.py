"""Branch and cut: the optimum itself, with a proof.

Start with `solve`, and then read the loop over nodes in `branch_and_cut`. It takes an open node
from the `tree`, and works on it in `node`. As a rule that means presolve, then a bound, and last
`branching`. A sparse node gets its bound from the `linear_solver`, and any other from the
`semidefinite` relaxation. Other processes do the same through `parallel`. Each result goes into the
`search_tree`, which keeps the proof and the `checkpoint`. The tuning parameters are in `settings`.
"""
