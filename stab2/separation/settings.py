"""The tuning parameters of separation.

Work is counted in *operations*, of which a core does about three in a nanosecond. So the work that
a separator does is the same on every machine, and so is its result.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class LocalSearchSettings:
    """How `local_search` divides its work among the patterns, one for each orbit of facets."""

    #: The most patterns that a search at the usual effort tries. With more, each would get too few
    #: descents.
    patterns_per_search: int = 24
    #: The share of the work that is spread evenly over the patterns, so that none is forgotten.
    exploration: float = 0.3
    #: The shares of its work that a search above the usual effort spends in successive phases.
    #: Each phase favours the patterns that found most in the one before.
    phases: tuple[float, ...] = (0.15, 0.3, 0.55)
    #: A pattern's new cuts are divided by this power of its share of the work. The power exceeds 1
    #: because new cuts get rarer with the work spent, which favours patterns that had little.
    diminishing_returns: float = 1.3
    #: No parallel task gets more than one of this many equal parts of a phase.
    tasks_per_phase: int = 4


@dataclass(frozen=True)
class ProjectionSettings:
    """The parameters of `nearest_point` and `promising_subsets`."""

    #: The numbers that the cache of polytopes may hold before it is emptied: some 40 MB.
    cached_numbers: int = 5_000_000
    #: A cut gets the smallest integer coefficients that keep this share of the greatest depth.
    depth_kept: float = 0.95
    #: The subsets that a search guesses however small its budget is.
    fewest_guesses: int = 4
    #: The most subsets that a search guesses. Further ones would repeat each other.
    most_guesses: int = 2000
    #: The score of a vertex is multiplied by a random factor between this and 1, so that the
    #: guesses differ.
    least_random_factor: float = 0.2


@dataclass(frozen=True)
class DenseSubgraphSettings:
    """How `dense_subgraphs` grows its subgraphs, and how it divides its work."""

    #: The fewest vertices of a subgraph that is projected, unless the whole graph has fewer.
    smallest_order: int = 15
    #: The most vertices of a subgraph.
    largest_order: int = 40
    #: The most stable sets of a subgraph. With 40 vertices, its polytope is then still small
    #: enough for a projection.
    most_stable_sets: int = 2400
    #: Beyond the smallest order, a vertex may multiply the number of stable sets by at most this.
    #: A vertex that adds more has too few neighbours in the subgraph to belong to it.
    most_growth: float = 1.5
    #: The score of vertex i is this power of X_ii plus an offset.
    score_power: float = 0.25
    #: That offset, as a share of the mean of the diagonal. A vertex with X_ii = 0 may matter after
    #: the next cut.
    score_offset: float = 0.1
    #: A score is multiplied by a random factor between this and 1, so that the subgraphs differ.
    least_random_factor: float = 0.85
    #: The most subgraphs in each of the two queues.
    queue_length: int = 200
    #: The share of the work for each of three steps: subgraphs that gave cuts before, new
    #: subgraphs, and projections of whole submatrices.
    share_of_step: float = 1 / 3


@dataclass(frozen=True)
class PlacementSettings:
    """How `placements` searches for an inequality that only the edges of the graph make valid."""

    #: The operations of the heuristic at the usual effort, however small the matrix is. Several
    #: inequalities share them.
    least_operations: float = 1e8
    #: The multiple of its effort that it gets where an exhaustive search is too expensive.
    effort_in_place_of_proof: float = 10
    #: The share of its work that goes to the neighbours of placements. The beams get the rest.
    neighbour_share: float = 0.4
    #: The attempts to find a skeleton. Each distinct one gets a beam.
    skeletons: int = 3
    #: The noise in a beam's ranking, as a share of the standard deviation of the nodes' bounds.
    noise: float = 0.3
    #: The operations for the random sample that estimates the cost of an exhaustive search.
    sample_operations: float = 1e8
    #: An exhaustive search gives up at this multiple of its limit, where the estimate was too low.
    estimate_margin: float = 3


@dataclass(frozen=True)
class SeparationSettings:
    """How much work separation may do, and when it turns to a more expensive stage."""

    # The budget of a round.
    #: A round of separation may cost as much as this many iterations of stab2's own solver, which
    #: is about what the solver spends between two rounds.
    iterations_per_round: int = 25
    #: Operations that a round may cost on top of that, however small the matrix is.
    round_overhead: float = 2e6
    #: The share of the budget that goes to local search. The rest is for the scans.
    local_search_share: float = 0.7
    #: The share of the budget for dense subgraphs doubles if they cut deeper than the other
    #: separators, and halves if those cut deeper. It stays between this and 1.
    least_dense_share: float = 1 / 16
    #: A listed subset is scanned for the facets of an order only if it has at most this many
    #: subsets of that order. The rest is left to projection.
    most_faces: int = 250

    # The guessing stage.
    #: A round of `bound` does without guessing if it has this share of the cuts that it wants.
    enough_cuts_share: float = 0.25
    #: All subsets are projected, and none guessed, if that costs at most this many budgets.
    budgets_for_all_subsets: int = 4
    #: The same holds if it costs at most this many operations, which take next to no time.
    negligible_operations: int = 10**8

    # The exhaustive stage.
    #: A round of `tighten` that finds less than this share of the cuts that it wants runs the
    #: exhaustive stage if that is quick, because local search may be missing some.
    scarce_cuts_share: float = 0.1
    #: Operations up to which the exhaustive stage counts as quick: about two seconds.
    quick_proof_operations: int = 6 * 10**9
    #: Operations that it may take in order to prove a level solved: about a minute.
    most_proof_operations: int = 15 * 10**10
    #: Levels up to this are proved at any size, since all triples cost less than one
    #: eigendecomposition.
    always_proved_level: int = 3
    #: By default, `separate` tries all placements of a user's inequalities on a matrix up to this
    #: order even if that is not quick.
    small_order: int = 12
    #: The operations that it may spend on that: enough for any inequality on seven vertices.
    small_proof_operations: int = 5 * 10**10
    #: Operations beyond which `separate` refuses it without a time limit: about a day.
    hopeless_operations: int = 3 * 10**14

    # Requests of `separate` and `tighten`, where the solver is the user's.
    #: The multiple of the usual effort. The user's solver takes far longer for a round than
    #: stab2's own.
    user_solver_effort: int = 5
    #: Candidates that are requested for each cut that is wanted, because the separators rank by
    #: depth and not by violation, and may repeat a subset.
    candidates_per_cut: int = 4
    #: The most candidates that are requested, which limits the memory.
    most_candidates: int = 10**6

    # The pool.
    #: Rounds for which a cut must be slack before it is dropped. One that is dropped sooner tends
    #: to come back.
    idle_rounds: int = 2

    # Single separators.
    local_search: LocalSearchSettings = field(default_factory=LocalSearchSettings)
    projection: ProjectionSettings = field(default_factory=ProjectionSettings)
    dense_subgraphs: DenseSubgraphSettings = field(default_factory=DenseSubgraphSettings)
    placements: PlacementSettings = field(default_factory=PlacementSettings)


DEFAULT_SETTINGS = SeparationSettings()
