"""Exact statements about a level of a hierarchy: which inequalities it implies.

Start with `implies` and `exact_level`, which return the classes in `result`. An answer rests on a
dual or on a point, as `proof` defines them, and the `checker` confirms either by separate code.

The `prover` has the loop that finds them. It writes the `question` in the coordinates of a `cone`,
and first tries the `stable_sets`. Then it solves SDPs by `path_following`, to which it adds `cuts`.
If the inequality fails, `points` makes the solver's point exact. If it holds, `duals` finds a dual
that has room to be rounded, by reducing the `subspaces` of its matrix, and `rounding` makes that
exact. The search gives up at its `limits`, and its tuning parameters are in `settings`.
"""
