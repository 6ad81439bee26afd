"""Which methods bound a part, and whether there is the memory and the time for them."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from stab2.bounds.cutting_planes import USUAL_SIZE, CuttingPlanes, RoundSize, seconds_to_begin
from stab2.bounds.lifting.schedule import LiftingSchedule, Pace, Wanted, check_memory_for_pairs
from stab2.bounds.result import Status
from stab2.bounds.state import BoundState
from stab2.graphs.graph import check_dense_order
from stab2.graphs.problem import MAXCUT, STABLE
from stab2.hull.symmetry_search import Permutation, merged_orbits
from stab2.models.backends import BACKENDS, Size, choose_backend
from stab2.models.hierarchies import Hierarchy
from stab2.polytope.coordinates import dimension
from stab2.polytope.forms import BOOLEAN, extra_rows
from stab2.polytope.tables.table import LARGEST_LISTED_ORDER
from stab2.runtime import memory
from stab2.runtime.blas import blas_threads
from stab2.runtime.clock import Clock
from stab2.separation.families import Families
from stab2.separation.strategy import SeparationStrategy
from stab2.solver import interior_point
from stab2.solver.admm import Admm, Start
from stab2.solver.backend_process import BackendProcess
from stab2.solver.instance import Instance
from stab2.solver.pool import RelaxationPool
from stab2.solver.relaxation import PairRows, Relaxation

_BYTES_PER_ENTRY, _BYTES_TO_AUTOSAVE = 500, 200
# Under a group that leaves so few orbits of vertices, ADMM works on small blocks and few variables.
# Below this order, Newton's method is quick whatever the group.
_VERTICES_PER_ORBIT, _LEAST_ORDER_FOR_BLOCKS = 4, 500
# From this order on, the central path pays as a start for cuts too. It then ends at this gap.
_LEAST_ORDER_FOR_A_START, _GOOD_START = 300, 1e-3
_STEPS_PER_ROUNDING = 4


@dataclass(frozen=True)
class Settings:
    """What the user, or a search, asked for. Without cuts, every hierarchy is given as the ESH."""

    level: int
    hierarchy: Hierarchy
    solver: str
    stop_at_optimum: bool
    pairs: Wanted = 0
    dense_subgraphs: bool = False
    round_size: RoundSize = USUAL_SIZE
    guessing: bool = True

    @property
    def is_beyond_level(self) -> bool:
        """Whether the bound is one of no level of a hierarchy."""
        return bool(self.pairs) or self.dense_subgraphs

    def has_cuts(self, instance: Instance) -> bool:
        """Return whether more is asked than the plain SDP, which implies the lowest levels."""
        is_higher = self.level > 1 + extra_rows(instance.form)
        return is_higher or bool(instance.listed) or self.is_beyond_level

    def follows_path(self, instance: Instance) -> bool:
        """Return whether the run starts with Newton's method, unless it finds much symmetry."""
        is_useful = not self.has_cuts(instance) or (
            instance.n >= _LEAST_ORDER_FOR_A_START and self.hierarchy.formulation == "n+1"
        )
        return self.solver == "admm" and is_useful and interior_point.has_few_equations(instance)


def best_level(kind: str) -> int:
    """Return the level of the largest table that is listed. A max-cut counts one point more."""
    return LARGEST_LISTED_ORDER + (kind == MAXCUT)


def check_memory_for_bound(
    n: int, solver: str = "admm", autosaves: bool = False, m: int = 0
) -> None:
    """Refuse a connected graph of n vertices and m edges, if its bound would not fit in memory."""
    check_dense_order(n, _BYTES_PER_ENTRY + autosaves * _BYTES_TO_AUTOSAVE, "a bound")
    if solver in BACKENDS:
        choose_backend(solver, Size(n + 1, variables=dimension(n) - m))


def check_memory_for_component(instance: Instance, settings: Settings, autosaves: bool) -> None:
    """Refuse a part whose methods would not fit in memory."""
    if settings.has_cuts(instance) or not settings.follows_path(instance):
        check_memory_for_bound(instance.n, settings.solver, autosaves, len(instance.edges))
    if settings.follows_path(instance):
        needed = interior_point.bytes_needed(instance.n, interior_point.equations_of(instance))
        memory.require(needed, f"a bound for {instance.n} vertices", "take a subgraph")
    check_memory_for_pairs(instance, settings.pairs, settings.solver)


def improve(
    findings: BoundState,
    settings: Settings,
    tolerance: float,
    clock: Clock,
    pace: Pace | None = None,
) -> Status:
    """Work on a part until it is solved to ``tolerance``, in its unit, or the run must end.

    The default ``pace`` leads to the pairs of the settings, and never gives up.
    """
    instance = findings.instance
    if findings.gap <= tolerance:
        return "solved"
    if clock.expired():
        return "time_limit"
    is_small = instance.n < _LEAST_ORDER_FOR_BLOCKS and not settings.has_cuts(instance)
    if not (findings.symmetries or (is_small and settings.follows_path(instance))):
        findings.symmetries = instance.symmetries(clock.deadline.halfway())
    with blas_threads(clock.jobs, instance.n):
        is_fresh = findings.last is None or not settings.has_cuts(instance)
        if is_fresh and settings.follows_path(instance) and not _is_very_symmetric(findings):
            if status := _follow_path(findings, settings, tolerance, clock):
                return status
            check_memory_for_bound(instance.n)
    if clock.expired(within=seconds_to_begin(instance.n)):
        return "time_limit"
    pace = pace or LiftingSchedule(findings, settings.pairs, settings.solver, clock)
    return _cut_and_grow(findings, settings, tolerance, clock, pace)


