"""Comparing a stored facet table with what a certificate proves."""

import numpy as np

from stab2.errors import VerificationError
from stab2.polytope.tables.table import FacetTable
from stab2.proofs.completeness.counting import OrbitCount, count_orbits
from stab2.proofs.completeness.proved import Array, ProvedFacets
from stab2.runtime.arguments import Reporter


def confirm_table(
    table: FacetTable, proved: ProvedFacets, progress: Reporter | None = None
) -> OrbitCount:
    """Verify that a table has exactly the certificate's orbits, each once and with its size."""
    stored = np.array([(orbit.b, *orbit.a) for orbit in table.orbits], dtype=np.int64)
    # A search writes the table's own rows into its certificate, and those are counted only once.
    distinct_rows, places = _distinct_rows(np.vstack([stored, proved.inequalities]))
    count = count_orbits(proved, distinct_rows, progress)
    orbits = [count.orbit_of[place] for place in places]
    in_table = orbits[: len(stored)]
    in_certificate = set(orbits[len(stored) :])

    subject = f"the table of k = {table.k}"
    missing = in_certificate.difference(in_table)
    if missing:
        raise VerificationError(f"{subject} lacks {len(missing)} orbits")
    if len(in_table) != len(in_certificate):
        raise VerificationError(f"{subject} has an orbit twice, or one that is no orbit of facets")
    for number, (orbit, place) in enumerate(zip(table.orbits, in_table, strict=True), start=1):
        if orbit.size != count.sizes[place]:
            raise VerificationError(f"orbit {number} of {subject} has {count.sizes[place]} members")
    return count


def _distinct_rows(rows: Array) -> tuple[Array, list[int]]:
    """Return the first occurrence of each row, and the place of every row among those."""
    place_by_row: dict[bytes, int] = {}
    places = [place_by_row.setdefault(row.tobytes(), len(place_by_row)) for row in rows]
    _, firsts = np.unique(places, return_index=True)
    return rows[firsts], places
