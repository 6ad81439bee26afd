"""Choosing and calling a cvxpy solver: Clarabel, SCS, or MOSEK where it has a licence.

These three are the *backends*. Clarabel and MOSEK are interior-point methods, which are accurate
but need much memory. SCS is a first-order method, which takes the problems too large for them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from math import prod
from typing import Any, NamedTuple

import numpy as np

from stab2.errors import SolverError, warn_caller
from stab2.models import cvxpy_adapter
from stab2.models.settings import DEFAULT_BACKEND_SETTINGS, BackendSettings
from stab2.polytope.coordinates import dimension
from stab2.runtime import memory
from stab2.runtime.arguments import one_of, positive_number
from stab2.runtime.deadline import Deadline

BACKENDS = ("clarabel", "scs", "mosek")
#: The relative accuracy that a solver is asked for by default.
TOLERANCE = 1e-7

#: The bytes for each entry of the dense matrix that a solver factors. Clarabel keeps several copies
#: of that matrix, MOSEK keeps one, and SCS has none.
_BYTES_PER_DENSE_ENTRY = {"clarabel": 60, "mosek": 8, "scs": 0}
#: The bytes that cvxpy and any solver need for each entry in the upper triangle of the matrix.
_BYTES_PER_COORDINATE = 2000
#: The iteration limit of SCS. It is so high that the tolerance or the time limit ends a solve.
_SCS_MAX_ITERATIONS = 1_000_000


class Size(NamedTuple):
    """The numbers that decide the cost of an SDP.

    Attributes
    ----------
    order : int
        The order of its largest semidefinite matrix.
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


def size_of(problem: Any) -> Size:
    """Return the size of a cvxpy problem."""
    matrices = cvxpy_adapter.psd_matrices(problem.constraints, problem.variables())
    return Size(
        order=max((matrix.shape[-1] for matrix in matrices), default=0),
        rows=sum(constraint.size for constraint in problem.constraints),
        # The leading axes of a stack of matrices count its cones.
        cones=sum(prod(matrix.shape[:-2]) for matrix in matrices),
        variables=sum(map(_count_free_entries, problem.variables())),
    )


def _count_free_entries(variable: Any) -> int:
    is_symmetric = variable.ndim == 2 and variable.is_symmetric()
    return dimension(variable.shape[0]) if is_symmetric else variable.size


def bytes_needed(name: str, order: int, variables: int | None = None) -> int:
    """Estimate the memory that a backend takes for a matrix of that order."""
    dense_rows = dimension(order)
    if name == "mosek" and variables is not None:
        # cvxpy gives MOSEK the dual problem, which has an equation for each variable, and MOSEK's
        # dense matrix has a row for each equation.
        dense_rows = min(dense_rows, variables)
    return dense_rows**2 * _BYTES_PER_DENSE_ENTRY[name] + dimension(order) * _BYTES_PER_COORDINATE


def choose_backend(
    name: str | None, size: Size | int, settings: BackendSettings = DEFAULT_BACKEND_SETTINGS
) -> str:
    """Return the named backend, or without a name the default, once it is known to be usable.

    An integer ``size`` stands for an SDP with one matrix of that order.
    """
    if not isinstance(size, Size):
        size = Size(order=size)
    if name is None:
        name = _default_backend(size, settings)
    name = one_of(name, "solver", BACKENDS)
    if name == "mosek":
        obstacle = mosek_obstacle()
        if obstacle:
            raise SolverError(obstacle)
    needed = bytes_needed(name, size.order, size.variables)
    if needed > memory.available_memory():
        advice = "take a smaller graph" if name == "scs" else "use the solver scs, or the default"
        raise memory.too_large(f"{name} on a matrix of order {size.order}", needed, advice)
    return name


def _default_backend(size: Size, settings: BackendSettings) -> str:
    if _suits_mosek(size, settings):
        return "mosek"
    if _suits_clarabel(size, settings):
        return "clarabel"
    return "scs"


def _suits_mosek(size: Size, settings: BackendSettings) -> bool:
    if size.order > settings.mosek_max_order or size.rows > settings.mosek_max_rows:
        return False
    if not _fits_in_memory("mosek", size):
        return False
    variables = size.variables or dimension(size.order)
    if (size.cones - 1) * variables > settings.mosek_max_cones_times_variables:
        return False
    return mosek_obstacle() is None


def _suits_clarabel(size: Size, settings: BackendSettings) -> bool:
    if size.order > settings.clarabel_max_order or size.rows > settings.clarabel_max_rows:
        return False
    return _fits_in_memory("clarabel", size)


def _fits_in_memory(name: str, size: Size) -> bool:
    return bytes_needed(name, size.order, size.variables) <= memory.available_memory()


@cache
def mosek_obstacle() -> str | None:
    """Return why MOSEK cannot be used, or None if it can.

    A licence may come from a file, a variable or a server, so only a trial solve can tell.
    """
    if find_spec("mosek") is None:
        return "MOSEK is not installed: install stab2 with the extra [mosek], or use another solver"
    import cvxpy as cp

    X = cp.Variable((2, 2), PSD=True)
    trial = cp.Problem(cp.Maximize(cp.sum(X)), [cp.trace(X) == 1])
    try:
        _solve_with(trial, "mosek", time_limit=None, tolerance=TOLERANCE)
    except SolverError as error:
        return str(error)
    return None


