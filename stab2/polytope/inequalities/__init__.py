"""Single inequalities in the entries of X, and the faces that they define.

Start with `inequality`, the public class. It keeps its data as a `halfspace`, which it gets by
`parsing` a text, from `coefficients`, or from sympy's `relations`. `row_numbers` checks its other
arguments, and `constraint` hands it to cvxpy. `canonical` chooses one member of a class under the
symmetries, and `names` recognises the families from the literature.

`face` finds a face by the `stable_walk`, and `face_proof` has the result with its separate check.
`lifting` extends a facet to a larger graph.
"""
