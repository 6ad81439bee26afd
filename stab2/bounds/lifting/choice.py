"""Choosing the pairs of the next relaxation, in whole orbits, from the solution of the last."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stab2.bounds.lifting.scoring import CandidateScorer
from stab2.bounds.settings import LiftingSettings
from stab2.hull.symmetry_search import Permutation
from stab2.polytope.automorphisms import pair_orbits
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.solver.interface import Iterate
from stab2.solver.relaxation import PairRows, Relaxation


class Stage(NamedTuple):
    """The rows of the next relaxation, and where its solver starts."""

    rows: PairRows
    #: Generators of a group that keeps the set of the rows.
    group: Sequence[Permutation]
    #: The primal matrix.
    Y: Floats
    #: The dual matrix.
    S: Floats


def choose_stage(
    relaxation: Relaxation,
    iterate: Iterate,
    wanted: int,
    limits: Sequence[int],
    settings: LiftingSettings,
) -> Stage:
    """Return a stage with about ``wanted`` pairs, or with more to complete an orbit.

    Their number keeps within the first of the ``limits`` that the sizes of the orbits allow.
    """
    X = relaxation.to_entries(iterate.u)
    scorer = CandidateScorer(relaxation, iterate.u)
    base_order = relaxation.n + 1
    stable_pairs = np.argwhere(np.triu(~relaxation.adjacency, 1))
    # The row that each pair has in the present matrix, or 0.
    row_of = np.zeros(X.shape, dtype=np.int64)
    row_of[*relaxation.pairs.T] = np.arange(base_order, relaxation.order)
    present_rows = row_of[*stable_pairs.T]
    is_present = present_rows > 0

    group = relaxation.generators
    is_chosen = np.ones(len(stable_pairs), dtype=bool)
    if wanted < len(stable_pairs):
        squared_row_norms = np.square(relaxation.unpack(iterate.dual)).sum(axis=1)
        dual_use = squared_row_norms[present_rows] * is_present
        orbits = relaxation.variable_of[*stable_pairs.T]
        ranking = _ranking(stable_pairs, orbits, dual_use, X, scorer, wanted, settings)
        group, is_chosen = _choose_orbits(stable_pairs, ranking, group, wanted, limits, settings)

    kept_pairs = stable_pairs[is_chosen & is_present]
    new_pairs = stable_pairs[is_chosen & ~is_present]
    kept_rows = np.append(np.arange(base_order), row_of[*kept_pairs.T])
    all_rows = np.append(kept_rows, relaxation.order + np.arange(len(new_pairs)))
    extended = scorer.extended(new_pairs) if len(new_pairs) else scorer.Y
    Y = extended[np.ix_(all_rows, all_rows)]
    kept_dual = relaxation.unscaled_dual(iterate.dual)[np.ix_(kept_rows, kept_rows)]
    S = np.pad(kept_dual, (0, len(new_pairs)))
    return Stage(PairRows(np.vstack([kept_pairs, new_pairs]), X), group, Y, S)


def _ranking(
    pairs: Integers,
    orbits: Integers,
    dual_use: Floats,
    X: Floats,
    scorer: CandidateScorer,
    wanted: int,
    settings: LiftingSettings,
) -> Integers:
    """Return the numbers of the pairs, the most useful first. An orbit stays together.

    First come the present rows that the dual uses most, and then the candidates by their score.
    After them come the other present rows, and last the pairs that were not worth scoring.
    """
    # From here on, one pair stands for each orbit.
    _, representatives, orbit_of_pair = np.unique(orbits, return_index=True, return_inverse=True)
    orbit_sizes = np.bincount(orbit_of_pair)
    use = dual_use[representatives]

    present = np.argsort(-use, kind="stable")[: np.count_nonzero(use)]
    rows_before = np.cumsum(orbit_sizes[present]) - orbit_sizes[present]
    staying_rows = (1 - settings.dropped_fraction) * orbit_sizes[present].sum()
    staying = present[rows_before < staying_rows]

    i, j = pairs[representatives].T
    products = np.maximum(X[i, i] * X[j, j], 0)
    covariances = X[i, j] - products
    promise = covariances / (products + settings.least_product) ** settings.product_power
    absent = np.argsort(-promise, kind="stable")
    absent = absent[use[absent] == 0]
    free_rows = max(wanted - orbit_sizes[staying].sum(), 1)
    candidates = absent[: int(settings.scored_per_row * free_rows)]
    if len(candidates):
        scores = scorer.scores(pairs[representatives[candidates]])
        candidates = candidates[np.argsort(-scores, kind="stable")]

    dropped = present[len(staying) :]
    unscored = absent[len(candidates) :]
    rank_of_orbit = np.argsort(np.concatenate([staying, candidates, dropped, unscored]))
    return np.argsort(rank_of_orbit[orbit_of_pair], kind="stable")


def _choose_orbits(
    pairs: Integers,
    ranking: Integers,
    generators: Sequence[Permutation],
    wanted: int,
    limits: Sequence[int],
    settings: LiftingSettings,
) -> tuple[Sequence[Permutation], Flags]:
    """Return the largest group whose orbits give nearly the wanted pairs, and those pairs."""
    for count in range(len(generators), -1, -1):
        group = generators[:count]
        for limit in limits:
            is_chosen = _take_orbits(pairs, ranking, group, wanted, limit)
            if is_chosen.sum() >= settings.least_filled_fraction * wanted:
                return group, is_chosen
    raise AssertionError("single pairs can make up any number")


def _take_orbits(
    pairs: Integers, ranking: Integers, group: Sequence[Permutation], wanted: int, limit: int
) -> Flags:
    """Take orbits in the order of the ranking until there are enough pairs, and return the pairs.

    An orbit is passed over if it would take their number beyond the limit.
    """
    orbits = pair_orbits(len(group[0]), group)[*pairs.T] if group else np.arange(len(pairs))
    sizes = np.bincount(orbits)
    is_taken = np.zeros(len(sizes), dtype=bool)
    count = 0
    for orbit in dict.fromkeys(orbits[ranking].tolist()):
        if count >= wanted:
            break
        if count + sizes[orbit] <= limit:
            is_taken[orbit] = True
            count += sizes[orbit]
    return is_taken[orbits]
