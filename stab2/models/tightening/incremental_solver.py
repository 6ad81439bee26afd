"""Solving a user's problem again and again, each time with the cuts that a pool holds by then.

The solves go through `cvxpy_adapter`. So SCS can start from its last iterate although the cuts
change, and the user's variables get their values only from `Solved.unpack`.
"""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from stab2.errors import InputError, SolverError
from stab2.models import backends, cvxpy_adapter
from stab2.models.cvxpy_adapter import CompiledProblem, ScsIterate, Solution
from stab2.models.tightening.scs_method import ScsMethodChooser
from stab2.models.tightening.scs_warm_start import ScsWarmStart
from stab2.models.user_matrix import UserMatrix
from stab2.runtime.arguments import one_of, positive_number
from stab2.runtime.arrays import Floats
from stab2.runtime.clock import Clock
from stab2.separation.pool import Pool

#: The options by which a user can set the accuracy of SCS.
_SCS_ACCURACY_OPTIONS = ("eps_abs", "eps_rel")
#: The iteration limit of SCS, which is its own default.
_SCS_MAX_ITERATIONS = 100_000
#: An interior-point solver is asked for an accuracy this many times finer than SCS is, because two
#: more digits cost it only a step or two.
_INTERIOR_POINT_REFINEMENT = 100
#: The shortest time limit in seconds that a solver is given. SCS takes 0 for no limit.
_MIN_TIME_LIMIT = 1e-3


@dataclass(frozen=True)
class Solved:
    """A problem and the outcome of its solve.

    Attributes
    ----------
    problem : cvxpy.Problem
        The user's problem. If the pool had any cuts, they are its last constraint.
    solution : Solution
        The values, which `unpack` writes into the problem.
    accuracy : float
        The accuracy that the solver was asked for.
    solver : str
        The name of the solver, in lower case.
    """

    problem: cp.Problem
    solution: Solution
    accuracy: float
    solver: str

    @property
    def status(self) -> str:
        """The status of the solve, in cvxpy's words."""
        return self.solution.status

    @property
    def is_cut_short(self) -> bool:
        """Whether the solver stopped before it reached an optimum."""
        if self.solver == "clarabel" and self.status == "optimal_inaccurate":
            return False  # For Clarabel this is a harmless stall, and not a limit that it met.
        return self.status != "optimal"

    def unpack(self) -> None:
        """Give the variables and the constraints their values."""
        with backends.solver_errors(self.solver):
            self.solution.unpack()


