"""Presolve: replacing a problem by easier ones at no loss, or solving it without a relaxation.

Start with `steps`, which tries one step after the other on a `subproblem`. A step returns a rule,
which is its record in the proof, and `rules` derives the children from that. All of this works on
lists of edges and terms, and so needs no matrix. The tuning parameters are in `settings`.

Stable sets have `stable_reductions`, the `crown`, and for a nearly complete graph its `cliques`. A
max-cut has `cut_reductions` and `blocks`, and a QUBO becomes one through `signs`. All kinds split
into `parts`, and those of small treewidth are solved by `elimination`.
"""
