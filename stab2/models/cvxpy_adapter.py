"""Every use of cvxpy's internals. The other modules keep to cvxpy's public interface.

``problem.solve`` takes four steps. It *compiles* the problem to a solver's data, calls the solver,
*inverts* the solver's answer to values of the problem's variables, and *unpacks* these values into
the variables and constraints. Taking the steps one by one has three advantages:

- SCS can start from its last iterate although the constraints have changed.
- Ctrl-C inside SCS can be told from a failure of SCS.
- The variables keep their values until the caller accepts a solution.

A new version of cvxpy may change how the steps are called. The functions here then fall back on a
plain ``problem.solve`` from a cold start, which is slower and solves the same problem. The fallback
hides no failure: an error that the problem or the solver causes is either raised at once, or raised
again by the plain solve.

A plain solve overwrites the variables. So going back to an earlier solution then means solving its
problem again, even if a time limit has passed or the user has pressed Ctrl-C.

cvxpy is imported within the functions, because commands that never need it import this module.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from stab2.errors import SolverError
from stab2.runtime.arrays import Floats
from stab2.runtime.signals import heeding_ctrl_c
from stab2.runtime.warning_filter import warnings_filtered

#: The keywords of ``problem.solve`` that are meant for cvxpy's compiler, and not for the solver.
COMPILER_OPTIONS = ("canon_backend", "enforce_dpp", "ignore_dpp")

#: The errors that arise when an attribute, an argument or a key is not where it is expected.
_LOOKUP_ERRORS = (AttributeError, LookupError, TypeError)
#: The errors by which a change in cvxpy's internals can show. A ValueError comes from a tuple of
#: another length. Solvers raise these errors too, so around a solver's call only the lookup errors
#: are caught, and only if SCS was given a starting point.
_INTERFACE_ERRORS = (*_LOOKUP_ERRORS, ValueError, NotImplementedError)

#: The parameters of the method by which cvxpy's class for a solver calls that solver.
_SOLVER_PARAMETERS = ["data", "warm_start", "verbose", "solver_opts", "solver_cache"]
#: The parameters of the same method of the solving chain, which first checks the data for NaN.
_CHAIN_PARAMETERS = ["problem", "data", "warm_start", "verbose", "solver_opts"]

#: The value of ``status_val`` by which SCS reports that Ctrl-C stopped it.
_SCS_INTERRUPTED = -5

#: The first two warnings repeat the status. The third is about cvxpy's choice of a compiler.
_NEEDLESS_WARNINGS = (
    "Solution may be inaccurate"
    "|Optimization terminated by time limit"
    "|The problem has an expression with dimension"
)


# Statuses and warnings


def has_solution(status: str) -> bool:
    """Tell whether a solve that ended with this status gives the variables values."""
    return status in ("optimal", "optimal_inaccurate", "user_limit")


def is_inaccurate(status: str) -> bool:
    """Tell whether this status means that the solver did not reach its tolerance."""
    return status.endswith("_inaccurate") or status == "user_limit"


def has_failed(status: str) -> bool:
    """Tell whether this status means that the solver found out nothing about the problem."""
    return status == "solver_error"


def needless_warnings_ignored() -> AbstractContextManager[object]:
    """Silence, in this thread, those warnings of cvxpy that tell our users nothing new."""
    return warnings_filtered("ignore", _NEEDLESS_WARNINGS)


# Solving


class ScsIterate(NamedTuple):
    """A point of SCS: its variables x, and a dual y and a slack s for each of its rows."""

    x: Floats
    y: Floats
    s: Floats


class ScsAnswer(NamedTuple):
    """The last iterate of a solve with SCS, and SCS's own dictionary of statistics."""

    iterate: ScsIterate
    info: Mapping[str, Any]


class Solution(Protocol):
    """The outcome of one solve."""

    #: The status, in cvxpy's words.
    status: str
    #: What SCS returned. It is None for other solvers, and after a plain solve.
    scs_answer: ScsAnswer | None

    def unpack(self) -> None:
        """Give the problem, its variables and its constraints the values of this solution.

        This also works after other solves have overwritten those values.
        """


