"""Which methods bound an instance, in which order, and whether there is the memory for them.

The SDP without cuts goes to the interior-point method or to ADMM, as `solver_choice` decides. ADMM
may give way to the other method, and takes over if rounding errors end that. Everything else goes
to the cutting planes, on one relaxation or on several with more and more pairs. On a large sparse
instance the interior-point method first gives them a start.
"""

from collections.abc import Generator, Sequence
from contextlib import closing

from stab2.bounds.cutting_planes import CuttingPlanes, RoundReport, seconds_to_begin
from stab2.bounds.lifting.pacing import SeparationPacing
from stab2.bounds.lifting.schedule import LiftingSchedule, check_memory_for_pairs
from stab2.bounds.polishing import DualPolisher
from stab2.bounds.request import BoundRequest
from stab2.bounds.result import Status
from stab2.bounds.settings import BoundSettings
from stab2.bounds.solver_choice import SolverChoice
from stab2.bounds.state import BoundState
from stab2.errors import TooLargeError
from stab2.graphs.graph import check_dense_order
from stab2.hull.symmetry_search import Permutation
from stab2.models.backends import BACKENDS, Size, choose_backend
from stab2.polytope.coordinates import dimension
from stab2.runtime import memory
from stab2.runtime.blas import blas_threads
from stab2.runtime.clock import Clock
from stab2.separation.families import Families
from stab2.separation.strategy import SeparationStrategy
from stab2.solver import interior_point
from stab2.solver.admm import Admm, PrimalDual
from stab2.solver.backend_process import BackendProcess
from stab2.solver.instance import Instance
from stab2.solver.interface import Solver
from stab2.solver.pool import RelaxationPool
from stab2.solver.relaxation import PairRows, Relaxation

# The memory of a bound, for each entry of X.
_BYTES_PER_ENTRY = 500
# A certificate that is made while the run goes on needs so much more.
_BYTES_PER_ENTRY_TO_AUTOSAVE = 200


