"""Choosing and calling a cvxpy solver: Clarabel, SCS, or MOSEK where it has a licence."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from importlib.util import find_spec
from math import inf, prod
from typing import Any, NamedTuple

import numpy as np

from stab2.errors import SolverError, warn_caller
from stab2.polytope.coordinates import dimension
from stab2.runtime import memory
from stab2.runtime.arguments import one_of, positive_number
from stab2.runtime.deadline import now
from stab2.runtime.signals import heeding_ctrl_c
from stab2.runtime.warning_filter import warnings_filtered

BACKENDS = ("clarabel", "scs", "mosek")
TOLERANCE = 1e-7
_HARMLESS_VIOLATION = 1e-5  # It leaves four decimals of the value right.

# Interior-point methods are the more accurate, but factor a dense matrix with a row for each
# entry of X. These are the largest matrix orders and row counts at which one is the default.
_DEFAULT_UP_TO = {"mosek": (100, 200_000), "clarabel": (30, 20_000)}
# cvxpy's time to compile for MOSEK grows with the cones times the variables. This takes 0.5 s.
_MOST_CONES_TIMES_VARIABLES = 10_000
# Clarabel keeps several copies of its dense matrix. MOSEK keeps one, with a row for each equation.
_BYTES_PER_DENSE_ENTRY = {"clarabel": 60, "mosek": 8, "scs": 0}
_BYTES_PER_COORDINATE = 2000
_SCS_ITERATIONS = 1_000_000  # so that the tolerance or the time ends a solve
_SCS_INTERRUPTED = -5
# The first two warnings of cvxpy repeat the status. The third is about its choice of a compiler.
_NEEDLESS_WARNINGS = (
    "Solution may be inaccurate"
    "|Optimization terminated by time limit"
    "|The problem has an expression with dimension"
)


class Size(NamedTuple):
    """What decides the cost of an SDP.

    Attributes
    ----------
    order : int
        That of its largest semidefinite matrix.
    rows : int
        The number of scalar constraints.
    cones : int
        The number of semidefinite matrices.
    variables : int or None
        The number of scalar variables. None stands for one for each entry of the largest matrix.
    """

    order: int
    rows: int = 0
    cones: int = 1
    variables: int | None = None


def choose_backend(name: str | None, size: Size | int) -> str:
    """Return a usable solver for an SDP of that size, or with one matrix of that order."""
    size = size if isinstance(size, Size) else Size(size)
    if name is None:
        name = next((other for other in _DEFAULT_UP_TO if _suits(other, size)), "scs")
    name = one_of(name, "solver", BACKENDS)
    if name == "mosek" and (obstacle := mosek_obstacle()):
        raise SolverError(obstacle)
    needed = bytes_needed(name, size.order, size.variables)
    if needed > memory.available_memory():
        advice = "take a smaller graph" if name == "scs" else "use the solver scs, or the default"
        raise memory.too_large(f"{name} on a matrix of order {size.order}", needed, advice)
    return name


def _suits(name: str, size: Size) -> bool:
    """Tell whether an interior-point solver is a good default for an SDP of that size."""
    largest_order, most_rows = _DEFAULT_UP_TO[name]
    if size.order > largest_order or size.rows > most_rows:
        return False
    if bytes_needed(name, size.order, size.variables) > memory.available_memory():
        return False
    if name != "mosek":
        return True
    variables = size.variables or dimension(size.order)
    compiles_quickly = (size.cones - 1) * variables <= _MOST_CONES_TIMES_VARIABLES
    return compiles_quickly and mosek_obstacle() is None


def psd_matrices(problem: Any) -> list[Any]:
    """Return the expressions that a cvxpy problem holds positive semidefinite."""
    import cvxpy as cp

    cones = [c.args[0] for c in problem.constraints if isinstance(c, cp.constraints.PSD)]
    return cones + [v for v in problem.variables() if v.attributes["PSD"]]


def size_of(problem: Any) -> Size:
    """Return the size of a cvxpy problem."""
    matrices = psd_matrices(problem)
    return Size(
        order=max((matrix.shape[-1] for matrix in matrices), default=0),
        rows=sum(constraint.size for constraint in problem.constraints),
        cones=sum(prod(matrix.shape[:-2]) for matrix in matrices),
        variables=sum(map(_free_entries, problem.variables())),
    )


def _free_entries(variable: Any) -> int:
    is_symmetric = variable.ndim == 2 and variable.is_symmetric()
    return dimension(variable.shape[0]) if is_symmetric else variable.size


def has_stalled(name: str, status: str) -> bool:
    """Tell whether MOSEK stopped short of the optimum. Clarabel's stalls are mostly harmless."""
    return name == "mosek" and status == "optimal_inaccurate"


def solve(
    problem: Any,
    solver: str | None = None,
    time_limit: float | None = None,
    tolerance: float = TOLERANCE,
) -> str:
    """Solve a cvxpy problem in place, and return the name of the solver used.

    A solver that runs out of time leaves its last iterate, and says so in ``problem.status``.
    """
    positive_number(tolerance, "tolerance")
    if time_limit is not None:
        positive_number(time_limit, "time_limit")
    size = size_of(problem)
    name = choose_backend(solver, size)
    deadline = now() + (time_limit or inf)
    try:
        _run(problem, name, time_limit, tolerance)
        if solver is None and has_stalled(name, problem.status):
            raise SolverError("mosek stalled, or reached its time limit, before the optimum")
    except SolverError:
        # A licence can lapse after the probe, and an interior-point method can stall.
        left = deadline - now()
        if solver is not None or name == "scs" or left <= 0:
            raise
        name = choose_backend("scs", size)
        _run(problem, name, time_limit and left, tolerance)
    return name


