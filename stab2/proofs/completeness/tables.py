"""Comparing a stored facet table with what a certificate proves."""

import numpy as np

from stab2.errors import VerificationError
from stab2.polytope.tables.table import FacetTable
from stab2.proofs.completeness.counting import OrbitCount, count_orbits
from stab2.proofs.completeness.proved import ProvedFacets
from stab2.runtime.arguments import Reporter


def confirm_table(
    table: FacetTable, proved: ProvedFacets, progress: Reporter | None = None
) -> OrbitCount:
    """Confirm that a table has just the certificate's orbits, each once and with its size."""
    stored = np.array([(orbit.b, *orbit.a) for orbit in table.orbits], dtype=np.int64)
    # A search writes the table's own rows, and those need to be counted only once.
    both = np.vstack([stored, proved.inequalities])
    numbers: dict[bytes, int] = {}
    row_numbers = [numbers.setdefault(row.tobytes(), len(numbers)) for row in both]
    distinct = both[np.unique(row_numbers, return_index=True)[1]]
    count = count_orbits(proved, distinct, progress)
    orbits = [count.orbit_of[number] for number in row_numbers]
    in_table, in_certificate = orbits[: len(stored)], set(orbits[len(stored) :])

    subject = f"the table of k = {table.k}"
    if missing := in_certificate.difference(in_table):
        raise VerificationError(f"{subject} lacks {len(missing)} orbits")
    if len(in_table) != len(in_certificate):
        raise VerificationError(f"{subject} has an orbit twice, or one that is no orbit of facets")
    for number, (orbit, place) in enumerate(zip(table.orbits, in_table, strict=True), start=1):
        if orbit.size != count.sizes[place]:
            raise VerificationError(f"orbit {number} of {subject} has {count.sizes[place]} members")
    return count
