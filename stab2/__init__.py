"""Exact facets of the squared stable set polytope, and certified bounds built on them.

Names are imported on first use, so that reading a table does not load cvxpy or sympy.

Examples
--------
>>> import stab2
>>> [len(stab2.facet_table(k).b) for k in range(2, 7)]
[4, 16, 56, 368, 116764]
"""

from importlib import import_module
from pkgutil import extend_path
from typing import Any

from stab2.errors import (
    FormatError,
    InputError,
    SolverError,
    Stab2Error,
    Stab2Warning,
    TooLargeError,
    VerificationError,
)

__version__ = "0.1.0"

# After `pip install .`, Python started in the checkout finds the compiled kernels this way.
__path__ = extend_path(__path__, __name__)

_HOMES = {
    "FacetTable": "stab2.polytope.table",
    "Orbit": "stab2.polytope.orbit",
    "facet_table": "stab2.polytope.table",
    "graph_polytope": "stab2.polytope.graph_polytope",
    "membership": "stab2.polytope.membership",
    "Bound": "stab2.sdp.bound",
    "bound": "stab2.sdp.bound",
    "separate": "stab2.sdp.separation",
    "exact_subgraph_constraints": "stab2.sdp.constraints",
    "exact_subgraph_rows": "stab2.sdp.rows",
    "theta_model": "stab2.sdp.models",
    "read_graph": "stab2.formats.graphs",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'stab2' has no attribute {name!r}")
