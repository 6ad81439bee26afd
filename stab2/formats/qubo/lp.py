"""Binary quadratic models in the CPLEX LP format.

HiGHS and dimod read this format too, but they round decimals to floats and name no line in their
errors. The tests compare with both.
"""

from math import inf

from stab2.formats.numerals import format_rational
from stab2.formats.qubo.lp_syntax import Statements, Variable, first_section, parse
from stab2.formats.qubo.model_file import ModelFile
from stab2.formats.qubo.program import Term, binary_model, has_binary_range, refused_variable
from stab2.formats.text import check_memory_for_parsing

# Gurobi, Pyomo and PuLP write a number as a multiple of a variable that they fix at this value.
_PLACEHOLDERS = {"Constant": 1, "ONE_VAR_CONSTANT": 1, "__dummy": 0}
# SCIP moves the quadratic part of an objective into a constraint on this variable.
_SCIP_OBJECTIVE = "quadobjvar"
# The memory that a term takes, for which its sign stands, and a constraint or a bound.
_BYTES_BY_MARK = {"+": 450, "-": 450, "=": 700}


def is_lp(text: str) -> bool:
    """Tell whether a text starts as an LP file does. dimod leaves out an objective that is 0."""
    return first_section(text) in ("minimize", "maximize", "constraints")


def read_lp(text: str) -> ModelFile:
    """Return the model in the text of an LP file."""
    check_memory_for_parsing(text, _BYTES_BY_MARK)
    statements = parse(text)
    for name, value in _PLACEHOLDERS.items():
        if _is_fixed_placeholder(statements, name, value):
            _substitute(statements, name, value)
    _restore_objective_of_scip(statements)
    for name, variable in statements.variables.items():
        _check_binary(name, variable)

    labels = list(dict.fromkeys(statements.declared))
    return ModelFile(
        binary_model(labels, statements.objective, statements.constraints),
        format="lp",
        title="CPLEX LP",
        convention="each term counts as written",
        has_names=True,
        stated_minimize=statements.minimize,
        default_minimize=True,
    )


def _is_continuous(variable: Variable) -> bool:
    return variable.binary_line is None and variable.integer_line is None


def _check_binary(name: str, variable: Variable) -> None:
    if _is_continuous(variable):
        reason = "is continuous, since no section Binary lists it"
        raise refused_variable(name, variable.first_line, reason)
    lower = variable.lower
    upper = variable.upper
    if variable.binary_line is not None:
        lower = max(lower, 0)
        upper = min(upper, 1)
    if has_binary_range(lower, upper):
        return
    line = variable.bounds_line or variable.integer_line or variable.first_line
    least, most = (str(x) if isinstance(x, float) else format_rational(x) for x in (lower, upper))
    reason = f"is fixed at {least}" if lower == upper else f"is an integer from {least} to {most}"
    raise refused_variable(name, line, reason)


def _is_fixed_placeholder(statements: Statements, name: str, value: int) -> bool:
    """Tell whether a continuous variable is fixed at a value, by its bounds or by an equation."""
    variable = statements.variables.get(name)
    if variable is None or not _is_continuous(variable):
        return False
    if not variable.lower <= value <= variable.upper:
        return False
    return variable.lower == variable.upper or any(
        constraint.terms == [(1, (name,))] and constraint.lower == constraint.upper == value
        for constraint in statements.constraints
    )


def _substitute(statements: Statements, name: str, value: int) -> None:
    """Put a value in the place of a variable."""
    del statements.variables[name]
    for terms in [statements.objective, *(row.terms for row in statements.constraints)]:
        for k, (coefficient, names) in enumerate(terms):
            if name in names:
                others = tuple(other for other in names if other != name)
                terms[k] = (coefficient * value ** names.count(name), others)


def _restore_objective_of_scip(statements: Statements) -> None:
    """Turn "minimise f + t subject to t >= q" back into "minimise f + q", and likewise a maximum.

    Nothing is changed unless t is free, and that constraint alone keeps it from improving.
    """
    variable = statements.variables.get(_SCIP_OBJECTIVE)
    if variable is None or not _is_continuous(variable):
        return
    rows = [row for row in statements.constraints if _terms_with_t(row.terms)]
    if len(rows) != 1 or (variable.lower, variable.upper) != (-inf, inf):
        return
    [row] = rows
    t = (_SCIP_OBJECTIVE,)
    if _terms_with_t(statements.objective) != [(1, t)] or _terms_with_t(row.terms) != [(-1, t)]:
        return
    # The constraint is lower <= q - t <= upper, so at the optimum t is q less one of these.
    side = row.upper if statements.minimize else row.lower
    if isinstance(side, float) or row.lower > row.upper:
        return
    terms = [*statements.objective, *row.terms, (-side, ())]
    statements.objective = [term for term in terms if term[1] != t]
    statements.constraints.remove(row)
    del statements.variables[_SCIP_OBJECTIVE]


def _terms_with_t(terms: list[Term]) -> list[Term]:
    return [term for term in terms if _SCIP_OBJECTIVE in term[1]]
