"""Operations on a polyhedron other than its conversion.

Start with `validity`, which tests inequalities on points and finds the affine hull. `containment`
tests a point against generators, `projection` eliminates variables, `lattice` lists integer points,
and `expansion` turns one row of each orbit into all rows. Their parameters are in `settings`.
"""
