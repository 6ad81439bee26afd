"""Certified bounds on the stability number, a max-cut or a QUBO, from one relaxation."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable

import numpy as np

from stab2.bounds.aggregate import AggregateBound
from stab2.bounds.autosave import autosaving
from stab2.bounds.components import divide
from stab2.bounds.lifting.schedule import checked_pairs
from stab2.bounds.methods import (
    Settings,
    best_level,
    check_memory_for_bound,
    check_memory_for_component,
)
from stab2.bounds.result import Bound, Progress
from stab2.bounds.schedule import improve_all
from stab2.errors import InputError
from stab2.graphs.convert import GraphLike
from stab2.graphs.graph import check_dense_order
from stab2.graphs.problem import MAXCUT, Problem
from stab2.graphs.quadratic import as_problem
from stab2.graphs.subsets import read_batches
from stab2.graphs.weights import WeightsLike
from stab2.models.backends import BACKENDS
from stab2.models.hierarchies import HIERARCHIES, checked_hierarchy
from stab2.proofs.certificate import Certificate
from stab2.proofs.certify import seconds_to_certify
from stab2.runtime.arguments import check_callback, one_of, positive_number, whole_number
from stab2.runtime.blas import one_blas_thread
from stab2.runtime.clock import Clock
from stab2.runtime.figures import float_above, float_below, plain_number

SOLVED_GAP = 1e-4  # The paper prints four decimals.
_DEFAULT_SECONDS = 60  # for a run that would take whatever time there is


def default_level(kind: str) -> int:
    """Return the first level that improves on the plain SDP."""
    return 3 if kind == MAXCUT else 2


def bound(
    graph: GraphLike | Problem,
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
) -> Bound:
    """Return a bound on the stability number, a max-cut or a QUBO, proved in exact arithmetic.

    Facets enter the SDP as cutting planes. The bound is valid whenever the run ends, and never
    worse than a greedy cover by cliques. Ctrl-C is not passed on: the result then has the status
    "interrupted". A solver that fails after the first round gives a warning, and "failed".

    Parameters
    ----------
    graph : networkx graph, adjacency matrix, MaxCut or Qubo
    level : int, optional
        The order of the subgraphs; level 0 is ϑ, or the bound of Goemans and Williamson. The
        default is 2, for a max-cut 3, and 0 with ``subsets``.
    hierarchy : {"esh", "cesh", "sesh"}
        STAB² in (T_{n+1}), STAB² in (T_n), or SSTAB² in (T_n). The last two are for α alone.
    subsets : iterable of iterables, optional
        Constrain these subsets of vertex labels (too).
    weight : str, dict or sequence of numbers, optional
        A node attribute, a dict by vertex, or a weight for each row of X.
    nodelist : sequence, optional
        The vertex of each row of X, as for `exact_subgraph_constraints`.
    pairs : int, "auto" or "all", optional
        Give (T_{n+1}) a row for so many stable pairs of vertices. "auto" takes what the time limit
        and the memory allow, and "all" gives the second level of Lasserre's hierarchy.
    dense_subgraphs : bool
        Also constrain subgraphs of 15 to 40 vertices that have few stable sets.
    best : bool
        Choose the level, the pairs and the dense subgraphs for the strongest bound in the time
        limit. A ``level`` or ``pairs`` that you give stays.
    solver : {"admm", "clarabel", "scs", "mosek"}, optional
        The default, "admm", is stab2's own. It turns to Newton's method where that is faster.
    time_limit : float, optional
        In seconds. Without one, the run ends when the level is solved or the bound stalls;
        with ``best`` or ``pairs="auto"`` the default is 60.
    tolerance : float
        Stop once the bound is known to be this close to the level's value. With weights it is
        relative to a hundredth of the value, if that is more than 1.
    seed : int
        Equal seeds give equal results, unless the time limit ends the run.
    jobs : int, optional
        Threads for separation, and for large matrices. The default is one per core.
    stop_at_alpha : bool
        Stop as soon as the two bounds determine the optimum.
    progress : callable, optional
        Receives a `Progress` after each round.
    autosave : callable, optional
        Receives the best certificate so far about every ten seconds, in a thread of its own.

    Examples
    --------
    >>> import networkx as nx
    >>> result = bound(nx.from_graph6_bytes(b"HCpdQj{"), level=3)
    >>> round(result.upper_bound, 4), result.level_solved, result.alpha
    (3.0605, True, 3)
    """
    wanted = checked_pairs("auto" if best and pairs is None else pairs)
    is_open_ended = time_limit is None and (best or wanted == "auto")
    clock = Clock(_DEFAULT_SECONDS if is_open_ended else time_limit, jobs)
    check_callback(progress)
    check_callback(autosave, "autosave")
    problem = as_problem(graph, weight, nodelist)
    if level is None and best:
        level = best_level(problem.kind)
    elif level is None:
        level = default_level(problem.kind) if subsets is None else 0
    level = whole_number(level, "level")
    hierarchy = checked_hierarchy(hierarchy, problem.kind)
    solver = "admm" if solver is None else one_of(solver, "solver", ("admm", *BACKENDS))
    tolerance = positive_number(tolerance, "tolerance")
    random = np.random.default_rng(whole_number(seed, "seed"))
    check_dense_order(problem.n)
    listed = [*read_batches(() if subsets is None else subsets, problem.graph)]
    if best and problem.kind == MAXCUT and pairs is None:
        wanted = 0
    is_dense = bool(dense_subgraphs) or (bool(best) and problem.graph.m > 0)
    _check_extensions(problem, hierarchy, bool(wanted), is_dense)
    is_esh = hierarchy == "esh" or (level < 2 and not listed)
    model = HIERARCHIES["esh" if is_esh else hierarchy]
    settings = Settings(level, model, solver, stop_at_alpha, wanted, is_dense)
    division = divide(problem, listed, is_additive=is_esh)
    check_memory_for_bound(
        1, solver
    )  # A solver that is missing is an error, even if no part needs it.
    for part in division.parts:
        check_memory_for_component(part.instance, settings, autosave is not None)

    with one_blas_thread():
        clock.reserve = sum(seconds_to_certify(part.instance) for part in division.parts)
        nonnegative = (level >= 2 or settings.is_beyond_level) and problem.kind != MAXCUT
        tally = AggregateBound(problem, division, nonnegative, random, clock, progress)
        scale = tally.scale_of_tolerance()
        try:
            with autosaving(tally, autosave):
                status = improve_all(tally, settings, tolerance * scale)
            certificate = tally.certificate()
        except KeyboardInterrupt:
            status, certificate = "interrupted", tally.certificate()

    chosen, sign = tally.solution(), -1 if problem.minimize else 1
    proved, gain = sign * certificate.bound, problem.gain(chosen)
    gap = tally.gap(proved, gain)
    if gap <= tolerance * scale and status in ("time_limit", "stalled", "failed"):
        status = "solved"
    value = sign * gain
    if problem.minimize:
        lower, upper = float_below(certificate.bound), plain_number(value, float_above)
    else:
        lower, upper = plain_number(value, float_below), float_above(certificate.bound)
    return Bound(
        n=problem.n,
        m=problem.m,
        level=level,
        hierarchy=None if settings.is_beyond_level else hierarchy,
        solver=solver,
        upper_bound=upper,
        lower_bound=lower,
        stable_set=tuple(problem.graph.labels[v] for v in chosen),
        alpha=plain_number(value) if proved < gain + problem.step else None,
        gap=gap,
        level_solved=gap <= SOLVED_GAP * scale and not settings.is_beyond_level,
        status=status,
        seconds=clock.elapsed(),
        rounds=len(tally.history),
        X=tally.matrix(is_compressed=hierarchy != "esh"),
        history=tuple(tally.history),
        certificate=certificate,
        dense_subgraphs=is_dense,
    )


def _check_extensions(problem: Problem, hierarchy: str, has_pairs: bool, is_dense: bool) -> None:
    if problem.kind == MAXCUT and (has_pairs or is_dense):
        raise InputError(
            "pairs and dense subgraphs are for stable sets and QUBOs: a max-cut's strongest bound "
            "comes from --best (in Python, best=True)"
        )
    if hierarchy != "esh" and (has_pairs or is_dense):
        raise InputError(
            f"pairs, dense subgraphs and best extend (T_{{n+1}}), and the {hierarchy.upper()} is "
            "built on (T_n): leave out the hierarchy"
        )
