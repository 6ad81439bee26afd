"""The statements of Gaar's paper on the exact subgraph hierarchy as checks, and tools for yours.

Start with `catalogue`, which names each claim and the module that checks it.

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
