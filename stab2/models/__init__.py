"""The constraint layer: facets as sparse rows and as cvxpy constraints, and the two SDPs for ϑ.

Start with `constraints`, which turns the sparse `rows` into cvxpy constraints. The rows are copied
from the `templates` of small subgraphs, and `duals` traces their duals back to facets.

`hierarchies` defines the SDPs and the hierarchies. `theta` builds them in cvxpy, and
`standard_form` for other solvers. `backends` chooses and calls a solver, and only `cvxpy_adapter`
knows cvxpy's internals. The folder `tightening` adds violated facets to a user's own problem.
"""
