"""Which SDP and which polytope each hierarchy uses, and how vertex weights enter the SDPs.

Two SDPs, the *formulations*, have the Lovász number ϑ as their value. In both, X is zero on the
edges.

- (T_{n+1}) maximises trace(X) subject to [[1, xᵀ], [x, X]] ⪰ 0 and diag(X) = x.
- (T_n) maximises the sum of the entries of X subject to X ⪰ 0 and trace(X) = 1.

Level k of a *hierarchy* adds that each k×k principal submatrix X_I lies in a polytope.

- The exact subgraph hierarchy (ESH) takes (T_{n+1}) and STAB², which is the convex hull of the
  matrices s sᵀ for the stable sets s of the subgraph.
- The compressed hierarchy (CESH) takes (T_n) and STAB².
- The scaled hierarchy (SESH) takes (T_n) and SSTAB², whose vertices are 0 and the s sᵀ / sᵀs.
"""

from typing import Any, NamedTuple

import numpy as np

from stab2.errors import InputError
from stab2.graphs.graph import Graph
from stab2.graphs.kinds import KINDS, STABLE_SET
from stab2.models.rows import SubgraphSystem, subgraph_system
from stab2.runtime.arguments import one_of
from stab2.runtime.arrays import Floats

FORMULATIONS = ("n+1", "n")


class Hierarchy(NamedTuple):
    """The SDP for ϑ that a hierarchy starts from, and whether its polytope is SSTAB²."""

    formulation: str
    scaled: bool


HIERARCHIES = {
    "esh": Hierarchy("n+1", scaled=False),
    "cesh": Hierarchy("n", scaled=False),
    "sesh": Hierarchy("n", scaled=True),
}


def checked_hierarchy(hierarchy: object, kind: str = STABLE_SET.name) -> str:
    """Return the name of a hierarchy, if that exists for this kind of problem."""
    name = one_of(hierarchy, "hierarchy", HIERARCHIES)
    if name != "esh" and not KINDS[kind].has_other_hierarchies:
        raise InputError(f"the {name.upper()} exists for stable sets only: leave out the hierarchy")
    return name


def hierarchy_system(
    graph: Graph, level: int | None, subsets: Any, hierarchy: str, **options: Any
) -> tuple[str, SubgraphSystem]:
    """Return the formulation of a hierarchy, and the rows that the level and the subsets add.

    The ``options`` are passed on to `subgraph_system`.
    """
    formulation, scaled = HIERARCHIES[checked_hierarchy(hierarchy)]
    if subsets is None:
        subsets = ()
    if level is None:
        level = 0
    return formulation, subgraph_system(graph, subsets, level=level, scaled=scaled, **options)


def vertex_weights(graph: Graph) -> Floats:
    """Return the weights w for (T_{n+1}), which maximises w·x."""
    if graph.n == 0:
        raise InputError("the graph has no vertices")
    if graph.weights is None:
        return np.ones(graph.n)
    return np.array(graph.weights, dtype=float)


def compressed_weights(graph: Graph) -> tuple[Floats, float]:
    """Return u and c for (T_n), which maximises c·uᵀXu subject to u·diag(X) = 1.

    The weights are c·u, with negative ones raised to 0, and the least positive entry of u is 1. So
    a stable set s of positive weights is represented by s sᵀ / u·s, which lies in both STAB² and
    SSTAB².
    """
    weights = np.maximum(vertex_weights(graph), 0)
    if not weights.any():
        raise InputError("(T_n) needs a vertex of positive weight: use (T_{n+1}) and the ESH")
    unit = float(weights[weights > 0].min())
    return weights / unit, unit
