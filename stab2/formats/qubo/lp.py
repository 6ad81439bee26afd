"""Binary quadratic models in the CPLEX LP format.

HiGHS and dimod read this format too, but they round decimals to floats and name no line in their
errors. The tests compare with both.
"""

from collections.abc import Hashable
from math import inf, prod

from stab2.formats.numerals import format_rational
from stab2.formats.qubo.lp_syntax import LpContent, Variable, first_section, parse
from stab2.formats.qubo.model_file import ModelFile
from stab2.formats.qubo.program import Term, binary_model, has_binary_range, refused_variable
from stab2.formats.text import check_memory_for_parsing, quoted, warn

# Gurobi, Pyomo and PuLP write a constant as a multiple of a continuous variable that they fix at 1
# or 0. Under one of these names it is certainly none of the user's variables.
_PLACEHOLDERS = ("Constant", "ONE_VAR_CONSTANT", "__dummy")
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
    content = parse(text)
    _substitute(content, _fixed_continuous_variables(content))
    _restore_objective_of_scip(content)
    for name, variable in content.variables.items():
        _check_binary(name, variable)

    labels = list(dict.fromkeys(content.declared))
    return ModelFile(
        binary_model(labels, content.objective, content.constraints),
        format="lp",
        title="CPLEX LP",
        convention="each term counts as written",
        has_names=True,
        stated_minimize=content.minimize,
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


def _fixed_continuous_variables(content: LpContent) -> dict[Hashable, int]:
    """Return the continuous variables that are fixed at 0 or 1, with their values."""
    values: dict[Hashable, int] = {}
    for name, variable in content.variables.items():
        if not _is_continuous(variable):
            continue
        if variable.lower == variable.upper and variable.lower in (0, 1):
            values[name] = int(variable.lower)
        elif name in _PLACEHOLDERS and _is_equated_with_one(content, name):
            values[name] = 1
        if name in values and name not in _PLACEHOLDERS:
            fixed = f"the continuous variable {quoted(name)} is fixed at {values[name]}"
            warn(variable.bounds_line or variable.first_line, f"{fixed}, and is taken as a number")
    return values


def _is_equated_with_one(content: LpContent, name: str) -> bool:
    """Tell whether a constraint fixes a variable at 1, as Pyomo's older writer does."""
    variable = content.variables[name]
    return variable.lower <= 1 <= variable.upper and any(
        row.terms == [(1, (name,))] and row.lower == row.upper == 1 for row in content.constraints
    )


def _substitute(content: LpContent, values: dict[Hashable, int]) -> None:
    """Put values in the place of some variables."""
    if not values:
        return
    variables = content.variables.items()
    content.variables = {name: variable for name, variable in variables if name not in values}
    for terms in [content.objective, *(row.terms for row in content.constraints)]:
        for k, (coefficient, names) in enumerate(terms):
            if not values.keys().isdisjoint(names):
                factor = prod(values.get(name, 1) for name in names)
                terms[k] = (coefficient * factor, tuple(x for x in names if x not in values))


def _restore_objective_of_scip(content: LpContent) -> None:
    """Turn "minimise f + t subject to t >= q" back into "minimise f + q", and likewise a maximum.

    Nothing is changed unless t is free, and that constraint alone keeps it from improving.
    """
    variable = content.variables.get(_SCIP_OBJECTIVE)
    if variable is None or not _is_continuous(variable):
        return
    rows = [row for row in content.constraints if _terms_with_t(row.terms)]
    if len(rows) != 1 or (variable.lower, variable.upper) != (-inf, inf):
        return
    [row] = rows
    t = (_SCIP_OBJECTIVE,)
    if _terms_with_t(content.objective) != [(1, t)] or _terms_with_t(row.terms) != [(-1, t)]:
        return
    # The constraint is lower <= q - t <= upper, so at the optimum t is q less one of these.
    side = row.upper if content.minimize else row.lower
    if isinstance(side, float) or row.lower > row.upper:
        return
    terms = [*content.objective, *row.terms, (-side, ())]
    content.objective = [term for term in terms if term[1] != t]
    content.constraints.remove(row)
    del content.variables[_SCIP_OBJECTIVE]


def _terms_with_t(terms: list[Term]) -> list[Term]:
    return [term for term in terms if _SCIP_OBJECTIVE in term[1]]
