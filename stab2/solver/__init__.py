"""Solving one SDP with the cuts that a `pool` holds, in floating point.

Start with `relaxation`, then `interface`. `admm` is our solver, and `backend_process` runs cvxpy's.
Without cuts, a sparse SDP is solved faster along its `interior_point`.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # see stab2/__init__.py
