"""Graphs, and the optimisation problems on them.

Start with `graph`. A vertex has a *label*, which is the user's name for it, and a *position* from 0
to n - 1, by which stab2 computes.

- `convert` makes a graph from what users pass, with its vertex `order` and its `weights`.
  `generators` and `graph6` make one from a string, within the `limits` on its size.
- A `problem` is an objective on a graph, of one of four `kinds`. The coefficients are `terms`,
  which are kept exact as integer `multiples` of one unit.
- `quadratic` builds max-cuts, QUBOs and Ising models. The last two pass through a `model` in the
  user's own variables, which `model_input` makes from the `entries` of matrices and dicts. Rows
  that have `names` are matched by them. `users_words` keeps graphs out of these users' errors.
- `decimals` notices weights that floating point has rounded.
- `subsets` handles many vertex subsets at once.
"""
