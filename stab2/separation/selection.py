"""Choosing the cuts that help a general solver most: deep, short, and unlike each other."""

import numpy as np

from stab2.runtime.arrays import Floats
from stab2.separation.cuts import Cuts


def most_useful(cuts: Cuts, X: Floats, most: int) -> Cuts:
    """Return at most ``most`` of the cuts.

    A cut scores by its depth. It loses for having many terms, and for sharing entries of X with
    better cuts, because both add nonzeros to the solver's factorisation.
    """
    if len(cuts) <= most:
        return cuts
    scores = cuts.violations(X) / (cuts.norms() * np.sqrt(cuts.lengths))
    ranking = np.argsort(-scores, kind="stable")
    cuts = cuts.take(ranking)
    scores = scores[ranking] / np.sqrt(1 + _overlaps(cuts, len(X)))
    return cuts.take(np.argsort(-scores, kind="stable")[:most])


def _overlaps(cuts: Cuts, n: int) -> Floats:
    """Return for each cut how many earlier cuts use an entry of it, on average over its terms."""
    entries = cuts.i * n + cuts.j
    by_entry = np.argsort(entries, kind="stable")
    sorted_entries = entries[by_entry]
    # The sort is stable, so a term's place among those on its entry counts the earlier ones.
    earlier_terms = np.arange(len(entries)) - np.searchsorted(sorted_entries, sorted_entries)
    return np.bincount(cuts.owners[by_entry], earlier_terms) / cuts.lengths
