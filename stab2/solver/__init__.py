"""Solving one SDP with the cuts that a `pool` holds, in floating point.

Start with `relaxation`, the form in which the solvers see an SDP, and then read `interface`. The
`instance` is the problem that is relaxed, and `units` converts between its gains and the solvers'
values. `moments` describes further rows for pairs.

There are three solvers. `admm` is the default. It projects on the `psd_cone`, in `blocks` if there
is symmetry, and is accelerated by `anderson`. `interior_point` is faster for a sparse SDP without
cuts, and `backend_process` runs the solvers of cvxpy. `dual` makes a valid bound from an iterate,
and `settings` has the tuning parameters.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # see stab2/__init__.py
