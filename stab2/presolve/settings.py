"""The tuning parameters of presolve. They change its speed, and never its correctness."""

from dataclasses import dataclass

from stab2.graphs.graph import LEAST_NEARLY_COMPLETE_ORDER, MOST_NON_EDGE_DENSITY


@dataclass(frozen=True)
class EliminationSettings:
    """The limits of variable elimination. A unit of *work* is an entry of a table, about 2 ns."""

    #: A subproblem of any size may take this much work.
    fixed_work: int = 2**29
    #: It may take this much more for each vertex, so that a long grid of width 12 is solved.
    work_per_vertex: int = 2**14
    #: No subproblem may take more, since its leaf would then exceed the checker's default limit.
    most_work: int = 15 * 10**9
    #: One table may have this many 64-bit words, which limits the width. At most 2^30 is possible.
    most_table_words: int = 2**23
    #: All tables together may take this many bytes at one time.
    most_table_bytes: int = 5 * 2**26
    #: An order with at most this work for each vertex is taken, without trying other heuristics.
    negligible_work_per_vertex: int = 2**11
    #: The heuristic of minimum fill is slow, and is tried only up to this many vertices.
    most_vertices_for_fill: int = 5000

    def allowed_work(self, n: int) -> int:
        """Return the most work for a subproblem on n vertices."""
        return min(self.fixed_work + self.work_per_vertex * n, self.most_work)


@dataclass(frozen=True)
class CliqueSettings:
    """The limits of the step "cliques". Its *steps* are those of the checker, 1e7 a second."""

    #: The step is tried if at most this share of all pairs are non-edges.
    most_density: float = MOST_NON_EDGE_DENSITY
    #: It is tried from this many vertices on.
    least_order: int = LEAST_NEARLY_COMPLETE_ORDER
    #: The search from one vertex may take this many steps. After that, the vertex begins a core.
    steps_per_vertex: int = 10**7
    #: A vertex is near a core that holds this share of its later neighbours.
    least_overlap: float = 0.1
    #: Such a vertex joins the core after this many steps, since the core needs a search anyway.
    steps_near_core: int = 10**4
    #: All searches together may take this many, which is within the checker's default limit.
    most_steps: int = 7 * 10**8


@dataclass(frozen=True)
class PresolveSettings:
    """Which steps are tried, and how much work they may take."""

    #: The names of steps that are not tried, as keys of ``PRESOLVE_STEPS``.
    skipped_steps: frozenset[str] = frozenset()
    #: The step "cliques" solves the complement of a sparse graph.
    cliques: CliqueSettings = CliqueSettings()
    #: The step "cheap elimination" takes only what would be no faster after other steps.
    cheap_elimination: EliminationSettings = EliminationSettings(
        fixed_work=2**20, work_per_vertex=2**13, most_table_words=2**15, most_vertices_for_fill=0
    )
    #: The step "elimination" takes up to about a second on a small subproblem.
    elimination: EliminationSettings = EliminationSettings()
    #: Below a relaxation that step must cost less than a node: some hundredths of a second.
    elimination_below_relaxation: EliminationSettings = EliminationSettings(
        fixed_work=2**23, most_table_words=2**20, most_vertices_for_fill=0
    )
    #: From this degree on, reductions visit a vertex only when all others are done, and do not
    #: test whether its neighbours form a clique. Both would take quadratic time.
    least_hub_degree: int = 32
    #: From this fraction of all possible edges on, dominated vertices are found with n² bits.
    least_density_for_bitsets: float = 0.01