def optimal_value(problem: Any, solver: str) -> float:
    """Return the value of a solved problem, unless the solver stopped short of the optimum."""
    # After a limit, the last iterate of SCS and MOSEK is "inaccurate", however far off it is.
    stopped = solver in ("scs", "mosek") and problem.status == "optimal_inaccurate"
    if stopped or problem.status == "user_limit":
        raise SolverError(
            f"{solver} stalled or reached its time or iteration limit: allow more time or "
            "a larger tolerance, or use stab2.bound, whose bound is valid at any moment"
        )
    if problem.status not in ("optimal", "optimal_inaccurate"):
        raise SolverError(f"{solver} reports that the model is {problem.status}".replace("_", " "))
    if problem.status == "optimal_inaccurate":
        # Interior-point methods often stall harmlessly, just short of a degenerate optimum.
        violation = max(float(np.max(c.violation())) for c in problem.constraints)
        if violation > _HARMLESS_VIOLATION:
            message = f"{solver} stalled with a constraint violated by {violation:.1e}"
            warn_caller(message)
    return float(problem.value)


@cache
def mosek_obstacle() -> str | None:
    """Return why MOSEK cannot be used, or None if it can.

    A licence may come from a file, a variable or a server, so only a trial solve can tell.
    """
    if find_spec("mosek") is None:
        return "MOSEK is not installed: install stab2 with the extra [mosek], or use another solver"
    import cvxpy as cp

    X = cp.Variable((2, 2), PSD=True)
    try:
        _run(cp.Problem(cp.Maximize(cp.sum(X)), [cp.trace(X) == 1]), "mosek", None, TOLERANCE)
    except SolverError as error:
        return str(error)
    return None


def _run(problem: Any, name: str, time_limit: float | None, tolerance: float) -> None:
    options = solver_options(name, time_limit, tolerance)
    with solver_errors(name):
        if name != "scs":
            problem.solve(solver=name.upper(), **options)
            return
        data, chain, inverse = problem.get_problem_data("SCS", solver_opts=dict(options))
        call = partial(chain.solve_via_data, problem, data, True, False, options)
        problem.unpack_results(raw_answer(name, call), chain, inverse)


def raw_answer(name: str, call: Callable[[], Any]) -> Any:
    """Call a solver on cvxpy's data for it. Ctrl-C is not lost, and not taken for a failure."""
    if name != "scs":
        return call()
    answer = heeding_ctrl_c(call)
    if answer["info"]["status_val"] == _SCS_INTERRUPTED:
        raise KeyboardInterrupt
    return answer


@contextmanager
def solver_errors(name: str) -> Iterator[None]:
    """Turn a solver's failure into a SolverError. Inaccuracy is left to the status."""
    import cvxpy as cp

    try:
        with warnings_filtered("ignore", _NEEDLESS_WARNINGS):
            yield
    except cp.SolverError as error:
        raise SolverError(f"{name} failed: {_one_line(error)}") from error
    except Exception as error:
        # cvxpy lets MOSEK's own exceptions through.
        if not type(error).__module__.startswith("mosek"):
            raise
        if "licen" not in str(error).lower():
            raise SolverError(f"mosek failed: {_one_line(error)}") from error
        raise SolverError(
            "MOSEK is installed but has no usable license: save one as ~/mosek/mosek.lic, set "
            f"MOSEKLM_LICENSE_FILE, or use another solver (MOSEK says: {_one_line(error)})"
        ) from error


def solver_options(name: str, time_limit: float | None, tolerance: float) -> dict[str, Any]:
    """Return what tells one of the `BACKENDS` its time limit and its accuracy."""
    options: dict[str, Any]
    if name == "clarabel":
        options = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
        limit_key = "time_limit"
    elif name == "scs":
        options = {"eps_abs": tolerance, "eps_rel": tolerance, "max_iters": _SCS_ITERATIONS}
        limit_key = "time_limit_secs"
    else:
        # The tolerances with CO are for conic problems, and the others for linear programs.
        options = {
            f"MSK_DPAR_INTPNT_{method}_{measure}": tolerance
            for method in ("CO_TOL", "TOL")
            for measure in ("PFEAS", "DFEAS", "REL_GAP")
        }
        # By default a process keeps its seat of a floating licence, so a worker would need another.
        options["MSK_IPAR_CACHE_LICENSE"] = "MSK_OFF"
        limit_key = "MSK_DPAR_OPTIMIZER_MAX_TIME"
    if time_limit is not None:
        options[limit_key] = float(time_limit)
    # Without accept_unknown, cvxpy throws away what MOSEK has after a stall or a time limit.
    return {"mosek_params": options, "accept_unknown": True} if name == "mosek" else options


def bytes_needed(name: str, order: int, variables: int | None = None) -> int:
    """Estimate the memory that a solver takes for a matrix of that order."""
    dense_rows = dimension(order)
    if name == "mosek" and variables is not None:
        # cvxpy gives MOSEK the dual problem, which has an equation for each variable.
        dense_rows = min(dense_rows, variables)
    return dense_rows**2 * _BYTES_PER_DENSE_ENTRY[name] + dimension(order) * _BYTES_PER_COORDINATE


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())
