"""Graphs, and the optimisation problems on them.

Start with `graph`. A vertex has a *label*, which is the user's name for it, and a *position* from 0
to n - 1, by which stab2 computes.

- `convert` makes a graph from what users pass, with its vertex `order` and its `weights`.
  `generators` and `graph6` make one from a string, within the `limits` on its size.
- A `problem` is an objective on a graph, of one of three `kinds`. `quadratic` builds max-cuts and
  QUBOs. The coefficients are `terms`, which are kept exact as integer `multiples` of one unit.
- `subsets` handles many vertex subsets at once.
"""