def solve_with_scs(problem: Any, options: Mapping[str, Any]) -> None:
    """Solve a problem in place, as ``problem.solve`` does, but raise Ctrl-C as such."""
    compilation = None
    with suppress(*_INTERFACE_ERRORS):
        compilation = _compile(problem, "scs", options, compiler_options={})
    if compilation is not None and _can_call(compilation.chain, _CHAIN_PARAMETERS):
        data, chain, inverse_data = compilation
        call_scs = partial(
            chain.solve_via_data,
            problem,
            data,
            warm_start=True,
            verbose=False,
            solver_opts=dict(options),
        )
        answer = heeding_ctrl_c(call_scs)
        with suppress(*_INTERFACE_ERRORS):
            _raise_if_interrupted(answer["info"])
            problem.unpack_results(answer, chain, inverse_data)
            if problem.status is not None:
                return
    _solve_plainly(problem, "scs", options)


class CompiledProblem:
    """A problem that is ready for one call of a solver.

    Parameters
    ----------
    problem : cvxpy.Problem
    solver : str
        The name of a solver that cvxpy has, in lower case.
    solver_options : mapping
        Those options of the solver that are known by now. Some of them affect the compilation.
    compiler_options : mapping
        Values for some of the `COMPILER_OPTIONS`.
    """

    def __init__(
        self,
        problem: Any,
        solver: str,
        solver_options: Mapping[str, Any],
        compiler_options: Mapping[str, Any],
    ) -> None:
        self._problem = problem
        self._solver = solver
        self._compiler_options = compiler_options
        self._compilation: _Compilation | None = None
        #: The type and the message of the error with which the compilation failed, if it did.
        self._compiler_error: str | None = None
        try:
            self._compilation = _compile(problem, solver, solver_options, compiler_options)
        except _INTERFACE_ERRORS as error:
            # Either cvxpy has changed, or the problem is at fault. The plain solve will tell.
            self._compiler_error = repr(error)

    def is_compiler_error(self, error: Exception) -> bool:
        """Tell whether an error of `solve` arose in the compilation, and so not in the solver."""
        return repr(error) == self._compiler_error

    def first_scs_row(self, inequality: Any) -> int | None:
        """Return where an inequality's rows begin among those of SCS, or None if that is hidden."""
        if self._compilation is None:
            return None
        with suppress(*_INTERFACE_ERRORS):
            # The equations come first, and then the other constraints in the order of this list.
            row = int(self._compilation.data["dims"].zero)
            for constraint in self._compilation.inverse_data[-1]["other_constr"]:
                if constraint.id == inequality.id:
                    return row
                row += constraint.size
        return None

    def solve(
        self,
        options: Mapping[str, Any],
        *,
        verbose: bool = False,
        warm_start: bool = True,
        scs_start: ScsIterate | None = None,
    ) -> Solution:
        """Call the solver. Call `Solution.unpack` before reading any value from the problem."""
        plain_options = {**options, **self._compiler_options, "verbose": verbose}
        solve_plainly = partial(_solve_plainly, self._problem, self._solver, plain_options)
        answer = self._call_solver(options, verbose, warm_start, scs_start)
        if answer is not None and self._compilation is not None:
            with suppress(*_INTERFACE_ERRORS):
                scs_answer = _read_scs_answer(answer) if self._solver == "scs" else None
                chain = _InvertedChain(self._compilation, answer)
                status = chain.solution.status
                return _StepwiseSolution(status, scs_answer, self._problem, chain, solve_plainly)
        solve_plainly()
        return _PlainSolution(self._problem, solve_plainly)

    def _call_solver(
        self,
        options: Mapping[str, Any],
        verbose: bool,
        warm_start: bool,
        scs_start: ScsIterate | None,
    ) -> Any:
        """Return the solver's own answer, or None if cvxpy's way of calling it has changed."""
        if self._compilation is None:
            return None
        interface: Any = getattr(self._compilation.chain, "solver", None)
        if not _can_call(interface, _SOLVER_PARAMETERS):
            return None
        # cvxpy takes the starting point from its cache of the last answer.
        cache = {} if scs_start is None else {"SCS": scs_start._asdict()}
        call = partial(
            interface.solve_via_data,
            self._compilation.data,
            warm_start,
            verbose,
            dict(options),
            cache,
        )
        if self._solver != "scs":
            return call()
        try:
            return heeding_ctrl_c(call)
        except _LOOKUP_ERRORS:
            if scs_start is None:
                raise
            # cvxpy may expect its cache in another form. If not, the plain solve fails as well.
            return None


