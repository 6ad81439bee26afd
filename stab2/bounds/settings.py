"""The tuning parameters of a bound. They change how fast it improves, and never its validity.

Work is counted in *operations*, the multiplications and additions of a matrix product. The
criteria for a stall have their parameters in stab2/termination.py.
"""

from dataclasses import dataclass, field

from stab2.runtime.save_timer import SaveSettings
from stab2.separation.settings import SeparationSettings
from stab2.solver.settings import AdmmSettings, InteriorPointSettings
from stab2.termination import AdmmStall, BoundStall, LiftingStall

_AUTOSAVE = SaveSettings(first_pause=1.0, usual_pause=10.0, work_per_save=5)


@dataclass(frozen=True)
class RoundSettings:
    """One round of the cutting-plane loop: how long it solves, and how many cuts it adds."""

    #: Iterations of the solver in the first round. Rounds start short, while the cuts change fast,
    #: and each has one iteration more than the last.
    first_iterations: int = 40
    #: No round has more iterations.
    most_iterations: int = 200
    #: Iterations in a round on a large matrix with pairs. They already cost several times as much
    #: as the rest of the round.
    large_matrix_iterations: int = 20

    #: A round adds at most this many cuts for each vertex. More would only slow the next
    #: iterations.
    cuts_per_vertex: int = 10
    #: It also adds at most this many for each variable, of which symmetry may leave few.
    cuts_per_variable: int = 2
    #: This many cuts are allowed on top of that second limit.
    extra_cuts: int = 20
    #: Separation is asked for this multiple of the cuts, since the pool refuses known and shallow
    #: ones.
    candidate_factor: int = 2

    #: The residual that the solver aims at in the first round.
    first_accuracy: float = 1e-2
    #: After new cuts it aims at the worst violation divided by this.
    violation_divisor: float = 10
    #: If no cut was added, it aims at its last residual divided by this.
    residual_divisor: float = 30
    #: The norm of a typical facet. A cut from a projection may have any scale, so its violation is
    #: measured as if it had at most this norm.
    facet_norm: float = 10
    #: A smaller violation is never separated, since it is noise from floating point.
    least_violation: float = 1e-10
    #: A cut stays while its slack is below this multiple of the solver's error in one entry,
    #: because it may be tight at the optimum.
    slack_in_errors: float = 30

    #: A feasible point is sought only once no violation exceeds this multiple of the tolerance.
    #: Before that, no mixture with a Slater point would be feasible.
    nearly_feasible: float = 10
    #: A gap up to this multiple of the tolerance counts as solved, since both ends are rounded.
    accepted_gap: float = 1.001
    #: A solved run goes on to settle its fourth decimal, up to this multiple of its rounds so far.
    settling_factor: float = 1.25
    #: It gets this many rounds on top of that.
    settling_rounds: int = 3


@dataclass(frozen=True)
class HeuristicSettings:
    """The search for good solutions."""

    #: Whether there is such a search. Without it, the incumbent is the empty solution.
    is_enabled: bool = True
    #: Solutions that one rounding of the matrix draws. Only the best is improved by tabu search.
    samples: int = 32
    #: Steps of the first tabu search for each vertex. Every run pays for this one.
    steps_per_vertex: int = 10
    #: The most steps times vertices in a tabu search. It does not watch the clock, so it is short.
    most_vertex_visits: int = 10**7
    #: The matrix is rounded when the number of earlier rounds is a power of two, or a multiple of
    #: this.
    rounds_between_calls: int = 32
    #: The interior-point method rounds its matrix once in this many steps.
    interior_point_steps_between_calls: int = 4


@dataclass(frozen=True)
class PolishingSettings:
    """Improving the last dual solution of a max-cut with the interior-point method."""

    #: The Newton steps that this usually takes. Time is kept for them.
    steps: int = 12
    #: At most this fraction of the remaining time is kept.
    most_time_fraction: float = 0.25
    #: Polishing ends within this fraction of the gap between the dual and the incumbent.
    accuracy: float = 1e-3
    #: Before the end, polishing is tried once in this many rounds, if it could prove the optimum.
    rounds_between_calls: int = 3


@dataclass(frozen=True)
class SolverChoiceSettings:
    """The choice between ADMM and the interior-point method."""

    #: When ADMM gives way.
    admm_stall: AdmmStall = field(default_factory=AdmmStall)

    #: The steps that the interior-point method usually takes.
    interior_point_steps: int = 12
    #: The iterations that ADMM takes where it converges well, as on a dense random graph. The
    #: interior-point method starts if it costs no more than these.
    iterations_of_a_good_run: int = 200
    #: With much symmetry ADMM may still cost as much as this many iterations without. If the
    #: interior-point method costs no more, then no symmetry is sought.
    iterations_of_a_symmetric_run: int = 100
    #: From this many vertices on it is sought in any case, since small blocks then save more.
    least_order_to_seek_symmetry: int = 500
    #: If the orbits have this many vertices on average, ADMM starts, because it then works on small
    #: blocks and few variables.
    vertices_per_orbit_for_admm: int = 4

    #: The interior-point method takes over only if this multiple of its estimated time is left.
    time_margin: float = 1.2
    #: It must also fit in this fraction of the free memory.
    memory_fraction: float = 0.5

    #: From this many vertices on, the interior-point method also pays as a start for the cuts.
    least_order_for_a_start: int = 300
    #: Such a start ends at this relative gap between its primal and its dual value.
    gap_of_a_start: float = 1e-3


