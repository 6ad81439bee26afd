"""The stability number, a max-cut or the optimum of a QUBO, by branch and cut."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import Executor
from fractions import Fraction
from typing import SupportsFloat

from stab2.bounds.components import heaviest_gain
from stab2.errors import InputError, TooLargeError, warn_caller
from stab2.graphs.decimals import warn_of_rounded_weights
from stab2.graphs.problem import Problem
from stab2.graphs.quadratic import ProblemLike, as_problem
from stab2.graphs.users_words import size_errors_in_words_of
from stab2.graphs.weights import WeightsLike
from stab2.proofs.tree_certificate import TreeCertificate, tree_bounds
from stab2.runtime.arguments import check_callback, exact_number, whole_number
from stab2.runtime.blas import one_blas_thread
from stab2.runtime.clock import Clock
from stab2.runtime.executors import DaskClient, available_cores
from stab2.runtime.figures import float_above, float_below, plain_number, text_about
from stab2.runtime.files import describe
from stab2.search.branch_and_cut import BranchAndCut
from stab2.search.checkpoint import open_checkpoint
from stab2.search.parallel import WorkerPool
from stab2.search.reports import Reports
from stab2.search.result import SearchProgress, SearchResult, SearchStatus
from stab2.search.resumption import Resumption
from stab2.search.search_tree import SearchTree
from stab2.search.settings import DEFAULT_SEARCH_SETTINGS, SearchSettings

# The most digits of the weights' common denominator. The numbers in a proof may have 4000.
_MOST_DIGITS = 3000


def solve(
    graph: ProblemLike,
    *,
    weight: WeightsLike | None = None,
    nodelist: Iterable[Hashable] | None = None,
    time_limit: float | None = None,
    gap: SupportsFloat | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | DaskClient | None = None,
    scheduler: str | None = None,
    progress: Callable[[SearchProgress], None] | None = None,
    autosave: Callable[[TreeCertificate], None] | None = None,
) -> SearchResult:
    """Return the stability number, a max-cut or a QUBO's optimum, proved in exact arithmetic.

    The method is branch and cut. The bounds and their certificate are valid whenever the search
    ends. Ctrl-C raises no exception: you get a result with the status "interrupted". If memory or
    disk space runs out on the way, there is a warning, and the status is "failed".

    Parameters
    ----------
    graph : networkx graph, adjacency matrix, `MaxCut`, `Qubo`, `Ising` or BinaryQuadraticModel
        The problem, as for `bound`.
    weight, nodelist
        As for `bound`.
    time_limit : float, optional
        In seconds. Without one, the search goes on until the optimum is proved.
    gap : number, optional
        End the search once the proved bound and the solution's value differ by at most this. It is
        absolute, and taken exactly. The status is then "gap", unless the optimum is proved too.
    checkpoint : path, optional
        Each node of the search tree is saved to this file. A later call checks the file and resumes
        from it.
    seed : int
        With ``jobs=1``, equal seeds give equal results, unless the time limit ends the search.
    jobs : int, optional
        The number of subtrees that are searched at a time. The default is one per core, or per
        thread of the cluster.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Runs the subtrees, in place of local processes.
    scheduler : str, optional
        The address of a Dask scheduler, for the same purpose.
    progress : callable, optional
        Receives a `SearchProgress` after most rounds of cuts and most nodes.
    autosave : callable, optional
        Receives the `TreeCertificate` of the search so far about every ten seconds.

    Returns
    -------
    `SearchResult`
        The optimum, a solution and the proof. If the search ends early, it has two bounds in place
        of the optimum.

    Examples
    --------
    >>> import networkx as nx, stab2
    >>> result = solve(nx.petersen_graph())
    >>> result.optimum, len(result.solution), result.status
    (4, 4, 'optimal')
    >>> stab2.check_certificate(result, nx.petersen_graph()).optimum
    Fraction(4, 1)
    >>> solve(stab2.MaxCut(nx.petersen_graph()))
    <SearchResult n=10: max cut = 12 (1 node, optimal)>
    """
    clock = Clock(time_limit, jobs)
    check_callback(progress)
    check_callback(autosave, "autosave")
    problem = as_problem(graph, weight, nodelist)
    seed = whole_number(seed, "seed")
    allowed_gap = _checked_gap(gap)
    with size_errors_in_words_of(problem.traits):
        _check_weights(problem)
        warn_of_rounded_weights(problem, allowed_gap)
        return run_search(
            problem,
            clock,
            gap=allowed_gap,
            checkpoint=checkpoint,
            seed=seed,
            jobs=jobs,
            executor=executor,
            scheduler=scheduler,
            progress=progress,
            autosave=autosave,
        )


def run_search(
    problem: Problem,
    clock: Clock,
    *,
    gap: Fraction = Fraction(0),
    checkpoint: str | os.PathLike[str] | None = None,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | DaskClient | None = None,
    scheduler: str | None = None,
    progress: Callable[[SearchProgress], None] | None = None,
    autosave: Callable[[TreeCertificate], None] | None = None,
    settings: SearchSettings = DEFAULT_SEARCH_SETTINGS,
) -> SearchResult:
    """Do the work of `solve`, for a problem that has been checked and with any settings."""
    with (
        WorkerPool(executor, jobs, scheduler, clock.jobs, settings.workers) as workers,
        open_checkpoint(checkpoint, problem) as log,
        one_blas_thread(),
    ):
        # The jobs may be those of a cluster, while the root's threads run on this machine.
        clock.jobs = min(clock.jobs, available_cores())
        tree = SearchTree(problem, gap, settings)
        resumption = Resumption(tree, log, clock, settings)
        reports = Reports(tree, clock, progress, autosave, settings)
        search = BranchAndCut(tree, workers, reports, clock, seed, settings)
        status_if_open = _run_to_the_end(search, resumption, tree)
        resumption.discard_unchecked()

    last_report = reports.record()
    certificate = tree.certificate()
    lower, upper = tree_bounds(certificate)
    is_optimal = lower == upper
    status_if_solved: SearchStatus = "optimal" if is_optimal else "gap"
    return SearchResult(
        n=problem.n,
        m=problem.m,
        problem=problem.kind,
        optimum=plain_number(certificate.value) if is_optimal else None,
        lower_bound=plain_number(lower, float_below),
        upper_bound=plain_number(upper, float_above),
        solution=tuple(problem.graph.labels[v] for v in certificate.solution),
        nodes=last_report.nodes,
        open_nodes=last_report.open_nodes,
        status=status_if_solved if tree.is_solved else status_if_open,
        seconds=clock.elapsed(),
        history=tuple(reports.history),
        certificate=certificate,
    )


def _checked_gap(gap: object) -> Fraction:
    if gap is None:
        return Fraction(0)
    if isinstance(gap, bool):
        raise InputError(f"the gap must be a number, not {gap}")
    exact_gap = exact_number(gap, "the gap")
    if exact_gap < 0:
        raise InputError(f"the gap must be at least 0, not {text_about(exact_gap)}")
    return exact_gap


def _check_weights(problem: Problem) -> None:
    """Refuse weights that floats or the proof's format cannot hold."""
    heaviest_gain(problem.traits, problem.gains)
    if max(problem.gains.common_divisor().as_integer_ratio()) > 10**_MOST_DIGITS:
        raise InputError(
            f"the weights' common denominator has over {_MOST_DIGITS} digits: round them"
        )


def _run_to_the_end(search: BranchAndCut, resumption: Resumption, tree: SearchTree) -> SearchStatus:
    """Resume, search and wind up. Return the status for the case that the tree is not solved."""
    status: SearchStatus = "time_limit"
    try:
        try:
            resumption.load()
            # The warning below quotes a TooLargeError, so that needs the user's words here.
            with size_errors_in_words_of(tree.problem.traits):
                search.run()
            resumption.check_the_rest()
        except KeyboardInterrupt:
            status = "interrupted"
        search.wind_up()
    except KeyboardInterrupt:
        return "interrupted"  # A further Ctrl-C ends the winding up too.
    except (TooLargeError, MemoryError, OSError) as error:
        if not tree.has_leaves:
            raise
        warn_caller(f"{_cause_of(error)}; the bounds are those of the nodes before")
        return "failed"
    return status


def _cause_of(error: Exception) -> str:
    if isinstance(error, OSError):
        return describe(error)
    return str(error) or "memory ran out"
