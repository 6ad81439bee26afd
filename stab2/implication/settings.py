"""The limits and the tuning parameters of `implies` and `exact_level`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ImplicationSettings:
    """How far the search for a proof goes. No setting can make an answer wrong."""

    #: The most free entries of X in an SDP. With that many, a step of the solver takes a second.
    max_entries: int = 3000
    #: The most vertices in an SDP. Rounding its dual has an unknown for each pair of them.
    max_vertices: int = 120
    #: The most subsets of one order that are examined. Each order beyond 6 halves this, since it
    #: doubles the number of stable sets that a subset may have.
    max_subsets: int = 10**6
    #: The most stable sets of a subset whose submatrix is projected on its polytope.
    max_stable_sets_of_subset: int = 2**14
    #: The highest order whose facets come from a table. Order 6 has too many for that to pay.
    max_table_order: int = 5
    #: The most rounds of solving and adding cuts, for one level.
    max_rounds: int = 300
    #: A round adds at most this many cuts from tables, for each free entry of X.
    cuts_per_entry: int = 4
    #: A round adds at most this many cuts from projections, each of which costs an LP.
    max_projected_cuts: int = 100
    #: The stable sets are listed if there are at most this many, and else they are sampled.
    max_listed_sets: int = 2**16
    #: A sampling pass keeps this many stable sets at a time, divided by the number of vertices.
    beam_entries: int = 40_000
    #: The number of sampling passes, each of which takes the vertices in another order.
    beam_passes: int = 12
    #: A dual without a matrix is sought if at most this many facets could take part in it.
    max_cuts_in_lp: int = 30_000
    #: The most SDPs that one attempt at an exact dual solves.
    max_reductions: int = 12


DEFAULT_SETTINGS = ImplicationSettings()
