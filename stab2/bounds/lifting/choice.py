"""Choosing the pairs of the next relaxation, in whole orbits, from the solution of the last."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stab2.bounds.lifting.scoring import CandidateScorer
from stab2.hull.symmetry_search import Permutation
from stab2.polytope.automorphisms import pair_orbits
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.solver.interface import Iterate
from stab2.solver.relaxation import PairRows, Relaxation

_DROPPED = 0.2  # This share of the rows, those that the dual uses least, makes room for others.
_TRIED_PER_PLACE = 6  # So many orbits have their gain worked out, for each row that is wanted.
_WELL_FILLED = 0.75  # Where the orbits are too large to fill this share, a subgroup takes over.
# Pairs are tried in the order of their covariance over this power of x_i x_j, with a floor.
_POWER, _LEAST_PRODUCT = 0.25, 1e-4


class Step(NamedTuple):
    """The next rows, a group that keeps them, and the primal Y and the dual S to go on from."""

    rows: PairRows
    group: Sequence[Permutation]
    Y: Floats
    S: Floats


def next_step(relaxation: Relaxation, iterate: Iterate, wanted: int, limits: Sequence[int]) -> Step:
    """Return about ``wanted`` pairs, or more to complete an orbit.

    They keep within the first of the ``limits`` that their orbits allow.
    """
    X, outlook = relaxation.to_entries(iterate.u), CandidateScorer(relaxation, iterate.u)
    first, group = relaxation.n + 1, relaxation.generators
    pairs = np.argwhere(np.triu(~relaxation.adjacency, 1))
    row_of = np.zeros(X.shape, dtype=np.int64)
    row_of[*relaxation.pairs.T] = np.arange(first, relaxation.order)
    rows = row_of[*pairs.T]
    is_chosen = np.ones(len(pairs), dtype=bool)
    if wanted < len(pairs):
        uses = np.square(relaxation.unpack(iterate.dual)).sum(axis=1)[rows] * (rows > 0)
        least = _WELL_FILLED * wanted
        ranking = _ranking(pairs, relaxation.variable_of[*pairs.T], uses, X, outlook, wanted)
        group, is_chosen = next(
            (group[:size], chosen)
            for size in range(len(group), -1, -1)
            for most in limits
            if (chosen := _filled(pairs, ranking, group[:size], wanted, most)).sum() >= least
        )

    kept, new = pairs[is_chosen & (rows > 0)], pairs[is_chosen & (rows == 0)]
    old = np.append(np.arange(first), row_of[*kept.T])
    staying = np.append(old, relaxation.order + np.arange(len(new)))
    Y = (outlook.extended(new) if len(new) else outlook.Y)[np.ix_(staying, staying)]
    S = np.pad(relaxation.unscaled_dual(iterate.dual)[np.ix_(old, old)], (0, len(new)))
    return Step(PairRows(np.vstack([kept, new]), X), group, Y, S)


def _ranking(
    pairs: Integers,
    orbits: Integers,
    uses: Floats,
    X: Floats,
    outlook: CandidateScorer,
    wanted: int,
) -> Integers:
    """Return the numbers of the pairs: those that stay, the new ones by gain, and then the rest."""
    _, firsts, orbits = np.unique(orbits, return_index=True, return_inverse=True)
    (i, j), uses, sizes = pairs[firsts].T, uses[firsts], np.bincount(orbits)
    present = np.argsort(-uses, kind="stable")[: np.count_nonzero(uses)]
    before = np.cumsum(sizes[present]) - sizes[present]
    staying = present[before < (1 - _DROPPED) * sizes[present].sum()]

    products = np.maximum(X[i, i] * X[j, j], 0)
    promise = (X[i, j] - products) / (products + _LEAST_PRODUCT) ** _POWER
    absent = np.argsort(-promise, kind="stable")
    absent = absent[uses[absent] == 0]
    tried = absent[: int(_TRIED_PER_PLACE * max(wanted - sizes[staying].sum(), 1))]
    if len(tried):
        tried = tried[np.argsort(-outlook.gains(pairs[firsts[tried]]), kind="stable")]
    order = np.concatenate([staying, tried, present[len(staying) :], absent[len(tried) :]])
    return np.argsort(np.argsort(order)[orbits], kind="stable")


def _filled(
    pairs: Integers, ranking: Integers, group: Sequence[Permutation], wanted: int, most: int
) -> Flags:
    """Return which pairs are taken, if their orbits come in that order and those that fit are."""
    orbits = pair_orbits(len(group[0]), group)[*pairs.T] if group else np.arange(len(pairs))
    sizes = np.bincount(orbits)
    is_taken, count = np.zeros(len(sizes), dtype=bool), 0
    for orbit in dict.fromkeys(orbits[ranking].tolist()):
        if count >= wanted:
            break
        if count + sizes[orbit] <= most:
            is_taken[orbit], count = True, count + sizes[orbit]
    return is_taken[orbits]
