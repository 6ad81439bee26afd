"""Certified bounds on the stability number, a max-cut or a QUBO, from one relaxation."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable

import numpy as np

from stab2.bounds.aggregate import AggregateBound
from stab2.bounds.autosave import autosaving
from stab2.bounds.components import Decomposition, decompose, heaviest_gain
from stab2.bounds.lifting.schedule import checked_pairs
from stab2.bounds.methods import check_memory_for_bound, check_memory_for_instance
from stab2.bounds.presolving.remainder import (
    DEFAULT_REMAINDER_SETTINGS,
    Presolver,
    RemainderSettings,
)
from stab2.bounds.request import SOLVED_GAP, BoundRequest, best_level
from stab2.bounds.result import Bound, Progress, Status
from stab2.bounds.schedule import improve_all
from stab2.bounds.settings import DEFAULT_BOUND_SETTINGS, BoundSettings
from stab2.errors import InputError, TooLargeError
from stab2.graphs.decimals import warn_of_rounded_weights
from stab2.graphs.graph import check_dense_order
from stab2.graphs.problem import Problem
from stab2.graphs.quadratic import ProblemLike, as_problem
from stab2.graphs.subsets import read_batches
from stab2.graphs.users_words import size_errors_in_words_of
from stab2.graphs.weights import WeightsLike
from stab2.models.backends import BACKENDS
from stab2.models.hierarchies import checked_hierarchy
from stab2.proofs.certificate import Certificate
from stab2.proofs.certify import seconds_to_certify
from stab2.runtime import memory
from stab2.runtime.arguments import check_callback, one_of, positive_number, whole_number
from stab2.runtime.blas import one_blas_thread
from stab2.runtime.clock import Clock
from stab2.runtime.figures import float_above, float_below, plain_number

# The time limit of a run that would otherwise take whatever time there is.
_DEFAULT_SECONDS = 60
# The peak memory of presolve, for each edge and each term.
_BYTES_TO_PRESOLVE = 200


def bound(
    graph: ProblemLike,
    level: int | None = None,
    *,
    hierarchy: str = "esh",
    subsets: Iterable[Iterable[Hashable]] | None = None,
    weight: WeightsLike | None = None,
    nodelist: Iterable[Hashable] | None = None,
    pairs: int | str | None = None,
    dense_subgraphs: bool = False,
    best: bool = False,
    solver: str | None = None,
    time_limit: float | None = None,
    tolerance: float = SOLVED_GAP,
    seed: int = 0,
    jobs: int | None = None,
    stop_at_alpha: bool = False,
    progress: Callable[[Progress], None] | None = None,
    autosave: Callable[[Certificate], None] | None = None,
    stop_at_optimum: bool = False,
) -> Bound:
    """Return a bound on the stability number, a max-cut or a QUBO, proved in exact arithmetic.

    The run solves a semidefinite program (SDP), adds facets of STAB² that the solution violates,
    and repeats. The bound is valid whenever the run ends, and never worse than a greedy cover by
    cliques. Ctrl-C raises no exception: you get a result with the status "interrupted". If the
    solver fails after the first round, there is a warning, and the status is "failed".

    Parameters
    ----------
    graph : networkx graph, adjacency matrix, `MaxCut`, `Qubo`, `Ising` or BinaryQuadraticModel
        The problem. A graph or a matrix stands for its stable set problem. A BinaryQuadraticModel
        of the package dimod is minimised.
    level : int, optional
        The number of vertices in the subgraphs that are constrained. Level 0 is the Lovász theta
        function ϑ, or for a max-cut the bound of Goemans and Williamson. The default is 2, or 3 for
        a max-cut. With ``subsets`` it is 0.
    hierarchy : {"esh", "cesh", "sesh"}
        The exact subgraph hierarchy (ESH) requires each submatrix of X to lie in STAB², in the SDP
        (T_{n+1}) for ϑ, whose matrix has a border. The compressed one (CESH) does so in the SDP
        (T_n), whose matrix has trace 1. The scaled one (SESH) has SSTAB² in (T_n). SSTAB² is STAB²
        with each vertex divided by its trace. The last two hierarchies are only for the stability
        number α.
    subsets : iterable of iterables, optional
        Sets of vertices, given by their labels, that are constrained in addition to those of the
        level.
    weight : str, dict or sequence of numbers, optional
        The weights of the vertices: the name of a node attribute, a dict by vertex, or a weight for
        each row of X.
    nodelist : sequence, optional
        The vertex of each row of X, as for `exact_subgraph_constraints`.
    pairs : int, "auto" or "all", optional
        Strengthen (T_{n+1}) by giving its matrix an extra row for each of this many pairs of
        non-adjacent vertices. "auto" takes what the time limit and the memory allow, and "all"
        gives the second level of Lasserre's hierarchy.
    dense_subgraphs : bool
        Also constrain subgraphs of 15 to 40 vertices that have few stable sets.
    best : bool
        Shrink the problem by presolve, as `solve` does, and choose the level, the pairs and the
        dense subgraphs for the strongest bound in the time limit. A ``level`` or ``pairs`` that you
        give is kept. With ``subsets``, even if they are empty, the relaxation stays on your own
        vertices.
    solver : {"admm", "clarabel", "scs", "mosek"}, optional
        The default, "admm", is stab2's own. It uses an interior-point method where that is faster.
    time_limit : float, optional
        In seconds. Without one, the run ends when the level is solved or the bound stalls;
        with ``best`` or ``pairs="auto"`` the default is 60.
    tolerance : float
        Stop once the bound is known to be this close to the level's value. With weights, if the
        value v is above 100, the tolerance is multiplied by v / 100.
    seed : int
        Equal seeds give equal results, unless the time limit ends the run.
    jobs : int, optional
        The number of threads for the search for violated facets, and for large matrices. The
        default is one per core.
    stop_at_optimum, stop_at_alpha : bool
        Whether to stop as soon as the bound and the best solution determine the optimum. These are
        two names for one option.
    progress : callable, optional
        Receives a `Progress` after each round.
    autosave : callable, optional
        Receives the best `Certificate` so far about every ten seconds, in a thread of its own.

    Returns
    -------
    `Bound`
        The proved bound with its certificate, and the best solution that was found.

    Examples
    --------
    >>> import networkx as nx
    >>> graph = nx.from_graph6_bytes(b"HCpdQj{")  # a graph on nine vertices
    >>> result = bound(graph, level=3)
    >>> round(result.upper_bound, 4), result.level_solved, result.alpha
    (3.0605, True, 3)
    """
    wanted_pairs = checked_pairs("auto" if best and pairs is None else pairs)
    if time_limit is None and (best or wanted_pairs == "auto"):
        time_limit = _DEFAULT_SECONDS
    clock = Clock(time_limit, jobs)
    check_callback(progress)
    check_callback(autosave, "autosave")
    problem = as_problem(graph, weight, nodelist)

    if level is None and best:
        level = best_level(problem.traits)
    elif level is None:
        level = problem.traits.default_level if subsets is None else 0
    level = whole_number(level, "level")
    hierarchy = checked_hierarchy(hierarchy, problem.kind)
    solver = "admm" if solver is None else one_of(solver, "solver", ("admm", *BACKENDS))
    tolerance = positive_number(tolerance, "tolerance")
    seed = whole_number(seed, "seed")
    if best and pairs is None and not problem.traits.has_lifting:
        wanted_pairs = 0
    request = BoundRequest(
        level=level,
        hierarchy=hierarchy,
        subsets=list(read_batches(() if subsets is None else subsets, problem.graph)),
        pairs=wanted_pairs,
        dense_subgraphs=bool(dense_subgraphs) or (bool(best) and problem.graph.m > 0),
        presolves_fully=bool(best) and subsets is None,
        solver=solver,
        tolerance=tolerance,
        seed=seed,
        stop_at_cutoff=stop_at_optimum or stop_at_alpha,
    )
    _check_extensions(problem, request)
    with size_errors_in_words_of(problem.traits):
        # All that follows uses floats, so weights beyond them are refused first.
        heaviest_gain(problem.traits, problem.attainable_gains)
        if request.stop_at_cutoff:
            warn_of_rounded_weights(problem)
        return compute_bound(problem, request, clock, progress=progress, autosave=autosave)


def compute_bound(
    problem: Problem,
    request: BoundRequest,
    clock: Clock,
    *,
    progress: Callable[[Progress], None] | None = None,
    autosave: Callable[[Certificate], None] | None = None,
    settings: BoundSettings = DEFAULT_BOUND_SETTINGS,
    remainder_settings: RemainderSettings = DEFAULT_REMAINDER_SETTINGS,
) -> Bound:
    """Do the work of `bound`, for arguments that have been checked and with any settings."""
    # A solver that is missing is an error, even if no component needs it.
    check_memory_for_bound(1, request.solver)
    remainder = None
    is_interrupted = False
    if request.presolves_fully:
        if not problem.graph.is_nearly_complete:  # Presolve may never list such a graph's edges.
            _check_memory_for_presolve(problem)
        presolver = Presolver(problem, remainder_settings, clock.deadline)
        try:
            presolver.run()
        except KeyboardInterrupt:
            is_interrupted = True
        remainder = presolver.remainder()

    left = problem if remainder is None else remainder.problem
    try:
        decomposition = _pieces_that_fit(left, request, clock, settings, autosave is not None)
    except TooLargeError:
        if is_interrupted:
            raise KeyboardInterrupt from None
        raise
    instances = [component.instance for component in decomposition.components]

    with one_blas_thread():
        clock.reserve = sum(seconds_to_certify(instance) for instance in instances)
        # X ≥ 0 belongs to level 2. A lower level has to do without it, to keep its own value.
        includes_level_2 = request.level >= 2 or request.is_beyond_level
        aggregate = AggregateBound(
            problem,
            remainder,
            decomposition,
            nonnegative=includes_level_2 and problem.traits.is_nonnegative,
            random=np.random.default_rng(request.seed),
            clock=clock,
            listener=progress,
            settings=settings,
        )
        status: Status = "interrupted"
        try:
            if not is_interrupted:
                with autosaving(aggregate, autosave, clock, settings.autosave):
                    status = improve_all(aggregate, request, clock, settings)
            certificate = aggregate.certificate()
        except KeyboardInterrupt:
            status = "interrupted"
            certificate = aggregate.certificate()
    if status == "solved" and remainder is not None and remainder.gained < remainder.constant:
        status = "time_limit"
    return _result(aggregate, request, certificate, status, clock)


def _pieces_that_fit(
    problem: Problem, request: BoundRequest, clock: Clock, settings: BoundSettings, autosaves: bool
) -> Decomposition:
    """Decompose a problem, and refuse it if one of its pieces is too large."""
    _check_memory_for_presolve(problem)
    decomposition = decompose(problem, request.subsets, request.is_esh, clock.deadline)
    for instance, _ in reversed(decomposition.components):
        try:
            check_dense_order(instance.n)
            check_memory_for_instance(instance, request, settings, autosaves)
        except TooLargeError as error:
            raise TooLargeError(_refusal(error, request, clock)) from None
    return decomposition


def _check_memory_for_presolve(problem: Problem) -> None:
    needed = _BYTES_TO_PRESOLVE * (problem.graph.m + len(problem.terms))
    memory.require(needed, f"the presolve of {problem.n} vertices", "take a subgraph")


def _refusal(cause: TooLargeError, request: BoundRequest, clock: Clock) -> str:
    """Return the message for a piece that is too large, with what might make it smaller."""
    presolve = "presolve, which the time limit has ended" if clock.expired() else "presolve"
    message = f"after {presolve}, {cause}"
    if request.presolves_fully:
        return f"{message}. If it is sparse, stab2 solve can bound it without a matrix"
    if request.is_beyond_level or request.subsets:
        return message
    return f"{message}. --best (in Python, best=True) presolves further"


def _result(
    aggregate: AggregateBound,
    request: BoundRequest,
    certificate: Certificate,
    status: Status,
    clock: Clock,
) -> Bound:
    """Put the exact bound and the exact value of the solution together."""
    problem = aggregate.problem
    solution = aggregate.solution()
    chosen = np.flatnonzero(solution).tolist()
    solution_gain = problem.gain(chosen)
    value = problem.value_of_gain(solution_gain)
    gain_bound = problem.gain_of_value(certificate.bound)
    if problem.minimize:
        lower_bound = float_below(certificate.bound)
        upper_bound = plain_number(value, float_above)
    else:
        lower_bound = plain_number(value, float_below)
        upper_bound = float_above(certificate.bound)
    is_optimal = gain_bound < solution_gain + problem.step

    gap = aggregate.gap(gain_bound, solution_gain)
    is_within_tolerance = gap <= request.tolerance * aggregate.tolerance_scale
    if is_within_tolerance and status in ("time_limit", "stalled", "failed"):
        status = "solved"
    is_of_a_level = not request.is_beyond_level and certificate.presolve is None
    return Bound(
        n=problem.n,
        m=problem.m,
        level=request.level,
        hierarchy=request.hierarchy if is_of_a_level else None,
        solver=request.solver,
        upper_bound=upper_bound,
        lower_bound=lower_bound,
        stable_set=tuple(problem.graph.labels[v] for v in chosen),
        alpha=plain_number(value) if is_optimal else None,
        gap=gap,
        level_solved=gap <= SOLVED_GAP * aggregate.tolerance_scale and is_of_a_level,
        status=status,
        seconds=clock.elapsed(),
        rounds=len(aggregate.history),
        X=aggregate.matrix(solution, is_compressed=request.hierarchy != "esh"),
        history=tuple(aggregate.history),
        certificate=certificate,
        dense_subgraphs=request.dense_subgraphs,
    )


def _check_extensions(problem: Problem, request: BoundRequest) -> None:
    """Refuse pairs and dense subgraphs where they do not exist."""
    if not request.is_beyond_level:
        return
    if not problem.traits.has_lifting:
        raise InputError(
            "pairs and dense subgraphs are for stable sets and QUBOs: a max-cut's strongest bound "
            "comes from --best (in Python, best=True)"
        )
    if request.hierarchy != "esh":
        raise InputError(
            "pairs, dense subgraphs and best extend (T_{n+1}), and the "
            f"{request.hierarchy.upper()} is built on (T_n): leave out the hierarchy"
        )
