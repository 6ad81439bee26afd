"""Binary quadratic models in OPB, the format of the pseudo-Boolean competitions.

A file has an objective such as ``min: -2 x1 +4 x1 ~x2 ;`` and constraints such as
``-1 x1 -1 x2 >= -1 ;``. The literal ~x stands for 1 - x. SCIP reads this format too, but in floats,
and it replaces each product by a new variable.
"""

import re

from stab2.errors import FormatError
from stab2.formats.numerals import Rational, count, rational
from stab2.formats.qubo.model_file import ModelFile
from stab2.formats.qubo.program import (
    Constraint,
    Term,
    binary_model,
    limits_of,
    refused_constraint,
)
from stab2.formats.qubo.scanner import NUMBER, SIGNS, Scanner
from stab2.formats.qubo.triples import check_number_of_variables
from stab2.formats.text import at, check_memory_for_parsing, head_of, line_of, quoted, warn

# A comment is a line that starts with a star, or follows a statement.
_COMMENT = re.compile(r"(?:^|(?<=;))[^\S\n]*+\*.*+", re.MULTILINE)
_LEADING_COMMENTS = re.compile(r"(?:\s*+\*.*+)*+")
# What the leading comments may say. The last two are SCIP's.
_VARIABLE_COUNT = re.compile(r"#variable=[ \t]*+(\S++)")
_CONSTRAINT_COUNT = re.compile(r"#constraint=[ \t]*+(\S++)")
_SCALE = re.compile(r"Obj\. scale[ \t]*+:[ \t]*+(\S++)")
_OFFSET = re.compile(r"Obj\. offset[ \t]*+:[ \t]*+(\S++)")

_LITERAL = r"~?+[^\W\d][\w\[\]{}^.#]*+"
_SENSE = re.compile(r"(min|max)\s*+:", re.IGNORECASE)
_LABEL = re.compile(r"(\w++)\s*+:")
# A term, such as +3 x1 ~x2. A number without literals must be followed by a sign, or end the sum.
_TERM = re.compile(
    rf"({SIGNS})(?:({NUMBER})?+((?:\s*+{_LITERAL})++)|({NUMBER})(?=\s*+(?:[-+;<>=]|$)))"
)
_RIGHT_SIDE = re.compile(rf"(>=|<=|=)\s*+({SIGNS})({NUMBER})")
_SEMICOLON = re.compile(";")
# The weighted format WBO has a line "soft: 6 ;", and a cost such as [2] before a constraint.
_SOFT = re.compile(r"soft\s*+:|\[")
_STANDARD_NAME = re.compile(r"x[0-9]++")
# The memory that a term takes, for which its sign stands, and a constraint.
_BYTES_BY_MARK = {"+": 450, "-": 450, ";": 700}


def is_opb(text: str) -> bool:
    """Tell whether a text starts with the header or the objective of OPB."""
    head = head_of(text)
    comments = _leading_comments(head)
    has_objective = _SENSE.match(head[len(comments) :].lstrip())
    return bool(has_objective or _VARIABLE_COUNT.search(comments))


def read_opb(text: str) -> ModelFile:
    """Return the model in the text of an OPB file."""
    check_memory_for_parsing(text, _BYTES_BY_MARK)
    comments = _leading_comments(text)
    parser = _Parser(_COMMENT.sub("", text).replace("−", "-"))
    minimize, objective = parser.objective()
    constraints = parser.constraints()
    _check_number_of_constraints(comments, len(constraints))
    labels = _labels(comments, list(parser.names))

    convention = "each term counts as written"
    scale = _number_in_comment(comments, _SCALE, default=1)
    offset = _number_in_comment(comments, _OFFSET, default=0)
    if scale == 0:
        raise FormatError("the comment 'Obj. scale' multiplies the objective by 0")
    if (scale, offset) != (1, 0):
        # SCIP writes every objective as a minimum in integers, and undoes that when it reads.
        objective = [(scale * value, names) for value, names in [*objective, (offset, ())]]
        minimize = minimize == (scale > 0)
        convention = "SCIP's comments 'Obj. scale' and 'Obj. offset' are applied"
    return ModelFile(
        binary_model(labels, objective, constraints),
        format="opb",
        title="OPB",
        convention=convention,
        has_names=True,
        stated_minimize=minimize,
    )


