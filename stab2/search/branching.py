"""Where to branch: on what the relaxation leaves undecided, and has much bearing on the rest."""

from collections.abc import Sequence

import numpy as np

from stab2.graphs.problem import MAXCUT
from stab2.hull.symmetry_search import Permutation
from stab2.runtime.arrays import Floats
from stab2.search.children import Rule
from stab2.search.subproblem import Subproblem

_LEAST = 1e-6  # Even a decided variable has a score, so that the heavier ones come first.


def branching_rule(
    subproblem: Subproblem, X: Floats | None, symmetries: Sequence[Permutation]
) -> Rule:
    """Return the rule for a subproblem that has a link, given its last iterate if there is one."""
    choose = _pair if subproblem.kind == MAXCUT else _vertex
    variable = choose(subproblem, np.eye(subproblem.n) / 2 if X is None else X)
    return {"branch": variable, "automorphisms": [images.tolist() for images in symmetries]}


def _vertex(subproblem: Subproblem, X: Floats) -> list[int]:
    x = np.clip(X.diagonal(), _LEAST, 1 - _LEAST)
    degrees = np.bincount(subproblem.links.ravel(), minlength=subproblem.n)
    return [int(np.argmax(degrees * x * (1 - x)))]


def _pair(subproblem: Subproblem, X: Floats) -> list[int]:
    """Weigh each vertex by its share of the value, which grows when vertices are merged."""
    pairs, gains = subproblem.pairs, subproblem.gains
    shares = -(gains / np.abs(gains).max()).astype(float) * X[*pairs.T]
    loads = np.maximum(np.bincount(pairs.ravel(), shares.repeat(2), subproblem.n), _LEAST)
    scores = np.triu(np.maximum(1 - np.abs(X), _LEAST) * np.outer(loads, loads), 1)
    return [*divmod(int(scores.argmax()), subproblem.n)]