class _Compilation(NamedTuple):
    """What ``problem.get_problem_data`` returns."""

    #: The solver's input.
    data: Any
    #: The *solving chain*: the reductions that led to the data, and cvxpy's class for the solver.
    chain: Any
    #: What each reduction needs to invert an answer.
    inverse_data: Any


class _InvertedChain:
    """Stands in for a solving chain, and holds an answer that the chain has already inverted.

    ``problem.unpack_results`` has its chain invert the answer on each call, but an answer of MOSEK
    can be inverted only once.
    """

    def __init__(self, compilation: _Compilation, answer: Any) -> None:
        self.solver = compilation.chain.solver
        self.solution = compilation.chain.invert(answer, compilation.inverse_data)

    def invert(self, *_: object) -> Any:
        return self.solution


@dataclass
class _StepwiseSolution:
    """A solution that has been inverted, and has not touched the problem yet."""

    status: str
    scs_answer: ScsAnswer | None
    problem: Any
    chain: _InvertedChain
    solve_plainly: Callable[[], None]
    #: The solution that replaces this one, once unpacking has failed.
    fallback: Solution | None = field(default=None, init=False)

    def unpack(self) -> None:
        if self.fallback is not None:
            self.fallback.unpack()
            return
        with suppress(*_INTERFACE_ERRORS):
            self.problem.unpack_results(None, self.chain, None)
            if self.problem.status == self.status:
                return
        self.solve_plainly()
        _require_status(self.problem, self.status)
        self.fallback = _PlainSolution(self.problem, self.solve_plainly)


class _PlainSolution:
    """The solution that ``problem.solve`` has just left in a problem."""

    def __init__(self, problem: Any, solve_plainly: Callable[[], None]) -> None:
        self.status: str = problem.status
        self.scs_answer: ScsAnswer | None = None
        self._problem = problem
        self._solve_plainly = solve_plainly
        self._values = _values_in(problem)

    def unpack(self) -> None:
        if all(map(np.array_equal, self._values, _values_in(self._problem))):
            return
        # cvxpy has no public way to set a dual value, so the solve has to be repeated.
        self._solve_plainly()
        _require_status(self._problem, self.status)
        self._values = _values_in(self._problem)


def _compile(
    problem: Any,
    solver: str,
    solver_options: Mapping[str, Any],
    compiler_options: Mapping[str, Any],
) -> _Compilation:
    """Compile a problem for a solver."""
    parts = problem.get_problem_data(
        solver.upper(), solver_opts=dict(solver_options), **compiler_options
    )
    return _Compilation(*parts)


def _can_call(owner: Any, parameters: list[str]) -> bool:
    """Tell whether an object has a method ``solve_via_data`` with exactly these parameters.

    Since this is checked beforehand, an error during the call is known to come from the solver.
    """
    try:
        return list(inspect.signature(owner.solve_via_data).parameters) == parameters
    except _INTERFACE_ERRORS:
        return False


def _read_scs_answer(answer: Any) -> ScsAnswer:
    _raise_if_interrupted(answer["info"])
    return ScsAnswer(ScsIterate(answer["x"], answer["y"], answer["s"]), answer["info"])


def _raise_if_interrupted(scs_info: Mapping[str, Any]) -> None:
    """Raise the Ctrl-C that SCS has caught. cvxpy would report it as a failure of the solver."""
    if scs_info["status_val"] == _SCS_INTERRUPTED:
        raise KeyboardInterrupt