@dataclass(frozen=True)
class PacingSettings:
    """Dividing the time between cuts and pairs, where the time decides on the number of pairs."""

    #: Work repays its time if, at the same rate, the whole time would close this fraction of the
    #: distance from the bound to the incumbent. Further time for pairs does about that.
    least_rate: float = 0.1
    #: This many rounds go without separation after one that did not repay its time. The pause
    #: doubles while that repeats.
    first_pause: int = 8
    #: The search in a probe may take this fraction of the time. The deepest cuts are found first,
    #: so a short search shows whether a longer one would pay.
    time_fraction_of_a_probe: float = 0.005


@dataclass(frozen=True)
class LiftingSettings:
    """Adding rows for pairs of vertices to the matrix, in stages."""

    #: When a stage ends.
    stall: LiftingStall = field(default_factory=LiftingStall)
    #: How often the rounds separate.
    pacing: PacingSettings = field(default_factory=PacingSettings)

    #: Each stage multiplies the order of the matrix by about this.
    growth: float = 1.3
    #: A stage adds at least about this many rows.
    least_new_rows: int = 150
    #: A stage that multiplies the order by less does not repay its start.
    least_growth: float = 1.08
    #: The last matrix must have time for this many rounds.
    rounds_on_last_matrix: int = 5
    #: Starting a stage costs as much as this many of its rounds.
    rounds_to_start: int = 1

    #: Bytes of memory for each entry of the matrix.
    bytes_per_entry: int = 350
    #: A matrix whose size the user did not choose takes at most this fraction of the free memory.
    memory_fraction: float = 0.5
    #: Operations of a round, for the cube of the order.
    cubic_operations: int = 35
    #: Operations of a round, for the square of the order.
    square_operations: int = 50_000
    #: A group whose orbits have this many entries on average makes rounds cheaper.
    large_orbit: int = 10
    #: Rounds under such a group are first expected to take this fraction of the usual time.
    time_fraction_under_a_group: float = 0.5
    #: The time of a round on a smaller matrix than this says little about that on a large one.
    least_timed_order: int = 400

    #: This fraction of the rows, those that the dual uses least, makes room for others.
    dropped_fraction: float = 0.2
    #: This many orbits of pairs are scored for each row that is wanted.
    scored_per_row: int = 6
    #: Where whole orbits cannot fill this fraction of the wanted rows, a subgroup takes over.
    least_filled_fraction: float = 0.75
    #: Pairs are scored in the order of their covariance, divided by this power of x_i x_j.
    product_power: float = 0.25
    #: This is added to x_i x_j first, so that tiny products do not dominate.
    least_product: float = 1e-4

    def operations_of_a_round(self, order: int) -> int:
        """Estimate the work of a round on a matrix of this order."""
        return order**2 * (self.cubic_operations * order + self.square_operations)


@dataclass(frozen=True)
class BoundSettings:
    """The tuning parameters of a bound, with those of its solvers and separators."""

    rounds: RoundSettings = field(default_factory=RoundSettings)
    stall: BoundStall = field(default_factory=BoundStall)
    heuristic: HeuristicSettings = field(default_factory=HeuristicSettings)
    polishing: PolishingSettings = field(default_factory=PolishingSettings)
    lifting: LiftingSettings = field(default_factory=LiftingSettings)
    separation: SeparationSettings = field(default_factory=SeparationSettings)
    solver_choice: SolverChoiceSettings = field(default_factory=SolverChoiceSettings)
    admm: AdmmSettings = field(default_factory=AdmmSettings)
    interior_point: InteriorPointSettings = field(default_factory=InteriorPointSettings)
    #: Seconds between two calls of ``autosave``. On large graphs a call takes seconds, and then
    #: the pauses grow with it.
    autosave: SaveSettings = _AUTOSAVE

    #: With fewer vertices than this, looking for symmetry takes longer than ignoring it.
    symmetry_min_order: int = 11

    #: The run aims at this fraction of the tolerance, to leave room for rounding the certificate.
    tolerance_fraction: float = 0.99
    #: The least gap for each vertex that floating point can resolve.
    least_gap_per_vertex: float = 1e-10


DEFAULT_BOUND_SETTINGS = BoundSettings()
