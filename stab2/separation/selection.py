"""Choosing the cuts that repay a general solver best: deep, short, and unlike each other."""

import numpy as np

from stab2.runtime.arrays import Floats
from stab2.separation.cuts import Cuts


def most_useful(cuts: Cuts, X: Floats, most: int) -> Cuts:
    """Return so many of the cuts. Long rows, and rows on the same entries, fill a factorisation."""
    if len(cuts) <= most:
        return cuts
    merits = cuts.violations(X) / (cuts.norms() * np.sqrt(cuts.lengths))
    ranking = np.argsort(-merits, kind="stable")
    cuts, merits = cuts.take(ranking), merits[ranking]
    # For each term, the number of better cuts that have its entry.
    entries = cuts.i * len(X) + cuts.j
    by_entry = np.argsort(entries, kind="stable")
    rivals = np.arange(len(entries)) - np.searchsorted(entries[by_entry], entries[by_entry])
    crowding = np.bincount(cuts.owners[by_entry], rivals) / cuts.lengths
    return cuts.take(np.argsort(-merits / np.sqrt(1 + crowding), kind="stable")[:most])