def _cut_and_grow(
    findings: BoundState, settings: Settings, tolerance: float, clock: Clock, pace: Pace
) -> Status:
    """Run the cutting planes on one relaxation after another, each with more pairs."""
    pool = RelaxationPool(_relaxation(findings, settings, findings.symmetries))
    plan, start = _plan(findings, settings, pool.relaxation), _start(findings, pool)
    name = settings.solver
    while True:
        old = pool.relaxation
        with (
            blas_threads(clock.jobs, old.order),
            closing(Admm(pool, start) if name == "admm" else BackendProcess(pool, name)) as solver,
        ):
            loop = CuttingPlanes(
                pool, solver, plan, findings, tolerance, clock, settings.round_size
            )
            if status := loop.run(settings.stop_at_optimum, pace.end_of(old)):
                return status
            assert loop.iterate is not None
            if pace.has_given_up:
                return "stalled"
            if (step := pace.step(old, loop.iterate)) is None:
                # Time allows no more pairs. Whatever this relaxation's value is, more were wanted.
                loop.run(settings.stop_at_optimum)
                findings.proved = -np.inf
                is_known = settings.stop_at_optimum and findings.determine_optimum()
                ending: Status = "alpha" if is_known else "time_limit"
                return "solved" if findings.gap <= tolerance else ending
        earlier, pool = pool, RelaxationPool(_relaxation(findings, settings, step.group, step.rows))
        pool.start_with(earlier.cuts, earlier.multipliers / earlier.norms)
        start = Start(pool.relaxation.packed_primal(step.Y), pool.relaxation.packed_dual(step.S))
        if len(step.group) < len(old.generators):
            plan = _plan(findings, settings, pool.relaxation)
        del step, earlier


def _is_very_symmetric(findings: BoundState) -> bool:
    n = findings.instance.n
    orbits = len(np.unique(merged_orbits(np.arange(n), findings.symmetries)))
    return findings.instance.kind == STABLE and orbits * _VERTICES_PER_ORBIT <= n


def _follow_path(
    findings: BoundState, settings: Settings, tolerance: float, clock: Clock
) -> Status | None:
    """Solve the SDP without cuts. Return why the run ends, or None if ADMM is to go on."""
    instance, has_cuts = findings.instance, settings.has_cuts(findings.instance)
    seconds = interior_point.seconds_for_a_step(instance.n, interior_point.equations_of(instance))
    if clock.expired(within=seconds):
        return "time_limit"
    path, steps = interior_point.solver_for(instance), 0
    while not clock.expired(within=seconds):
        start, steps = clock.elapsed(), steps + 1
        if not path.advance():
            return "solved" if findings.gap <= tolerance else None
        findings.offer(dual := path.dual())
        value, findings.X = path.primal()
        findings.proved = findings.proved if has_cuts else max(findings.proved, value)
        is_done = findings.gap <= tolerance and findings.is_settled(value, tolerance)
        if (is_done or steps % _STEPS_PER_ROUNDING == 0) and not findings.determine_optimum():
            findings.solution.round(findings.X)
        findings.end_round(0)
        if is_done or (settings.stop_at_optimum and findings.determine_optimum()):
            return "solved" if findings.gap <= tolerance else "alpha"
        if has_cuts and dual.value - value < _GOOD_START * dual.value:
            return None
        seconds = clock.elapsed() - start
    return "solved" if findings.gap <= tolerance else "time_limit"


def _start(findings: BoundState, pool: RelaxationPool) -> Start | None:
    """Return where earlier work on the same matrix has ended, and put its cuts in the pool."""
    X, last, relaxation = findings.X, findings.last, pool.relaxation
    if X is None or last is None or len(last.matrix) != relaxation.order:
        return None
    pool.start_with(last.cuts, last.multipliers)
    primal = relaxation.embed(relaxation.from_entries(X)) + relaxation.offset
    return Start(primal, relaxation.packed_dual(last.matrix))


def _relaxation(
    findings: BoundState,
    settings: Settings,
    generators: Sequence[Permutation],
    rows: PairRows | None = None,
) -> Relaxation:
    instance, is_stable = findings.instance, findings.instance.kind == STABLE
    return Relaxation(
        instance.adjacency,
        instance.weights,
        bordered=instance.form == BOOLEAN and settings.hierarchy.formulation == "n+1",
        nonnegative=findings.nonnegative,
        guess=findings.solution.value if is_stable else max(findings.solution.best.sum(), 1),
        generators=generators,
        objective=None if is_stable else instance.objective,
        form=instance.form,
        rows=rows,
    )


def _plan(findings: BoundState, settings: Settings, relaxation: Relaxation) -> SeparationStrategy:
    instance = findings.instance
    return SeparationStrategy(
        instance.adjacency,
        min(settings.level, instance.n),
        instance.listed,
        relaxation.vertex_orbits,
        findings.random,
        scaled=settings.hierarchy.scaled,
        families=Families(instance.form),
        dense_subgraphs=settings.dense_subgraphs,
        guessing=settings.guessing,
    )
