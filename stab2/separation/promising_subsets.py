"""Guessing which submatrices lie outside their polytopes, when there are too many to try all."""

import numpy as np

from stab2.polytope.forms import CUT
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.separation.cuts import Cuts
from stab2.separation.nearest_point import LARGEST_SAFE_ORDER, Polytopes

# A variable that is nearly constant counts as having this variance, to avoid a division by zero.
_LEAST_VARIANCE = 1e-6
# This is added to affinities and scores, so that the random factors also decide among zeros.
_TIE_BREAKER = 1e-9


def promising_subsets(
    X: Floats,
    polytopes: Polytopes,
    *,
    hints: Cuts,
    order: int,
    operations: float,
    random: np.random.Generator,
) -> Integers:
    """Return distinct subsets, one to a row, whose projections cost about ``operations``.

    A subset starts with the vertices of a random hint. It then grows greedily by the vertex that is
    most strongly correlated with its members, until it has the ``order``, or the largest order at
    which every subset can be projected.
    """
    settings = polytopes.settings
    order = min(order, LARGEST_SAFE_ORDER)
    affordable = int(operations / polytopes.cost(order))
    count = min(settings.fewest_guesses + affordable, settings.most_guesses)
    affinities = _correlations(X, polytopes.form) ** 2 + _TIE_BREAKER

    is_member = _starting_sets(hints, count=count, order=order, n=len(X), random=random)
    while True:
        growing = np.flatnonzero(is_member.sum(axis=1) < order)
        if not len(growing):
            break
        factors = random.uniform(settings.least_random_factor, 1, (len(growing), len(X)))
        scores = (is_member[growing] @ affinities + _TIE_BREAKER) * factors
        best_outside = np.where(is_member[growing], -1, scores).argmax(axis=1)
        is_member[growing, best_outside] = True

    _, members = np.nonzero(is_member)
    return np.unique(members.reshape(count, order), axis=0)


def _correlations(X: Floats, form: str) -> Floats:
    """Return the correlations of the variables, if X is read as their second moments."""
    if form == CUT:
        return X
    means = np.maximum(X.diagonal(), 0)
    variances = means * (1 - means / max(means.max(), 1))
    deviations = np.sqrt(np.maximum(variances, _LEAST_VARIANCE))
    return (X - np.outer(means, means)) / np.outer(deviations, deviations)


def _starting_sets(
    hints: Cuts, *, count: int, order: int, n: int, random: np.random.Generator
) -> Flags:
    """Return ``count`` rows of flags, each for the vertices of a random hint.

    A row is empty if there are no hints, or if its hint has more than ``order`` vertices.
    """
    is_member = np.zeros((count, n), dtype=bool)
    if len(hints):
        picked = hints.take(random.integers(len(hints), size=count))
        is_member[picked.owners, picked.i] = True
        is_member[picked.owners, picked.j] = True
        is_member[is_member.sum(axis=1) > order] = False
    return is_member