def _solve_plainly(problem: Any, solver: str, options: Mapping[str, Any]) -> None:
    """Solve a problem from a cold start, through cvxpy's public interface alone."""

    def solve() -> None:
        # The caller's filter does not reach the thread in which SCS runs.
        with needless_warnings_ignored():
            problem.solve(solver=solver.upper(), warm_start=False, **options)

    if solver == "scs":
        heeding_ctrl_c(solve)
    else:
        solve()


def _require_status(problem: Any, expected: str) -> None:
    """Refuse a repeated solve that ended differently, since the caller relies on the status."""
    if problem.status != expected:
        raise SolverError(f"a repeated solve ended as {problem.status}, and not as {expected}")


def _values_in(problem: Any) -> list[Any]:
    """Return the value of each variable of a problem, and the dual values of each constraint."""
    values = [variable.value for variable in problem.variables()]
    for constraint in problem.constraints:
        duals = constraint.dual_value
        # A cone constraint has a list, with a dual value for each of its arguments.
        values += duals if isinstance(duals, list) else [duals]
    return [value.toarray() if hasattr(value, "toarray") else value for value in values]


# Learning of a solve that the user starts


@dataclass(frozen=True)
class _DualHook:
    """Replaces a constraint's method ``save_dual_value``. Unlike a closure, it can be pickled."""

    constraint: Any
    callback: Callable[[], None]

    def __call__(self, *arguments: Any, **keywords: Any) -> None:
        type(self.constraint).save_dual_value(self.constraint, *arguments, **keywords)
        self.callback()


def call_after_each_solve(constraint: Any, callback: Callable[[], None]) -> None:
    """Call a function whenever a solve has given this constraint its dual value.

    By then the variables have their values, and the problem's earlier constraints their duals. A
    version of cvxpy that stores duals in another way never calls the function.
    """
    if hasattr(constraint, "save_dual_value"):
        constraint.save_dual_value = _DualHook(constraint, callback)


# Looking into a model


def psd_matrices(constraints: Iterable[Any], variables: Iterable[Any]) -> list[Any]:
    """Return the matrices that these constraints or the variables' declarations hold PSD."""
    import cvxpy as cp

    matrices = []
    for constraint in constraints:
        if isinstance(constraint, cp.PSD):
            matrices += _arguments_of(constraint)
    for variable in variables:
        if _is_declared_psd(variable):
            matrices.append(variable)
    return matrices


def sides_of_equation(constraint: Any) -> list[Any]:
    """Return the two sides of a constraint that was written with ``==``, and of others nothing."""
    import cvxpy as cp

    equation_type = getattr(cp.constraints, "Equality", ())
    if isinstance(constraint, equation_type):
        return _arguments_of(constraint)
    return []


def sides_of_inequality(constraint: Any) -> list[Any]:
    """Return the lesser and the greater side of ``<=`` or ``>=``, and of others nothing."""
    import cvxpy as cp

    inequality_type = getattr(cp.constraints, "Inequality", ())
    if isinstance(constraint, inequality_type):
        return _arguments_of(constraint)
    return []


def without_indexing(expression: Any) -> Any:
    """Return the Y of an expression such as ``Y[1:, 1:].T``, and any other expression as it is."""
    while type(expression).__name__ in ("index", "special_index", "transpose"):
        arguments = _arguments_of(expression)
        if not arguments:
            break
        expression = arguments[0]
    return expression


def can_stack_psd_cones() -> bool:
    """Tell whether one PSD constraint can hold a stack of matrices. Old versions refuse that."""
    import cvxpy as cp

    try:
        cp.PSD(cp.Constant(np.zeros((1, 1, 1))))
    except _INTERFACE_ERRORS:
        return False
    return True


def _arguments_of(node: Any) -> list[Any]:
    """Return the expressions of which a constraint or an expression is made."""
    return list(getattr(node, "args", ()))


def _is_declared_psd(variable: Any) -> bool:
    try:
        return bool(variable.attributes["PSD"])
    except _LOOKUP_ERRORS:
        return variable.ndim == 2 and bool(variable.is_psd())
