"""The tuning parameters of the linear level. They change its speed, and never its correctness."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LinearSettings:
    """When a node gets the linear level, and how it works there."""

    is_enabled: bool = True
    #: A node is sparse if its average degree is at most this fraction of its order.
    most_density: float = 0.08
    #: Nor may its average degree exceed this, or the LP would grow too large.
    most_average_degree: float = 60

    # The choice between the LP and the SDP.
    #: Whether the SDP may take over. If not, the search branches on the LP alone.
    hands_over: bool = True
    #: The SDP of a node of order n takes about as long as this times n^2.5 units of the LP's work.
    #: A unit is one row or column in one iteration of the simplex method.
    work_of_sdp: float = 120
    #: The LP may take this fraction of that work, and more only if it is about to close the node.
    share_of_sdp: float = 0.1
    #: The same for the fraction of a time limit.
    share_of_time: float = 0.2
    #: It is about to do so if, at its recent pace, it would need less than this fraction in all.
    most_share_of_sdp: float = 0.7
    #: The work of a node below a branching is taken to be that of so many iterations.
    iterations_per_node: int = 1000
    #: A branching is taken to lower the bound by at least this fraction of the objective step.
    least_loss_in_steps: float = 0.25
    #: The *tightness* of an LP is the gap that its cuts have removed, divided by the gap that is
    #: left. Beyond this tightness, the work of the SDP is taken to grow with its square.
    usual_tightness: float = 20
    #: It grows only up to this tightness.
    most_tightness: float = 400
    #: An SDP needs about this many seconds, times n^2.5, before its bound is of any use.
    seconds_of_sdp: float = 3e-8

    # The rounds of cuts.
    #: An inequality has to be violated by this much.
    least_violation: float = 1e-4
    #: A round adds up to this many cuts for each variable.
    cuts_per_variable: float = 1.0
    #: A cut leaves the LP once it has been idle, without a place in the dual, for this many rounds.
    most_idle_rounds: int = 4
    #: The simplex method pauses after this many iterations, so that the search can report.
    iterations_per_pause: int = 1000
    #: In a large LP, a pause has to wait for one iteration for this many rows and columns.
    size_per_iteration_of_pause: int = 20
    #: The progress of the bound is measured over this many rounds.
    rounds_of_progress: int = 5
    #: The cuts have tailed off if that progress is below this fraction of the remaining gap.
    least_progress: float = 0.1
    #: The rounds for a node that starts cold, whose cuts will serve all nodes below it.
    rounds_of_progress_from_cold_start: int = 10
    #: The fraction for such a node.
    least_progress_from_cold_start: float = 0.02

    # The search for cycles.
    #: The searches from all vertices together visit about this many vertices at most.
    visits_per_round: int = 10**7
    #: Once those are used up, each may still visit this many.
    least_reach: int = 64
    #: The search from one vertex ends with this many cycles.
    cycles_per_vertex: int = 1
    #: Each step adds this to the length of a path, so that cycles with fewer edges come first.
    length_of_step: float = 1e-6
    #: A step adds this too if the LP can move its variable at no loss.
    length_of_free_variable: float = 1e-5

    # Branching.
    #: The LP is tried with this many variables fixed, to see which lowers the bound most.
    branching_candidates: int = 8
    #: Each of those trials has this many iterations.
    iterations_per_trial: int = 40

    # Simulated annealing.
    #: The sweeps over all vertices at a node that starts cold.
    first_sweeps: int = 200
    #: The sweeps that improve a rounded solution of the LP.
    sweeps_after_rounding: int = 10
    #: The first temperature from a cold start, relative to the mean size of a gain.
    first_temperature: float = 1.5
    #: The first temperature after rounding.
    temperature_after_rounding: float = 0.3
    #: The last temperature.
    last_temperature: float = 0.05
