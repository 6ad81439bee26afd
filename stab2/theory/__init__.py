"""The statements of Gaar's paper on the exact subgraph hierarchy as checks, and tools for yours.

Start with `catalogue`, which names each claim and the module that checks it. The claims about
`facets` are proved with `symbolic` algebra. Others are checked on all small graphs (`exhaustive`),
on random exact points (`sampled`), or by solving SDPs (`numerical`).

The notation is the paper's:

- STAB²(G) is the convex hull of the matrices s sᵀ, for the 0/1 vectors s of the stable sets of G.
  SSTAB²(G) is that of 0 and the scaled matrices s sᵀ / sᵀs. G_n^0 has n vertices and no edges.
- (T_{n+1}) and (T_n) are the two SDPs for the Lovász number ϑ, named by their matrices' orders.
  TH²(G) is the feasible set of (T_{n+1}).
- For a family J of vertex subsets, z_J^E is the value of (T_{n+1}) with X_I ∈ STAB²(G_I) for each
  I in J. For z_J^C these constraints are added to (T_n), and for z_J^S those with SSTAB²(G_I) are.
- With all subsets of order k as J, the values z_k are the levels of the exact subgraph hierarchy
  (ESH), of the compressed one (CESH) and of the scaled one (SESH).

Examples
--------
>>> from stab2 import theory
>>> [(v.claim, v.passed, v.method) for v in theory.verify("lemma6-polytopes")]
[('lemma6-polytopes', True, 'exhausted')]
"""

from stab2.theory.catalogue import Verdict, claims, verify
from stab2.theory.counterexamples import find_counterexample
from stab2.theory.symbolic import (
    factor_slack,
    inequality,
    is_homogeneous,
    scaling_counterexample,
    symbolic_matrix,
)

__all__ = [
    "Verdict",
    "claims",
    "factor_slack",
    "find_counterexample",
    "inequality",
    "is_homogeneous",
    "scaling_counterexample",
    "symbolic_matrix",
    "verify",
]
