"""Solving a user's problem again and again, with the rows that a pool holds by then.

This takes cvxpy's steps one by one, which lets SCS start from its last iterate although the rows
change, tells Ctrl-C from a failure, and leaves the variables alone if a solve ends badly.
"""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from stab2.errors import InputError, SolverError
from stab2.models import backends
from stab2.models.tightening.scs_warm_start import ScsWarmStart, place_of
from stab2.models.user_matrix import UserMatrix
from stab2.runtime.arguments import one_of, positive_number
from stab2.runtime.arrays import Floats
from stab2.runtime.clock import Clock
from stab2.separation.pool import Pool

# These options are for cvxpy's compiler, and not for the solver.
_COMPILING = ("canon_backend", "enforce_dpp", "ignore_dpp")
_SCS_ACCURACIES = ("eps_abs", "eps_rel")
_SCS_ITERATIONS = 100_000  # its own default
_FINER_IF_FREE = 100  # Two more digits cost an interior-point method a step or two.
_HARMLESS = "clarabel", "optimal_inaccurate"


class _InvertedChain:
    """Stands for cvxpy's chain once it has inverted an answer, since MOSEK's allows that once."""

    def __init__(self, chain: Any, answer: Any, inverse: Any) -> None:
        self.solver = chain.solver
        self.solution = chain.invert(answer, inverse)

    def invert(self, *_: object) -> Any:
        return self.solution


@dataclass(frozen=True)
class Solved:
    """A problem, whose last constraint has the pool's rows if there are any, and its solution."""

    problem: cp.Problem
    status: str
    accuracy: float
    chain: _InvertedChain
    solver: str

    @property
    def is_cut_short(self) -> bool:
        """Whether the solver met a limit. Clarabel's "inaccurate" is a harmless stall instead."""
        return self.status != "optimal" and (self.solver, self.status) != _HARMLESS

    def unpack(self) -> None:
        """Give the variables and the constraints their values."""
        with backends.solver_errors(self.solver):
            self.problem.unpack_results(None, self.chain, None)


class IncrementalSolver:
    """The ``base`` problem, and how to solve it. The user's ``options`` override ours."""

    def __init__(
        self, base: cp.Problem, matrix: UserMatrix, solver: str | None, options: dict[str, Any]
    ) -> None:
        self.base, self._matrix, self._options = base, matrix, dict(options)
        self._compiling = {key: self._options.pop(key) for key in _COMPILING if key in options}
        self._verbose = bool(self._options.pop("verbose", False))
        self._is_warm = bool(self._options.pop("warm_start", True))
        self.name = _chosen(solver, base)
        # `eps` is the accuracy of the last solve, with whichever of our solvers does it.
        self._eps: float | None = None
        if self.name in backends.BACKENDS and "eps" in self._options:
            self._eps = positive_number(self._options.pop("eps"), "eps")
        # Other options belong to one solver, and another would refuse them.
        self._may_change = solver is None and not self._options
        self._memory = ScsWarmStart()

    @property
    def can_be_rough(self) -> bool:
        """Whether a rough solve is much cheaper than an accurate one."""
        return self.name == "scs"

    def finest(self, tolerance: float) -> float:
        """Return the accuracy for the last solve."""
        if not self.can_be_rough:
            return self._eps or tolerance / _FINER_IF_FREE
        stated = [
            positive_number(self._options[k] or tolerance, k)
            for k in _SCS_ACCURACIES
            if k in self._options
        ]
        return max(stated, default=self._eps or tolerance)

    def solve(self, pool: Pool, u: Floats, accuracy: float, clock: Clock) -> Solved:
        """Solve with the pool's rows. The coordinates of X were u at the last solve."""
        try:
            return self._solve(pool, u, accuracy, clock)
        except SolverError:
            # A licence can lapse, and an interior-point method can stall.
            if not self._may_change or self.name == "scs" or clock.expired():
                raise
            self.name = backends.choose_backend("scs", backends.size_of(self.base))
            return self._solve(pool, u, self._eps or accuracy * _FINER_IF_FREE, clock)

    def without_objective(self) -> "IncrementalSolver":
        """Return a resolver that only asks whether the constraints can be met."""
        problem = cp.Problem(cp.Minimize(0 * self._matrix.X[0, 0]), self.base.constraints)
        return IncrementalSolver(problem, self._matrix, self.name, self._options | self._compiling)

    def _solve(self, pool: Pool, u: Floats, accuracy: float, clock: Clock) -> Solved:
        rows = [self._matrix.times(pool.A) <= pool.b] if len(pool.b) else []
        problem = cp.Problem(self.base.objective, [*self.base.constraints, *rows])
        is_scs, place, cache = self.name == "scs", None, {}
        with backends.solver_errors(self.name):
            data, chain, inverse = problem.get_problem_data(
                self.name.upper(), solver_opts=dict(self._options), **self._compiling
            )
            options = self._all_options(accuracy, clock, len(pool.b))
            if is_scs and self._is_warm:
                place = place_of(rows, data, inverse[-1])
                slacks = np.maximum(pool.b - pool.A @ u, 0)
                cache = self._memory.start(place, pool.multipliers, slacks)
            arguments = data, self._is_warm, self._verbose, options, cache
            try:
                raw = backends.raw_answer(
                    self.name, lambda: chain.solver.solve_via_data(*arguments)
                )
            except (TypeError, ValueError, AttributeError) as error:
                if not self._options:
                    raise
                given = ", ".join(self._options)
                raise InputError(f"{self.name} refuses the options ({given}): {error}") from error
            inverted = _InvertedChain(chain, raw, inverse)
        status = inverted.solution.status
        if self._may_change and backends.has_stalled(self.name, status):
            raise SolverError(f"{self.name} stalled before the optimum")
        if status in cp.settings.ERROR:
            raise SolverError(f"{self.name} failed: try another solver, or pass verbose=True")
        if is_scs and status in cp.settings.SOLUTION_PRESENT:
            self._memory.keep(raw, place, len(pool.b))
        return Solved(problem, status, accuracy, inverted, self.name)

    def _all_options(self, accuracy: float, clock: Clock, count: int) -> dict[str, Any]:
        theirs = dict(self._options)
        if self.name not in backends.BACKENDS:
            return theirs
        seconds = clock.limit and max(clock.remaining(), 1e-3)
        ours = backends.solver_options(self.name, seconds, accuracy)
        if self.name == "scs":
            ours |= self._memory.options(theirs, count) | {"max_iters": _SCS_ITERATIONS}
            if accuracy > self.finest(accuracy):  # What the user states is for the last solve.
                theirs = {key: value for key, value in theirs.items() if key not in _SCS_ACCURACIES}
        elif self.name == "mosek":
            theirs["mosek_params"] = ours["mosek_params"] | theirs.get("mosek_params", {})
        return ours | theirs


def _chosen(solver: object, problem: cp.Problem) -> str:
    if solver is None or (isinstance(solver, str) and solver.lower() in backends.BACKENDS):
        return backends.choose_backend(solver, backends.size_of(problem))
    installed = [name.lower() for name in cp.installed_solvers()]
    return one_of(solver, "solver", installed)