class IncrementalSolver:
    """Solves a problem with changing cuts.

    Parameters
    ----------
    base : cvxpy.Problem
        The problem without cuts.
    matrix : UserMatrix
        The matrix that the cuts constrain.
    solver : str or None
        Any solver that cvxpy has, or None for the default.
    options : dict
        The user's keywords for ``problem.solve``. They override the options that are set here.

    Attributes
    ----------
    name : str
        The solver in use, in lower case. It changes to SCS if the default solver fails.
    """

    def __init__(
        self, base: cp.Problem, matrix: UserMatrix, solver: str | None, options: dict[str, Any]
    ) -> None:
        self.base = base
        self.name = _choose_solver(solver, base)
        self._matrix = matrix

        # Take out the options that are not for the solver itself.
        options = dict(options)
        self._compiler_options = {
            key: options.pop(key) for key in cvxpy_adapter.COMPILER_OPTIONS if key in options
        }
        self._verbose = bool(options.pop("verbose", False))
        self._uses_warm_start = bool(options.pop("warm_start", True))
        #: The user's accuracy for the last solve, whichever of the backends does that solve.
        self._eps: float | None = None
        if self.name in backends.BACKENDS and "eps" in options:
            self._eps = positive_number(options.pop("eps"), "eps")
        self._user_options = options

        # The remaining options belong to one solver, and another solver would refuse them.
        self._may_switch_to_scs = solver is None and not options
        self._scs_warm_start = ScsWarmStart()
        self._scs_method = ScsMethodChooser()

    @property
    def can_be_rough(self) -> bool:
        """Whether a rough solve is much cheaper than an accurate one."""
        return self.name == "scs"

    def finest(self, tolerance: float) -> float:
        """Return the accuracy of the last solve, given the violation that a cut must exceed."""
        if not self.can_be_rough:
            return self._eps or tolerance / _INTERIOR_POINT_REFINEMENT
        stated_accuracies = [
            positive_number(self._user_options[key] or tolerance, key)
            for key in _SCS_ACCURACY_OPTIONS
            if key in self._user_options
        ]
        return max(stated_accuracies, default=self._eps or tolerance)

    def solve(self, pool: Pool, u: Floats, accuracy: float, clock: Clock) -> Solved:
        """Solve the problem with the pool's cuts. The vector u is X after the last solve."""
        try:
            return self._solve_once(pool, u, accuracy, clock)
        except SolverError:
            # MOSEK's licence can lapse, and an interior-point method can stall.
            if not self._may_switch_to_scs or self.name == "scs" or clock.expired():
                raise
            self.name = backends.choose_backend("scs", backends.size_of(self.base))
            scs_accuracy = self._eps or accuracy * _INTERIOR_POINT_REFINEMENT
            return self._solve_once(pool, u, scs_accuracy, clock)

    def without_objective(self) -> "IncrementalSolver":
        """Return a solver that only finds out whether the constraints can be met."""
        problem = cp.Problem(cp.Minimize(0 * self._matrix.X[0, 0]), self.base.constraints)
        options = self._user_options | self._compiler_options
        return IncrementalSolver(problem, self._matrix, self.name, options)

    def _solve_once(self, pool: Pool, u: Floats, accuracy: float, clock: Clock) -> Solved:
        cut_count = len(pool.b)
        constraints = list(self.base.constraints)
        if cut_count:
            constraints.append(self._matrix.times(pool.A) <= pool.b)
        problem = cp.Problem(self.base.objective, constraints)

        with backends.solver_errors(self.name):
            compiled = CompiledProblem(
                problem, self.name, self._user_options, self._compiler_options
            )
            # The options come after the compilation, since they include the time that is left.
            options = self._options_for_solve(accuracy, clock, cut_count)
            # Without the place of the cuts among the rows of SCS, there is no warm start.
            first_cut_row = None
            if self.name == "scs" and self._uses_warm_start:
                first_cut_row = compiled.first_scs_row(constraints[-1]) if cut_count else 0
            scs_start = None
            if first_cut_row is not None:
                slacks = np.maximum(pool.b - pool.A @ u, 0)
                scs_start = self._scs_warm_start.start(first_cut_row, pool.multipliers, slacks)
            solution = self._call_solver(compiled, options, scs_start)

        self._raise_if_failed(solution.status)
        if solution.scs_answer is not None and cvxpy_adapter.has_solution(solution.status):
            if first_cut_row is not None:
                self._scs_warm_start.remember(solution.scs_answer, first_cut_row, cut_count)
            self._scs_method.record(solution.scs_answer.info, cut_count)
        return Solved(problem, solution, accuracy, self.name)

    def _options_for_solve(self, accuracy: float, clock: Clock, cut_count: int) -> dict[str, Any]:
        """Return the solver's options for the accuracy and the time left, with the user's own."""
        user_options = dict(self._user_options)
        if self.name not in backends.BACKENDS:
            return user_options
        time_limit = None
        if clock.limit is not None:
            time_limit = max(clock.remaining(), _MIN_TIME_LIMIT)
        options = backends.solver_options(self.name, time_limit, accuracy)
        if self.name == "scs":
            options |= self._scs_warm_start.options()
            options |= self._scs_method.choose(user_options, cut_count)
            options["max_iters"] = _SCS_MAX_ITERATIONS
            if accuracy > self.finest(accuracy):
                # This solve is a rough one, and the user's accuracy is meant for the last solve.
                for key in _SCS_ACCURACY_OPTIONS:
                    user_options.pop(key, None)
        elif self.name == "mosek":
            user_parameters = user_options.get("mosek_params", {})
            user_options["mosek_params"] = options["mosek_params"] | user_parameters
        return options | user_options

    def _call_solver(
        self, compiled: CompiledProblem, options: dict[str, Any], scs_start: ScsIterate | None
    ) -> Solution:
        """Call the solver, and report its complaint about the user's options as bad input."""
        try:
            return compiled.solve(
                options,
                verbose=self._verbose,
                warm_start=self._uses_warm_start,
                scs_start=scs_start,
            )
        except (TypeError, ValueError, AttributeError) as error:
            if not self._user_options or compiled.is_compiler_error(error):
                raise
            given = ", ".join(self._user_options)
            raise InputError(f"{self.name} refuses the options ({given}): {error}") from error

    def _raise_if_failed(self, status: str) -> None:
        if self._may_switch_to_scs and backends.has_stalled(self.name, status):
            raise SolverError(f"{self.name} stalled before the optimum")
        if cvxpy_adapter.has_failed(status):
            raise SolverError(f"{self.name} failed: try another solver, or pass verbose=True")


def _choose_solver(solver: object, problem: cp.Problem) -> str:
    """Return the name of a usable solver in lower case. It need not be one of the backends."""
    if solver is None or (isinstance(solver, str) and solver.lower() in backends.BACKENDS):
        return backends.choose_backend(solver, backends.size_of(problem))
    installed = [name.lower() for name in cp.installed_solvers()]
    return one_of(solver, "solver", installed)