class InstanceSolver:
    """Works on a state until its level is solved to ``tolerance``, or the run has to end.

    The tolerance is in the solver's units. The caller sees every round, and may stop after any of
    them by closing the generator.

    Attributes
    ----------
    status : str or None
        Why `rounds` ended. It is None if the caller stopped it. "alpha" is the public word, for any
        problem, for a bound that has fallen below the pruning bound.
    """

    def __init__(
        self,
        state: BoundState,
        request: BoundRequest,
        tolerance: float,
        clock: Clock,
        settings: BoundSettings,
    ) -> None:
        self._state = state
        self._instance = state.instance
        self._request = request
        self._tolerance = tolerance
        self._clock = clock
        self._settings = settings
        self._wants_cuts = request.wants_cuts(state.instance)
        self._choice = SolverChoice(state.instance, request, settings.solver_choice)
        self.status: Status | None = None

    def rounds(self) -> Generator[RoundReport, None, None]:
        """Yield after each round, when the state is up to date, and set `status` at the end."""
        self.status = yield from self._run_methods()

    def _run_methods(self) -> Generator[RoundReport, None, Status]:
        state = self._state
        clock = self._clock
        n = self._instance.n
        if self._is_solved():
            return "solved"
        if clock.expired():
            return "time_limit"
        if self._choice.may_use_symmetry():
            state.find_symmetries(clock.deadline.halfway())

        starts_with_interior_point = self._choice.starts_with_interior_point(state)
        may_switch = self._choice.has_interior_point and not self._wants_cuts
        if may_switch and not starts_with_interior_point:
            status = yield from self._run_admm_while_it_is_faster()
            if status is not None:
                return status

        if may_switch or starts_with_interior_point:
            with blas_threads(clock.jobs, n):
                status = yield from self._run_interior_point()
            if status is not None:
                return status
            check_memory_for_bound(n)

        if clock.expired(within=seconds_to_begin(n)):
            return "time_limit"
        return (yield from self._run_relaxations())

    def _is_solved(self) -> bool:
        return self._state.gap <= self._tolerance

    def _stops_at_cutoff(self) -> bool:
        return self._request.stop_at_cutoff and self._state.proves_cutoff()

    # The SDP without cuts.

    def _run_admm_while_it_is_faster(self) -> Generator[RoundReport, None, Status | None]:
        """Solve the SDP without cuts. Return why the run ends, or None if ADMM gives way."""
        clock = self._clock
        if clock.expired(within=seconds_to_begin(self._instance.n)):
            return "time_limit"
        pool = RelaxationPool(self._relaxation(self._state.symmetries))
        strategy = self._separation_strategy(pool.relaxation)
        with (
            blas_threads(clock.jobs, pool.relaxation.order),
            closing(self._solver(pool, self._warm_start(pool))) as solver,
        ):
            loop = self._cutting_planes(pool, solver, strategy)
            return (yield from self._run_cutting_planes(loop, lifting=None, may_give_way=True))

    def _run_interior_point(self) -> Generator[RoundReport, None, Status | None]:
        """Solve the SDP without cuts. Return why the run ends, or None if ADMM is to go on."""
        state = self._state
        clock = self._clock
        equations = interior_point.count_equations(self._instance)
        step_seconds = interior_point.seconds_for_a_step(self._instance.n, equations)
        if clock.expired(within=step_seconds):
            return "time_limit"
        solver = interior_point.solver_for(self._instance, self._settings.interior_point)
        steps = 0
        while not clock.expired(within=step_seconds):
            start = clock.elapsed()
            steps += 1
            if not solver.advance():
                # Rounding errors have ended the method.
                return "solved" if self._is_solved() else None
            dual = solver.dual()
            state.offer_dual(dual)
            value, X = solver.primal()
            state.record_iterate(X)
            if not self._wants_cuts:
                state.record_feasible_value(value)

            is_finished = self._is_solved() and state.is_settled(value, self._tolerance)
            steps_between = self._settings.heuristic.interior_point_steps_between_calls
            if is_finished or steps % steps_between == 0:
                state.run_heuristic()
            yield RoundReport()

            if is_finished or self._stops_at_cutoff():
                return "solved" if self._is_solved() else "alpha"
            start_gap = self._settings.solver_choice.gap_of_a_start * dual.value
            if self._wants_cuts and dual.value - value < start_gap:
                return None
            step_seconds = clock.elapsed() - start
        return "solved" if self._is_solved() else "time_limit"

    # The cutting planes.

    def _run_relaxations(self) -> Generator[RoundReport, None, Status]:
        """Run the cutting planes on one relaxation after another, each with more pairs."""
        schedule = LiftingSchedule(self._state, self._request, self._clock, self._settings.lifting)
        pool = RelaxationPool(self._relaxation(self._state.symmetries))
        strategy = self._separation_strategy(pool.relaxation)
        start = self._warm_start(pool)
        while True:
            relaxation = pool.relaxation
            with (
                blas_threads(self._clock.jobs, relaxation.order),
                closing(self._solver(pool, start)) as solver,
            ):
                schedule.begin_stage(relaxation)
                lifting = None if schedule.is_last_stage() else schedule
                pacing = None if lifting is None else lifting.pacing
                loop = self._cutting_planes(pool, solver, strategy, pacing)
                status = yield from self._run_cutting_planes(loop, lifting)
                if status is not None:
                    return status
                assert loop.iterate is not None
                stage = schedule.next_stage(loop.iterate)
                if stage is None:
                    return (yield from self._finish_without_more_pairs(loop))

            earlier_pool = pool
            pool = RelaxationPool(self._relaxation(stage.group, stage.rows))
            pool.start_with(earlier_pool.cuts, earlier_pool.multipliers / earlier_pool.norms)
            primal = pool.relaxation.packed_primal(stage.Y)
            start = PrimalDual(primal, pool.relaxation.packed_dual(stage.S))
            if len(stage.group) < len(relaxation.generators):
                strategy = self._separation_strategy(pool.relaxation)
            del stage, earlier_pool, primal  # They are large.

    def _run_cutting_planes(
        self, loop: CuttingPlanes, lifting: LiftingSchedule | None, may_give_way: bool = False
    ) -> Generator[RoundReport, None, Status | None]:
        """Drive the loop on one relaxation, and return why the run ends.

        Return None if more pairs are due, or if ADMM ``may_give_way`` and does.
        """
        clock = self._clock
        polisher = DualPolisher(self._state, self._tolerance, clock, self._settings)
        with clock.holding_back(polisher.seconds_to_keep()):
            for report in loop.rounds(lifting):
                rounds = len(report.values)
                if self._is_heuristic_due(earlier_rounds=rounds - 1):
                    start = clock.elapsed()
                    self._state.run_heuristic()
                    loop.allow_for(clock.elapsed() - start)
                polisher.keep(report.dual)
                if polisher.could_prove_cutoff(rounds, report.values[-1]):
                    polisher.polish()
                can_tail_off = not loop.is_solved() and loop.has_time_for_a_round()
                yield report._replace(can_tail_off=can_tail_off)

                if self._stops_at_cutoff():
                    return "solved" if loop.is_solved() else "alpha"
                if may_give_way and self._admm_gives_way(loop, report):
                    return None
        if loop.ending == "needs_pairs":
            return None
        if loop.ending != "solved":
            polisher.polish()
        return loop.ending

    def _admm_gives_way(self, loop: CuttingPlanes, report: RoundReport) -> bool:
        """Record the last round, and tell whether the interior-point method should take over."""
        assert loop.iterate is not None
        self._choice.record_round(loop.iterate, report.bounds[-1])
        if loop.is_solved():
            return False  # Only the last digit is still to be settled.
        incumbent = self._state.incumbent.value
        return self._choice.should_admm_give_way(incumbent, self._tolerance, self._clock)

    def _is_heuristic_due(self, earlier_rounds: int) -> bool:
        is_power_of_two = earlier_rounds.bit_count() == 1
        interval = self._settings.heuristic.rounds_between_calls
        return is_power_of_two or earlier_rounds % interval == 0

    def _finish_without_more_pairs(
        self, loop: CuttingPlanes
    ) -> Generator[RoundReport, None, Status]:
        """Go on with the present relaxation, since the time does not suffice for a larger one.

        However these rounds end, it is the time limit that has kept the wanted pairs out.
        """
        yield from self._run_cutting_planes(loop, lifting=None)
        # Even if this relaxation is solved, it is not the one that was asked for.
        self._state.forget_feasible_value()
        if self._is_solved():
            return "solved"
        return "alpha" if self._stops_at_cutoff() else "time_limit"

    # Setting up a relaxation.

    def _relaxation(
        self, generators: Sequence[Permutation], rows: PairRows | None = None
    ) -> Relaxation:
        instance = self._instance
        incumbent = self._state.incumbent
        if instance.traits.is_linear:
            objective = None
            guess = incumbent.value
        else:
            objective = instance.objective
            guess = max(incumbent.x.sum(), 1)
        return Relaxation(
            instance.adjacency,
            instance.weights,
            bordered=not instance.traits.is_cut and self._request.model.formulation == "n+1",
            nonnegative=self._state.nonnegative,
            guess=guess,
            generators=generators,
            objective=objective,
            form=instance.form,
            rows=rows,
        )

    def _separation_strategy(self, relaxation: Relaxation) -> SeparationStrategy:
        instance = self._instance
        return SeparationStrategy(
            instance.adjacency,
            min(self._request.level, instance.n),
            instance.listed,
            relaxation.vertex_orbits,
            self._state.random,
            scaled=self._request.model.scaled,
            families=Families(instance.form),
            dense_subgraphs=self._request.dense_subgraphs,
            guessing=self._request.aims_at_level,
            settings=self._settings.separation,
        )

    def _warm_start(self, pool: RelaxationPool) -> PrimalDual | None:
        """Return where earlier work on the same matrix has ended, and put its cuts in the pool."""
        X = self._state.X
        dual = self._state.last_dual
        relaxation = pool.relaxation
        if X is None or dual is None or len(dual.matrix) != relaxation.order:
            return None
        pool.start_with(dual.cuts, dual.multipliers)
        primal = relaxation.embed(relaxation.from_entries(X)) + relaxation.offset
        return PrimalDual(primal, relaxation.packed_dual(dual.matrix))

    def _solver(self, pool: RelaxationPool, start: PrimalDual | None) -> Solver:
        if self._request.solver == "admm":
            return Admm(pool, start, self._settings.admm)
        return BackendProcess(pool, self._request.solver)

    def _cutting_planes(
        self,
        pool: RelaxationPool,
        solver: Solver,
        strategy: SeparationStrategy,
        pacing: SeparationPacing | None = None,
    ) -> CuttingPlanes:
        return CuttingPlanes(
            pool,
            solver,
            strategy,
            self._state,
            tolerance=self._tolerance,
            aims_at_level=self._request.aims_at_level,
            clock=self._clock,
            settings=self._settings,
            pacing=pacing,
        )


