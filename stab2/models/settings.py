"""The tuning parameters of the constraint layer, and of the calls to cvxpy's solvers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ModelSettings:
    """How constraints are built, and how their duals are traced to facets."""

    #: From this number of semidefinite submatrices of one order on, they form a single stacked
    #: constraint. A stack compiles ten times faster, but cvxpy warns of it.
    min_cones_to_stack: int = 200
    #: The number of sampled subsets from which the memory of a whole level is estimated.
    memory_sample_size: int = 200
    #: A dual counts as zero below this share of the largest dual, or of 1 if that is more.
    #: Interior-point solvers leave no dual at exactly 0.
    dual_noise: float = 1e-7
    #: The number of facets that are added at a time when an inequality is split into facets.
    #: Projecting on all facets of order 6 at once takes a second.
    facets_per_projection: int = 100


@dataclass(frozen=True)
class BackendSettings:
    """Which solver is the default, and when its result deserves a warning.

    The interior-point solvers MOSEK and Clarabel are more accurate than SCS. But they factor a
    dense matrix with a row for each entry of X, so they are the default only for small problems.
    """

    #: The largest order of a semidefinite matrix for which MOSEK is the default.
    mosek_max_order: int = 100
    #: The largest number of scalar constraints for which MOSEK is the default.
    mosek_max_rows: int = 200_000
    #: The largest product of further cones and scalar variables for which MOSEK is the default.
    #: cvxpy's time to compile for MOSEK grows with this product, and is 0.5 s at this value.
    mosek_max_cones_times_variables: int = 10_000
    #: The largest order of a semidefinite matrix for which Clarabel is the default.
    clarabel_max_order: int = 30
    #: The largest number of scalar constraints for which Clarabel is the default.
    clarabel_max_rows: int = 20_000
    #: A stalled solve gives no warning if it violates no constraint by more than this, which
    #: leaves four decimals of the value right.
    harmless_violation: float = 1e-5


@dataclass(frozen=True)
class ScsMethodSettings:
    """When `tighten` tries SCS's indirect method for linear systems in place of the direct one."""

    #: The indirect method is tried only once the direct one has taken more than this number of
    #: milliseconds in a solve. Before that there is little to gain.
    min_direct_milliseconds: float = 300
    #: The direct method must also have taken more than this multiple of the time for projecting on
    #: the cones, which the indirect method cannot shorten.
    min_ratio_to_cone_time: float = 2
    #: A solve's time is divided by at least this number of iterations, because a solve that is
    #: over at once says nothing about the cost of an iteration.
    min_iterations: int = 25


DEFAULT_MODEL_SETTINGS = ModelSettings()
DEFAULT_BACKEND_SETTINGS = BackendSettings()
DEFAULT_SCS_METHOD_SETTINGS = ScsMethodSettings()
