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
from typing import TYPE_CHECKING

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
    "bounds.bound": ["bound"],
    "bounds.result": ["Bound"],
    "experiments.protocol": ["subgraph_protocol"],
    "experiments.sweep": ["sweep"],
    "formats.certificate": ["check_certificate", "read_certificate", "write_certificate"],
    "formats.graphs.read": ["read_graph"],
    "models.constraints": ["exact_subgraph_constraints"],
    "models.rows": ["exact_subgraph_rows"],
    "models.theta": ["hierarchy_model", "theta_model"],
    "polytope.graph_polytope": ["GraphPolytope", "graph_polytope"],
    "polytope.membership": ["membership"],
    "polytope.membership_proof": ["Membership"],
    "polytope.tables.orbit": ["Orbit"],
    "polytope.tables.table": ["FacetTable", "facet_table"],
    "separation.separate": ["separate"],
}

__all__ = [
    "Bound",
    "FacetTable",
    "FormatError",
    "GraphPolytope",
    "InputError",
    "Membership",
    "Orbit",
    "SolverError",
    "Stab2Error",
    "Stab2Warning",
    "TooLargeError",
    "VerificationError",
    "bound",
    "check_certificate",
    "exact_subgraph_constraints",
    "exact_subgraph_rows",
    "facet_table",
    "graph_polytope",
    "hierarchy_model",
    "membership",
    "read_certificate",
    "read_graph",
    "separate",
    "strategies",
    "subgraph_protocol",
    "sweep",
    "theory",
    "theta_model",
    "write_certificate",
]

if TYPE_CHECKING:
    from stab2 import strategies, theory
    from stab2.bounds.bound import bound
    from stab2.bounds.result import Bound
    from stab2.experiments.protocol import subgraph_protocol
    from stab2.experiments.sweep import sweep
    from stab2.formats.certificate import check_certificate, read_certificate, write_certificate
    from stab2.formats.graphs.read import read_graph
    from stab2.models.constraints import exact_subgraph_constraints
    from stab2.models.rows import exact_subgraph_rows
    from stab2.models.theta import hierarchy_model, theta_model
    from stab2.polytope.graph_polytope import GraphPolytope, graph_polytope
    from stab2.polytope.membership import membership
    from stab2.polytope.membership_proof import Membership
    from stab2.polytope.tables.orbit import Orbit
    from stab2.polytope.tables.table import FacetTable, facet_table
    from stab2.separation.separate import separate
else:

    def __getattr__(name):
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"stab2.{home}"), name)
        if name in ("strategies", "theory"):
            return import_module(f"stab2.{name}")
        raise AttributeError(f"module 'stab2' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
