"""The tuning parameters of ADMM, of its projection on the cone, and of the interior-point method.

The modules `admm`, `psd_cone` and `interior_point` define the terms.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class ConeSettings:
    """How a matrix is projected on the positive semidefinite cone."""

    #: Up to this order of the matrix, neither single precision nor blocks repay their overhead.
    small_order: int = 40
    #: From this order on, the projection skips needless work by calling LAPACK and BLAS step by
    #: step. Below it, the further calls cost more than they save.
    large_order: int = 300

    #: Blocks are sought only if the group merges on average this many entries into one orbit.
    min_entries_per_orbit: float = 5
    #: Blocks are used only if their orders add up to less than this share of the matrix's order,
    #: since splitting and joining them costs further matrix products.
    max_share_of_blocks: float = 0.7
    #: Small blocks are put together into matrices of up to this order, to save calls of LAPACK.
    joined_block_order: int = 32
    #: The number of rows that are read from each orbit of rows, beyond twice as many as could
    #: determine the blocks. They make it likely that a random choice of rows does determine them.
    spare_rows: int = 6


@dataclass(frozen=True)
class AdmmSettings:
    """The parameters of the first-order solver."""

    # The iteration.
    #: The factor on each step. Longer steps converge faster, and any factor below 2 converges.
    overrelaxation: float = 1.8
    #: The least number of iterations in a call, since new cuts take a few to show in the residual.
    min_iterations: int = 5
    #: Above this residual, the projection on the cone may use single precision, because its errors
    #: are small against the residual.
    single_precision_above: float = 1e-4
    #: A relaxation with pairs is *large* if its packed matrix has more entries than this. Then
    #: neither acceleration nor the tilt of the penalty repays its cost before the run ends.
    large_packed_size: int = 50_000
    #: The parameters of the projection on the semidefinite cone.
    cone: ConeSettings = ConeSettings()

    # The projection on the polyhedron of the cuts.
    #: This projection may err by this share of the residual.
    polyhedron_accuracy: float = 0.01
    #: It may read as many coefficients as the cost of an iteration divided by this number. That
    #: takes about half the time of the eigendecomposition.
    sweep_effort_divisor: int = 20
    #: The number of coefficients that it may read in addition, so that small problems get enough.
    base_sweep_effort: int = 20_000
    #: In that cost, the row of a pair counts as this share of a row, since pairs leave few cuts
    #: binding.
    sweep_share_of_pairs: float = 0.25

    # Anderson acceleration.
    #: The number of past iterates that are remembered however large they are.
    min_history: int = 4
    #: The largest number of past iterates that are remembered.
    max_history: int = 25
    #: Between those two numbers, further iterates are remembered until they fill this many floats.
    history_floats: int = 10**7
    #: The ridge of the least-squares problem, relative to the squared length of a step. It is
    #: needed because the steps become nearly dependent.
    anderson_ridge: float = 1e-7
    #: The weight of the residual's squared length in that ridge, beside that of the step.
    anderson_residual_weight: float = 100

    # The penalty.
    #: The first penalty for a stable set problem, in units of n / α. The dual matrix grows against
    #: the primal one as the stable sets shrink.
    first_penalty: float = 0.25
    #: The first penalty for a max-cut or a QUBO, in units of the objective's norm divided by n.
    first_quadratic_penalty: float = 1.5
    #: The penalty changes only by at least this factor, since a change costs the acceleration its
    #: history.
    min_penalty_change: float = 1.5
    #: The penalty changes by at most this factor in a call, since a leap would overshoot.
    max_penalty_change: float = 4
    #: The tilt that one call suggests is noisy, so it is clipped to this factor either way.
    max_tilt: float = 30
    #: For the same reason the tilt goes only this share of the way to that suggestion, on a
    #: logarithmic scale.
    tilt_rate: float = 0.2
    #: The first tilt for a relaxation with pairs, whose dual matrix has the longer way to go.
    first_tilt_with_pairs: float = 1.3
    #: The factor on the penalty of a max-cut or a QUBO. Cuts move its primal matrix far, whereas
    #: its dual matrix keeps moving only because the optimal one is not unique.
    quadratic_penalty_factor: float = 0.4
    #: The largest tilt for a max-cut or a QUBO. It is low for the same reason.
    max_quadratic_tilt: float = 2


@dataclass(frozen=True)
class InteriorPointSettings:
    """The parameters of the second-order solver."""

    #: A step goes at most this share of the way to the boundary of the cone, to stay well inside.
    share_to_boundary: float = 0.95
    #: A step that goes too far is shortened by this factor until it fits, before any bisection.
    backtracking_factor: float = 0.6
    #: The number of bisections for the length of the predictor's step, which is only an estimate.
    predictor_bisections: int = 2
    #: The number of bisections for the length of the step that is taken.
    corrector_bisections: int = 4
    #: The method ends at a step shorter than this, where a full step has length 1. Such a step
    #: means that rounding errors have taken over.
    shortest_step: float = 1e-3
    #: The shares by which the diagonal of the Newton matrix is raised, until it can be factored.
    #: Near a degenerate optimum that matrix is nearly singular.
    ridges: tuple[float, ...] = (0, 1e-14, 1e-11, 1e-8)


DEFAULT_CONE_SETTINGS = ConeSettings()
DEFAULT_ADMM_SETTINGS = AdmmSettings()
DEFAULT_INTERIOR_POINT_SETTINGS = InteriorPointSettings()