class _Parser:
    """Takes the statements of a text without comments."""

    def __init__(self, text: str) -> None:
        self._scanner = Scanner(text)
        #: Its keys are the variables so far, in the order of their first appearance.
        self.names: dict[str, None] = {}

    def objective(self) -> tuple[bool, list[Term]]:
        """Take the objective. Return whether it is minimised, and its terms."""
        self._refuse_soft_constraint()
        sense = self._scanner.take(_SENSE)
        if sense is None:
            raise self._scanner.unexpected("the objective 'min:'")
        terms = self._sum()
        self._end_statement("a term or ';'")
        return sense[1].lower() == "min", terms

    def constraints(self) -> list[Constraint]:
        """Take all that follows the objective."""
        scanner = self._scanner
        constraints = []
        while not scanner.is_at_end():
            line = scanner.line
            self._refuse_soft_constraint()
            if scanner.peek(_SENSE):
                raise at(line, "a second objective starts here, and only one is taken")
            label = scanner.take(_LABEL)
            terms = self._sum()
            right_side = scanner.peek(_RIGHT_SIDE)
            if right_side is None:
                raise self._unexpected("'>=', '<=' or '=' and a number")
            relation, signs, digits = right_side.groups()
            lower, upper = limits_of(relation, scanner.value(signs, digits))
            scanner.skip(right_side)
            self._end_statement("';'")
            constraints.append(Constraint(label[1] if label else None, line, terms, lower, upper))
        return constraints

    def _sum(self) -> list[Term]:
        scanner = self._scanner
        terms: list[Term] = []
        while match := scanner.peek(_TERM):
            signs, coefficient, product, constant = match.groups(default="")
            literals = list(dict.fromkeys(product.replace("~", " ~").split()))
            names = dict.fromkeys(literal.removeprefix("~") for literal in literals)
            if len(names) > 2:
                term = quoted(" ".join(match[0].split()))
                cause = f"the term {term} has {len(names)} variables, and at most two are taken"
                raise at(scanner.line, cause)
            self.names.update(names)
            terms += _expanded(scanner.value(signs, coefficient or constant), literals)
            scanner.skip(match)
        return terms

    def _refuse_soft_constraint(self) -> None:
        if self._scanner.peek(_SOFT):
            raise refused_constraint(None, self._scanner.line, "is soft")

    def _end_statement(self, expected: str) -> None:
        if not self._scanner.take(_SEMICOLON):
            raise self._unexpected(expected)

    def _unexpected(self, expected: str) -> FormatError:
        if self._scanner.is_at_end():
            return at(
                self._scanner.line, "there is no ';' at the end, so the file may be truncated"
            )
        return self._scanner.unexpected(expected)


def _expanded(coefficient: Rational, literals: list[str]) -> list[Term]:
    """Return the terms of a product of distinct literals, with 1 - x for each ~x."""
    terms: list[Term] = [(coefficient, ())]
    for literal in literals:
        if not literal.startswith("~"):
            terms = [(value, (*names, literal)) for value, names in terms]
        elif literal[1:] in literals:
            return []
        else:
            terms += [(-value, (*names, literal[1:])) for value, names in terms]
    return terms


def _leading_comments(text: str) -> str:
    comments = _LEADING_COMMENTS.match(text)
    assert comments is not None
    return comments[0]


def _number_in_comment(comments: str, pattern: re.Pattern[str], default: int) -> Rational:
    found = pattern.search(comments)
    return rational(found[1], line_of(comments, found.start())) if found else default


def _check_number_of_constraints(comments: str, listed: int) -> None:
    header = _CONSTRAINT_COUNT.search(comments)
    if header is None:
        return
    line = line_of(comments, header.start())
    declared = count(header[1], line)
    cause = f"{declared} constraints are declared, but {listed} are listed"
    if listed < declared:
        raise at(line, f"{cause}: the file may be truncated")
    if listed > declared:
        warn(line, f"{cause}, and all are taken")


def _labels(comments: str, names: list[str]) -> list[str]:
    """Return the variables in order. A header declares x1, x2, ..., though some may not occur."""
    if all(map(_STANDARD_NAME.fullmatch, names)):
        names = sorted(names, key=lambda name: (len(name), name))
    if header := _VARIABLE_COUNT.search(comments):
        line = line_of(comments, header.start())
        n = count(header[1], line)
        check_number_of_variables(n, line)
        declared = [f"x{i}" for i in range(1, n + 1)]
        if set(names) <= set(declared):
            return declared
        if len(names) != n:
            warn(line, f"{n} variables are declared, but the {len(names)} that occur are taken")
    return names
