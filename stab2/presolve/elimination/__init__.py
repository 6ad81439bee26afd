"""Variable elimination, which solves a subproblem of small treewidth without a relaxation.

The vertices are eliminated one at a time. The *scope* of a vertex consists of the later vertices on
which its best value depends, and its *table* has an entry for each 0/1 vector on that scope. The
*width* of an order is the size of its largest scope. docs/internals/sparse-proofs.md has the method
in full.

Start with `optimum`, which solves a subproblem. `orders` looks for an order whose tables are small,
and `groups` gathers the components that one elimination can solve together.
"""
