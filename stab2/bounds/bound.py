"""Certified upper bounds on the stability number, from a level of a hierarchy."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from contextlib import closing
from fractions import Fraction

import numpy as np

from stab2.bounds.autosave import autosaving
from stab2.bounds.cutting_planes import CuttingPlanes
from stab2.bounds.findings import Findings
from stab2.bounds.result import Bound, Progress, Status
from stab2.graphs.convert import GraphLike, as_graph
from stab2.graphs.graph import check_dense_order
from stab2.graphs.subsets import read_batches
from stab2.graphs.weights import WeightsLike
from stab2.models.backends import BACKENDS, choose_backend
from stab2.models.hierarchies import HIERARCHIES
from stab2.proofs.certificate import Certificate
from stab2.runtime.arguments import check_callback, one_of, positive_number, whole_number
from stab2.runtime.arrays import Integers
from stab2.runtime.blas import one_blas_thread
from stab2.runtime.clock import Clock
from stab2.runtime.figures import float_above
from stab2.separation.plan import Plan
from stab2.solver.admm import Admm
from stab2.solver.backend_process import BackendProcess
from stab2.solver.instance import Instance
from stab2.solver.interface import Solver
from stab2.solver.pool import RelaxationPool
from stab2.solver.relaxation import Relaxation

_DEFAULT_LEVEL = 2  # the first that improves on ϑ
SOLVED_GAP = 1e-4  # The paper prints four decimals.
_BYTES_PER_ENTRY, _BYTES_TO_AUTOSAVE = 500, 200
# The last round and the certificate take about a second for 1000 vertices.
_SECONDS_PER_SQUARE, _SECONDS_PER_CUBE = 0.9e-6, 0.3e-9


def bound(
    graph: GraphLike,
    level: int | None = None,
    *,
    hierarchy: str = "esh",
    subsets: Iterable[Iterable[Hashable]] | None = None,
    weight: WeightsLike | None = None,
    nodelist: Iterable[Hashable] | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
    tolerance: float = SOLVED_GAP,
    seed: int = 0,
    jobs: int | None = None,
    stop_at_alpha: bool = False,
    progress: Callable[[Progress], None] | None = None,
    autosave: Callable[[Certificate], None] | None = None,
) -> Bound:
    """Return an upper bound on the stability number that is proved in exact arithmetic.

    Facets enter the SDP as cutting planes. The bound is valid whenever the run ends, and never
    worse than a greedy cover by cliques. Ctrl-C is not passed on: the result then has the status
    "interrupted". A solver that fails after the first round gives a warning, and "failed".

    Parameters
    ----------
    graph : networkx graph or adjacency matrix
    level : int, optional
        The order of the subgraphs; level 0 is ϑ. The default is 2, or 0 with ``subsets``.
    hierarchy : {"esh", "cesh", "sesh"}
        STAB² in (T_{n+1}), STAB² in (T_n), or SSTAB² in (T_n).
    subsets : iterable of iterables, optional
        Constrain these subsets of vertex labels (too).
    weight : str, dict or sequence of numbers, optional
        A node attribute, a dict by vertex, or a weight for each row of X.
    nodelist : sequence, optional
        The vertex of each row of X, as for `exact_subgraph_constraints`.
    solver : {"admm", "clarabel", "scs", "mosek"}, optional
        The default is "admm", the specialised first-order solver.
    time_limit : float, optional
        In seconds. Without one, the run ends when the level is solved or the bound stalls.
    tolerance : float
        Stop once the bound is known to be this close to the level's value.
    seed : int
        Equal seeds give equal results, unless the time limit ends the run.
    jobs : int, optional
        Threads for separation. The default is one per core.
    stop_at_alpha : bool
        Stop as soon as the two bounds determine the stability number.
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
    clock = Clock(time_limit, jobs)
    check_callback(progress)
    check_callback(autosave, "autosave")
    plain = as_graph(graph, weight, nodelist)
    if level is None:
        level = _DEFAULT_LEVEL if subsets is None else 0
    level = whole_number(level, "level")
    hierarchy = one_of(hierarchy, "hierarchy", HIERARCHIES)
    solver = "admm" if solver is None else one_of(solver, "solver", ("admm", *BACKENDS))
    tolerance = positive_number(tolerance, "tolerance")
    random = np.random.default_rng(whole_number(seed, "seed"))
    admit_to_bound(plain.n, solver, autosave is not None)
    instance = Instance(plain)
    listed = instance.restrict_subsets(read_batches(() if subsets is None else subsets, plain))
    clock.reserve = _SECONDS_PER_SQUARE * plain.n**2 + _SECONDS_PER_CUBE * plain.n**3

    findings = Findings(instance, level >= 2, random, clock, progress)
    status: Status = "solved"
    with one_blas_thread():
        try:
            with autosaving(findings, autosave):
                if len(instance.vertices):
                    # Listed subsets need not share the graph's symmetry.
                    findings.symmetries = [] if listed else instance.symmetries(clock.halfway())
                    pool, plan = _set_up(findings, level, listed, hierarchy)
                    method: Solver = (
                        Admm(pool) if solver == "admm" else BackendProcess(pool, solver)
                    )
                    with closing(method):
                        loop = CuttingPlanes(pool, method, plan, findings, tolerance)
                        status = loop.run(stop_at_alpha)
            certificate = findings.certificate()
        except KeyboardInterrupt:
            status, certificate = "interrupted", findings.certificate()

    upper, lower = float_above(certificate.bound), findings.stable_weight()
    gap = max(upper - findings.feasible_value * instance.unit, 0.0)
    if gap <= tolerance and status in ("time_limit", "stalled"):
        status = "solved"  # by the cover
    return Bound(
        n=plain.n,
        m=plain.m,
        level=level,
        hierarchy=hierarchy,
        solver=solver,
        upper_bound=upper,
        lower_bound=_plain_number(lower),
        stable_set=tuple(plain.labels[v] for v in findings.stable_set()),
        alpha=_plain_number(lower) if certificate.bound < lower + instance.granule else None,
        gap=gap,
        level_solved=gap <= SOLVED_GAP,
        status=status,
        seconds=clock.elapsed(),
        rounds=len(findings.history),
        X=instance.extend(findings.matrix(HIERARCHIES[hierarchy].formulation == "n+1")),
        history=tuple(findings.history),
        certificate=certificate,
    )


def _set_up(
    findings: Findings, level: int, listed: list[Integers], hierarchy: str
) -> tuple[RelaxationPool, Plan]:
    instance = findings.instance
    formulation, scaled = HIERARCHIES[hierarchy]
    relaxation = Relaxation(
        instance.adjacency,
        instance.weights,
        bordered=formulation == "n+1",
        nonnegative=findings.nonnegative,
        guess=findings.stable.value,
        generators=[instance.restrict(symmetry) for symmetry in findings.symmetries],
    )
    plan = Plan(
        instance.adjacency,
        min(level, relaxation.n),
        listed,
        relaxation.variable_of.diagonal(),
        findings.random,
        scaled=scaled,
    )
    return RelaxationPool(relaxation), plan


def admit_to_bound(n: int, solver: str = "admm", autosaves: bool = False) -> None:
    """Refuse a graph of n vertices, if its bound would not fit in memory."""
    check_dense_order(n, _BYTES_PER_ENTRY + autosaves * _BYTES_TO_AUTOSAVE, "a bound")
    if solver in BACKENDS:
        choose_backend(solver, n + 1)


def _plain_number(value: Fraction) -> float:
    return int(value) if value.denominator == 1 else float(value)
