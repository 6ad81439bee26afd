"""The constraint layer: facets as sparse rows and as cvxpy constraints, and the two SDPs for ϑ.

Start with `constraints`, which wraps `rows`. `backends` are the solvers that cvxpy calls. The
folder `tightening` adds violated facets to a user's problem.
"""
