"""Adding a level's violated facets to a user's own cvxpy problem."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable

import cvxpy as cp

from stab2.errors import InputError
from stab2.graphs.convert import GraphLike
from stab2.models.rows import unit_rows
from stab2.models.tightening.incremental_solver import IncrementalSolver
from stab2.models.tightening.result import Round, Tightening
from stab2.models.tightening.rounds import Rounds
from stab2.models.user_matrix import UserMatrix
from stab2.polytope.coordinates import coordinate, dimension
from stab2.runtime.arguments import check_callback, positive_number, whole_number
from stab2.runtime.clock import Clock
from stab2.separation.level_search import LevelSearch
from stab2.separation.placements.choice import OrbitChoice


def tighten(
    problem: cp.Problem,
    X: cp.Expression,
    level: int,
    graph: GraphLike | None = None,
    *,
    form: str = "boolean",
    diagonal: cp.Expression | None = None,
    nodelist: Iterable[Hashable] | None = None,
    scaled: bool = False,
    orbits: OrbitChoice | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
    max_rounds: int | None = None,
    tolerance: float = 1e-6,
    seed: int = 0,
    jobs: int | None = None,
    progress: Callable[[Round], object] | None = None,
    **solver_options: object,
) -> Tightening:
    """Solve a cvxpy problem with a level's exact subgraph constraints, adding only violated ones.

    The value is the solver's floating-point output: only `stab2.bound` proves its result. Your
    problem keeps its constraints, value and status. As after any solve, its variables and duals
    take the new values. Ctrl-C returns the last round that was completed.

    Parameters
    ----------
    problem : cvxpy.Problem
        Convex and continuous, with any objective and constraints, and with a finite optimum.
    X : cvxpy expression of shape (n, n)
        An affine expression in the problem's variables.
    level : int
        Constrain all subsets of that many rows. In the form "cut", 3 is the triangle inequalities.
    graph, form, diagonal, nodelist, scaled
        As for `exact_subgraph_constraints`.
    orbits : name, `Orbit` or inequality, or a list of them, optional
        Use only these orbits of facets, or these inequalities of your own, as for `separate`. If
        that leaves out an orbit of the level, the best status is "orbits_solved".
    solver : str, optional
        Any solver that cvxpy has. The default is chosen as for the method ``solve`` of a `Model`.
    time_limit : float, optional
        Seconds for the whole call.
    max_rounds : int, optional
        The largest number of times that cuts are added.
    tolerance : float
        The violation that a cut must exceed, and the accuracy of the last solve with SCS.
    seed, jobs
        For the searches for violated facets, as for `separate`.
    progress : callable, optional
        Receives a `Round` after each solve.
    **solver_options
        Passed on to cvxpy and the solver, as by ``problem.solve``. With Clarabel, SCS and MOSEK,
        ``eps`` is the accuracy of the last solve.

    Returns
    -------
    `Tightening`
        The ``value``, the ``problem`` with the added ``cuts``, and the ``status``.

    Raises
    ------
    InputError
        If X is not in the problem, or the problem has integer variables, is not convex, or is
        infeasible or unbounded. Also if an inequality in ``orbits`` has more than ``level``
        vertices, or none is valid anywhere.
    SolverError
        If the solver is unavailable, or does not finish the first solve.

    Warns
    -----
    Stab2Warning
        If the values of X suggest another form, a later solve fails or is inaccurate, or no subset
        was found on which an inequality in ``orbits`` is valid.

    Examples
    --------
    The max-cut of the pentagon is 4.

    >>> import cvxpy as cp
    >>> X = cp.Variable((5, 5), PSD=True)
    >>> cut = sum(1 - X[i - 1, i] for i in range(5)) / 2
    >>> result = tighten(cp.Problem(cp.Maximize(cut), [cp.diag(X) == 1]), X, 3, form="cut")
    >>> round(result.history[0].value, 4), round(result.value, 4), result.status
    (4.5225, 4.0, 'solved')
    >>> list(result.duals_by_orbit)
    ['triangle']
    """
    clock = Clock(time_limit, jobs)
    level = whole_number(level, "level")
    tolerance = positive_number(tolerance, "tolerance")
    if max_rounds is not None:
        whole_number(max_rounds, "max_rounds")
    check_callback(progress)
    _check_problem(problem)
    matrix = UserMatrix(X, graph, nodelist, form, diagonal, scaled)
    _check_matrix_is_in_problem(problem, matrix)

    search = LevelSearch(
        matrix.graph, level, form=matrix.form, scaled=scaled, orbits=orbits, seed=seed, clock=clock
    )
    base = _base_problem(problem, matrix, level)
    incremental = IncrementalSolver(base, matrix, solver, solver_options)
    rounds = Rounds(matrix, incremental, search, clock, tolerance=tolerance, progress=progress)
    return rounds.run(level, max_rounds)


def _base_problem(problem: cp.Problem, matrix: UserMatrix, level: int) -> cp.Problem:
    """Return a copy of the problem. From level 2 on, it also holds X at zero on the edges."""
    constraints = list(problem.constraints)
    if level > 1 and matrix.graph.m:
        u, v = matrix.graph.edges.T
        edge_entries = unit_rows(coordinate(matrix.n, u, v), dimension(matrix.n))
        constraints.append(matrix.times(edge_entries) == 0)
    return cp.Problem(problem.objective, constraints)


def _check_problem(problem: object) -> None:
    """Raise an error unless this is a continuous, convex problem that is ready to be solved."""
    if not isinstance(problem, cp.Problem):
        is_model = callable(getattr(problem, "problem", None))
        hint = ": pass its .problem()" if is_model else ""
        given = type(problem).__name__
        raise InputError(f"problem must be a cvxpy.Problem, and this {given} is not{hint}")

    has_finite_set = any(isinstance(part, cp.FiniteSet) for part in problem.constraints)
    if problem.is_mixed_integer() or has_finite_set:
        raise InputError(
            "the problem has integer or boolean variables: pass its continuous relaxation"
        )

    _check_convex(problem.objective, "its objective")
    for number, constraint in enumerate(problem.constraints):
        _check_convex(constraint, f"its constraint {number}")

    for parameter in problem.parameters():
        if parameter.value is None:
            raise InputError(f"the problem's parameter {parameter.name()} has no value")


def _check_convex(part: cp.Minimize | cp.Maximize | cp.Constraint, name: str) -> None:
    if not part.is_dcp():
        raise InputError(
            f"the problem is not convex by cvxpy's rules, since {name} is not: write products of "
            "variables as entries of X"
        )


def _check_matrix_is_in_problem(problem: cp.Problem, matrix: UserMatrix) -> None:
    """Raise an error unless X and the diagonal consist of variables that the problem uses."""
    if not matrix.X.variables():
        raise InputError("X is a constant, and so not in the problem: pass X, not X.value")
    if matrix.diagonal is not None and not matrix.diagonal.variables():
        raise InputError("diagonal is a constant, and so not in the problem: pass x, not x.value")
    _check_variables_are_used(problem, matrix.X, "X")
    if matrix.diagonal is not None:
        _check_variables_are_used(problem, matrix.diagonal, "diagonal")


def _check_variables_are_used(problem: cp.Problem, expression: cp.Expression, name: str) -> None:
    used = {variable.id for variable in problem.variables()}
    for variable in expression.variables():
        if variable.id not in used:
            raise InputError(
                f"{name} is not in the problem, which does not use its variable {variable.name()}"
            )