def solve(
    problem: Any,
    solver: str | None = None,
    time_limit: float | None = None,
    tolerance: float = TOLERANCE,
) -> str:
    """Solve a cvxpy problem in place, and return the name of the backend used.

    A solver that runs out of time leaves its last iterate, and says so in ``problem.status``. If no
    solver is named and the default fails, SCS gets the time that is left.
    """
    positive_number(tolerance, "tolerance")
    if time_limit is not None:
        positive_number(time_limit, "time_limit")
    size = size_of(problem)
    name = choose_backend(solver, size)
    deadline = Deadline.after(time_limit)
    try:
        _solve_with(problem, name, time_limit, tolerance)
        if solver is None and has_stalled(name, problem.status):
            raise SolverError("mosek stalled, or reached its time limit, before the optimum")
    except SolverError:
        # MOSEK's licence can lapse after the trial solve, and an interior-point method can stall.
        seconds_left = deadline.remaining()
        if solver is not None or name == "scs" or seconds_left <= 0:
            raise
        name = choose_backend("scs", size)
        _solve_with(problem, name, None if time_limit is None else seconds_left, tolerance)
    return name


def _solve_with(problem: Any, name: str, time_limit: float | None, tolerance: float) -> None:
    options = solver_options(name, time_limit, tolerance)
    with solver_errors(name):
        if name == "scs":
            cvxpy_adapter.solve_with_scs(problem, options)
        else:
            problem.solve(solver=name.upper(), **options)


def solver_options(name: str, time_limit: float | None, tolerance: float) -> dict[str, Any]:
    """Return the keywords of ``problem.solve`` that give a backend its time limit and accuracy."""
    if name == "clarabel":
        return _clarabel_options(time_limit, tolerance)
    if name == "scs":
        return _scs_options(time_limit, tolerance)
    return _mosek_options(time_limit, tolerance)


def _clarabel_options(time_limit: float | None, tolerance: float) -> dict[str, Any]:
    options = {"tol_gap_abs": tolerance, "tol_gap_rel": tolerance, "tol_feas": tolerance}
    if time_limit is not None:
        options["time_limit"] = float(time_limit)
    return options


def _scs_options(time_limit: float | None, tolerance: float) -> dict[str, Any]:
    options = {"eps_abs": tolerance, "eps_rel": tolerance, "max_iters": _SCS_MAX_ITERATIONS}
    if time_limit is not None:
        options["time_limit_secs"] = float(time_limit)
    return options


def _mosek_options(time_limit: float | None, tolerance: float) -> dict[str, Any]:
    # The tolerances with CO are for conic problems, and the others for linear programs.
    parameters: dict[str, Any] = {
        f"MSK_DPAR_INTPNT_{method}_{measure}": tolerance
        for method in ("CO_TOL", "TOL")
        for measure in ("PFEAS", "DFEAS", "REL_GAP")
    }
    # By default a process keeps its seat of a floating licence, so a worker would need another.
    parameters["MSK_IPAR_CACHE_LICENSE"] = "MSK_OFF"
    if time_limit is not None:
        parameters["MSK_DPAR_OPTIMIZER_MAX_TIME"] = float(time_limit)
    # Without accept_unknown, cvxpy throws away what MOSEK has after a stall or a time limit.
    return {"mosek_params": parameters, "accept_unknown": True}


@contextmanager
def solver_errors(name: str) -> Iterator[None]:
    """Turn a solver's failure within the block into a SolverError.

    cvxpy's warnings about inaccuracy are silenced, because the callers read the status instead.
    """
    import cvxpy as cp

    try:
        with cvxpy_adapter.needless_warnings_ignored():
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


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())


def has_stalled(name: str, status: str) -> bool:
    """Tell whether MOSEK stopped short of the optimum. Clarabel's stalls are mostly harmless."""
    return name == "mosek" and status == "optimal_inaccurate"


def optimal_value(
    problem: Any, solver: str, settings: BackendSettings = DEFAULT_BACKEND_SETTINGS
) -> float:
    """Return the value of a solved problem, or raise a SolverError if that is not the optimum."""
    status = problem.status
    # After a limit, SCS and MOSEK call their last iterate "inaccurate", however far off it is.
    may_be_far_off = solver in ("scs", "mosek") and status == "optimal_inaccurate"
    if may_be_far_off or status == "user_limit":
        raise SolverError(
            f"{solver} stalled or reached its time or iteration limit: allow more time or "
            "a larger tolerance, or use stab2.bound, whose bound is valid at any moment"
        )
    if status not in ("optimal", "optimal_inaccurate"):
        raise SolverError(f"{solver} reports that the model is {status}".replace("_", " "))
    if status == "optimal_inaccurate":
        # Interior-point methods often stall harmlessly, just short of a degenerate optimum.
        violation = max(float(np.max(c.violation())) for c in problem.constraints)
        if violation > settings.harmless_violation:
            warn_caller(f"{solver} stalled with a constraint violated by {violation:.1e}")
    return float(problem.value)