def check_memory_for_bound(
    n: int, solver: str = "admm", autosaves: bool = False, m: int = 0
) -> None:
    """Refuse a connected graph of n vertices and m edges, if its bound would not fit in memory."""
    bytes_per_entry = _BYTES_PER_ENTRY
    if autosaves:
        bytes_per_entry += _BYTES_PER_ENTRY_TO_AUTOSAVE
    check_dense_order(n, bytes_per_entry, "a bound")
    if solver in BACKENDS:
        choose_backend(solver, Size(n + 1, variables=dimension(n) - m))


def fits_in_a_matrix(n: int) -> bool:
    """Tell whether a connected problem of n vertices is small enough for a semidefinite bound."""
    try:
        check_memory_for_bound(n)
    except TooLargeError:
        return False
    return True


def check_memory_for_instance(
    instance: Instance, request: BoundRequest, settings: BoundSettings, autosaves: bool = False
) -> None:
    """Refuse an instance whose methods would not fit in memory."""
    choice = SolverChoice(instance, request, settings.solver_choice)
    uses_interior_point = choice.is_interior_point_cheap()
    if request.wants_cuts(instance) or not uses_interior_point:
        check_memory_for_bound(instance.n, request.solver, autosaves, len(instance.edges))
    if uses_interior_point:
        needed = choice.interior_point_bytes
        memory.require(needed, f"a bound for {instance.n} vertices", "take a subgraph")
    check_memory_for_pairs(instance, request, settings.lifting)
